//! Reading what is typed after a command's name.

use crate::base::{Error, Result};
use std::path::PathBuf;
use std::str::FromStr;

/// A typed path, with a leading `~/` standing for the user's home.
pub(super) fn expand_home(text: &str) -> PathBuf {
    let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    in_home.unwrap_or_else(|| PathBuf::from(text))
}

/// The words of a line, split as a shell would split them.
pub(super) fn words(text: &str) -> Result<Vec<String>> {
    shlex::split(text).ok_or_else(|| Error::input("a quote is not closed"))
}

pub(super) fn whole_number<T: FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| Error::input(format!("`{text}` is not a whole number")))
}
