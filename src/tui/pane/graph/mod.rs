//! The Graph pane: the machine drawn, and the selected state's arcs as a table.

mod canvas;
mod layered;
mod scene;
mod stacked;

use crate::algorithm::paths::best::best_path;
use crate::base::text::counted;
use crate::base::{Control, Result};
use crate::machine::{Machine, ParamId, Place, StateId};
use crate::report::{self, Anchor};
use crate::tui::action::Action;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, span, take_bottom};
use crate::tui::view::{Lead, Pane, Status, View};
use crate::tui::widget::rows;
use canvas::Canvas;
use ratatui::layout::Rect;
use scene::{Focus, Scene, Shares};
use std::sync::Arc;

#[derive(Default)]
pub(in crate::tui) struct Memory {
    /// Whether the user asked for the other scope than the machine's size suggests.
    pub flipped: bool,
    pub shows_best: bool,
    /// A state's weights in the order that the cursor takes. Edits do not reorder it under the cursor.
    order: Option<(StateId, Arc<Vec<ParamId>>)>,
    /// The first of the selected state's arcs in view.
    first: usize,
    scroll: (usize, usize),
    /// The states and weights last drawn.
    pub drawn: (Vec<StateId>, Vec<ParamId>),
}

impl Remembered for Memory {
    fn reshape(&mut self, _: SameParam) {
        (self.order, self.drawn) = (None, Default::default());
    }
}

/// The id of the drawing.
pub(in crate::tui) const DRAWING: &str = "drawing";

pub(super) static PANE: Pane = Pane {
    name: "Graph",
    short: "Graph",
    action: Action::Graph,
    opens_on: |_| 0,
    views: &[
        View {
            name: "drawing",
            id: DRAWING,
            about: "An arc reads label/weight and runs to the arrowhead that its line joins; the heavier the line, the \
                    more often paths take it. ▷ marks a start, ((state/weight)) a final state, ╌φ╌ a failure arc, ═ \
                    the selected arc and ★ the best path. ↑ ↓ pick an arc, → follows it and ← goes back.",
            request: arcs,
            draw,
            act,
            keys: &[
                (Action::Right, "follow"),
                (Action::Left, "back"),
                (Action::Edit, "edit"),
                (Action::Raise, "nudge"),
                (Action::Undo, "undo"),
                (Action::Fallback, "fallback"),
                (Action::Find, "find"),
                (Action::Export, "export"),
                (Action::BestPath, "best"),
                (Action::Scope, "scope"),
            ],
            is_rows: false,
            ..View::TABLE
        },
        View {
            name: "arcs",
            id: "arcs",
            about: "Every weight that the selected state lists, with the expected number of times that a path uses it.",
            empty: "This state lists nothing.",
            request: arcs,
            act: |model, view, action| {
                (action == Action::Select && follow(model)) || rows::act(model, view, action)
            },
            keys: &[
                (Action::Select, "follow"),
                (Action::Back, "back"),
                (Action::Edit, "edit"),
                (Action::Fallback, "fallback"),
                (Action::Sort, "sort"),
                (Action::Find, "find"),
            ],
            lead: Lead::Weight,
            sort: Some("weight"),
            ..View::TABLE
        },
    ],
};

fn arcs(model: &Model) -> Result<Request> {
    let state = model.selected_state()?;
    Request::new(Needs::SolutionIfAny, state, move |context, _| {
        let (solution, name) = (
            context.solved.as_ref().and_then(|solved| solved.solution.as_ref()),
            context.machine.state_name(state),
        );
        Ok(Report::new(report::arcs(&context.machine, solution, state), ["arcs", "--state", &name])
            .captioned(format!("From ({name})")))
    })
}

/// The most states and weights that can be drawn whole.
const MOST_WHOLE: usize = 600;

fn size(model: &Model) -> usize {
    model.machine().state_count() + model.machine().edge_count() + model.machine().failure_count()
}

/// Whether the whole machine is drawn.
fn is_whole(model: &Model) -> bool {
    (size(model) <= 48) != model.memory.peek::<Memory>().is_some_and(|memory| memory.flipped)
        && size(model) <= MOST_WHOLE
}

/// The selected state's weights in the cursor's order.
fn order(model: &mut Model, state: StateId) -> Arc<Vec<ParamId>> {
    if let Some((_, order)) =
        model.memory.of::<Memory>().order.as_ref().filter(|order| order.0 == state)
    {
        return order.clone();
    }
    let order = Arc::new(scene::weights_of(model.machine(), state, is_whole(model)));
    (model.memory.of::<Memory>().order, model.memory.of::<Memory>().first) =
        (Some((state, order.clone())), 0);
    order
}

