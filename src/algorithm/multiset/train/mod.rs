//! Learning weights by maximum likelihood (§4).

mod commutators;
mod descent;
mod likelihood;
mod objective;
#[cfg(test)]
mod tests;
mod trainer;

use crate::base::text::counted;
use crate::base::{Control, Error, Result};
use crate::machine::{Builder, Label, Machine, StateId};
use likelihood::Likelihood;
use trainer::Trainer;

/// How to [`train`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainOptions {
    /// The most steps to take, each over all the data. The default is 2,000; most runs converge far sooner.
    pub epochs: usize,
    /// Normalise over the multisets or strings of at most this many symbols, instead of by the whole Z.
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
    /// √Σ ‖μ(a)μ(b) − μ(b)μ(a)‖² over pairs of symbols; none where the matrices commute under any weights.
    pub commutator: Option<f64>,
}

/// The result of [`train`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The machine with its new weights. A multiset automaton passes [`Machine::check_commuting`].
    pub machine: Machine,
    /// Every epoch; the last describes `machine`.
    pub epochs: Vec<Epoch>,
    /// Whether it ended because no step helped any more, rather than for want of epochs.
    pub converged: bool,
}

/// Maximises the likelihood of `data`, in which each line has the probability weight / Z.
///
/// The machine may be an expression's, a multiset automaton, or a string automaton without ε arcs. Weights
/// of zero stay zero. The maximum found is a local one. An error's [line](Error::line) counts `data` from 1.
///
/// `on_epoch` sees each epoch with the best machine so far whose matrices commute, which is the one to keep
/// after [cancelling](Control::cancel).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::multiset::{TrainOptions, train};
/// let control = pathsum::Control::default();
/// let machine = pathsum::Machine::from_expression("(0.1 a)*", &control)?;
/// let a = machine.symbols().find("a").unwrap();
/// let trained = train(&machine, &[vec![], vec![a, a]], &TrainOptions::default(), &control, |_, _| {})?;
/// assert!((trained.machine.weight(machine.find_param("weight 1")?).to_f64() - 0.5).abs() < 1e-6);
/// # Ok(()) }
/// ```
pub fn train(
    machine: &Machine,
    data: &[Vec<Label>],
    options: &TrainOptions,
    control: &Control,
    mut on_epoch: impl FnMut(&Epoch, &Machine),
) -> Result<Trained> {
    check_trainable(machine)?;
    let likelihood = Likelihood::new(machine, data, options.max_length, control)?;
    let zeros = machine.params().filter(|&param| machine.weight(param).is_zero()).count();
    if zeros > 0 {
        control.note(format!("training leaves {} at zero", counted(zeros, "weight")));
    }
    Trainer::new(&likelihood, data.len(), options.epochs, control, &mut on_epoch).run(machine)
}

/// Fails for a machine that [`train`] does not take, whatever the data.
pub(crate) fn check_trainable(machine: &Machine) -> Result<()> {
    Err(Error::input(if machine.is_ngram() {
        "an n-gram model is not trained here, since its histories would stop summing to 1: use an estimator such as KenLM"
    } else if machine.inputs().contains(&Label::EPSILON) {
        "training takes no ε arcs: remove them first with `op rmepsilon`"
    } else if machine.params().all(|param| machine.weight(param).is_zero()) {
        "the model has no weight to train: an expression needs numbers above zero, as in `(0.5 a)*`"
    } else {
        return Ok(());
    }))
}

/// A fully connected automaton with seeded random weights, from which [`train`] learns a multiset automaton
/// under a growing commutator penalty (§4.2). Until then its matrices do not commute.
pub fn random_start(
    symbols: &[&str],
    states: usize,
    seed: u64,
    control: &Control,
) -> Result<Machine> {
    if states == 0 {
        return Err(Error::input("an automaton needs at least 1 state"));
    }
    let (n, k) = (states as f64, symbols.len().max(1) as f64);
    commutators::afford(n * n * k * (1.0 + n * (k - 1.0)), control)?;
    let (mut builder, mut random) = (Builder::with_states(states), fastrand::Rng::with_seed(seed));
    symbols.iter().for_each(|name| _ = builder.label(name));
    let mut draw = |most: f64| most * (-3.0 * random.f64()).exp();
    for source in (0..states).map(StateId::new) {
        builder.start(source, draw(1.0)).final_weight(source, draw(1.0));
        for label in builder.symbols.labels() {
            for target in (0..states).map(StateId::new) {
                builder.arc(source, label, target, draw(0.9 / (n * k.sqrt())));
            }
        }
    }
    builder.multiset(true);
    builder.build()
}
