//! The solutions for Z, and the checks that subtraction has not spoilt them.

use super::{Backoff, CANCELLATION, SWEEPS};
use crate::algorithm::linear::{Converged, Goal, Side};
use crate::base::text::rounded;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{ParamId, StateId};
use rayon::prelude::*;

/// The most that the flow through a state may exceed what is left of it for one arc.
const FLOW_CANCELLATION: f64 = 1e5;
/// Below this, or above its inverse, a sum or a flow times a weight could leave the range of a double.
const LEAST: f64 = 1e-150;
/// From this many edges on, the exact system takes minutes and gigabytes. Three more digits of a flow may
/// then cancel, and a note says so. Z does not depend on the flows.
const HUGE: usize = 2_000_000;

/// The checked solutions for Z.
pub(crate) struct Base {
    pub backward: WideVec,
    pub forward: Option<WideVec>,
    /// A bound on the error of Z.
    pub error: f64,
}

impl Backoff {
    /// The backward solution for Z, and the forward one if `both`, each from its guess if given. None
    /// unless Z is proved finite and no subtraction cancels.
    pub fn solve_base(
        &self,
        both: bool,
        guesses: Option<[&WideVec; 2]>,
        control: &Control,
    ) -> Result<Option<Base>> {
        if !self.has_weights_below(1e8) {
            return Ok(None);
        }
        let (matrix, core) = (self.matrix(), self.core());
        // Once the proof of convergence fails, the other solves are of no use.
        let doomed = control.branch();
        let steps = || {
            self.steps(control).inspect(|steps| {
                if steps.is_none() {
                    doomed.cancel()
                }
            })
        };
        let solve = |side, at, guess: Option<Vec<f64>>| {
            let guess = guesses
                .map(|guesses| guesses[side as usize].iter().take(core).map(Wide::to_f64).collect())
                .or(guess);
            let goal = Goal { tolerance: control.tolerance(), sweeps: SWEEPS };
            matrix.solve(side, &|| WideVec::unit(core, at).into_plain(), guess, goal, &doomed)
        };
        let whole = |side, found: Converged| {
            let mut x = found.x;
            x.reserve_exact(self.len() - core);
            x.resize(self.len(), 0.0);
            self.unfold(side, &mut x);
            WideVec::from_plain(x)
        };
        // In a normalised model every state's sum is 1.
        let backward = || solve(Side::Backward, core - 2, Some(vec![1.0; core]));
        let forward = || {
            solve(Side::Forward, core - 1, None)
                .map(|found| found.map(|found| whole(Side::Forward, found)))
        };
        // The forward side is the longest, and two solves at a time keep the memory down.
        let ((steps, backward), forward) = match both {
            true => rayon::join(|| (steps(), backward()), || Some(forward())),
            false => (rayon::join(steps, backward), None),
        };
        let Some(steps) = steps? else { return Ok(None) };
        let Some(backward) = backward? else { return Ok(None) };
        let largest = backward.x.iter().fold(0.0, |most: f64, &x| most.max(x));
        let error = steps * (backward.residual + 16.0 * largest * f64::EPSILON);
        let (backward, forward) = match forward.transpose()? {
            None => (WideVec::from_plain(backward.x), None),
            Some(None) => return Ok(None),
            Some(forward) => (whole(Side::Backward, backward), forward),
        };
        Ok(self.is_sound(&backward, forward.as_ref(), control).then_some(Base {
            backward,
            forward,
            error,
        }))
    }

    /// A bound on (I − M)⁻¹·1 at the source, if the sums converge. An x > 0 with (I − M)·x > 0 has
    /// W·x < x for the expanded matrix W too, which proves that they do.
    fn steps(&self, control: &Control) -> Result<Option<f64>> {
        let (ones, mut guess) = (|| vec![1.0; self.core()], Some(vec![10.0; self.core()]));
        for tolerance in [3e-3, 1e-5, 1e-10] {
            let goal = Goal { tolerance, sweeps: SWEEPS };
            let Some(found) = self.matrix().solve(Side::Backward, &ones, guess, goal, control)?
            else {
                break;
            };
            if found.residual < 0.5 {
                return Ok(found
                    .x
                    .iter()
                    .all(|&x| x > 0.0 && x < 1e9)
                    .then(|| 2.0 * found.x[self.core() - 1]));
            }
            guess = Some(found.x);
        }
        Ok(None)
    }

