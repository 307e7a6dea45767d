//! The commands that write a machine, and those that list its strings and their lengths.

use super::args::one_of;
use super::batch::Batch;
use super::lm::adapt;
use super::text::Cutting;
use super::{Exit, rescore};
use crate::algorithm::ops::{Operation, RESCORE};
use crate::algorithm::semiring::{Kind, Named};
use crate::algorithm::total;
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use crate::report::{Table, algebra};
use clap::builder::PossibleValuesParser;
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write the machine, edits included, in any format
    Convert { file: PathBuf },
    /// Combine or transform machines, and write the result where -o says
    #[command(after_help = OPERATIONS)]
    Op {
        /// One of the operations listed at the end
        #[arg(value_parser = operation_names(), hide_possible_values = true)]
        name: String,
        /// The machines; edits apply to the first
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// For substitute: a label and the machine that replaces it. Repeatable
        #[arg(long, value_name = "LABEL=FILE")]
        with: Vec<String>,
        /// For rescore: the model that made the lattices, whose costs are taken out
        #[arg(long, value_name = "LM")]
        old: Option<PathBuf>,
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
        #[command(flatten)]
        cutting: Cutting,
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

fn operation_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Operation::NAMES.iter().chain(&[RESCORE]).chain(&adapt::NAMES))
}

const OPERATIONS: &str = "\
Operations:
  union A B…       a string's weights, added
  concat A B…      a string of A, then one of B
  intersect A B…   a string's weights, multiplied
  compose A B…     the outputs of A fed to B
  rescore A LM     each lattice of A with the graph costs of LM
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
            Self::Convert { file } => super::archive::convert(batch, &file),
            Self::Op { name, files, with, old, sum, adapting } => {
                adapting.check(&name)?;
                if old.is_some() && name != RESCORE {
                    return Err(Error::input(format!(
                        "`{name}` takes no --old; only `rescore` does"
                    )));
                }
                match name.parse::<Operation>() {
                    Ok(operation) => {
                        operate(batch, operation, &files, &with, operation.kind_for(sum.semiring)?)
                    }
                    Err(_) if !with.is_empty() || sum.semiring != Named::default() => {
                        Err(Error::input(format!("`{name}` takes no --with or --semiring")))
                    }
                    Err(_) if name == RESCORE => rescore::run(batch, &files, old.as_deref()),
                    Err(_) => adapting.run(&name, &files, batch),
                }
            }
            Self::Strings { file, max_length, sum, cutting } => batch.tabulate(&file, |document| {
                let kind = sum.semiring.kind();
                algebra::strings_in(&document.machine, max_length, kind, cutting.units, control)
            }),
            Self::Lengths { file, max_length, sum } => batch.tabulate(&file, |document| {
                lengths(&document.machine, max_length, sum.semiring.kind(), control)
            }),
        }
    }
}

fn lengths(machine: &Machine, max_length: usize, kind: Kind, control: &Control) -> Result<Table> {
    let z = match kind {
        Kind::Real | Kind::Log => Some(total(machine, control)?.z),
        Kind::Tropical | Kind::Boolean => None,
    };
    if z.is_some_and(|z| !z.is_finite()) {
        control.note("Z diverges, so the lengths have no probabilities");
    }
    algebra::lengths(machine, max_length, kind, z, control)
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
    let (labels, parts): (Vec<&str>, Vec<&Path>) = with.into_iter().unzip();
    let paths: Vec<&Path> = files.iter().map(PathBuf::as_path).chain(parts).collect();
    let documents = batch.open_operands(&paths)?;
    let origin = documents[0].origin.clone();
    let mut machines: Vec<Machine> =
        documents.into_iter().map(|document| document.machine).collect();
    let parts = machines.split_off(files.len());
    let with: Vec<_> = labels.into_iter().map(str::to_owned).zip(parts).collect();
    let result = operation
        .apply(&machines, &with, kind, &batch.control)
        .map_err(|error| if operation.combines() { error } else { error.in_file(origin.name()) })?;
    batch.save(&result, Some(&origin))
}

/// Splits `LABEL=FILE`. Either part may hold `=`: the first split that names a file counts.
fn replacement(text: &str) -> Result<(&str, &Path)> {
    let splits = text.match_indices('=').map(|(at, _)| (&text[..at], Path::new(&text[at + 1..])));
    let mut splits =
        splits.filter(|(label, path)| !label.is_empty() && !path.as_os_str().is_empty());
    let found = splits.clone().find(|(_, path)| path.exists()).or_else(|| splits.next());
    found.ok_or_else(|| Error::input(format!("`--with {text}` is not LABEL=FILE")))
}
