//! Tables as text in six forms, and as NumPy arrays. Whatever the form, a user's text stays text.

use super::{Cell, Table};
use crate::base::text::{is_unsafe, printable, width};
use crate::base::{Control, Error, Result};
use rayon::prelude::*;
use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;
use std::str::FromStr;

/// A way to write a [`Table`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Aligned columns for a terminal, with ten significant digits.
    #[default]
    Table,
    /// Comma-separated values in full precision.
    Csv,
    /// Tab-separated values in full precision.
    Tsv,
    /// An array of row objects in full precision. `inf`, `-inf`, `nan` and numbers beyond the range
    /// of a double are strings.
    Json,
    /// A Markdown table.
    Markdown,
    /// A LaTeX `tabular`.
    Latex,
    /// A NumPy array of doubles: a matrix or tensor in its shape, any other table's numeric columns.
    Npy,
}

const FORMS: [(Form, &str, &str); 7] = [
    (Form::Table, "table", "txt"),
    (Form::Csv, "csv", "csv"),
    (Form::Tsv, "tsv", "tsv"),
    (Form::Json, "json", "json"),
    (Form::Markdown, "markdown", "md"),
    (Form::Latex, "latex", "tex"),
    (Form::Npy, "npy", "npy"),
];

/// Significant digits in the forms that people read.
const DIGITS: usize = 10;
/// Rows looked at to choose the width and alignment of columns.
const SAMPLE: usize = 10_000;

impl Form {
    /// The form that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_ascii_lowercase();
        FORMS.iter().find(|form| form.1 == extension || form.2 == extension).map(|form| form.0)
    }
}

impl FromStr for Form {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        FORMS.iter().find(|form| form.1 == name).map(|form| form.0).ok_or_else(|| {
            Error::input(format!(
                "`{name}` is not a table form: use {}",
                FORMS.map(|form| form.1).join(", ")
            ))
        })
    }
}

impl Table {
    /// Writes the whole table.
    pub fn write(&self, form: Form, out: &mut dyn Write, control: &Control) -> Result<()> {
        if form == Form::Npy {
            return self.write_npy(out, control);
        }
        Stretches::new(form, out).write(self, true, control)
    }

    /// Encodes batches of rows side by side and writes them in order.
    fn write_rows(
        &self,
        out: &mut dyn Write,
        control: &Control,
        encode: impl Fn(std::ops::Range<usize>) -> Vec<u8> + Sync,
    ) -> Result<()> {
        const BATCH: usize = 2048;
        for from in (0..self.len()).step_by(16 * BATCH) {
            control.report("writing", from as f64 / self.len() as f64)?;
            let starts = (from..self.len().min(from + 16 * BATCH)).into_par_iter().step_by(BATCH);
            let batches: Vec<Vec<u8>> =
                starts.map(|row| encode(row..self.len().min(row + BATCH))).collect();
            batches.iter().try_for_each(|batch| out.write_all(batch))?;
        }
        Ok(())
    }

    /// Whether the first rows of a column hold numbers.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        let first = (0..self.len().min(SAMPLE))
            .map(|row| self.cell(row, column))
            .find(|cell| *cell != Cell::Empty);
        first.is_some_and(|cell| cell.number().is_some())
    }

    fn write_npy(&self, out: &mut dyn Write, control: &Control) -> Result<()> {
        let (shape, columns) = match &self.tensor {
            Some((shape, column)) => (shape.clone(), vec![*column]),
            None => {
                let columns: Vec<usize> =
                    (0..self.columns().len()).filter(|&c| self.is_numeric(c)).collect();
                let names: Vec<&str> =
                    columns.iter().filter_map(|&column| self.columns().nth(column)).collect();
                control
                    .note(format!("the array has the numeric columns alone: {}", names.join(", ")));
                (vec![self.len(), columns.len()], columns)
            }
        };
        let shape: String = shape.iter().map(|size| format!("{size},")).collect();
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
        // The data must begin at a multiple of 64 bytes; the magic string, version and length take 10.
        let header = format!("{header:<0$}\n", (header.len() + 11).next_multiple_of(64) - 11);
        out.write_all(
            &[b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()]
                .concat(),
        )?;
        self.write_rows(out, control, |rows| {
            let mut bytes = Vec::with_capacity(rows.len() * columns.len() * 8);
            for (row, &column) in rows.flat_map(|row| columns.iter().map(move |column| (row, column))) {
                let number = self.cell(row, column).number().unwrap_or(f64::NAN.into());
                if number.to_normal().is_none() {
                    control.note("some numbers are beyond the range of a double: the array has 0 or inf for them");
                }
                bytes.extend(number.to_f64().to_le_bytes());
            }
            bytes
        })
    }
}

/// Writes tables of the same columns as one, in a text form, each as it comes.
pub(crate) struct Stretches<'a> {
    form: Form,
    out: &'a mut dyn Write,
    /// The rows so far, and the widths of their columns.
    rows: usize,
    widths: Vec<usize>,
}

impl<'a> Stretches<'a> {
    pub fn new(form: Form, out: &'a mut dyn Write) -> Self {
        Self { form, out, rows: 0, widths: Vec::new() }
    }

