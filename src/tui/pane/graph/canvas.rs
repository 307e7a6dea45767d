//! A drawing of any size, made of lines that join up and text over them, and a window onto it.

use super::scene::{Node, Port};
use crate::base::text::width;
use crate::report::Anchor;
use crate::tui::screen::{Hit, Screen};
use crate::tui::theme::Theme;
use ratatui::layout::Rect;
use ratatui::style::Style;

/// A column and a row.
pub(super) type Point = (usize, usize);

/// Where lines share a cell, the later ink wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ink {
    Faint,
    Plain,
    State,
    Best,
    Selected,
    Cursor,
}

impl Ink {
    fn style(self, theme: &Theme, is_text: bool) -> Style {
        match self {
            Self::Faint => theme.faint,
            Self::Plain => Style::new(),
            Self::State => theme.strong,
            Self::Best => theme.good,
            Self::Cursor if is_text => theme.accent.patch(theme.cursor),
            Self::Selected | Self::Cursor => theme.accent.bold(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stroke {
    pub ink: Ink,
    pub dashed: bool,
    pub heavy: bool,
}

const UP: u8 = 1;
const DOWN: u8 = 2;
const LEFT: u8 = 4;
const RIGHT: u8 = 8;

/// The lines through one cell.
#[derive(Clone, Copy)]
struct Joint {
    sides: u8,
    stroke: Stroke,
    /// Lines of one net join; those of different nets cross.
    net: usize,
}

impl Joint {
    fn glyph(self) -> char {
        let Stroke { ink, dashed, heavy } = self.stroke;
        let glyphs = match (ink == Ink::Cursor, heavy, dashed) {
            (true, ..) => " ║║║═╝╗╣═╚╔╠═╩╦╬",
            (_, _, true) => " ╎╎╎╌╯╮┤╌╰╭├╌┴┬┼",
            (_, true, _) => " ┃┃┃━┛┓┫━┗┏┣━┻┳╋",
            _ => " │││─╯╮┤─╰╭├─┴┬┼",
        };
        glyphs.chars().nth(self.sides.into()).unwrap_or(' ')
    }
}

#[derive(Default)]
pub(super) struct Canvas {
    /// By row and column.
    joints: Vec<Vec<Option<Joint>>>,
    texts: Vec<(Point, String, Ink, Option<Anchor>)>,
    size: Point,
}

impl Canvas {
    pub fn size(&self) -> Point {
        self.size
    }

    /// How much of it a window of this size shows, from 0 to 1.
    pub fn share_in_view(&self, room: Point) -> f64 {
        let share = |room: usize, size: usize| (room as f64 / size.max(1) as f64).min(1.0);
        share(room.0, self.size.0) * share(room.1, self.size.1)
    }

    fn include(&mut self, (x, y): Point) {
        self.size = (self.size.0.max(x + 1), self.size.1.max(y + 1));
    }

    /// Draws through the points, each level with or straight above or below the one before.
    pub fn line(&mut self, points: &[Point], net: usize, stroke: Stroke) {
        for pair in points.windows(2) {
            let (from, to) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
            let (back, on) = if from.1 == to.1 { (LEFT, RIGHT) } else { (UP, DOWN) };
            for point in (from.0..=to.0)
                .flat_map(|x| (from.1..=to.1).map(move |y| (x, y)))
                .filter(|_| from != to)
            {
                let sides = if point == from { 0 } else { back } | if point == to { 0 } else { on };
                self.mark(point, Joint { sides, stroke, net });
            }
        }
    }

    fn mark(&mut self, (x, y): Point, new: Joint) {
        self.include((x, y));
        self.joints.resize_with(self.size.1, Vec::new);
        let row = &mut self.joints[y];
        row.resize(row.len().max(x + 1), None);
        row[x] = Some(match row[x] {
            Some(old) if old.net == new.net => {
                let (a, b) = (old.stroke, new.stroke);
                let stroke = Stroke {
                    ink: a.ink.max(b.ink),
                    dashed: a.dashed && b.dashed,
                    heavy: a.heavy || b.heavy,
                };
                Joint { sides: old.sides | new.sides, stroke, net: new.net }
            }
            // At a crossing the upright line passes in front.
            Some(old) if new.sides & (UP | DOWN) == 0 => old,
            _ => new,
        });
    }

    pub fn text(&mut self, at: Point, text: &str, ink: Ink, anchor: Option<Anchor>) {
        self.include((at.0 + width(text).saturating_sub(1), at.1));
        self.texts.push((at, text.to_owned(), ink, anchor));
    }

    pub fn node(&mut self, (mut x, y): Point, node: &Node) {
        for (text, ink, anchor) in &node.pieces {
            self.text((x, y), text, *ink, *anchor);
            x += width(text);
        }
    }

    pub fn label(&mut self, at: Point, port: &Port) {
        self.text(at, &port.label, port.stroke.ink, port.param.map(Anchor::Param));
    }

    /// An arrowhead. Several arcs may share one, and the strongest ink shows.
    pub fn arrow(&mut self, at: Point, head: &str, ink: Ink) {
        let ink = if ink == Ink::Cursor { Ink::Selected } else { ink };
        match self.texts.iter_mut().find(|text| text.0 == at) {
            Some(text) => text.2 = text.2.max(ink),
            None => self.text(at, head, ink, None),
        }
    }

    /// Shows the part around the selection, moving `scroll` no more than it must. Returns arrows for the
    /// sides on which more is hidden.
    pub fn show(&self, screen: &mut Screen, area: Rect, scroll: &mut Point) -> String {
        let room = (usize::from(area.width), usize::from(area.height));
        let follow = |scroll: &mut usize, from: usize, to: usize, room: usize, size: usize| {
            *scroll = (*scroll)
                .max((to + 1).saturating_sub(room))
                .min(from)
                .min(size.saturating_sub(room));
        };
        for ink in [Ink::Selected, Ink::Cursor] {
            for ((x, y), text, ..) in
                self.texts.iter().filter(|text| text.2 == ink && text.3.is_some())
            {
                follow(
                    &mut scroll.0,
                    x.saturating_sub(4),
                    x + width(text) + room.0 / 4,
                    room.0,
                    self.size.0,
                );
                follow(&mut scroll.1, y.saturating_sub(1), y + 1, room.1, self.size.1);
            }
        }
        let (theme, scroll, margin) = (screen.theme, *scroll, usize::from(self.size.0 < room.0));
        let place = |(x, y): Point| {
            let (x, y) = (x.checked_sub(scroll.0)? + margin, y.checked_sub(scroll.1)?);
            (x < room.0 && y < room.1)
                .then(|| Rect::new(area.x + x as u16, area.y + y as u16, (room.0 - x) as u16, 1))
        };
        for (y, row) in self.joints.iter().enumerate().skip(scroll.1).take(room.1) {
            for (joint, place) in
                row.iter().enumerate().filter_map(|(x, joint)| Some(((*joint)?, place((x, y))?)))
            {
                screen.buffer[(place.x, place.y)]
                    .set_char(joint.glyph())
                    .set_style(joint.stroke.ink.style(theme, false));
            }
        }
        for (at, text, ink, anchor) in &self.texts {
            let cut = scroll.0.saturating_sub(at.0);
            let Some(mut place) = place((at.0 + cut, at.1)).filter(|_| cut < width(text)) else {
                continue;
            };
            let shown = text
                .char_indices()
                .map(|(i, _)| &text[i..])
                .find(|rest| width(rest) + cut <= width(text));
            let place = screen.put(
                &mut place,
                shown.unwrap_or_default(),
                Style::reset().patch(ink.style(theme, true)),
            );
            anchor.iter().for_each(|&anchor| screen.on_click(place, Hit::Anchor(anchor)));
        }
        let sides = [
            (scroll.0 > 0, '←'),
            (scroll.1 > 0, '↑'),
            (scroll.1 + room.1 < self.size.1, '↓'),
            (scroll.0 + room.0 < self.size.0, '→'),
        ];
        sides.into_iter().filter_map(|(hidden, arrow)| hidden.then_some(arrow)).collect()
    }
}
