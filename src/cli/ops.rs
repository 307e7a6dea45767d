//! The commands that write a machine, and those that list its strings and their lengths.

use super::Exit;
use super::args::one_of;
use super::batch::Batch;
use super::lm::adapt;
use crate::algorithm::ops::Operation;
use crate::algorithm::semiring::{Kind, Named};
use crate::algorithm::total;
use crate::base::{Error, Result};
use crate::report::algebra;
use clap::builder::PossibleValuesParser;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write the machine, edits included, in any format
    Convert { file: PathBuf },
    /// Combine or transform machines, and write the result where -o says
    #[command(after_help = OPERATIONS)]
    Op {
        #[arg(value_parser = PossibleValuesParser::new(Operation::NAMES.iter().chain(&adapt::NAMES)))]
        #[arg(hide_possible_values = true)]
        name: String,
        /// The machines; edits apply to the first
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// For substitute: a label and the machine that replaces it. Repeatable
        #[arg(long, value_name = "LABEL=FILE")]
        with: Vec<String>,
        #[command(flatten)]
        sum: Sum,
        #[command(flatten)]
        adapting: Box<adapt::Flags>,
    },
    /// Each string with its weight, shortest first
    Strings {
        file: PathBuf,
        /// Only the strings of at most N symbols; an infinite language needs it
        #[arg(long, value_name = "N")]
        max_length: Option<usize>,
        #[command(flatten)]
        sum: Sum,
    },
    /// The weight of the strings of each length, and the partial sums on their way to Z
    Lengths {
        file: PathBuf,
        /// The last length
        #[arg(long, value_name = "N", default_value_t = 50)]
        max_length: usize,
        #[command(flatten)]
        sum: Sum,
    },
}

#[derive(clap::Args)]
pub(super) struct Sum {
    /// How the weights of paths are summed
    #[arg(long, default_value_t, value_parser = one_of::<Named>(Named::all().map(Named::name)))]
    semiring: Named,
}

const OPERATIONS: &str = "\
Operations:
  union A B…       a string's weights, added
  concat A B…      a string of A, then one of B
  intersect A B…   a string's weights, multiplied
  compose A B…     the outputs of A fed to B
  substitute A     each label in --with replaced by its machine
  reverse A        every string backwards
  renormalize A    each state's weights made to sum to one, so that Z = 1
  push A           weight moved towards the start
  determinize A    one path for each string
  trim A           without what no complete path uses
  rmepsilon A      without ε arcs
  rmphi A          without failure arcs: exact, by ε arcs, in near-linear size
  expand A         without failure arcs: exact, by listing every inherited arc
  eps-as-phi A     ε arcs read as failure arcs, which changes weights
  phi-as-eps A     failure arcs read as ε arcs, which changes weights

On backoff models; each result sums to one:
  mix A B…         interpolated, with --lambda or --tune
  prune A          made smaller, by --size or --threshold; prints the KL from the original
  restrict A       only the words of --vocabulary
  boost A          each --word made --factor times as likely
  add-word A       with a new --word that behaves --like a known one";

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self {
            Self::Convert { file } => {
                batch.destination()?;
                let document = batch.open(&file)?;
                batch.save(&document.machine, Some(&document.origin))
            }
            Self::Op { name, files, with, sum, adapting } => {
                adapting.check(&name)?;
                if adapt::NAMES.contains(&name.as_str()) {
                    if !with.is_empty() || sum.semiring != Named::default() {
                        return Err(Error::input(format!(
                            "`{name}` takes no --with or --semiring"
                        )));
                    }
                    return adapting.run(&name, &files, batch);
                }
                let name: Operation = name.parse()?;
                operate(batch, name, &files, &with, name.kind_for(sum.semiring)?)
            }
            Self::Strings { file, max_length, sum } => batch.tabulate(&file, |document| {
                algebra::strings(&document.machine, max_length, sum.semiring.kind(), control)
            }),
            Self::Lengths { file, max_length, sum } => {
                let semiring = sum.semiring.kind();
                batch.tabulate(&file, |document| {
                    let adds = matches!(semiring, Kind::Real | Kind::Log);
                    let z = adds
                        .then(|| total(&document.machine, control))
                        .transpose()?
                        .map(|total| total.z);
                    if z.is_some_and(|z| !z.is_finite()) {
                        control.note("Z diverges, so the lengths have no probabilities");
                    }
                    algebra::lengths(&document.machine, max_length, semiring, z, control)
                })
            }
        }
    }
}

fn operate(
    batch: &Batch,
    operation: Operation,
    files: &[PathBuf],
    with: &[String],
    kind: Kind,
) -> Result<Exit> {
    operation.check_operands(files.len(), with.len())?;
    let with = with.iter().map(|text| replacement(text)).collect::<Result<Vec<_>>>()?;
    batch.destination()?;
    let first = batch.open(&files[0])?;
    let other = |path: &Path| batch.open_other(path).map(|document| document.machine);
    let machines =
        std::iter::once(Ok(first.machine.clone())).chain(files[1..].iter().map(|path| other(path)));
    let machines = machines.collect::<Result<Vec<_>>>()?;
    let with = with.into_iter().map(|(label, path)| Ok((label.to_owned(), other(path)?)));
    let result =
        operation.apply(&machines, &with.collect::<Result<Vec<_>>>()?, kind, &batch.control);
    let result = result.map_err(|error| {
        if operation.combines() { error } else { error.in_file(first.origin.name()) }
    })?;
    batch.save(&result, Some(&first.origin))
}

/// Splits `LABEL=FILE`. Either part may hold `=`: the first split that names a file counts.
fn replacement(text: &str) -> Result<(&str, &Path)> {
    let splits = text.match_indices('=').map(|(at, _)| (&text[..at], Path::new(&text[at + 1..])));
    let mut splits =
        splits.filter(|(label, path)| !label.is_empty() && !path.as_os_str().is_empty());
    let found = splits.clone().find(|(_, path)| path.exists()).or_else(|| splits.next());
    found.ok_or_else(|| Error::input(format!("`--with {text}` is not LABEL=FILE")))
}
