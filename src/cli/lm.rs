//! The commands on language models.

use super::Exit;
use super::batch::Batch;
use crate::error::Result;

#[derive(clap::Subcommand)]
pub(super) enum Command {}

impl Command {
    pub fn run(self, _: &Batch) -> Result<Exit> {
        match self {}
    }
}
