//! The lines of a table in one of the text forms.

use super::escape;
use super::form::{Form, Texts};
use crate::base::text::{printable, width};
use crate::report::table::SAMPLED_ROWS;
use crate::report::{Cell, Table};
use std::sync::OnceLock;

/// Significant digits in the forms that people read: the solvers give twelve.
const DIGITS: usize = 10;

/// Markdown wants at least three characters in the rule under a heading.
const SHORTEST_RULE: usize = 3;

/// What stands before, between and after the cells of a line.
struct Punctuation {
    open: &'static str,
    between: &'static str,
    close: &'static str,
}

impl Punctuation {
    fn of(form: Form) -> Self {
        match form {
            Form::Csv => Self { open: "", between: ",", close: "\n" },
            Form::Tsv => Self { open: "", between: "\t", close: "\n" },
            Form::Json => Self { open: "  {", between: ", ", close: "}" },
            Form::Markdown => Self { open: "| ", between: " | ", close: " |\n" },
            Form::Latex => Self { open: "", between: " & ", close: " \\\\\n" },
            Form::Table | Form::Npy => Self { open: "", between: "  ", close: "\n" },
        }
    }
}

pub(super) struct Layout<'a> {
    table: &'a Table,
    form: Form,
    texts: Texts,
    /// By column, whether it is set flush right.
    numeric: Vec<bool>,
    /// By column, the width that cells are padded to; 0 in a form that does not align them.
    pub widths: Vec<usize>,
    /// By column, what stands before each value in JSON.
    keys: Vec<String>,
    /// One of the texts that got an apostrophe.
    disarmed: OnceLock<String>,
}

impl<'a> Layout<'a> {
    /// No column comes out narrower than in `least_widths`.
    pub fn new(table: &'a Table, form: Form, texts: Texts, least_widths: &[usize]) -> Self {
        let count = table.columns().len();
        let mut layout = Self {
            table,
            form,
            texts,
            numeric: (0..count).map(|column| table.is_numeric(column)).collect(),
            widths: vec![0; count],
            keys: table.columns().map(|name| format!("{}: ", escape::json(name))).collect(),
            disarmed: OnceLock::new(),
        };
        if matches!(form, Form::Table | Form::Markdown) {
            for (column, name) in table.columns().enumerate() {
                let cells = (0..table.len().min(SAMPLED_ROWS)).map(|row| table.cell(row, column));
                let widths = cells.chain([name.into()]).map(|cell| width(&layout.encode(&cell)));
                let least = least_widths.get(column).copied().unwrap_or(0);
                layout.widths[column] = widths.fold(least, usize::max);
            }
        }
        layout
    }

    /// A text that has been written with an apostrophe, if any has.
    pub fn disarmed(&self) -> Option<&str> {
        self.disarmed.get().map(String::as_str)
    }

    pub fn header(&self) -> String {
        if self.form == Form::Json {
            return "[".to_owned();
        }
        let mut text = String::new();
        if self.form == Form::Latex {
            let sides = self.numeric.iter().map(|&numeric| if numeric { 'r' } else { 'l' });
            text = format!("\\begin{{tabular}}{{{}}}\n\\hline\n", sides.collect::<String>());
        }
        self.push_line(self.table.columns().map(|name| self.encode(&name.into())), &mut text);
        match self.form {
            Form::Latex => text.push_str("\\hline\n"),
            Form::Markdown => {
                self.push_line((0..self.widths.len()).map(|column| self.rule(column)), &mut text)
            }
            _ => {}
        }
        text
    }

    /// The rule under a Markdown heading, which also says how the column is aligned.
    fn rule(&self, column: usize) -> String {
        let dashes = "-".repeat(self.widths[column].max(SHORTEST_RULE) - 1);
        dashes + if self.numeric[column] { ":" } else { "-" }
    }

    pub fn footer(&self) -> &'static str {
        match self.form {
            Form::Json => "\n]\n",
            Form::Latex => "\\hline\n\\end{tabular}\n",
            _ => "",
        }
    }

    pub fn push_row(&self, row: usize, is_first: bool, text: &mut String) {
        if self.form == Form::Json {
            text.push_str(if is_first { "\n" } else { ",\n" });
        }
        let cells = (0..self.numeric.len()).map(|column| self.table.cell(row, column));
        self.push_line(cells.map(|cell| self.encode(&cell)), text);
    }

    fn push_line(&self, cells: impl Iterator<Item = String>, text: &mut String) {
        let punctuation = Punctuation::of(self.form);
        text.push_str(punctuation.open);
        for (column, cell) in cells.enumerate() {
            if column > 0 {
                text.push_str(punctuation.between);
            }
            if self.form == Form::Json {
                text.push_str(&self.keys[column]);
            }
            let gap = match self.widths[column] {
                0 => 0,
                wanted => wanted.saturating_sub(width(&cell)),
            };
            let padding = std::iter::repeat_n(' ', gap);
            if self.numeric[column] {
                text.extend(padding);
                text.push_str(&cell);
            } else {
                text.push_str(&cell);
                text.extend(padding);
            }
        }
        if self.form == Form::Table {
            text.truncate(text.trim_end_matches(' ').len());
        }
        text.push_str(punctuation.close);
    }

    fn encode(&self, cell: &Cell) -> String {
        match (self.form, cell) {
            (Form::Json, Cell::Text(text)) => escape::json(text),
            (Form::Json, Cell::Empty) => "null".to_owned(),
            (Form::Json, Cell::Number(number)) => {
                match number.to_normal().and_then(serde_json::Number::from_f64) {
                    Some(double) => double.to_string(),
                    None => format!("\"{number}\""),
                }
            }
            // Where the decimal mark is a comma, spreadsheets split at semicolons.
            (Form::Csv, Cell::Text(text)) => self.field(text, &[',', ';']),
            (Form::Tsv, Cell::Text(text)) => self.field(text, &['\t']),
            (Form::Json | Form::Csv | Form::Tsv, _) => cell.to_string(),
            (Form::Markdown, Cell::Text(text)) => escape::markdown(text),
            (Form::Latex, Cell::Text(text)) => escape::latex(text),
            (_, Cell::Text(text)) => printable(text).into_owned(),
            _ => cell.rounded(DIGITS),
        }
    }

    fn field(&self, text: &str, separators: &[char]) -> String {
        match self.texts {
            Texts::Exact => escape::field(text, separators),
            Texts::Disarmed if escape::is_formula(text) => {
                self.disarmed.get_or_init(|| text.to_owned());
                escape::field(&format!("'{}", printable(text)), separators)
            }
            Texts::Disarmed | Texts::Printable => escape::field(&printable(text), separators),
        }
    }
}
