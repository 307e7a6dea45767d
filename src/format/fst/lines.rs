//! Reading the texts that have a line for each arc: OpenFst, AT&T, k2 and Kaldi.

use super::conventions::{Source, usual_scale};
use super::graph::Graph;
use super::interpret::{Clues, interpret};
use super::table::Tables;
use crate::base::{Error, Result, Wide};
use crate::format::detect::{Head, begins_with_state};
use crate::format::encoding::Encoding;
use crate::format::fields::{self, natural, quoted};
use crate::format::kind::Format;
use crate::format::reading::{Parsed, Reading};
use crate::machine::{Label, Scale, StateId};
use std::sync::Arc;

/// The text of one machine.
pub(super) struct Entry {
    /// Its key, or else its position from 1.
    pub key: String,
    pub format: Format,
    pub encoding: Encoding,
    pub text: String,
    pub first_line: usize,
    /// The line of `text`, from 0, that holds the key.
    pub key_line: Option<usize>,
    /// The `--` line after it.
    pub divider: String,
}

pub(in crate::format) fn is_lattice(head: &Head) -> bool {
    let is_key = head.first.split_ascii_whitespace().count() == 1
        && head.second.is_none_or(begins_with_state);
    let plain = is_key || head.named == Some(Format::Kaldi);
    let is_other = begins_with_state(head.first) || head.first == "--" || head.assigns();
    head.text.lines().take(200).any(|line| has_lattice_weight(line, plain))
        || is_key && !is_other && (head.second.is_some() || head.text.contains(" \n\n"))
}

/// Splits lines into columns.
pub(super) struct Splitter<'a> {
    /// Whether a space can be a label, so that tabs alone divide a line that has them.
    by_tabs: bool,
    columns: Vec<&'a str>,
}

impl<'a> Splitter<'a> {
    pub fn new(text: &str, format: Format) -> Self {
        let by_tabs =
            format == Format::Att || memchr::memmem::find(text.as_bytes(), b"\t \t").is_some();
        Self { by_tabs, columns: Vec::new() }
    }

    /// The columns of `line`; none for a blank line or a comment.
    #[inline]
    pub fn split(&mut self, line: &'a str) -> &[&'a str] {
        self.columns.clear();
        if self.by_tabs {
            self.columns.extend(line.trim_end_matches(['\n', '\r', '\t']).split('\t'));
            let is_sound = self.columns.len() > 2 && !self.columns.contains(&"");
            if is_sound && self.columns[..2].iter().all(|state| natural(state).is_some()) {
                self.columns.truncate(if self.columns.get(5) == Some(&" ") {
                    5
                } else {
                    usize::MAX
                });
                self.columns
                    .iter_mut()
                    .filter(|c| **c != " ")
                    .for_each(|column| *column = column.trim_ascii());
                return &self.columns;
            }
            self.columns.clear();
        }
        self.columns.extend(line.split_ascii_whitespace());
        if self.columns.first().is_some_and(|first| first.starts_with(['#', '\x1a'])) {
            &[]
        } else {
            &self.columns
        }
    }
}

/// The graph and acoustic cost in a Kaldi weight. Transition ids may follow them.
pub(super) fn lattice_costs(field: &str) -> Option<[f64; 2]> {
    let (graph, rest) = field.split_once(',')?;
    let (acoustic, ids) = rest.split_once(',').unwrap_or((rest, ""));
    let costs = [fast_float2::parse(graph).ok()?, fast_float2::parse(acoustic).ok()?];
    ids.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_').then_some(costs)
}

/// Whether `line` ends in a Kaldi weight. One like `3,5` could have a decimal comma, and counts only if `plain`.
fn has_lattice_weight(line: &str, plain: bool) -> bool {
    let columns: Vec<&str> = line.split_ascii_whitespace().take(6).collect();
    let ([first, last] | [first, _, _, last] | [first, _, _, _, last]) = columns[..] else {
        return false;
    };
    let is_clear = last.contains('.') || last.matches(',').count() == 2;
    natural(first).is_some() && lattice_costs(last).is_some() && (plain || is_clear)
}

/// How many columns of an arc's line are states and labels. The weight, if any, comes next.
pub(super) fn weight_column(columns: &[&str], format: Format, acceptor: bool) -> usize {
    match columns {
        [_] | [_, _] => 1,
        [_, _, _] => 3,
        [_, _, _, last] if format == Format::Kaldi => {
            4 - usize::from(lattice_costs(last).is_some())
        }
        [_, _, _, _] if acceptor => 3,
        [_, _, _, _] => 4,
        _ => columns.len() - 1,
    }
}

