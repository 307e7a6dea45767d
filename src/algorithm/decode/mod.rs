//! What a machine says: its best paths and strings, paths drawn at random, the confidence of each
//! word of a lattice, the lattice under another model, and a transducer's outputs for a text.

mod apply;
mod confusion;
mod dag;
mod rescore;
mod sample;
mod strings;
mod unroll;

#[cfg(test)]
mod tests;

pub use super::paths::best::best_paths;
pub use super::paths::path::Path;
pub use crate::machine::{Spelling, Units};
pub use apply::{Output, Ranking, Transducer};
pub use confusion::{Rival, Slot, confusion_network};
pub use rescore::Rescorer;
pub use sample::{Samples, sample};
pub use strings::{RankedString, best_strings};

pub(crate) use rescore::MARKERS;
