//! A text that a command reads with a machine, a stretch at a time.

use super::args::one_of;
use super::batch::{Answer, Batch};
use crate::base::{Control, Error, Result};
use crate::format::{self, Document};
use crate::machine::Units;
use crate::report::{Form, Table};
use std::cell::OnceCell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

/// The bytes of text that are read and printed at a time: enough to share among the cores.
const STRETCH: usize = 1 << 16;

#[derive(clap::Args)]
pub(super) struct Cutting {
    /// What a label stands for: how text is cut, and how labels are joined
    #[arg(long, default_value_t)]
    #[arg(value_parser = one_of::<Units>(Units::ALL.iter().copied().map(Units::name)))]
    pub units: Units,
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
pub(super) struct Stretch {
    /// The number of the first, from 1.
    first: usize,
    pub lines: Vec<String>,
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

    /// The table that `rows` makes of some lines, given the number of the first. Unless the whole
    /// is needed, each stretch is printed before the next is read, as far as `--top`.
    pub fn tabulate(
        &self,
        model: &Document,
        mut rows: impl FnMut(usize, &[String]) -> Result<Table>,
    ) -> Result<Answer> {
        let batch = self.batch;
        let mut wanted = batch.arrangement();
        if wanted.sort.is_some() || batch.form()? == Form::Npy || self.is_shared(model) {
            return rows(1, self.whole()?).map(Answer::from);
        }
        batch.write_to(batch.output.output.as_deref(), |out| {
            let mut writer = batch.stretches(out)?;
            self.for_each_stretch(|stretch| {
                let table = wanted.apply(&rows(stretch.first, &stretch.lines)?, &batch.control)?;
                wanted.top = wanted.top.map(|top| top - table.len());
                let has_enough = wanted.top == Some(0);
                writer.write(&table, stretch.is_last || has_enough, &batch.control)?;
                Ok(if has_enough { Break(()) } else { Continue(()) })
            })
        })?;
        Ok(Answer::Printed)
    }

    pub fn for_each_stretch(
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
    pub fn is_shared(&self, model: &Document) -> bool {
        model.entry.is_some() && self.batch.options.entry.is_none()
    }
}
