//! The commands that write a machine.

use super::Exit;
use super::batch::Batch;
use crate::error::Result;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write the machine, edits included, in any format
    Convert { file: PathBuf },
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let Self::Convert { file } = self;
        batch.destination()?;
        let document = batch.open(&file)?;
        batch.save(&document.machine, Some(&document.origin))
    }
}
