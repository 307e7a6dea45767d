//! Changes to a machine, by the names of its weights.

use super::{Builder, Machine, Scale};
use crate::base::text;
use crate::base::{Control, Error, Result, Wide};
use std::fmt;

/// One change to a machine. It names its weight, so it can be applied to another copy of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Edit {
    /// Gives a weight a new value.
    Set(String, Wide),
    /// Adds an arc, an n-gram, a final or a start weight under the name that it will have, along
    /// with any new state or word. A failure arc is added as `phi STATE FALLBACK`.
    Add(String, Wide),
    /// Removes a weight, so that it no longer shadows anything.
    Remove(String),
}

impl Edit {
    /// Reads `PARAM=VALUE`, where the value is a weight and not its logarithm, as an [`Edit::Set`].
    pub fn parse_set(text: &str) -> Result<Self> {
        assignment(text).map(|(name, weight)| Self::Set(name, weight))
    }

    /// Reads `PARAM=VALUE` as an [`Edit::Add`].
    pub fn parse_add(text: &str) -> Result<Self> {
        assignment(text).map(|(name, weight)| Self::Add(name, weight))
    }
}

/// Reads what an edit displays as.
impl std::str::FromStr for Edit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim_ascii_start().split_once(' ') {
            Some(("set", rest)) => Self::parse_set(rest),
            Some(("add", rest)) => Self::parse_add(rest),
            Some(("remove", name)) => {
                Ok(Self::Remove(name.trim_matches(text::is_blank).to_owned()))
            }
            _ => Err(Error::input(format!(
                "`{text}` is not `set PARAM=VALUE`, `add PARAM=VALUE` or `remove PARAM`"
            ))),
        }
    }
}

fn assignment(text: &str) -> Result<(String, Wide)> {
    let (name, value) = text
        .rsplit_once('=')
        .ok_or_else(|| Error::input(format!("`{text}` is not PARAM=VALUE")))?;
    let weight = Scale::Prob
        .parse(value)
        .map_err(|error| Error::input(format!("`{text}`: {}", error.cause())))?;
    Ok((name.trim_matches(text::is_blank).to_owned(), weight))
}

/// As the workbench's command line takes it: `set PARAM=VALUE`, `add PARAM=VALUE` or `remove
/// PARAM`.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(name, weight) => write!(f, "set {name}={weight}"),
            Self::Add(name, weight) => write!(f, "add {name}={weight}"),
            Self::Remove(name) => write!(f, "remove {name}"),
        }
    }
}

impl Machine {
    /// Makes the change, or leaves the machine as it was and says why not.
    ///
    /// Adding and removing copy the machine's arrays, which renumbers its parameters and, in an
    /// n-gram model, its states.
    pub fn apply(&mut self, edit: &Edit, control: &Control) -> Result<()> {
        *self = match edit {
            Edit::Set(name, weight) => return self.set_weight(self.find_param(name)?, *weight),
            _ if self.tying().is_some() => {
                return Err(Error::input(
                    "this machine comes from an expression: change the expression in its file",
                ));
            }
            Edit::Add(name, weight) if self.is_ngram() => {
                self.with_ngrams(&[(name, *weight)], control)?
            }
            Edit::Add(name, weight) => self.with_added(name, *weight)?,
            Edit::Remove(name) if self.is_ngram() => self.without_ngram(self.find_param(name)?)?,
            Edit::Remove(name) => {
                let removed = self.find_param(name)?;
                Builder::copy_of(self, |param| param != removed).build()?
            }
        };
        Ok(())
    }

    /// Makes the changes in order, up to the first that fails. A run of added n-grams costs about
    /// as much as reading the model, however long it is.
    pub(crate) fn apply_all(&mut self, edits: &[Edit], control: &Control) -> Result<()> {
        fn addition(edit: &Edit) -> Option<(&str, Wide)> {
            if let Edit::Add(name, weight) = edit { Some((name, *weight)) } else { None }
        }
        for run in edits.chunk_by(|a, b| addition(a).is_some() == addition(b).is_some()) {
            let additions: Vec<_> = run.iter().filter_map(addition).collect();
            if self.is_ngram() && !additions.is_empty() {
                *self = self.with_ngrams(&additions, control)?;
            } else {
                run.iter().try_for_each(|edit| self.apply(edit, control))?;
            }
        }
        Ok(())
    }

    /// The input and output that a label's name stands for. `IN:OUT` is a pair, in an acceptor too,
    /// unless the machine has a symbol of that very name.
    fn label_pair<'a>(&self, name: &'a str) -> [&'a str; 2] {
        if self.symbols().find(name).is_some() {
            return [name, name];
        }
        let splits = name.match_indices(':').map(|(at, _)| [&name[..at], &name[at + 1..]]);
        let unknown = |pair: &[&str; 2]| {
            pair.iter().filter(|half| self.symbols().find(half).is_none()).count()
        };
        splits.filter(|pair| !pair.contains(&"")).min_by_key(unknown).unwrap_or([name, name])
    }

    fn with_added(&self, name: &str, weight: Wide) -> Result<Self> {
        let mut builder = Builder::copy_of(self, |_| true);
        let mut state = |name: &str| match self.state_named(name) {
            Some(state) => state,
            None if name == builder.state_count().to_string() => builder.add_state(),
            None => builder.state(name),
        };
        match text::words(name).collect::<Vec<_>>()[..] {
            ["arc", source, label, target] => {
                let [source, target] = [source, target].map(state);
                let [input, output] = self.label_pair(label).map(|name| builder.label(name));
                builder.transducer_arc(source, input, output, target, weight)
            }
            ["phi", source, fallback] => {
                let [source, fallback] = [source, fallback].map(state);
                builder.failure(source, fallback, weight)
            }
            ["final" | "start", _] if self.find_param(name).is_ok() => {
                return Err(already_there(name));
            }
            ["final", source] => {
                let source = state(source);
                builder.final_weight(source, weight)
            }
            ["start", source] => {
                let source = state(source);
                builder.start(source, weight)
            }
            _ => {
                return Err(Error::input(format!(
                    "cannot add `{name}`: write `arc SRC LABEL DST`, `phi STATE FALLBACK`, \
                     `final STATE` or `start STATE`"
                )));
            }
        };
        builder.build()
    }
}

pub(super) fn already_there(name: &str) -> Error {
    Error::input(format!("`{name}` is already there: set it instead"))
}