/// Whether arcs have one label or two.
fn is_acceptor(entry: &Entry, reading: &Reading) -> bool {
    let mut splitter = Splitter::new(&entry.text, entry.format);
    let (mut ambiguous, mut numbers, mut fractions, mut words) = (false, true, false, false);
    let mut decimals = 0;
    let settled = |acceptor: bool, columns: usize| {
        if reading.options.acceptor == Some(!acceptor) {
            let (flag, kind) = if acceptor {
                ("--transducer", "an acceptor")
            } else {
                ("--acceptor", "a transducer")
            };
            reading.note(format!(
                "{flag} has no effect: a line of {columns} columns makes this {kind}"
            ));
        }
        acceptor
    };
    for line in fields::lines(&entry.text) {
        match *splitter.split(line) {
            [_, _, _] => return settled(true, 3),
            [_, _, _, _, _, ..] => return settled(false, 5),
            [_, _, third, fourth] => {
                ambiguous = true;
                let is_decimal =
                    fourth.contains('.') && fourth != third && fields::number(fourth).is_ok();
                decimals += usize::from(is_decimal);
                numbers = numbers && (is_decimal || fields::number(fourth).is_ok());
                fractions = fractions || natural(fourth).is_none();
                words = words || natural(third).is_none();
            }
            _ => {}
        }
    }
    // Where the decimals are no fewer than the fields that are no numbers, those are slips, which the parser will name.
    if !numbers && entry.format == Format::Text {
        let mut slips = fields::lines(&entry.text)
            .filter(|line| matches!(*splitter.split(line), [_, _, _, fourth] if fields::number(fourth).is_err()));
        numbers = slips.nth(decimals).is_none();
    }
    let guess = match entry.format {
        Format::K2 => true,
        Format::Att => numbers && fractions,
        _ => numbers && (fractions || words),
    };
    if ambiguous
        && numbers
        && reading.options.acceptor.is_none()
        && entry.format != Format::K2
        && (guess || entry.format == Format::Text)
    {
        reading.note(match guess {
            true => "guessed an acceptor, whose fourth column is the weight; --transducer makes it an output label",
            false => "guessed a transducer, whose fourth column is the output label; --acceptor makes it the weight",
        });
    } else if ambiguous && reading.options.acceptor.is_none() && entry.format == Format::Text {
        reading.note("guessed a transducer, since the fourth column is not all numbers; --acceptor says otherwise");
    }
    reading.options.acceptor.unwrap_or(guess)
}

struct Parser {
    graph: Graph,
    format: Format,
    acceptor: bool,
    scale: Scale,
    factors: [f64; 2],
    has_extra_labels: bool,
}

impl Parser {
    #[inline]
    fn state(&mut self, field: &str) -> Result<StateId> {
        match natural(field) {
            Some(number) => Ok(self.graph.state(number)),
            None => Err(Error::input(format!("{} is not the number of a state", quoted(field)))),
        }
    }

    #[inline]
    fn token(&mut self, field: &str) -> Label {
        // k2 marks the arcs into its final state with -1; they read nothing.
        Label::new(self.graph.tokens.intern(if self.format == Format::K2 && field == "-1" {
            "0"
        } else {
            field
        }))
    }

    #[inline]
    fn weight(&self, field: &str) -> Result<Wide> {
        if self.format != Format::Kaldi {
            return fields::weight(field, self.scale);
        }
        let costs = lattice_costs(field).or_else(|| Some([fast_float2::parse(field).ok()?, 0.0]));
        let [graph, acoustic] = costs
            .ok_or_else(|| Error::input(format!("{} is not a lattice weight", quoted(field))))?;
        let is_zero = graph == f64::INFINITY || acoustic == f64::INFINITY;
        if is_zero {
            Ok(Wide::ZERO)
        } else {
            Scale::Cost.weight(self.factors[0] * graph + self.factors[1] * acoustic)
        }
    }

    fn check_columns(&mut self, count: usize) -> Result<()> {
        Err(Error::input(match (count, self.format) {
            (6.., Format::K2) => {
                self.has_extra_labels = true;
                return Ok(());
            }
            (6.., _) => format!("a line has at most 5 columns, and this one has {count}"),
            (_, Format::Kaldi) => return Ok(()),
            (5, _) if self.acceptor => {
                "5 columns make a transducer, but an earlier line of 3 made an acceptor".to_owned()
            }
            (3, _) if !self.acceptor => {
                "3 columns make an acceptor, but the other arcs are a transducer's".to_owned()
            }
            _ => return Ok(()),
        }))
    }

    #[inline]
    fn line(&mut self, columns: &[&str]) -> Result<()> {
        let source = self.state(columns[0])?;
        self.check_columns(columns.len())?;
        let at = weight_column(columns, self.format, self.acceptor);
        if let ([_, _, _, last], Format::Kaldi, 4) = (columns, self.format, at)
            && last.contains('.')
            && fields::number(last).is_ok()
        {
            let remedy = "if this is OpenFst text, remove the line above its first arc";
            return Err(Error::input(format!(
                "{} is not a lattice weight, GRAPH,ACOUSTIC; {remedy}",
                quoted(last)
            )));
        }
        let weight = columns.get(at).map_or(Ok(Wide::ONE), |field| self.weight(field))?;
        if at == 1 {
            self.graph.push(source, [Label::END; 2], source, weight);
        } else {
            let (target, input) = (self.state(columns[1])?, self.token(columns[2]));
            let output =
                if at == 3 || columns[3] == columns[2] { input } else { self.token(columns[3]) };
            self.graph.push(source, [input, output], target, weight);
        }
        Ok(())
    }

