//! Derivatives of Z of any order.
//!
//! Since M is linear in each weight, the derivative of the backward solution in a multiset k of weights
//! is x_k = (I − M)⁻¹·Σ_p k_p·M_p·x_(k − p). Summing over sub-multisets replaces the m! orderings.

use super::Solution;
use super::hessian::{PerParam, check_entries};
use super::rank_one::Factors;
use crate::algorithm::linear::Side;
use crate::algorithm::system::{Term, both_sides};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::ParamId;
use hashbrown::HashMap;
use rayon::prelude::*;

/// The distinct parameters, and for each given one its place among them.
pub(super) fn distinct<T: Ord + Copy>(params: &[T]) -> (Vec<T>, Vec<usize>) {
    let mut distinct = params.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    let slots =
        params.iter().map(|param| distinct.partition_point(|other| other < param)).collect();
    (distinct, slots)
}

/// The sub-multisets of a multiset, numbered in mixed radix so that each comes after its own subsets.
pub(super) struct Subsets {
    /// For each distinct member: how often it occurs, and what one more of it adds to a subset's number.
    digits: Vec<(usize, usize)>,
    len: usize,
}

impl Subsets {
    /// For the multiset whose members are `slots`; refused where `each` numbers for every subset are too many.
    pub fn new(slots: &[usize], each: usize, control: &Control) -> Result<Self> {
        let mut counts = vec![0; slots.iter().max().map_or(0, |last| last + 1)];
        slots.iter().for_each(|&slot| counts[slot] += 1);
        let size = counts.iter().map(|&count| count as f64 + 1.0).product::<f64>() * each as f64;
        check_entries(
            "the sum over subsets for this derivative",
            size,
            "take fewer distinct parameters",
            control,
        )?;
        let mut subsets = Self { digits: Vec::new(), len: 1 };
        for count in counts {
            subsets.digits.push((count, subsets.len));
            subsets.len *= count + 1;
        }
        Ok(subsets)
    }

    /// Each member of a subset: its slot, how often it occurs, and the subset with one fewer of it.
    fn members(&self, subset: usize) -> impl Iterator<Item = (usize, Wide, usize)> + '_ {
        self.digits.iter().enumerate().filter_map(move |(slot, &(most, stride))| {
            let count = subset / stride % (most + 1);
            (count > 0).then(|| (slot, Wide::from(count as f64), subset - stride))
        })
    }

    /// The number of ways to choose a subset from the whole.
    fn ways(&self, subset: usize) -> Wide {
        let choose = |&(n, stride): &(usize, usize)| {
            (0..subset / stride % (n + 1)).map(move |i| Wide::from((n - i) as f64 / (i + 1) as f64))
        };
        self.digits.iter().flat_map(choose).product()
    }

    /// The derivative where each M_p is a_p·b_pᵀ, from sᵀa_p, b_pᵀ(I − M)⁻¹a_q and b_pᵀe.
    pub fn sum_chains(
        &self,
        enter: impl Fn(usize) -> Wide,
        between: impl Fn(usize, usize) -> Wide,
        leave: impl Fn(usize) -> Wide,
        control: &Control,
    ) -> Result<Wide> {
        // Entry (k, p) sums the orderings of k that begin with p.
        let (width, mut chains) = (self.digits.len(), WideVec::zeros(self.len * self.digits.len()));
        for subset in 1..self.len {
            control.check()?;
            for (p, count, rest) in self.members(subset) {
                let onward = (0..width).map(|q| between(p, q) * chains.get(rest * width + q));
                chains.set(
                    subset * width + p,
                    count * if rest == 0 { leave(p) } else { onward.sum() },
                );
            }
        }
        Ok((0..width).map(|p| enter(p) * chains.get((self.len - 1) * width + p)).sum())
    }
}

/// Every derivative of one order, each at O(order) when it is asked for.
#[derive(Clone, Debug)]
pub struct Tensor {
    order: usize,
    /// For each sorted multiset k of one fewer parameters: sᵀM_p·x_k by p.
    rows: HashMap<Vec<ParamId>, WideVec>,
}

impl Tensor {
    /// The mixed partial in these parameters; NaN unless they are as many as the tensor's order.
    pub fn get(&self, params: &[ParamId]) -> Wide {
        if params.len() != self.order {
            return f64::NAN.into();
        }
        let mut sorted = params.to_vec();
        sorted.sort_unstable();
        let term = |i: usize| {
            let rest = [&sorted[..i], &sorted[i + 1..]].concat();
            self.rows.get(&rest).map_or(f64::NAN.into(), |row| row.get(sorted[i].index()))
        };
        (0..self.order).map(term).sum()
    }
}

impl Solution {
    /// The mixed partial of Z in these parameters, repeats allowed. Plain arcs cost one solve each.
    pub fn derivative(&self, params: &[ParamId], control: &Control) -> Result<Wide> {
        let (distinct, slots) = distinct(params);
        let terms = self.system().terms_of(&distinct);
        let factors: Option<Vec<Factors>> = terms.iter().map(|terms| Factors::of(terms)).collect();
        let Some(factors) = factors.filter(|factors| !factors.is_empty()) else {
            let subsets = Subsets::new(&slots, self.system().len() / 4 + 1, control)?;
            let top = self.derivatives(Side::Backward, &subsets, &terms, control)?.pop();
            return Ok(top.map_or(self.z(), |x| x.get(self.system().source())));
        };
        let subsets = Subsets::new(&slots, distinct.len(), control)?;
        let column = |q: &Factors| {
            let response = q.solve(self.system(), Side::Backward, control)?;
            Ok(factors.iter().map(|p| p.measure(Side::Backward, &response)).collect())
        };
        let between: Vec<Vec<Wide>> = factors.par_iter().map(column).collect::<Result<_>>()?;
        let measure = |side| {
            let factors = &factors;
            move |p: usize| factors[p].measure(side, self.vector(side))
        };
        subsets.sum_chains(
            measure(Side::Forward),
            |p, q| between[q][p],
            measure(Side::Backward),
            control,
        )
    }

