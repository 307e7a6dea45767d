//! A multiset as a product of powers of symbols.

use crate::machine::Label;

/// Each symbol that occurs, ascending, with how often it does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::algorithm::multiset) struct Monomial(Vec<(Label, usize)>);

impl Monomial {
    /// The multiset of these symbols, without ε.
    pub fn of(symbols: &[Label]) -> Self {
        let mut sorted = symbols.to_vec();
        sorted.retain(|&label| label != Label::EPSILON);
        sorted.sort_unstable();
        Self(sorted.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect())
    }

    pub fn power(label: Label, count: usize) -> Self {
        Self(if count == 0 { Vec::new() } else { vec![(label, count)] })
    }

    pub fn powers(&self) -> &[(Label, usize)] {
        &self.0
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut powers = [&self.0[..], &other.0].concat();
        powers.sort_unstable();
        let merged = |same: &[(Label, usize)]| (same[0].0, same.iter().map(|&(_, n)| n).sum());
        Self(powers.chunk_by(|(a, _), (b, _)| a == b).map(merged).collect())
    }

    pub fn contains(&self, label: Label) -> bool {
        self.0.iter().any(|&(own, _)| own == label)
    }

    pub fn shares_a_symbol_with(&self, other: &Self) -> bool {
        self.0.iter().any(|&(label, _)| other.contains(label))
    }
}
