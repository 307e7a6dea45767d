//! Second derivatives of Z: ∂²Z/∂θ_p∂θ_q = sᵀM_p(I − M)⁻¹M_q·e + the same with p and q exchanged.

use super::Solution;
use super::limits::{check_entries, check_solves};
use super::per_param::PerParam;
use super::subsets::Distinct;
use crate::algorithm::linear::{Side, Sides};
use crate::algorithm::system::Term;
use crate::base::{Control, Error, Inexact, Result, Setting, Wide, WideVec};
use crate::machine::ParamId;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The whole Hessian, held in factors so that each entry costs O(1) when it is asked for.
#[derive(Clone, Debug)]
pub struct Hessian {
    /// By weight p.
    halves: Vec<Half>,
    rows: Vec<PerParam>,
}

/// sᵀM_p(I − M)⁻¹M_q·e for one p is `factor` times entry q of a row that other weights may share.
#[derive(Clone, Copy, Debug, Default)]
struct Half {
    factor: Wide,
    row: usize,
}

impl Hessian {
    /// ∂²Z/∂p∂q.
    #[inline]
    pub fn get(&self, p: ParamId, q: ParamId) -> Wide {
        self.inexact(p, q).value
    }

    #[inline]
    pub(crate) fn inexact(&self, p: ParamId, q: ParamId) -> Inexact {
        let half = |p: ParamId, q: ParamId| {
            let Half { factor, row } = self.halves[p.index()];
            self.rows[row].inexact(q) * factor
        };
        half(p, q) + half(q, p)
    }
}

impl Solution {
    /// One row of the Hessian, by two solves.
    pub fn hessian_row(&self, param: ParamId, control: &Control) -> Result<PerParam> {
        let Some(solves) = self.rank_one(param, control)? else {
            return self.derivative_row(&[param], control);
        };
        // The solves may have been made at another value of this weight.
        let gain = solves.gain(self.machine().weight(param));
        let scaled = solves.measures.map(|measure| measure * gain * gain);
        Ok(self.contracted([
            (scaled.backward, self.vector(Side::Forward), &solves.responses.backward),
            (scaled.forward, &solves.responses.forward, self.vector(Side::Backward)),
        ]))
    }

    /// The Hessian times a vector, by two solves. Both vectors follow the order of
    /// [`Machine::params`](crate::Machine::params).
    pub fn hessian_vector(&self, vector: &DVector<f64>, control: &Control) -> Result<DVector<f64>> {
        let params = self.machine().param_range();
        let len = params.len();
        if vector.len() != len || !vector.iter().all(|entry| entry.is_finite()) {
            return Err(Error::input(format!("the vector must have {len} finite entries")));
        }
        let direction = |i: usize| i.checked_sub(params.start).map_or(0.0, |i| vector[i]).into();
        let product = self.hessian_times(direction, control)?;
        let entries = self.machine().params().map(|param| product.get(param).to_f64());
        Ok(DVector::from_iterator(len, entries))
    }

    /// The same for a direction given by the index of each weight.
    pub(crate) fn hessian_times(
        &self,
        direction: impl Fn(usize) -> Wide + Sync,
        control: &Control,
    ) -> Result<PerParam> {
        let system = self.prepared(control)?;
        let responses = Sides::in_parallel(|side| {
            system.respond(side, &direction, self.vector(side), control)
        })?;
        Ok(self.contracted([
            (Wide::ONE, self.vector(Side::Forward), &responses.backward),
            (Wide::ONE, &responses.forward, self.vector(Side::Backward)),
        ]))
    }

    /// The Hessian on these parameters, by one solve for each. Entries outside the range of a
    /// double become 0 or infinite.
    pub fn hessian_block(&self, params: &[ParamId], control: &Control) -> Result<DMatrix<f64>> {
        Ok(self.derivative_block(params, &[], control)?.map(|entry| entry.value.to_f64()))
    }

