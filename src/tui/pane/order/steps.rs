//! Algorithm 6 step by step: its calls as a table, and beside them the failure tree and the
//! aggregator as they are after the step under the cursor.

use crate::algorithm::failure::{self, Action as Call, Forest, Options, Step};
use crate::base::{Control, Result};
use crate::machine::Machine;
use crate::report::{self, Anchor};
use crate::tui::action::Action;
use crate::tui::listing::fetch;
use crate::tui::model::Model;
use crate::tui::pane::trees::ALL_OPEN;
use crate::tui::pane::trees::outline::{Outline, Promoted, Trees};
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Hit, Screen, span, take_bottom, take_left, take_right, take_top};
use crate::tui::view::{Lead, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;
use ratatui::style::Style;

pub(super) const VIEW: View = View {
    name: "steps",
    id: "steps",
    about: "Algorithm 6 of Svete et al. keeps one running sum, the aggregator, for each failure \
            tree. Visit takes it to a state and writes that state's symbols into it, Leave takes \
            them back, and finish reads the state's sum. In the tree ● marks the path that the \
            aggregator holds, and ✓ a finished state.",
    request: steps,
    draw,
    keys: &[
        (Action::Down, "step"),
        (Action::Ordering, "order"),
        (Action::Split, "split"),
        (Action::Semiring, "semiring"),
    ],
    lead: Lead::Nothing,
    ..View::TABLE
};

static AGGREGATOR: View = View {
    id: "aggregator",
    empty: "The aggregator is empty.",
    request: aggregator,
    lead: Lead::Nothing,
    ..View::TABLE
};

/// The name of the job.
const REPLAY: &str = "replay";
/// The columns that the table of steps keeps, and that the tree and the aggregator each need.
const TABLE_CELLS: usize = 46;
const SIDE_CELLS: usize = 30;
/// Under the tree, the aggregator keeps this many rows: its caption, its heads and three symbols.
const AGGREGATOR_ROWS: usize = 5;

/// A batch command with the options that bear on Algorithm 6's moves.
pub(super) fn command(name: &str, options: &Options) -> Vec<String> {
    [name, "--order", options.order.name(), "--split", options.split.name()]
        .map(str::to_owned)
        .into()
}

fn steps(model: &Model) -> Result<Request> {
    let options = model.algorithm;
    Request::new(Needs::Weights, options, move |context, control| {
        let table = report::failure::steps(&context.machine, &options, control)?;
        let Options { order, split, semiring, .. } = options;
        let mut command = command("steps", &options);
        command.extend(["--semiring".to_owned(), semiring.to_string()]);
        Ok(Report::new(table, command)
            .captioned(format!("Order {order}, split {split}, {semiring}")))
    })
}

/// The number of the step under the cursor, however the table is sorted.
fn current_step(model: &Model) -> usize {
    let cursor = VIEW.cursor(model);
    let listing = rows::listing(model, &VIEW).filter(|listing| cursor < listing.table.len());
    listing.map_or(0, |listing| listing.table.original(cursor))
}

fn aggregator(model: &Model) -> Result<Request> {
    let options = model.algorithm;
    let step = current_step(model);
    Request::new(Needs::Weights, (options, step), move |context, control| {
        let table = report::failure::aggregator(&context.machine, &options, step, control)?;
        Ok(Report::local(table).captioned(format!("The aggregator after step {step}")))
    })
}

/// All that the tree needs for any step. It depends on no weight.
struct Replay {
    trees: Trees,
    steps: Vec<Step>,
    /// By state, the number of the step that finishes it.
    finished_at: Vec<usize>,
}

impl Replay {
    fn new(machine: Machine, options: &Options, control: &Control) -> Result<Self> {
        let traced = failure::trace(&machine, options, control)?;
        let steps: Vec<Step> = traced.into_iter().map(|traced| traced.step).collect();
        let mut finished_at = vec![0; machine.state_count()];
        for (number, step) in steps.iter().enumerate().filter(|it| it.1.action == Call::Finish) {
            finished_at[step.state.index()] = number;
        }
        let forest = Forest::new(&machine, control)?;
        Ok(Self { trees: Trees::new(machine, forest), steps, finished_at })
    }

    /// Draws the tree in which step `number` is taken.
    fn draw(&self, screen: &mut Screen, number: usize, mut area: Rect) {
        let Some(&step) = self.steps.get(number) else { return };
        let Trees { machine, forest, .. } = &self.trees;
        let theme = screen.theme;
        let root = forest.root(step.state);
        screen.line(
            &mut area,
            &[
                span("Its tree: ", Style::new()),
                span("●", theme.accent.bold()),
                span(" held  ", theme.faint),
                span("✓", theme.good),
                span(" finished", theme.faint),
            ],
        );
        // A small tree stands still. A large one shows the chain of the step's state first.
        let chain = Promoted::chain_of(machine, step.state);
        let is_small = forest.subtree(root) <= ALL_OPEN;
        let is_open = |state| is_small || chain.holds(machine, state);
        let promoted = if is_small { &Promoted::default() } else { &chain };
        let outline = Outline { trees: &self.trees, promoted, is_open: &is_open };
        let height = usize::from(area.height);
        let rows =
            outline.page(step.state, height / 2, height, |&state| forest.root(state) == root);

        let held_depths = forest.depth(step.base)..=forest.depth(step.top(machine));
        let guides = outline.guides(&rows, usize::from(area.width) / 4);
        for (&state, guide) in rows.iter().zip(guides) {
            let is_held = chain.holds(machine, state) && held_depths.contains(&forest.depth(state));
            let is_finished = self.finished_at[state.index()] <= number;
            let style = if is_held { theme.accent.bold() } else { Style::new() };
            let mut line = vec![
                span(if is_finished { "✓ " } else { "  " }, theme.good),
                span(guide, theme.faint),
                span(if is_held { "● " } else { "" }, style),
                span(machine.state_title(state), style),
            ];
            if state == step.state {
                line.push(span(format!(" ◀ {}", step.action.name()), theme.warning.bold()));
            }
            let mut row = take_top(&mut area, 1);
            screen.on_click(row, Hit::Anchor(Anchor::State(state)));
            screen.line(&mut row, &line);
        }
    }

    /// The rows that the tree of step `number` would like, with its caption.
    fn height(&self, number: usize) -> usize {
        let forest = &self.trees.forest;
        self.steps.get(number).map_or(0, |step| 1 + forest.subtree(forest.root(step.state)))
    }
}

fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    if !matches!(fetch(model, view), Ok(Some(_))) {
        return rows::draw(screen, model, view, area);
    }
    let options = model.algorithm;
    let machine = model.machine().clone();
    let key = (model.shape, options.order, options.split);
    let replay =
        model.jobs.get(REPLAY, key, move |control| Replay::new(machine, &options, control));
    let replay = replay.if_fresh();

    let cells = usize::from(area.width);
    let mut tree_area = take_right(&mut area, cells.saturating_sub(TABLE_CELLS).max(cells * 2 / 5));
    take_left(&mut tree_area, 2);
    let status = rows::draw(screen, model, view, area);
    let step = current_step(model);
    let aggregator_area = if usize::from(tree_area.width) >= 2 * SIDE_CELLS {
        let half = usize::from(tree_area.width) / 2;
        take_right(&mut tree_area, half)
    } else {
        // The tree keeps at least half, so that the aggregator stands still among small trees.
        let rows = usize::from(tree_area.height);
        let wanted = replay.as_ref().map_or(0, |replay| replay.height(step)).max(rows / 2);
        take_bottom(&mut tree_area, rows.saturating_sub(wanted).max(AGGREGATOR_ROWS))
    };
    if let Some(replay) = replay {
        replay.draw(screen, step, tree_area);
    }
    let was_focused = screen.focused;
    screen.focused = false;
    let beside = rows::draw(screen, model, &AGGREGATOR, aggregator_area);
    screen.focused = was_focused;
    Status { stale: status.stale || beside.stale, ..status }
}
