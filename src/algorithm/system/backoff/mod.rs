//! The system of a large deterministic backoff model, in about the size of its file.
//!
//! An edge's *contribution* is its weight times the sum of its target. A state's sum is its own
//! contributions, plus its failure weight times its *remainder*: all that its fallback offers on
//! the symbols that the state does not list. The remainder is found by subtraction:
//!
//! ```text
//! root: a/0.5 → q   b/0.3 → root   final 0.2          q: a/0.1 → q   φ/1.8 → root
//!
//! c(root, a) = 0.5·x[q]        c(root, b) = 0.3·x[root]        c(root, end) = 0.2
//! x[root]    = c(root, a) + c(root, b) + c(root, end)
//! x[q]       = 0.1·x[q] + 1.8·(x[root] − c(root, a))
//! ```
//!
//! So q costs one term for the symbol that it lists, however many it inherits. After the states,
//! the sink and the source, the nodes are the *partial sums*:
//!
//! | partial sum | one for each | see |
//! |---|---|---|
//! | contribution | edge of a state that others fail to | [`shadows`] |
//! | relay | symbol that a state shadows and its fallback only inherits | [`shadows`] |
//! | explicit remainder | *careful* state, whose subtraction would cancel | [`remainders`] |
//!
//! Invariants: every term has one weight at most, so the system is linear in each; and a partial
//! sum depends only on states and on earlier partial sums, so [`matrix`] can substitute them away.
//!
//! Subtraction can cancel, and signed entries show no components, so nothing is taken on trust.
//! [`attempt`] checks its answer and declines where it must, and the exact system takes over.

mod attempt;
mod cycles;
mod edited;
mod flows;
mod matrix;
mod remainders;
mod respond;
mod shadows;
mod step;
mod sums;
mod terms;

pub(super) use attempt::Attempt;
pub(super) use edited::Guesses;

use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::linear::Reordered;
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, PhiFinal};
use matrix::Basis;
use remainders::Remainders;
use shadows::Shadows;
use std::sync::{Arc, Mutex, OnceLock};

/// The edges or states in one piece of parallel work.
const BATCH: usize = 1 << 14;
/// A value below this, times a weight or another value, could leave the range of a double.
const LEAST_DOUBLE: f64 = 1e-150;

pub(crate) struct Backoff {
    pub machine: Machine,
    shadows: Arc<Shadows>,
    remainders: Arc<Remainders>,
    /// The system with the partial sums substituted away, made when first needed.
    matrix: OnceLock<Arc<Reordered>>,
    /// What that can be made from more quickly than from nothing.
    basis: Mutex<Option<Basis>>,
    /// By state, sink and source: the vector that last proved convergence. Empty before the first.
    certificate: Arc<Vec<f64>>,
}

impl Backoff {
    /// The edges from which a backoff model is worth solving with subtraction.
    pub const LARGE: usize = 10_000;

    /// The most that a checked step lets the terms of a state's sum exceed the sum.
    pub const CANCELLATION: f64 = step::CANCELLATION;

    /// The system, if the machine is cyclic and deterministic, has failure arcs and no ε arcs, and
    /// inherits final weights.
    pub fn new(machine: &Machine, control: &Control) -> Result<Option<Self>> {
        control.report("preparing", 0.0)?;
        if machine.failure_count() == 0 || machine.phi_final() != PhiFinal::Inherit {
            return Ok(None);
        }
        let is_deterministic = |state| {
            let labels = &machine.inputs()[machine.edges(state)];
            labels.first() != Some(&Label::EPSILON) && labels.is_sorted_by(|a, b| a < b)
        };
        let fits = machine.is_ngram()
            || (machine.states().all(is_deterministic) && has_cycle(machine, control)?);
        let shadows = if fits { Shadows::find(machine) } else { None };
        Ok(shadows.map(|shadows| Self::with_shadows(machine, Arc::new(shadows))))
    }

    fn with_shadows(machine: &Machine, shadows: Arc<Shadows>) -> Self {
        Self {
            machine: machine.clone(),
            shadows,
            remainders: Arc::default(),
            matrix: OnceLock::new(),
            basis: Mutex::default(),
            certificate: Arc::default(),
        }
    }

    fn sink(&self) -> usize {
        self.machine.state_count()
    }

    pub fn source(&self) -> usize {
        self.machine.state_count() + 1
    }

    /// The number of states with the sink and the source: the nodes that are left to iteration.
    fn core_len(&self) -> usize {
        self.machine.state_count() + 2
    }

    /// The node of a partial sum, numbered as [`Shadows::hidden`] does: an edge's is its
    /// contribution.
    #[inline]
    fn partial_sum(&self, number: usize) -> usize {
        self.core_len() + number
    }

    #[inline]
    fn remainder_node(&self, number: usize) -> usize {
        self.partial_sum(self.shadows.len() + number)
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.remainder_node(self.remainders.sums.len())
    }

    #[inline]
    fn weight(&self, param: usize) -> f64 {
        self.machine.weights().get(param).to_f64()
    }

    /// These states, and all that they fail to.
    fn with_their_chains(&self, states: &[bool]) -> Vec<bool> {
        let mut with_chains = states.to_vec();
        for state in self.machine.states().filter(|state| states[state.index()]) {
            for (fallback, _) in self.machine.failure_chain(state).skip(1) {
                if std::mem::replace(&mut with_chains[fallback.index()], true) {
                    break;
                }
            }
        }
        with_chains
    }

    /// The edges that mending a few states may visit before it counts as more than a few.
    fn mending_budget(&self) -> usize {
        20 * self.machine.edge_count() + 1_000_000
    }
}
