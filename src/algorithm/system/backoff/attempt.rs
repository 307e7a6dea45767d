//! Solving the subtracting system for Z, and the checks that let its answer stand.
//!
//! Subtraction can make a wrong answer look right in three ways, and each has its check:
//!
//! | danger | example | check |
//! |---|---|---|
//! | the sums diverge, yet I − M has an inverse | a loop of weight 2 gives x = −1 | a [`Certificate`] |
//! | a remainder cancels | 1e99·(1 − 1) for a state that lists every symbol | a step, which names the states that must be careful |
//! | a flow cancels or underflows | see [`flows`](super::flows) | it is put together again from positive parts |
//!
//! The certificate is a vector x > 0 with (I − M)·x > 0. Adding each fallback's inequality into
//! its state's turns that into W·x < x for the expanded matrix W, which proves that the sums
//! converge.
//!
//! Invariant: an attempt either returns a solution that has passed all three, or declines. It never
//! says that Z diverges; that takes a proof of its own, in [`cycles`](super::cycles).

use super::edited::Guesses;
use super::flows::{DOUBT_BELOW, FEW_ARRIVALS};
use super::remainders::Remainders;
use super::step::{CANCELLATION, Care};
use super::sums::Sums;
use super::{BATCH, Backoff, LEAST_DOUBLE};
use crate::algorithm::linear::{
    Certificate, Converged, Goal, SHORT_ITERATION, Side, UnitProblem, Watch,
};
use crate::base::{Control, Result, Wide, WideVec, lock};
use crate::machine::StateId;
use rayon::prelude::*;
use std::sync::{Arc, Mutex, OnceLock};

/// The solves that one attempt may take, each with more careful states or a better guess.
const ROUNDS: usize = 6;
/// A greater entry could magnify what doubles lose into something that matters.
const LARGEST_ENTRY: f64 = 1e8;
/// Before solving, states are made careful this much sooner, so that few are found only after.
const FORESIGHT: f64 = 3.0;
/// The iteration follows an entry down to this share of its guess; see [`Goal::floor`].
const FLOOR: f64 = 1e-3;
/// A guess at the steps that a path has still to take, which is what the certificate holds.
const TYPICAL_STEPS: f64 = 10.0;
/// A sum that changes by more than this factor is or was next to nothing, and says nothing about
/// the steps.
const MOST_GROWTH: f64 = 100.0;
/// A certificate with a greater entry shows sums too near to diverging for doubles.
const MOST_STEPS: f64 = 1e9;
/// The most that the error of Z may exceed the tolerance before the exact system is preferred.
const MOST_MAGNIFICATION: f64 = 1e5;
/// From this many edges on, the exact system takes minutes and gigabytes. Rather than go there, a
/// flow may lose digits at a relay, which `accuracy` shows, and later solves may round 1e-300 to
/// zero.
const HUGE: usize = 2_000_000;
/// The loss at relays that is borne in any model, and in a huge one.
const SLIGHT_LOSS: f64 = 1e4;
const MOST_LOSS: f64 = 1e8;
/// Below this, a double has no room left for a derivative's factors.
const LEAST_RESPONSE: f64 = 1e-280;

pub(in crate::algorithm::system) struct Attempt<'a> {
    pub both_sides: bool,
    pub on_estimate: Option<&'a (dyn Fn(Wide) + Sync)>,
}

/// The checked solutions for Z, by node.
pub(in crate::algorithm::system) struct Checked {
    pub backward: WideVec,
    pub forward: Option<WideVec>,
    /// A bound on the relative error of Z.
    pub z_error: f64,
    /// An estimate from above of the relative error of any entry.
    pub accuracy: f64,
}

/// The values of Z that an iteration passes. It does not approach Z steadily, and its first steps
/// can be further off than an estimate made without any.
struct Estimates {
    told: Option<f64>,
    last: Option<f64>,
}

impl Estimates {
    /// Whether `z` is likely to be better than the last one told: it has moved less in this step
    /// than it differs from that.
    fn is_news(&mut self, z: f64) -> bool {
        let moved = self.last.replace(z).map_or(f64::INFINITY, |last| (z - last).abs());
        let is_news = moved < self.told.map_or(f64::INFINITY, |told| (z - told).abs());
        if is_news {
            self.told = Some(z);
        }
        is_news
    }
}

/// What iteration gave, on the states, the sink and the source.
struct Iterated {
    certificate: Certificate,
    backward: Converged,
    forward: Option<Converged>,
}

