//! Reading HTK's Standard Lattice Format: lines of `name=value` for the header, nodes and links.
//!
//! ```text
//! lmscale=2.0 wdpenalty=-0.5
//! N=2 L=1
//! I=0 t=0.0
//! I=1 t=0.3
//! J=0 S=0 E=1 W=red a=-3.5 l=-0.5
//! ```
//!
//! A link without a word has that of the node that it enters.

use super::draft;
use super::source::{Pairing, Precision, Source, SourceText};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::format::detect::Head;
use crate::format::encoding::spell_strays;
use crate::format::fields::{self, natural, quoted};
use crate::format::input::Text;
use crate::format::origin::Layout;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::{
    Builder, Label, Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeScales,
    LatticeWeight, ParamId, Scale, StateId,
};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// The word of a link that has none.
pub(super) const NULL: &str = "!NULL";

/// Words that only mark the start, and that no link carries when they stand on the first node.
const START_MARKS: [&str; 4] = [NULL, "!ENTER", "!SENT_START", "<s>"];

/// The sizes come before the first node, and few headers have more than a dozen lines.
const LINES_SEARCHED: usize = 200;

pub(in crate::format) fn recognises(head: &Head) -> bool {
    let gives_links = |line: &str| {
        let mut counts = fields::words(line).filter_map(|field| field.split_once('='));
        counts.any(|(name, value)| matches!(name, "L" | "LINKS" | "J") && natural(value).is_some())
    };
    head.first.starts_with("VERSION=")
        || head.assigns() && head.text.lines().take(LINES_SEARCHED).any(gives_links)
}

pub(in crate::format) fn read(mut text: Text, reading: &Reading) -> Result<Contents> {
    let all = text.rest()?;
    let mut file = File::default();
    let mut lines = 0;
    for line in fields::lines(&all) {
        reading.control.check()?;
        lines += 1;
        file.read_line(line, &all, lines).map_err(|error| error.at_line(lines))?;
    }
    let key = file.key.clone();
    let named = |error| draft::in_lattice(error, key.as_deref());
    file.check_whole().map_err(|error| named(error).at_line(lines))?;
    if !all.ends_with('\n') {
        reading.note("the lattice stops in mid-line, so the file may be cut short");
    }
    let parsed = file.finish(all, reading).map_err(named)?;
    Ok(Contents::One(Parsed { encoding: text.encoding(), ..parsed }))
}

struct Field<'a> {
    name: &'a str,
    /// The value with its quotes and escapes.
    value: &'a str,
}

impl Field<'_> {
    fn natural(&self) -> Result<u64> {
        natural(self.value).ok_or_else(|| self.is_not("a whole number"))
    }

    fn number(&self) -> Result<f64> {
        let number = fields::number(self.value).ok().filter(|number| !number.is_nan());
        number.ok_or_else(|| self.is_not("a number"))
    }

    fn finite(&self) -> Result<f64> {
        Some(self.number()?)
            .filter(|number| number.is_finite())
            .ok_or_else(|| self.is_not("finite"))
    }

    fn is_not(&self, what: &str) -> Error {
        Error::input(format!("{} is not {what}", quoted(&format!("{}={}", self.name, self.value))))
    }

    /// The value without its quotes. A backslash goes before a letter, or three octal digits.
    fn text(&self) -> String {
        let mut rest = match closing_quote(self.value) {
            Some(end) => &self.value.as_bytes()[1..end],
            None => self.value.as_bytes(),
        };
        let mut bytes = Vec::new();
        loop {
            let (byte, length) = match *rest {
                [] => return spell_strays(&bytes),
                [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                    ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), 4)
                }
                [b'\\', byte, ..] => (byte, 2),
                [byte, ..] => (byte, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
    }
}

/// The position of the first byte of `text` that passes `test` and has no backslash before it.
fn find_unescaped(text: &[u8], test: impl Fn(u8) -> bool) -> Option<usize> {
    let mut at = 0;
    while !test(*text.get(at)?) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    Some(at)
}

