//! Writing ARPA over its source text, so that only the lines that changed differ.

use super::insert::{Ranks, insert};
use super::model::{Model, Values};
use super::number::{push_field, weight};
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

/// A run of whole lines of the source, as it is to be written.
struct Part<'a> {
    role: Role,
    text: Cow<'a, str>,
    /// The n-grams that it lists.
    listed: Vec<Found>,
}

/// Writes `model` as a changed copy of `source`. False, with nothing written, where the source
/// lacks a section for it.
pub(super) fn write(
    model: Model,
    source: &Source,
    writing: &Writing,
    out: &mut dyn Write,
) -> Result<bool> {
    let top_order = model.histories.order;
    let Some(old) = Model::of(&source.machine).filter(|old| old.histories.order == top_order)
    else {
        return Ok(false);
    };
    let new = Index::new(model);
    let old = Index::new(old);
    let mut outline = Outline::default();
    let mut runs = Vec::new();
    for block in &source.blocks {
        outline.divide(block, |role, text, _| runs.push((role, text)))?;
    }
    let done = AtomicUsize::new(0);
    let parts = runs.par_iter().map(|&(role, text)| {
        let progress = done.fetch_add(1, Ordering::Relaxed) as f64 / runs.len() as f64;
        writing.control.report("writing", progress)?;
        match role {
            Role::Ngrams(order) => revise(text, order, &new, &old),
            _ => Ok(Part { role, text: text.into(), listed: Vec::new() }),
        }
    });
    let mut parts: Vec<Part> = parts.collect::<Result<_>>()?;

    let is_dos = parts.first().is_some_and(|part| part.text.ends_with("\r\n"));
    let additions = additions(&parts, &new, &old, if is_dos { "\r\n" } else { "\n" });
    let mut counts: Vec<usize> = additions.iter().map(Vec::len).collect();
    for part in &parts {
        if let Role::Ngrams(order) = part.role {
            counts[order - 1] += part.listed.len();
        }
    }
    for (order, lines) in (1..).zip(&additions).filter(|(_, lines)| !lines.is_empty()) {
        writing.control.check()?;
        let ranks = (order > 1).then(|| Ranks::of(section(&mut parts, 1).get(1..).unwrap_or(&[])));
        let mut texts = section(&mut parts, order);
        if texts.is_empty() {
            return Ok(false);
        }
        insert(&mut texts, order, lines, ranks.as_ref());
    }
    for Part { role, text, .. } in parts {
        match role {
            Role::Count(order) => out.write_all(with_count(&text, counts[order - 1]).as_bytes())?,
            _ => out.write_all(text.as_bytes())?,
        }
    }
    Ok(true)
}

/// The first heading of an order, and then the texts of its n-grams.
fn section<'p, 'a>(parts: &'p mut [Part<'a>], order: usize) -> Vec<&'p mut Cow<'a, str>> {
    let mut parts = parts.iter_mut().skip_while(|part| part.role != Role::Heading(order));
    let heading = parts.next();
    let ngrams = parts.filter(|part| part.role == Role::Ngrams(order));
    heading.into_iter().chain(ngrams).map(|part| &mut part.text).collect()
}

/// A line `ngram N=COUNT` with this count.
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
    fn new(model: Model<'a>) -> Self {
        let inert = model.histories.inert.iter().map(|inert| &inert.words[..]).zip(0..).collect();
        Self { model, inert }
    }

    /// `words` is room for the labels of `names`.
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
        let edge = machine.edge_on(source, last)?;
        Some((Found::Edge(edge as u32), self.model.edge_values(source, edge)))
    }

    /// Whether it lists the n-gram that has these labels in `other`.
    fn has(&self, words: &[Label], other: &Machine) -> bool {
        let names: Vec<&str> = words.iter().map(|&word| other.symbols().name(word)).collect();
        self.find(&names, &mut Vec::new()).is_some()
    }
}

