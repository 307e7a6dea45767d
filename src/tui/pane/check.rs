//! The Check pane: a verdict, what is wrong with the model by kind, and what it is made of.

use crate::base::Result;
use crate::report::lm::Review;
use crate::report::{self, Cell, Table};
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, span, take_top};
use crate::tui::view::{Lead, Pane, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

pub(super) static PANE: Pane = Pane {
    name: "Check",
    short: "Check",
    action: Action::Check,
    opens_on: |_| 0,
    views: &[VERDICT, FINDINGS, INFO],
};

pub(in crate::tui) const VERDICT: View = View {
    name: "verdict",
    id: "verdict",
    about: "What the checks found, a row for each kind. A fault makes the model's numbers wrong; a \
            remark is only worth knowing. Enter lists every finding of the kind.",
    empty: "",
    request: verdict,
    draw: draw_verdict,
    keys: &[
        (Action::Select, "list"),
        (Action::Renormalize, "renormalize"),
        (Action::KeepNormalized, "keep so"),
        (Action::Undo, "undo"),
        (Action::Export, "export"),
    ],
    columns: &["kind", "severity", "count", "message"],
    hidden: &["impact", "worst"],
    ..View::TABLE
};

pub(in crate::tui) const FINDINGS: View = View {
    name: "findings",
    id: "check",
    about: "Faults first, then remarks, kind by kind. A history whose mass is not 1 is ranked by \
            its expected visits times its error, which is how much it moves Z.",
    empty: "The checks that apply to this machine found nothing wrong.",
    request: |model| {
        reviewed(model, |review, command| {
            Report::new(review.findings(), command).captioned(sentence(review))
        })
    },
    keys: &[
        (Action::Select, "jump"),
        (Action::Renormalize, "renormalize"),
        (Action::KeepNormalized, "keep so"),
        (Action::Undo, "undo"),
        (Action::Export, "export"),
    ],
    footer: Some("message"),
    ..View::TABLE
};

/// Under the verdict, the first findings of the kind that the cursor is on.
static WORST: View = View { id: "worst", request: worst, lead: Lead::Nothing, ..View::TABLE };

const INFO: View = View {
    name: "info",
    id: "info",
    about: "The machine's size and failure structure. s is the mean share of the symbols that a \
            state lists, and s_bar that share once failure arcs are expanded.",
    request: info,
    ..View::TABLE
};

/// Asks for the report that `make` gives for the model's review and the command that prints that.
fn reviewed(model: &Model, make: fn(&Review, Vec<String>) -> Report) -> Result<Request> {
    let tolerance = model.jobs.config().tolerances.check;
    Request::new(Needs::Solution, (), move |context, control| {
        let solved = context.solve(control)?;
        let solution = solved.solution.as_ref();
        let review =
            Review::new(&context.machine, solution, Some(&solved.total), tolerance, control)?;
        let command = ["check", "--tolerance", &tolerance.to_string()].map(str::to_owned);
        Ok(make(&review, command.into()))
    })
}

fn sentence(review: &Review) -> String {
    let verdict = review.verdict();
    let mut letters = verdict.chars();
    let capital = letters.next().into_iter().flat_map(char::to_uppercase);
    capital.chain(letters).chain(['.']).collect()
}

fn verdict(model: &Model) -> Result<Request> {
    reviewed(model, |review, mut command| {
        command.push("--kinds".to_owned());
        let report = Report::new(review.kinds(), command).captioned(sentence(review));
        Report { details: Some(review.findings()), ..report }
    })
}

/// The kind of finding that the verdict's cursor is on.
pub(in crate::tui) fn kind_at_cursor(model: &Model) -> Option<String> {
    let table = &rows::listing(model, &VERDICT)?.table;
    match table.cell(VERDICT.cursor(model), table.find_column("kind").ok()?) {
        Cell::Text(kind) => Some(kind),
        _ => None,
    }
}

fn worst(model: &Model) -> Result<Request> {
    /// More than any screen has rows for.
    const LISTED: usize = 200;
    let listing = rows::listing(model, &VERDICT);
    let findings = listing.as_ref().and_then(|listing| listing.report.details.clone());
    let kind = Cell::from(kind_at_cursor(model));
    let key = (listing.map(|listing| listing.identity), kind.to_string());
    Request::new(Needs::Shape, key, move |_, control| {
        let findings = findings.unwrap_or_default();
        let column = findings.find_column("kind")?;
        let mut of_kind = findings.matching(|row| findings.cell(row, column) == kind, control)?;
        of_kind.truncate(LISTED);
        let mut table = Table::new(findings.len());
        for name in ["state", "value", "message"] {
            let column = findings.find_column(name)?;
            table =
                table.column_of(name, &findings, move |findings, row| findings.cell(row, column));
        }
        Ok(Report::local(table.select(of_kind)))
    })
}

fn draw_verdict(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    let Some(fetched) = rows::available(screen, model, view, area) else {
        return Status::default();
    };
    let theme = screen.theme;
    let Report { table: kinds, caption, .. } = &fetched.listing.report;
    let severity =
        |row: usize, table: &Table| Some(table.cell(row, table.find_column("severity").ok()?));
    let is_fault = |row, table: &Table| severity(row, table) == Some("fault".into());
    // Faults come first.
    let style = match is_fault(0, kinds) {
        _ if !fetched.fresh => theme.faint,
        true => theme.bad.bold(),
        false => theme.good.bold(),
    };
    screen.inset_paragraph(&mut area, caption, style, 3);
    if kinds.is_empty() {
        return Status { stale: !fetched.fresh, text: String::new() };
    }
    take_top(&mut area, 1);
    let table = take_top(&mut area, fetched.listing.len + 1);
    let status = rows::draw_fetched(screen, model, view, &fetched, table);
    // Remarks are listed only on request, so that a sound model looks sound.
    if is_fault(view.cursor(model), &fetched.listing.table) {
        take_top(&mut area, 1);
        screen.line(&mut area, &[span(" Those that matter most", theme.faint)]);
        screen.unfocused(|screen| rows::draw(screen, model, &WORST, area));
    }
    status
}

fn info(model: &Model) -> Result<Request> {
    let origin = model.source.as_ref().map(|source| source.origin.clone());
    Request::new(Needs::Weights, (), move |context, control| {
        let record = match &origin {
            Some(origin) => report::file_info(&context.machine, origin, control)?,
            None => report::info(&context.machine, None, control)?,
        };
        let row = |(column, name): (usize, &str)| {
            vec![name.into(), record.cell(0, column).rounded(6).into()]
        };
        let rows = record.columns().enumerate().map(row).collect();
        Ok(Report::new(Table::from_rows(&["quantity", "value"], rows), ["info"]))
    })
}
