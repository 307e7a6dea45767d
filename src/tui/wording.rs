//! The library's notes and errors, with each setting that they advise called by its key or command.

use super::action::Action;
use super::keymap::Keymap;
use crate::base::{Advice, Error, Note, Setting};

pub(super) fn note(note: &Note, keymap: &Keymap) -> String {
    note.worded(|advice| spell(advice, keymap))
}

pub(super) fn error(error: &Error, keymap: &Keymap) -> String {
    error.worded(|advice| spell(advice, keymap))
}

/// What to press or type in the workbench to follow the advice.
fn spell(advice: &Advice, keymap: &Keymap) -> String {
    let value = advice.value.as_deref();
    let command = |action: Action, placeholder: &str| {
        format!("`:{} {}`", action.name(), value.unwrap_or(placeholder))
    };
    match advice.setting {
        Setting::Phi if matches!(value, Some("0" | "<eps>")) => keymap.hint(Action::Reading),
        Setting::Acceptor
        | Setting::AcousticScale
        | Setting::Dialect
        | Setting::Encoding
        | Setting::Entry
        | Setting::Flags
        | Setting::Format
        | Setting::Isymbols
        | Setting::LmScale
        | Setting::Osymbols
        | Setting::Phi
        | Setting::PhiFinal
        | Setting::Transducer
        | Setting::Weights => format!("`:{} FILE {}`", Action::Open.name(), flag(advice)),
        Setting::Semiring => command(Action::Semiring, "NAME"),
        Setting::Units => command(Action::Units, "NAME"),
        Setting::MaxLength => command(Action::Length, "N"),
        Setting::Param => format!("marking weights with {}", keymap.hint(Action::Mark)),
        Setting::Epochs => format!("`:train DATA epochs={}`", value.unwrap_or("N")),
        Setting::With => format!("`:op substitute {}`", value.unwrap_or("LABEL=FILE")),
        Setting::ExactText => format!("`:{} PATH {}`", Action::Export.name(), flag(advice)),
        // The workbench has no such setting.
        _ => format!("in a batch command, `{}`", flag(advice)),
    }
}

fn flag(advice: &Advice) -> String {
    let name = advice.setting.name().replace('_', "-");
    match &advice.value {
        Some(value) => format!("--{name} {}", shlex::try_quote(value).unwrap_or_default()),
        None => format!("--{name}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    #[test]
    fn advice_names_the_key_or_command_that_follows_it() {
        let keymap = Keymap::new(&Config::parse("keys.reading = ['f5']").unwrap()).unwrap();
        let worded = |advice| note(&Note::from("x").advise(advice), &keymap);
        assert_eq!(worded(Setting::Phi.set_to(0, "helps")), "x; f5 helps");
        assert_eq!(worded(Setting::Phi.set_to("#0", "helps")), "x; `:open FILE --phi '#0'` helps");
        assert_eq!(worded(Setting::MaxLength.which("helps")), "x; `:length N` helps");
        assert_eq!(worded(Setting::Top.which("helps")), "x; in a batch command, `--top` helps");
    }
}
