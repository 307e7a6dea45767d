//! Between text and labels: by words, characters or bytes.

use super::{Label, Machine};
use crate::base::text::words;
use crate::base::{Error, Result};
use hashbrown::HashSet;
use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

/// What toolkits call a space, where it is a symbol.
const SPACES: [&str; 5] = [" ", "<space>", "<SPACE>", "@_SPACE_@", "▁"];

/// What one label stands for in a text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Units {
    /// A run of anything but spaces, tabs and line ends.
    #[default]
    Words,
    /// A character, or the longest symbol that the machine reads there, such as `+Pl`. Labels that
    /// are all numbers, and not just digits, are code points.
    Chars,
    /// A byte of UTF-8, as in pynini. Labels that are all numbers, and not just digits, are bytes.
    Bytes,
}

impl Units {
    /// Every choice, the default first.
    pub const ALL: &[Self] = &[Self::Words, Self::Chars, Self::Bytes];

    /// The name that it parses from and displays as.
    pub fn name(self) -> &'static str {
        match self {
            Self::Words => "words",
            Self::Chars => "chars",
            Self::Bytes => "bytes",
        }
    }
}

impl fmt::Display for Units {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Units {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.iter().copied().find(|units| units.name() == name);
        found.ok_or_else(|| Error::input(format!("`{name}` is no unit: use words, chars or bytes")))
    }
}

/// Cuts text into the symbols of one machine, and joins its labels into text.
#[derive(Clone, Debug)]
pub struct Spelling {
    machine: Machine,
    units: Units,
    input: Tape,
    output: Tape,
}

/// The symbols on one side of a machine's arcs. It is left empty for words, which need none of it.
#[derive(Clone, Debug, Default)]
struct Tape {
    labels: HashSet<Label>,
    /// Whether the names are the numbers of bytes or code points.
    is_coded: bool,
    /// The bytes in the longest name.
    longest: usize,
}

impl Tape {
    fn new(machine: &Machine, labels: impl Iterator<Item = Label>) -> Self {
        let labels: HashSet<Label> = labels.filter(|&label| label != Label::EPSILON).collect();
        let names = || labels.iter().map(|&label| machine.symbols().name(label));
        let longest = names().map(str::len).max().unwrap_or(0);
        let is_coded = longest > 1 && names().all(|name| name.parse::<u32>().is_ok());
        Self { labels, is_coded, longest }
    }
}

impl Spelling {
    /// Prepares for `machine`, in one pass over its arcs unless the units are words.
    pub fn new(machine: &Machine, units: Units) -> Self {
        let arcs = || machine.states().flat_map(|state| machine.arcs(state));
        let [input, output] = match units {
            Units::Words => Default::default(),
            _ => [
                Tape::new(machine, arcs().map(|arc| arc.input)),
                Tape::new(machine, arcs().map(|arc| arc.output)),
            ],
        };
        Self { machine: machine.clone(), units, input, output }
    }

    /// The units that it cuts and joins by.
    pub fn units(&self) -> Units {
        self.units
    }

