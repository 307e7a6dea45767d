//! From the header and the arcs of an OpenFst binary file to its machine.

use super::graph::Graph;
use super::header::{ArcType, Header, Storage};
use super::interpret::interpret;
use super::labels::Clues;
use super::offers::Tables;
use crate::base::Result;
use crate::format::cursor::damaged;
use crate::format::dialect::Dialect;
use crate::format::kind::Format;
use crate::format::reading::{Parsed, Reading};
use crate::machine::{Scale, StateId};

/// The machine of a binary file, whose start and symbol tables are in `header`.
pub(in crate::format) fn finish_binary(
    mut graph: Graph,
    header: &Header,
    reading: &Reading,
) -> Result<Parsed> {
    let has_stray_target = graph.targets.iter().any(|state| state.index() >= graph.states);
    if has_stray_target || !(-1..graph.states as i64).contains(&header.start) {
        return Err(damaged("the start or the target of an arc is not among the states"));
    }
    graph.start = usize::try_from(header.start).ok().map(StateId::new);
    let clues = Clues {
        format: Format::Fst,
        dialect: (header.fst_type == "ngram").then_some(Dialect::OpenGrm),
        scale: scale(reading),
        tables: &Tables::find_with(&header.tables, reading)?,
    };
    let mut interpreted = interpret(graph, &clues, reading)?;
    interpreted.conventions.storage = Some(storage(header)?);
    interpreted.conventions.embedded = header.tables.each_ref().map(Option::is_some);
    if !reading.options.discard_source {
        interpreted.keep_source(None);
    }
    Ok(interpreted.into_parsed())
}

/// How the file would be written again. Every type but const becomes a vector.
fn storage(header: &Header) -> Result<Storage> {
    Ok(Storage {
        is_const: header.fst_type == "const",
        arc_type: ArcType::named(&header.arc_type)?,
    })
}

fn scale(reading: &Reading) -> Scale {
    reading.options.weights.unwrap_or(Scale::Cost)
}
