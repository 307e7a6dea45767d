//! OpenFst's model of a machine and the formats that share it: text, binary, AT&T, k2 and Kaldi.
//!
//! Readers fill a [`graph::Graph`], whose labels are still as the file spells them. Writers walk a
//! [`flat::Flat`], which has one start state and failure arcs as labelled arcs.

mod archive;
mod binary;
mod flat;
mod graph;
mod labels;
mod lines;
mod phi;
mod print;
mod spelling;
mod table;

pub(super) use archive::{Archive, Entry, splice};
pub(super) use binary::{MAGIC, read as read_binary};
pub(super) use lines::{has_lattice_weight, read as read_entry};
pub(super) use table::Tables;

use super::Format;
use super::origin::Layout;
use super::writing::Writing;
use crate::base::Result;
use crate::machine::{Machine, PhiFinal, Scale};
use std::io::Write;
use std::sync::Arc;
use table::Table;

/// Something for the input labels and something for the output labels.
type Sides<T> = [T; 2];

/// How a file said things, where its format leaves a choice.
#[derive(Clone, Default)]
pub(super) struct Conventions {
    binary: Option<binary::Kind>,
    /// The symbol tables that were used.
    tables: Sides<Option<Arc<Table>>>,
    /// Whether those were kept outside the file, which gave labels by their ids.
    ids_outside: bool,
    phi: Option<phi::Marking>,
    phi_final: PhiFinal,
    /// Whether the file had one column for labels.
    acceptor: bool,
    scale: Scale,
    /// The key of a Kaldi lattice.
    key: Option<String>,
    /// The factors on a Kaldi lattice's graph and acoustic costs.
    factors: Option<[f64; 2]>,
    source: Option<Arc<Source>>,
}

/// The text of a machine, and what it gave.
struct Source {
    text: String,
    machine: Machine,
    /// By parameter, the line (from 0) that holds it. The start weight has none.
    lines: Vec<u32>,
}

pub(super) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Layout> {
    let old = if let Some(Layout::Fst(old)) = writing.layout() { Some(old) } else { None };
    if let Some((old, text)) = old.and_then(|old| Some((old, print::patch(old, writing)?))) {
        out.write_all(text.as_bytes())?;
        return Ok(Layout::Fst(old.clone()));
    }
    let old = old.map(Arc::as_ref);
    if old.is_some_and(|old| old.factors.is_some()) {
        writing
            .note("graph and acoustic costs were scaled and merged into one; transition ids in weights were left out");
    }
    let flat = flat::Flat::new(writing, old);
    let spelling = spelling::Spelling::new(&flat, writing, old)?;
    let mut new = Conventions {
        tables: spelling.tables.clone(),
        ids_outside: spelling.ids_outside,
        phi: spelling.phi.clone(),
        phi_final: flat.phi_final,
        scale: flat.scale,
        ..Conventions::default()
    };
    match writing.format {
        Format::Fst => new.binary = Some(binary::write(&flat, &spelling, writing, old, out)?),
        _ => (new.key, new.acceptor) = print::write(&flat, &spelling, writing, old, out)?,
    }
    Ok(Layout::Fst(Arc::new(new)))
}

/// The scale of a format's numbers when nobody says otherwise.
fn usual_scale(format: Format) -> Scale {
    if format == Format::K2 { Scale::Log } else { Scale::Cost }
}
