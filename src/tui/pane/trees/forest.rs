//! The view of the failure trees. It opens on the selected state's chain, and under each state
//! lists the states that fail to it, the most visited first.

use super::outline::{Outline, Promoted, Trees};
use crate::algorithm::Solution;
use crate::algorithm::failure::Forest;
use crate::base::text::{counted, grouped, rounded};
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, Scale, StateId};
use crate::report::Anchor;
use crate::tui::action::Action;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;
use crate::tui::screen::{Hit, Screen, meter, span, take_left, take_right, take_top};
use crate::tui::view::{Status, View};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::cmp::Reverse;
use std::collections::HashMap;

/// The names of the jobs.
const TREES: &str = "forest";
const VISITS: &str = "visits";

/// In a machine of up to this many states, every state starts open.
pub(in super::super) const ALL_OPEN: usize = 200;
/// A pane of fewer rows gives none of them to the chain's line.
const ROWS_FOR_CHAIN: u16 = 9;
/// The cells that names keep before a column of figures is given up.
const NAME_CELLS: usize = 18;
/// The cells of a column of figures, with the gap before it, and of the bar of visits.
const FIGURE_CELLS: usize = 10;
const BAR_CELLS: usize = 10;
const DIGITS: usize = 3;
/// The links of a chain that are spelled out. No screen has room for more.
const MOST_LINKS: usize = 40;

#[derive(Default)]
struct Memory {
    /// The states that the user has opened or closed, or that were opened to show a selection.
    opened: HashMap<StateId, bool>,
    promoted: Promoted,
    /// The rows of the last frame, and the cursor's place among them.
    rows: Vec<StateId>,
    cursor: usize,
    /// The state that the keys of this view last selected. It needs no revealing.
    reached: Option<StateId>,
}

impl Remembered for Memory {
    fn reshape(&mut self, _: SameParam) {
        *self = Self::default();
    }
}

impl Memory {
    fn is_open(&self, machine: &Machine, state: StateId) -> bool {
        self.opened.get(&state).copied().unwrap_or(machine.state_count() <= ALL_OPEN)
    }

    /// Keeps the rows as they are if `state` is among them, and else puts its chain first.
    fn reveal(&mut self, trees: &Trees, state: StateId, page: usize) {
        if self.reached == Some(state) {
            return;
        }
        self.reached = Some(state);
        if let Some(row) = self.rows.iter().position(|&shown| shown == state) {
            self.cursor = row;
            self.opened.entry(state).or_insert(true);
            return;
        }
        self.opened = trees.machine.failure_chain(state).map(|(link, _)| (link, true)).collect();
        self.promoted = Promoted::chain_of(&trees.machine, state);
        self.cursor = trees.forest.depth(state).min(2 * page / 3);
    }
}

/// The way from a state to its root, with the failure weights.
pub(super) fn chain(machine: &Machine, state: StateId) -> String {
    let link = |(state, _)| match failure_figure(machine, state) {
        Some(figure) => format!("({}) ╌φ {figure}╌▶ ", machine.state_title(state)),
        None => format!("({})", machine.state_title(state)),
    };
    machine.failure_chain(state).take(MOST_LINKS).map(link).collect()
}

/// A state's failure weight, as a cost if its file has costs.
fn failure_figure(machine: &Machine, state: StateId) -> Option<String> {
    let weight = machine.weight(machine.failure(state)?.1);
    let shown = if machine.scale() == Scale::Cost { Scale::Cost.number(weight) } else { weight };
    Some(rounded(shown, DIGITS + 1))
}

/// Without a solution, the largest subtrees come first.
fn by_visits(machine: Machine, solution: Option<Solution>, control: &Control) -> Result<Trees> {
    let mut forest = Forest::new(&machine, control)?;
    if let Some(solution) = solution.filter(|solution| !solution.z().is_zero()) {
        // A state in no tree comes after all trees.
        let key = |state: StateId| {
            let is_alone = forest.subtree(forest.root(state)) == 1;
            (is_alone, Reverse(solution.visits(state).order_key()))
        };
        let keys: Vec<_> = machine.states().map(key).collect();
        control.check()?;
        forest.sort_children_by_key(|state| keys[state.index()]);
    }
    Ok(Trees::new(machine, forest))
}

