//! Reading OpenFst's binary files, of the types vector and const.

use super::conventions::Conventions;
use super::graph::Graph;
use super::header::{ALIGNMENT, ArcType, Header, MAGIC, Storage};
use super::interpret::{Clues, interpret};
use super::table::Tables;
use crate::base::{Error, Result, Wide};
use crate::format::cursor::{Cursor, array, damaged};
use crate::format::detect;
use crate::format::dialect::Dialect;
use crate::format::fields::quoted;
use crate::format::input::Input;
use crate::format::kind::Format;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::{Label, Scale, StateId};

pub(in crate::format) fn is_binary(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

pub(in crate::format) fn read_binary(input: Input, reading: &Reading) -> Result<Contents> {
    let mut cursor = Cursor::new(input);
    let header = Header::read(&mut cursor)?;
    let graph = read_body(&mut cursor, &header, reading)?;
    if cursor.has(1)? {
        reading.note("ignored the bytes after the end of the machine");
    }
    finish_binary(graph, &header, reading).map(Contents::One)
}

/// The states and arcs that follow `header`.
pub(in crate::format) fn read_body(
    cursor: &mut Cursor,
    header: &Header,
    reading: &Reading,
) -> Result<Graph> {
    if header.arc_type.contains("lattice") {
        return Err(Error::input(detect::KALDI_BINARY));
    } else if !matches!(header.fst_type.as_str(), "vector" | "const") {
        return Err(Error::input(format!(
            "machines of type {} are not read: convert it with `fstconvert --fst_type=vector`",
            quoted(&header.fst_type)
        )));
    } else if !(1..=2).contains(&header.version) {
        return Err(Error::input(format!(
            "version {} of the format is not read: convert the file with `fstprint`",
            header.version
        )));
    }
    let storage = storage(header)?;
    let mut body = Body { cursor, storage, scale: scale(reading), graph: Graph::default() };
    match u64::try_from(header.states).ok() {
        // The first version of const files was always aligned, and did not say so.
        Some(states) if storage.is_const => {
            body.constant(states, header.is_aligned || header.version == 1)?
        }
        states if !storage.is_const && header.states >= -1 => body.vector(states)?,
        _ => return Err(damaged("the number of states is negative")),
    }
    Ok(body.graph)
}

/// The machine of a binary file, whose start and symbol tables are in `header`.
pub(in crate::format) fn finish_binary(
    mut graph: Graph,
    header: &Header,
    reading: &Reading,
) -> Result<Parsed> {
    let has_stray_target = graph.targets.iter().any(|state| state.index() >= graph.states);
    if has_stray_target || !(-1..graph.states as i64).contains(&header.start) {
        return Err(damaged("the start or the target of an arc is not among the states"));
    }
    graph.start = usize::try_from(header.start).ok().map(StateId::new);
    let clues = Clues {
        format: Format::Fst,
        dialect: (header.fst_type == "ngram").then_some(Dialect::OpenGrm),
        scale: scale(reading),
        tables: &Tables::find_with(&header.tables, reading)?,
    };
    let mut interpreted = interpret(graph, &clues, reading)?;
    interpreted.conventions =
        Conventions { storage: Some(storage(header)?), ..interpreted.conventions };
    Ok(interpreted.into_parsed())
}

/// How the file would be written again. Every type but const becomes a vector.
fn storage(header: &Header) -> Result<Storage> {
    Ok(Storage {
        is_const: header.fst_type == "const",
        arc_type: ArcType::named(&header.arc_type)?,
    })
}

fn scale(reading: &Reading) -> Scale {
    reading.options.weights.unwrap_or(Scale::Cost)
}

/// Reads states and arcs into a graph.
struct Body<'a> {
    cursor: &'a mut Cursor,
    storage: Storage,
    scale: Scale,
    graph: Graph,
}

impl Body<'_> {
    /// The weight that begins these bytes.
    #[inline(always)]
    fn weight(&self, bytes: [u8; 8], state: usize) -> Result<Wide> {
        let number = match self.storage.arc_type.is_double {
            true => f64::from_le_bytes(bytes),
            false => f32::from_le_bytes(array(&bytes, 0)).into(),
        };
        if number == f64::INFINITY && self.scale == Scale::Cost {
            return Ok(Wide::ZERO);
        }
        self.scale.weight(number).map_err(|error| error.about(format_args!("at state {state}")))
    }

    #[inline(always)]
    fn token(&mut self, id: i32) -> Result<Label> {
        let id = u32::try_from(id).map_err(|_| damaged("an arc has a negative label"))?;
        Ok(self.graph.id(id))
    }

    /// Reads `count` arcs, each an input, an output, a weight and a target.
    fn arcs(&mut self, state: usize, count: u64) -> Result<()> {
        let width = self.storage.arc_type.weight_bytes();
        let length = 12 + width + self.storage.arc_padding();
        for _ in 0..count {
            let bytes = self.cursor.bytes(length)?;
            let [input, output, target] =
                [0, 4, 8 + width].map(|at| i32::from_le_bytes(array(bytes, at)));
            let weight = array(bytes, 8);
            let weight = self.weight(weight, state)?;
            let labels = [self.token(input)?, self.token(output)?];
            self.graph.push(StateId::new(state), labels, StateId(target as u32), weight);
        }
        self.graph.check_size()
    }

    /// Adds a state, and reads its final weight and the eight bytes after that.
    fn state(&mut self) -> Result<(Wide, [u8; 8])> {
        let width = self.storage.arc_type.weight_bytes();
        let bytes = self.cursor.bytes(width + 8)?;
        let weight = array(bytes, 0);
        let rest = array(bytes, width);
        self.graph.states += 1;
        self.graph.check_size()?;
        Ok((self.weight(weight, self.graph.states - 1)?, rest))
    }

    fn finish_state(&mut self, state: usize, final_weight: Wide) {
        if !final_weight.is_zero() {
            self.graph.push_final(StateId::new(state), final_weight);
        }
    }

    /// Each state is followed by its arcs. A file written to a pipe may not say how many states
    /// it has.
    fn vector(&mut self, states: Option<u64>) -> Result<()> {
        loop {
            let state = self.graph.states;
            let has_more = match states {
                Some(states) => (state as u64) < states,
                None => self.cursor.has(1)?,
            };
            if !has_more {
                return Ok(());
            }
            let (final_weight, count) = self.state()?;
            self.arcs(state, u64::from_le_bytes(count))?;
            self.finish_state(state, final_weight);
        }
    }

    /// All the states come first, each with the place of its arcs, and then all the arcs.
    fn constant(&mut self, states: u64, is_aligned: bool) -> Result<()> {
        let alignment = if is_aligned { ALIGNMENT } else { 1 };
        let mut records = Vec::new();
        let mut position = 0;
        self.cursor.align(alignment)?;
        for _ in 0..states {
            let (final_weight, rest) = self.state()?;
            let [first, count] = [0, 4].map(|at| u64::from(u32::from_le_bytes(array(&rest, at))));
            if first != position && count > 0 {
                return Err(damaged("a state's arcs do not follow those of the state before"));
            }
            position += count;
            records.push((final_weight, count));
            let _epsilon_counts = self.cursor.bytes(8)?;
        }
        self.cursor.align(alignment)?;
        for (state, (final_weight, count)) in records.into_iter().enumerate() {
            self.arcs(state, count)?;
            self.finish_state(state, final_weight);
        }
        Ok(())
    }
}
