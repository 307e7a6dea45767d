//! One step of the expanded machine, W·x or Wᵀ·x, taken on the machine's own arrays.
//!
//! Backward, every edge's contribution comes from the old x. Each state then adds its own to what
//! it inherits, and since fallbacks go first, the fallback's *new* sum is at hand:
//!
//! ```text
//! root: a/0.5 → q   b/0.3 → root          q: a/0.1 → q   φ/1.8 → root          x = (1, 2)
//!
//! new[root] = 0.5·2 + 0.3·1 = 1.3
//! new[q]    = 0.1·2 + 1.8·(1.3 − 0.5·2) = 0.74
//! ```
//!
//! Invariant: the sum and the contributions that are subtracted from it come from the same x. So
//! whatever error x has cancels too, and only rounding is left in a remainder. Forward, flow is
//! passed up to the fallbacks and then along the edges, less what was shadowed on the way.

use super::remainders::levels;
use super::{BATCH, Backoff};
use crate::base::accumulators;
use crate::machine::StateId;
use prefetch_index::prefetch_index;
use rayon::prelude::*;

/// How many edges or states ahead a pass asks for what they will read.
pub(super) const LOOK_AHEAD: usize = 24;
/// The most that the terms of a state's sum may exceed the sum.
pub(super) const CANCELLATION: f64 = 1e4;

/// How much a subtraction may cancel before the remainder is added up instead.
#[derive(Clone, Copy)]
pub(super) struct Care {
    /// The most that the failure weight times the fallback's sum may exceed the state's sum.
    pub sums: f64,
    /// The most that the fallback's sum may exceed the remainder.
    pub remainders: f64,
}

impl Care {
    /// For the sums alone. A remainder matters by itself only as a failure weight's derivative.
    pub const OF_SUMS: Self = Self { sums: CANCELLATION, remainders: f64::INFINITY };

    /// Whether a state's `sum`, of which `paid` times `remainder` is inherited, has lost too much.
    #[inline]
    pub fn is_breached(self, sum: f64, paid: f64, whole: f64, remainder: f64) -> bool {
        paid * whole / self.sums > sum.abs() || whole / self.remainders > remainder.abs()
    }
}

/// A backward step.
pub(super) struct Step {
    /// By node: the new sums of the states and the source, the contributions and the relays. The
    /// sink and the explicit remainders are left at zero.
    pub nodes: Vec<f64>,
    /// The states whose remainder had to be added up.
    pub cancelled: Vec<StateId>,
}

impl Backoff {
    /// W·x, where `x` and the result are by state, sink and source. None if subtraction cancels at
    /// more than a few states.
    pub fn checked_step(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut sums = self.step_backward(x, Care::OF_SUMS)?.nodes;
        sums.truncate(self.core_len());
        Some(sums)
    }

    /// The first half of a backward step, which needs no order. It adds to `nodes` the
    /// contributions and relays, and each state's own contributions. Returns the sum of those that
    /// each hides.
    fn add_contributions(&self, x: &[f64], nodes: &mut [f64]) -> Vec<f64> {
        let machine = &self.machine;
        let (sums, partial_sums) = nodes.split_at_mut(self.core_len());
        let contribution = |edge: usize| {
            if let Some(soon) = machine.targets().get(edge + LOOK_AHEAD) {
                prefetch_index(x, soon.index());
            }
            self.weight(edge) * x[machine.targets()[edge].index()]
        };
        let contributions = partial_sums[..self.shadows.inner_edges].par_iter_mut().enumerate();
        contributions.with_min_len(BATCH).for_each(|(edge, sum)| *sum += contribution(edge));
        for (sum, relay) in self.shadows.numbered_relays() {
            let relayed = self.weight(relay.failure.index()) * partial_sums[relay.from as usize];
            partial_sums[sum] += relayed;
        }
        let partial_sums = &*partial_sums;

        let mut hidden = accumulators(machine.state_count());
        let states = sums.par_iter_mut().zip(&mut hidden).enumerate().with_min_len(BATCH);
        states.for_each(|(state, (sum, hidden))| {
            for edge in machine.edges(StateId::new(state)) {
                if let Some(&soon) = self.shadows.hidden.get(edge + LOOK_AHEAD) {
                    prefetch_index(partial_sums, soon as usize);
                }
                *sum += match edge < self.shadows.inner_edges {
                    true => partial_sums[edge],
                    false => contribution(edge),
                };
                *hidden += partial_sums.get(self.shadows.hidden[edge] as usize).unwrap_or(&0.0);
            }
        });
        for (state, param) in machine.starts() {
            sums[self.source()] += self.weight(param.index()) * x[state.index()];
        }
        hidden
    }

