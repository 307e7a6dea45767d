//! Z: the sum over all paths, or the reason that there is none.

use crate::algorithm::linear::{Radius, Side};
use crate::algorithm::system::{Backoff, Exact, System};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, StateId};
use std::fmt;

/// Whether Z exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Z is positive and finite.
    Finite,
    /// No complete path has any weight.
    Zero,
    /// The sum grows without bound.
    Diverges,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Finite => "finite",
            Self::Zero => "zero",
            Self::Diverges => "diverges",
        })
    }
}

/// A strongly connected component, on some complete path, whose cycles sum to infinity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Divergence {
    /// Its states, ascending.
    pub states: Vec<StateId>,
    /// Its spectral radius, which is 1 or more to within rounding.
    pub radius: Wide,
    /// Whether `radius` is only a lower bound, because finding more would take too long.
    pub radius_is_bound: bool,
}

impl Divergence {
    fn new(states: Vec<StateId>, radius: Radius) -> Self {
        let value = radius.value();
        Self {
            states,
            radius: value.unwrap_or(radius.low.max(Wide::ONE)),
            radius_is_bound: value.is_none(),
        }
    }

    /// The component in words: its first few states, and how many it has.
    pub fn component(&self, machine: &Machine) -> String {
        const SHOWN: usize = 6;
        let names: Vec<String> =
            self.states.iter().take(SHOWN).map(|&state| machine.state_name(state)).collect();
        match self.states.len() {
            ..=SHOWN => names.join(", "),
            count => format!("{}, … ({})", names.join(", "), counted(count, "state")),
        }
    }

    /// The error for a quantity that needs a finite Z.
    pub(crate) fn error(&self, machine: &Machine) -> Error {
        Error::undefined(format!(
            "Z diverges: the cycles through {{{}}} have spectral radius {}{}, {}",
            self.component(machine),
            if self.radius_is_bound { "at least " } else { "" },
            rounded(self.radius, 7),
            match self.radius < Wide::from(1.0 + 1e-12) && !self.radius_is_bound {
                true => "to within rounding, and it must be below that",
                false => "and it must be below 1",
            },
        ))
    }
}

/// Why a machine has Z = 0, as far as a glance tells.
pub(crate) fn why_zero(machine: &Machine) -> &'static str {
    let counts = |param| !machine.weight(param).is_zero();
    match machine.states().filter_map(|state| machine.final_param(state)).any(counts) {
        _ if !machine.starts().any(|(_, param)| counts(param)) => "no state has a start weight",
        false if machine.is_ngram() => "no n-gram ends in `</s>`, spelled just so",
        false => "no state has a final weight",
        true => "no complete path has any weight",
    }
}

/// Z, and how far to trust it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// The sum over all paths; infinite where it diverges.
    pub z: Wide,
    /// An estimate from above of the relative error of `z`.
    pub error: f64,
    /// The method that took the largest part of the work.
    pub method: String,
    /// The component to blame, where Z diverges.
    pub divergence: Option<Divergence>,
}

impl Total {
    /// A result with no component to blame.
    pub(crate) fn new(z: Wide, error: f64, method: impl Into<String>) -> Self {
        Self { z, error, method: method.into(), divergence: None }
    }

    /// Whether Z is finite, zero or divergent.
    pub fn status(&self) -> Status {
        match self.z {
            z if z.is_zero() => Status::Zero,
            z if z.is_finite() => Status::Finite,
            _ => Status::Diverges,
        }
    }

    /// Fails, naming the component to blame, where Z diverges.
    pub(crate) fn require_convergence(&self, machine: &Machine) -> Result<()> {
        match &self.divergence {
            Some(divergence) => Err(divergence.error(machine)),
            None if self.status() == Status::Diverges => Err(Error::undefined("Z diverges")),
            None => Ok(()),
        }
    }
}

/// Z for any machine, without expanding its failure arcs. Divergence is a result, not an error.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 1.0);
/// let total = pathsum::algorithm::total(&builder.build()?, &pathsum::Control::default())?;
/// assert_eq!(total.z.to_f64(), 2.0);
/// # Ok(()) }
/// ```
pub fn total(machine: &Machine, control: &Control) -> Result<Total> {
    Ok(Attempt { machine, both: false, previous: None, subtract_from: Backoff::LARGE }
        .run(control)?
        .0)
}

