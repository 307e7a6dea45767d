//! How the user has chosen to read a model: in which semiring, and in which units of text.

use super::memory::Remembered;
use super::model::Model;
use crate::algorithm::ops::Strings;
use crate::algorithm::semiring::{Kind, Named};
use crate::base::text::{printable, width};
use crate::base::{Control, Result};
use crate::machine::{Machine, Spelling, Units};

impl Remembered for Units {}

/// Whether Z is a set of strings. The algorithms on numbers then run in the Boolean semiring.
#[derive(Clone, Copy, Default)]
struct AsLanguage(bool);

impl Remembered for AsLanguage {}

/// The longest strings to list or sum, if the user chose.
#[derive(Clone, Copy, Default)]
pub(super) struct MaxLength(pub Option<usize>);

impl Remembered for MaxLength {}

impl Model {
    pub fn semiring(&self) -> Named {
        match self.memory.get() {
            AsLanguage(true) => Named::Language,
            AsLanguage(false) => Named::Numeric(self.algorithm.semiring),
        }
    }

    pub fn set_semiring(&mut self, semiring: Named) {
        self.algorithm.semiring = semiring.kind();
        *self.memory.of() = AsLanguage(semiring == Named::Language);
    }

    pub fn units(&self) -> Units {
        self.memory.get()
    }

    /// The length up to which strings are listed.
    pub fn listed_length(&self) -> usize {
        let MaxLength(chosen) = self.memory.get();
        chosen.unwrap_or_else(|| usual_length(self.machine()))
    }

    /// Work that spells the language as a set, ending in `…` unless that is all of it.
    pub fn first_strings(&self) -> impl FnOnce(&Control) -> Result<String> + use<> {
        /// The cells that the strings may take on the top line.
        const CELLS: usize = 32;
        let machine = self.machine().clone();
        let length = self.listed_length();
        let units = self.units();
        move |control| {
            let strings = Strings::new(&machine, Some(length), Kind::Boolean, control)?;
            let spelling = Spelling::new(&machine, units);
            let mut shown = Vec::new();
            for labels in (0..strings.len()).map(|string| strings.labels(string)) {
                let text =
                    if labels.is_empty() { "ε".to_owned() } else { spelling.join_input(&labels) };
                if width(&shown.join(", ")) + width(&printable(&text)) > CELLS {
                    break;
                }
                shown.push(text);
            }
            if shown.len() < strings.len() || strings.is_cut {
                shown.push("…".to_owned());
            }
            Ok(format!("{{{}}}", shown.join(", ")))
        }
    }
}

/// The greatest length that cannot give more strings than are listed in a moment.
fn usual_length(machine: &Machine) -> usize {
    const MOST_STRINGS: f64 = 2e5;
    let symbols = machine.symbols().len().max(2) as f64;
    (MOST_STRINGS.log(symbols) as usize).max(1)
}

/// A batch command, with the flag for these units unless they are the default.
pub(super) fn in_units(words: &[&str], units: Units) -> Vec<String> {
    let flag = ["--units", units.name()];
    let flag = if units == Units::default() { &[][..] } else { &flag };
    words.iter().chain(flag).map(|&word| word.to_owned()).collect()
}
