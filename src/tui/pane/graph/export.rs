//! The drawing as Graphviz's DOT: the same states and arcs, with the same numbers and marks.

use super::memory;
use crate::base::{Error, Result};
use crate::format::dot::{Drawing, Weight};
use crate::machine::{ParamId, StateId};
use crate::tui::model::Model;

/// On paper there is room for more digits than on the screen.
const DIGITS: usize = 4;

/// What is drawn now. Fails while that is not final.
pub(in crate::tui) fn as_dot(model: &Model) -> Result<Drawing> {
    let is_final = model.is_solved() || model.solution().is_none();
    let (Some(plan), Some(survey), true) = (memory::plan(model), memory::survey(model), is_final)
    else {
        return Err(Error::input(
            "the drawing is not ready yet: export it when the solve has ended",
        ));
    };
    let figures = memory::figures(model);
    let machine = model.machine();
    let states: Vec<StateId> = plan.scene.states().collect();
    let ends =
        states.iter().flat_map(|&state| [machine.start_param(state), machine.final_param(state)]);
    let spine: Vec<ParamId> = plan.scene.spine().collect();
    let starred = memory::starred(model);
    let weight = |param| Weight {
        param,
        figure: figures.figure(param, DIGITS, false).text,
        is_straight: spine.contains(&param),
        is_starred: starred.as_ref().is_some_and(|best| best.holds(param)),
    };
    let weights = plan.scene.params().chain(ends.flatten()).map(weight).collect();
    let divergent = memory::with_divergent(model, |divergent| {
        states.iter().copied().filter(|state| divergent.binary_search(state).is_ok()).collect()
    });
    let caption = figures.legend(survey.is_acyclic, false);
    Ok(Drawing { machine: machine.clone(), states, weights, divergent, caption })
}
