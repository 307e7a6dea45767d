//! Drawings of random machines, read back as a person would read them.

mod crossings;
mod reader;
mod rules;

use super::artist::Artist;
use super::detail::LEVELS;
use super::figures::{Figures, Labels};
use crate::machine::Machine;

/// Labels by weight, which need no solve.
fn weights(machine: &Machine) -> Figures {
    Figures { machine: machine.clone(), solution: None, baseline: None, labels: Labels::Weight }
}

/// One that selects and marks nothing.
fn artist(figures: &Figures, level: usize) -> Artist<'_> {
    let selection = Default::default();
    Artist {
        figures,
        detail: LEVELS[level],
        selection,
        starred: None,
        divergent: &[],
        centre: None,
    }
}
