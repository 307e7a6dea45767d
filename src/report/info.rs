//! A machine's size and shape.

use super::Table;
use super::features::read_symbols;
use crate::control::Control;
use crate::error::Result;
use crate::format::Document;

/// One row: `format states arcs failure_arcs symbols acyclic`.
pub fn info(document: &Document, control: &Control) -> Result<Table> {
    let machine = &document.machine;
    Ok(Table::record(vec![
        ("format", document.origin.format().to_string().into()),
        ("states", machine.state_count().into()),
        ("arcs", machine.arc_count().into()),
        ("failure_arcs", machine.failure_count().into()),
        ("symbols", read_symbols(machine).count().into()),
        ("acyclic", (!crate::algorithm::components::has_cycle(machine, control)?).into()),
        ("params", machine.params().len().into()),
    ]))
}
