//! Z as a function of one weight, and the value of that weight at which Z diverges.

use super::Solution;
use crate::algorithm::linear::Side;
use crate::algorithm::system::System;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::ParamId;

/// The relative accuracy of a limit that has no closed form.
const TOLERANCE: f64 = 1e-10;

impl Solution {
    /// The value of a weight at which Z diverges, all others staying as they are; infinite if it never does.
    pub fn headroom(&self, param: ParamId, control: &Control) -> Result<Wide> {
        let subtracts = matches!(self.system(), System::Backoff(_));
        match self.rank_one(param, control)? {
            Some(solves) if subtracts && solves.feedback_may_be_noise() => {
                return self.search_limit(param, control);
            }
            Some(solves) => return Ok(solves.limit()),
            None => {}
        }
        let weight = self.machine().weight(param);
        if !weight.is_zero()
            && let Some(feedback) = self.feedback_radius(param, control)?
            && !(subtracts && !feedback.is_zero() && feedback < Wide::from(1e-13))
        {
            return Ok(if feedback > Wide::ZERO {
                weight + Wide::ONE / feedback
            } else {
                Wide::INFINITY
            });
        }
        self.search_limit(param, control)
    }

    /// Z at each of these values of one weight; infinite where it diverges.
    pub fn curve(&self, param: ParamId, weights: &[Wide], control: &Control) -> Result<Vec<Wide>> {
        if let Some(solves) = self.rank_one(param, control)? {
            return Ok(weights.iter().map(|&weight| solves.z_at(weight)).collect());
        }
        let z = |&weight: &Wide| {
            let mut machine = self.machine().clone();
            machine.set_weight(param, weight)?;
            Ok(super::total(&machine, control)?.z)
        };
        weights.iter().map(z).collect()
    }

    /// The spectral radius of K = M_p·(I − M)⁻¹ on the rows that lie on complete paths, if power
    /// iteration settles. Z(θ + δ) is a power series in δ·K.
    fn feedback_radius(&self, param: ParamId, control: &Control) -> Result<Option<Wide>> {
        let (system, forward) = (self.system(), self.vector(Side::Forward));
        let mut terms = system.terms_of(&[param]).remove(0);
        terms.retain(|term| !forward.get(term.row).is_zero());
        let mut rows: Vec<usize> = terms.iter().map(|term| term.row).collect();
        rows.sort_unstable();
        rows.dedup();
        let apply = |x: &WideVec| {
            let mut b = WideVec::zeros(system.len());
            terms.iter().for_each(|term| term.apply(Side::Backward, Wide::ONE, x, &mut b));
            b
        };
        let mut current = apply(self.vector(Side::Backward));
        for _ in 0..40 {
            let next = apply(&system.solve(Side::Backward, current.clone(), control)?);
            let ratios = rows
                .iter()
                .filter(|&&row| !current.get(row).is_zero())
                .map(|&row| next.get(row) / current.get(row));
            let ratios: Vec<Wide> = ratios.filter(|ratio| !ratio.is_zero()).collect();
            let Some(high) = ratios.iter().copied().reduce(Wide::max) else {
                return Ok(Some(Wide::ZERO));
            };
            let same_rows =
                rows.iter().all(|&row| next.get(row).is_zero() == current.get(row).is_zero());
            if same_rows
                && high.is_finite()
                && ratios.iter().all(|&ratio| ratio >= high * Wide::from(1.0 - TOLERANCE))
            {
                return Ok(Some(high));
            }
            let scale = rows.iter().fold(Wide::ZERO, |most, &row| most.max(next.get(row).abs()));
            if !scale.is_finite() {
                break;
            }
            current = WideVec::zeros(system.len());
            rows.iter().for_each(|&row| current.set(row, next.get(row) / scale));
        }
        Ok(None)
    }

    /// The limit by bisection, each step proving that Z is finite or that it is not.
    fn search_limit(&self, param: ParamId, control: &Control) -> Result<Wide> {
        let fresh;
        let system = match self.system() {
            System::Exact(system) => system,
            System::Backoff(_) => {
                fresh = crate::algorithm::system::Exact::new(self.machine(), control)?;
                &fresh
            }
        };
        let solve_at = |weight: Wide| {
            let mut machine = self.machine().clone();
            machine.set_weight(param, weight)?;
            let system = system.reweighted(&machine);
            let x = system.solve_reached(
                WideVec::unit(system.network.len(), system.network.sink() as usize),
                control,
            )?;
            Ok::<_, crate::Error>((x.get(system.network.source() as usize).is_finite(), system, x))
        };
        let weight = self.machine().weight(param);
        let (mut low, mut high) = (weight, Wide::INFINITY);
        let mut probe = if weight.is_zero() { Wide::ONE } else { weight };
        let (mut finite, system, x) = solve_at(probe)?;
        if finite && !system.is_on_useful_cycle(param, &x, control)? {
            return Ok(Wide::INFINITY);
        }
        let mut stride = Wide::from(2.0);
        for _ in 0..200 {
            *(if finite { &mut low } else { &mut high }) = probe;
            if high <= low * Wide::from(1.0 + TOLERANCE) || stride.ln() > 1e9 {
                break;
            }
            probe = match (low.is_zero(), high.is_finite()) {
                (false, true) => Wide::from_ln(0.5 * (low.ln() + high.ln())),
                (false, false) => low * stride,
                (true, _) => high / stride,
            };
            if low.is_zero() || !high.is_finite() {
                stride *= stride;
            }
            finite = solve_at(probe)?.0;
        }
        Ok(if low.is_zero() { low } else { high })
    }
}
