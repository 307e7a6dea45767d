//! The Failure trees pane: the forest, of which only the rows in view are ever visited, and the selected
//! state's symbols.

use crate::algorithm::failure::Forest;
use crate::base::text::{counted, grouped, rounded};
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};
use crate::report::{self, Anchor};
use crate::tui::action::Action;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Hit, Screen, meter, span, take_left, take_right, take_top};
use crate::tui::view::{Lead, Pane, Status, View};
use ratatui::layout::Rect;
use std::collections::HashSet;

#[derive(Default)]
pub(super) struct Memory {
    open: HashSet<StateId>,
    /// The state whose ancestors were last opened.
    revealed: Option<StateId>,
    /// The cursor's row on the screen, and the number of rows.
    row: usize,
    page: usize,
}

impl Remembered for Memory {
    fn reshape(&mut self, _: SameParam) {
        *self = Self::default();
    }
}

pub(super) static PANE: Pane = Pane {
    name: "Failure trees",
    short: "Trees",
    action: Action::Trees,
    opens_on: |_| 0,
    views: &[
        View {
            name: "tree",
            id: "trees",
            about: "Each state stands under the state that it fails to, largest subtrees first. lists is its number \
                    of own arcs, and subtree counts it with all that fail to it. → opens a state and ← closes it.",
            request: |_| {
                Request::new(Needs::Shape, (), |context, control| {
                    Ok(Report::new(report::failure::trees(&context.machine, control)?, ["trees"]))
                })
            },
            draw,
            act,
            keys: &[
                (Action::Right, "open"),
                (Action::Left, "close"),
                (Action::Fallback, "fallback"),
                (Action::Find, "find"),
                (Action::Export, "export"),
            ],
            is_rows: false,
            ..View::TABLE
        },
        View {
            name: "symbols",
            id: "symbols",
            about: "Every symbol listed between the selected state and its root: its own, inherited from a fallback \
                    at the price of the failure weights on the way, or shadowed by a nearer state.",
            empty: "Neither this state nor any that it fails to lists a symbol.",
            request: symbols,
            keys: &[
                (Action::Edit, "edit"),
                (Action::Fallback, "fallback"),
                (Action::Filter, "filter"),
                (Action::Sort, "sort"),
                (Action::Export, "export"),
            ],
            lead: Lead::Weight,
            ..View::TABLE
        },
    ],
};

/// The way from a state to its root, with the failure weights.
fn chain(machine: &Machine, state: StateId) -> String {
    let step = |(state, _)| match machine.failure(state) {
        Some((_, param)) => {
            format!("({}) ╌φ/{}╌▶ ", machine.state_name(state), rounded(machine.weight(param), 4))
        }
        None => format!("({})", machine.state_name(state)),
    };
    machine.failure_chain(state).take(40).map(step).collect()
}

fn symbols(model: &Model) -> Result<Request> {
    let state = model.selected_state()?;
    Request::new(Needs::Weights, state, move |context, control| {
        let (table, name) = (
            report::failure::symbols(&context.machine, state, control)?,
            context.machine.state_name(state),
        );
        Ok(Report::new(table, ["symbols", "--state", &name])
            .captioned(chain(&context.machine, state)))
    })
}

/// The forest, with each state's place among its siblings.
struct Tree {
    machine: Machine,
    forest: Forest,
    ranks: Vec<u32>,
}

const TREE: &str = "forest";

impl Tree {
    fn new(machine: Machine, control: &Control) -> Result<Self> {
        let (forest, mut ranks) = (Forest::new(&machine, control)?, vec![0; machine.state_count()]);
        for siblings in machine.states().map(|state| forest.children(state)).chain([forest.roots()])
        {
            siblings.iter().zip(0..).for_each(|(state, rank)| ranks[state.index()] = rank);
        }
        Ok(Self { machine, forest, ranks })
    }

    fn sibling(&self, state: StateId, step: isize) -> Option<StateId> {
        let siblings = self
            .machine
            .fallback(state)
            .map_or(self.forest.roots(), |parent| self.forest.children(parent));
        siblings.get((self.ranks[state.index()] as usize).checked_add_signed(step)?).copied()
    }

    fn shown_children(&self, state: StateId, open: &HashSet<StateId>) -> &[StateId] {
        if open.contains(&state) { self.forest.children(state) } else { &[] }
    }

    /// The last row of a state's subtree.
    fn last(&self, state: StateId, open: &HashSet<StateId>) -> StateId {
        std::iter::successors(Some(state), |&state| {
            self.shown_children(state, open).last().copied()
        })
        .last()
        .unwrap_or(state)
    }

    /// `state` and the rows after it, or before it.
    fn rows<'a>(
        &'a self,
        state: StateId,
        down: bool,
        open: &'a HashSet<StateId>,
    ) -> impl Iterator<Item = StateId> + 'a {
        std::iter::successors(Some(state), move |&state| match down {
            true => (self.shown_children(state, open).first().copied()).or_else(|| {
                self.machine
                    .failure_chain(state)
                    .find_map(|(ancestor, _)| self.sibling(ancestor, 1))
            }),
            false => self
                .sibling(state, -1)
                .map(|before| self.last(before, open))
                .or(self.machine.fallback(state)),
        })
    }
}

