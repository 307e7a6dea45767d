//! What is remembered of a file of arcs, so that it can be written the same way again.

use super::columns::Syntax;
use super::header::Storage;
use super::table::{Sides, Table};
use crate::format::dialect::Dialect;
use crate::format::kind::Format;
use crate::format::origin::Interpretation;
use crate::machine::{Machine, PhiFinal, Scale};
use foldhash::HashMap;
use std::sync::Arc;

/// How a file said things, where its format leaves a choice.
#[derive(Clone, Default)]
pub(in crate::format) struct Conventions {
    pub dialect: Dialect,
    pub scale: Scale,
    pub phi_final: PhiFinal,
    /// The symbol tables that were used.
    pub tables: Sides<Option<Arc<Table>>>,
    /// Whether the file gave the labels of some side by ids, and held no table for them.
    pub(super) ids_outside: bool,
    /// The sides whose tables a binary file held.
    pub(super) embedded: Sides<bool>,
    /// How a text spelled ε.
    pub(super) epsilon: Option<String>,
    pub(super) phi: Option<Marking>,
    pub(super) pairs: Arc<Pairs>,
    /// The side by whose ids each state's arcs were sorted: the input, unless only the output's
    /// were in order.
    pub(super) sorted_side: usize,
    /// None for a text.
    pub(super) storage: Option<Storage>,
    /// Whether a text had one column for labels.
    pub(super) acceptor: bool,
    /// What stood before the first arc of one machine among several that k2 printed.
    pub(super) heading: String,
    /// What the file had that one laid out anew will lack, as a note.
    pub(super) loss: Option<String>,
    pub(super) source: Option<Arc<Source>>,
}

impl Conventions {
    pub fn interpretation(&self) -> Interpretation {
        let label = |phi: &Marking| phi.name.as_deref().unwrap_or("<eps>").to_owned();
        Interpretation {
            dialect: Some(self.dialect),
            scale: Some(self.scale),
            failure_label: self.phi.as_ref().map(label),
            tables: self.tables.each_ref().map(|table| Some(table.as_ref()?.title.clone())),
            flags: None,
        }
    }
}

/// How a file marks its failure arcs.
#[derive(Clone)]
pub(super) struct Marking {
    /// The input label; none for ε.
    pub name: Option<String>,
    /// Whether the output label is ε, as in Kaldi's grammars, rather than the same.
    pub silent: bool,
    /// Whether a reader finds it without being told.
    pub is_recognised: bool,
}

/// The input and output name of each symbol that stands for a pair of labels; none for ε.
pub(super) type Pairs = HashMap<String, Sides<Option<String>>>;

/// The machine that a file gave, and where its weights stood.
#[derive(Clone)]
pub(super) struct Source {
    pub machine: Machine,
    /// By parameter, its line from 0 in a text, or its position among a binary file's edges.
    /// The start weight has no entry, and an arc that the file only implied has `NONE`.
    pub places: Arc<Vec<u32>>,
    pub text: Option<(String, Syntax)>,
}

/// The scale of a format's numbers when nobody says otherwise.
pub(super) fn usual_scale(format: Format) -> Scale {
    if format == Format::K2 { Scale::Log } else { Scale::Cost }
}
