//! Writing ARPA over its source text, so that only the lines that changed differ.

use super::model::{Model, Values};
use super::number::{field, weight};
use super::outline::{Outline, Role};
use super::source::Source;
use crate::base::Result;
use crate::format::fields::{self, span};
use crate::format::writing::Writing;
use crate::machine::ngram::is_inert;
use crate::machine::{Label, Machine, StateId};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Writes `model` as a changed copy of `source`. False, with nothing written, where the source lacks a section for it.
pub(super) fn write<'a>(
    model: Model,
    source: &'a Source,
    writing: &Writing,
    out: &mut dyn Write,
) -> Result<bool> {
    let order = model.histories.order;
    let (Some(new), Some(old)) = (Index::new(model.machine), Index::new(&source.machine)) else {
        return Ok(false);
    };
    if old.model.histories.order != order {
        return Ok(false);
    }
    let mut outline = Outline::default();
    let mut old_parts = Vec::new();
    for block in &source.blocks {
        outline.divide(block, |role, text, _| old_parts.push(Part { role, text }))?;
    }
    let done = AtomicUsize::new(0);
    let revise = |part: &Part<'a>| {
        writing.control.report(
            "writing",
            done.fetch_add(1, Ordering::Relaxed) as f64 / old_parts.len() as f64,
        )?;
        let text = part.text;
        match part.role {
            Role::Ngrams(order) => revise(text, order, &new, &old),
            _ => Ok(Revised { text: text.into(), ..Revised::default() }),
        }
    };
    let mut parts: Vec<Revised> = old_parts.par_iter().map(revise).collect::<Result<_>>()?;
    let ending =
        if parts.first().is_some_and(|part| part.text.ends_with("\r\n")) { "\r\n" } else { "\n" };
    for (order, added) in
        (1..).zip(additions(&parts, &new, &old, ending)).filter(|(_, added)| !added.is_empty())
    {
        let holds_order = |&i: &usize| match old_parts[i].role {
            Role::Ngrams(own) => own == order && parts[i].lines > 0,
            role => role == Role::Heading(order),
        };
        let Some(last) = (0..parts.len()).rfind(holds_order) else { return Ok(false) };
        let part = &mut parts[last];
        let content = part.text.trim_ascii_end().len();
        let at = part.text[content..].find('\n').map_or(part.text.len(), |at| content + at + 1);
        part.text.to_mut().insert_str(at, &added);
        part.lines += fields::count_lines(added);
    }
    let mut counts = vec![0; order + 1];
    for (part, revised) in old_parts.iter().zip(&parts) {
        if let Role::Ngrams(order) | Role::Heading(order) = part.role {
            counts[order] += revised.lines;
        }
    }
    for (part, Revised { text, .. }) in old_parts.iter().zip(parts) {
        let text = if let Role::Count(order) = part.role {
            with_count(&text, counts[order]).into()
        } else {
            text
        };
        out.write_all(text.as_bytes())?;
    }
    Ok(true)
}

struct Part<'a> {
    role: Role,
    text: &'a str,
}

fn with_count(line: &str, count: usize) -> String {
    let declared = line.rsplit('=').next().unwrap_or(line).trim();
    let patch = (declared.parse() != Ok(count)).then(|| (span(line, declared), count.to_string()));
    fields::patched(line, Vec::from_iter(patch))
}

/// Finds a model's n-grams by their words.
struct Index<'a> {
    model: Model<'a>,
    inert: HashMap<&'a [Label], usize>,
}

/// An n-gram's place in a model: an edge, or a position among the inert ones.
#[derive(Clone, Copy)]
enum Found {
    Edge(u32),
    Inert(u32),
}

impl<'a> Index<'a> {
    fn new(machine: &'a Machine) -> Option<Self> {
        let histories = machine.histories()?;
        let inert =
            histories.inert.iter().enumerate().map(|(i, inert)| (&inert.words[..], i)).collect();
        Some(Self { model: Model { machine, histories }, inert })
    }

    fn find(&self, names: &[&str], words: &mut Vec<Label>) -> Option<(Found, Values)> {
        let Model { machine, histories } = self.model;
        words.clear();
        for name in names {
            words.push(machine.word(name.as_bytes())?);
        }
        if is_inert(words) {
            let &i = self.inert.get(&words[..])?;
            return Some((Found::Inert(i as u32), self.model.inert_values(&histories.inert[i])));
        }
        let (&last, history) = words.split_last()?;
        let source = machine.history_state(history)?;
        let edge = machine.edges_on(source, last).next()?;
        Some((Found::Edge(edge as u32), self.model.edge_values(source, edge)))
    }

