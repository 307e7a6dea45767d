//! OpenFst's binary files: vector and const machines, and symbol tables.

use super::flat::Flat;
use super::graph::Graph;
use super::spelling::Spelling;
use super::table::{Standing, Table};
use super::{Conventions, Tables};
use crate::base::text::counted;
use crate::base::{Error, Result, Wide};
use crate::format::encoding::{restore_strays, spell_strays};
use crate::format::fields::quoted;
use crate::format::input::Input;
use crate::format::origin::Layout;
use crate::format::reading::Reading;
use crate::format::writing::Writing;
use crate::format::{Format, detect};
use crate::machine::{Label, Machine, NONE, Scale, StateId};
use std::io::Write;
use std::sync::Arc;

pub(in crate::format) const MAGIC: [u8; 4] = 2_125_659_606_i32.to_le_bytes();
pub(super) const TABLE_MAGIC: [u8; 4] = 2_125_658_996_i32.to_le_bytes();

/// The header's flags: a table for each side, and padding to [`ALIGNMENT`].
const HAS_TABLE: [i32; 2] = [1, 2];
const IS_ALIGNED: i32 = 4;
const ALIGNMENT: u64 = 16;

/// The arc types that hold one cost, and whether that is a double.
const ARC_TYPES: [(&str, bool); 4] =
    [("log64", true), ("standard", false), ("log", false), ("tropical64", true)];

/// The layout of a binary file.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    is_const: bool,
    arc_type: &'static str,
    is_double: bool,
}

impl Kind {
    fn named(layout: &str, arc_type: &str) -> Result<Self> {
        let Some(&(arc_type, is_double)) = ARC_TYPES.iter().find(|known| known.0 == arc_type)
        else {
            return Err(Error::input(match arc_type.contains("lattice") {
                true => detect::KALDI_BINARY.to_owned(),
                false => format!(
                    "arcs of type {} are not read; standard, log and log64 are",
                    quoted(arc_type)
                ),
            }));
        };
        if !matches!(layout, "vector" | "const") {
            let remedy = "convert it with `fstconvert --fst_type=vector`";
            return Err(Error::input(format!(
                "machines of type {} are not read: {remedy}",
                quoted(layout)
            )));
        }
        Ok(Self { is_const: layout == "const", arc_type, is_double })
    }

    /// The bytes after an arc's fields: a const file holds arcs as they lie in memory.
    fn arc_padding(self) -> usize {
        if self.is_const && self.is_double { 4 } else { 0 }
    }
}

struct Cursor {
    input: Input,
    at: usize,
    /// The bytes before the buffer.
    passed: u64,
}

impl Cursor {
    #[cold]
    fn refill(&mut self, wanted: usize) -> Result<bool> {
        self.input.buffer.drain(..self.at);
        (self.passed, self.at) = (self.passed + self.at as u64, 0);
        while self.input.buffer.len() < wanted && self.input.fill()? {}
        Ok(self.input.buffer.len() >= wanted)
    }

    #[inline]
    fn has(&mut self, count: usize) -> Result<bool> {
        Ok(self.input.buffer.len() - self.at >= count || self.refill(count)?)
    }

    #[inline]
    fn bytes(&mut self, count: usize) -> Result<&[u8]> {
        if !self.has(count)? {
            return Err(Error::input("the file is cut short"));
        }
        self.at += count;
        Ok(&self.input.buffer[self.at - count..self.at])
    }

    fn int(&mut self) -> Result<i32> {
        self.bytes(4).map(|bytes| i32::from_le_bytes(array(bytes, 0)))
    }

    fn long(&mut self) -> Result<i64> {
        self.bytes(8).map(|bytes| i64::from_le_bytes(array(bytes, 0)))
    }

    fn raw_string(&mut self) -> Result<&[u8]> {
        let limit = self.input.control.limits().line_bytes;
        let length = u32::try_from(self.int()?).ok().filter(|&length| u64::from(length) <= limit);
        self.bytes(length.ok_or_else(|| damaged("a name has an impossible length"))? as usize)
    }

    fn string(&mut self) -> Result<String> {
        self.raw_string().map(spell_strays)
    }

    fn align(&mut self) -> Result<()> {
        let position = self.passed + self.at as u64;
        self.bytes((position.next_multiple_of(ALIGNMENT) - position) as usize).map(drop)
    }