    /// Writes the rows of `table`, after the heading if they are the first, and the closing if `is_last`.
    pub fn write(&mut self, table: &Table, is_last: bool, control: &Control) -> Result<()> {
        if table.is_empty() && !is_last {
            return Ok(());
        }
        let (mut layout, before) = (Layout::of(table, self.form), self.rows);
        layout
            .widths
            .iter_mut()
            .zip(&self.widths)
            .for_each(|(width, &before)| *width = before.max(*width));
        if before == 0 {
            self.out.write_all(layout.header().as_bytes())?;
        }
        let row = |text, row| layout.row(row, before + row == 0, text);
        table.write_rows(self.out, control, |rows| rows.fold(String::new(), row).into_bytes())?;
        self.out.write_all(if is_last { layout.footer() } else { "" }.as_bytes())?;
        (self.rows, self.widths) = (before + table.len(), layout.widths);
        Ok(self.out.flush()?)
    }
}

struct Layout<'a> {
    table: &'a Table,
    form: Form,
    numeric: Vec<bool>,
    widths: Vec<usize>,
    keys: Vec<String>,
}

impl<'a> Layout<'a> {
    fn of(table: &'a Table, form: Form) -> Self {
        let widest = |(column, name)| {
            let cells = (0..table.len().min(SAMPLE))
                .map(|row| width(&encode(&table.cell(row, column), form)));
            cells.fold(width(&encode(&Cell::from(name), form)), usize::max)
        };
        let aligned = matches!(form, Form::Table | Form::Markdown);
        Self {
            table,
            form,
            numeric: (0..table.columns().len()).map(|column| table.is_numeric(column)).collect(),
            widths: table
                .columns()
                .enumerate()
                .map(|column| if aligned { widest(column) } else { 0 })
                .collect(),
            keys: table.columns().map(|name| format!("{}: ", json(name))).collect(),
        }
    }

    fn header(&self) -> String {
        let names = self
            .line(self.table.columns().map(|name| encode(&name.into(), self.form)), String::new());
        match self.form {
            Form::Json => "[".to_owned(),
            Form::Markdown => {
                let rule = |(&numeric, &cells): (&bool, &usize)| {
                    format!("{}{}", "-".repeat(cells.max(3) - 1), if numeric { ':' } else { '-' })
                };
                self.line(self.numeric.iter().zip(&self.widths).map(rule), names)
            }
            Form::Latex => {
                let columns: String =
                    self.numeric.iter().map(|&numeric| if numeric { 'r' } else { 'l' }).collect();
                format!("\\begin{{tabular}}{{{columns}}}\n\\hline\n{names}\\hline\n")
            }
            _ => names,
        }
    }

    fn footer(&self) -> &'static str {
        match self.form {
            Form::Json => "\n]\n",
            Form::Latex => "\\hline\n\\end{tabular}\n",
            _ => "",
        }
    }

    fn row(&self, row: usize, is_first: bool, mut text: String) -> String {
        if self.form == Form::Json {
            text.push_str(if is_first { "\n" } else { ",\n" });
        }
        self.line(
            (0..self.numeric.len()).map(|column| encode(&self.table.cell(row, column), self.form)),
            text,
        )
    }

    fn line(&self, cells: impl Iterator<Item = String>, mut text: String) -> String {
        let (open, between, close) = match self.form {
            Form::Csv => ("", ",", "\n"),
            Form::Tsv => ("", "\t", "\n"),
            Form::Json => ("  {", ", ", "}"),
            Form::Markdown => ("| ", " | ", " |\n"),
            Form::Latex => ("", " & ", " \\\\\n"),
            Form::Table | Form::Npy => ("", "  ", "\n"),
        };
        text.push_str(open);
        for (column, cell) in cells.enumerate() {
            text.push_str(if column == 0 { "" } else { between });
            text.push_str(if self.form == Form::Json { &self.keys[column] } else { "" });
            let gap = if self.widths[column] == 0 {
                0
            } else {
                self.widths[column].saturating_sub(width(&cell))
            };
            let (before, after) = if self.numeric[column] { (gap, 0) } else { (0, gap) };
            text.extend(std::iter::repeat_n(' ', before));
            text.push_str(&cell);
            text.extend(std::iter::repeat_n(' ', after));
        }
        if self.form == Form::Table {
            text.truncate(text.trim_end_matches(' ').len());
        }
        text + close
    }
}

fn encode(cell: &Cell, form: Form) -> String {
    match (form, cell) {
        (Form::Json, Cell::Text(text)) => json(text),
        (Form::Json, Cell::Empty) => "null".to_owned(),
        (Form::Json, Cell::Number(number)) => {
            match number.to_normal().and_then(serde_json::Number::from_f64) {
                Some(plain) => plain.to_string(),
                None => format!("\"{number}\""),
            }
        }
        (Form::Csv, Cell::Text(text)) => spreadsheet(text, &[',', '"', ';']),
        (Form::Tsv, Cell::Text(text)) => spreadsheet(text, &['"']),
        (Form::Json | Form::Csv | Form::Tsv, _) => cell.to_string(),
        (Form::Markdown, Cell::Text(text)) => markdown(text),
        (Form::Latex, Cell::Text(text)) => latex(text),
        (_, Cell::Text(text)) => printable(text).into_owned(),
        _ => cell.rounded(DIGITS),
    }
}

