//! One frame of the drawing: the jobs that it asks for, and the picture on the screen.

use super::artist::Artist;
use super::best::BestPath;
use super::detail::{LEVELS, Numbers};
use super::figures::Figures;
use super::layout::{Point, Size};
use super::map;
use super::memory::{self, BEST_PATH, Memory, PLAN, SURVEY};
use super::neighbourhood::Focus;
use super::picture::{Ink, Picture, Text};
use super::plan::{MOST_WHOLE, Plan, Planner, parts};
use super::scene::{Hop, leaving};
use super::survey::Survey;
use crate::algorithm::paths::best::best_path;
use crate::base::text::{counted, grouped, rounded, width};
use crate::machine::StateId;
use crate::report::Anchor;
use crate::tui::jobs::{Latest, key_of};
use crate::tui::model::Model;
use crate::tui::screen::{Hit, Screen, meter, span, take_bottom, take_top};
use crate::tui::theme::Theme;
use crate::tui::view::{Status, View};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::sync::Arc;

/// A pane of fewer rows gives none of them to the map or to a caption.
const ROWS_FOR_EXTRAS: u16 = 9;
/// The best path of a lattice is found unasked up to this many weights, which takes a moment.
const MOST_FOR_BEST_PATH: usize = 200_000;

pub(super) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    _: &'static View,
    mut area: Rect,
) -> Status {
    let Some(state) = model.selection.state else {
        screen.explain(area, "This machine has no states.", screen.theme.faint);
        return Status::default();
    };
    let machine = model.machine().clone();
    let survey = model.jobs.get(SURVEY, model.shape, move |control| Survey::new(&machine, control));
    let Some(survey) = or_explain(screen, model, survey, area) else { return Status::default() };
    let best = ask_for_best_path(screen, model, &survey, &mut area);
    let has_extras = area.height >= ROWS_FOR_EXTRAS;
    if has_extras {
        name_divergence(screen, model, &mut area);
    }

    // The plan leaves a row for the map, which a drawing that is wholly in view does without.
    let mut above_map = area;
    let map_area = take_bottom(&mut above_map, usize::from(has_extras));
    let figures = memory::figures(model);
    let plan = ask_for_plan(model, state, &figures, &survey, best, size_of(above_map));
    let is_planned = plan.fresh;
    let Some(plan) = or_explain(screen, model, plan, area) else { return Status::default() };

    let picture = picture(model, &plan, &figures, size_of(above_map));
    let scroll = &mut model.memory.of::<Memory>().scroll;
    let in_view = show(screen, &picture, above_map, scroll);
    let hidden = hidden_sides(&picture, *scroll, size_of(above_map));
    if plan.centre.is_some() || !hidden.is_empty() {
        map::draw(screen, map_area, &survey, state, &in_view);
    }
    let is_stale = figures.solution.is_some() && !model.is_solved();
    Status {
        stale: is_stale || (!is_planned && !holds_selection(model, &plan)),
        text: status(&plan, &figures, &survey, &hidden, area.width.into()),
    }
}

fn size_of(area: Rect) -> Size {
    Size { width: area.width.into(), height: area.height.into() }
}

/// The latest value, or else says in `area` why there is none.
fn or_explain<T>(
    screen: &mut Screen,
    model: &Model,
    latest: Latest<T>,
    area: Rect,
) -> Option<Arc<T>> {
    if latest.value.is_none() {
        let progress = || meter(model.jobs.progress(SURVEY), usize::from(area.width / 3).min(24));
        let why = latest.error.map_or_else(progress, |error| screen.worded(&error));
        screen.explain(area, &why, screen.theme.faint);
    }
    latest.value
}

/// The latest best path, where it is cheap or the user has asked for it; none while the first is
/// being found. It is empty where there is none to be had.
fn ask_for_best_path(
    screen: &mut Screen,
    model: &mut Model,
    survey: &Survey,
    area: &mut Rect,
) -> Option<Arc<BestPath>> {
    let machine = model.machine().clone();
    let is_asked = model.memory.of::<Memory>().shows_best;
    let is_lattice = survey.is_acyclic && machine.weight_count() <= MOST_FOR_BEST_PATH;
    let is_cheap = is_lattice || parts(&machine) <= MOST_WHOLE;
    if !is_asked && !is_cheap {
        return Some(Arc::default());
    }
    let best = model.jobs.get(BEST_PATH, model.revision(), move |control| {
        best_path(&machine, control).map(BestPath::new)
    });
    let remark = match &best.error {
        Some(error) => Some(format!("no best path: {}", screen.worded(error))),
        None => (!best.fresh && !is_cheap).then(|| "finding the best path…".to_owned()),
    };
    if let Some(remark) = remark.filter(|_| is_asked) {
        screen.line(&mut take_bottom(area, 1), &[span(remark, screen.theme.warning)]);
    }
    match best.error {
        Some(_) => Some(Arc::default()),
        None => best.value.or((!is_cheap).then(Arc::default)),
    }
}

