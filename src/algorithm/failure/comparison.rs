//! Every algorithm run on one machine, timed and with its operations counted.

use super::backward::Backward;
use super::options::{Algorithm, Options, Order, Split};
use super::order;
use super::total::{pathsum, total};
use crate::algorithm::Total;
use crate::algorithm::semiring::{Divisible, Kind, Numeric, Real, Ring, Semiring, in_semiring};
use crate::base::{Control, ErrorKind, Result};
use crate::machine::Machine;
use std::cell::Cell;
use std::time::{Duration, Instant};

/// One algorithm with its settings, tried on a machine.
pub(crate) struct Attempt {
    pub options: Options,
    /// The run, or the reason that the algorithm does not apply.
    pub outcome: Result<Run>,
}

/// A run that gave a result.
pub(crate) struct Run {
    pub total: Total,
    /// None for [`Algorithm::Auto`], whose solvers do not work through a semiring.
    pub operations: Option<u64>,
    pub time: Duration,
}

/// Tries each algorithm with each setting that bears on it.
pub(crate) fn compare(
    machine: &Machine,
    semiring: Kind,
    control: &Control,
) -> Result<Vec<Attempt>> {
    // A large cyclic machine is searched once, not once for each attempt.
    let cycle = order::plain(machine, control).err().filter(|_| !machine.is_multiset());
    let all = Options::all(semiring);
    let mut attempts = Vec::new();
    for &options in &all {
        control.report("comparing", attempts.len() as f64 / all.len() as f64)?;
        let may_pass_cycle = matches!(options.algorithm, Algorithm::Auto | Algorithm::Expand);
        let outcome = match &cycle {
            Some(error) if !may_pass_cycle => Err(error.clone()),
            _ => run(machine, &options, control),
        };
        match outcome {
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            outcome => attempts.push(Attempt { options, outcome }),
        }
    }
    Ok(attempts)
}

impl Options {
    /// Every way to compute Z in one semiring, whether it applies or not.
    pub(super) fn all(semiring: Kind) -> Vec<Self> {
        let mut all = Vec::new();
        for &algorithm in Algorithm::ALL {
            if algorithm.aggregator().is_none() {
                all.push(Self { semiring, algorithm, ..Self::default() });
                continue;
            }
            for &order in Order::ALL {
                for &split in Split::ALL {
                    all.push(Self { semiring, algorithm, order, split });
                }
            }
        }
        all
    }
}

/// One run for the time, and another for the count, which would slow the first.
fn run(machine: &Machine, options: &Options, control: &Control) -> Result<Run> {
    let began = Instant::now();
    let total = total(machine, options, control)?;
    let time = began.elapsed();
    let operations = match options.algorithm {
        Algorithm::Auto => None,
        _ => Some(count_operations(machine, options, control)?),
    };
    Ok(Run { total, operations, time })
}

fn count_operations(machine: &Machine, options: &Options, control: &Control) -> Result<u64> {
    OPERATIONS.set(0);
    if options.algorithm.subtracts() {
        let weight = |param| Counted(Real(machine.weight(param)));
        let mut backward = Backward::new(machine, weight, control)?;
        backward.subtract(options)?;
        backward.z();
    } else {
        in_semiring!(options.semiring, S => {
            let weight = |param| Counted(S::from_weight(machine.weight(param)));
            pathsum(machine, weight, options, control)?;
        });
    }
    Ok(OPERATIONS.get())
}

thread_local! {
    /// A semiring's operations take no context, so the count has to live outside them.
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
