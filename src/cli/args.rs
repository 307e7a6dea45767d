//! The flags that every command shares.

use crate::format::{Format, ReadOptions};
use crate::machine::{PhiFinal, Scale};
use crate::report::Form;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;
use std::str::FromStr;

const EXAMPLES: &str = "\
Examples:
  pathsum                                    offer the bundled examples
  pathsum model.arpa                         open a model in the workbench
  pathsum z example:trigram                  the sum over all paths
  pathsum grad model.arpa --sort count --top 20
  pathsum z model.arpa --set 'ngram of the=0.3'
  pathsum z G.fst --phi 0                    read ε arcs as backoff
  pathsum score model.arpa text.txt --total
  pathsum e2 model.arpa --r symbols --t length -o e2.csv

Exit status: 0 done; 1 `check` found a fault; 2 bad input or usage; 3 the quantity does not exist
(Z diverges, or Z = 0 under an expectation); 4 a solver did not converge.";

/// Exact sums, gradients and expectations on weighted automata with cycles and failure arcs.
///
/// With files, or with nothing, it opens the workbench. With a command it prints a table.
#[derive(Parser)]
#[command(name = "pathsum", version, after_help = EXAMPLES, max_term_width = 110, subcommand_precedence_over_arg = true)]
pub(super) struct Cli {
    /// Models to open in the workbench; `-` is standard input, `example:NAME` a bundled one
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The settings to use instead of ~/.config/pathsum/config.toml
    #[arg(long, global = true, value_name = "PATH", help_heading = "Settings")]
    pub config: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Failure(super::failure::Command),
    #[command(flatten)]
    Analysis(super::analysis::Command),
    #[command(flatten)]
    Lm(super::lm::Command),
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

const SCALES: [&str; 4] = ["prob", "cost", "log", "log10"];

#[derive(Args)]
#[command(next_help_heading = "Reading the model")]
pub(super) struct Input {
    /// Change a weight first; VALUE is a plain weight. Repeatable
    #[arg(long, global = true, value_name = "PARAM=VALUE")]
    pub set: Vec<String>,
    /// 'add PARAM=VALUE', 'remove PARAM', 'set PARAM=VALUE' or 'renormalize'. Repeatable; in order, before any --set
    #[arg(long, global = true)]
    pub edit: Vec<String>,
    /// The format, where the content and the extension do not tell
    #[arg(long, global = true, value_parser = one_of::<Format>(["arpa", "toml", "text", "fst", "att", "kaldi", "k2"]))]
    format: Option<Format>,
    /// What the file's numbers are [default: cost in OpenFst text]
    #[arg(long, global = true, value_name = "SCALE", value_parser = one_of::<Scale>(SCALES))]
    weights: Option<Scale>,
    /// The label of failure arcs, or `none`
    #[arg(long, global = true, value_name = "LABEL")]
    phi: Option<String>,
    /// Whether a state with no final weight inherits its fallback's
    #[arg(long, global = true, value_name = "RULE", value_parser = ["inherit", "own"])]
    phi_final: Option<String>,
    /// Read four columns of text as source, target, label, weight
    #[arg(long, global = true, conflicts_with = "transducer")]
    acceptor: bool,
    /// Read four columns of text as source, target, input, output
    #[arg(long, global = true)]
    transducer: bool,
    /// The symbol table of the input labels
    #[arg(long, global = true, value_name = "PATH")]
    isymbols: Option<PathBuf>,
    /// The symbol table of the output labels
    #[arg(long, global = true, value_name = "PATH")]
    osymbols: Option<PathBuf>,
    /// One machine of an archive, by key or by number from 1
    #[arg(long, global = true, value_name = "KEY|N")]
    entry: Option<String>,
    /// The factor on a Kaldi lattice's graph costs [default: 1]
    #[arg(long, global = true, value_name = "X", allow_negative_numbers = true)]
    lm_scale: Option<f64>,
    /// The factor on a Kaldi lattice's acoustic costs [default: 1]
    #[arg(long, global = true, value_name = "X", allow_negative_numbers = true)]
    acoustic_scale: Option<f64>,
    /// The text's encoding, such as windows-1251, where it is not UTF-8 or UTF-16
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<String>,
}

impl Input {
    pub fn read_options(&self) -> ReadOptions {
        ReadOptions {
            format: self.format,
            weights: self.weights,
            phi: self.phi.clone(),
            phi_final: self
                .phi_final
                .as_deref()
                .map(|rule| if rule == "own" { PhiFinal::Own } else { PhiFinal::Inherit }),
            acceptor: (self.acceptor || self.transducer).then_some(self.acceptor),
            isymbols: self.isymbols.clone(),
            osymbols: self.osymbols.clone(),
            lm_scale: self.lm_scale,
            acoustic_scale: self.acoustic_scale,
            entry: self.entry.clone(),
            encoding: self.encoding.clone(),
            ..ReadOptions::default()
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// The form of the table [default: by the extension of -o, else table]
    #[arg(long = "as", global = true, value_name = "FORM")]
    #[arg(value_parser = one_of::<Form>(["table", "csv", "tsv", "json", "markdown", "latex", "npy"]))]
    pub form: Option<Form>,
    /// The file to write: the table, or for convert, op and train the machine
    #[arg(short, long = "output", global = true, value_name = "PATH")]
    pub output: Option<PathBuf>,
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
    /// The format of a machine that is written [default: by extension]
    #[arg(long, global = true, value_name = "FORMAT")]
    #[arg(value_parser = one_of::<Format>(["arpa", "toml", "text", "fst", "att", "kaldi", "k2", "dot"]))]
    pub to: Option<Format>,
    /// The scale of the weights in a machine that is written
    #[arg(long, global = true, value_name = "SCALE", value_parser = one_of::<Scale>(SCALES))]
    pub to_weights: Option<Scale>,
}
