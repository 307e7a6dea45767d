//! Writing the texts that have a line for each arc, whole or over their source.

use super::att::PLACES;
use super::columns::Splitter;
use super::conventions::Conventions;
use super::flat::Flat;
use super::order::ArcOrder;
use super::spelling::Spelling;
use super::survey::K2_FINAL;
use crate::base::text::counted;
use crate::base::{Result, Wide};
use crate::format::dialect::Dialect;
use crate::format::fields::{self, span};
use crate::format::kind::Format;
use crate::format::writing::Writing;
use crate::machine::{Machine, NONE, Place, Scale};
use foldhash::HashMap;
use std::io::Write;

/// How weights are spelled.
#[derive(Clone, Copy)]
struct Numbers {
    scale: Scale,
    /// The fewest decimal places. With one, a weight cannot be taken for an id; with HFST's six,
    /// the text is recognised as that toolkit's.
    places: usize,
}

impl Numbers {
    fn new(scale: Scale, dialect: Dialect, format: Format, is_acceptor: bool) -> Self {
        let is_ambiguous = is_acceptor || format == Format::K2 || dialect == Dialect::K2;
        Self { scale, places: if dialect.is_att() { PLACES } else { usize::from(is_ambiguous) } }
    }

    fn field(self, weight: Wide) -> String {
        let number = self.scale.number(weight);
        let mut field = match number.to_normal() {
            // Unlike that of a wide number, this spelling has no exponent.
            Some(plain) if self.places == PLACES => (plain + 0.0).to_string(),
            _ => number.to_string(),
        };
        if field.ends_with("inf") {
            return field.replace("inf", "Infinity");
        } else if self.places > 0 && !field.contains('e') {
            let written = field.split_once('.').map_or(0, |(_, places)| places.len());
            field.extend((written == 0).then_some('.'));
            field.extend(std::iter::repeat_n('0', self.places.saturating_sub(written)));
        }
        field
    }
}

fn is_unweighted(machine: &Machine) -> bool {
    machine.params().map(|param| machine.weight(param)).all(|w| w == Wide::ONE || w.is_zero())
}

fn note_ignored_weights(dialect: Dialect, writing: &Writing) {
    if !dialect.rules().is_weighted && !is_unweighted(writing.machine) {
        writing.note(format!("the weights are written as HFST reads them; {dialect} ignores them"));
    }
}

/// The origin's text with the changed weights replaced. None unless it is the file being written,
/// nothing else changed, and it would be read the same way.
pub(super) fn patch(old: &Conventions, writing: &Writing) -> Option<String> {
    let Writing { machine, format, options, .. } = *writing;
    let source = old.source.as_ref()?;
    let (text, syntax) = source.text.as_ref()?;
    let is_same = machine.same_shape(&source.machine)
        && writing.scale.is_none_or(|scale| scale == old.scale)
        && options.dialect.is_none()
        && options.symbols.is_none();
    if !writing.in_place || !is_same {
        return None;
    }
    let mut changes = HashMap::default();
    for param in machine.changed_params(&source.machine) {
        let weight = machine.weight(param);
        let is_final = matches!(machine.place(param), Place::Final(_));
        // A final weight of zero would not shadow, and AT&T's tools cannot read any zero.
        if weight.is_zero() && (is_final || old.dialect.is_att()) {
            return None;
        }
        let line = source.places.get(param.index()).filter(|&&line| line != NONE)?;
        changes.insert(*line as usize, weight);
    }

    let numbers = Numbers::new(old.scale, old.dialect, format, old.acceptor);
    let mut splitter = Splitter::new(*syntax);
    let mut patches = Vec::new();
    for (i, line) in fields::lines(text).enumerate() {
        let Some(&weight) = changes.get(&i) else { continue };
        let columns = splitter.split(line);
        if format == Format::K2 && columns.len() <= 2 {
            // k2's final state has no weight.
            return None;
        }
        let at = syntax.weight_column(columns.len());
        let field = numbers.field(weight);
        patches.push(match columns.get(at) {
            Some(column) => (span(text, column), field),
            None => {
                let end = span(text, columns[at - 1]).end;
                let divider = if line.contains(' ') && !line.contains('\t') { ' ' } else { '\t' };
                (end..end, format!("{divider}{field}"))
            }
        });
    }
    note_ignored_weights(old.dialect, writing);
    Some(fields::patched(text, patches))
}

