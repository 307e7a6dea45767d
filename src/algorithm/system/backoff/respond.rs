//! Solving the subtracting system for any right-hand side.

use super::Backoff;
use crate::algorithm::linear::{Converged, Goal, Problem, SHORT_ITERATION, Side};
use crate::algorithm::system::{Response, Term};
use crate::base::{Control, Error, Result, Wide, WideVec};

/// No other method stands behind these solves, so they get several times the usual patience.
const SWEEPS: usize = 4 * SHORT_ITERATION;
/// An entry below this share of its terms has lost more digits than the tolerance has to spare.
const DOUBT_BELOW: f64 = 1e-3;

impl Backoff {
    /// (I − M)⁻¹·b, or the same with Mᵀ.
    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<Response> {
        let scale = match b.as_doubles() {
            Some(_) => Wide::ONE,
            None => b.iter().fold(Wide::ZERO, |largest, b| largest.max(b.abs())),
        };
        let b = match scale == Wide::ONE {
            true => b.into_doubles(),
            false => b.iter().map(|b| (b / scale).to_f64()).collect(),
        };
        let folded = self.folded(side, &b);
        let right_side = || folded.clone();
        let tolerance = control.tolerance();
        let goal =
            Goal { doubt_below: DOUBT_BELOW, traces_doubts: true, ..Goal::new(tolerance, SWEEPS) };
        let found = self.matrix(control)?.solve(Problem::new(side, &right_side, goal), control)?;
        let Some(Converged { x: core, mut doubts, .. }) = found else {
            return Err(Error::not_converged("the solver did not converge"));
        };
        doubts.sort_unstable_by_key(|doubt| doubt.node);
        let errors =
            doubts.iter().map(|doubt| (doubt.node, scale * (tolerance * doubt.size).into()));
        let x = WideVec::from_doubles(match side {
            Side::Backward => self.unfolded_backward(&core, b),
            Side::Forward => self.unfolded_forward(&core, b),
        });
        let x = if scale == Wide::ONE { x } else { x.iter().map(|x| x * scale).collect() };
        Ok(Response { x, errors: errors.collect() })
    }

    /// Adds a term's part of M·x, or of Mᵀ·x, to x itself.
    #[inline]
    fn substitute(&self, side: Side, term: Term, x: &mut [f64]) {
        let (to, from) = side.orient(term.row, term.column);
        x[to] += term.signed(self.machine.factor(term.param)).to_f64() * x[from];
    }

    /// The terms of the relays and remainders, in the order that substitution on `side` needs.
    fn ordered_terms(&self, side: Side) -> Vec<Term> {
        let mut terms = Vec::new();
        self.relay_and_remainder_terms(|term| terms.push(term));
        if side == Side::Forward {
            terms.reverse();
        }
        terms
    }

    /// The right-hand side on the core, with that of the partial sums moved onto it.
    fn folded(&self, side: Side, b: &[f64]) -> Vec<f64> {
        let core = self.core_len();
        if b[core..].iter().all(|&b| b == 0.0) {
            return b[..core].to_vec();
        }
        let mut moved = b.to_vec();
        // The core's own part is set aside, since remainders would take it for a solution.
        moved[..core].fill(0.0);
        for term in self.ordered_terms(side) {
            self.substitute(side, term, &mut moved);
        }
        let is_between = |term: &Term| {
            let (to, from) = side.orient(term.row, term.column);
            to < core && from >= core
        };
        self.for_each_term(|term| {
            if is_between(&term) && term.row < self.partial_sum(self.shadows.inner_edges) {
                self.substitute(side, term, &mut moved);
            }
        });
        moved.iter().zip(&b[..core]).map(|(moved, own)| moved + own).collect()
    }

    /// The whole backward solution. The states are summed once more from the contributions, so that
    /// a remainder subtracts like from like; see [`step`](super::step).
    fn unfolded_backward(&self, core: &[f64], b: Vec<f64>) -> Vec<f64> {
        let mut x = self.resummed(core, b);
        for number in 0..self.remainders.sums.len() {
            self.remainder_terms(number, |term| self.substitute(Side::Backward, term, &mut x));
        }
        x
    }

    fn unfolded_forward(&self, core: &[f64], mut x: Vec<f64>) -> Vec<f64> {
        x[..core.len()].copy_from_slice(core);
        for state in self.machine.states() {
            let through = core[state.index()];
            let edges = self.machine.edges(state);
            for edge in edges.start..edges.end.min(self.shadows.inner_edges) {
                x[self.partial_sum(edge)] += through;
            }
            self.failure_terms(state, |term| {
                if term.column >= core.len() {
                    self.substitute(Side::Forward, term, &mut x);
                }
            });
        }
        for term in self.ordered_terms(Side::Forward) {
            if term.column >= core.len() {
                self.substitute(Side::Forward, term, &mut x);
            }
        }
        x
    }
}