/// Where the quoted value ends that `text` begins with. Sphinx writes `'em` as it is, so a quote
/// that no other closes at the end of a field is a letter.
fn closing_quote(text: &str) -> Option<usize> {
    let (&quote, rest) =
        text.as_bytes().split_first().filter(|(first, _)| b"\"'".contains(first))?;
    let end = find_unescaped(rest, |byte| byte == quote)?;
    rest.get(end + 1).is_none_or(u8::is_ascii_whitespace).then_some(end + 1)
}

fn split(line: &str) -> Result<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    let mut rest = line.trim_ascii();
    // A full stop ends a lattice in a stream of several.
    while !rest.is_empty() && !rest.starts_with(['#', '\x1a']) && rest != "." {
        let pair = rest.split_once('=').filter(|(name, _)| !name.contains([' ', '\t']));
        let Some((name, after)) = pair else {
            return Err(Error::input(format!("expected NAME=VALUE, found {}", quoted(rest))));
        };
        let space = || find_unescaped(after.as_bytes(), |byte| byte.is_ascii_whitespace());
        let end = closing_quote(after).map(|quote| quote + 1).or_else(space).unwrap_or(after.len());
        fields.push(Field { name, value: &after[..end] });
        rest = after[end..].trim_ascii_start();
    }
    Ok(fields)
}

#[derive(Default)]
struct Node {
    time: Option<f64>,
    word: Option<String>,
}

#[derive(Default)]
struct Link {
    source: u64,
    target: u64,
    word: Option<String>,
    acoustic: Option<f64>,
    language: Option<f64>,
    /// Where the language score stands in the text, or the end of a line without one.
    span: Option<Range<usize>>,
    line: usize,
}

/// What the lines have said so far.
#[derive(Default)]
struct File {
    key: Option<String>,
    base: Option<f64>,
    scales: LatticeScales,
    word_penalty: Option<f64>,
    time_scale: Option<f64>,
    start: Option<u64>,
    end: Option<u64>,
    node_count: Option<u64>,
    link_count: Option<u64>,
    nodes: BTreeMap<u64, Node>,
    links: Vec<Link>,
    has_pronunciation_scores: bool,
}

impl File {
    fn read_line(&mut self, line: &str, all: &str, number: usize) -> Result<()> {
        let fields = split(line)?;
        match fields.first().map(|field| field.name) {
            Some("I") => self.read_node(&fields),
            Some("J") => self.read_link(&fields, all, number),
            _ => fields.iter().try_for_each(|field| self.read_setting(field)),
        }
    }

    fn read_setting(&mut self, field: &Field) -> Result<()> {
        match field.name {
            "VERSION" | "V" | "UTTERANCE" | "U" | "NODES" | "N" if !self.links.is_empty() => {
                return Err(Error::input("a second lattice begins: give each a file of its own"));
            }
            "SUBLAT" | "S" => return Err(sublattice()),
            "UTTERANCE" | "U" => self.key = Some(field.text()),
            "base" => match field.finite()? {
                base if base < 0.0 || base == 1.0 => return Err(field.is_not("a base")),
                base => self.base = Some(base),
            },
            "lmscale" => self.scales.lm = field.finite()?,
            "acscale" => self.scales.acoustic = field.finite()?,
            "wdpenalty" => self.word_penalty = Some(field.finite()?),
            "tscale" => self.time_scale = Some(field.finite()?),
            "start" => self.start = Some(field.natural()?),
            "end" => self.end = Some(field.natural()?),
            "NODES" | "N" => self.node_count = Some(field.natural()?),
            "LINKS" | "L" => self.link_count = Some(field.natural()?),
            _ => {}
        }
        Ok(())
    }

    fn read_node(&mut self, fields: &[Field]) -> Result<()> {
        let mut node = Node::default();
        for field in fields {
            match field.name {
                "time" | "t" => node.time = Some(field.finite()?),
                "WORD" | "W" => node.word = Some(field.text()),
                "L" => return Err(sublattice()),
                _ => {}
            }
        }
        let number = fields[0].natural()?;
        match self.nodes.insert(number, node) {
            Some(_) => Err(Error::input(format!("node {number} is defined twice"))),
            None => Ok(()),
        }
    }

