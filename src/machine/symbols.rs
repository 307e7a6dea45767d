//! Interned names.

use super::Label;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::hash::BuildHasher;

/// The bytes of a name that its [`sketch`] holds.
const SKETCHED: usize = 7;

/// A name's place in the hash table.
#[derive(Clone, Copy, Debug)]
struct Slot {
    sketch: [u8; 8],
    number: u32,
}

/// Distinct strings, numbered from 0 and stored end to end.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
    table: HashTable<Slot>,
    hasher: RandomState,
}

/// A name made ready for a lookup. Several lookups in a row wait for memory together.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    name: &'a [u8],
    hash: u64,
    sketch: [u8; 8],
}

/// A name's first seven bytes and its length. Most words are no longer, so a lookup need not fetch
/// the text.
#[inline]
fn sketch(name: &[u8]) -> [u8; 8] {
    let four = |at: usize| {
        name[at..].first_chunk().map_or(0, |&bytes| u64::from(u32::from_le_bytes(bytes)))
    };
    // Overlapping reads of a fixed size cover every length without a loop.
    let bytes = match name.len().min(SKETCHED) {
        0 => 0,
        len @ 1..4 => {
            u64::from(name[0]) | u64::from(name[len / 2]) << 8 | u64::from(name[len - 1]) << 16
        }
        len => four(0) | four(len - 4) << (8 * (len - 4)),
    };
    (bytes | (name.len().min(255) as u64) << 56).to_le_bytes()
}

#[inline]
fn slice<'a>(text: &'a str, ends: &[usize], i: usize) -> &'a str {
    &text[if i == 0 { 0 } else { ends[i - 1] }..ends[i]]
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, i: usize) -> &str {
        slice(&self.text, &self.ends, i)
    }

    #[inline]
    fn key<'a>(&self, name: &'a [u8]) -> Key<'a> {
        Key { name, hash: self.hasher.hash_one(name), sketch: sketch(name) }
    }

    #[inline]
    pub fn find(&self, name: &[u8]) -> Option<usize> {
        self.find_key(self.key(name))
    }

    #[inline]
    fn find_key(&self, key: Key) -> Option<usize> {
        let same = |slot: &Slot| {
            slot.sketch == key.sketch
                && (key.name.len() <= SKETCHED
                    || self.get(slot.number as usize).as_bytes() == key.name)
        };
        self.table.find(key.hash, same).map(|slot| slot.number as usize)
    }

    pub fn intern(&mut self, name: &str) -> usize {
        self.find(name.as_bytes()).unwrap_or_else(|| {
            let Self { text, ends, table, hasher } = self;
            let number = ends.len();
            text.push_str(name);
            ends.push(text.len());
            let hash =
                |slot: &Slot| hasher.hash_one(slice(text, ends, slot.number as usize).as_bytes());
            let slot = Slot { sketch: sketch(name.as_bytes()), number: number as u32 };
            table.insert_unique(hash(&slot), slot, hash);
            number
        })
    }
}

/// The names of a machine's labels. A transducer's input and output labels share one table.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// Label k is name k − 1; ε has no entry.
    names: Names,
}

impl Symbols {
    /// The number of symbols, without ε. Their labels are 1 to this.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// Whether there is no symbol but ε.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Every label but ε.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = Label> + Clone + use<> {
        (1..self.len() + 1).map(Label::new)
    }

    /// The name of `label`: `<eps>` for ε.
    #[inline]
    pub fn name(&self, label: Label) -> &str {
        match label {
            Label::EPSILON => "<eps>",
            Label::BEGIN => "<s>",
            Label::END => "</s>",
            _ => self.names.get(label.index() - 1),
        }
    }

    /// The label of a symbol. No name gives ε.
    #[inline]
    pub fn find(&self, name: &str) -> Option<Label> {
        self.find_bytes(name.as_bytes())
    }

    #[inline]
    pub(crate) fn find_bytes(&self, name: &[u8]) -> Option<Label> {
        self.names.find(name).map(|i| Label::new(i + 1))
    }

    #[inline]
    pub(crate) fn key<'a>(&self, name: &'a str) -> Key<'a> {
        self.names.key(name.as_bytes())
    }

    #[inline]
    pub(crate) fn find_key(&self, key: Key) -> Option<Label> {
        self.names.find_key(key).map(|i| Label::new(i + 1))
    }

    /// The label of a symbol, added if it is new. The name is taken literally: no name gives ε.
    pub(crate) fn intern(&mut self, name: &str) -> Label {
        Label::new(self.names.intern(name) + 1)
    }
}

/// Whether `name` is one of the spellings of ε.
pub(crate) fn is_epsilon(name: &str) -> bool {
    matches!(name, "<eps>" | "<epsilon>" | "@0@" | "ε")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_names_have_distinct_sketches() {
        let spell = |len: usize, bits: usize| {
            (0..len).map(|i| [0, b'a'][bits >> i & 1]).collect::<Vec<u8>>()
        };
        let names: Vec<Vec<u8>> =
            (0..8).flat_map(|len| (0..1 << len).map(move |bits| spell(len, bits))).collect();
        let sketches: hashbrown::HashSet<[u8; 8]> = names.iter().map(|name| sketch(name)).collect();
        assert_eq!(sketches.len(), names.len());
        assert!(!sketches.contains(&sketch(&[0; 8])) && !sketches.contains(&sketch(&[0; 256])));
    }
}
