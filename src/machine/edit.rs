//! Changes to a machine, by the names of its weights.

use super::*;
use crate::base::Control;
use std::fmt;

/// One change to a machine. It names its weight, so it can be applied to another copy of the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Edit {
    /// Gives a weight a new value.
    Set(String, Wide),
    /// Adds an arc, an n-gram, a final or a start weight under the name that it will have, along with
    /// any new state or word. A failure arc is added as `phi STATE FALLBACK`.
    Add(String, Wide),
    /// Removes a weight, so that it no longer shadows anything.
    Remove(String),
}

impl Edit {
    /// Reads `PARAM=VALUE`, where the value is a plain weight, as an [`Edit::Set`].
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
            Some(("remove", name)) => Ok(Self::Remove(name.trim_ascii().to_owned())),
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
    Ok((name.trim_ascii().to_owned(), weight))
}

/// As the workbench's command line takes it: `set PARAM=VALUE`, `add PARAM=VALUE` or `remove PARAM`.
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
    /// Adding and removing rebuild the machine, which renumbers its parameters and, in an n-gram
    /// model, its states.
    pub fn apply(&mut self, edit: &Edit, control: &Control) -> Result<()> {
        let mut rebuilt = match edit {
            Edit::Set(name, weight) => return self.set_weight(self.find_param(name)?, *weight),
            _ if self.tying().is_some() => {
                return Err(Error::input(
                    "this machine comes from an expression: change the expression in its file",
                ));
            }
            Edit::Add(name, weight) if self.is_ngram() => {
                self.with_ngram(name, checked(*weight)?, control)?
            }
            Edit::Add(name, weight) => self.with_added(name, *weight)?,
            Edit::Remove(name) if self.is_ngram() => {
                self.without_ngram(self.find_param(name)?, control)?
            }
            Edit::Remove(name) => {
                let removed = self.find_param(name)?;
                Builder::copy_of(self, |param| param != removed).build()?
            }
        };
        rebuilt.phi_final = self.phi_final;
        *self = rebuilt;
        Ok(())
    }

    fn with_added(&self, name: &str, weight: Wide) -> Result<Self> {
        let mut builder = Builder::copy_of(self, |_| true);
        let mut state = |name: &str| match self.state_named(name) {
            Some(state) => state,
            None if name == builder.state_count().to_string() => builder.add_state(),
            None => builder.state(name),
        };
        match name.split_ascii_whitespace().collect::<Vec<_>>()[..] {
            ["arc", source, label, target] => {
                let (source, target) = (state(source), state(target));
                let pair = label
                    .split_once(':')
                    .filter(|_| self.is_transducer() && self.symbols().find(label).is_none());
                let [input, output] = <[&str; 2]>::from(pair.unwrap_or((label, label)))
                    .map(|name| builder.label(name));
                builder.transducer_arc(source, input, output, target, weight)
            }
            ["phi", source, fallback] => {
                let (source, fallback) = (state(source), state(fallback));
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
                let forms =
                    "`arc SRC LABEL DST`, `phi STATE FALLBACK`, `final STATE` or `start STATE`";
                return Err(Error::input(format!("cannot add `{name}`: write {forms}")));
            }
        };
        builder.build()
    }

    fn with_ngram(&self, name: &str, weight: Wide, control: &Control) -> Result<Self> {
        let text = name.strip_prefix("ngram ").filter(|text| !text.trim_ascii().is_empty());
        let text = text
            .ok_or_else(|| Error::input(format!("cannot add `{name}`: write `ngram W1 … Wn`")))?;
        let mut symbols = self.symbols().clone();
        let label = |word: &str| self.word(word.as_bytes()).unwrap_or_else(|| symbols.intern(word));
        let words: Vec<Label> = text.split_ascii_whitespace().map(label).collect();
        let mut lists = self.ngram_lists(|_| true);
        if self.ngram_param(&words).is_some() {
            return Err(already_there(name));
        } else if ngram::is_inert(&words) {
            return Err(Error::input(format!(
                "`{name}` predicts <s> or crosses a sentence boundary"
            )));
        } else if words.len() > lists.len() {
            return Err(Error::input(format!(
                "`{name}` is longer than the model's order, {}",
                lists.len()
            )));
        }
        // Other tools refuse a model that uses a word without a unigram for it.
        let is_new =
            |word: &&Label| **word != Label::BEGIN && self.ngram_param(&[**word]).is_none();
        if let Some(&word) = words.iter().find(is_new).filter(|_| words.len() > 1) {
            return Err(Error::input(format!(
                "`{0}` is a new word: add `ngram {0}` first",
                symbols.name(word)
            )));
        }
        lists[words.len() - 1].push(&words, checked(Wide::from(weight.to_f64()))?.to_f64(), 1.0);
        self.rebuilt(symbols, lists, control)
    }

    fn without_ngram(&self, param: ParamId, control: &Control) -> Result<Self> {
        let (Place::Arc(source, _) | Place::Final(source)) = self.place(param) else {
            return Err(Error::input(
                "only an n-gram can be removed from a model; set a backoff weight to 1 instead",
            ));
        };
        let word = self.inputs()[param.index()];
        let extension =
            self.opened_by(source, param.index()).and_then(|state| self.edges(state).next());
        let mut uses = (self.edges(ngram::ROOT).end..self.edge_count())
            .filter(|&edge| self.inputs()[edge] == word);
        if let Some(edge) =
            extension.or_else(|| (source == ngram::ROOT).then(|| uses.next()).flatten())
        {
            let [name, longer] = [param, ParamId::new(edge)].map(|param| self.param_name(param));
            return Err(Error::input(format!(
                "`{longer}` needs `{name}`: remove the longer n-grams first"
            )));
        }
        self.rebuilt(self.symbols().clone(), self.ngram_lists(|other| other != param), control)
    }

    fn rebuilt(
        &self,
        symbols: Symbols,
        lists: Vec<ngram::NgramList>,
        control: &Control,
    ) -> Result<Self> {
        let mut machine = ngram::build(symbols, lists, control)?;
        for ((_, new), (_, old)) in machine.clone().starts().zip(self.starts()) {
            machine.set_weight(new, self.weight(old))?;
        }
        Ok(machine)
    }
}

fn already_there(name: &str) -> Error {
    Error::input(format!("`{name}` is already there: set it instead"))
}