fn follow(model: &mut Model) -> bool {
    let target = match model.selection.param.map(|param| model.machine().place(param)) {
        Some(Place::Arc(_, arc)) => Some(arc.target),
        Some(Place::Failure(state)) => model.machine().fallback(state),
        _ => None,
    };
    target.map(|target| model.jump(Anchor::State(target))).is_some()
}

fn act(model: &mut Model, _: &'static View, action: Action) -> bool {
    let Some(state) = model.selection.state else { return false };
    let weights = order(model, state);
    let at = weights.iter().position(|&param| Some(param) == model.selection.param);
    let leaves = match action {
        Action::Up => at.is_none_or(|at| at == 0) && (at.is_some() || weights.is_empty()),
        Action::Down => at.map_or(weights.is_empty(), |at| at + 1 == weights.len()),
        _ => false,
    };
    match action {
        Action::Right | Action::Select => _ = follow(model),
        Action::Left if model.retrace(false) => {}
        Action::Left => {
            let incoming =
                model.jobs.last::<Incoming>(INCOMING).filter(|incoming| incoming.state == state);
            incoming
                .and_then(|incoming| incoming.heaviest.first().copied())
                .into_iter()
                .for_each(|param| model.select(Anchor::Param(param)));
        }
        Action::Scope if size(model) > MOST_WHOLE => {
            model.remark =
                Some(format!("a whole drawing holds at most {MOST_WHOLE} states and weights"));
        }
        Action::Scope => {
            (model.memory.of::<Memory>().flipped, model.memory.of::<Memory>().order) =
                (!model.memory.of::<Memory>().flipped, None)
        }
        // Past a state's last weight comes the next state in a whole drawing, and else its first weight again.
        _ if leaves => {
            let (down, count) = (action == Action::Down, model.machine().state_count());
            let next = if is_whole(model) {
                StateId::new((state.index() + if down { 1 } else { count - 1 }) % count)
            } else {
                state
            };
            model.select(Anchor::State(next));
            let weights = order(model, next);
            model.selection.param = if down { weights.first() } else { weights.last() }
                .copied()
                .or(model.selection.param);
        }
        _ => {
            let Some(to) = rows::stepped(at.unwrap_or(0), action, 10) else { return false };
            let to = if at.is_some() { to.min(weights.len() - 1) } else { 0 };
            model.selection.param = weights.get(to).copied().or(model.selection.param);
        }
    }
    true
}

/// The arcs and failure arcs into a state from others.
struct Incoming {
    state: StateId,
    heaviest: Vec<ParamId>,
    count: usize,
}

const INCOMING: &str = "incoming";

impl Incoming {
    fn find(machine: &Machine, shares: &Shares, state: StateId, control: &Control) -> Result<Self> {
        let own = machine.edges(state);
        let arcs = machine
            .targets()
            .iter()
            .enumerate()
            .filter(|&(edge, &target)| target == state && !own.contains(&edge));
        let failures = machine
            .states()
            .filter_map(|other| machine.failure(other))
            .filter(|failure| failure.0 == state);
        let all: Vec<ParamId> = arcs
            .map(|(edge, _)| ParamId::new(edge))
            .chain(failures.map(|failure| failure.1))
            .collect();
        let size = |row: usize| shares.count(all[row]).unwrap_or(machine.weight(all[row])).into();
        let top = report::Table::new(all.len()).sorted_by(size, false, Some(12), control)?;
        Ok(Self {
            state,
            heaviest: (0..top.len()).map(|row| all[top.original(row)]).collect(),
            count: all.len(),
        })
    }
}

