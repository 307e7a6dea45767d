//! The order of states and components, and the algorithms at work.

use crate::algorithm::failure::{self, Attempt, Calls, Condensation, Options};
use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::linear::Radius;
use crate::algorithm::semiring::Kind;
use crate::base::text::rounded;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, StateId};
use crate::report::{Anchor, Cell, Table};
use std::sync::Arc;

/// The states that stand for a component by name.
const STATES_NAMED: usize = 6;
/// The digits of an estimate of error, and of a time. Any more would be noise.
const ERROR_DIGITS: usize = 2;
const TIME_DIGITS: usize = 3;

/// `value` with zeros after its first `digits` digits, so that no form of table can show more.
fn to_digits(value: impl Into<Wide>, digits: usize) -> Wide {
    let value = value.into();
    rounded(value, digits).parse().unwrap_or(value)
}

/// The states in the order of the table `order`.
struct Ordered {
    machine: Machine,
    states: Vec<StateId>,
    /// By state, the number of its component from 0.
    component: Vec<u32>,
    /// None where Algorithm 6 does not apply.
    calls: Option<Calls>,
}

/// `position state component visits leaves split`: the states in reverse topological order, with
/// [Algorithm 6](crate::algorithm::failure)'s calls of Visit and Leave on each, and whether it
/// splits there.
///
/// A cyclic machine's states come in the order of their [`components`], and the last three columns
/// are empty.
pub fn order(machine: &Machine, options: &Options, control: &Control) -> Result<Table> {
    let Condensation { states, component, .. } = Condensation::new(machine, control)?;
    let applies = !machine.is_multiset() && !has_cycle(machine, control)?;
    let calls = applies.then(|| Calls::new(machine, options, control)).transpose()?;
    let states = calls.as_ref().map_or(states, |calls| calls.order.clone());
    let data = Arc::new(Ordered { machine: machine.clone(), states, component, calls });
    let of_calls = |cell: fn(&Calls, usize) -> Cell| {
        move |data: &Arc<Ordered>, row: usize| {
            data.calls.as_ref().map(|calls| cell(calls, data.states[row].index()))
        }
    };
    Ok(Table::new(data.states.len())
        .column("position", |row| row + 1)
        .column_of("state", &data, |data, row| data.machine.state_name(data.states[row]))
        .column_of("component", &data, |data, row| data.component[data.states[row].index()] + 1)
        .column_of("visits", &data, of_calls(|calls, state| calls.visits[state].into()))
        .column_of("leaves", &data, of_calls(|calls, state| calls.leaves[state].into()))
        .column_of("split", &data, of_calls(|calls, state| calls.splits[state].into()))
        .anchored(move |row| Some(Anchor::State(data.states[row]))))
}

/// `component size radius states`: the strongly connected components, each after all that it leads
/// to.
///
/// They are those of the failure expansion, without arcs of weight zero. A radius has the digits on
/// which its bounds agree. Where finding six would take too long it is empty, and the columns
/// `radius_low` and `radius_high` hold the bounds.
pub fn components(machine: &Machine, control: &Control) -> Result<Table> {
    let (found, radii) = Condensation::with_radii(machine, control)?;
    let found = Arc::new(found);
    let radii = Arc::new(radii);
    let mut table = Table::new(found.count())
        .column("component", |row| row + 1)
        .column_of("size", &found, |found, row| found.members(row).len())
        .column_of("radius", &radii, |radii, row| {
            radii.get(&row).map_or(Some(Wide::ZERO), certain)
        });
    if radii.values().any(|radius| radius.value().is_none()) {
        table = table
            .column_of("radius_low", &radii, |radii, row| radii.get(&row).map(|it| it.low))
            .column_of("radius_high", &radii, |radii, row| radii.get(&row).map(|it| it.high));
    }
    let machine = machine.clone();
    Ok(table
        .column_of("states", &found, move |found, row| a_few(&machine, found.members(row)))
        .anchored(move |row| Some(Anchor::State(found.members(row)[0]))))
}

