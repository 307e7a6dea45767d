//! Scoring a text as it is read.

use crate::algorithm::lm::Scorer;
use crate::cli::Exit;
use crate::cli::batch::Batch;
use crate::control::Control;
use crate::error::{Error, ErrorKind, Result};
use crate::format::{self, Document};
use crate::report::lm::Tally;
use crate::report::{Arrangement, Form, Table};
use std::cell::OnceCell;
use std::io::Write;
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
            return Err(Error::input("the model and the text cannot both come from standard input: name a file"));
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
            Ok(())
        })?;
        Ok(self.held.get_or_init(|| lines))
    }

    /// Visits stretches of lines, each with the number of its first and whether it is the last.
    fn for_each_stretch(&self, mut visit: impl FnMut(usize, &[String], bool) -> Result<()>) -> Result<()> {
        let (mut lines, mut first, mut bytes) = (Vec::new(), 1, 0);
        format::for_each_line(self.path, &self.batch.control, |number, line| {
            lines.push(line.to_owned());
            bytes += line.len() + 1;
            if bytes >= STRETCH {
                visit(first, &std::mem::take(&mut lines), false)?;
                (first, bytes) = (number + 1, 0);
            }
            Ok(())
        })?;
        visit(first, &lines, true)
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
            false => text.for_each_stretch(|_, lines, _| tally.add(&scorer, lines, control))?,
        }
        Ok(tally.table(control))
    })
}

pub(super) fn rows(batch: &Batch, file: &Path, text: &Path, rows: Rows) -> Result<Exit> {
    let (text, control, output) = (Text::new(batch, file, text)?, &batch.control, batch.output.output.as_deref());
    let form = batch.output.form.or(output.and_then(Form::of_path)).unwrap_or_default();
    batch.tabulate(file, |model| {
        let scorer = Scorer::new(&model.machine, control)?;
        if batch.output.sort.is_some() || form == Form::Npy || text.is_shared(model) {
            return rows(&scorer, 1, text.whole()?, control);
        }
        batch.write_to(output, |out| {
            let mut printer = Printer { out, form, left: batch.arrangement(), has_rows: false, control };
            printer.stream(&text, |first, lines| rows(&scorer, first, lines, control))
        })?;
        Err(nothing_more())
    })
}

/// Ends the work with no message and no fault, as a reader that has seen enough does.
fn nothing_more() -> Error {
    Error::new(ErrorKind::ClosedPipe, "all that was asked for is printed")
}

/// Writes tables of the same columns as one.
struct Printer<'a> {
    out: &'a mut dyn Write,
    form: Form,
    /// The filter, and how many rows are still wanted.
    left: Arrangement,
    has_rows: bool,
    control: &'a Control,
}

impl Printer<'_> {
    fn stream(&mut self, text: &Text, rows: impl Fn(usize, &[String]) -> Result<Table>) -> Result<()> {
        let mut is_closed = false;
        let read = text.for_each_stretch(|first, lines, is_last| {
            let table = self.left.apply(&rows(first, lines)?, self.control)?;
            let is_last = is_last || self.left.top == Some(table.len());
            self.print(&table, is_last)?;
            is_closed = is_last;
            if is_last { Err(nothing_more()) } else { Ok(()) }
        });
        if is_closed { Ok(()) } else { read }
    }

    /// Writes a table, without its heading unless it is the first and without its closing unless it is the last.
    fn print(&mut self, table: &Table, is_last: bool) -> Result<()> {
        let (table, mut text) = (table.head(self.left.top.unwrap_or(usize::MAX)), Vec::new());
        if table.is_empty() && !is_last {
            return Ok(());
        }
        table.write(self.form, &mut text, self.control)?;
        let (heading, closing) = match self.form {
            Form::Json => (1, 1),
            Form::Markdown => (2, 0),
            Form::Latex => (4, 2),
            _ => (1, 0),
        };
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        let body = &lines[if self.has_rows { heading } else { 0 }..lines.len() - if is_last { 0 } else { closing }];
        let mut text = body.concat();
        if self.form == Form::Json {
            // A row's line ends only once it is known whether a comma follows.
            text.truncate(text.len() - usize::from(!is_last));
            if self.has_rows {
                self.out.write_all(if table.is_empty() { b"\n" } else { b",\n" })?;
            }
        }
        self.has_rows = true;
        self.left.top = self.left.top.map(|top| top - table.len());
        self.out.write_all(&text)?;
        Ok(self.out.flush()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_print_as_one_table_would() {
        let control = Control::default();
        let part =
            |rows: &std::ops::Range<usize>| Table::from_rows(&["n"], rows.clone().map(|n| vec![n.into()]).collect());
        for form in [Form::Table, Form::Csv, Form::Tsv, Form::Json, Form::Markdown, Form::Latex] {
            for (parts, top) in
                [([0..0, 0..3, 3..6], 9), ([0..2, 2..6, 6..6], 9), ([0..2, 2..5, 5..6], 4), ([0..0, 0..0, 0..0], 9)]
            {
                let (mut got, mut want, left) =
                    (Vec::new(), Vec::new(), Arrangement { top: Some(top), ..Default::default() });
                let mut printer = Printer { out: &mut got, form, left, has_rows: false, control: &control };
                (0..3).for_each(|i| printer.print(&part(&parts[i]), i == 2).unwrap());
                part(&(0..parts[2].end.min(top))).write(form, &mut want, &control).unwrap();
                assert_eq!(String::from_utf8(got), String::from_utf8(want));
            }
        }
    }
}
