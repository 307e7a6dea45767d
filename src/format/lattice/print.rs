//! The bytes of a lattice in each format. For Kaldi's, every label in use has an id.

use super::binary::{ARC_KINDS, OPENING};
use super::slf::NULL;
use super::source::{Precision, Source};
use crate::base::{Error, Result};
use crate::format::encoding::restore_strays;
use crate::format::fields;
use crate::machine::{Lattice, LatticeArc, LatticeForm, LatticeScales, LatticeWeight};
use std::fmt::Write as _;
use std::io::Write;

/// What one state has, without the zeros: Kaldi's readers reject an arc of weight zero.
#[derive(Clone, Default)]
struct State<'a> {
    arcs: Vec<&'a LatticeArc>,
    final_weight: Option<&'a LatticeWeight>,
}

fn states(lattice: &Lattice) -> Vec<State<'_>> {
    let mut states = vec![State::default(); lattice.state_count];
    for arc in lattice.arcs.iter().filter(|arc| !arc.weight.is_zero()) {
        states[arc.source].arcs.push(arc);
    }
    for last in lattice.finals.iter().filter(|last| !last.weight.is_zero()) {
        states[last.state].final_weight = Some(&last.weight);
    }
    states
}

fn zero() -> LatticeWeight {
    LatticeWeight { graph: f64::INFINITY, acoustic: f64::INFINITY, ..LatticeWeight::default() }
}

fn id(lattice: &Lattice, label: usize) -> u32 {
    lattice.labels[label].id.unwrap_or_default()
}

/// A number in the fewest digits. One from a binary file has only those of single precision.
fn number(value: f64) -> String {
    let single = value as f32;
    match value {
        f64::INFINITY => "Infinity".to_owned(),
        0.0 => "0".to_owned(),
        _ if f64::from(single) == value => single.to_string(),
        _ => value.to_string(),
    }
}

fn weight_text(weight: &LatticeWeight, form: LatticeForm) -> String {
    let mut text = format!("{},{}", number(weight.graph), number(weight.acoustic));
    if form != LatticeForm::Transducer {
        text.push(',');
        for (i, id) in weight.alignment.iter().enumerate() {
            _ = write!(text, "{}{id}", if i > 0 { "_" } else { "" });
        }
    }
    text
}

/// An entry of a Kaldi text archive.
pub(super) fn kaldi_text(lattice: &Lattice, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{} ", lattice.key)?;
    let states = states(lattice);
    // The first line's state is the start, so a lattice without a start is empty.
    let Some(start) = lattice.start else { return Ok(writeln!(out)?) };
    for source in [start].into_iter().chain((0..states.len()).filter(|&state| state != start)) {
        let state = &states[source];
        for arc in &state.arcs {
            write!(out, "{source}\t{}\t", arc.target)?;
            if lattice.form == LatticeForm::Transducer {
                write!(out, "{}\t", id(lattice, arc.input))?;
            }
            let weight = weight_text(&arc.weight, lattice.form);
            writeln!(out, "{}\t{weight}", id(lattice, arc.word))?;
        }
        if let Some(weight) = state.final_weight {
            writeln!(out, "{source}\t{}", weight_text(weight, lattice.form))?;
        } else if source == start && state.arcs.is_empty() {
            // Kaldi does take a final weight of zero.
            writeln!(out, "{source}\t{}", weight_text(&zero(), lattice.form))?;
        }
    }
    Ok(writeln!(out)?)
}

/// An entry of a Kaldi binary archive, or a bare lattice if the key is empty.
pub(super) fn kaldi_binary(
    lattice: &Lattice,
    precision: Precision,
    out: &mut dyn Write,
) -> Result<()> {
    /// The version of vector files, and no flags.
    const VERSION_AND_FLAGS: [i32; 2] = [2, 0];
    /// Expanded and mutable. OpenFst works out the other properties when it needs them.
    const PROPERTIES: i64 = 3;

    let is_compact = lattice.form != LatticeForm::Transducer && precision != Precision::GraphOnly;
    let mut kinds = ARC_KINDS.iter();
    let kind = kinds.find(|kind| kind.is_compact == is_compact && kind.precision == precision);
    let arc_type = kind.map_or("", |kind| kind.name);
    let states = states(lattice);
    let mut bytes = restore_strays(&lattice.key);
    if !bytes.is_empty() {
        bytes.push(b' ');
    }
    bytes.extend(OPENING);
    bytes.extend((arc_type.len() as i32).to_le_bytes());
    bytes.extend(arc_type.as_bytes());
    bytes.extend(VERSION_AND_FLAGS.map(i32::to_le_bytes).as_flattened());
    let start = lattice.start.map_or(-1, |start| start as i64);
    let arcs = states.iter().map(|state| state.arcs.len() as i64).sum();
    let numbers = [PROPERTIES, start, states.len() as i64, arcs];
    bytes.extend(numbers.map(i64::to_le_bytes).as_flattened());

    let push_weight = |weight: &LatticeWeight, bytes: &mut Vec<u8>| {
        push_costs(weight, precision, bytes)?;
        if is_compact {
            bytes.extend((weight.alignment.len() as u32).to_le_bytes());
            bytes.extend(weight.alignment.iter().flat_map(|id| id.to_le_bytes()));
        }
        Ok::<(), Error>(())
    };
    for state in states {
        push_weight(state.final_weight.unwrap_or(&zero()), &mut bytes)?;
        bytes.extend((state.arcs.len() as i64).to_le_bytes());
        for arc in state.arcs {
            bytes.extend(id(lattice, arc.input).to_le_bytes());
            bytes.extend(id(lattice, arc.word).to_le_bytes());
            push_weight(&arc.weight, &mut bytes)?;
            bytes.extend((arc.target as i32).to_le_bytes());
        }
    }
    Ok(out.write_all(&bytes)?)
}

