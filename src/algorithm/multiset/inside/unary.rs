//! An automaton over one symbol, and the rule that rewrites μᵈ in lower powers (§5.1).

use crate::algorithm::graph::components::Components;
use crate::algorithm::semiring::{Numeric, Ring};
use crate::base::{Control, Result, Wide};
use crate::machine::Label;

/// The steps after which the search for two disjoint cycles gives up.
const SEARCH_STEPS: usize = 20_000_000;

/// λ, μ and ρ.
#[derive(Default)]
pub(super) struct Unary {
    pub label: Option<Label>,
    /// By state, its start and final weight.
    pub ends: Vec<[Wide; 2]>,
    /// By state, the target and weight of each arc whose weight is not zero.
    pub rows: Vec<Vec<(u32, Wide)>>,
}

/// The simple cycles of a graph in which every two meet.
pub(super) enum Cycles {
    /// All pass through this state.
    Through(u32),
    /// Each as its states in order.
    Listed(Vec<Vec<u32>>),
}

impl Unary {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The cost of one product of a vector with μ.
    pub fn pass(&self) -> usize {
        self.len() + self.rows.iter().map(Vec::len).sum::<usize>()
    }

    /// Theorem 2's test: the cycles, unless two share no state or there are too many to tell.
    pub fn meeting_cycles(&self, control: &Control) -> Result<Option<Cycles>> {
        let Some(mut hubs) = self.cycle_avoiding(&[], control)? else {
            return Ok(Some(Cycles::Listed(Vec::new())));
        };
        if self.cycle_avoiding(&hubs, control)?.is_some() {
            return Ok(None);
        }
        let mut steps = 0;
        while let Some(&hub) = hubs.first() {
            let Some(mut other) = self.cycle_avoiding(&[hub], control)? else {
                return Ok(Some(Cycles::Through(hub)));
            };
            other.sort_unstable();
            hubs.retain(|state| other.binary_search(state).is_ok());
            steps += self.pass();
            if steps > SEARCH_STEPS {
                return Ok(None);
            }
        }
        Ok(self.list_cycles(control)?.map(Cycles::Listed))
    }

