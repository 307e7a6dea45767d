//! Ondel's operations on machines whose states carry the labels, which keep that form.
//!
//! Such a machine is a vector α of start weights, a matrix T, a vector ω of final weights, and a
//! label for each state. The numbers below are those of the formulas in *Markov Chains*. Pushing,
//! renormalization and determinization keep the form without help.

use super::arcs::{common_rule, exits};
use super::draft::{Draft, check_size};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, PhiFinal, StateId, StateLabels};
use std::collections::BTreeMap;

/// A sparse vector over states.
type Vector = Vec<(usize, Wide)>;

#[derive(Clone, Copy)]
struct Entry {
    from: usize,
    to: usize,
    weight: Wide,
}

#[derive(Clone)]
struct State<'a> {
    name: String,
    /// The name of its label. A state that nothing enters has none.
    label: Option<Symbol<'a>>,
}

#[derive(Clone, Copy)]
enum Symbol<'a> {
    Epsilon,
    Named(&'a str),
}

#[derive(Clone, Default)]
pub(super) struct Labelled<'a> {
    states: Vec<State<'a>>,
    alpha: Vector,
    transitions: Vec<Entry>,
    omega: Vector,
    failures: Vec<Entry>,
}

impl<'a> Labelled<'a> {
    /// The machine in this form, if it is and has no failure arcs, which the paper does not know.
    pub fn of(machine: &'a Machine) -> Option<Self> {
        (machine.failure_count() == 0).then(|| Self::with_failures(machine, PhiFinal::Inherit))?
    }

    /// The same with any failure arcs, for a result that has this `rule` for final weights.
    fn with_failures(machine: &'a Machine, rule: PhiFinal) -> Option<Self> {
        let StateLabels { start, labels } = StateLabels::of(machine)?;
        let index = |state: StateId| state.index() - usize::from(state > start);
        let symbol = |label| match label {
            Label::EPSILON => Symbol::Epsilon,
            label => Symbol::Named(machine.symbols().name(label)),
        };
        let mut form = Self::default();
        form.alpha.extend(machine.arcs(start).map(|arc| (index(arc.target), arc.weight)));
        for state in machine.states().filter(|&state| state != start) {
            let name = machine.state_name(state);
            form.states.push(State { name, label: labels[state.index()].map(symbol) });
            let entry = |to, weight| Entry { from: index(state), to: index(to), weight };
            form.transitions.extend(machine.arcs(state).map(|arc| entry(arc.target, arc.weight)));
            let failure = machine.failure(state);
            form.failures.extend(failure.map(|(to, param)| entry(to, machine.weight(param))));
        }
        let own = |state| Some((state, machine.weight(machine.final_param(state)?)));
        let finals = match machine.phi_final() == rule {
            true => machine.states().filter_map(own).collect(),
            false => exits(machine),
        };
        form.omega = finals.into_iter().map(|(state, weight)| (index(state), weight)).collect();
        Some(form)
    }

    /// Adds the states and arcs of `other`, their names led by `prefix`, and returns its α and ω in
    /// their new numbers.
    fn append(&mut self, other: &Self, prefix: &str) -> Ends {
        let shift = self.states.len();
        let renamed =
            |state: &State<'a>| State { name: format!("{prefix}{}", state.name), ..*state };
        self.states.extend(other.states.iter().map(renamed));
        let moved =
            |entry: &Entry| Entry { from: entry.from + shift, to: entry.to + shift, ..*entry };
        self.transitions.extend(other.transitions.iter().map(moved));
        self.failures.extend(other.failures.iter().map(moved));
        let moved =
            |vector: &Vector| vector.iter().map(|&(i, weight)| (i + shift, weight)).collect();
        Ends { alpha: moved(&other.alpha), omega: moved(&other.omega) }
    }

    /// Adds weight·ω·αᵀ to T.
    fn join(
        &mut self,
        omega: &Vector,
        weight: Wide,
        alpha: &Vector,
        control: &Control,
    ) -> Result<()> {
        let arcs = omega.len().saturating_mul(alpha.len()).saturating_add(self.transitions.len());
        check_size(self.states.len(), arcs, control)?;
        for &(from, leaving) in omega {
            for &(to, entering) in alpha {
                self.transitions.push(Entry { from, to, weight: leaving * weight * entering });
            }
        }
        Ok(())
    }

