//! The best path, in the forms that a drawing needs.

use crate::machine::ParamId;
use crate::tui::jobs::key_of;

/// It is empty where the machine has none, or where that is not known.
#[derive(Default)]
pub(super) struct BestPath {
    /// Its weights from the start to the end.
    pub in_order: Vec<ParamId>,
    /// The same, ascending. A path may have millions, and each drawn arc is looked up.
    pub sorted: Vec<ParamId>,
    /// Equal for equal paths, for the key of a job.
    pub key: u64,
}

impl BestPath {
    pub fn new(in_order: Vec<ParamId>) -> Self {
        let mut sorted = in_order.clone();
        sorted.sort_unstable();
        Self { key: key_of(&in_order), in_order, sorted }
    }

    pub fn holds(&self, param: ParamId) -> bool {
        self.sorted.binary_search(&param).is_ok()
    }
}
