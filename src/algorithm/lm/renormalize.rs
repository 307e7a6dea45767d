//! Making every state's mass one while changing as few weights as possible.

use super::mass::{Sums, failure_weight, masses, sum};
use crate::algorithm::{Solution, total};
use crate::base::text::rounded;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Machine, ParamId, Place, Scale, StateId};

/// How far from one a mass can be through logarithms of six decimals alone.
const FILE_SLACK: f64 = 3e-6;
/// The same through the rounding of doubles.
const EXACT_SLACK: f64 = 1e-13;
/// How far from one the states that are left alone may take Z.
const Z_SLACK: f64 = 1e-5;

/// The machine with every state's mass, and the sum of the start weights, made one.
///
/// Listed weights are kept and failure weights recomputed. Listed weights are scaled only in a state
/// that has nothing to inherit, or where they alone sum to one or more. A state that is already right to the
/// precision of a model file is left alone, as far as Z still ends within 1e-5 of one. Where paths can
/// get stuck, Z stays below one, and a note says so.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm};
/// let mut builder = Builder::new();
/// let (history, root, a) = (builder.state("history"), builder.state("root"), builder.label("a"));
/// builder.start(history, 1.0).arc(history, a, root, 0.75).failure(history, root, 1.0);
/// builder.arc(root, a, root, 0.5).final_weight(root, 0.5);
/// let mended = lm::renormalize(&builder.build()?, &Control::default())?;
/// assert_eq!(mended.weight(mended.find_param("phi history")?).to_f64(), 0.5);
/// # Ok(()) }
/// ```
pub fn renormalize(machine: &Machine, control: &Control) -> Result<Machine> {
    refuse_multiset(machine)?;
    let (order, slack) = (machine.fallbacks_first(), slack_of(machine));
    let pass = |slack: &dyn Fn(StateId) -> f64| {
        let mut mended = mend(machine, &order, |state| Some(slack(state)), None, control)?;
        mend_starts(&mut mended, None).map(|()| mended)
    };
    let is_one = |z: Wide| distance(z) <= Z_SLACK;
    let mut mended = pass(&|_| slack)?;
    let mut z = total(&mended, control)?.z;
    // Small errors add up along a path, so the states that add the most are made exact after all.
    if !is_one(z) && distance(z) < 0.1 && slack > EXACT_SLACK {
        let urgent = most_harmful(&Solution::new(&mended, control)?, control)?;
        mended = pass(&|state| if urgent[state.index()] { EXACT_SLACK } else { slack })?;
        z = total(&mended, control)?.z;
    }
    if !is_one(z) && slack > EXACT_SLACK {
        let exact = pass(&|_| EXACT_SLACK)?;
        let exact_z = total(&exact, control)?.z;
        if is_one(exact_z) || !z.is_finite() {
            (mended, z) = (exact, exact_z);
        }
    }
    if !is_one(z) {
        let z = rounded(z, 7);
        control.note(format!(
            "Z is {z} after renormalising, because some paths never end: `check` lists dead states"
        ));
    }
    Ok(mended)
}

/// Mends what a change to `edited` upset: its state, and those that fail to it. The edited weight
/// itself is kept unless no other weights can make room for it.
pub(crate) fn renormalize_after(
    machine: &Machine,
    edited: ParamId,
    control: &Control,
) -> Result<Machine> {
    refuse_multiset(machine)?;
    let (Place::Arc(owner, _) | Place::Final(owner) | Place::Failure(owner)) =
        machine.place(edited)
    else {
        let mut mended = machine.clone();
        return mend_starts(&mut mended, Some(edited)).map(|()| mended);
    };
    let mut order: Vec<StateId> = machine.failure_chain(owner).map(|(state, _)| state).collect();
    order.reverse();
    let mut affected = vec![false; machine.state_count()];
    affected[owner.index()] = true;
    for state in machine.fallbacks_first() {
        if machine.fallback(state).is_some_and(|fallback| affected[fallback.index()]) {
            affected[state.index()] = true;
            order.push(state);
        }
    }
    mend(
        machine,
        &order,
        |state| affected[state.index()].then_some(slack_of(machine)),
        Some(edited),
        control,
    )
}

fn refuse_multiset(machine: &Machine) -> Result<()> {
    match machine.is_multiset() {
        true => Err(Error::input(
            "a multiset automaton cannot be normalised by state: its matrices must commute",
        )),
        false => Ok(()),
    }
}

