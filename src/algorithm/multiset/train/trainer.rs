//! The stages of a training run.
//!
//! 1. *Exploring.* Matrices that do not commute at first go through a growing penalty on the
//!    commutators' norms. A penalty never makes them commute exactly, so after each stage the
//!    weights are settled on a nearby machine that does, and the best such machine is kept.
//! 2. *Refining* descends from the best machine, with the arcs that it has.
//! 3. *A second attempt* refines from moderate weights, if the first began or ended at extreme
//!    ones, began at divergent ones, or did not end at a stationary point.
//!
//! Z rises without bound at the edge of divergence, which usually keeps a descent away from it. In
//! `(0.5 a)* 1e-30 b | c` it does not: the star shows in Z only within 1e-30 of the edge, nearer
//! than a double can come. So a descent that meets the edge steps back, holds the weights that
//! would cross it, and moves the others. Here 1e-30 rises to about 1, and the star is then let go.
//!
//! Invariant: `best` has a finite Z and commuting matrices, and its loss never rises.

use super::descent::{Descent, Outcome};
use super::likelihood::{Fit, Likelihood};
use super::objective::{Objective, Penalty, is_loop, logarithms};
use super::options::{Epoch, Trained};
use super::start::{convergent, is_extreme, moderate};
use super::stationary::unsettled_weight;
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Note, Result, Setting, Wide};
use crate::machine::{Machine, Place};

/// The factors of [`Penalty::Norms`] while exploring.
const NORM_STAGES: [f64; 6] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5];
/// The factors of [`Penalty::Ratios`] while refining.
const RATIO_STAGES: [f64; 4] = [1e-1, 1e1, 1e3, 1e5];
/// Exploring leaves to refining as many epochs as this many of its own stages get.
const STAGES_KEPT_BACK: usize = 2;
/// The uses in a line below which settling tries dropping an arc.
const RARE: [f64; 4] = [1e-2, 1e-3, 1e-5, 0.0];
/// The nats a line that a machine must gain to replace an earlier one, which tends to be sparser.
const CLEAR_GAIN: f64 = 1e-4;
/// How far the logarithm of a weight steps back from the edge of divergence.
const STEP_BACK: f64 = 0.5;

pub(super) struct Trainer<'a> {
    likelihood: &'a Likelihood,
    /// The most epochs after the start.
    budget: usize,
    control: &'a Control,
    on_epoch: &'a mut dyn FnMut(&Epoch, &Machine),
    epochs: Vec<Epoch>,
    best: Option<Fit>,
    /// Whether some weights would keep the matrices from commuting.
    is_constrained: bool,
    /// Whether the latest descent ended for want of epochs.
    was_cut_short: bool,
}

impl<'a> Trainer<'a> {
    pub fn new(
        likelihood: &'a Likelihood,
        budget: usize,
        control: &'a Control,
        on_epoch: &'a mut dyn FnMut(&Epoch, &Machine),
    ) -> Self {
        Self {
            likelihood,
            budget,
            control,
            on_epoch,
            epochs: Vec::new(),
            best: None,
            is_constrained: false,
            was_cut_short: false,
        }
    }

    pub fn run(mut self, machine: &Machine) -> Result<Trained> {
        let start = convergent(machine, self.likelihood, self.control)?;
        let was_lowered = machine.changed_params(&start.machine).next().is_some();
        let began_extreme = was_lowered || is_extreme(machine);
        let objective = self.objective_for(&start)?;
        self.is_constrained = !objective.commutators.is_empty();
        if !self.is_constrained || start.machine.check_commuting().is_ok() {
            self.best = Some(start.clone());
            self.record(&objective, &start, Penalty::None)?;
        } else {
            self.offer(self.loops_of(&start)?);
            self.record(&objective, &start, Penalty::None)?;
            self.explore(&objective, start)?;
        }
        self.refine(self.best()?)?;

        let first = self.best()?;
        let is_in_doubt = began_extreme || unsettled_weight(&first, self.control)?.is_some();
        // A weight that sank too early has no slope left to come back by. Under a penalty weights
        // sink as a matter of course, and exploring has its own remedy.
        let ended_extreme = !self.is_constrained && is_extreme(&first.machine);
        if (is_in_doubt || ended_extreme)
            && !self.was_cut_short
            && let Some(again) = moderate(&first.machine, self.likelihood, self.control)?
        {
            self.refine(again)?;
            // A sound first result stands, even if the second attempt ran out of epochs.
            self.was_cut_short &= is_in_doubt || self.best_nll() < first.nll;
        }
        self.finish()
    }

