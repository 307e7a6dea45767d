//! Colours and characters for the terminal at hand. Nothing is told by colour alone.

use crate::config::{self, Background, Characters, Colors};
use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Debug)]
pub(super) struct Theme {
    pub ascii: bool,
    pub accent: Style,
    pub good: Style,
    pub warning: Style,
    pub bad: Style,
    /// A number that went up, and one that went down. Neither is good or bad in itself.
    pub rise: Style,
    pub fall: Style,
    pub faint: Style,
    pub strong: Style,
    /// What the cursor is on.
    pub cursor: Style,
}

impl Theme {
    /// The theme that the config asks for, with what it leaves open read from `environment`.
    pub fn new(config: &config::Theme, environment: impl Fn(&str) -> Option<String>) -> Self {
        let variable = |name: &str| environment(name).filter(|value| !value.is_empty());
        let term = variable("TERM").unwrap_or_default();
        let colors = match config.colors {
            Colors::Auto if variable("NO_COLOR").is_some() || term.starts_with("vt") => {
                Colors::None
            }
            Colors::Auto
                if matches!(variable("COLORTERM").as_deref(), Some("truecolor" | "24bit")) =>
            {
                Colors::Truecolor
            }
            Colors::Auto if term.contains("256") => Colors::Indexed,
            Colors::Auto => Colors::Basic,
            chosen => chosen,
        };
        let reported =
            variable("COLORFGBG").and_then(|pair| pair.rsplit(';').next()?.parse::<u8>().ok());
        let background = match (config.background, reported) {
            (Background::Auto, Some(7 | 9..=15)) => Background::Light,
            (Background::Auto, Some(_)) => Background::Dark,
            (chosen, _) => chosen,
        };
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
            .into_iter()
            .find_map(variable)
            .unwrap_or_default()
            .to_lowercase();
        let ascii = match config.characters {
            Characters::Auto => cfg!(unix) && !locale.replace('-', "").contains("utf8"),
            chosen => chosen == Characters::Ascii,
        };
        // Each colour is given for an unknown, a dark and a light background.
        let paint = |basic: Color, shades: [u32; 3]| {
            let [_, r, g, b] = shades[background as usize].to_be_bytes();
            let level = |channel: u8| channel.saturating_sub(35) / 40;
            match colors {
                Colors::Truecolor => Style::new().fg(Color::Rgb(r, g, b)),
                Colors::Indexed => {
                    Style::new().fg(Color::Indexed(16 + 36 * level(r) + 6 * level(g) + level(b)))
                }
                Colors::Basic | Colors::Auto => Style::new().fg(basic),
                Colors::None => Style::new(),
            }
        };
        let light = background == Background::Light;
        Self {
            ascii,
            accent: paint(
                if light { Color::Blue } else { Color::Cyan },
                [0x1f87d7, 0x5fafff, 0x005faf],
            ),
            good: paint(Color::Green, [0x1f9d55, 0x87d787, 0x00702f]),
            warning: paint(
                if light { Color::Magenta } else { Color::Yellow },
                [0xc27800, 0xffaf5f, 0xa05a00],
            ),
            bad: paint(Color::Red, [0xe0454f, 0xff6b6b, 0xb3001b]),
            rise: paint(Color::Green, [0x1f9d55, 0x87d787, 0x00702f]),
            fall: paint(Color::Magenta, [0xc04fc0, 0xff87d7, 0x9c1f8c]),
            faint: Style::new().dim(),
            strong: Style::new().bold(),
            cursor: Style::new().reversed(),
        }
    }

    /// In ASCII mode, replaces every other character of a finished frame.
    pub fn finish(&self, buffer: &mut Buffer) {
        let mut covered = 0;
        for cell in buffer.content.iter_mut().filter(|_| self.ascii) {
            if covered > 0 {
                covered -= 1;
                cell.set_char('?');
            } else if !cell.symbol().is_ascii() {
                covered = cell.symbol().width().saturating_sub(1);
                cell.set_char(cell.symbol().chars().next().map_or(' ', stand_in));
            }
        }
    }
}

fn stand_in(c: char) -> char {
    const PAIRS: [(&str, char); 23] = [
        ("─−", '-'),
        ("━", '='),
        ("═║╔╗╚╝╠╣╦╩╬█", '#'),
        ("│┃", '|'),
        ("╌·▁▂", '.'),
        ("╎░▃▄", ':'),
        ("▒▅▆", 'o'),
        ("▓▇", '%'),
        ("▶▸→▷≥", '>'),
        ("◀←", '<'),
        ("▲↑", '^'),
        ("▼▾↓", 'v'),
        ("…≈", '~'),
        ("★●", '*'),
        ("φ", 'f'),
        ("ε", 'e'),
        ("∂", 'd'),
        ("²₂", '2'),
        ("×", 'x'),
        ("ζ", 'z'),
        ("Σ", 'S'),
        ("β", 'b'),
        ("∞", '!'),
    ];
    match PAIRS.iter().find(|pair| pair.0.contains(c)) {
        Some(pair) => pair.1,
        None if c.is_ascii() => c,
        None if ('\u{2500}'..='\u{257f}').contains(&c) => '+',
        None => '?',
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn under(variables: &[(&str, &str)]) -> Theme {
        Theme::new(&config::Theme::default(), |name| {
            variables.iter().find(|v| v.0 == name).map(|v| v.1.to_owned())
        })
    }

    #[test]
    fn the_environment_chooses_colours_and_characters() {
        assert_eq!(under(&[("TERM", "xterm")]).accent.fg, Some(Color::Cyan));
        assert_eq!(
            under(&[("TERM", "xterm-256color"), ("COLORFGBG", "0;15")]).accent.fg,
            Some(Color::Indexed(25))
        );
        assert!(matches!(under(&[("COLORTERM", "truecolor")]).accent.fg, Some(Color::Rgb(..))));
        assert_eq!(under(&[("COLORTERM", "truecolor"), ("NO_COLOR", "1")]).accent.fg, None);
        assert!(
            under(&[("LC_ALL", "C"), ("LANG", "en_GB.UTF-8")]).ascii
                && !under(&[("LANG", "C.utf8")]).ascii
        );
    }
}
