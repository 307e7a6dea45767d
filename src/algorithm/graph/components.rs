//! Strongly connected components, without recursion.

use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};
use std::ops::Range;

/// The nodes of a graph in reverse topological order of their components.
#[derive(Debug, Default)]
pub(crate) struct Components {
    /// Every node after all that it leads to, its own component aside. Within a component they
    /// stand in the order that the search finished them.
    pub nodes: Vec<u32>,
    /// The stretches of `nodes` that are components with a cycle, ascending. A node with a loop is
    /// one.
    pub cycles: Vec<Range<u32>>,
    /// How many of `nodes`, from the first, the first root reaches.
    pub reached: usize,
}

/// One component, as a stretch of [`Components::nodes`].
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub positions: Range<usize>,
    /// Its index in [`Components::cycles`], if it has a cycle.
    pub cycle: Option<usize>,
}

/// A node on the path of the depth-first search.
struct Frame<I> {
    node: u32,
    successors: I,
    /// Whether it has reached no earlier node that is still open, and so heads a component.
    is_root: bool,
    has_loop: bool,
}

/// The low link of a node that the search has not entered.
const UNSEEN: u32 = 0;
/// The low link of a node whose component is closed. No open node's is as high.
const DONE: u32 = u32::MAX;
/// A report takes a lock, so one is made for this many nodes.
const NODES_PER_REPORT: u32 = 4096;

impl Components {
    /// The components that `roots` reach among `len` nodes, by Pearce's variant of Tarjan's
    /// algorithm.
    pub fn find<I: Iterator<Item = u32>>(
        len: usize,
        roots: impl Iterator<Item = u32>,
        successors: impl Fn(u32) -> I,
        control: &Control,
    ) -> Result<Self> {
        let mut found = Self { nodes: Vec::with_capacity(len), ..Self::default() };
        // By node, the earliest time of entry among the open nodes that it is known to reach.
        let mut low = vec![UNSEEN; len];
        let mut clock = 0;
        let mut path: Vec<Frame<I>> = Vec::new();
        // The nodes that are finished, but whose component is still open.
        let mut waiting: Vec<u32> = Vec::new();
        for root in roots {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering {
                    clock += 1;
                    low[node as usize] = clock;
                    let successors = successors(node);
                    path.push(Frame { node, successors, is_root: true, has_loop: false });
                    if clock % NODES_PER_REPORT == 0 {
                        control.report("ordering", f64::from(clock) / len as f64)?;
                    }
                }
                let Some(frame) = path.last_mut() else { break };
                entering = frame.next_unseen(&mut low);
                if entering.is_some() {
                    continue;
                }
                let node = frame.node;
                match frame.is_root {
                    true => found.close(node, frame.has_loop, &mut waiting, &mut low),
                    false => waiting.push(node),
                }
                path.pop();
                if let Some(parent) = path.last_mut() {
                    parent.reach(low[node as usize], &mut low);
                }
            }
            if found.reached == 0 {
                found.reached = found.nodes.len();
            }
        }
        Ok(found)
    }

    /// Makes a component of `root` and the waiting nodes that were entered after it.
    fn close(&mut self, root: u32, has_loop: bool, waiting: &mut Vec<u32>, low: &mut [u32]) {
        let is_member = |&&node: &&u32| low[node as usize] >= low[root as usize];
        let others = waiting.iter().rev().take_while(is_member).count();
        let from = self.nodes.len();
        self.nodes.extend(waiting.drain(waiting.len() - others..));
        self.nodes.push(root);
        for &node in &self.nodes[from..] {
            low[node as usize] = DONE;
        }
        if others > 0 || has_loop {
            self.cycles.push(from as u32..self.nodes.len() as u32);
        }
    }

    /// The nodes of the component `cycles[cycle]`.
    pub fn members(&self, cycle: usize) -> &[u32] {
        &self.nodes[self.cycles[cycle].start as usize..self.cycles[cycle].end as usize]
    }

    /// Each node's position in `nodes`, for a graph whose every node was reached.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.nodes.len()];
        for (&node, position) in self.nodes.iter().zip(0..) {
            positions[node as usize] = position;
        }
        positions
    }

    /// The component of the node at this position in `nodes`.
    pub fn span_at(&self, position: usize) -> Span {
        self.span(position, self.cycles.partition_point(|cycle| cycle.end as usize <= position))
    }

    /// Every component, each after all that it leads to.
    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        let mut position = 0;
        let mut next_cycle = 0;
        std::iter::from_fn(move || {
            let span = (position < self.nodes.len()).then(|| self.span(position, next_cycle))?;
            position = span.positions.end;
            next_cycle += usize::from(span.cycle.is_some());
            Some(span)
        })
    }

    /// The component at `position`, given the first cycle that does not end before it.
    #[inline]
    fn span(&self, position: usize, cycle: usize) -> Span {
        match self.cycles.get(cycle).filter(|range| range.start as usize <= position) {
            Some(range) => {
                Span { positions: range.start as usize..range.end as usize, cycle: Some(cycle) }
            }
            None => Span { positions: position..position + 1, cycle: None },
        }
    }

    /// By node, whether a path leads from it to `goal`, in the graph of `len` nodes that these
    /// components were found in.
    pub fn leading_to<I: Iterator<Item = u32>>(
        &self,
        goal: u32,
        len: usize,
        successors: impl Fn(u32) -> I,
        control: &Control,
    ) -> Result<Vec<bool>> {
        let mut leads = vec![false; len];
        for span in self.spans() {
            control.check()?;
            // The members reach each other, so one that leads to the goal speaks for all.
            let members = &self.nodes[span.positions];
            let goes_on = |node| successors(node).any(|next| leads[next as usize]);
            if members.iter().any(|&node| node == goal || goes_on(node)) {
                for &node in members {
                    leads[node as usize] = true;
                }
            }
        }
        Ok(leads)
    }
}

impl<I: Iterator<Item = u32>> Frame<I> {
    /// Goes through the successors up to the next that the search has not entered.
    #[inline]
    fn next_unseen(&mut self, low: &mut [u32]) -> Option<u32> {
        while let Some(next) = self.successors.next() {
            if low[next as usize] == UNSEEN {
                return Some(next);
            }
            self.has_loop |= next == self.node;
            self.reach(low[next as usize], low);
        }
        None
    }

    /// Records that this node reaches one with the low link `other`.
    #[inline]
    fn reach(&mut self, other: u32, low: &mut [u32]) {
        if other < low[self.node as usize] {
            low[self.node as usize] = other;
            self.is_root = false;
        }
    }
}

/// Whether a machine's arcs and failure arcs together form a cycle, whatever their weights.
pub(crate) fn has_cycle(machine: &Machine, control: &Control) -> Result<bool> {
    let successors = |node| {
        let arcs = machine.targets()[machine.arc_range(StateId(node))].iter();
        arcs.copied().chain(machine.fallback(StateId(node))).map(|state| state.0)
    };
    // In a language model a word leads from the root to a state that fails straight back.
    let returns = |next: u32| next == 0 || machine.fallback(StateId(next)) == Some(StateId(0));
    let states = machine.state_count();
    if states > 0 && successors(0).any(returns) {
        return Ok(true);
    }
    Ok(!Components::find(states, 0..states as u32, successors, control)?.cycles.is_empty())
}
