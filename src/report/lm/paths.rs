//! The best paths and paths drawn at random, in words. [`decode`] has more choices.

use crate::algorithm::Solution;
use crate::base::{Control, Result};
use crate::machine::{Machine, Units};
use crate::report::Table;
use crate::report::decode::{self, BestOptions};

/// The `count` heaviest paths, as [`decode::best`] lists them.
pub fn best(machine: &Machine, count: usize, control: &Control) -> Result<Table> {
    decode::best(machine, &BestOptions { count, ..BestOptions::default() }, control)
}

/// `count` independent paths, as [`decode::sample`] lists them.
pub fn sample(solution: &Solution, count: usize, seed: u64, control: &Control) -> Result<Table> {
    decode::sample(solution, count, seed, Units::Words, control)
}
