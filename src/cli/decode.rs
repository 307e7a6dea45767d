//! The commands on what a machine says: best paths, samples, confidences and outputs.

use super::Exit;
use super::batch::Batch;
use super::text::{Cutting, Text};
use crate::algorithm::Solution;
use crate::algorithm::decode::{Ranking, Transducer};
use crate::base::Result;
use crate::report::decode::{self, Applied, ApplyOptions, BestOptions};
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The heaviest paths, each with ln of its weight and its share of Z
    Best {
        file: PathBuf,
        /// How many
        #[arg(short, default_value_t = 1)]
        n: usize,
        /// Rank strings, each with the sum of its paths; a transducer's by what it writes
        #[arg(long)]
        distinct: bool,
        #[command(flatten)]
        cutting: Cutting,
    },
    /// Paths drawn at random, each with its share of Z
    Sample {
        file: PathBuf,
        /// How many
        #[arg(short, default_value_t = 10)]
        n: usize,
        /// The same seed gives the same paths [default: a new one, which is printed]
        #[arg(long, value_name = "S")]
        seed: Option<u64>,
        #[command(flatten)]
        cutting: Cutting,
    },
    /// A lattice's confusion network: each word's posterior, and its rivals
    Confidence {
        file: PathBuf,
        /// Align words by edit distance alone, as suits a lattice whose times are not those of
        /// words
        #[arg(long)]
        no_times: bool,
    },
    /// A transducer's best outputs for each line of a text
    Apply(Apply),
}

#[derive(clap::Args)]
pub(super) struct Apply {
    file: PathBuf,
    /// One input on each line
    #[arg(default_value = "-")]
    text: PathBuf,
    /// How many outputs for each line
    #[arg(short, default_value_t = 1)]
    n: usize,
    /// Weigh an output by the sum of its paths, and not by the best of them
    #[arg(long, visible_alias = "distinct")]
    sum: bool,
    /// A row for each weight on the best path to each output
    #[arg(long)]
    arcs: bool,
    #[command(flatten)]
    cutting: Cutting,
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self {
            Self::Best { file, n, distinct, cutting } => {
                let options = BestOptions { count: n, distinct, units: cutting.units };
                batch.tabulate(&file, |model| decode::best(&model.machine, &options, control))
            }
            Self::Sample { file, n, seed, cutting } => {
                let seed = seed.unwrap_or_else(|| {
                    let seed = fastrand::u32(..).into();
                    control.note(format!("--seed {seed} draws these again"));
                    seed
                });
                batch.tabulate(&file, |model| {
                    let solution = Solution::new(&model.machine, control)?;
                    decode::sample(&solution, n, seed, cutting.units, control)
                })
            }
            Self::Confidence { file, no_times } => batch.tabulate(&file, |model| {
                let times = model.origin.times().filter(|_| !no_times);
                decode::confidence(&model.machine, times.as_deref(), control)
            }),
            Self::Apply(apply) => apply.run(batch),
        }
    }
}

impl Apply {
    fn run(&self, batch: &Batch) -> Result<Exit> {
        let text = Text::new(batch, &self.file, &self.text)?;
        let ranking = if self.sum { Ranking::Sum } else { Ranking::BestPath };
        let options = ApplyOptions { count: self.n, ranking, units: self.cutting.units };
        let rows = if self.arcs { Applied::arcs } else { Applied::outputs };
        batch.tabulate(&self.file, |model| {
            let transducer = Transducer::new(&model.machine, options.units)?;
            text.tabulate(model, |first, lines| {
                Ok(rows(&Applied::new(&transducer, first, lines, &options, &batch.control)?))
            })
        })
    }
}