    fn targets(&self, state: u32) -> impl Iterator<Item = u32> + '_ {
        self.rows[state as usize].iter().map(|&(target, _)| target)
    }

    fn marks(&self, states: &[u32]) -> Vec<bool> {
        let mut marks = vec![false; self.len()];
        states.iter().for_each(|&state| marks[state as usize] = true);
        marks
    }

    /// Some simple cycle that passes none of `removed`.
    fn cycle_avoiding(&self, removed: &[u32], control: &Control) -> Result<Option<Vec<u32>>> {
        let removed = self.marks(removed);
        let kept = |state| self.targets(state).filter(|&target| !removed[target as usize]);
        let components = Components::find(self.len(), 0..self.len() as u32, kept, control)?;
        if components.cycles.is_empty() {
            return Ok(None);
        }
        let (inside, mut seen_at) = (self.marks(components.members(0)), vec![None; self.len()]);
        let (mut path, mut next) = (Vec::new(), Some(components.members(0)[0]));
        while let Some(state) = next {
            if let Some(from) = seen_at[state as usize].replace(path.len()) {
                return Ok(Some(path.split_off(from)));
            }
            path.push(state);
            next = self.targets(state).find(|&target| inside[target as usize]);
        }
        Ok(None)
    }

    /// Every simple cycle, found from its least state by backtracking, as long as each meets all others.
    fn list_cycles(&self, control: &Control) -> Result<Option<Vec<Vec<u32>>>> {
        let distinct = |state: u32| {
            let mut targets: Vec<u32> = self.targets(state).collect();
            targets.sort_unstable();
            targets.dedup();
            targets
        };
        let (mut cycles, mut on_path, mut steps, pass) =
            (Vec::new(), self.marks(&[]), 0, self.pass());
        for least in 0..self.len() as u32 {
            let (mut path, mut untried) = (vec![least], vec![distinct(least)]);
            while let Some(targets) = untried.last_mut() {
                steps += 8;
                match targets.pop() {
                    _ if steps > SEARCH_STEPS => return Ok(None),
                    None => {
                        untried.pop();
                        path.pop().into_iter().for_each(|state| on_path[state as usize] = false);
                    }
                    Some(target) if target == least => {
                        if self.cycle_avoiding(&path, control)?.is_some() {
                            return Ok(None);
                        }
                        steps += pass;
                        cycles.push(path.clone());
                    }
                    Some(target) if target > least && !on_path[target as usize] => {
                        on_path[target as usize] = true;
                        path.push(target);
                        untried.push(distinct(target));
                    }
                    Some(_) => {}
                }
            }
            control.check()?;
        }
        Ok(Some(cycles))
    }

    /// The row vector `x` times μ, both cut to the first `x.len()` states.
    fn step<S: Numeric>(&self, x: &[S]) -> Vec<S> {
        let mut next = vec![S::zero(); x.len()];
        for (weight, row) in x.iter().zip(&self.rows).filter(|(weight, _)| !weight.is_zero()) {
            for &(target, arc) in row {
                if let Some(sum) = next.get_mut(target as usize) {
                    *sum = sum.plus(&weight.times(&S::from_weight(arc)));
                }
            }
        }
        next
    }

    /// λμᵏρ for each k below d.
    pub fn power_weights<S: Numeric>(&self, control: &Control) -> Result<Vec<S>> {
        let [mut x, end] = [0, 1].map(|side| {
            self.ends.iter().map(|pair| S::from_weight(pair[side])).collect::<Vec<_>>()
        });
        let weigh = |_| {
            let weight = super::dot(&x, &end);
            x = self.step(&x);
            control.check().map(|()| weight)
        };
        (0..self.len()).map(weigh).collect()
    }

    /// The weights of the paths of 1 to `most` arcs that return to `hub` for the first time and stay among
    /// the first `states` states.
    fn returns<S: Numeric>(
        &self,
        hub: usize,
        states: usize,
        most: usize,
        control: &Control,
    ) -> Result<Vec<S>> {
        let mut x = vec![S::zero(); states];
        x[hub] = S::one();
        let next = |_| {
            x = self.step(&x);
            control.check().map(|()| std::mem::replace(&mut x[hub], S::zero()))
        };
        (0..most).map(next).collect()
    }

    /// The c with μᵈ = Σ c[k]·μᵈ⁻¹⁻ᵏ by Theorem 2: c[k] is the weight of the simple cycles of k + 1 arcs.
    pub fn rule_from_cycles<S: Numeric>(
        &self,
        cycles: &Cycles,
        control: &Control,
    ) -> Result<Vec<S>> {
        let listed = match cycles {
            Cycles::Through(hub) => {
                return self.returns(*hub as usize, self.len(), self.len(), control);
            }
            Cycles::Listed(listed) => listed,
        };
        let entry = |(&from, &to): (&u32, &u32)| {
            let arcs = self.rows[from as usize].iter().filter(|arc| arc.0 == to);
            arcs.fold(S::zero(), |sum, arc| sum.plus(&S::from_weight(arc.1)))
        };
        let mut rule = vec![S::zero(); self.len()];
        for cycle in listed {
            let weight = cycle
                .iter()
                .zip(cycle.iter().cycle().skip(1))
                .map(entry)
                .fold(S::one(), |a, b| a.times(&b));
            rule[cycle.len() - 1] = rule[cycle.len() - 1].plus(&weight);
        }
        Ok(rule)
    }

    /// The same rule from the characteristic polynomial, without division (Berkowitz): adding a state
    /// multiplies det(I − xμ) by one less the series of first returns to that state.
    pub fn rule_from_determinant<S: Numeric + Ring>(&self, control: &Control) -> Result<Vec<S>> {
        let mut determinant = vec![S::one()];
        for state in 0..self.len() {
            let returns: Vec<S> = self.returns(state, state + 1, state + 1, control)?;
            determinant.push(S::zero());
            for k in (1..=state + 1).rev() {
                let terms = returns.iter().zip(determinant[..k].iter().rev());
                determinant[k] =
                    terms.fold(determinant[k].clone(), |sum, (a, b)| sum.minus(&a.times(b)));
            }
        }
        let mut rule: Vec<S> =
            determinant[1..].iter().map(|coefficient| S::zero().minus(coefficient)).collect();
        // Each state that nothing enters makes one more of the last coefficients exactly zero.
        let entered = self.marks(
            &(0..self.len() as u32).flat_map(|state| self.targets(state)).collect::<Vec<_>>(),
        );
        let zero_columns = entered.iter().filter(|&&entered| !entered).count();
        rule[self.len() - zero_columns..].fill(S::zero());
        Ok(rule)
    }
}
