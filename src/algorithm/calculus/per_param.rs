//! A number for each weight.

use crate::base::{Inexact, Wide, WideVec};
use crate::machine::ParamId;

/// A number for each parameter of a machine.
#[derive(Clone, Debug)]
pub struct PerParam {
    pub(super) values: WideVec,
    /// What subtraction may have cost each; empty if nothing was subtracted.
    pub(super) errors: WideVec,
}

impl PerParam {
    /// Numbers, by the index of each weight, that no subtraction has touched.
    pub(crate) fn new(values: WideVec) -> Self {
        Self { values, errors: WideVec::default() }
    }

    /// The number for one parameter.
    #[inline]
    pub fn get(&self, param: ParamId) -> Wide {
        self.values.get(param.index())
    }

    #[inline]
    pub(crate) fn inexact(&self, param: ParamId) -> Inexact {
        let has_error = param.index() < self.errors.len();
        let error = if has_error { self.errors.get(param.index()) } else { Wide::ZERO };
        Inexact { value: self.get(param), error }
    }

    /// Numbers by the index of each weight.
    pub(crate) fn from_inexact(numbers: impl Iterator<Item = Inexact>) -> Self {
        let mut all = Self::new(WideVec::default());
        for number in numbers {
            all.values.push(number.value);
            all.errors.push(number.error);
        }
        all
    }
}
