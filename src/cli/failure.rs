//! The commands on Z and on failure structure.

use super::Exit;
use super::batch::{Answer, Batch};
use crate::algorithm::{self, Status};
use crate::error::Result;
use crate::report;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The sum over all paths
    Z { file: PathBuf },
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let Self::Z { file } = self;
        batch.tabulate(&file, |document| {
            let total = algorithm::total(&document.machine, &batch.control)?;
            if let Err(error) = total.require_convergence(&document.machine) {
                batch.control.note(error.cause());
            }
            let exit = if total.status() == Status::Diverges { Exit::Undefined } else { Exit::Done };
            Ok(Answer(report::total(&document.machine, &total), exit))
        })
    }
}
