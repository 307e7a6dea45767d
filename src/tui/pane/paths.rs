//! The Paths pane: what the machine generates, and its training.

use crate::algorithm::multiset::Epoch;
use crate::algorithm::semiring::Kind;
use crate::base::{Result, lock};
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, take_left, take_top};
use crate::tui::view::{Lead, Pane, Status, View};
use crate::tui::widget::{plot, rows};
use ratatui::layout::Rect;
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    /// The longest strings to list or sum, if the user chose.
    pub length: Option<usize>,
    pub seed: u64,
    /// Filled while training runs.
    pub epochs: Arc<Mutex<Vec<Epoch>>>,
}

impl Remembered for Memory {}

/// The id of the view that shows training.
pub(in crate::tui) const TRAINING: &str = "training";
const ROWS: usize = 50;
const LENGTH_KEYS: &[(Action, &str)] =
    &[(Action::Length, "length"), (Action::Semiring, "semiring"), (Action::Export, "export")];

pub(super) static PANE: Pane = Pane {
    name: "Paths",
    short: "Paths",
    action: Action::Paths,
    opens_on: |_| 0,
    views: &[
        View {
            name: "best",
            id: "best",
            about: "The heaviest paths, failure arcs taken only where they apply. log_weight is the natural logarithm \
                    of a path's weight.",
            empty: "No complete path has any weight.",
            request: |_| {
                Request::new(Needs::Weights, (), |context, control| {
                    Ok(Report::new(
                        report::lm::best(&context.machine, ROWS, control)?,
                        ["best", "-n", &ROWS.to_string()],
                    ))
                })
            },
            keys: &[
                (Action::BestPath, "mark in graph"),
                (Action::CopyCell, "copy"),
                (Action::Export, "export"),
            ],
            lead: Lead::Nothing,
            footer: Some("labels"),
            ..View::TABLE
        },
        View {
            name: "samples",
            id: "samples",
            about: "Paths drawn at random, each with probability weight/Z.",
            request: |model| {
                let seed = model.memory.get::<Memory>().seed;
                Request::new(Needs::Solution, seed, move |context, control| {
                    let table =
                        report::lm::sample(&context.solution(control)?, ROWS, seed, control)?;
                    Ok(Report::new(
                        table,
                        ["sample", "-n", &ROWS.to_string(), "--seed", &seed.to_string()],
                    ))
                })
            },
            keys: &[
                (Action::Seed, "again"),
                (Action::CopyCell, "copy"),
                (Action::Export, "export"),
            ],
            lead: Lead::Nothing,
            footer: Some("labels"),
            ..View::TABLE
        },
        View {
            name: "strings",
            id: "strings",
            about: "The language, shortest first: each string once, with the sum over the paths that read it.",
            empty: "No string this short has any weight; L allows longer ones.",
            request: strings,
            keys: LENGTH_KEYS,
            ..View::TABLE
        },
        View {
            name: "lengths",
            id: "lengths",
            about: "weight is the sum over the strings of each length, and partial_sum, ζ, its running total, which \
                    approaches Z. It exists even where Z diverges.",
            request: lengths,
            draw: |screen, model, view, area| {
                let plots = [("weight by length", "weight"), ("ζ, the sum so far", "partial_sum")];
                with_plots(screen, model, view, area, &plots)
            },
            keys: LENGTH_KEYS,
            ..View::TABLE
        },
        View {
            name: "training",
            id: TRAINING,
            about: "nll is the negative log-likelihood of the data after each epoch. Ctrl-C stops training; either \
                    way the result opens beside this machine.",
            empty: "Nothing has been trained. :train DATA fits the weights to a file with one example a line.",
            request: |model| {
                let epochs = model.memory.get::<Memory>().epochs.clone();
                let key = (Arc::as_ptr(&epochs) as usize, lock(&epochs).len());
                Request::new(Needs::Shape, key, move |_, _| {
                    Ok(Report::local(report::multiset::epochs(&lock(&epochs))))
                })
            },
            draw: |screen, model, view, area| Status {
                stale: false,
                ..with_plots(screen, model, view, area, &[("nll by epoch", "nll")])
            },
            keys: &[(Action::Train, "fit"), (Action::Cancel, "stop"), (Action::Export, "export")],
            ..View::TABLE
        },
    ],
};

fn flags(name: &str, length: usize, semiring: Kind) -> [String; 5] {
    [name, "--max-length", &length.to_string(), "--semiring", &semiring.to_string()]
        .map(str::to_owned)
}

fn strings(model: &Model) -> Result<Request> {
    let (symbols, semiring) =
        (model.machine().symbols().len().max(2) as f64, model.algorithm.semiring);
    let length =
        model.memory.get::<Memory>().length.unwrap_or((2e5f64.log(symbols) as usize).max(1));
    Request::new(Needs::Weights, (length, semiring), move |context, control| {
        let table = report::algebra::strings(&context.machine, Some(length), semiring, control)?;
        Ok(Report::new(table, flags("strings", length, semiring))
            .captioned(format!("Strings of length {length} or less.")))
    })
}

fn lengths(model: &Model) -> Result<Request> {
    let (chosen, semiring) = (model.memory.get::<Memory>().length, model.algorithm.semiring);
    Request::new(Needs::Solution, (chosen, semiring), move |context, control| {
        let solution = context.solve(control)?.solution.clone();
        let mean = solution
            .as_ref()
            .and_then(|solution| solution.means(&[crate::algorithm::Feature::Length]).ok());
        let length =
            chosen.unwrap_or(mean.map_or(30, |mean| (4.0 * mean[0]).clamp(10.0, 200.0) as usize));
        let z = solution
            .map(|solution| solution.z())
            .filter(|z| !z.is_zero() && matches!(semiring, Kind::Real | Kind::Log));
        Ok(Report::new(
            report::algebra::lengths(&context.machine, length, semiring, z, control)?,
            flags("lengths", length, semiring),
        ))
    })
}

/// Up to a screenful of a column's values, evenly spaced.
fn thinned(table: &Table, name: &str) -> Vec<crate::Wide> {
    let (column, count) = (table.find_column(name).unwrap_or(usize::MAX), table.len().min(400));
    (0..count).filter_map(|i| table.cell(i * table.len() / count, column).number()).collect()
}

/// The table under a plot of each of these columns.
fn with_plots(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
    plots: &[(&str, &str)],
) -> Status {
    if let Ok(Some(fetched)) = crate::tui::listing::fetch(model, view)
        && !fetched.listing.report.table.is_empty()
    {
        let height = usize::from(area.height) / 2;
        let mut band = take_top(&mut area, height);
        let width = usize::from(band.width) / plots.len();
        for (title, column) in plots {
            let style = if fetched.fresh || view.id == TRAINING {
                screen.theme.accent
            } else {
                screen.theme.faint
            };
            let values = thinned(&fetched.listing.report.table, column);
            plot::series(
                screen,
                take_left(&mut band, width.saturating_sub(1)),
                title,
                &values,
                style,
            );
            take_left(&mut band, 1);
        }
    }
    rows::draw(screen, model, view, area)
}
