//! The user's settings. `config.toml` at the top of the project lists every key with its default.

use crate::base::{Control, Error, Limits, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// The commented defaults.
pub(crate) const DEFAULTS: &str = include_str!("../config.toml");

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub theme: Theme,
    pub layout: Layout,
    pub numbers: Numbers,
    pub tolerances: Tolerances,
    pub limits: Limits,
    pub cache: Cache,
    /// By action, the keys that replace its own.
    pub keys: BTreeMap<String, Vec<String>>,
    #[serde(skip)]
    source: Option<Source>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Theme {
    pub colors: Colors,
    pub background: Background,
    pub characters: Characters,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Colors {
    #[default]
    Auto,
    Truecolor,
    #[serde(rename = "256")]
    Indexed,
    #[serde(rename = "16")]
    Basic,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Background {
    #[default]
    Auto,
    Dark,
    Light,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Characters {
    #[default]
    Auto,
    Unicode,
    Ascii,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Layout {
    /// The columns from which the detail panel stands beside the pane.
    pub detail_from: u16,
    /// The columns from which the pane used last stays in view too.
    pub two_panes_from: u16,
    /// Columns, then rows.
    pub overview_from: [u16; 2],
    /// The overview as a grid: each row has a tile's name for each of its cells.
    pub tiles: Vec<String>,
    pub mouse: bool,
}

impl Default for Layout {
    fn default() -> Self {
        let tiles = ["graph graph weight", "graph graph gradient", "trees hessian.map e2.map"];
        Self {
            detail_from: 110,
            two_panes_from: 180,
            overview_from: [136, 38],
            tiles: tiles.map(str::to_owned).into(),
            mouse: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Numbers {
    /// Significant digits on the screen.
    pub digits: usize,
    /// The factor by which one key raises or lowers a weight.
    pub nudge: f64,
}

impl Default for Numbers {
    fn default() -> Self {
        Self { digits: 6, nudge: 1.1 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tolerances {
    /// The relative residual at which iteration stops.
    pub solver: f64,
    /// How far from 1 a state's mass may be before it is reported.
    pub check: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { solver: Control::default().tolerance(), check: 1e-4 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Cache {
    pub enabled: bool,
    /// The most that its folder may hold.
    pub bytes: u64,
}

impl Default for Cache {
    fn default() -> Self {
        // A model of 80 million n-grams and its solution take five gigabytes.
        Self { enabled: true, bytes: 8 << 30 }
    }
}

/// The user's folder for `pathsum` under an XDG variable, or under `fallback` in their home.
pub(crate) fn user_folder(variable: &str, fallback: &str) -> Option<PathBuf> {
    // The specification says to ignore a relative path.
    let set = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = set.or_else(|| Some(std::env::home_dir()?.join(fallback)))?;
    Some(base.join("pathsum"))
}

/// The error, at the first line of `text` that sets `key`.
fn at_key(text: &str, key: &str, error: Error) -> Error {
    let sets_key = |line: &str| {
        let name = line.split_once('=').map_or(line, |(name, _)| name);
        name.trim().trim_matches('"') == key
    };
    match text.lines().position(sets_key) {
        Some(index) => error.at_line(index + 1),
        None => error,
    }
}

/// The file that a config came from.
#[derive(Clone, Debug, PartialEq)]
struct Source {
    path: PathBuf,
    text: String,
}

impl Config {
    /// The config at `path`, or else the one in the user's config folder, or else the defaults.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let usual = || {
            let path = user_folder("XDG_CONFIG_HOME", ".config")?.join("config.toml");
            path.exists().then_some(path)
        };
        let Some(path) = path.map(Path::to_owned).or_else(usual) else {
            return Ok(Self::default());
        };
        let text = crate::format::read_text(&path, &Control::default())?;
        let config = Self::parse(&text).map_err(|error| error.in_file(path.display()))?;
        Ok(Self { source: Some(Source { path, text }), ..config })
    }

    pub fn parse(text: &str) -> Result<Self> {
        let config: Self = toml::from_str(text).map_err(|error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Error::input(error.message()).at_line(line)
        })?;
        let require = |key: &str, value: f64, allowed: RangeInclusive<f64>| {
            if allowed.contains(&value) {
                return Ok(());
            }
            let cause =
                format!("`{key}` must be from {:?} to {:?}", allowed.start(), allowed.end());
            Err(at_key(text, key, Error::input(cause)))
        };
        // A double has 17 digits.
        require("digits", config.numbers.digits as f64, 1.0..=17.0)?;
        // A smaller factor would not show in six digits.
        require("nudge", config.numbers.nudge, 1.000_001..=1000.0)?;
        // From what a double can reach to what the six digits on the screen need.
        require("solver", config.tolerances.solver, 1e-15..=1e-6)?;
        require("check", config.tolerances.check, 0.0..=1.0)?;
        Ok(config)
    }

    /// The error with the file and line at which `key` is set.
    pub fn fault(&self, key: &str, error: Error) -> Error {
        match &self.source {
            Some(Source { path, text }) => at_key(text, key, error).in_file(path.display()),
            None => error,
        }
    }

    /// A handle for one piece of work under these settings.
    pub fn control(&self) -> Control {
        Control::new(self.limits.clone()).with_tolerance(self.tolerances.solver)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_config_is_the_defaults() {
        assert_eq!(
            Config { keys: BTreeMap::new(), ..Config::parse(DEFAULTS).unwrap() },
            Config::default()
        );
        let listed: toml::Table = toml::from_str(DEFAULTS).unwrap();
        assert_eq!(listed["limits"], toml::Value::try_from(Limits::default()).unwrap());
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        let error = Config::parse("[layout]\n\nmuose = true").unwrap_err();
        assert!(error.cause().contains("muose") && error.line() == Some(3), "{error}");
        let error = Config::parse("[numbers]\ndigits = 99").unwrap_err();
        assert!(error.cause().contains("digits") && error.line() == Some(2), "{error}");
    }
}
