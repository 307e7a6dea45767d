//! The commands on a machine's derivatives and expectations.

use super::Exit;
use super::batch::{Answer, Batch};
use crate::algorithm::{Feature, Solution};
use crate::base::{Error, Result};
use crate::machine::ParamId;
use crate::report::{self, Table};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The machine's format, size and failure structure
    Info { file: PathBuf },
    /// Each state's forward and backward weight and expected visits
    States { file: PathBuf },
    /// The weights that one state lists, with their expected counts
    Arcs {
        file: PathBuf,
        #[arg(long)]
        state: String,
    },
    /// The derivative of Z in each weight, and the weight's expected count
    Grad {
        file: PathBuf,
        /// Add how often a line of this text uses each weight, and rank by the disagreement
        #[arg(long, value_name = "TEXT")]
        text: Option<PathBuf>,
    },
    /// Second derivatives of Z: one row, a block, or the whole matrix
    Hessian {
        file: PathBuf,
        /// Once for that weight's row; several times for the block on those weights
        #[arg(long)]
        param: Vec<String>,
    },
    /// A mixed partial derivative of Z of any order, or a tensor of them
    Derivative {
        file: PathBuf,
        /// A weight to differentiate in. Repeatable, the same one too
        #[arg(long, required_unless_present = "degree")]
        param: Vec<String>,
        /// Every derivative of this order whose first indices are the --param weights
        #[arg(long, value_name = "M")]
        degree: Option<usize>,
    },
    /// The mean and variance of features of a path
    Expect {
        file: PathBuf,
        #[arg(long, value_name = "F", default_value = "length,backoffs,logw", help = FEATURES)]
        features: String,
    },
    /// Second-order expectations and covariances of two lists of features
    E2 {
        file: PathBuf,
        #[arg(long, value_name = "F", help = FEATURES)]
        r: String,
        /// The second list; with `params` on both sides, cov is the Fisher information
        #[arg(long, value_name = "F")]
        t: String,
        /// Add the correlation, at one more solve for each feature
        #[arg(long)]
        corr: bool,
    },
    /// The entropy of the distribution over paths, in nats
    Entropy {
        file: PathBuf,
        /// Its derivative in each weight instead
        #[arg(long)]
        grad: bool,
    },
    /// The value of a weight at which Z diverges
    Headroom {
        file: PathBuf,
        /// Repeatable
        #[arg(long, required = true)]
        param: Vec<String>,
    },
}

const FEATURES: &str = "With commas between: length, backoffs, logw, symbols, params, symbol:X, \
                        or a CSV file of param,feature,value";

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        let features =
            |solution: &Solution, list: &str| report::features(solution.machine(), list, control);
        match self {
            Self::Info { file } => batch.tabulate(&file, |document| {
                report::file_info(&document.machine, &document.origin, control)
            }),
            Self::States { file } => {
                solved(batch, &file, &[], |solution, _| Ok(report::states(solution)))
            }
            Self::Arcs { file, state } => batch.tabulate(&file, |document| {
                let machine = &document.machine;
                let state = machine.find_state(&state)?;
                let (_, solution) = Solution::analyse(machine, None, control)?;
                Ok(report::arcs(machine, solution.as_ref(), state))
            }),
            Self::Grad { file, text: Some(text) } => super::lm::text_gradient(batch, &file, &text),
            Self::Grad { file, text: None } => {
                solved(batch, &file, &[], |solution, _| Ok(report::gradient(solution)))
            }
            Self::Hessian { file, param } => {
                solved(batch, &file, &param, |solution, params| match params {
                    [param] => report::hessian_row(solution, *param, control),
                    [] => report::hessian_matrix(solution, None, control),
                    _ => report::hessian_matrix(solution, Some(params), control),
                })
            }
            Self::Derivative { file, param, degree } => {
                let free = degree.unwrap_or(param.len()).checked_sub(param.len());
                let free = free
                    .ok_or_else(|| Error::input("--degree is less than the number of --param"))?;
                solved(batch, &file, &param, |solution, params| {
                    report::tensor(solution, params, free, control)
                })
            }
            Self::Expect { file, features: list } => solved(batch, &file, &[], |solution, _| {
                let features = shown_features(batch, solution, features(solution, &list)?)?;
                report::expectations(solution, features, control)
            }),
            Self::E2 { file, r, t, corr } => solved(batch, &file, &[], |solution, _| {
                let r = features(solution, &r)?;
                let t = features(solution, &t)?;
                report::second_order(solution, r, t, corr, control)
            }),
            Self::Entropy { file, grad } => solved(batch, &file, &[], |solution, _| match grad {
                true => report::entropy_gradient(solution, control),
                false => report::noted_entropy(solution, control),
            }),
            Self::Headroom { file, param } => solved(batch, &file, &param, |solution, params| {
                report::headroom(solution, params, control)
            }),
        }
    }
}

/// The features whose rows will be printed, where that can be told. Each variance costs a solve.
fn shown_features(
    batch: &Batch,
    solution: &Solution,
    mut all: Vec<Feature>,
) -> Result<Vec<Feature>> {
    let rows = batch.arrangement();
    let top = rows.top.filter(|_| rows.filter.is_none() && !rows.ascending);
    match (rows.sort.as_deref(), top) {
        (Some("mean"), Some(top)) => return report::heaviest(solution, &all, top, &batch.control),
        (None, Some(top)) => all.truncate(top),
        _ => {}
    }
    Ok(all)
}

/// Solves each machine and prints its table. Where Z = 0 the derivatives still exist, so they are
/// printed, but a column of expectations beside them does not, and the exit status says so.
fn solved(
    batch: &Batch,
    file: &Path,
    names: &[String],
    report: impl Fn(&Solution, &[ParamId]) -> Result<Table>,
) -> Result<Exit> {
    batch.tabulate(file, |document| {
        let params = names
            .iter()
            .map(|name| document.machine.find_param(name))
            .collect::<Result<Vec<_>>>()?;
        let solution = Solution::new(&document.machine, &batch.control)?;
        let table = report(&solution, &params)?;
        let expects = table.columns().any(|column| matches!(column, "count" | "visits" | "cov"));
        let undefined = solution.require_paths().err().filter(|_| expects);
        if let Some(error) = &undefined {
            batch.control.note(error.cause());
        }
        Ok(Answer::Table(table, undefined.as_ref().map_or(Exit::Done, Exit::from)))
    })
}
