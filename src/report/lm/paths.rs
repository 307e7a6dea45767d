//! The best paths, and paths drawn at random.

use crate::algorithm::Solution;
use crate::algorithm::decode::{self, Path, best_paths};
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// `rank log_weight labels`, and `output` for a transducer: the `count` heaviest paths.
///
/// `log_weight` is the natural logarithm of the path's own weight, not divided by Z. A string with
/// several paths can appear several times, and weighs their sum. Z may diverge, so long as no cycle
/// weighs more than one.
pub fn best(machine: &Machine, count: usize, control: &Control) -> Result<Table> {
    let paths = best_paths(machine, count, control)?;
    if paths.is_empty() && count > 0 {
        return Err(Error::undefined(
            "Z = 0: no complete path has any weight, so there is no best one",
        ));
    }
    table(machine, paths.into_iter().map(Ok))
}

/// The columns of [`best`], for `count` independent paths, each drawn with its share of Z.
///
/// The same seed gives the same paths. It is refused if together they take more steps than the
/// limit on entries.
pub fn sample(solution: &Solution, count: usize, seed: u64, control: &Control) -> Result<Table> {
    table(solution.machine(), decode::sample(solution, count, seed, control)?)
}

struct Row {
    log_weight: f64,
    labels: String,
    output: String,
    /// The first arc, or the final weight of a path without one.
    anchor: Option<Anchor>,
}

fn table(machine: &Machine, paths: impl Iterator<Item = Result<Path>>) -> Result<Table> {
    let row = |path: Path| Row {
        log_weight: path.weight.ln(),
        labels: machine.spell(&path.input(machine)),
        output: if machine.is_transducer() {
            machine.spell(&path.output(machine))
        } else {
            String::new()
        },
        anchor: path.params.iter().find(|param| param.index() < machine.edge_count()).map(
            |&param| match machine.tying() {
                Some(_) => Anchor::State(machine.source(param.index())),
                None => Anchor::Param(param),
            },
        ),
    };
    let rows = Arc::new(paths.map(|path| path.map(row)).collect::<Result<Vec<_>>>()?);
    let mut table = Table::new(rows.len())
        .column("rank", |row| row + 1)
        .column_of("log_weight", &rows, |rows, row| rows[row].log_weight)
        .column_of("labels", &rows, |rows, row| rows[row].labels.clone());
    if machine.is_transducer() {
        table = table.column_of("output", &rows, |rows, row| rows[row].output.clone());
    }
    Ok(table.anchored(move |row| rows[row].anchor))
}