    /// Each state with a failure arc, fallbacks first: its fallback, and its failure weight.
    #[inline]
    fn failures_in_order(&self) -> impl DoubleEndedIterator<Item = (StateId, StateId, f64)> + '_ {
        self.shadows.fallbacks_first(&self.machine).filter_map(|state| {
            let (fallback, failure) = self.machine.failure(state)?;
            Some((state, fallback, self.weight(failure.index())))
        })
    }

    /// None if more than a few states cancel.
    pub(super) fn step_backward(&self, x: &[f64], care: Care) -> Option<Step> {
        let mut nodes = accumulators(self.len());
        // What a state hides is replaced by what it inherits, once it has had its turn.
        let mut inherited = self.add_contributions(x, &mut nodes);
        let (sums, contributions) = nodes.split_at_mut(self.core_len());
        let mut cancelled = Vec::new();
        let mut budget = self.mending_budget();
        for (state, fallback, paid) in self.failures_in_order() {
            if let Some(soon) = self.machine.fallback(StateId::new(state.index() + LOOK_AHEAD)) {
                prefetch_index(&*sums, soon.index());
            }
            let whole = sums[fallback.index()];
            let own = sums[state.index()];
            let mut remainder = whole - inherited[state.index()];
            if care.is_breached(own + paid * remainder, paid, whole, remainder) {
                cancelled.push(state);
                remainder = self.added_up(state, contributions, &inherited, &mut budget)?;
            }
            inherited[state.index()] = paid * remainder;
            sums[state.index()] = own + paid * remainder;
        }
        Some(Step { nodes, cancelled })
    }

    /// b + M·x for a solution `x` on the core, which leaves it as it is but for the invariant
    /// above. A careful state does not subtract, so it keeps its value; explicit remainders keep
    /// `b`.
    pub(super) fn resummed(&self, x: &[f64], mut b: Vec<f64>) -> Vec<f64> {
        let hidden = self.add_contributions(x, &mut b);
        for (state, fallback, paid) in self.failures_in_order() {
            let at = state.index();
            b[at] = match self.remainders.of(state) {
                Some(_) => x[at],
                None => b[at] + paid * (b[fallback.index()] - hidden[at]),
            };
        }
        b
    }

    /// The remainder of `state` without subtraction, given what the states on its chain inherit.
    fn added_up(
        &self,
        state: StateId,
        contributions: &[f64],
        inherited: &[f64],
        budget: &mut usize,
    ) -> Option<f64> {
        let mut deeper = None;
        for level in levels(&self.machine, state, budget)?.iter().rev() {
            let tail = match deeper {
                Some(deeper) => self.machine.failure_weight(level.state).to_f64() * deeper,
                None => inherited[level.state.index()],
            };
            let own: f64 = level.edges.iter().map(|&edge| contributions[edge as usize]).sum();
            deeper = Some(own + tail);
        }
        deeper
    }

    /// Wᵀ·x, where `x` and the result are by state, sink and source. It takes no care over
    /// cancellation, so it suits whole numbers.
    pub(super) fn step_forward(&self, x: &[f64]) -> Vec<f64> {
        let machine = &self.machine;
        let mut through = x.to_vec();
        let mut shadowed = vec![0.0; self.shadows.len()];
        for (state, fallback, paid) in self.failures_in_order().rev() {
            let failing = paid * through[state.index()];
            through[fallback.index()] += failing;
            for hidden in self.shadows.hidden_by(machine.edges(state)) {
                shadowed[hidden] += failing;
            }
        }
        for (sum, relay) in self.shadows.numbered_relays().rev() {
            shadowed[relay.from as usize] += self.weight(relay.failure.index()) * shadowed[sum];
        }
        shadowed.truncate(self.shadows.inner_edges);
        let mut arrivals = vec![0.0; self.core_len()];
        for (edge, state) in machine.sources_from(0) {
            let flow = through[state.index()] - shadowed.get(edge).unwrap_or(&0.0);
            arrivals[machine.targets()[edge].index()] += self.weight(edge) * flow;
        }
        for (state, param) in machine.starts() {
            arrivals[state.index()] += self.weight(param.index()) * x[self.source()];
        }
        arrivals
    }
}
