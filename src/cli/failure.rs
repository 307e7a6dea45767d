//! The commands on Z and on failure structure.

use super::Exit;
use super::args::one_of;
use super::batch::{Answer, Batch};
use crate::algorithm::failure::{self, Algorithm, Options, Order, Split};
use crate::algorithm::ops::partial_total;
use crate::algorithm::semiring::{Kind, Named};
use crate::algorithm::{Status, Total, why_zero};
use crate::base::text::rounded;
use crate::base::{Error, Result};
use crate::machine::Machine;
use crate::report::{self, failure as tables};
use clap::builder::TypedValueParser;
use std::path::PathBuf;
use std::str::FromStr;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The sum over all paths
    Z {
        file: PathBuf,
        /// Under tropical, Z is the weight of the best path; under boolean, whether there is one;
        /// under language, the set of strings
        #[arg(long, default_value_t, value_parser = one_of::<Named>(Named::all().map(Named::name)))]
        semiring: Named,
        /// How to sum. All but auto need an acyclic machine; general is Algorithm 6 of Svete et al.
        #[arg(long, default_value_t, value_parser = by_name(Algorithm::ALL, Algorithm::name))]
        algorithm: Algorithm,
        #[command(flatten)]
        moves: Moves,
        /// Sum only the paths that read at most N symbols
        #[arg(long, value_name = "N", conflicts_with_all = ["order", "split"])]
        max_length: Option<usize>,
    },
    /// The states in reverse topological order, and how often a sum in that order visits each
    ///
    /// Algorithm 6 of Svete et al. sums an acyclic machine without expanding its failure arcs. It
    /// keeps one running sum for each failure tree, and moves it to a state by a Visit and back by
    /// a Leave.
    Order {
        file: PathBuf,
        #[command(flatten)]
        moves: Moves,
    },
    /// The strongly connected components, with their sizes and spectral radii
    Components { file: PathBuf },
    /// Each state's place in its failure tree
    Trees { file: PathBuf },
    /// The states that one state fails to, with the weights paid
    Chain {
        file: PathBuf,
        /// The state's name; in an ARPA model, its history
        #[arg(long, allow_hyphen_values = true)]
        state: String,
    },
    /// The symbols on a state's failure chain: its own, inherited or shadowed
    Symbols {
        file: PathBuf,
        /// The state's name; in an ARPA model, its history
        #[arg(long, allow_hyphen_values = true)]
        state: String,
    },
    /// The steps by which an acyclic machine with failure arcs is summed
    ///
    /// They are those of Algorithm 6 of Svete et al. It keeps one running sum, the aggregator, for
    /// each failure tree, and moves it from state to state.
    Steps {
        file: PathBuf,
        #[command(flatten)]
        semiring: Semiring,
        #[command(flatten)]
        moves: Moves,
        /// Show what the aggregator holds after this step
        #[arg(long, value_name = "STEP")]
        after: Option<usize>,
    },
    /// Z by every algorithm, with its operations and time
    Algorithms {
        file: PathBuf,
        #[command(flatten)]
        semiring: Semiring,
    },
}

#[derive(clap::Args)]
pub(super) struct Semiring {
    /// Under tropical, Z is the weight of the best path; under boolean, whether there is one
    #[arg(long = "semiring", value_name = "SEMIRING", default_value_t)]
    #[arg(value_parser = by_name(Kind::ALL, Kind::name))]
    kind: Kind,
}

#[derive(clap::Args)]
pub(super) struct Moves {
    /// The order in which Algorithm 6, the sum that walks the failure trees, takes the states
    #[arg(long, default_value_t, value_parser = by_name(Order::ALL, Order::name))]
    order: Order,
    /// Where it gives a subtree a running sum of its own
    #[arg(long, default_value_t, value_parser = by_name(Split::ALL, Split::name))]
    split: Split,
}

/// Accepts the `name` of any of `all`.
fn by_name<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + FromStr<Err = Error> + Send + Sync,
{
    one_of::<T>(all.iter().copied().map(name))
}

impl Moves {
    fn options(&self, semiring: Kind, algorithm: Algorithm) -> Options {
        Options { semiring, algorithm, order: self.order, split: self.split }
    }
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self {
            Self::Z { file, semiring: Named::Language, algorithm, max_length, .. } => {
                if algorithm != Algorithm::Auto {
                    return Err(Error::input(
                        "a language has an algorithm of its own: leave out --algorithm",
                    ));
                }
                batch.tabulate(&file, |document| {
                    report::algebra::language(&document.machine, max_length, control)
                })
            }
            Self::Z { file, semiring: Named::Numeric(kind), algorithm, moves, max_length } => {
                if max_length.is_some() && algorithm != Algorithm::Auto {
                    return Err(Error::input(
                        "--max-length has an algorithm of its own: leave out --algorithm",
                    ));
                }
                batch.tabulate(&file, |document| {
                    let total = match max_length {
                        Some(length) => partial_total(&document.machine, length, kind, control)?,
                        None => failure::total(
                            &document.machine,
                            &moves.options(kind, algorithm),
                            control,
                        )?,
                    };
                    if total.status() == Status::Zero && max_length.is_none() {
                        control.note(format!("Z = 0: {}", why_zero(&document.machine)));
                    }
                    Ok(answer(batch, &document.machine, kind, &total))
                })
            }
            Self::Order { file, moves } => {
                let options = moves.options(Kind::Real, Algorithm::General);
                batch
                    .tabulate(&file, |document| tables::order(&document.machine, &options, control))
            }
            Self::Components { file } => {
                batch.tabulate(&file, |document| tables::components(&document.machine, control))
            }
            Self::Trees { file } => {
                batch.tabulate(&file, |document| tables::trees(&document.machine, control))
            }
            Self::Chain { file, state } => batch.tabulate(&file, |document| {
                Ok(tables::chain(&document.machine, document.machine.find_state(&state)?))
            }),
            Self::Symbols { file, state } => batch.tabulate(&file, |document| {
                tables::symbols(&document.machine, document.machine.find_state(&state)?, control)
            }),
            Self::Steps { file, semiring, moves, after } => {
                let options = moves.options(semiring.kind, Algorithm::General);
                batch.tabulate(&file, |document| match after {
                    Some(step) => tables::aggregator(&document.machine, &options, step, control),
                    None => tables::steps(&document.machine, &options, control),
                })
            }
            Self::Algorithms { file, semiring } => batch.tabulate(&file, |document| {
                tables::comparison(&document.machine, semiring.kind, control)
            }),
        }
    }
}

/// A cycle may gain very little, and should not then seem to gain a factor of 1.
const GAIN_DIGITS: usize = 7;

/// The row for Z, with a note of the reason where it diverges.
fn answer(batch: &Batch, machine: &Machine, semiring: Kind, total: &Total) -> Answer {
    if let (Kind::Tropical, Some(cycle)) = (semiring, &total.divergence) {
        let states = cycle.component(machine);
        let gain = rounded(cycle.radius, GAIN_DIGITS);
        batch.control.note(format!(
            "no path is best: the cycle through {{{states}}} gains a factor of {gain} an arc"
        ));
    } else if let Err(error) = total.require_convergence(machine) {
        batch.control.note(error.cause());
    }
    Answer::Table(
        report::total(machine, total),
        if total.status() == Status::Diverges { Exit::Undefined } else { Exit::Done },
    )
}
