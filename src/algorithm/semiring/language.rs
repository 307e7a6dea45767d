//! The union-concatenation semiring.

use super::Semiring;
use std::collections::BTreeSet;

/// Finite sets of strings over `T`, under union and concatenation. Its product does not commute.
///
/// [`ops::language`](crate::algorithm::ops::language) sums any machine in it, up to a length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Language<T>(pub BTreeSet<Vec<T>>);

impl<T: Ord> Language<T> {
    /// The set that holds this one string.
    pub fn of(string: impl IntoIterator<Item = T>) -> Self {
        Self(BTreeSet::from([string.into_iter().collect()]))
    }
}

impl<T: Clone + Ord> Semiring for Language<T> {
    fn zero() -> Self {
        Self(BTreeSet::new())
    }

    fn one() -> Self {
        Self::of([])
    }

    fn plus(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }

    fn times(&self, other: &Self) -> Self {
        Self(
            self.0
                .iter()
                .flat_map(|head| other.0.iter().map(move |tail| [&head[..], tail].concat()))
                .collect(),
        )
    }

    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }
}