    fn table(&mut self) -> Result<Table> {
        if self.bytes(4)? != TABLE_MAGIC {
            return Err(damaged("a symbol table is announced and missing"));
        }
        let (mut table, _free_id) = (Table::titled(self.string()?), self.long()?);
        for _ in 0..self.long()? {
            let name = self.raw_string()?;
            table.has_strays |= str::from_utf8(name).is_err();
            let (name, id) = (spell_strays(name), self.long()?);
            id.try_into().into_iter().for_each(|id| table.insert(&name, id));
        }
        Ok(table)
    }
}

#[inline]
fn array<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..].first_chunk().copied().unwrap_or([0; N])
}

fn damaged(what: &str) -> Error {
    Error::input(format!("the file is damaged: {what}"))
}

pub(super) fn read_table(input: Input) -> Result<Table> {
    Cursor { input, at: 0, passed: 0 }.table()
}

/// Reads states and arcs into a graph.
struct Body {
    cursor: Cursor,
    kind: Kind,
    scale: Scale,
    graph: Graph,
    /// By small id, its token.
    tokens: Vec<u32>,
}

impl Body {
    fn weight_bytes(&self) -> usize {
        if self.kind.is_double { 8 } else { 4 }
    }

    #[inline(always)]
    fn weight(&self, bytes: [u8; 8], state: usize) -> Result<Wide> {
        let number = if self.kind.is_double {
            f64::from_le_bytes(bytes)
        } else {
            f32::from_le_bytes(array(&bytes, 0)).into()
        };
        if number == f64::INFINITY && self.scale == Scale::Cost {
            return Ok(Wide::ZERO);
        }
        self.scale
            .weight(number)
            .map_err(|error| Error::input(format!("at state {state}, {}", error.cause())))
    }

    #[inline(always)]
    fn token(&mut self, id: i32) -> Result<Label> {
        match self.tokens.get(id as usize) {
            Some(&token) if token != NONE => Ok(Label(token)),
            _ => self.new_token(id),
        }
    }

    #[cold]
    fn new_token(&mut self, id: i32) -> Result<Label> {
        let id = usize::try_from(id).map_err(|_| damaged("an arc has a negative label"))?;
        let token = self.graph.tokens.intern(&id.to_string()) as u32;
        if id < 1 << 22 {
            self.tokens.resize(self.tokens.len().max(id + 1), NONE);
            self.tokens[id] = token;
        }
        Ok(Label(token))
    }

    fn arcs(&mut self, state: usize, count: u64) -> Result<()> {
        let (width, padding) = (self.weight_bytes(), self.kind.arc_padding());
        for _ in 0..count {
            let bytes = self.cursor.bytes(12 + width + padding)?;
            let [input, output, target] =
                [0, 4, 8 + width].map(|at| i32::from_le_bytes(array(bytes, at)));
            let weight = array(bytes, 8);
            let labels = [self.token(input)?, self.token(output)?];
            self.graph.push(
                StateId::new(state),
                labels,
                StateId(target as u32),
                self.weight(weight, state)?,
            );
        }
        self.graph.check_size()
    }

    /// Reads a final weight and the eight bytes after it.
    fn state(&mut self) -> Result<(Wide, [u8; 8])> {
        let width = self.weight_bytes();
        let bytes = self.cursor.bytes(width + 8)?;
        let (weight, rest) = (array(bytes, 0), array(bytes, width));
        self.graph.states += 1;
        self.graph.check_size()?;
        Ok((self.weight(weight, self.graph.states - 1)?, rest))
    }

    fn finish_state(&mut self, state: usize, weight: Wide) {
        if !weight.is_zero() {
            self.graph.push(StateId::new(state), [Label::END; 2], StateId::new(state), weight);
        }
    }

    /// A file written to a pipe may not say how many states it has.
    fn vector(&mut self, states: Option<u64>) -> Result<()> {
        while states
            .map_or_else(|| self.cursor.has(1), |states| Ok((self.graph.states as u64) < states))?
        {
            let (state, (weight, count)) = (self.graph.states, self.state()?);
            self.arcs(state, u64::from_le_bytes(count))?;
            self.finish_state(state, weight);
        }
        Ok(())
    }

