//! The generators of an expression's inside weights, and how they multiply (Theorem 4).
//!
//! A part over one symbol has the generators I, μ, …, μᵈ⁻¹. A union has those of each part in turn.
//! A shuffle product has eᵢ ⊗ κ(eᵢ)·fⱼ for each eᵢ of its left side and fⱼ of its right, where
//! κ(eᵢ) keeps the states of the right side that have read no symbol of eᵢ. So `a b` has I ⊗ I,
//! μ(a) ⊗ I, I ⊗ μ(b) and μ(a) ⊗ μ(b).
//!
//! Invariant: all the runs that one generator stands for have read the same set of symbols. That is
//! why one κ serves for it.

use super::matrix::{InsideEntry, Matrix, add_scaled, afford, summed, unit};
use super::monomial::Monomial;
use super::plan::{Pairing, Plan};
use super::unary::{Rule, Unary};
use crate::algorithm::semiring::Numeric;
use crate::base::{Control, Result};
use crate::machine::{Label, StateId};

/// What a product costs beyond its arithmetic, mostly in allocation, counted in multiplications.
const OVERHEAD: f64 = 16.0;

#[derive(Clone, Debug)]
pub(super) struct Generators<S> {
    /// λ·g·ρ for each generator g.
    pub weights: Vec<S>,
    /// What each generator has read.
    pub monomials: Vec<Monomial>,
    shape: Shape<S>,
}

#[derive(Clone, Debug)]
enum Shape<S> {
    Powers(Unary, Rule<S>),
    Union(Vec<Generators<S>>),
    Shuffle(Box<Shuffle<S>>),
}

/// Its coefficients form a table, with a row for each eᵢ and a column for each fⱼ.
#[derive(Clone, Debug)]
struct Shuffle<S> {
    left: Generators<S>,
    right: Generators<S>,
    pairing: Pairing,
}

impl<S: Numeric> Generators<S> {
    pub fn new(
        plan: Plan,
        rule_for: &impl Fn(&Unary) -> Result<Rule<S>>,
        control: &Control,
    ) -> Result<Self> {
        let build = |plan| Self::new(plan, rule_for, control);
        Ok(match plan {
            Plan::Unary(unary) => {
                let rule = rule_for(&unary)?;
                let power = |k| unary.label.map(|a| Monomial::power(a, k)).unwrap_or_default();
                Self {
                    weights: unary.power_weights(control)?,
                    monomials: (0..unary.len()).map(power).collect(),
                    shape: Shape::Powers(unary, rule),
                }
            }
            Plan::Union(plans) => {
                let parts = plans.into_iter().map(build).collect::<Result<Vec<_>>>()?;
                Self {
                    weights: parts.iter().flat_map(|part| part.weights.clone()).collect(),
                    monomials: parts.iter().flat_map(|part| part.monomials.clone()).collect(),
                    shape: Shape::Union(parts),
                }
            }
            Plan::Shuffle(sides, pairing) => {
                let [left, right] = *sides;
                let shuffle = Shuffle { left: build(left)?, right: build(right)?, pairing };
                let Shuffle { left, right, .. } = &shuffle;
                Self {
                    weights: kronecker(&left.weights, &right.weights, S::times),
                    monomials: kronecker(&left.monomials, &right.monomials, Monomial::times),
                    shape: Shape::Shuffle(Box::new(shuffle)),
                }
            }
        })
    }

    fn len(&self) -> usize {
        self.weights.len()
    }

    fn state_count(&self) -> usize {
        match &self.shape {
            Shape::Powers(unary, _) => unary.len(),
            Shape::Union(parts) => parts.iter().map(Self::state_count).sum(),
            Shape::Shuffle(shuffle) => shuffle.pairing.len(),
        }
    }

    pub fn is_unary(&self) -> bool {
        matches!(self.shape, Shape::Powers(..))
    }

    pub fn subtracts(&self) -> bool {
        match &self.shape {
            Shape::Powers(_, rule) => rule.subtracts,
            Shape::Union(parts) => parts.iter().any(Self::subtracts),
            Shape::Shuffle(shuffle) => shuffle.left.subtracts() || shuffle.right.subtracts(),
        }
    }

    /// About how many multiplications a product of powers of symbols takes. Few of their rows and
    /// columns are not zero, so the pairs of those are about as many as there are lines.
    pub fn cost(&self) -> f64 {
        let len = self.len() as f64;
        match &self.shape {
            Shape::Powers(..) => OVERHEAD + 2.0 * len * len,
            Shape::Union(parts) => parts.iter().map(Self::cost).sum(),
            Shape::Shuffle(shuffle) => {
                let lines = shuffle.left.len().min(shuffle.right.len()) as f64;
                lines * (shuffle.left.cost() + shuffle.right.cost() + len)
            }
        }
    }

    /// The coefficients of I.
    pub fn one(&self) -> Vec<S> {
        match &self.shape {
            Shape::Powers(..) => unit(self.len(), 0),
            Shape::Union(parts) => parts.iter().flat_map(Self::one).collect(),
            Shape::Shuffle(sides) => kronecker(&sides.left.one(), &sides.right.one(), S::times),
        }
    }

    /// The coefficients of μ(label).
    pub fn symbol(&self, label: Label) -> Vec<S> {
        match &self.shape {
            Shape::Powers(unary, rule) if unary.label == Some(label) => rule.reduce(unit(2, 1)),
            Shape::Powers(..) => vec![S::zero(); self.len()],
            Shape::Union(parts) => parts.iter().flat_map(|part| part.symbol(label)).collect(),
            Shape::Shuffle(shuffle) => {
                let Shuffle { left, right, .. } = &**shuffle;
                let mut sum = kronecker(&left.symbol(label), &right.one(), S::times);
                let on_right = kronecker(&left.one(), &right.symbol(label), S::times);
                add_scaled(&mut sum, &S::one(), &on_right);
                sum
            }
        }
    }

