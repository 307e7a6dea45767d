//! The Paths pane: what the machine generates, and its training.

use super::{confidence, rescored};
use crate::algorithm::Feature;
use crate::algorithm::multiset::Epoch;
use crate::algorithm::semiring::{Kind, Named};
use crate::base::{Result, Wide, lock};
use crate::report::decode::BestOptions;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::choices::{MaxLength, in_units};
use crate::tui::listing;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, span, take_left, take_right, take_top};
use crate::tui::view::{Changes, Lead, Pane, Status, View};
use crate::tui::widget::plot::{Marker, Plot};
use crate::tui::widget::rows;
use ratatui::layout::Rect;
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub seed: u64,
    /// Filled while training runs.
    pub epochs: Arc<Mutex<Vec<Epoch>>>,
}

impl Remembered for Memory {}

/// The id of the view that shows training.
pub(in crate::tui) const TRAINING: &str = "training";
/// The paths listed: a tall screenful.
const ROWS: usize = 50;
const LENGTH_KEYS: &[(Action, &str)] =
    &[(Action::Length, "length"), (Action::Semiring, "semiring"), (Action::Export, "export")];

pub(super) static PANE: Pane = Pane {
    name: "Paths",
    short: "Paths",
    action: Action::Paths,
    opens_on: |_| 0,
    views: &[BEST, DISTINCT, confidence::VIEW, SAMPLES, STRINGS, LENGTHS, EPOCHS, rescored::VIEW],
};

const BEST: View = View {
    name: "best",
    id: "best",
    about: "The heaviest paths, failure arcs taken only where they apply. log_weight is the \
            natural logarithm of a path's weight, and posterior its share of Z.",
    empty: "No complete path has any weight.",
    request: |model| best(model, false),
    keys: &[
        (Action::Confidence, "confidence"),
        (Action::BestPath, "mark in graph"),
        (Action::CopyCell, "copy"),
        (Action::Export, "export"),
    ],
    lead: Lead::Nothing,
    footer: Some("labels"),
    in_costs: true,
    ..View::TABLE
};

const DISTINCT: View = View {
    name: "distinct",
    id: "distinct",
    about: "The heaviest strings, each with the sum of its paths, and that sum's share of Z. A \
            transducer's strings are those that it writes.",
    request: |model| best(model, true),
    costly: true,
    ..BEST
};

const SAMPLES: View = View {
    name: "samples",
    id: "samples",
    about: "Paths drawn at random, each with probability weight/Z.",
    request: samples,
    keys: &[(Action::Seed, "again"), (Action::CopyCell, "copy"), (Action::Export, "export")],
    lead: Lead::Nothing,
    footer: Some("labels"),
    in_costs: true,
    ..View::TABLE
};

const STRINGS: View = View {
    name: "strings",
    id: "strings",
    about: "The language, shortest first: each string once, with the sum over the paths that read \
            it.",
    empty: "No string this short has any weight; L allows longer ones.",
    request: strings,
    keys: LENGTH_KEYS,
    in_costs: true,
    ..View::TABLE
};

const LENGTHS: View = View {
    name: "lengths",
    id: "lengths",
    about: "weight is the sum over the strings of each length, and partial_sum, ζ, its running \
            total, which approaches Z. It exists even where Z diverges.",
    request: lengths,
    draw: |screen, model, view, area| {
        let plots = [("weight by length", "weight"), ("ζ, the sum so far", "partial_sum")];
        draw_with_plots(screen, model, view, area, &plots)
    },
    keys: LENGTH_KEYS,
    changes: Some(Changes { names: &["length"], any_shape: true }),
    costly: true,
    ..View::TABLE
};

const EPOCHS: View = View {
    name: "training",
    id: TRAINING,
    about: "nll is the negative log-likelihood of the data after each epoch. Ctrl-C stops \
            training; either way the result opens beside this machine.",
    empty: "Nothing has been trained. :train DATA fits the weights to a file with one example a \
            line.",
    request: epochs,
    draw: |screen, model, view, area| {
        let status = draw_with_plots(screen, model, view, area, &[("nll by epoch", "nll")]);
        // While training runs there is always one more epoch to fetch, and none is ever revised.
        Status { stale: false, ..status }
    },
    keys: &[(Action::Train, "fit"), (Action::Cancel, "stop"), (Action::Export, "export")],
    ..View::TABLE
};

fn best(model: &Model, distinct: bool) -> Result<Request> {
    let options = BestOptions { count: ROWS, distinct, units: model.units() };
    Request::new(Needs::SolutionIfAny, options, move |context, control| {
        let z = context.solved.as_ref().map(|solved| solved.total.z);
        let table = report::decode::best_given_z(&context.machine, &options, z, control)?;
        let mut command = in_units(&["best", "-n", &ROWS.to_string()], options.units);
        command.extend(distinct.then(|| "--distinct".to_owned()));
        Ok(Report::new(table, command))
    })
}

