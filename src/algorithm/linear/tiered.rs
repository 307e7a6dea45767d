//! A sparse matrix M = C + Φ, where Φ has at most one entry in a row and those form a forest.
//!
//! A sweep is G = (I − Φ)⁻¹C, taken tier by tier down the forest. For a backoff model that is one step of
//! the expanded machine. Rows within a tier do not depend on each other, so they are stored in the order
//! that memory likes and worked on side by side.

use super::iterate::{Converged, Goal, RightSide, Splitting, iterate};
use super::{Rows, Side};
use crate::base::{Control, Result};
use crate::machine::NONE;
use rayon::prelude::*;
use std::ops::Range;

pub(crate) struct Tiered {
    len: usize,
    tiers: Vec<Tier>,
    /// Each row's place in the order of tiers; empty if that is its own number.
    places: Vec<u32>,
}

/// Consecutive rows whose parents all come before them.
struct Tier {
    rows: Range<usize>,
    /// Each has `part_len` rows, but for the last.
    parts: Vec<Part>,
    part_len: usize,
}

/// Consecutive rows, sorted by parent: rows with one parent read nearly the same columns. Neighbours in
/// that order are then grouped by length, so that the processor can foresee where each row ends.
#[derive(Default)]
struct Part {
    heads: Vec<Head>,
    /// How many rows in turn have how many entries.
    runs: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// A row's number within its part, and its entry of Φ. A root has weight 0.
#[derive(Clone, Copy)]
struct Head {
    row: u32,
    parent: u32,
    weight: f64,
}

/// The parts of a large tier. More would suit more cores, but each part reads all columns anew.
const PARTS: usize = 4;
/// The fewest rows worth a part of their own.
const LEAST_PART: usize = 4096;
/// The neighbours that are grouped by length.
const WINDOW: usize = 1024;

impl Part {
    fn new(len: usize, fill: impl Fn(usize, &mut Rows) -> (u32, f64)) -> Self {
        let (mut rows, mut heads) = (Rows::starting_at(0), Vec::with_capacity(len));
        for row in 0..len {
            let (parent, weight) = fill(row, &mut rows);
            rows.end_row();
            heads.push(Head { row: row as u32, parent, weight });
        }
        heads.sort_unstable_by_key(|head| u64::from(head.parent) << 32 | u64::from(head.row));
        let (columns, values) =
            (Vec::with_capacity(rows.entry_count()), Vec::with_capacity(rows.entry_count()));
        let (mut part, mut window) = (Self { columns, values, ..Self::default() }, Vec::new());
        for heads in heads.chunks_mut(WINDOW) {
            window.clear();
            window.extend(heads.iter().map(|&head| (head, rows.row(head.row as usize))));
            window.sort_by_key(|(_, row)| row.columns.len());
            for (slot, (head, row)) in heads.iter_mut().zip(&window) {
                *slot = *head;
                part.columns.extend(row.columns.iter().copied());
                part.values.extend(row.values.iter().copied());
                match part.runs.last_mut() {
                    Some((count, len)) if *len as usize == row.columns.len() => *count += 1,
                    _ => part.runs.push((1, row.columns.len() as u32)),
                }
            }
        }
        Self { heads, ..part }
    }

    /// Visits each row with its entries of C. The commonest lengths get loops of their own.
    #[inline(always)]
    fn for_each_row(&self, mut visit: impl FnMut(Head, &[u32], &[f64])) {
        #[inline(always)]
        fn run(
            len: usize,
            heads: &[Head],
            columns: &[u32],
            values: &[f64],
            visit: &mut impl FnMut(Head, &[u32], &[f64]),
        ) {
            let rows = columns.chunks_exact(len).zip(values.chunks_exact(len));
            heads
                .iter()
                .zip(rows)
                .for_each(|(&head, (columns, values))| visit(head, columns, values));
        }
        let (mut heads, mut columns, mut values) =
            (&self.heads[..], &self.columns[..], &self.values[..]);
        for &(count, len) in &self.runs {
            let (these, rest) = heads.split_at(count as usize);
            match len {
                0 => these.iter().for_each(|&head| visit(head, &[], &[])),
                1 => run(1, these, columns, values, &mut visit),
                2 => run(2, these, columns, values, &mut visit),
                len => run(len as usize, these, columns, values, &mut visit),
            }
            let entries = count as usize * len as usize;
            (heads, columns, values) = (rest, &columns[entries..], &values[entries..]);
        }
    }

