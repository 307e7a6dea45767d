//! Derivatives of Z of any order.
//!
//! Since M is linear in each weight, the derivative of the backward solution in a multiset k of
//! weights is x_k = (I − M)⁻¹·Σ_p k_p·M_p·x_(k − p). Summing over sub-multisets replaces the m!
//! orderings.

use super::Solution;
use super::limits::check_entries;
use super::per_param::PerParam;
use super::rank_one::Factors;
use super::subsets::{Distinct, Member, Subsets};
use crate::algorithm::linear::{Side, Sides};
use crate::algorithm::system::{Response, System, Term};
use crate::base::{Control, Inexact, Result, Setting, Wide, WideVec};
use crate::machine::{ParamId, Place};
use hashbrown::HashMap;
use rayon::prelude::*;

/// Every derivative of one order, each at O(order) when it is asked for.
#[derive(Clone, Debug)]
pub struct Tensor {
    order: usize,
    /// For each sorted multiset k of one fewer parameters: sᵀM_p·x_k by p.
    rows: HashMap<Vec<ParamId>, PerParam>,
}

/// A multiset less its member at this position.
fn without(params: &[ParamId], position: usize) -> Vec<ParamId> {
    [&params[..position], &params[position + 1..]].concat()
}

impl Tensor {
    /// The mixed partial in these parameters; NaN unless they are as many as the tensor's order.
    pub fn get(&self, params: &[ParamId]) -> Wide {
        self.inexact(params).value
    }

    pub(crate) fn inexact(&self, params: &[ParamId]) -> Inexact {
        let undefined = Inexact::from(Wide::from(f64::NAN));
        if params.len() != self.order {
            return undefined;
        }
        let mut sorted = params.to_vec();
        sorted.sort_unstable();
        let term = |position: usize| match self.rows.get(&without(&sorted, position)) {
            Some(row) => row.inexact(sorted[position]),
            None => undefined,
        };
        (0..self.order).map(term).fold(Inexact::default(), |sum, term| sum + term)
    }
}

/// The weights that a mixed partial is taken in, ready for the sum over their subsets.
struct Partial<'a> {
    system: &'a System,
    subsets: Subsets,
    /// By distinct weight.
    terms: Vec<Vec<Term>>,
    control: &'a Control,
}

impl<'a> Partial<'a> {
    /// Refused if `each` numbers for every subset are too many.
    fn new(
        system: &'a System,
        params: &[ParamId],
        each: usize,
        control: &'a Control,
    ) -> Result<Self> {
        let Distinct { members, slots } = Distinct::of(params);
        let subsets = Subsets::new(&slots, each, control)?;
        Ok(Self { system, subsets, terms: system.terms_of(&members), control })
    }

    /// A solution `x` differentiated in each subset, the empty one first.
    fn derivatives(&self, side: Side, x: &Response) -> Result<Vec<Response>> {
        self.climb(side, vec![x.clone()], |_, _| {})
    }

    /// Goes on from the subsets in `found`; `seed` adds to each further one's right-hand side.
    fn climb(
        &self,
        side: Side,
        mut found: Vec<Response>,
        seed: impl Fn(usize, &mut WideVec),
    ) -> Result<Vec<Response>> {
        for subset in found.len()..self.subsets.len {
            let mut b = WideVec::zeros(self.system.len());
            seed(subset, &mut b);
            for Member { slot, count, without } in self.subsets.members(subset) {
                for term in &self.terms[slot] {
                    term.apply(side, count, &found[without], &mut b);
                }
            }
            found.push(self.system.solve(side, b, self.control)?);
        }
        Ok(found)
    }
}

impl Solution {
    /// The mixed partial of Z in these parameters, repeats allowed. Arcs cost one solve each.
    pub fn derivative(&self, params: &[ParamId], control: &Control) -> Result<Wide> {
        Ok(self.inexact_derivative(params, control)?.value)
    }

