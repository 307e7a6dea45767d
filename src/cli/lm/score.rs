//! Scoring a text as it is read.

use crate::algorithm::lm::Scorer;
use crate::base::{Control, Error, Result};
use crate::cli::Exit;
use crate::cli::batch::{Answer, Batch};
use crate::format::{self, Document};
use crate::report::lm::Tally;
use crate::report::{Form, Table};
use std::cell::OnceCell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

/// The bytes of text that are scored and printed at a time.
const STRETCH: usize = 1 << 16;

/// Makes the table of some lines, given the number of the first.
type Rows = fn(&Scorer, usize, &[String], &Control) -> Result<Table>;

/// The text to score. It is held in memory only where it is needed whole or more than once.
struct Text<'a> {
    path: &'a Path,
    batch: &'a Batch,
    held: OnceCell<Vec<String>>,
}

impl<'a> Text<'a> {
    fn new(batch: &'a Batch, model: &Path, path: &'a Path) -> Result<Self> {
        if model == "-" && path == "-" {
            return Err(Error::input(
                "the model and the text cannot both come from standard input: name a file",
            ));
        }
        Ok(Self { path, batch, held: OnceCell::new() })
    }

    fn whole(&self) -> Result<&[String]> {
        if let Some(lines) = self.held.get() {
            return Ok(lines);
        }
        let mut lines = Vec::new();
        format::for_each_line(self.path, &self.batch.control, |_, line| {
            lines.push(line.to_owned());
            Ok(Continue(()))
        })?;
        Ok(self.held.get_or_init(|| lines))
    }

    /// Visits stretches of lines, each with the number of its first and whether it is the last.
    fn for_each_stretch(
        &self,
        mut visit: impl FnMut(usize, &[String], bool) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (mut lines, mut first, mut bytes) = (Vec::new(), 1, 0);
        let mut flow = Continue(());
        format::for_each_line(self.path, &self.batch.control, |number, line| {
            lines.push(line.to_owned());
            bytes += line.len() + 1;
            if bytes >= STRETCH {
                flow = visit(first, &std::mem::take(&mut lines), false)?;
                (first, bytes) = (number + 1, 0);
            }
            Ok(flow)
        })?;
        if flow.is_continue() { visit(first, &lines, true).map(drop) } else { Ok(()) }
    }

    /// Whether other machines of an archive will read the text too.
    fn is_shared(&self, model: &Document) -> bool {
        model.entry.is_some() && self.batch.options.entry.is_none()
    }
}

pub(super) fn total(batch: &Batch, file: &Path, text: &Path) -> Result<Exit> {
    let (text, control) = (Text::new(batch, file, text)?, &batch.control);
    batch.tabulate(file, |model| {
        let (scorer, mut tally) = (Scorer::new(&model.machine, control)?, Tally::default());
        match text.is_shared(model) {
            true => tally.add(&scorer, text.whole()?, control)?,
            false => text
                .for_each_stretch(|_, lines, _| tally.add(&scorer, lines, control).map(Continue))?,
        }
        Ok(tally.table(control))
    })
}

pub(super) fn rows(batch: &Batch, file: &Path, text: &Path, rows: Rows) -> Result<Exit> {
    let (text, control, output) =
        (Text::new(batch, file, text)?, &batch.control, batch.output.output.as_deref());
    let form = batch.form()?;
    batch.tabulate(file, |model| {
        let scorer = Scorer::new(&model.machine, control)?;
        if batch.output.sort.is_some() || form == Form::Npy || text.is_shared(model) {
            return rows(&scorer, 1, text.whole()?, control).map(Answer::from);
        }
        batch.write_to(output, |out| {
            let (mut stretches, mut wanted) = (batch.stretches(out)?, batch.arrangement());
            text.for_each_stretch(|first, lines, is_last| {
                let table = wanted.apply(&rows(&scorer, first, lines, control)?, control)?;
                wanted.top = wanted.top.map(|top| top - table.len());
                let has_enough = wanted.top == Some(0);
                stretches.write(&table, is_last || has_enough, control)?;
                Ok(if has_enough { Break(()) } else { Continue(()) })
            })
        })?;
        Ok(Answer::Printed)
    })
}