    /// The second derivatives on `params` of the mixed partial in `pinned`.
    pub(crate) fn derivative_block(
        &self,
        params: &[ParamId],
        pinned: &[ParamId],
        control: &Control,
    ) -> Result<DMatrix<Inexact>> {
        let len = params.len();
        let instead = "choose fewer parameters";
        check_entries("the block", (len as f64).powi(2), instead, control)?;
        check_solves("the block", len, self.machine(), instead, control)?;
        let system = self.prepared(control)?;
        let Sides { backward, forward } = self.vectors();
        let Distinct { members, slots } = Distinct::of(params);
        let terms = system.terms_of(&members);
        let halves_of = |p: usize| -> Result<Vec<Inexact>> {
            if !pinned.is_empty() {
                let row = self.derivative_row(&[pinned, &members[p..=p]].concat(), control)?;
                return Ok(members.iter().map(|&q| row.inexact(q) * 0.5.into()).collect());
            }
            let response = system.respond_to(Side::Backward, &terms[p], backward, control)?;
            let part = |term: &Term| {
                let mut part = Inexact::within(term.between(forward, &response), f64::EPSILON);
                part.error += forward.get(term.row).abs() * response.error_at(term.column);
                part
            };
            let sum =
                |terms: &Vec<Term>| terms.iter().map(part).fold(Inexact::default(), |a, b| a + b);
            Ok(terms.iter().map(sum).collect())
        };
        let halves: Vec<_> =
            (0..members.len()).into_par_iter().map(halves_of).collect::<Result<_>>()?;
        let entry = |p: usize, q: usize| halves[slots[p]][slots[q]] + halves[slots[q]][slots[p]];
        Ok(DMatrix::from_fn(len, len, entry))
    }

    /// The whole Hessian, by one solve for each state that an arc enters and each failure weight.
    /// Refused where it has more entries than the limit.
    pub fn hessian(&self, control: &Control) -> Result<Hessian> {
        let machine = self.machine();
        let size = (machine.params().len() as f64).powi(2);
        let advice = Setting::Param.which("gives one row, or if repeated a block");
        check_entries("the whole Hessian", size, "ask for a part", control)
            .map_err(|error| error.advise(advice))?;
        let system = self.prepared(control)?;
        let forward = self.vector(Side::Forward);
        let params: Vec<ParamId> = machine.params().collect();
        let mut halves = vec![Half::default(); machine.weight_count()];
        // Each row's right-hand side. Weights whose entries lie in one column share that column's.
        let mut right_sides: Vec<Vec<(usize, Wide)>> = Vec::new();
        let mut rows_by_column = hashbrown::HashMap::new();
        for (param, terms) in params.iter().zip(system.terms_of(&params)) {
            let inflow = |term: &Term| term.signed(forward.get(term.row));
            let column = terms.first().map_or(0, |term| term.column);
            let next_row = right_sides.len();
            halves[param.index()] = if terms.iter().all(|term| term.column == column) {
                let row = *rows_by_column.entry(column).or_insert(next_row);
                if row == next_row {
                    right_sides.push(vec![(column, Wide::ONE)]);
                }
                Half { factor: terms.iter().map(inflow).sum(), row }
            } else {
                right_sides.push(terms.iter().map(|term| (term.column, inflow(term))).collect());
                Half { factor: Wide::ONE, row: next_row }
            };
        }
        let row = |entries: &Vec<(usize, Wide)>| {
            let mut b = WideVec::zeros(system.len());
            for &(node, value) in entries {
                b.add(node, value);
            }
            let response = system.solve(Side::Forward, b, control)?;
            Ok(self.contracted([(Wide::ONE, &response, self.vector(Side::Backward))]))
        };
        Ok(Hessian { halves, rows: right_sides.par_iter().map(row).collect::<Result<_>>()? })
    }

    /// The covariance of the numbers of times that a path uses `p` and `q`, given `d2z` = ∂²Z/∂p∂q.
    /// It is a difference, and zero where that leaves nothing but rounding.
    pub fn covariance(&self, p: ParamId, q: ParamId, d2z: Wide) -> Wide {
        let covariance = self.inexact_covariance(p, q, d2z.into());
        if covariance.value.abs() <= covariance.error { Wide::ZERO } else { covariance.value }
    }

    pub(crate) fn inexact_covariance(&self, p: ParamId, q: ParamId, d2z: Inexact) -> Inexact {
        let machine = self.machine();
        let mut moment = d2z * (machine.weight(p) * machine.weight(q) / self.z());
        if p == q {
            moment.value += self.count(p);
        }
        moment - Inexact::within(self.count(p) * self.count(q), 2.0 * self.noise())
    }
}
