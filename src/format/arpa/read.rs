//! Reading ARPA: the outline of the file in sequence, its n-grams in parallel.

use super::number::weight;
use super::outline::{Outline, Role};
use super::source::layout;
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::format::fields::{self, quoted};
use crate::format::input::Text;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::ngram::{self, NgramList};
use crate::machine::{Label, Machine, ParamId, Symbols};
use rayon::prelude::*;

/// The blocks parsed side by side.
const BATCH: usize = 16;

pub(in crate::format) fn read(mut text: Text, reading: &Reading) -> Result<Contents> {
    let mut outline = Outline::default();
    let mut model = Model::default();
    let mut blocks = Vec::new();
    let mut next_batch =
        || (0..BATCH).map_while(|_| text.next_block().transpose()).collect::<Result<Vec<_>>>();
    let mut batch = next_batch()?;
    while !batch.is_empty() {
        let (next, parsed) = rayon::join(&mut next_batch, || {
            let mut runs = Vec::new();
            for block in &batch {
                outline.divide(block, |role, text, line| {
                    if let Role::Ngrams(order) = role {
                        runs.push(Run { order, text, line });
                    }
                })?;
            }
            model.add(&runs)
        });
        let next = next?;
        // A fault in the last lines of an unfinished section is reported as a file cut short.
        if parsed.is_ok() || !next.is_empty() || !outline.is_in_section() {
            parsed?;
        }
        if !reading.options.discard_source {
            blocks.append(&mut batch);
        }
        batch = next;
    }
    outline.check_complete()?;
    let machine = model.build(&outline, reading)?;
    let mut parsed = Parsed { encoding: text.encoding(), ..Parsed::new(machine) };
    if !blocks.is_empty() {
        parsed.layout = layout(blocks, &parsed.machine);
    }
    Ok(Contents::One(parsed))
}

/// Lines of n-grams of one order.
struct Run<'a> {
    order: usize,
    text: &'a str,
    line: usize,
}

/// Stands for the word in the same place on the line before, and for one that is yet to be looked
/// up.
const DITTO: Label = Label::EPSILON;

impl<'a> Run<'a> {
    /// The n-grams, if all their words are known. Words are looked up together, after the parsing.
    fn parse_known(&self, symbols: &Symbols) -> Option<NgramList> {
        let mut keys = Vec::new();
        let mut list = self
            .parse(|place, name| {
                keys.push((place, symbols.key(name)));
                DITTO
            })
            .ok()?;
        for (place, key) in keys {
            list.words[place] = symbols.find_key(key)?;
        }
        Some(self.fill_dittos(list))
    }

    fn parse_new(&self, symbols: &mut Symbols) -> Result<NgramList> {
        Ok(self.fill_dittos(self.parse(|_, name| symbols.intern(name))?))
    }

    fn fill_dittos(&self, mut list: NgramList) -> NgramList {
        for place in self.order..list.words.len() {
            let word = list.words[place];
            let above = list.words[place - self.order];
            list.words[place] = if word == DITTO { above } else { word };
        }
        list
    }

