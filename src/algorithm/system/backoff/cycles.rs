//! The components and spectral radius of a backoff model whose cycles all lie in one component, as a
//! language model's do. It takes a small part of the time and memory that the exact system would.
//!
//! With every weight made 0 or 1, a sweep counts the expanded arcs into or out of a set of states. Counts
//! are whole numbers, so the subtraction is exact.

use super::{Backoff, CANCELLATION};
use crate::algorithm::linear::{Radius, Side, Tiered};
use crate::base::{Control, Result, Wide};
use crate::machine::StateId;
use rayon::prelude::*;

/// The most sweeps for one search. A model whose paths are longer than this is left to the exact system.
const DEPTH: usize = 48;
/// The most steps of power iteration.
const STEPS: usize = 600;
/// Past this many edges visited, bounds that agree to six digits will do.
const PATIENCE: usize = 200_000_000;

/// Whether each state, the sink and the source is in a set.
type Set = Vec<bool>;

pub(crate) struct Cycles {
    /// The states on cycles, ascending.
    pub states: Vec<StateId>,
    /// The other states, each after all that it leads to: those that the cycles need, then the rest.
    pub before: Vec<StateId>,
    pub after: Vec<StateId>,
    /// Whether the cycles lie on a complete path.
    pub are_useful: bool,
}

struct Counter<'a> {
    matrix: &'a Tiered,
    control: &'a Control,
}

impl Counter<'_> {
    /// For each state, its arcs into `set`, or on the forward side the arcs into it from `set`.
    fn count(&self, side: Side, set: &Set) -> Result<Vec<f64>> {
        self.control.check()?;
        Ok(self.matrix.step(side, set.par_iter().map(|&is_in| f64::from(is_in)).collect()))
    }

    /// The states that lead to `from`, or on the forward side that it leads to.
    fn reach(&self, side: Side, from: usize, len: usize) -> Result<Option<Set>> {
        let mut set: Set = (0..len).map(|node| node == from).collect();
        for _ in 0..DEPTH {
            let next: Set = self
                .count(side, &set)?
                .iter()
                .zip(&set)
                .map(|(&count, &was)| was || count > 0.0)
                .collect();
            if next == set {
                return Ok(Some(set));
            }
            set = next;
        }
        Ok(None)
    }

    /// Takes from `left`, layer by layer, the nodes with no arc into it.
    fn peel(&self, left: &mut Set) -> Result<Option<Vec<usize>>> {
        let mut taken = Vec::new();
        for _ in 0..DEPTH {
            let (counts, before) = (self.count(Side::Backward, left)?, taken.len());
            taken.extend((0..left.len()).filter(|&node| left[node] && counts[node] == 0.0));
            if taken.len() == before {
                return Ok(Some(taken));
            }
            taken[before..].iter().for_each(|&node| left[node] = false);
        }
        Ok(None)
    }
}

impl Backoff {
    /// None unless the arcs of positive weight have cycles, all in one component.
    pub fn cycles(&self, control: &Control) -> Result<Option<Cycles>> {
        control.report("finding components", 0.0)?;
        let ones = self.reweighted(
            &self.machine.map_weights(|_, weight| f64::from(!weight.is_zero()).into())?,
        );
        let (counter, len, states) =
            (Counter { matrix: ones.matrix(), control }, self.core(), self.core() - 2);
        let mut left = vec![true; len];
        let Some(before) = counter.peel(&mut left)? else { return Ok(None) };
        // If any state is in the one component, it is the one that most arcs enter.
        let entering = counter.count(Side::Forward, &left)?;
        let hub = (0..states).filter(|&node| left[node]).max_by_key(|&node| entering[node] as u64);
        let Some(hub) = hub else { return Ok(None) };
        control.report("finding components", 0.3)?;
        let (to, from) = rayon::join(
            || counter.reach(Side::Backward, hub, len),
            || counter.reach(Side::Forward, hub, len),
        );
        let Some((to, from)) = to?.zip(from?) else { return Ok(None) };
        control.report("finding components", 0.8)?;
        let members: Vec<usize> = (0..states).filter(|&node| to[node] && from[node]).collect();
        members.iter().for_each(|&node| left[node] = false);
        let Some(after) =
            counter.peel(&mut left)?.filter(|_| members.len() > 1 && !left.contains(&true))
        else {
            return Ok(None);
        };
        let ids = |nodes: Vec<usize>| {
            nodes.into_iter().filter(|&node| node < states).map(StateId::new).collect()
        };
        let are_useful = from[states] && to[states + 1];
        Ok(Some(Cycles {
            states: ids(members),
            before: ids(before),
            after: ids(after),
            are_useful,
        }))
    }

