//! The operations that change weights and nothing else: pushing and renormalization.

use super::draft::require_strings;
use super::rounding::without_false_gains;
use crate::algorithm::graph::live::Live;
use crate::algorithm::graph::network::Network;
use crate::algorithm::paths::backward::{Nodes, backward};
use crate::algorithm::paths::best::best_weight;
use crate::algorithm::semiring::{Closed, Divisible, Kind, Real, Sum, Tropical, sum};
use crate::algorithm::{Solution, lm, total};
use crate::base::text::rounded;
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, StateId, StateLabels};

/// How far from 1 Z may end where the failure weights are recomputed, as [`lm::renormalize`]
/// promises.
const MENDED_SLACK: f64 = 1e-5;
/// How far from 1 Z may end where states are scaled. A cycle that is left once in a billion turns
/// multiplies one rounding to this.
const SCALED_SLACK: f64 = 1e-7;

/// Moves weight towards the start, keeping every string's weight, every state and every arc.
///
/// Afterwards the weights that each state offers sum to one in this semiring, and the start weights
/// sum to Z. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where Z diverges. The
/// Boolean semiring cannot divide, and is refused.
pub fn push(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    match kind {
        Kind::Real | Kind::Log => push_in::<Real>(machine, control),
        Kind::Tropical => push_in::<Tropical>(machine, control),
        Kind::Boolean => Err(cannot_divide("push", kind.name())),
    }
}

/// [`push`] in any closed semiring that divides.
pub fn push_in<S: Closed + Divisible>(machine: &Machine, control: &Control) -> Result<Machine> {
    require_strings(machine, "push")?;
    let mut potentials = pushing_potentials::<S>(machine, control)?;
    // Where the states carry the labels, the arcs from the added start state are the start weights.
    if let Some(labels) = StateLabels::of(machine) {
        potentials[labels.start.index()] = Wide::ONE;
    }
    pushed::<S>(machine, &potentials, control)
}

/// By state and for the sink, the sum over the paths from there.
fn pushing_potentials<S: Closed>(machine: &Machine, control: &Control) -> Result<Vec<Wide>> {
    let mut potentials: Vec<Wide> = if S::SUM == Sum::Arithmetic {
        let solution = Solution::new(machine, control)?;
        machine.states().map(|state| solution.backward(state)).collect()
    } else {
        let network = Network::new(machine, control)?;
        let weights = backward::<S>(machine, &network, Nodes::All, control)?.weights;
        if !weights.get(network.source() as usize).is_finite() {
            return Err(Error::undefined(match S::SUM {
                Sum::Maximum => {
                    "there is no best path to push towards: some cycle weighs more than 1"
                }
                _ => "Z diverges in this semiring, so there is no weight to push",
            }));
        }
        weights.iter().take(machine.state_count()).collect()
    };
    potentials.push(Wide::ONE);
    Ok(potentials)
}

fn pushed<S: Closed + Divisible>(
    machine: &Machine,
    potentials: &[Wide],
    control: &Control,
) -> Result<Machine> {
    let divisor = |state: StateId| usable(potentials[state.index()]);
    let entering = |state: StateId| match potentials[state.index()].is_zero() {
        true => Wide::ZERO,
        false => divisor(state),
    };
    without_false_gains::<S>(machine, rescaled::<S>(machine, divisor, entering, control)?, control)
}

/// Scales weights so that those that each state offers sum to one in this semiring, and the start
/// weights too. The weights into states from which no string can be finished become zero, so Z ends
/// at 1.
///
/// Without failure arcs this is Ondel's renormalization: each state's weights keep their
/// proportions. With them, under the real and log semirings, the listed weights are kept and the
/// failure weights recomputed, as [`lm::renormalize`] does. Where neither gives Z = 1 the weights
/// are pushed, with a note. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where
/// Z = 0. The Boolean semiring cannot divide, and is refused.
pub fn renormalize(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    match kind {
        Kind::Real | Kind::Log => renormalize_in::<Real>(machine, control),
        Kind::Tropical => renormalize_in::<Tropical>(machine, control),
        Kind::Boolean => Err(cannot_divide("renormalize", kind.name())),
    }
}

