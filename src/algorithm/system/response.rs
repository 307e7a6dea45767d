//! The solution for some right-hand side, with the entries that subtraction has left uncertain.

use crate::base::{Wide, WideVec};

/// A vector by node, which it dereferences to.
#[derive(Clone, Default)]
pub(crate) struct Response {
    pub x: WideVec,
    /// Ascending: the nodes that cancelled or depend mostly on some that did, each with a bound on
    /// its error. Any other is as accurate as the solver's tolerance.
    pub(super) errors: Vec<(usize, Wide)>,
}

impl Response {
    /// The error of a node that cancelled, and else zero.
    pub fn error_at(&self, node: usize) -> Wide {
        let found = self.errors.binary_search_by_key(&node, |&(node, _)| node);
        found.map_or(Wide::ZERO, |position| self.errors[position].1)
    }

    /// [`Response::error_at`] for the first `len` nodes.
    pub(super) fn all_errors(&self, len: usize) -> WideVec {
        let mut errors = WideVec::zeros(len);
        for &(node, error) in &self.errors {
            errors.set(node, error);
        }
        errors
    }
}

impl From<WideVec> for Response {
    fn from(x: WideVec) -> Self {
        Self { x, errors: Vec::new() }
    }
}

impl std::ops::Deref for Response {
    type Target = WideVec;

    #[inline]
    fn deref(&self) -> &WideVec {
        &self.x
    }
}