    /// Adds M·x and |M|·|x| for these rows, which `sums` and `sizes` are cut to.
    fn pull_terms(&self, x: &[f64], sums: &mut [f64], sizes: &mut [f64]) {
        self.for_each_row(|head, columns, values| {
            let inherited = head.weight * x[head.parent as usize];
            sums[head.row as usize] += sum_row(inherited, columns, values, |j, c| c * x[j]);
            sizes[head.row as usize] +=
                sum_row(inherited.abs(), columns, values, |j, c| (c * x[j]).abs());
        });
    }

    /// Adds Mᵀ·x and |Mᵀ|·|x| for these rows, which `x` is cut to.
    fn push_terms(&self, x: &[f64], sums: &mut [f64], sizes: &mut [f64]) {
        let mut add = |j: usize, term: f64| {
            sums[j] += term;
            sizes[j] += term.abs();
        };
        self.for_each_row(|head, columns, values| {
            let flow = x[head.row as usize];
            add(head.parent as usize, head.weight * flow);
            entries(columns, values).for_each(|(j, c)| add(j, c * flow));
        });
    }
}

impl Tier {
    /// Each part with its rows.
    fn parts(&self) -> impl Iterator<Item = (Range<usize>, &Part)> {
        let firsts = self.rows.clone().step_by(self.part_len);
        firsts.zip(&self.parts).map(|(first, part)| (first..first + part.heads.len(), part))
    }

    /// Adds `sign`·Φᵀ·x to `x`, for these rows of Φ.
    fn pass_up(&self, sign: f64, x: &mut [f64]) {
        for (rows, part) in self.parts() {
            for head in &part.heads {
                x[head.parent as usize] += sign * head.weight * x[rows.start + head.row as usize];
            }
        }
    }

    /// Calls `work` for each part, side by side, with the entries of `x` for earlier tiers and for the part.
    fn update(&self, x: &mut [f64], work: impl Fn(&Part, &[f64], &mut [f64]) + Sync) {
        let (done, own) = x[..self.rows.end].split_at_mut(self.rows.start);
        let done = if done.is_empty() { &[0.0] } else { &*done };
        self.parts
            .par_iter()
            .zip(own.par_chunks_mut(self.part_len))
            .for_each(|(part, own)| work(part, done, own));
    }
}

impl Tiered {
    /// `parent` gives the column of a row's entry of Φ, and `fill` pushes its entries of C and returns
    /// that of Φ.
    pub fn build(
        len: usize,
        parent: impl Fn(usize) -> Option<usize> + Sync,
        fill: impl Fn(usize, &mut Rows) -> f64 + Sync,
    ) -> Self {
        let (order, places) = tier_order(len, &parent);
        let place = |row: usize| places.get(row).map_or(row, |&place| place as usize);
        let row_at = |place: usize| order.get(place).map_or(place, |&row| row as usize);
        let mut starts = vec![0];
        for at in 0..len {
            if parent(row_at(at)).is_some_and(|parent| place(parent) >= starts[starts.len() - 1]) {
                starts.push(at);
            }
        }
        starts.push(len);
        let tier = |bounds: &[usize]| {
            let rows = bounds[0]..bounds[1];
            let part_len = rows.len().div_ceil(PARTS).max(LEAST_PART);
            let part = |first: usize| {
                let mut part = Part::new(part_len.min(rows.end - first), |i, entries| {
                    let row = row_at(first + i);
                    let weight = fill(row, entries);
                    parent(row).map_or((0, 0.0), |parent| (place(parent) as u32, weight))
                });
                if !places.is_empty() {
                    part.columns.iter_mut().for_each(|column| *column = places[*column as usize]);
                }
                part
            };
            Tier {
                parts: rows.clone().into_par_iter().step_by(part_len).map(part).collect(),
                rows,
                part_len,
            }
        };
        Self { len, tiers: starts.par_windows(2).map(tier).collect(), places }
    }

