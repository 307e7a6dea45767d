//! Which of an aggregator's slots holds each symbol (App. C).
//!
//! Along a failure chain, from its root, symbols are numbered as they first appear. Two branches of
//! a tree may use one slot for different symbols, since an aggregator is in one branch at a time.
//! So its size follows the longest list of symbols on a chain, and not the alphabet.

use super::backward::runs;
use super::forest::Forest;
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, NONE, StateId};

pub(super) struct Slots {
    /// For a state's first edge on each symbol, that symbol's slot.
    by_edge: Vec<u32>,
    /// By state, the most slots that any state of its subtree uses.
    pub widths: Vec<u32>,
    /// By state, how many symbols it lists.
    pub listed: Vec<u32>,
}

impl Slots {
    pub fn new(machine: &Machine, forest: &Forest, control: &Control) -> Result<Self> {
        let mut by_edge = vec![0; machine.edge_count()];
        let mut widths = vec![0u32; machine.state_count()];
        let mut listed = vec![0; machine.state_count()];
        // The numbering on the chain of the state in hand, both ways.
        let mut slot_of = vec![NONE; machine.symbols().len() + 1];
        let mut symbol_in = Vec::<usize>::new();
        for &state in forest.depth_first() {
            control.check()?;
            let inherited = machine.fallback(state).map_or(0, |fallback| widths[fallback.index()]);
            for symbol in symbol_in.drain(inherited as usize..) {
                slot_of[symbol] = NONE;
            }
            for edges in runs(machine, state) {
                // The final weight takes the index of ε, which is never inherited.
                let symbol = match machine.inputs()[edges.start] {
                    Label::END => Label::EPSILON.index(),
                    label => label.index(),
                };
                if slot_of[symbol] == NONE {
                    slot_of[symbol] = symbol_in.len() as u32;
                    symbol_in.push(symbol);
                }
                by_edge[edges.start] = slot_of[symbol];
                listed[state.index()] += 1;
            }
            widths[state.index()] = symbol_in.len() as u32;
        }
        // So far each width is that of the state alone.
        for &state in forest.depth_first().iter().rev() {
            if let Some(fallback) = machine.fallback(state) {
                widths[fallback.index()] = widths[fallback.index()].max(widths[state.index()]);
            }
        }
        Ok(Self { by_edge, widths, listed })
    }

    /// The slot of the symbol on `edge`, which must be its state's first edge on that symbol.
    #[inline]
    pub fn of(&self, edge: usize) -> u32 {
        self.by_edge[edge]
    }

    /// The slots of an aggregator that serves the subtree of `state`.
    #[inline]
    pub fn width(&self, state: StateId) -> usize {
        self.widths[state.index()] as usize
    }
}
