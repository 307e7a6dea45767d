//! The keys of the drawing: moving among its arcs, and choosing what it shows.

use super::detail::LEVELS;
use super::memory::{self, Memory};
use super::neighbourhood::{Focus, by_use};
use super::plan::{Centre, MOST_WHOLE, Plan, Wishes, parts};
use super::scene::{Hop, leaving};
use crate::base::Result;
use crate::machine::{Machine, ParamId, StateId};
use crate::report::Anchor;
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::view::View;
use crate::tui::widget::rows::stepped;

pub(super) fn act(model: &mut Model, _: &'static View, action: Action) -> bool {
    let Some(state) = model.selection.state else { return false };
    match action {
        Action::Right | Action::Select => _ = follow(model),
        Action::Left => go_back(model, state),
        Action::Up | Action::Down => step(model, state, action == Action::Down),
        Action::PageUp | Action::PageDown | Action::First | Action::Last => {
            leap(model, state, action)
        }
        Action::Scope => switch_scope(model),
        Action::Closer | Action::Farther => zoom(model, action == Action::Closer),
        _ => return false,
    }
    true
}

/// Labels arcs by the named quantity, or with no name by the next one.
pub(in crate::tui) fn label_by(model: &mut Model, name: &str) -> Result<()> {
    let labels = if name.is_empty() { memory::figures(model).labels.next() } else { name.parse()? };
    model.memory.of::<Memory>().labels = Some(labels);
    Ok(())
}

/// Goes from the whole machine to the neighbourhood, or back.
fn switch_scope(model: &mut Model) {
    if parts(model.machine()) > MOST_WHOLE {
        model.remark = Some(format!("a whole drawing holds at most {MOST_WHOLE} states and arcs"));
        return;
    }
    let is_drawn_whole = memory::plan(model).map(|plan| plan.centre.is_none());
    let memory = model.memory.of::<Memory>();
    let whole = memory.wishes.whole.or(is_drawn_whole).map(|is_whole| !is_whole);
    memory.wishes = Wishes { whole, level: None };
    memory.focus = None;
}

fn zoom(model: &mut Model, closer: bool) {
    let drawn_level = memory::plan(model).map(|plan| plan.setting.level);
    let memory = model.memory.of::<Memory>();
    let step = |level: usize| if closer { level.saturating_sub(1) } else { level + 1 };
    let level = memory.wishes.level.or(drawn_level).map(step);
    memory.wishes.level = level.map(|level| level.min(LEVELS.len() - 1));
    memory.focus = None;
}

/// Goes along the selected arc, and picks the most used arc there. False if no arc is selected.
pub(super) fn follow(model: &mut Model) -> bool {
    let selected = model.selection.param.and_then(|param| Hop::of(model.machine(), param));
    let Some(Hop { to, .. }) = selected else { return false };
    model.jump(Anchor::State(to));
    let arcs = model.machine().arc_range(to).map(ParamId::new);
    if let Some(&most_used) = by_use(&memory::figures(model), arcs, 1).first() {
        model.select(Anchor::Param(most_used));
    }
    true
}

/// Retraces the last jump, or else goes back along the most used arc from another state.
fn go_back(model: &mut Model, state: StateId) {
    if model.retrace(false) {
        return;
    }
    let Some(survey) = memory::survey(model) else { return };
    let own = model.machine().edges(state);
    let entering = survey.entering(state).filter(|param| !own.contains(&param.index()));
    if let Some(&most_used) = by_use(&memory::figures(model), entering, 1).first() {
        model.select(Anchor::Param(most_used));
    }
}

/// The weights of a state that are not on arcs.
fn own_weights(machine: &Machine, state: StateId) -> impl Iterator<Item = ParamId> {
    machine.final_param(state).into_iter().chain(machine.start_param(state))
}

/// The drawn weights of a state: its arcs from top to bottom, and then its own.
fn drawn_weights(machine: &Machine, plan: Option<&Plan>, state: StateId) -> Vec<ParamId> {
    /// Until a plan has the state, the cursor moves among this many of its arcs.
    const UNPLANNED: usize = 1000;
    let Some((plan, node)) = plan.and_then(|plan| Some((plan, plan.scene.node(state)?))) else {
        return leaving(machine, state)
            .take(UNPLANNED)
            .chain(own_weights(machine, state))
            .collect();
    };
    let bundles = &plan.scene.bundles;
    let mut edges: Vec<usize> =
        (0..bundles.len()).filter(|&it| bundles[it].edge.from == node).collect();
    edges.sort_by_key(|&edge| plan.layout.label_row(edge));
    let arcs = edges.into_iter().flat_map(|edge| &bundles[edge].params).copied();
    arcs.chain(own_weights(machine, state)).collect()
}

