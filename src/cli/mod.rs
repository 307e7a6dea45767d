//! The command line: arguments, then a report, then output.

mod analysis;
mod args;
mod batch;
mod failure;
mod lm;
mod manual;
mod multiset;
mod ops;
mod progress;
mod wording;

use crate::base::{Error, ErrorKind, Result};
use crate::config::Config;
use args::{Cli, Command};
use batch::Batch;
use clap::Parser;
use std::process::ExitCode;

/// The exit status. Where several apply, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Done = 0,
    /// `check` found a fault.
    Found = 1,
    BadInput = 2,
    /// The quantity does not exist.
    Undefined = 3,
    NotConverged = 4,
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::ClosedPipe => Self::Done,
            ErrorKind::Undefined => Self::Undefined,
            ErrorKind::NotConverged => Self::NotConverged,
            _ => Self::BadInput,
        }
    }
}

/// Runs the `pathsum` program on the process's arguments.
pub fn run() -> ExitCode {
    let exit = dispatch(Cli::parse()).unwrap_or_else(|error| {
        if error.kind() != ErrorKind::ClosedPipe {
            progress::say(&wording::error(&error));
        }
        Exit::from(&error)
    });
    ExitCode::from(exit as u8)
}

fn dispatch(cli: Cli) -> Result<Exit> {
    let config = Config::load(cli.config.as_deref())?;
    let batch = Batch::new(cli.input, cli.output, config)?;
    let Some(command) = cli.command else {
        return crate::tui::run(cli.files, batch.options, batch.edits, batch.config)
            .map(|()| Exit::Done);
    };
    if let Some(file) = cli.files.first() {
        return Err(Error::input(format!("the command comes first, then {}", file.display())));
    }
    let _meter = progress::Meter::start(&batch.control);
    match command {
        Command::Analysis(command) => command.run(&batch),
        Command::Failure(command) => command.run(&batch),
        Command::Lm(command) => command.run(&batch),
        Command::Ops(command) => command.run(&batch),
        Command::Multiset(command) => command.run(&batch),
        Command::Manual(command) => command.run(&batch),
    }
}
