//! The frame being drawn. All text passes through here, so none reaches the terminal raw or leaves its area.

use super::action::Action;
use super::keymap::Keymap;
use super::theme::Theme;
use super::wording;
use crate::base::text::{clip, printable, rounded, width};
use crate::base::{Error, Progress, Wide};
use crate::report::Anchor;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::widgets::{Block, BorderType, Clear, Widget};

/// What a click on part of the screen does.
#[derive(Clone, Copy, Debug)]
pub(super) enum Hit {
    Action(Action),
    /// A pane and one of its views.
    View(usize, usize),
    Row(usize),
    Column(usize),
    Anchor(Anchor),
}

pub(super) struct Screen<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: &'a Theme,
    pub keymap: &'a Keymap,
    pub digits: usize,
    /// Whether what is being drawn takes the keys.
    pub focused: bool,
    pub hits: Vec<(Rect, Hit)>,
    /// Where the terminal's cursor shows, if anywhere.
    pub cursor: Option<Position>,
}

/// A piece of text and its style.
pub(super) type Span = (String, Style);

pub(super) fn span(text: impl Into<String>, style: Style) -> Span {
    (text.into(), style)
}

pub(super) fn plain(text: impl Into<String>) -> Span {
    span(text, Style::new())
}

/// Cuts `count` rows off the top of `area` and returns them.
pub(super) fn take_top(area: &mut Rect, count: usize) -> Rect {
    let height = count.min(area.height.into()) as u16;
    let top = Rect { height, ..*area };
    (area.y, area.height) = (area.y + height, area.height - height);
    top
}

pub(super) fn take_bottom(area: &mut Rect, count: usize) -> Rect {
    let height = count.min(area.height.into()) as u16;
    area.height -= height;
    Rect { y: area.y + area.height, height, ..*area }
}

pub(super) fn take_left(area: &mut Rect, count: usize) -> Rect {
    let width = count.min(area.width.into()) as u16;
    let left = Rect { width, ..*area };
    (area.x, area.width) = (area.x + width, area.width - width);
    left
}

pub(super) fn take_right(area: &mut Rect, count: usize) -> Rect {
    let width = count.min(area.width.into()) as u16;
    area.width -= width;
    Rect { x: area.x + area.width, width, ..*area }
}

/// `text` broken at spaces into lines of at most `cells`; a longer word is broken anywhere.
pub(super) fn wrap(text: &str, cells: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in printable(text).split(' ') {
        let last = lines.len() - 1;
        if !lines[last].is_empty() && width(&lines[last]) + 1 + width(word) <= cells {
            lines[last] += &format!(" {word}");
            continue;
        }
        lines.extend((!lines[last].is_empty()).then(String::new));
        for grapheme in unicode_segmentation::UnicodeSegmentation::graphemes(word, true) {
            lines.extend(
                lines
                    .last()
                    .filter(|line| width(line) + width(grapheme) > cells.max(2))
                    .map(|_| String::new()),
            );
            lines.last_mut().into_iter().for_each(|line| line.push_str(grapheme));
        }
    }
    lines
}

/// A bar of `cells` and the name of the stage.
pub(super) fn meter(progress: Option<Progress>, cells: usize) -> String {
    let done = progress.map_or(0, |progress| (progress.fraction * cells as f64).round() as usize);
    format!(
        "{}{} {}",
        "█".repeat(done),
        "░".repeat(cells - done),
        progress.map_or("working", |progress| progress.stage)
    )
}

impl Screen<'_> {
    pub fn number(&self, value: impl Into<Wide>) -> String {
        rounded(value, self.digits)
    }

    /// The error, with its advice in the workbench's terms.
    pub fn worded(&self, error: &Error) -> String {
        wording::error(error, self.keymap)
    }

    /// Writes at the start of the first row of `area`, moves `area` past the text, and returns its place.
    pub fn put(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let text = clip(text, area.width.into());
        let place = Rect { height: area.height.min(1), ..take_left(area, width(&text)) };
        if !place.is_empty() {
            self.buffer.set_stringn(place.x, place.y, text, place.width.into(), style);
        }
        place
    }

    /// Writes at the end of the first row of `area`, and cuts that part off it.
    pub fn put_right(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let mut place = take_right(area, width(&printable(text)));
        self.put(&mut place, text, style)
    }

    /// Writes one row and cuts it off the top of `area`.
    pub fn line(&mut self, area: &mut Rect, spans: &[Span]) {
        let mut row = take_top(area, 1);
        spans.iter().for_each(|(text, style)| _ = self.put(&mut row, text, *style));
    }

    /// Writes wrapped text, `most` rows of it at most, and cuts those off the top of `area`.
    pub fn paragraph(&mut self, area: &mut Rect, text: &str, style: Style, most: usize) {
        let (mut lines, most) = (wrap(text, area.width.into()), most.min(area.height.into()));
        if most > 0 && lines.len() > most {
            lines[most - 1] = lines[most - 1..].join(" ");
        }
        lines.into_iter().take(most).for_each(|line| self.line(area, &[span(line, style)]));
    }

    /// Says in the middle of an otherwise empty area why it is so.
    pub fn explain(&mut self, mut area: Rect, text: &str, style: Style) {
        let margin = usize::from(area.width.saturating_sub(64) / 2);
        take_left(&mut area, margin);
        take_right(&mut area, margin);
        let above =
            usize::from(area.height).saturating_sub(wrap(text, area.width.into()).len()) / 3;
        take_top(&mut area, above);
        self.paragraph(&mut area, text, style, usize::MAX);
    }

    /// Clears and outlines `area`. Returns its inside, and the parts of its top and bottom edges for titles.
    pub fn frame(&mut self, area: Rect, style: Style) -> [Rect; 3] {
        let block = Block::bordered().border_type(BorderType::Rounded).border_style(style);
        let inside = block.inner(area).intersection(area);
        Clear.render(area, self.buffer);
        block.render(area, self.buffer);
        let mut edges = Rect { x: inside.x, width: inside.width, ..area };
        [inside, take_top(&mut edges, 1), take_bottom(&mut edges, 1)]
    }

    pub fn on_click(&mut self, area: Rect, hit: Hit) {
        if self.focused || matches!(hit, Hit::View(..)) {
            self.hits.push((area, hit));
        }
    }
}