/// Moves to the weight above or below.
fn step(model: &mut Model, state: StateId, down: bool) {
    let plan = memory::plan(model);
    let weights = drawn_weights(model.machine(), plan.as_deref(), state);
    let at = weights.iter().position(|&param| Some(param) == model.selection.param);
    if let Some(plan) = &plan
        && turn_page(model, plan, state, &weights, at, down)
    {
        return;
    }
    let next = match at {
        Some(at) if down => weights.get(at + 1),
        Some(at) => weights[..at].last(),
        None => weights.first(),
    };
    if let Some(&next) = next {
        return model.select(Anchor::Param(next));
    }
    // Past a state's last weight comes the next state in a whole drawing, and else its first again.
    let state = match plan.as_deref().filter(|plan| plan.centre.is_none()) {
        Some(plan) => next_state(plan, state, down),
        None => state,
    };
    model.select(Anchor::State(state));
    let weights = drawn_weights(model.machine(), plan.as_deref(), state);
    if let Some(&next) = if down { weights.first() } else { weights.last() } {
        model.select(Anchor::Param(next));
    }
}

/// The state after or before `state`, going down each rank from left to right.
fn next_state(plan: &Plan, state: StateId, down: bool) -> StateId {
    let mut nodes: Vec<usize> = (0..plan.scene.nodes.len()).collect();
    nodes.sort_by_key(|&node| plan.layout.layer_and_row(node));
    let at = nodes.iter().position(|&node| plan.scene.state(node) == Some(state)).unwrap_or(0);
    let next = if down { at + 1 } else { at + nodes.len() - 1 };
    plan.scene.state(nodes[next % nodes.len()]).unwrap_or(state)
}

/// Brings more of a state's arcs into a neighbourhood, if the step leaves those that are drawn.
fn turn_page(
    model: &mut Model,
    plan: &Plan,
    state: StateId,
    weights: &[ParamId],
    at: Option<usize>,
    down: bool,
) -> bool {
    let Some(centre) = &plan.centre else { return false };
    let arcs = model.machine().arc_range(state);
    let is_arc = |param: &&ParamId| arcs.contains(&param.index());
    let is_at_edge = at.is_none_or(|at| match down {
        true => is_arc(&&weights[at]) && !weights[at + 1..].iter().any(|it| is_arc(&it)),
        false => at == 0,
    });
    if !is_at_edge || weights.iter().filter(is_arc).count() == arcs.len() {
        return false;
    }
    if centre.focus.state != state {
        let focus = Focus { state, param: model.selection.param, skipped: 0 };
        model.memory.of::<Memory>().focus = Some(focus);
        return at.is_some();
    }
    let skipped = centre.focus.skipped;
    let rank = match (at, centre.rank_of(model.selection.param)) {
        // The keys have run ahead of the drawing.
        (None, Some(rank)) => rank.checked_add_signed(if down { 1 } else { -1 }),
        (None, None) => None,
        _ if down => {
            (skipped..centre.ranked.len()).find(|&it| !weights.contains(&centre.ranked[it]))
        }
        _ => skipped.checked_sub(1),
    };
    let rank = rank.filter(|&rank| rank < centre.ranked.len());
    rank.inspect(|&rank| show_rank(model, centre, rank, down)).is_some()
}

/// Selects one of the centre's arcs, at the top of a new page or else at its bottom.
fn show_rank(model: &mut Model, centre: &Centre, rank: usize, at_top: bool) {
    let param = centre.ranked[rank];
    let skipped = if at_top { rank } else { (rank + 1).saturating_sub(centre.page) };
    model.select(Anchor::Param(param));
    model.memory.of::<Memory>().focus = Some(Focus { param: Some(param), skipped, ..centre.focus });
}

/// Moves by a page, or to the first or last arc.
fn leap(model: &mut Model, state: StateId, action: Action) {
    let plan = memory::plan(model);
    let centre = plan.as_ref().and_then(|plan| plan.centre.as_ref());
    if let Some(centre) = centre.filter(|it| it.focus.state == state && it.ranked.len() > it.page) {
        let rank = centre.rank_of(model.selection.param).unwrap_or(0);
        let rank = stepped(rank, action, centre.page).unwrap_or(rank).min(centre.ranked.len() - 1);
        return show_rank(model, centre, rank, action != Action::Last);
    }
    let weights = drawn_weights(model.machine(), plan.as_deref(), state);
    let is_up = matches!(action, Action::PageUp | Action::First);
    if let Some(&param) = if is_up { weights.first() } else { weights.last() } {
        model.select(Anchor::Param(param));
    }
}