pub(super) fn act(model: &mut Model, _: &'static View, action: Action) -> bool {
    let (Some(trees), Some(state)) = (model.jobs.last::<Trees>(TREES), model.selection.state)
    else {
        return false;
    };
    let memory = model.memory.of::<Memory>();
    let is_open = |state| memory.is_open(&trees.machine, state);
    let has_children = !trees.forest.children(state).is_empty();
    if has_children && action == if is_open(state) { Action::Left } else { Action::Right } {
        memory.opened.insert(state, action == Action::Right);
        return true;
    }
    let outline = Outline { trees: &trees, promoted: &memory.promoted, is_open: &is_open };
    let page = memory.rows.len().max(1);
    let down =
        |rows| std::iter::successors(Some(state), |&it| outline.below(it)).take(rows + 1).last();
    let up =
        |rows| std::iter::successors(Some(state), |&it| outline.above(it)).take(rows + 1).last();
    let (next, row_if_unseen) = match action {
        Action::Down => (down(1), page),
        Action::Up => (up(1), 0),
        Action::PageDown => (down(page), memory.cursor),
        Action::PageUp => (up(page), memory.cursor),
        Action::First => (outline.first(), 0),
        Action::Last => (outline.last(), page),
        Action::Right => (down(usize::from(has_children)), page),
        Action::Left => (trees.machine.fallback(state), 0),
        _ => return false,
    };
    if let Some(next) = next {
        memory.cursor =
            memory.rows.iter().position(|&shown| shown == next).unwrap_or(row_if_unseen);
        memory.reached = Some(next);
        model.select(Anchor::State(next));
    }
    true
}

pub(super) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    _: &'static View,
    mut area: Rect,
) -> Status {
    let machine = model.machine().clone();
    let theme = screen.theme;
    let Some(selected) = model.selection.state.filter(|_| machine.failure_count() > 0) else {
        let why =
            "No failure arcs, so no trees. If its ε arcs are backoff, :reading takes them so.";
        screen.explain(area, why, theme.faint);
        return Status::default();
    };
    // The order is that of the first solution, so that an edit moves no row under the cursor.
    let solution = model.solution();
    let subject = machine.clone();
    let ranking = solution.clone();
    let key = (model.shape, solution.is_some());
    let latest = model.jobs.get(TREES, key, move |control| by_visits(subject, ranking, control));
    let Some(trees) = latest.value else {
        let progress = || meter(model.jobs.progress(TREES), usize::from(area.width / 3).min(24));
        let why = latest.error.map_or_else(progress, |error| screen.worded(&error));
        screen.explain(area, &why, theme.faint);
        return Status::default();
    };
    let visits = solution.map(|solution| {
        let key = (model.solved().map(|solved| solved.revision), model.is_solved());
        // The first look at a solution's visits takes a pass over the machine.
        model.jobs.get(VISITS, key, move |_| {
            solution.visits(selected);
            Ok(solution)
        })
    });
    let is_stale = visits.as_ref().is_some_and(|visits| !visits.fresh || !model.is_solved());
    let solution = visits.and_then(|visits| visits.value);

    if area.height >= ROWS_FOR_CHAIN {
        let remark = if machine.fallback(selected).is_none() { " has no failure arc" } else { "" };
        let chain = format!(" {}", chain(&machine, selected));
        screen.line(&mut area, &[span(chain, theme.accent), span(remark, theme.faint)]);
    }
    let header = take_top(&mut area, 1);
    let memory = model.memory.of::<Memory>();
    memory.reveal(&trees, selected, area.height.into());
    let is_open = |state| memory.is_open(&machine, state);
    let outline = Outline { trees: &trees, promoted: &memory.promoted, is_open: &is_open };
    let rows = outline.page(selected, memory.cursor, area.height.into(), |_| true);
    let page = Page { outline, machine: &machine, solution: solution.as_deref(), selected };
    page.draw(screen, &rows, header, area);
    memory.cursor = rows.iter().position(|&state| state == selected).unwrap_or(0);
    memory.rows = rows;

    let children = trees.forest.children(selected).len();
    let text =
        format!("depth {} · {} under it", trees.forest.depth(selected), counted(children, "state"));
    Status { stale: is_stale, text }
}

