//! The user's settings. `config.toml` at the top of the project lists every key with its default.

use crate::base::{Control, Error, Limits, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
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
    /// By action, the keys that replace its own.
    pub keys: BTreeMap<String, Vec<String>>,
    /// The file that it came from, and its text.
    #[serde(skip)]
    source: Option<(PathBuf, String)>,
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
    pub detail_from: u16,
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
    pub digits: usize,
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
    pub solver: f64,
    pub check: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { solver: Control::default().tolerance(), check: 1e-4 }
    }
}

/// The user's folder for `pathsum` under an XDG variable, or under `fallback` in their home.
pub(crate) fn user_folder(variable: &str, fallback: &str) -> Option<PathBuf> {
    let set = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(|| Some(std::env::home_dir()?.join(fallback)))?.join("pathsum"))
}

fn at_key(text: &str, key: &str, error: Error) -> Error {
    let sets = |line: &str| {
        line.split('=').next().is_some_and(|name| name.trim().trim_matches('"') == key)
    };
    text.lines().position(sets).into_iter().fold(error, |error, line| error.at_line(line + 1))
}

impl Config {
    /// The config at `path`, or else the one in the user's config folder, or else the defaults.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let usual = || {
            Some(user_folder("XDG_CONFIG_HOME", ".config")?.join("config.toml"))
                .filter(|path| path.exists())
        };
        let Some(path) = path.map(Path::to_owned).or_else(usual) else {
            return Ok(Self::default());
        };
        let text = crate::format::read_text(&path, &Control::default())?;
        let config = Self::parse(&text).map_err(|error| error.in_file(path.display()))?;
        Ok(Self { source: Some((path, text)), ..config })
    }

    pub fn parse(text: &str) -> Result<Self> {
        let config: Self = toml::from_str(text).map_err(|error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
            Error::input(error.message())
                .at_line(1 + before.iter().filter(|&&byte| byte == b'\n').count())
        })?;
        let ranges = [
            ("digits", config.numbers.digits as f64, 1.0, 17.0),
            ("nudge", config.numbers.nudge, 1.000_001, 1000.0),
            ("solver", config.tolerances.solver, 1e-15, 1e-6),
            ("check", config.tolerances.check, 0.0, 1.0),
        ];
        match ranges.into_iter().find(|&(_, value, low, high)| !(low..=high).contains(&value)) {
            Some((key, _, low, high)) => Err(at_key(
                text,
                key,
                Error::input(format!("`{key}` must be from {low:?} to {high:?}")),
            )),
            None => Ok(config),
        }
    }

    /// The error with the file and line at which `key` is set.
    pub fn fault(&self, key: &str, error: Error) -> Error {
        match &self.source {
            Some((path, text)) => at_key(text, key, error).in_file(path.display()),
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
