//! `--help`: the commands by job, and for each only the shared flags that apply to it.

use super::args::{EDITS, INPUT, OUTPUT, SAVING, SETTINGS, TABLE};
use crate::base::text::width;
use clap::builder::StyledStr;
use clap::{Arg, Command};
use std::fmt::Write;

/// The headings of the shared flags that apply to a command.
type Shared = &'static [&'static str];

const PRINTS_TABLE: Shared = &[OUTPUT, TABLE, EDITS, INPUT, SETTINGS];
const WRITES_MACHINE: Shared = &[OUTPUT, SAVING, EDITS, INPUT, SETTINGS];
const DOES_BOTH: Shared = &[OUTPUT, SAVING, TABLE, EDITS, INPUT, SETTINGS];
const PRINTS_TEXT: Shared = &[OUTPUT];
const WORKBENCH: Shared = &[EDITS, INPUT, SETTINGS];

/// Commands that serve one purpose.
struct Job {
    heading: &'static str,
    commands: &'static [(&'static str, Shared)],
}

const JOBS: &[Job] = &[
    Job {
        heading: "Everyday",
        commands: &[
            ("info", PRINTS_TABLE),
            ("z", PRINTS_TABLE),
            ("check", PRINTS_TABLE),
            ("score", PRINTS_TABLE),
            ("best", PRINTS_TABLE),
            ("grad", PRINTS_TABLE),
            ("convert", WRITES_MACHINE),
        ],
    },
    Job {
        heading: "Making and comparing machines",
        commands: &[("op", DOES_BOTH), ("train", DOES_BOTH), ("diff", PRINTS_TABLE)],
    },
    Job {
        heading: "Strings and paths",
        commands: &[
            ("next", PRINTS_TABLE),
            ("sample", PRINTS_TABLE),
            ("apply", PRINTS_TABLE),
            ("confidence", PRINTS_TABLE),
            ("strings", PRINTS_TABLE),
            ("lengths", PRINTS_TABLE),
            ("inside", PRINTS_TABLE),
        ],
    },
    Job {
        heading: "Expectations and derivatives",
        commands: &[
            ("states", PRINTS_TABLE),
            ("arcs", PRINTS_TABLE),
            ("expect", PRINTS_TABLE),
            ("entropy", PRINTS_TABLE),
            ("e2", PRINTS_TABLE),
            ("hessian", PRINTS_TABLE),
            ("derivative", PRINTS_TABLE),
            ("headroom", PRINTS_TABLE),
        ],
    },
    Job {
        heading: "Structure and failure arcs",
        commands: &[
            ("components", PRINTS_TABLE),
            ("trees", PRINTS_TABLE),
            ("chain", PRINTS_TABLE),
            ("symbols", PRINTS_TABLE),
            ("algorithms", PRINTS_TABLE),
            ("order", PRINTS_TABLE),
            ("steps", PRINTS_TABLE),
        ],
    },
    Job {
        heading: "Setting up",
        commands: &[("config", PRINTS_TEXT), ("completions", PRINTS_TEXT), ("man", PRINTS_TEXT)],
    },
];

/// The list of commands fits the narrowest usual terminal.
const COLUMNS: usize = 80;

const USAGE: &str = "pathsum [OPTIONS] [FILE]...\n       pathsum COMMAND [OPTIONS] FILE";

pub(super) const CLOSING: &str = "\
`pathsum COMMAND --help` lists a command's flags.

Examples:
  pathsum                                    offer the bundled examples
  pathsum model.arpa                         open a model in the workbench
  pathsum z example:trigram                  the sum over all paths
  pathsum grad model.arpa --sort count --top 20
  pathsum z model.arpa --set 'ngram of the=0.3'
  pathsum z G.fst --phi 0                    read ε arcs as backoff
  pathsum score model.arpa text.txt --total
  pathsum e2 model.arpa --r symbols --t length -o e2.csv

Algorithm 6 is that of Svete et al. (2022). It sums an acyclic machine without
expanding its failure arcs, by moving one running sum up and down their trees.

Exit status: 0 done; 1 `check` found a fault; 2 bad input or usage; 3 the
quantity does not exist (Z diverges, or Z = 0 under an expectation); 4 a solver
did not converge.";

/// The grammar with its help laid out. What it accepts stays the same.
pub(super) fn arrange(grammar: Command) -> Command {
    let template = template(&grammar);
    let mut grammar = grammar.override_usage(USAGE).help_template(template).after_help(CLOSING);
    // This copies the shared flags into each command, where they can be hidden one by one.
    grammar.build();
    let grammar = grammar.mut_subcommands(|command| {
        let shared = shared_flags(command.get_name());
        command.mut_args(|flag| describe_file(list_if_in(shared, flag)))
    });
    grammar
        .mut_args(|flag| list_if_in(WORKBENCH, flag))
        .mut_subcommands(|command| command.hide(true))
}

/// The commands in the order of the help.
pub(super) fn command_names() -> impl Iterator<Item = &'static str> {
    JOBS.iter().flat_map(|job| job.commands).map(|&(name, _)| name)
}

fn shared_flags(command: &str) -> Shared {
    let mut commands = JOBS.iter().flat_map(|job| job.commands);
    commands.find(|(name, _)| *name == command).map_or(DOES_BOTH, |&(_, shared)| shared)
}

/// Hides a shared flag unless its heading is one of these.
pub(super) fn list_if_in(shared: Shared, flag: Arg) -> Arg {
    match flag.get_help_heading() {
        Some(heading) if DOES_BOTH.contains(&heading) && !shared.contains(&heading) => {
            flag.hide(true)
        }
        _ => flag,
    }
}

/// Says what `FILE` is, so that the commands need not each do so.
fn describe_file(argument: Arg) -> Arg {
    match argument.get_id() == "file" && argument.get_help().is_none() {
        true => argument.help("The model; `-` is standard input, `example:NAME` a bundled one"),
        false => argument,
    }
}

/// The top page. clap has only one heading for commands, so their list is written here.
fn template(grammar: &Command) -> StyledStr {
    let heading = grammar.get_styles().get_header();
    let literal = grammar.get_styles().get_literal();
    let longest = command_names().map(str::len).max().unwrap_or(0);
    let mut page = String::from("{about-with-newline}\n{usage-heading} {usage}\n\n");
    for job in JOBS {
        _ = writeln!(page, "{heading}{}:{heading:#}", job.heading);
        for (name, _) in job.commands {
            if let Some(about) = grammar.find_subcommand(name).and_then(Command::get_about) {
                let about = wrapped(&about.to_string(), longest + 4);
                _ = writeln!(page, "  {literal}{name:longest$}{literal:#}  {about}");
            }
        }
        page.push('\n');
    }
    (page + "{all-args}{after-help}").into()
}

/// A text that begins at column `indent`, with each further line indented as far.
fn wrapped(text: &str, indent: usize) -> String {
    let mut lines = vec![String::new()];
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line) if indent + width(line) + 1 + width(word) <= COLUMNS => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join(&format!("\n{:indent$}", ""))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::args::grammar;

    #[test]
    fn every_command_has_a_job() {
        for command in grammar().get_subcommands() {
            let name = command.get_name();
            assert_eq!(command_names().filter(|&listed| listed == name).count(), 1, "{name}");
        }
    }
}
