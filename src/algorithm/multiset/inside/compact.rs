//! [`Inside`], which holds inside weights in whichever form suits the machine.

use super::basis::Basis;
use super::cycles::Meeting;
use super::generators::Generators;
use super::matrix::{InsideEntry, add_scaled, afford, dot, too_large};
use super::monomial::Monomial;
use super::plan::Plan;
use super::unary::{Rule, Unary};
use crate::algorithm::semiring::{Numeric, Real, Ring};
use crate::base::{Control, Error, ErrorKind, Result};
use crate::machine::{Label, Machine};
use std::fmt;

/// Describing a machine should be quick, so [`InsideForm::of`] gives the search for a basis only
/// one part in this many of `limits.work`.
const GLANCE: u64 = 10;

/// The ways to hold inside weights in few coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InsideForm {
    /// One symbol, and every two cycles share a state: a polynomial in μ, reduced by the weights
    /// of the simple cycles (Theorem 2). It works in any commutative semiring.
    Cycles,
    /// One symbol: a polynomial in μ, reduced by the characteristic polynomial. It needs a ring.
    CayleyHamilton,
    /// An expression: sums and Kronecker products of the forms of its parts over one symbol
    /// (Theorem 4).
    Generators,
    /// Any commuting matrices: a basis of the algebra that they generate (§5.2). It needs the
    /// reals.
    Basis,
}

impl InsideForm {
    /// The form that [`Inside::new`] takes for a machine, and its number of coefficients.
    ///
    /// None if the machine is no multiset automaton, or if its basis would take long to find,
    /// which a note then says.
    pub fn of(machine: &Machine, control: &Control) -> Result<Option<(Self, f64)>> {
        if !machine.is_multiset() {
            return Ok(None);
        }
        let Some(plan) = Plan::of(machine, control)? else {
            return match Basis::<Real>::new(machine, control.limits().work / GLANCE, control) {
                Ok(basis) => Ok(Some((Self::Basis, basis.weights.len() as f64))),
                Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
                Err(error) => {
                    if error.kind() == ErrorKind::Limit {
                        control.note("a basis of the inside weights takes too long to find here");
                    }
                    Ok(None)
                }
            };
        };
        let form = match &plan {
            Plan::Unary(unary) => match unary.graph().meeting(control)? {
                Meeting::NotShown => Self::CayleyHamilton,
                Meeting::At(_) | Meeting::Pairwise => Self::Cycles,
            },
            _ => Self::Generators,
        };
        Ok(Some((form, plan.size())))
    }
}

impl fmt::Display for InsideForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cycles => "cycles",
            Self::CayleyHamilton => "cayley-hamilton",
            Self::Generators => "generators",
            Self::Basis => "basis",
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
/// let run = |name| inside.of(&[machine.symbols().find(name).unwrap()]);
/// let a_with_b_or_c = inside.product(&inside.sum(&run("b"), &run("c")), &run("a"));
/// assert_eq!(inside.weight(&a_with_b_or_c).0.to_f64(), 0.5 + 1.5);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Inside<S>(Algebra<S>);

#[derive(Clone, Debug)]
enum Algebra<S> {
    Generators(Generators<S>),
    Basis(Basis<S>),
}

/// A sum of matrices μ(w), as coefficients. Methods of [`Inside`] panic on one of another length
/// than its own.
#[derive(Clone, Debug, PartialEq)]
pub struct InsideWeight<S>(Vec<S>);

impl<S> InsideWeight<S> {
    /// The coefficient of each generator; over one symbol, those of I, μ, μ², ….
    pub fn coefficients(&self) -> &[S] {
        &self.0
    }
}

