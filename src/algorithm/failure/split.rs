//! Optimal static splitting of failure trees (App. E).

use super::Forest;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::Machine;

/// Whether to split at each state, so as to minimise the cost of Algorithm 6 in the worst order.
///
/// A split state costs its `copies`. Any other costs the `visits` of the states on its chain, as far as the
/// first root or split state and without it (the tighter bound of the paper's footnote 25).
pub(super) fn optimal(
    machine: &Machine,
    forest: &Forest,
    visits: &[u64],
    copies: &[u32],
    control: &Control,
) -> Result<Vec<bool>> {
    let (pairs, most) = (
        machine.states().map(|state| forest.depth(state) as u64).sum::<u64>(),
        control.limits().entries,
    );
    if pairs > most {
        let (pairs, most) = (grouped(pairs), grouped(most));
        return Err(Error::limit(format!(
            "static splitting weighs {pairs} pairs of states, and the limit is {most} (limits.entries); split dynamically"
        )));
    }
    // The farther away the base, the more a split saves. So the choice at a state is one number: it is split
    // where the depth of its base is below its threshold.
    let mut thresholds = vec![0; machine.state_count()];
    // For each state, by the depth of the base: the least cost of its children's subtrees.
    let mut below = vec![Vec::<u64>::new(); machine.state_count()];
    for &state in forest.depth_first().iter().rev() {
        control.check()?;
        let (children, depth) = (std::mem::take(&mut below[state.index()]), forest.depth(state));
        let Some(fallback) = machine.fallback(state) else { continue };
        let children = |base: usize| children.get(base).copied().unwrap_or(0);
        let (if_split, sums) =
            (u64::from(copies[state.index()]) + children(depth), &mut below[fallback.index()]);
        sums.resize(depth, 0);
        let mut climb = 0;
        for (base, passed) in
            (0..depth).rev().zip(std::iter::successors(Some(state), |&at| machine.fallback(at)))
        {
            climb += visits[passed.index()];
            let if_kept = climb + children(base);
            if if_split < if_kept {
                thresholds[state.index()] = thresholds[state.index()].max(base + 1);
            }
            sums[base] += if_split.min(if_kept);
        }
    }
    Ok(decide(machine, forest, &thresholds))
}

fn decide(machine: &Machine, forest: &Forest, thresholds: &[usize]) -> Vec<bool> {
    let (mut splits, mut bases) = (vec![false; thresholds.len()], vec![0; thresholds.len()]);
    for &state in forest.depth_first() {
        if let Some(base) = machine.fallback(state).map(|fallback| bases[fallback.index()]) {
            splits[state.index()] = base < thresholds[state.index()];
            bases[state.index()] = if splits[state.index()] { forest.depth(state) } else { base };
        }
    }
    splits
}
