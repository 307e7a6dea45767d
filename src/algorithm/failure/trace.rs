//! Algorithm 6 laid open: its calls, its steps, and what an aggregator holds after one.
//!
//! The values come from the Fenwick tree whichever aggregator the options name, so none has cancelled.

use super::Options;
use super::aggregator::{Aggregator, Fenwick};
use super::backward::{Backward, runs};
use super::general::General;
use super::options::in_semiring;
use super::schedule::{Action, Follower, Schedule, Step};
use crate::algorithm::semiring::Numeric;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId};

/// The order of the states, and by state how often Algorithm 6 visits and leaves it, and whether it splits there.
pub(crate) struct Calls {
    pub order: Vec<StateId>,
    pub visits: Vec<u32>,
    pub leaves: Vec<u32>,
    pub splits: Vec<bool>,
}

impl Calls {
    pub fn new(machine: &Machine, options: &Options, control: &Control) -> Result<Self> {
        let (schedule, states) = (Schedule::new(machine, options, control)?, machine.state_count());
        let (mut visits, mut leaves, mut splits) =
            (vec![0; states], vec![0; states], vec![false; states]);
        schedule.follow(&mut |Step { action, state, .. }| {
            visits[state.index()] += u32::from(matches!(action, Action::Visit | Action::Split));
            leaves[state.index()] += u32::from(action == Action::Leave);
            splits[state.index()] |= action == Action::Split;
            Ok(true)
        })?;
        Ok(Self { order: schedule.order, visits, leaves, splits })
    }
}

/// Every step, with the aggregator's sum after it, or the backward value of a state that it finishes.
pub(crate) fn trace(
    machine: &Machine,
    options: &Options,
    control: &Control,
) -> Result<Vec<(Step, Wide)>> {
    let schedule = Schedule::new(machine, options, control)?;
    // A row is as large as four numbers.
    let (mut count, most) = (0, control.limits().entries / 4);
    schedule.follow(&mut |_| {
        count += 1;
        Ok(count <= most)
    })?;
    if count > most {
        let most = grouped(most);
        return Err(Error::limit(format!(
            "there are over {most} steps (a quarter of limits.entries); splitting saves some"
        )));
    }
    let mut steps = Vec::with_capacity(count as usize);
    in_semiring!(options.semiring, S => watch::<S>(machine, &schedule, control, |step, aggregator, values| {
        let value = if step.action == Action::Finish { values[step.state.index()] } else { aggregator.sum() };
        steps.push((step, value.to_weight()));
        true
    }))?;
    Ok(steps)
}

/// A symbol in an aggregator.
pub(crate) struct Entry {
    pub label: Label,
    pub value: Wide,
    /// The state whose Visit set it.
    pub origin: StateId,
}

/// What the aggregator in use holds after step number `wanted`, from 0, sorted by label.
pub(crate) fn contents(
    machine: &Machine,
    options: &Options,
    wanted: usize,
    control: &Control,
) -> Result<Vec<Entry>> {
    let schedule = Schedule::new(machine, options, control)?;
    let (mut taken, mut found) = (0, None);
    in_semiring!(options.semiring, S => watch::<S>(machine, &schedule, control, |step, aggregator, _| {
        if taken == wanted {
            let values = aggregator.values(schedule.widths[step.base.index()] as usize);
            found = Some((step, values.iter().map(S::to_weight).collect::<Vec<_>>()));
        }
        taken += 1;
        found.is_none()
    }))?;
    let missing = || {
        Error::input(format!(
            "there is no step {wanted}: there are {}, numbered from 0",
            grouped(taken)
        ))
    };
    let (step, values) = found.ok_or_else(missing)?;
    let (mut entries, mut seen) = (Vec::new(), vec![false; values.len()]);
    for (origin, _) in
        machine.failure_chain(step.state).skip(usize::from(step.action == Action::Leave))
    {
        for edge in runs(machine, origin).map(|edges| edges.start) {
            let slot = schedule.slots[edge] as usize;
            if !std::mem::replace(&mut seen[slot], true) {
                entries.push(Entry { label: machine.inputs()[edge], value: values[slot], origin });
            }
        }
    }
    entries.sort_unstable_by_key(|entry| entry.label);
    Ok(entries)
}

/// Runs Algorithm 6, showing `look` each step with the aggregator and the backward values after it, while it says so.
fn watch<S: Numeric>(
    machine: &Machine,
    schedule: &Schedule,
    control: &Control,
    look: impl FnMut(Step, &Fenwick<S>, &[S]) -> bool,
) -> Result<()> {
    let mut backward =
        Backward::new(machine, |param| S::from_weight(machine.weight(param)), control)?;
    schedule.follow(&mut Watched(General::new(&mut backward, schedule), look))
}

struct Watched<G, L>(G, L);

impl<S, W, L> Follower for Watched<General<'_, '_, S, W, Fenwick<S>>, L>
where
    S: Numeric,
    W: Fn(ParamId) -> S,
    L: FnMut(Step, &Fenwick<S>, &[S]) -> bool,
{
    fn step(&mut self, step: Step) -> Result<bool> {
        let Self(run, look) = self;
        run.step(step)?;
        Ok(run
            .aggregator(step.base)
            .is_some_and(|aggregator| look(step, aggregator, &run.backward.values)))
    }

    fn release(&mut self, base: StateId) {
        self.0.release(base);
    }
}
