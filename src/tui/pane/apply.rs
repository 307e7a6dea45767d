//! The apply view: what a transducer makes of a text, and the arcs that gave that its weight.

use crate::algorithm::decode::Transducer;
use crate::base::{Error, Result};
use crate::machine::Scale;
use crate::report::decode::{self, ApplyOptions};
use crate::report::{Cell, Table};
use crate::tui::action::Action;
use crate::tui::choices::in_units;
use crate::tui::costs::cost;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, plain, span, take_top};
use crate::tui::text::Text;
use crate::tui::view::{Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

/// The outputs shown for a typed line. Each line of a file gets its best.
const OUTPUTS: usize = 5;

pub(in crate::tui) const VIEW: View = View {
    name: "apply",
    id: "apply",
    about: "A transducer's best outputs for a typed line, each with the weight of its best path, \
            and under them the weights on those paths, by the output's rank. For a loaded text, \
            each line's best output.",
    empty: "No path reads this text.",
    request,
    draw,
    keys: &[
        (Action::Sentence, "type"),
        (Action::Units, "units"),
        (Action::Text, "load"),
        (Action::Edit, "edit"),
        (Action::Select, "jump"),
        (Action::Export, "export"),
    ],
    columns: &["rank", "input", "output"],
    hidden: &["line"],
    in_costs: true,
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let text = model.memory.get::<Text>();
    if text.is_empty() {
        return Err(Error::input(
            "Nothing to apply the machine to yet. Press i to type a line, or T to load a text.",
        ));
    }
    let units = model.units();
    Request::new(Needs::Weights, (text.key(), units), move |context, control| {
        let lines = text.lines(control)?;
        let transducer = Transducer::new(&context.machine, units)?;
        let count = if text.path().is_some() { 1 } else { OUTPUTS };
        let options = ApplyOptions { count, units, ..ApplyOptions::default() };
        let applied = decode::Applied::new(&transducer, 1, &lines, &options, control)?;
        if let Some(path) = text.path() {
            let command = in_units(&["apply", &path.display().to_string()], units);
            return Ok(Report::new(applied.outputs(), command));
        }
        let command = in_units(&["apply", "-", "-n", &count.to_string(), "--arcs"], units);
        let line = lines.join("\n");
        Ok(Report {
            caption: format!("`{line}`, cut into {units}:"),
            input: Some(line),
            details: Some(applied.outputs()),
            ..Report::new(applied.arcs(), command)
        })
    })
}

fn field(table: &Table, row: usize, name: &str) -> Cell {
    table.find_column(name).map_or(Cell::Empty, |column| table.cell(row, column))
}

fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    let Some(fetched) = rows::available(screen, model, view, area) else {
        return Status::default();
    };
    rows::caption(screen, &fetched, &mut area);
    let listing = &fetched.listing;
    if let Some(outputs) =
        listing.report.details.as_ref().filter(|_| !listing.report.table.is_empty())
    {
        let current = field(&listing.table, view.cursor(model), "rank");
        let shown = outputs.len().min(usize::from(area.height) / 2);
        for row in 0..shown {
            let theme = screen.theme;
            let rank = field(outputs, row, "rank");
            let log_weight = field(outputs, row, "log_weight").number().unwrap_or_default();
            let weight = match model.shows_costs() {
                true => format!("cost {}", screen.number(cost(log_weight, Scale::Log))),
                false => format!("log_weight {}", screen.number(log_weight)),
            };
            let style = match (fetched.fresh, rank == current) {
                (false, _) => theme.faint,
                (true, true) => theme.accent.patch(theme.strong),
                (true, false) => theme.accent,
            };
            let output = match field(outputs, row, "output").to_string() {
                text if text.is_empty() => span("(nothing)", theme.faint),
                text => span(text, style),
            };
            let mark = if rank == current { "▸" } else { " " };
            let weight = span(format!("  {weight}"), theme.faint);
            screen.line(&mut area, &[plain(format!(" {mark}{rank}  ")), output, weight]);
        }
        take_top(&mut area, 1);
    }
    rows::draw_fetched(screen, model, view, &fetched, area)
}
