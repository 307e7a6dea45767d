//! The E₂ pane: expectations of features, and of products of two.

use super::measure::Measure;
use crate::algorithm::{Feature, Solution};
use crate::base::{Control, Result};
use crate::format::fingerprint::Stat;
use crate::machine::ParamId;
use crate::report;
use crate::tui::action::Action;
use crate::tui::jobs::key_of;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::solving::pause;
use crate::tui::view::{Changes, Lead, Pane, View};
use crate::tui::widget::{heat, rows};
use std::path::Path;

/// The most features on one side of the map.
const MOST_MAPPED: usize = 200;

/// The two lists of features, as the user typed them.
#[derive(Clone)]
pub(in crate::tui) struct Memory {
    pub r: String,
    pub t: String,
    measure: Measure,
}

impl Default for Memory {
    fn default() -> Self {
        Self { r: "symbols".into(), t: "length,backoffs,logw".into(), measure: Measure::Raw }
    }
}

impl Remembered for Memory {}

impl Memory {
    /// Changes with the lists, and with any file that they name.
    fn key(&self) -> u64 {
        key_of([&self.r, &self.t].map(|list| (list, files_named(list))))
    }
}

/// The files that a list of features names, as they are now.
fn files_named(list: &str) -> Vec<Stat> {
    /// A path may hold commas, so up to this many parts in a row are tried as one.
    const LONGEST_RUN: usize = 4;
    let parts: Vec<&str> = list.split(',').collect();
    let runs = (1..=LONGEST_RUN).flat_map(|length| parts.windows(length));
    runs.filter_map(|run| Stat::of(Path::new(run.join(",").trim_ascii()))).collect()
}

pub(super) static PANE: Pane = Pane {
    name: "E₂",
    short: "E₂",
    action: Action::E2,
    opens_on: |_| 0,
    views: &[TABLE, MAP, MEANS],
};

const COMMON: View = View {
    empty: "One of the lists has no features on this machine; r and t choose them.",
    keys: &[
        (Action::RowFeatures, "rows"),
        (Action::ColumnFeatures, "columns"),
        (Action::Measure, "measure"),
        (Action::Raise, "nudge"),
        (Action::Export, "export"),
    ],
    lead: Lead::Nothing,
    changes: Some(Changes { names: &["r", "t"], any_shape: true }),
    costly: true,
    ..View::TABLE
};

const TABLE: View = View {
    name: "table",
    id: "e2 table",
    about: "r and t are sums along a path, such as its length. e2 is the expectation of their \
            product, cov their covariance, corr their correlation. With params on both sides, cov \
            is the Fisher information.",
    request: |model| moments(model, Form::Table),
    act: |model, view, action| act(model, action) || rows::act(model, view, action),
    sort: Some("|e2|"),
    ..COMMON
};

const MAP: View = View {
    name: "map",
    id: "e2 map",
    about: "E[r·t], the covariance or the correlation. The first row is the count of the selected \
            weight; then come the features r. The exact values of the cell under the cursor are \
            below.",
    request: |model| moments(model, Form::Map { selected: model.subject().ok() }),
    draw: |screen, model, view, area| {
        let column = model.memory.of::<Memory>().measure.column("e2");
        heat::draw(screen, model, view, column, area)
    },
    act: |model, view, action| act(model, action) || heat::act(model, view, action),
    is_rows: false,
    changes: Some(Changes { names: &["r", "t"], any_shape: false }),
    ..COMMON
};

const MEANS: View = View {
    name: "means",
    id: "e2 means",
    about: "The mean and the variance, over paths, of each feature of t and r.",
    request: means,
    changes: Some(Changes { names: &["feature"], any_shape: true }),
    ..COMMON
};

fn act(model: &mut Model, action: Action) -> bool {
    if action != Action::Measure {
        return false;
    }
    let memory = model.memory.of::<Memory>();
    memory.measure = memory.measure.next();
    let column = memory.measure.column("e2");
    TABLE.rows(model).sort_by_size(column);
    true
}

/// The features of one side, and a list that names just those.
struct Side {
    features: Vec<Feature>,
    list: String,
    is_cut: bool,
}

impl Side {
    /// The features of `list`, cut to the `most` of largest mean.
    fn new(solution: &Solution, list: &str, most: usize, control: &Control) -> Result<Self> {
        let machine = solution.machine();
        let features = report::features(machine, list, control)?;
        if features.len() <= most {
            return Ok(Self { features, list: list.to_owned(), is_cut: false });
        }
        let features = report::heaviest(solution, &features, most, control)?;
        let names: Vec<String> = features.iter().map(|feature| feature.name(machine)).collect();
        Ok(Self { features, list: names.join(","), is_cut: true })
    }
}

/// How a caption ends.
fn ending(first: &Side, second: &Side) -> &'static str {
    if first.is_cut || second.is_cut { ", cut to those of largest mean." } else { "." }
}

/// How many features get a solve each.
fn affordable(solution: &Solution) -> usize {
    /// The weights that all those solves together may pass over: a few seconds' worth.
    const BUDGET: usize = 20_000_000;
    const FEWEST: usize = 6;
    (BUDGET / solution.machine().weight_count().max(1)).clamp(FEWEST, MOST_MAPPED)
}

#[derive(Clone, Copy, Hash)]
enum Form {
    Table,
    Map { selected: Option<ParamId> },
}

fn moments(model: &Model, form: Form) -> Result<Request> {
    let memory = model.memory.get::<Memory>();
    let correlate = memory.measure == Measure::Correlation;
    Request::new(Needs::Solution, (memory.key(), correlate, form), move |context, control| {
        pause(&context.machine, control)?;
        let solution = context.solution(control)?;
        // The shorter side takes a solve for each feature, and with correlations both do.
        let [most_rows, most_columns] = match form {
            _ if correlate => [affordable(&solution); 2],
            Form::Map { .. } => [MOST_MAPPED, affordable(&solution)],
            Form::Table => [usize::MAX; 2],
        };
        let mut r = Side::new(&solution, &memory.r, most_rows, control)?;
        let t = Side::new(&solution, &memory.t, most_columns, control)?;
        if let Form::Map { selected: Some(param) } = form {
            r.features.insert(0, Feature::Param(param));
            r.list = format!("{},{}", context.machine.param_name(param), r.list);
        }
        let caption = format!("r = {}; t = {}{}", memory.r, memory.t, ending(&r, &t));
        let command = ["e2", "--r", &r.list, "--t", &t.list];
        let command = command.into_iter().chain(correlate.then_some("--corr"));
        let width = t.features.len();
        let table = report::second_order(&solution, r.features, t.features, correlate, control)?;
        Ok(Report { width, ..Report::new(table, command).captioned(caption) })
    })
}

fn means(model: &Model) -> Result<Request> {
    let memory = model.memory.get::<Memory>();
    Request::new(Needs::Solution, memory.key(), move |context, control| {
        let solution = context.solution(control)?;
        let t = Side::new(&solution, &memory.t, affordable(&solution), control)?;
        let r = Side::new(&solution, &memory.r, affordable(&solution), control)?;
        let caption = format!("{},{}{}", memory.t, memory.r, ending(&t, &r));
        let command = ["expect", "--features", &format!("{},{}", t.list, r.list)];
        let table = report::expectations(&solution, [t.features, r.features].concat(), control)?;
        Ok(Report::new(table, command).captioned(caption))
    })
}
