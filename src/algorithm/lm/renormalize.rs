//! Making every state's mass one while changing as few weights as possible.

use super::descent::{Descent, below, sum, whole_forest};
use super::mass::{distance_from_one, for_each_state, mass, masses};
use crate::algorithm::{Solution, total};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Edit, Machine, ParamId, Place, Scale, StateId};

/// How far from one a mass can be through logarithms of six decimals alone.
const FILE_SLACK: f64 = 3e-6;
/// The same through the rounding of doubles.
const EXACT_SLACK: f64 = 1e-13;
/// How far from one the states that are left alone may take Z.
const Z_SLACK: f64 = 1e-5;
/// The part of [`Z_SLACK`] that is given out. The rest is for the error of a first-order estimate.
const Z_BUDGET: f64 = 0.7 * Z_SLACK;
/// A Z further from one than this is not explained by errors of the size of [`FILE_SLACK`].
const Z_BEYOND_ROUNDING: f64 = 0.1;

/// The machine with every state's mass, and the sum of the start weights, made one.
///
/// Listed weights are kept and failure weights recomputed. Listed weights are scaled only in a
/// state that has nothing to inherit, where they alone sum to one or more, and where the failure
/// weight is zero, since raising that would add strings. A state that is already right to the
/// precision of a model file is left alone, as far as Z still ends within 1e-5 of one. Where paths
/// can get stuck, Z stays below one, and a note says so.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm};
/// let mut builder = Builder::new();
/// let (history, root) = (builder.state("history"), builder.state("root"));
/// let a = builder.label("a");
/// builder.start(history, 1.0).arc(history, a, root, 0.75).failure(history, root, 1.0);
/// builder.arc(root, a, root, 0.5).final_weight(root, 0.5);
/// let mended = lm::renormalize(&builder.build()?, &Control::default())?;
/// assert_eq!(mended.weight(mended.find_param("phi history")?).to_f64(), 0.5);
/// # Ok(()) }
/// ```
pub fn renormalize(machine: &Machine, control: &Control) -> Result<Machine> {
    refuse_multiset(machine)?;
    let order = whole_forest(machine);
    let attempt = |slack: &dyn Fn(StateId) -> f64| -> Result<(Mender, Wide)> {
        let mut mender = Mender::new(machine, None);
        mender.mend_states(&order, slack, control)?;
        mender.mend_starts()?;
        let z = total(&mender.machine, control)?.z;
        Ok((mender, z))
    };
    let is_one = |z: Wide| distance_from_one(z) <= Z_SLACK;
    let slack = slack_of(machine);
    let (mut mender, mut z) = attempt(&|_| slack)?;

    // Small errors add up along a path, so the states that add the most are made exact after all.
    if !is_one(z) && distance_from_one(z) < Z_BEYOND_ROUNDING && slack > EXACT_SLACK {
        let is_urgent = most_harmful(&Solution::new(&mender.machine, control)?, control)?;
        (mender, z) = attempt(&|state| if is_urgent[state.index()] { EXACT_SLACK } else { slack })?;
    }
    if !is_one(z) && slack > EXACT_SLACK {
        let (exact, exact_z) = attempt(&|_| EXACT_SLACK)?;
        if is_one(exact_z) || !z.is_finite() {
            (mender, z) = (exact, exact_z);
        }
    }
    if !is_one(z) {
        let z = rounded(z, 7);
        control.note(format!(
            "Z is {z} after renormalising, because some paths never end: `check` lists dead states"
        ));
    }
    Ok(mender.finish(control))
}

/// Makes an edit and mends what it upset: its state, and the states that fail to that one. No other
/// state's arcs are read, but for those on the way to the root.
pub(crate) fn edit_normalized(
    machine: &Machine,
    edit: &Edit,
    control: &Control,
) -> Result<Machine> {
    refuse_multiset(machine)?;
    let mut edited = machine.clone();
    edited.apply(edit, control)?;
    let (Edit::Set(name, _) | Edit::Add(name, _) | Edit::Remove(name)) = edit;
    if let Edit::Remove(_) = edit {
        // A removal renumbers the states of an n-gram model, so the state is found again by name.
        let state = state_of(machine, machine.find_param(name)?);
        let state = state.map(|state| edited.find_state(&machine.state_name(state))).transpose()?;
        return mend_around(&edited, state, None, control);
    }
    match edited.find_param(name) {
        Ok(param) => renormalize_after(&edited, param, control),
        // A failure arc is not added under the name that it then has.
        Err(_) => renormalize(&edited, control),
    }
}

/// Mends what a change to `edited` upset. That weight itself is kept unless no other weights can
/// make room for it.
pub(super) fn renormalize_after(
    machine: &Machine,
    edited: ParamId,
    control: &Control,
) -> Result<Machine> {
    refuse_multiset(machine)?;
    mend_around(machine, state_of(machine, edited), Some(edited), control)
}

/// The state to whose mass a weight adds; none for a start weight.
fn state_of(machine: &Machine, param: ParamId) -> Option<StateId> {
    machine.owner(param).filter(|_| !matches!(machine.place(param), Place::Start(_)))
}

/// Mends a state and those that fail to it, or with no state the start weights.
fn mend_around(
    machine: &Machine,
    state: Option<StateId>,
    kept: Option<ParamId>,
    control: &Control,
) -> Result<Machine> {
    let mut mender = Mender::new(machine, kept);
    match state {
        None => mender.mend_starts()?,
        Some(state) => {
            let chain: Vec<StateId> = machine.failure_chain(state).map(|(at, _)| at).collect();
            for &fallback in chain[1..].iter().rev() {
                mender.descent.rest(machine, fallback);
            }
            let order = [vec![state], below(machine, state)].concat();
            mender.mend_states(&order, &|_| slack_of(machine), control)?;
        }
    }
    Ok(mender.finish(control))
}

