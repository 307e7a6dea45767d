//! Tables as text in six forms, and as NumPy arrays. Whatever the form, a user's text stays text.

mod escape;
mod form;
mod layout;
mod npy;
#[cfg(test)]
mod tests;

pub use form::Form;
pub(crate) use form::Texts;

use super::Table;
use crate::base::{Control, Result, Setting};
use layout::Layout;
use std::io::Write;

impl Table {
    /// Writes the whole table.
    pub fn write(&self, form: Form, out: &mut dyn Write, control: &Control) -> Result<()> {
        self.write_with(form, Texts::Disarmed, out, control)
    }

    /// The same, with a choice of how CSV and TSV hold text.
    pub(crate) fn write_with(
        &self,
        form: Form,
        texts: Texts,
        out: &mut dyn Write,
        control: &Control,
    ) -> Result<()> {
        match form {
            Form::Npy => npy::write(self, out, control),
            _ => Stretches::new(form, texts, out).write(self, true, control),
        }
    }
}

/// Writes tables of the same columns as one, in a text form, each as it comes.
pub(crate) struct Stretches<'a> {
    form: Form,
    texts: Texts,
    out: &'a mut dyn Write,
    rows_written: usize,
    /// The columns' widths so far. They only grow.
    widths: Vec<usize>,
    has_noted_apostrophe: bool,
}

impl<'a> Stretches<'a> {
    pub fn new(form: Form, texts: Texts, out: &'a mut dyn Write) -> Self {
        Self { form, texts, out, rows_written: 0, widths: Vec::new(), has_noted_apostrophe: false }
    }

    /// Writes the rows of `table`, after the heading if they are the first, and then the closing
    /// if `is_last`.
    pub fn write(&mut self, table: &Table, is_last: bool, control: &Control) -> Result<()> {
        if table.is_empty() && !is_last {
            return Ok(());
        }
        let layout = Layout::new(table, self.form, self.texts, &self.widths);
        let rows_before = self.rows_written;
        if rows_before == 0 {
            self.out.write_all(layout.header().as_bytes())?;
        }
        table.write_rows(self.out, control, |rows| {
            let mut text = String::new();
            for row in rows {
                layout.push_row(row, rows_before + row == 0, &mut text);
            }
            text.into_bytes()
        })?;
        if is_last {
            self.out.write_all(layout.footer().as_bytes())?;
        }
        if let Some(text) = layout.disarmed().filter(|_| !self.has_noted_apostrophe) {
            let note = format!(
                "text that a spreadsheet would run, such as `{text}`, has an apostrophe in front"
            );
            let advice = Setting::ExactText.which("leaves it out");
            control.note(crate::base::Note::from(note).advise(advice));
            self.has_noted_apostrophe = true;
        }
        self.rows_written += table.len();
        self.widths = layout.widths;
        Ok(self.out.flush()?)
    }
}