    /// The spectral radius of the expanded machine on a strongly connected component. None if subtraction
    /// leaves too little of the sums that bound it.
    pub fn radius(&self, component: &[StateId], control: &Control) -> Result<Option<Radius>> {
        self.bound_radius(component, |_, _| false, control)
    }

    /// Bounds on the radius, if the lower one is clearly above 1. Weights so large that subtraction fails are
    /// lowered, which can only lower the radius.
    pub fn radius_above_one(
        &self,
        component: &[StateId],
        control: &Control,
    ) -> Result<Option<Radius>> {
        let above_one = |radius: &Radius| radius.low > Wide::from(1.0 + 1e-9);
        if let Some(radius) = self.bound_radius(component, |_, high| high < 1.0, control)? {
            return Ok(Some(radius).filter(above_one));
        }
        let heaviest = self
            .machine
            .params()
            .map(|param| self.machine.weight(param))
            .fold(Wide::ZERO, Wide::max);
        for cap in [1e12, 1e6, 1e3].map(Wide::from).into_iter().filter(|&cap| cap < heaviest) {
            let lowered = self.reweighted(&self.machine.map_weights(|_, weight| weight.min(cap))?);
            if let Some(radius) =
                lowered.bound_radius(component, |low, high| high < 1.0 || low > 1.1, control)?
            {
                return Ok(Some(Radius { high: Wide::INFINITY, ..radius }).filter(above_one));
            }
        }
        Ok(None)
    }

    /// For any x > 0 the radius lies between the least and the greatest (W·x)/x. Power iteration narrows those
    /// until they agree or are `enough`.
    fn bound_radius(
        &self,
        component: &[StateId],
        enough: impl Fn(f64, f64) -> bool,
        control: &Control,
    ) -> Result<Option<Radius>> {
        if !self.has_weights_below(1e60) {
            return Ok(None);
        }
        let (matrix, mut x) = (self.matrix(), vec![0.0; self.core()]);
        component.iter().for_each(|state| x[state.index()] = 1.0);
        for step in 1.. {
            let product = matrix.step(Side::Backward, x.clone());
            let ratios =
                component.par_iter().map(|state| product[state.index()] / x[state.index()]);
            let (low, high) = (ratios.map(|ratio| (ratio, ratio)))
                .reduce(|| (f64::INFINITY, 0.0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            if !(low > 0.0 && high.is_finite()) {
                break;
            }
            let (gap, wanted) = (
                high / low - 1.0,
                if step * self.machine.edge_count() < PATIENCE { 1e-10 } else { 5e-7 },
            );
            control.report("finding the radius", gap.ln() / f64::ln(wanted))?;
            let is_last = gap <= wanted || step == STEPS || enough(low, high);
            if is_last || step % 32 == 0 {
                let terms = matrix.inherited(product.iter().map(|sum| sum.abs()).collect());
                let keeps_digits = |state: &StateId| {
                    x[state.index()] > 1e-200
                        && terms[state.index()] <= 10.0 * CANCELLATION * product[state.index()]
                };
                if !component.iter().all(keeps_digits) {
                    break;
                } else if is_last {
                    return Ok(Some(Radius { low: Wide::from(low), high: Wide::from(high) }));
                }
            }
            // Keeping a little of x stops a periodic matrix from going round for ever.
            let scale = 0.9 / (low.sqrt() * high.sqrt());
            let top = x.par_iter_mut().zip(product).map(|(x, sum)| {
                *x = if *x > 0.0 { 0.1 * *x + scale * sum } else { 0.0 };
                *x
            });
            let shrink = 1.0 / top.reduce(|| 0.0, f64::max);
            x.par_iter_mut().for_each(|x| *x *= shrink);
        }
        Ok(None)
    }
}
