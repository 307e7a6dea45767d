//! The weighted subset construction.

use super::chain::for_each_move;
use super::draft::{Draft, check_size, is_numbered, require_strings};
use super::epsilon::{has_silent_arcs, trimmed_without_epsilon};
use super::subsets::Subsets;
use crate::algorithm::graph::live::Live;
use crate::algorithm::paths::weights::{lift, merge, plus, takes_best};
use crate::algorithm::semiring::Kind;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};

/// The arcs that may be followed for each state that the limit allows.
const ARCS_PER_STATE: u64 = 20;

/// A machine with one start state, no ε arcs and one path for each string, which has the string's weight
/// in this semiring. A transducer is made deterministic over its pairs of labels.
///
/// Not every cyclic machine has one. The work stops with [`ErrorKind::Limit`](crate::ErrorKind::Limit) past
/// [`Limits::determinize_states`](crate::Limits::determinize_states) states, or 20 arcs followed for each of those.
///
/// A state that stands for one old state keeps its failure arc. A deterministic machine is returned as it is.
pub fn determinize(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    require_strings(machine, "determinize")?;
    if is_deterministic(machine) {
        return Ok(machine.clone());
    }
    if machine.is_transducer() {
        control.note("a transducer is determinized over its pairs of labels, so a state may still read a symbol twice");
    }
    let machine = &trimmed_without_epsilon(machine, kind, control)?;
    let (subsets, draft) = (Subsets::new(machine), Draft::empty(machine, control));
    let allowed = control.limits().determinize_states.saturating_mul(ARCS_PER_STATE);
    let most_followed = allowed.saturating_add(4 * machine.edge_count() as u64);
    let mut search = Search { machine, kind, subsets, draft, followed: 0, most_followed, control };
    let starts = machine.starts().map(|(state, param)| (state, lift(kind, machine.weight(param))));
    if let Some((start, weight)) = search.subset(starts) {
        search.draft.builder.start(start, weight);
    }
    let (mut done, mut moves) = (0, Vec::new());
    while done < search.subsets.len() {
        if done % 1024 == 0 {
            control.report("determinizing", search.spent(0))?;
        }
        search.visit(StateId::new(done), &mut moves)?;
        done += 1;
    }
    search.finish()
}

/// Whether it has one start state at most, no ε arcs, and no two arcs from a state with the same labels.
pub(super) fn is_deterministic(machine: &Machine) -> bool {
    let is_unique = |state| {
        let labels = machine.arcs(state).map(|arc| (arc.input, arc.output));
        labels.is_sorted_by(|a, b| a < b)
    };
    machine.starts().len() <= 1 && !has_silent_arcs(machine) && machine.states().all(is_unique)
}

struct Search<'a> {
    machine: &'a Machine,
    kind: Kind,
    /// The states of the result, by id.
    subsets: Subsets,
    /// Its arcs. The states are added at the end, so that a search that fails names none.
    draft: Draft<'a>,
    followed: u64,
    most_followed: u64,
    control: &'a Control,
}

