//! The first rows of a table by some key, without sorting the rest.
//!
//! Each thread takes a share of the rows and keeps a list of candidates. When the list has grown to
//! about twice the rows wanted, it is cut back to those, and the best row cut becomes a bar that
//! later rows must beat. So the top 20 of ten million rows cost one pass and almost no memory.

use crate::base::{Control, Result};
use rayon::prelude::*;
use std::cmp::Ordering;

/// Rows handled between two looks at the cancel flag: a millisecond or so.
pub(super) const ROWS_A_CHECK: usize = 1 << 14;

/// Extra room in a list of candidates, so that a very short one is not cut at every row.
const SLACK: usize = 64;

/// An integer that sorts as the number does; none for NaN.
pub(super) fn ordered_bits(number: f64) -> Option<i64> {
    let bits = number.to_bits() as i64;
    // A negative double grows as its magnitude's bits shrink, so those are flipped.
    (!number.is_nan()).then_some(if bits < 0 { bits ^ i64::MAX } else { bits })
}

/// Splits a list at its median until each of `threads` has a part for the standard library's sort,
/// which takes half the time of rayon's.
fn sort_in_halves<T: Send>(
    list: &mut [T],
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
    threads: usize,
) {
    if threads < 2 || list.len() < ROWS_A_CHECK {
        return list.sort_unstable_by(order);
    }
    let (before, _, after) = list.select_nth_unstable_by(list.len() / 2, order);
    let sort = |half| sort_in_halves(half, order, threads.div_ceil(2));
    rayon::join(|| sort(before), || sort(after));
}

/// A request for the first `keep` of `len` rows.
pub(super) struct Ranking<'a> {
    pub len: usize,
    pub keep: usize,
    pub ascending: bool,
    pub control: &'a Control,
}

#[derive(Clone)]
struct Candidate<K> {
    key: K,
    row: u32,
}

impl Ranking<'_> {
    /// The rows in order, or none if some row has no key. Ties keep their order.
    pub fn rows<K: Send + Clone>(
        &self,
        key: impl Fn(usize) -> Option<K> + Sync,
        compare: impl Fn(&K, &K) -> Ordering + Sync,
    ) -> Result<Option<Vec<u32>>> {
        let order = |a: &Candidate<K>, b: &Candidate<K>| {
            let by_key = compare(&a.key, &b.key);
            if self.ascending { by_key } else { by_key.reverse() }.then(a.row.cmp(&b.row))
        };
        let share = self.len.div_ceil(rayon::current_num_threads()).max(ROWS_A_CHECK);
        let candidates_from = |first: usize| {
            let mut candidates = Vec::new();
            let mut bar = None;
            for row in first..self.len.min(first + share) {
                if row % ROWS_A_CHECK == 0 {
                    self.control.report("sorting", (row - first) as f64 / share as f64).ok()?;
                }
                let candidate = Candidate { key: key(row)?, row: row as u32 };
                if bar.as_ref().is_none_or(|bar| order(&candidate, bar).is_lt()) {
                    candidates.push(candidate);
                    if candidates.len() > 2 * self.keep + SLACK {
                        bar = self.cut(&mut candidates, order);
                    }
                }
            }
            Some(candidates)
        };
        let shares: Option<Vec<_>> =
            (0..self.len).into_par_iter().step_by(share).map(candidates_from).collect();
        self.control.check()?;
        let Some(shares) = shares else { return Ok(None) };
        let mut best: Vec<_> = shares.into_iter().flatten().collect();
        self.cut(&mut best, order);
        sort_in_halves(&mut best, &order, rayon::current_num_threads());
        Ok(Some(best.into_iter().map(|candidate| candidate.row).collect()))
    }

    /// Keeps the best candidates, in any order, and returns the best of those dropped.
    fn cut<T: Clone>(&self, list: &mut Vec<T>, order: impl Fn(&T, &T) -> Ordering) -> Option<T> {
        if list.len() <= self.keep {
            return None;
        }
        let (_, first_dropped, _) = list.select_nth_unstable_by(self.keep, order);
        let bar = first_dropped.clone();
        list.truncate(self.keep);
        Some(bar)
    }
}
