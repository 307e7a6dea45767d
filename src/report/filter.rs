//! Tests on rows, as typed after `/`, in a filter or with `--filter`.

use super::{Cell, Table};
use crate::base::{Control, Result, Wide};
use std::cmp::Ordering::{self, Equal, Greater, Less};

/// Each operator and the outcomes that pass it. The longer come first, as they hold the shorter.
const OPERATORS: [(&str, &[Ordering]); 7] = [
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("!=", &[Less, Greater]),
    ("==", &[Equal]),
    ("<", &[Less]),
    (">", &[Greater]),
    ("=", &[Equal]),
];

/// `COLUMN<X`, `<=`, `=`, `!=`, `>=` or `>` compares a number, and `=` or `!=` also a whole text.
/// Anything else is text to find in a row's text cells: in any case if it has no capital, at a
/// cell's start after `^`, and at its end before `$`.
pub(crate) enum Filter {
    Compare { column: usize, passes: &'static [Ordering], bound: Wide },
    Equals { column: usize, text: String, wanted: bool },
    Text { columns: Vec<usize>, text: String, any_case: bool, at_start: bool, at_end: bool },
}

/// A query that has the shape of a test, whether or not it is one on this table.
struct Test<'a> {
    name: &'a str,
    passes: &'static [Ordering],
    value: &'a str,
}

impl<'a> Test<'a> {
    fn parse(query: &'a str) -> Option<Self> {
        let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "_|-".contains(c));
        OPERATORS.into_iter().find_map(|(operator, passes)| {
            let (name, value) = query.split_once(operator)?;
            let test = Self { name: name.trim(), passes, value: value.trim() };
            (!test.name.is_empty() && is_name(test.name)).then_some(test)
        })
    }

    /// Whether it asks only for equality or its opposite, which makes sense of text too.
    fn is_of_equality(&self) -> bool {
        self.passes.contains(&Less) == self.passes.contains(&Greater)
    }

    fn on(&self, table: &Table) -> Option<Filter> {
        let column = table.find_column(self.name).ok()?;
        if self.is_of_equality() && !table.is_numeric(column) {
            let wanted = self.passes.contains(&Equal);
            return Some(Filter::Equals { column, text: self.value.to_owned(), wanted });
        }
        Some(Filter::Compare { column, passes: self.passes, bound: self.value.parse().ok()? })
    }
}

impl Filter {
    pub fn new(table: &Table, query: &str) -> Self {
        if let Some(filter) = Test::parse(query).and_then(|test| test.on(table)) {
            return filter;
        }
        let after_anchor = query.strip_prefix('^');
        let text = after_anchor.unwrap_or(query);
        let before_anchor = text.strip_suffix('$');
        let text = before_anchor.unwrap_or(text);
        Self::Text {
            columns: (0..table.columns().len()).filter(|&at| !table.is_numeric(at)).collect(),
            text: text.to_owned(),
            any_case: !text.contains(char::is_uppercase),
            at_start: after_anchor.is_some(),
            at_end: before_anchor.is_some(),
        }
    }

    /// Why a query that looks like a test is none on this table. It is then searched for as text,
    /// since a label may look the same, and most likely finds nothing.
    pub fn doubt(table: &Table, query: &str) -> Option<String> {
        let test = Test::parse(query)?;
        let is_number = test.value.parse::<Wide>().is_ok();
        // In `the <s>` the bracket belongs to a word.
        if !is_number && (test.value.is_empty() || test.value.contains('>')) {
            return None;
        }
        let fault = match table.find_column(test.name) {
            Err(error) => error.cause().to_owned(),
            Ok(_) if test.on(table).is_none() => format!("`{}` is not a number", test.value),
            Ok(column) if test.is_of_equality() || table.is_numeric(column) => return None,
            Ok(_) if table.is_empty() => return None,
            Ok(_) => return Some(format!("the column `{}` holds no numbers", test.name)),
        };
        Some(format!("`{query}` was searched for as text, because {fault}"))
    }

