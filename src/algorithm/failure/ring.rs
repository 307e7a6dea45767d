//! Algorithm 4: the fallback's whole sum, less the symbols that are shadowed.

use super::backward::{Backward, check_kept, child_counts};
use crate::algorithm::semiring::Ring;
use crate::base::Result;
use crate::machine::{Label, ParamId, StateId};
use hashbrown::HashMap;

/// Nearer the root than this, walking the rest of the chain is quicker than a memo.
const MEMO_DEPTH: u32 = 3;

/// β(q, a) for the states that others fail to.
struct Memo<S> {
    /// The value of each edge's symbol, for all heritable edges of such a state.
    listed: Vec<S>,
    /// By state, what to add to an edge's index for its place in `listed`, wrapping.
    offsets: Vec<usize>,
    /// The values of inherited symbols that some state has asked for.
    inherited: HashMap<(StateId, Label), Option<S>>,
    depths: Vec<u32>,
    path: Vec<(StateId, ParamId)>,
}

impl<S: Ring, W: Fn(ParamId) -> S> Backward<'_, S, W> {
    /// Algorithm 4, over the states in a reverse topological `order`.
    pub fn subtracted(&mut self, order: &[StateId]) -> Result<()> {
        let (machine, states) = (self.machine, order.len());
        let (children, mut offered) = (child_counts(machine), vec![S::zero(); states]);
        let (offsets, depths) = (vec![0; states], vec![0; states]);
        let mut memo = Memo {
            listed: Vec::new(),
            offsets,
            inherited: HashMap::new(),
            depths,
            path: Vec::new(),
        };
        for &state in order {
            let (failure, mut own, mut shadowed) = (machine.failure(state), S::zero(), S::zero());
            memo.offsets[state.index()] =
                memo.listed.len().wrapping_sub(machine.heritable(state).start);
            for (edges, sum) in self.listed(state) {
                own = own.plus(&sum);
                let label = machine.inputs()[edges.start];
                if let Some(value) =
                    failure.and_then(|(fallback, _)| self.look_up(fallback, label, &mut memo))
                {
                    shadowed = shadowed.plus(&value);
                }
                if children[state.index()] > 0 {
                    memo.listed.extend(std::iter::repeat_n(sum, edges.len()));
                }
                check_kept(memo.inherited.len() * 2, self.control)?;
            }
            if let Some((fallback, param)) = failure {
                memo.depths[state.index()] = memo.depths[fallback.index()] + 1;
                own = own
                    .plus(&(self.weight)(param).times(&offered[fallback.index()].minus(&shadowed)));
            }
            offered[state.index()] = own.clone();
            self.finish(state, own)?;
        }
        Ok(())
    }

    /// β(q, a), or none where no state on the chain lists the symbol.
    #[inline]
    fn look_up(&self, mut state: StateId, label: Label, memo: &mut Memo<S>) -> Option<S> {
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
            memo.path.push((state, param));
            state = fallback;
        };
        while let Some((state, param)) = memo.path.pop() {
            value = value.map(|value| (self.weight)(param).times(&value));
            if memo.depths[state.index()] >= MEMO_DEPTH {
                memo.inherited.insert((state, label), value.clone());
            }
        }
        value
    }
}
