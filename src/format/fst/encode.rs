//! Writing OpenFst's binary files.

use super::conventions::Conventions;
use super::flat::Flat;
use super::header::{ArcType, HAS_TABLE, MAGIC, Storage};
use super::spelling::Spelling;
use super::table::TABLE_MAGIC;
use crate::base::text::counted;
use crate::base::{Error, Result, Wide};
use crate::format::encoding::restore_strays;
use crate::format::writing::Writing;
use crate::machine::Scale;
use std::io::Write;

fn push_string(bytes: &mut Vec<u8>, text: impl AsRef<[u8]>) {
    bytes.extend((text.as_ref().len() as i32).to_le_bytes());
    bytes.extend(text.as_ref());
}

fn header(flat: &Flat, spelling: &Spelling, kind: Storage, arcs: usize) -> Vec<u8> {
    let tables =
        spelling.tables.each_ref().map(|table| table.as_ref().filter(|_| !spelling.ids_outside));
    let mut bytes = MAGIC.to_vec();
    push_string(&mut bytes, if kind.is_const { "const" } else { "vector" });
    push_string(&mut bytes, kind.arc_type.name);
    let (version, flags) =
        (2, (0..2).filter(|&side| tables[side].is_some()).map(|side| HAS_TABLE[side]).sum());
    bytes.extend([version, flags].into_iter().flat_map(i32::to_le_bytes));
    // Expanded, and mutable unless const; OpenFst works out the other properties when it needs them.
    let properties = if kind.is_const { 1 } else { 3 };
    let start = flat.start.map_or(-1, |start| flat.numbers[start] as i64);
    bytes.extend(
        [properties, start, flat.order.len() as i64, arcs as i64]
            .into_iter()
            .flat_map(i64::to_le_bytes),
    );
    for table in tables.into_iter().flatten() {
        bytes.extend(TABLE_MAGIC);
        push_string(&mut bytes, &table.title);
        bytes.extend(
            [table.free_id, table.pairs().len() as u64].into_iter().flat_map(u64::to_le_bytes),
        );
        for (name, id) in table.pairs() {
            push_string(
                &mut bytes,
                if table.has_strays { restore_strays(name) } else { name.into() },
            );
            bytes.extend(id.to_le_bytes());
        }
    }
    bytes
}

/// Writes weights, and counts those that single precision changes.
struct Rounding {
    kind: Storage,
    scale: Scale,
    rounded: usize,
}

impl Rounding {
    fn push(&mut self, weight: Wide, bytes: &mut Vec<u8>) -> Result<()> {
        let number = match self.scale {
            Scale::Cost => 0.0 - weight.ln(),
            scale => scale.number(weight).to_f64(),
        };
        let stored = if self.kind.arc_type.is_double { number } else { f64::from(number as f32) };
        if stored.is_infinite() && !weight.is_zero() {
            return Err(Error::input(format!(
                "the weight {weight} is beyond the range of {} arcs",
                self.kind.arc_type.name
            )));
        }
        self.rounded += usize::from((stored - number).abs() > 1e-14 * number.abs().max(1.0));
        if self.kind.arc_type.is_double {
            bytes.extend(number.to_le_bytes())
        } else {
            bytes.extend((number as f32).to_le_bytes())
        }
        Ok(())
    }
}

/// Writes in the layout of the origin, or else as a vector machine of log64 arcs, which loses nothing.
pub(super) fn write(
    flat: &Flat,
    spelling: &Spelling,
    writing: &Writing,
    old: Option<&Conventions>,
    out: &mut dyn Write,
) -> Result<Storage> {
    let kind = old
        .and_then(|old| old.storage)
        .unwrap_or(Storage { is_const: false, arc_type: ArcType::LOG64 });
    let mut bytes = header(
        flat,
        spelling,
        kind,
        flat.order.iter().map(|&state| flat.arcs(state).count()).sum(),
    );
    let (mut rounding, mut position) = (Rounding { kind, scale: flat.scale, rounded: 0 }, 0);
    for &state in flat.order.iter().filter(|_| kind.is_const) {
        let count = flat.arcs(state).count();
        let epsilons = |side: usize| {
            flat.arcs(state).filter(|arc| spelling.labels(arc.labels)[side] == 0).count()
        };
        rounding.push(flat.final_weight(state), &mut bytes)?;
        bytes.extend(
            [position, count, epsilons(0), epsilons(1)]
                .into_iter()
                .flat_map(|n| (n as u32).to_le_bytes()),
        );
        position += count;
    }
    for (i, &state) in flat.order.iter().enumerate() {
        writing.progress(i)?;
        if !kind.is_const {
            rounding.push(flat.final_weight(state), &mut bytes)?;
            bytes.extend((flat.arcs(state).count() as i64).to_le_bytes());
        }
        for arc in flat.arcs(state) {
            let labels = spelling.labels(arc.labels);
            (0..2).for_each(|side| bytes.extend(spelling.ids[side][labels[side]].to_le_bytes()));
            rounding.push(arc.weight, &mut bytes)?;
            bytes.extend((flat.numbers[arc.target] as i32).to_le_bytes());
            bytes.resize(bytes.len() + kind.arc_padding(), 0);
        }
        out.write_all(&bytes)?;
        bytes.clear();
    }
    out.write_all(&bytes)?;
    if rounding.rounded > 0 {
        writing.note(format!(
            "{} arcs have single precision, which rounded {}",
            kind.arc_type.name,
            counted(rounding.rounded, "weight")
        ));
    }
    Ok(kind)
}
