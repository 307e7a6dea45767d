//! The Failure trees pane: the forest, and where the selected state's symbols come from.

mod forest;
pub(super) mod outline;

pub(super) use forest::ALL_OPEN;

use crate::base::Result;
use crate::report;
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Changes, Lead, Pane, View};

pub(super) static PANE: Pane = Pane {
    name: "Failure trees",
    short: "Trees",
    action: Action::Trees,
    views: &[TREE, SYMBOLS],
    opens_on: |_| 0,
};

const TREE: View = View {
    name: "tree",
    id: "trees",
    about: "Each state stands under the state that it fails to: the selected state's chain first, \
            and the others by their expected visits. lists is a state's number of own arcs, and \
            subtree counts it with all that fail to it. → opens a state marked + and ← closes it.",
    request: |_| {
        Request::new(Needs::Weights, (), |context, control| {
            Ok(Report::new(report::failure::trees(&context.machine, control)?, ["trees"]))
        })
    },
    draw: forest::draw,
    act: forest::act,
    keys: &[
        (Action::Right, "open"),
        (Action::Left, "close"),
        (Action::Fallback, "fallback"),
        (Action::Find, "find"),
        (Action::Export, "export"),
    ],
    is_rows: false,
    ..View::TABLE
};

const SYMBOLS: View = View {
    name: "symbols",
    id: "symbols",
    about: "Every symbol listed between the selected state and its root: its own, inherited from a \
            fallback at the price of the failure weights on the way, or shadowed by a nearer one.",
    empty: "Neither this state nor any that it fails to lists a symbol.",
    request: symbols,
    keys: &[
        (Action::Edit, "edit"),
        (Action::Fallback, "fallback"),
        (Action::Filter, "filter"),
        (Action::Sort, "sort"),
        (Action::Export, "export"),
    ],
    lead: Lead::Weight,
    changes: Some(Changes { names: &["symbol", "from", "target"], any_shape: false }),
    in_costs: true,
    ..View::TABLE
};

fn symbols(model: &Model) -> Result<Request> {
    let state = model.selected_state()?;
    Request::new(Needs::Weights, state, move |context, control| {
        let machine = &context.machine;
        let table = report::failure::symbols(machine, state, control)?;
        let report = Report::new(table, ["symbols", "--state", &machine.state_name(state)]);
        Ok(report.captioned(forest::chain(machine, state)))
    })
}
