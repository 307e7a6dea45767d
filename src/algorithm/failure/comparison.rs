//! Every algorithm run on one machine, timed and with its operations counted.

use super::backward::Backward;
use super::options::in_semiring;
use super::{Algorithm, Options, Order, Split, order, pathsum, total};
use crate::algorithm::Total;
use crate::algorithm::semiring::{Divisible, Kind, Numeric, Real, Ring, Semiring};
use crate::base::{Control, ErrorKind, Result};
use crate::machine::Machine;
use std::cell::Cell;
use std::time::{Duration, Instant};

/// A run that gave a result.
pub(crate) struct Trial {
    pub total: Total,
    /// None for [`Algorithm::Auto`], whose solvers do not work through a semiring.
    pub operations: Option<u64>,
    pub time: Duration,
}

/// Each algorithm with each setting that bears on it, and its trial or the reason that it does not apply.
pub(crate) fn compare(
    machine: &Machine,
    semiring: Kind,
    control: &Control,
) -> Result<Vec<(Options, Result<Trial>)>> {
    let (all, mut trials) = (Options::all(semiring), Vec::new());
    // A large cyclic machine is searched once, not once for each row.
    let cycle = order::plain(machine, control).err().filter(|_| !machine.is_multiset());
    for (done, options) in all.iter().enumerate() {
        control.report("comparing", done as f64 / all.len() as f64)?;
        let trial = match &cycle {
            Some(error) if !matches!(options.algorithm, Algorithm::Auto | Algorithm::Expand) => {
                Err(error.clone())
            }
            _ => run(machine, options, control),
        };
        match trial {
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            trial => trials.push((*options, trial)),
        }
    }
    Ok(trials)
}

impl Options {
    /// Every way to compute Z in one semiring, whether it applies or not.
    pub(super) fn all(semiring: Kind) -> Vec<Self> {
        let mut all = Vec::new();
        for &algorithm in Algorithm::ALL {
            let settings = Order::ALL
                .iter()
                .flat_map(|&order| Split::ALL.iter().map(move |&split| (order, split)));
            let count = if algorithm.aggregator().is_some() { usize::MAX } else { 1 };
            all.extend(settings.take(count).map(|(order, split)| Self {
                semiring,
                algorithm,
                order,
                split,
            }));
        }
        all
    }
}

/// One run for the time, and another for the count.
fn run(machine: &Machine, options: &Options, control: &Control) -> Result<Trial> {
    let began = Instant::now();
    let total = total(machine, options, control)?;
    let time = began.elapsed();
    OPERATIONS.set(0);
    match options.algorithm {
        Algorithm::Auto => return Ok(Trial { total, operations: None, time }),
        algorithm if algorithm.subtracts() => {
            let mut backward =
                Backward::new(machine, |param| Counted(Real(machine.weight(param))), control)?;
            backward.subtract(options)?;
            backward.z();
        }
        _ => in_semiring!(options.semiring, S => {
            pathsum(machine, |param| Counted(S::from_weight(machine.weight(param))), options, control)?;
        }),
    }
    Ok(Trial { total, operations: Some(OPERATIONS.get()), time })
}

thread_local! {
    static OPERATIONS: Cell<u64> = const { Cell::new(0) };
}

/// A value that counts the operations which make it.
#[derive(Clone)]
struct Counted<S>(S);

fn counted<S>(value: S) -> Counted<S> {
    OPERATIONS.set(OPERATIONS.get() + 1);
    Counted(value)
}

impl<S: Semiring> Semiring for Counted<S> {
    fn zero() -> Self {
        Self(S::zero())
    }

    fn one() -> Self {
        Self(S::one())
    }

    fn plus(&self, other: &Self) -> Self {
        counted(self.0.plus(&other.0))
    }

    fn times(&self, other: &Self) -> Self {
        counted(self.0.times(&other.0))
    }

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl<S: Ring> Ring for Counted<S> {
    fn minus(&self, other: &Self) -> Self {
        counted(self.0.minus(&other.0))
    }
}

impl<S: Divisible> Divisible for Counted<S> {
    fn divided_by(&self, divisor: &Self) -> Self {
        counted(self.0.divided_by(&divisor.0))
    }
}
