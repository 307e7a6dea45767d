//! Scoring a text as it is read.

use crate::algorithm::lm::{self, ScoreOptions, Scorer};
use crate::base::{Control, Result};
use crate::cli::Exit;
use crate::cli::batch::{Answer, Batch};
pub(super) use crate::cli::text::read_lines;
use crate::cli::text::{Cutting, Text};
use crate::format::Document;
use crate::report::Table;
use crate::report::lm::{Tally, line_rows, token_rows};
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(in crate::cli) struct Score {
    file: PathBuf,
    /// One sentence on each line
    #[arg(default_value = "-")]
    text: PathBuf,
    /// A row for each token, with the n-gram or arc used and the backoff weights paid
    #[arg(long, conflicts_with = "total")]
    tokens: bool,
    /// One row for the whole text
    #[arg(long)]
    total: bool,
    /// Read each line with an empty history, not after <s>
    #[arg(long)]
    no_begin: bool,
    /// Do not score </s> after each line
    #[arg(long)]
    no_end: bool,
    #[command(flatten)]
    cutting: Cutting,
}

impl Score {
    pub fn run(&self, batch: &Batch) -> Result<Exit> {
        let text = Text::new(batch, &self.file, &self.text)?;
        let options =
            ScoreOptions { begin: !self.no_begin, end: !self.no_end, units: self.cutting.units };
        batch.tabulate(&self.file, |model| {
            let scorer = Scorer::with_options(&model.machine, &options, &batch.control)?;
            if self.total {
                return total(&scorer, &text, model, &batch.control).map(Answer::from);
            }
            let rows = if self.tokens { token_rows } else { line_rows };
            let mut blanks = 0;
            let answer = text.tabulate(model, |first, lines| {
                blanks += lm::blank_lines(lines);
                rows(&scorer, first, lines, &batch.control)
            })?;
            lm::note_blank_lines(blanks, &batch.control);
            Ok(answer)
        })
    }
}

fn total(scorer: &Scorer, text: &Text, model: &Document, control: &Control) -> Result<Table> {
    let mut tally = Tally::default();
    if text.is_shared(model) {
        tally.add(scorer, text.whole()?, control)?;
    } else {
        text.for_each_stretch(|stretch| tally.add(scorer, &stretch.lines, control).map(Continue))?;
    }
    Ok(tally.table(control))
}
