//! Sparse LU of I − M in the order of a [`Dissection`].
//!
//! Each cut is eliminated within a dense front, of itself and its border. What is left of the front, the
//! ways from border to border, is added to the front of the cut around it.

use super::dissection::{Cut, Dissection};
use super::lu::{factor_leading, substitute};
use super::{Side, Verdict, least_pivot};
use crate::base::{Control, Result, group_items};
use nalgebra::DMatrix;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(super) struct Frontal {
    dissection: Arc<Dissection>,
    /// By cut, and column by column: the front's columns for the cut's own nodes, then their rows in the rest.
    fronts: Vec<Vec<f64>>,
}

/// The entries of M, by the earlier place of their row and column.
struct Assembly<'a> {
    bounds: Vec<u32>,
    entries: Vec<(u32, u32, f64)>,
    done: AtomicUsize,
    cuts: usize,
    control: &'a Control,
}

impl Assembly<'_> {
    /// Factors the last of `cuts` after all that lie within it, and returns what is left for its border.
    fn factor(&self, cuts: &[Cut], fronts: &mut [Vec<f64>]) -> Result<Verdict<DMatrix<f64>>> {
        let ([within @ .., cut], [inner @ .., kept]) = (cuts, fronts) else {
            return Ok(Verdict::Unknown);
        };
        let (own, size) = (cut.own.len(), cut.own.len() + cut.border.len());
        let local = |place: u32| match place as usize {
            place if place < cut.own.end => place - cut.own.start,
            _ => own + cut.border.partition_point(|&other| other < place),
        };
        let halves = (cut.first_half > 0).then(|| {
            let ((before, after), (first, second)) =
                (within.split_at(cut.first_half), inner.split_at_mut(cut.first_half));
            let (first, second) =
                rayon::join(|| self.factor(before, first), || self.factor(after, second));
            [(before, first), (after, second)]
        });
        let mut front = DMatrix::zeros(size, size);
        for (half, left) in halves.into_iter().flatten() {
            let left = match left? {
                Verdict::Ready(left) => left,
                failed => return Ok(failed),
            };
            let rows: Vec<usize> =
                half[half.len() - 1].border.iter().map(|&place| local(place)).collect();
            for (&j, values) in rows.iter().zip(left.as_slice().chunks_exact(rows.len().max(1))) {
                let column = &mut front.as_mut_slice()[j * size..][..size];
                rows.iter().zip(values).for_each(|(&i, value)| column[i] += value);
            }
        }
        (0..own).for_each(|i| front[(i, i)] += 1.0);
        for &(i, j, value) in
            &self.entries[self.bounds[cut.own.start] as usize..self.bounds[cut.own.end] as usize]
        {
            front[(local(i), local(j))] -= value;
        }
        let done = self.done.fetch_add(1, Ordering::Relaxed) as f64 / self.cuts as f64;
        let report = |_| if size > 64 { self.control.report("factoring", done) } else { Ok(()) };
        Ok(factor_leading(&mut front, own, least_pivot(self.bounds.len()), report)?.map(|()| {
            let (columns, rest) = front.as_slice().split_at(own * size);
            *kept = Vec::with_capacity(own * (2 * size - own));
            kept.extend(columns);
            rest.chunks_exact(size.max(1)).for_each(|column| kept.extend(&column[..own]));
            front.view((own, own), (size - own, size - own)).into_owned()
        }))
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
        let all = || {
            (0..places.len())
                .flat_map(|i| row(i).map(move |(j, value)| (places[i], places[j], value)))
        };
        let (bounds, entries) =
            group_items(places.len(), || all().map(|entry| (entry.0.min(entry.1) as usize, entry)));
        let assembly =
            Assembly { bounds, entries, done: AtomicUsize::new(0), cuts: cuts.len(), control };
        let mut fronts = vec![Vec::new(); cuts.len()];
        let verdict = assembly.factor(cuts, &mut fronts)?;
        Ok(verdict.map(|_| Self { dissection, fronts }))
    }

    /// Replaces the right-hand side `b` with the solution.
    pub fn solve(&self, side: Side, b: &mut [f64]) {
        let Dissection { order, cuts, .. } = &*self.dissection;
        let (mut x, mut local): (Vec<f64>, _) =
            (order.iter().map(|&node| b[node as usize]).collect(), Vec::new());
        let steps = cuts.iter().zip(&self.fronts).filter(|(cut, _)| !cut.own.is_empty());
        for (outward, (cut, front)) in
            steps.clone().map(|step| (true, step)).chain(steps.rev().map(|step| (false, step)))
        {
            let places = || cut.own.clone().chain(cut.border.iter().map(|&place| place as usize));
            local.clear();
            local.extend(places().map(|place| x[place]));
            substitute(front, cut.own.len(), side, outward, &mut local);
            places().zip(&local).for_each(|(place, &value)| x[place] = value);
        }
        order.iter().zip(x).for_each(|(&node, x)| b[node as usize] = x);
    }
}
