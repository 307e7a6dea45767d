//! The simple cycles of a graph, and whether every two of them meet (Theorems 2 and 3).
//!
//! Cycles are listed by Johnson's algorithm. It takes each node in turn as the least of a cycle,
//! and searches depth first within that node's component. A node from which the search found no way
//! back stays *blocked* after it is left, until a node that stood in its way leaves the path.
//!
//! With the arcs 0→1, 1→2, 2→1, 1→0 and 0→2, the path 0 1 2 is stuck, since 1 is taken: 2 stays
//! blocked, waiting on 1. Then 0 1 closes, which frees 1 and with it 2, and 0 2 1 is found.
//!
//! Invariant: every way from a blocked node back to the least passes the current path. So no dead
//! end is tried twice between two cycles, and c cycles take O((nodes + arcs)·(c + 1)) steps.

use crate::algorithm::graph::components::Components;
use crate::base::{Control, Result};
use std::collections::BTreeSet;
use std::ops::ControlFlow;

/// What a search for components costs for each node and arc, in the units of `limits.work`.
const SEARCH_COST: u64 = 32;

/// A directed graph without parallel arcs.
pub(super) struct Graph {
    successors: Vec<Vec<u32>>,
}

/// How the cycles of a graph lie to each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meeting {
    /// All pass through this node. There may be 2ⁿ⁻¹ of them, but they need not be listed.
    At(u32),
    /// Every two share a node, though no node lies on all; or there is no cycle.
    Pairwise,
    /// Two share no node, or `limits.work` ran out before all were seen.
    NotShown,
}

impl Graph {
    pub fn new(mut successors: Vec<Vec<u32>>) -> Self {
        for targets in &mut successors {
            targets.sort_unstable();
            targets.dedup();
        }
        Self { successors }
    }

    fn len(&self) -> usize {
        self.successors.len()
    }

    /// The test of Theorem 2.
    pub fn meeting(&self, control: &Control) -> Result<Meeting> {
        let Some(mut hubs) = self.cycle_avoiding(&[], control)? else {
            return Ok(Meeting::Pairwise);
        };
        if self.cycle_avoiding(&hubs, control)?.is_some() {
            return Ok(Meeting::NotShown);
        }
        let size = self.len() + self.successors.iter().map(Vec::len).sum::<usize>();
        let mut searches_left = control.limits().work / (SEARCH_COST * size as u64);
        // A node on every cycle lies on this one. Each cycle that avoids a candidate rules out
        // all the candidates that it avoids.
        while let Some(&hub) = hubs.first() {
            let Some(mut other) = self.cycle_avoiding(&[hub], control)? else {
                return Ok(Meeting::At(hub));
            };
            if searches_left == 0 {
                return Ok(Meeting::NotShown);
            }
            searches_left -= 1;
            other.sort_unstable();
            hubs.retain(|node| other.binary_search(node).is_ok());
        }
        let listing = self.for_each_cycle(control, |cycle| {
            if searches_left == 0 || self.cycle_avoiding(cycle, control)?.is_some() {
                return Ok(ControlFlow::Break(()));
            }
            searches_left -= 1;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(if listing.is_break() { Meeting::NotShown } else { Meeting::Pairwise })
    }

    /// Shows `visit` each simple cycle once, as its nodes from the least, until it breaks off.
    pub fn for_each_cycle(
        &self,
        control: &Control,
        mut visit: impl FnMut(&[u32]) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let mut from = 0;
        loop {
            let components = self.components(|node| node >= from, control)?;
            let cyclic = (0..components.cycles.len()).map(|index| components.members(index));
            let with_least = cyclic.filter_map(|members| Some((*members.iter().min()?, members)));
            let Some((least, members)) = with_least.min() else {
                return Ok(ControlFlow::Continue(()));
            };
            if Search::new(self, members).run(least, control, &mut visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            from = least + 1;
        }
    }

    /// The components of the graph without the arcs into nodes that are not kept.
    fn components(&self, is_kept: impl Fn(u32) -> bool, control: &Control) -> Result<Components> {
        let successors =
            |node: u32| self.successors[node as usize].iter().copied().filter(|&to| is_kept(to));
        Components::find(self.len(), 0..self.len() as u32, successors, control)
    }

    /// By node, whether it is one of these.
    fn marks(&self, nodes: &[u32]) -> Vec<bool> {
        let mut marks = vec![false; self.len()];
        for &node in nodes {
            marks[node as usize] = true;
        }
        marks
    }

    /// Some simple cycle that passes none of `removed`.
    fn cycle_avoiding(&self, removed: &[u32], control: &Control) -> Result<Option<Vec<u32>>> {
        let is_removed = self.marks(removed);
        let components = self.components(|node| !is_removed[node as usize], control)?;
        if components.cycles.is_empty() {
            return Ok(None);
        }
        // A walk that stays within a cyclic component must come back to some node.
        let is_member = self.marks(components.members(0));
        let mut position = vec![None; self.len()];
        let mut path = Vec::new();
        let mut next = components.members(0).first().copied();
        while let Some(node) = next {
            if let Some(first_visit) = position[node as usize] {
                return Ok(Some(path.split_off(first_visit)));
            }
            position[node as usize] = Some(path.len());
            path.push(node);
            next =
                self.successors[node as usize].iter().copied().find(|&to| is_member[to as usize]);
        }
        Ok(None)
    }
}

/// Johnson's search for the cycles through the least node of one component.
struct Search<'a> {
    graph: &'a Graph,
    /// By node. Those outside the component are blocked for good.
    is_blocked: Vec<bool>,
    /// By node, the blocked nodes that are freed with it.
    waiting_on: Vec<BTreeSet<u32>>,
    path: Vec<u32>,
    /// One for each node of `path`.
    frames: Vec<Frame<'a>>,
}

struct Frame<'a> {
    untried: std::slice::Iter<'a, u32>,
    found_cycle: bool,
}

impl<'a> Search<'a> {
    fn new(graph: &'a Graph, members: &[u32]) -> Self {
        Self {
            graph,
            is_blocked: graph.marks(members).into_iter().map(|is_member| !is_member).collect(),
            waiting_on: vec![BTreeSet::new(); graph.len()],
            path: Vec::new(),
            frames: Vec::new(),
        }
    }

