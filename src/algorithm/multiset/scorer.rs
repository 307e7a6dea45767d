//! Weighing many multisets under one automaton.

use super::inside::{Inside, Monomial};
use super::run;
use crate::algorithm::semiring::Real;
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine};

/// Past this many coefficients, compact weights pay only on multisets of many thousand symbols.
const MOST_COEFFICIENTS: usize = 256;
/// What a sparse step costs before it has taken any arc, counted in multiplications of compact
/// weights. `benches/multiset.rs` shows where the two ways cross.
const STEP_OVERHEAD: f64 = 16.0;

/// Weighs each multiset by sparse steps or by squaring compact inside weights, whichever is less
/// work. It never subtracts, so both ways keep their relative accuracy.
pub(crate) struct Scorer {
    machine: Machine,
    /// None where the machine has no small form without subtraction.
    inside: Option<Inside<Real>>,
    /// The cost of one sparse step.
    step_cost: f64,
}

impl Scorer {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let inside = if machine.state_count() <= MOST_COEFFICIENTS {
            Inside::no_larger_than(MOST_COEFFICIENTS, machine, control).ok()
        } else {
            None
        };
        control.check()?;
        let arcs_per_symbol = machine.arc_count() as f64 / machine.symbols().len().max(1) as f64;
        Ok(Self { machine: machine.clone(), inside, step_cost: STEP_OVERHEAD + arcs_per_symbol })
    }

    pub fn weight(&self, symbols: &[Label]) -> Wide {
        match self.compact_weight(symbols) {
            Some(weight) => weight,
            None => run::weight(&self.machine, symbols),
        }
    }

    /// The weight from compact inside weights, if they are the cheaper way for this multiset.
    pub(super) fn compact_weight(&self, symbols: &[Label]) -> Option<Wide> {
        let inside = self.inside.as_ref()?;
        let multiset = Monomial::of(symbols);
        let pays = inside.cost_of(&multiset) < self.step_cost * symbols.len() as f64;
        pays.then(|| inside.weight(&inside.of_monomial(&multiset)).0)
    }
}
