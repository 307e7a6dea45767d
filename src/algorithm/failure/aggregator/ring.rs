//! The aggregators for rings, which replace a term by subtracting it (§6.4, App. D).
//!
//! The *level* of an aggregator is the number of its Visits that have not been undone.

use super::interface::{Aggregator, Change};
use crate::algorithm::semiring::{Divisible, Ring};

/// A value, and the level of the Visit that set it.
struct Entry<S> {
    value: S,
    level: usize,
}

/// An entry for each slot, and the means to restore earlier ones.
struct Entries<S> {
    slots: Vec<Entry<S>>,
    /// The entries that were overwritten, each with its slot.
    undo: Vec<(u32, Entry<S>)>,
}

impl<S> Entries<S> {
    fn new(values: Vec<S>) -> Self {
        let slots = values.into_iter().map(|value| Entry { value, level: 0 }).collect();
        Self { slots, undo: Vec::new() }
    }

    #[inline]
    fn set(&mut self, slot: u32, entry: Entry<S>) {
        let old = std::mem::replace(&mut self.slots[slot as usize], entry);
        self.undo.push((slot, old));
    }

    /// Goes back to when `undo` was `mark` long. No slot may have been set twice since.
    fn restore(&mut self, mark: usize) {
        for (slot, entry) in self.undo.drain(mark..) {
            self.slots[slot as usize] = entry;
        }
    }
}

fn sum_of<S: Ring>(values: &[S]) -> S {
    values.iter().fold(S::zero(), |sum, value| sum.plus(value))
}

/// With subtraction only: a value is read through the product of the multipliers that came after
/// it.
pub(in super::super) struct Subtracting<S> {
    entries: Entries<S>,
    levels: Vec<Level<S>>,
}

/// A [`Subtracting`] after one more Visit.
struct Level<S> {
    sum: S,
    /// The length of the undo list before the Visit.
    mark: usize,
    /// The Visit's multiplier.
    paid: S,
    jump: Jump<S>,
}

/// A short cut to an earlier level. The jumps have the lengths of a skew binary number's digits, so
/// any earlier level is a logarithmic number of them away.
struct Jump<S> {
    to: usize,
    /// The product of the multipliers since that level.
    paid: S,
}

impl<S: Ring> Subtracting<S> {
    #[inline]
    fn get(&self, slot: usize) -> S {
        let entry = &self.entries.slots[slot];
        let mut level = self.levels.len() - 1;
        let mut product: Option<S> = None;
        while level > entry.level {
            let Level { paid, jump, .. } = &self.levels[level];
            let jumps = jump.to >= entry.level;
            let factor = if jumps { &jump.paid } else { paid };
            product = Some(product.map_or_else(|| factor.clone(), |product| product.times(factor)));
            level = if jumps { jump.to } else { level - 1 };
        }
        product.map_or_else(|| entry.value.clone(), |product| product.times(&entry.value))
    }

    /// The jump of the next level: over the last two where those are equally long, or else one
    /// step.
    fn next_jump(&self, paid: &S) -> Jump<S> {
        let last = self.levels.len() - 1;
        let near = &self.levels[last].jump;
        let far = &self.levels[near.to].jump;
        if last > 0 && last - near.to == near.to - far.to {
            Jump { to: far.to, paid: paid.times(&near.paid).times(&far.paid) }
        } else {
            Jump { to: last, paid: paid.clone() }
        }
    }
}

impl<S: Ring> Aggregator<S> for Subtracting<S> {
    fn new(values: Vec<S>) -> Self {
        let jump = Jump { to: 0, paid: S::one() };
        let first = Level { sum: sum_of(&values), mark: 0, paid: S::one(), jump };
        Self { entries: Entries::new(values), levels: vec![first] }
    }

    fn visit(&mut self, paid: &S, changes: &[Change<S>]) {
        let mut unshadowed = self.sum();
        for change in changes {
            unshadowed = unshadowed.minus(&self.get(change.slot as usize));
        }
        let mark = self.entries.undo.len();
        let level = self.levels.len();
        let mut sum = paid.times(&unshadowed);
        for change in changes {
            sum = sum.plus(&change.value);
            self.entries.set(change.slot, Entry { value: change.value.clone(), level });
        }
        let jump = self.next_jump(paid);
        self.levels.push(Level { sum, mark, paid: paid.clone(), jump });
    }

    fn leave(&mut self) {
        if let Some(level) = self.levels.pop() {
            self.entries.restore(level.mark);
        }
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
    entries: Entries<S>,
    now: Scaled<S>,
    /// What each standing Visit began from.
    before: Vec<Scaled<S>>,
}

/// A [`Dividing`] at one level.
#[derive(Clone)]
struct Scaled<S> {
    multiplier: S,
    /// The sum of the stored values.
    sum: S,
    /// The values set before this level are zero. Nothing can be divided by a multiplier of zero,
    /// so such a Visit raises the floor and starts afresh.
    floor: usize,
    /// The length of the undo list before the Visit.
    mark: usize,
}

impl<S: Ring + Divisible> Dividing<S> {
    #[inline]
    fn stored(&self, slot: usize) -> Option<&S> {
        let entry = &self.entries.slots[slot];
        (entry.level >= self.now.floor).then_some(&entry.value)
    }
}

impl<S: Ring + Divisible> Aggregator<S> for Dividing<S> {
    fn new(values: Vec<S>) -> Self {
        let now = Scaled { multiplier: S::one(), sum: sum_of(&values), floor: 0, mark: 0 };
        Self { entries: Entries::new(values), now, before: Vec::new() }
    }

    fn visit(&mut self, paid: &S, changes: &[Change<S>]) {
        self.before.push(self.now.clone());
        let level = self.before.len();
        let mark = self.entries.undo.len();
        if paid.is_zero() {
            self.now = Scaled { multiplier: S::one(), sum: S::zero(), floor: level, mark };
        } else {
            self.now.multiplier = paid.times(&self.now.multiplier);
            self.now.mark = mark;
        }
        for change in changes {
            let value = change.value.divided_by(&self.now.multiplier);
            let difference = match self.stored(change.slot as usize) {
                Some(old) => value.minus(old),
                None => value.clone(),
            };
            self.now.sum = self.now.sum.plus(&difference);
            self.entries.set(change.slot, Entry { value, level });
        }
    }

    fn leave(&mut self) {
        if let Some(before) = self.before.pop() {
            self.entries.restore(self.now.mark);
            self.now = before;
        }
    }

    fn sum(&self) -> S {
        self.now.multiplier.times(&self.now.sum)
    }

    fn values(&self, count: usize) -> Vec<S> {
        let value = |slot| match self.stored(slot) {
            Some(stored) => self.now.multiplier.times(stored),
            None => S::zero(),
        };
        (0..count).map(value).collect()
    }
}
