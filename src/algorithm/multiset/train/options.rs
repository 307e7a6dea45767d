//! What a caller gives to training and gets from it.

use crate::machine::Machine;

/// How to [`train`](super::train).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainOptions {
    /// The most steps to take, each over all the data. The default is 2,000.
    pub epochs: usize,
    /// Normalise over the multisets or strings of at most this many symbols, not by the whole Z.
    pub max_length: Option<usize>,
}

impl Default for TrainOptions {
    fn default() -> Self {
        Self { epochs: 2000, max_length: None }
    }
}

/// Where training stands after one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Epoch {
    /// The steps taken; 0 is the start.
    pub epoch: usize,
    /// The negative log-likelihood of all the data, in nats, without any penalty.
    pub nll: f64,
    /// The same for one line, on average.
    pub mean_nll: f64,
    /// The factor α of the commutator penalty, while there is one.
    pub alpha: Option<f64>,
    /// √Σ ‖μ(a)μ(b) − μ(b)μ(a)‖² over pairs of symbols; none where the matrices commute under any
    /// weights.
    pub commutator: Option<f64>,
}

/// The result of [`train`](super::train).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The machine with its new weights. A multiset automaton passes [`Machine::check_commuting`].
    pub machine: Machine,
    /// Every epoch; the last describes `machine`.
    pub epochs: Vec<Epoch>,
    /// Whether it ended, within its epochs, at weights that pass a test for a stationary point.
    pub converged: bool,
}
