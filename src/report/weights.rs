//! The tables of a solved machine's states and weights.

use super::{Anchor, Cell, Table};
use crate::algorithm::{Solution, Total};
use crate::machine::{Machine, ParamId, Place, StateId};
use std::sync::Arc;

/// One row: `status z log_z method error`, and `radius component` where Z diverges.
pub fn total(machine: &Machine, total: &Total) -> Table {
    let mut fields = vec![
        ("status", total.status().to_string().into()),
        ("z", total.z.into()),
        ("log_z", total.z.ln().into()),
        ("method", total.method.as_str().into()),
        ("error", total.error.into()),
    ];
    if let Some(divergence) = &total.divergence {
        fields.push(("radius", divergence.radius.into()));
        fields.push(("component", divergence.component(machine).into()));
        fields.extend(divergence.radius_is_bound.then_some(("radius_is_bound", Cell::Bool(true))));
    }
    Table::record(fields)
}

/// A row for each state, with its name in `state`.
pub(crate) fn state_rows(machine: &Machine) -> Table {
    let mut table =
        Table::new(machine.state_count())
            .column_of("state", machine, |machine, row| machine.state_name(StateId::new(row)));
    if machine.is_backoff_automaton() {
        table = table
            .column_of("history", machine, |machine, row| machine.state_history(StateId::new(row)));
    }
    table.anchored(|row| Some(Anchor::State(StateId::new(row))))
}

/// A row for each parameter, with its name in `param`; and the parameter of each row.
pub(crate) fn param_rows(
    machine: &Machine,
) -> (Table, impl Fn(usize) -> ParamId + Copy + Send + Sync + use<>) {
    let first = machine.param_range().start;
    let param = move |row| ParamId::new(first + row);
    let table = Table::new(machine.params().len())
        .column_of("param", machine, move |machine, row| machine.param_name(param(row)))
        .anchored(move |row| Some(Anchor::Param(param(row))));
    (table, param)
}

/// `param weight`, which needs no solve.
pub(crate) fn weights(machine: &Machine) -> Table {
    let (table, param) = param_rows(machine);
    table.column_of("weight", machine, move |machine, row| machine.weight(param(row)))
}

/// `state forward backward visits`, with `history` after `state` for a backoff automaton.
pub fn states(solution: &Solution) -> Table {
    solution.forward_weights();
    state_rows(solution.machine())
        .column_of("forward", solution, |solution, row| solution.forward(StateId::new(row)))
        .column_of("backward", solution, |solution, row| solution.backward(StateId::new(row)))
        .column_of("visits", solution, |solution, row| solution.visits(StateId::new(row)))
}

/// `param weight dz count`.
pub fn gradient(solution: &Solution) -> Table {
    solution.gradient();
    let (_, param) = param_rows(solution.machine());
    weights(solution.machine())
        .column_of("dz", solution, move |solution, row| solution.dz(param(row)))
        .column_of("count", solution, move |solution, row| solution.count(param(row)))
}

/// `label target weight count param`: every weight that one state lists. `count` needs a solution.
pub fn arcs(machine: &Machine, solution: Option<&Solution>, state: StateId) -> Table {
    let others = [machine.failure(state).map(|failure| failure.1), machine.start_param(state)];
    let params: Arc<Vec<ParamId>> = Arc::new(
        machine.edges(state).map(ParamId::new).chain(others.into_iter().flatten()).collect(),
    );
    let data = (machine.clone(), params.clone());
    let label = |(machine, params): &(Machine, Arc<Vec<ParamId>>), row: usize| match machine
        .place(params[row])
    {
        Place::Arc(..) => machine.edge_label(params[row].index()),
        Place::Failure(_) => "(failure)".to_owned(),
        Place::Final(_) => "(final)".to_owned(),
        _ => "(start)".to_owned(),
    };
    let target = move |(machine, params): &(Machine, Arc<Vec<ParamId>>), row: usize| match machine
        .place(params[row])
    {
        Place::Arc(_, arc) => Some(machine.state_name(arc.target)),
        Place::Failure(_) => machine.fallback(state).map(|fallback| machine.state_name(fallback)),
        _ => None,
    };
    let solution = solution.inspect(|solution| _ = solution.gradient()).cloned();
    Table::new(params.len())
        .column_of("label", &data, label)
        .column_of("target", &data, target)
        .column_of("weight", &data, |(machine, params), row| machine.weight(params[row]))
        .column_of("count", &params, move |params, row| {
            solution.as_ref().map(|solution| solution.count(params[row]))
        })
        .column_of("param", &data, |(machine, params), row| machine.param_name(params[row]))
        .anchored(move |row| Some(Anchor::Param(params[row])))
}