    pub fn product(&self, x: &[S], y: &[S]) -> Vec<S> {
        match &self.shape {
            Shape::Powers(_, rule) => rule.product(x, y),
            Shape::Union(parts) => {
                let mut product = Vec::with_capacity(self.len());
                for part in parts {
                    let own = product.len()..product.len() + part.len();
                    product.extend(part.product(&x[own.clone()], &y[own]));
                }
                product
            }
            Shape::Shuffle(shuffle) => shuffle.product(x, y),
        }
    }

    /// The coefficients of the product of two generators.
    fn generator_product(&self, first: usize, second: usize) -> Vec<S> {
        self.product(&unit(self.len(), first), &unit(self.len(), second))
    }

    /// `x` without its terms that have read a symbol of `other`.
    fn apart_from(&self, x: &[S], other: &Monomial) -> Vec<S> {
        let kept = |(coefficient, read): (&S, &Monomial)| {
            if read.shares_a_symbol_with(other) { S::zero() } else { coefficient.clone() }
        };
        x.iter().zip(&self.monomials).map(kept).collect()
    }

    /// The matrix that `x` stands for.
    pub fn matrix(&self, x: &[S], control: &Control) -> Result<Matrix<S>> {
        match &self.shape {
            Shape::Powers(unary, _) => unary.matrix(x, control),
            Shape::Union(parts) => {
                let mut matrix = Vec::new();
                let mut rest = x;
                let mut first_state = 0;
                for part in parts {
                    let (own, later) = rest.split_at(part.len());
                    let shifted = |state: StateId| StateId::new(first_state + state.index());
                    for InsideEntry { source, target, weight } in part.matrix(own, control)? {
                        let [source, target] = [source, target].map(shifted);
                        matrix.push(InsideEntry { source, target, weight });
                    }
                    rest = later;
                    first_state += part.state_count();
                }
                Ok(matrix)
            }
            Shape::Shuffle(shuffle) => shuffle.matrix(x, control),
        }
    }
}

impl<S: Numeric> Shuffle<S> {
    /// The rows of `x` that are not all zero, with their numbers.
    fn rows<'a>(&self, x: &'a [S]) -> impl Iterator<Item = (usize, &'a [S])> + use<'a, S> {
        x.chunks(self.right.len()).enumerate().filter(|(_, row)| !row.iter().all(S::is_zero))
    }

    /// The same for its columns.
    fn columns(&self, x: &[S]) -> Vec<(usize, Vec<S>)> {
        let width = self.right.len();
        let column = |j: usize| x[j..].iter().step_by(width).cloned().collect::<Vec<S>>();
        let columns = (0..width).map(column).enumerate();
        columns.filter(|(_, column)| !column.iter().all(S::is_zero)).collect()
    }

    /// (eᵢ ⊗ κfⱼ)(eₖ ⊗ κfₗ) is eᵢeₖ ⊗ κfⱼfₗ, or zero where fⱼ has read a symbol that eₖ reads
    /// (Lemma 1). It goes through the pairs of rows or the pairs of columns, whichever are fewer.
    fn product(&self, x: &[S], y: &[S]) -> Vec<S> {
        let Self { left, right, .. } = self;
        let mut product = vec![S::zero(); x.len()];
        let mut add = |on_left: Vec<S>, on_right: Vec<S>| {
            for (row, factor) in product.chunks_mut(right.len()).zip(&on_left) {
                add_scaled(row, factor, &on_right);
            }
        };
        if left.len() <= right.len() {
            for (k, y_row) in self.rows(y) {
                for (i, x_row) in self.rows(x) {
                    let x_row = right.apart_from(x_row, &left.monomials[k]);
                    add(left.generator_product(i, k), right.product(&x_row, y_row));
                }
            }
        } else {
            let y_columns = self.columns(y);
            for (j, x_column) in self.columns(x) {
                for (l, y_column) in &y_columns {
                    let y_column = left.apart_from(y_column, &right.monomials[j]);
                    add(left.product(&x_column, &y_column), right.generator_product(j, *l));
                }
            }
        }
        product
    }

    /// Σ eᵢ ⊗ κ(eᵢ)·(row i of `x`), on the pairs of states that were not trimmed.
    fn matrix(&self, x: &[S], control: &Control) -> Result<Matrix<S>> {
        let mut terms = Vec::new();
        for (i, row) in self.rows(x) {
            let on_left = self.left.matrix(&unit(self.left.len(), i), control)?;
            let mut on_right = self.right.matrix(row, control)?;
            on_right.retain(|entry| {
                let read = &self.pairing.read_on_right[entry.source.index()];
                !read.iter().any(|&label| self.left.monomials[i].contains(label))
            });
            let count = terms.len() as f64 + on_left.len() as f64 * on_right.len() as f64;
            afford(OVERHEAD * count, control)?;
            for p in &on_left {
                control.check()?;
                terms.extend(on_right.iter().filter_map(|q| {
                    let source = self.pairing.state(p.source, q.source)?;
                    let target = self.pairing.state(p.target, q.target)?;
                    Some(InsideEntry { source, target, weight: p.weight.times(&q.weight) })
                }));
            }
        }
        Ok(summed(terms))
    }
}

/// The product of each of `left` with each of `right`, the latter running fastest.
fn kronecker<T>(left: &[T], right: &[T], times: impl Fn(&T, &T) -> T + Copy) -> Vec<T> {
    left.iter().flat_map(|a| right.iter().map(move |b| times(a, b))).collect()
}