/// A JSON string in which even the controls that JSON allows raw are escaped.
fn json(text: &str) -> String {
    let quoted = serde_json::Value::from(text).to_string();
    if !quoted.contains(is_unsafe) {
        return quoted;
    }
    quoted.chars().fold(String::new(), |mut out, c| {
        let _ = if is_unsafe(c) { write!(out, "\\u{:04x}", c as u32) } else { out.write_char(c) };
        out
    })
}

/// A field that a spreadsheet shows as text: a leading apostrophe disarms what would be a formula.
fn spreadsheet(text: &str, quoted_for: &[char]) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let text = format!("{guard}{}", printable(text));
    if text.contains(quoted_for) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

fn markdown(text: &str) -> String {
    printable(text).chars().fold(String::new(), |mut out, c| {
        if "\\`*_[]<>|&~$!".contains(c) {
            out.push('\\');
        }
        out.push(c);
        out
    })
}

fn latex(text: &str) -> String {
    printable(text).chars().fold(String::new(), |mut out, c| {
        let _ = match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => write!(out, "\\{c}"),
            // After the `\\` that ends a row, a bare `[` or `*` would be read as its argument.
            '[' | ']' | '*' => write!(out, "{{{c}}}"),
            '\\' => out.write_str("\\textbackslash{}"),
            '~' => out.write_str("\\textasciitilde{}"),
            '^' => out.write_str("\\textasciicircum{}"),
            '<' => out.write_str("\\textless{}"),
            '>' => out.write_str("\\textgreater{}"),
            '|' => out.write_str("\\textbar{}"),
            _ => out.write_char(c),
        };
        out
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_print_as_one_table_would() {
        let control = Control::default();
        let part = |rows: std::ops::Range<usize>| {
            Table::from_rows(&["n"], rows.map(|n| vec![n.into()]).collect())
        };
        for form in [Form::Table, Form::Csv, Form::Tsv, Form::Json, Form::Markdown, Form::Latex] {
            for cuts in [[0, 0, 3, 6], [0, 2, 6, 6], [0, 2, 5, 6], [0; 4]] {
                let (mut got, mut want) = (Vec::new(), Vec::new());
                let mut stretches = Stretches::new(form, &mut got);
                (0..3).for_each(|i| {
                    stretches.write(&part(cuts[i]..cuts[i + 1]), i == 2, &control).unwrap()
                });
                part(0..cuts[3]).write(form, &mut want, &control).unwrap();
                assert_eq!(String::from_utf8(got), String::from_utf8(want));
            }
        }
    }
    use crate::base::Wide;

    fn written(text: &str, number: Wide, form: Form) -> String {
        let mut out = Vec::new();
        let table = Table::record(vec![("name", text.into()), ("value", number.into())]);
        table.write(form, &mut out, &Control::default()).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn labels_stay_text() {
        let minus = Wide::from(-0.5);
        assert_eq!(written("=1+1", minus, Form::Csv), "name,value\n'=1+1,-0.5\n");
        assert_eq!(written("a,\"b\"", minus, Form::Csv), "name,value\n\"a,\"\"b\"\"\",-0.5\n");
        assert_eq!(written("@0@\t", minus, Form::Tsv), "name\tvalue\n'@0@\\x09\t-0.5\n");
        assert!(written("<s>|*", minus, Form::Markdown).contains(r"| \<s\>\|\* |"));
        assert!(
            written(r"[\x_%", minus, Form::Latex).contains(r"{[}\textbackslash{}x\_\% & -0.5 \\")
        );
        for (form, ..) in &FORMS[..6] {
            assert!(!written("\x1b[2J\u{9b}", minus, *form).contains(['\x1b', '\u{9b}']));
        }
    }

    #[test]
    fn json_parses_and_keeps_what_a_double_cannot() {
        let value = |number| {
            serde_json::from_str::<serde_json::Value>(&written("\u{9b}", number, Form::Json))
                .unwrap()
        };
        assert_eq!(
            value(Wide::from(0.25))[0],
            serde_json::json!({"name": "\u{9b}", "value": 0.25})
        );
        assert_eq!(value(-Wide::INFINITY)[0]["value"], "-inf");
        assert_eq!(value(Wide::from_log10(-900.0))[0]["value"], "1e-900");
    }

    #[test]
    fn npy_has_an_aligned_header_and_the_tensor_shape() {
        let mut out = Vec::new();
        let table = Table::new(6).column("v", |i| i as f64).tensor(vec![2, 3]);
        table.write(Form::Npy, &mut out, &Control::default()).unwrap();
        let (header, data) = out.split_at(out.len() - 48);
        assert_eq!((header.len() % 64, header.last()), (0, Some(&b'\n')));
        assert!(String::from_utf8_lossy(header).contains("'shape': (2,3,)"));
        assert_eq!(data[40..], 5f64.to_le_bytes());
    }
}
