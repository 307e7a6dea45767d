//! Reading Kaldi's binary archives: a key, a space and an OpenFst vector machine, again and again.
//!
//! Nothing gives an entry's length. So the stream is first cut where a machine begins, and each
//! piece is then decoded on its own; what is left of a piece is the key of the next. That way a
//! damaged or shortened entry cannot run on into those that follow.

use super::draft::{self, Draft, in_lattice};
use super::source::Precision;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::format::cursor::{Cursor, array, damaged};
use crate::format::encoding::spell_strays;
use crate::format::fields::quoted;
use crate::format::fst::{Header, Tables};
use crate::format::input::Input;
use crate::format::origin::Origin;
use crate::format::reading::{Archive, Contents, Entry, Reading};
use crate::format::writing::Fill;
use crate::machine::{LatticeScales, LatticeWeight, StateId};
use memchr::memmem;
use std::io::Write;
use std::path::Path;

/// How every machine in an archive begins: OpenFst's magic number, and the name of its type.
pub(super) const OPENING: &[u8] = b"\xd6\xfd\xb2\x7e\x06\0\0\0vector";

/// Kaldi puts this before most binary objects. Its own lattices go without, but not all others'.
const BINARY_MARK: &[u8] = b"\0B";

/// A type of arc.
pub(super) struct ArcKind {
    pub name: &'static str,
    pub is_compact: bool,
    pub precision: Precision,
}

pub(super) const ARC_KINDS: [ArcKind; 5] = [
    ArcKind { name: "compactlattice44", is_compact: true, precision: Precision::Single },
    ArcKind { name: "lattice4", is_compact: false, precision: Precision::Single },
    ArcKind { name: "compactlattice84", is_compact: true, precision: Precision::Double },
    ArcKind { name: "lattice8", is_compact: false, precision: Precision::Double },
    ArcKind { name: "standard", is_compact: false, precision: Precision::GraphOnly },
];

/// Whether this is an archive, or one lattice without a key.
pub(in crate::format) fn recognises(head: &[u8]) -> bool {
    if let Some(rest) = head.strip_prefix(OPENING) {
        let arc_type = rest.get(4..).unwrap_or_default();
        return arc_type.starts_with(b"lattice") || arc_type.starts_with(b"compactlattice");
    }
    let rest = &head[head.iter().take_while(|&&byte| is_key_byte(byte)).count()..];
    let Some(rest) = rest.strip_prefix(b" ") else { return false };
    rest.strip_prefix(BINARY_MARK).unwrap_or(rest).starts_with(&OPENING[..4])
}

fn is_key_byte(byte: u8) -> bool {
    byte > b' ' && byte != 0x7f
}

pub(in crate::format) fn read(input: Input, reading: &Reading) -> Result<Contents> {
    let scales = draft::scales(LatticeScales::default(), reading)?;
    let tables = Tables::find(reading)?;
    Ok(Contents::Archive(Box::new(Entries { pieces: Pieces::new(input, scales)?, tables })))
}

struct Entries {
    pieces: Pieces,
    tables: Tables,
}

impl Archive for Entries {
    fn next_entry(&mut self, _: &Reading) -> Result<Option<Entry>> {
        let Some(Piece { key, draft, .. }) = self.pieces.next()? else { return Ok(None) };
        let tables = self.tables.clone();
        let name = key.clone();
        let parse = move |reading: &Reading| {
            let parsed = draft.and_then(|draft| draft.finish(name.as_deref(), &tables, reading));
            parsed.map_err(|error| in_lattice(error, name.as_deref()))
        };
        Ok(Some(Entry { key, parse: Box::new(parse) }))
    }
}

/// One entry.
struct Piece {
    key: Option<String>,
    /// All its bytes, from the key on.
    bytes: Vec<u8>,
    draft: Result<Draft>,
}

/// Cuts a stream into entries.
struct Pieces {
    input: Input,
    scales: LatticeScales,
    /// The position in the input's buffer, which is that of an [`OPENING`] or the end.
    at: usize,
    /// The bytes between the last entry and that position.
    between: Vec<u8>,
    /// Why the stream ended early. The entries before that are still good.
    failure: Option<Error>,
}

impl Pieces {
    fn new(input: Input, scales: LatticeScales) -> Result<Self> {
        let mut pieces = Self { input, scales, at: 0, between: Vec::new(), failure: None };
        pieces.between = pieces.until_opening(0)?;
        Ok(pieces)
    }

    /// Takes the bytes up to the next opening that lies at least `skip` bytes on.
    fn until_opening(&mut self, skip: usize) -> Result<Vec<u8>> {
        let mut searched = skip;
        let length = loop {
            let rest = &self.input.buffer[self.at..];
            let length = rest.len();
            if let Some(found) = memmem::find(&rest[searched.min(length)..], OPENING) {
                break searched + found;
            }
            searched = length.saturating_sub(OPENING.len()).max(skip);
            if !self.fill()? && self.input.buffer.len() == length {
                break length;
            }
        };
        self.at += length;
        Ok(self.input.buffer[self.at - length..self.at].to_vec())
    }

    /// Drops the used bytes and reads more. False at the end.
    fn fill(&mut self) -> Result<bool> {
        self.input.buffer.drain(..self.at);
        self.at = 0;
        if self.failure.is_some() {
            return Ok(false);
        }
        match self.input.fill() {
            Err(error) if error.kind() == ErrorKind::Input => {
                self.failure = Some(error);
                Ok(false)
            }
            filled => filled,
        }
    }

    fn has_opening(&self) -> bool {
        self.at < self.input.buffer.len()
    }

