//! An automaton over one symbol, and the rule that rewrites μᵈ in lower powers (§5.1).
//!
//! With d states, every power of μ is a polynomial in μ of degree below d. `(2 a a)*` has three
//! states and one cycle, of two arcs and weight 2. So μ³ = 2μ, and μ⁶ is held as 4μ².

use super::cycles::{Graph, Meeting};
use super::matrix::{InsideEntry, Matrix, add_scaled, afford, dot, unit};
use crate::algorithm::semiring::{Numeric, Ring};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, StateId};
use std::ops::ControlFlow;

/// λ, μ and ρ.
#[derive(Clone, Debug)]
pub(super) struct Unary {
    /// None if it has no arcs.
    pub label: Option<Label>,
    pub states: Vec<UnaryState>,
}

#[derive(Clone, Debug)]
pub(super) struct UnaryState {
    pub start_weight: Wide,
    pub final_weight: Wide,
    /// The target and weight of each arc whose weight is not zero.
    pub arcs: Vec<(u32, Wide)>,
}

/// The c for which μᵈ = Σ c[k]·μᵈ⁻¹⁻ᵏ.
#[derive(Clone, Debug)]
pub(super) struct Rule<S> {
    coefficients: Vec<S>,
    /// Whether it comes from the characteristic polynomial, whose terms have both signs.
    pub subtracts: bool,
}

impl<S: Numeric> Rule<S> {
    /// A polynomial in μ, lowest power first, rewritten to have d coefficients.
    pub fn reduce(&self, mut polynomial: Vec<S>) -> Vec<S> {
        while polynomial.len() > self.coefficients.len() {
            let Some(top) = polynomial.pop().filter(|top| !top.is_zero()) else { continue };
            for (lower, c) in polynomial.iter_mut().rev().zip(&self.coefficients) {
                *lower = lower.plus(&top.times(c));
            }
        }
        polynomial.resize(self.coefficients.len(), S::zero());
        polynomial
    }

    /// The product of two polynomials of d coefficients.
    pub fn product(&self, x: &[S], y: &[S]) -> Vec<S> {
        let mut full = vec![S::zero(); x.len() + y.len()];
        for (power, factor) in x.iter().enumerate() {
            add_scaled(&mut full[power..], factor, y);
        }
        self.reduce(full)
    }
}

impl Unary {
    /// d, the number of states.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// The operations in `count` products of a vector with μ.
    fn cost_of_steps(&self, count: usize) -> f64 {
        let arcs: usize = self.states.iter().map(|state| state.arcs.len()).sum();
        count as f64 * (self.len() + arcs) as f64
    }

    pub fn graph(&self) -> Graph {
        let targets = |state: &UnaryState| state.arcs.iter().map(|&(target, _)| target).collect();
        Graph::new(self.states.iter().map(targets).collect())
    }

    /// The row vector `x` times μ, both cut to the first `x.len()` states.
    fn step<S: Numeric>(&self, x: &[S]) -> Vec<S> {
        let mut next = vec![S::zero(); x.len()];
        for (weight, state) in x.iter().zip(&self.states).filter(|(weight, _)| !weight.is_zero()) {
            for &(target, arc) in &state.arcs {
                if let Some(sum) = next.get_mut(target as usize) {
                    *sum = sum.plus(&weight.times(&S::from_weight(arc)));
                }
            }
        }
        next
    }

    /// λμᵏρ for each k below d.
    pub fn power_weights<S: Numeric>(&self, control: &Control) -> Result<Vec<S>> {
        let states = self.states.iter();
        let mut forward: Vec<S> = states.clone().map(|q| S::from_weight(q.start_weight)).collect();
        let finals: Vec<S> = states.map(|q| S::from_weight(q.final_weight)).collect();
        let mut weights = Vec::with_capacity(self.len());
        for _ in 0..self.len() {
            control.check()?;
            weights.push(dot(&forward, &finals));
            forward = self.step(&forward);
        }
        Ok(weights)
    }