    /// Solves x = b + M·x, or the same with Mᵀ, as [`iterate`] does.
    pub fn solve(
        &self,
        side: Side,
        b: RightSide,
        guess: Option<Vec<f64>>,
        goal: Goal,
        control: &Control,
    ) -> Result<Option<Converged>> {
        let found = iterate(
            self,
            side,
            &|| self.placed(b()),
            guess.map(|guess| self.placed(guess)),
            goal,
            control,
        )?;
        Ok(found.map(|found| Converged { x: self.unplaced(found.x), ..found }))
    }

    /// G·x, or Gᵀ·x on the forward side.
    pub fn step(&self, side: Side, x: Vec<f64>) -> Vec<f64> {
        let mut out = vec![0.0; self.len];
        self.sweep(side, &self.placed(x), &mut out, &mut Vec::new());
        self.unplaced(out)
    }

    /// (I − Φ)⁻¹·x.
    pub fn inherited(&self, x: Vec<f64>) -> Vec<f64> {
        let mut x = self.placed(x);
        self.substitute(Side::Backward, &mut x);
        self.unplaced(x)
    }

    fn placed(&self, x: Vec<f64>) -> Vec<f64> {
        if self.places.is_empty() {
            return x;
        }
        let mut placed = vec![0.0; self.len];
        self.places.iter().zip(x).for_each(|(&place, x)| placed[place as usize] = x);
        placed
    }

    fn unplaced(&self, x: Vec<f64>) -> Vec<f64> {
        if self.places.is_empty() {
            x
        } else {
            self.places.iter().map(|&place| x[place as usize]).collect()
        }
    }
}

/// The rows by depth in the forest, and each one's place among them. Both are empty where parents
/// already come first and depth never falls, roots aside.
fn tier_order(len: usize, parent: impl Fn(usize) -> Option<usize>) -> (Vec<u32>, Vec<u32>) {
    const MOST_TIERS: usize = 32;
    let (mut start, mut tiers) = (0, 0);
    let in_order = (0..len).all(|row| {
        let Some(parent) = parent(row) else { return true };
        if parent >= start {
            (start, tiers) = (row, tiers + 1);
        }
        parent < row && tiers <= MOST_TIERS
    });
    if in_order {
        return Default::default();
    }
    let (mut depths, mut path) = (vec![NONE; len], Vec::new());
    for row in 0..len {
        path.extend(
            std::iter::successors(Some(row), |&row| parent(row))
                .take_while(|&row| depths[row] == NONE),
        );
        while let Some(row) = path.pop() {
            depths[row] = parent(row).map_or(0, |parent| depths[parent] + 1);
        }
    }
    let mut order: Vec<u32> = (0..len as u32).collect();
    order.par_sort_by_key(|&row| depths[row as usize]);
    let mut places = depths;
    order.iter().enumerate().for_each(|(place, &row)| places[row as usize] = place as u32);
    (order, places)
}

#[inline(always)]
fn entries<'a>(columns: &'a [u32], values: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
    columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
}

/// `first` plus `term` for each entry of a row.
#[inline(always)]
fn sum_row(first: f64, columns: &[u32], values: &[f64], term: impl Fn(usize, f64) -> f64) -> f64 {
    /// By blocks, which loses fewer digits.
    #[inline(never)]
    fn long(columns: &[u32], values: &[f64], term: impl Fn(usize, f64) -> f64) -> f64 {
        let block = |(columns, values)| {
            entries(columns, values).map(|(j, value)| term(j, value)).sum::<f64>()
        };
        columns.chunks(256).zip(values.chunks(256)).map(block).sum()
    }
    match columns.len() {
        ..=256 => entries(columns, values).fold(first, |sum, (j, value)| sum + term(j, value)),
        _ => first + long(columns, values, term),
    }
}

