//! The command line: arguments, then a report, then output.

mod analysis;
mod archive;
mod args;
mod batch;
mod decode;
mod failure;
mod help;
mod lm;
mod manual;
mod multiset;
mod ops;
mod progress;
mod rescore;
mod signals;
mod text;
mod wording;

use crate::base::{Error, ErrorKind, Result};
use crate::config::{self, Config};
use crate::format::cache::{self, Cache};
use crate::format::inputs;
use args::{Cli, Command};
use batch::Batch;
use clap::{ArgMatches, FromArgMatches};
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
    signals::survive_size_limit();
    let matches = help::arrange(args::grammar()).get_matches();
    let exit = dispatch(&matches).unwrap_or_else(|error| {
        if error.kind() != ErrorKind::ClosedPipe {
            progress::say(&wording::error(&error));
        }
        Exit::from(&error)
    });
    if let Some(cache) = cache::in_use() {
        cache.finish();
    }
    ExitCode::from(exit as u8)
}

fn dispatch(matches: &ArgMatches) -> Result<Exit> {
    let cli = Cli::from_arg_matches(matches).unwrap_or_else(|error| error.exit());
    inputs::start_recording();
    let config = Config::load(cli.settings.config.as_deref())?;
    if config.cache.enabled
        && !cli.settings.no_cache
        && let Some(folder) = config::user_folder("XDG_CACHE_HOME", ".cache")
    {
        let cache = Cache::new(folder, config.cache.bytes);
        let only_reads =
            matches!(cli.command, Some(Command::Analysis(analysis::Command::Info { .. })));
        cache::start(if only_reads { cache.unfilled() } else { cache });
    }
    let options = args::read_options(matches)?;
    let edits = args::edits(matches)?;
    let Some(command) = cli.command else {
        return crate::tui::run(cli.files, options, edits, config).map(|()| Exit::Done);
    };
    if let Some(file) = cli.files.first() {
        return Err(Error::input(format!("the command comes first, then {}", file.display())));
    }
    // Each is recorded again when it is opened. Known now, a clash with `-o` costs no waiting.
    for path in args::input_paths(matches) {
        inputs::record(&path);
    }
    if cli.output.output.is_some() {
        signals::tidy_up_before_dying();
    }
    let batch = Batch::new(options, edits, cli.output, config);
    let _meter = progress::Meter::start(&batch.control);
    match command {
        Command::Analysis(command) => command.run(&batch),
        Command::Failure(command) => command.run(&batch),
        Command::Lm(command) => command.run(&batch),
        Command::Decode(command) => command.run(&batch),
        Command::Ops(command) => command.run(&batch),
        Command::Multiset(command) => command.run(&batch),
        Command::Manual(command) => command.run(&batch),
    }
}