    fn finish(mut self) -> Result<Trained> {
        let best = self.best()?;
        if self.is_constrained {
            let norm = self.objective_for(&best)?.commutator_norm(&best);
            self.push(&best, None, Some(norm))?;
            let gap = rounded(best.machine.commutator_gap(), 2);
            let note = format!("the trained matrices commute to within {gap} of each entry");
            self.control.note(note);
        }
        let failure = self.why_not_converged(&best)?;
        let converged = failure.is_none();
        if let Some(note) = failure {
            self.control.note(note);
        }
        Ok(Trained { machine: best.machine, epochs: self.epochs, converged })
    }

    fn why_not_converged(&self, best: &Fit) -> Result<Option<Note>> {
        let epochs = counted(self.epochs.len() - 1, "epoch");
        let opening = format!("training had not converged after {epochs}");
        if self.was_cut_short {
            return Ok(Some(Note::from(opening).advise(Setting::Epochs.which("allows more"))));
        }
        let Some(param) = unsettled_weight(best, self.control)? else { return Ok(None) };
        let index = param.index() - best.machine.param_range().start;
        Ok(Some(Note::from(format!(
            "{opening}, and found no step that helps: a line of the data uses `{}` {} times, \
             but the model expects {}; try other starting weights",
            best.machine.param_name(param),
            rounded(best.observed[index], 6),
            rounded(best.expected[index], 6),
        ))))
    }

