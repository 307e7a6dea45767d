//! The symbols of two machines, matched by name.

use crate::base::text::counted;
use crate::base::{Control, Note, Setting};
use crate::machine::{Label, Machine, StateId, Symbols};

/// The foreign words that a note names.
const NAMED: usize = 5;

/// A symbol of either machine, by its position in an [`Alphabet`].
pub(super) type Symbol = usize;

pub(super) const EPSILON: Symbol = 0;

/// Which labels of the first machine are matched with those that the second reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tape {
    Input,
    Output,
}

/// Numbers the symbols of both machines together. A *side* is 0 for the first, 1 for the second.
pub(super) struct Alphabet<'a> {
    machines: [&'a Machine; 2],
    names: Vec<&'a str>,
    /// By side and label, the symbol.
    symbols: [Vec<Symbol>; 2],
    /// By side and symbol, the label that it is read as: ε where the side passes over it.
    labels: [Vec<Option<Label>>; 2],
    /// By side, what an n-gram model makes of the other's symbols.
    foreign: [Foreign; 2],
    /// By symbol, its label in the result once it has one.
    results: Vec<Option<Label>>,
}

#[derive(Default)]
struct Foreign {
    unknown: Option<Label>,
    /// The symbols outside its vocabulary.
    words: Vec<Symbol>,
    /// `<s>` and `</s>`, which its start and final weights already stand for.
    markers: Vec<Symbol>,
}

impl<'a> Alphabet<'a> {
    pub fn new(machines: [&'a Machine; 2], tape: Tape, control: &Control) -> Self {
        let [first, second] = machines.map(Machine::symbols);
        let mut names: Vec<&str> = (0..=first.len()).map(|i| first.name(Label::new(i))).collect();
        let mut symbols = [(0..names.len()).collect(), vec![EPSILON]];
        for name in second.labels().map(|label| second.name(label)) {
            let shared = first.find(name).map(Label::index);
            symbols[1].push(shared.unwrap_or(names.len()));
            names.extend(shared.is_none().then_some(name));
        }
        let labels = symbols.each_ref().map(|symbols| {
            let mut labels = vec![None; names.len()];
            for (label, &symbol) in symbols.iter().enumerate() {
                labels[symbol] = Some(Label::new(label));
            }
            labels
        });
        let mut results = vec![None; names.len()];
        results[EPSILON] = Some(Label::EPSILON);
        let foreign = Default::default();
        let mut alphabet = Self { machines, names, symbols, labels, foreign, results };
        let matched = [alphabet.used(0, tape), alphabet.used(1, Tape::Input)];
        if are_disjoint(&matched[0], &matched[1]) {
            control.note(alphabet.nothing_shared(tape, &matched));
        }
        for side in (0..2).filter(|&side| machines[side].is_ngram()) {
            alphabet.admit_foreign(side, &matched[1 - side], control);
        }
        alphabet
    }

    /// By symbol, whether some arc of a side has it on this tape. ε does not count.
    fn used(&self, side: usize, tape: Tape) -> Vec<bool> {
        let machine = self.machines[side];
        let mut used = vec![false; self.names.len()];
        for (edge, &input) in machine.inputs().iter().enumerate() {
            if input != Label::END {
                let label = if tape == Tape::Input { input } else { machine.edge(edge).output };
                used[self.symbol(side, label)] = true;
            }
        }
        used[EPSILON] = false;
        used
    }

    /// The warning for machines that have no symbol to match, with what was probably meant.
    fn nothing_shared(&self, tape: Tape, matched: &[Vec<bool>; 2]) -> Note {
        let feeds = |side: usize, reads: &[bool]| {
            let writes = self.used(side, Tape::Output);
            writes.iter().zip(reads).any(|(&written, &read)| written && read)
        };
        let fault = match tape {
            Tape::Input => "the two machines share no symbol that they read",
            Tape::Output => {
                "the two machines share no symbol: the second reads none that the first writes"
            }
        };
        if feeds(0, &matched[1]) {
            format!("{fault}, but the first writes what the second reads: `compose` matches those")
                .into()
        } else if feeds(1, &self.used(0, Tape::Input)) {
            format!(
                "{fault}, but the second writes what the first reads: `compose` them in the \
                 other order"
            )
            .into()
        } else {
            Note::from(fault)
                .advise(Setting::Isymbols.which("names the labels of one that has numbers"))
        }
    }

    /// Has the n-gram model on one side read the `offered` symbols that it does not know.
    fn admit_foreign(&mut self, side: usize, offered: &[bool], control: &Control) {
        let model = self.machines[side].symbols();
        let unknown = model.find("<unk>").or_else(|| model.find("<UNK>"));
        let mut foreign = Foreign { unknown, ..Foreign::default() };
        for (symbol, label) in self.labels[side].iter_mut().enumerate() {
            if !offered[symbol] || label.is_some() {
                continue;
            }
            if matches!(self.names[symbol], "<s>" | "</s>") {
                *label = Some(Label::EPSILON);
                foreign.markers.push(symbol);
            } else {
                *label = unknown;
                foreign.words.push(symbol);
            }
        }
        if !foreign.markers.is_empty() {
            control.note(
                "the model passes over arcs on <s> and </s>: it scores a whole path as one \
                 sentence",
            );
        }
        if !foreign.words.is_empty() {
            let words = &foreign.words;
            let named: Vec<&str> = words.iter().take(NAMED).map(|&word| self.names[word]).collect();
            let named = named.join(", ") + if words.len() > NAMED { ", …" } else { "" };
            let fate = match unknown {
                Some(unknown) => format!("scored as {}", model.name(unknown)),
                None => "given weight zero, since it has no <unk>".to_owned(),
            };
            let count = counted(words.len(), "word");
            control.note(format!("{count} outside the model's vocabulary ({named}): {fate}"));
        }
        self.foreign[side] = foreign;
    }

    #[inline]
    pub fn symbol(&self, side: usize, label: Label) -> Symbol {
        self.symbols[side][label.index()]
    }

    /// The label that a side reads a symbol as: ε where it passes over it.
    #[inline]
    pub fn reads(&self, side: usize, symbol: Symbol) -> Option<Label> {
        self.labels[side][symbol]
    }

    /// The symbols that a state reads without taking its failure arc.
    pub fn listed(&self, side: usize, state: StateId) -> Vec<Symbol> {
        let machine = self.machines[side];
        let foreign = &self.foreign[side];
        let mut listed = foreign.markers.clone();
        let labels = machine.inputs()[machine.arc_range(state)].chunk_by(Label::eq);
        for label in labels.map(|same| same[0]).filter(|&label| label != Label::EPSILON) {
            listed.push(self.symbol(side, label));
            if Some(label) == foreign.unknown {
                listed.extend(&foreign.words);
            }
        }
        listed
    }

    /// A symbol's label in the result, whose table gets only the symbols that are used.
    #[inline]
    pub fn label(&mut self, symbol: Symbol, table: &mut Symbols) -> Label {
        *self.results[symbol].get_or_insert_with(|| table.intern(self.names[symbol]))
    }
}

/// Whether both sets have members, and none in common.
fn are_disjoint(a: &[bool], b: &[bool]) -> bool {
    a.contains(&true) && b.contains(&true) && !a.iter().zip(b).any(|(&a, &b)| a && b)
}
