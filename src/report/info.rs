//! A machine's size and shape, and how its file was read.

use super::features::read_symbols;
use super::{Cell, Table};
use crate::algorithm::graph::components::has_cycle;
use crate::base::{Control, Result};
use crate::format::{Format, Origin};
use crate::machine::Machine;

type Fields = Vec<(&'static str, Cell)>;

/// One row: `format states arcs failure_arcs symbols acyclic params`, then the figures of its
/// failure structure and, for a multiset automaton, of its inside weights.
pub fn info(machine: &Machine, format: Option<Format>, control: &Control) -> Result<Table> {
    Ok(Table::record(figures(machine, format, control)?))
}

/// As [`info`], followed by the reading that was taken of the file: `dialect weights phi isymbols
/// osymbols flags`. A cell is empty where the file left no such choice.
pub fn file_info(machine: &Machine, origin: &Origin, control: &Control) -> Result<Table> {
    let reading = origin.interpretation();
    let mut fields = figures(machine, Some(origin.format()), control)?;
    fields.extend([
        ("dialect", reading.dialect.map(|dialect| dialect.to_string()).into()),
        ("weights", reading.scale.map(|scale| scale.to_string()).into()),
        ("phi", reading.failure_label.clone().into()),
        ("isymbols", reading.tables[0].clone().into()),
        ("osymbols", reading.tables[1].clone().into()),
        ("flags", reading.flags.map(|flags| flags.to_string()).into()),
    ]);
    Ok(Table::record(fields))
}

fn figures(machine: &Machine, format: Option<Format>, control: &Control) -> Result<Fields> {
    let mut fields = vec![
        ("format", format.map(|format| format.to_string()).into()),
        ("states", machine.state_count().into()),
        ("arcs", machine.arc_count().into()),
        ("failure_arcs", machine.failure_count().into()),
        ("symbols", read_symbols(machine).count().into()),
        ("acyclic", (!has_cycle(machine, control)?).into()),
        ("params", machine.params().len().into()),
    ];
    fields.extend(super::failure::statistics(machine, control)?);
    fields.extend(super::multiset::statistics(machine, control)?);
    Ok(fields)
}
