//! The network without subtraction: a graph with exactly the paths of a machine's failure
//! expansion, in near-linear size.
//!
//! Expansion gives every state a copy of each arc that it inherits, which is states × symbols.
//! "All of the fallback's sum, less what is shadowed" is small, but it subtracts, so it has no
//! meaning for best paths and loses digits in sums. The network instead hangs the arcs of a
//! fallback in a balanced binary tree, whose inner nodes are called *joints*. A state that shadows
//! some of those arcs gets a copy of the tree without them. Only the joints above a shadowed arc
//! are copied, and the rest are shared.
//!
//! # Example
//!
//! The root r lists a, b, c and d. The state p lists b, and fails to r with weight φ.
//!
//! ```text
//!   r's tree:      J3                 what p inherits:   p ──φ──▶ J5
//!                 ╱  ╲                                           ╱  ╲
//!               J1    J2                                       J4    J2   (shared)
//!              ╱ ╲    ╱ ╲                                      │
//!             a   b  c   d                                     a
//! ```
//!
//! The node p has two links: its own b, and φ to J5. Cutting b cost two joints, J4 and J5; with n
//! symbols it costs log n. A path from p reads a, c or d after paying φ once, and cannot reach r's
//! b. If some state fails to p in turn, it starts from p's *view*: one more joint, over the tree of
//! p's own arcs and p's link φ. (So does p start from r's view, which the picture leaves out.)
//!
//! # Invariants
//!
//! - The paths from the source to the sink are the machine's complete paths, one for one, and a
//!   path's links carry its weights in order.
//! - A link carries one weight of the machine or none, never a product. So the network depends on
//!   the machine's shape alone, and its linear system is linear in each weight.
//! - A link that carries an arc ends at that arc's target; a final weight ends at the sink.
//! - A joint has one or two links, and leads only to rows and to earlier joints. One pass over the
//!   joints in order therefore sums them all.
//!
//! # Size
//!
//! A shadowed label costs the height of the tree that lists it, and a state one more joint for each
//! failure arc between it and its farthest cut. For chains of bounded length that is
//! O(arcs · log symbols).

mod inheritance;
mod multiset;

use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{MAX_IDS, Machine, NONE, ParamId, StateId};
use std::ops::Range;

/// An edge of a [`Network`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    /// The index of its weight, or [`NONE`] for a constant 1: see [`Machine::factor`].
    pub param: u32,
    pub target: u32,
}

/// Stands where a joint has no link, or a tree has no arcs left.
const ABSENT: Link = Link { param: NONE, target: NONE };

impl Link {
    /// [`ABSENT`] if there is no target.
    fn new(param: u32, target: u32) -> Self {
        if target == NONE { ABSENT } else { Self { param, target } }
    }

    fn of_edge(machine: &Machine, edge: usize) -> Self {
        Self { param: edge as u32, target: machine.targets()[edge].0 }
    }
}

/// The nodes are numbered in this order: the machine's states, the sink, the source, any
/// [copies](multiset) of states, and the joints. All but the joints are *rows*, which have any
/// number of links.
#[derive(Debug, Default)]
pub(crate) struct Network {
    states: usize,
    rows: usize,
    /// Where each row begins in `links`, and where the last ends.
    offsets: Vec<u32>,
    links: Vec<Link>,
    /// In a finished network only the second link of a joint can be [`ABSENT`].
    joints: Vec<[Link; 2]>,
    /// The state of each row after the source, ascending.
    copies: Vec<StateId>,
}

impl Network {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let states = machine.state_count();
        let mut network = Self { states, offsets: vec![0], ..Self::default() };
        network.rows = network.first_copy();
        if machine.is_multiset() {
            multiset::lay_out(&mut network, machine, control)?;
        } else {
            let inherited = inheritance::add_joints(&mut network, machine, control)?;
            network.links.reserve(machine.weight_count());
            for state in machine.states() {
                network.links.extend(machine.edges(state).map(|edge| Link::of_edge(machine, edge)));
                network.links.extend(inherited.get(state.index()).filter(|&&link| link != ABSENT));
                network.end_row();
            }
            network.add_sink_and_source(machine);
        }
        // While trees were being cut, a link's side told which half of the arcs it led to.
        for joint in network.joints.iter_mut().filter(|joint| joint[0] == ABSENT) {
            joint.swap(0, 1);
        }
        Ok(network)
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.rows + self.joints.len()
    }

    /// The number of links, or a little more.
    pub fn link_count(&self) -> usize {
        self.links.len() + 2 * self.joints.len()
    }

    pub fn sink(&self) -> u32 {
        self.states as u32
    }

    pub fn source(&self) -> u32 {
        self.sink() + 1
    }

    fn first_copy(&self) -> usize {
        self.source() as usize + 1
    }

    pub fn joints(&self) -> Range<u32> {
        self.rows as u32..self.len() as u32
    }

    #[inline]
    pub fn is_joint(&self, node: u32) -> bool {
        node as usize >= self.rows
    }

    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        let node = node as usize;
        let Some(joint) = node.checked_sub(self.rows) else {
            return &self.links[self.offsets[node] as usize..self.offsets[node + 1] as usize];
        };
        let links = &self.joints[joint];
        if links[1] == ABSENT { &links[..1] } else { links }
    }

    /// The state that a node is, or is a copy of.
    pub fn state(&self, node: u32) -> Option<StateId> {
        if node < self.sink() {
            return Some(StateId(node));
        }
        self.copies.get((node as usize).checked_sub(self.first_copy())?).copied()
    }

    /// The last copy of a state, which every way into the state reaches.
    pub fn last_copy(&self, state: StateId) -> u32 {
        let last = self.copies.partition_point(|&other| other <= state).checked_sub(1);
        last.filter(|&last| self.copies[last] == state)
            .map_or(state.0, |last| (self.first_copy() + last) as u32)
    }

    fn end_row(&mut self) {
        self.offsets.push(self.links.len() as u32);
    }

    fn add_sink_and_source(&mut self, machine: &Machine) {
        // The sink's row is empty.
        self.end_row();
        for (state, param) in machine.starts() {
            self.add_link(machine, param, state.0);
        }
        self.end_row();
    }

    /// Adds a link for `param` to the open row. Where an expression derives that weight, a chain of
    /// joints follows, with a link for each of its factors.
    fn add_link(&mut self, machine: &Machine, param: ParamId, mut target: u32) {
        for factor in machine.tying().into_iter().flat_map(|tying| tying.factors_of(param)) {
            target = self.add_joint(Link::new(factor.0, target), ABSENT);
        }
        self.links.push(Link::new(param.0, target));
    }

    /// A node with these links, or [`NONE`] if both are absent.
    fn add_joint(&mut self, left: Link, right: Link) -> u32 {
        if left == ABSENT && right == ABSENT {
            return NONE;
        }
        self.joints.push([left, right]);
        (self.len() - 1) as u32
    }

    /// Both sides of a joint, as they were added.
    fn sides(&self, joint: u32) -> [Link; 2] {
        self.joints[joint as usize - self.rows]
    }

    fn check_size(&self, control: &Control) -> Result<()> {
        let most = control.limits().arcs.saturating_mul(2).min(MAX_IDS as u64 / 2);
        if self.len() as u64 > most {
            let most = grouped(most);
            return Err(Error::limit(format!(
                "this machine needs over {most} partial sums (twice limits.arcs)"
            )));
        }
        Ok(())
    }
}
