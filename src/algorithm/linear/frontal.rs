//! Sparse LU of I − M in the order of a [`Dissection`], by the multifrontal method.
//!
//! Each cut is eliminated within a dense *front*, of itself and its border. What is left of the
//! front, the ways from border to border, is added to the front of the cut around it.

use super::dissection::{Cut, Dissection};
use super::lu::{Half, factor_leading, substitute};
use super::{Side, Verdict, least_pivot};
use crate::base::{Control, Result, group_items};
use nalgebra::DMatrix;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Smaller fronts are too many and too quick to report progress from.
const REPORTED_FRONT: usize = 64;

pub(super) struct Frontal {
    dissection: Arc<Dissection>,
    /// By cut, its factors as [`substitute`] takes them.
    factors: Vec<Vec<f64>>,
}

/// An entry of M, with its row and column as places in the order of elimination.
#[derive(Clone, Copy, Default)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

/// A factorisation under way.
struct Assembly<'a> {
    /// The entries, grouped by the earlier of their row and column, and where each group begins.
    entries: Vec<Entry>,
    offsets: Vec<u32>,
    cuts_done: AtomicUsize,
    cut_count: usize,
    control: &'a Control,
}

impl Assembly<'_> {
    /// Factors the last of `cuts` after all that lie within it. Returns what is left for its
    /// border.
    fn factor(&self, cuts: &[Cut], factors: &mut [Vec<f64>]) -> Result<Verdict<DMatrix<f64>>> {
        let ([within @ .., cut], [factors_within @ .., own_factors]) = (cuts, factors) else {
            return Ok(Verdict::Unknown);
        };
        let mut halves = Vec::new();
        if cut.first_half > 0 {
            let (first, second) = within.split_at(cut.first_half);
            let (first_factors, second_factors) = factors_within.split_at_mut(cut.first_half);
            let (first_left, second_left) = rayon::join(
                || self.factor(first, first_factors),
                || self.factor(second, second_factors),
            );
            for (half, left) in [(first, first_left), (second, second_left)] {
                match left? {
                    Verdict::Ready(left) => halves.push((&half[half.len() - 1], left)),
                    failed => return Ok(failed),
                }
            }
        }
        let mut front = self.assemble(cut, halves);
        let own = cut.own.len();
        let size = front.nrows();
        let done = self.cuts_done.fetch_add(1, Ordering::Relaxed) as f64 / self.cut_count as f64;
        let report = |_| match size > REPORTED_FRONT {
            true => self.control.report("factoring", done),
            false => Ok(()),
        };
        let verdict = factor_leading(&mut front, own, least_pivot(self.offsets.len()), report)?;
        Ok(verdict.map(|()| {
            let (own_columns, other_columns) = front.as_slice().split_at(own * size);
            *own_factors = Vec::with_capacity(own * (2 * size - own));
            own_factors.extend(own_columns);
            for column in other_columns.chunks_exact(size.max(1)) {
                own_factors.extend(&column[..own]);
            }
            front.view((own, own), (size - own, size - own)).into_owned()
        }))
    }

    /// The front of `cut`: its entries of I − M, and what its halves left for their borders.
    fn assemble(&self, cut: &Cut, halves: Vec<(&Cut, DMatrix<f64>)>) -> DMatrix<f64> {
        let own = cut.own.len();
        let size = own + cut.border.len();
        let in_front = |place: u32| match place as usize {
            place if place < cut.own.end => place - cut.own.start,
            _ => own + cut.border.partition_point(|&other| other < place),
        };
        let mut front = DMatrix::zeros(size, size);
        for (half, left) in halves {
            let rows: Vec<usize> = half.border.iter().map(|&place| in_front(place)).collect();
            for (&j, values) in rows.iter().zip(left.as_slice().chunks_exact(rows.len().max(1))) {
                let column = &mut front.as_mut_slice()[j * size..][..size];
                for (&i, value) in rows.iter().zip(values) {
                    column[i] += value;
                }
            }
        }
        for i in 0..own {
            front[(i, i)] += 1.0;
        }
        let entries = self.offsets[cut.own.start] as usize..self.offsets[cut.own.end] as usize;
        for entry in &self.entries[entries] {
            front[(in_front(entry.row), in_front(entry.column))] -= entry.value;
        }
        front
    }
}

impl Frontal {
    /// `row` gives the entries of each row of M.
    pub fn new<I: Iterator<Item = (usize, f64)>>(
        dissection: Arc<Dissection>,
        row: impl Fn(usize) -> I,
        control: &Control,
    ) -> Result<Verdict<Self>> {
        let Dissection { places, cuts, .. } = &*dissection;
        let entries_of = |i: usize| {
            row(i).map(move |(j, value)| Entry { row: places[i], column: places[j], value })
        };
        let keyed = |entry: Entry| (entry.row.min(entry.column) as usize, entry);
        let (offsets, entries) =
            group_items(places.len(), || (0..places.len()).flat_map(entries_of).map(keyed));
        let cuts_done = AtomicUsize::new(0);
        let assembly = Assembly { entries, offsets, cuts_done, cut_count: cuts.len(), control };
        let mut factors = vec![Vec::new(); cuts.len()];
        let verdict = assembly.factor(cuts, &mut factors)?;
        Ok(verdict.map(|_| Self { dissection, factors }))
    }

    /// Replaces the right-hand side `b` with the solution.
    pub fn solve(&self, side: Side, b: &mut [f64]) {
        let Dissection { order, cuts, .. } = &*self.dissection;
        let mut x: Vec<f64> = order.iter().map(|&node| b[node as usize]).collect();
        let mut in_front = Vec::new();
        let mut pass = |half: Half, cut: &Cut, factors: &[f64]| {
            let places = || cut.own.clone().chain(cut.border.iter().map(|&place| place as usize));
            in_front.clear();
            in_front.extend(places().map(|place| x[place]));
            substitute(factors, cut.own.len(), side, half, &mut in_front);
            for (place, &value) in places().zip(&in_front) {
                x[place] = value;
            }
        };
        let fronts = cuts.iter().zip(&self.factors).filter(|(cut, _)| !cut.own.is_empty());
        for (cut, factors) in fronts.clone() {
            pass(Half::Down, cut, factors);
        }
        for (cut, factors) in fronts.rev() {
            pass(Half::Up, cut, factors);
        }
        for (&node, x) in order.iter().zip(x) {
            b[node as usize] = x;
        }
    }
}
