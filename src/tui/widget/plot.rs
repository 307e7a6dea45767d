//! A function as a filled plot with axes.
//!
//! ```text
//! 2.9┤                     ▂▅█
//!   Z│            ▁▁▂▂▃▄▅▇████
//! 0.8┤▁▁▁▂▂▃▃▄▄▅▆▇████████████
//!    ╰────▲───────────────────∞
//!     0  0.46              3.72
//! ```

use crate::base::Wide;
use crate::base::text::{rounded, width};
use crate::tui::screen::{Screen, take_bottom, take_left, take_right, take_top};
use ratatui::layout::Rect;
use ratatui::style::Style;

const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
/// With fewer rows than this, the labels of the horizontal axis stand on the axis itself.
const ROOMY: u16 = 5;

pub(in crate::tui) struct Plot<'a> {
    /// The name of the vertical axis.
    pub name: &'a str,
    /// Evenly spaced from the left edge to the right one.
    pub values: &'a [Wide],
    /// The labels of those edges.
    pub ends: [String; 2],
    /// Whether the values become infinite at the right edge.
    pub has_pole: bool,
    pub marker: Option<Marker>,
    pub style: Style,
}

/// A place on the horizontal axis.
pub(in crate::tui) struct Marker {
    /// From 0 at the left edge to 1 at the right.
    pub share: f64,
    pub label: String,
}

impl Plot<'_> {
    pub fn draw(&self, screen: &mut Screen, mut area: Rect) {
        let Some([low, high]) = self.range() else { return };
        let labels = tick_labels(low, high);
        let margin =
            labels.iter().map(|label| width(label)).max().unwrap_or(0).max(width(self.name));
        let below = if area.height >= ROOMY { 2 } else { 1 };
        let mut foot = take_bottom(&mut area, below);
        self.draw_vertical_axis(screen, &labels, take_left(&mut area, margin + 1));
        take_left(&mut foot, margin);
        screen.put(&mut take_left(&mut foot, 1), "╰", screen.theme.faint);

        let columns = usize::from(area.width);
        let last = columns.saturating_sub(1).max(1) as f64;
        let marked =
            self.marker.as_ref().map(|at| (at.share.clamp(0.0, 1.0) * last).round() as usize);
        for column in 0..columns {
            let value = self.value_at(column as f64 / last);
            let height = if high > low { ((value - low) / (high - low)).to_f64() } else { 0.0 };
            let style = if Some(column) == marked { screen.theme.warning } else { self.style };
            draw_column(screen, height, style, take_left(&mut area, 1));
        }
        self.draw_horizontal_axis(screen, marked, foot);
    }

    /// The least and the greatest value to show.
    fn range(&self) -> Option<[Wide; 2]> {
        // The last sixth before a pole would flatten all the rest.
        let ignored = if self.has_pole { self.values.len().div_ceil(6) } else { 0 };
        let scaled = &self.values[..self.values.len() - ignored];
        let finite = || scaled.iter().copied().filter(|value| value.is_finite());
        Some([finite().reduce(Wide::min)?, finite().reduce(Wide::max)?])
    }

    /// By linear interpolation.
    fn value_at(&self, share: f64) -> Wide {
        let last = self.values.len() - 1;
        let position = share * last as f64;
        let left = self.values[position as usize];
        let right = self.values[(position as usize + 1).min(last)];
        match left.is_finite() && right.is_finite() {
            true => left + (right - left) * Wide::from(position.fract()),
            false if position.fract() == 0.0 => left,
            false => right,
        }
    }

    fn draw_vertical_axis(&self, screen: &mut Screen, [low, high]: &[String; 2], mut area: Rect) {
        let rows = area.height;
        for row in 0..rows {
            let (label, tick, style) = match row {
                0 => (&high[..], "┤", Style::new()),
                _ if row + 1 == rows => (&low[..], "┤", Style::new()),
                _ if row == rows / 2 => (self.name, "│", screen.theme.strong),
                _ => ("", "│", Style::new()),
            };
            let mut line = take_top(&mut area, 1);
            screen.put_right(&mut line, tick, screen.theme.faint);
            screen.put_right(&mut line, label, style);
        }
    }

    fn draw_horizontal_axis(&self, screen: &mut Screen, marked: Option<usize>, mut area: Rect) {
        let theme = screen.theme;
        let mut axis = take_top(&mut area, 1);
        let whole = axis;
        screen.put(&mut { axis }, &"─".repeat(axis.width.into()), theme.faint);
        if self.has_pole {
            screen.put_right(&mut axis, "∞", theme.bad.bold());
        }
        let labels = if area.is_empty() { axis } else { area };
        // The room on each side of the marker, in which the labels of the ends stand if they fit.
        let mut left = labels;
        let mut right = labels;
        if let Some((marker, column)) = self.marker.as_ref().zip(marked) {
            let mut tip = whole;
            take_left(&mut tip, column);
            screen.put(&mut tip, "▲", theme.warning);
            let label = if area.is_empty() { "" } else { &marker.label };
            let cells = width(label).max(1);
            let latest = usize::from(labels.width).saturating_sub(cells);
            left = take_left(&mut right, column.saturating_sub(cells / 2).min(latest));
            screen.put(&mut take_left(&mut right, cells), label, theme.warning);
        }
        // On the axis, a space keeps its line from being taken for a minus sign.
        let [first, last] = [format!("{} ", self.ends[0]), format!(" {}", self.ends[1])];
        if width(&first) <= left.width.into() {
            screen.put(&mut left, &first, Style::new());
        }
        if width(&last) <= right.width.into() {
            screen.put(&mut take_right(&mut right, width(&last)), &last, Style::new());
        }
    }
}

/// Both numbers with the fewest digits that give their distance to within about a tenth.
fn tick_labels(low: Wide, high: Wide) -> [String; 2] {
    const FEWEST: f64 = 3.0;
    const MOST: f64 = 10.0;
    let alike = (low.abs().max(high.abs()) / (high - low)).log10();
    let digits = if high > low { (alike.ceil() + 1.0).clamp(FEWEST, MOST) } else { FEWEST };
    [low, high].map(|value| rounded(value, digits as usize))
}

/// Fills `area` from the bottom up to the share `height` of it. The least height still shows.
fn draw_column(screen: &mut Screen, height: f64, style: Style, mut area: Rect) {
    if height.is_nan() {
        return;
    }
    let steps = 8.0 * f64::from(area.height) - 1.0;
    let mut eighths = 1 + (height.clamp(0.0, 1.0) * steps).round() as usize;
    while eighths > 0 && !area.is_empty() {
        screen.put(&mut take_bottom(&mut area, 1), EIGHTHS[eighths.min(8)], style);
        eighths = eighths.saturating_sub(8);
    }
}
