//! The commands on language models.

pub(super) mod adapt;
mod score;

use super::Exit;
use super::batch::{Answer, Batch};
use super::text::{Cutting, Text};
use crate::algorithm::Solution;
use crate::algorithm::lm::{ScoreOptions, Scorer};
use crate::base::Result;
use crate::report::{Arrangement, Table, lm};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The weight and perplexity of each line of a text, of each token, or of the whole
    Score(score::Score),
    /// The distribution of the next symbol after a history
    Next {
        file: PathBuf,
        /// The words before it. In a backoff model they open a sentence only after <s>, or if there
        /// are none
        #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
        context: Option<String>,
        #[command(flatten)]
        cutting: Cutting,
    },
    /// Leaks, divergence, useless states and other faults, the worst first
    Check {
        file: PathBuf,
        /// How far a state's mass may be from 1 [default: the config's tolerances.check, 1e-4]
        #[arg(long, value_name = "X", allow_negative_numbers = true)]
        tolerance: Option<f64>,
        /// A row for each kind of finding, not for each finding
        #[arg(long)]
        kinds: bool,
    },
    /// The weights in which two machines differ; ratio is b / a. Edits apply to A
    Diff {
        a: PathBuf,
        b: PathBuf,
        /// Instead KL(A ‖ B) in nats, between two deterministic machines' distributions over
        /// strings
        #[arg(long)]
        kl: bool,
        /// With --kl: its derivative in each weight of A
        #[arg(long, requires = "kl")]
        grad: bool,
    },
}

impl Command {
    pub fn run(self, batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self {
            Self::Score(score) => score.run(batch),
            Self::Next { file, context, cutting } => {
                let context = context.unwrap_or_default();
                let options = ScoreOptions { units: cutting.units, ..ScoreOptions::default() };
                batch.tabulate(&file, |model| {
                    let scorer = Scorer::with_options(&model.machine, &options, control)?;
                    lm::next_rows(&scorer, &context, control)
                })
            }
            Self::Check { file, tolerance, kinds } => {
                check(batch, &file, tolerance.unwrap_or(batch.config.tolerances.check), kinds)
            }
            Self::Diff { a, b, kl, grad } => {
                let compare = match (kl, grad) {
                    (true, true) => lm::kl_gradient,
                    (true, false) => lm::kl,
                    (false, _) => lm::diff,
                };
                let b = batch.open_other_to_read(&b)?.machine;
                batch.tabulate(&a, |a| compare(&a.machine, &b, control))
            }
        }
    }
}

fn check(batch: &Batch, file: &Path, tolerance: f64, by_kind: bool) -> Result<Exit> {
    batch.tabulate(file, |model| {
        let review = lm::Review::new(&model.machine, None, None, tolerance, &batch.control)?;
        // A verdict on each of an archive's machines would bury the table.
        if model.entry.is_none() || batch.options.entry.is_some() {
            batch.control.note(review.verdict());
        }
        let table = if by_kind { review.kinds() } else { review.findings() };
        Ok(Answer::Table(table, if review.has_fault() { Exit::Found } else { Exit::Done }))
    })
}

/// `grad --text`: unless the user sorts it, the greatest disagreement comes first.
pub(super) fn text_gradient(batch: &Batch, file: &Path, text: &Path) -> Result<Exit> {
    let control = &batch.control;
    let text = Text::new(batch, file, text)?;
    let lines = text.whole()?;
    batch.tabulate(file, |model| -> Result<Table> {
        let table = lm::text_gradient(&Solution::new(&model.machine, control)?, lines, control)?;
        match batch.arrangement() {
            Arrangement { sort: Some(_), .. } => Ok(table),
            wanted => {
                let sort = Some(lm::BY_DISAGREEMENT.to_owned());
                Arrangement { sort, ..wanted }.apply(&table, control)
            }
        }
    })
}
