//! How much a machine's failure arcs save, counted without expanding them.

use super::forest::Forest;
use crate::base::{Control, Result};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, StateId};

/// The sizes that decide which algorithm is fastest. Symbols exclude ε, and arcs exclude final
/// weights.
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

/// What a state on the path of a depth-first walk lists or inherits.
#[derive(Clone, Copy, Default)]
struct Offered {
    symbols: u64,
    arcs: u64,
    /// The length of the walk's undo list before the state was entered.
    mark: usize,
}

impl Statistics {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        if machine.failure_count() == 0 {
            Ok(Self::without_failure_arcs(machine))
        } else if has_closed_vocabulary(machine) {
            Ok(Self::of_closed_vocabulary(machine))
        } else {
            Self::by_walking(machine, &Forest::new(machine, control)?, control)
        }
    }

    fn without_failure_arcs(machine: &Machine) -> Self {
        let listed = machine.states().map(|state| symbols(machine, state).count() as u64).sum();
        let tree_size = machine.state_count().min(1);
        Self {
            listed,
            offered: listed,
            expanded_arcs: machine.arc_count() as u64,
            largest_tree: tree_size,
            longest_chain: tree_size,
        }
    }

    /// Each state offers one arc for each unigram, so there is no need for the forest.
    fn of_closed_vocabulary(machine: &Machine) -> Self {
        // A history is numbered after its suffixes.
        let mut chain_lengths = vec![0u32; machine.state_count()];
        for state in machine.states() {
            let rest = machine.fallback(state).map_or(0, |next| chain_lengths[next.index()]);
            chain_lengths[state.index()] = rest + 1;
        }
        let offered = machine.arc_range(ROOT).len() as u64 * machine.state_count() as u64;
        Self {
            listed: machine.arc_count() as u64,
            offered,
            expanded_arcs: offered,
            largest_tree: machine.state_count(),
            longest_chain: chain_lengths.into_iter().max().unwrap_or(0) as usize,
        }
    }

    /// Walks each tree depth first. A state's counts are its fallback's, corrected for what it
    /// lists.
    fn by_walking(machine: &Machine, forest: &Forest, control: &Control) -> Result<Self> {
        let mut found = Self::default();
        // By symbol, the number of its arcs at the nearest state on the path that lists it.
        let mut nearest = vec![0u32; machine.symbols().len() + 1];
        let mut undo = Vec::<(Label, u32)>::new();
        let mut path = Vec::<Offered>::new();
        for &state in forest.depth_first() {
            control.check()?;
            if let Some(left) = path.get(forest.depth(state)) {
                for (label, arcs) in undo.drain(left.mark..).rev() {
                    nearest[label.index()] = arcs;
                }
                path.truncate(forest.depth(state));
            }
            let mut offered = path.last().copied().unwrap_or_default();
            offered.mark = undo.len();
            let mut epsilon_arcs = machine.arc_range(state).len() as u64;
            for run in symbols(machine, state) {
                let label = run[0];
                let shadowed = nearest[label.index()];
                nearest[label.index()] = run.len() as u32;
                undo.push((label, shadowed));
                offered.symbols += u64::from(shadowed == 0);
                offered.arcs = offered.arcs - u64::from(shadowed) + run.len() as u64;
                epsilon_arcs -= run.len() as u64;
                found.listed += 1;
            }
            path.push(offered);
            found.offered += offered.symbols;
            found.expanded_arcs += offered.arcs + epsilon_arcs;
            found.largest_tree = found.largest_tree.max(forest.subtree(state));
            found.longest_chain = found.longest_chain.max(path.len());
        }
        Ok(found)
    }
}

/// Whether it is an n-gram model without ε whose every word is a unigram.
fn has_closed_vocabulary(machine: &Machine) -> bool {
    if !machine.is_ngram() {
        return false;
    }
    let mut is_unigram = vec![false; machine.symbols().len() + 1];
    for word in &machine.inputs()[machine.arc_range(ROOT)] {
        is_unigram[word.index()] = true;
    }
    let is_known = |&label: &Label| label == Label::END || is_unigram[label.index()];
    !is_unigram[Label::EPSILON.index()] && machine.inputs().iter().all(is_known)
}

/// The labels of a state's arcs, in one run for each symbol.
fn symbols(machine: &Machine, state: StateId) -> impl Iterator<Item = &[Label]> {
    machine.inputs()[machine.arc_range(state)]
        .chunk_by(|a, b| a == b)
        .filter(|run| run[0] != Label::EPSILON)
}
