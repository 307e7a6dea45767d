//! Tables of partial sums and strings.

use super::Table;
use crate::algorithm::ops::Language;
use crate::algorithm::paths::partial::totals_by_length;
use crate::algorithm::paths::weights::plus;
use crate::algorithm::semiring::Kind;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::Machine;
use std::sync::Arc;

/// `labels weight`: each string whose weight is not zero, once, shortest first.
///
/// A transducer's strings are those that it reads, and a multiset automaton lists each multiset with its
/// symbols sorted. Fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit), before listing any, where the
/// strings are infinitely many or more than [`Limits::entries`](crate::Limits::entries).
pub fn strings(
    machine: &Machine,
    max_length: Option<usize>,
    kind: Kind,
    control: &Control,
) -> Result<Table> {
    let (language, machine) =
        (Arc::new(Language::new(machine, max_length, kind, control)?), machine.clone());
    let spell = move |language: &Arc<Language>, row| {
        let mut labels = language.labels(row);
        if machine.is_multiset() {
            labels.sort_by_key(|&label| machine.symbols().name(label));
        }
        machine.spell(&labels)
    };
    let table = Table::new(language.len()).column_of("labels", &language, spell);
    Ok(table.column_of("weight", &language, |language, row| language.weight(row)))
}

/// `length weight partial_sum`: the weight of the strings of each length from 0 to `max_length`, and ζₙ.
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
    let running = |sum: &mut Wide, weight| {
        *sum = plus(kind, *sum, weight);
        Some([weight, *sum])
    };
    let rows =
        totals_by_length(machine, max_length, kind, control)?.into_iter().scan(Wide::ZERO, running);
    let rows: Arc<Vec<[Wide; 2]>> = Arc::new(rows.collect());
    let beyond = [Wide::ZERO, rows.last().map_or(Wide::ZERO, |last| last[1])];
    let mut columns = vec![("weight", 0, Wide::ONE), ("partial_sum", 1, Wide::ONE)];
    if let Some(z) = z.filter(|z| z.is_finite() && !z.is_zero()) {
        columns.extend([("probability", 0, z), ("cumulative", 1, z)]);
    }
    let table = Table::new(max_length + 1).column("length", |row| row);
    Ok(columns.into_iter().fold(table, |table, (name, which, divisor)| {
        table.column_of(name, &rows, move |rows, row| {
            rows.get(row).unwrap_or(&beyond)[which] / divisor
        })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Builder;

    fn text(table: &Table) -> Vec<String> {
        let cells =
            |row| (0..table.columns().len()).map(move |column| table.cell(row, column).to_string());
        (0..table.len()).map(|row| cells(row).collect::<Vec<_>>().join(",")).collect()
    }

    #[test]
    fn the_tables_list_strings_and_every_length() {
        let (mut builder, control) = (Builder::new(), Control::default());
        let ([p, q], [b, a]) = (
            ["p", "q"].map(|name| builder.state(name)),
            ["b", "a"].map(|name| builder.label(name)),
        );
        builder
            .start(p, 1.0)
            .arc(p, b, q, 2.0)
            .arc(p, a, q, 1.0)
            .final_weight(p, 1.0)
            .final_weight(q, 1.0);
        let machine = builder.build().unwrap();
        assert_eq!(
            text(&strings(&machine, None, Kind::Real, &control).unwrap()),
            [",1", "a,1", "b,2"]
        );
        let sums = lengths(&machine, 2, Kind::Real, Some(4.0.into()), &control).unwrap();
        assert_eq!(text(&sums), ["0,1,1,0.25,0.25", "1,3,4,0.75,1", "2,0,4,0,1"]);
        assert_eq!(
            text(&lengths(&machine, 1, Kind::Tropical, None, &control).unwrap()),
            ["0,1,1", "1,2,2"]
        );
    }
}
