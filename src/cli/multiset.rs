//! The commands that train a machine.

use super::Exit;
use super::batch::Batch;
use crate::algorithm::multiset::{TrainOptions, train};
use crate::base::{Error, Result};
use crate::format::name_of;
use crate::report::multiset::{epochs, read_data, read_data_with_start};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Fit a model's weights to data by maximum likelihood, or learn a multiset automaton from nothing
    #[command(override_usage = "pathsum train [OPTIONS] MODEL DATA -o OUT\n       \
                                pathsum train [OPTIONS] --states N DATA -o OUT")]
    Train(Train),
}

#[derive(clap::Args)]
pub(super) struct Train {
    /// The model (an expression, a multiset automaton or a string automaton), then the data, an example a line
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
        let Self::Train(command) = self;
        command.run(batch)
    }
}

impl Train {
    fn run(self, batch: &Batch) -> Result<Exit> {
        let (destination, control) = (batch.destination()?, &batch.control);
        let (machine, data, origin) = match (&self.files[..], self.states) {
            ([model, data], None) => {
                let document = batch.open(model)?;
                let data = read_data(&document.machine, data, control)
                    .map_err(|error| error.in_file(name_of(model)))?;
                (document.machine, data, Some(document.origin))
            }
            ([data], Some(states)) if batch.edits.is_empty() => {
                let (machine, data) =
                    read_data_with_start(data, states, self.seed.unwrap_or(0), control)?;
                (machine, data, None)
            }
            (_, Some(_)) => {
                return Err(Error::input(
                    "--states starts from nothing: give the data, and no model or edit",
                ));
            }
            _ => {
                return Err(Error::input(
                    "name a model and then the data, or the data alone with --states N",
                ));
            }
        };
        batch.check_savable(&machine, origin.as_ref())?;
        let options = TrainOptions { epochs: self.epochs, max_length: self.max_length };
        let trained = train(&machine, &data, &options, control, |_, _| {}).map_err(|error| {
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