    /// (20) to (22).
    pub fn concat(mut self, other: &Self, control: &Control) -> Result<Self> {
        let second = self.append(other, "");
        let omega = std::mem::replace(&mut self.omega, second.omega);
        self.join(&omega, Wide::ONE, &second.alpha, control)?;
        Ok(self)
    }

    /// (23) to (25).
    pub fn reverse(mut self) -> Self {
        std::mem::swap(&mut self.alpha, &mut self.omega);
        for entry in &mut self.transitions {
            std::mem::swap(&mut entry.from, &mut entry.to);
        }
        self
    }

    /// (26) to (30): each state whose label is in `parts` is replaced by that machine.
    pub fn substitute(&self, parts: &BTreeMap<&str, Self>, control: &Control) -> Result<Self> {
        let part = |state: &State<'a>| match state.label? {
            Symbol::Named(label) => Some((label, parts.get(label)?)),
            Symbol::Epsilon => None,
        };
        let copies = || self.states.iter().filter_map(part).map(|(_, part)| part);
        let states = copies().map(|part| part.states.len()).sum();
        check_size(states, copies().map(|part| part.transitions.len()).sum(), control)?;
        let mut result = Self::default();
        let mut ends = Vec::new();
        for state in &self.states {
            ends.push(match part(state) {
                Some((label, part)) => result.append(part, &format!("{label}@{}/", state.name)),
                None => {
                    let itself = vec![(result.states.len(), Wide::ONE)];
                    result.states.push(state.clone());
                    Ends { alpha: itself.clone(), omega: itself }
                }
            });
        }
        for entry in &self.transitions {
            result.join(&ends[entry.from].omega, entry.weight, &ends[entry.to].alpha, control)?;
        }
        for &(state, outer) in &self.alpha {
            result.alpha.extend(ends[state].alpha.iter().map(|&(i, inner)| (i, outer * inner)));
        }
        for &(state, outer) in &self.omega {
            result.omega.extend(ends[state].omega.iter().map(|&(i, inner)| (i, outer * inner)));
        }
        Ok(result)
    }

    /// The machine, with the symbols and the scale of `like`.
    pub fn build(&self, like: &Machine, control: &Control) -> Result<Machine> {
        self.build_with(like, like.phi_final(), control)
    }

    fn build_with(&self, like: &Machine, rule: PhiFinal, control: &Control) -> Result<Machine> {
        let mut draft = Draft::empty(like, control);
        draft.builder.phi_final(rule);
        let mut labels = Vec::new();
        for state in &self.states {
            draft.named(&state.name)?;
            labels.push(state.label.map(|symbol| match symbol {
                Symbol::Epsilon => Label::EPSILON,
                Symbol::Named(name) => draft.builder.symbols.intern(name),
            }));
        }
        let start = draft.named(StateLabels::START)?;
        draft.builder.start(start, 1.0);
        let starts =
            self.alpha.iter().map(|&(to, weight)| Entry { from: start.index(), to, weight });
        // Only reversal leads into a state without a label, and no path ends from there.
        for Entry { from, to, weight } in starts.chain(self.transitions.iter().copied()) {
            if let Some(label) = labels[to] {
                draft.builder.arc(StateId::new(from), label, StateId::new(to), weight);
            }
        }
        for &Entry { from, to, weight } in &self.failures {
            draft.builder.failure(StateId::new(from), StateId::new(to), weight);
        }
        for &(state, weight) in &self.omega {
            draft.builder.final_weight(StateId::new(state), weight);
        }
        draft.build()
    }
}

struct Ends {
    alpha: Vector,
    omega: Vector,
}

/// (17) to (19), if both machines are of this form.
pub(super) fn union(a: &Machine, b: &Machine, control: &Control) -> Option<Result<Machine>> {
    let rule = common_rule([a, b]);
    let mut both = Labelled::with_failures(a, rule)?;
    let second = both.append(&Labelled::with_failures(b, rule)?, "");
    both.alpha.extend(second.alpha);
    both.omega.extend(second.omega);
    Some(both.build_with(a, rule, control))
}