fn slack_of(machine: &Machine) -> f64 {
    if machine.scale() == Scale::Prob { EXACT_SLACK } else { FILE_SLACK }
}

fn distance(mass: Wide) -> f64 {
    (mass - Wide::ONE).abs().to_f64()
}

/// By state, whether it is among the fewest whose errors must go for the others' to fit in [`Z_SLACK`].
fn most_harmful(solution: &Solution, control: &Control) -> Result<Vec<bool>> {
    let (machine, masses) = (solution.machine(), masses(solution.machine(), control)?);
    let harm =
        |state: StateId| solution.visits(state).to_f64() * distance(masses.get(state.index()));
    let mut ranked: Vec<(f64, StateId)> =
        machine.states().map(|state| (harm(state), state)).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut urgent, mut so_far) = (vec![false; ranked.len()], 0.0);
    for (harm, state) in ranked {
        so_far += harm;
        urgent[state.index()] = so_far > 0.7 * Z_SLACK;
    }
    Ok(urgent)
}

/// Goes through `order`, fallbacks first, and mends each state that has a slack and is off by more.
fn mend(
    machine: &Machine,
    order: &[StateId],
    slack: impl Fn(StateId) -> Option<f64>,
    kept: Option<ParamId>,
    control: &Control,
) -> Result<Machine> {
    let (mut mended, mut sums) = (machine.clone(), Sums::new(machine));
    for (done, &state) in order.iter().enumerate() {
        if done % 256 == 0 {
            control.report("normalising", done as f64 / order.len() as f64)?;
        }
        let rest = sums.rest(&mended, state);
        let mass = sums.record(&mended, state, rest);
        if slack(state).is_some_and(|slack| distance(mass) > slack) {
            mend_state(&mut mended, state, rest.weight, kept)?;
            sums.record(&mended, state, rest);
        }
    }
    Ok(mended)
}

fn mend_state(
    machine: &mut Machine,
    state: StateId,
    rest: Wide,
    kept: Option<ParamId>,
) -> Result<()> {
    let (listed, inherited) =
        (sum(machine, machine.edges(state)), failure_weight(machine, state) * rest);
    let mut parts: Vec<_> =
        machine.edges(state).map(|edge| (ParamId::new(edge), Wide::ONE)).collect();
    if let Some((_, failure)) = machine.failure(state).filter(|_| !rest.is_zero()) {
        let keeps_failure = kept == Some(failure) && inherited < Wide::ONE && !listed.is_zero();
        if listed < Wide::ONE && !keeps_failure {
            return machine.set_weight(failure, (Wide::ONE - listed) / rest);
        }
        // The failure weight shrinks with the rest, so that unlisted words stay possible. A huge one
        // must not crowd out the listed words.
        if inherited > listed && !keeps_failure {
            machine.set_weight(failure, listed / rest)?;
        }
        parts.push((failure, rest));
    }
    scale_to_one(machine, &parts, kept)
}

fn mend_starts(machine: &mut Machine, kept: Option<ParamId>) -> Result<()> {
    let parts: Vec<_> = machine.starts().map(|(_, param)| (param, Wide::ONE)).collect();
    let whole = parts.iter().map(|part| machine.weight(part.0)).sum();
    if distance(whole) <= EXACT_SLACK { Ok(()) } else { scale_to_one(machine, &parts, kept) }
}

/// Scales weights, each of which counts with a factor, to a sum of one; all but `kept` if that can be done.
fn scale_to_one(
    machine: &mut Machine,
    parts: &[(ParamId, Wide)],
    kept: Option<ParamId>,
) -> Result<()> {
    let share = |of_kept: bool| -> Wide {
        let chosen = parts.iter().filter(|part| (Some(part.0) == kept) == of_kept);
        chosen.map(|&(param, factor)| machine.weight(param) * factor).sum()
    };
    let (fixed, free) = (share(true), share(false));
    let (kept, factor) = match fixed <= Wide::ONE && !free.is_zero() {
        true => (kept, (Wide::ONE - fixed) / free),
        false if (fixed + free).is_zero() => return Ok(()),
        false => (None, Wide::ONE / (fixed + free)),
    };
    let mut scaled = parts.iter().filter(|part| Some(part.0) != kept);
    scaled.try_for_each(|&(param, _)| machine.set_weight(param, machine.weight(param) * factor))
}