    /// The matrix of a polynomial in μ, a row at a time by Horner's rule.
    pub fn matrix<S: Numeric>(&self, polynomial: &[S], control: &Control) -> Result<Matrix<S>> {
        let Some(degree) = polynomial.iter().rposition(|c| !c.is_zero()) else {
            return Ok(Vec::new());
        };
        afford(self.cost_of_steps(self.len() * (degree + 1)), control)?;
        let mut matrix = Vec::new();
        for source in (0..self.len()).map(StateId::new) {
            let mut row = vec![S::zero(); self.len()];
            for coefficient in polynomial[..=degree].iter().rev() {
                control.check()?;
                row = self.step(&row);
                row[source.index()] = row[source.index()].plus(coefficient);
            }
            for (target, weight) in row.into_iter().enumerate().filter(|(_, w)| !w.is_zero()) {
                matrix.push(InsideEntry { source, target: StateId::new(target), weight });
            }
        }
        Ok(matrix)
    }

    /// The rule by Theorem 2, where every two cycles meet: c[k] is the weight of the simple cycles
    /// of k + 1 arcs.
    pub fn rule_from_cycles<S: Numeric>(&self, control: &Control) -> Result<Option<Rule<S>>> {
        afford(self.cost_of_steps(self.len()), control)?;
        let graph = self.graph();
        let coefficients = match graph.meeting(control)? {
            Meeting::NotShown => return Ok(None),
            // No cycle avoids the hub, so every first return to it is a simple cycle.
            Meeting::At(hub) => self.first_returns(hub as usize, self.len(), control)?,
            Meeting::Pairwise => {
                let mut by_length = vec![S::zero(); self.len()];
                let _ = graph.for_each_cycle(control, |cycle| {
                    let sum = &mut by_length[cycle.len() - 1];
                    *sum = sum.plus(&self.cycle_weight(cycle));
                    Ok(ControlFlow::Continue(()))
                })?;
                by_length
            }
        };
        Ok(Some(Rule { coefficients, subtracts: false }))
    }

    fn cycle_weight<S: Numeric>(&self, cycle: &[u32]) -> S {
        let mut product = S::one();
        for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            let parallel = self.states[from as usize].arcs.iter().filter(|&&(q, _)| q == to);
            let entry = parallel.fold(S::zero(), |sum, &(_, arc)| sum.plus(&S::from_weight(arc)));
            product = product.times(&entry);
        }
        product
    }

    /// The weights of the paths of 1 to `states` arcs that return to `hub` for the first time and
    /// stay among the first `states` states.
    fn first_returns<S: Numeric>(
        &self,
        hub: usize,
        states: usize,
        control: &Control,
    ) -> Result<Vec<S>> {
        let mut forward = unit(states, hub);
        let mut returns = Vec::with_capacity(states);
        for _ in 0..states {
            control.check()?;
            forward = self.step(&forward);
            returns.push(std::mem::replace(&mut forward[hub], S::zero()));
        }
        Ok(returns)
    }

    /// The rule from the characteristic polynomial, without division (Berkowitz): adding a state
    /// multiplies det(I − xμ) by one less the series of first returns to that state.
    pub fn rule_from_determinant<S: Numeric + Ring>(&self, control: &Control) -> Result<Rule<S>> {
        afford(self.cost_of_steps(self.len() * self.len() / 2), control)?;
        let mut determinant = vec![S::one()];
        for state in 0..self.len() {
            let returns: Vec<S> = self.first_returns(state, state + 1, control)?;
            determinant.push(S::zero());
            for k in (1..=state + 1).rev() {
                let terms = returns.iter().zip(determinant[..k].iter().rev());
                determinant[k] =
                    terms.fold(determinant[k].clone(), |sum, (a, b)| sum.minus(&a.times(b)));
            }
        }
        let mut coefficients: Vec<S> =
            determinant[1..].iter().map(|c| S::zero().minus(c)).collect();
        // Each state that nothing enters makes one more of the last coefficients exactly zero.
        // Theorem 4 relies on that, so rounding must not leave a trace in them.
        let mut is_entered = vec![false; self.len()];
        for &(target, _) in self.states.iter().flat_map(|state| &state.arcs) {
            is_entered[target as usize] = true;
        }
        let entered = is_entered.iter().filter(|&&is_entered| is_entered).count();
        coefficients[entered..].fill(S::zero());
        Ok(Rule { coefficients, subtracts: true })
    }
}