    fn run(&mut self, entry: &Entry, reading: &Reading) -> Result<()> {
        let mut splitter = Splitter::new(&entry.text, entry.format);
        for (i, line) in fields::lines(&entry.text).enumerate() {
            if i % (1 << 16) == 0 {
                reading.control.check().and_then(|()| self.graph.check_size())?;
            }
            let columns = splitter.split(line);
            if !columns.is_empty() && Some(i) != entry.key_line {
                self.line(columns).map_err(|error| error.at_line(entry.first_line + i))?;
                self.graph.lines.push(i as u32);
            }
        }
        let first = self.graph.sources.first().copied();
        self.graph.start = if matches!(self.format, Format::Att | Format::K2) {
            first.and(Some(StateId(0)))
        } else {
            first
        };
        if self.has_extra_labels {
            reading.note("of the auxiliary labels on an arc, only the first was kept");
        }
        let looks_like_att =
            self.format == Format::Text && self.graph.tokens.find(b"@0@").is_some();
        if looks_like_att && first != Some(StateId(0)) && self.graph.sources.contains(&StateId(0)) {
            reading.note("the first line's source is the start, as in OpenFst; `--format att` starts in state 0");
        }
        if self.format == Format::Text
            && let Some(line) =
                entry.text.lines().take(200).find(|line| has_lattice_weight(line, true))
        {
            let weight = quoted(line.split_ascii_whitespace().next_back().unwrap_or_default());
            reading.note(format!(
                "{weight} is read with a decimal comma; `--format kaldi` reads two costs"
            ));
        }
        if self.format == Format::Kaldi && !entry.text.ends_with('\n') {
            reading.note("the last lattice stops in mid-line, so the file may be cut short");
        }
        if self.format == Format::Kaldi && first.is_none() {
            reading.note(format!("the lattice {} is empty", quoted(&entry.key)));
        }
        self.graph.renumber();
        if self.format == Format::Kaldi && entry.key_line.is_some() {
            self.check_whole(entry)
        } else {
            Ok(())
        }
    }

    /// Kaldi ends each lattice with a blank line, and gives every state a line.
    fn check_whole(&self, entry: &Entry) -> Result<()> {
        if entry.text.lines().next_back().is_some_and(fields::is_blank) {
            return Ok(());
        }
        let mut has_line = vec![false; self.graph.states];
        self.graph.sources.iter().for_each(|state| has_line[state.index()] = true);
        let Some(missing) = has_line.iter().position(|&has| !has) else { return Ok(()) };
        let cause = format!(
            "the lattice {} is cut short: state {} has no line. If it is whole, end it with a blank line",
            quoted(&entry.key),
            self.graph.numbers[missing]
        );
        Err(Error::input(cause).at_line(entry.first_line + entry.text.lines().count() - 1))
    }
}

pub(super) fn read(entry: Entry, tables: &Tables, reading: &Reading) -> Result<Parsed> {
    let (format, options, is_lattice) =
        (entry.format, &reading.options, entry.format == Format::Kaldi);
    let factors = [options.lm_scale, options.acoustic_scale].map(|factor| factor.unwrap_or(1.0));
    if !factors.iter().all(|factor| factor.is_finite()) {
        return Err(Error::input("--lm-scale and --acoustic-scale must be finite"));
    }
    let scale = options.weights.filter(|_| !is_lattice).unwrap_or(usual_scale(format));
    let acceptor = !is_lattice && is_acceptor(&entry, reading);
    let mut graph = Graph::default();
    graph.first_line = entry.first_line;
    let mut parser = Parser { graph, format, acceptor, scale, factors, has_extra_labels: false };
    parser.run(&entry, reading)?;
    let clues = Clues { format, dialect: None, scale, tables };
    let mut interpreted = interpret(parser.graph, &clues, reading)?;
    let conventions = &mut interpreted.conventions;
    conventions.acceptor = acceptor;
    conventions.key = entry.key_line.map(|_| entry.key);
    conventions.factors = is_lattice.then_some(factors);
    if !options.discard_source {
        let lines =
            interpreted.edges.iter().map(|&edge| interpreted.lines[edge as usize]).collect();
        let machine = interpreted.machine.clone();
        conventions.source = Some(Arc::new(Source { text: entry.text, machine, lines }));
    }
    Ok(Parsed { format: Some(format), encoding: entry.encoding, ..interpreted.into_parsed() })
}