impl Splitting for Tiered {
    fn sweep(&self, side: Side, x: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) {
        if side == Side::Backward {
            return self.tiers.iter().for_each(|tier| {
                tier.update(out, |part, done, own| {
                    part.for_each_row(|head, columns, values| {
                        let inherited = head.weight * done[head.parent as usize];
                        own[head.row as usize] =
                            sum_row(inherited, columns, values, |j, c| c * x[j]);
                    });
                });
            });
        }
        // Only rows before the last tier can be parents, and so gather flow.
        let inner = self.tiers.last().map_or(0, |tier| tier.rows.start);
        scratch.clear();
        scratch.extend_from_slice(&x[..inner]);
        out.fill(0.0);
        for (rows, part) in self.tiers.iter().rev().flat_map(Tier::parts) {
            let (parents, own) = scratch.split_at_mut(rows.start.min(inner));
            let own = if rows.start < inner { &own[..rows.len()] } else { &x[rows] };
            let parents = if parents.is_empty() { &mut [0.0] } else { parents };
            part.for_each_row(|head, columns, values| {
                let flow = own[head.row as usize];
                parents[head.parent as usize] += head.weight * flow;
                entries(columns, values).for_each(|(j, c)| out[j] += c * flow);
            });
        }
    }

    fn substitute(&self, side: Side, x: &mut [f64]) {
        match side {
            Side::Backward => self.tiers.iter().for_each(|tier| {
                tier.update(x, |part, done, own| {
                    part.heads.iter().for_each(|head| {
                        own[head.row as usize] += head.weight * done[head.parent as usize]
                    });
                });
            }),
            Side::Forward => self.tiers.iter().rev().for_each(|tier| tier.pass_up(1.0, x)),
        }
    }

    fn unsubstitute(&self, x: &mut [f64]) {
        self.tiers.iter().for_each(|tier| tier.pass_up(-1.0, x));
    }

    fn add_terms(&self, side: Side, x: &[f64], sums: &mut [f64], sizes: &mut [f64]) {
        for tier in &self.tiers {
            if side == Side::Forward {
                tier.parts().for_each(|(rows, part)| part.push_terms(&x[rows], sums, sizes));
                continue;
            }
            let [sums, sizes] = [&mut *sums, &mut *sizes]
                .map(|all| all[tier.rows.clone()].par_chunks_mut(tier.part_len));
            (&tier.parts, sums, sizes)
                .into_par_iter()
                .for_each(|(part, sums, sizes)| part.pull_terms(x, sums, sizes));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn both_sides_agree_with_a_dense_solve_in_any_numbering() {
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let len = random.usize(1..if seed < 2 { 400 } else { 60 });
            let mut rows: Vec<usize> = (0..len).collect();
            if seed % 2 == 0 {
                random.shuffle(&mut rows);
            }
            let (mut parents, reach) = (vec![None; len], [1, 3, len][seed as usize % 3]);
            for i in (1..len).filter(|i| i % 41 != 0) {
                parents[rows[i]] = Some(rows[i - random.usize(1..=reach.min(i))]);
            }
            let densities: Vec<f64> = (0..len).map(|_| random.f64().powi(4)).collect();
            let own = DMatrix::from_fn(len, len, |i, _| {
                f64::from(random.f64() < densities[i]) * 0.4 / len as f64
            });
            let matrix = Tiered::build(
                len,
                |row| parents[row],
                |row, entries| {
                    (0..len)
                        .filter(|&j| own[(row, j)] != 0.0)
                        .for_each(|j| entries.push(j, own[(row, j)]));
                    0.5
                },
            );
            let inherited =
                DMatrix::from_fn(len, len, |i, j| f64::from(parents[i] == Some(j)) * 0.5);
            let (system, b) = (
                DMatrix::identity(len, len) - own - inherited,
                DVector::from_fn(len, |_, _| random.f64()),
            );
            for (side, system) in [(Side::Forward, system.transpose()), (Side::Backward, system)] {
                let goal = Goal { tolerance: 1e-13, sweeps: 400 };
                let found = matrix
                    .solve(side, &|| b.as_slice().to_vec(), None, goal, &Control::default())
                    .unwrap()
                    .unwrap();
                let expected = system.lu().solve(&b).unwrap();
                assert!(
                    (DVector::from_vec(found.x) - &expected).amax() < 1e-11 * expected.amax(),
                    "seed {seed}"
                );
            }
        }
    }
}
