//! Tables of what a machine says: best paths, samples, confidences, and a transducer's outputs.

mod apply;
mod changes;
mod confidence;
mod paths;

pub use apply::{ApplyOptions, arcs_used, outputs};
pub use changes::changed_words;
pub use confidence::confidence;
pub use paths::{BestOptions, best, sample};

pub(crate) use apply::Applied;
pub(crate) use confidence::{slot_rows, slots};
pub(crate) use paths::best_given_z;
