//! Sums whose terms can be scaled, replaced and restored (§5, App. C and D).

mod fenwick;
mod interface;
mod ring;

pub(super) use fenwick::Fenwick;
pub(super) use interface::{Aggregator, Change};
pub(super) use ring::{Dividing, Subtracting};