impl<S: Numeric + Ring> Inside<S> {
    /// The inside weights of any multiset automaton, over a ring.
    ///
    /// A characteristic polynomial and a basis have terms of both signs, so floating point may
    /// lose digits on large multisets. [`Inside::without_subtraction`] never does.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        require_multiset(machine)?;
        let Some(plan) = Plan::of(machine, control)? else {
            return Self::over_basis(machine, control);
        };
        let rule_for = |unary: &Unary| match unary.rule_from_cycles(control)? {
            Some(rule) => Ok(rule),
            None => unary.rule_from_determinant(control),
        };
        Self::from_plan(plan, rule_for, control)
    }

    /// The inside weights in the form [`InsideForm::Basis`], which has the fewest coefficients,
    /// even where another form applies. The basis is found in floating point, over the reals.
    pub fn over_basis(machine: &Machine, control: &Control) -> Result<Self> {
        require_multiset(machine)?;
        Ok(Self(Algebra::Basis(Basis::new(machine, control.limits().work, control)?)))
    }
}

impl<S: Numeric> Inside<S> {
    /// The inside weights in any commutative semiring. Fails where [`Inside::new`] would need a
    /// characteristic polynomial or a basis.
    pub fn without_subtraction(machine: &Machine, control: &Control) -> Result<Self> {
        Self::no_larger_than(usize::MAX, machine, control)
    }

    /// [`Inside::without_subtraction`], refused where it has over `most` coefficients.
    pub(in crate::algorithm::multiset) fn no_larger_than(
        most: usize,
        machine: &Machine,
        control: &Control,
    ) -> Result<Self> {
        require_multiset(machine)?;
        let needs_ring =
            |why: &str| Error::input(format!("these inside weights need a ring: {why}"));
        let plan = Plan::of(machine, control)?.ok_or_else(|| {
            needs_ring("the automaton reads several symbols and has no expression")
        })?;
        if plan.size() > most as f64 {
            return Err(too_large());
        }
        let why = "two cycles on one symbol share no state, or there are too many cycles to tell";
        let rule_for =
            |unary: &Unary| unary.rule_from_cycles(control)?.ok_or_else(|| needs_ring(why));
        Self::from_plan(plan, rule_for, control)
    }

    fn from_plan(
        plan: Plan,
        rule_for: impl Fn(&Unary) -> Result<Rule<S>>,
        control: &Control,
    ) -> Result<Self> {
        afford(plan.size().powi(2), control)?;
        Ok(Self(Algebra::Generators(Generators::new(plan, &rule_for, control)?)))
    }

    /// The form in use.
    pub fn form(&self) -> InsideForm {
        match &self.0 {
            Algebra::Basis(_) => InsideForm::Basis,
            Algebra::Generators(generators) if !generators.is_unary() => InsideForm::Generators,
            Algebra::Generators(powers) if powers.subtracts() => InsideForm::CayleyHamilton,
            Algebra::Generators(_) => InsideForm::Cycles,
        }
    }

    /// The number of coefficients in each inside weight.
    pub fn dimension(&self) -> usize {
        self.generator_weights().len()
    }

    /// λ·g·ρ for each generator g.
    pub fn generator_weights(&self) -> &[S] {
        match &self.0 {
            Algebra::Generators(generators) => &generators.weights,
            Algebra::Basis(basis) => &basis.weights,
        }
    }

    /// What each generator has read: its symbols, ascending, each with its count. In an
    /// expression, generators in different parts may have read the same.
    pub fn generators(&self) -> impl ExactSizeIterator<Item = &[(Label, usize)]> {
        let monomials = match &self.0 {
            Algebra::Generators(generators) => &generators.monomials,
            Algebra::Basis(basis) => &basis.monomials,
        };
        monomials.iter().map(Monomial::powers)
    }

    /// Whether terms may cancel, and digits be lost.
    pub(super) fn subtracts(&self) -> bool {
        match &self.0 {
            Algebra::Generators(generators) => generators.subtracts(),
            Algebra::Basis(_) => true,
        }
    }