    fn read_link(&mut self, fields: &[Field], all: &str, line: usize) -> Result<()> {
        let end = fields::span(all, fields[fields.len() - 1].value).end;
        let mut link = Link { span: Some(end..end), line, ..Link::default() };
        let mut ends = [None; 2];
        for field in fields {
            match field.name {
                "START" | "S" => ends[0] = Some(field.natural()?),
                "END" | "E" => ends[1] = Some(field.natural()?),
                "WORD" | "W" => link.word = Some(field.text()),
                "acoustic" | "a" => link.acoustic = Some(field.number()?),
                "language" | "l" => {
                    link.language = Some(field.number()?);
                    link.span = Some(fields::span(all, field.value));
                }
                "r" => self.has_pronunciation_scores |= field.number()? != 0.0,
                _ => {}
            }
        }
        let [Some(source), Some(target)] = ends else {
            return Err(Error::input("a link needs its two nodes, S= and E="));
        };
        self.links.push(Link { source, target, ..link });
        Ok(())
    }

    fn check_whole(&self) -> Result<()> {
        let declared = self.link_count.unwrap_or(0);
        if (self.links.len() as u64) < declared {
            let found = counted(self.links.len(), "link");
            return Err(Error::input(format!("it is cut short: it has {found} of {declared}")));
        } else if self.links.is_empty() && self.nodes.is_empty() {
            return Err(Error::input("it is cut short: it has no nodes and no links"));
        }
        // Words on links leave node lines with little to say, so a file may have none.
        let is_known = |node: u64| match self.nodes.is_empty() {
            true => self.node_count.is_none_or(|count| node < count),
            false => self.nodes.contains_key(&node),
        };
        for link in &self.links {
            if let Some(node) = [link.source, link.target].into_iter().find(|&node| !is_known(node))
            {
                return Err(Error::input(format!("there is no node {node}")).at_line(link.line));
            }
        }
        match self.start.into_iter().chain(self.end).find(|&node| !is_known(node)) {
            Some(node) => Err(Error::input(format!("the start or end, node {node}, is missing"))),
            None => Ok(()),
        }
    }

    /// The start and the end: those that the header names, or else the one node that links only
    /// leave and the one that they only enter.
    fn terminals(&self) -> Result<[u64; 2]> {
        let mut roles = BTreeMap::<u64, [bool; 2]>::new();
        for link in &self.links {
            roles.entry(link.source).or_default()[0] = true;
            roles.entry(link.target).or_default()[1] = true;
        }
        let find = |named: Option<u64>, role: [bool; 2], what: &str| {
            let mut found: Vec<u64> = roles.keys().copied().filter(|n| roles[n] == role).collect();
            if roles.is_empty() {
                found.extend(self.nodes.keys());
            }
            match (named, &found[..]) {
                (Some(node), _) | (None, &[node]) => Ok(node),
                _ => Err(Error::input(format!(
                    "{} could be the {what}: name one in the header, as in `{what}=0`",
                    counted(found.len(), "node")
                ))),
            }
        };
        Ok([find(self.start, [true, false], "start")?, find(self.end, [false, true], "end")?])
    }

    /// The natural logarithm of the base; none where scores are plain probabilities.
    fn ln_base(&self) -> Option<f64> {
        match self.base {
            None => Some(1.0),
            Some(0.0) => None,
            Some(base) => Some(base.ln()),
        }
    }

    fn cost(&self, score: Option<f64>) -> f64 {
        score.map_or(0.0, |score| 0.0 - self.ln_base().map_or_else(|| score.ln(), |ln| score * ln))
    }

