//! The toolkit that is to read a file, and the machine as that toolkit needs it.

use super::conventions::Conventions;
use super::flat::{file_phi_final, finals_fit, plain_start};
use crate::base::text::{counted, grouped};
use crate::base::{Control, Error, Note, Result, Setting, Wide};
use crate::format::dialect::Dialect;
use crate::format::kind::Format;
use crate::format::writing::Writing;
use crate::machine::ngram::{self, ROOT};
use crate::machine::{Builder, Label, Machine};
use std::collections::BTreeSet;

/// Failure arcs are expanded unasked only into so many arcs, which make a text of some 300 MB.
const UNASKED_EXPANSION: u64 = 10_000_000;

/// The logarithm to base 10 of a weight that ARPA takes for zero, even after rounding.
const NEGLIGIBLE: f64 = -100.0;

/// The dialect to write in: the one asked for, or else the origin's where it can be kept.
pub(super) fn choose(writing: &Writing) -> Result<Dialect> {
    let Writing { machine, format, .. } = *writing;
    if let Some(asked) = writing.options.dialect {
        return check_asked(asked, writing).map(|()| asked);
    }
    let suits = |dialect: &Dialect| match format {
        Format::K2 => *dialect == Dialect::K2,
        _ => writing.in_place || dialect.is_att() == (format == Format::Att),
    };
    let usual = match format {
        Format::Att => Dialect::Hfst,
        Format::K2 => Dialect::K2,
        _ => Dialect::OpenFst,
    };
    let dialect = writing.origin.and_then(|origin| origin.dialect()).filter(suits).unwrap_or(usual);
    if machine.failure_count() == 0 {
        return Ok(dialect);
    } else if dialect.is_att() && expanded_size(machine) > UNASKED_EXPANSION {
        let note =
            Note::from(format!("{dialect} has no failure arcs, and these are too many to expand"));
        writing.note(note.advise(Setting::ToDialect.set_to(dialect, "expands them all the same")));
        return Ok(Dialect::OpenFst);
    }
    // A copy backs off on ε only if it is an n-gram model, as nothing else would be recognised.
    let is_kept = || writing.in_place || machine.is_ngram() || machine.is_backoff_automaton();
    let is_lost =
        dialect == Dialect::OpenGrm && (epsilon_objection(writing).is_some() || !is_kept());
    Ok(if is_lost { Dialect::OpenFst } else { dialect })
}

fn check_asked(dialect: Dialect, writing: &Writing) -> Result<()> {
    let Writing { machine, format, control, .. } = *writing;
    if format == Format::Fst && dialect.is_att() || format == Format::K2 && dialect != Dialect::K2 {
        let advice = Setting::To.set_to(dialect.rules().format, "writes one that it does");
        return Err(
            Error::input(format!("{dialect} does not read the {format} format")).advise(advice)
        );
    } else if machine.failure_count() == 0 {
        return Ok(());
    }
    let limit = control.limits().arcs;
    if dialect.is_att() && expanded_size(machine) > limit {
        return Err(Error::limit(format!(
            "{dialect} has no failure arcs, and expanding them may take over {} arcs (limits.arcs)",
            grouped(limit)
        )));
    }
    match epsilon_objection(writing).filter(|_| dialect == Dialect::OpenGrm) {
        Some(why) => Err(Error::input(format!("OpenGrm backs off on ε, but this machine {why}"))),
        None => Ok(()),
    }
}

/// Why failure arcs cannot be written as ε:ε, if they cannot.
pub(super) fn epsilon_objection(writing: &Writing) -> Option<&'static str> {
    let machine = writing.machine;
    let mut output_of = vec![None; machine.symbols().len() + 1];
    for arc in machine.states().flat_map(|state| machine.arcs(state)) {
        if arc.input == Label::EPSILON {
            return Some("has ε arcs too");
        } else if *output_of[arc.input.index()].get_or_insert(arc.output) != arc.output {
            return Some("matches on inputs, where OpenGrm matches on pairs");
        }
    }
    // An n-gram model's zeros are raised, and so shadow like any other weight.
    let has_plain_finals = machine.is_ngram() && machine.phi_final() == file_phi_final(writing)
        || finals_fit(machine, file_phi_final(writing));
    if plain_start(machine).is_none() || !has_plain_finals {
        return Some("needs ε arcs for its start or final weights");
    }
    None
}

