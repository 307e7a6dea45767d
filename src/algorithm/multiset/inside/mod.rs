//! Compact inside weights: the matrix μ(w) as a short vector of coefficients (§5).

mod algebra;
mod plan;
mod unary;

use crate::algorithm::semiring::{Numeric, Ring};
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine};
use algebra::{Algebra, add_scaled};
use plan::Plan;
use std::fmt;
use unary::Unary;

/// The ways to hold inside weights in few coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InsideForm {
    /// One symbol, and every two cycles share a state: a polynomial in μ, reduced by the weights of the
    /// simple cycles (Theorem 2). It works in any commutative semiring.
    Cycles,
    /// One symbol: a polynomial in μ, reduced by the characteristic polynomial. It needs a ring.
    CayleyHamilton,
    /// An expression: sums and Kronecker products of the forms of its parts over one symbol (Theorem 4).
    Generators,
}

impl InsideForm {
    /// The form that [`Inside::new`] takes for a machine, and its number of coefficients, without building it.
    pub fn of(machine: &Machine, control: &Control) -> Result<Option<(Self, f64)>> {
        Plan::of(machine, control)?
            .map(|plan| Ok((Self::of_plan(&plan, control)?, plan.size())))
            .transpose()
    }

    fn of_plan(plan: &Plan, control: &Control) -> Result<Self> {
        Ok(match plan {
            Plan::Unary(unary) if unary.meeting_cycles(control)?.is_some() => Self::Cycles,
            Plan::Unary(_) => Self::CayleyHamilton,
            _ => Self::Generators,
        })
    }
}

impl fmt::Display for InsideForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cycles => "cycles",
            Self::CayleyHamilton => "cayley-hamilton",
            Self::Generators => "generators",
        })
    }
}

/// The inside weights of a multiset automaton, which add and multiply without their matrices.
///
/// A chart parser, or a sum split over threads, can combine partial runs in any order and grouping.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{multiset::Inside, semiring::Real};
/// let control = pathsum::Control::default();
/// let machine = pathsum::Machine::from_expression("(0.5 a)* (b | 3 c)", &control)?;
/// let inside = Inside::<Real>::new(&machine, &control)?;
/// let [a, b, c] = ["a", "b", "c"].map(|name| inside.of(&[machine.symbols().find(name).unwrap()]));
/// let a_with_b_or_c = inside.product(&inside.sum(&b, &c), &a);
/// assert_eq!(inside.weight(&a_with_b_or_c).0.to_f64(), 0.5 + 1.5);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Inside<S> {
    form: InsideForm,
    algebra: Algebra<S>,
}

/// A sum of matrices μ(w), as coefficients. Methods of [`Inside`] panic on one of another length than its own.
#[derive(Clone, Debug, PartialEq)]
pub struct InsideWeight<S>(Vec<S>);

impl<S> InsideWeight<S> {
    /// The coefficient of each generator; over one symbol, those of I, μ, μ², ….
    pub fn coefficients(&self) -> &[S] {
        &self.0
    }
}

impl<S: Numeric + Ring> Inside<S> {
    /// The inside weights over a ring. Fails unless the machine reads one symbol or comes from an expression.
    ///
    /// Where two cycles on one symbol share no state, the characteristic polynomial has terms of both
    /// signs, and floating point may lose digits on large multisets. [`Inside::without_subtraction`] never does.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let by_determinant = |unary: &Unary| {
            afford((unary.len() as f64).powi(2) * unary.pass() as f64 / 2.0, control)?;
            unary.rule_from_determinant(control)
        };
        Self::build(machine, f64::INFINITY, by_determinant, control)
    }
}

impl<S: Numeric> Inside<S> {
    /// The inside weights in any commutative semiring. Fails where [`Inside::new`] does, and where that
    /// would need the characteristic polynomial.
    pub fn without_subtraction(machine: &Machine, control: &Control) -> Result<Self> {
        Self::no_larger_than(f64::INFINITY, machine, control)
    }

