//! Solving a machine for Z: with subtraction where that pays and can be vouched for, else without.

use super::System;
use super::backoff::{Attempt, Backoff, Guesses};
use super::exact::Exact;
use crate::algorithm::linear::{Radius, Side, Sides};
use crate::base::snapshot::{Sections, Sink};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Difference, Machine, StateId};

/// An earlier solution, of the same machine or of one that differs by some edits.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    pub system: &'a System,
    pub vectors: Sides<&'a WideVec>,
    /// Whether the vectors are no longer that system's, but already updated for the edits.
    pub is_updated: bool,
}

pub(crate) struct Request<'a> {
    pub machine: &'a Machine,
    /// Whether the forward solution is wanted too. Z alone needs only the backward one.
    pub both_sides: bool,
    pub start: Option<Start<'a>>,
    /// The edges from which subtraction is tried.
    pub subtract_from: usize,
    /// Hears each estimate of Z that an iteration passes on its way.
    pub on_estimate: Option<&'a (dyn Fn(Wide) + Sync)>,
}

/// A system with its solutions for Z.
pub(crate) struct Solved {
    pub system: System,
    pub vectors: Sides<WideVec>,
    /// An estimate from above of the relative error of any entry of the vectors.
    pub accuracy: f64,
    /// The tolerance that they were solved to; zero if asking for more would change nothing.
    pub tolerance: f64,
}

pub(crate) enum Outcome {
    Finite {
        z: Wide,
        /// A bound on the relative error of `z`.
        error: f64,
        method: &'static str,
        /// Absent unless both sides were asked for.
        solved: Option<Box<Solved>>,
    },
    Diverges {
        method: &'static str,
        /// The states of a component to blame, and its radius.
        cause: Option<(Vec<StateId>, Radius)>,
    },
}

impl Request<'_> {
    pub fn run(&self, control: &Control) -> Result<Outcome> {
        match self.with_subtraction(control)? {
            Some(outcome) => Ok(outcome),
            None => self.without_subtraction(control),
        }
    }

    /// The subtracting system, and guesses for it from the earlier solution.
    fn backoff_system(&self, control: &Control) -> Result<Option<(Backoff, Option<Guesses>)>> {
        if let Some(Start { system: System::Backoff(earlier), vectors, is_updated }) = self.start
            && let Some(difference) = Difference::between(&earlier.machine, self.machine)
        {
            let estimate = || match is_updated {
                true => Some(vectors.backward.get(earlier.source())),
                false => earlier.z_after(vectors, self.machine, &difference),
            };
            let z = self.on_estimate.and_then(|tell| estimate().inspect(|&z| tell(z)));
            let guesses = earlier.guesses(vectors, self.machine, &difference);
            let guesses = Guesses { z: z.map(Wide::to_f64), ..guesses };
            let system = earlier.edited(self.machine, &difference, control)?;
            return Ok(system.map(|system| (system, Some(guesses))));
        }
        if self.machine.edge_count() < self.subtract_from {
            return Ok(None);
        }
        Ok(Backoff::new(self.machine, control)?.map(|system| (system, None)))
    }

    fn with_subtraction(&self, control: &Control) -> Result<Option<Outcome>> {
        let Some((mut system, guesses)) = self.backoff_system(control)? else { return Ok(None) };
        let attempt = Attempt { both_sides: self.both_sides, on_estimate: self.on_estimate };
        let Some(found) = attempt.run(&mut system, guesses, control)? else {
            let cause = system.divergence(control)?;
            let method = "power iteration";
            return Ok(cause.map(|cause| Outcome::Diverges { method, cause: Some(cause) }));
        };
        let z = found.backward.get(system.source());
        let solved = found.forward.map(|forward| {
            Box::new(Solved {
                system: System::Backoff(system),
                vectors: Sides { backward: found.backward, forward },
                accuracy: found.accuracy,
                tolerance: control.tolerance(),
            })
        });
        Ok(Some(Outcome::Finite { z, error: found.z_error, method: "iteration", solved }))
    }

    fn without_subtraction(&self, control: &Control) -> Result<Outcome> {
        // Here a rough answer would cost nearly as much as a good one.
        let control = &control.unloosened();
        let system = match self.start.map(|start| start.system) {
            Some(System::Exact(earlier)) if earlier.machine.same_shape(self.machine) => {
                earlier.reweighted(self.machine)
            }
            _ => Exact::new(self.machine, control)?,
        };
        let source = system.network.source() as usize;
        let unit = |node: usize| WideVec::unit(system.network.len(), node);
        let sink = unit(system.network.sink() as usize);
        let backward = match self.both_sides {
            true => system.solve(Side::Backward, sink, control)?,
            false => system.solve_reached(sink, control)?,
        };
        let z = backward.get(source);
        let method = system.method();
        if !z.is_finite() {
            return Ok(Outcome::Diverges { method, cause: system.divergence(&backward, control)? });
        }
        let solve_forward = || system.solve(Side::Forward, unit(source), control);
        let (error, forward) = rayon::join(
            || system.error(&backward, control),
            || self.both_sides.then(solve_forward).transpose(),
        );
        let error = if z.is_zero() { 0.0 } else { (error? / z).to_f64() };
        let solved = forward?.map(|forward| {
            let vectors = Sides { backward, forward };
            let system = System::Exact(system);
            Box::new(Solved { system, vectors, accuracy: error, tolerance: 0.0 })
        });
        Ok(Outcome::Finite { z, error, method, solved })
    }
}

impl System {
    /// What [`System::restore`] needs beyond the machine.
    pub fn save(&self, sink: &mut dyn Sink) {
        if let Self::Backoff(system) = self {
            system.save(sink);
        }
    }

    /// None unless the sections are whole and fit the machine.
    pub fn restore(machine: &Machine, saved: &dyn Sections, control: &Control) -> Option<Self> {
        match Backoff::is_in(saved) {
            true => Backoff::restore(machine, saved).map(Self::Backoff),
            false => Exact::new(machine, control).ok().map(Self::Exact),
        }
    }
}