    pub fn passes(&self, table: &Table, row: usize) -> bool {
        match self {
            Self::Compare { column, passes, bound } => {
                let number = table.cell(row, *column).number();
                let order = number.and_then(|number| number.partial_cmp(bound));
                order.is_some_and(|order| passes.contains(&order))
            }
            Self::Equals { column, text, wanted } => {
                (table.cell(row, *column).to_string() == *text) == *wanted
            }
            Self::Text { columns, text, any_case, at_start, at_end } => {
                columns.iter().any(|&column| {
                    let Cell::Text(mut cell) = table.cell(row, column) else { return false };
                    if *any_case && cell.contains(char::is_uppercase) {
                        cell = cell.to_lowercase();
                    }
                    match (at_start, at_end) {
                        (true, true) => cell == *text,
                        (true, false) => cell.starts_with(text),
                        (false, true) => cell.ends_with(text),
                        (false, false) => cell.contains(text),
                    }
                })
            }
        }
    }
}

/// Which rows of a table to show, and in what order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Arrangement {
    pub filter: Option<String>,
    /// The column to sort by, largest first unless `ascending`. As `|COLUMN|` it ignores signs.
    pub sort: Option<String>,
    pub ascending: bool,
    pub top: Option<usize>,
}

impl Arrangement {
    pub fn apply(&self, table: &Table, control: &Control) -> Result<Table> {
        let mut table = table.clone();
        if let Some(query) = &self.filter {
            let filter = Filter::new(&table, query);
            let rows = table.matching(|row| filter.passes(&table, row), control)?;
            if let Some(doubt) = Filter::doubt(&table, query).filter(|_| rows.is_empty()) {
                control.note(doubt);
            }
            table = table.select(rows);
        }
        if let Some(column) = &self.sort {
            let unsigned = column.strip_prefix('|').and_then(|name| name.strip_suffix('|'));
            let column = table.find_column(unsigned.unwrap_or(column))?;
            let key = |row| match table.cell(row, column) {
                Cell::Number(number) if unsigned.is_some() => Cell::Number(number.abs()),
                cell => cell,
            };
            table = table.sorted_by(key, self.ascending, self.top, control)?;
        }
        Ok(table.head(self.top.unwrap_or(usize::MAX)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rows that pass, and the notes left.
    fn filtered(query: &str) -> (Vec<usize>, String) {
        let names = ["ngram <s> The", "ngram of the", "backoff the lord", "arc 0 n=1 1"];
        let counts = [0.5, 2.0, -3.0, 0.0];
        let table = Table::new(4)
            .column("param", move |row| names[row])
            .column("count", move |row| counts[row]);
        let control = Control::default();
        let arrangement = Arrangement { filter: Some(query.to_owned()), ..Arrangement::default() };
        let kept = arrangement.apply(&table, &control).unwrap();
        ((0..kept.len()).map(|row| kept.original(row)).collect(), control.take_notes().concat())
    }

    #[test]
    fn text_and_numbers_filter() {
        let cases: [(&str, &[usize]); 12] = [
            ("the$", &[0, 1]),
            ("The", &[0]),
            ("^back", &[2]),
            ("<s>", &[0]),
            ("ngram <s>", &[0]),
            ("backoff <s>", &[]),
            ("n=1", &[3]),
            ("count >= 0.5", &[0, 1]),
            ("count<0", &[2]),
            ("count!=0", &[0, 1, 2]),
            ("count>9", &[]),
            ("param=ngram of the", &[1]),
        ];
        for (query, rows) in cases {
            assert_eq!(filtered(query), (rows.to_vec(), String::new()), "{query}");
        }
    }

    #[test]
    fn a_test_that_cannot_apply_says_why() {
        assert!(filtered("cuont>0.1").1.contains("no column `cuont`; this table has param, count"));
        assert!(filtered("count>0,1").1.contains("`0,1` is not a number"));
        assert!(filtered("param>1").1.contains("holds no numbers"));
    }
}