/// At least the arcs that the machine has once its failure arcs are expanded.
fn expanded_size(machine: &Machine) -> u64 {
    let mut on_chain = vec![0u64; machine.state_count()];
    for state in machine.fallbacks_first() {
        let inherited = machine.fallback(state).map_or(0, |fallback| on_chain[fallback.index()]);
        on_chain[state.index()] = inherited + machine.edges(state).len() as u64;
    }
    on_chain.into_iter().sum()
}

/// The machine in the form that the dialect's tools need. It gives each string the same weight.
pub(super) fn adapt(dialect: Dialect, writing: &Writing) -> Result<Machine> {
    let Writing { machine, control, .. } = *writing;
    if dialect.is_att() && machine.failure_count() > 0 {
        writing.note(format!("{dialect} has no failure arcs, so they were expanded"));
        return expanded(machine, control);
    } else if !machine.is_ngram() || !dialect.rules().wants_standard_arcs {
        return Ok(machine.clone());
    }
    let model = if dialect == Dialect::OpenGrm { with_suffixes(writing)? } else { machine.clone() };
    // These toolkits take an infinite cost for no arc at all. A finite one has to stay negligible
    // after backing off, and some models have backoff weights of 1e99.
    let floor = Wide::from_log10(NEGLIGIBLE - largest_gain(&model));
    model.map_weights(|_, weight| if weight.is_zero() { floor } else { weight })
}

/// The most that backing off multiplies a weight by, as a logarithm to base 10.
fn largest_gain(model: &Machine) -> f64 {
    let mut gains = vec![0.0; model.state_count()];
    for state in model.fallbacks_first() {
        if let Some(fallback) = model.fallback(state) {
            let own = model.failure_weight(state).log10().max(0.0);
            gains[state.index()] = own + gains[fallback.index()];
        }
    }
    gains.into_iter().fold(0.0, f64::max)
}

fn expanded(machine: &Machine, control: &Control) -> Result<Machine> {
    let mut builder = Builder::like(machine);
    for state in machine.states() {
        control.report("expanding", state.index() as f64 / machine.state_count() as f64)?;
        machine.for_each_move(state, |arc| {
            builder.transducer_arc(state, arc.input, arc.output, arc.target, arc.weight);
        });
    }
    for (start, param) in machine.starts() {
        builder.start(start, machine.weight(param));
    }
    builder.build()
}

/// The n-gram model with every suffix of an n-gram listed, as OpenGrm requires. Pruning may have
/// dropped some, and each comes back at its backed-off probability.
fn with_suffixes(writing: &Writing) -> Result<Machine> {
    let Writing { machine, control, .. } = *writing;
    let Some(histories) = machine.histories() else { return Ok(machine.clone()) };
    let mut missing = BTreeSet::new();
    for state in machine.states().filter(|&state| state != ROOT) {
        control.check()?;
        let depth = histories.depth(state);
        let suffix = machine.fallback(state).filter(|&to| histories.depth(to) + 1 == depth);
        for &word in &machine.inputs()[machine.edges(state)] {
            if suffix.is_some_and(|suffix| machine.edge_on(suffix, word).is_some()) {
                continue;
            }
            let mut words = histories.words(state);
            words.push(word);
            let suffixes = (1..words.len()).map(|from| &words[from..]);
            let absent = suffixes.filter(|words| machine.ngram_param(words).is_none());
            missing.extend(absent.map(<[Label]>::to_vec));
        }
    }
    if missing.is_empty() {
        return Ok(machine.clone());
    }
    let added = counted(missing.len(), "n-gram");
    writing
        .note(format!("added {added} that OpenGrm needs as suffixes, which changes no sentence"));
    let mut lists = machine.ngram_lists(|_| true);
    for words in missing {
        lists[words.len() - 1].push(&words, f64::NAN, 1.0);
    }
    let mut closed = ngram::build(machine.symbols().clone(), lists, control)?;
    closed.set_phi_final(machine.phi_final());
    Ok(closed)
}

/// The origin's conventions, if the file is to be in their dialect.
pub(super) fn kept<'a>(writing: &Writing<'a>, dialect: Dialect) -> Option<&'a Conventions> {
    writing.layout::<Conventions>().filter(|old| old.dialect == dialect)
}
