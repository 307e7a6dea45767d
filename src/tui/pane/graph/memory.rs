//! What the drawing remembers about one model, and the results of its jobs.

use super::best::BestPath;
use super::figures::{Figures, Labels};
use super::layout::Point;
use super::neighbourhood::Focus;
use super::plan::{Plan, Wishes};
use super::survey::Survey;
use crate::algorithm::graph::components::has_cycle;
use crate::base::Control;
use crate::machine::StateId;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;

use std::sync::Arc;

/// The names of the jobs.
pub(super) const PLAN: &str = "graph plan";
pub(super) const SURVEY: &str = "graph survey";
pub(super) const BEST_PATH: &str = "best path";

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub(super) wishes: Wishes,
    /// None until the user picks some.
    pub(super) labels: Option<Labels>,
    /// Whether the best path is marked.
    pub shows_best: bool,
    /// What the neighbourhood is drawn around. It stays while the selection is in the drawing.
    pub(super) focus: Option<Focus>,
    /// The top left cell in view.
    pub(super) scroll: Point,
}

impl Remembered for Memory {
    fn reshape(&mut self, _: SameParam) {
        self.focus = None;
    }
}

/// The latest plan, which may be for an earlier selection.
pub(super) fn plan(model: &Model) -> Option<Arc<Plan>> {
    model.jobs.last(PLAN)
}

pub(super) fn survey(model: &Model) -> Option<Arc<Survey>> {
    model.jobs.last(SURVEY)
}

/// Whether the machine is known to have no cycle. A large one is not, until it has been surveyed.
pub(in crate::tui) fn is_acyclic(model: &Model) -> bool {
    let has_none = || matches!(has_cycle(model.machine(), &Control::default()), Ok(false));
    survey(model).map_or_else(|| model.is_small() && has_none(), |survey| survey.is_acyclic)
}

pub(super) fn figures(model: &Model) -> Figures {
    let machine = model.machine().clone();
    let labels = model.memory.get::<Memory>().labels.unwrap_or(Labels::usual(&machine));
    Figures { machine, solution: model.solution(), baseline: model.baseline(), labels }
}

/// Calls `look` on the states of the component that makes Z diverge, which may be millions or none.
pub(super) fn with_divergent<T>(model: &Model, look: impl FnOnce(&[StateId]) -> T) -> T {
    let solved = model.solved();
    let divergence = solved.as_ref().and_then(|solved| solved.total.divergence.as_ref());
    look(divergence.map_or(&[], |divergence| &divergence.states))
}

/// The latest best path, if it is to be marked.
pub(super) fn starred(model: &Model) -> Option<Arc<BestPath>> {
    model.jobs.last(BEST_PATH).filter(|_| model.memory.get::<Memory>().shows_best)
}