impl Attempt<'_> {
    /// None unless Z is proved finite and every check is passed. It may make more states careful.
    pub fn run(
        &self,
        system: &mut Backoff,
        guesses: Option<Guesses>,
        control: &Control,
    ) -> Result<Option<Checked>> {
        let remainders = if self.both_sides { CANCELLATION } else { f64::INFINITY };
        let care = Care { sums: CANCELLATION, remainders };
        let Some(mut guesses) = system.look_ahead(guesses, care) else { return Ok(None) };
        for _ in 0..ROUNDS {
            if !system.has_bearable_entries() {
                break;
            }
            let Some(iterated) = self.iterate(system, guesses, control)? else { break };
            let Iterated { certificate, backward, forward } = iterated;
            let z = backward.x[system.source()];
            if z < LEAST_DOUBLE {
                break;
            }
            let z_error = system.z_error(&backward, &certificate) / z;
            let residual = forward.as_ref().map_or(0.0, |forward| forward.relative_residual);
            let accuracy = system.steps(&certificate, &backward, forward.as_ref())
                * residual.max(backward.relative_residual).max(f64::EPSILON);
            system.certificate = Arc::new(certificate.x);
            // Where all sums are far below the guess, the next round starts from their true size.
            let is_off_scale = backward.doubts.iter().any(|doubt| doubt.node == system.source())
                || backward.doubts.len() > system.core_len() / 100 + 100;
            let sums = match is_off_scale {
                true => Sums::NeedCare(Vec::new()),
                false => system.sums(&backward.x, &backward.doubts, care),
            };
            match sums {
                Sums::Sound(sums) if z_error < MOST_MAGNIFICATION * control.tolerance() => {
                    drop(backward);
                    let checked = Checked { backward: sums, forward: None, z_error, accuracy };
                    return Ok(system.with_flows(checked, forward, control));
                }
                Sums::NeedCare(states) => {
                    if !system.make_careful(states) {
                        break;
                    }
                    guesses = Guesses::new(backward.x, forward.map(|found| found.x));
                }
                _ => break,
            }
        }
        Ok(None)
    }

    /// The proof of convergence and the solves, side by side.
    fn iterate(
        &self,
        system: &Backoff,
        guesses: Guesses,
        control: &Control,
    ) -> Result<Option<Iterated>> {
        let matrix = system.matrix(control)?;
        // Once the proof fails, the forward solve is of no use.
        let solving = control.branch();
        let goal = Goal {
            floor: FLOOR,
            doubt_below: DOUBT_BELOW,
            ..Goal::new(control.tolerance(), SHORT_ITERATION)
        };
        let former_sums =
            if system.certificate.is_empty() { Vec::new() } else { guesses.backward.clone() };
        let backward = || {
            let problem = UnitProblem {
                side: Side::Backward,
                inlet: system.sink(),
                guess: Some(guesses.backward),
                goal: Goal { doubt_below: 0.1 / CANCELLATION, traces_doubts: true, ..goal },
                watch: None,
            };
            matrix.solve_unit(problem, &solving)
        };
        // Z is the flow into the sink, plus each residual times its state's sum. The sweeps keep
        // the residuals' total at zero and a language model's sums are all alike, so Z comes early
        // here.
        let forward = || {
            let estimates = Mutex::new(Estimates { told: guesses.z, last: None });
            let tell = |z: f64| {
                if let Some(tell) = self.on_estimate.filter(|_| lock(&estimates).is_news(z)) {
                    tell(z.into());
                }
            };
            let problem = UnitProblem {
                side: Side::Forward,
                inlet: system.source(),
                guess: guesses.forward,
                goal,
                watch: Some(Watch { node: system.sink(), tell: &tell }),
            };
            matrix.solve_unit(problem, &solving)
        };
        let certify = |sums: &[f64]| {
            let guess = system.certificate_guess(former_sums, sums);
            let mut found = None;
            if !system.certificate.is_empty() {
                found = matrix.recertify(&guess, &solving)?;
            }
            if found.is_none() {
                found = matrix.certify(guess, SHORT_ITERATION, &solving)?;
            }
            Ok::<_, crate::Error>(found.filter(|it| it.x.iter().all(|&steps| steps < MOST_STEPS)))
        };
        if !self.both_sides {
            let (certificate, backward) = rayon::join(|| certify(&[]), backward);
            let both = certificate?.zip(backward?);
            return Ok(both.map(|(certificate, backward)| Iterated {
                certificate,
                backward,
                forward: None,
            }));
        }
        // Two solves at a time keep the memory down, and the forward one is the longest.
        let prove = || {
            let backward = backward()?.filter(|backward| backward.x[system.source()] > 0.0);
            let certificate = backward.as_ref().map_or(Ok(None), |sums| certify(&sums.x))?;
            if certificate.is_none() {
                solving.cancel();
            }
            Ok::<_, crate::Error>(certificate.zip(backward))
        };
        let (proved, forward) = rayon::join(prove, forward);
        let Some((certificate, backward)) = proved? else { return Ok(None) };
        Ok(forward?.map(|forward| Iterated { certificate, backward, forward: Some(forward) }))
    }
}

