//! A result as a table whose cells are computed when they are looked at.

use super::ranking::{ROWS_A_CHECK, Ranking, ordered_bits};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{ParamId, StateId};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::fmt;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

/// One value in a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// Nothing applies here.
    Empty,
    /// A name or a sentence.
    Text(String),
    /// A count or a position.
    Int(i64),
    /// A real number.
    Number(Wide),
    /// Yes or no.
    Bool(bool),
}

macro_rules! cell_from {
    ($($type:ty => $make:expr),* $(,)?) => {$(
        impl From<$type> for Cell {
            #[inline]
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )*};
}

cell_from! {
    String => Cell::Text,
    &str => |text: &str| Cell::Text(text.to_owned()),
    usize => |count| Cell::Int(count as i64),
    u64 => |count| Cell::Int(count as i64),
    u32 => |count| Cell::Int(i64::from(count)),
    Wide => Cell::Number,
    f64 => |number| Cell::Number(Wide::from(number)),
    bool => Cell::Bool,
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    /// The value of a numeric cell.
    #[inline]
    pub fn number(&self) -> Option<Wide> {
        match *self {
            Self::Int(count) => Some(Wide::from(count as f64)),
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The cell for a person to read, a real number rounded to `digits`.
    pub(crate) fn rounded(&self, digits: usize) -> String {
        match self {
            Self::Number(number) => crate::base::text::rounded(*number, digits),
            other => other.to_string(),
        }
    }

    /// A total order: nothing and NaN, then numbers, then text.
    fn compare(&self, other: &Self) -> Ordering {
        let number = |cell: &Self| match cell {
            Self::Bool(yes) => Some(Wide::from(f64::from(u8::from(*yes)))),
            _ => cell.number().filter(|number| !number.is_nan()),
        };
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Text(_), _) => Ordering::Greater,
            (_, Self::Text(_)) => Ordering::Less,
            _ => number(self).partial_cmp(&number(other)).unwrap_or(Ordering::Equal),
        }
    }
}

/// The cell in full precision.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) => f.write_str(text),
            Self::Int(count) => count.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Bool(yes) => yes.fmt(f),
        }
    }
}

/// The part of the machine that a row is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Anchor {
    State(StateId),
    Param(ParamId),
}

/// A value for each row, computed from the row's original number.
type Lazy<T> = Arc<dyn Fn(usize) -> T + Send + Sync>;

#[derive(Clone)]
struct Column {
    name: String,
    cell: Lazy<Cell>,
}

/// How the rows of a table list a matrix or tensor, in row-major order.
#[derive(Clone)]
pub(super) struct Tensor {
    pub dimensions: Vec<usize>,
    /// The column that holds the entries.
    pub column: usize,
}

/// Rows under named columns. Ten million rows cost what the ones looked at cost, and clones are
/// cheap.
#[derive(Clone, Default)]
pub struct Table {
    columns: Vec<Column>,
    anchors: Option<Lazy<Option<Anchor>>>,
    len: usize,
    /// After sorting or filtering: the original number of each row.
    rows: Option<Arc<Vec<u32>>>,
    pub(super) tensor: Option<Tensor>,
}

/// The rows looked at to tell what a column holds and how wide it is. A longer table would have to
/// be computed twice.
pub(super) const SAMPLED_ROWS: usize = 10_000;

/// The rows that one thread encodes at a time.
const ROWS_A_TASK: usize = 2048;

/// The rows encoded before any is written, which bounds the text held in memory.
const ROWS_A_WRITE: usize = 16 * ROWS_A_TASK;

impl Table {
    /// A table of `len` rows that has no columns yet.
    pub(crate) fn new(len: usize) -> Self {
        Self { len, ..Self::default() }
    }

    /// A table of stored rows.
    pub(crate) fn from_rows(names: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        let mut table = Self::new(rows.len());
        let rows = Arc::new(rows);
        for (column, name) in names.iter().enumerate() {
            table = table.column_of(name, &rows, move |rows, row| rows[row].get(column).cloned());
        }
        table
    }

    /// A table of one row.
    pub(crate) fn record(fields: Vec<(&str, Cell)>) -> Self {
        let (names, cells): (Vec<&str>, Vec<Cell>) = fields.into_iter().unzip();
        Self::from_rows(&names, vec![cells])
    }

    /// Adds a column, computed from a row's original number.
    pub(crate) fn column<T: Into<Cell>>(
        mut self,
        name: &str,
        cell: impl Fn(usize) -> T + Send + Sync + 'static,
    ) -> Self {
        let cell = Arc::new(move |row| cell(row).into());
        self.columns.push(Column { name: name.to_owned(), cell });
        self
    }

