//! The command line's grammar, and the flags that commands share.
//!
//! A shared flag is accepted with every command, before or after its name. Which of them a
//! command's help lists is settled in [`super::help`]. Each command's own arguments are in the file
//! that runs it.

use crate::algorithm::Change;
use crate::base::Result;
use crate::flags::{Flag, READING};
use crate::format::{self, Dialect, Format, ReadOptions, WriteOptions};
use crate::machine::{Edit, Scale};
use crate::report::{Arrangement, Form};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, CommandFactory, Parser, Subcommand, ValueHint};
use std::path::PathBuf;
use std::str::FromStr;

// The headings of the shared flags. A command's help has each whole, or not at all.
pub(super) const OUTPUT: &str = "Output";
pub(super) const TABLE: &str = "The table";
pub(super) const SAVING: &str = "Writing the machine";
pub(super) const EDITS: &str = "Editing the model";
pub(super) const INPUT: &str = "Reading the model";
pub(super) const SETTINGS: &str = "Settings";

/// Exact sums, gradients and expectations on weighted automata with cycles and failure arcs.
/// With files, or with nothing, it opens the workbench. With a command it prints a table.
#[derive(Parser)]
#[command(name = "pathsum", version, max_term_width = 100, subcommand_precedence_over_arg = true)]
pub(super) struct Cli {
    /// Models to open in the workbench; `-` is standard input, `example:NAME` a bundled one
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub settings: Settings,
}

/// The commands, by the file that runs them.
#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Failure(super::failure::Command),
    #[command(flatten)]
    Analysis(super::analysis::Command),
    #[command(flatten)]
    Lm(super::lm::Command),
    #[command(flatten)]
    Decode(super::decode::Command),
    #[command(flatten)]
    Ops(super::ops::Command),
    #[command(flatten)]
    Multiset(super::multiset::Command),
    #[command(flatten)]
    Manual(super::manual::Command),
}

/// A parser for one of these names, which help and completions then list.
pub(super) fn one_of<T: FromStr<Err = crate::Error> + Clone + Send + Sync + 'static>(
    names: impl IntoIterator<Item = &'static str>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

#[derive(Args)]
#[command(next_help_heading = SETTINGS)]
pub(super) struct Settings {
    /// The settings to use instead of ~/.config/pathsum/config.toml
    #[arg(long, global = true, value_name = "PATH")]
    pub config: Option<PathBuf>,
    /// Neither read nor write the cache of large models in ~/.cache/pathsum
    #[arg(long, global = true)]
    pub no_cache: bool,
}

/// Where the result goes, and in what shape.
#[derive(Args)]
#[command(next_help_heading = TABLE)]
pub(super) struct Output {
    /// The file to write; its extension picks the form or format, and any compression
    #[arg(short, long, global = true, value_name = "PATH", help_heading = OUTPUT)]
    pub output: Option<PathBuf>,
    /// The form of the table [default: by the extension of -o, else table]
    #[arg(long = "as", global = true, value_name = "FORM")]
    #[arg(value_parser = one_of::<Form>(Form::names()))]
    pub form: Option<Form>,
    /// Sort by this column, largest first; by '|COLUMN|' to ignore signs
    #[arg(long, global = true, value_name = "COLUMN")]
    pub sort: Option<String>,
    /// Sort smallest first
    #[arg(long, global = true, requires = "sort")]
    pub ascending: bool,
    /// Keep the rows that hold TEXT, or that pass a test such as 'count>0.1'
    #[arg(long, global = true, value_name = "TEXT", allow_hyphen_values = true)]
    pub filter: Option<String>,
    /// Keep the first N rows
    #[arg(long, global = true, value_name = "N")]
    pub top: Option<usize>,
    /// In CSV and TSV, write labels such as +Pl without the apostrophe that spreadsheets need
    #[arg(long, global = true)]
    pub exact_text: bool,
    #[command(flatten)]
    pub saving: Saving,
}

impl Output {
    pub fn arrangement(&self) -> Arrangement {
        Arrangement {
            filter: self.filter.clone(),
            sort: self.sort.clone(),
            ascending: self.ascending,
            top: self.top,
        }
    }
}

