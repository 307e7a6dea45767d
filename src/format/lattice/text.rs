//! Reading Kaldi's text archives: a key, a line for each arc and final state, and a blank line.
//!
//! ```text
//! utt1
//! 0  1  42  1.5,10.25,7_8_8      source, target, word, graph cost, acoustic cost, transition ids
//! 1  0,0,
//! ```
//!
//! In a lattice that is not compact, an arc has a transition id and a word, and two costs alone.

use super::draft::{self, Draft, in_lattice};
use crate::base::{Control, Error, Result};
use crate::format::detect::{Head, begins_with_state};
use crate::format::encoding::Encoding;
use crate::format::fields::{self, is_blank, natural, quoted};
use crate::format::fst::Tables;
use crate::format::input::{Input, Text};
use crate::format::kind::Format;
use crate::format::origin::Origin;
use crate::format::reading::{Archive, Contents, Entry, Parsed, Reading};
use crate::format::writing::Fill;
use crate::machine::{LatticeScales, LatticeWeight, StateId};
use std::io::Write;
use std::path::Path;

/// The lines searched for a weight of two costs. Arcs of no cost have none, but few arcs are so.
const LINES_SEARCHED: usize = 200;

pub(in crate::format) fn recognises(head: &Head) -> bool {
    let has_key = is_one_word(head.first) && head.second.is_none_or(begins_with_state);
    let expects_costs = has_key || head.named == Some(Format::Kaldi);
    let is_other = begins_with_state(head.first) || head.first == "--" || head.assigns();
    let has_lattice = head.second.is_some() || head.text.contains(" \n\n");
    head.text.lines().take(LINES_SEARCHED).any(|line| ends_in_costs(line, expects_costs))
        || has_key && !is_other && has_lattice
}

/// Whether `line` ends in a lattice weight. One like `3,5` could be a number with a decimal comma,
/// and counts only where costs are expected.
fn ends_in_costs(line: &str, expects_costs: bool) -> bool {
    let columns: Vec<&str> = fields::words(line).take(6).collect();
    let ([first, last] | [first, _, _, last] | [first, _, _, _, last]) = columns[..] else {
        return false;
    };
    let is_clear = last.contains('.') || last.matches(',').count() == 2;
    natural(first).is_some() && two_costs(last).is_some() && (expects_costs || is_clear)
}

fn is_one_word(line: &str) -> bool {
    !is_blank(line) && fields::words(line).nth(1).is_none()
}

/// The weight `GRAPH,ACOUSTIC`, which transition ids may follow.
fn two_costs(field: &str) -> Option<LatticeWeight> {
    let (graph, rest) = field.split_once(',')?;
    let (acoustic, ids) = rest.split_once(',').unwrap_or((rest, ""));
    let ids = ids.split('_').filter(|id| !id.is_empty());
    Some(LatticeWeight {
        graph: fast_float2::parse(graph).ok()?,
        acoustic: fast_float2::parse(acoustic).ok()?,
        alignment: ids.map(|id| id.parse().ok()).collect::<Option<_>>()?,
    })
}

pub(in crate::format) fn read(text: Text, reading: &Reading) -> Result<Contents> {
    let scales = draft::scales(LatticeScales::default(), reading)?;
    let tables = Tables::find(reading)?;
    Ok(Contents::Archive(Box::new(Entries { pieces: Pieces::new(text), scales, tables })))
}

struct Entries {
    pieces: Pieces,
    scales: LatticeScales,
    tables: Tables,
}

impl Archive for Entries {
    fn next_entry(&mut self, _: &Reading) -> Result<Option<Entry>> {
        let Some(piece) = self.pieces.next()? else { return Ok(None) };
        let key = piece.key.clone();
        let draft = Draft::new(self.scales);
        let tables = self.tables.clone();
        let parse = move |reading: &Reading| {
            let key = piece.key.clone();
            piece.parse(draft, &tables, reading).map_err(|error| in_lattice(error, key.as_deref()))
        };
        Ok(Some(Entry { key, parse: Box::new(parse) }))
    }
}

