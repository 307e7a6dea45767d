//! Z as a function of one weight, and the value of that weight at which Z diverges.

use super::rank_one::FAINT;
use super::{Solution, total};
use crate::algorithm::linear::Side;
use crate::algorithm::system::Exact;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, ParamId};

/// The relative accuracy of a limit that has no closed form.
const TOLERANCE: f64 = 1e-10;
/// The most steps of power iteration, each a solve, and of the search that follows if those fail.
const POWER_STEPS: usize = 40;
const SEARCH_STEPS: usize = 200;
/// A search that has widened its stride to e to this power will find no limit.
const WIDEST_STRIDE: f64 = 1e9;

impl Solution {
    /// The machine with one weight changed.
    pub(super) fn machine_with(&self, param: ParamId, weight: Wide) -> Result<Machine> {
        let mut machine = self.machine().clone();
        machine.set_weight(param, weight)?;
        Ok(machine)
    }

    /// The value of a weight at which Z diverges, all others staying as they are; infinite if it
    /// never does.
    pub fn headroom(&self, param: ParamId, control: &Control) -> Result<Wide> {
        let subtracts = self.system().subtracts();
        if let Some(solves) = self.rank_one(param, control)? {
            return match subtracts && solves.feedback_may_be_noise() {
                true => self.search_limit(param, control),
                false => Ok(solves.limit()),
            };
        }
        let weight = self.machine().weight(param);
        let feedback = if weight.is_zero() { None } else { self.feedback_radius(param, control)? };
        match feedback {
            Some(feedback) if feedback.is_zero() => Ok(Wide::INFINITY),
            Some(feedback) if !subtracts || feedback >= FAINT.into() => {
                Ok(weight + Wide::ONE / feedback)
            }
            _ => self.search_limit(param, control),
        }
    }

    /// Z at each of these values of one weight; infinite where it diverges.
    pub fn curve(&self, param: ParamId, weights: &[Wide], control: &Control) -> Result<Vec<Wide>> {
        if let Some(solves) = self.rank_one(param, control)? {
            return Ok(weights.iter().map(|&weight| solves.z_at(weight)).collect());
        }
        let z = |&weight: &Wide| Ok(total(&self.machine_with(param, weight)?, control)?.z);
        weights.iter().map(z).collect()
    }

    /// The spectral radius of K = M_p·(I − M)⁻¹ on the rows that lie on complete paths, if power
    /// iteration settles. Z(θ + δ) is a power series in δ·K.
    fn feedback_radius(&self, param: ParamId, control: &Control) -> Result<Option<Wide>> {
        let system = self.system();
        let mut terms = system.terms_of(&[param]).concat();
        terms.retain(|term| !self.vector(Side::Forward).get(term.row).is_zero());
        let mut rows: Vec<usize> = terms.iter().map(|term| term.row).collect();
        rows.sort_unstable();
        rows.dedup();
        let apply = |x: &WideVec| {
            let mut b = WideVec::zeros(system.len());
            for term in &terms {
                term.apply(Side::Backward, Wide::ONE, x, &mut b);
            }
            b
        };
        let mut current = apply(self.vector(Side::Backward));
        for _ in 0..POWER_STEPS {
            let next = apply(&system.solve(Side::Backward, current.clone(), control)?.x);
            let is_live = |row: usize, x: &WideVec| !x.get(row).is_zero();
            let live = rows.iter().filter(|&&row| is_live(row, &current) && is_live(row, &next));
            let ratios: Vec<Wide> = live.map(|&row| next.get(row) / current.get(row)).collect();
            let Some(high) = ratios.iter().copied().reduce(Wide::max) else {
                return Ok(Some(Wide::ZERO));
            };
            let has_settled = high.is_finite()
                && rows.iter().all(|&row| is_live(row, &next) == is_live(row, &current))
                && ratios.iter().all(|&ratio| ratio >= high * Wide::from(1.0 - TOLERANCE));
            if has_settled {
                return Ok(Some(high));
            }
            let scale = rows.iter().fold(Wide::ZERO, |most, &row| most.max(next.get(row).abs()));
            if !scale.is_finite() {
                break;
            }
            for &row in &rows {
                current.set(row, next.get(row) / scale);
            }
        }
        Ok(None)
    }

    /// The limit by bisection of the logarithm, each step proving that Z is finite or that it is
    /// not.
    fn search_limit(&self, param: ParamId, control: &Control) -> Result<Wide> {
        let exact = self.system().to_exact(control)?;
        let source = exact.network.source() as usize;
        let system_at =
            |weight| Ok::<_, crate::Error>(exact.reweighted(&self.machine_with(param, weight)?));
        let solve = |system: &Exact| {
            let sink = WideVec::unit(system.network.len(), system.network.sink() as usize);
            system.solve_reached(sink, control)
        };
        let mut low = self.machine().weight(param);
        let mut high = Wide::INFINITY;
        let mut probe = if low.is_zero() { Wide::ONE } else { low };
        let system = system_at(probe)?;
        let x = solve(&system)?;
        let mut is_finite = x.get(source).is_finite();
        if is_finite && !system.is_on_useful_cycle(param, &x, control)? {
            return Ok(Wide::INFINITY);
        }
        // Until the limit is bracketed, each stride is the square of the last.
        let mut stride = Wide::from(2.0);
        for _ in 0..SEARCH_STEPS {
            if is_finite {
                low = probe;
            } else {
                high = probe;
            }
            if high <= low * Wide::from(1.0 + TOLERANCE) || stride.ln() > WIDEST_STRIDE {
                break;
            }
            if !low.is_zero() && high.is_finite() {
                probe = Wide::from_ln(0.5 * (low.ln() + high.ln()));
            } else {
                probe = if low.is_zero() { high / stride } else { low * stride };
                stride *= stride;
            }
            is_finite = solve(&system_at(probe)?)?.get(source).is_finite();
        }
        Ok(if low.is_zero() { low } else { high })
    }
}
