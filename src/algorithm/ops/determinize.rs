//! The weighted subset construction.

use super::arcs::{entries, merge};
use super::draft::{Draft, check_size, is_numbered, require_strings};
use super::epsilon::{has_silent_arcs, trimmed_without_epsilon};
use super::rounding::without_false_gains;
use super::subsets::Subsets;
use crate::algorithm::graph::live::Live;
use crate::algorithm::semiring::{Closed, Kind, Sum, WeaklyDivisible, in_semiring, lift};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Setting, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use std::marker::PhantomData;

/// The arcs that may be followed for each state that the limit allows. Without this, a search whose
/// subsets grow would run for hours before it had made that many states.
const ARCS_PER_STATE: u64 = 20;
/// The further times that each of the machine's own arcs may be followed, so that size alone does
/// not stop a machine that is nearly deterministic.
const PASSES: u64 = 4;
/// The members that a state's name spells out.
const NAMED: usize = 3;
/// A report takes a lock, so one is made for this many states.
const STATES_PER_REPORT: usize = 1024;

/// A machine with one start state, no ε arcs and one path for each string, which has the string's
/// weight in this semiring. A transducer is made deterministic over its pairs of labels.
///
/// Not every cyclic machine has one. The work stops with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit) past
/// [`Limits::determinize_states`](crate::Limits::determinize_states) states, or 20 arcs followed
/// for each of those.
///
/// A state that stands for one old state keeps its failure arc. A deterministic machine is returned
/// as it is.
pub fn determinize(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    in_semiring!(kind, Log as Real, S => determinize_in::<S>(machine, control))
}

/// [`determinize`] in any closed semiring whose sums divide their terms.
pub fn determinize_in<S: Closed + WeaklyDivisible>(
    original: &Machine,
    control: &Control,
) -> Result<Machine> {
    require_strings(original, "determinize")?;
    if is_deterministic(original) {
        return Ok(original.clone());
    }
    if original.is_transducer() {
        control.note(
            "a transducer is determinized over its pairs of labels, so a state may still read a \
             symbol twice",
        );
    }
    let machine = &trimmed_without_epsilon::<S>(original, control)?;
    let allowed = control.limits().determinize_states.saturating_mul(ARCS_PER_STATE);
    let mut search = Search::<S> {
        machine,
        subsets: Subsets::new(machine),
        draft: Draft::empty(machine, control),
        followed: 0,
        most_followed: allowed.saturating_add(PASSES * machine.edge_count() as u64),
        control,
        semiring: PhantomData,
    };
    if let Some((start, weight)) = search.subsets.factor::<S>(entries::<S>(machine).into_iter()) {
        search.draft.builder.start(start, weight);
    }
    let mut moves = Vec::new();
    let mut done = 0;
    while done < search.subsets.len() {
        if done % STATES_PER_REPORT == 0 {
            control.report("determinizing", search.spent(0))?;
        }
        search.visit(StateId::new(done), &mut moves)?;
        done += 1;
    }
    without_false_gains::<S>(original, search.finish()?, control)
}

/// Whether it has one start state at most, no ε arcs, and no two arcs from a state with the same
/// labels.
pub(crate) fn is_deterministic(machine: &Machine) -> bool {
    let is_unique = |state| {
        let labels = machine.arcs(state).map(|arc| (arc.input, arc.output));
        labels.is_sorted_by(|a, b| a < b)
    };
    machine.starts().len() <= 1
        && (machine.is_ngram() || (!has_silent_arcs(machine) && machine.states().all(is_unique)))
}

struct Search<'a, S> {
    machine: &'a Machine,
    /// The states of the result, by id.
    subsets: Subsets,
    /// Its arcs. The states are added at the end, so that a search that fails names none.
    draft: Draft<'a>,
    followed: u64,
    most_followed: u64,
    control: &'a Control,
    semiring: PhantomData<S>,
}

