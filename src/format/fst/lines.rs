//! Parsing the texts that have a line for each arc: OpenFst, AT&T and k2.

use super::att;
use super::columns::{Splitter, Syntax, after_heading, arc_lines, list_items};
use super::conventions::usual_scale;
use super::graph::Graph;
use super::interpret::interpret;
use super::labels::Clues;
use super::offers::Tables;
use super::survey::{self, K2_FINAL, MOST_COLUMNS, STYLE_LINES, is_k2_label};
use crate::base::text::counted;
use crate::base::{Error, Note, Result, Setting, Wide};
use crate::format::dialect::Dialect;
use crate::format::fields::{self, natural, quoted};
use crate::format::kind::Format;
use crate::format::reading::{Parsed, Reading};
use crate::machine::{Label, NONE, Scale, StateId};

/// The lines parsed between two looks at the limits and at cancellation.
const LINES_PER_CHECK: usize = 1 << 16;

/// The machine in `text`, which begins on `first_line` of its file.
pub(super) fn read(
    text: String,
    first_line: usize,
    mut format: Format,
    tables: &Tables,
    reading: &Reading,
) -> Result<Parsed> {
    let options = &reading.options;
    let syntax = survey::syntax(&text, format, reading);
    if format == Format::K2 && is_openfst_style(&text, syntax) {
        reading.note("no arc has the label -1, so this is read in k2's OpenFst style, with costs");
        format = Format::Text;
    }
    let scale = options.weights.unwrap_or(usual_scale(format));
    let mut parser = Parser { syntax, scale, ..Parser::default() };
    parser.graph.first_line = first_line;
    parser.run(&text, format, reading)?;
    let has_lists = parser.has_lists;
    let graph = parser.graph;

    let dialect = match options.dialect {
        None if syntax.is_k2 => Some(Dialect::K2),
        None => att::recognise(&graph, &text, syntax, format, tables, reading),
        stated => stated,
    };
    match format {
        Format::Att => att::note_unreached_start(&graph, reading),
        Format::Text => note_lookalikes(&graph, &text, reading),
        _ => {}
    }
    let mut interpreted = interpret(graph, &Clues { format, dialect, scale, tables }, reading)?;
    let conventions = &mut interpreted.conventions;
    conventions.acceptor = syntax.labels == 1;
    conventions.heading = heading(&text).to_owned();
    if syntax.labels > 2 {
        reading.note("of the auxiliary labels on an arc, only the first is kept");
        conventions.loss = Some("of the auxiliary labels, only the first was written".to_owned());
    } else if has_lists {
        conventions.loss = Some("lists of labels were written as one label an arc".to_owned());
    }
    if !options.discard_source {
        interpreted.keep_source(Some((text, syntax)));
    }
    Ok(Parsed { format: Some(format), ..interpreted.into_parsed() })
}

/// Whether k2 text has final states as OpenFst has them, entered by ordinary arcs.
fn is_openfst_style(text: &str, syntax: Syntax) -> bool {
    let mut splitter = Splitter::new(syntax);
    let mut targets = foldhash::HashSet::default();
    let mut finals = Vec::new();
    // The arcs on -1 are mostly near the end.
    if text.lines().rev().any(|line| splitter.split(line).get(2) == Some(&K2_FINAL)) {
        return false;
    }
    for line in arc_lines(text, syntax) {
        match *splitter.split(line) {
            [_, _] => return true,
            [state] => finals.push(state),
            [_, target, ..] => _ = targets.insert(target),
            [] => {}
        }
    }
    finals.iter().any(|state| targets.contains(state))
}

/// What k2 printed before the first arc.
fn heading(text: &str) -> &str {
    let rests = fields::lines(text.trim_ascii_start()).map_while(after_heading);
    rests.last().map_or("", |rest| &text[..fields::span(text, rest).start])
}

/// Remarks on signs that OpenFst text is really of another format.
fn note_lookalikes(graph: &Graph, text: &str, reading: &Reading) {
    let has_zero = graph.numbers.first() == Some(&0);
    if graph.tokens.find(b"@0@").is_some() && has_zero && graph.start != Some(StateId(0)) {
        let note = Note::from("the first line's source is the start, as in OpenFst");
        reading.note(note.advise(Setting::Format.set_to(Format::Att, "starts in state 0")));
    }
    let has_comma = |weight: &&str| weight.contains(',') && fields::number(weight).is_ok();
    let mut last_fields = text.lines().take(STYLE_LINES).filter_map(|l| fields::words(l).last());
    if let Some(weight) = last_fields.find(has_comma) {
        let note = Note::from(format!("{} is read with a decimal comma", quoted(weight)));
        reading.note(note.advise(Setting::Format.set_to(Format::Kaldi, "reads two costs")));
    }
}

/// An arc that writes a list of labels, which becomes a chain of arcs once the states are known.
struct Chain {
    edge: usize,
    /// The tokens after the first.
    rest: Vec<Label>,
}