impl Search<'_> {
    /// The state for these weighted states, ascending, and the weight that they have in common.
    fn subset(
        &mut self,
        states: impl Iterator<Item = (StateId, Wide)> + Clone,
    ) -> Option<(StateId, Wide)> {
        let states = states.filter(|(_, weight)| !weight.is_zero());
        let total =
            states.clone().map(|(_, weight)| weight).reduce(|a, b| plus(self.kind, a, b))?;
        Some((self.subsets.intern(states.map(|(state, weight)| (state, weight / total))), total))
    }

    fn alone(&mut self, state: StateId) -> StateId {
        self.subsets.intern(std::iter::once((state, Wide::ONE)))
    }

    /// The share of the limit that is used up once this many more arcs are followed.
    fn spent(&self, arcs: usize) -> f64 {
        let followed = self.followed + self.subsets.compared + arcs as u64;
        let states = self.subsets.len() as f64 / self.control.limits().determinize_states as f64;
        states.max(followed as f64 / self.most_followed as f64)
    }

    fn check(&self, arcs: usize) -> Result<()> {
        if self.spent(arcs) > 1.0 {
            return Err(self.gave_up(arcs)?);
        }
        check_size(self.subsets.len(), self.draft.builder.edge_count(), self.control)
    }

    fn visit(&mut self, source: StateId, moves: &mut Vec<Transition>) -> Result<()> {
        let (machine, kind) = (self.machine, self.kind);
        let failure =
            self.subsets.only(source).and_then(|state| Some((state, machine.failure(state)?)));
        moves.clear();
        if let Some((state, (fallback, param))) = failure {
            let fallback = self.alone(fallback);
            self.draft.builder.failure(source, fallback, lift(kind, machine.weight(param)));
            moves.extend(machine.edges(state).map(|edge| machine.edge(edge)));
        } else {
            for (state, residual) in self.subsets.members(source) {
                for_each_move(machine, state, |arc| {
                    moves.push(Transition { weight: residual * arc.weight, ..arc })
                });
                self.check(moves.len())?;
            }
        }
        self.followed += moves.len() as u64;
        moves.iter_mut().for_each(|arc| arc.weight = lift(kind, arc.weight));
        merge(kind, moves);
        for same in moves.chunk_by(|a, b| (a.input, a.output) == (b.input, b.output)) {
            let first = &same[0];
            let found = match first.input {
                Label::END => Some((source, first.weight))
                    .filter(|_| failure.is_some() || !first.weight.is_zero()),
                _ => self.subset(same.iter().map(|arc| (arc.target, arc.weight))),
            };
            let shadow = || failure.map(|_| (self.alone(first.target), Wide::ZERO));
            if let Some((target, weight)) = found.or_else(shadow) {
                self.draft.edge(source, first, target, weight);
            }
        }
        self.check(0)
    }

    fn finish(mut self) -> Result<Machine> {
        const NAMED: usize = 3;
        for subset in (0..self.subsets.len()).map(StateId::new) {
            self.draft.state(is_numbered(self.machine), || {
                let members = self.subsets.members(subset);
                let more = (members.len() > NAMED).then(|| "…".to_owned());
                let names = members.take(NAMED).map(|(state, _)| self.machine.state_name(state));
                names.chain(more).collect::<Vec<_>>().join("+")
            })?;
        }
        self.draft.build()
    }

    fn gave_up(&self, arcs: usize) -> Result<Error> {
        let why = match self.subsets.most_repeated() {
            _ if !Live::new(self.machine, self.control)?.is_cyclic => {
                "This machine is acyclic, so it would end: raise the limit".to_owned()
            }
            _ if self.kind == Kind::Boolean => "Without weights it would end: raise the limit".to_owned(),
            Some(subset) => {
                let members = self.subsets.members(subset).take(4);
                let names: Vec<String> = members.map(|(state, _)| self.machine.state_name(state)).collect();
                let ambiguity = if takes_best(self.kind) { "" } else { ", or where strings have ever more paths" };
                format!(
                    "The same strings reach states {} in ever new proportions. That never ends where such states \
                     lack the twins property (their cycles on one string weigh the same){ambiguity}. \
                     `--semiring boolean` ignores the weights and always ends",
                    names.join(", ")
                )
            }
            None => "Strings reach too many different sets of states. A higher limit may do, but only if the machine \
                     has the twins property (states reached by one string have cycles of equal weight on another)"
                .to_owned(),
        };
        Ok(Error::limit(format!(
            "determinization stopped after {} states and {} arcs followed (limits.determinize_states allows {} and \
             {}). {why}",
            grouped(self.subsets.len()),
            grouped(self.followed + self.subsets.compared + arcs as u64),
            grouped(self.control.limits().determinize_states),
            grouped(self.most_followed),
        )))
    }
}
