//! Sums whose terms can be scaled, replaced and restored (§5, App. C and D).

mod fenwick;
mod ring;

pub(super) use fenwick::Fenwick;
pub(super) use ring::{Dividing, Subtracting};

/// A fixed number of slots, each with a value, and their sum.
pub(super) trait Aggregator<S> {
    fn new(values: Vec<S>) -> Self;

    /// Algorithm 5's Visit: multiplies every value by `paid` from the left, then sets `changes`, which are
    /// sorted by slot.
    fn visit(&mut self, paid: &S, changes: &[(u32, S)]);

    /// A Visit to a state that nothing fails to, so that the next move is a Leave.
    fn visit_last(&mut self, paid: &S, changes: &[(u32, S)]) {
        self.visit(paid, changes);
    }

    /// Algorithm 5's Leave: undoes the latest Visit that still stands.
    fn leave(&mut self);

    fn sum(&self) -> S;

    /// The values of the first `count` slots.
    fn values(&self, count: usize) -> Vec<S>;
}
