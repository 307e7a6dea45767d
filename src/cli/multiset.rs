//! The commands of multiset automata: inside weights and training.

use super::Exit;
use super::batch::Batch;
use crate::algorithm::multiset::{TrainOptions, train};
use crate::base::{Error, Result};
use crate::format::{Origin, name_of};
use crate::machine::{Label, Machine};
use crate::report::multiset::{
    InsideOptions, InsideTable, epochs, inside, read_data, read_data_with_start,
};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The compact inside weight of a multiset, or of sums and products of partial runs
    Inside(Inside),
    /// Fit a model's weights to data by maximum likelihood, or learn a multiset automaton anew
    #[command(override_usage = "pathsum train [OPTIONS] MODEL DATA -o OUT\n       \
                                pathsum train [OPTIONS] --states N DATA -o OUT")]
    Train(Train),
}

#[derive(clap::Args)]
pub(super) struct Inside {
    /// A multiset automaton or expression
    file: PathBuf,
    /// Symbols in any order, as 'a b a'; or a sum of products of them, as '(a | 2 b b) (a c)'
    #[arg(long, value_name = "RUNS", allow_hyphen_values = true)]
    multiset: String,
    /// Expand the coefficients into the matrix: its entries other than zero
    #[arg(long)]
    matrix: bool,
    /// List each multiset, sum and product on the way, with its weight
    #[arg(long, conflicts_with = "matrix")]
    runs: bool,
    /// Use a basis of the matrices' algebra, the fewest coefficients, whatever other form applies
    #[arg(long)]
    basis: bool,
}

#[derive(clap::Args)]
pub(super) struct Train {
    /// The model (an expression, a multiset or string automaton), then the data, an example a line
    #[arg(value_name = "FILE", required = true, num_args = 1..=2)]
    files: Vec<PathBuf>,
    /// In place of a model, start from a random automaton of N states over the data's words
    #[arg(long, value_name = "N")]
    states: Option<usize>,
    /// The seed of that random start [default: 0]
    #[arg(long, value_name = "S", requires = "states")]
    seed: Option<u64>,
    /// The most steps to take, each over all the data
    #[arg(long, value_name = "N", default_value_t = TrainOptions::default().epochs)]
    epochs: usize,
    /// Normalise over examples of at most N symbols instead of by the whole Z
    #[arg(long, value_name = "N")]
    max_length: Option<usize>,
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        match self {
            Self::Inside(command) => command.run(batch),
            Self::Train(command) => command.run(batch),
        }
    }
}

impl Inside {
    fn run(self, batch: &Batch) -> Result<Exit> {
        let table = if self.matrix {
            InsideTable::Matrix
        } else if self.runs {
            InsideTable::Runs
        } else {
            InsideTable::Coefficients
        };
        let options = InsideOptions { table, over_basis: self.basis };
        batch.tabulate(&self.file, |document| {
            inside(&document.machine, &self.multiset, options, &batch.control)
        })
    }
}

/// What training starts from.
struct Start {
    machine: Machine,
    /// None for a random machine.
    origin: Option<Origin>,
    data: Vec<Vec<Label>>,
}

impl Train {
    fn start(&self, batch: &Batch) -> Result<Start> {
        match (&self.files[..], self.states) {
            ([model, data], None) => {
                let document = batch.open(model)?;
                let data = read_data(&document.machine, data, &batch.control)
                    .map_err(|error| error.in_file(name_of(model)))?;
                Ok(Start { machine: document.machine, origin: Some(document.origin), data })
            }
            ([data], Some(states)) if batch.edits.is_empty() => {
                let seed = self.seed.unwrap_or(0);
                let (machine, data) = read_data_with_start(data, states, seed, &batch.control)?;
                Ok(Start { machine, origin: None, data })
            }
            (_, Some(_)) => Err(Error::input(
                "--states starts from nothing: give the data, and no model or edit",
            )),
            (_, None) => Err(Error::input(
                "name a model and then the data, or the data alone with --states N",
            )),
        }
    }

    fn run(self, batch: &Batch) -> Result<Exit> {
        let destination = batch.destination()?;
        let control = &batch.control;
        let Start { machine, origin, data } = self.start(batch)?;
        batch.check_savable(&machine, origin.as_ref())?;
        let options = TrainOptions { epochs: self.epochs, max_length: self.max_length };
        let trained = train(&machine, &data, &options, control, |_, _| {}).map_err(|error| {
            // Only the data, which is named last, has lines to blame.
            let at_fault = if error.line().is_some() { self.files.len() - 1 } else { 0 };
            error.in_file(name_of(&self.files[at_fault]))
        })?;
        let saved = batch.save(&trained.machine, origin.as_ref())?;
        // The machine and the table cannot share standard output.
        if destination == Path::new("-") {
            Ok(saved)
        } else {
            batch.print_to(None, epochs(&trained.epochs))
        }
    }
}
