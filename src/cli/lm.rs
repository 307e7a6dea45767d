//! The commands on language models.

mod score;

use super::Exit;
use super::batch::{Answer, Batch};
use crate::algorithm::Solution;
use crate::base::Result;
use crate::report::lm;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The weight of each line of a text, of each token, or of the whole
    Score {
        file: PathBuf,
        /// One sentence on each line
        #[arg(default_value = "-")]
        text: PathBuf,
        /// A row for each token, with the n-gram used and the backoff weights paid
        #[arg(long, conflicts_with = "total")]
        tokens: bool,
        /// One row, with the perplexity
        #[arg(long)]
        total: bool,
    },
    /// The distribution of the next symbol after a history
    Next {
        file: PathBuf,
        /// The words before it. In a backoff model they open a sentence only after <s>, or if there are none
        #[arg(
            long,
            value_name = "WORDS",
            default_value = "",
            hide_default_value = true,
            allow_hyphen_values = true
        )]
        context: String,
    },
    /// Leaks, divergence, useless states and other faults, the worst first
    Check {
        file: PathBuf,
        /// How far a state's mass may be from 1 [default: the config's tolerances.check, 1e-4]
        #[arg(long, value_name = "X", allow_negative_numbers = true)]
        tolerance: Option<f64>,
    },
    /// The heaviest paths; log_weight is ln of the path's own weight
    Best {
        file: PathBuf,
        /// How many
        #[arg(short, default_value_t = 1)]
        n: usize,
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
    },
    /// The weights in which two machines differ; ratio is b / a. Edits apply to A
    Diff {
        a: PathBuf,
        b: PathBuf,
        /// Instead KL(A ‖ B) in nats, between two deterministic machines' distributions over strings
        #[arg(long)]
        kl: bool,
    },
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self {
            Self::Score { file, text, total: true, .. } => score::total(batch, &file, &text),
            Self::Score { file, text, tokens, .. } => score::rows(
                batch,
                &file,
                &text,
                if tokens { lm::token_rows } else { lm::line_rows },
            ),
            Self::Next { file, context } => {
                batch.tabulate(&file, |model| lm::next(&model.machine, &context, control))
            }
            Self::Check { file, tolerance } => batch.tabulate(&file, |model| {
                let tolerance = tolerance.unwrap_or(batch.config.tolerances.check);
                let (table, has_fault) = lm::check(&model.machine, None, None, tolerance, control)?;
                Ok(Answer::Table(table, if has_fault { Exit::Found } else { Exit::Done }))
            }),
            Self::Best { file, n } => {
                batch.tabulate(&file, |model| lm::best(&model.machine, n, control))
            }
            Self::Sample { file, n, seed } => {
                let seed = seed.unwrap_or_else(|| {
                    let seed = fastrand::u32(..).into();
                    control.note(format!("--seed {seed} draws these again"));
                    seed
                });
                batch.tabulate(&file, |model| {
                    lm::sample(&Solution::new(&model.machine, control)?, n, seed, control)
                })
            }
            Self::Diff { a, b, kl } => {
                let b = batch.open_other(&b)?.machine;
                batch.tabulate(&a, |a| if kl { lm::kl } else { lm::diff }(&a.machine, &b, control))
            }
        }
    }
}