    /// One side's solution differentiated in each subset, the empty one first.
    fn derivatives(
        &self,
        side: Side,
        subsets: &Subsets,
        terms: &[Vec<Term>],
        control: &Control,
    ) -> Result<Vec<WideVec>> {
        self.climb(side, subsets, terms, vec![self.vector(side).clone()], |_, _| {}, control)
    }

    /// Goes on from the subsets in `found`; `seed` adds to each further one's right-hand side.
    fn climb(
        &self,
        side: Side,
        subsets: &Subsets,
        terms: &[Vec<Term>],
        mut found: Vec<WideVec>,
        seed: impl Fn(usize, &mut WideVec),
        control: &Control,
    ) -> Result<Vec<WideVec>> {
        for subset in found.len()..subsets.len {
            let mut b = WideVec::zeros(self.system().len());
            seed(subset, &mut b);
            for (p, count, rest) in subsets.members(subset) {
                terms[p].iter().for_each(|term| term.apply(side, count, &found[rest], &mut b));
            }
            found.push(self.system().solve(side, b, control)?);
        }
        Ok(found)
    }

    /// The derivative of sᵀM_p·x in the whole multiset, by p, from those of s and x in each subset.
    fn product_rule(
        &self,
        subsets: &Subsets,
        forward: &[WideVec],
        backward: &[WideVec],
    ) -> WideVec {
        let mut row = WideVec::zeros(self.machine().weight_count());
        for (subset, (left, right)) in forward.iter().zip(backward.iter().rev()).enumerate() {
            self.system().contract(subsets.ways(subset), left, right, &mut row);
        }
        row
    }

    /// The gradient of the mixed partial in `params`: one row of the tensor of the next order.
    pub fn derivative_row(&self, params: &[ParamId], control: &Control) -> Result<PerParam> {
        let (distinct, slots) = distinct(params);
        let subsets = Subsets::new(&slots, self.system().len() / 2 + 1, control)?;
        let terms = self.system().terms_of(&distinct);
        let (backward, forward) =
            both_sides(|side| self.derivatives(side, &subsets, &terms, control))?;
        Ok(PerParam(self.product_rule(&subsets, &forward, &backward)))
    }

    /// All derivatives of an order from 1 up. Refused where they are more than the limit on entries.
    pub fn tensor(&self, order: usize, control: &Control) -> Result<Tensor> {
        self.tensor_slice(&[], order, control)
    }

    /// All derivatives of order `free` of the mixed partial in `pinned`.
    pub(crate) fn tensor_slice(
        &self,
        pinned: &[ParamId],
        free: usize,
        control: &Control,
    ) -> Result<Tensor> {
        let (machine, system) = (self.machine(), self.system());
        let size = (machine.params().len().max(2) as f64).powf(free as f64);
        let instead = "slice it by fixing more of its indices with --param";
        check_entries(
            &format!("the tensor of order {}", pinned.len() + free),
            size,
            instead,
            control,
        )?;
        let (params, first): (Vec<ParamId>, _) =
            (machine.params().collect(), machine.param_range().start);
        let (terms, (pins, slots)) = (system.terms_of(&params), distinct(pinned));
        let (subsets, pin_terms) = (
            Subsets::new(&slots, system.len() * params.len() / 4, control)?,
            system.terms_of(&pins),
        );
        let (backward, forward) =
            both_sides(|side| self.derivatives(side, &subsets, &pin_terms, control))?;
        // Each key holds the backward solution differentiated in it and in each subset of the pins; at the
        // last level, only the row that those give.
        let finish = |x: Vec<WideVec>, last: bool| {
            if last { vec![self.product_rule(&subsets, &forward, &x)] } else { x }
        };
        let mut level: HashMap<_, _> = HashMap::from([(Vec::new(), finish(backward, free <= 1))]);
        for size in 1..free {
            let extensions = |key: &Vec<ParamId>| {
                let later =
                    params.iter().filter(|param| key.last().is_none_or(|last| last <= param));
                later.map(|&param| [&key[..], &[param]].concat()).collect::<Vec<_>>()
            };
            let keys: Vec<Vec<ParamId>> = level.keys().flat_map(extensions).collect();
            let solve = |key: Vec<ParamId>| {
                let seed = |subset: usize, b: &mut WideVec| {
                    for (i, param) in key.iter().enumerate() {
                        let x = &level[&[&key[..i], &key[i + 1..]].concat()][subset];
                        terms[param.index() - first]
                            .iter()
                            .for_each(|t| t.apply(Side::Backward, Wide::ONE, x, b));
                    }
                };
                let found =
                    self.climb(Side::Backward, &subsets, &pin_terms, Vec::new(), seed, control)?;
                Ok((key, finish(found, size + 1 == free)))
            };
            level =
                keys.into_par_iter().map(solve).collect::<Result<Vec<_>>>()?.into_iter().collect();
        }
        Ok(Tensor {
            order: free,
            rows: level.into_iter().filter_map(|(key, mut row)| Some((key, row.pop()?))).collect(),
        })
    }
}