/// The rows in view.
struct Page<'a> {
    outline: Outline<'a>,
    /// The current revision. That of the outline may have older weights.
    machine: &'a Machine,
    solution: Option<&'a Solution>,
    selected: StateId,
}

impl Page<'_> {
    fn visits(&self, state: StateId) -> Option<Wide> {
        Some(self.solution?.visits(state)).filter(|visits| visits.is_finite())
    }

    fn draw(&self, screen: &mut Screen, rows: &[StateId], mut header: Rect, mut area: Rect) {
        let theme = screen.theme;
        let forest = &self.outline.trees.forest;
        let weight = if self.machine.scale() == Scale::Cost { "φ cost" } else { "φ weight" };
        let titles = ["visits", weight, "lists", "subtree"];
        let spare = usize::from(area.width).saturating_sub(NAME_CELLS);
        let columns = (spare / FIGURE_CELLS).min(titles.len());
        let has_bars = spare >= titles.len() * FIGURE_CELLS + 2 * BAR_CELLS;
        let put_figures = |screen: &mut Screen, line: &mut Rect, figures: &[String], style| {
            for figure in figures[..columns].iter().rev() {
                screen.put_right(&mut take_right(line, FIGURE_CELLS), &format!("{figure} "), style);
            }
        };
        put_figures(screen, &mut header, &titles.map(str::to_owned), theme.strong);
        screen.put(&mut header, "  state", theme.strong);

        let most = rows.iter().filter_map(|&state| self.visits(state)).fold(Wide::ZERO, Wide::max);
        let guides = self.outline.guides(rows, usize::from(area.width) / 8);
        for (&state, guide) in rows.iter().zip(guides) {
            let mut line = take_top(&mut area, 1);
            screen.on_click(line, Hit::Anchor(Anchor::State(state)));
            let figures = [
                self.visits(state).map(|visits| rounded(visits, DIGITS)).unwrap_or_default(),
                failure_figure(self.machine, state).unwrap_or_default(),
                grouped(self.machine.arcs(state).len()),
                grouped(forest.subtree(state)),
            ];
            put_figures(screen, &mut line, &figures, Style::new());
            if has_bars {
                let share = self.visits(state).map_or(0.0, |visits| (visits / most).to_f64());
                let bar = "▄".repeat((share * BAR_CELLS as f64).round() as usize);
                screen.put(&mut take_right(&mut line, BAR_CELLS), &bar, theme.accent);
            }
            self.draw_name(screen, state, &guide, line);
        }
    }

    fn draw_name(&self, screen: &mut Screen, state: StateId, guide: &str, mut line: Rect) {
        let theme = screen.theme;
        let is_selected = state == self.selected;
        screen.put(&mut take_left(&mut line, 2), if is_selected { "▸" } else { "" }, theme.accent);
        screen.put(&mut line, guide, theme.faint);
        let style = match (is_selected, screen.focused) {
            (true, true) => theme.accent.patch(theme.cursor),
            (true, false) => theme.accent.bold(),
            (false, _) => Style::new(),
        };
        screen.put(&mut line, &self.machine.state_title(state), style);
        let children = self.outline.trees.forest.children(state).len();
        if children > 0 && !(self.outline.is_open)(state) {
            screen.put(&mut line, &format!(" +{}", grouped(children)), theme.faint);
        }
    }
}