fn samples(model: &Model) -> Result<Request> {
    let seed = model.memory.get::<Memory>().seed;
    let units = model.units();
    Request::new(Needs::Solution, (seed, units), move |context, control| {
        let table =
            report::decode::sample(&context.solution(control)?, ROWS, seed, units, control)?;
        let command = ["sample", "-n", &ROWS.to_string(), "--seed", &seed.to_string()];
        Ok(Report::new(table, in_units(&command, units)))
    })
}

fn command(name: &str, length: usize, semiring: Kind) -> [String; 5] {
    [name, "--max-length", &length.to_string(), "--semiring", &semiring.to_string()]
        .map(str::to_owned)
}

fn strings(model: &Model) -> Result<Request> {
    let length = model.listed_length();
    let semiring = model.semiring();
    let units = model.units();
    Request::new(Needs::Weights, (length, semiring, units), move |context, control| {
        let machine = &context.machine;
        let flags = ["--max-length", &length.to_string(), "--semiring", semiring.name()];
        let report = match semiring {
            Named::Numeric(kind) => Report::new(
                report::algebra::strings_in(machine, Some(length), kind, units, control)?,
                in_units(&[&["strings"], &flags[..]].concat(), units),
            ),
            Named::Language => Report::new(
                report::algebra::language(machine, Some(length), control)?,
                [&["z"], &flags[..]].concat(),
            ),
        };
        Ok(report.captioned(format!("Strings of length {length} or less.")))
    })
}

/// The greatest length to show: four times the mean leaves out 2% of a geometric distribution.
fn usual_length(mean: Option<f64>) -> usize {
    const WITHOUT_MEAN: usize = 30;
    mean.map_or(WITHOUT_MEAN, |mean| (4.0 * mean).clamp(10.0, 200.0) as usize)
}

fn lengths(model: &Model) -> Result<Request> {
    let MaxLength(chosen) = model.memory.get();
    let semiring = model.algorithm.semiring;
    Request::new(Needs::Solution, (chosen, semiring), move |context, control| {
        let solution = context.solve(control)?.solution.clone();
        let means = solution.as_ref().and_then(|solution| solution.means(&[Feature::Length]).ok());
        let length = chosen.unwrap_or(usual_length(means.map(|means| means[0])));
        let z = solution.map(|solution| solution.z());
        let z = z.filter(|z| !z.is_zero() && matches!(semiring, Kind::Real | Kind::Log));
        let table = report::algebra::lengths(&context.machine, length, semiring, z, control)?;
        Ok(Report::new(table, command("lengths", length, semiring)))
    })
}

fn epochs(model: &Model) -> Result<Request> {
    let epochs = model.memory.get::<Memory>().epochs;
    // Each run of training has a list of its own, which only grows.
    let key = (Arc::as_ptr(&epochs) as usize, lock(&epochs).len());
    Request::new(Needs::Shape, key, move |_, _| {
        Ok(Report::local(report::multiset::epochs(&lock(&epochs))))
    })
}

/// A column's values at more even steps than any plot has columns, so that each row has a bar.
fn sampled(table: &Table, name: &str) -> Vec<Wide> {
    const STEPS: usize = 1000;
    let Ok(column) = table.find_column(name) else { return Vec::new() };
    (0..STEPS).filter_map(|step| table.cell(step * table.len() / STEPS, column).number()).collect()
}

/// The table under some plots, each given by its title and the column that it sets against the
/// first. A mark on each follows the cursor.
fn draw_with_plots(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
    plots: &[(&str, &str)],
) -> Status {
    if let Ok(Some(fetched)) = listing::fetch(model, view)
        && let Some(last) = fetched.listing.report.table.len().checked_sub(1)
    {
        let table = &fetched.listing.report.table;
        let label = |row| table.cell(row, 0).to_string();
        let shown = &fetched.listing.table;
        let cursor = Some(view.cursor(model)).filter(|&cursor| cursor < shown.len());
        let marked = cursor.map(|cursor| shown.original(cursor));
        let half = usize::from(area.height) / 2;
        let mut band = take_top(&mut area, half);
        let width = usize::from(band.width) / plots.len();
        for (title, column) in plots {
            let mut place = take_left(&mut band, width);
            take_left(&mut place, 1);
            take_right(&mut place, 1);
            screen.line(&mut place, &[span(*title, screen.theme.strong)]);
            let marker =
                |row| Marker { share: (row as f64 + 0.5) / table.len() as f64, label: label(row) };
            let plot = Plot {
                name: "",
                values: &sampled(table, column),
                ends: [label(0), label(last)],
                has_pole: false,
                marker: marked.map(marker),
                style: screen.theme.fill,
            };
            plot.draw(screen, place);
        }
    }
    rows::draw(screen, model, view, area)
}
