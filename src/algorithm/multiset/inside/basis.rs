//! A basis of the algebra that any commuting matrices generate (§5.2).
//!
//! The search starts from I, multiplies each element found by each symbol, and keeps the products
//! that are not combinations of those before. The combinations that the others are become the
//! multiplication table. For two states with
//!
//! ```text
//! μ(a) = ⎡½ 0⎤    μ(b) = ⎡0 1⎤
//!        ⎣0 ½⎦           ⎣0 0⎦
//! ```
//!
//! μ(a) is ½·I, μ(b) is new, and μ(b)² is 0. The basis is I and μ(b), and μ(a b a) is ¼·μ(b).
//!
//! Invariant: every element but I is an earlier one times a symbol. When none is left to multiply,
//! the span is closed under every symbol, and so holds every μ(w). On d states it has at most d
//! elements for two symbols (Gerstenhaber), and ⌊d²/4⌋ + 1 for any number (Schur).

use super::echelon::Echelon;
use super::matrix::{
    InsideEntry, Matrix, add_scaled, identity, summed, times_symbol, too_large, unit, weight_of,
};
use super::monomial::Monomial;
use crate::algorithm::semiring::{Numeric, Real, Ring};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine};
use hashbrown::HashMap;
use std::collections::BTreeSet;

/// What cancellation may leave of a zero: the rounding of some thousands of operations.
const ROUNDING: f64 = 1e-12;
/// Matrices that commute only to within some share are dependent only to within a multiple of it.
const GAP_FACTOR: f64 = 30.0;
/// What updating one number of a sparse row costs, in the units of `limits.work`.
const UPDATE_COST: u64 = 16;
/// The room that one entry of an element takes, with its row of the elimination, in doubles.
const ENTRY_SIZE: u64 = 10;

/// Elements, by index, each with its coefficient.
type Combination<S> = Vec<(usize, S)>;

#[derive(Clone, Debug)]
pub(super) struct Basis<S> {
    /// λ·g·ρ for each element g.
    pub weights: Vec<S>,
    /// For each element μ(w), the multiset w.
    pub monomials: Vec<Monomial>,
    /// For each element after I, the earlier one and the symbol whose product it is.
    origins: Vec<(usize, Label)>,
    matrices: Vec<Matrix<Real>>,
    /// For each symbol, by element, the element times the symbol. A symbol that is not itself an
    /// element has only the first of these: it is a combination of symbols that are.
    table: HashMap<Label, Vec<Combination<S>>>,
}

impl<S: Numeric + Ring> Basis<S> {
    /// Fails where the matrices do not commute, or after about `work` operations.
    pub fn new(machine: &Machine, work: u64, control: &Control) -> Result<Self> {
        machine.check_commuting()?;
        let mut symbols: BTreeSet<Label> = machine.inputs().iter().copied().collect();
        symbols.remove(&Label::END);
        let mut search = Search::new(machine, symbols.len(), work, control);
        let mut table = HashMap::<Label, Vec<Combination<S>>>::new();
        let mut element = 0;
        while element < search.matrices.len() {
            for &label in &symbols {
                let product = search.multiply(element, label)?;
                let terms = product.into_iter().map(|(index, c)| (index, signed(c)));
                table.entry(label).or_default().push(terms.collect());
            }
            if element == 0 {
                symbols = search.origins.iter().map(|&(_, label)| label).collect();
            }
            element += 1;
        }
        if search.echelon.is_doubtful {
            control.note(
                "some products of these matrices are independent only in their last digits, \
                 so the size of the basis is uncertain",
            );
        }
        let Search { monomials, origins, matrices, .. } = search;
        let weights = matrices.iter().map(|m| S::from_weight(weight_of(m, machine))).collect();
        Ok(Self { weights, monomials, origins, matrices, table })
    }
}

impl<S: Numeric> Basis<S> {
    fn len(&self) -> usize {
        self.weights.len()
    }

    /// The coefficients of I.
    pub fn one(&self) -> Vec<S> {
        unit(self.len(), 0)
    }

    /// The coefficients of μ(label).
    pub fn symbol(&self, label: Label) -> Vec<S> {
        self.times_symbol(&self.one(), label)
    }

    /// x·μ(label), where x is I or μ(label) is an element.
    fn times_symbol(&self, x: &[S], label: Label) -> Vec<S> {
        let mut product = vec![S::zero(); self.len()];
        let rows = self.table.get(&label).into_iter().flatten();
        for (factor, row) in x.iter().zip(rows).filter(|(factor, _)| !factor.is_zero()) {
            for (index, coefficient) in row {
                product[*index] = product[*index].plus(&factor.times(coefficient));
            }
        }
        product
    }