    /// `label` is given each word that differs from the one above it, and its place among the
    /// list's words.
    fn parse(&self, mut label: impl FnMut(usize, &'a str) -> Label) -> Result<NgramList> {
        let mut list = NgramList::default();
        let room = fields::count_lines(self.text).min(self.text.len() / self.order) + 1;
        list.words.reserve_exact(room * self.order);
        list.probabilities.reserve_exact(room);
        // A sorted file repeats most of the line before, and comparing is cheaper than looking up.
        let mut names_above = vec![""; self.order];
        let mut words = vec![Label::EPSILON; self.order];
        for (i, line) in fields::lines(self.text).enumerate() {
            let mut fields = fields::words(line.trim_ascii_start());
            let Some(first) = fields.next().filter(|first| !first.starts_with('#')) else {
                continue;
            };
            let at_line = |error: Error| error.at_line(self.line + i);
            let misshapen = || at_line(self.misshapen(line));
            let probability = weight(first).map_err(at_line)?;
            let places = list.words.len()..;
            for (place, (above, word)) in places.zip(names_above.iter_mut().zip(&mut words)) {
                let name = fields.next().ok_or_else(misshapen)?;
                *word = match name {
                    _ if name == std::mem::replace(above, name) => DITTO,
                    "<s>" => Label::BEGIN,
                    "</s>" => Label::END,
                    _ => label(place, name),
                };
            }
            let backoff = fields.next().map_or(Ok(1.0), weight).map_err(at_line)?;
            if fields.next().is_some() {
                return Err(misshapen());
            }
            list.push(&words, probability, backoff);
        }
        Ok(list)
    }

    #[cold]
    fn misshapen(&self, line: &str) -> Error {
        let words = counted(self.order, "word");
        Error::input(format!(
            "expected a log probability, {words} and perhaps a backoff weight, found {}",
            quoted(line)
        ))
    }
}

#[derive(Default)]
struct Model {
    symbols: Symbols,
    lists: Vec<NgramList>,
}

impl Model {
    fn add(&mut self, runs: &[Run]) -> Result<()> {
        for runs in runs.chunk_by(|a, b| a.order == b.order) {
            let order = runs[0].order;
            self.lists.resize_with(self.lists.len().max(order), NgramList::default);
            let known = |run: &Run| (order > 1).then(|| run.parse_known(&self.symbols)).flatten();
            let parsed: Vec<Option<NgramList>> = runs.par_iter().map(known).collect();
            for (run, list) in runs.iter().zip(parsed) {
                // A run with a new word, or with a fault, is parsed again in sequence.
                let list = list.map_or_else(|| run.parse_new(&mut self.symbols), Ok)?;
                self.lists[order - 1].append(&list);
            }
        }
        Ok(())
    }

    fn build(mut self, outline: &Outline, reading: &Reading) -> Result<Machine> {
        self.lists.resize_with(outline.declared.len(), NgramList::default);
        for (order, (list, declared)) in (1..).zip(self.lists.iter().zip(&outline.declared)) {
            if declared.unwrap_or(0) != list.len() as u64 {
                let declared = grouped(declared.unwrap_or(0));
                let found = grouped(list.len());
                reading.note(format!(
                    "the header counts {declared} {order}-grams, but the file lists {found}"
                ));
            }
        }
        let top_backoffs = self.lists.last().map_or(&[][..], |top| &top.backoffs);
        let idle = top_backoffs.iter().filter(|&&backoff| backoff != 1.0).count();
        if idle > 0 {
            reading.note(format!("ignored {} on the top order", counted(idle, "backoff weight")));
        }
        if outline.has_second_model {
            reading.note("a second model follows `\\end\\`; only the first was read");
        }
        let machine = ngram::build(self.symbols, self.lists, &reading.control)?;
        note_repairs(&machine, reading);
        Ok(machine)
    }
}

fn note_repairs(machine: &Machine, reading: &Reading) {
    let Some(histories) = machine.histories() else { return };
    let warn = |params: &[ParamId], what: &str, remedy: &str| {
        if let Some(&first) = params.first() {
            let count = counted(params.len(), "n-gram");
            let example = quoted(&machine.param_name(first));
            reading.note(format!("{count} {what}, such as {example}; {remedy}"));
        }
    };
    warn(&histories.repeated, "repeated", "the last listing counts");
    warn(
        &histories.implied,
        "missing as the prefix of a longer one",
        "each gets its backed-off probability",
    );
    if machine.edge_count() == machine.arc_count() {
        reading.note("no n-gram ends in `</s>`, so no sentence ends and Z is 0");
    }
    let mut unlisted =
        machine.symbols().labels().filter(|&word| machine.ngram_param(&[word]).is_none());
    if let Some(first) = unlisted.next() {
        let count = counted(unlisted.count() + 1, "word");
        let example = quoted(machine.symbols().name(first));
        reading.note(format!("{count} without a unigram, such as {example}"));
    }
}
