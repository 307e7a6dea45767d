//! Whether the order of symbols matters to a machine.

use super::{Label, Machine, StateId, Transition};
use crate::base::text::rounded;
use crate::base::{Error, Result, Wide};
use hashbrown::HashMap;

/// The share of its value by which an entry of μ(a)μ(b) may differ from that of μ(b)μ(a).
pub(crate) const COMMUTING_TOLERANCE: f64 = 1e-6;

/// Two symbols and a column of their commutator.
pub(crate) type Entry = ([Label; 2], StateId);

/// An entry in which μ(a)μ(b) and μ(b)μ(a) differ.
struct Clash {
    /// The difference over the larger of the two.
    gap: f64,
    states: [StateId; 2],
    labels: [Label; 2],
    weights: [Wide; 2],
}

impl Machine {
    /// Fails unless the machine's matrices commute, as those of a multiset automaton must.
    ///
    /// Between any two states, reading `a b` must weigh what `b a` does to within one part in a million.
    /// Swapping two neighbours in a string then changes its weight by no more than that share.
    pub fn check_commuting(&self) -> Result<()> {
        if self.failure_count() > 0 || self.inputs().contains(&Label::EPSILON) {
            return Err(Error::input(
                "only a machine without failure arcs and ε arcs has matrices that commute",
            ));
        }
        let Some(clash) = self.worst_clash().filter(|clash| clash.gap > COMMUTING_TOLERANCE) else {
            return Ok(());
        };
        let [a, b] = clash.labels.map(|label| self.symbols().name(label));
        let [from, to] = clash.states.map(|state| self.state_name(state));
        let [ab, ba] = clash.weights.map(|weight| rounded(weight, 8));
        Err(Error::input(format!(
            "the matrices of `{a}` and `{b}` do not commute: from state {from} to state {to}, `{a} {b}` weighs {ab} \
             and `{b} {a}` weighs {ba}; they differ by {} of the larger, and a multiset automaton allows \
             {COMMUTING_TOLERANCE:e}",
            rounded(clash.gap, 2)
        )))
    }

    /// The largest relative difference between an entry of some μ(a)μ(b) and that of μ(b)μ(a).
    pub(crate) fn commutator_gap(&self) -> f64 {
        self.worst_clash().map_or(0.0, |clash| clash.gap)
    }

    fn worst_clash(&self) -> Option<Clash> {
        if self.tying().is_some() || self.symbols().len() < 2 {
            return None;
        }
        let mut worst: Option<Clash> = None;
        for state in self.states() {
            let looping = |label| -> Wide {
                let arcs = self.edges_on(state, label).map(|edge| self.edge(edge));
                arcs.filter(|arc| arc.target == state).map(|arc| arc.weight).sum()
            };
            let mut sums = HashMap::<Entry, [Wide; 2]>::new();
            self.two_steps(state, |entry, order, [a, b]| {
                sums.entry(entry).or_default()[order] += a.weight * b.weight
            });
            for ((labels, target), mut weights) in sums {
                if target == state {
                    weights =
                        weights.map(|weight| weight + looping(labels[0]) * looping(labels[1]));
                }
                let gap = ((weights[0] - weights[1]).abs() / weights[0].max(weights[1])).to_f64();
                let states = [state, target];
                let beats = |old: &Clash| (gap, old.states, old.labels) > (old.gap, states, labels);
                if gap > 0.0 && worst.as_ref().is_none_or(beats) {
                    worst = Some(Clash { gap, states, labels, weights });
                }
            }
        }
        worst
    }

    /// Visits each path of two arcs on different symbols from `state`, with the entry of a commutator that
    /// it belongs to (the symbols, ascending, and the target) and 1 if it reads them in descending order.
    /// Pairs of loops are left out: they always agree, and a bag of words has billions.
    pub(crate) fn two_steps(
        &self,
        state: StateId,
        mut visit: impl FnMut(Entry, usize, [Transition; 2]),
    ) {
        let leaving: Vec<_> = self.arcs(state).filter(|arc| arc.target != state).collect();
        for first in self.arcs(state) {
            let add = |second: Transition| {
                if first.input != second.input {
                    let labels = [first.input.min(second.input), first.input.max(second.input)];
                    visit(
                        (labels, second.target),
                        usize::from(first.input > second.input),
                        [first, second],
                    );
                }
            };
            match first.target == state {
                true => leaving.iter().copied().for_each(add),
                false => self.arcs(first.target).for_each(add),
            }
        }
    }
}