/// How a machine is written.
#[derive(Args)]
#[command(next_help_heading = SAVING)]
pub(super) struct Saving {
    /// The format [default: by the extension of -o]
    #[arg(long, global = true, value_name = "FORMAT")]
    #[arg(value_parser = one_of::<Format>(format::writable().map(Format::name)))]
    pub to: Option<Format>,
    /// The scale of the weights, where the format has a choice
    #[arg(long, global = true, value_name = "SCALE")]
    #[arg(value_parser = one_of::<Scale>(Scale::ALL.map(Scale::name)))]
    to_weights: Option<Scale>,
    /// The toolkit that is to read the file [default: that of the file read]
    #[arg(long, global = true, value_name = "NAME")]
    #[arg(value_parser = one_of::<Dialect>(Dialect::ALL.iter().copied().map(Dialect::name)))]
    to_dialect: Option<Dialect>,
    /// Number the labels by this symbol table
    #[arg(long, global = true, value_name = "PATH")]
    to_symbols: Option<PathBuf>,
}

impl Saving {
    pub fn options(&self) -> WriteOptions {
        WriteOptions {
            format: self.to,
            weights: self.to_weights,
            dialect: self.to_dialect,
            symbols: self.to_symbols.clone(),
            ..WriteOptions::default()
        }
    }
}

/// The whole grammar: [`Cli`], with the flags that edit and read a model.
pub(super) fn grammar() -> clap::Command {
    Cli::command()
        .args(edit_flags())
        .args(READING.iter().map(reading_flag))
        .mut_arg("acceptor", |flag| flag.conflicts_with("transducer"))
        .mut_subcommands(|command| command.args(edit_flags()))
}

/// These are given to each command and not declared global, because clap would then drop the edits
/// before a command's name in favour of those after it.
fn edit_flags() -> [Arg; 2] {
    let flag = |name| Arg::new(name).long(name).action(ArgAction::Append).help_heading(EDITS);
    [
        flag("set")
            .value_name("PARAM=VALUE")
            .help("Change a weight first; VALUE is a plain weight. Repeatable"),
        flag("edit").value_name("EDIT").help(
            "'add PARAM=VALUE', 'remove PARAM', 'set PARAM=VALUE' or 'renormalize'. \
             Repeatable; in order, before any --set",
        ),
    ]
}

fn reading_flag(flag: &'static Flag) -> Arg {
    // clap wants names that last for ever, and the grammar is built once or twice in a run.
    let name: &'static str = flag.name().leak();
    let arg = Arg::new(name).long(name).help(flag.help).help_heading(INPUT).global(true);
    let Some(value_name) = flag.value_name else { return arg.action(ArgAction::SetTrue) };
    let arg = arg.value_name(value_name).allow_negative_numbers(true);
    match (flag.choices)() {
        _ if flag.takes_path() => arg.value_hint(ValueHint::FilePath),
        choices if choices.is_empty() => arg,
        choices => arg.value_parser(choices),
    }
}

/// What was given before the command's name, then what was given after it.
fn levels(matches: &ArgMatches) -> impl Iterator<Item = &ArgMatches> {
    std::iter::successors(Some(matches), |level| Some(level.subcommand()?.1))
}

pub(super) fn read_options(matches: &ArgMatches) -> Result<ReadOptions> {
    let mut options = ReadOptions::default();
    for flag in READING {
        let name = flag.name();
        let value = match flag.value_name {
            Some(_) => matches.get_one::<String>(&name).map(String::as_str),
            None => matches.get_flag(&name).then_some(""),
        };
        if let Some(value) = value {
            flag.set(&mut options, value)?;
        }
    }
    Ok(options)
}

/// Every `--edit` in order, then every `--set`.
pub(super) fn edits(matches: &ArgMatches) -> Result<Vec<Change>> {
    let given = |name| levels(matches).flat_map(move |level| level.get_many::<String>(name));
    let edits = given("edit").flatten().map(|text| text.parse());
    let sets = given("set").flatten().map(|text| Edit::parse_set(text).map(Change::Edit));
    edits.chain(sets).collect()
}

/// The files that the command's own arguments name, all of which it will read.
pub(super) fn input_paths(matches: &ArgMatches) -> Vec<PathBuf> {
    let Some((_, command)) = matches.subcommand() else { return Vec::new() };
    let mut paths = Vec::new();
    for id in command.ids().filter(|id| id.as_str() != "output") {
        if let Ok(Some(values)) = command.try_get_many::<PathBuf>(id.as_str()) {
            paths.extend(values.cloned());
        }
    }
    paths
}
