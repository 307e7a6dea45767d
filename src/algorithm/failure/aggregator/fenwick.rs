//! The aggregator for any semiring: a tree of partial sums, with lazy multipliers.

use super::Aggregator;
use crate::algorithm::semiring::Semiring;

#[derive(Clone)]
struct Node<S> {
    /// The sum of the leaves below, but for the multipliers that wait above.
    sum: S,
    /// A multiplier that `sum` has had and the children have not.
    waiting: S,
}

/// Node j has the children 2j and 2j + 1. The root is node 1, and the second half of the nodes are the slots.
pub(in super::super) struct Fenwick<S> {
    nodes: Vec<Node<S>>,
    /// The nodes that were overwritten, and where each Visit's begin.
    undo: Vec<(usize, Node<S>)>,
    marks: Vec<usize>,
    /// The multiplier and the changes of a last Visit, which are read over the nodes and never written.
    overlay: Option<S>,
    overlaid: Vec<(u32, S)>,
}

impl<S: Semiring> Fenwick<S> {
    #[inline]
    fn write(&mut self, index: usize, node: Node<S>) {
        self.undo.push((index, std::mem::replace(&mut self.nodes[index], node)));
    }

    #[inline]
    fn scale(&mut self, index: usize, factor: &S) {
        let Node { sum, waiting } = &self.nodes[index];
        self.write(index, Node { sum: factor.times(sum), waiting: factor.times(waiting) });
    }

    /// Scales the subtree `height` levels above the slots, and makes some `changes` in it. One descent
    /// serves all the changes of a Visit, so a node that their paths share is written once.
    fn update(&mut self, index: usize, height: u32, factor: &S, changes: &[(u32, S)]) {
        if let [(slot, value)] = changes {
            return self.set(self.nodes.len() / 2 + *slot as usize, height, factor, value);
        }
        let below = height - 1;
        let factor = factor.times(&self.nodes[index].waiting);
        let (left, right) =
            changes.split_at(changes.partition_point(|change| change.0 >> below & 1 == 0));
        for (child, changes) in [(2 * index, left), (2 * index + 1, right)] {
            if changes.is_empty() {
                self.scale(child, &factor)
            } else {
                self.update(child, below, &factor, changes)
            }
        }
        let sum = self.nodes[2 * index].sum.plus(&self.nodes[2 * index + 1].sum);
        self.write(index, Node { sum, waiting: S::one() });
    }

    /// [`Fenwick::update`] for one change, at the node `leaf`. Most of a sparse Visit's time is spent here,
    /// so it does not branch on the way that the path turns.
    fn set(&mut self, leaf: usize, height: u32, factor: &S, value: &S) {
        let path = (0..=height).map(|level| leaf >> level);
        self.undo.extend(path.map(|index| (index, self.nodes[index].clone())));
        self.undo.extend(
            (0..height)
                .map(|level| (leaf >> level) ^ 1)
                .map(|index| (index, self.nodes[index].clone())),
        );
        let (nodes, mut factor) = (&mut self.nodes[..], factor.clone());
        for level in (0..height).rev() {
            factor =
                factor.times(&std::mem::replace(&mut nodes[leaf >> (level + 1)].waiting, S::one()));
            let sibling = &mut nodes[(leaf >> level) ^ 1];
            *sibling =
                Node { sum: factor.times(&sibling.sum), waiting: factor.times(&sibling.waiting) };
        }
        let mut sum = value.clone();
        for level in 0..height {
            let above = sum.plus(&nodes[(leaf >> level) ^ 1].sum);
            nodes[leaf >> level].sum = std::mem::replace(&mut sum, above);
        }
        nodes[leaf >> height].sum = sum;
    }

    /// The sum that [`Fenwick::update`] would leave at `index`.
    fn sum_with(&self, index: usize, height: u32, factor: &S, changes: &[(u32, S)]) -> S {
        match changes {
            [] => factor.times(&self.nodes[index].sum),
            [(slot, value)] => {
                let (leaf, mut factor) = (self.nodes.len() / 2 + *slot as usize, factor.clone());
                (0..height).rev().fold(value.clone(), |sum, level| {
                    factor = factor.times(&self.nodes[leaf >> (level + 1)].waiting);
                    sum.plus(&factor.times(&self.nodes[(leaf >> level) ^ 1].sum))
                })
            }
            _ => {
                let (below, factor) = (height - 1, factor.times(&self.nodes[index].waiting));
                let (left, right) =
                    changes.split_at(changes.partition_point(|change| change.0 >> below & 1 == 0));
                self.sum_with(2 * index, below, &factor, left).plus(&self.sum_with(
                    2 * index + 1,
                    below,
                    &factor,
                    right,
                ))
            }
        }
    }

    fn height(&self) -> u32 {
        self.nodes.len().ilog2() - 1
    }
}

impl<S: Semiring> Aggregator<S> for Fenwick<S> {
    fn new(values: Vec<S>) -> Self {
        let slots = values.len().next_power_of_two();
        let mut nodes = vec![Node { sum: S::zero(), waiting: S::one() }; 2 * slots];
        nodes[slots..].iter_mut().zip(values).for_each(|(node, value)| node.sum = value);
        for index in (1..slots).rev() {
            nodes[index].sum = nodes[2 * index].sum.plus(&nodes[2 * index + 1].sum);
        }
        Self { nodes, undo: Vec::new(), marks: Vec::new(), overlay: None, overlaid: Vec::new() }
    }

    fn visit(&mut self, paid: &S, changes: &[(u32, S)]) {
        self.marks.push(self.undo.len());
        if changes.is_empty() {
            self.scale(1, paid)
        } else {
            self.update(1, self.height(), paid, changes)
        }
    }

    fn visit_last(&mut self, paid: &S, changes: &[(u32, S)]) {
        self.overlay = Some(paid.clone());
        changes.clone_into(&mut self.overlaid);
    }

    fn leave(&mut self) {
        if self.overlay.take().is_some() {
            return;
        }
        let mark = self.marks.pop().unwrap_or(0);
        self.undo.drain(mark..).for_each(|(index, node)| self.nodes[index] = node);
    }

    fn sum(&self) -> S {
        match &self.overlay {
            Some(paid) => self.sum_with(1, self.height(), paid, &self.overlaid),
            None => self.nodes[1].sum.clone(),
        }
    }

    fn values(&self, count: usize) -> Vec<S> {
        // The multipliers that wait above each node of one level, for the nodes over the slots wanted.
        let mut above = vec![self.overlay.clone().unwrap_or_else(S::one)];
        for level in 0..self.height() {
            let factors: Vec<S> = above
                .iter()
                .zip(&self.nodes[1 << level..])
                .map(|(m, n)| m.times(&n.waiting))
                .collect();
            above = (0..count.div_ceil(1 << (self.height() - level - 1)))
                .map(|i| factors[i / 2].clone())
                .collect();
        }
        let slots = &self.nodes[self.nodes.len() / 2..][..count];
        let mut values: Vec<S> =
            above.iter().zip(slots).map(|(factor, node)| factor.times(&node.sum)).collect();
        let overlaid = self
            .overlaid
            .iter()
            .filter(|change| self.overlay.is_some() && (change.0 as usize) < count);
        overlaid.for_each(|(slot, value)| values[*slot as usize] = value.clone());
        values
    }
}
