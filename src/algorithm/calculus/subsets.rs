//! The sub-multisets of the weights that a derivative is taken in.

use super::limits::check_entries;
use crate::base::{Control, Result, Wide, WideVec};

/// A multiset as its distinct members, ascending, and for each given item its place among them.
pub(super) struct Distinct<T> {
    pub members: Vec<T>,
    pub slots: Vec<usize>,
}

impl<T: Ord + Copy> Distinct<T> {
    pub fn of(items: &[T]) -> Self {
        let mut members = items.to_vec();
        members.sort_unstable();
        members.dedup();
        let slots = items.iter().map(|item| members.partition_point(|it| it < item)).collect();
        Self { members, slots }
    }
}

/// One distinct member, as a digit of the subsets' numbers.
struct Digit {
    occurrences: usize,
    /// What one more of it adds to a subset's number.
    stride: usize,
}

impl Digit {
    fn count_in(&self, subset: usize) -> usize {
        subset / self.stride % (self.occurrences + 1)
    }
}

/// A member of one subset.
pub(super) struct Member {
    pub slot: usize,
    pub count: Wide,
    /// The subset with one fewer of it.
    pub without: usize,
}

/// The sub-multisets of a multiset, numbered in mixed radix so that each comes after its own
/// subsets.
pub(super) struct Subsets {
    digits: Vec<Digit>,
    pub len: usize,
}

impl Subsets {
    /// For the multiset of `slots`. Refused if `each` numbers for every subset are too many.
    pub fn new(slots: &[usize], each: usize, control: &Control) -> Result<Self> {
        let mut counts = vec![0; slots.iter().max().map_or(0, |last| last + 1)];
        for &slot in slots {
            counts[slot] += 1;
        }
        let size = counts.iter().map(|&count| count as f64 + 1.0).product::<f64>() * each as f64;
        let what = "the sum over subsets for this derivative";
        check_entries(what, size, "take fewer distinct parameters", control)?;
        let mut subsets = Self { digits: Vec::new(), len: 1 };
        for occurrences in counts {
            subsets.digits.push(Digit { occurrences, stride: subsets.len });
            subsets.len *= occurrences + 1;
        }
        Ok(subsets)
    }

    pub fn members(&self, subset: usize) -> impl Iterator<Item = Member> + '_ {
        self.digits.iter().enumerate().filter_map(move |(slot, digit)| {
            let count = digit.count_in(subset);
            let without = subset.wrapping_sub(digit.stride);
            (count > 0).then(|| Member { slot, count: Wide::from(count as f64), without })
        })
    }

    /// The number of ways to choose a subset from the whole.
    pub fn ways(&self, subset: usize) -> Wide {
        let binomial = |digit: &Digit| {
            let factor = |i: usize| Wide::from((digit.occurrences - i) as f64 / (i + 1) as f64);
            (0..digit.count_in(subset)).map(factor).product::<Wide>()
        };
        self.digits.iter().map(binomial).product()
    }

    /// The derivative where each M_p is a_p·b_pᵀ, from sᵀa_p, b_pᵀ(I − M)⁻¹a_q and b_pᵀe.
    pub fn sum_chains(
        &self,
        enter: impl Fn(usize) -> Wide,
        between: impl Fn(usize, usize) -> Wide,
        leave: impl Fn(usize) -> Wide,
        control: &Control,
    ) -> Result<Wide> {
        // Entry (k, p) sums the orderings of subset k that begin with p.
        let width = self.digits.len();
        let mut chains = WideVec::zeros(self.len * width);
        for subset in 1..self.len {
            control.check()?;
            for Member { slot: p, count, without } in self.members(subset) {
                let onward = match without {
                    0 => leave(p),
                    _ => (0..width).map(|q| between(p, q) * chains.get(without * width + q)).sum(),
                };
                chains.set(subset * width + p, count * onward);
            }
        }
        Ok((0..width).map(|p| enter(p) * chains.get((self.len - 1) * width + p)).sum())
    }
}
