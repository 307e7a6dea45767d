//! A weight whose M_p is a·bᵀ, as every arc's is. Two solves then give Z, both solutions and the
//! weight's Hessian row at *any* value of that weight (Sherman-Morrison).

use super::Solution;
use super::total::Total;
use crate::algorithm::linear::Side;
use crate::algorithm::system::{System, Term, both_sides};
use crate::base::{Control, Result, Wide, WideVec, lock};
use crate::machine::{Machine, ParamId};
use std::sync::Arc;

/// The relative error that updates may add before the machine is solved afresh.
const DRIFT: f64 = 1e-10;

/// The sparse vectors a and b of M_p = a·bᵀ, by [`Side`]: a is a right-hand side for the backward system.
pub(super) struct Factors([Vec<(usize, Wide)>; 2]);

impl Factors {
    /// The factors, if the entries lie in one row or in one column.
    pub fn of(terms: &[Term]) -> Option<Self> {
        [Side::Backward, Side::Forward].into_iter().find_map(|side| {
            let place = |term: &Term| side.orient(term.row, term.column);
            let shared = terms.first().map_or(0, |term| place(term).1);
            let spread = terms.iter().map(|term| (place(term).0, term.signed(Wide::ONE))).collect();
            let (a, b) = side.orient(spread, vec![(shared, Wide::ONE)]);
            terms.iter().all(|term| place(term).1 == shared).then_some(Self([a, b]))
        })
    }

    /// The one column that the entries lie in, if there is such.
    pub fn shared_column(terms: &[Term]) -> Option<usize> {
        let column = terms.first().map_or(0, |term| term.column);
        terms.iter().all(|term| term.column == column).then_some(column)
    }

    /// (I − M)⁻¹·a, or (I − Mᵀ)⁻¹·b.
    pub fn solve(&self, system: &System, side: Side, control: &Control) -> Result<WideVec> {
        let mut b = WideVec::zeros(system.len());
        self.0[side as usize].iter().for_each(|&(node, value)| b.add(node, value));
        system.solve(side, b, control)
    }

    /// bᵀ·x for a backward vector, aᵀ·x for a forward one.
    pub fn measure(&self, side: Side, x: &WideVec) -> Wide {
        self.0[1 - side as usize].iter().map(|&(node, value)| value * x.get(node)).sum()
    }
}

/// The two solves, and the solution that they were made at. Updates always start from there, so a
/// hundred nudges of one weight lose no more than one.
pub(crate) struct RankOne {
    param: ParamId,
    weight: Wide,
    total: Total,
    drift: f64,
    /// By [`Side`]: the solutions e and s; (I − M)⁻¹·a and (I − Mᵀ)⁻¹·b; bᵀ·e and aᵀ·s.
    base: [Arc<WideVec>; 2],
    responses: [WideVec; 2],
    measures: [Wide; 2],
    /// bᵀ·(I − M)⁻¹·a: the weight of all ways from the arc back to itself.
    feedback: Wide,
    /// The same from the forward solve.
    echo: Wide,
    is_finite: bool,
}

impl RankOne {
    /// 1 / (1 − δ·feedback) at this value of the weight, or none where that is past the pole.
    fn gain(&self, weight: Wide) -> Option<Wide> {
        let pivot = Wide::ONE - (weight - self.weight) * self.feedback;
        (pivot > Wide::ZERO).then(|| Wide::ONE / pivot)
    }

    fn slope(&self) -> Wide {
        self.measures[0] * self.measures[1]
    }

    /// The value of the weight at which Z diverges.
    pub fn limit(&self) -> Wide {
        match self.slope() {
            slope if !slope.is_finite() => self.weight,
            slope if slope <= Wide::ZERO || self.feedback <= Wide::ZERO => Wide::INFINITY,
            _ => self.weight + Wide::ONE / self.feedback,
        }
    }

    /// Whether a subtraction may have left the feedback: it is tiny beside the rest of its solve, and the
    /// other side's solve does not give the same.
    pub fn feedback_may_be_noise(&self) -> bool {
        if (self.feedback - self.echo).abs() <= self.feedback * Wide::from(1e-7) {
            return false;
        }
        let largest = self.responses[0].iter().fold(Wide::ZERO, |most, x| most.max(x.abs()));
        !self.feedback.is_zero() && self.feedback.abs() < largest * Wide::from(1e-13)
    }

    /// Z at another value of the weight.
    pub fn z_at(&self, weight: Wide) -> Wide {
        let change =
            (weight - self.weight) * self.slope() * self.gain(weight).unwrap_or(Wide::INFINITY);
        (self.total.z + change).max(Wide::ZERO)
    }

