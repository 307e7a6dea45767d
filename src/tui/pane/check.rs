//! The Check pane: what is wrong with the model, and what it is made of.

use crate::base::Result;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Pane, View};

pub(super) static PANE: Pane = Pane {
    name: "Check",
    short: "Check",
    action: Action::Check,
    opens_on: |_| 0,
    views: &[
        View {
            name: "findings",
            id: "check",
            about: "Faults first, then remarks. A history whose mass is not 1 is ranked by its expected visits times \
                    its error, which is how much it moves Z.",
            empty: "The checks that apply to this machine found nothing wrong.",
            request: findings,
            keys: &[
                (Action::Select, "jump"),
                (Action::Renormalize, "renormalize"),
                (Action::KeepNormalized, "keep so"),
                (Action::Undo, "undo"),
                (Action::Export, "export"),
            ],
            footer: Some("message"),
            ..View::TABLE
        },
        View {
            name: "info",
            id: "info",
            about: "The machine's size and failure structure. s is the mean share of the symbols that a state lists, \
                    and s_bar that share once failure arcs are expanded.",
            request: info,
            ..View::TABLE
        },
    ],
};

fn findings(model: &Model) -> Result<Request> {
    let tolerance = model.jobs.config().tolerances.check;
    Request::new(Needs::Solution, (), move |context, control| {
        let solved = context.solve(control)?;
        let (table, _) = report::lm::check(
            &context.machine,
            solved.solution.as_ref(),
            Some(&solved.total),
            tolerance,
            control,
        )?;
        Ok(Report::new(table, ["check", "--tolerance", &tolerance.to_string()]))
    })
}

fn info(model: &Model) -> Result<Request> {
    let format = model.source.as_ref().map(|source| source.origin.format());
    Request::new(Needs::Weights, (), move |context, control| {
        let row = report::info(&context.machine, format, control)?;
        let rows = row
            .columns()
            .enumerate()
            .map(|(column, name)| vec![name.into(), row.cell(0, column).rounded(6).into()]);
        Ok(Report::new(Table::from_rows(&["quantity", "value"], rows.collect()), ["info"]))
    })
}
