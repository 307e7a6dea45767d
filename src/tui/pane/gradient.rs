//! The Gradient pane: a row for every weight, one for every state, and what moved most.

use super::moved;
use crate::algorithm::{Divergence, Solution};
use crate::base::{Control, Result};
use crate::machine::{Machine, Place, StateId};
use crate::report::{self, Anchor, Table};
use crate::tui::action::Action;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::solving::Context;
use crate::tui::view::{Changes, Pane, View};

pub(super) static PANE: Pane = Pane {
    name: "Gradient",
    short: "Grad",
    action: Action::Gradient,
    opens_on: |_| 0,
    views: &[WEIGHTS, STATES, moved::VIEW, super::disagreement::VIEW],
};

pub(in crate::tui) const WEIGHTS: View = View {
    name: "weights",
    id: "gradient",
    about: "dz is ∂Z/∂w, how fast Z moves with each weight. count is w·dz/Z, the expected number \
            of times that a path uses it; beside costs it is called the posterior.",
    empty: "This machine has no weights.",
    request: |_| Request::new(Needs::SolutionIfAny, (), weights),
    keys: &[
        (Action::Edit, "edit"),
        (Action::Raise, "nudge"),
        (Action::Undo, "undo"),
        (Action::Sort, "sort"),
        (Action::Find, "find"),
        (Action::Filter, "filter"),
        (Action::Export, "export"),
        (Action::Mark, "mark"),
    ],
    sort: Some("count"),
    bar: Some("count"),
    fixed_rows: true,
    changes: Some(Changes { names: &["param"], any_shape: true }),
    in_costs: true,
    ..View::TABLE
};

const STATES: View = View {
    name: "states",
    id: "states",
    about: "forward sums the ways into a state, and backward the ways from it to the end. visits \
            is their product over Z, the expected number of times that a path is there.",
    empty: "This machine has no states.",
    request: |_| Request::new(Needs::SolutionIfAny, (), states),
    sort: Some("visits"),
    bar: Some("visits"),
    fixed_rows: true,
    changes: Some(Changes { names: &["state"], any_shape: true }),
    in_costs: true,
    ..View::TABLE
};

fn weights(context: &Context, control: &Control) -> Result<Report> {
    solved_or_bare(context, report::weights(&context.machine), control, |solution| {
        let caption = numbered(&context.machine).unwrap_or_default();
        Report::new(report::gradient(solution), ["grad"]).captioned(caption)
    })
}

fn states(context: &Context, control: &Control) -> Result<Report> {
    solved_or_bare(context, report::state_rows(&context.machine), control, |solution| {
        Report::new(report::states(solution), ["states"])
    })
}

/// The full report where there is a solution, and else the `bare` rows, which can still be edited.
fn solved_or_bare(
    context: &Context,
    bare: Table,
    control: &Control,
    full: impl FnOnce(&Solution) -> Report,
) -> Result<Report> {
    if context.solved.is_none() {
        return Ok(Report::local(bare).captioned("More columns follow when the solve ends."));
    }
    match context.solution(control) {
        Ok(solution) => Ok(match solution.require_paths() {
            Ok(()) => full(&solution),
            Err(no_paths) => full(&solution).captioned(format!("{}.", no_paths.cause())),
        }),
        Err(error) => {
            let machine = &context.machine;
            let table = match context.solve(control)?.total.divergence.clone() {
                Some(cause) if machine.tying().is_none() => blamed(bare, machine, cause),
                _ => bare,
            };
            Ok(Report::local(table).captioned(format!("{}.", error.cause())))
        }
    }
}

/// An expression with each number's name in its place.
fn numbered(machine: &Machine) -> Option<String> {
    let tying = machine.tying()?;
    let mut text = tying.source.clone();
    for (index, span) in tying.spans.iter().enumerate().rev() {
        text.replace_range(span.clone(), &format!("[{}]", index + 1));
    }
    Some(format!("[K] is `weight K` in {text}"))
}

/// Adds the column `in_component`: whether a row's state is in the divergent component, or its arc
/// leads into that from a state which is in it or which one in it fails to.
fn blamed(table: Table, machine: &Machine, cause: Divergence) -> Table {
    let mut lends_arcs = vec![false; machine.state_count()];
    for &member in &cause.states {
        for (state, _) in machine.failure_chain(member) {
            if lends_arcs[state.index()] {
                break;
            }
            lends_arcs[state.index()] = true;
        }
    }
    let is_member = move |state: StateId| cause.states.binary_search(&state).is_ok();
    let rows = table.clone();
    let machine = machine.clone();
    table.column("in_component", move |row| match rows.anchor(row) {
        Some(Anchor::State(state)) => is_member(state),
        Some(Anchor::Param(param)) => match machine.place(param) {
            Place::Arc(source, arc) => lends_arcs[source.index()] && is_member(arc.target),
            Place::Failure(state) => lends_arcs[state.index()],
            _ => false,
        },
        None => false,
    })
}
