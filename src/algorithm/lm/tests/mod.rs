//! The language-model tools against explicit failure expansion.

mod adapt;
mod compare;
mod mend;
mod paths;
mod score;

use crate::algorithm::testing::{
    Recipe, assert_close, convergent, expansion, matrices, radius, string_weight,
};
use crate::base::Wide;
use crate::machine::ngram::{self, NgramList};
use crate::machine::{Builder, Label, Machine, ParamId, StateId, Symbols};
use crate::report::{self, Cell, Table};
use crate::{Control, format};
use fastrand::Rng;

fn control() -> Control {
    Control::default()
}

fn read(text: &str) -> Machine {
    format::read_bytes("test", text.as_bytes(), &Default::default(), &control()).unwrap().machine
}

fn trigram() -> Machine {
    read(include_str!("../../../../assets/trigram.arpa"))
}

fn edited(mut machine: Machine, edits: &[&str]) -> Machine {
    edits.iter().for_each(|edit| machine.apply(&edit.parse().unwrap(), &control()).unwrap());
    machine
}

fn column(table: &Table, name: &str) -> Vec<Cell> {
    (0..table.len()).map(|row| table.cell(row, table.find_column(name).unwrap())).collect()
}

fn texts(table: &Table, name: &str) -> Vec<String> {
    column(table, name).iter().map(Cell::to_string).collect()
}

fn numbers(table: &Table, name: &str) -> Vec<f64> {
    column(table, name).iter().map(|cell| cell.number().unwrap().to_f64()).collect()
}

fn product(machine: &Machine, factors: &[crate::ParamId]) -> f64 {
    factors.iter().map(|&param| machine.weight(param).to_f64()).product()
}

fn expanded_masses(machine: &Machine) -> Vec<f64> {
    let (_, w, end) = matrices(machine, |param| machine.weight(param).to_f64(), |_| true);
    (w.column_sum() + end).iter().copied().collect()
}

/// A normalised trigram model with `count` draws of longer n-grams. Their suffixes need not be
/// listed.
fn random_model(random: &mut Rng, words: usize, count: usize) -> Machine {
    let mut symbols = Symbols::default();
    let mut names: Vec<usize> = (0..words).collect();
    random.shuffle(&mut names);
    let labels: Vec<Label> = names.iter().map(|i| symbols.intern(&format!("w{i}"))).collect();
    let mut lists = vec![NgramList::default(); 3];
    for &word in labels.iter().chain(&[Label::BEGIN]) {
        lists[0].push(&[word], 0.1 + random.f64(), 1.0);
    }
    lists[0].push(&[Label::END], 0.2 * words as f64, 1.0);
    for _ in 0..count {
        let mut ngram: Vec<Label> =
            (0..random.usize(2..4)).map(|_| labels[random.usize(..words)]).collect();
        match random.u8(..8) {
            0 => ngram[0] = Label::BEGIN,
            1 => *ngram.last_mut().unwrap() = Label::END,
            _ => {}
        }
        lists[ngram.len() - 1].push(&ngram, (0.1 + random.f64()) / words as f64, 1.0);
    }
    super::renormalize(&ngram::build(symbols, lists, &control()).unwrap(), &control()).unwrap()
}
