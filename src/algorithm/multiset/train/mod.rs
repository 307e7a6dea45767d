//! Learning weights by maximum likelihood (§4).
//!
//! `likelihood` and `commutators` give the terms that `objective` adds up and `descent` minimises.
//! `trainer` runs the stages, from the points that `start` makes, and `stationary` judges the end.

mod commutators;
mod descent;
mod likelihood;
mod objective;
mod options;
mod start;
mod stationary;
#[cfg(test)]
mod tests;
mod trainer;

pub use options::{Epoch, TrainOptions, Trained};
pub use start::random_start;

use crate::base::text::counted;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine};
use likelihood::Likelihood;
use trainer::Trainer;

/// Maximises the likelihood of `data`, in which each line has the probability weight / Z.
///
/// The machine may be an expression's, a multiset automaton, or a string automaton without ε arcs.
/// Weights of zero stay zero. The maximum found is a local one; where none was reached,
/// [`Trained::converged`] is false and a note says why. An error's [line](Error::line) counts
/// `data` from 1.
///
/// `on_epoch` sees each epoch with the best machine so far whose matrices commute, which is the one
/// to keep after [cancelling](Control::cancel).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::multiset::{TrainOptions, train};
/// let control = pathsum::Control::default();
/// let machine = pathsum::Machine::from_expression("(0.1 a)*", &control)?;
/// let a = machine.symbols().find("a").unwrap();
/// let data = [vec![], vec![a, a]];
/// let trained = train(&machine, &data, &TrainOptions::default(), &control, |_, _| {})?;
/// let again = trained.machine.weight(machine.find_param("weight 1")?);
/// assert!(trained.converged && (again.to_f64() - 0.5).abs() < 1e-6);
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
    Trainer::new(&likelihood, options.epochs, control, &mut on_epoch).run(machine)
}

/// Fails for a machine that [`train`] does not take, whatever the data.
pub(crate) fn check_trainable(machine: &Machine) -> Result<()> {
    let cause = if machine.is_ngram() {
        "an n-gram model is not trained here, since its histories would stop summing to 1: \
         use an estimator such as KenLM"
    } else if machine.inputs().contains(&Label::EPSILON) {
        "training takes no ε arcs: remove them first with the operation `rmepsilon`"
    } else if machine.params().all(|param| machine.weight(param).is_zero()) {
        "the model has no weight to train: an expression needs numbers above zero, as in `(0.5 a)*`"
    } else {
        return Ok(());
    };
    Err(Error::input(cause))
}
