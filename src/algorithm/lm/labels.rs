//! Matching the symbols of two machines by name.

use crate::machine::{Label, Symbols};

/// Finds the labels of one table in another.
pub(super) struct Labels(Vec<Option<Label>>);

impl Labels {
    pub fn new(from: &Symbols, to: &Symbols) -> Self {
        let named = from.labels().map(|label| to.find(from.name(label)));
        Self(std::iter::once(Some(Label::EPSILON)).chain(named).collect())
    }

    #[inline]
    pub fn get(&self, label: Label) -> Option<Label> {
        // `<s>` and `</s>` lie past every table, and are the same in all machines.
        self.0.get(label.index()).copied().unwrap_or(Some(label))
    }
}
