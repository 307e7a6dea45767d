//! Writing OpenFst's binary files.

use super::conventions::Conventions;
use super::flat::Flat;
use super::header::{ArcType, HAS_TABLE, MAGIC, Storage};
use super::order::ArcOrder;
use super::spelling::Spelling;
use super::table::push_string;
use crate::base::text::counted;
use crate::base::{Error, Note, Result, Setting, Wide};
use crate::format::writing::Writing;
use crate::machine::Scale;
use std::io::Write;

const VERSION: i32 = 2;

/// The properties that a header claims. OpenFst works out the others when it needs them.
const EXPANDED: i64 = 1;
const MUTABLE: i64 = 2;
const IS_SORTED: [i64; 2] = [1 << 28, 1 << 30];

/// A relative change below this comes from the logarithm, not from single precision.
const DOUBLE_NOISE: f64 = 1e-14;

/// A file keeps its origin's types. A new one has standard arcs for the toolkits that need them,
/// and else log64 arcs, which lose nothing.
fn storage(flat: &Flat, writing: &Writing) -> Storage {
    let vector = |arc_type| Storage { is_const: false, arc_type };
    let old = writing.layout::<Conventions>();
    let wants_standard = flat.dialect.rules().wants_standard_arcs;
    match old.and_then(|old| old.storage) {
        _ if wants_standard && writing.options.dialect.is_some() => vector(ArcType::STANDARD),
        Some(storage) => storage,
        // A text of ids was printed from such arcs. One of words may have been written by hand.
        None if wants_standard && old.is_none_or(|old| old.ids_outside) => {
            vector(ArcType::STANDARD)
        }
        None => {
            if wants_standard {
                let advice =
                    Setting::ToDialect.set_to(flat.dialect, "rounds them to standard arcs");
                writing.note(
                    Note::from("the weights keep all their digits, in log64 arcs").advise(advice),
                );
            }
            vector(ArcType::LOG64)
        }
    }
}

fn header(flat: &Flat, spelling: &Spelling, storage: Storage, order: &ArcOrder) -> Vec<u8> {
    let tables =
        [0, 1].map(|side| spelling.tables[side].as_ref().filter(|_| spelling.embedded[side]));
    let flags: i32 =
        (0..2).filter(|&side| tables[side].is_some()).map(|side| HAS_TABLE[side]).sum();
    let mut properties = if storage.is_const { EXPANDED } else { EXPANDED | MUTABLE };
    if let ArcOrder::Sorted(side) = *order {
        properties |= IS_SORTED[side];
    }
    let start = flat.start.map_or(-1, |start| flat.numbers[start] as i64);
    let arcs: usize = flat.order.iter().map(|&state| flat.arcs(state).count()).sum();

    let mut bytes = MAGIC.to_vec();
    push_string(&mut bytes, if storage.is_const { "const" } else { "vector" });
    push_string(&mut bytes, storage.arc_type.name);
    bytes.extend(VERSION.to_le_bytes());
    bytes.extend(flags.to_le_bytes());
    for number in [properties, start, flat.order.len() as i64, arcs as i64] {
        bytes.extend(number.to_le_bytes());
    }
    for table in tables.into_iter().flatten() {
        table.encode(&mut bytes);
    }
    bytes
}

/// Writes weights, and counts those that single precision changes.
struct Rounding {
    arc_type: ArcType,
    scale: Scale,
    rounded: usize,
}

impl Rounding {
    fn push(&mut self, weight: Wide, bytes: &mut Vec<u8>) -> Result<()> {
        let number = match self.scale {
            // Subtracting gives 0 where negating would give -0.
            Scale::Cost => 0.0 - weight.ln(),
            scale => scale.number(weight).to_f64(),
        };
        let stored = if self.arc_type.is_double { number } else { f64::from(number as f32) };
        if stored.is_infinite() && !weight.is_zero() {
            let arcs = self.arc_type.name;
            return Err(Error::input(format!(
                "the weight {weight} is beyond the range of {arcs} arcs"
            )));
        }
        self.rounded += usize::from((stored - number).abs() > DOUBLE_NOISE * number.abs().max(1.0));
        match self.arc_type.is_double {
            true => bytes.extend(number.to_le_bytes()),
            false => bytes.extend((number as f32).to_le_bytes()),
        }
        Ok(())
    }
}

/// Writes the whole file, and returns how it is stored.
pub(super) fn write(
    flat: &Flat,
    spelling: &Spelling,
    order: &ArcOrder,
    writing: &Writing,
    out: &mut dyn Write,
) -> Result<Storage> {
    let storage = storage(flat, writing);
    let mut rounding = Rounding { arc_type: storage.arc_type, scale: flat.scale, rounded: 0 };
    let mut bytes = header(flat, spelling, storage, order);
    let mut arcs = Vec::new();
    if storage.is_const {
        let mut position = 0;
        for &state in &flat.order {
            order.collect(flat, spelling, state, &mut arcs);
            let epsilons = |side: usize| arcs.iter().filter(|arc| arc.labels[side] == 0).count();
            rounding.push(flat.final_weight(state), &mut bytes)?;
            for number in [position, arcs.len(), epsilons(0), epsilons(1)] {
                bytes.extend((number as u32).to_le_bytes());
            }
            position += arcs.len();
        }
    }
    out.write_all(&bytes)?;

    for (i, &state) in flat.order.iter().enumerate() {
        writing.progress(i)?;
        bytes.clear();
        order.collect(flat, spelling, state, &mut arcs);
        if !storage.is_const {
            rounding.push(flat.final_weight(state), &mut bytes)?;
            bytes.extend((arcs.len() as i64).to_le_bytes());
        }
        for arc in &arcs {
            for (ids, symbol) in spelling.ids.iter().zip(arc.labels) {
                bytes.extend(ids[symbol].to_le_bytes());
            }
            rounding.push(arc.weight, &mut bytes)?;
            bytes.extend((flat.numbers[arc.target] as i32).to_le_bytes());
            bytes.resize(bytes.len() + storage.arc_padding(), 0);
        }
        out.write_all(&bytes)?;
    }
    if rounding.rounded > 0 {
        let arcs = storage.arc_type.name;
        let weights = counted(rounding.rounded, "weight");
        writing.note(format!("{arcs} arcs have single precision, which rounded {weights}"));
    }
    Ok(storage)
}
