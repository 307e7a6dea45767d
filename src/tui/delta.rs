//! How a number changed, as a short mark with its direction and size: `▲9.6%`, `▼÷3.2`, `▲0.04`.

use super::screen::{Span, span};
use super::theme::Theme;
use crate::base::Wide;
use crate::base::text::rounded;

/// The cells that a mark takes at most.
pub(super) const WIDTH: usize = 6;
/// Two solves of the same number can differ by this share of it, so less is not a change.
const NOISE: f64 = 1e-9;

/// How the size of a change is told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Told {
    AsRatio,
    /// For a logarithm, or anything else whose ratio means nothing.
    AsDifference,
}

impl Told {
    /// The way for a column of this name.
    pub fn of_column(name: &str) -> Self {
        let is_logarithm = name.starts_with("log") || name.ends_with("cost");
        if is_logarithm || name == "corr" { Self::AsDifference } else { Self::AsRatio }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Delta {
    was: Wide,
    now: Wide,
}

impl Delta {
    /// None if the number has not changed.
    pub fn new(was: Wide, now: Wide) -> Option<Self> {
        let is_noise = (now - was).abs() < now.abs().min(was.abs()) * Wide::from(NOISE);
        let is_change = was != now && !was.is_nan() && !now.is_nan() && !is_noise;
        is_change.then_some(Self { was, now })
    }

    /// None unless the change shows in the first `digits` significant digits.
    pub fn visible(was: Wide, now: Wide, digits: usize) -> Option<Self> {
        Self::new(was, now).filter(|_| rounded(was, digits) != rounded(now, digits))
    }

    pub fn arrow(self) -> char {
        if self.now > self.was { '▲' } else { '▼' }
    }

    pub fn mark(self, told: Told, theme: &Theme) -> Span {
        self.styled(format!("{}{}", self.arrow(), self.size(told)), theme)
    }

    /// The difference in brackets, as in `(+0.034)`.
    pub fn signed(self, theme: &Theme) -> Span {
        let difference = self.now - self.was;
        let text = match difference.is_finite() {
            true if difference > Wide::ZERO => format!("(+{})", rounded(difference, 2)),
            true => format!("({})", rounded(difference, 2)),
            false if self.was.is_finite() => format!("(was {})", rounded(self.was, 4)),
            false => "(was ∞)".to_owned(),
        };
        self.styled(text, theme)
    }

    fn styled(self, text: String, theme: &Theme) -> Span {
        span(text, if self.now > self.was { theme.rise } else { theme.fall })
    }

    /// Empty where it cannot be told in the room that a mark has.
    fn size(self, told: Told) -> String {
        let room = WIDTH - 1;
        let difference = (self.now - self.was).abs();
        let ratio = self.now / self.was;
        let has_ratio = told == Told::AsRatio && ratio.is_finite() && ratio > Wide::ZERO;
        // A factor is told only between positive numbers, where `▲×` cannot be misread.
        let has_factor = has_ratio && self.was > Wide::ZERO;
        let short = |value: Wide, room| compact(value, 2, room);
        let two = Wide::from(2.0);
        let size = if !difference.is_finite() {
            None
        } else if has_factor && ratio >= two {
            short(ratio, room - 1).map(|factor| format!("×{factor}"))
        } else if has_factor && ratio * two <= Wide::ONE {
            short(Wide::ONE / ratio, room - 1).map(|factor| format!("÷{factor}"))
        } else if has_ratio {
            let percent = difference / self.was.abs() * Wide::from(100.0);
            short(percent, room - 1).map(|percent| format!("{percent}%"))
        } else {
            short(difference, room)
        };
        size.unwrap_or_default()
    }
}

/// `value` to as many of `digits` as fit in `cells`; none if not even one does.
pub(super) fn compact(value: Wide, digits: usize, cells: usize) -> Option<String> {
    let spellings = |digits: usize| {
        let scientific = value.to_normal().map(|value| format!("{value:.*e}", digits - 1));
        [Some(rounded(value, digits)), scientific]
    };
    (1..=digits).rev().flat_map(spellings).flatten().find(|text| text.len() <= cells)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mark(was: f64, now: f64, told: Told) -> Option<String> {
        let delta = Delta::new(was.into(), now.into())?;
        Some(format!("{}{}", delta.arrow(), delta.size(told)))
    }

    #[test]
    fn a_mark_has_the_direction_and_size_of_the_change() {
        let cases = [
            (0.5, 0.548, "▲9.6%"),
            (1.0, 0.99999, "▼1e-3%"),
            (1.0, 3.2, "▲×3.2"),
            (1.0, 0.001, "▼÷1000"),
            (-2.0, -3.0, "▼50%"),
            (-1.0, 0.5, "▲1.5"),
            (0.0, 0.25, "▲0.25"),
            (2.0, f64::INFINITY, "▲"),
        ];
        for (was, now, expected) in cases {
            assert_eq!(mark(was, now, Told::AsRatio).unwrap(), expected);
        }
        assert_eq!(mark(-2.0, -1.96, Told::AsDifference).unwrap(), "▲0.04");
        assert_eq!(mark(1.0, 1.0 + 1e-12, Told::AsRatio), None);
    }
}