fn push_costs(weight: &LatticeWeight, precision: Precision, bytes: &mut Vec<u8>) -> Result<()> {
    let costs = match precision {
        Precision::GraphOnly => &[weight.graph + weight.acoustic][..],
        _ => &[weight.graph, weight.acoustic],
    };
    for &cost in costs {
        if precision == Precision::Double {
            bytes.extend(cost.to_le_bytes());
        } else if cost.is_finite() && (cost as f32).is_infinite() {
            return Err(Error::input(format!("the cost {cost:e} is beyond single precision")));
        } else {
            bytes.extend((cost as f32).to_le_bytes());
        }
    }
    Ok(())
}

/// An HTK lattice, with words on its links and natural logarithms.
pub(super) fn slf(lattice: &Lattice, out: &mut dyn Write) -> Result<()> {
    let start = lattice.start.ok_or_else(|| Error::input("an HTK lattice cannot be empty"))?;
    let mut links: Vec<LatticeArc> = lattice.arcs.clone();
    let mut seconds = lattice.seconds.clone();
    // There is one end, which has no weight. Other final states get a link to a new one.
    let end = match &lattice.finals[..] {
        [only] if [only.weight.graph, only.weight.acoustic] == [0.0; 2] => only.state,
        finals => {
            let target = lattice.state_count;
            for last in finals {
                let weight = last.weight.clone();
                links.push(LatticeArc { source: last.state, target, input: 0, word: 0, weight });
            }
            seconds.extend(seconds.iter().copied().reduce(f64::max));
            target
        }
    };
    links.retain(|link| !link.weight.is_zero());
    let nodes = lattice.state_count.max(end + 1);
    let LatticeScales { lm, acoustic, word_penalty } = lattice.scales;
    writeln!(out, "VERSION=1.0\nUTTERANCE={}", escaped(&lattice.key))?;
    writeln!(out, "lmscale={lm} acscale={acoustic} wdpenalty={}", 0.0 - word_penalty)?;
    writeln!(out, "start={start} end={end}\nN={nodes} L={}", links.len())?;
    for node in 0..nodes {
        let time = seconds.get(node).map(|time| format!(" t={time}"));
        writeln!(out, "I={node}{}", time.unwrap_or_default())?;
    }
    for (i, LatticeArc { source, target, word, weight, .. }) in links.into_iter().enumerate() {
        let word = match &lattice.labels[word].name {
            _ if word == 0 => NULL.to_owned(),
            Some(name) => escaped(name),
            None => id(lattice, word).to_string(),
        };
        let [acoustic, language] = [weight.acoustic, weight.graph].map(|cost| number(-cost));
        writeln!(out, "J={i} S={source} E={target} W={word} a={acoustic} l={language}")?;
    }
    Ok(())
}

/// A value as HTK reads it.
fn escaped(value: &str) -> String {
    let mut text = String::new();
    for (i, letter) in value.chars().enumerate() {
        match letter {
            '\\' => text.push_str("\\\\"),
            '"' | '\'' if i == 0 => text.extend(['\\', letter]),
            '\0'..=' ' => _ = write!(text, "\\{:03o}", letter as u8),
            _ => text.push(letter),
        }
    }
    text
}

/// The text of `source` with the graph costs of `edited`, which has the same arcs. None where
/// there is no text, or no way to say a change in it.
pub(super) fn patched(source: &Source, edited: &Lattice) -> Option<String> {
    let kept = source.text.as_ref()?;
    let mut patches = Vec::new();
    for (position, span) in kept.spans.iter().enumerate() {
        let old = source.lattice.weight(position);
        let new = edited.weight(position);
        if old == new {
            continue;
        } else if new.is_zero() || old.acoustic != new.acoustic {
            return None;
        }
        let span = span.clone()?;
        let field = &kept.text[span.clone()];
        let patch = match (edited.form, field.split_once(',')) {
            (LatticeForm::Htk, _) => {
                let score = kept.ln_base.map_or((-new.graph).exp(), |ln| -new.graph / ln);
                format!("{}{}", if field.is_empty() { " l=" } else { "" }, number(score))
            }
            (_, Some((_, rest))) => format!("{},{rest}", number(new.graph)),
            _ if field.is_empty() => format!("\t{}", weight_text(new, edited.form)),
            _ => number(new.graph),
        };
        patches.push((span, patch));
    }
    Some(fields::patched(&kept.text, patches))
}
