//! The weights that training starts from.

use super::commutators;
use super::likelihood::{Fit, Likelihood};
use crate::base::{Control, Error, Result, Setting, Wide};
use crate::machine::{Builder, Machine, Place, StateId};

/// How often weights are halved before Z is taken to diverge under any.
const HALVINGS: i32 = 40;
/// A weight whose logarithm is larger than this, either way, can hide the paths that it competes
/// with, or its own, so well that the loss looks flat.
const EXTREME: f64 = 7.0;
/// A [`moderate`] start counts a weight as at most this far from neutral, in its logarithm.
const FARTHEST: f64 = 4.0;
/// Random weights span this much in their logarithms, so that states differ from the first step.
const SPREAD: f64 = 3.0;

/// A fully connected automaton with seeded random weights, from which [`train`](super::train)
/// learns a multiset automaton under a growing commutator penalty (§4.2). Until then its matrices
/// do not commute.
pub fn random_start(
    symbols: &[&str],
    states: usize,
    seed: u64,
    control: &Control,
) -> Result<Machine> {
    if states == 0 {
        return Err(Error::input("an automaton needs at least 1 state"));
    }
    let n = states as f64;
    let k = symbols.len().max(1) as f64;
    let arcs = n * n * k;
    commutators::afford(arcs + arcs * n * (k - 1.0), control)?;
    // Each matrix's rows sum to less than 1, so Z is finite; and with many symbols to much less,
    // so that the multisets are not huge.
    let heaviest_arc = 0.9 / (n * k.sqrt());

    let mut builder = Builder::with_states(states);
    for name in symbols {
        builder.label(name);
    }
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw = |most: f64| most * (-SPREAD * random.f64()).exp();
    for source in (0..states).map(StateId::new) {
        builder.start(source, draw(1.0)).final_weight(source, draw(1.0));
        for label in builder.symbols.labels() {
            for target in (0..states).map(StateId::new) {
                builder.arc(source, label, target, draw(heaviest_arc));
            }
        }
    }
    builder.multiset(true);
    builder.build()
}

/// The machine, with its heaviest weights lowered as far as a finite Z needs.
pub(super) fn convergent(
    machine: &Machine,
    likelihood: &Likelihood,
    control: &Control,
) -> Result<Fit> {
    if let Some(fit) = likelihood.fit(machine.clone(), control)? {
        return Ok(fit);
    }
    let Some((fit, cap)) = lowered(machine, likelihood, control)? else {
        let cause = "Z diverges however low the weights are: put a number inside each star";
        let advice = Setting::MaxLength.which("trains on a bounded sum instead");
        return Err(Error::undefined(cause).advise(advice));
    };
    control.note(format!("Z diverges at first, so training starts from weights lowered to {cap}"));
    Ok(fit)
}

/// The machine under the first cap of ½, ¼, … that makes Z finite, and that cap.
fn lowered(
    machine: &Machine,
    likelihood: &Likelihood,
    control: &Control,
) -> Result<Option<(Fit, Wide)>> {
    let arcs = machine.states().flat_map(|state| machine.arcs(state));
    let heaviest = arcs.fold(Wide::ZERO, |most, arc| most.max(arc.weight));
    for cap in (1..HALVINGS).map(|halvings| Wide::from(0.5f64.powi(halvings))) {
        let capped = machine.map_weights(|param, weight| match machine.place(param) {
            // Dividing all arcs alike keeps matrices commuting.
            Place::Arc(..) if machine.is_multiset() => weight * cap / heaviest,
            Place::Start(_) | Place::Final(_) => weight,
            _ => weight.min(cap),
        })?;
        if let Some(fit) = likelihood.fit(capped, control)? {
            return Ok(Some((fit, cap)));
        }
    }
    Ok(None)
}

/// Whether some weight is so large or so small that a flat loss says little.
pub(super) fn is_extreme(machine: &Machine) -> bool {
    let mut weights = machine.params().map(|param| machine.weight(param));
    weights.any(|weight| !weight.is_zero() && weight.ln().abs() > EXTREME)
}

/// The machine with every weight drawn towards a neutral one, at which all are equal and Z is
/// finite. Weights keep some of their differences and get seeded new ones, since the equal parts
/// of a mixture would stay equal, at a saddle point.
pub(super) fn moderate(
    machine: &Machine,
    likelihood: &Likelihood,
    control: &Control,
) -> Result<Option<Fit>> {
    let ones = machine.map_weights(|_, old| if old.is_zero() { old } else { Wide::ONE })?;
    let Some((neutral, _)) = lowered(&ones, likelihood, control)? else { return Ok(None) };
    let mut random = fastrand::Rng::with_seed(0);
    for share in (1..HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
        let between = neutral.machine.map_weights(|param, centre| {
            if centre.is_zero() {
                return centre;
            }
            let offset = (machine.weight(param) / centre).ln().clamp(-FARTHEST, FARTHEST);
            centre * Wide::from_ln(share * (offset + random.f64() - 0.5))
        })?;
        if let Some(fit) = likelihood.fit(between, control)? {
            return Ok(Some(fit));
        }
    }
    Ok(Some(neutral))
}