fn name_divergence(screen: &mut Screen, model: &Model, area: &mut Rect) {
    let solved = model.solved();
    let Some(divergence) = solved.as_ref().and_then(|it| it.total.divergence.as_ref()) else {
        return;
    };
    let text = format!(
        " The cycles through the {} marked ∞ sum to infinity: radius {}{}",
        counted(divergence.states.len(), "state"),
        if divergence.radius_is_bound { "≥ " } else { "" },
        rounded(divergence.radius, 4)
    );
    screen.line(&mut take_top(area, 1), &[span(text, screen.theme.bad)]);
}

/// Whether the plan draws the selection, with a way on from it.
fn holds_selection(model: &Model, plan: &Plan) -> bool {
    let machine = model.machine();
    let Some(state) = model.selection.state else { return true };
    let Some(node) = plan.scene.node(state) else { return false };
    let selected = model.selection.param.and_then(|param| Hop::of(machine, param));
    match selected.filter(|hop| hop.from == state) {
        Some(hop) => plan.scene.params().any(|param| param == hop.param),
        None => {
            let is_left = plan.scene.bundles.iter().any(|bundle| bundle.edge.from == node);
            is_left || leaving(machine, state).next().is_none()
        }
    }
}

fn ask_for_plan(
    model: &mut Model,
    state: StateId,
    figures: &Figures,
    survey: &Arc<Survey>,
    best: Option<Arc<BestPath>>,
    room: Size,
) -> Latest<Plan> {
    let last = memory::plan(model);
    // A small machine's first plan waits for its numbers, so that it is not drawn twice.
    let awaits_solve =
        model.is_small() && model.solved().is_none() && model.solve_error().is_none();
    let Some(best) = best.filter(|_| !awaits_solve) else {
        return Latest { value: last, fresh: false, error: None };
    };
    let selection = model.selection;
    let is_held = last.as_ref().is_some_and(|plan| holds_selection(model, plan));
    let memory = model.memory.of::<Memory>();
    let is_pending = |focus: &Focus| focus.state == state && focus.param == selection.param;
    let focus = memory.focus.filter(|focus| is_held || is_pending(focus));
    let focus =
        *memory.focus.insert(focus.unwrap_or(Focus { state, param: selection.param, skipped: 0 }));
    let Memory { wishes, shows_best, .. } = *memory;

    // Nothing here changes with an edit unless the best path does, so a nudge moves no arc.
    let solved = model.solved();
    let divergent = memory::with_divergent(model, <[StateId]>::len);
    let has_counts = figures.solution.is_some();
    let key = (focus, wishes, shows_best, figures.labels, room, best.key, has_counts, divergent);
    let key = key_of(key);
    let figures = figures.clone();
    let survey = survey.clone();
    model.jobs.get(PLAN, key, move |control| {
        let divergence = solved.as_ref().and_then(|solved| solved.total.divergence.as_ref());
        let divergent = divergence.map_or(&[][..], |divergence| &divergence.states);
        Planner { figures, survey, best, shows_best, divergent, focus, wishes, room }.plan(control)
    })
}

fn picture(model: &Model, plan: &Plan, figures: &Figures, room: Size) -> Picture {
    let starred = memory::starred(model);
    let starred = starred.as_deref();
    memory::with_divergent(model, |divergent| {
        let detail = LEVELS[plan.setting.level];
        let selection = model.selection;
        let centre = plan.centre.as_ref().map(|centre| centre.focus.state);
        let artist = Artist { figures, detail, selection, starred, divergent, centre };
        plan.picture(artist, room)
    })
}

fn style(ink: Ink, theme: &Theme) -> Style {
    let style = match ink {
        Ink::Faint => theme.faint,
        Ink::Plain => Style::new(),
        Ink::State => theme.strong,
        Ink::Fall => theme.fall,
        Ink::Rise => theme.rise,
        Ink::Best => theme.good,
        Ink::Divergent => theme.bad,
        Ink::Selected => theme.accent.bold(),
        Ink::Cursor => theme.accent.patch(theme.cursor),
    };
    // Text is written over lines, and must not keep their style.
    Style::reset().patch(style)
}

