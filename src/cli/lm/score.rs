//! Scoring a text as it is read.

use crate::algorithm::lm::{self, ScoreOptions, Scorer};
use crate::base::{Control, Error, Result};
use crate::cli::Exit;
use crate::cli::args::one_of;
use crate::cli::batch::{Answer, Batch};
use crate::format::{self, Document};
use crate::machine::Units;
use crate::report::lm::{Tally, line_rows, token_rows};
use crate::report::{Form, Table};
use std::cell::OnceCell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};

/// The bytes of text that are scored and printed at a time: enough to share among the cores.
const STRETCH: usize = 1 << 16;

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

#[derive(clap::Args)]
pub(in crate::cli) struct Cutting {
    /// What the text is cut into
    #[arg(long, default_value_t)]
    #[arg(value_parser = one_of::<Units>(Units::ALL.iter().copied().map(Units::name)))]
    pub units: Units,
}

impl Score {
    pub fn run(&self, batch: &Batch) -> Result<Exit> {
        let text = Text::new(batch, &self.file, &self.text)?;
        let options =
            ScoreOptions { begin: !self.no_begin, end: !self.no_end, units: self.cutting.units };
        let form = batch.form()?;
        batch.tabulate(&self.file, |model| {
            let scorer = Scorer::with_options(&model.machine, &options, &batch.control)?;
            if self.total {
                return total(&scorer, &text, model).map(Answer::from);
            }
            if batch.arrangement().sort.is_some() || form == Form::Npy || text.is_shared(model) {
                let lines = text.whole()?;
                lm::note_blank_lines(lm::blank_lines(lines), &batch.control);
                return self.rows(&scorer, 1, lines, &batch.control).map(Answer::from);
            }
            self.stream(&scorer, &text, batch).map(|()| Answer::Printed)
        })
    }

    /// The table of some lines, given the number of the first.
    fn rows(
        &self,
        scorer: &Scorer,
        first: usize,
        lines: &[String],
        control: &Control,
    ) -> Result<Table> {
        let rows = if self.tokens { token_rows } else { line_rows };
        rows(scorer, first, lines, control)
    }

    /// Prints the rows of each stretch before it reads the next, and stops at `--top`.
    fn stream(&self, scorer: &Scorer, text: &Text, batch: &Batch) -> Result<()> {
        let control = &batch.control;
        let mut blanks = 0;
        batch.write_to(batch.output.output.as_deref(), |out| {
            let mut writer = batch.stretches(out)?;
            let mut wanted = batch.arrangement();
            text.for_each_stretch(|stretch| {
                blanks += lm::blank_lines(&stretch.lines);
                let table = self.rows(scorer, stretch.first, &stretch.lines, control)?;
                let table = wanted.apply(&table, control)?;
                wanted.top = wanted.top.map(|top| top - table.len());
                let has_enough = wanted.top == Some(0);
                writer.write(&table, stretch.is_last || has_enough, control)?;
                Ok(if has_enough { Break(()) } else { Continue(()) })
            })
        })?;
        lm::note_blank_lines(blanks, control);
        Ok(())
    }
}

fn total(scorer: &Scorer, text: &Text, model: &Document) -> Result<Table> {
    let control = &text.batch.control;
    let mut tally = Tally::default();
    if text.is_shared(model) {
        tally.add(scorer, text.whole()?, control)?;
    } else {
        text.for_each_stretch(|stretch| tally.add(scorer, &stretch.lines, control).map(Continue))?;
    }
    Ok(tally.table(control))
}

/// Every line of a text.
pub(super) fn read_lines(path: &Path, control: &Control) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    format::for_each_line(path, control, |_, line| {
        lines.push(line.to_owned());
        Ok(Continue(()))
    })?;
    Ok(lines)
}

/// A text to read with a model. It is held in memory only where it is needed whole, or twice.
pub(super) struct Text<'a> {
    path: &'a Path,
    batch: &'a Batch,
    held: OnceCell<Vec<String>>,
}

/// Consecutive lines of a text.
struct Stretch {
    /// The number of the first, from 1.
    first: usize,
    lines: Vec<String>,
    is_last: bool,
}

impl<'a> Text<'a> {
    pub fn new(batch: &'a Batch, model: &Path, path: &'a Path) -> Result<Self> {
        if model == "-" && path == "-" {
            return Err(Error::input(
                "the model and the text cannot both come from standard input: name a file",
            ));
        }
        Ok(Self { path, batch, held: OnceCell::new() })
    }

    pub fn whole(&self) -> Result<&[String]> {
        if let Some(lines) = self.held.get() {
            return Ok(lines);
        }
        let lines = read_lines(self.path, &self.batch.control)?;
        Ok(self.held.get_or_init(|| lines))
    }

    fn for_each_stretch(
        &self,
        mut visit: impl FnMut(&Stretch) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut stretch = Stretch { first: 1, lines: Vec::new(), is_last: false };
        let mut bytes = 0;
        let mut flow = Continue(());
        format::for_each_line(self.path, &self.batch.control, |number, line| {
            stretch.lines.push(line.to_owned());
            bytes += line.len() + 1;
            if bytes >= STRETCH {
                flow = visit(&stretch)?;
                stretch.first = number + 1;
                stretch.lines.clear();
                bytes = 0;
            }
            Ok(flow)
        })?;
        if flow.is_break() {
            return Ok(());
        }
        visit(&Stretch { is_last: true, ..stretch }).map(drop)
    }

    /// Whether other machines of an archive will read the text too.
    fn is_shared(&self, model: &Document) -> bool {
        model.entry.is_some() && self.batch.options.entry.is_none()
    }
}