    /// Recomputes without subtraction the derivative in each failure weight whose state lists nearly
    /// all that its fallback has. Such states are rare; past a budget they are only kept from going negative.
    pub fn mend_gradient(&self, forward: &WideVec, backward: &WideVec, gradient: &mut WideVec) {
        let (machine, mut budget) = (&self.machine, 10 * self.machine.edge_count() + 1_000_000);
        // Part of the flow through a state is for symbols that were shadowed before it; relays take that off.
        let (mut relayed, first) =
            (hashbrown::HashMap::<ParamId, Wide>::new(), self.core() + self.shadows.listed);
        for (k, &(param, share)) in self.shadows.relays.iter().enumerate() {
            *relayed.entry(param).or_default() +=
                forward.get(first + k) * backward.get(self.core() + share as usize);
        }
        let cancelled = |state: StateId| {
            let (fallback, param) = machine.failure(state)?;
            let (flow, found) = (forward.get(state.index()), gradient.get(param.index()));
            (found < flow * backward.get(fallback.index()) * Wide::from(1.0 / CANCELLATION))
                .then_some((state, fallback, param))
        };
        let states = (0..machine.state_count()).into_par_iter().map(StateId::new);
        for (state, fallback, param) in states.filter_map(cancelled).collect::<Vec<_>>() {
            let (flow, found) = (forward.get(state.index()), gradient.get(param.index()));
            let share = |(edge, paid): (usize, Wide)| {
                paid * machine.weights().get(edge) * backward.get(machine.targets()[edge].index())
            };
            let cost: usize =
                machine.failure_chain(fallback).map(|(at, _)| machine.edges(at).len()).sum();
            let unlisted = |&(edge, _): &(usize, Wide)| {
                machine.edge_on(state, machine.inputs()[edge]).is_none()
            };
            let mended = budget.checked_sub(cost).map(|left| {
                budget = left;
                flow * machine.offered(fallback).filter(unlisted).map(share).sum()
                    + relayed.get(&param).copied().unwrap_or_default()
            });
            gradient.set(param.index(), mended.unwrap_or(found).max(Wide::ZERO));
        }
    }

    /// Whether each state's sum, and what flows into each arc, keep enough digits after the subtraction.
    pub fn is_sound(
        &self,
        backward: &WideVec,
        forward: Option<&WideVec>,
        control: &Control,
    ) -> bool {
        let x = |node: usize| backward.get(node).to_f64();
        // How many times more of the flow cancels at a state than may; infinite if its sum is spoilt.
        let excess = |state: StateId| {
            let ratio = |terms: f64, left: f64| match terms {
                0.0 if left >= 0.0 => 0.0,
                _ if (LEAST..1.0 / LEAST).contains(&terms) && left > 0.0 => terms / left,
                _ => f64::INFINITY,
            };
            let (sum, failure) = (x(state.index()), self.machine.failure(state));
            let whole = failure
                .map_or(0.0, |(fallback, param)| self.weight(param.index()) * x(fallback.index()));
            let of_flow = forward.map_or(0.0, |flow| {
                let flow = |node: usize| flow.get(node).to_f64();
                let through = flow(state.index());
                let edges =
                    self.machine.edges(state).take_while(|&edge| edge < self.shadows.listed);
                ratio(
                    through,
                    edges.fold(through, |least, edge| least.min(flow(self.core() + edge))),
                )
            });
            if (LEAST..1.0 / LEAST).contains(&sum) && whole <= CANCELLATION * sum {
                of_flow / FLOW_CANCELLATION
            } else {
                f64::INFINITY
            }
        };
        let states = (0..self.machine.state_count()).into_par_iter().map(StateId::new);
        let spoilt = states.map(|state| (excess(state), state)).filter(|&(excess, _)| excess > 1.0);
        let worst = spoilt.max_by(|a, b| a.0.total_cmp(&b.0));
        x(self.core() - 1) > LEAST && worst.is_none_or(|(excess, state)| {
            let bearable = self.machine.edge_count() >= HUGE && excess <= 1e3;
            if bearable {
                let (state, error) = (self.machine.state_name(state), excess * FLOW_CANCELLATION * control.tolerance());
                control.note(format!(
                    "backoff nearly cancels at some states, most at `{state}`: the counts of their arcs may be off by {} of their value",
                    rounded(error, 1)
                ));
            }
            bearable
        })
    }
}
