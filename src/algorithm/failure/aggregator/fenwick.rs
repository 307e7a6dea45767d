//! The aggregator for any semiring: a binary tree of partial sums, with lazy multipliers.
//!
//! Multiplying all values only marks the root. The multiplier *waits* there, and is handed down a
//! level whenever a change passes through. So a slot's value is its leaf's sum times all that waits
//! above it, and a Visit costs a logarithm for each change, with no subtraction.

use super::interface::{Aggregator, Change};
use crate::algorithm::semiring::Semiring;

#[derive(Clone)]
struct Node<S> {
    /// The sum of the slots below, but for the multipliers that wait above.
    sum: S,
    /// A multiplier that `sum` has had and the children have not.
    waiting: S,
}

impl<S: Semiring> Node<S> {
    #[inline]
    fn scaled(&self, factor: &S) -> Self {
        Self { sum: factor.times(&self.sum), waiting: factor.times(&self.waiting) }
    }
}

/// Node j has the children 2j and 2j + 1, so its sibling is j ^ 1 and its n-th ancestor is j >> n.
const ROOT: usize = 1;

pub(in super::super) struct Fenwick<S> {
    /// The second half are the leaves, one for each slot.
    nodes: Vec<Node<S>>,
    /// The nodes that were overwritten, each with its index.
    undo: Vec<(usize, Node<S>)>,
    /// Where each standing Visit's entries in `undo` begin.
    marks: Vec<usize>,
    /// The multiplier of a standing Visit to a leaf state. Such a Visit is undone at once, so it is
    /// read over the nodes and never written.
    overlay: Option<S>,
    /// The changes of that Visit.
    overlaid: Vec<Change<S>>,
}

/// The changes under the left and the right child of a node `height` levels above the leaves.
#[inline]
fn halves<S>(changes: &[Change<S>], height: u32) -> (&[Change<S>], &[Change<S>]) {
    let goes_left = |change: &Change<S>| (change.slot >> (height - 1)) & 1 == 0;
    changes.split_at(changes.partition_point(goes_left))
}

impl<S: Semiring> Fenwick<S> {
    fn height(&self) -> u32 {
        self.nodes.len().ilog2() - 1
    }

    #[inline]
    fn leaf(&self, slot: u32) -> usize {
        self.nodes.len() / 2 + slot as usize
    }

    #[inline]
    fn write(&mut self, index: usize, node: Node<S>) {
        let old = std::mem::replace(&mut self.nodes[index], node);
        self.undo.push((index, old));
    }

    /// Scales the subtree at `index`, `height` levels above the leaves, and makes `changes` in it.
    /// One descent serves all changes, so a node that their paths share is written once.
    fn update(&mut self, index: usize, height: u32, factor: &S, changes: &[Change<S>]) {
        match changes {
            [] => self.write(index, self.nodes[index].scaled(factor)),
            [change] => self.update_one(height, factor, change),
            _ => {
                let factor = factor.times(&self.nodes[index].waiting);
                let (left, right) = halves(changes, height);
                self.update(2 * index, height - 1, &factor, left);
                self.update(2 * index + 1, height - 1, &factor, right);
                let sum = self.nodes[2 * index].sum.plus(&self.nodes[2 * index + 1].sum);
                self.write(index, Node { sum, waiting: S::one() });
            }
        }
    }

    /// [`Fenwick::update`] for one change. Most of a sparse Visit's time is spent here, so it does
    /// not branch on the way that the path turns.
    fn update_one(&mut self, height: u32, factor: &S, change: &Change<S>) {
        let leaf = self.leaf(change.slot);
        let ancestor = |level: u32| leaf >> level;
        let sibling = |level: u32| (leaf >> level) ^ 1;
        let nodes = &mut self.nodes[..];
        let saved = |index: usize| (index, nodes[index].clone());
        self.undo.extend((0..=height).map(ancestor).map(saved));
        self.undo.extend((0..height).map(sibling).map(saved));

        // On the way down, the multipliers move off the path and onto its siblings.
        let mut factor = factor.clone();
        for level in (0..height).rev() {
            let waiting = std::mem::replace(&mut nodes[ancestor(level + 1)].waiting, S::one());
            factor = factor.times(&waiting);
            nodes[sibling(level)] = nodes[sibling(level)].scaled(&factor);
        }
        let mut sum = change.value.clone();
        for level in 0..height {
            let above = sum.plus(&nodes[sibling(level)].sum);
            nodes[ancestor(level)].sum = sum;
            sum = above;
        }
        nodes[ancestor(height)].sum = sum;
    }

