//! A machine's size and shape.

use super::Table;
use super::features::read_symbols;
use crate::base::{Control, Result};
use crate::format::Format;
use crate::machine::Machine;

/// One row: `format states arcs failure_arcs symbols acyclic params`, then the figures of its failure
/// structure and, for a multiset automaton, of its inside weights.
pub fn info(machine: &Machine, format: Option<Format>, control: &Control) -> Result<Table> {
    let mut fields = vec![
        ("format", format.map(|format| format.to_string()).into()),
        ("states", machine.state_count().into()),
        ("arcs", machine.arc_count().into()),
        ("failure_arcs", machine.failure_count().into()),
        ("symbols", read_symbols(machine).count().into()),
        ("acyclic", (!crate::algorithm::graph::components::has_cycle(machine, control)?).into()),
        ("params", machine.params().len().into()),
    ];
    fields.extend(super::failure::statistics(machine, control)?);
    fields.extend(super::multiset::statistics(machine, control)?);
    Ok(Table::record(fields))
}
