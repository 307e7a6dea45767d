//! The order of the arcs in a file being written.

use super::conventions::Conventions;
use super::flat::{Flat, FlatArc};
use super::spelling::Spelling;
use crate::format::writing::Writing;
use crate::machine::NONE;

/// The order in which a state's arcs are written. Composition needs them sorted on one side.
pub(super) enum ArcOrder<'a> {
    /// As the origin had them; these are its places by parameter.
    AsRead(&'a [u32]),
    /// By the ids on this side.
    Sorted(usize),
    /// As the machine has them, where the file has no ids.
    AsListed,
}

impl<'a> ArcOrder<'a> {
    pub fn new(flat: &Flat, spelling: &Spelling, writing: &Writing<'a>) -> Self {
        let options = writing.options;
        let old = writing.layout::<Conventions>();
        let is_numbered = !spelling.ids[0].is_empty();
        let was_numbered = old.is_some_and(|old| old.ids_outside || old.tables[0].is_some());
        let is_renumbered = options.symbols.is_some()
            || is_numbered && !was_numbered
            || old.is_some_and(|old| old.dialect != flat.dialect);
        if options.dialect.is_some_and(|dialect| dialect.rules().wants_standard_arcs) {
            return if is_numbered { Self::Sorted(0) } else { Self::AsListed };
        }
        match old.and_then(|old| old.source.as_ref()) {
            Some(source) if !is_renumbered && flat.machine.same_shape(&source.machine) => {
                Self::AsRead(&source.places)
            }
            _ if is_numbered => Self::Sorted(old.map_or(0, |old| old.sorted_side)),
            _ => Self::AsListed,
        }
    }

    /// Fills `arcs` with those of `state`, in order, with symbols for labels.
    pub fn collect(&self, flat: &Flat, spelling: &Spelling, state: usize, arcs: &mut Vec<FlatArc>) {
        arcs.clear();
        arcs.extend(
            flat.arcs(state).map(|arc| FlatArc { labels: spelling.labels(arc.labels), ..arc }),
        );
        match *self {
            Self::AsRead(places) => arcs.sort_by_key(|arc| {
                arc.param.and_then(|param| places.get(param.index()).copied()).unwrap_or(NONE)
            }),
            Self::Sorted(side) => arcs.sort_by_key(|arc| spelling.ids[side][arc.labels[side]]),
            Self::AsListed => {}
        }
    }
}
