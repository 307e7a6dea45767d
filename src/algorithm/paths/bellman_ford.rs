//! Best paths within one strongly connected component.
//!
//! Backoff weights pass 1, so Dijkstra's algorithm does not apply. This is Bellman and Ford's, with
//! Tarjan's subtree disassembly: the best paths so far form a tree, and when a node improves, the
//! nodes below it leave the tree until the improvement reaches them. A node that would improve
//! through its own subtree has closed a cycle, which is so met as soon as it exists.
//!
//! Whether that cycle gains weight is decided here and nowhere else, so that every command agrees
//! on costs such as 10000.3 + 10000.4 − 20000.7, which sum to zero only before rounding.

use crate::algorithm::linear::Matrix;
use crate::base::{Control, Result, Wide};
use crate::machine::NONE;
use std::collections::VecDeque;

/// A path replaces another only if it is better by this share: some fifty roundings.
pub(super) const MARGIN: f64 = 1e-14;

/// Whether `new` is better than `old` by more than rounding.
#[inline]
pub(super) fn beats(new: Wide, old: Wide) -> bool {
    new > old * Wide::from(1.0 + MARGIN)
}

/// How far a weight's logarithm may be from the one that was meant. A weight that was read as a
/// cost carries the rounding of that cost, which grows with its size.
pub(super) fn uncertainty(weight: Wide) -> f64 {
    MARGIN + 4.0 * f64::EPSILON * weight.ln().abs()
}

/// A cycle that weighs more than 1, so that each turn makes a path better.
#[derive(Clone, Debug)]
pub(crate) struct GainingCycle {
    /// Each node takes its best path from the next, and the last from the first.
    pub nodes: Vec<u32>,
    pub weight: Wide,
}

/// Raises `values` until `values[j] ≥ values[i] · w` for each entry (i, j, w) of `spread`, or finds
/// that this never ends.
pub(super) fn relax(
    spread: &Matrix,
    values: &mut [Wide],
    control: &Control,
) -> Result<Option<GainingCycle>> {
    let mut tree = PathTree::new(values.len());
    let mut is_queued: Vec<bool> = values.iter().map(|value| !value.is_zero()).collect();
    let mut seeds: Vec<usize> = (0..values.len()).filter(|&node| is_queued[node]).collect();
    for &node in &seeds {
        tree.attach(node, Branch { parent: tree.root(), weight: Wide::ONE });
    }
    // The best first, as they are the least likely to be improved later.
    seeds.sort_by_key(|&node| std::cmp::Reverse(values[node].order_key()));
    let mut queue = VecDeque::from(seeds);
    while let Some(parent) = queue.pop_front() {
        control.check()?;
        is_queued[parent] = false;
        if !tree.contains(parent) {
            continue;
        }
        for (node, weight) in spread.row(parent) {
            let new = values[parent] * weight;
            // A node that left the tree takes back a path that rounding has made no better.
            let returns = !tree.contains(node) && !new.is_zero() && new >= values[node];
            if !returns && !beats(new, values[node]) {
                continue;
            }
            let branch = Branch { parent, weight };
            if tree.subtree(node).any(|below| below == parent) {
                match gaining(&tree.cycle(node, branch)) {
                    Some(cycle) => return Ok(Some(cycle)),
                    None => continue,
                }
            }
            tree.detach(node);
            tree.attach(node, branch);
            values[node] = new;
            if !is_queued[node] {
                is_queued[node] = true;
                queue.push_back(node);
            }
        }
    }
    Ok(None)
}

/// The cycle of these branches, if it weighs more than 1 by more than their rounding explains.
fn gaining(cycle: &[Branch]) -> Option<GainingCycle> {
    let weight: Wide = cycle.iter().map(|branch| branch.weight).product();
    let slack: f64 = cycle.iter().map(|branch| uncertainty(branch.weight)).sum();
    let nodes = cycle.iter().map(|branch| branch.parent as u32);
    (weight.ln() > slack).then(|| GainingCycle { nodes: nodes.collect(), weight })
}

/// Where a node's best path comes from, and the weight of that step.
#[derive(Clone, Copy, Default)]
struct Branch {
    parent: usize,
    weight: Wide,
}

/// The best paths so far, as a tree threaded in preorder, so that a subtree is a run of deeper
/// nodes. Its root is one past the last node, and the parent of the nodes that began with a value.
struct PathTree {
    branches: Vec<Branch>,
    /// [`NONE`] for a node that is not in the tree.
    depths: Vec<u32>,
    next: Vec<u32>,
    previous: Vec<u32>,
}

impl PathTree {
    fn new(nodes: usize) -> Self {
        let mut depths = vec![NONE; nodes + 1];
        depths[nodes] = 0;
        let thread = vec![nodes as u32; nodes + 1];
        let branches = vec![Branch::default(); nodes];
        Self { branches, depths, next: thread.clone(), previous: thread }
    }

    fn root(&self) -> usize {
        self.branches.len()
    }

    fn contains(&self, node: usize) -> bool {
        self.depths[node] != NONE
    }

    /// `top` and the nodes whose path runs through it.
    fn subtree(&self, top: usize) -> impl Iterator<Item = usize> + '_ {
        let next = move |&node: &usize| {
            Some(self.next[node] as usize).filter(|&next| self.depths[next] > self.depths[top])
        };
        std::iter::successors(self.contains(top).then_some(top), next)
    }

    /// The cycle that `node` would close by taking `branch`, whose parent lies below it.
    fn cycle(&self, node: usize, branch: Branch) -> Vec<Branch> {
        let up = |last: &Branch| (last.parent != node).then(|| self.branches[last.parent]);
        std::iter::successors(Some(branch), up).collect()
    }

    /// Takes `top` and its subtree out of the tree.
    fn detach(&mut self, top: usize) {
        let depth = std::mem::replace(&mut self.depths[top], NONE);
        if depth == NONE {
            return;
        }
        let before = self.previous[top];
        let mut after = self.next[top];
        while self.depths[after as usize] > depth {
            self.depths[after as usize] = NONE;
            after = self.next[after as usize];
        }
        self.next[before as usize] = after;
        self.previous[after as usize] = before;
    }

    fn attach(&mut self, node: usize, branch: Branch) {
        let after = std::mem::replace(&mut self.next[branch.parent], node as u32);
        self.next[node] = after;
        self.previous[node] = branch.parent as u32;
        self.previous[after as usize] = node as u32;
        self.depths[node] = self.depths[branch.parent] + 1;
        self.branches[node] = branch;
    }
}
