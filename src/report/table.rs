//! A result as a table whose cells are computed when they are looked at.

use crate::base::{Control, Error, Result, Wide};
use crate::machine::{ParamId, StateId};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::fmt;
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

type Lazy<T> = Arc<dyn Fn(usize) -> T + Send + Sync>;

/// Rows under named columns. Ten million rows cost what the ones looked at cost, and clones are cheap.
#[derive(Clone, Default)]
pub struct Table {
    columns: Vec<(String, Lazy<Cell>)>,
    anchors: Option<Lazy<Option<Anchor>>>,
    len: usize,
    /// After sorting or filtering: the original number of each row.
    rows: Option<Arc<Vec<u32>>>,
    /// For a matrix or tensor in long form: its dimensions and the column that holds its entries.
    pub(super) tensor: Option<(Vec<usize>, usize)>,
}

/// Rows handled between two looks at the cancel flag.
const BATCH: usize = 1 << 14;

impl Table {
    /// A table of `len` rows that has no columns yet.
    pub(crate) fn new(len: usize) -> Self {
        Self { len, ..Self::default() }
    }

    /// A table of stored rows.
    pub(crate) fn from_rows(names: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        let (table, rows) = (Self::new(rows.len()), Arc::new(rows));
        names.iter().enumerate().fold(table, |table, (column, name)| {
            let rows = rows.clone();
            table.column(name, move |row| rows[row].get(column).cloned().unwrap_or(Cell::Empty))
        })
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
        self.columns.push((name.to_owned(), Arc::new(move |row| cell(row).into())));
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
        self.tensor = self.columns.len().checked_sub(1).map(|column| (dimensions, column));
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
        self.columns.iter().map(|(name, _)| name.as_str())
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
            Some((_, cell)) if row < self.len => cell(self.original(row)),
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
        // Nearly every column is of ordinary doubles, which sort several times faster as integers.
        let plain = |row| {
            let bits =
                key(row).number()?.to_normal().filter(|number| !number.is_nan())?.to_bits() as i64;
            Some(bits ^ (((bits >> 63) as u64) >> 1) as i64)
        };
        let rows = match self.ranked(plain, i64::cmp, ascending, keep, control)? {
            Some(rows) => Some(rows),
            None => self.ranked(|row| Some(key(row)), Cell::compare, ascending, keep, control)?,
        };
        Ok(self.select(rows.unwrap_or_default()))
    }

    /// The first `keep` rows in order, or none if some row has no key.
    fn ranked<K: Send + Clone>(
        &self,
        key: impl Fn(usize) -> Option<K> + Sync,
        compare: impl Fn(&K, &K) -> Ordering + Sync,
        ascending: bool,
        keep: usize,
        control: &Control,
    ) -> Result<Option<Vec<u32>>> {
        let order = |a: &(K, u32), b: &(K, u32)| {
            (if ascending { compare(&a.0, &b.0) } else { compare(&b.0, &a.0) }).then(a.1.cmp(&b.1))
        };
        let cut = |best: &mut Vec<(K, u32)>| {
            let bar =
                (best.len() > keep).then(|| best.select_nth_unstable_by(keep, order).1.clone());
            best.truncate(keep);
            bar
        };
        let share = self.len.div_ceil(rayon::current_num_threads()).max(BATCH);
        let parts = (0..self.len.div_ceil(share)).into_par_iter().map(|part| {
            let (mut best, mut bar) = (Vec::new(), None);
            for row in part * share..self.len.min((part + 1) * share) {
                if row % BATCH == 0 {
                    control.report("sorting", (row - part * share) as f64 / share as f64).ok()?;
                }
                let entry = (key(row)?, row as u32);
                if bar.as_ref().is_none_or(|bar| order(&entry, bar).is_lt()) {
                    best.push(entry);
                    if best.len() > keep.saturating_mul(2) + 64 {
                        bar = cut(&mut best);
                    }
                }
            }
            Some(best)
        });
        let parts: Option<Vec<_>> = parts.collect();
        control.check()?;
        Ok(parts.map(|parts| {
            let mut best: Vec<_> = parts.into_iter().flatten().collect();
            cut(&mut best);
            best.par_sort_unstable_by(order);
            best.into_iter().map(|entry| entry.1).collect()
        }))
    }

    /// The numbers of the rows that `keep` passes.
    pub(crate) fn matching(
        &self,
        keep: impl Fn(usize) -> bool + Sync,
        control: &Control,
    ) -> Result<Vec<u32>> {
        let mut rows = Vec::new();
        for from in (0..self.len).step_by(BATCH) {
            control.report("filtering", from as f64 / self.len as f64)?;
            let batch = (from..self.len.min(from + BATCH)).into_par_iter();
            rows.par_extend(batch.filter(|&row| keep(row)).map(|row| row as u32));
        }
        Ok(rows)
    }

    /// The same rows with these columns first.
    pub(crate) fn led_by(mut self, names: &[&str]) -> Self {
        self.columns.sort_by_key(|column| {
            names.iter().position(|&name| name == column.0).unwrap_or(names.len())
        });
        Self { tensor: None, ..self }
    }

    /// These rows, in this order.
    pub(crate) fn select(&self, mut rows: Vec<u32>) -> Self {
        if let Some(originals) = &self.rows {
            rows.iter_mut().for_each(|row| *row = originals[*row as usize]);
        }
        Self { len: rows.len(), rows: Some(Arc::new(rows)), tensor: None, ..self.clone() }
    }

    /// A copy that holds its cells and nothing else, so that what it was computed from can be freed.
    pub(crate) fn stored(&self) -> Self {
        let row = |row| (0..self.columns.len()).map(|column| self.cell(row, column)).collect();
        Self::from_rows(&self.columns().collect::<Vec<_>>(), (0..self.len).map(row).collect())
    }

    /// One table of several, each row led by its table's key in a column called `name`.
    pub(crate) fn stacked(name: &str, parts: Vec<(String, Self)>) -> Self {
        let (mut names, mut ends) = (Vec::<String>::new(), Vec::new());
        for (_, table) in &parts {
            ends.push(ends.last().unwrap_or(&0) + table.len());
            for column in table.columns() {
                if !names.iter().any(|name| name == column) {
                    names.push(column.to_owned());
                }
            }
        }
        let table = Self::new(ends.last().copied().unwrap_or(0));
        let data = Arc::new((parts, ends));
        let locate = |ends: &[usize], row| {
            let part = ends.partition_point(|&end| end <= row);
            (part, row - part.checked_sub(1).map_or(0, |before| ends[before]))
        };
        let table =
            table.column_of(name, &data, move |data, row| data.0[locate(&data.1, row).0].0.clone());
        names.into_iter().fold(table, |table, name| {
            table.column_of(&name.clone(), &data, move |data, row| {
                let (part, row) = locate(&data.1, row);
                let table = &data.0[part].1;
                table
                    .columns()
                    .position(|column| column == name)
                    .map(|column| table.cell(row, column))
            })
        })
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