fn draw(screen: &mut Screen, model: &mut Model, _: &'static View, mut area: Rect) -> Status {
    let Some(state) = model.selection.state else {
        screen.explain(area, "This machine has no states.", screen.theme.faint);
        return Status::default();
    };
    let (machine, shares) = (model.machine().clone(), Shares(model.solution()));
    let (sought, solved) = ((machine.clone(), shares.clone()), shares.0.is_some());
    let incoming = model.jobs.get(INCOMING, (state, solved), move |control| {
        Incoming::find(&sought.0, &sought.1, state, control)
    });
    let (subject, mut stale) = (machine.clone(), solved && !model.is_solved());
    let best = model.memory.of::<Memory>().shows_best.then(|| {
        model.jobs.get("best path", model.revision(), move |control| best_path(&subject, control))
    });
    if let Some(best) = best.as_ref().filter(|best| !best.fresh) {
        let text = best.error.as_ref().map_or("finding the best path…".to_owned(), |error| {
            format!("no best path: {error}")
        });
        screen.line(&mut take_bottom(&mut area, 1), &[span(text, screen.theme.warning)]);
        stale |= best.error.is_none();
    }
    let best = best.and_then(|best| best.if_fresh()).unwrap_or_default();
    let focus =
        Focus { machine: &machine, shares: &shares, selection: model.selection, best: &best };
    let room = (usize::from(area.width), usize::from(area.height));
    let (scene, canvas, text) = match is_whole(model) {
        true => {
            let scene = focus.whole();
            (scene.clone(), best_fit(scene, &machine, room), "whole machine".to_owned())
        }
        false => {
            let incoming = incoming.value.filter(|incoming| incoming.state == state);
            let (sources, count) = incoming
                .as_ref()
                .map_or((&[][..], None), |found| (&found.heaviest[..], Some(found.count)));
            let (scene, canvas) =
                neighbourhood(model, &focus, state, (sources, count.unwrap_or(0)), room);
            let arcs_in = count.map_or(String::new(), |count| {
                format!("{} in · ", crate::base::text::grouped(count))
            });
            (scene, canvas, format!("{arcs_in}{} out", counted(machine.arcs(state).len(), "arc")))
        }
    };
    model.memory.of::<Memory>().drawn = scene.contents();
    let hidden = canvas.show(screen, area, &mut model.memory.of::<Memory>().scroll);
    Status {
        stale, text: if hidden.is_empty() { text } else { format!("{text} · more {hidden}") }
    }
}

/// The first layout that fits, or else the one that leaves the least out of view.
fn best_fit(scene: Scene, machine: &Machine, room: (usize, usize)) -> Canvas {
    let ranked =
        |compact| scene.clone().in_columns(machine.starts().map(|start| start.0.index()), compact);
    let others: [&dyn Fn() -> Canvas; 2] =
        [&|| layered::draw(&ranked(true)), &|| stacked::draw(&ranked(false))];
    others.iter().fold(layered::draw(&ranked(false)), |best, other| {
        let other = (best.share_in_view(room) < 1.0).then(other);
        other.filter(|other| other.share_in_view(room) > best.share_in_view(room)).unwrap_or(best)
    })
}

/// As much around the state as fits.
fn neighbourhood(
    model: &mut Model,
    focus: &Focus,
    state: StateId,
    incoming: (&[ParamId], usize),
    room: (usize, usize),
) -> (Scene, Canvas) {
    let weights = order(model, state);
    let arcs = &weights[..focus.machine.arcs(state).len()];
    let at = arcs.iter().position(|&param| Some(param) == model.selection.param);
    let inherited = focus
        .machine
        .fallback(state)
        .map(|fallback| scene::heaviest_inherited(focus.machine, state, fallback, room.1 / 5));
    let (first, mut rows, mut widest) = (&mut model.memory.of::<Memory>().first, room.1.max(1), 0);
    loop {
        let start = at
            .map_or(*first, |at| (*first).clamp((at + 1).saturating_sub(rows), at))
            .min(arcs.len().saturating_sub(rows));
        // Each step down gives up some width: longer names, then the arcs that come in.
        let (names, sources) =
            [(28, true), (18, true), (12, true), (24, false), (12, false)][widest];
        let sources = if sources {
            (
                &incoming.0[..incoming.0.len().min(rows.max(room.1 / 2).saturating_sub(2))],
                incoming.1,
            )
        } else {
            (&[][..], 0)
        };
        let scene = focus.around(
            state,
            arcs,
            start..arcs.len().min(start + rows),
            inherited.as_deref().unwrap_or_default(),
            sources,
            names,
        );
        let canvas = layered::draw(&scene);
        if canvas.size().1 > room.1 && rows > 1 {
            rows =
                rows.min(arcs.len()).saturating_sub((canvas.size().1 - room.1).div_ceil(2)).max(1);
        } else if canvas.size().0 > room.0 && widest < 4 {
            widest += 1;
        } else {
            *first = start;
            return (scene, canvas);
        }
    }
}
