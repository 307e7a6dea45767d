//! Optimal static splitting of failure trees (App. E).
//!
//! In the worst order, finishing a state takes a Visit to each state between it and its *base*, the
//! nearest root or split state on its chain. What a subtree costs therefore depends on the rest of
//! the tree only through the depth of that base, and one pass from the leaves finds its least cost
//! for every such depth.

use super::forest::Forest;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::Machine;

/// By state, whether to split there so that Algorithm 6 costs least in the worst order.
///
/// A split state costs its entry in `copy_costs`. Any other costs the `visit_costs` of the states
/// on its chain, as far as its base and without it (the tighter bound of the paper's footnote 25).
pub(super) fn optimal(
    machine: &Machine,
    forest: &Forest,
    visit_costs: &[u64],
    copy_costs: &[u32],
    control: &Control,
) -> Result<Vec<bool>> {
    check_size(machine, forest, control)?;
    // The farther away the base, the more a split saves. So the choice at a state is one number: it
    // is split where the depth of its base is below its threshold.
    let mut thresholds = vec![0; machine.state_count()];
    // By state and then by the depth of the base: the least cost of its children's subtrees.
    let mut costs_below = vec![Vec::<u64>::new(); machine.state_count()];
    for &state in forest.depth_first().iter().rev() {
        control.check()?;
        let Some(fallback) = machine.fallback(state) else { continue };
        let depth = forest.depth(state);
        let below = std::mem::take(&mut costs_below[state.index()]);
        let below = |base_depth: usize| below.get(base_depth).copied().unwrap_or(0);
        let if_split = u64::from(copy_costs[state.index()]) + below(depth);
        let with_siblings = &mut costs_below[fallback.index()];
        with_siblings.resize(depth, 0);
        let chain = std::iter::successors(Some(state), |&state| machine.fallback(state));
        let mut visits_from_base = 0;
        for (base_depth, passed) in (0..depth).rev().zip(chain) {
            visits_from_base += visit_costs[passed.index()];
            let if_kept = visits_from_base + below(base_depth);
            if if_split < if_kept {
                thresholds[state.index()] = thresholds[state.index()].max(base_depth + 1);
            }
            with_siblings[base_depth] += if_split.min(if_kept);
        }
    }
    Ok(decide(machine, forest, &thresholds))
}

/// The work is one step for each state and each state on its chain.
fn check_size(machine: &Machine, forest: &Forest, control: &Control) -> Result<()> {
    let pairs: u64 = machine.states().map(|state| forest.depth(state) as u64).sum();
    let most = control.limits().entries;
    if pairs > most {
        return Err(Error::limit(format!(
            "static splitting weighs {} pairs of states, and the limit is {} (limits.entries); \
             split dynamically",
            grouped(pairs),
            grouped(most)
        )));
    }
    Ok(())
}

/// Applies the thresholds from the roots down, when each state's base is known.
fn decide(machine: &Machine, forest: &Forest, thresholds: &[usize]) -> Vec<bool> {
    let mut splits = vec![false; thresholds.len()];
    let mut base_depths = vec![0; thresholds.len()];
    for &state in forest.depth_first() {
        let Some(fallback) = machine.fallback(state) else { continue };
        let inherited = base_depths[fallback.index()];
        let is_split = inherited < thresholds[state.index()];
        splits[state.index()] = is_split;
        base_depths[state.index()] = if is_split { forest.depth(state) } else { inherited };
    }
    splits
}
