//! Writing ARPA from the machine alone.

use super::{LOG_ZERO, patch};
use crate::base::text::counted;
use crate::base::{Error, Result, Wide};
use crate::format::origin::Layout;
use crate::format::writing::Writing;
use crate::machine::ngram::{Histories, Inert, ROOT};
use crate::machine::{Label, Machine, ParamId, PhiFinal, Scale, StateId};
use rayon::prelude::*;
use std::io::Write;

pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Layout> {
    let machine = &without_start_weight(writing)?;
    let histories =
        machine.histories().ok_or_else(|| Error::input("this is not an n-gram model"))?;
    check_range(machine, writing)?;
    if machine.phi_final() == PhiFinal::Own {
        writing.note("in ARPA `</s>` backs off like any word: read the file with --phi-final own to get this Z");
    }
    let model = Model { machine, histories };
    if let Some(Layout::Arpa(source)) = writing.layout()
        && patch::write(model, source, writing, out)?
    {
        return Ok(Layout::Arpa(source.clone()));
    }
    write_whole(model, writing, out)?;
    Ok(Layout::Unknown)
}

/// ARPA has no start weight. No path comes back to `<s>`, so the weights that leave it can carry one.
fn without_start_weight(writing: &Writing) -> Result<Machine> {
    let machine = writing.machine;
    let start = machine.starts().map(|(state, param)| (state, machine.weight(param))).next();
    let Some((begin, factor)) = start.filter(|&(_, weight)| weight != Wide::ONE) else {
        return Ok(machine.clone());
    };
    let Some((_, backoff)) = machine.failure(begin) else {
        return Err(Error::input(
            "ARPA cannot hold this model's start weight: set it to 1, or write TOML",
        ));
    };
    writing.note("ARPA has no start weight, so it was multiplied into the n-grams and the backoff weight of <s>");
    let leaves = |param: ParamId| param == backoff || machine.edges(begin).contains(&param.index());
    machine.map_weights(|param, weight| if leaves(param) { weight * factor } else { weight })
}

fn check_range(machine: &Machine, writing: &Writing) -> Result<()> {
    let (least, most) = (Wide::from_log10(LOG_ZERO), Wide::from(1e308));
    if let Some(param) = machine.params().find(|&param| machine.weight(param) >= most) {
        return Err(Error::input(format!(
            "`{}` is too large for ARPA: write TOML",
            machine.param_name(param)
        )));
    }
    let lost = machine
        .params()
        .map(|param| machine.weight(param))
        .filter(|&w| !w.is_zero() && w <= least)
        .count();
    if lost > 0 {
        writing.note(format!(
            "{} of 1e-99 or less became zero, as ARPA defines",
            counted(lost, "weight")
        ));
    }
    Ok(())
}

/// The field that stands for a weight.
pub(super) fn field(weight: f64) -> String {
    if weight == 0.0 {
        LOG_ZERO.to_string()
    } else {
        Scale::Log10.number(weight.into()).to_string()
    }
}

/// The numbers on an n-gram's line. A backoff weight that counts for nothing is none.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Values {
    pub probability: f64,
    pub backoff: Option<f64>,
}

/// An n-gram model, seen as its lines.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub machine: &'a Machine,
    pub histories: &'a Histories,
}

impl Model<'_> {
    fn backoff(self, state: StateId) -> Option<f64> {
        self.machine.failure(state).map(|(_, param)| self.machine.weight(param).to_f64())
    }

    pub fn edge_values(self, source: StateId, edge: usize) -> Values {
        let backoff = self.machine.opened_by(source, edge).and_then(|state| self.backoff(state));
        Values { probability: self.machine.weights().get(edge).to_f64(), backoff }
    }

    pub fn inert_values(self, inert: &Inert) -> Values {
        let own = (inert.words == [Label::BEGIN] && self.histories.begin != ROOT)
            .then_some(self.histories.begin);
        Values {
            probability: inert.probability,
            backoff: own.map_or(Some(inert.backoff), |state| self.backoff(state)),
        }
    }

    /// Adds the line of an n-gram to `out`, with tabs where KenLM needs them.
    pub fn line(self, words: &[Label], values: Values, ending: &str, out: &mut String) {
        out.extend([&field(values.probability), "\t", &self.machine.spell(words)]);
        if let Some(backoff) =
            values.backoff.filter(|&backoff| backoff != 1.0 && words.len() < self.histories.order)
        {
            out.extend(["\t", &field(backoff)]);
        }
        out.push_str(ending);
    }

    /// The words of an edge's n-gram.
    pub fn words(self, source: StateId, edge: usize) -> Vec<Label> {
        let mut words = self.histories.words(source);
        words.push(self.machine.inputs()[edge]);
        words
    }
}

fn write_whole(model: Model, writing: &Writing, out: &mut dyn Write) -> Result<()> {
    let Model { machine, histories } = model;
    let edges: Vec<usize> = (0..=histories.order).map(|depth| first_edge(model, depth)).collect();
    let inert =
        |order: usize| histories.inert.iter().filter(move |inert| inert.words.len() == order);
    writeln!(out, "\\data\\")?;
    for order in 1..=histories.order {
        writeln!(out, "ngram {order}={}", edges[order] - edges[order - 1] + inert(order).count())?;
    }
    for order in 1..=histories.order {
        let mut head = format!("\n\\{order}-grams:\n");
        inert(order)
            .for_each(|inert| model.line(&inert.words, model.inert_values(inert), "\n", &mut head));
        out.write_all(head.as_bytes())?;
        for from in (edges[order - 1]..edges[order]).step_by(1 << 16) {
            writing.control.report("writing", from as f64 / machine.edge_count() as f64)?;
            let add = |mut text: String, edge: usize| {
                let source = machine.source(edge);
                model.line(
                    &model.words(source, edge),
                    model.edge_values(source, edge),
                    "\n",
                    &mut text,
                );
                text
            };
            let batch = (from..edges[order].min(from + (1 << 16))).into_par_iter();
            batch
                .fold(String::new, add)
                .collect::<Vec<_>>()
                .iter()
                .try_for_each(|text| out.write_all(text.as_bytes()))?;
        }
    }
    Ok(writeln!(out, "\n\\end\\")?)
}

/// The first edge out of a history of `depth` words or more. States are numbered by depth.
fn first_edge(Model { machine, histories }: Model, depth: usize) -> usize {
    let first = machine.states().find(|&state| histories.depth(state) >= depth);
    first.map_or(machine.edge_count(), |state| machine.edges(state).start)
}
