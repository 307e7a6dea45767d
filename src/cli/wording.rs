//! The library's notes and errors, with each setting that they advise called by its flag.

use crate::base::{Advice, Error, Note};

/// The flag that follows the advice, as it would be typed in a shell.
fn flag(advice: &Advice) -> String {
    let name = advice.setting.name().replace('_', "-");
    match &advice.value {
        Some(value) => {
            let quoted = shlex::try_quote(value).unwrap_or_default();
            format!("`--{name} {quoted}`")
        }
        None => format!("--{name}"),
    }
}

pub(super) fn note(note: &Note) -> String {
    note.worded(flag)
}

pub(super) fn error(error: &Error) -> String {
    error.worded(flag)
}
