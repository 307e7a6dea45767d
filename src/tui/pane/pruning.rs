//! The Edits pane's view of what pruning would cost at each size.

use crate::base::text::grouped;
use crate::base::{Result, Wide};
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, take_left, take_top};
use crate::tui::text::Text;
use crate::tui::view::{Lead, Status, View};
use crate::tui::widget::plot::{Marker, Plot};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

/// The points that a curve is drawn through: more than a plot has columns.
const SAMPLES: usize = 200;
/// The cells between two plots.
const GAP: usize = 2;

pub(in crate::tui) const VIEW: View = View {
    name: "prune",
    id: "prune",
    about: "What this backoff model would lose if it were pruned to each number of n-grams. kl is \
            its divergence from the model as it is, in nats a sentence, and the perplexities are \
            those of the loaded text. The plots have the size on a logarithmic axis. Enter prunes \
            to the cursor's size.",
    request,
    draw,
    keys: &[
        (Action::Select, "prune to this"),
        (Action::Text, "load a text"),
        (Action::Undo, "undo"),
        (Action::Export, "export"),
    ],
    lead: Lead::Nothing,
    costly: true,
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let text = model.memory.get::<Text>();
    Request::new(Needs::Weights, text.key(), move |context, control| {
        let lines = text.lines(control)?;
        Ok(Report::local(report::lm::pruning_curve(&context.machine, false, &lines, control)?))
    })
}

fn number(table: &Table, row: usize, column: &str) -> Option<f64> {
    Some(table.cell(row, table.find_column(column).ok()?).number()?.to_f64())
}

/// The n-grams in the row under the cursor.
pub(in crate::tui) fn size_at_cursor(model: &Model, view: &View) -> Option<f64> {
    number(&rows::listing(model, view)?.table, view.cursor(model), "ngrams")
}

/// The plots over the table.
fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    let Some(fetched) = rows::available(screen, model, view, area) else {
        return Status::default();
    };
    let table = &fetched.listing.report.table;
    // One unknown word makes the whole perplexity infinite in a model without <unk>.
    let perplexity = Curve::of(table, "perplexity", "perplexity")
        .or_else(|| Curve::of(table, "perplexity_known", "perplexity"));
    let curves: Vec<Curve> = Curve::of(table, "kl", "KL").into_iter().chain(perplexity).collect();
    let height = if curves.is_empty() { 0 } else { usize::from(area.height) / 2 };
    let mut band = take_top(&mut area, height);
    // The table goes first, since it may move the cursor.
    let status = rows::draw_fetched(screen, model, view, &fetched, area);
    let width = usize::from(band.width) / curves.len().max(1);
    for curve in curves {
        let plot_area = take_left(&mut band, width.saturating_sub(GAP));
        take_left(&mut band, GAP);
        curve.draw(screen, plot_area, size_at_cursor(model, view), fetched.fresh);
    }
    status
}

struct Point {
    size: f64,
    value: f64,
}

/// One column against the size.
struct Curve {
    name: &'static str,
    /// At least two, smallest first.
    points: Vec<Point>,
}

impl Curve {
    /// None if the table lacks the column, or it is not finite.
    fn of(table: &Table, column: &str, name: &'static str) -> Option<Self> {
        let point = |row| {
            let value = number(table, row, column).filter(|value| value.is_finite())?;
            Some(Point { size: number(table, row, "ngrams")?, value })
        };
        let points: Vec<Point> = (0..table.len()).rev().map(point).collect::<Option<_>>()?;
        (points.len() > 1).then_some(Self { name, points })
    }

    fn ends(&self) -> [f64; 2] {
        [self.points[0].size, self.points[self.points.len() - 1].size]
    }

    /// Where a size lies on the axis, from 0 to 1.
    fn share(&self, size: f64) -> f64 {
        let [least, most] = self.ends();
        (size / least).ln() / (most / least).ln()
    }

    fn value_at(&self, share: f64) -> f64 {
        let after = self.points.partition_point(|point| self.share(point.size) < share);
        let after = after.clamp(1, self.points.len() - 1);
        let left = &self.points[after - 1];
        let right = &self.points[after];
        let start = self.share(left.size);
        let along = (share - start) / (self.share(right.size) - start);
        left.value + along * (right.value - left.value)
    }

    fn draw(&self, screen: &mut Screen, area: Rect, chosen: Option<f64>, is_fresh: bool) {
        let shares = (0..=SAMPLES).map(|sample| sample as f64 / SAMPLES as f64);
        let values: Vec<Wide> = shares.map(|share| self.value_at(share).into()).collect();
        let label = |size: f64| grouped(size as u64);
        let plot = Plot {
            name: self.name,
            values: &values,
            ends: self.ends().map(label),
            has_pole: false,
            marker: chosen.map(|size| Marker {
                share: self.share(size),
                label: format!("{} n-grams", label(size)),
            }),
            style: if is_fresh { screen.theme.accent } else { screen.theme.faint },
        };
        plot.draw(screen, area);
    }
}
