//! The Graph pane: the machine drawn, and the selected state's arcs as a table.
//!
//! A job makes a [`plan`]: a [`scene`] of the whole machine or of a [`neighbourhood`], its
//! [`layout`], and the level of [`detail`] that fits. In each frame the [`artist`] fills that in
//! with the latest [`figures`] and the selection, and [`drawing`] shows the [`picture`]. So a
//! frame costs what is drawn, whatever the machine's size.

mod artist;
mod best;
mod cursor;
mod detail;
mod drawing;
mod export;
mod figures;
mod fold;
mod layout;
mod map;
mod memory;
mod neighbourhood;
mod picture;
mod plan;
mod scene;
mod survey;
#[cfg(test)]
mod tests;

pub(in crate::tui) use cursor::label_by;
pub(in crate::tui) use export::as_dot;
pub(in crate::tui) use memory::Memory;
pub(super) use memory::is_acyclic;

use crate::base::Result;
use crate::report;
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Changes, Lead, Pane, View};
use crate::tui::widget::rows;

/// The id of the drawing.
pub(in crate::tui) const DRAWING: &str = "drawing";

pub(super) static PANE: Pane = Pane {
    name: "Graph",
    short: "Graph",
    action: Action::Graph,
    views: &[DRAWING_VIEW, ARCS_VIEW],
    opens_on: |_| 0,
};

const DRAWING_VIEW: View = View {
    name: "drawing",
    id: DRAWING,
    about: "An arc runs through its symbol and number to the arrowhead that its line joins; ─│─ is \
            a crossing. ━ is the heaviest path, ═ the selected arc and ╌φ╌ a failure arc. ▷ marks \
            a start, ((state/weight)) a final state and … what is left out. ↑ ↓ pick an arc, → \
            follows it and ← goes back.",
    request: arcs,
    draw: drawing::draw,
    act: cursor::act,
    keys: &[
        (Action::Right, "follow"),
        (Action::Edit, "edit"),
        (Action::Raise, "nudge"),
        (Action::Labels, "labels"),
        (Action::Farther, "zoom out"),
        (Action::Closer, "in"),
        (Action::Undo, "undo"),
        (Action::Fallback, "fallback"),
        (Action::Find, "find"),
        (Action::Export, "export"),
        (Action::BestPath, "best"),
        (Action::Scope, "scope"),
    ],
    is_rows: false,
    ..View::TABLE
};

const ARCS_VIEW: View = View {
    name: "arcs",
    id: "arcs",
    about: "Every weight that the selected state lists, with the expected number of times that a \
            path uses it.",
    empty: "This state lists nothing.",
    request: arcs,
    act: |model, view, action| {
        (action == Action::Select && cursor::follow(model)) || rows::act(model, view, action)
    },
    keys: &[
        (Action::Select, "follow"),
        (Action::Back, "back"),
        (Action::Edit, "edit"),
        (Action::Fallback, "fallback"),
        (Action::Sort, "sort"),
        (Action::Find, "find"),
    ],
    lead: Lead::Weight,
    sort: Some("weight"),
    changes: Some(Changes { names: &["param"], any_shape: false }),
    in_costs: true,
    ..View::TABLE
};

fn arcs(model: &Model) -> Result<Request> {
    let state = model.selected_state()?;
    Request::new(Needs::SolutionIfAny, state, move |context, _| {
        let solution = context.solved.as_ref().and_then(|solved| solved.solution.as_ref());
        let table = report::arcs(&context.machine, solution, state);
        let name = context.machine.state_name(state);
        let caption = format!("From ({})", context.machine.state_title(state));
        Ok(Report::new(table, ["arcs", "--state", &name]).captioned(caption))
    })
}
