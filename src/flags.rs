//! [`ReadOptions`] spelled as flags.
//!
//! The command line, `:open`, the journal and the batch command that the workbench copies all take
//! their spelling from [`READING`]. A field that is added to `ReadOptions` and not to that table
//! does not compile.

use crate::base::{Error, Result};
use crate::format::{self, Dialect, Flags, Format, ReadOptions};
use crate::machine::{PhiFinal, Scale};
use std::path::PathBuf;

/// One flag that says how to read a file.
pub(crate) struct Flag {
    /// The field's name, which is the flag's with `_` for `-`.
    field: &'static str,
    /// What help calls its value; none for a flag that takes no value.
    pub value_name: Option<&'static str>,
    pub help: &'static str,
    /// The values that it takes, or none if they cannot be listed.
    pub choices: fn() -> Vec<&'static str>,
    /// Its value in these options, if it is set. That of a flag without a value is empty.
    get: fn(&ReadOptions) -> Option<String>,
    set: fn(&mut ReadOptions, &str) -> Result<()>,
}

/// A type of option, as it is typed.
trait Value: Sized {
    fn spell(&self) -> String;
    fn parse(text: &str) -> Result<Self>;
    fn choices() -> Vec<&'static str> {
        Vec::new()
    }
}

/// Declares [`READING`] from a line for each field: its name, the name of its value, and its help.
macro_rules! reading_flags {
    ($($field:ident $value_name:literal $help:literal,)*) => {
        /// Every flag that says how to read a file, in the order of the help.
        pub(crate) const READING: &[Flag] = &[
            $(Flag {
                field: stringify!($field),
                value_name: Some($value_name),
                help: $help,
                choices: || choices_of(ReadOptions::default().$field),
                get: |options| options.$field.as_ref().map(Value::spell),
                set: |options, text| {
                    options.$field = Some(Value::parse(text)?);
                    Ok(())
                },
            },)*
            ACCEPTOR,
            TRANSDUCER,
        ];

        /// Compiles only while each field has a flag, or is named here as changing no number.
        const _: fn(ReadOptions) = |options| {
            let ReadOptions { $($field: _,)* acceptor: _, discard_source: _ } = options;
        };
    };
}

reading_flags! {
    format "FORMAT" "The format, where the content and the extension do not tell",
    dialect "NAME" "The toolkit whose conventions the file keeps [default: inferred]",
    entry "KEY|N" "One machine of an archive, by key or by number from 1",
    weights "SCALE" "What the file's numbers are [default: cost in OpenFst text]",
    phi "LABEL" "The label of failure arcs, or `none`",
    phi_final "RULE" "Whether a state with no final weight inherits its fallback's",
    flags "RULE" "Whether flag diacritics are obeyed, or are ordinary symbols",
    isymbols "PATH" "The symbol table of the input labels",
    osymbols "PATH" "The symbol table of the output labels",
    lm_scale "X" "The factor on a lattice's graph costs [default: the file's, or 1]",
    acoustic_scale "X" "The factor on a lattice's acoustic costs [default: the file's, or 1]",
    encoding "NAME" "The text's encoding, such as windows-1251, where it is not UTF-8 or UTF-16",
}

const ACCEPTOR: Flag = Flag {
    field: "acceptor",
    value_name: None,
    help: "Read four columns of text as source, target, label, weight",
    choices: Vec::new,
    get: |options| (options.acceptor == Some(true)).then(String::new),
    set: |options, _| {
        options.acceptor = Some(true);
        Ok(())
    },
};

const TRANSDUCER: Flag = Flag {
    field: "transducer",
    value_name: None,
    help: "Read four columns of text as source, target, input, output",
    choices: Vec::new,
    get: |options| (options.acceptor == Some(false)).then(String::new),
    set: |options, _| {
        options.acceptor = Some(false);
        Ok(())
    },
};

fn choices_of<T: Value>(_: Option<T>) -> Vec<&'static str> {
    T::choices()
}

/// The one of `all` that is called `text`.
fn named<T: Value + Copy>(all: &[T], text: &str) -> Result<T> {
    let found = all.iter().find(|value| value.spell().eq_ignore_ascii_case(text));
    let unknown = || Error::input(format!("`{text}` is not one of {}", T::choices().join(", ")));
    found.copied().ok_or_else(unknown)
}

impl Value for String {
    fn spell(&self) -> String {
        self.clone()
    }

    fn parse(text: &str) -> Result<Self> {
        Ok(text.to_owned())
    }
}

impl Value for PathBuf {
    fn spell(&self) -> String {
        self.display().to_string()
    }

    fn parse(text: &str) -> Result<Self> {
        Ok(text.into())
    }
}

impl Value for f64 {
    fn spell(&self) -> String {
        self.to_string()
    }

    fn parse(text: &str) -> Result<Self> {
        text.parse().map_err(|_| Error::input(format!("`{text}` is not a number")))
    }
}

impl Value for Format {
    fn spell(&self) -> String {
        self.name().to_owned()
    }

    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn choices() -> Vec<&'static str> {
        format::readable().map(Self::name).collect()
    }
}

