//! The stages of a training run.
//!
//! Matrices that do not commute at first go through a growing penalty on the commutators' norms. A penalty
//! never makes them commute exactly, so after each stage the weights are settled on a nearby machine that
//! does, and the best such machine is kept. The last stages refine that one.

use super::descent::Descent;
use super::likelihood::{Fit, Likelihood};
use super::objective::{Objective, Penalty, is_loop, logarithms};
use super::{Epoch, Trained};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Machine, Place};

/// The factors of [`Penalty::Norms`], then those of [`Penalty::Ratios`].
const NORM_STAGES: [f64; 6] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5];
const RATIO_STAGES: [f64; 4] = [1e-1, 1e1, 1e3, 1e5];
/// The uses in a line below which settling tries dropping an arc.
const RARE: [f64; 4] = [1e-2, 1e-3, 1e-5, 0.0];
/// The nats a line that a machine must gain to replace one found earlier, which tends to have fewer arcs.
const CLEAR_GAIN: f64 = 1e-4;

pub(super) struct Trainer<'a> {
    likelihood: &'a Likelihood,
    lines: f64,
    budget: usize,
    control: &'a Control,
    on_epoch: &'a mut dyn FnMut(&Epoch, &Machine),
    epochs: Vec<Epoch>,
    /// The best machine so far whose matrices commute.
    best: Option<Fit>,
    converged: bool,
}

impl<'a> Trainer<'a> {
    pub fn new(
        likelihood: &'a Likelihood,
        lines: usize,
        budget: usize,
        control: &'a Control,
        on_epoch: &'a mut dyn FnMut(&Epoch, &Machine),
    ) -> Self {
        let lines = lines as f64;
        Self {
            likelihood,
            lines,
            budget,
            control,
            on_epoch,
            epochs: Vec::new(),
            best: None,
            converged: false,
        }
    }

    pub fn run(mut self, machine: &Machine) -> Result<Trained> {
        let start = self.convergent(machine)?;
        let objective = Objective::new(self.likelihood, start.machine.clone(), self.control)?;
        let is_constrained = !objective.commutators.is_empty();
        if !is_constrained || start.machine.check_commuting().is_ok() {
            self.best = Some(start.clone());
            self.record(&objective, &start, Penalty::None)?;
        } else {
            self.offer(self.loops_of(&start)?);
            self.record(&objective, &start, Penalty::None)?;
            self.explore(&objective, start)?;
        }
        let cause = "training found no weights under which the matrices commute and every line keeps a weight";
        let best = self.best.clone().ok_or_else(|| Error::not_converged(cause))?;
        let best = self.refine(best, is_constrained)?;
        if is_constrained {
            let objective = Objective::new(self.likelihood, best.machine.clone(), self.control)?;
            let commutator =
                Some(objective.commutators.squared_norms(&logarithms(&best.machine)).0.sqrt());
            self.push(&best, None, commutator)?;
            let gap = rounded(best.machine.commutator_gap(), 2);
            self.control
                .note(format!("the trained matrices commute to within {gap} of each entry"));
        }
        if !self.converged {
            let epochs = counted(self.epochs.len() - 1, "epoch");
            self.control.note(format!(
                "training had not converged after {epochs}: more --epochs may fit better"
            ));
        }
        Ok(Trained { machine: best.machine, epochs: self.epochs, converged: self.converged })
    }

    /// The machine, with its heaviest weights lowered as far as a finite Z needs.
    fn convergent(&self, machine: &Machine) -> Result<Fit> {
        if let Some(fit) = self.likelihood.fit(machine.clone(), self.control)? {
            return Ok(fit);
        }
        // Dividing all arcs alike keeps matrices commuting; an expression's commute under any numbers.
        let arcs = machine.states().flat_map(|state| machine.arcs(state));
        let heaviest = arcs.fold(Wide::ZERO, |most, arc| most.max(arc.weight));
        for cap in (1..40).map(|halvings| Wide::from(0.5f64.powi(halvings))) {
            let lowered = machine.map_weights(|param, weight| match machine.place(param) {
                Place::Arc(..) if machine.is_multiset() => weight * cap / heaviest,
                Place::Start(_) | Place::Final(_) => weight,
                _ => weight.min(cap),
            })?;
            if let Some(fit) = self.likelihood.fit(lowered, self.control)? {
                self.control.note(format!(
                    "Z diverges at first, so training starts from weights lowered to {cap}"
                ));
                return Ok(fit);
            }
        }
        Err(Error::undefined(
            "Z diverges however low the weights are: put a number inside each star, or train under --max-length",
        ))
    }

