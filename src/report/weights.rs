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
    let failure = machine.failure(state).map(|(_, param)| param);
    let edges = machine.edges(state).map(ParamId::new);
    let params = edges.chain(failure).chain(machine.start_param(state)).collect();
    if let Some(solution) = solution {
        solution.gradient();
    }
    let listed = Arc::new(Listed { machine: machine.clone(), solution: solution.cloned(), params });
    Table::new(listed.params.len())
        .column_of("label", &listed, |listed, row| listed.label(row))
        .column_of("target", &listed, |listed, row| listed.target(row))
        .column_of("weight", &listed, |listed, row| listed.machine.weight(listed.params[row]))
        .column_of("count", &listed, |listed, row| {
            listed.solution.as_ref().map(|solution| solution.count(listed.params[row]))
        })
        .column_of("param", &listed, |listed, row| listed.machine.param_name(listed.params[row]))
        .anchored(move |row| Some(Anchor::Param(listed.params[row])))
}

/// The weights of one state, a row each.
struct Listed {
    machine: Machine,
    solution: Option<Solution>,
    params: Vec<ParamId>,
}

impl Listed {
    fn label(&self, row: usize) -> String {
        match self.machine.place(self.params[row]) {
            Place::Arc(_, arc) => self.machine.edge_label(arc.param.index()),
            Place::Failure(_) => "(failure)".to_owned(),
            Place::Final(_) => "(final)".to_owned(),
            Place::Start(_) | Place::Expression(_) => "(start)".to_owned(),
        }
    }

    fn target(&self, row: usize) -> Option<String> {
        let target = match self.machine.place(self.params[row]) {
            Place::Arc(_, arc) => arc.target,
            Place::Failure(state) => self.machine.fallback(state)?,
            _ => return None,
        };
        Some(self.machine.state_name(target))
    }
}