/// The text of one entry, with the blank lines around it.
struct Piece {
    key: Option<String>,
    text: String,
    /// Where in `text` the arcs begin.
    body: usize,
    /// The number in the file of the line there.
    first_line: usize,
    is_first: bool,
    encoding: Encoding,
}

/// Cuts a text into entries as it streams in.
struct Pieces {
    text: Text,
    block: String,
    at: usize,
    lines: usize,
}

impl Pieces {
    fn new(text: Text) -> Self {
        Self { text, block: String::new(), at: 0, lines: 0 }
    }

    /// Moves the next line to `out` if it passes `test`.
    fn take(&mut self, out: &mut String, test: impl Fn(&str) -> bool) -> Result<bool> {
        if self.at == self.block.len() {
            self.block = self.text.next_block()?.unwrap_or_default();
            self.at = 0;
        }
        let line = fields::lines(&self.block[self.at..]).next();
        let Some(line) = line.filter(|line| test(line)) else { return Ok(false) };
        out.push_str(line);
        self.at += line.len();
        self.lines += 1;
        Ok(true)
    }

    fn next(&mut self) -> Result<Option<Piece>> {
        let is_first = self.lines == 0;
        let mut text = String::new();
        while self.take(&mut text, |line| is_blank(line) || is_first && is_comment(line))? {}
        let key_at = text.len();
        // Kaldi's keys are single words, but one with spaces can be told from an arc too.
        let has_key = self.take(&mut text, |line| is_one_word(line) || !begins_with_state(line))?;
        let key = has_key.then(|| text[key_at..].trim_ascii().to_owned());
        let body = text.len();
        let first_line = self.lines + 1;
        let is_next_key =
            |line: &str| is_one_word(line) && !begins_with_state(line) && !is_comment(line);
        let named = |error| in_lattice(error, key.as_deref());
        while self.take(&mut text, |line| !is_blank(line) && !is_next_key(line)).map_err(named)? {}
        if text.len() == key_at {
            return Ok(None);
        }
        while self.take(&mut text, is_blank)? {}
        Ok(Some(Piece { key, text, body, first_line, is_first, encoding: self.text.encoding() }))
    }
}

/// A key may begin with `#` too, but Kaldi puts a space after it.
fn is_comment(line: &str) -> bool {
    line.starts_with('#')
        && !(is_one_word(line) && line.trim_end_matches(['\n', '\r']).ends_with(' '))
}

impl Piece {
    fn parse(self, mut draft: Draft, tables: &Tables, reading: &Reading) -> Result<Parsed> {
        if self.key.is_none() && !self.is_first {
            let cause = "expected the key of a lattice, since a blank line ended the one before";
            return Err(Error::input(cause).at_line(self.first_line));
        }
        draft.graph.first_line = self.first_line;
        let mut columns = Vec::new();
        for (i, line) in fields::lines(&self.text[self.body..]).enumerate() {
            reading.control.check()?;
            if is_blank(line) || line.trim_ascii_start().starts_with('#') {
                continue;
            }
            columns.clear();
            columns.extend(fields::words(line));
            let weight = read_line(&columns, &mut draft);
            let weight = weight.map_err(|error| error.at_line(self.first_line + i))?;
            let end = fields::span(&self.text, columns[columns.len() - 1]).end;
            draft.spans.push(end - weight.len()..end);
            draft.graph.lines.push(i as u32);
        }
        draft.graph.start = draft.graph.sources.first().copied();
        draft.graph.renumber();
        self.check_whole(&draft)?;
        if !self.text.ends_with('\n') {
            reading.note("the last lattice stops in mid-line, so the file may be cut short");
        }
        draft.text = Some(self.text).filter(|_| !reading.options.discard_source);
        let parsed = draft.finish(self.key.as_deref(), tables, reading)?;
        Ok(Parsed { encoding: self.encoding, ..parsed })
    }

