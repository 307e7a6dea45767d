//! The E₂ pane: expectations of features, and of products of two.

use super::measure::Measure;
use crate::algorithm::{Feature, Solution};
use crate::base::{Control, Result};
use crate::report;
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Lead, Pane, View};
use crate::tui::widget::{heat, rows};

#[derive(Clone, Hash)]
pub(in crate::tui) struct Memory {
    pub r: String,
    pub t: String,
    measure: Measure,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            r: "symbols".to_owned(),
            t: "length,backoffs,logw".to_owned(),
            measure: Measure::Raw,
        }
    }
}

impl Remembered for Memory {}

const KEYS: &[(Action, &str)] = &[
    (Action::RowFeatures, "rows"),
    (Action::ColumnFeatures, "columns"),
    (Action::Measure, "measure"),
    (Action::Raise, "nudge"),
    (Action::Export, "export"),
];
const EMPTY: &str = "One of the lists has no features on this machine; r and t choose them.";

pub(super) static PANE: Pane = Pane {
    name: "E₂",
    short: "E₂",
    action: Action::E2,
    opens_on: |_| 0,
    views: &[
        View {
            name: "table",
            id: "e2 table",
            about: "r and t are sums along a path, such as its length. e2 is the expectation of their product, cov \
                    their covariance, corr their correlation. With params on both sides, cov is the Fisher information.",
            empty: EMPTY,
            request: |model| moments(model, false),
            act: |model, view, action| act(model, action) || rows::act(model, view, action),
            keys: KEYS,
            lead: Lead::Nothing,
            sort: Some("|e2|"),
            ..View::TABLE
        },
        View {
            name: "map",
            id: "e2 map",
            about: "E[r·t], the covariance or the correlation of the features of largest mean. A cell shows its sign \
                    and size; the exact values of the one under the cursor are below.",
            empty: EMPTY,
            request: |model| moments(model, true),
            draw: |screen, model, view, area| {
                let measure = model.memory.of::<Memory>().measure.column("e2");
                heat::draw(screen, model, view, measure, area)
            },
            act: |model, view, action| act(model, action) || heat::act(model, view, action),
            keys: KEYS,
            is_rows: false,
            lead: Lead::Nothing,
            ..View::TABLE
        },
        View {
            name: "means",
            id: "e2 means",
            about: "The mean and the variance, over paths, of each feature of t and r.",
            empty: EMPTY,
            request: means,
            keys: KEYS,
            lead: Lead::Nothing,
            ..View::TABLE
        },
    ],
};

fn act(model: &mut Model, action: Action) -> bool {
    if action == Action::Measure {
        let memory = model.memory.of::<Memory>();
        memory.measure = memory.measure.next();
        let sort = Some(format!("|{}|", model.memory.of::<Memory>().measure.column("e2")));
        PANE.views[0].rows(model).rearrange(|rows| (rows.sort, rows.ascending) = (sort, false));
    }
    action == Action::Measure
}

/// The features of `list`, cut to the `most` of largest mean; and a list that names just those.
fn chosen(
    solution: &Solution,
    list: &str,
    most: Option<usize>,
    control: &Control,
) -> Result<(Vec<Feature>, String)> {
    let features = report::features(solution.machine(), list, control)?;
    let Some(most) = most.filter(|&most| features.len() > most) else {
        return Ok((features, list.to_owned()));
    };
    let features = report::heaviest(solution, &features, most, control)?;
    let names: Vec<String> =
        features.iter().map(|feature| feature.name(solution.machine())).collect();
    Ok((features, names.join(",")))
}

/// How many features get a solve each.
fn affordable(solution: &Solution) -> usize {
    (20_000_000 / solution.machine().weight_count().max(1)).clamp(6, 200)
}

const CUT: &str = ", cut to those of largest mean";

fn moments(model: &Model, is_map: bool) -> Result<Request> {
    let Memory { r, t, measure } = model.memory.get::<Memory>();
    let correlate = measure == Measure::Correlation;
    Request::new(Needs::Solution, (r.clone(), t.clone(), correlate), move |context, control| {
        let solution = context.solution(control)?;
        let most = if correlate { Some(affordable(&solution)) } else { is_map.then_some(200) };
        let (rows, row_list) = chosen(&solution, &r, most, control)?;
        let (columns, column_list) =
            chosen(&solution, &t, most.map(|most| most.min(affordable(&solution))), control)?;
        let caption = format!(
            "r = {r}; t = {t}{}.",
            if (&row_list, &column_list) == (&r, &t) { "" } else { CUT }
        );
        let command = ["e2", "--r", &row_list, "--t", &column_list]
            .into_iter()
            .chain(correlate.then_some("--corr"));
        let width = columns.len();
        Ok(Report {
            width,
            ..Report::new(
                report::second_order(&solution, rows, columns, correlate, control)?,
                command,
            )
            .captioned(caption)
        })
    })
}

fn means(model: &Model) -> Result<Request> {
    let Memory { r, t, .. } = model.memory.get::<Memory>();
    Request::new(Needs::Solution, (r.clone(), t.clone()), move |context, control| {
        let solution = context.solution(control)?;
        let (mut features, first) = chosen(&solution, &t, Some(affordable(&solution)), control)?;
        let (more, second) = chosen(&solution, &r, Some(affordable(&solution)), control)?;
        let caption = format!("{t},{r}{}.", if (&first, &second) == (&t, &r) { "" } else { CUT });
        features.extend(more);
        let command = ["expect", "--features", &format!("{first},{second}")];
        Ok(Report::new(report::expectations(&solution, features, control)?, command)
            .captioned(caption))
    })
}
