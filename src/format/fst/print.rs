//! Writing the texts that have a line for each arc.

use super::conventions::Conventions;
use super::flat::Flat;
use super::lines::{Splitter, is_lattice, lattice_costs, weight_column};
use super::spelling::Spelling;
use crate::base::{Result, Wide};
use crate::format::detect::Head;
use crate::format::fields::{self, span};
use crate::format::kind::Format;
use crate::format::writing::Writing;
use crate::machine::{Place, Scale};
use foldhash::HashMap;
use std::io::Write;

/// A weight's column. It never looks like an id, so that four columns are recognised as an acceptor's.
fn field(weight: Wide, scale: Scale, with_point: bool) -> String {
    match scale.number(weight).to_string() {
        infinite if infinite.ends_with("inf") => infinite.replace("inf", "Infinity"),
        whole if with_point && !whole.contains(['.', 'e']) => whole + ".0",
        number => number,
    }
}

/// The source with the changed weights replaced, where nothing else changed and it would be read the same way.
pub(super) fn patch(old: &Conventions, writing: &Writing) -> Option<String> {
    let (source, machine, format) = (old.source.as_ref()?, writing.machine, writing.format);
    let is_plain_lattice =
        format == Format::Kaldi && old.factors == Some([1.0; 2]) && old.phi.is_none();
    let is_recognised = || {
        Head::new(&source.text, "")
            .is_ok_and(|head| is_lattice(&head) && !head.first.starts_with('\\'))
    };
    let is_same =
        machine.same_shape(&source.machine) && writing.scale.is_none_or(|scale| scale == old.scale);
    if !is_same || !(writing.in_place || is_plain_lattice && is_recognised()) {
        return None;
    }
    let mut changes = HashMap::default();
    for param in machine.changed_params(&source.machine) {
        let is_final = matches!(machine.place(param), Place::Final(_));
        if is_final && (machine.weight(param).is_zero() || format == Format::K2) {
            return None;
        }
        changes.insert(*source.lines.get(param.index())? as usize, machine.weight(param));
    }
    let (text, mut patches) = (&source.text, Vec::new());
    let mut splitter = Splitter::new(text, format);
    for (line, &weight) in
        fields::lines(text).enumerate().filter_map(|(i, line)| Some((line, changes.get(&i)?)))
    {
        let columns = splitter.split(line);
        let at = weight_column(columns, format, old.acceptor);
        let new = match old.factors {
            Some(factors) => {
                lattice_field(weight, columns.get(at).copied(), factors, is_compact(text))?
            }
            None => field(weight, old.scale, old.acceptor),
        };
        let end = span(text, columns[at - 1]).end;
        patches.push(match columns.get(at) {
            Some(column) => (span(text, column), new),
            None => (
                end..end,
                format!(
                    "{}{new}",
                    if line.contains(' ') && !line.contains('\t') { ' ' } else { '\t' }
                ),
            ),
        });
    }
    Some(fields::patched(text, patches))
}

/// Whether a lattice has one label on an arc, and transition ids in its weights.
fn is_compact(text: &str) -> bool {
    let mut arcs = text.lines().map(|line| line.split_ascii_whitespace().collect::<Vec<_>>());
    arcs.find(|columns| columns.len() > 2)
        .is_none_or(|columns| weight_column(&columns, Format::Kaldi, false) == 3)
}

/// A Kaldi weight whose graph cost takes up the change, so that the acoustic cost and transition ids stay.
fn lattice_field(
    weight: Wide,
    old: Option<&str>,
    [lm, acoustic]: [f64; 2],
    compact: bool,
) -> Option<String> {
    let old = old.unwrap_or(if compact { "0,0," } else { "0,0" });
    let cost = Scale::Cost.number(weight).to_f64();
    let Some([_, old_acoustic]) = lattice_costs(old) else {
        return (lm == 1.0).then(|| field(weight, Scale::Cost, false));
    };
    let graph = (cost - acoustic * old_acoustic) / lm;
    let graph = if weight.is_zero() {
        Some("Infinity".to_owned())
    } else {
        graph.is_finite().then(|| graph.to_string())
    };
    Some(format!("{},{}", graph?, old.split_once(',')?.1))
}

/// The origin's key, unless a new file that began with it would be taken for another format.
fn key(old: Option<&Conventions>, writing: &Writing) -> String {
    let is_usable = |key: &&str| {
        writing.in_place || !key.starts_with(['\\', '#']) && !key.contains(char::is_control)
    };
    old.and_then(|old| old.key.as_deref()).filter(is_usable).unwrap_or("lattice").to_owned()
}

/// Writes the whole machine. Returns the lattice's key and whether arcs got one label.
pub(super) fn write(
    flat: &Flat,
    spelling: &Spelling,
    writing: &Writing,
    old: Option<&Conventions>,
    out: &mut dyn Write,
) -> Result<(Option<String>, bool)> {
    let format = writing.format;
    let is_acceptor = !flat.machine.is_transducer()
        && spelling.phi.as_ref().is_none_or(|phi| !phi.silent || phi.name.is_none());
    let acceptor = is_acceptor
        && (matches!(format, Format::Kaldi | Format::K2)
            || writing.in_place && old.is_some_and(|old| old.acceptor));
    let key = (format == Format::Kaldi).then(|| key(old, writing));
    if let Some(key) = &key {
        writeln!(out, "{key} ")?;
    }
    let names = [0, 1].map(|side| match spelling.names.is_empty() {
        true => spelling.ids[side].iter().map(i32::to_string).collect(),
        false => spelling.names.clone(),
    });
    let tail = if format != Format::Kaldi {
        ""
    } else if acceptor {
        ",0,"
    } else {
        ",0"
    };
    let weight = |weight| field(weight, flat.scale, acceptor && tail.is_empty());
    for (i, &state) in flat.order.iter().enumerate() {
        writing.progress(i)?;
        let (source, mut is_bare) = (flat.numbers[state], true);
        for arc in flat.arcs(state) {
            is_bare = false;
            write!(out, "{source}\t{}", flat.numbers[arc.target])?;
            for (names, label) in
                names.iter().zip(spelling.labels(arc.labels)).take(if acceptor { 1 } else { 2 })
            {
                write!(
                    out,
                    "\t{}",
                    if format == Format::K2 && flat.exit == Some(arc.target) {
                        "-1"
                    } else {
                        &names[label]
                    }
                )?;
            }
            writeln!(out, "\t{}{tail}", weight(arc.weight))?;
        }
        match flat.final_weight(state) {
            last if format == Format::K2 && !last.is_zero() => writeln!(out, "{source}")?,
            last if format == Format::K2 || last.is_zero() && !is_bare => {}
            last => writeln!(out, "{source}\t{}{tail}", weight(last))?,
        }
    }
    if key.is_some() {
        writeln!(out)?;
    }
    Ok((key, acceptor))
}
