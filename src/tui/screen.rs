//! The frame being drawn. All text passes through here, so none reaches the terminal raw or leaves
//! its area.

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
use unicode_segmentation::UnicodeSegmentation;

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
    let top = Rect { height: count.min(area.height.into()) as u16, ..*area };
    area.y += top.height;
    area.height -= top.height;
    top
}

pub(super) fn take_bottom(area: &mut Rect, count: usize) -> Rect {
    let height = count.min(area.height.into()) as u16;
    area.height -= height;
    Rect { y: area.y + area.height, height, ..*area }
}

pub(super) fn take_left(area: &mut Rect, count: usize) -> Rect {
    let left = Rect { width: count.min(area.width.into()) as u16, ..*area };
    area.x += left.width;
    area.width -= left.width;
    left
}

pub(super) fn take_right(area: &mut Rect, count: usize) -> Rect {
    let width = count.min(area.width.into()) as u16;
    area.width -= width;
    Rect { x: area.x + area.width, width, ..*area }
}

/// `text` broken at spaces into lines of at most `cells`; a longer word is broken anywhere.
pub(super) fn wrap(text: &str, cells: usize) -> Vec<String> {
    // A wide character must have room on a line of its own.
    let cells = cells.max(2);
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in printable(text).split(' ') {
        if !line.is_empty() {
            match width(&line) + 1 + width(word) <= cells {
                true => line.push(' '),
                false => lines.push(std::mem::take(&mut line)),
            }
        }
        for grapheme in word.graphemes(true) {
            if width(&line) + width(grapheme) > cells {
                lines.push(std::mem::take(&mut line));
            }
            line.push_str(grapheme);
        }
    }
    lines.push(line);
    lines
}

/// A bar of `cells` and the name of the stage.
pub(super) fn meter(progress: Option<Progress>, cells: usize) -> String {
    let done = progress.map_or(0, |progress| (progress.fraction * cells as f64).round() as usize);
    let stage = progress.map_or("working", |progress| progress.stage);
    format!("{}{} {stage}", "█".repeat(done), "░".repeat(cells - done))
}

/// The parts of an outlined area.
pub(super) struct Frame {
    pub inside: Rect,
    /// The edges between the corners, on which titles go.
    pub top: Rect,
    pub bottom: Rect,
}

impl<'a> Screen<'a> {
    pub fn new(
        buffer: &'a mut Buffer,
        theme: &'a Theme,
        keymap: &'a Keymap,
        digits: usize,
    ) -> Self {
        Self { buffer, theme, keymap, digits, focused: true, hits: Vec::new(), cursor: None }
    }

    /// Draws something that does not take the keys, within something that may.
    pub fn unfocused<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        let focused = std::mem::replace(&mut self.focused, false);
        let drawn = draw(self);
        self.focused = focused;
        drawn
    }

    pub fn number(&self, value: impl Into<Wide>) -> String {
        rounded(value, self.digits)
    }

    /// The error, with its advice in the workbench's terms.
    pub fn worded(&self, error: &Error) -> String {
        wording::error(error, self.keymap)
    }

    /// Writes at the start of the first row of `area`, and cuts that off it. Returns its place.
    pub fn put(&mut self, area: &mut Rect, text: &str, style: Style) -> Rect {
        let text = clip(text, area.width.into());
        let place = Rect { height: area.height.min(1), ..take_left(area, width(&text)) };
        if !place.is_empty() {
            // Text on a frame's edge must not keep the edge's colour, or its dimness.
            let style = Style::reset().patch(style);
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
        for (text, style) in spans {
            self.put(&mut row, text, *style);
        }
    }

    /// Writes wrapped text, `most` rows of it at most, and cuts those off the top of `area`.
    pub fn paragraph(&mut self, area: &mut Rect, text: &str, style: Style, most: usize) {
        let most = most.min(area.height.into());
        let mut lines = wrap(text, area.width.into());
        if most > 0 && lines.len() > most {
            // The last row runs on, so that it is shown as cut.
            lines[most - 1] = lines[most - 1..].join(" ");
        }
        for line in lines.into_iter().take(most) {
            self.line(area, &[span(line, style)]);
        }
    }

    /// The same with a margin on its left, for text inside a frame.
    pub fn inset_paragraph(&mut self, area: &mut Rect, text: &str, style: Style, most: usize) {
        let mut inset = *area;
        take_left(&mut inset, 1);
        self.paragraph(&mut inset, text, style, most);
        take_top(area, (area.height - inset.height).into());
    }

    /// Says in the middle of an otherwise empty area why it is so.
    pub fn explain(&mut self, mut area: Rect, text: &str, style: Style) {
        const READABLE_WIDTH: u16 = 64;
        let margin = usize::from(area.width.saturating_sub(READABLE_WIDTH) / 2).max(1);
        take_left(&mut area, margin);
        take_right(&mut area, margin);
        let spare = usize::from(area.height).saturating_sub(wrap(text, area.width.into()).len());
        take_top(&mut area, spare / 3);
        self.paragraph(&mut area, text, style, usize::MAX);
    }

    pub fn clear(&mut self, area: Rect) {
        Clear.render(area, self.buffer);
    }

    /// Gives all of `area` this style, for a background.
    pub fn fill(&mut self, area: Rect, style: Style) {
        self.buffer.set_style(area, style);
    }

    /// Clears and outlines `area`.
    pub fn frame(&mut self, area: Rect, style: Style) -> Frame {
        let block = Block::bordered().border_type(BorderType::Rounded).border_style(style);
        let inside = block.inner(area).intersection(area);
        self.clear(area);
        block.render(area, self.buffer);
        let mut edges = Rect { x: inside.x, width: inside.width, ..area };
        Frame { inside, top: take_top(&mut edges, 1), bottom: take_bottom(&mut edges, 1) }
    }

    /// Outside the focus, a click can only bring it there.
    pub fn on_click(&mut self, area: Rect, hit: Hit) {
        if self.focused || matches!(hit, Hit::View(..)) {
            self.hits.push((area, hit));
        }
    }
}
