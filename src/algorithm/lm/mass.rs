//! The mass of a state: the weight of all that can happen next in it, inherited arcs included.

use super::descent::{Descent, sum, whole_forest};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, StateId};

/// States between two progress reports.
const REPORT_EVERY: usize = 256;

/// Visits the states of `order` in turn, reporting progress, until the work is cancelled.
pub(super) fn for_each_state(
    order: &[StateId],
    stage: &'static str,
    control: &Control,
    mut visit: impl FnMut(StateId) -> Result<()>,
) -> Result<()> {
    for (done, &state) in order.iter().enumerate() {
        if done % REPORT_EVERY == 0 {
            control.report(stage, done as f64 / order.len() as f64)?;
        }
        visit(state)?;
    }
    Ok(())
}

/// The mass of a state, given its [rest](Descent::rest).
pub(super) fn mass(machine: &Machine, state: StateId, rest: Wide) -> Wide {
    sum(machine, machine.edges(state)) + machine.failure_weight(state) * rest
}

/// Each state's mass.
pub(super) fn masses(machine: &Machine, control: &Control) -> Result<WideVec> {
    let mut descent = Descent::new(machine);
    let mut masses = WideVec::zeros(machine.state_count());
    for_each_state(&whole_forest(machine), "summing", control, |state| {
        masses.set(state.index(), mass(machine, state, descent.rest(machine, state)));
        Ok(())
    })?;
    Ok(masses)
}

/// How far a sum is from one.
pub(super) fn distance_from_one(sum: Wide) -> f64 {
    (sum - Wide::ONE).abs().to_f64()
}
