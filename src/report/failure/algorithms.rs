//! The order of states and components, and the algorithms at work.

use crate::algorithm::failure::{self, Action, Calls, Condensation, Options};
use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::semiring::Kind;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, StateId};
use crate::report::{Anchor, Cell, Table};
use std::sync::Arc;

/// `position state component visits leaves split`: the states in reverse topological order, with Algorithm 6's calls
/// of Visit and Leave on each, and whether it splits there.
///
/// A cyclic machine's states come in the order of their [`components`], and the last three columns are empty.
pub fn order(machine: &Machine, options: &Options, control: &Control) -> Result<Table> {
    let Condensation { states, component, .. } = Condensation::new(machine, control)?;
    let applies = !machine.is_multiset() && !has_cycle(machine, control)?;
    let mut calls = applies.then(|| Calls::new(machine, options, control)).transpose()?;
    let states = Arc::new(calls.as_mut().map_or(states, |calls| std::mem::take(&mut calls.order)));
    let data = (states.clone(), Arc::new(calls));
    let count = |table: Table, name, cell: fn(&Calls, usize) -> Cell| {
        table.column_of(name, &data, move |(states, calls), row| {
            Option::as_ref(calls).map(|c| cell(c, states[row].index()))
        })
    };
    let table = Table::new(states.len())
        .column("position", |row| row + 1)
        .column_of("state", &(machine.clone(), states.clone()), |(machine, states), row| {
            machine.state_name(states[row])
        })
        .column_of("component", &states, move |states, row| component[states[row].index()] + 1);
    let table = count(table, "visits", |calls, state| calls.visits[state].into());
    let table = count(table, "leaves", |calls, state| calls.leaves[state].into());
    let table = count(table, "split", |calls, state| calls.splits[state].into());
    Ok(table.anchored(move |row| Some(Anchor::State(states[row]))))
}

/// `component size radius states`: the strongly connected components, each after all that it leads to.
///
/// They are those of the failure expansion, without arcs of weight zero. Where finding some radius would take
/// too long it is empty, and the columns `radius_low` and `radius_high` hold its bounds.
pub fn components(machine: &Machine, control: &Control) -> Result<Table> {
    let (found, radii) = Condensation::with_radii(machine, control)?;
    let (found, radii) = (Arc::new(found), Arc::new(radii));
    let mut table = Table::new(found.count())
        .column("component", |row| row + 1)
        .column_of("size", &found, |found, row| found.members(row).len())
        .column_of("radius", &radii, |radii, row| {
            radii.get(&row).map_or(Some(Wide::ZERO), |radius| radius.value())
        });
    if radii.values().any(|radius| radius.value().is_none()) {
        table = table
            .column_of("radius_low", &radii, |radii, row| radii.get(&row).map(|radius| radius.low))
            .column_of("radius_high", &radii, |radii, row| {
                radii.get(&row).map(|radius| radius.high)
            });
    }
    Ok(table
        .column_of("states", &(machine.clone(), found.clone()), |(machine, found), row| {
            a_few(machine, found.members(row))
        })
        .anchored(move |row| Some(Anchor::State(found.members(row)[0]))))
}

fn a_few(machine: &Machine, states: &[StateId]) -> String {
    const SHOWN: usize = 6;
    let names = states.iter().take(SHOWN).map(|&state| machine.state_name(state));
    names.chain((states.len() > SHOWN).then(|| "…".to_owned())).collect::<Vec<_>>().join(", ")
}

/// `step action state aggregator value`: what Algorithm 6 does on an acyclic machine, with steps numbered from 0.
///
/// `action` is `visit`, `leave`, `split` or `finish`. An aggregator is named by the state at which it was made.
/// `value` is its sum after the step, or the backward value of a state that is finished.
pub fn steps(machine: &Machine, options: &Options, control: &Control) -> Result<Table> {
    let steps = Arc::new(failure::trace(machine, options, control)?);
    let both = (machine.clone(), steps.clone());
    Ok(Table::new(steps.len())
        .column("step", |row| row)
        .column_of("action", &steps, |steps, row| match steps[row].0.action {
            Action::Visit => "visit",
            Action::Leave => "leave",
            Action::Split => "split",
            Action::Finish => "finish",
        })
        .column_of("state", &both, |(machine, steps), row| machine.state_name(steps[row].0.state))
        .column_of("aggregator", &both, |(machine, steps), row| {
            machine.state_name(steps[row].0.base)
        })
        .column_of("value", &steps, |steps, row| steps[row].1)
        .anchored(move |row| Some(Anchor::State(steps[row].0.state))))
}

/// `symbol value from`: what the aggregator in use holds after one of the [`steps`], and which state set each value.
pub fn aggregator(
    machine: &Machine,
    options: &Options,
    step: usize,
    control: &Control,
) -> Result<Table> {
    let entries = Arc::new(failure::contents(machine, options, step, control)?);
    let both = (machine.clone(), entries.clone());
    Ok(Table::new(entries.len())
        .column_of("symbol", &both, |(machine, entries), row| {
            machine.symbols().name(entries[row].label).to_owned()
        })
        .column_of("value", &entries, |entries, row| entries[row].value)
        .column_of("from", &both, |(machine, entries), row| machine.state_name(entries[row].origin))
        .anchored(move |row| Some(Anchor::State(entries[row].origin))))
}

/// `algorithm order split z error operations seconds note`: every algorithm run on the machine.
///
/// `operations` counts ⊕, ⊗, ⊖ and divisions. `note` names Algorithm 6's aggregator, says what `auto` chose,
/// or says why there is no result.
pub fn comparison(machine: &Machine, semiring: Kind, control: &Control) -> Result<Table> {
    let rows =
        failure::compare(machine, semiring, control)?.into_iter().map(|(options, outcome)| {
            let (aggregator, trial) = (options.algorithm.aggregator(), outcome.as_ref().ok());
            let note = match &outcome {
                Ok(trial) if trial.operations.is_none() => Some(trial.total.method.as_str()),
                Ok(_) => aggregator,
                Err(error) => Some(error.cause()),
            };
            vec![
                options.algorithm.name().into(),
                aggregator.map(|_| options.order.name()).into(),
                aggregator.map(|_| options.split.name()).into(),
                trial.map(|trial| trial.total.z).into(),
                trial.map(|trial| trial.total.error).into(),
                trial.and_then(|trial| trial.operations).into(),
                trial.map(|trial| trial.time.as_secs_f64()).into(),
                note.into(),
            ]
        });
    Ok(Table::from_rows(
        &["algorithm", "order", "split", "z", "error", "operations", "seconds", "note"],
        rows.collect(),
    ))
}
