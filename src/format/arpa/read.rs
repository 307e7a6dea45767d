//! Reading ARPA: the outline of the file in sequence, its n-grams in parallel.

use super::{Part, Role, Source, weight};
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::format::fields::{self, natural, quoted};
use crate::format::input::Text;
use crate::format::origin::Layout;
use crate::format::reading::Reading;
use crate::machine::ngram::{self, NgramList};
use crate::machine::{Label, Machine, ParamId, Symbols};
use rayon::prelude::*;
use std::sync::Arc;

/// Far above any real model, and low enough that a wild order allocates nothing.
const MAX_ORDER: u64 = 255;
/// The blocks parsed side by side.
const BATCH: usize = 16;

pub(in crate::format) fn read(text: &mut Text, reading: &Reading) -> Result<(Machine, Layout)> {
    let (mut outline, mut model) = (Outline::default(), Model::default());
    let (mut blocks, mut parts) = (Vec::new(), Vec::new());
    let mut next_batch =
        || (0..BATCH).map_while(|_| text.next_block().transpose()).collect::<Result<Vec<_>>>();
    let mut batch = next_batch()?;
    while !batch.is_empty() {
        let (next, parsed) = rayon::join(&mut next_batch, || {
            let mut runs = Vec::new();
            for (i, block) in batch.iter().enumerate() {
                outline.divide(block, |role, text, line| {
                    parts.push(Part {
                        block: blocks.len() + i,
                        range: fields::span(block, text),
                        role,
                    });
                    if let Role::Ngrams(order) = role {
                        runs.push(Run { order, text, line });
                    }
                })?;
            }
            model.add(&runs)
        });
        let next = next?;
        if parsed.is_ok() || !next.is_empty() || !matches!(outline.place, Place::Section(_)) {
            parsed?;
        }
        if !reading.options.discard_source {
            blocks.append(&mut batch);
        }
        batch = next;
    }
    outline.check_complete()?;
    let machine = model.build(&outline, reading)?;
    let source =
        (!blocks.is_empty()).then(|| Arc::new(Source { blocks, parts, machine: machine.clone() }));
    Ok((machine, source.map_or(Layout::Unknown, Layout::Arpa)))
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Preamble,
    Header,
    Section(usize),
    End,
}

/// Where in the file the reader stands, and what the header said.
#[derive(Default)]
struct Outline {
    place: Place,
    lines: usize,
    declared: Vec<Option<u64>>,
    has_second_model: bool,
}

impl Outline {
    /// Hands each part of `block` to `visit`, with its role and first line.
    fn divide<'a>(
        &mut self,
        mut block: &'a str,
        mut visit: impl FnMut(Role, &'a str, usize),
    ) -> Result<()> {
        while let Some(line) = fields::lines(block).next() {
            let (role, length) = match self.place {
                Place::Section(order) if !line.trim_ascii_start().starts_with('\\') => {
                    (Role::Ngrams(order), next_heading(block))
                }
                _ => (
                    self.step(line.trim_ascii()).map_err(|error| error.at_line(self.lines + 1))?,
                    line.len(),
                ),
            };
            visit(role, &block[..length], self.lines + 1);
            self.lines += fields::count_lines(&block[..length]).max(1);
            block = &block[length..];
        }
        Ok(())
    }

    /// Takes in a line that is no n-gram.
    fn step(&mut self, line: &str) -> Result<Role> {
        let lower = line.to_ascii_lowercase();
        match (self.place, lower.as_str()) {
            (Place::Preamble, "\\data\\") => self.place = Place::Header,
            (Place::Preamble, _) => refuse_lookalike(line)?,
            (Place::End, _) => self.has_second_model |= lower == "\\data\\",
            (_, "") => {}
            (_, _) if lower.starts_with('#') => {}
            (_, _) if lower.starts_with("\\end\\") => self.place = Place::End,
            (_, _) => {
                let heading = lower
                    .strip_prefix('\\')
                    .and_then(|rest| rest.trim_end_matches(':').strip_suffix("-grams"));
                if let Some(order) = heading.and_then(natural) {
                    let order = self.admit(order)?;
                    self.place = Place::Section(order);
                    return Ok(Role::Heading(order));
                }
                let count = lower.strip_prefix("ngram").and_then(|rest| rest.split_once('='));
                let count =
                    count.and_then(|(order, count)| natural(order.trim()).zip(Some(count.trim())));
                let count = count.filter(|(_, count)| {
                    !count.is_empty() && count.bytes().all(|b| b.is_ascii_digit())
                });
                let expected = "expected `ngram N=COUNT`, `\\N-grams:` or `\\end\\`";
                let (order, count) = count
                    .ok_or_else(|| Error::input(format!("{expected}, found {}", quoted(line))))?;
                let order = self.admit(order)?;
                self.declared[order - 1] = Some(natural(count).unwrap_or(u64::MAX));
                return Ok(Role::Count(order));
            }
        }
        Ok(Role::Other)
    }

