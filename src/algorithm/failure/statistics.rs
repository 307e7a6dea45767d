//! How much a machine's failure arcs save, counted without expanding them.

use super::Forest;
use crate::base::{Control, Result};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, StateId};

/// The sizes that decide which algorithm is fastest. Symbols exclude ε, and arcs exclude final weights.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Statistics {
    /// Σ |Σ(q)|: the symbols that each state lists, summed over the states.
    pub listed: u64,
    /// The same after expansion.
    pub offered: u64,
    /// The arcs after expansion.
    pub expanded_arcs: u64,
    /// |T_max|: the states of the largest failure tree.
    pub largest_tree: usize,
    /// |π_max|: the states on the longest failure path.
    pub longest_chain: usize,
}

impl Statistics {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        if machine.failure_count() == 0 {
            return Ok(Self::without_failure(machine));
        }
        match Self::of_closed_vocabulary(machine) {
            Some(statistics) => Ok(statistics),
            None => Self::with_forest(machine, &Forest::new(machine, control)?, control),
        }
    }

    fn without_failure(machine: &Machine) -> Self {
        let listed = machine.states().map(|state| symbols(machine, state).count() as u64).sum();
        let one = machine.state_count().min(1);
        Self {
            listed,
            offered: listed,
            expanded_arcs: machine.arc_count() as u64,
            largest_tree: one,
            longest_chain: one,
        }
    }

    /// In an n-gram model whose every word is a unigram, each state offers one arc for each unigram.
    fn of_closed_vocabulary(machine: &Machine) -> Option<Self> {
        machine.histories()?;
        let (words, mut known) =
            (&machine.inputs()[machine.arc_range(ROOT)], vec![false; machine.symbols().len() + 1]);
        words.iter().for_each(|word| known[word.index()] = true);
        if !machine.inputs().iter().all(|&label| label == Label::END || known[label.index()])
            || known[0]
        {
            return None;
        }
        // A history is numbered after its suffixes.
        let mut depths = vec![0u32; machine.state_count()];
        for state in machine.states() {
            depths[state.index()] =
                machine.fallback(state).map_or(0, |fallback| depths[fallback.index()]) + 1;
        }
        let (offered, longest_chain) =
            (words.len() as u64 * depths.len() as u64, *depths.iter().max()? as usize);
        let listed = machine.arc_count() as u64;
        Some(Self {
            listed,
            offered,
            expanded_arcs: offered,
            largest_tree: depths.len(),
            longest_chain,
        })
    }

    /// Walks each tree depth first, keeping for every symbol the number of arcs at the nearest state that lists it.
    fn with_forest(machine: &Machine, forest: &Forest, control: &Control) -> Result<Self> {
        let (mut found, mut nearest) = (Self::default(), vec![0u32; machine.symbols().len() + 1]);
        let (mut path, mut undo) = (Vec::<(usize, u64, u64)>::new(), Vec::<(usize, u32)>::new());
        for &state in forest.depth_first() {
            control.check()?;
            if let Some(&(mark, ..)) = path.get(forest.depth(state)) {
                undo.drain(mark..).rev().for_each(|(symbol, before)| nearest[symbol] = before);
                path.truncate(forest.depth(state));
            }
            let (mark, (_, mut offered, mut arcs)) =
                (undo.len(), path.last().copied().unwrap_or_default());
            let mut epsilons = machine.arc_range(state).len() as u64;
            for same in symbols(machine, state) {
                let before = std::mem::replace(&mut nearest[same[0].index()], same.len() as u32);
                undo.push((same[0].index(), before));
                offered += u64::from(before == 0);
                arcs = arcs - u64::from(before) + same.len() as u64;
                epsilons -= same.len() as u64;
            }
            path.push((mark, offered, arcs));
            found.listed += (undo.len() - mark) as u64;
            found.offered += offered;
            found.expanded_arcs += arcs + epsilons;
            found.largest_tree = found.largest_tree.max(forest.subtree(state));
            found.longest_chain = found.longest_chain.max(path.len());
        }
        Ok(found)
    }
}

/// The labels of a state's arcs, in one run for each symbol.
fn symbols(machine: &Machine, state: StateId) -> impl Iterator<Item = &[Label]> {
    machine.inputs()[machine.arc_range(state)]
        .chunk_by(|a, b| a == b)
        .filter(|same| same[0] != Label::EPSILON)
}
