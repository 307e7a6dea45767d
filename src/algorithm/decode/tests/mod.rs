//! Decoding against paths listed one by one, and against the scorer.

mod confusion;
mod rescoring;
mod strings;

use super::*;
use crate::algorithm::ops::tests::composing::seeded;
use crate::algorithm::ops::tests::{assert_near, written};
use crate::base::{Control, ErrorKind, Wide};
use crate::machine::{Label, Machine};
use fastrand::Rng;
use proptest::prelude::proptest;
use std::collections::BTreeMap;

/// By string, the sum over the paths that write it, in a machine with few paths.
fn sums_by_output(machine: &Machine) -> BTreeMap<Vec<Label>, Wide> {
    let mut sums = BTreeMap::new();
    for path in best_paths(machine, usize::MAX, &Control::default()).unwrap() {
        *sums.entry(path.output(machine)).or_default() += path.weight;
    }
    sums
}
