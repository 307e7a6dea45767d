//! Weighted multiset automata (DeBenedetto and Chiang, 2018).

mod run;
mod scorer;
mod sizes;

pub use run::weight;

pub(crate) use scorer::Scorer;
pub(crate) use sizes::totals_by_size;