/// The radius, to as many digits as its bounds allow.
fn certain(radius: &Radius) -> Option<Wide> {
    let value = radius.value()?;
    let spread = ((radius.high - radius.low) / value).to_f64().max(f64::EPSILON);
    Some(to_digits(value, -spread.log10() as usize))
}

fn a_few(machine: &Machine, states: &[StateId]) -> String {
    let mut names: Vec<String> =
        states.iter().take(STATES_NAMED).map(|&state| machine.state_name(state)).collect();
    if states.len() > STATES_NAMED {
        names.push("…".to_owned());
    }
    names.join(", ")
}

/// `step action state aggregator value`: what [Algorithm 6](crate::algorithm::failure) does on an
/// acyclic machine, with steps numbered from 0.
///
/// `action` is `visit`, `leave`, `split` or `finish`. An aggregator is named by the state at which
/// it was made. `value` is its sum after the step, or the backward value of a state that is
/// finished.
pub fn steps(machine: &Machine, options: &Options, control: &Control) -> Result<Table> {
    let trace = Arc::new(failure::trace(machine, options, control)?);
    let named = (machine.clone(), trace.clone());
    Ok(Table::new(trace.len())
        .column("step", |row| row)
        .column_of("action", &trace, |trace, row| trace[row].step.action.name())
        .column_of("state", &named, |(machine, trace), row| {
            machine.state_name(trace[row].step.state)
        })
        .column_of("aggregator", &named, |(machine, trace), row| {
            machine.state_name(trace[row].step.base)
        })
        .column_of("value", &trace, |trace, row| trace[row].value)
        .anchored(move |row| Some(Anchor::State(trace[row].step.state))))
}

/// `symbol value from`: what the aggregator in use holds after one of the [`steps`], and which
/// state set each value.
pub fn aggregator(
    machine: &Machine,
    options: &Options,
    step: usize,
    control: &Control,
) -> Result<Table> {
    let entries = Arc::new(failure::contents(machine, options, step, control)?);
    let named = (machine.clone(), entries.clone());
    Ok(Table::new(entries.len())
        .column_of("symbol", &named, |(machine, entries), row| {
            machine.symbols().name(entries[row].label).to_owned()
        })
        .column_of("value", &entries, |entries, row| entries[row].value)
        .column_of("from", &named, |(machine, entries), row| {
            machine.state_name(entries[row].origin)
        })
        .anchored(move |row| Some(Anchor::State(entries[row].origin))))
}

/// `algorithm order split z error operations seconds note`: every algorithm run on the machine.
///
/// `operations` counts ⊕, ⊗, ⊖ and divisions. `note` names Algorithm 6's aggregator, says what
/// `auto` chose, or says why there is no result.
pub fn comparison(machine: &Machine, semiring: Kind, control: &Control) -> Result<Table> {
    let columns = ["algorithm", "order", "split", "z", "error", "operations", "seconds", "note"];
    let attempts = failure::compare(machine, semiring, control)?;
    Ok(Table::from_rows(&columns, attempts.iter().map(comparison_row).collect()))
}

fn comparison_row(Attempt { options, outcome }: &Attempt) -> Vec<Cell> {
    let aggregator = options.algorithm.aggregator();
    let run = outcome.as_ref().ok();
    let note = match outcome {
        Ok(run) if run.operations.is_none() => Some(run.total.method.as_str()),
        Ok(_) => aggregator,
        Err(error) => Some(error.cause()),
    };
    vec![
        options.algorithm.name().into(),
        aggregator.map(|_| options.order.name()).into(),
        aggregator.map(|_| options.split.name()).into(),
        run.map(|run| run.total.z).into(),
        run.map(|run| to_digits(run.total.error, ERROR_DIGITS)).into(),
        run.and_then(|run| run.operations).into(),
        run.map(|run| to_digits(run.time.as_secs_f64(), TIME_DIGITS)).into(),
        note.into(),
    ]
}
