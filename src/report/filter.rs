//! Tests on rows, as typed after `/`, in a filter or with `--filter`.

use super::{Cell, Table};
use crate::base::Wide;
use std::cmp::Ordering;

/// `COLUMN<X`, `<=`, `=`, `>=` or `>` compares a number. Anything else is text to find in a row's text
/// cells: in any case if it has no capital, at a cell's start after `^`, and at its end before `$`.
pub(crate) enum Filter {
    Compare { column: usize, passes: &'static [Ordering], bound: Wide },
    Text { columns: Vec<usize>, text: String, any_case: bool, at_start: bool, at_end: bool },
}

impl Filter {
    pub fn new(table: &Table, query: &str) -> Self {
        use Ordering::{Equal, Greater, Less};
        let operators: [(_, &[_]); 5] = [
            ("<=", &[Less, Equal]),
            (">=", &[Greater, Equal]),
            ("<", &[Less]),
            (">", &[Greater]),
            ("=", &[Equal]),
        ];
        let comparison = operators.into_iter().find_map(|(operator, passes)| {
            let (name, bound) = query.split_once(operator)?;
            Some(Self::Compare {
                column: table.find_column(name.trim()).ok()?,
                passes,
                bound: bound.trim().parse().ok()?,
            })
        });
        comparison.unwrap_or_else(|| {
            let (at_start, text) =
                query.strip_prefix('^').map_or((false, query), |rest| (true, rest));
            let (at_end, text) = text.strip_suffix('$').map_or((false, text), |rest| (true, rest));
            let columns =
                (0..table.columns().len()).filter(|&column| !table.is_numeric(column)).collect();
            Self::Text {
                columns,
                text: text.to_owned(),
                any_case: !text.contains(char::is_uppercase),
                at_start,
                at_end,
            }
        })
    }

    pub fn passes(&self, table: &Table, row: usize) -> bool {
        match self {
            Self::Compare { column, passes, bound } => {
                let order =
                    table.cell(row, *column).number().and_then(|number| number.partial_cmp(bound));
                order.is_some_and(|order| passes.contains(&order))
            }
            Self::Text { columns, text, any_case, at_start, at_end } => {
                columns.iter().any(|&column| {
                    let Cell::Text(cell) = table.cell(row, column) else { return false };
                    let cell = if *any_case && cell.contains(char::is_uppercase) {
                        cell.to_lowercase()
                    } else {
                        cell
                    };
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
    pub fn apply(&self, table: &Table, control: &crate::Control) -> crate::Result<Table> {
        let mut table = table.clone();
        if let Some(query) = &self.filter {
            let filter = Filter::new(&table, query);
            table = table.select(table.matching(|row| filter.passes(&table, row), control)?);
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

    #[test]
    fn text_and_numbers_filter() {
        let rows = [("ngram <s> The", 0.5), ("ngram of the", 2.0), ("backoff the lord", -3.0)];
        let table = Table::from_rows(
            &["param", "count"],
            rows.iter().map(|r| vec![r.0.into(), r.1.into()]).collect(),
        );
        let kept = |query| {
            (0..3).filter(|&row| Filter::new(&table, query).passes(&table, row)).collect::<Vec<_>>()
        };
        assert_eq!(
            [kept("the$"), kept("The"), kept("^back"), kept("<s>")],
            [&[0, 1][..], &[0], &[2], &[0]]
        );
        assert_eq!([kept("count >= 0.5"), kept("count<0")], [&[0, 1][..], &[2]]);
    }
}