impl<S: Closed + WeaklyDivisible> Search<'_, S> {
    fn alone(&mut self, state: StateId) -> StateId {
        self.subsets.intern(std::iter::once((state, Wide::ONE)))
    }

    /// The work done once this many more arcs are followed.
    fn work(&self, arcs: usize) -> u64 {
        self.followed + self.subsets.compared + arcs as u64
    }

    /// The share of the limit that is then used up.
    fn spent(&self, arcs: usize) -> f64 {
        let states = self.subsets.len() as f64 / self.control.limits().determinize_states as f64;
        states.max(self.work(arcs) as f64 / self.most_followed as f64)
    }

    fn check(&self, arcs: usize) -> Result<()> {
        if self.spent(arcs) > 1.0 {
            return Err(self.gave_up(arcs)?);
        }
        check_size(self.subsets.len(), self.draft.builder.edge_count(), self.control)
    }

    fn visit(&mut self, source: StateId, moves: &mut Vec<Transition>) -> Result<()> {
        let machine = self.machine;
        let failure =
            self.subsets.only(source).and_then(|state| Some((state, machine.failure(state)?)));
        moves.clear();
        if let Some((state, (fallback, param))) = failure {
            let fallback = self.alone(fallback);
            self.draft.builder.failure(source, fallback, lift::<S>(machine.weight(param)));
            moves.extend(machine.edges(state).map(|edge| machine.edge(edge)));
        } else {
            for (state, residual) in self.subsets.members(source) {
                machine.for_each_move(state, |arc| {
                    moves.push(Transition { weight: residual * arc.weight, ..arc })
                });
                self.check(moves.len())?;
            }
        }
        self.followed += moves.len() as u64;
        for arc in moves.iter_mut() {
            arc.weight = lift::<S>(arc.weight);
        }
        merge::<S>(moves);
        for same in moves.chunk_by(|a, b| (a.input, a.output) == (b.input, b.output)) {
            self.add_edge(source, same, failure.is_some());
        }
        self.check(0)
    }

    /// Adds the one edge for `moves`, which have the same labels. One of weight zero is needed only
    /// where it `shadows` a fallback's.
    fn add_edge(&mut self, source: StateId, moves: &[Transition], shadows: bool) {
        let first = &moves[0];
        if first.input == Label::END {
            if shadows || !first.weight.is_zero() {
                self.draft.builder.final_weight(source, first.weight);
            }
            return;
        }
        let targets = moves.iter().map(|arc| (arc.target, arc.weight));
        if let Some((target, weight)) = self.subsets.factor::<S>(targets) {
            self.draft.edge(source, first, target, weight);
        } else if shadows {
            let target = self.alone(first.target);
            self.draft.edge(source, first, target, Wide::ZERO);
        }
    }

    /// The names of the first few members of a subset, and `…` for any others.
    fn member_names(&self, subset: StateId) -> Vec<String> {
        let members = self.subsets.members(subset);
        let more = (members.len() > NAMED).then(|| "…".to_owned());
        members.take(NAMED).map(|(state, _)| self.machine.state_name(state)).chain(more).collect()
    }

    fn finish(mut self) -> Result<Machine> {
        let is_numbered = is_numbered(self.machine);
        for subset in (0..self.subsets.len()).map(StateId::new) {
            let name =
                if is_numbered { String::new() } else { self.member_names(subset).join("+") };
            self.draft.state(is_numbered, || name)?;
        }
        self.draft.build()
    }

    fn gave_up(&self, arcs: usize) -> Result<Error> {
        let stopped = |why: &str| {
            Error::limit(format!(
                "determinization stopped after {} states and {} arcs followed \
                 (limits.determinize_states allows {} and {}). {why}",
                grouped(self.subsets.len()),
                grouped(self.work(arcs)),
                grouped(self.control.limits().determinize_states),
                grouped(self.most_followed),
            ))
        };
        if !Live::new(self.machine, self.control)?.is_cyclic {
            return Ok(stopped("This machine is acyclic, so it would end: raise the limit"));
        }
        if lift::<S>(Wide::from(2.0)) == Wide::ONE {
            return Ok(stopped("Without weights it would end: raise the limit"));
        }
        let Some(subset) = self.subsets.most_repeated() else {
            return Ok(stopped(
                "Strings reach too many different sets of states. A higher limit may do, but only \
                 if the machine has the twins property (states reached by one string have cycles \
                 of equal weight on another)",
            ));
        };
        let ambiguity = match S::SUM {
            Sum::Maximum => "",
            _ => ", or where strings have ever more paths",
        };
        let error = stopped(&format!(
            "The same strings reach states {} in ever new proportions. That never ends where such \
             states lack the twins property (their cycles on one string weigh the same){ambiguity}",
            self.member_names(subset).join(", ")
        ));
        let advice = Setting::Semiring.set_to(Kind::Boolean, "ignores the weights and always ends");
        Ok(error.advise(advice))
    }
}
