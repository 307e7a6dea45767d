//! What a user can do about a note or an error.
//!
//! The library knows which setting would help, but not how its caller offers that setting: as a
//! flag, a key or a field. So a message carries [`Advice`], and each front end words it.

use std::fmt;

/// Declares [`Setting`] from one list of variants and their names.
macro_rules! settings {
    ($($variant:ident $name:literal,)*) => {
        /// A choice that the caller of the library makes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Setting {
            $($variant,)*
        }

        impl Setting {
            /// Its name, as a field of an options struct would have it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

settings! {
    // Reading and writing.
    Acceptor "acceptor",
    AcousticScale "acoustic_scale",
    Dialect "dialect",
    Encoding "encoding",
    Entry "entry",
    Flags "flags",
    Format "format",
    Isymbols "isymbols",
    LmScale "lm_scale",
    Osymbols "osymbols",
    Phi "phi",
    PhiFinal "phi_final",
    To "to",
    ToDialect "to_dialect",
    ToSymbols "to_symbols",
    Transducer "transducer",
    Weights "weights",
    // Computing.
    Epochs "epochs",
    MaxLength "max_length",
    Param "param",
    Semiring "semiring",
    Units "units",
    With "with",
    // Tables.
    ExactText "exact_text",
    Top "top",
}

/// A setting that would help, and how.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Advice {
    pub setting: Setting,
    /// The value to give it, where one is known.
    pub value: Option<String>,
    /// What it does, worded to follow the setting's name: "reads them as failure arcs".
    pub effect: String,
}

impl Setting {
    /// Advice to use this setting. `effect` follows its name: "names the encoding".
    pub fn which(self, effect: impl Into<String>) -> Advice {
        Advice { setting: self, value: None, effect: effect.into() }
    }

    /// Advice to give this setting a value. `effect` follows the two: "makes it a symbol".
    pub fn set_to(self, value: impl ToString, effect: impl Into<String>) -> Advice {
        Advice { setting: self, value: Some(value.to_string()), effect: effect.into() }
    }
}

impl Advice {
    /// The setting as a program on the library knows it.
    fn as_option(&self) -> String {
        match &self.value {
            Some(value) => format!("the option `{} = {value}`", self.setting.name()),
            None => format!("the option `{}`", self.setting.name()),
        }
    }
}

/// A warning, a remark or the cause of an error: a statement, and what can be done about it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Note {
    pub text: String,
    pub advice: Vec<Advice>,
    /// Whether it only remarks on a result that speaks for itself, and should interrupt no one.
    pub is_aside: bool,
}

impl Note {
    pub fn aside(text: String) -> Self {
        Self { is_aside: true, ..text.into() }
    }

    /// The same note with one more piece of advice.
    pub fn advise(mut self, advice: Advice) -> Self {
        self.advice.push(advice);
        self
    }

    /// The whole note, with each setting called what `spell` calls it.
    pub fn worded(&self, spell: impl Fn(&Advice) -> String) -> String {
        let mut text = self.text.clone();
        for advice in &self.advice {
            text += &format!("; {} {}", spell(advice), advice.effect);
        }
        text
    }
}

impl<T: Into<String>> From<T> for Note {
    fn from(text: T) -> Self {
        Self { text: text.into(), advice: Vec::new(), is_aside: false }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Advice::as_option))
    }
}