/// Writes the whole machine, and returns whether its arcs got one column of labels.
pub(super) fn write(
    flat: &Flat,
    spelling: &Spelling,
    order: &ArcOrder,
    writing: &Writing,
    out: &mut dyn Write,
) -> Result<bool> {
    let format = writing.format;
    let dialect = flat.dialect;
    let replaced = writing.layout::<Conventions>().filter(|_| writing.in_place);
    let was_acceptor = replaced.is_some_and(|old| old.acceptor && old.dialect == dialect);
    let is_acceptor = spelling.is_acceptor(flat) && (format == Format::K2 || was_acceptor);
    let fields: Vec<_> = (0..if is_acceptor { 1 } else { 2 }).map(|i| spelling.fields(i)).collect();
    let numbers = Numbers::new(flat.scale, dialect, format, is_acceptor);
    let has_weights = dialect.rules().is_weighted || !is_unweighted(flat.machine);
    let column =
        |weight| if has_weights { format!("\t{}", numbers.field(weight)) } else { String::new() };
    let arc_ending = if dialect == Dialect::Lttoolbox { "\t\n" } else { "\n" };
    // HFST aborts on an infinite cost, and foma takes it for no cost at all.
    let is_att = format == Format::Att || dialect.is_att();
    let drops_zeros = is_att && flat.machine.failure_count() == 0;

    let is_entry = writing.origin.is_some_and(|origin| origin.position.is_some());
    if let Some(old) = replaced.filter(|old| is_entry && !old.heading.is_empty()) {
        write!(out, "{} ", old.heading)?;
    }
    let mut arcs = Vec::new();
    let mut dropped = 0;
    for (i, &state) in flat.order.iter().enumerate() {
        writing.progress(i)?;
        let source = flat.numbers[state];
        order.collect(flat, spelling, state, &mut arcs);
        dropped += arcs.extract_if(.., |arc| drops_zeros && arc.weight.is_zero()).count();
        for arc in &arcs {
            let is_k2_final = format == Format::K2 && flat.exit == Some(arc.target);
            write!(out, "{source}\t{}", flat.numbers[arc.target])?;
            for (fields, symbol) in fields.iter().zip(arc.labels) {
                write!(out, "\t{}", if is_k2_final { K2_FINAL } else { &fields[symbol] })?;
            }
            write!(out, "{}{arc_ending}", column(arc.weight))?;
        }
        let final_weight = flat.final_weight(state);
        match (final_weight.is_zero(), format) {
            (false, Format::K2) => writeln!(out, "{source}")?,
            (false, _) => writeln!(out, "{source}{}", column(final_weight))?,
            (true, _) if !arcs.is_empty() || format == Format::K2 => {}
            // OpenFst lists a dead end with an infinite cost.
            (true, _) if !is_att => writeln!(out, "{source}{}", column(final_weight))?,
            // AT&T cannot, so a start that is one gets an ε arc to another.
            (true, _) if flat.start == Some(state) => {
                let unused = flat.numbers.iter().max().map_or(0, |largest| largest + 1);
                let labels: String = fields.iter().map(|side| format!("\t{}", side[0])).collect();
                write!(out, "{source}\t{unused}{labels}{}{arc_ending}", column(Wide::ONE))?;
            }
            (true, _) => {}
        }
    }
    if dropped > 0 {
        let arcs = counted(dropped, "arc");
        writing.note(format!("left out {arcs} of weight zero, which AT&T text cannot hold"));
    }
    note_ignored_weights(dialect, writing);
    Ok(is_acceptor)
}
