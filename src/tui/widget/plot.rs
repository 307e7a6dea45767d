//! A series as a bar chart of any height.

use crate::base::Wide;
use crate::base::text::rounded;
use crate::tui::screen::{Screen, span};
use ratatui::layout::Rect;
use ratatui::style::Style;

const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Fills `area` with a bar in each column. `height` gives each, from 0 to 1, by its share of the way across;
/// none leaves it empty.
pub(in crate::tui) fn bars(
    screen: &mut Screen,
    mut area: Rect,
    height: impl Fn(f64) -> Option<f64>,
    style: Style,
) {
    let (columns, rows) = (usize::from(area.width), usize::from(area.height));
    let eighths = |column: usize| {
        let height =
            height((column as f64 + 0.5) / columns as f64).filter(|height| !height.is_nan());
        height.map_or(0, |height| {
            1 + (height.clamp(0.0, 1.0) * (8.0 * rows as f64 - 1.0)).round() as usize
        })
    };
    let eighths: Vec<usize> = (0..columns).map(eighths).collect();
    for row in (0..rows).rev() {
        let line: String =
            eighths.iter().map(|height| EIGHTHS[height.saturating_sub(8 * row).min(8)]).collect();
        screen.line(&mut area, &[span(line, style)]);
    }
}

/// Plots `values` from the least to the greatest, under a title that gives that range.
pub(in crate::tui) fn series(
    screen: &mut Screen,
    mut area: Rect,
    title: &str,
    values: &[Wide],
    style: Style,
) {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) = (
        finite().reduce(Wide::min).unwrap_or_default(),
        finite().reduce(Wide::max).unwrap_or_default(),
    );
    let range = format!("  {} to {}", rounded(low, 4), rounded(high, 4));
    screen.line(&mut area, &[span(title, screen.theme.strong), span(range, screen.theme.faint)]);
    let height =
        |&value: &Wide| if high > low { ((value - low) / (high - low)).to_f64() } else { 0.0 };
    bars(
        screen,
        area,
        |share| values.get((share * values.len() as f64) as usize).map(height),
        style,
    );
}
