//! Refusing results that are too large or too slow, before any work is done.

use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, Result};
use crate::machine::Machine;

/// This many solves are allowed on any machine.
const FEW_SOLVES: usize = 64;
/// Larger counts are written with an exponent.
const LONGEST_COUNT: f64 = 1e18;
const GIGABYTES_PER_ENTRY: f64 = 8e-9;

/// Refuses a result of `count` entries where that passes the limit. `instead` says how to ask for
/// less.
pub(super) fn check_entries(
    what: &str,
    count: f64,
    instead: &str,
    control: &Control,
) -> Result<()> {
    let limit = control.limits().entries;
    if count <= limit as f64 {
        return Ok(());
    }
    let size = if count < LONGEST_COUNT { grouped(count as u64) } else { rounded(count, 3) };
    let gigabytes = rounded(count * GIGABYTES_PER_ENTRY, 3);
    Err(Error::limit(format!(
        "{what} has {size} entries ({gigabytes} GB), over limits.entries = {}: {instead}",
        grouped(limit)
    )))
}

/// Refuses work of this many solves where that passes the limit.
pub(super) fn check_solves(
    what: &str,
    solves: usize,
    machine: &Machine,
    instead: &str,
    control: &Control,
) -> Result<()> {
    let visits = solves as f64 * machine.weight_count() as f64;
    if solves <= FEW_SOLVES || visits <= control.limits().work as f64 {
        return Ok(());
    }
    let solves = grouped(solves);
    Err(Error::limit(format!("{what} needs {solves} solves, which passes limits.work: {instead}")))
}