/// Moves `scroll` no more than it must to show the selection, and a little of what follows it.
fn follow_selection(picture: &Picture, room: Size, scroll: &mut Point) {
    let reveal = |scroll: &mut usize, from: usize, to: usize, room: usize| {
        *scroll = (*scroll).max(to.saturating_sub(room)).min(from);
    };
    let is_state = |text: &&Text| matches!(text.anchor, Some(Anchor::State(_)));
    let state = picture.texts.iter().filter(|text| text.ink == Ink::Selected).filter(is_state);
    let cursor = picture.texts.iter().filter(|text| text.ink == Ink::Cursor);
    for text in state.chain(cursor) {
        let columns = text.columns();
        let left = columns.start.saturating_sub(room.width / 8);
        reveal(&mut scroll.x, left, columns.end + room.width / 4, room.width);
        reveal(&mut scroll.y, text.at.y.saturating_sub(1), text.at.y + 2, room.height);
    }
    scroll.x = scroll.x.min(picture.size.width.saturating_sub(room.width));
    scroll.y = scroll.y.min(picture.size.height.saturating_sub(room.height));
}

/// Shows the part around the selection, in the middle of `area` if there is room to spare. Returns
/// the states in view.
fn show(screen: &mut Screen, picture: &Picture, area: Rect, scroll: &mut Point) -> Vec<StateId> {
    follow_selection(picture, size_of(area), scroll);
    let window = Size {
        width: picture.size.width.min(area.width.into()),
        height: picture.size.height.min(area.height.into()),
    };
    let left = area.x + (area.width - window.width as u16) / 2;
    let top = area.y + (area.height - window.height as u16) / 2;
    for (y, row) in (top..).zip(picture.joints(*scroll, window)) {
        for (x, joint) in (left..).zip(row) {
            if let Some(joint) = joint {
                screen.buffer[(x, y)]
                    .set_char(joint.glyph())
                    .set_style(style(joint.ink, screen.theme));
            }
        }
    }
    let mut in_view = Vec::new();
    for text in &picture.texts {
        let columns = text.columns();
        let is_outside = columns.end <= scroll.x || scroll.x + window.width <= columns.start;
        if is_outside || !(scroll.y..scroll.y + window.height).contains(&text.at.y) {
            continue;
        }
        // Text that begins out of view gets a `…`, or the rest of a number would pass for all of
        // it.
        let shown = match columns.start < scroll.x {
            true => format!("…{}", tail(&text.text, columns.end - scroll.x - 1)),
            false => text.text.clone(),
        };
        let x = columns.start.saturating_sub(scroll.x);
        let y = text.at.y - scroll.y;
        let mut place = Rect::new(left + x as u16, top + y as u16, (window.width - x) as u16, 1);
        let place = screen.put(&mut place, &shown, style(text.ink, screen.theme));
        if let Some(anchor) = text.anchor {
            screen.on_click(place, Hit::Anchor(anchor));
        }
        if let Some(Anchor::State(state)) = text.anchor {
            in_view.push(state);
        }
    }
    in_view
}

/// The longest end of `text` that fits in `cells`.
fn tail(text: &str, cells: usize) -> &str {
    let mut ends = text.char_indices().map(|(index, _)| &text[index..]);
    ends.find(|end| width(end) <= cells).unwrap_or_default()
}

/// An arrow for each side on which part of the picture is out of view.
fn hidden_sides(picture: &Picture, scroll: Point, room: Size) -> String {
    let sides = [
        (scroll.x > 0, '←'),
        (scroll.y > 0, '↑'),
        (scroll.y + room.height < picture.size.height, '↓'),
        (scroll.x + room.width < picture.size.width, '→'),
    ];
    sides.into_iter().filter_map(|(is_hidden, arrow)| is_hidden.then_some(arrow)).collect()
}

/// What the numbers are and how much is drawn, as far as `cells` allow.
fn status(plan: &Plan, figures: &Figures, survey: &Survey, hidden: &str, cells: usize) -> String {
    let machine = &figures.machine;
    let mut parts = Vec::new();
    match LEVELS[plan.setting.level].numbers {
        Numbers::None => {}
        numbers => parts.push(figures.legend(survey.is_acyclic, numbers == Numbers::Brief)),
    }
    if !hidden.is_empty() {
        parts.push(format!("more {hidden}"));
    }
    if plan.centre.is_some() {
        let arcs = plan.scene.params().filter(|param| param.index() < machine.edge_count());
        let states = plan.scene.states().count();
        parts.push(format!("{} of {}", grouped(arcs.count()), counted(machine.arc_count(), "arc")));
        parts.push(format!("{states} of {}", counted(machine.state_count(), "state")));
    } else {
        parts.push("whole machine".to_owned());
    }
    while parts.len() > 1 && width(&parts.join(" · ")) + 2 > cells {
        parts.pop();
    }
    parts.join(" · ")
}