    /// The machine without its arcs between states, whose matrices are diagonal and so commute.
    fn loops_of(&self, fit: &Fit) -> Result<Option<Fit>> {
        let leaves = |place| matches!(place, Place::Arc(..)) && !is_loop(place);
        let loops = fit.machine.map_weights(|param, old| {
            if leaves(fit.machine.place(param)) { Wide::ZERO } else { old }
        });
        self.likelihood.fit(loops?, self.control)
    }

    fn offer(&mut self, fit: Option<Fit>) {
        if let Some(fit) =
            fit.filter(|fit| self.best.as_ref().is_none_or(|best| fit.nll < best.nll))
        {
            self.best = Some(fit);
        }
    }

    /// The epochs for one of `stages` that remain, keeping one back for the settled machine.
    fn share(&self, stages: usize) -> usize {
        self.budget.saturating_sub(self.epochs.len()).div_ceil(stages)
    }

    fn explore(&mut self, objective: &Objective, mut fit: Fit) -> Result<()> {
        for (stage, alpha) in NORM_STAGES.into_iter().enumerate() {
            let epochs = self.share(NORM_STAGES.len() - stage + 2);
            fit = self.descend(objective, fit, Penalty::Norms(alpha), epochs)?;
            self.offer(self.loops_of(&fit)?);
            for rare in RARE {
                let bar = self.best.as_ref().map_or(f64::INFINITY, |best| best.nll - CLEAR_GAIN);
                self.offer(objective.settled(&fit, rare)?.filter(|settled| settled.nll < bar));
            }
        }
        let norm = objective.commutators.squared_norms(&logarithms(&fit.machine)).0.sqrt();
        self.control.note(format!(
            "the penalty ended with commutators of norm {} and nll {}; the result is the best machine found \
             nearby that commutes, without its arcs of negligible use",
            rounded(norm, 2),
            rounded(fit.nll * self.lines, 7)
        ));
        Ok(())
    }

    /// The best machine with the arcs that `fit` has.
    fn refine(&mut self, mut fit: Fit, is_constrained: bool) -> Result<Fit> {
        let objective = Objective::new(self.likelihood, fit.machine.clone(), self.control)?;
        if objective.commutators.is_empty() {
            return self.descend(
                &objective,
                fit,
                Penalty::None,
                if is_constrained { self.share(1) } else { self.budget },
            );
        }
        for (stage, alpha) in RATIO_STAGES.into_iter().enumerate() {
            fit = self.descend(
                &objective,
                fit,
                Penalty::Ratios(alpha),
                self.share(RATIO_STAGES.len() - stage),
            )?;
            self.offer(objective.settled(&fit, 0.0)?);
        }
        Ok(self.best.clone().unwrap_or(fit))
    }

    fn descend(
        &mut self,
        objective: &Objective,
        from: Fit,
        penalty: Penalty,
        epochs: usize,
    ) -> Result<Fit> {
        let Some(point) = objective.evaluate(logarithms(&from.machine), penalty)? else {
            return Ok(from);
        };
        let flat = match penalty {
            Penalty::None => 1e-10,
            Penalty::Ratios(_) => 1e-7,
            Penalty::Norms(_) => 1e-5,
        };
        let mut descent = Descent::new(point, flat);
        self.converged = false;
        for _ in 0..epochs {
            self.converged = !descent.step(|x| objective.evaluate(x, penalty))?;
            if self.converged {
                break;
            } else if matches!(penalty, Penalty::None) {
                self.best = Some(descent.at.found.clone());
            }
            self.record(objective, &descent.at.found, penalty)?;
        }
        Ok(descent.at.found)
    }

    fn record(&mut self, objective: &Objective, fit: &Fit, penalty: Penalty) -> Result<()> {
        let alpha = match penalty {
            Penalty::None => None,
            Penalty::Norms(alpha) | Penalty::Ratios(alpha) => Some(alpha),
        };
        let norm = || objective.commutators.squared_norms(&logarithms(&fit.machine)).0.sqrt();
        self.push(fit, alpha, (!objective.commutators.is_empty()).then(norm))
    }

    fn push(&mut self, fit: &Fit, alpha: Option<f64>, commutator: Option<f64>) -> Result<()> {
        let epoch = Epoch {
            epoch: self.epochs.len(),
            nll: fit.nll * self.lines,
            mean_nll: fit.nll,
            alpha,
            commutator,
        };
        (self.on_epoch)(&epoch, &self.best.as_ref().unwrap_or(fit).machine);
        self.epochs.push(epoch);
        self.control.report("training", epoch.epoch as f64 / self.budget as f64)
    }
}
