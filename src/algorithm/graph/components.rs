//! Strongly connected components, without recursion.

use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};
use std::ops::Range;

/// The nodes of a graph in reverse topological order of their components.
#[derive(Debug, Default)]
pub(crate) struct Components {
    /// Every node after all that it leads to, its own component aside. Within one, in order of finishing.
    pub nodes: Vec<u32>,
    /// The stretches of `nodes` that are components with a cycle, ascending. A node with a loop is one.
    pub cycles: Vec<Range<u32>>,
    /// How many of `nodes`, from the first, the first root reaches.
    pub reached: usize,
}

struct Frame<I> {
    node: u32,
    successors: I,
    is_root: bool,
    has_loop: bool,
}

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

impl Components {
    /// The components that `roots` reach among `len` nodes, by Pearce's variant of Tarjan's algorithm.
    pub fn find<I: Iterator<Item = u32>>(
        len: usize,
        roots: impl Iterator<Item = u32>,
        successors: impl Fn(u32) -> I,
        control: &Control,
    ) -> Result<Self> {
        let mut found = Self { nodes: Vec::with_capacity(len), ..Self::default() };
        let (mut low, mut clock) = (vec![UNSEEN; len], 0);
        let (mut frames, mut waiting) = (Vec::<Frame<I>>::new(), Vec::<u32>::new());
        for root in roots {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    clock += 1;
                    low[node as usize] = clock;
                    frames.push(Frame {
                        node,
                        successors: successors(node),
                        is_root: true,
                        has_loop: false,
                    });
                    if clock % 4096 == 0 {
                        control.report("ordering", f64::from(clock) / len as f64)?;
                    }
                }
                let Some(frame) = frames.last_mut() else { break };
                while let Some(next) = frame.successors.next() {
                    if low[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    frame.has_loop |= next == frame.node;
                    frame.reach(low[next as usize], &mut low);
                }
                if entering.is_some() {
                    continue;
                }
                let node = frame.node;
                match frame.is_root {
                    true => found.close(node, frame.has_loop, &mut waiting, &mut low),
                    false => waiting.push(node),
                }
                frames.pop();
                if let Some(parent) = frames.last_mut() {
                    parent.reach(low[node as usize], &mut low);
                }
            }
            if found.reached == 0 {
                found.reached = found.nodes.len();
            }
        }
        Ok(found)
    }

    fn close(&mut self, root: u32, has_loop: bool, waiting: &mut Vec<u32>, low: &mut [u32]) {
        let members = waiting
            .iter()
            .rev()
            .take_while(|&&node| low[node as usize] >= low[root as usize])
            .count();
        let from = self.nodes.len();
        self.nodes.extend(waiting.drain(waiting.len() - members..));
        self.nodes.push(root);
        self.nodes[from..].iter().for_each(|&node| low[node as usize] = DONE);
        if members > 0 || has_loop {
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
        self.nodes
            .iter()
            .zip(0..)
            .for_each(|(&node, position)| positions[node as usize] = position);
        positions
    }
}

impl<I> Frame<I> {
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
