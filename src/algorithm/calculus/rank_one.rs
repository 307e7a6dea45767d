//! A weight whose M_p is a·bᵀ, as every arc's is. Two solves then give Z, both solutions and the
//! weight's Hessian row at *any* value of that weight (Sherman and Morrison):
//!
//! ```text
//! Z(θ + δ) = Z + δ·(sᵀa)·(bᵀe) / (1 − δ·feedback),        feedback = bᵀ·(I − M)⁻¹·a
//! ```

use crate::algorithm::linear::{Side, Sides};
use crate::algorithm::system::{Response, System, Term};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::ParamId;
use std::sync::Arc;

/// The two sides' feedbacks agree this closely unless they are noise.
const AGREEMENT: f64 = 1e-7;
/// A feedback below this share of its solve's largest entry may be left over from a subtraction.
pub(super) const FAINT: f64 = 1e-13;

/// The sparse vectors of M_p = a·bᵀ: a is a right-hand side for the backward system, and b for the
/// forward one.
pub(super) struct Factors(Sides<Vec<(usize, Wide)>>);

impl Factors {
    /// The factors, if the entries lie in one column or in one row.
    pub fn of(terms: &[Term]) -> Option<Self> {
        [Side::Backward, Side::Forward].into_iter().find_map(|side| {
            let places = terms.iter().map(|term| side.orient(term.row, term.column));
            let (own, shared): (Vec<usize>, Vec<usize>) = places.unzip();
            let first = shared.first().copied().unwrap_or(0);
            let signs = terms.iter().map(|term| term.signed(Wide::ONE));
            let spread = own.into_iter().zip(signs).collect();
            let (backward, forward) = side.orient(spread, vec![(first, Wide::ONE)]);
            shared.iter().all(|&node| node == first).then_some(Self(Sides { backward, forward }))
        })
    }

    /// (I − M)⁻¹·a, or (I − Mᵀ)⁻¹·b.
    pub fn solve(&self, system: &System, side: Side, control: &Control) -> Result<Response> {
        let mut b = WideVec::zeros(system.len());
        for &(node, value) in &self.0[side] {
            b.add(node, value);
        }
        system.solve(side, b, control)
    }

    /// What cancellation may have cost bᵀ·x.
    pub fn measure_error(&self, x: &Response) -> Wide {
        self.0.forward.iter().map(|&(node, _)| x.error_at(node)).sum()
    }

    /// bᵀ·x for a backward vector, aᵀ·x for a forward one.
    pub fn measure(&self, side: Side, x: &WideVec) -> Wide {
        self.0[side.opposite()].iter().map(|&(node, value)| value * x.get(node)).sum()
    }
}

/// The two solves, and the solution that they were made at. Updates always start from there, so a
/// hundred small changes of one weight lose no more than one.
pub(super) struct RankOne {
    pub param: ParamId,
    weight: Wide,
    z: Wide,
    /// The relative error of `z`, and what earlier updates have added to that of `base`.
    pub z_error: f64,
    pub drift: f64,
    /// The solutions e and s.
    base: Sides<Arc<Response>>,
    /// (I − M)⁻¹·a and (I − Mᵀ)⁻¹·b.
    pub responses: Sides<Response>,
    /// bᵀ·e and aᵀ·s.
    pub measures: Sides<Wide>,
    /// The weight of all ways from the arc back to itself, as each side's solve gives it.
    feedback: Sides<Wide>,
    is_finite: bool,
}

/// The solutions at another value of the weight.
pub(super) struct Moved {
    pub vectors: Sides<WideVec>,
    /// The most that any entry's error was magnified by.
    pub magnification: f64,
}

impl RankOne {
    pub fn new(
        param: ParamId,
        factors: &Factors,
        system: &System,
        base: Sides<Arc<Response>>,
        control: &Control,
    ) -> Result<Self> {
        let responses = Sides::in_parallel(|side| factors.solve(system, side, control))?;
        let is_finite = |side: Side| responses[side].is_finite() && base[side].is_finite();
        Ok(Self {
            param,
            weight: system.machine().weight(param),
            z: base.backward.get(system.source()),
            z_error: 0.0,
            drift: 0.0,
            measures: Sides::from_fn(|side| factors.measure(side, &base[side])),
            feedback: Sides::from_fn(|side| factors.measure(side, &responses[side])),
            is_finite: is_finite(Side::Backward) && is_finite(Side::Forward),
            base,
            responses,
        })
    }

    /// 1 / (1 − δ·feedback) at this value of the weight; infinite at and past the pole.
    pub fn gain(&self, weight: Wide) -> Wide {
        let pivot = Wide::ONE - (weight - self.weight) * self.feedback.backward;
        if pivot > Wide::ZERO { Wide::ONE / pivot } else { Wide::INFINITY }
    }

    fn slope(&self) -> Wide {
        self.measures.backward * self.measures.forward
    }

    /// The value of the weight at which Z diverges.
    pub fn limit(&self) -> Wide {
        match self.slope() {
            slope if !slope.is_finite() => self.weight,
            slope if slope <= Wide::ZERO || self.feedback.backward <= Wide::ZERO => Wide::INFINITY,
            _ => self.weight + Wide::ONE / self.feedback.backward,
        }
    }

    /// Whether a subtraction may have left the feedback: it is tiny beside the rest of its solve,
    /// and the other side's solve does not give the same.
    pub fn feedback_may_be_noise(&self) -> bool {
        let Sides { backward, forward } = self.feedback;
        if backward.is_zero() || (backward - forward).abs() <= backward * AGREEMENT.into() {
            return false;
        }
        let largest = self.responses.backward.iter().fold(Wide::ZERO, |most, x| most.max(x.abs()));
        backward.abs() < largest * FAINT.into()
    }

    /// Z at another value of the weight.
    pub fn z_at(&self, weight: Wide) -> Wide {
        (self.z + (weight - self.weight) * self.slope() * self.gain(weight)).max(Wide::ZERO)
    }

    /// None past the pole, or if a useless component that diverges has left infinities, which no
    /// sum can take back.
    pub fn moved_to(&self, weight: Wide) -> Option<Moved> {
        let gain = self.gain(weight);
        if !self.is_finite || !gain.is_finite() {
            return None;
        }
        let step = (weight - self.weight) * gain;
        let ((backward, backward_loss), (forward, forward_loss)) =
            rayon::join(|| self.moved(Side::Backward, step), || self.moved(Side::Forward, step));
        let magnification = backward_loss.max(forward_loss) * gain.to_f64().max(1.0);
        Some(Moved { vectors: Sides { backward, forward }, magnification })
    }

    /// One side's solution after a step, and the most that any entry's terms exceed it.
    fn moved(&self, side: Side, step: Wide) -> (WideVec, f64) {
        let factor = step * self.measures[side];
        let mut moved = self.base[side].x.clone();
        let mut loss = Wide::ONE;
        for (node, response) in self.responses[side].iter().enumerate() {
            let before = moved.get(node);
            let change = factor * response;
            let after = before + change;
            // Only a fall can cancel.
            if after.abs() < before.abs() {
                loss = loss.max((before.abs() + change.abs()) / after.abs());
            }
            moved.set(node, after);
        }
        (moved, loss.to_f64())
    }
}
