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
    /// The area under a plotted line.
    pub fill: Style,
    pub faint: Style,
    pub strong: Style,
    /// What the cursor is on.
    pub cursor: Style,
    colors: Colors,
}

/// It reads on black and on white.
const GREY: [u8; 3] = [0x80, 0x86, 0x90];

/// A place on a colour scale.
#[derive(Clone, Copy)]
pub(super) enum Heat {
    /// From 0 to 1.
    Sequential(f64),
    /// From −1 to 1.
    Diverging(f64),
}

/// One colour of the theme: among the basic sixteen, and as RGB for each kind of background.
struct Ink {
    basic: Color,
    on_either: u32,
    on_dark: u32,
    on_light: u32,
}

impl Theme {
    /// The theme that the config asks for, with what it leaves open read from `environment`.
    pub fn new(config: &config::Theme, environment: impl Fn(&str) -> Option<String>) -> Self {
        let variable = |name: &str| environment(name).filter(|value| !value.is_empty());
        let colors = match config.colors {
            Colors::Auto => terminal_colors(variable),
            chosen => chosen,
        };
        let background = match config.background {
            Background::Auto => terminal_background(variable),
            chosen => chosen,
        };
        let ascii = match config.characters {
            Characters::Auto => cfg!(unix) && !locale_is_utf8(variable),
            chosen => chosen == Characters::Ascii,
        };
        let paint = |basic, on_either, on_dark, on_light| {
            Ink { basic, on_either, on_dark, on_light }.style(colors, background)
        };
        // Cyan and yellow cannot be read on white.
        let is_light = background == Background::Light;
        let blue = if is_light { Color::Blue } else { Color::Cyan };
        let orange = if is_light { Color::Magenta } else { Color::Yellow };
        let green = paint(Color::Green, 0x1f9d55, 0x87d787, 0x00702f);
        Self {
            ascii,
            accent: paint(blue, 0x1f87d7, 0x5fafff, 0x005faf),
            good: green,
            warning: paint(orange, 0xc27800, 0xffaf5f, 0xa05a00),
            bad: paint(Color::Red, 0xe0454f, 0xff6b6b, 0xb3001b),
            rise: green,
            fall: paint(Color::Magenta, 0xd75faf, 0xff87d7, 0x9c1f8c),
            fill: paint(Color::Blue, 0x3b6ea5, 0x3b6ea5, 0x87afd7),
            // Not every terminal can dim, and those that can differ in how much.
            faint: shade(colors, GREY).map_or(Style::new().dim(), |grey| Style::new().fg(grey)),
            strong: Style::new().bold(),
            cursor: Style::new().reversed(),
            colors,
        }
    }

    /// The background of a heat map's cell and text that reads on it; none with too few colours.
    /// Both scales are perceptually even, and can be told apart without seeing red from green.
    pub fn heat(&self, heat: Heat) -> Option<Style> {
        /// The luma above which black text has more contrast than white.
        const BRIGHT: f64 = 135.0;
        let colorous::Color { r, g, b } = match heat {
            Heat::Sequential(share) => colorous::VIRIDIS.eval_continuous(share),
            // Its very ends are both nearly black.
            Heat::Diverging(signed) => colorous::RED_BLUE.eval_continuous(0.5 - 0.42 * signed),
        };
        let luma = 0.299 * f64::from(r) + 0.587 * f64::from(g) + 0.114 * f64::from(b);
        let text = if luma > BRIGHT { [0; 3] } else { [255; 3] };
        Some(Style::new().bg(shade(self.colors, [r, g, b])?).fg(shade(self.colors, text)?))
    }

    /// In ASCII mode, replaces every other character of a finished frame.
    pub fn finish(&self, buffer: &mut Buffer) {
        if !self.ascii {
            return;
        }
        // The cells that the last wide character lay over.
        let mut covered = 0;
        for cell in &mut buffer.content {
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

impl Ink {
    fn style(&self, colors: Colors, background: Background) -> Style {
        let [_, r, g, b] = match background {
            Background::Auto => self.on_either,
            Background::Dark => self.on_dark,
            Background::Light => self.on_light,
        }
        .to_be_bytes();
        match colors {
            Colors::None => Style::new(),
            _ => Style::new().fg(shade(colors, [r, g, b]).unwrap_or(self.basic)),
        }
    }
}

/// The terminal's nearest colour; none if it has sixteen at most.
fn shade(colors: Colors, [r, g, b]: [u8; 3]) -> Option<Color> {
    // Of 256 colours, those from 16 on are a cube with these levels in each channel.
    const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
    let level = |channel: u8| {
        (0..6).min_by_key(|&level: &u8| LEVELS[usize::from(level)].abs_diff(channel)).unwrap_or(0)
    };
    match colors {
        Colors::Truecolor => Some(Color::Rgb(r, g, b)),
        Colors::Indexed => Some(Color::Indexed(16 + 36 * level(r) + 6 * level(g) + level(b))),
        Colors::Auto | Colors::Basic | Colors::None => None,
    }
}

fn terminal_colors(variable: impl Fn(&str) -> Option<String>) -> Colors {
    let term = variable("TERM").unwrap_or_default();
    if variable("NO_COLOR").is_some() || term.starts_with("vt") {
        Colors::None
    } else if matches!(variable("COLORTERM").as_deref(), Some("truecolor" | "24bit")) {
        Colors::Truecolor
    } else if term.contains("256") {
        Colors::Indexed
    } else {
        Colors::Basic
    }
}

/// `COLORFGBG` ends in the number of the background among the sixteen basic colours.
fn terminal_background(variable: impl Fn(&str) -> Option<String>) -> Background {
    match variable("COLORFGBG").and_then(|pair| pair.rsplit(';').next()?.parse::<u8>().ok()) {
        Some(7 | 9..=15) => Background::Light,
        Some(_) => Background::Dark,
        None => Background::Auto,
    }
}

fn locale_is_utf8(variable: impl Fn(&str) -> Option<String>) -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(variable);
    locale.is_some_and(|locale| locale.to_lowercase().replace('-', "").contains("utf8"))
}

/// The ASCII character to draw in place of `c`.
fn stand_in(c: char) -> char {
    const PAIRS: &[(&str, char)] = &[
        ("─−╼╾", '-'),
        ("━", '='),
        ("═║╔╗╚╝╠╣╦╩╬█", '#'),
        ("│┃╽╿", '|'),
        ("╌╍·▁▂", '.'),
        ("╎╏░▃▄", ':'),
        ("▒▅▆", 'o'),
        ("▓▇", '%'),
        ("▶▸→▷≥", '>'),
        ("◀←", '<'),
        ("▲↑", '^'),
        ("▼▾↓", 'v'),
        ("…≈", '~'),
        ("★●", '*'),
        ("○", 'o'),
        ("✓", '+'),
        ("÷", '/'),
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
    match PAIRS.iter().find(|(originals, _)| originals.contains(c)) {
        Some(&(_, ascii)) => ascii,
        None if c.is_ascii() => c,
        // The rest of the box-drawing block is corners and junctions.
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
