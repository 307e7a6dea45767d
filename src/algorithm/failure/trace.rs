//! Algorithm 6 laid open: its calls, its steps, and what an aggregator holds after one.
//!
//! The values come from the Fenwick tree whichever aggregator the options name, so none of them has
//! lost digits to a subtraction.

use super::aggregator::{Aggregator, Fenwick};
use super::backward::{Backward, runs};
use super::general::General;
use super::options::Options;
use super::schedule::{Action, Follower, Schedule, Step};
use crate::algorithm::semiring::{Numeric, in_semiring};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId};
use std::ops::ControlFlow;

/// What Algorithm 6 does to each state.
pub(crate) struct Calls {
    /// The order in which it finishes them.
    pub order: Vec<StateId>,
    /// By state. A split counts as a Visit.
    pub visits: Vec<u32>,
    pub leaves: Vec<u32>,
    pub splits: Vec<bool>,
}

impl Calls {
    pub fn new(machine: &Machine, options: &Options, control: &Control) -> Result<Self> {
        let schedule = Schedule::new(machine, options, control)?;
        let mut visits = vec![0; machine.state_count()];
        let mut leaves = vec![0; machine.state_count()];
        let mut splits = vec![false; machine.state_count()];
        schedule.follow(&mut |Step { action, state, .. }| {
            visits[state.index()] += u32::from(matches!(action, Action::Visit | Action::Split));
            leaves[state.index()] += u32::from(action == Action::Leave);
            splits[state.index()] |= action == Action::Split;
            ControlFlow::Continue(())
        })?;
        Ok(Self { order: schedule.order, visits, leaves, splits })
    }
}

/// A step that was taken.
pub(crate) struct Traced {
    pub step: Step,
    /// The aggregator's sum after it, or the backward value of the state that it finishes.
    pub value: Wide,
}

/// A [`Traced`] takes as much memory as this many numbers.
const ENTRIES_PER_STEP: u64 = 4;

/// Every step.
pub(crate) fn trace(
    machine: &Machine,
    options: &Options,
    control: &Control,
) -> Result<Vec<Traced>> {
    let schedule = Schedule::new(machine, options, control)?;
    let mut steps = Vec::with_capacity(count_steps(&schedule, control)?);
    in_semiring!(options.semiring, S => {
        watch::<S>(machine, &schedule, control, |step, aggregator, backward| {
            let value = match step.action {
                Action::Finish => backward[step.state.index()],
                _ => aggregator.sum(),
            };
            steps.push(Traced { step, value: value.to_weight() });
            ControlFlow::Continue(())
        })
    })?;
    Ok(steps)
}

/// The number of steps. Fails where they are too many to keep.
fn count_steps(schedule: &Schedule, control: &Control) -> Result<usize> {
    let most = control.limits().entries / ENTRIES_PER_STEP;
    let mut count = 0;
    schedule.follow(&mut |_| {
        count += 1;
        if count <= most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    if count > most {
        return Err(Error::limit(format!(
            "there are over {} steps (a quarter of limits.entries); splitting saves some",
            grouped(most)
        )));
    }
    Ok(count as usize)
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
    let mut taken = 0;
    let mut found: Option<(Step, Vec<Wide>)> = None;
    in_semiring!(options.semiring, S => {
        watch::<S>(machine, &schedule, control, |step, aggregator, _| {
            if taken < wanted {
                taken += 1;
                return ControlFlow::Continue(());
            }
            let values = aggregator.values(schedule.slots.width(step.base));
            found = Some((step, values.iter().map(S::to_weight).collect()));
            ControlFlow::Break(())
        })
    })?;
    let Some((step, values)) = found else {
        return Err(Error::input(format!(
            "there is no step {wanted}: there are {}, numbered from 0",
            grouped(taken)
        )));
    };
    // A slot knows neither its symbol nor who set it. The nearest state on the chain that uses it
    // did.
    let mut entries = Vec::new();
    let mut is_named = vec![false; values.len()];
    for (origin, _) in machine.failure_chain(step.top(machine)) {
        for edges in runs(machine, origin) {
            let slot = schedule.slots.of(edges.start) as usize;
            if !is_named[slot] {
                is_named[slot] = true;
                let label = machine.inputs()[edges.start];
                entries.push(Entry { label, value: values[slot], origin });
            }
        }
    }
    entries.sort_unstable_by_key(|entry| entry.label);
    Ok(entries)
}

/// Runs Algorithm 6 for as long as `look` says. After each step it sees the aggregator that took
/// the step, and the backward values so far.
fn watch<S: Numeric>(
    machine: &Machine,
    schedule: &Schedule,
    control: &Control,
    look: impl FnMut(Step, &Fenwick<S>, &[S]) -> ControlFlow<()>,
) -> Result<()> {
    let weight = |param| S::from_weight(machine.weight(param));
    let mut backward = Backward::new(machine, weight, control)?;
    schedule.follow(&mut Watched { run: General::new(&mut backward, schedule), look })
}

struct Watched<G, L> {
    run: G,
    look: L,
}

impl<S, W, L> Follower for Watched<General<'_, '_, S, W, Fenwick<S>>, L>
where
    S: Numeric,
    W: Fn(ParamId) -> S,
    L: FnMut(Step, &Fenwick<S>, &[S]) -> ControlFlow<()>,
{
    fn step(&mut self, step: Step) -> Result<ControlFlow<()>> {
        self.run.take(step)?;
        Ok(match self.run.aggregator(step.base) {
            Some(aggregator) => (self.look)(step, aggregator, &self.run.backward.values),
            None => ControlFlow::Break(()),
        })
    }

    fn release(&mut self, base: StateId) {
        self.run.release(base);
    }
}