/// [`renormalize`] in any closed semiring that divides.
pub fn renormalize_in<S: Closed + Divisible>(
    machine: &Machine,
    control: &Control,
) -> Result<Machine> {
    require_strings(machine, "renormalize")?;
    let is_model = S::SUM == Sum::Arithmetic && (machine.is_ngram() || machine.failure_count() > 0);
    // An n-gram model seldom has dead states, and looking for them costs more than mending it.
    if is_model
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
    let can_end = |state| if live.can_end(state) { Wide::ONE } else { Wide::ZERO };
    let cut = rescaled::<S>(machine, |_| Wide::ONE, can_end, control)?;
    if cut.changed_params(machine).next().is_some() {
        control
            .note("the weights into states from which no string can be finished were set to zero");
    }
    if is_model {
        if let Some(mended) = mended(&cut, control)? {
            return Ok(mended);
        }
        control.note(
            "new failure weights alone cannot make Z = 1, so each state's weights were scaled in \
             proportion",
        );
    }
    let masses = masses::<S>(&cut, &live.network);
    let mass = |state: StateId| usable(masses.get(state.index()));
    let scaled = with_unit_start::<S>(rescaled::<S>(&cut, mass, |_| Wide::ONE, control)?)?;
    if !live.is_cyclic {
        return Ok(scaled);
    }
    let scaled_z = z::<S>(&scaled, control)?;
    if is_near_one(scaled_z, SCALED_SLACK) {
        return Ok(scaled);
    }
    let unpushed = if S::SUM != Sum::Maximum {
        let cause = "scaling each state leaves a cycle whose weight rounds to 1";
        if !z::<S>(&cut, control)?.is_finite() {
            return Err(Error::undefined(format!(
                "{cause}, and Z diverges: lower that cycle's weights first"
            )));
        }
        control.note(format!(
            "{cause}, so the weights were pushed instead, which divides each string's weight by Z"
        ));
        cut
    } else {
        control.note(format!(
            "scaling each state left Z at {}, because the best weights lead round a cycle and not \
             to an end, so the weights were then pushed",
            rounded(scaled_z, 7)
        ));
        scaled
    };
    let potentials = pushing_potentials::<S>(&unpushed, control)?;
    with_unit_start::<S>(pushed::<S>(&unpushed, &potentials, control)?)
}

/// The error for an operation in a semiring without division.
pub(super) fn cannot_divide(operation: &str, semiring: &str) -> Error {
    Error::input(format!(
        "{operation} divides weights, which the {semiring} semiring cannot: use real, log or \
         tropical"
    ))
}

fn z<S: Closed>(machine: &Machine, control: &Control) -> Result<Wide> {
    match S::SUM {
        Sum::Arithmetic => Ok(total(machine, control)?.z),
        Sum::Maximum => Ok(best_weight(machine, control)?.weight),
        Sum::Other => {
            let network = Network::new(machine, control)?;
            let found = backward::<S>(machine, &network, Nodes::Reached, control)?;
            Ok(found.weights.get(network.source() as usize))
        }
    }
}

fn is_near_one(z: Wide, slack: f64) -> bool {
    (z.to_f64() - 1.0).abs() <= slack
}

/// The machine with its failure weights recomputed, if that makes Z = 1.
fn mended(machine: &Machine, control: &Control) -> Result<Option<Machine>> {
    let mut notes = control.take_typed_notes();
    let attempt = lm::renormalize(machine, control).and_then(|mended| {
        Ok(is_near_one(total(&mended, control)?.z, MENDED_SLACK).then_some(mended))
    });
    // What was said about an attempt that is thrown away would mislead.
    let about_attempt = control.take_typed_notes();
    if matches!(attempt, Ok(Some(_))) {
        notes.extend(about_attempt);
    }
    for note in notes {
        control.note(note);
    }
    attempt
}

/// A divisor. Where there is none to be had, the state is on no complete path and any will do.
fn usable(weight: Wide) -> Wide {
    if weight.is_finite() && weight > Wide::ZERO { weight } else { Wide::ONE }
}

fn divided<S: Closed + Divisible>(weight: Wide, divisor: Wide) -> Wide {
    S::from_weight(weight).divided_by(&S::from_weight(divisor)).to_weight()
}

/// Divides all that a state offers, what it inherits included, by its `divisor`, and multiplies the
/// arcs and start weights into a state, or the final weights into the sink, by `entering`.
fn rescaled<S: Closed + Divisible>(
    machine: &Machine,
    divisor: impl Fn(StateId) -> Wide,
    entering: impl Fn(StateId) -> Wide,
    control: &Control,
) -> Result<Machine> {
    let mut factors = WideVec::zeros(machine.weight_count());
    for state in machine.states() {
        control.check()?;
        let own = divisor(state);
        for edge in machine.edges(state) {
            factors.set(edge, divided::<S>(entering(machine.targets()[edge]), own));
        }
        // What it inherits has been divided by the fallback's divisor, which this undoes.
        if let Some((fallback, param)) = machine.failure(state) {
            factors.set(param.index(), divided::<S>(divisor(fallback), own));
        }
    }
    for (state, param) in machine.starts() {
        factors.set(param.index(), entering(state));
    }
    machine.map_weights(|param, weight| weight * factors.get(param.index()))
}

/// By node, the sum of the weights that it offers for one step.
fn masses<S: Closed>(machine: &Machine, network: &Network) -> WideVec {
    let mut masses = WideVec::zeros(network.len());
    for node in network.joints().chain(0..network.sink()) {
        let beyond =
            |target| if network.is_joint(target) { masses.get(target as usize) } else { Wide::ONE };
        let links = network.links(node).iter();
        let mass = sum::<S>(links.map(|link| machine.factor(link.param) * beyond(link.target)));
        masses.set(node as usize, mass);
    }
    masses
}

fn with_unit_start<S: Closed + Divisible>(mut machine: Machine) -> Result<Machine> {
    let starts: Vec<_> = machine.starts().map(|(_, param)| param).collect();
    let whole = usable(sum::<S>(starts.iter().map(|&param| machine.weight(param))));
    for param in starts {
        machine.set_weight(param, divided::<S>(machine.weight(param), whole))?;
    }
    Ok(machine)
}
