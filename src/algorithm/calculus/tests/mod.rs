//! The solvers against explicit expansion and finite differences.

mod cancellation;
mod edits;
mod first_order;
mod large;
mod second_order;

use super::*;
use crate::Control;
use crate::algorithm::system::System;
use crate::algorithm::testing::{Recipe, convergent, radius};
use crate::machine::{Machine, PhiFinal};
use fastrand::Rng;

/// Solves as if the machine were large, so that subtraction and updates are used where they apply.
fn as_large(machine: &Machine, previous: Option<&Solution>) -> Option<Solution> {
    Solution::analyse_from(0, machine, previous, &Control::default()).unwrap().1
}

/// Solutions of random machines of every kind, then as many by the system that subtracts.
fn solutions(seed: u64, count: usize) -> Vec<Solution> {
    let mut random = Rng::with_seed(seed);
    let backoff = std::iter::repeat_with(|| {
        let any = Recipe::any(&mut random);
        let recipe =
            Recipe { cyclic: true, failures: true, epsilons: false, deterministic: true, ..any };
        Recipe { phi_final: PhiFinal::Inherit, ..recipe }.draw(&mut random)
    });
    let backoff = backoff.take(100 * count).filter(|machine| radius(machine, false) < 0.9);
    let backoff = backoff.filter_map(|machine| as_large(&machine, None));
    let backoff =
        backoff.filter(|solution| matches!(solution.system(), System::Backoff(_))).take(count);
    let exact = convergent(seed, count)
        .map(|machine| Solution::new(&machine, &Control::default()).unwrap());
    let solutions: Vec<Solution> = exact.chain(backoff).collect();
    assert_eq!(solutions.len(), 2 * count);
    solutions
}
