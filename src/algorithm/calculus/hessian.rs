//! Second derivatives of Z: ∂²Z/∂θ_p∂θ_q = sᵀM_p(I − M)⁻¹M_q·e + the same with p and q exchanged.

use super::Solution;
use super::rank_one::Factors;
use crate::algorithm::linear::Side;
use crate::algorithm::system::{Term, both_sides};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::ParamId;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// A number for each parameter of a machine.
#[derive(Clone, Debug)]
pub struct PerParam(pub(crate) WideVec);

impl PerParam {
    /// The number for one parameter.
    #[inline]
    pub fn get(&self, param: ParamId) -> Wide {
        self.0.get(param.index())
    }
}

/// The whole Hessian, held in factors so that each entry costs O(1) when it is asked for.
#[derive(Clone, Debug)]
pub struct Hessian {
    /// By weight p: sᵀM_p(I − M)⁻¹M_q·e is this factor times entry q of this row of `halves`.
    factors: Vec<(Wide, usize)>,
    halves: Vec<WideVec>,
}

impl Hessian {
    /// ∂²Z/∂p∂q.
    #[inline]
    pub fn get(&self, p: ParamId, q: ParamId) -> Wide {
        let half = |p: ParamId, q: ParamId| {
            let (factor, row) = self.factors[p.index()];
            factor * self.halves[row].get(q.index())
        };
        half(p, q) + half(q, p)
    }
}

/// Refuses a result of `count` entries where that passes the limit, and says how to ask for less.
pub(super) fn check_entries(
    what: &str,
    count: f64,
    instead: &str,
    control: &Control,
) -> Result<()> {
    if count <= control.limits().entries as f64 {
        return Ok(());
    }
    let size =
        if count < 1e18 { grouped(count as u64) } else { crate::base::text::rounded(count, 3) };
    let (bytes, limit) =
        (crate::base::text::rounded(count * 8e-9, 3), grouped(control.limits().entries));
    Err(Error::limit(format!(
        "{what} has {size} entries ({bytes} GB), over limits.entries = {limit}: {instead}"
    )))
}

impl Solution {
    /// Refuses work of this many solves where that passes the limit, and says how to ask for less.
    pub(super) fn check_solves(
        &self,
        what: &str,
        solves: usize,
        instead: &str,
        control: &Control,
    ) -> Result<()> {
        if solves <= 64
            || solves as f64 * self.machine().weight_count() as f64 <= control.limits().work as f64
        {
            return Ok(());
        }
        Err(Error::limit(format!(
            "{what} needs {} solves, which passes limits.work: {instead}",
            grouped(solves)
        )))
    }

    /// One row of the Hessian, by two solves.
    pub fn hessian_row(&self, param: ParamId, control: &Control) -> Result<PerParam> {
        match self.rank_one(param, control)? {
            Some(solves) => Ok(PerParam(solves.hessian_row(self))),
            None => self.derivative_row(&[param], control),
        }
    }

    /// The Hessian times a vector, by two solves. Both vectors follow the order of
    /// [`Machine::params`](crate::Machine::params).
    pub fn hessian_vector(&self, vector: &DVector<f64>, control: &Control) -> Result<DVector<f64>> {
        let params = self.machine().param_range();
        if vector.len() != params.len() || !vector.iter().all(|entry| entry.is_finite()) {
            return Err(Error::input(format!(
                "the vector must have {} finite entries",
                params.len()
            )));
        }
        let direction =
            |i: usize| i.checked_sub(params.start).map_or(Wide::ZERO, |i| Wide::from(vector[i]));
        let product = self.hessian_times(direction, control)?;
        Ok(DVector::from_iterator(
            params.len(),
            product.iter().skip(params.start).map(Wide::to_f64),
        ))
    }

    pub(super) fn hessian_times(
        &self,
        direction: impl Fn(usize) -> Wide + Sync,
        control: &Control,
    ) -> Result<WideVec> {
        let system = self.system();
        let (backward, forward) =
            both_sides(|side| system.respond(side, &direction, self.vector(side), control))?;
        let mut product = WideVec::zeros(self.machine().weight_count());
        system.contract(Wide::ONE, self.vector(Side::Forward), &backward, &mut product);
        system.contract(Wide::ONE, &forward, self.vector(Side::Backward), &mut product);
        Ok(product)
    }

