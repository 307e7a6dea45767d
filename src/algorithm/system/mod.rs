//! A machine as a linear system x = b + M·x in which M = M₀ + Σ θ_p·M_p is linear in every weight.
//!
//! Every analysis needs only [`System::solve`] and the entries of the M_p. The unknowns are the
//! states, then the sink, then the source, then whatever partial sums the system needs. With b = 1 at
//! the sink, x at the source is Z.

mod backoff;
mod exact;

pub(crate) use backoff::Backoff;
pub(crate) use exact::Exact;

use super::linear::Side;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId};

/// An entry ±1 of some M_p, or of M₀ where `param` is [`NONE`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub param: u32,
    pub row: usize,
    pub column: usize,
    pub negative: bool,
}

impl Term {
    #[inline]
    fn new(param: u32, row: usize, column: usize) -> Self {
        Self { param, row, column, negative: false }
    }

    #[inline]
    pub fn signed(self, value: Wide) -> Wide {
        if self.negative { -value } else { value }
    }

    /// This entry's share of leftᵀ·M_p·right.
    #[inline]
    pub fn between(self, left: &WideVec, right: &WideVec) -> Wide {
        self.signed(left.get(self.row) * right.get(self.column))
    }

    /// Adds this entry's share of factor·M_p·x to `out`, or of its transpose on the forward side.
    #[inline]
    pub fn apply(self, side: Side, factor: Wide, x: &WideVec, out: &mut WideVec) {
        let (to, from) = side.orient(self.row, self.column);
        out.add(to, self.signed(factor * x.get(from)));
    }
}

pub(crate) enum System {
    /// Without subtraction: right for any machine.
    Exact(Exact),
    /// With subtraction: several times smaller, for large backoff models where nothing cancels.
    Backoff(Backoff),
}

impl System {
    pub fn machine(&self) -> &Machine {
        match self {
            Self::Exact(system) => &system.machine,
            Self::Backoff(system) => &system.machine,
        }
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        match self {
            Self::Exact(system) => system.network.len(),
            Self::Backoff(system) => system.len(),
        }
    }

    pub fn source(&self) -> usize {
        self.machine().state_count() + 1
    }

    /// The system of a machine of the same shape. It factors nothing until it must solve.
    pub fn reweighted(&self, machine: &Machine) -> Self {
        match self {
            Self::Exact(system) => Self::Exact(system.reweighted(machine)),
            Self::Backoff(system) => Self::Backoff(system.reweighted(machine)),
        }
    }

    /// (I − M)⁻¹·b, or the same with Mᵀ. Infinite where b meets a divergent component.
    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<WideVec> {
        match self {
            Self::Exact(system) => system.solve(side, b, control),
            Self::Backoff(system) => system.solve(side, b, control),
        }
    }

    /// Visits every entry of every M_p and of M₀.
    #[inline]
    pub fn for_each_term(&self, visit: impl FnMut(Term)) {
        match self {
            Self::Exact(system) => system.for_each_term(visit),
            Self::Backoff(system) => system.for_each_term(visit),
        }
    }

    /// The entries of M_p for each of these distinct parameters.
    pub fn terms_of(&self, params: &[ParamId]) -> Vec<Vec<Term>> {
        let mut sorted: Vec<(u32, usize)> =
            params.iter().enumerate().map(|(i, param)| (param.0, i)).collect();
        sorted.sort_unstable();
        let mut terms = vec![Vec::new(); params.len()];
        let (Some(&(first, _)), Some(&(last, _))) = (sorted.first(), sorted.last()) else {
            return terms;
        };
        self.for_each_term(|term| {
            if (first..=last).contains(&term.param)
                && let Ok(found) = sorted.binary_search_by_key(&term.param, |entry| entry.0)
            {
                terms[sorted[found].1].push(term);
            }
        });
        terms
    }

    /// Adds factor·leftᵀ·M_p·right to `out[p]`, for every weight p.
    pub fn contract(&self, factor: Wide, left: &WideVec, right: &WideVec, out: &mut WideVec) {
        // Three factors within 1e±77 cannot leave the range of a double.
        if let (Self::Backoff(system), Some(factor), Some(left), Some(right), Some(_)) =
            (self, factor.as_plain(), left.as_plain(), right.as_plain(), out.as_plain())
        {
            let mut plain = std::mem::take(out).into_plain();
            system.contract(factor, left, right, &mut plain);
            return *out = WideVec::from_plain(plain);
        }
        self.for_each_term(|term| {
            if term.param != NONE {
                out.add(term.param as usize, factor * term.between(left, right));
            }
        });
    }

    /// The derivative of the solution `x` of one side as the weights move along `direction`.
    pub fn respond(
        &self,
        side: Side,
        direction: impl Fn(usize) -> Wide,
        x: &WideVec,
        control: &Control,
    ) -> Result<WideVec> {
        let mut b = WideVec::zeros(self.len());
        self.for_each_term(|term| {
            let step = if term.param == NONE { Wide::ZERO } else { direction(term.param as usize) };
            if !step.is_zero() {
                term.apply(side, step, x, &mut b);
            }
        });
        self.solve(side, b, control)
    }

    /// The same for the one weight whose entries are `terms`.
    pub fn respond_to(
        &self,
        side: Side,
        terms: &[Term],
        x: &WideVec,
        control: &Control,
    ) -> Result<WideVec> {
        let mut b = WideVec::zeros(self.len());
        terms.iter().for_each(|term| term.apply(side, Wide::ONE, x, &mut b));
        self.solve(side, b, control)
    }
}

/// Runs the same work for the backward and the forward side, side by side.
pub(crate) fn both_sides<T: Send>(work: impl Fn(Side) -> Result<T> + Sync) -> Result<(T, T)> {
    let (backward, forward) = rayon::join(|| work(Side::Backward), || work(Side::Forward));
    Ok((backward?, forward?))
}
