//! Weighing many multisets under one automaton.

use super::Inside;
use crate::algorithm::semiring::Real;
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine};

/// Past this many coefficients, compact weights pay only on multisets of many thousand symbols.
const MOST_COEFFICIENTS: f64 = 256.0;

/// Weighs each multiset by sparse steps or by squaring compact inside weights, whichever is less work.
/// It never subtracts, so both ways keep their relative accuracy.
pub(crate) struct Scorer {
    machine: Machine,
    /// The cost of one product, in sparse steps, and the compact weights.
    compact: Option<(f64, Inside<Real>)>,
}

impl Scorer {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let is_small = machine.state_count() as f64 <= MOST_COEFFICIENTS;
        let inside = is_small
            .then(|| Inside::no_larger_than(MOST_COEFFICIENTS, machine, control).ok())
            .flatten();
        control.check()?;
        let step = 16.0 + machine.arc_count() as f64 / machine.symbols().len().max(1) as f64;
        let compact = inside.map(|inside| (inside.cost() / step, inside));
        Ok(Self { machine: machine.clone(), compact })
    }

    pub fn weight(&self, symbols: &[Label]) -> Wide {
        match self.compact_for(symbols) {
            Some(inside) => inside.weight(&inside.of(symbols)).0,
            None => super::weight(&self.machine, symbols),
        }
    }

    /// The compact weights, if they are the cheaper way for this multiset.
    pub(super) fn compact_for(&self, symbols: &[Label]) -> Option<&Inside<Real>> {
        let (cost, inside) = self.compact.as_ref()?;
        let (size, distinct) = (
            symbols.len() as f64,
            self.machine.symbols().len().clamp(1, symbols.len().max(1)) as f64,
        );
        let products = distinct * (2.0 + 1.5 * (size / distinct).max(1.0).log2());
        (products * cost < size).then_some(inside)
    }
}