impl Value for Dialect {
    fn spell(&self) -> String {
        self.name().to_owned()
    }

    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn choices() -> Vec<&'static str> {
        Self::ALL.iter().copied().map(Self::name).collect()
    }
}

impl Value for Flags {
    fn spell(&self) -> String {
        self.name().to_owned()
    }

    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn choices() -> Vec<&'static str> {
        Self::ALL.iter().copied().map(Self::name).collect()
    }
}

impl Value for Scale {
    fn spell(&self) -> String {
        self.name().to_owned()
    }

    fn parse(text: &str) -> Result<Self> {
        named(&Self::ALL, text)
    }

    fn choices() -> Vec<&'static str> {
        Self::ALL.map(Self::name).to_vec()
    }
}

impl Value for PhiFinal {
    fn spell(&self) -> String {
        if *self == Self::Own { "own" } else { "inherit" }.to_owned()
    }

    fn parse(text: &str) -> Result<Self> {
        named(&[Self::Inherit, Self::Own], text)
    }

    fn choices() -> Vec<&'static str> {
        vec!["inherit", "own"]
    }
}

impl Flag {
    /// Its name, without the dashes in front.
    pub fn name(&self) -> String {
        self.field.replace('_', "-")
    }

    /// Whether its value names a file.
    pub fn takes_path(&self) -> bool {
        self.value_name == Some("PATH")
    }

    /// Gives it a value in `options`.
    pub fn set(&self, options: &mut ReadOptions, text: &str) -> Result<()> {
        (self.set)(options, text).map_err(|error| error.about(format_args!("--{}", self.name())))
    }
}

/// The words that give these options.
pub(crate) fn spell(options: &ReadOptions) -> Vec<String> {
    let mut words = Vec::new();
    for flag in READING {
        let Some(value) = (flag.get)(options) else { continue };
        let name = format!("--{}", flag.name());
        match flag.value_name {
            None => words.push(name),
            // On its own, such a value could be taken for a flag.
            Some(_) if value.starts_with('-') => words.push(format!("{name}={value}")),
            Some(_) => words.extend([name, value]),
        }
    }
    words
}

/// The same options with `change` made to each path in them.
pub(crate) fn map_paths(options: &ReadOptions, change: impl Fn(&str) -> PathBuf) -> ReadOptions {
    let mut changed = options.clone();
    for flag in READING.iter().filter(|flag| flag.takes_path()) {
        if let Some(path) = (flag.get)(options) {
            // Any text is a path, so this cannot fail.
            _ = flag.set(&mut changed, &change(&path).spell());
        }
    }
    changed
}

/// Sets in `options` the flags among `words`, as `--name value` or `--name=value`, and returns the
/// other words.
pub(crate) fn parse(words: &[String], options: &mut ReadOptions) -> Result<Vec<String>> {
    let mut others = Vec::new();
    let mut words = words.iter();
    while let Some(word) = words.next() {
        let Some(given) = word.strip_prefix("--") else {
            others.push(word.clone());
            continue;
        };
        let (name, attached) = match given.split_once('=') {
            Some((name, value)) => (name, Some(value)),
            None => (given, None),
        };
        let flag = READING.iter().find(|flag| flag.name() == name).ok_or_else(|| unknown(name))?;
        let value = match (flag.value_name, attached) {
            (None, None) => "",
            (None, Some(_)) => return Err(Error::input(format!("--{name} takes no value"))),
            (Some(_), Some(value)) => value,
            (Some(value_name), None) => {
                let missing = || Error::input(format!("write --{name} {value_name}"));
                words.next().ok_or_else(missing)?
            }
        };
        flag.set(options, value)?;
    }
    Ok(others)
}

fn unknown(name: &str) -> Error {
    let all: Vec<String> = READING.iter().map(|flag| format!("--{}", flag.name())).collect();
    Error::input(format!("--{name} is no flag for reading: use {}", all.join(" ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_of_every_flag_is_read_back_as_it_was_spelled() {
        for flag in READING {
            let mut values = (flag.choices)();
            if values.is_empty() {
                values = vec!["0.1", "-0.30000000000000004"];
            }
            for value in values {
                let mut options = ReadOptions::default();
                flag.set(&mut options, value).unwrap();
                let words = spell(&options);
                assert!(words[0].starts_with(&format!("--{}", flag.name())), "{words:?}");
                let mut again = ReadOptions::default();
                assert!(parse(&words, &mut again).unwrap().is_empty());
                assert_eq!(format!("{again:?}"), format!("{options:?}"));
            }
        }
    }

    #[test]
    fn mistakes_name_their_flag() {
        let fault = |line: &str| {
            let words = shlex::split(line).unwrap();
            parse(&words, &mut ReadOptions::default()).unwrap_err().to_string()
        };
        assert_eq!(fault("--lm-scale big"), "--lm-scale: `big` is not a number");
        assert_eq!(fault("x --weights"), "write --weights SCALE");
        assert!(fault("--wieghts prob").contains("--weights"));
    }
}