    fn has(&self, words: &[Label], other: &Machine) -> bool {
        let names: Vec<&str> = words.iter().map(|&word| other.symbols().name(word)).collect();
        self.find(&names, &mut Vec::new()).is_some()
    }
}

/// A part of the source as it is to be written.
#[derive(Default)]
struct Revised<'a> {
    text: Cow<'a, str>,
    lines: usize,
    listed: Vec<Found>,
}

fn revise<'a>(text: &'a str, order: usize, new: &Index, old: &Index) -> Result<Revised<'a>> {
    let (mut patches, mut listed, mut columns, mut words) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for line in fields::lines(text) {
        columns.clear();
        columns.extend(fields::words(line.trim_ascii_start()));
        let Some(names) = columns.get(1..=order).filter(|_| !columns[0].starts_with('#')) else {
            continue;
        };
        let Some((found, values)) = new.find(names, &mut words) else {
            patches.push((span(text, line), String::new()));
            continue;
        };
        listed.push(found);
        let written = columns.get(order + 1).copied();
        let probability = (values.probability != weight(columns[0])?).then_some(values.probability);
        let written_backoff = written.map_or(Ok(1.0), weight)?;
        let backoff = values.backoff.filter(|&backoff| backoff != written_backoff);
        // The earlier listings of a repeated n-gram differ from the model though nothing was edited.
        if probability.or(backoff).is_none()
            || old.find(names, &mut words).is_some_and(|(_, was)| was == values)
        {
            continue;
        }
        let spell = |weight: f64| {
            field(weight).replace('.', if columns[0].contains(',') { "," } else { "." })
        };
        patches.extend(probability.map(|probability| (span(text, columns[0]), spell(probability))));
        let end = span(text, columns[order]).end;
        patches.extend(backoff.map(|backoff| match written {
            Some(written) => (span(text, written), spell(backoff)),
            None => (
                end..end,
                format!("{}{}", if line.contains('\t') { '\t' } else { ' ' }, spell(backoff)),
            ),
        }));
    }
    let text = if patches.is_empty() { text.into() } else { fields::patched(text, patches).into() };
    Ok(Revised { text, lines: listed.len(), listed })
}

/// By order, the lines of the n-grams that the source does not list.
fn additions(parts: &[Revised], new: &Index, old: &Index, ending: &str) -> Vec<String> {
    let model @ Model { machine, histories } = new.model;
    let (mut listed, mut inert_listed) = (vec![false; machine.edge_count()], HashSet::default());
    for &found in parts.iter().flat_map(|part| &part.listed) {
        match found {
            Found::Edge(edge) => listed[edge as usize] = true,
            Found::Inert(i) => _ = inert_listed.insert(&histories.inert[i as usize].words),
        }
    }
    let mut added = vec![String::new(); histories.order];
    for inert in histories.inert.iter().filter(|inert| !inert_listed.contains(&inert.words)) {
        let values = model.inert_values(inert);
        if values != (Values { probability: 0.0, backoff: Some(1.0) })
            || !old.has(&inert.words, machine)
        {
            model.line(&inert.words, values, ending, &mut added[inert.words.len() - 1]);
        }
    }
    for edge in (0..listed.len()).filter(|&edge| !listed[edge]) {
        let source = machine.source(edge);
        let words = model.words(source, edge);
        if !(is_implied(model, source, edge) && old.has(&words, machine)) {
            model.line(
                &words,
                model.edge_values(source, edge),
                ending,
                &mut added[words.len() - 1],
            );
        }
    }
    added
}

/// Whether a reader would put this edge back as it is, as the missing prefix of a longer n-gram.
fn is_implied(model: Model, source: StateId, edge: usize) -> bool {
    let (machine, values) = (model.machine, model.edge_values(source, edge));
    let (mut state, mut paid, mut backed_off) = (source, 1.0, 0.0);
    while let Some((fallback, param)) = machine.failure(state) {
        (state, paid) = (fallback, paid * machine.weight(param).to_f64());
        if let Some(lower) = machine.edges_on(state, machine.inputs()[edge]).next() {
            backed_off = paid * machine.weights().get(lower).to_f64();
            break;
        }
    }
    let is_prefix =
        machine.opened_by(source, edge).is_some_and(|state| !machine.edges(state).is_empty());
    is_prefix && values == Values { probability: backed_off, backoff: Some(1.0) }
}
