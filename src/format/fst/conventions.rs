//! What is remembered of a file of arcs, so that it can be written the same way again.

use super::header::Storage;
use super::table::{Sides, Table};
use crate::format::dialect::Dialect;
use crate::format::kind::Format;
use crate::format::origin::Interpretation;
use crate::machine::{Machine, PhiFinal, Scale};
use std::sync::Arc;

/// How a file said things, where its format leaves a choice.
#[derive(Clone, Default)]
pub(in crate::format) struct Conventions {
    pub dialect: Dialect,
    pub(super) storage: Option<Storage>,
    /// The symbol tables that were used.
    pub tables: Sides<Option<Arc<Table>>>,
    /// Whether those were kept outside the file, which gave labels by their ids.
    pub ids_outside: bool,
    pub(super) phi: Option<Marking>,
    pub phi_final: PhiFinal,
    /// Whether the file had one column for labels.
    pub acceptor: bool,
    pub scale: Scale,
    /// The key of a Kaldi lattice.
    pub(super) key: Option<String>,
    /// The factors on a Kaldi lattice's graph and acoustic costs.
    pub(super) factors: Option<[f64; 2]>,
    pub(super) source: Option<Arc<Source>>,
}

impl Conventions {
    pub fn interpretation(&self) -> Interpretation {
        Interpretation { dialect: Some(self.dialect) }
    }
}

/// How a file marks its failure arcs.
#[derive(Clone)]
pub(super) struct Marking {
    /// The input label; none for ε.
    pub name: Option<String>,
    /// Whether the output label is ε, as in Kaldi's grammars, rather than the same.
    pub silent: bool,
}

/// The text of a machine, and what it gave.
pub(super) struct Source {
    pub text: String,
    pub machine: Machine,
    /// By parameter, the line (from 0) that holds it. The start weight has none.
    pub lines: Vec<u32>,
}

/// The scale of a format's numbers when nobody says otherwise.
pub(super) fn usual_scale(format: Format) -> Scale {
    if format == Format::K2 { Scale::Log } else { Scale::Cost }
}
