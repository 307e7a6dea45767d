//! Algorithm 4: the fallback's whole sum, less the symbols that are shadowed.

use super::backward::{Backward, check_kept, child_counts};
use crate::algorithm::semiring::Ring;
use crate::base::Result;
use crate::machine::{Label, ParamId, StateId};
use hashbrown::HashMap;

/// Nearer the root than this, walking the rest of the chain is quicker than a memo.
const MEMO_DEPTH: u32 = 3;
/// With its key, an entry of the memo takes as much memory as this many sums.
const SUMS_PER_ENTRY: usize = 2;

/// β(q, a) for the states that others fail to.
struct Memo<S> {
    /// For each heritable edge of such a state, the value of its symbol.
    listed: Vec<S>,
    /// By state, what to add to an edge's index for its place in `listed`, wrapping.
    offsets: Vec<usize>,
    /// The values of inherited symbols that some state has asked for.
    inherited: HashMap<(StateId, Label), Option<S>>,
    /// By state, the number of failure arcs to its root.
    depths: Vec<u32>,
    /// By symbol, whether any such state lists it. No chain need be searched for another.
    is_listed: Vec<bool>,
    /// The failure arcs that a look-up has passed, each with its source.
    passed: Vec<(StateId, ParamId)>,
}

impl<S: Ring, W: Fn(ParamId) -> S> Backward<'_, S, W> {
    /// Algorithm 4, over the states in a reverse topological `order`.
    pub fn subtracted(&mut self, order: &[StateId]) -> Result<()> {
        let machine = self.machine;
        let children = child_counts(machine);
        // By state, the sum over all symbols that it lists or inherits.
        let mut offered = vec![S::zero(); order.len()];
        let mut memo = Memo {
            listed: Vec::new(),
            offsets: vec![0; order.len()],
            inherited: HashMap::new(),
            depths: vec![0; order.len()],
            is_listed: vec![false; machine.symbols().len() + 1],
            passed: Vec::new(),
        };
        for &state in order {
            let failure = machine.failure(state);
            let mut sum = S::zero();
            let mut shadowed = S::zero();
            let first_edge = machine.heritable(state).start;
            memo.offsets[state.index()] = memo.listed.len().wrapping_sub(first_edge);
            for (edges, value) in self.listed(state) {
                sum = sum.plus(&value);
                let label = machine.inputs()[edges.start];
                if let Some((fallback, _)) = failure
                    && let Some(hidden) = self.look_up(fallback, label, &mut memo)
                {
                    shadowed = shadowed.plus(&hidden);
                }
                if children[state.index()] > 0 {
                    if let Some(is_listed) = memo.is_listed.get_mut(label.index()) {
                        *is_listed = true;
                    }
                    memo.listed.extend(std::iter::repeat_n(value, edges.len()));
                }
                check_kept(memo.inherited.len() * SUMS_PER_ENTRY, self.control)?;
            }
            if let Some((fallback, param)) = failure {
                memo.depths[state.index()] = memo.depths[fallback.index()] + 1;
                let inherited = offered[fallback.index()].minus(&shadowed);
                sum = sum.plus(&(self.weight)(param).times(&inherited));
            }
            offered[state.index()] = sum.clone();
            self.finish(state, sum)?;
        }
        Ok(())
    }

    /// β(q, a), or none where no state on the chain lists the symbol.
    ///
    /// This walks the chain itself, where other code asks the machine what a state inherits: the
    /// algorithm's cost rests on the memo, and the failure weights are values of any ring.
    #[inline]
    fn look_up(&self, mut state: StateId, label: Label, memo: &mut Memo<S>) -> Option<S> {
        if label != Label::END && !memo.is_listed[label.index()] {
            return None;
        }
        let mut value = loop {
            if let Some(edge) = self.machine.edge_on(state, label) {
                break Some(memo.listed[edge.wrapping_add(memo.offsets[state.index()])].clone());
            }
            if memo.depths[state.index()] >= MEMO_DEPTH
                && let Some(value) = memo.inherited.get(&(state, label))
            {
                break value.clone();
            }
            let Some((fallback, param)) = self.machine.failure(state) else { break None };
            memo.passed.push((state, param));
            state = fallback;
        };
        while let Some((state, param)) = memo.passed.pop() {
            value = value.map(|value| (self.weight)(param).times(&value));
            if memo.depths[state.index()] >= MEMO_DEPTH {
                memo.inherited.insert((state, label), value.clone());
            }
        }
        value
    }
}
