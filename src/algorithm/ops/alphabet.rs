//! The symbols of two machines, matched by name.

use crate::base::Control;
use crate::base::text::counted;
use crate::base::{Note, Setting};
use crate::machine::{Label, Machine, StateId, Symbols};

/// Numbers the symbols of both machines together; 0 is ε.
pub(super) struct Alphabet<'a> {
    machines: [&'a Machine; 2],
    names: Vec<&'a str>,
    /// By side and label, the symbol.
    symbols: [Vec<usize>; 2],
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
    words: Vec<usize>,
    /// `<s>` and `</s>`, which its start and final weights already stand for.
    markers: Vec<usize>,
}

impl<'a> Alphabet<'a> {
    pub fn new(machines: [&'a Machine; 2], control: &Control) -> Self {
        let [a, b] = machines.map(Machine::symbols);
        let mut names: Vec<&str> = (0..=a.len()).map(|label| a.name(Label::new(label))).collect();
        let mut symbols = [(0..names.len()).collect(), vec![0]];
        for name in b.labels().map(|label| b.name(label)) {
            let shared = a.find(name).map(Label::index);
            symbols[1].push(shared.unwrap_or(names.len()));
            names.extend(shared.is_none().then_some(name));
        }
        let labels = symbols.each_ref().map(|symbols| {
            let mut labels = vec![None; names.len()];
            symbols
                .iter()
                .enumerate()
                .for_each(|(label, &symbol)| labels[symbol] = Some(Label::new(label)));
            labels
        });
        if names.len() == 1 + a.len() + b.len() && !a.is_empty() && !b.is_empty() {
            let advice = Setting::Isymbols.which("names the labels of one that has numbers");
            control.note(Note::from("the two machines share no symbol").advise(advice));
        }
        let mut results = vec![None; names.len()];
        results[0] = Some(Label::EPSILON);
        let mut alphabet =
            Self { machines, names, symbols, labels, foreign: Default::default(), results };
        (0..2)
            .filter(|&side| machines[side].is_ngram())
            .for_each(|side| alphabet.admit_foreign(side, control));
        alphabet
    }

    fn admit_foreign(&mut self, side: usize, control: &Control) {
        let (model, other) = (self.machines[side].symbols(), 1 - side);
        let unknown = model.find("<unk>").or_else(|| model.find("<UNK>"));
        let mut is_read = vec![false; self.names.len()];
        let inputs = self.machines[other].inputs().iter().filter(|&&input| input != Label::END);
        inputs.for_each(|input| is_read[self.symbols[other][input.index()]] = true);
        let foreign = (0..self.names.len())
            .filter(|&symbol| is_read[symbol] && self.labels[side][symbol].is_none());
        let (markers, words): (Vec<_>, Vec<_>) =
            foreign.partition(|&s| matches!(self.names[s], "<s>" | "</s>"));
        markers.iter().for_each(|&symbol| self.labels[side][symbol] = Some(Label::EPSILON));
        words.iter().for_each(|&symbol| self.labels[side][symbol] = unknown);
        if !markers.is_empty() {
            control.note("the model passes over arcs on <s> and </s>: it scores a whole path as one sentence");
        }
        if !words.is_empty() {
            let some: Vec<&str> = words.iter().take(5).map(|&symbol| self.names[symbol]).collect();
            let (count, more) =
                (counted(words.len(), "word"), if words.len() > some.len() { ", …" } else { "" });
            let fate = match unknown {
                Some(unknown) => format!("scored as {}", model.name(unknown)),
                None => "given weight zero, since it has no <unk>".to_owned(),
            };
            control.note(format!(
                "{count} outside the model's vocabulary ({}{more}): {fate}",
                some.join(", ")
            ));
        }
        self.foreign[side] = Foreign { unknown, words, markers };
    }

    pub fn symbol(&self, side: usize, label: Label) -> usize {
        self.symbols[side][label.index()]
    }

    /// The label that a side reads a symbol as: ε where it passes over it.
    pub fn reads(&self, side: usize, symbol: usize) -> Option<Label> {
        self.labels[side][symbol]
    }

    /// The symbols that a state reads without taking its failure arc.
    pub fn listed(&self, side: usize, state: StateId) -> Vec<usize> {
        let (machine, foreign) = (self.machines[side], &self.foreign[side]);
        let mut listed = foreign.markers.clone();
        let labels =
            machine.inputs()[machine.arc_range(state)].chunk_by(|a, b| a == b).map(|same| same[0]);
        for label in labels.filter(|&label| label != Label::EPSILON) {
            listed.push(self.symbol(side, label));
            if Some(label) == foreign.unknown {
                listed.extend(&foreign.words);
            }
        }
        listed
    }

    /// A symbol's label in the result, whose table gets only the symbols that are used.
    pub fn label(&mut self, symbol: usize, table: &mut Symbols) -> Label {
        *self.results[symbol].get_or_insert_with(|| table.intern(self.names[symbol]))
    }
}
