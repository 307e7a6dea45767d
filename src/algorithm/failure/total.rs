//! Z by the algorithm asked for, or by one chosen to suit the machine.

use super::aggregator::{Dividing, Fenwick, Subtracting};
use super::backward::Backward;
use super::general::General;
use super::options::{Algorithm, Options};
use super::schedule::Schedule;
use super::statistics::Statistics;
use super::{cancellation, order};
use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::paths::best::{best_weight, has_path};
use crate::algorithm::semiring::{Divisible, Kind, Numeric, Real, Ring, Semiring, in_semiring};
use crate::algorithm::{self, Divergence, Total};
use crate::base::text::rounded;
use crate::base::{Control, Error, ErrorKind, Result, Wide};
use crate::machine::{Machine, ParamId, StateId};

/// A relative error above this touches the six digits that a screen shows, and gets a note.
const NOTABLE_ERROR: f64 = 1e-6;
/// Algorithm 3 is chosen while the symbols that states offer are at most this many times those that
/// they list, for each level of a Fenwick tree: an update there costs about two of its copies.
const COPIES_PER_UPDATE: u64 = 2;
/// Algorithm 6 is given up where repeated Visits multiply its work by more than this.
const MOST_REPETITION: u64 = 2;

/// Z in the semiring and by the algorithm that `options` name. Divergence is a result, not an
/// error.
///
/// [`Algorithm::Auto`] takes any machine, and [`Total::method`] says what it chose. The others fail
/// on a cycle, and those that subtract fail where cancellation has spoiled the result.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{failure, semiring::Kind};
/// let mut builder = pathsum::Builder::new();
/// let [p, q, end] = ["p", "q", "end"].map(|name| builder.state(name));
/// let [a, b] = ["a", "b"].map(|name| builder.label(name));
/// builder.start(p, 1.0).arc(p, a, end, 0.125).failure(p, q, 0.5).final_weight(end, 1.0);
/// builder.arc(q, a, end, 8.0).arc(q, b, end, 0.5);
/// let mut options = failure::Options::default();
/// options.semiring = Kind::Tropical;
/// let best = failure::total(&builder.build()?, &options, &pathsum::Control::default())?;
/// assert_eq!(best.z.to_f64(), 0.25);
/// # Ok(()) }
/// ```
pub fn total(machine: &Machine, options: &Options, control: &Control) -> Result<Total> {
    let total = match options.algorithm {
        Algorithm::Auto => return auto(machine, options, control),
        algorithm if algorithm.subtracts() => in_ring(machine, options, control)?,
        _ => in_semiring!(options.semiring, S => {
            without_subtraction::<S>(machine, options, None, control)
        })?,
    };
    if total.error > NOTABLE_ERROR {
        let error = rounded(total.error, 1);
        control.note(format!(
            "Z may be off by {error} of its value: the real semiring keeps more digits"
        ));
    }
    Ok(total)
}

/// The sum over the paths of an acyclic machine in any semiring, where `weight` gives the value of
/// each weight.
///
/// `options.semiring` is not read, [`Algorithm::Auto`] means [`Algorithm::General`], and the
/// algorithms that subtract are refused.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{failure, semiring::Language};
/// let mut builder = pathsum::Builder::new();
/// let [p, q, end] = ["p", "q", "end"].map(|name| builder.state(name));
/// let a = builder.label("a");
/// builder.start(p, 1.0).failure(p, q, 0.5).arc(q, a, end, 0.5).final_weight(end, 1.0);
/// let machine = builder.build()?;
/// let name = |param| Language::of([machine.param_name(param)]);
/// let paths = failure::pathsum(&machine, name, &Default::default(), &Default::default())?;
/// let only_path = ["start p", "phi p", "arc q a end", "final end"].map(String::from);
/// assert_eq!(paths, Language::of(only_path));
/// # Ok(()) }
/// ```
pub fn pathsum<S: Semiring>(
    machine: &Machine,
    weight: impl Fn(ParamId) -> S,
    options: &Options,
    control: &Control,
) -> Result<S> {
    let mut backward = Backward::new(machine, weight, control)?;
    backward.add_up(options, None)?;
    Ok(backward.z())
}

impl<'a, S: Semiring, W: Fn(ParamId) -> S> Backward<'a, S, W> {
    /// Runs an algorithm that does not subtract. Algorithm 6 follows `schedule`, if there is one
    /// already.
    fn add_up(&mut self, options: &Options, schedule: Option<Schedule<'a>>) -> Result<()> {
        match options.algorithm {
            Algorithm::Expand => self.expanded(),
            Algorithm::Memo => self.memoised(),
            Algorithm::General | Algorithm::Auto => {
                let schedule = schedule
                    .map_or_else(|| Schedule::new(self.machine, options, self.control), Ok)?;
                General::<_, _, Fenwick<S>>::new(self, &schedule).run()
            }
            algorithm => Err(not_a_ring(algorithm, "this")),
        }
    }
}