    /// The Hessian on these parameters, by one solve for each. Entries outside the range of a double
    /// become 0 or infinite.
    pub fn hessian_block(&self, params: &[ParamId], control: &Control) -> Result<DMatrix<f64>> {
        Ok(self.derivative_block(params, &[], control)?.map(Wide::to_f64))
    }

    /// The second derivatives on `params` of the mixed partial in `pinned`.
    pub(crate) fn derivative_block(
        &self,
        params: &[ParamId],
        pinned: &[ParamId],
        control: &Control,
    ) -> Result<DMatrix<Wide>> {
        check_entries(
            "the block",
            (params.len() as f64).powi(2),
            "choose fewer parameters",
            control,
        )?;
        self.check_solves("the block", params.len(), "choose fewer parameters", control)?;
        let (distinct, slots) = super::derivative::distinct(params);
        let terms = self.system().terms_of(&distinct);
        let column = |p: usize| -> Result<Vec<Wide>> {
            if !pinned.is_empty() {
                let row = self.derivative_row(&[pinned, &distinct[p..=p]].concat(), control)?;
                return Ok(distinct.iter().map(|&q| row.get(q) * Wide::from(0.5)).collect());
            }
            let response = self.system().respond_to(
                Side::Backward,
                &terms[p],
                self.vector(Side::Backward),
                control,
            )?;
            let between = |terms: &Vec<Term>| {
                terms.iter().map(|t| t.between(self.vector(Side::Forward), &response)).sum()
            };
            Ok(terms.iter().map(between).collect())
        };
        let halves: Vec<Vec<Wide>> =
            (0..distinct.len()).into_par_iter().map(column).collect::<Result<_>>()?;
        let entry = |p: usize, q: usize| halves[slots[p]][slots[q]] + halves[slots[q]][slots[p]];
        Ok(DMatrix::from_fn(params.len(), params.len(), entry))
    }

    /// The whole Hessian, by one solve for each state that an arc enters and each failure weight.
    /// Refused where it has more entries than the limit.
    pub fn hessian(&self, control: &Control) -> Result<Hessian> {
        let (machine, system) = (self.machine(), self.system());
        let instead = "ask for one row with --param, or a block with several";
        check_entries(
            "the whole Hessian",
            (machine.params().len() as f64).powi(2),
            instead,
            control,
        )?;
        let params: Vec<ParamId> = machine.params().collect();
        let terms = system.terms_of(&params);
        // Arcs into one state share a solve.
        let (mut rows, mut sources) = (hashbrown::HashMap::new(), Vec::<Vec<(usize, Wide)>>::new());
        let mut factors = vec![(Wide::ZERO, 0); machine.weight_count()];
        for (param, terms) in params.iter().zip(&terms) {
            let inflow = |term: &Term| term.signed(self.vector(Side::Forward).get(term.row));
            let mut add = |source| {
                sources.push(source);
                sources.len() - 1
            };
            factors[param.index()] = match Factors::shared_column(terms) {
                Some(column) => {
                    let row = *rows.entry(column).or_insert_with(|| add(vec![(column, Wide::ONE)]));
                    (terms.iter().map(inflow).sum(), row)
                }
                None => {
                    (Wide::ONE, add(terms.iter().map(|term| (term.column, inflow(term))).collect()))
                }
            };
        }
        let half = |source: &Vec<(usize, Wide)>| {
            let (mut b, mut half) =
                (WideVec::zeros(system.len()), WideVec::zeros(machine.weight_count()));
            source.iter().for_each(|&(node, value)| b.add(node, value));
            system.contract(
                Wide::ONE,
                &system.solve(Side::Forward, b, control)?,
                self.vector(Side::Backward),
                &mut half,
            );
            Ok(half)
        };
        Ok(Hessian { factors, halves: sources.par_iter().map(half).collect::<Result<_>>()? })
    }

    /// The covariance of the numbers of times that a path uses `p` and `q`, given `d2z` = ∂²Z/∂p∂q.
    pub fn covariance(&self, p: ParamId, q: ParamId, d2z: Wide) -> Wide {
        let (machine, own) = (self.machine(), if p == q { self.count(p) } else { Wide::ZERO });
        let moment = machine.weight(p) * machine.weight(q) * d2z / self.z() + own;
        without_noise(moment, self.count(p) * self.count(q))
    }
}

/// `a` − `b`, or zero where the difference is only their rounding.
pub(super) fn without_noise(a: Wide, b: Wide) -> Wide {
    if (a - b).abs() <= b.abs() * Wide::from(16.0 * f64::EPSILON) { Wide::ZERO } else { a - b }
}
