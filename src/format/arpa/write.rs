//! Writing ARPA: what the format cannot hold, and a file laid out from the machine alone.
//!
//! IRSTLM needs each section sorted, word by word, in the order of the unigrams. Here that order
//! is `<s>`, the labels, and `</s>`.

use super::model::Model;
use super::number::{LOG_TOO_LARGE, LOG_ZERO};
use super::patch;
use super::source::Source;
use crate::base::text::counted;
use crate::base::{Error, Note, Result, Setting, Wide};
use crate::format::fields::{self, quoted};
use crate::format::writing::{Writing, Written};
use crate::machine::{Label, Machine, ParamId, PhiFinal, StateId};
use rayon::prelude::*;
use std::io::Write;
use std::ops::Range;

/// The lines that one thread spells at a time, and the lines between two writes. The first is
/// enough to pay for a task, and the second holds a few megabytes.
const LINES_PER_TASK: usize = 1 << 12;
const LINES_PER_WRITE: usize = 1 << 16;

pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    let machine = without_start_weight(writing.machine.to_ngram(writing.control)?, writing)?;
    let model = Model::of(&machine).ok_or_else(|| Error::input("this is not an n-gram model"))?;
    check_words(&machine)?;
    check_range(&machine, writing)?;
    if machine.phi_final() == PhiFinal::Own {
        let note = Note::from("in ARPA `</s>` backs off like any word");
        writing.note(note.advise(Setting::PhiFinal.set_to("own", "reads the file to this Z")));
    }
    if let Some(source) = writing.layout::<Source>()
        && patch::write(model, source, writing, out)?
    {
        return Ok(writing.as_before());
    }
    write_whole(model, writing, out)?;
    Ok(Written::default())
}

/// ARPA has no start weight. No path comes back to `<s>`, so the weights that leave it can carry
/// one.
fn without_start_weight(machine: Machine, writing: &Writing) -> Result<Machine> {
    let start = machine.starts().map(|(state, param)| (state, machine.weight(param))).next();
    let Some((begin, factor)) = start.filter(|&(_, weight)| weight != Wide::ONE) else {
        return Ok(machine);
    };
    let Some((_, backoff)) = machine.failure(begin) else {
        let cause = "ARPA cannot hold this model's start weight: set it to 1, or write TOML";
        return Err(Error::input(cause));
    };
    writing.note(
        "ARPA has no start weight, so it was multiplied into the n-grams and the backoff weight of \
         <s>",
    );
    let leaves = |param: ParamId| param == backoff || machine.edges(begin).contains(&param.index());
    machine.map_weights(|param, weight| if leaves(param) { weight * factor } else { weight })
}

/// An automaton's symbol may be empty or hold a space, and ARPA has no way to spell that.
fn check_words(machine: &Machine) -> Result<()> {
    let symbols = machine.symbols();
    let mut names = symbols.labels().map(|label| symbols.name(label));
    match names.find(|&name| !fields::words(name).eq([name])) {
        Some(name) => Err(Error::input(format!("{} cannot be one word in ARPA", quoted(name)))),
        None => Ok(()),
    }
}

fn check_range(machine: &Machine, writing: &Writing) -> Result<()> {
    let least = Wide::from_log10(LOG_ZERO);
    let most = Wide::from_log10(LOG_TOO_LARGE);
    let mut lost = 0;
    for param in machine.params() {
        let weight = machine.weight(param);
        if weight >= most {
            let name = machine.param_name(param);
            return Err(Error::input(format!("`{name}` is too large for ARPA: write TOML")));
        }
        lost += usize::from(!weight.is_zero() && weight <= least);
    }
    if lost > 0 {
        let weights = counted(lost, "weight");
        writing.note(format!("{weights} of 1e-99 or less became zero, as ARPA defines"));
    }
    Ok(())
}

/// The words of an n-gram as a key to sort by.
fn sort_key(words: &[Label]) -> Vec<u32> {
    words.iter().map(|&word| if word == Label::BEGIN { 0 } else { word.0 }).collect()
}

/// The edges that are the n-grams of one order.
struct Section {
    /// States are numbered by depth and then by their words, but with `<s>` last. So the edges in
    /// order are these two runs: those from `<s>`, and the others.
    runs: [Range<usize>; 2],
}