#[derive(Default)]
struct Parser {
    graph: Graph,
    syntax: Syntax,
    scale: Scale,
    has_lists: bool,
    chains: Vec<Chain>,
    /// The arcs with an empty field for a label.
    empty_labels: usize,
}

impl Parser {
    fn run(&mut self, text: &str, format: Format, reading: &Reading) -> Result<()> {
        let mut splitter = Splitter::new(self.syntax);
        for (i, line) in arc_lines(text, self.syntax).enumerate() {
            if i.is_multiple_of(LINES_PER_CHECK) {
                reading.control.check()?;
                self.graph.check_size()?;
            }
            let columns = splitter.split(line);
            if !columns.is_empty() {
                self.line(columns).map_err(|error| error.at_line(self.graph.first_line + i))?;
                self.graph.lines.push(i as u32);
            }
        }
        let first = self.graph.sources.first().copied();
        self.graph.start = if format == Format::Text { first } else { first.and(Some(StateId(0))) };
        self.graph.renumber();
        self.lay_chains()?;
        if self.empty_labels > 0 {
            let arcs = counted(self.empty_labels, "arc");
            reading.note(format!("an empty field is read as ε, on {arcs}"));
        }
        Ok(())
    }

    #[inline]
    fn line(&mut self, columns: &[&str]) -> Result<()> {
        let source = self.state(columns[0])?;
        let at = self.syntax.weight_column(columns.len());
        if columns.len() != at && columns.len() != at + 1 {
            return Err(self.misshapen(columns.len()));
        }
        let weight = match columns.get(at) {
            Some(field) => fields::weight(field, self.scale)?,
            None => Wide::ONE,
        };
        if columns.len() <= 2 {
            self.graph.push_final(source, weight);
            return Ok(());
        }
        let target = self.state(columns[1])?;
        let labels = &columns[2..at];
        let tokens = match *labels {
            _ if self.syntax.is_k2 => self.k2_tokens(labels)?,
            [input, output] if input != output => [self.graph.word(input), self.graph.word(output)],
            _ => [self.graph.word(labels[0]); 2],
        };
        self.empty_labels += usize::from(self.syntax.has_empty_fields && labels.contains(&""));
        self.graph.push(source, tokens, target, weight);
        Ok(())
    }

    #[inline]
    fn state(&mut self, field: &str) -> Result<StateId> {
        match natural(field) {
            Some(number) => Ok(self.graph.state(number)),
            None => Err(Error::input(format!("{} is not the number of a state", quoted(field)))),
        }
    }

    #[cold]
    fn misshapen(&self, count: usize) -> Error {
        Error::input(match count {
            _ if self.syntax.is_k2 => format!(
                "an arc here has two states, {} and perhaps a score, and this line has {count} \
                 columns",
                counted(self.syntax.labels, "label")
            ),
            3 => "3 columns make an acceptor, but the other arcs are a transducer's".to_owned(),
            MOST_COLUMNS => {
                "5 columns make a transducer, but an earlier line of 3 made an acceptor".to_owned()
            }
            _ => format!("a line has at most {MOST_COLUMNS} columns, and this one has {count}"),
        })
    }

    /// The input and output of the arc about to be pushed. The label -1 reads nothing.
    fn k2_tokens(&mut self, labels: &[&str]) -> Result<[Label; 2]> {
        if let Some(bad) = labels.iter().find(|label| label.contains('[') && !is_k2_label(label)) {
            return Err(Error::input(format!("{} is not a list of ids", quoted(bad))));
        }
        let mut token = |field: &str| self.graph.word(if field == K2_FINAL { "0" } else { field });
        let input = token(labels[0]);
        let Some(&output) = labels.get(1) else { return Ok([input; 2]) };
        let Some(items) = list_items(output) else { return Ok([input, token(output)]) };
        let mut items = items.filter(|&item| item != K2_FINAL);
        let first = token(items.next().unwrap_or("0"));
        let rest: Vec<Label> = items.map(token).collect();
        self.has_lists = true;
        if !rest.is_empty() {
            self.chains.push(Chain { edge: self.graph.sources.len(), rest });
        }
        Ok([input, first])
    }

    /// Gives each further label of a list a new state, and an arc that reads ε.
    fn lay_chains(&mut self) -> Result<()> {
        let graph = &mut self.graph;
        for Chain { mut edge, rest } in std::mem::take(&mut self.chains) {
            let epsilon = graph.word("0");
            for output in rest {
                let number = graph.numbers.last().map_or(Some(0), |last| last.checked_add(1));
                graph.numbers.push(number.ok_or_else(|| Error::input("no state number is free"))?);
                let state = StateId::new(graph.states);
                graph.states += 1;
                let target = std::mem::replace(&mut graph.targets[edge], state);
                edge = graph.sources.len();
                graph.push(state, [epsilon, output], target, Wide::ONE);
                graph.lines.push(NONE);
            }
            graph.check_size()?;
        }
        Ok(())
    }
}
