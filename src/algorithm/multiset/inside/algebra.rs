//! The generators of the inside weights, and how they multiply (Theorem 4).

use super::plan::Plan;
use super::unary::Unary;
use crate::algorithm::semiring::Numeric;
use crate::base::{Control, Result};
use crate::machine::Label;

#[derive(Clone, Debug)]
pub(super) struct Algebra<S> {
    /// λ·g·ρ for each generator g.
    pub weights: Vec<S>,
    /// The symbols that each generator has read.
    alphabets: Vec<Vec<Label>>,
    shape: Shape<S>,
}

#[derive(Clone, Debug)]
enum Shape<S> {
    /// I, μ, …, μᵈ⁻¹, with the c for which μᵈ = Σ c[k]·μᵈ⁻¹⁻ᵏ.
    Powers(Option<Label>, Vec<S>),
    /// The generators of each part in turn.
    Union(Vec<Algebra<S>>),
    /// eᵢ ⊗ κ(alphabet of eᵢ)·fⱼ, with j running fastest.
    Shuffle(Box<[Algebra<S>; 2]>),
}

impl<S: Numeric> Algebra<S> {
    pub fn new(
        plan: &Plan,
        rule: &impl Fn(&Unary) -> Result<Vec<S>>,
        control: &Control,
    ) -> Result<Self> {
        let build = |plans: &[Plan]| {
            plans.iter().map(|plan| Self::new(plan, rule, control)).collect::<Result<Vec<_>>>()
        };
        Ok(match plan {
            Plan::Unary(unary) => Self {
                shape: Shape::Powers(unary.label, rule(unary)?),
                weights: unary.power_weights(control)?,
                alphabets: (0..unary.len())
                    .map(|k| unary.label.filter(|_| k > 0).into_iter().collect())
                    .collect(),
            },
            Plan::Union(plans) => {
                let parts = build(plans)?;
                Self {
                    weights: parts.iter().flat_map(|part| part.weights.clone()).collect(),
                    alphabets: parts.iter().flat_map(|part| part.alphabets.clone()).collect(),
                    shape: Shape::Union(parts),
                }
            }
            Plan::Product(plans) => {
                let mut parts = build(plans)?;
                parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
                let unit = || Self {
                    weights: vec![S::one()],
                    alphabets: vec![Vec::new()],
                    shape: Shape::Powers(None, vec![S::zero()]),
                };
                parts
                    .into_iter()
                    .reduce(|right, left| Self::shuffle(left, right))
                    .unwrap_or_else(unit)
            }
        })
    }

    fn shuffle(left: Self, right: Self) -> Self {
        let weights = kronecker(&left.weights, &right.weights);
        if left.len() == 1 {
            return Self { weights, ..right };
        }
        let alphabets = left
            .alphabets
            .iter()
            .flat_map(|a| right.alphabets.iter().map(move |b| [&a[..], b].concat()));
        Self {
            weights,
            alphabets: alphabets.collect(),
            shape: Shape::Shuffle(Box::new([left, right])),
        }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// The operations in one product, at most.
    pub fn cost(&self) -> f64 {
        match &self.shape {
            Shape::Powers(..) => 16.0 + 2.0 * (self.len() as f64).powi(2),
            Shape::Union(parts) => parts.iter().map(Self::cost).sum(),
            Shape::Shuffle(pair) => {
                (pair[0].len() as f64).powi(2)
                    * (pair[0].cost() + pair[1].cost() + self.len() as f64)
            }
        }
    }

    /// The coefficients of μ(symbol), which for ε is I.
    pub fn symbol(&self, symbol: Label) -> Vec<S> {
        match &self.shape {
            Shape::Powers(_, rule) if symbol == Label::EPSILON => reduced(vec![S::one()], rule),
            Shape::Powers(label, rule) if *label == Some(symbol) => {
                reduced(vec![S::zero(), S::one()], rule)
            }
            Shape::Powers(..) => vec![S::zero(); self.len()],
            Shape::Union(parts) => parts.iter().flat_map(|part| part.symbol(symbol)).collect(),
            Shape::Shuffle(pair) => {
                let [left, right] = pair.each_ref().map(|part| part.symbol(symbol));
                if symbol == Label::EPSILON {
                    return kronecker(&left, &right);
                }
                let [left_one, right_one] = pair.each_ref().map(|part| part.symbol(Label::EPSILON));
                let mut sum = kronecker(&left, &right_one);
                add_scaled(&mut sum, &S::one(), &kronecker(&left_one, &right));
                sum
            }
        }
    }

    pub fn product(&self, x: &[S], y: &[S]) -> Vec<S> {
        match &self.shape {
            Shape::Powers(_, rule) => {
                let mut full = vec![S::zero(); 2 * rule.len()];
                x.iter().enumerate().for_each(|(i, factor)| add_scaled(&mut full[i..], factor, y));
                reduced(full, rule)
            }
            Shape::Union(parts) => {
                let mut all = Vec::with_capacity(self.len());
                for part in parts {
                    let own = all.len()..all.len() + part.len();
                    all.extend(part.product(&x[own.clone()], &y[own]));
                }
                all
            }
            Shape::Shuffle(pair) => pair[0].shuffled_product(&pair[1], x, y),
        }
    }

    /// (eᵢ ⊗ κfⱼ)(eₖ ⊗ κfₗ) is eᵢeₖ ⊗ κfⱼfₗ, or zero where fⱼ has read a symbol that eₖ reads (Lemma 1).
    fn shuffled_product(&self, right: &Self, x: &[S], y: &[S]) -> Vec<S> {
        let unit = |i: usize| {
            (0..self.len()).map(|k| if k == i { S::one() } else { S::zero() }).collect::<Vec<_>>()
        };
        let is_used = |(_, row): &(usize, &[S])| !row.iter().all(S::is_zero);
        let mut all = vec![S::zero(); x.len()];
        for (k, y_row) in y.chunks(right.len()).enumerate().filter(is_used) {
            let unless_blocked = |(coefficient, read): (&S, &Vec<Label>)| {
                if read.iter().any(|label| self.alphabets[k].contains(label)) {
                    S::zero()
                } else {
                    coefficient.clone()
                }
            };
            for (i, x_row) in x.chunks(right.len()).enumerate().filter(is_used) {
                let open: Vec<S> = x_row.iter().zip(&right.alphabets).map(unless_blocked).collect();
                let row = right.product(&open, y_row);
                for (sum, factor) in
                    all.chunks_mut(right.len()).zip(self.product(&unit(i), &unit(k)))
                {
                    add_scaled(sum, &factor, &row);
                }
            }
        }
        all
    }
}

pub(super) fn add_scaled<S: Numeric>(sum: &mut [S], factor: &S, terms: &[S]) {
    if !factor.is_zero() {
        sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.plus(&factor.times(term)));
    }
}

fn kronecker<S: Numeric>(left: &[S], right: &[S]) -> Vec<S> {
    left.iter().flat_map(|a| right.iter().map(move |b| a.times(b))).collect()
}

/// A polynomial in μ, rewritten to have as many coefficients as `rule`.
fn reduced<S: Numeric>(mut polynomial: Vec<S>, rule: &[S]) -> Vec<S> {
    while polynomial.len() > rule.len() {
        let Some(top) = polynomial.pop().filter(|top| !top.is_zero()) else { continue };
        polynomial.iter_mut().rev().zip(rule).for_each(|(sum, c)| *sum = sum.plus(&top.times(c)));
    }
    polynomial.resize(rule.len(), S::zero());
    polynomial
}
