//! The best paths or strings, and paths drawn at random.

use crate::algorithm::decode::{self, Path, best_paths, best_strings};
use crate::algorithm::{Solution, total};
use crate::base::{Control, Error, ErrorKind, Result, Wide};
use crate::machine::{Machine, ParamId, Spelling, Units};
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// What [`best`] lists. Start from the default and set fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BestOptions {
    /// How many; 1 by default.
    pub count: usize,
    /// Whether to rank [strings](best_strings), each with the sum of its paths, and not paths.
    pub distinct: bool,
    /// How labels are joined.
    pub units: Units,
}

impl Default for BestOptions {
    fn default() -> Self {
        Self { count: 1, distinct: false, units: Units::Words }
    }
}

/// `rank log_weight labels posterior`, with `output` after `labels` for a transducer: the heaviest
/// paths or strings.
///
/// `log_weight` is the natural logarithm of the weight, and `posterior` its share of Z. Among paths
/// a string can appear several times. Z may diverge, so long as no cycle weighs more than one;
/// `posterior` is then empty.
pub fn best(machine: &Machine, options: &BestOptions, control: &Control) -> Result<Table> {
    let rows = ranked(machine, options, control)?;
    // The paths are worth having without their posteriors.
    let z = match total(machine, control) {
        Ok(total) => Some(total.z),
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged) => {
            control.note(format!("the paths have no posteriors: {}", error.cause()));
            None
        }
        Err(error) => return Err(error),
    };
    if z.is_some_and(|z| !z.is_finite()) {
        control.note("Z diverges, so the paths have no posteriors");
    }
    Ok(table(machine, rows, z))
}

/// [`best`] for a caller that has Z, or will do without.
pub(crate) fn best_given_z(
    machine: &Machine,
    options: &BestOptions,
    z: Option<Wide>,
    control: &Control,
) -> Result<Table> {
    Ok(table(machine, ranked(machine, options, control)?, z))
}

fn ranked(machine: &Machine, options: &BestOptions, control: &Control) -> Result<Vec<Row>> {
    let spelling = Spelling::new(machine, options.units);
    let rows: Vec<Row> = if options.distinct {
        let strings = best_strings(machine, options.count, control)?.into_iter();
        let row = |path, weight| Row { weight, ..Row::new(machine, &spelling, &path) };
        strings.map(|string| row(string.path, string.weight)).collect()
    } else {
        let paths = best_paths(machine, options.count, control)?;
        paths.iter().map(|path| Row::new(machine, &spelling, path)).collect()
    };
    if rows.is_empty() && options.count > 0 {
        return Err(Error::undefined(
            "Z = 0: no complete path has any weight, so there is no best one",
        ));
    }
    Ok(rows)
}

/// The columns of [`best`], for `count` independent paths, each drawn with its share of Z.
///
/// The same seed gives the same paths. It is refused if together they take more steps than the
/// limit on entries.
pub fn sample(
    solution: &Solution,
    count: usize,
    seed: u64,
    units: Units,
    control: &Control,
) -> Result<Table> {
    let machine = solution.machine();
    let spelling = Spelling::new(machine, units);
    let paths = decode::sample(solution, count, seed, control)?;
    let rows = paths.map(|path| Ok(Row::new(machine, &spelling, &path?))).collect::<Result<_>>()?;
    Ok(table(machine, rows, Some(solution.z())))
}

struct Row {
    weight: Wide,
    labels: String,
    /// Empty in an acceptor.
    output: String,
    anchor: Option<Anchor>,
}

impl Row {
    fn new(machine: &Machine, spelling: &Spelling, path: &Path) -> Self {
        let output = if machine.is_transducer() { path.output(machine) } else { Vec::new() };
        Self {
            weight: path.weight,
            labels: spelling.join_input(&path.input(machine)),
            output: spelling.join_output(&output),
            anchor: anchor(machine, path),
        }
    }
}

/// The first arc of a path, or the final weight of one without arcs.
pub(super) fn anchor(machine: &Machine, path: &Path) -> Option<Anchor> {
    let is_edge = |param: &&ParamId| param.index() < machine.edge_count();
    let &first = path.params.iter().find(is_edge)?;
    Some(match machine.tying() {
        // An expression's arcs are not weights that can be selected.
        Some(_) => Anchor::State(machine.source(first.index())),
        None => Anchor::Param(first),
    })
}

fn table(machine: &Machine, rows: Vec<Row>, z: Option<Wide>) -> Table {
    let rows = Arc::new(rows);
    let z = z.filter(|z| z.is_finite());
    let mut table = Table::new(rows.len())
        .column("rank", |row| row + 1)
        .column_of("log_weight", &rows, |rows, row| rows[row].weight.ln())
        .column_of("labels", &rows, |rows, row| rows[row].labels.clone());
    if machine.is_transducer() {
        table = table.column_of("output", &rows, |rows, row| rows[row].output.clone());
    }
    table
        .column_of("posterior", &rows, move |rows, row| {
            z.map(|z| (rows[row].weight / z).min(Wide::ONE))
        })
        .anchored(move |row| rows[row].anchor)
}