fn act(model: &mut Model, _: &'static View, action: Action) -> bool {
    let (Some(tree), Some(state)) = (model.jobs.last::<Tree>(TREE), model.selection.state) else {
        return false;
    };
    let Memory { open, row, page, revealed } = model.memory.of::<Memory>();
    let children = tree.forest.children(state);
    let to = match action {
        Action::Up | Action::Down | Action::PageUp | Action::PageDown => {
            let down = matches!(action, Action::Down | Action::PageDown);
            let steps = if matches!(action, Action::Up | Action::Down) { 1 } else { *page };
            let (moved, to) = tree
                .rows(state, down, open)
                .take(steps + 1)
                .enumerate()
                .last()
                .unwrap_or((0, state));
            *row = if down { *row + moved } else { row.saturating_sub(moved) };
            Some(to)
        }
        Action::First => tree.forest.roots().first().copied(),
        Action::Last => {
            *row = *page;
            tree.forest.roots().last().map(|&root| tree.last(root, open))
        }
        Action::Right if !children.is_empty() && open.insert(state) => None,
        Action::Right => children.first().copied().inspect(|_| *row += 1),
        Action::Left if open.remove(&state) => None,
        Action::Left => tree.machine.fallback(state),
        _ => return false,
    };
    *revealed = to.or(*revealed);
    to.into_iter().for_each(|state| model.select(Anchor::State(state)));
    true
}

fn draw(screen: &mut Screen, model: &mut Model, _: &'static View, mut area: Rect) -> Status {
    let (machine, theme) = (model.machine().clone(), screen.theme);
    let Some(selected) = model.selection.state.filter(|_| machine.failure_count() > 0) else {
        let why = "This machine has no failure arcs, so there are no trees. If its ε arcs are really backoff, :reading takes them so.";
        screen.explain(area, why, theme.faint);
        return Status::default();
    };
    let shape = machine.clone();
    let latest = model.jobs.get(TREE, model.shape, move |control| Tree::new(shape, control));
    let Some(tree) = latest.value else {
        screen.explain(
            area,
            &latest.error.map_or(meter(model.jobs.progress(TREE), 24), |error| error.to_string()),
            theme.faint,
        );
        return Status::default();
    };
    let memory = model.memory.of::<Memory>();
    screen.paragraph(&mut area, &chain(&machine, selected), Default::default(), 1);
    let figures = |texts: [String; 3]| format!("{:>11}{:>9}{:>11}", texts[0], texts[1], texts[2]);
    let mut header = take_top(&mut area, 1);
    screen.put_right(
        &mut header,
        &figures(["φ weight", "lists", "subtree"].map(str::to_owned)),
        theme.strong,
    );
    screen.put(&mut header, "  state", theme.strong);
    memory.page = area.height.into();
    if memory.revealed.replace(selected) != Some(selected) {
        memory.open.extend(machine.failure_chain(selected).skip(1).map(|(ancestor, _)| ancestor));
        // A root alone would be all that a language model shows.
        memory.open.extend(machine.fallback(selected).is_none().then_some(selected));
        memory.row = memory.page / 2;
    }
    let above = tree
        .rows(selected, false, &memory.open)
        .take(memory.row.min(memory.page.saturating_sub(1)) + 1);
    let (row, top) = above.enumerate().last().unwrap_or((0, selected));
    memory.row = row;
    let shown: Vec<StateId> = tree.rows(top, true, &memory.open).take(memory.page).collect();
    let depth = |state| tree.forest.depth(state);
    let deepest = shown.iter().map(|&state| depth(state)).max().unwrap_or(0);
    for state in shown {
        let (mut line, is_selected) = (take_top(&mut area, 1), state == selected);
        screen.on_click(line, Hit::Anchor(Anchor::State(state)));
        let weight = machine
            .failure(state)
            .map_or(String::new(), |(_, param)| rounded(machine.weight(param), 4));
        let figures = figures([
            weight,
            grouped(machine.arcs(state).len()),
            grouped(tree.forest.subtree(state)),
        ]);
        screen.line(&mut take_right(&mut line, 31), &[span(figures, Default::default())]);
        screen.put(&mut line, if is_selected { "▸ " } else { "  " }, theme.accent);
        take_left(&mut line, 2 * depth(state).saturating_sub(deepest.saturating_sub(12)));
        let sign = match (tree.forest.children(state).is_empty(), memory.open.contains(&state)) {
            (true, _) => "· ",
            (false, open) => ["+ ", "− "][usize::from(open)],
        };
        screen.put(&mut line, sign, theme.faint);
        screen.put(
            &mut line,
            &machine.state_name(state),
            if is_selected && screen.focused { theme.cursor } else { Default::default() },
        );
    }
    Status {
        stale: false,
        text: format!("depth {} · {}", depth(selected), counted(tree.forest.roots().len(), "tree")),
    }
}
