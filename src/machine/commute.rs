//! Whether the order of symbols matters to a machine.

use super::{Label, Machine, StateId, Transition};
use crate::base::text::rounded;
use crate::base::{Error, Result, Wide};
use hashbrown::HashMap;

/// The share of its value by which an entry of μ(a)μ(b) may differ from that of μ(b)μ(a).
pub(crate) const COMMUTING_TOLERANCE: f64 = 1e-6;

/// An entry of the commutator μ(a)μ(b) − μ(b)μ(a), in a row that the context gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Entry {
    /// a and b, ascending.
    labels: [Label; 2],
    target: StateId,
}

/// Two arcs in a row that read different symbols.
pub(crate) struct TwoSteps {
    pub arcs: [Transition; 2],
    /// The entry that the path counts in.
    pub entry: Entry,
    /// 0 if it counts in μ(a)μ(b), and 1 if in μ(b)μ(a).
    pub side: usize,
}

impl TwoSteps {
    fn new(first: Transition, second: Transition) -> Self {
        let labels = [first.input.min(second.input), first.input.max(second.input)];
        let entry = Entry { labels, target: second.target };
        Self { arcs: [first, second], entry, side: usize::from(first.input > second.input) }
    }
}

/// An entry in which μ(a)μ(b) and μ(b)μ(a) differ.
struct Clash {
    /// The difference over the larger of the two.
    gap: f64,
    source: StateId,
    entry: Entry,
    weights: [Wide; 2],
}

impl Clash {
    /// Ties go to the first states and symbols, so that the message does not depend on hashing.
    fn is_worse_than(&self, other: &Self) -> bool {
        let place = |clash: &Self| (clash.source, clash.entry.target, clash.entry.labels);
        self.gap > other.gap || self.gap == other.gap && place(self) < place(other)
    }
}

impl Machine {
    /// Fails unless the machine's matrices commute, as those of a multiset automaton must.
    ///
    /// Between any two states, reading `a b` must weigh what `b a` does to within one part in a
    /// million. Swapping two neighbours in a string then changes its weight by that share at most.
    pub fn check_commuting(&self) -> Result<()> {
        if self.failure_count() > 0 || self.inputs().contains(&Label::EPSILON) {
            return Err(Error::input(
                "only a machine without failure arcs and ε arcs has matrices that commute",
            ));
        }
        let Some(clash) = self.worst_clash().filter(|clash| clash.gap > COMMUTING_TOLERANCE) else {
            return Ok(());
        };
        let [a, b] = clash.entry.labels.map(|label| self.symbols().name(label));
        let [from, to] = [clash.source, clash.entry.target].map(|state| self.state_name(state));
        let [ab, ba] = clash.weights.map(|weight| rounded(weight, 8));
        Err(Error::input(format!(
            "the matrices of `{a}` and `{b}` do not commute: from state {from} to state {to}, \
             `{a} {b}` weighs {ab} and `{b} {a}` weighs {ba}; they differ by {} of the larger, \
             and a multiset automaton allows {COMMUTING_TOLERANCE:e}",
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
        for source in self.states() {
            let mut sums = HashMap::<Entry, [Wide; 2]>::new();
            for TwoSteps { arcs: [first, second], entry, side } in self.two_steps(source) {
                sums.entry(entry).or_default()[side] += first.weight * second.weight;
            }
            for (entry, mut weights) in sums {
                if entry.target == source {
                    // The pairs of loops that `two_steps` leaves out count towards the larger side.
                    let [a, b] = entry.labels.map(|label| self.loop_weight(source, label));
                    weights = weights.map(|weight| weight + a * b);
                }
                let gap = ((weights[0] - weights[1]).abs() / weights[0].max(weights[1])).to_f64();
                let clash = Clash { gap, source, entry, weights };
                if gap > 0.0 && worst.as_ref().is_none_or(|worst| clash.is_worse_than(worst)) {
                    worst = Some(clash);
                }
            }
        }
        worst
    }

    fn loop_weight(&self, state: StateId, label: Label) -> Wide {
        let arcs = self.edges_on(state, label).map(|edge| self.edge(edge));
        arcs.filter(|arc| arc.target == state).map(|arc| arc.weight).sum()
    }

    /// The paths of two arcs on different symbols from `state`. Pairs of loops are left out: they
    /// always agree, and a bag of words has billions.
    pub(crate) fn two_steps(&self, state: StateId) -> impl Iterator<Item = TwoSteps> + '_ {
        let (loops, leaving): (Vec<_>, Vec<_>) =
            self.arcs(state).partition(|arc| arc.target == state);
        let paths_through = move |exit: Transition| {
            let loop_first = loops.clone().into_iter().map(move |first| TwoSteps::new(first, exit));
            let onward = self.arcs(exit.target).map(move |second| TwoSteps::new(exit, second));
            loop_first.chain(onward)
        };
        let paths = leaving.into_iter().flat_map(paths_through);
        paths.filter(|path| path.arcs[0].input != path.arcs[1].input)
    }
}
