//! Compact inside weights as tables.

use crate::algorithm::multiset::{Inside, InsideForm, PartialRuns};
use crate::algorithm::semiring::Semiring;
use crate::base::{Control, Result};
use crate::machine::{Label, Machine};
use crate::report::{Anchor, Cell, Table};
use std::sync::Arc;

/// Up to here a double holds every whole number, so a size can be shown as one.
const LARGEST_EXACT: f64 = 1e15;

/// The columns that `info` adds for a multiset automaton: `inside`, the form of its compact inside
/// weights or `none`, and `inside_size`, their coefficients. Empty for other machines.
pub fn statistics(machine: &Machine, control: &Control) -> Result<Vec<(&'static str, Cell)>> {
    if !machine.is_multiset() {
        return Ok(Vec::new());
    }
    let (form, size) = match InsideForm::of(machine, control)? {
        Some((form, size)) if size < LARGEST_EXACT => (form.to_string(), Cell::from(size as u64)),
        Some((form, size)) => (form.to_string(), Cell::from(size)),
        None => ("none".to_owned(), Cell::Empty),
    };
    Ok(vec![("inside", form.into()), ("inside_size", size)])
}

/// The tables that [`inside`] makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InsideTable {
    /// `index generator coefficient weight`: each generator g, by what it has read, with
    /// its coefficient and its own weight λ·g·ρ.
    #[default]
    Coefficients,
    /// `source target weight`: the matrix's entries other than zero.
    Matrix,
    /// `run operation terms weight`: the whole and each multiset, sum and product within it,
    /// with the number of its coefficients that are not zero.
    Runs,
}

/// What [`inside`] is to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsideOptions {
    /// Which table.
    pub table: InsideTable,
    /// Whether to use [`Inside::over_basis`] even where another form applies.
    pub over_basis: bool,
}

/// The inside weight of `runs`: a multiset such as `a b a`, or an expression without stars such as
/// `(a | 2 b b) (a c)`, in which `|` adds partial runs and juxtaposition multiplies them.
pub fn inside(
    machine: &Machine,
    runs: &str,
    options: InsideOptions,
    control: &Control,
) -> Result<Table> {
    let inside = if options.over_basis {
        Inside::over_basis(machine, control)?
    } else {
        Inside::new(machine, control)?
    };
    let runs = Arc::new(PartialRuns::new(machine, inside, runs, control)?);
    match options.table {
        InsideTable::Coefficients => Ok(coefficients(&runs)),
        InsideTable::Matrix => matrix(&runs, control),
        InsideTable::Runs => Ok(steps(&runs)),
    }
}

/// A multiset as `a^2 b`.
fn with_powers(machine: &Machine, powers: &[(Label, usize)]) -> String {
    let power = |&(label, count): &(Label, usize)| match count {
        1 => machine.symbols().name(label).to_owned(),
        _ => format!("{}^{count}", machine.symbols().name(label)),
    };
    if powers.is_empty() {
        return "ε".to_owned();
    }
    powers.iter().map(power).collect::<Vec<_>>().join(" ")
}

fn coefficients(runs: &Arc<PartialRuns>) -> Table {
    let names: Vec<String> =
        runs.inside.generators().map(|powers| with_powers(&runs.machine, powers)).collect();
    Table::new(names.len())
        .column("index", |row| row)
        .column("generator", move |row| names[row].clone())
        .column_of("coefficient", runs, |runs, row| runs.result().value.coefficients()[row].0)
        .column_of("weight", runs, |runs, row| runs.inside.generator_weights()[row].0)
}

fn matrix(runs: &PartialRuns, control: &Control) -> Result<Table> {
    let entries = Arc::new(runs.matrix(control)?);
    let [for_source, for_target] = [runs.machine.clone(), runs.machine.clone()];
    Ok(Table::new(entries.len())
        .column_of("source", &entries, move |all, row| for_source.state_name(all[row].source))
        .column_of("target", &entries, move |all, row| for_target.state_name(all[row].target))
        .column_of("weight", &entries, |all, row| all[row].weight.0)
        .anchored(move |row| Some(Anchor::State(entries[row].source))))
}

fn steps(runs: &Arc<PartialRuns>) -> Table {
    Table::new(runs.steps().len())
        .column_of("run", runs, |runs, row| runs.steps()[row].text.clone())
        .column_of("operation", runs, |runs, row| runs.steps()[row].operation)
        .column_of("terms", runs, |runs, row| {
            runs.steps()[row].value.coefficients().iter().filter(|c| !c.is_zero()).count()
        })
        .column_of("weight", runs, |runs, row| runs.steps()[row].weight)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(expression: &str, runs: &str, table: InsideTable) -> Result<Vec<String>> {
        let control = Control::default();
        let machine = Machine::from_expression(expression, &control)?;
        let table = inside(&machine, runs, InsideOptions { table, over_basis: false }, &control)?;
        let cells = |row| (0..table.columns().len()).map(move |column| (row, column));
        let text = |(row, column)| table.cell(row, column).to_string();
        Ok((0..table.len()).map(|row| cells(row).map(text).collect::<Vec<_>>().join(",")).collect())
    }

    #[test]
    fn statistics_name_the_form_and_its_size() {
        let control = Control::default();
        let cases = [
            ("(2 a a)*", "cycles", 3usize),
            ("(a | a a)*", "cayley-hamilton", 4),
            ("a* (b | c)", "generators", 8),
        ];
        for (text, form, size) in cases {
            let columns =
                statistics(&Machine::from_expression(text, &control).unwrap(), &control).unwrap();
            assert_eq!(columns, [("inside", form.into()), ("inside_size", size.into())]);
        }
    }

    #[test]
    fn a_power_is_held_as_a_lower_one() {
        let table = |table| rows("(2 a a)*", "a a a a a a", table).unwrap();
        assert_eq!(table(InsideTable::Coefficients), ["0,ε,0,1", "1,a,0,0", "2,a^2,4,2"]);
        assert_eq!(table(InsideTable::Matrix), ["0,2,4", "1,1,8", "2,2,8"]);
    }

    #[test]
    fn partial_runs_add_and_multiply() {
        let got = rows("(0.5 a)* (b | 3 c)", "(b | 2 c) a a", InsideTable::Runs).unwrap();
        let want = [
            "(b | 2 c) (a a),product,2,1.75",
            "b | 2 c,sum,2,7",
            "b,multiset,1,1",
            "2 c,multiset,1,6",
            "a a,multiset,2,0",
        ];
        assert_eq!(got, want);
    }

    #[test]
    fn a_plain_list_needs_no_quotes_and_faults_are_named() {
        let runs = |text| rows("3 '2' '('", text, InsideTable::Runs);
        assert_eq!(runs("( 2").unwrap(), ["( 2,multiset,1,3"]);
        assert_eq!(runs("").unwrap(), ["ε,multiset,1,0"]);
        for (text, fault) in [("x", "no symbol `x`"), ("'2'*", "no star"), ("('2'", "column 1")] {
            assert!(runs(text).unwrap_err().cause().contains(fault), "{text}");
        }
    }
}
