//! The aggregators for rings, which replace a term by subtracting it (§6.4, App. D).

use super::Aggregator;
use crate::algorithm::semiring::{Divisible, Ring};

/// Values, each with the number of Visits that stood when it was set, and the means to restore them.
struct Slots<S> {
    entries: Vec<(S, usize)>,
    undo: Vec<(u32, (S, usize))>,
}

impl<S: Ring> Slots<S> {
    /// The slots, and the sum of their values.
    fn new(values: Vec<S>) -> (Self, S) {
        let sum = values.iter().fold(S::zero(), |sum, value| sum.plus(value));
        (
            Self {
                entries: values.into_iter().map(|value| (value, 0)).collect(),
                undo: Vec::new(),
            },
            sum,
        )
    }

    #[inline]
    fn set(&mut self, slot: u32, value: S, level: usize) {
        self.undo.push((slot, std::mem::replace(&mut self.entries[slot as usize], (value, level))));
    }

    fn restore(&mut self, mark: usize) {
        self.undo.drain(mark..).for_each(|(slot, entry)| self.entries[slot as usize] = entry);
    }
}

/// With subtraction only: a value is read through the product of the multipliers that came after it.
pub(in super::super) struct Subtracting<S> {
    slots: Slots<S>,
    levels: Vec<Level<S>>,
}

/// The state of a [`Subtracting`] after some Visits.
struct Level<S> {
    sum: S,
    mark: usize,
    paid: S,
    /// An earlier level, and the product of the multipliers since. The jumps have the lengths of a skew
    /// binary number's digits, so any earlier level is a logarithmic number of them away.
    jump: (usize, S),
}

impl<S: Ring> Subtracting<S> {
    #[inline]
    fn get(&self, slot: usize) -> S {
        let ((value, set_at), mut level) = (&self.slots.entries[slot], self.levels.len() - 1);
        let mut product: Option<S> = None;
        while level > *set_at {
            let Level { paid, jump, .. } = &self.levels[level];
            let factor;
            (level, factor) = if jump.0 >= *set_at { (jump.0, &jump.1) } else { (level - 1, paid) };
            product = Some(product.map_or_else(|| factor.clone(), |product| product.times(factor)));
        }
        product.map_or_else(|| value.clone(), |product| product.times(value))
    }
}

impl<S: Ring> Aggregator<S> for Subtracting<S> {
    fn new(values: Vec<S>) -> Self {
        let (slots, sum) = Slots::new(values);
        Self { slots, levels: vec![Level { sum, mark: 0, paid: S::one(), jump: (0, S::one()) }] }
    }

    fn visit(&mut self, paid: &S, changes: &[(u32, S)]) {
        let (last, mark) = (self.levels.len() - 1, self.slots.undo.len());
        let near = &self.levels[last].jump;
        let far = &self.levels[near.0].jump;
        let jump = match last > 0 && last - near.0 == near.0 - far.0 {
            true => (far.0, paid.times(&near.1).times(&far.1)),
            false => (last, paid.clone()),
        };
        let rest =
            changes.iter().fold(self.sum(), |sum, change| sum.minus(&self.get(change.0 as usize)));
        let sum = changes.iter().fold(paid.times(&rest), |sum, change| sum.plus(&change.1));
        changes.iter().for_each(|(slot, value)| self.slots.set(*slot, value.clone(), last + 1));
        self.levels.push(Level { sum, mark, paid: paid.clone(), jump });
    }

    fn leave(&mut self) {
        self.slots.restore(self.levels.pop().map_or(0, |level| level.mark));
    }

    fn sum(&self) -> S {
        self.levels[self.levels.len() - 1].sum.clone()
    }

    fn values(&self, count: usize) -> Vec<S> {
        (0..count).map(|slot| self.get(slot)).collect()
    }
}

/// With division too: values are stored divided by the product of all multipliers so far.
pub(in super::super) struct Dividing<S> {
    slots: Slots<S>,
    now: Scaled<S>,
    /// What each Visit that stands began from, and the length of the slots' undo list then.
    before: Vec<(Scaled<S>, usize)>,
}

#[derive(Clone)]
struct Scaled<S> {
    multiplier: S,
    sum: S,
    /// Nothing divides by a multiplier of zero, so it starts afresh instead: values set before this level are zero.
    floor: usize,
}

impl<S: Ring + Divisible> Dividing<S> {
    #[inline]
    fn stored(&self, slot: usize) -> Option<&S> {
        let (value, set_at) = &self.slots.entries[slot];
        (*set_at >= self.now.floor).then_some(value)
    }
}

impl<S: Ring + Divisible> Aggregator<S> for Dividing<S> {
    fn new(values: Vec<S>) -> Self {
        let (slots, sum) = Slots::new(values);
        Self { slots, now: Scaled { multiplier: S::one(), sum, floor: 0 }, before: Vec::new() }
    }

    fn visit(&mut self, paid: &S, changes: &[(u32, S)]) {
        self.before.push((self.now.clone(), self.slots.undo.len()));
        let level = self.before.len();
        match paid.is_zero() {
            true => self.now = Scaled { multiplier: S::one(), sum: S::zero(), floor: level },
            false => self.now.multiplier = paid.times(&self.now.multiplier),
        }
        for (slot, value) in changes {
            let value = value.divided_by(&self.now.multiplier);
            let change =
                self.stored(*slot as usize).map_or_else(|| value.clone(), |old| value.minus(old));
            self.now.sum = self.now.sum.plus(&change);
            self.slots.set(*slot, value, level);
        }
    }

    fn leave(&mut self) {
        if let Some((before, mark)) = self.before.pop() {
            self.now = before;
            self.slots.restore(mark);
        }
    }

    fn sum(&self) -> S {
        self.now.multiplier.times(&self.now.sum)
    }

    fn values(&self, count: usize) -> Vec<S> {
        let value = |slot| {
            self.stored(slot).map_or_else(S::zero, |stored| self.now.multiplier.times(stored))
        };
        (0..count).map(value).collect()
    }
}
