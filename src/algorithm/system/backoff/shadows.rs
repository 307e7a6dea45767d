//! Which arc each arc shadows. It depends on the shape alone, so it is found once.

use super::BATCH;
use crate::machine::{Label, Machine, NONE, ParamId, StateId};
use rayon::prelude::*;

/// A *share* is an unknown for what one state gives to one symbol. The first `listed` are those of
/// the edges with the same numbers; the rest are relays, for a state that backs off for the symbol.
pub(super) struct Shadows {
    /// By edge: the share that it hides at its state's fallback, or [`NONE`].
    pub hidden: Vec<u32>,
    pub listed: usize,
    /// Each relay's failure weight, and the earlier share that it passes on.
    pub relays: Vec<(ParamId, u32)>,
}

impl Shadows {
    /// None if the relays would outnumber the edges by far.
    pub fn find(machine: &Machine) -> Option<Self> {
        let mut hidden = vec![NONE; machine.edge_count()];
        // Each batch leaves a list of its edges whose label the fallback does not list.
        let batches = hidden.par_chunks_mut(BATCH).enumerate().map(|(batch, hidden)| {
            let mut unlisted = Vec::new();
            for ((edge, state), hidden) in machine.sources_from(batch * BATCH).zip(hidden) {
                let Some(fallback) = machine.fallback(state) else { continue };
                match machine.edge_on(fallback, machine.inputs()[edge]) {
                    Some(found) => *hidden = found as u32,
                    None => unlisted.push((edge, fallback)),
                }
            }
            unlisted
        });
        let unlisted: Vec<(usize, StateId)> = batches.flatten_iter().collect();
        let inner = machine.states().filter_map(|state| machine.fallback(state)).max()?;
        let (listed, mut relays) = (machine.edges(inner).end, Vec::new());
        let mut known = hashbrown::HashMap::<(StateId, Label), u32>::new();
        for (edge, mut state) in unlisted {
            let (label, mut passed) = (machine.inputs()[edge], Vec::new());
            let mut share = loop {
                let found = machine.edge_on(state, label).map(|edge| edge as u32);
                match (
                    found.or_else(|| known.get(&(state, label)).copied()),
                    machine.failure(state),
                ) {
                    (None, Some((fallback, param))) => {
                        passed.push((std::mem::replace(&mut state, fallback), param))
                    }
                    (found, _) => break found.unwrap_or(NONE),
                }
            };
            // The matrix multiplies out each chain of relays, so they must be short too.
            if passed.len() > 32 || known.len() > 2 * machine.edge_count() {
                return None;
            }
            for (state, param) in passed.into_iter().rev() {
                if share != NONE {
                    relays.push((param, share));
                    share = (listed + relays.len() - 1) as u32;
                }
                known.insert((state, label), share);
            }
            hidden[edge] = share;
        }
        Some(Self { hidden, listed, relays })
    }
}