    pub(crate) fn inexact_derivative(
        &self,
        params: &[ParamId],
        control: &Control,
    ) -> Result<Inexact> {
        let system = self.prepared(control)?;
        let is_failure =
            |&param: &ParamId| matches!(self.machine().place(param), Place::Failure(_));
        if let Some(failure) = params.iter().position(is_failure).filter(|_| system.subtracts()) {
            // A failure weight's terms have signs. A row keeps account of what they cancel.
            let row = self.derivative_row(&without(params, failure), control)?;
            return Ok(row.inexact(params[failure]));
        }
        let Distinct { members, slots } = Distinct::of(params);
        let terms = system.terms_of(&members);
        let factors: Option<Vec<Factors>> = terms.iter().map(|terms| Factors::of(terms)).collect();
        let Some(factors) = factors.filter(|factors| !factors.is_empty()) else {
            let partial = Partial::new(system, params, system.len() / 4 + 1, control)?;
            let whole = partial.derivatives(Side::Backward, self.vector(Side::Backward))?.pop();
            return Ok(whole.map_or(self.z(), |x| x.get(system.source())).into());
        };
        let subsets = Subsets::new(&slots, members.len(), control)?;
        let ways_into = |q: &Factors| {
            let response = q.solve(system, Side::Backward, control)?;
            let way = |p: &Factors| Inexact {
                value: p.measure(Side::Backward, &response),
                error: p.measure_error(&response),
            };
            Ok(factors.iter().map(way).collect())
        };
        let ways: Vec<Vec<Inexact>> = factors.par_iter().map(ways_into).collect::<Result<_>>()?;
        let measure = |side, p: usize| factors[p].measure(side, self.vector(side));
        let sum = |way: fn(Inexact) -> Wide| {
            let enter = |p| measure(Side::Forward, p);
            let leave = |p| measure(Side::Backward, p);
            subsets.sum_chains(enter, |p, q| way(ways[q][p]), leave, control)
        };
        let value = sum(|way| way.value)?;
        if ways.iter().flatten().all(|way| way.error.is_zero()) {
            return Ok(value.into());
        }
        Ok(Inexact { value, error: sum(|way| way.value.abs() + way.error)? - value })
    }

    /// The derivative of sᵀM_p·x in the whole multiset, by p, from those of s and x in each subset.
    fn product_rule(
        &self,
        subsets: &Subsets,
        forward: &[Response],
        backward: &[Response],
    ) -> PerParam {
        // The complement of a subset has its number counted from the other end.
        let pairs = forward.iter().zip(backward.iter().rev()).enumerate();
        self.contracted(pairs.map(|(subset, (left, right))| {
            let left = if subset == 0 { self.vector(Side::Forward) } else { left };
            (subsets.ways(subset), left, right)
        }))
    }

    /// The gradient of the mixed partial in `params`: one row of the tensor of the next order.
    pub fn derivative_row(&self, params: &[ParamId], control: &Control) -> Result<PerParam> {
        let system = self.prepared(control)?;
        let partial = Partial::new(system, params, system.len() / 2 + 1, control)?;
        let Sides { backward, forward } =
            Sides::in_parallel(|side| partial.derivatives(side, self.vector(side)))?;
        Ok(self.product_rule(&partial.subsets, &forward, &backward))
    }

    /// All derivatives of an order from 1 up. Refused where they are more than the limit on
    /// entries.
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
        let machine = self.machine();
        let size = (machine.params().len().max(2) as f64).powf(free as f64);
        let what = format!("the tensor of order {}", pinned.len() + free);
        check_entries(&what, size, "ask for a slice", control)
            .map_err(|error| error.advise(Setting::Param.which("fixes one more index")))?;
        let system = self.prepared(control)?;
        let params: Vec<ParamId> = machine.params().collect();
        let terms = system.terms_of(&params);
        let terms_of = |param: ParamId| &terms[param.index() - machine.param_range().start];
        let pins = Partial::new(system, pinned, system.len() * params.len() / 4, control)?;
        let Sides { backward, forward } =
            Sides::in_parallel(|side| pins.derivatives(side, self.vector(side)))?;
        let row = |backward: &[Response]| self.product_rule(&pins.subsets, &forward, backward);
        if free <= 1 {
            return Ok(Tensor { order: free, rows: HashMap::from([(Vec::new(), row(&backward))]) });
        }

        // A level holds, for each multiset of one size, the backward solution differentiated in it
        // and in each subset of the pins.
        type Level = HashMap<Vec<ParamId>, Vec<Response>>;
        let next_keys = |level: &Level| {
            let mut keys = Vec::new();
            for key in level.keys() {
                let later = params.iter().filter(|&param| key.last().is_none_or(|it| it <= param));
                keys.extend(later.map(|&param| [&key[..], &[param]].concat()));
            }
            keys.into_par_iter()
        };
        let solve = |level: &Level, key: &[ParamId]| {
            pins.climb(Side::Backward, Vec::new(), |subset, b| {
                for (position, &param) in key.iter().enumerate() {
                    let x = &level[&without(key, position)][subset];
                    for term in terms_of(param) {
                        term.apply(Side::Backward, Wide::ONE, x, b);
                    }
                }
            })
        };
        let mut level = Level::from([(Vec::new(), backward)]);
        for _ in 2..free {
            let solved = next_keys(&level).map(|key| Ok((key.clone(), solve(&level, &key)?)));
            level = solved.collect::<Result<Vec<_>>>()?.into_iter().collect();
        }
        // Of the last and largest level only the rows are kept.
        let rows = next_keys(&level).map(|key| Ok((key.clone(), row(&solve(&level, &key)?))));
        Ok(Tensor { order: free, rows: rows.collect::<Result<Vec<_>>>()?.into_iter().collect() })
    }
}
