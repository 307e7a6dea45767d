//! The ways to compute Z.

use crate::algorithm::semiring::{Kind, choice};

choice! {
    /// How to sum over paths. All but the first need an acyclic machine. The numbers are explained
    /// in [the module](super).
    Algorithm, "algorithm":
    /// Chosen from the machine's shape and statistics.
    #[default]
    Auto = "auto",
    /// Algorithm 2, then Algorithm 1: expand the failure arcs and run the backward algorithm.
    Expand = "expand",
    /// Algorithm 3: copy each symbol's sum back over the failure arc.
    Memo = "memo",
    /// Algorithm 4: subtract the shadowed symbols from the fallback's sum.
    Ring = "ring",
    /// Algorithm 6 with a Fenwick tree as its aggregator, which needs no subtraction.
    General = "general",
    /// Algorithm 6 with the aggregator that subtracts.
    GeneralRing = "general-ring",
    /// Algorithm 6 with the aggregator that subtracts and divides.
    GeneralDivision = "general-division",
}

impl Algorithm {
    /// Whether it works in a ring only.
    pub(crate) fn subtracts(self) -> bool {
        matches!(self, Self::Ring | Self::GeneralRing | Self::GeneralDivision)
    }

    /// For a form of Algorithm 6, the name of its aggregator.
    pub(crate) fn aggregator(self) -> Option<&'static str> {
        match self {
            Self::General => Some("Fenwick tree"),
            Self::GeneralRing => Some("subtraction"),
            Self::GeneralDivision => Some("subtraction and division"),
            _ => None,
        }
    }
}

choice! {
    /// The reverse topological order in which Algorithm 6 takes the states.
    Order, "order":
    /// One that prefers a state which a single Visit reaches.
    #[default]
    Greedy = "greedy",
    /// That of a depth-first search, without regard to the failure trees.
    Plain = "plain",
}

choice! {
    /// Where Algorithm 6 gives a subtree a copy of the aggregator, to save Visits.
    Split, "split":
    /// Nowhere.
    #[default]
    None = "none",
    /// At a state whose Visits have come to cost more than a copy.
    Dynamic = "dynamic",
    /// At the states that minimise the cost in the worst order.
    Static = "static",
}

/// What [`total`](super::total) computes, and how. Start from the default and set fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Options {
    /// What Z means.
    pub semiring: Kind,
    /// How it is computed.
    pub algorithm: Algorithm,
    /// The order of states, for Algorithm 6.
    pub order: Order,
    /// The splitting of failure trees, for Algorithm 6.
    pub split: Split,
}

impl Options {
    /// The algorithm in words, with the settings that bear on it.
    pub(super) fn method(&self) -> String {
        let Self { algorithm, order, split, .. } = self;
        match algorithm.aggregator() {
            Some(_) if *split == Split::None => format!("{algorithm} ({order} order)"),
            Some(_) => format!("{algorithm} ({order} order, {split} split)"),
            None => algorithm.to_string(),
        }
    }
}