    /// No link enters the first node, so a word on it gets a link from a new node, which is then
    /// the start.
    fn lead_in(&mut self, start: u64) -> u64 {
        let Some(first) = self.nodes.get(&start) else { return start };
        let is_carried = self.links.iter().any(|link| link.word.is_some());
        if is_carried || first.word.as_deref().is_none_or(|word| START_MARKS.contains(&word)) {
            return start;
        }
        let node = Node { time: first.time.map(|_| 0.0), word: None };
        let free = (0..).find(|number| !self.nodes.contains_key(number)).unwrap_or_default();
        self.nodes.insert(free, node);
        self.links.push(Link { source: free, target: start, ..Link::default() });
        free
    }

    fn finish(mut self, text: String, reading: &Reading) -> Result<Parsed> {
        if self.has_pronunciation_scores {
            reading.note("the pronunciation scores, r=, are not part of the weights");
        }
        let [start, end] = self.terminals()?;
        let start = self.lead_in(start);
        let linked = self.links.iter().flat_map(|link| [link.source, link.target]);
        for node in linked.chain([start, end]) {
            self.nodes.entry(node).or_default();
        }
        let numbers: Vec<u64> = self.nodes.keys().copied().collect();
        let state = |node: u64| numbers.partition_point(|&other| other < node);
        let seconds = |node: &Node| Some(node.time? * self.time_scale.unwrap_or(1.0));
        // A penalty of 0 means none, even among plain probabilities.
        let word_penalty = self.cost(self.word_penalty.filter(|&penalty| penalty != 0.0));
        let mut lattice = Lattice {
            state_count: numbers.len(),
            start: Some(state(start)),
            finals: vec![LatticeFinal { state: state(end), weight: LatticeWeight::default() }],
            seconds: self.nodes.values().map(seconds).collect::<Option<_>>().unwrap_or_default(),
            scales: draft::scales(LatticeScales { word_penalty, ..self.scales }, reading)?,
            ..Lattice::new(self.key.clone().unwrap_or_default(), LatticeForm::Htk)
        };

        // The machine and the lattice number their labels alike.
        let mut builder = Builder::with_numbers(numbers.clone());
        for link in &self.links {
            let word = link.word.as_deref().or(self.nodes[&link.target].word.as_deref());
            let word = word.filter(|&word| word != NULL && !word.is_empty());
            let label = word.map_or(Label::EPSILON, |word| builder.label(word));
            if label.index() == lattice.labels.len() {
                lattice.labels.push(LatticeLabel { id: None, name: word.map(str::to_owned) });
            }
            let weight = LatticeWeight {
                graph: self.cost(link.language),
                acoustic: self.cost(link.acoustic),
                ..LatticeWeight::default()
            };
            let total = Scale::Cost.weight(lattice.scales.cost(&weight, label != Label::EPSILON));
            let total = total.map_err(|error| error.at_line(link.line))?;
            let [source, target] = [link.source, link.target].map(state);
            builder.arc(StateId::new(source), label, StateId::new(target), total);
            let word = label.index();
            lattice.arcs.push(LatticeArc { source, target, input: word, word, weight });
        }
        builder.final_weight(StateId::new(state(end)), 1.0);
        builder.start(StateId::new(state(start)), 1.0).scale(Scale::Cost);
        let (machine, edges) = builder.finish()?;
        let mut params = vec![None; edges.len()];
        for (param, &edge) in edges.iter().enumerate() {
            params[edge as usize] = Some(ParamId::new(param));
        }

        let spans = self.links.iter().map(|link| link.span.clone()).chain([None]).collect();
        let text = SourceText { text, spans, ln_base: self.ln_base() };
        let source = Source {
            lattice,
            pairing: Some(Pairing { machine: machine.clone(), params }),
            text: Some(text).filter(|_| !reading.options.discard_source),
            precision: Precision::default(),
        };
        Ok(Parsed { layout: Layout::new(Arc::new(source)), ..Parsed::new(machine) })
    }
}

fn sublattice() -> Error {
    Error::input("sub-lattices are not read: expand them with HTK's `HBuild -x`")
}