    /// Σ y[i]·(x times element i), each of those from an earlier one.
    pub fn product(&self, x: &[S], y: &[S]) -> Vec<S> {
        let last_used = y.iter().rposition(|c| !c.is_zero()).unwrap_or(0);
        let mut multiples = vec![x.to_vec()];
        for &(earlier, label) in &self.origins[..last_used] {
            multiples.push(self.times_symbol(&multiples[earlier], label));
        }
        let mut product = vec![S::zero(); self.len()];
        for (factor, multiple) in y.iter().zip(&multiples) {
            add_scaled(&mut product, factor, multiple);
        }
        product
    }

    /// The matrix that `x` stands for.
    pub fn matrix(&self, x: &[S]) -> Matrix<S> {
        let mut terms = Vec::new();
        for (factor, matrix) in x.iter().zip(&self.matrices).filter(|(c, _)| !c.is_zero()) {
            for &InsideEntry { source, target, weight } in matrix {
                let weight = factor.times(&S::from_weight(weight.0));
                terms.push(InsideEntry { source, target, weight });
            }
        }
        summed(terms)
    }
}

/// A real number of either sign, in a ring whose values stand for weights.
fn signed<S: Numeric + Ring>(number: Wide) -> S {
    let magnitude = S::from_weight(number.abs());
    if number < Wide::ZERO { S::zero().minus(&magnitude) } else { magnitude }
}

/// The elements found so far. The first three fields become those of [`Basis`].
struct Search<'a> {
    monomials: Vec<Monomial>,
    origins: Vec<(usize, Label)>,
    matrices: Vec<Matrix<Real>>,
    /// The products already placed, so that μ(a)μ(b) and μ(b)μ(a) get one answer.
    known: HashMap<Monomial, Combination<Wide>>,
    echelon: Echelon,
    /// The most elements that there can be.
    bound: usize,
    /// The entries of all of `matrices`.
    entries: u64,
    work: u64,
    machine: &'a Machine,
    control: &'a Control,
}

impl<'a> Search<'a> {
    fn new(machine: &'a Machine, symbols: usize, work: u64, control: &'a Control) -> Self {
        let states = machine.state_count();
        let mut search = Self {
            monomials: Vec::new(),
            origins: Vec::new(),
            matrices: Vec::new(),
            known: HashMap::new(),
            echelon: Echelon::new(ROUNDING.max(GAP_FACTOR * machine.commutator_gap())),
            bound: if symbols <= 2 { states } else { states * states / 4 + 1 },
            entries: 0,
            work,
            machine,
            control,
        };
        if states > 0 {
            let one = identity(machine);
            let residual = search.echelon.reduce(&one);
            search.echelon.push(residual);
            search.monomials.push(Monomial::default());
            search.matrices.push(one);
        }
        search
    }

    /// An element times a symbol, as a combination of the elements, of which it may be a new one.
    fn multiply(&mut self, element: usize, label: Label) -> Result<Combination<Wide>> {
        let monomial = self.monomials[element].times(&Monomial::power(label, 1));
        if let Some(known) = self.known.get(&monomial) {
            return Ok(known.clone());
        }
        self.charge(element, label)?;
        let matrix = times_symbol(&self.matrices[element], self.machine, label);
        let residual = self.echelon.reduce(&matrix);
        let combination = if residual.is_zero() {
            residual.combination()
        } else if self.matrices.len() == self.bound {
            // The theorems allow no more elements, so what is left over is rounding.
            self.echelon.is_doubtful = true;
            residual.combination()
        } else {
            self.echelon.push(residual);
            self.entries += matrix.len() as u64;
            self.monomials.push(monomial.clone());
            self.origins.push((element, label));
            self.matrices.push(matrix);
            vec![(self.matrices.len() - 1, Wide::ONE)]
        };
        self.known.insert(monomial, combination.clone());
        Ok(combination)
    }

    /// Counts the work of the next product, and fails where that or the elements pass the limits.
    fn charge(&mut self, element: usize, label: Label) -> Result<()> {
        for entry in &self.matrices[element] {
            self.echelon.operations += 1 + self.machine.edges_on(entry.target, label).len() as u64;
        }
        if self.echelon.operations > self.work / UPDATE_COST {
            return Err(too_large());
        }
        if self.entries > self.control.limits().entries / ENTRY_SIZE {
            let cause = "a basis of these matrices needs too much memory (limits.entries)";
            return Err(Error::limit(cause));
        }
        self.control.report("finding a basis", element as f64 / self.matrices.len() as f64)
    }
}
