//! The adaptations of one model as values that can be written down and applied again.

use super::prune::{PruneOptions, PruneTarget, prune};
use super::words::{add_word, boost, restrict};
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use std::fmt;
use std::str::FromStr;

/// The arguments of [`add_word`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NewWord {
    pub word: String,
    pub like: String,
    pub share: f64,
}

impl NewWord {
    /// Where none is given, the two words are taken to be equally likely.
    pub const DEFAULT_SHARE: f64 = 0.5;
}

/// One change to a backoff model.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Adaptation {
    /// Each word with its factor.
    Boost(Vec<(String, f64)>),
    AddWords(Vec<NewWord>),
    Restrict(Vec<String>),
    Prune(PruneOptions),
}

impl Adaptation {
    /// The first word of each one's text.
    pub const NAMES: [&str; 4] = ["boost", "add-word", "restrict", "prune"];

    pub fn apply(&self, machine: &Machine, control: &Control) -> Result<Machine> {
        match self {
            Self::Boost(factors) => boost(machine, factors, control),
            Self::AddWords(words) => words.iter().try_fold(machine.clone(), |model, new| {
                add_word(&model, &new.word, &new.like, new.share, control)
            }),
            Self::Restrict(words) => restrict(machine, words, control),
            Self::Prune(options) => Ok(prune(machine, options, control)?.model),
        }
    }

    /// The words whose frequency it sets out to change.
    pub fn subjects(&self) -> Vec<&str> {
        match self {
            Self::Boost(factors) => factors.iter().map(|(word, _)| word.as_str()).collect(),
            Self::AddWords(words) => {
                words.iter().flat_map(|new| [&*new.word, &*new.like]).collect()
            }
            Self::Restrict(_) | Self::Prune(_) => Vec::new(),
        }
    }
}

impl fmt::Display for Adaptation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boost(factors) => {
                f.write_str("boost")?;
                factors.iter().try_for_each(|(word, factor)| write!(f, " {word} {factor}"))
            }
            Self::AddWords(words) => {
                f.write_str("add-word")?;
                words.iter().try_for_each(|NewWord { word, like, share }| {
                    write!(f, " {word} like {like} {share}")
                })
            }
            Self::Restrict(words) => write!(f, "restrict {}", words.join(" ")),
            Self::Prune(PruneOptions { target, keep_weights }) => {
                match target {
                    PruneTarget::Size(size) => write!(f, "prune {size}")?,
                    PruneTarget::Threshold(least) => write!(f, "prune threshold {least:e}")?,
                }
                f.write_str(if *keep_weights { " keep-weights" } else { "" })
            }
        }
    }
}

/// Reads what an adaptation displays as. The share of a single new word may be left out.
impl FromStr for Adaptation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fields: Vec<&str> = text.split_ascii_whitespace().collect();
        let (parsed, form) = match fields[..] {
            ["boost", ref rest @ ..] => (factors(rest).map(Self::Boost), "boost WORD FACTOR"),
            ["add-word", ref rest @ ..] => {
                (new_words(rest).map(Self::AddWords), "add-word WORD like WORD [SHARE]")
            }
            ["restrict", ref words @ ..] => {
                return Ok(Self::Restrict(words.iter().map(|&word| word.to_owned()).collect()));
            }
            ["prune", ref rest @ ..] => {
                (pruning(rest).map(Self::Prune), "prune SIZE|threshold T [keep-weights]")
            }
            _ => (None, "boost|add-word|restrict|prune …"),
        };
        parsed.ok_or_else(|| Error::input(format!("`{}` is not `{form}`", text.trim_ascii())))
    }
}

fn factors(fields: &[&str]) -> Option<Vec<(String, f64)>> {
    let factor = |pair: &[&str]| Some((pair[0].to_owned(), pair.get(1)?.parse().ok()?));
    fields.first()?;
    fields.chunks(2).map(factor).collect()
}

fn new_words(fields: &[&str]) -> Option<Vec<NewWord>> {
    let new_word = |fields: &[&str]| {
        let [word, "like", like, ref share @ ..] = *fields else { return None };
        let share = share.first().map_or(Ok(NewWord::DEFAULT_SHARE), |text| text.parse()).ok()?;
        Some(NewWord { word: word.to_owned(), like: like.to_owned(), share })
    };
    fields.first()?;
    fields.chunks(4).map(new_word).collect()
}

fn pruning(fields: &[&str]) -> Option<PruneOptions> {
    let without_flag = fields.strip_suffix(&["keep-weights"]);
    let target = match *without_flag.unwrap_or(fields) {
        ["threshold", least] => PruneTarget::Threshold(least.parse().ok()?),
        [size] => PruneTarget::Size(size.replace(',', "").parse().ok()?),
        _ => return None,
    };
    Some(PruneOptions { target, keep_weights: without_flag.is_some() })
}
