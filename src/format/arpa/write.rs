//! Writing ARPA from the machine alone.

use super::model::Model;
use super::number::LOG_ZERO;
use super::patch;
use super::source::Source;
use crate::base::text::counted;
use crate::base::{Error, Result, Wide};
use crate::format::writing::{Writing, Written};
use crate::machine::{Machine, ParamId, PhiFinal};
use rayon::prelude::*;
use std::io::Write;

pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    let machine = &without_start_weight(writing)?;
    let histories =
        machine.histories().ok_or_else(|| Error::input("this is not an n-gram model"))?;
    check_range(machine, writing)?;
    if machine.phi_final() == PhiFinal::Own {
        writing.note("in ARPA `</s>` backs off like any word: read the file with --phi-final own to get this Z");
    }
    let model = Model { machine, histories };
    if let Some(source) = writing.layout::<Source>()
        && patch::write(model, source, writing, out)?
    {
        return Ok(writing.as_before());
    }
    write_whole(model, writing, out)?;
    Ok(Written::default())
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
