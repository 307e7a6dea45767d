//! Tables of partial sums and strings.

use super::Table;
use crate::algorithm::ops::{Strings, totals_by_length};
use crate::algorithm::semiring::{Kind, in_semiring, plus};
use crate::base::text::{counted, grouped};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Machine, Spelling, Units};
use std::sync::Arc;

/// `labels weight`: each string whose weight is not zero, once, shortest first.
///
/// A transducer's strings are those that it reads, and a multiset automaton lists each multiset
/// with its symbols sorted. Fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit), before
/// listing any, where the strings are infinitely many or more than
/// [`Limits::entries`](crate::Limits::entries).
pub fn strings(
    machine: &Machine,
    max_length: Option<usize>,
    kind: Kind,
    control: &Control,
) -> Result<Table> {
    strings_in(machine, max_length, kind, Units::Words, control)
}

/// [`strings`] with the labels joined in any units.
pub(crate) fn strings_in(
    machine: &Machine,
    max_length: Option<usize>,
    kind: Kind,
    units: Units,
    control: &Control,
) -> Result<Table> {
    let strings = Arc::new(Strings::new(machine, max_length, kind, control)?);
    Ok(spelled(machine, units, &strings)
        .column_of("weight", &strings, |strings, row| strings.weight(row)))
}

/// `labels length`: Z in the union-concatenation semiring, which is the set of those strings.
///
/// A note says so where `max_length` has cut the set short.
pub fn language(machine: &Machine, max_length: Option<usize>, control: &Control) -> Result<Table> {
    let strings = Arc::new(Strings::new(machine, max_length, Kind::Boolean, control)?);
    if let Some(length) = max_length.filter(|_| strings.is_cut) {
        let length = counted(length, "symbol");
        control.note(format!("these are the strings of up to {length}; there are longer ones"));
    }
    let length = |strings: &Arc<Strings>, row| strings.labels(row).len();
    Ok(spelled(machine, Units::Words, &strings).column_of("length", &strings, length))
}

fn spelled(machine: &Machine, units: Units, strings: &Arc<Strings>) -> Table {
    let spelling = Spelling::new(machine, units);
    let machine = machine.clone();
    Table::new(strings.len()).column_of("labels", strings, move |strings, row| {
        let mut labels = strings.labels(row);
        if machine.is_multiset() {
            labels.sort_by_key(|&label| machine.symbols().name(label));
        }
        spelling.join_input(&labels)
    })
}

/// `length weight partial_sum`: the weight of the strings of each length from 0 to `max_length`,
/// and ζₙ.
///
/// Given a `z` that is positive and finite, `probability` and `cumulative` are those two over Z.
pub fn lengths(
    machine: &Machine,
    max_length: usize,
    kind: Kind,
    z: Option<Wide>,
    control: &Control,
) -> Result<Table> {
    if max_length as u64 >= control.limits().entries {
        let most = grouped(control.limits().entries);
        return Err(Error::limit(format!(
            "that is more lengths than limits.entries ({most}): ask for fewer"
        )));
    }
    let weights = totals_by_length(machine, max_length, kind, control)?;
    let mut sums = Vec::with_capacity(weights.len());
    let mut whole = Wide::ZERO;
    for &weight in &weights {
        whole = in_semiring!(kind, Log as Real, S => plus::<S>(whole, weight));
        sums.push(whole);
    }
    // The weights end early where the rest are zero.
    let weight = Arc::new(move |row: usize| weights.get(row).copied().unwrap_or(Wide::ZERO));
    let sum = Arc::new(move |row: usize| sums.get(row).copied().unwrap_or(whole));
    let table = Table::new(max_length + 1)
        .column("length", |row| row)
        .column_of("weight", &weight, |weight, row| weight(row))
        .column_of("partial_sum", &sum, |sum, row| sum(row));
    Ok(match z.filter(|z| z.is_finite() && !z.is_zero()) {
        Some(z) => table
            .column("probability", move |row| weight(row) / z)
            .column("cumulative", move |row| sum(row) / z),
        None => table,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::ops::tests::written;

    fn text(table: Result<Table>) -> Vec<String> {
        let table = table.unwrap();
        let cells = |row| (0..table.columns().len()).map(move |column| (row, column));
        let line = |row| cells(row).map(|(row, column)| table.cell(row, column).to_string());
        (0..table.len()).map(|row| line(row).collect::<Vec<_>>().join(",")).collect()
    }

    #[test]
    fn the_tables_list_strings_and_every_length() {
        let machine = written("p b q 2; p a q 1; p 1; q 1");
        let control = Control::default();
        assert_eq!(text(strings(&machine, None, Kind::Real, &control)), [",1", "a,1", "b,2"]);
        let sums = lengths(&machine, 2, Kind::Real, Some(4.0.into()), &control);
        assert_eq!(text(sums), ["0,1,1,0.25,0.25", "1,3,4,0.75,1", "2,0,4,0,1"]);
        assert_eq!(text(lengths(&machine, 1, Kind::Tropical, None, &control)), ["0,1,1", "1,2,2"]);
    }

    #[test]
    fn an_infinite_language_is_listed_up_to_a_length_and_says_so() {
        let control = Control::default();
        let table = language(&written("p a p 2; p 1"), Some(2), &control);
        assert_eq!(text(table), [",0", "a,1", "a a,2"]);
        assert!(control.take_notes()[0].contains("longer"));
    }
}