impl Section {
    fn new(Model { machine, histories }: Model, order: usize) -> Self {
        let first_edge = |is_before: &dyn Fn(&[Label]) -> bool| {
            let state = partition_point(machine.state_count(), |state| {
                is_before(&histories.words(StateId::new(state)))
            });
            match state < machine.state_count() {
                true => machine.edges(StateId::new(state)).start,
                false => machine.edge_count(),
            }
        };
        let depth = order - 1;
        let first = first_edge(&|words| words.len() < depth);
        let from_begin = first_edge(&|words| {
            words.len() < depth || words.len() == depth && words.first() != Some(&Label::BEGIN)
        });
        let end = first_edge(&|words| words.len() <= depth);
        Self { runs: [from_begin..end, first..from_begin] }
    }

    fn len(&self) -> usize {
        self.runs[0].len() + self.runs[1].len()
    }

    fn edge(&self, position: usize) -> usize {
        match position.checked_sub(self.runs[0].len()) {
            None => self.runs[0].start + position,
            Some(rest) => self.runs[1].start + rest,
        }
    }
}

/// The first of `0..count` that fails `is_before`, which holds up to there.
fn partition_point(count: usize, is_before: impl Fn(usize) -> bool) -> usize {
    let mut range = 0..count;
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        range = if is_before(middle) { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

fn write_whole(model: Model, writing: &Writing, out: &mut dyn Write) -> Result<()> {
    let Model { machine, histories } = model;
    let sections: Vec<Section> = (1..=histories.order).map(|n| Section::new(model, n)).collect();
    let inert_of = |order| histories.inert.iter().filter(move |inert| inert.words.len() == order);
    writeln!(out, "\\data\\")?;
    for (order, section) in (1..).zip(&sections) {
        writeln!(out, "ngram {order}={}", section.len() + inert_of(order).count())?;
    }
    for (order, section) in (1..).zip(&sections) {
        writeln!(out, "\n\\{order}-grams:")?;
        let key_at = |position| {
            let edge = section.edge(position);
            sort_key(&model.words(machine.source(edge), edge))
        };
        let mut inert: Vec<_> =
            inert_of(order).map(|inert| (sort_key(&inert.words), inert)).collect();
        inert.sort_by(|(a, _), (b, _)| a.cmp(b));
        let mut done = 0;
        for (key, inert) in inert {
            let position =
                partition_point(section.len(), |position| key_at(position) < key).max(done);
            write_edges(model, section, done..position, writing, out)?;
            done = position;
            let mut line = String::new();
            model.line(&inert.words, model.inert_values(inert), &mut line);
            writeln!(out, "{line}")?;
        }
        write_edges(model, section, done..section.len(), writing, out)?;
    }
    Ok(writeln!(out, "\n\\end\\")?)
}

/// Writes the lines at these positions of a section.
fn write_edges(
    model: Model,
    section: &Section,
    positions: Range<usize>,
    writing: &Writing,
    out: &mut dyn Write,
) -> Result<()> {
    let machine = model.machine;
    let spell = |positions: Range<usize>| {
        let mut text = String::new();
        let mut source = StateId::default();
        let mut source_edges = 0..0;
        let mut words = Vec::new();
        for edge in positions.map(|position| section.edge(position)) {
            if !source_edges.contains(&edge) {
                source = machine.source(edge);
                source_edges = machine.edges(source);
                words = model.histories.words(source);
            }
            words.push(machine.inputs()[edge]);
            model.line(&words, model.edge_values(source, edge), &mut text);
            text.push('\n');
            words.pop();
        }
        text
    };
    for batch in pieces(positions, LINES_PER_WRITE) {
        let progress = section.runs[1].start + batch.start;
        writing.control.report("writing", progress as f64 / machine.edge_count() as f64)?;
        let texts: Vec<String> = pieces(batch, LINES_PER_TASK).into_par_iter().map(spell).collect();
        for text in texts {
            out.write_all(text.as_bytes())?;
        }
    }
    Ok(())
}

fn pieces(range: Range<usize>, length: usize) -> Vec<Range<usize>> {
    range.clone().step_by(length).map(|start| start..range.end.min(start + length)).collect()
}