    /// Adds a column computed from shared data and a row's original number.
    pub(crate) fn column_of<D: Clone + Send + Sync + 'static, T: Into<Cell>>(
        self,
        name: &str,
        data: &D,
        cell: impl Fn(&D, usize) -> T + Send + Sync + 'static,
    ) -> Self {
        let data = data.clone();
        self.column(name, move |row| cell(&data, row))
    }

    /// Says what each row is about, so that the workbench can select it and jump to it.
    pub(crate) fn anchored(
        mut self,
        anchor: impl Fn(usize) -> Option<Anchor> + Send + Sync + 'static,
    ) -> Self {
        self.anchors = Some(Arc::new(anchor));
        self
    }

    /// Says that the rows list a tensor of these dimensions in row-major order, its entries in the
    /// column added last.
    pub(crate) fn tensor(mut self, dimensions: Vec<usize>) -> Self {
        self.tensor = self.columns.len().checked_sub(1).map(|column| Tensor { dimensions, column });
        self
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The names of the columns.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// The position of a column.
    pub fn find_column(&self, name: &str) -> Result<usize> {
        self.columns().position(|column| column == name).ok_or_else(|| {
            let all = self.columns().collect::<Vec<_>>().join(", ");
            Error::input(format!("there is no column `{name}`; this table has {all}"))
        })
    }

    /// One cell, both from 0; [`Cell::Empty`] outside the table.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Cell {
        match self.columns.get(column) {
            Some(column) if row < self.len => (column.cell)(self.original(row)),
            _ => Cell::Empty,
        }
    }

    /// The number that a row had before sorting and filtering.
    #[inline]
    pub(crate) fn original(&self, row: usize) -> usize {
        self.rows.as_ref().map_or(row, |rows| rows[row] as usize)
    }

    pub(crate) fn anchor(&self, row: usize) -> Option<Anchor> {
        self.anchors
            .as_ref()
            .filter(|_| row < self.len)
            .and_then(|anchor| anchor(self.original(row)))
    }

    /// The first `count` rows.
    pub fn head(&self, count: usize) -> Self {
        let tensor = self.tensor.clone().filter(|_| count >= self.len);
        Self { len: self.len.min(count), tensor, ..self.clone() }
    }

    /// The rows by `column`, largest first, and only the first `top` of them if that is given.
    pub fn sorted(&self, column: &str, top: Option<usize>, control: &Control) -> Result<Self> {
        let column = self.find_column(column)?;
        self.sorted_by(|row| self.cell(row, column), false, top, control)
    }

    /// The rows by any key, largest first unless `ascending`. Ties keep their order.
    pub(crate) fn sorted_by(
        &self,
        key: impl Fn(usize) -> Cell + Sync,
        ascending: bool,
        top: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let keep = top.unwrap_or(usize::MAX).min(self.len);
        let ranking = Ranking { len: self.len, keep, ascending, control };
        // Nearly every column is of ordinary doubles, which sort several times faster as integers.
        let as_integer = |row| ordered_bits(key(row).number()?.to_normal()?);
        let rows = match ranking.rows(as_integer, i64::cmp)? {
            Some(rows) => Some(rows),
            None => ranking.rows(|row| Some(key(row)), Cell::compare)?,
        };
        Ok(self.select(rows.unwrap_or_default()))
    }

    /// The numbers of the rows that `keep` passes.
    pub(crate) fn matching(
        &self,
        keep: impl Fn(usize) -> bool + Sync,
        control: &Control,
    ) -> Result<Vec<u32>> {
        let mut rows = Vec::new();
        for from in (0..self.len).step_by(ROWS_A_CHECK) {
            control.report("filtering", from as f64 / self.len as f64)?;
            let batch = (from..self.len.min(from + ROWS_A_CHECK)).into_par_iter();
            rows.par_extend(batch.filter(|&row| keep(row)).map(|row| row as u32));
        }
        Ok(rows)
    }

    /// The same rows with these columns first.
    pub(crate) fn led_by(mut self, names: &[&str]) -> Self {
        self.columns.sort_by_key(|column| {
            names.iter().position(|&name| name == column.name).unwrap_or(names.len())
        });
        Self { tensor: None, ..self }
    }

    /// These rows, in this order.
    pub(crate) fn select(&self, mut rows: Vec<u32>) -> Self {
        if let Some(originals) = &self.rows {
            for row in &mut rows {
                *row = originals[*row as usize];
            }
        }
        Self { len: rows.len(), rows: Some(Arc::new(rows)), tensor: None, ..self.clone() }
    }

    /// A copy that holds its cells and nothing else, so that its sources can be freed.
    pub(crate) fn stored(&self) -> Self {
        let row = |row| (0..self.columns.len()).map(|column| self.cell(row, column)).collect();
        Self::from_rows(&self.columns().collect::<Vec<_>>(), (0..self.len).map(row).collect())
    }

    /// One table of several, each row led by its table's key in a column called `name`.
    pub(crate) fn stacked(name: &str, parts: Vec<(String, Self)>) -> Self {
        let mut stack = Stack::default();
        let mut names: Vec<String> = Vec::new();
        for (key, table) in parts {
            for column in table.columns() {
                if !names.iter().any(|name| name == column) {
                    names.push(column.to_owned());
                }
            }
            let first_row = stack.len;
            stack.len += table.len();
            stack.parts.push(Part { key, table, first_row });
        }
        let stack = Arc::new(stack);
        let mut table =
            Self::new(stack.len).column_of(name, &stack, |stack, row| stack.part(row).key.clone());
        for name in names {
            table = table.column_of(&name.clone(), &stack, move |stack, row| {
                let part = stack.part(row);
                let column = part.table.columns().position(|column| column == name)?;
                Some(part.table.cell(row - part.first_row, column))
            });
        }
        table
    }

    /// Whether the first rows of a column hold numbers.
    pub(crate) fn is_numeric(&self, column: usize) -> bool {
        let mut cells = (0..self.len.min(SAMPLED_ROWS)).map(|row| self.cell(row, column));
        cells.find(|cell| *cell != Cell::Empty).is_some_and(|cell| cell.number().is_some())
    }

    /// Has `encode` turn ranges of rows into bytes, side by side, and writes them in order.
    pub(super) fn write_rows(
        &self,
        out: &mut dyn Write,
        control: &Control,
        encode: impl Fn(Range<usize>) -> Vec<u8> + Sync,
    ) -> Result<()> {
        for from in (0..self.len).step_by(ROWS_A_WRITE) {
            control.report("writing", from as f64 / self.len as f64)?;
            let to = self.len.min(from + ROWS_A_WRITE);
            let starts = (from..to).into_par_iter().step_by(ROWS_A_TASK);
            let encoded: Vec<Vec<u8>> =
                starts.map(|start| encode(start..to.min(start + ROWS_A_TASK))).collect();
            for bytes in encoded {
                out.write_all(&bytes)?;
            }
        }
        Ok(())
    }
}