    fn constant(&mut self, states: u64, is_aligned: bool) -> Result<()> {
        let (mut records, mut position) = (Vec::new(), 0);
        is_aligned.then(|| self.cursor.align()).transpose()?;
        for _ in 0..states {
            let (weight, rest) = self.state()?;
            let [first, count] = [0, 4].map(|at| u64::from(u32::from_le_bytes(array(&rest, at))));
            if first != position && count > 0 {
                return Err(damaged("a state's arcs do not follow those of the state before"));
            }
            position += count;
            records.push((weight, count));
            self.cursor.bytes(8)?;
        }
        is_aligned.then(|| self.cursor.align()).transpose()?;
        for (state, (weight, count)) in records.into_iter().enumerate() {
            self.arcs(state, count)?;
            self.finish_state(state, weight);
        }
        Ok(())
    }
}

pub(in crate::format) fn read(input: Input, reading: &Reading) -> Result<(Machine, Layout)> {
    let mut cursor = Cursor { input, at: 0, passed: 0 };
    if !cursor.has(4)? || cursor.bytes(4)? != MAGIC {
        return Err(Error::input(
            "this is not an OpenFst binary; for OpenFst text, use --format text",
        ));
    }
    let kind = Kind::named(&cursor.string()?, &cursor.string()?)?;
    let (version, flags, _properties) = (cursor.int()?, cursor.int()?, cursor.long()?);
    let (start, states, _arcs) = (cursor.long()?, cursor.long()?, cursor.long()?);
    if !(1..=2).contains(&version) {
        return Err(Error::input(format!(
            "version {version} of the format is not read: convert the file with `fstprint`"
        )));
    }
    let mut tables = Tables::given(reading)?;
    for side in (0..2).filter(|&side| flags & HAS_TABLE[side] != 0) {
        tables.0[side].push((Standing::Embedded, Arc::new(cursor.table()?)));
    }
    let scale = reading.options.weights.unwrap_or(Scale::Cost);
    let mut body = Body { cursor, kind, scale, graph: Graph::default(), tokens: Vec::new() };
    match (kind.is_const, u64::try_from(states).ok()) {
        (true, Some(states)) => body.constant(states, version == 1 || flags & IS_ALIGNED != 0)?,
        (false, known) if states >= -1 => body.vector(known)?,
        _ => return Err(damaged("the number of states is negative")),
    }
    if body.cursor.has(1)? {
        reading.note("ignored the bytes after the end of the machine");
    }
    let mut graph = body.graph;
    if !(-1..graph.states as i64).contains(&start)
        || graph.targets.iter().any(|state| state.index() >= graph.states)
    {
        return Err(damaged("the start or the target of an arc is not among the states"));
    }
    graph.start = usize::try_from(start).ok().map(StateId::new);
    let mut conventions = Conventions { binary: Some(kind), scale, ..Conventions::default() };
    let (machine, _) =
        graph.build(Format::Fst, &tables.or_beside(reading)?, reading, &mut conventions)?;
    Ok((machine, Layout::Fst(Arc::new(conventions))))
}

fn push_string(bytes: &mut Vec<u8>, text: impl AsRef<[u8]>) {
    bytes.extend((text.as_ref().len() as i32).to_le_bytes());
    bytes.extend(text.as_ref());
}

fn header(flat: &Flat, spelling: &Spelling, kind: Kind, arcs: usize) -> Vec<u8> {
    let tables =
        spelling.tables.each_ref().map(|table| table.as_ref().filter(|_| !spelling.ids_outside));
    let mut bytes = MAGIC.to_vec();
    push_string(&mut bytes, if kind.is_const { "const" } else { "vector" });
    push_string(&mut bytes, kind.arc_type);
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
    kind: Kind,
    scale: Scale,
    rounded: usize,
}

impl Rounding {
    fn push(&mut self, weight: Wide, bytes: &mut Vec<u8>) -> Result<()> {
        let number = match self.scale {
            Scale::Cost => 0.0 - weight.ln(),
            scale => scale.number(weight).to_f64(),
        };
        let stored = if self.kind.is_double { number } else { f64::from(number as f32) };
        if stored.is_infinite() && !weight.is_zero() {
            return Err(Error::input(format!(
                "the weight {weight} is beyond the range of {} arcs",
                self.kind.arc_type
            )));
        }
        self.rounded += usize::from((stored - number).abs() > 1e-14 * number.abs().max(1.0));
        if self.kind.is_double {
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
) -> Result<Kind> {
    let kind = old.and_then(|old| old.binary).map_or_else(|| Kind::named("vector", "log64"), Ok)?;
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
            kind.arc_type,
            counted(rounding.rounded, "weight")
        ));
    }
    Ok(kind)
}