    /// The names of the symbols that `text` is made of. The machine need not know them. It skips
    /// spaces if it has no symbol for one.
    pub fn cut<'t>(&self, text: &'t str) -> Vec<Cow<'t, str>> {
        let code = |code: u32| Cow::Owned(code.to_string());
        match self.units {
            Units::Words => words(text).map(Cow::Borrowed).collect(),
            Units::Chars if self.input.is_coded => text.chars().map(u32::from).map(code).collect(),
            Units::Bytes if self.input.is_coded => text.bytes().map(u32::from).map(code).collect(),
            Units::Chars => self.longest_matches(text),
            Units::Bytes => text.bytes().filter_map(|byte| self.byte_name(byte)).collect(),
        }
    }

    fn reads(&self, name: &str) -> bool {
        self.machine.symbols().find(name).is_some_and(|label| self.input.labels.contains(&label))
    }

    fn space(&self) -> Option<Cow<'static, str>> {
        // A machine of HFST or foma reads any unknown symbol, and so a space.
        let is_open = || self.reads(IDENTITY) || self.reads(UNKNOWN);
        let name = SPACES.into_iter().find(|name| self.reads(name));
        name.or_else(|| is_open().then_some(" ")).map(Cow::Borrowed)
    }

    fn longest_matches<'t>(&self, mut text: &'t str) -> Vec<Cow<'t, str>> {
        let mut names = Vec::new();
        while let Some(first) = text.chars().next() {
            let longer = (first.len_utf8() + 1..=self.input.longest).rev();
            let symbol = longer.filter_map(|end| text.get(..end)).find(|name| self.reads(name));
            let (name, rest) = text.split_at(symbol.map_or(first.len_utf8(), str::len));
            names.extend(if name == " " { self.space() } else { Some(Cow::Borrowed(name)) });
            text = rest;
        }
        names
    }

    /// A byte as pynini's symbol tables name it.
    fn byte_name(&self, byte: u8) -> Option<Cow<'static, str>> {
        match byte {
            b' ' => self.space(),
            _ if byte.is_ascii_graphic() => Some(char::from(byte).to_string().into()),
            _ => Some(format!("<0x{byte:02x}>").into()),
        }
    }

    /// The text of labels that the machine reads.
    pub fn join_input(&self, labels: &[Label]) -> String {
        self.join(&self.input, labels.iter().map(|&label| self.machine.symbols().name(label)))
    }

    /// The text of labels that the machine writes.
    pub fn join_output(&self, labels: &[Label]) -> String {
        self.join_written(labels.iter().map(|&label| self.machine.symbols().name(label)))
    }

    /// The same for their names.
    pub(crate) fn join_written<'n>(&self, names: impl Iterator<Item = &'n str>) -> String {
        self.join(&self.output, names)
    }

    /// A number that is no byte or character is shown in brackets, and a byte that is no UTF-8 as
    /// `\xNN`.
    fn join<'n>(&self, tape: &Tape, names: impl Iterator<Item = &'n str>) -> String {
        if self.units == Units::Words {
            return names.collect::<Vec<_>>().join(" ");
        }
        let mut bytes = Vec::new();
        for name in names {
            let code = name.parse::<u32>().ok().filter(|_| tape.is_coded);
            let in_hex =
                || u8::from_str_radix(name.strip_prefix("<0x")?.strip_suffix('>')?, 16).ok();
            let byte = code.map_or_else(in_hex, |code| u8::try_from(code).ok());
            match (self.units, byte, code.map(char::from_u32)) {
                (Units::Bytes, Some(byte), _) => bytes.push(byte),
                (Units::Chars, _, Some(Some(char))) => bytes.extend(char.to_string().bytes()),
                (_, _, Some(_)) => bytes.extend(format!("[{name}]").bytes()),
                _ if SPACES.contains(&name) => bytes.push(b' '),
                _ => bytes.extend(name.bytes()),
            }
        }
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")));
        }
        text
    }
}

/// In HFST and foma, the label that copies any symbol outside the machine's alphabet.
pub(crate) const IDENTITY: &str = "@_IDENTITY_SYMBOL_@";
/// The label that reads or writes any such symbol, and does not copy it.
pub(crate) const UNKNOWN: &str = "@_UNKNOWN_SYMBOL_@";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Builder;

    /// The names that `text` is cut into for a machine over `symbols`, and their text again.
    fn there_and_back(symbols: &[&str], units: Units, text: &str) -> (String, String) {
        let mut builder = Builder::new();
        let state = builder.add_state();
        for name in symbols {
            let label = builder.label(name);
            builder.arc(state, label, state, 1.0);
        }
        let spelling = Spelling::new(&builder.build().unwrap(), units);
        let names = spelling.cut(text);
        (names.join("|"), spelling.join_written(names.iter().map(|name| &**name)))
    }

    #[test]
    fn text_is_cut_and_joined_in_each_unit() {
        let cases: [(&[&str], _, _, _); 7] = [
            (&["a", "cat"], Units::Words, "a cat", "a|cat"),
            (&["c", "a", "t", "+Pl", "<space>"], Units::Chars, "cat+Pl é", "c|a|t|+Pl|<space>|é"),
            (&["4", "2"], Units::Chars, "42", "4|2"),
            (&["52", "233"], Units::Chars, "4é", "52|233"),
            (&["52", "195"], Units::Bytes, "4 é", "52|32|195|169"),
            (&["4", "<SPACE>", "<0xc3>"], Units::Bytes, "4 é", "4|<SPACE>|<0xc3>|<0xa9>"),
            (&["a"], Units::Chars, "", ""),
        ];
        for (symbols, units, text, names) in cases {
            assert_eq!(there_and_back(symbols, units, text), (names.to_owned(), text.to_owned()));
        }
    }

    #[test]
    fn what_is_no_text_is_still_shown() {
        let mut builder = Builder::new();
        let state = builder.add_state();
        let labels = ["97", "255", "983040"].map(|name| builder.label(name));
        builder.arc(state, labels[0], state, 1.0);
        let spelling = Spelling::new(&builder.build().unwrap(), Units::Bytes);
        assert_eq!(spelling.join_input(&labels), "a\\xff[983040]");
    }
}