impl<S: Ring + Divisible, W: Fn(ParamId) -> S> Backward<'_, S, W> {
    /// Runs an algorithm that subtracts, and returns the order in which it took the states.
    pub(super) fn subtract(&mut self, options: &Options) -> Result<Vec<StateId>> {
        if options.algorithm == Algorithm::Ring {
            let order = order::plain(self.machine, self.control)?;
            return self.subtracted(&order).map(|()| order);
        }
        let schedule = Schedule::new(self.machine, options, self.control)?;
        match options.algorithm {
            Algorithm::GeneralDivision => {
                General::<_, _, Dividing<S>>::new(self, &schedule).run()?
            }
            _ => General::<_, _, Subtracting<S>>::new(self, &schedule).run()?,
        }
        Ok(schedule.order)
    }
}

fn not_a_ring(algorithm: Algorithm, semiring: &str) -> Error {
    Error::input(format!(
        "the algorithm `{algorithm}` needs a ring, and {semiring} semiring has no subtraction: \
         use `general`"
    ))
}

/// Z by an algorithm that does not subtract, with an estimate of its rounding error.
fn without_subtraction<'a, S: Numeric>(
    machine: &'a Machine,
    options: &Options,
    schedule: Option<Schedule<'a>>,
    control: &'a Control,
) -> Result<Total> {
    let mut backward =
        Backward::new(machine, |param| S::from_weight(machine.weight(param)), control)?;
    backward.add_up(options, schedule)?;
    let z = backward.z().to_weight();
    let magnification = match options.semiring {
        _ if z.is_zero() => 0.0,
        Kind::Boolean => 0.0,
        // A logarithm's rounding is in proportion to its size.
        Kind::Log => {
            let weights = backward.values.iter().map(S::to_weight).chain([z]);
            weights
                .filter(|weight| !weight.is_zero())
                .map(|weight| weight.ln().abs())
                .fold(1.0, f64::max)
        }
        Kind::Real | Kind::Tropical => 1.0,
    };
    Ok(Total::new(z, magnification * cancellation::rounding(machine), options.method()))
}

/// A logarithm has no sign, so the log semiring subtracts in [`Wide`] numbers, whose range is as
/// large.
fn in_ring(machine: &Machine, options: &Options, control: &Control) -> Result<Total> {
    if matches!(options.semiring, Kind::Tropical | Kind::Boolean) {
        return Err(not_a_ring(options.algorithm, &format!("the {}", options.semiring)));
    }
    let mut backward = Backward::new(machine, |param| Real(machine.weight(param)), control)?;
    let order = backward.subtract(options)?;
    let z: Wide = backward.z().0;
    let error = cancellation::check(machine, &order, &backward.values, z, control)?;
    Ok(Total::new(z, error, options.method()))
}

fn auto(machine: &Machine, options: &Options, control: &Control) -> Result<Total> {
    if machine.failure_count() > 0 && !has_cycle(machine, control)? {
        match acyclic(machine, options, control) {
            Ok(Some(total)) => return Ok(total),
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            // The general solver has other limits, and may well keep within them.
            _ => {}
        }
    }
    match options.semiring {
        Kind::Real | Kind::Log => algorithm::total(machine, control),
        Kind::Tropical => tropical(machine, control),
        Kind::Boolean => {
            let z = f64::from(has_path(machine, control)?);
            Ok(Total::new(z.into(), 0.0, "reachability"))
        }
    }
}

fn tropical(machine: &Machine, control: &Control) -> Result<Total> {
    let best = best_weight(machine, control)?;
    let divergence = best.cycle.map(|cycle| Divergence {
        radius: cycle.mean(),
        radius_is_bound: true,
        states: cycle.states,
    });
    Ok(Total { divergence, ..Total::new(best.weight, best.error, best.method) })
}

/// Algorithm 3 or 6, whichever Table 1 favours; none where the order makes Algorithm 6 slower than
/// the general solver, whose cost depends on no order.
fn acyclic(machine: &Machine, options: &Options, control: &Control) -> Result<Option<Total>> {
    let Statistics { listed, offered, .. } = Statistics::new(machine, control)?;
    let levels = u64::from(machine.symbols().len().max(2).ilog2());
    let (algorithm, schedule) = if offered <= COPIES_PER_UPDATE * levels * listed {
        (Algorithm::Memo, None)
    } else {
        let schedule = Schedule::new(machine, options, control)?;
        if !schedule.is_within(MOST_REPETITION * schedule.least_work())? {
            return Ok(None);
        }
        (Algorithm::General, Some(schedule))
    };
    // Real numbers have the range of logarithms here, and keep more digits.
    let semiring = if options.semiring == Kind::Log { Kind::Real } else { options.semiring };
    let options = Options { semiring, algorithm, ..*options };
    in_semiring!(semiring, S => without_subtraction::<S>(machine, &options, schedule, control))
        .map(Some)
}