/// The divergent total, if the model's one cyclic component is useful and its radius is clearly above 1.
fn divergence_of(system: &Backoff, control: &Control) -> Result<Option<Total>> {
    let Some(cycles) = system.cycles(control)?.filter(|cycles| cycles.are_useful) else {
        return Ok(None);
    };
    let radius = system.radius_above_one(&cycles.states, control)?;
    let divergence = radius.map(|radius| Divergence::new(cycles.states, radius));
    Ok(divergence.map(|cause| Total {
        divergence: Some(cause),
        ..Total::new(Wide::INFINITY, 0.0, "power iteration")
    }))
}

/// A system with its backward and forward solutions for Z.
pub(super) type Solved = (System, [WideVec; 2]);

/// A request for Z, and for the solutions on both sides if `both`.
pub(super) struct Attempt<'a> {
    pub machine: &'a Machine,
    pub both: bool,
    /// The system and solutions of a machine of the same shape, to start from.
    pub previous: Option<(&'a System, [&'a WideVec; 2])>,
    pub subtract_from: usize,
}

impl Attempt<'_> {
    /// The solutions are absent where Z diverges or they were not asked for.
    pub fn run(&self, control: &Control) -> Result<(Total, Option<Solved>)> {
        let (total, solved) = match self.with_subtraction(control)? {
            Some(found) => found,
            None => self.without_subtraction(control)?,
        };
        if total.error > 1e-6 {
            let error = rounded(total.error, 1);
            control.note(format!(
                "Z is close to diverging: results may be off by {error} of their value"
            ));
        }
        Ok((total, solved))
    }

    fn with_subtraction(&self, control: &Control) -> Result<Option<(Total, Option<Solved>)>> {
        let (system, guesses) = match self.previous {
            Some((System::Backoff(system), guesses)) => {
                (Some(system.reweighted(self.machine)), Some(guesses))
            }
            _ if self.machine.edge_count() >= self.subtract_from => {
                (Backoff::new(self.machine, control)?, None)
            }
            _ => (None, None),
        };
        let Some(system) = system else { return Ok(None) };
        let Some(base) = system.solve_base(self.both, guesses, control)? else {
            return Ok(divergence_of(&system, control)?.map(|total| (total, None)));
        };
        let z = base.backward.get(self.machine.state_count() + 1);
        let total = Total::new(z, base.error / z.to_f64(), "BiCGSTAB");
        let solved =
            base.forward.map(|forward| (System::Backoff(system), [base.backward, forward]));
        Ok((total.error < 1e-7).then_some((total, solved)))
    }

    fn without_subtraction(&self, control: &Control) -> Result<(Total, Option<Solved>)> {
        let system = match self.previous {
            Some((System::Exact(system), _)) => system.reweighted(self.machine),
            _ => Exact::new(self.machine, control)?,
        };
        let [sink, source] =
            [system.network.sink(), system.network.source()].map(|node| node as usize);
        let unit = |node| WideVec::unit(system.network.len(), node);
        let backward = match self.both {
            true => system.solve(Side::Backward, unit(sink), control)?,
            false => system.solve_reached(unit(sink), control)?,
        };
        let mut total = Total::new(backward.get(source), 0.0, system.method());
        if !total.z.is_finite() {
            if let Some(cycle) = system.culprit(&backward, control)? {
                let (states, radius) =
                    (system.states_of(cycle, control)?, system.radius(cycle, control)?);
                total.divergence = Some(Divergence::new(states, radius));
            }
            return Ok((Total { z: Wide::INFINITY, ..total }, None));
        }
        let forward =
            || self.both.then(|| system.solve(Side::Forward, unit(source), control)).transpose();
        let (error, forward) = rayon::join(|| system.error(&backward, control), forward);
        if !total.z.is_zero() {
            total.error = (error? / total.z).to_f64();
        }
        Ok((total, forward?.map(|forward| (System::Exact(system), [backward, forward]))))
    }
}
