//! The Gradient pane: a row for every weight, and one for every state.

use crate::algorithm::{Divergence, Solution};
use crate::base::Result;
use crate::machine::{Machine, Place, StateId};
use crate::report::{self, Anchor, Table};
use crate::tui::action::Action;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Pane, View};

const KEYS: &[(Action, &str)] = &[
    (Action::Edit, "edit"),
    (Action::Raise, "nudge"),
    (Action::Undo, "undo"),
    (Action::Sort, "sort"),
    (Action::Find, "find"),
    (Action::Filter, "filter"),
    (Action::Export, "export"),
    (Action::Mark, "mark"),
];

pub(super) static PANE: Pane = Pane {
    name: "Gradient",
    short: "Grad",
    action: Action::Gradient,
    opens_on: |_| 0,
    views: &[
        View {
            name: "weights",
            id: "gradient",
            about: "dz is ∂Z/∂w, how fast Z moves with each weight. count is w·dz/Z, the expected number of times \
                    that a path uses it.",
            empty: "This machine has no weights.",
            request: |_| solved_or_not("grad", report::gradient, report::weights),
            keys: KEYS,
            sort: Some("count"),
            fixed_rows: true,
            ..View::TABLE
        },
        View {
            name: "states",
            id: "states",
            about: "forward sums the ways into a state, and backward the ways from it to the end. visits is their \
                    product over Z, the expected number of times that a path is there.",
            empty: "This machine has no states.",
            request: |_| solved_or_not("states", report::states, report::state_rows),
            sort: Some("visits"),
            fixed_rows: true,
            ..View::TABLE
        },
    ],
};

/// The full table where there is a solution, and else the rows alone, so that they can still be edited.
fn solved_or_not(
    command: &'static str,
    solved: fn(&Solution) -> Table,
    bare: fn(&Machine) -> Table,
) -> Result<Request> {
    Request::new(Needs::SolutionIfAny, (), move |context, control| {
        if context.solved.is_none() {
            return Ok(Report::local(bare(&context.machine))
                .captioned("More columns follow when the solve ends."));
        }
        Ok(match context.solution(control) {
            Ok(solution) => {
                let zero = solution.require_paths().err().map(|error| format!("{error}."));
                let numbers = || numbered(&context.machine).filter(|_| command == "grad");
                Report::new(solved(&solution), [command])
                    .captioned(zero.or_else(numbers).unwrap_or_default())
            }
            Err(error) => {
                let (machine, cause) =
                    (&context.machine, context.solve(control)?.total.divergence.clone());
                let table = match cause.filter(|_| machine.tying().is_none()) {
                    Some(cause) => blamed(bare(machine), machine, cause),
                    None => bare(machine),
                };
                Report::local(table).captioned(format!("{error}."))
            }
        })
    })
}

/// An expression with each number's name after it.
fn numbered(machine: &Machine) -> Option<String> {
    let tying = machine.tying()?;
    let mut text = tying.source.clone();
    for (k, span) in tying.spans.iter().enumerate().rev() {
        text.replace_range(span.clone(), &format!("[{}]", k + 1));
    }
    Some(format!("[K] is `weight K` in {text}"))
}

/// Adds the column `in_component`: whether a row's state is in the divergent component, or its arc leads into
/// that from a state which is in it or which one in it fails to.
fn blamed(table: Table, machine: &Machine, cause: Divergence) -> Table {
    let (rows, machine) = (table.clone(), machine.clone());
    let mut passed = vec![false; machine.state_count()];
    for &state in &cause.states {
        for (state, _) in machine.failure_chain(state) {
            if std::mem::replace(&mut passed[state.index()], true) {
                break;
            }
        }
    }
    let inside = move |state: StateId| cause.states.binary_search(&state).is_ok();
    table.column("in_component", move |row| match rows.anchor(row) {
        Some(Anchor::State(state)) => inside(state),
        Some(Anchor::Param(param)) => match machine.place(param) {
            Place::Arc(source, arc) => passed[source.index()] && inside(arc.target),
            Place::Failure(state) => passed[state.index()],
            _ => false,
        },
        None => false,
    })
}