/// Tables one under another.
#[derive(Default)]
struct Stack {
    parts: Vec<Part>,
    len: usize,
}

struct Part {
    key: String,
    table: Table,
    /// Where its rows begin in the whole.
    first_row: usize,
}

impl Stack {
    /// The part that holds a row of the whole.
    fn part(&self, row: usize) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.first_row <= row) - 1]
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} rows of {:?})", self.len, self.columns().collect::<Vec<_>>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_rows_are_those_of_a_full_stable_sort() {
        let mut random = fastrand::Rng::with_seed(3);
        for scale in [Wide::ONE, Wide::from_ln(-9000.0)] {
            let values: Vec<i32> = (0..40_000).map(|_| random.i32(-500..500)).collect();
            let mut expected: Vec<usize> = (0..values.len()).collect();
            expected.sort_by_key(|&i| -values[i]);
            let table = Table::new(values.len())
                .column("v", move |i| Wide::from(f64::from(values[i])) * scale);
            for top in [Some(0), Some(25), None] {
                let sorted = table.sorted("v", top, &Control::default()).unwrap();
                let rows: Vec<usize> = (0..sorted.len()).map(|row| sorted.original(row)).collect();
                assert_eq!(rows, expected[..top.unwrap_or(expected.len())]);
            }
        }
    }

    #[test]
    fn stacked_tables_keep_every_column() {
        let a = Table::record(vec![("z", 1.0.into())]);
        let b = Table::record(vec![("z", 2.0.into()), ("radius", 3.0.into())]);
        let both = Table::stacked(
            "entry",
            vec![("a".into(), a), ("none".into(), Table::new(0)), ("b".into(), b)],
        );
        assert_eq!(both.columns().collect::<Vec<_>>(), ["entry", "z", "radius"]);
        assert_eq!(
            [both.cell(0, 2), both.cell(1, 0), both.cell(1, 2)],
            [Cell::Empty, "b".into(), 3.0.into()]
        );
    }
}