    fn next(&mut self) -> Result<Option<Piece>> {
        let mut bytes = std::mem::take(&mut self.between);
        let key_at = if self.has_opening() { key_start(&bytes, is_key_byte) } else { bytes.len() };
        if !bytes[..key_at].trim_ascii().is_empty() {
            return Ok(Some(self.without_machine(bytes, key_at)));
        } else if !self.has_opening() {
            return self.failure.take().map_or(Ok(None), Err);
        }
        let key = first_word(&bytes);
        let mut machine = self.until_opening(1)?;
        let mut cursor = Cursor::new(Input::from_bytes("", &machine, &self.input.control)?);
        let mut draft = decode(&mut cursor, self.scales);
        let end = match &draft {
            Ok(_) => cursor.position() as usize,
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error.clone()),
            Err(_) if self.has_opening() => key_start(&machine, |byte| byte.is_ascii_graphic()),
            Err(_) => {
                draft = self.failure.take().map_or(draft, Err);
                machine.len()
            }
        };
        self.between = machine.split_off(end);
        bytes.append(&mut machine);
        Ok(Some(Piece { key, bytes, draft }))
    }

    /// The entry in the first `length` of `bytes`, whose machine has lost its opening.
    fn without_machine(&mut self, mut bytes: Vec<u8>, length: usize) -> Piece {
        self.between = bytes.split_off(length);
        let cause = "it is cut short or damaged: no binary machine follows its key";
        let failure = self.failure.take_if(|_| self.at == self.input.buffer.len());
        let draft = Err(failure.unwrap_or_else(|| Error::input(cause)));
        Piece { key: first_word(&bytes), bytes, draft }
    }
}

/// Where the key begins that `bytes` end with, if they end with one.
fn key_start(bytes: &[u8], is_in_key: impl Fn(u8) -> bool) -> usize {
    let Some(key) = bytes.strip_suffix(BINARY_MARK).unwrap_or(bytes).strip_suffix(b" ") else {
        return bytes.len();
    };
    key.iter().rposition(|&byte| !is_in_key(byte)).map_or(0, |before| before + 1)
}

fn first_word(bytes: &[u8]) -> Option<String> {
    let word = bytes.trim_ascii_start().split(|&byte| !is_key_byte(byte)).next();
    word.filter(|word| !word.is_empty()).map(spell_strays)
}

/// Reads a machine. Each state has its final weight, its number of arcs, and the arcs.
fn decode(cursor: &mut Cursor, scales: LatticeScales) -> Result<Draft> {
    let header = Header::read(cursor)?;
    let kind = ARC_KINDS.iter().find(|kind| kind.name == header.arc_type).ok_or_else(|| {
        Error::input(format!(
            "arcs of type {} are not those of a lattice",
            quoted(&header.arc_type)
        ))
    })?;
    let states = usize::try_from(header.states);
    let states = states.map_err(|_| damaged("the number of states is negative"))?;
    let state = |number: i64| {
        let known = usize::try_from(number).ok().filter(|&state| state < states);
        known.map(StateId::new).ok_or_else(|| damaged(&format!("there is no state {number}")))
    };
    let mut draft = Draft::new(scales);
    draft.is_transducer = !kind.is_compact;
    draft.precision = kind.precision;
    draft.graph.start = (header.start != -1).then(|| state(header.start)).transpose()?;
    for source in (0..states).map(StateId::new) {
        let final_weight = read_weight(cursor, kind)?;
        for _ in 0..cursor.long()?.cast_unsigned() {
            let [input, word] = [read_id(cursor)?, read_id(cursor)?];
            if kind.is_compact && input != word {
                return Err(damaged("an arc of a compact lattice has two labels"));
            }
            let weight = read_weight(cursor, kind)?;
            let tokens = [input, word].map(|id| draft.graph.id(id));
            draft.arc(source, tokens, state(cursor.int()?.into())?, weight)?;
        }
        if !final_weight.is_zero() {
            draft.final_weight(source, final_weight)?;
        }
    }
    draft.graph.states = states;
    draft.graph.check_size()?;
    Ok(draft)
}

fn read_id(cursor: &mut Cursor) -> Result<u32> {
    u32::try_from(cursor.int()?).map_err(|_| damaged("an id or a count is negative"))
}

fn read_weight(cursor: &mut Cursor, kind: &ArcKind) -> Result<LatticeWeight> {
    let mut cost = || match kind.precision {
        Precision::Double => cursor.bytes(8).map(|bytes| f64::from_le_bytes(array(bytes, 0))),
        _ => cursor.bytes(4).map(|bytes| f32::from_le_bytes(array(bytes, 0)).into()),
    };
    let mut weight = LatticeWeight { graph: cost()?, ..LatticeWeight::default() };
    if kind.precision != Precision::GraphOnly {
        weight.acoustic = cost()?;
    }
    if kind.is_compact {
        let frames = read_id(cursor)? as usize;
        let (ids, _) = cursor.bytes(4 * frames)?.as_chunks();
        weight.alignment = ids.iter().copied().map(u32::from_le_bytes).collect();
    }
    Ok(weight)
}

/// Copies the archive of `origin` to `out`, with what `fill` writes in place of one entry.
pub(in crate::format) fn splice(
    origin: &Origin,
    position: usize,
    control: &Control,
    out: &mut dyn Write,
    fill: Fill,
) -> Result<()> {
    let input = Input::open(origin.path().unwrap_or(Path::new("")), control)?;
    let mut pieces = Pieces::new(input, LatticeScales::default())?;
    draft::splice(|| Ok(pieces.next()?.map(|piece| piece.bytes)), position, out, fill)
}