    fn run(
        mut self,
        least: u32,
        control: &Control,
        visit: &mut impl FnMut(&[u32]) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        self.enter(least);
        while let Some(frame) = self.frames.last_mut() {
            match frame.untried.next().copied() {
                Some(next) if next == least => {
                    frame.found_cycle = true;
                    control.check()?;
                    if visit(&self.path)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
                Some(next) if self.is_blocked[next as usize] => {}
                Some(next) => self.enter(next),
                None => self.leave(),
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn enter(&mut self, node: u32) {
        self.is_blocked[node as usize] = true;
        self.path.push(node);
        let untried = self.graph.successors[node as usize].iter();
        self.frames.push(Frame { untried, found_cycle: false });
    }

    fn leave(&mut self) {
        let Some((node, frame)) = self.path.pop().zip(self.frames.pop()) else { return };
        if frame.found_cycle {
            self.unblock(node);
            if let Some(parent) = self.frames.last_mut() {
                parent.found_cycle = true;
            }
        } else {
            for &next in &self.graph.successors[node as usize] {
                self.waiting_on[next as usize].insert(node);
            }
        }
    }

    fn unblock(&mut self, node: u32) {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            if self.is_blocked[node as usize] {
                self.is_blocked[node as usize] = false;
                pending.extend(std::mem::take(&mut self.waiting_on[node as usize]));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(graph: &Graph) -> Vec<Vec<u32>> {
        let mut cycles = Vec::new();
        let listing = graph.for_each_cycle(&Control::default(), |cycle| {
            cycles.push(cycle.to_vec());
            Ok(ControlFlow::Continue(()))
        });
        assert!(listing.unwrap().is_continue());
        cycles.sort();
        cycles
    }

    /// The cycles that begin with `path`, by trying every simple path.
    fn by_trial(graph: &Graph, path: &[u32]) -> Vec<Vec<u32>> {
        let onward = |&next: &u32| match next {
            _ if next == path[0] => vec![path.to_vec()],
            _ if next < path[0] || path.contains(&next) => Vec::new(),
            _ => by_trial(graph, &[path, &[next]].concat()),
        };
        graph.successors[path[path.len() - 1] as usize].iter().flat_map(onward).collect()
    }

    #[test]
    fn every_simple_cycle_is_listed_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let nodes = 1 + round % 7;
            let targets = |_| (0..random.usize(..5)).map(|_| random.u32(..nodes)).collect();
            let graph = Graph::new((0..nodes).map(targets).collect());
            let mut want: Vec<_> = (0..nodes).flat_map(|node| by_trial(&graph, &[node])).collect();
            want.sort();
            assert_eq!(listed(&graph), want);
        }
    }

    #[test]
    fn the_bound_of_theorem_3_is_reached() {
        let graph = Graph::new((0..9).map(|node| (node + 1..9).chain([0]).collect()).collect());
        assert_eq!(listed(&graph).len(), 1 << 8);
        assert_eq!(graph.meeting(&Control::default()).unwrap(), Meeting::At(0));
    }

    #[test]
    fn dead_ends_are_not_tried_again() {
        // Three nodes that all lead to each other, and 2⁶⁰ paths from one of them to nowhere.
        let mut successors = vec![vec![1, 2, 3], vec![0, 2], vec![0, 1]];
        successors.extend((3..64).map(|node| (node + 1..64).collect()));
        assert_eq!(Graph::new(successors).meeting(&Control::default()).unwrap(), Meeting::Pairwise);
    }
}
