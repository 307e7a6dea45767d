//! A parsed TOML text, whose values are checked as they are asked for and blamed on their lines.

use super::source::VERSION;
use crate::base::text::printable;
use crate::base::{Control, Error, Result};
use crate::format::fields::{self, quoted};
use crate::machine::{Machine, PhiFinal, Scale};
use std::borrow::Cow;
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const KEYS: [&str; 11] = [
    "format",
    "weights",
    "phi_final",
    "epsilon",
    "arcs",
    "initial",
    "final",
    "failure",
    "labels",
    "multiset",
    "regex",
];

pub(super) type Value<'a> = Spanned<DeValue<'a>>;
pub(super) type Span = Range<usize>;

pub(super) fn invalid(text: &str, error: &toml::de::Error) -> Error {
    let fault = Error::input(format!("invalid TOML: {}", printable(error.message())));
    placed(text, error.span().unwrap_or_default(), fault)
}

/// `error`, on the line where `span` begins.
pub(super) fn placed(text: &str, span: Span, error: Error) -> Error {
    error.at_line(fields::count_lines(&text.as_bytes()[..span.start.min(text.len())]) + 1)
}

pub(super) struct File<'a> {
    pub text: &'a str,
    pub table: DeTable<'a>,
}

impl<'a> File<'a> {
    pub fn fault(&self, span: Span, cause: impl Into<String>) -> Error {
        placed(self.text, span, Error::input(cause))
    }

    pub fn expected(&self, value: &Value, what: &str) -> Error {
        self.fault(
            value.span(),
            format!("expected {what}, found {}", quoted(self.text.get(value.span()).unwrap_or(""))),
        )
    }

    /// Refuses a later version, an unknown key, and a file without a machine.
    pub fn check_keys(&self) -> Result<()> {
        if let Some(format) = self.table.get("format") {
            match format.get_ref().as_integer().and_then(|number| fields::natural(number.as_str()))
            {
                Some(VERSION) => {}
                Some(later) if later > VERSION => {
                    let cause = format!(
                        "format {later} needs a newer pathsum; this one reads format {VERSION}"
                    );
                    return Err(self.fault(format.span(), cause));
                }
                _ => return Err(self.expected(format, "the format 1")),
            }
        }
        if let Some(key) = self.table.keys().find(|key| !KEYS.contains(&key.get_ref().as_ref())) {
            let cause =
                format!("unknown key {}; a machine has {}", quoted(key.get_ref()), KEYS.join(", "));
            return Err(self.fault(key.span(), cause));
        }
        match ["arcs", "initial", "regex"].into_iter().any(|key| self.table.contains_key(key)) {
            true => Ok(()),
            false => Err(Error::input(
                "the file holds no machine: it needs `arcs` and `initial`, or `regex`",
            )),
        }
    }

    /// The value of `key`, if it is there. `choices` says what `parse` accepts.
    fn setting<T>(
        &self,
        key: &str,
        choices: &str,
        parse: impl Fn(&DeValue) -> Option<T>,
    ) -> Result<Option<T>> {
        let parse =
            |value: &Value| parse(value.get_ref()).ok_or_else(|| self.expected(value, choices));
        self.table.get(key).map(parse).transpose()
    }

    pub fn scale(&self) -> Result<Option<Scale>> {
        self.setting("weights", r#""prob", "cost", "log" or "log10""#, |value| {
            value.as_str()?.parse().ok()
        })
    }

    pub fn phi_final(&self) -> Result<Option<PhiFinal>> {
        self.setting("phi_final", r#""inherit" or "own""#, |value| match value.as_str()? {
            "inherit" => Some(PhiFinal::Inherit),
            "own" => Some(PhiFinal::Own),
            _ => None,
        })
    }

    /// The one spelling of ε, where the file names one so that the others can be symbols.
    pub fn epsilon(&self) -> Result<Option<String>> {
        self.setting("epsilon", "a name in quotes", |value| value.as_str().map(str::to_owned))
    }

    pub fn multiset(&self) -> Result<Option<bool>> {
        self.setting("multiset", "true or false", |value| value.as_bool())
    }

    /// The machine of the key `regex`, which leaves no room for most other keys.
    pub fn expression(&self, regex: &Value, control: &Control) -> Result<Machine> {
        let clashes = |key: &&str| match *key {
            "weights" => self.scale().ok() != Some(Some(Scale::Prob)),
            "multiset" => self.multiset().ok() != Some(Some(true)),
            key => !matches!(key, "format" | "regex" | "phi_final"),
        };
        for key in KEYS.into_iter().filter(clashes) {
            let Some(value) = self.table.get(key) else { continue };
            let cause = format!(
                "`regex` gives the whole multiset automaton, in plain weights: remove `{key}`"
            );
            return Err(self.fault(value.span(), cause));
        }
        let text = regex
            .get_ref()
            .as_str()
            .ok_or_else(|| self.expected(regex, "an expression in quotes"))?;
        Machine::from_expression(text, control)
            .map_err(|error| placed(self.text, regex.span(), error))
    }

    /// The entries of the table `key`, in the order of the file.
    pub fn entries(&self, key: &str) -> Result<Vec<(&str, &Value<'a>)>> {
        let Some(value) = self.table.get(key) else { return Ok(Vec::new()) };
        let table = value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.expected(value, "a table, { STATE = … }"))?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| (key.get_ref().as_ref(), value)).collect();
        entries.sort_by_key(|(_, value)| value.span().start);
        Ok(entries)
    }

    pub fn items<'v, 't>(&self, value: &'v Value<'t>, what: &str) -> Result<&'v [Value<'t>]> {
        value.get_ref().as_array().map(|items| &items[..]).ok_or_else(|| self.expected(value, what))
    }

    /// The name of a state or label: a string, or a whole number.
    pub fn name<'v>(&self, value: &'v Value) -> Result<Cow<'v, str>> {
        let name = match value.get_ref() {
            DeValue::String(name) => Some(name.as_ref().into()),
            other => integer(other).map(|number| number.to_string().into()),
        };
        name.ok_or_else(|| self.expected(value, "a name in quotes or a whole number"))
    }
}

pub(super) fn integer(value: &DeValue) -> Option<i128> {
    value.as_integer().and_then(|number| i128::from_str_radix(number.as_str(), number.radix()).ok())
}
