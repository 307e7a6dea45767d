//! Changing a lattice's acoustic scale while it is open.

use crate::base::text::rounded;
use crate::base::{Error, Result};
use crate::format::ReadOptions;
use crate::tui::action::Action;
use crate::tui::app::App;

/// The scales that the keys step through in each decade. Most are the inverses of the whole
/// language-model weights that recognisers are tuned over.
const STEPS: [f64; 10] = [1.0, 1.25, 1.5, 2.0, 2.5, 10.0 / 3.0, 4.0, 5.0, 20.0 / 3.0, 25.0 / 3.0];

impl App {
    /// Reads the file again under the scale typed, or the next one up or down.
    pub(super) fn rescale(&mut self, action: Action, argument: &str) -> Result<()> {
        let model = self.model()?;
        let source = model.source.as_ref().filter(|_| model.has_acoustic_scores());
        let source = source.ok_or_else(|| Error::input("this model has no acoustic scores"))?;
        let current = source.options.acoustic_scale.unwrap_or(1.0);
        let scale = match action {
            Action::RaiseAcoustic => stepped(current, true),
            Action::LowerAcoustic => stepped(current, false),
            _ => {
                argument.parse().ok().filter(|scale: &f64| scale.is_finite()).ok_or_else(|| {
                    Error::input(format!("`{argument}` is no scale: write a number such as 0.1"))
                })?
            }
        };
        let options = ReadOptions { acoustic_scale: Some(scale), ..source.options.clone() };
        let id = model.id;
        self.reread(id, options)
    }
}

/// The next of the steps above `scale`, or below it.
fn stepped(scale: f64, up: bool) -> f64 {
    /// Where stepping starts from a scale of zero or less.
    const LEAST: f64 = 0.001;
    if scale < LEAST {
        return if up { LEAST } else { scale };
    }
    let decade = scale.log10().floor() as i32;
    let step = |power: i32, step: f64| rounded(step * 10f64.powi(power), 3).parse().ok();
    let near = (decade - 1..=decade + 1).flat_map(|power| STEPS.map(|each| step(power, each)));
    let mut near = near.flatten();
    let next = if up { near.find(|&to| to > scale) } else { near.rfind(|&to| to < scale) };
    next.unwrap_or(scale)
}