    fn admit(&mut self, order: u64) -> Result<usize> {
        if !(1..=MAX_ORDER).contains(&order) {
            return Err(Error::input(format!(
                "the order {order} is not between 1 and {MAX_ORDER}"
            )));
        }
        self.declared.resize(self.declared.len().max(order as usize), None);
        Ok(order as usize)
    }

    fn check_complete(&self) -> Result<()> {
        match self.place {
            Place::End => Ok(()),
            Place::Preamble => {
                Err(Error::input("there is no `\\data\\` line, so this is not an ARPA model"))
            }
            _ => {
                Err(Error::input("the file is cut short: it ends before `\\end\\`")
                    .at_line(self.lines))
            }
        }
    }
}

/// Where the next line that begins with a backslash starts, or the end.
fn next_heading(text: &str) -> usize {
    let starts = memchr::memchr_iter(b'\\', text.as_bytes())
        .map(|at| text[..at].trim_end_matches([' ', '\t', '\r']));
    starts.into_iter().find(|before| before.ends_with('\n')).map_or(text.len(), str::len)
}

fn refuse_lookalike(line: &str) -> Result<()> {
    match line.split_ascii_whitespace().next() {
        Some("iARPA") if line == "iARPA" => Err(Error::input(
            "this is IRSTLM's iARPA, whose numbers are not ARPA's: convert it with `compile-lm --text=yes FILE FILE.arpa`",
        )),
        Some("qARPA") => Err(Error::input(
            "this is IRSTLM's qARPA, whose numbers are codebook entries: open the model that `quantize-lm` was given, \
             through `compile-lm --text=yes` if it is iARPA",
        )),
        _ => Ok(()),
    }
}

/// Lines of n-grams of one order.
struct Run<'a> {
    order: usize,
    text: &'a str,
    line: usize,
}

/// Stands for the word in the same place on the line before, and for one that is yet to be looked up.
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
            let (word, above) = (list.words[place], list.words[place - self.order]);
            list.words[place] = if word == DITTO { above } else { word };
        }
        list
    }

    /// `label` is given each word that differs from the one above it, and its place among the list's words.
    fn parse(&self, mut label: impl FnMut(usize, &'a str) -> Label) -> Result<NgramList> {
        let mut list = NgramList::default();
        let room = fields::count_lines(self.text).min(self.text.len() / self.order) + 1;
        (list.words, list.probabilities) =
            (Vec::with_capacity(room * self.order), Vec::with_capacity(room));
        // A sorted file repeats most of the line before, and comparing is cheaper than looking up.
        let (mut spelled, mut words) = (vec![""; self.order], vec![Label::EPSILON; self.order]);
        for (i, line) in fields::lines(self.text).enumerate() {
            let mut fields = line.split_ascii_whitespace();
            let Some(first) = fields.next().filter(|first| !first.starts_with('#')) else {
                continue;
            };
            let at_line = |error: Error| error.at_line(self.line + i);
            let misshapen = || at_line(self.misshapen(line));
            let probability = weight(first).map_err(at_line)?;
            for (place, (last, word)) in
                (list.words.len()..).zip(spelled.iter_mut().zip(&mut words))
            {
                let name = fields.next().ok_or_else(misshapen)?;
                *word = match name {
                    _ if name == std::mem::replace(last, name) => DITTO,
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
                let (declared, found) = (grouped(declared.unwrap_or(0)), grouped(list.len()));
                reading.note(format!(
                    "the header counts {declared} {order}-grams, but the file lists {found}"
                ));
            }
        }
        let idle = self
            .lists
            .last()
            .map_or(0, |top| top.backoffs.iter().filter(|&&backoff| backoff != 1.0).count());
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
            let (count, example) =
                (counted(params.len(), "n-gram"), quoted(&machine.param_name(first)));
            reading.note(format!("{count} {what}, such as {example}; {remedy}"));
        }
    };
    warn(&histories.repeated, "repeated", "the last listing counts");
    warn(
        &histories.implied,
        "missing as the prefix of a longer one",
        "each gets its backed-off probability",
    );
    let mut unlisted =
        machine.symbols().labels().filter(|&word| machine.ngram_param(&[word]).is_none());
    if let Some(first) = unlisted.next() {
        let (count, example) =
            (counted(unlisted.count() + 1, "word"), quoted(machine.symbols().name(first)));
        reading.note(format!("{count} without a unigram, such as {example}"));
    }
}