    /// The sum that [`Fenwick::update`] would leave at `index`.
    fn sum_with(&self, index: usize, height: u32, factor: &S, changes: &[Change<S>]) -> S {
        match changes {
            [] => factor.times(&self.nodes[index].sum),
            [change] => {
                let leaf = self.leaf(change.slot);
                let mut factor = factor.clone();
                let mut sum = change.value.clone();
                for level in (0..height).rev() {
                    factor = factor.times(&self.nodes[leaf >> (level + 1)].waiting);
                    sum = sum.plus(&factor.times(&self.nodes[(leaf >> level) ^ 1].sum));
                }
                sum
            }
            _ => {
                let factor = factor.times(&self.nodes[index].waiting);
                let (left, right) = halves(changes, height);
                let left = self.sum_with(2 * index, height - 1, &factor, left);
                let right = self.sum_with(2 * index + 1, height - 1, &factor, right);
                left.plus(&right)
            }
        }
    }
}

impl<S: Semiring> Aggregator<S> for Fenwick<S> {
    fn new(values: Vec<S>) -> Self {
        let slots = values.len().next_power_of_two();
        let mut nodes = vec![Node { sum: S::zero(), waiting: S::one() }; 2 * slots];
        for (leaf, value) in nodes[slots..].iter_mut().zip(values) {
            leaf.sum = value;
        }
        for index in (ROOT..slots).rev() {
            nodes[index].sum = nodes[2 * index].sum.plus(&nodes[2 * index + 1].sum);
        }
        Self { nodes, undo: Vec::new(), marks: Vec::new(), overlay: None, overlaid: Vec::new() }
    }

    fn visit(&mut self, paid: &S, changes: &[Change<S>]) {
        self.marks.push(self.undo.len());
        self.update(ROOT, self.height(), paid, changes);
    }

    fn visit_leaf(&mut self, paid: &S, changes: &[Change<S>]) {
        self.overlay = Some(paid.clone());
        changes.clone_into(&mut self.overlaid);
    }

    fn leave(&mut self) {
        if self.overlay.is_some() {
            self.overlay = None;
            self.overlaid.clear();
            return;
        }
        let mark = self.marks.pop().unwrap_or(0);
        for (index, node) in self.undo.drain(mark..) {
            self.nodes[index] = node;
        }
    }

    fn sum(&self) -> S {
        match &self.overlay {
            Some(paid) => self.sum_with(ROOT, self.height(), paid, &self.overlaid),
            None => self.nodes[ROOT].sum.clone(),
        }
    }

    fn values(&self, count: usize) -> Vec<S> {
        // Level by level: all that waits above each node, for the nodes over the slots wanted.
        let mut above = vec![self.overlay.clone().unwrap_or_else(S::one)];
        for level in 0..self.height() {
            let parents = above.iter().zip(&self.nodes[ROOT << level..]);
            let handed_down: Vec<S> =
                parents.map(|(factor, node)| factor.times(&node.waiting)).collect();
            let slots_per_child = 1 << (self.height() - level - 1);
            let children = 0..count.div_ceil(slots_per_child);
            above = children.map(|child| handed_down[child / 2].clone()).collect();
        }
        let leaves = above.iter().zip(&self.nodes[self.leaf(0)..][..count]);
        let mut values: Vec<S> = leaves.map(|(factor, leaf)| factor.times(&leaf.sum)).collect();
        for change in &self.overlaid {
            if let Some(value) = values.get_mut(change.slot as usize) {
                *value = change.value.clone();
            }
        }
        values
    }
}
