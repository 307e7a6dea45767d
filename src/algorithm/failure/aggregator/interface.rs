//! What Algorithm 6 asks of an aggregator.

/// A new value for one slot.
#[derive(Clone)]
pub(in super::super) struct Change<S> {
    pub slot: u32,
    pub value: S,
}

/// A fixed number of slots, each with a value, and their sum.
pub(in super::super) trait Aggregator<S> {
    fn new(values: Vec<S>) -> Self;

    /// Algorithm 5's Visit: multiplies every value by `paid` from the left, then makes `changes`,
    /// which are sorted by slot.
    fn visit(&mut self, paid: &S, changes: &[Change<S>]);

    /// A Visit to a state that nothing fails to, so that the next move is a Leave.
    fn visit_leaf(&mut self, paid: &S, changes: &[Change<S>]) {
        self.visit(paid, changes);
    }

    /// Algorithm 5's Leave: undoes the latest Visit that still stands.
    fn leave(&mut self);

    fn sum(&self) -> S;

    /// The values of the first `count` slots.
    fn values(&self, count: usize) -> Vec<S>;
}
