//! What the adaptations share: taking a model in, and giving out one that sums to one.

use crate::algorithm::lm::descent::{Descent, sum, whole_forest};
use crate::algorithm::lm::mass::{for_each_state, masses};
use crate::algorithm::lm::renormalize::renormalize;
use crate::algorithm::total;
use crate::base::text::counted;
use crate::base::{Control, Error, Result, Setting, Wide, WideVec};
use crate::machine::ngram;
use crate::machine::{Machine, ParamId, PhiFinal, Scale, StateId};

/// From this many edges on, a model whose masses are in order is spared a solve of some seconds.
const LARGE: usize = 1 << 20;
/// The greatest mass that is put down to the rounding of a file's logarithms.
const ROUNDED_ONE: f64 = 1.0 + 1e-4;
/// What is left for the unlisted words where rounding has given everything to the listed ones.
pub(super) const LEAST_LEFTOVER: f64 = 1e-12;

/// The machine as an n-gram model, or an error that says why it is none.
pub(super) fn as_ngram(machine: &Machine, control: &Control) -> Result<Machine> {
    let model = machine.to_ngram(control)?;
    if model.phi_final() == PhiFinal::Own {
        let advice = Setting::PhiFinal.set_to("inherit", "reads it so");
        return Err(Error::input("in a backoff model </s> backs off like any word").advise(advice));
    }
    Ok(model)
}

/// Fails where a backoff model gives no distribution over sentences: Z diverges, or is zero.
pub(super) fn require_distribution(model: &Machine, control: &Control) -> Result<()> {
    let root_ends = model.is_ngram()
        && model.final_param(ngram::ROOT).is_some_and(|end| !model.weight(end).is_zero());
    if root_ends && model.edge_count() >= LARGE {
        let most = Wide::from(ROUNDED_ONE);
        if masses(model, control)?.iter().all(|mass| mass <= most) {
            return Ok(());
        }
    }
    let total = total(model, control)?;
    total.require_convergence(model)?;
    if total.z.is_zero() {
        return Err(Error::undefined("Z = 0: no sentence of the model ends with any weight"));
    }
    Ok(())
}

/// The n-grams that a model's ARPA file lists; for an automaton, its arcs and final weights.
pub(crate) fn ngram_count(model: &Machine) -> usize {
    model.edge_count() + model.histories().map_or(0, |histories| histories.inert.len())
}

/// Sets every backoff weight so that its history sums to one. Listed probabilities are scaled only
/// where nothing is left to inherit, or where they alone sum to one.
pub(super) fn with_backoffs(mut model: Machine, control: &Control) -> Result<Machine> {
    let mut descent = Descent::new(&model);
    for_each_state(&whole_forest(&model), "normalising", control, |state| {
        let rest = descent.rest(&model, state);
        let listed = sum(&model, model.edges(state));
        if model.edges(state).is_empty() {
            return Ok(());
        }
        let failure = model.failure(state).filter(|_| !rest.is_zero());
        let mut leftover = Wide::ZERO;
        if let Some((_, backoff)) = failure {
            leftover = (Wide::ONE - listed).max(LEAST_LEFTOVER.into());
            model.set_weight(backoff, leftover / rest)?;
        }
        let whole = listed + leftover;
        if (failure.is_none() || listed >= Wide::ONE) && !whole.is_zero() {
            for param in model.edges(state).map(ParamId::new) {
                model.set_weight(param, model.weight(param) / whole)?;
            }
        }
        Ok(())
    })?;
    Ok(model)
}

/// Divides the whole distribution of each history by its sum S. A listed probability is divided by
/// S, and a backoff weight multiplied by the fallback's S over the history's own.
pub(super) fn conditioned(model: &Machine, control: &Control) -> Result<Machine> {
    let masses = masses(model, control)?;
    let mass = |state: StateId| masses.get(state.index());
    let mut weights = WideVec::zeros(model.weight_count());
    let mut empty = Vec::new();
    for state in model.states() {
        control.check()?;
        let failure = model.failure(state);
        if mass(state).is_zero() {
            empty.push(state);
            if let Some((_, backoff)) = failure {
                weights.set(backoff.index(), Wide::ONE);
            }
            continue;
        }
        for edge in model.edges(state) {
            weights.set(edge, (model.weights().get(edge) / mass(state)).min(Wide::ONE));
        }
        if let Some((fallback, backoff)) = failure {
            weights.set(backoff.index(), model.weight(backoff) * mass(fallback) / mass(state));
        }
    }
    for (_, start) in model.starts() {
        weights.set(start.index(), Wide::ONE);
    }
    let divided = model.map_weights(|param, _| weights.get(param.index()))?;
    let Some(&first) = empty.first() else { return Ok(divided) };
    control.note(format!(
        "no word was left to follow {}, such as `{}`, so these now back off",
        counted(empty.len(), "state"),
        model.state_name(first)
    ));
    renormalize(&divided, control)
}

/// An n-gram model with its logarithms rounded to seven places, as the toolkits write them. That
/// moves a weight by about 1e-7 of itself at most, and spares its file ten digits a number.
pub(crate) fn with_file_precision(model: &Machine) -> Result<Machine> {
    const PLACES: f64 = 1e7;
    if model.scale() != Scale::Log10 {
        return Ok(model.clone());
    }
    model.map_weights(|_, weight| Wide::from_log10((weight.log10() * PLACES).round() / PLACES))
}
