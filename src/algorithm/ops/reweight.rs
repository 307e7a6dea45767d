//! The operations that change weights and nothing else: pushing and renormalization.

use super::draft::require_strings;
use crate::algorithm::graph::live::Live;
use crate::algorithm::graph::network::Network;
use crate::algorithm::paths::tropical::best_backward;
use crate::algorithm::paths::weights::{plus, takes_best};
use crate::algorithm::semiring::Kind;
use crate::algorithm::{Solution, lm, total};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, ParamId, StateId};

/// Moves weight towards the start, keeping every string's weight, every state and every arc.
///
/// Afterwards the weights that each state offers sum to one in this semiring, and the start weights sum to Z.
/// Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where Z diverges, and under the Boolean
/// semiring, which cannot divide.
pub fn push(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    require_division(machine, kind, "push")?;
    let mut backward: Vec<Wide> = if takes_best(kind) {
        let best = best_backward(machine, &Network::new(machine, control)?, control)?;
        best.iter().take(machine.state_count()).collect()
    } else {
        let solution = Solution::new(machine, control)?;
        machine.states().map(|state| solution.backward(state)).collect()
    };
    if machine
        .starts()
        .any(|(state, param)| !(machine.weight(param) * backward[state.index()]).is_finite())
    {
        return Err(Error::undefined(
            "there is no best path to push towards: some cycle weighs more than 1",
        ));
    }
    backward.push(Wide::ONE);
    let potential = |state: StateId| usable(backward[state.index()]);
    let entering = |state: StateId| {
        if backward[state.index()].is_zero() { Wide::ZERO } else { potential(state) }
    };
    rescaled(machine, potential, entering, control)
}

/// Scales weights so that those that each state offers sum to one in this semiring, and the start weights too.
/// The weights into states from which no string can be finished become zero, so Z ends at 1.
///
/// Without failure arcs this is Ondel's renormalization: each state's weights keep their proportions. With
/// them, under the real and log semirings, the listed weights are kept and the failure weights recomputed, as
/// [`lm::renormalize`] does. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where Z = 0,
/// and under the Boolean semiring, which cannot divide.
pub fn renormalize(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    require_division(machine, kind, "renormalize")?;
    let as_model = !takes_best(kind) && (machine.is_ngram() || machine.failure_count() > 0);
    // An n-gram model seldom has dead states, and looking for them costs more than mending it.
    if as_model
        && machine.is_ngram()
        && let Some(mended) = mended(machine, control)?
    {
        return Ok(mended);
    }
    let live = Live::new(machine, control)?;
    if !live.is_useful(live.network.source()) {
        return Err(Error::undefined(
            "Z = 0: no complete path has any weight, so no scaling makes it 1",
        ));
    }
    let can_end = |state: StateId| Wide::from(f64::from(u8::from(live.can_end(state))));
    let cut = rescaled(machine, |_| Wide::ONE, can_end, control)?;
    if cut.changed_params(machine).next().is_some() {
        control
            .note("the weights into states from which no string can be finished were set to zero");
    }
    if as_model {
        if let Some(mended) = mended(&cut, control)? {
            return Ok(mended);
        }
        control.note("new failure weights alone cannot make Z = 1, so each state's weights were scaled in proportion");
    }
    let masses = masses(&cut, &live.network, kind);
    let scaled = rescaled(&cut, |state| usable(masses.get(state.index())), |_| Wide::ONE, control)?;
    let scaled = with_unit_start(&scaled, kind)?;
    if takes_best(kind) || !live.is_cyclic || is_one(&scaled, 1e-7, control)? {
        return Ok(scaled);
    }
    // Some cycle is left so seldom that a double cannot tell its weight from 1.
    let cause = "scaling each state leaves a cycle whose weight rounds to 1";
    if !total(&cut, control)?.z.is_finite() {
        return Err(Error::undefined(format!(
            "{cause}, and Z diverges: lower that cycle's weights first"
        )));
    }
    control.note(format!(
        "{cause}, so the weights were pushed instead, which divides each string's weight by Z"
    ));
    with_unit_start(&push(&cut, kind, control)?, kind)
}

fn is_one(machine: &Machine, slack: f64, control: &Control) -> Result<bool> {
    Ok((total(machine, control)?.z.to_f64() - 1.0).abs() <= slack)
}

/// The machine with its failure weights recomputed, if that makes Z = 1.
fn mended(machine: &Machine, control: &Control) -> Result<Option<Machine>> {
    let mut notes = control.take_typed_notes();
    let attempt = lm::renormalize(machine, control)
        .and_then(|new| Ok(is_one(&new, SLACK, control)?.then_some(new)));
    // What was said about an attempt that is thrown away would mislead.
    notes.extend(control.take_typed_notes().into_iter().filter(|_| matches!(attempt, Ok(Some(_)))));
    notes.into_iter().for_each(|note| control.note(note));
    attempt
}

/// How far from 1 Z may end where the failure weights are recomputed, as [`lm::renormalize`] promises.
const SLACK: f64 = 1e-5;

fn require_division(machine: &Machine, kind: Kind, operation: &str) -> Result<()> {
    if matches!(kind, Kind::Boolean) {
        let cause = format!(
            "{operation} divides weights, which the boolean semiring cannot: use real, log or tropical"
        );
        return Err(Error::input(cause));
    }
    require_strings(machine, operation)
}

/// A divisor. Where there is none to be had, the state is on no complete path and any will do.
fn usable(weight: Wide) -> Wide {
    if weight.is_finite() && weight > Wide::ZERO { weight } else { Wide::ONE }
}

/// Divides all that a state offers, what it inherits included, by its `divisor`, and multiplies the arcs and
/// start weights into a state, or the final weights into the sink, by `entering`.
fn rescaled(
    machine: &Machine,
    divisor: impl Fn(StateId) -> Wide,
    entering: impl Fn(StateId) -> Wide,
    control: &Control,
) -> Result<Machine> {
    let mut factors = WideVec::zeros(machine.weight_count());
    for state in machine.states() {
        let own = divisor(state);
        machine
            .edges(state)
            .for_each(|edge| factors.set(edge, entering(machine.targets()[edge]) / own));
        if let Some((fallback, param)) = machine.failure(state) {
            factors.set(param.index(), divisor(fallback) / own);
        }
        control.check()?;
    }
    machine.starts().for_each(|(state, param)| factors.set(param.index(), entering(state)));
    machine.map_weights(|param, weight| weight * factors.get(param.index()))
}

/// By node, the sum of the weights that it offers for one step.
fn masses(machine: &Machine, network: &Network, kind: Kind) -> WideVec {
    let mut masses = WideVec::zeros(network.len());
    for node in (network.source() + 1..network.len() as u32).chain(0..network.sink()) {
        let beyond =
            |target| if network.is_joint(target) { masses.get(target as usize) } else { Wide::ONE };
        let terms =
            network.links(node).iter().map(|link| machine.factor(link.param) * beyond(link.target));
        let mass = terms.fold(Wide::ZERO, |a, b| plus(kind, a, b));
        masses.set(node as usize, mass);
    }
    masses
}

fn with_unit_start(machine: &Machine, kind: Kind) -> Result<Machine> {
    let starts: Vec<(ParamId, Wide)> =
        machine.starts().map(|(_, param)| (param, machine.weight(param))).collect();
    let (sum, mut scaled) =
        (starts.iter().fold(Wide::ZERO, |sum, start| plus(kind, sum, start.1)), machine.clone());
    starts
        .into_iter()
        .try_for_each(|(param, weight)| scaled.set_weight(param, weight / usable(sum)))?;
    Ok(scaled)
}