/// Lines of n-grams with their new numbers, and without those that are gone.
fn revise<'a>(text: &'a str, order: usize, new: &Index, old: &Index) -> Result<Part<'a>> {
    let mut patches = Vec::new();
    let mut listed = Vec::new();
    let mut columns = Vec::new();
    let mut words = Vec::new();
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
        let backoff_field = columns.get(order + 1).copied();
        let written_backoff = backoff_field.map_or(Ok(1.0), weight)?;
        let new_backoff = values.backoff.filter(|&backoff| backoff != written_backoff);
        let is_new_probability = values.probability != weight(columns[0])?;
        // The earlier listings of a repeated n-gram differ from the model though none was edited.
        if !is_new_probability && new_backoff.is_none()
            || old.find(names, &mut words).is_some_and(|(_, was)| was == values)
        {
            continue;
        }
        let spell = |weight: f64| {
            let mut field = String::new();
            push_field(weight, &mut field);
            if columns[0].contains(',') { field.replace('.', ",") } else { field }
        };
        if is_new_probability {
            patches.push((span(text, columns[0]), spell(values.probability)));
        }
        match (new_backoff, backoff_field) {
            (Some(backoff), Some(field)) => patches.push((span(text, field), spell(backoff))),
            (Some(backoff), None) => {
                let end = span(text, columns[order]).end;
                let divider = if line.contains('\t') { '\t' } else { ' ' };
                patches.push((end..end, format!("{divider}{}", spell(backoff))));
            }
            (None, _) => {}
        }
    }
    let text = if patches.is_empty() { text.into() } else { fields::patched(text, patches).into() };
    Ok(Part { role: Role::Ngrams(order), text, listed })
}

/// By order less one, the lines of the n-grams that the source does not list. Those that the
/// reader supplied, and would supply again, are left out.
fn additions(parts: &[Part], new: &Index, old: &Index, ending: &str) -> Vec<Vec<String>> {
    let model @ Model { machine, histories } = new.model;
    let mut is_listed = vec![false; machine.edge_count()];
    let mut listed_inert = HashSet::default();
    for &found in parts.iter().flat_map(|part| &part.listed) {
        match found {
            Found::Edge(edge) => is_listed[edge as usize] = true,
            Found::Inert(i) => _ = listed_inert.insert(&histories.inert[i as usize].words),
        }
    }
    let mut lines = vec![Vec::new(); histories.order];
    let mut add = |words: &[Label], values| {
        let mut line = String::new();
        model.line(words, values, &mut line);
        lines[words.len() - 1].push(line + ending);
    };
    for inert in histories.inert.iter().filter(|inert| !listed_inert.contains(&inert.words)) {
        let values = model.inert_values(inert);
        let is_supplied = values == Values { probability: 0.0, backoff: Some(1.0) };
        if !(is_supplied && old.has(&inert.words, machine)) {
            add(&inert.words, values);
        }
    }
    for edge in (0..is_listed.len()).filter(|&edge| !is_listed[edge]) {
        let source = machine.source(edge);
        let words = model.words(source, edge);
        if !(is_implied(model, source, edge) && old.has(&words, machine)) {
            add(&words, model.edge_values(source, edge));
        }
    }
    lines
}

/// Whether a reader would put this edge back as it is, as the missing prefix of a longer n-gram.
fn is_implied(model: Model, source: StateId, edge: usize) -> bool {
    let machine = model.machine;
    let word = machine.inputs()[edge];
    // As the reader multiplies, so that equal means equal to the last bit.
    let lower = machine.failure_chain(source).skip(1).find_map(|(state, paid)| {
        Some(paid.to_f64() * machine.weights().get(machine.edge_on(state, word)?).to_f64())
    });
    let implied = Values { probability: lower.unwrap_or(0.0), backoff: Some(1.0) };
    let opened = machine.opened_by(source, edge);
    opened.is_some_and(|state| !machine.edges(state).is_empty())
        && model.edge_values(source, edge) == implied
}