impl Backoff {
    /// Makes careful the states that cancel under the guess, and returns the guesses to start from.
    fn look_ahead(&mut self, guesses: Option<Guesses>, care: Care) -> Option<Guesses> {
        if guesses.as_ref().is_some_and(|guesses| !guesses.may_cancel) {
            return guesses;
        }
        // In a normalised model every state's sum is 1.
        let ones = || Guesses::new(vec![1.0; self.core_len()], None);
        let guesses = guesses.unwrap_or_else(ones);
        let care = Care { sums: care.sums / FORESIGHT, remainders: care.remainders / FORESIGHT };
        let cancelled = self.step_backward(&guesses.backward, care)?.cancelled;
        self.make_careful(cancelled).then_some(guesses)
    }

    /// The last certificate. It counts the steps of each path by its weight, so an edit changes it
    /// much as it changes the sums.
    fn certificate_guess(&self, former_sums: Vec<f64>, sums: &[f64]) -> Vec<f64> {
        let mut guess = self.certificate.to_vec();
        guess.resize(self.core_len(), TYPICAL_STEPS);
        for ((steps, former), sum) in guess.iter_mut().zip(former_sums).zip(sums) {
            if former > 0.0 {
                *steps *= (sum / former).clamp(1.0 / MOST_GROWTH, MOST_GROWTH);
            }
        }
        guess
    }

    /// False if that would be more than a few.
    fn make_careful(&mut self, mut states: Vec<StateId>) -> bool {
        states.retain(|&state| self.remainders.of(state).is_none());
        if states.is_empty() {
            return true;
        }
        let Some(remainders) = Remainders::new(self, self.remainders.states().chain(states)) else {
            return false;
        };
        self.basis = self.as_basis().into();
        self.matrix = OnceLock::new();
        self.remainders = Arc::new(remainders);
        true
    }

    fn has_bearable_entries(&self) -> bool {
        let machine = &self.machine;
        let is_large = |&param: &usize| machine.weights().get(param) > LARGEST_ENTRY.into();
        let params = (0..machine.weight_count()).into_par_iter().with_min_len(BATCH);
        // A large failure weight does no harm in a careful state whose remainder is as small.
        params.filter(is_large).all(|param| {
            let owner = machine.owner(crate::ParamId::new(param));
            let careful = owner.filter(|&state| self.remainders.of(state).is_some());
            careful.is_some_and(|state| {
                let mut is_bearable = true;
                let mut check = |_, value: f64| is_bearable &= value.abs() <= LARGEST_ENTRY;
                self.for_each_entry(state.index(), &mut check);
                is_bearable
            })
        })
    }

    /// A bound on the error of Z.
    fn z_error(&self, backward: &Converged, certificate: &Certificate) -> f64 {
        let largest = backward.x.iter().fold(0.0, |most: f64, &sum| most.max(sum));
        let rounding = 16.0 * f64::EPSILON * largest;
        (backward.residual + rounding) * certificate.x[self.source()] / certificate.slack
    }

    /// How many residuals add up to the error of an entry: about the steps before it and after it.
    fn steps(
        &self,
        certificate: &Certificate,
        backward: &Converged,
        forward: Option<&Converged>,
    ) -> f64 {
        let Some(forward) = forward else { return certificate.x[self.source()] };
        let visits: f64 = forward.x.iter().zip(&backward.x).map(|(flow, sum)| flow * sum).sum();
        // A count has the errors of both sides, and arrivals are a difference of two flows.
        4.0 * visits / backward.x[self.source()] + 1.0 / FEW_ARRIVALS
    }

    /// Completes a solution with its forward side, if that was solved. None if it lost too much.
    fn with_flows(
        &self,
        checked: Checked,
        forward: Option<Converged>,
        control: &Control,
    ) -> Option<Checked> {
        let Some(forward) = forward else { return Some(checked) };
        let flows =
            self.flows(forward.x, &forward.doubts, checked.accuracy.min(control.tolerance()))?;
        let loss = flows.loss.max(self.loss_in_failure_weights(&flows.nodes, &checked.backward));
        let accuracy = checked.accuracy * loss;
        let is_in_range = |x: &WideVec| {
            let is_ordinary = |x: Wide| x.is_zero() || x.abs() > LEAST_RESPONSE.into();
            x.as_doubles().is_some() || x.iter().all(is_ordinary)
        };
        let is_sound = match self.machine.edge_count() >= HUGE {
            true => loss <= MOST_LOSS,
            false => {
                loss <= SLIGHT_LOSS && is_in_range(&flows.nodes) && is_in_range(&checked.backward)
            }
        };
        is_sound.then_some(Checked { forward: Some(flows.nodes), accuracy, ..checked })
    }
}