    /// The weight's Hessian row at `solution`, which differs from the base in this weight at most.
    pub fn hessian_row(&self, solution: &Solution) -> WideVec {
        let gain = self.gain(solution.machine().weight(self.param)).unwrap_or(Wide::INFINITY);
        let [into, out_of] = self.measures.map(|measure| measure * gain * gain);
        let (system, mut row) =
            (solution.system(), WideVec::zeros(solution.machine().weight_count()));
        system.contract(into, solution.vector(Side::Forward), &self.responses[0], &mut row);
        system.contract(out_of, &self.responses[1], solution.vector(Side::Backward), &mut row);
        row
    }

    /// One side's solution after a step, and the most that any entry's error was magnified by.
    fn moved(&self, side: Side, step: Wide) -> (WideVec, f64) {
        let (base, response) = (&*self.base[side as usize], &self.responses[side as usize]);
        let factor = step * self.measures[side as usize];
        let mut worst = 1.0;
        let mut note = |terms: f64, sum: f64| {
            if terms > worst * sum {
                worst = terms / sum;
            }
        };
        if let (Some(base), Some(response), true) =
            (base.as_plain(), response.as_plain(), factor.abs().ln().abs() < 150.0)
        {
            let changes =
                base.iter().zip(response).map(|(&x, &response)| (x, factor.to_f64() * response));
            let moved = changes
                .inspect(|&(x, dx)| note(x.abs() + dx.abs(), (x + dx).abs()))
                .map(|(x, dx)| x + dx);
            return (WideVec::from_plain(moved.collect()), worst);
        }
        let changes = base.iter().zip(response.iter()).map(|(x, response)| (x, factor * response));
        let moved = changes.map(|(x, dx)| {
            if !dx.is_zero() {
                note(((x.abs() + dx.abs()) / (x + dx).abs()).to_f64(), 1.0);
            }
            x + dx
        });
        (moved.collect(), worst)
    }
}

impl Solution {
    /// The two solves for `param`, kept until another weight asks. None if it is not of rank one.
    pub(super) fn rank_one(
        &self,
        param: ParamId,
        control: &Control,
    ) -> Result<Option<Arc<RankOne>>> {
        if let Some(kept) = lock(&self.0.rank_one).clone().filter(|kept| kept.param == param) {
            return Ok(Some(kept));
        }
        let Some(factors) = Factors::of(&self.system().terms_of(&[param])[0]) else {
            return Ok(None);
        };
        *lock(&self.0.rank_one) = None;
        let (backward, forward) = both_sides(|side| factors.solve(self.system(), side, control))?;
        let made = Arc::new(RankOne {
            param,
            weight: self.machine().weight(param),
            total: self.total().clone(),
            drift: self.0.drift,
            base: self.0.vectors.clone(),
            measures: [Side::Backward, Side::Forward]
                .map(|side| factors.measure(side, self.vector(side))),
            feedback: factors.measure(Side::Backward, &backward),
            echo: factors.measure(Side::Forward, &forward),
            is_finite: [&backward, &forward, &self.0.vectors[0], &self.0.vectors[1]]
                .iter()
                .all(|x| x.is_finite()),
            responses: [backward, forward],
        });
        *lock(&self.0.rank_one) = Some(made.clone());
        Ok(Some(made))
    }

    /// The solution for a machine that differs in `param` alone, unless that would cost accuracy.
    pub(super) fn updated_in(
        &self,
        param: ParamId,
        machine: &Machine,
        control: &Control,
    ) -> Result<Option<Self>> {
        let weight = machine.weight(param);
        let Some(solves) = self.rank_one(param, control)? else { return Ok(None) };
        // A useless component that diverges leaves infinities, which no sum can take back.
        if !solves.is_finite {
            return Ok(None);
        }
        let Some(gain) = solves.gain(weight).filter(|gain| gain.is_finite()) else {
            return Ok(None);
        };
        let step = (weight - solves.weight) * gain;
        let ((backward, lost_backward), (forward, lost_forward)) =
            both_sides(|side| Ok(solves.moved(side, step)))?;
        let magnified = lost_backward.max(lost_forward) * gain.to_f64().max(1.0);
        let drift = (solves.drift + control.tolerance()) * magnified;
        if drift > DRIFT.max(control.tolerance() * 10.0) {
            return Ok(None);
        }
        let z = backward.get(self.system().source());
        let total =
            Total::new(z, solves.total.error * magnified + control.tolerance(), "rank-one update");
        let system = self.system().reweighted(machine);
        if matches!(&system, System::Backoff(system) if !system.is_sound(&backward, Some(&forward), control))
        {
            return Ok(None);
        }
        Ok(Some(Self::assemble(system, total, [backward, forward], drift, Some(solves))))
    }
}