    fn objective_for(&self, fit: &Fit) -> Result<Objective<'a>> {
        Objective::new(self.likelihood, fit.machine.clone(), self.control)
    }

    fn best(&self) -> Result<Fit> {
        let cause = "training found no weights under which the matrices commute \
                     and every line keeps a weight";
        self.best.clone().ok_or_else(|| Error::not_converged(cause))
    }

    fn best_nll(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.nll)
    }

    /// Keeps a machine whose matrices commute, if it is the best so far.
    fn offer(&mut self, fit: Option<Fit>) {
        if fit.as_ref().is_some_and(|fit| fit.nll < self.best_nll()) {
            self.best = fit;
        }
    }

    /// The machine without its arcs between states, whose matrices are diagonal and so commute.
    fn loops_of(&self, fit: &Fit) -> Result<Option<Fit>> {
        let leaves = |place| matches!(place, Place::Arc(..)) && !is_loop(place);
        let loops = fit.machine.map_weights(|param, old| {
            if leaves(fit.machine.place(param)) { Wide::ZERO } else { old }
        })?;
        self.likelihood.fit(loops, self.control)
    }

    /// The epochs for one of `stages` that remain. The row of a settled machine takes one too.
    fn share(&self, stages: usize) -> usize {
        let taken = self.epochs.len() - 1 + usize::from(self.is_constrained);
        self.budget.saturating_sub(taken).div_ceil(stages)
    }

    fn explore(&mut self, objective: &Objective, mut fit: Fit) -> Result<()> {
        for (stage, alpha) in NORM_STAGES.into_iter().enumerate() {
            let epochs = self.share(NORM_STAGES.len() - stage + STAGES_KEPT_BACK);
            fit = self.descend(objective, fit, Penalty::Norms(alpha), epochs)?;
            self.offer(self.loops_of(&fit)?);
            for rare in RARE {
                let bar = self.best_nll() - CLEAR_GAIN;
                self.offer(objective.settled(&fit, rare)?.filter(|settled| settled.nll < bar));
            }
        }
        self.control.note(format!(
            "the penalty ended with commutators of norm {} and nll {}; the result is the best \
             machine found nearby that commutes, without its arcs of negligible use",
            rounded(objective.commutator_norm(&fit), 2),
            rounded(fit.nll * self.likelihood.line_count(), 7)
        ));
        Ok(())
    }

    /// Looks for the best machine with the arcs that `fit` has.
    fn refine(&mut self, mut fit: Fit) -> Result<()> {
        let objective = self.objective_for(&fit)?;
        if objective.commutators.is_empty() {
            return self.descend(&objective, fit, Penalty::None, self.share(1)).map(drop);
        }
        for (stage, alpha) in RATIO_STAGES.into_iter().enumerate() {
            let epochs = self.share(RATIO_STAGES.len() - stage);
            fit = self.descend(&objective, fit, Penalty::Ratios(alpha), epochs)?;
            self.offer(objective.settled(&fit, 0.0)?);
        }
        Ok(())
    }

    /// Descends for `epochs` at most, along the edge of divergence where that is in the way.
    fn descend(
        &mut self,
        objective: &Objective,
        mut fit: Fit,
        penalty: Penalty,
        epochs: usize,
    ) -> Result<Fit> {
        let end = self.epochs.len() + epochs;
        let mut x = logarithms(&fit.machine);
        let mut held = Vec::new();
        self.was_cut_short = false;
        // A round may take no step, so rounds are bounded as well as epochs.
        for _ in 0..=epochs {
            let evaluate = |x| objective.evaluate_holding(x, penalty, &held);
            let Some(point) = evaluate(x)? else { break };
            let mut descent = Descent::new(point, penalty.flat());
            let mut outcome = Outcome::Moved;
            while outcome == Outcome::Moved && self.epochs.len() < end {
                outcome = descent.step(evaluate)?;
                if outcome == Outcome::Moved {
                    self.record_step(objective, &descent.at.found, penalty)?;
                }
            }
            let blocked = match outcome {
                Outcome::Blocked => objective.blocked(&descent.at)?,
                Outcome::Moved | Outcome::Ended => Vec::new(),
            };
            x = descent.at.x;
            fit = descent.at.found;
            self.was_cut_short = outcome == Outcome::Moved;
            if self.was_cut_short || blocked.is_empty() && held.is_empty() {
                break;
            }
            if blocked.is_empty() {
                held.clear();
            }
            for index in blocked {
                x[index] -= STEP_BACK;
                held.push(index);
            }
        }
        Ok(fit)
    }

    /// Without a penalty every step is a candidate, and the epoch shows the best so far.
    fn record_step(&mut self, objective: &Objective, fit: &Fit, penalty: Penalty) -> Result<()> {
        if penalty.alpha().is_some() {
            return self.record(objective, fit, penalty);
        }
        self.offer(Some(fit.clone()));
        self.record(objective, &self.best()?, penalty)
    }

    fn record(&mut self, objective: &Objective, fit: &Fit, penalty: Penalty) -> Result<()> {
        let norm = (!objective.commutators.is_empty()).then(|| objective.commutator_norm(fit));
        self.push(fit, penalty.alpha(), norm)
    }

    fn push(&mut self, fit: &Fit, alpha: Option<f64>, commutator: Option<f64>) -> Result<()> {
        let epoch = Epoch {
            epoch: self.epochs.len(),
            nll: fit.nll * self.likelihood.line_count(),
            mean_nll: fit.nll,
            alpha,
            commutator,
        };
        (self.on_epoch)(&epoch, &self.best.as_ref().unwrap_or(fit).machine);
        self.epochs.push(epoch);
        self.control.report("training", epoch.epoch as f64 / self.budget as f64)
    }
}
