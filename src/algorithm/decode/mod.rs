//! What a machine says: its best paths and strings, paths drawn at random, the confidence of each
//! word of a lattice, and a transducer's outputs for a text.

mod sample;

pub use super::paths::best::best_paths;
pub use super::paths::path::Path;
pub use crate::machine::{Spelling, Units};
pub use sample::{Samples, sample};
