//! Whether a sum found by subtraction can be trusted.

use crate::algorithm::semiring::Real;
use crate::algorithm::system::Exact;
use crate::base::text::rounded;
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, StateId};

/// The largest relative error with which a result is still given.
const TOLERANCE: f64 = 1e-9;
/// From this relative error on, not even the first digit is right.
const ONE_DIGIT: f64 = 0.1;

/// The relative error of `z`, which came from the backward `values` of the states in `order`. Fails
/// where it is large.
///
/// A bound from the sizes of the terms nearly always settles it. That bound cannot tell whether a
/// state whose sum cancelled matters to Z, so where it is large the sum is taken again without
/// subtraction, and compared.
pub(super) fn check(
    machine: &Machine,
    order: &[StateId],
    values: &[Real],
    z: Wide,
    control: &Control,
) -> Result<f64> {
    let bound = bound(machine, order, values, control)?;
    if bound <= TOLERANCE {
        return Ok(bound);
    }
    let system = Exact::new(machine, control)?;
    let sink = WideVec::unit(system.network.len(), system.network.sink() as usize);
    let exact = system.solve_reached(sink, control)?.get(system.network.source() as usize);
    let error = if z == exact { 0.0 } else { ((z - exact) / exact).abs().to_f64() };
    if error <= TOLERANCE {
        return Ok(error + rounding(machine));
    }
    let off = if error < ONE_DIGIT {
        format!("is off by {} of its value", rounded(error, 1))
    } else {
        "has no correct digit".into()
    };
    Err(Error::not_converged(format!(
        "subtracting the shadowed arcs cancels, and the ring's result {off}; \
         the algorithms `general` and `auto` are safe from this"
    )))
}

/// An estimate of the relative error of a sum without subtraction.
pub(super) fn rounding(machine: &Machine) -> f64 {
    f64::EPSILON * (2 * machine.state_count() + machine.symbols().len()) as f64
}

/// What is known of a state, for the states that fail to it.
#[derive(Clone, Copy, Default)]
struct Chain {
    /// The sum of all terms on its chain, shadowed or not, which no partial result exceeds.
    size: Wide,
    /// The rounding error of its own sum, in units of the machine epsilon.
    rounding: Wide,
    /// The largest relative error among the states that its chain's arcs enter.
    carried: f64,
}

/// A bound on the relative error of Z, by running error analysis in the order of the sum.
fn bound(machine: &Machine, order: &[StateId], values: &[Real], control: &Control) -> Result<f64> {
    let mut chains = vec![Chain::default(); order.len()];
    // By state, the relative error of its backward value.
    let mut errors = vec![0.0; values.len()];
    for &state in order {
        control.check()?;
        let mut chain = Chain::default();
        if let Some((fallback, param)) = machine.failure(state) {
            chain = chains[fallback.index()];
            chain.size *= machine.weight(param);
            chain.rounding *= machine.weight(param);
        }
        for edge in machine.edges(state) {
            let target = machine.targets()[edge].index();
            chain.size += machine.weights().get(edge) * values[target].0.abs();
            chain.carried = chain.carried.max(errors[target]);
        }
        // Each edge is added, and may have what it shadows subtracted. Bringing in the fallback's
        // sum takes four roundings at most, with the aggregator that divides.
        let roundings = 2 * machine.edges(state).len() + 4;
        chain.rounding += chain.size * Wide::from(roundings as f64);
        let own = match chain.size.is_zero() {
            true => 0.0,
            false => f64::EPSILON * (chain.rounding / values[state.index()].0.abs()).to_f64(),
        };
        errors[state.index()] = chain.carried + own;
        chains[state.index()] = chain;
    }
    Ok(machine.starts().map(|(state, _)| errors[state.index()] + f64::EPSILON).fold(0.0, f64::max))
}