    /// [`Inside::without_subtraction`], refused where it has over `most` coefficients.
    pub(super) fn no_larger_than(most: f64, machine: &Machine, control: &Control) -> Result<Self> {
        let cause = "these inside weights need a ring: two cycles on one symbol share no state, \
                     or there are too many cycles to tell";
        Self::build(machine, most, |_| Err(Error::input(cause)), control)
    }

    fn build(
        machine: &Machine,
        most: f64,
        otherwise: impl Fn(&Unary) -> Result<Vec<S>>,
        control: &Control,
    ) -> Result<Self> {
        let cause = "compact inside weights need a multiset automaton that reads one symbol or comes from an expression";
        let plan = Plan::of(machine, control)?.ok_or_else(|| Error::input(cause))?;
        afford(if plan.size() > most { f64::INFINITY } else { plan.size().powi(2) }, control)?;
        let rule = |unary: &Unary| {
            afford(unary.len() as f64 * unary.pass() as f64, control)?;
            match unary.meeting_cycles(control)? {
                Some(cycles) => unary.rule_from_cycles(&cycles, control),
                None => otherwise(unary),
            }
        };
        Ok(Self {
            algebra: Algebra::new(&plan, &rule, control)?,
            form: InsideForm::of_plan(&plan, control)?,
        })
    }

    /// The form in use.
    pub fn form(&self) -> InsideForm {
        self.form
    }

    /// The number of coefficients in each inside weight.
    pub fn dimension(&self) -> usize {
        self.algebra.len()
    }

    /// The operations in one product, at most.
    pub(super) fn cost(&self) -> f64 {
        self.algebra.cost()
    }

    /// The zero matrix: the sum of no multisets.
    pub fn zero(&self) -> InsideWeight<S> {
        InsideWeight(vec![S::zero(); self.dimension()])
    }

    /// μ(w) for the multiset of these symbols; I for none. A symbol that occurs n times takes log n products.
    pub fn of(&self, symbols: &[Label]) -> InsideWeight<S> {
        let mut sorted = symbols.to_vec();
        sorted.sort_unstable();
        let powers = sorted.chunk_by(|a, b| a == b).map(|same| {
            let base = self.algebra.symbol(same[0]);
            (0..same.len().ilog2()).rev().fold(base.clone(), |power, bit| {
                let square = self.algebra.product(&power, &power);
                if same.len() >> bit & 1 == 1 {
                    self.algebra.product(&square, &base)
                } else {
                    square
                }
            })
        });
        let product = powers.reduce(|x, y| self.algebra.product(&x, &y));
        InsideWeight(product.unwrap_or_else(|| self.algebra.symbol(Label::EPSILON)))
    }

    /// x + y.
    pub fn sum(&self, x: &InsideWeight<S>, y: &InsideWeight<S>) -> InsideWeight<S> {
        let mut sum = self.own(x).to_vec();
        add_scaled(&mut sum, &S::one(), self.own(y));
        InsideWeight(sum)
    }

    /// x·y: μ(u)·μ(v) is μ(uv).
    pub fn product(&self, x: &InsideWeight<S>, y: &InsideWeight<S>) -> InsideWeight<S> {
        InsideWeight(self.algebra.product(self.own(x), self.own(y)))
    }

    /// `factor`·x.
    pub fn scaled(&self, factor: &S, x: &InsideWeight<S>) -> InsideWeight<S> {
        InsideWeight(self.own(x).iter().map(|coefficient| factor.times(coefficient)).collect())
    }

    /// λ·x·ρ: for μ(w), the weight of w.
    pub fn weight(&self, x: &InsideWeight<S>) -> S {
        dot(self.own(x), &self.algebra.weights)
    }

    fn own<'a>(&self, x: &'a InsideWeight<S>) -> &'a [S] {
        assert_eq!(x.0.len(), self.dimension(), "this inside weight belongs to another machine");
        &x.0
    }
}

fn afford(operations: f64, control: &Control) -> Result<()> {
    match operations > control.limits().work as f64 {
        true => Err(Error::limit(
            "this automaton is too large for compact inside weights (limits.work)",
        )),
        false => Ok(()),
    }
}

fn dot<S: Numeric>(x: &[S], y: &[S]) -> S {
    x.iter().zip(y).fold(S::zero(), |sum, (a, b)| sum.plus(&a.times(b)))
}