    /// Kaldi ends each lattice with a blank line, and gives every state a line.
    fn check_whole(&self, draft: &Draft) -> Result<()> {
        let graph = &draft.graph;
        if self.key.is_none() || self.text.lines().next_back().is_some_and(is_blank) {
            return Ok(());
        }
        let mut has_line = vec![false; graph.states];
        for state in &graph.sources {
            has_line[state.index()] = true;
        }
        let lack = match has_line.iter().position(|&has| !has) {
            Some(state) => format!("state {} has no line", graph.number(StateId::new(state))),
            None if graph.states == 0 && !self.is_first => "nothing follows its key".to_owned(),
            None => return Ok(()),
        };
        let cause = format!("it is cut short: {lack}. If it is whole, end it with a blank line");
        let last_line = self.first_line + self.text[self.body..].lines().count() - 1;
        Err(Error::input(cause).at_line(last_line))
    }
}

/// Adds the arc or final state of a line, and returns its weight's column, which may be empty.
fn read_line<'a>(columns: &[&'a str], draft: &mut Draft) -> Result<&'a str> {
    let mut state = |field: &str| match natural(field) {
        Some(number) => Ok(draft.graph.state(number)),
        None if field.contains('\0') => {
            Err(Error::input("a binary entry follows a text one: copy the archive to one form"))
        }
        None => Err(Error::input(format!("{} is not the number of a state", quoted(field)))),
    };
    let source = state(columns[0])?;
    let (target, labels, field) = match *columns {
        [_] | [_, _] => {
            let field = columns.get(1).copied().unwrap_or_default();
            return draft.final_weight(source, weight(field)?).map(|()| field);
        }
        [_, target, word] => (target, vec![word], ""),
        // A comma after a number begins a second cost, whether or not a cut has left it whole.
        [_, target, word, last]
            if last.split_once(',').is_some_and(|(cost, _)| is_number(cost)) =>
        {
            (target, vec![word], last)
        }
        [_, _, _, last] if last.contains('.') && is_number(last) => {
            return Err(Error::input(format!(
                "{} is not a lattice weight, GRAPH,ACOUSTIC; if this is OpenFst text, remove the \
                 line above its first arc",
                quoted(last)
            )));
        }
        [_, target, input, word] => (target, vec![input, word], ""),
        [_, target, input, word, last] => (target, vec![input, word], last),
        _ => {
            let count = columns.len();
            return Err(Error::input(format!(
                "a line has at most 5 columns, and this one has {count}"
            )));
        }
    };
    let target = state(target)?;
    draft.is_transducer |= labels.len() == 2;
    let tokens = [labels[0], labels[labels.len() - 1]].map(|label| draft.graph.word(label));
    draft.arc(source, tokens, target, weight(field)?).map(|()| field)
}

fn is_number(field: &str) -> bool {
    fast_float2::parse::<f64, _>(field).is_ok()
}

/// An archive of graphs has one cost where a lattice has two.
fn weight(field: &str) -> Result<LatticeWeight> {
    let graph_only = || {
        let graph = if field.is_empty() { 0.0 } else { fast_float2::parse(field).ok()? };
        Some(LatticeWeight { graph, ..LatticeWeight::default() })
    };
    let weight = two_costs(field).or_else(graph_only);
    weight.ok_or_else(|| Error::input(format!("{} is not a lattice weight", quoted(field))))
}

/// Copies the archive of `origin` to `out`, with what `fill` writes in place of one entry.
pub(in crate::format) fn splice(
    origin: &Origin,
    position: usize,
    control: &Control,
    out: &mut dyn Write,
    fill: Fill,
) -> Result<()> {
    let code_page = match origin.encoding {
        Encoding::Legacy(encoding) => Some(encoding.name()),
        _ => None,
    };
    let input = Input::open(origin.path().unwrap_or(Path::new("")), control)?;
    let mut pieces = Pieces::new(Text::new(input, code_page)?);
    draft::splice(|| Ok(pieces.next()?.map(|piece| piece.text.into_bytes())), position, out, fill)
}
