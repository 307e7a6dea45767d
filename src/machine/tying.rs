//! Weights that are products of an expression's numbers.

use super::{Machine, NONE, ParamId};
use crate::base::Wide;

/// The link between a multiset expression and the automaton built from it.
///
/// Each arc, final and start weight of the automaton is a product of some of the expression's
/// numbers, repeats allowed; a sum of products is several parallel arcs.
#[derive(Clone, Debug)]
pub(crate) struct Tying {
    /// The expression as written.
    pub source: String,
    /// The byte range of each number in `source`.
    pub spans: Vec<std::ops::Range<usize>>,
    /// For each derived weight, by [`ParamId`], the positions of its factors among the numbers.
    pub factors: Vec<Vec<u32>>,
}

impl Tying {
    /// How many numbers the expression has.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// The parameters whose product is the derived weight `param`.
    pub fn factors_of(&self, param: ParamId) -> impl DoubleEndedIterator<Item = ParamId> + '_ {
        self.factors[param.index()].iter().map(|&k| ParamId::new(self.factors.len() + k as usize))
    }
}

impl Machine {
    /// What the weight at this index contributes to a path: itself, or 1 where it is derived, since
    /// the path then passes each of its factors. [`NONE`] stands for a constant 1.
    #[inline]
    pub(crate) fn factor(&self, index: u32) -> Wide {
        let derived =
            self.shape.tying.as_ref().is_some_and(|tying| (index as usize) < tying.factors.len());
        if derived || index == NONE { Wide::ONE } else { self.weights.get(index as usize) }
    }

    /// Recomputes every derived weight from the expression's numbers.
    pub(super) fn retie(&mut self) {
        let Some(tying) = &self.shape.tying else { return };
        for derived in 0..tying.factors.len() {
            let product = tying
                .factors_of(ParamId::new(derived))
                .map(|k| self.weights.get(k.index()))
                .product();
            self.weights.set(derived, product);
        }
    }

    /// The expression that the machine was built from, with its numbers as they now stand.
    pub fn expression(&self) -> Option<String> {
        let tying = self.tying()?;
        let mut text = tying.source.clone();
        for (span, param) in tying.spans.iter().zip(self.params()).rev() {
            if text[span.clone()].parse().ok() != Some(self.weight(param)) {
                text.replace_range(span.clone(), &self.weight(param).to_string());
            }
        }
        Some(text)
    }
}