    /// About how many multiplications [`Inside::of`] takes for a multiset.
    pub(in crate::algorithm::multiset) fn cost_of(&self, multiset: &Monomial) -> f64 {
        let per_product = match &self.0 {
            Algebra::Generators(generators) => generators.cost(),
            Algebra::Basis(_) => (self.dimension() as f64).powi(3),
        };
        let products = multiset.powers().iter().map(|&(_, n)| n.ilog2() + n.count_ones());
        f64::from(products.sum::<u32>()) * per_product
    }

    /// The zero matrix: the sum of no multisets.
    pub fn zero(&self) -> InsideWeight<S> {
        InsideWeight(vec![S::zero(); self.dimension()])
    }

    /// μ(w) for the multiset of these symbols; I for none. A symbol that occurs n times takes
    /// about log n products.
    pub fn of(&self, symbols: &[Label]) -> InsideWeight<S> {
        self.of_monomial(&Monomial::of(symbols))
    }

    pub(in crate::algorithm::multiset) fn of_monomial(&self, w: &Monomial) -> InsideWeight<S> {
        let powers = w.powers().iter().map(|&(label, count)| self.power(label, count));
        powers.reduce(|x, y| self.product(&x, &y)).unwrap_or_else(|| self.one())
    }

    fn one(&self) -> InsideWeight<S> {
        InsideWeight(match &self.0 {
            Algebra::Generators(generators) => generators.one(),
            Algebra::Basis(basis) => basis.one(),
        })
    }

    /// μ(label) to the power `count`, which is 1 or more, by repeated squaring.
    fn power(&self, label: Label, count: usize) -> InsideWeight<S> {
        let base = InsideWeight(match &self.0 {
            Algebra::Generators(generators) => generators.symbol(label),
            Algebra::Basis(basis) => basis.symbol(label),
        });
        let mut power = base.clone();
        for bit in (0..count.ilog2()).rev() {
            power = self.product(&power, &power);
            if (count >> bit) & 1 == 1 {
                power = self.product(&power, &base);
            }
        }
        power
    }

    /// x + y.
    pub fn sum(&self, x: &InsideWeight<S>, y: &InsideWeight<S>) -> InsideWeight<S> {
        let mut sum = self.own(x).to_vec();
        add_scaled(&mut sum, &S::one(), self.own(y));
        InsideWeight(sum)
    }

    /// x·y: μ(u)·μ(v) is μ(uv).
    pub fn product(&self, x: &InsideWeight<S>, y: &InsideWeight<S>) -> InsideWeight<S> {
        InsideWeight(match &self.0 {
            Algebra::Generators(generators) => generators.product(self.own(x), self.own(y)),
            Algebra::Basis(basis) => basis.product(self.own(x), self.own(y)),
        })
    }

    /// `factor`·x.
    pub fn scaled(&self, factor: &S, x: &InsideWeight<S>) -> InsideWeight<S> {
        InsideWeight(self.own(x).iter().map(|coefficient| factor.times(coefficient)).collect())
    }

    /// λ·x·ρ: for μ(w), the weight of w.
    pub fn weight(&self, x: &InsideWeight<S>) -> S {
        dot(self.own(x), self.generator_weights())
    }

    /// The matrix that `x` stands for: its entries other than zero, by source and then by target.
    pub fn matrix(&self, x: &InsideWeight<S>, control: &Control) -> Result<Vec<InsideEntry<S>>> {
        match &self.0 {
            Algebra::Generators(generators) => generators.matrix(self.own(x), control),
            Algebra::Basis(basis) => Ok(basis.matrix(self.own(x))),
        }
    }

    fn own<'a>(&self, x: &'a InsideWeight<S>) -> &'a [S] {
        assert_eq!(x.0.len(), self.dimension(), "this inside weight belongs to another machine");
        &x.0
    }
}

fn require_multiset(machine: &Machine) -> Result<()> {
    if machine.is_multiset() {
        return Ok(());
    }
    Err(Error::input(
        "compact inside weights need a multiset automaton: one with `regex` or `multiset = true`",
    ))
}