fn refuse_multiset(machine: &Machine) -> Result<()> {
    if machine.is_multiset() {
        return Err(Error::input(
            "a multiset automaton cannot be normalised by state: its matrices must commute",
        ));
    }
    Ok(())
}

fn slack_of(machine: &Machine) -> f64 {
    if machine.scale() == Scale::Prob { EXACT_SLACK } else { FILE_SLACK }
}

/// By state, whether it is among the fewest whose errors must go for the others' to fit in
/// [`Z_BUDGET`].
fn most_harmful(solution: &Solution, control: &Control) -> Result<Vec<bool>> {
    let machine = solution.machine();
    let masses = masses(machine, control)?;
    let harm = |state: StateId| {
        solution.visits(state).to_f64() * distance_from_one(masses.get(state.index()))
    };
    let mut ranked: Vec<(f64, StateId)> =
        machine.states().map(|state| (harm(state), state)).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut is_urgent = vec![false; ranked.len()];
    let mut harm_so_far = 0.0;
    for (harm, state) in ranked {
        harm_so_far += harm;
        is_urgent[state.index()] = harm_so_far > Z_BUDGET;
    }
    Ok(is_urgent)
}

/// A weight, and what it is multiplied by in the sum that is to be one.
struct Term {
    param: ParamId,
    factor: Wide,
}

impl Term {
    fn plain(param: ParamId) -> Self {
        Self { param, factor: Wide::ONE }
    }
}

/// A machine while it is being mended.
struct Mender {
    machine: Machine,
    descent: Descent,
    /// A weight to leave as it is, where the others can make room for it.
    kept: Option<ParamId>,
    /// The failure weights of zero that would have had to rise.
    closed: Vec<ParamId>,
}

impl Mender {
    fn new(machine: &Machine, kept: Option<ParamId>) -> Self {
        Self { machine: machine.clone(), descent: Descent::new(machine), kept, closed: Vec::new() }
    }

    /// Mends each state of `order`, which is depth first, that is off by more than its slack.
    fn mend_states(
        &mut self,
        order: &[StateId],
        slack: &dyn Fn(StateId) -> f64,
        control: &Control,
    ) -> Result<()> {
        for_each_state(order, "normalising", control, |state| {
            let rest = self.descent.rest(&self.machine, state);
            if distance_from_one(mass(&self.machine, state, rest)) > slack(state) {
                self.mend_state(state, rest)?;
            }
            Ok(())
        })
    }

    fn mend_state(&mut self, state: StateId, rest: Wide) -> Result<()> {
        let edges = self.machine.edges(state);
        let own_terms = edges.clone().map(ParamId::new).map(Term::plain);
        let Some((_, failure)) = self.machine.failure(state).filter(|_| !rest.is_zero()) else {
            return self.scale_to_one(own_terms.collect());
        };
        let listed = sum(&self.machine, edges);
        let inherited = self.machine.weight(failure) * rest;
        let was_edited = self.kept == Some(failure);
        if inherited.is_zero() && !was_edited {
            if Wide::ZERO < listed && listed < Wide::ONE {
                self.closed.push(failure);
            }
            return self.scale_to_one(own_terms.collect());
        }
        let keeps_failure = was_edited && inherited < Wide::ONE && !listed.is_zero();
        if listed < Wide::ONE && !keeps_failure {
            return self.machine.set_weight(failure, (Wide::ONE - listed) / rest);
        }
        // The failure weight shrinks with the others, so that unlisted words stay possible. A huge
        // one must not crowd out the listed words.
        if inherited > listed && !keeps_failure {
            self.machine.set_weight(failure, listed / rest)?;
        }
        self.scale_to_one(own_terms.chain([Term { param: failure, factor: rest }]).collect())
    }

    fn mend_starts(&mut self) -> Result<()> {
        let starts = self.machine.starts().map(|(_, param)| param);
        let whole = starts.clone().map(|param| self.machine.weight(param)).sum();
        if distance_from_one(whole) <= EXACT_SLACK {
            return Ok(());
        }
        let terms = starts.map(Term::plain).collect();
        self.scale_to_one(terms)
    }

    /// Scales the terms to a sum of one; all but the kept weight, if that can be done.
    fn scale_to_one(&mut self, mut terms: Vec<Term>) -> Result<()> {
        let is_kept = |term: &Term| Some(term.param) == self.kept;
        let value = |term: &Term| self.machine.weight(term.param) * term.factor;
        let fixed: Wide = terms.iter().filter(|term| is_kept(term)).map(value).sum();
        let free: Wide = terms.iter().filter(|term| !is_kept(term)).map(value).sum();
        let scale = if fixed <= Wide::ONE && !free.is_zero() {
            terms.retain(|term| !is_kept(term));
            (Wide::ONE - fixed) / free
        } else if (fixed + free).is_zero() {
            return Ok(());
        } else {
            Wide::ONE / (fixed + free)
        };
        for Term { param, .. } in terms {
            self.machine.set_weight(param, self.machine.weight(param) * scale)?;
        }
        Ok(())
    }

    fn finish(self, control: &Control) -> Machine {
        if let Some(&first) = self.closed.first() {
            let count = counted(self.closed.len(), "failure weight");
            let example = self.machine.param_name(first);
            control.note(format!(
                "kept {count} of zero, such as `{example}`, and scaled the listed weights there: \
                 raising one would change the language"
            ));
        }
        self.machine
    }
}
