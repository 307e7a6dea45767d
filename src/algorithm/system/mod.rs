//! A machine as a linear system x = b + M·x in which M = M₀ + Σ θ_p·M_p is linear in every weight.
//!
//! The unknowns, or *nodes*, are the states, then the sink, then the source, then whatever partial
//! sums the system needs. With b = 1 at the sink, x at the source is Z.
//!
//! [`System`] is the seam: every derivative and expectation needs only its solves and the entries
//! of the M_p, and none asks which kind of system it has.

mod backoff;
mod choice;
mod exact;
mod response;
mod term;

pub(crate) use backoff::Backoff;
pub(crate) use choice::{Outcome, Request, Solved, Start};
pub(crate) use exact::Exact;
pub(crate) use response::Response;
pub(crate) use term::Term;

use super::graph::network::Network;
use super::linear::Side;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId};

pub(crate) enum System {
    /// Without subtraction: right for any machine.
    Exact(Exact),
    /// With subtraction: several times smaller, for large backoff models.
    Backoff(Backoff),
}

impl System {
    pub fn machine(&self) -> &Machine {
        match self {
            Self::Exact(system) => &system.machine,
            Self::Backoff(system) => &system.machine,
        }
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        match self {
            Self::Exact(system) => system.network.len(),
            Self::Backoff(system) => system.len(),
        }
    }

    pub fn source(&self) -> usize {
        self.machine().state_count() + 1
    }

    /// The graph whose links are this system's terms, if none of them is negative.
    pub fn network(&self) -> Option<&Network> {
        match self {
            Self::Exact(system) => Some(&system.network),
            Self::Backoff(_) => None,
        }
    }

    /// Whether some terms are negative. If not, the terms of one row are visited together.
    pub fn subtracts(&self) -> bool {
        self.network().is_none()
    }

    /// The system of a machine of the same shape. It factors nothing until it must solve.
    pub fn reweighted(&self, machine: &Machine) -> Self {
        match self {
            Self::Exact(system) => Self::Exact(system.reweighted(machine)),
            Self::Backoff(system) => Self::Backoff(system.reweighted(machine)),
        }
    }

    /// The same machine's system without subtraction.
    pub fn to_exact(&self, control: &Control) -> Result<Exact> {
        match self {
            Self::Exact(system) => Ok(system.reweighted(&system.machine)),
            Self::Backoff(system) => Exact::new(&system.machine, control),
        }
    }

    /// Does the work that all solves share, so that solves side by side do not each repeat it.
    pub fn prepare(&self, control: &Control) -> Result<()> {
        match self {
            Self::Exact(system) => system.components(control).map(drop),
            Self::Backoff(system) => system.matrix(control).map(drop),
        }
    }

    /// (I − M)⁻¹·b, or the same with Mᵀ. Infinite where b meets a divergent component.
    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<Response> {
        match self {
            Self::Exact(system) => system.solve(side, b, control).map(Response::from),
            Self::Backoff(system) => system.solve(side, b, control),
        }
    }

    /// By state, the weight of the ways into it, given the forward solution for Z. What only passes
    /// through on failure arcs does not count.
    pub fn arrivals(&self, forward: &WideVec) -> WideVec {
        match self {
            Self::Exact(system) => system.arrivals(forward),
            Self::Backoff(system) => system.arrivals(forward),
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
        let mut sorted: Vec<usize> = (0..params.len()).collect();
        sorted.sort_unstable_by_key(|&position| params[position]);
        let mut terms = vec![Vec::new(); params.len()];
        let (Some(&first), Some(&last)) = (sorted.first(), sorted.last()) else { return terms };
        let wanted = params[first].0..=params[last].0;
        self.for_each_term(|term| {
            if wanted.contains(&term.param)
                && let Ok(found) = sorted.binary_search_by_key(&term.param, |&at| params[at].0)
            {
                terms[sorted[found]].push(term);
            }
        });
        terms
    }

    /// Adds factor·leftᵀ·M_p·right to `out[p]`, for every weight p.
    pub fn contract(&self, factor: Wide, left: &WideVec, right: &WideVec, out: &mut WideVec) {
        // Three factors within 1e±77 cannot leave the range of a double.
        if let Self::Backoff(system) = self
            && let Some(factor) = factor.as_double()
            && let (Some(left), Some(right)) = (left.as_doubles(), right.as_doubles())
            && out.as_doubles().is_some()
        {
            let mut doubles = std::mem::take(out).into_doubles();
            system.contract(factor, left, right, &mut doubles);
            *out = WideVec::from_doubles(doubles);
            return;
        }
        self.for_each_term(|term| {
            if term.param != NONE {
                out.add(term.param as usize, factor * term.between(left, right));
            }
        });
    }

    /// Adds to `out[p]` a bound on what subtraction may have cost [`System::contract`].
    /// `left_error` is the relative error of `left`, or zero if that is the forward solution for Z,
    /// whose flows were found without subtraction.
    pub fn contract_error(
        &self,
        factor: Wide,
        left: &Response,
        left_error: f64,
        right: &Response,
        out: &mut WideVec,
    ) {
        if let Self::Backoff(system) = self {
            system.contract_error(factor.abs(), left, left_error, right, out);
        }
    }

    /// The derivative of the solution `x` of one side as the weights move along `direction`.
    pub fn respond(
        &self,
        side: Side,
        direction: impl Fn(usize) -> Wide,
        x: &WideVec,
        control: &Control,
    ) -> Result<Response> {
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
    ) -> Result<Response> {
        let mut b = WideVec::zeros(self.len());
        for term in terms {
            term.apply(side, Wide::ONE, x, &mut b);
        }
        self.solve(side, b, control)
    }
}
