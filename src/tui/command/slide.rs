//! Sliding the selected weight along its plot with the arrow keys.
//!
//! Each step takes back the one before it and sets the weight anew. So every pane follows as it
//! does any edit, changes are shown against the start of the slide, and one undo takes all back.

use crate::base::text::rounded;
use crate::base::{Result, Wide};
use crate::machine::Scale;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::curve::{Axis, Curve, Slide, Sliding};
use crate::tui::model::Model;

/// The share of the axis that one press of ← or → moves by.
const STEP: f64 = 1.0 / 48.0;
/// ↑ and ↓ move by a step over this, and the page keys by a step times this.
const GEAR: f64 = 8.0;

impl App {
    pub(super) fn start_slide(&mut self) -> Result<()> {
        let model = self.model()?;
        let param = model.subject()?;
        let weight = model.machine().weight(param);
        let slide = Slide {
            param,
            origin: weight,
            origin_revision: model.revision(),
            centre: weight,
            reframings: 0,
            wanted: weight,
            applied: weight,
            has_ended: false,
        };
        model.memory.of::<Sliding>().0 = Some(slide);
        Ok(())
    }

    /// Takes a key's action while a weight slides. One that does not concern the slide ends it,
    /// keeping the value, and is left to do what it always does: then this returns false.
    pub(in crate::tui) fn slide_key(&mut self, action: Action) -> bool {
        let Some(model) = self.model().ok().filter(|model| Sliding::is_on(model)) else {
            return false;
        };
        let Some(mut slide) = model.memory.get::<Sliding>().0 else { return false };
        let step = match action {
            Action::Right => Some(STEP),
            Action::Left => Some(-STEP),
            Action::Up => Some(STEP / GEAR),
            Action::Down => Some(-STEP / GEAR),
            Action::PageUp => Some(STEP * GEAR),
            Action::PageDown => Some(-STEP * GEAR),
            _ => None,
        };
        match step {
            Some(step) => advance(&mut slide, step, model),
            None => slide.has_ended = true,
        }
        if action == Action::Escape {
            slide.wanted = slide.origin;
        }
        model.memory.of::<Sliding>().0 = Some(slide);
        self.follow_slide();
        step.is_some() || matches!(action, Action::Escape | Action::Select | Action::Slide)
    }

    /// Gives the model the value that the slide has reached, unless it is busy with the last one.
    pub(in crate::tui) fn follow_slide(&mut self) {
        let Some(model) = self.model().ok().filter(|model| !model.changing) else { return };
        let Some(slide) = model.memory.of::<Sliding>().0.take() else { return };
        let has_stepped =
            slide.applied != slide.origin && model.revision() != slide.origin_revision;
        let setting = format!("{}={}", model.machine().param_name(slide.param), slide.wanted);
        if !slide.has_ended {
            model.memory.of::<Sliding>().0 = Some(Slide { applied: slide.wanted, ..slide });
        }
        if slide.wanted == slide.applied {
            return;
        }
        let mut outcome = if has_stepped { self.perform(Action::Undo, "") } else { Ok(()) };
        if outcome.is_ok() && slide.wanted != slide.origin {
            outcome = self.perform(Action::Set, &setting);
        }
        // The steps are not news, and the key bar says how to end the slide.
        self.message.take_if(|(_, tone)| *tone == Tone::Plain);
        self.report(outcome);
    }
}

/// Moves by a share of the axis. It stops short of a pole; past any other end the axis moves on.
fn advance(slide: &mut Slide, step: f64, model: &Model) {
    let scale = model.machine().scale();
    let limit = Curve::last(model, slide.param).map_or(Wide::INFINITY, |curve| curve.limit);
    let axis = Axis::around(slide.centre, limit, scale);
    let from = axis.share_of(slide.wanted);
    let from = if from.is_finite() { from } else { 0.0 };
    let share = match axis {
        _ if axis.ends_in_pole() && from + step >= 1.0 - STEP / GEAR => return,
        Axis::Weights { .. } => (from + step).max(0.0),
        Axis::Costs { .. } => from + step,
    };
    slide.wanted = tidy(axis.weight_at(share), scale);
    // A step back to the start lands on it exactly, whatever the rounding on the way.
    if (axis.share_of(slide.origin) - share).abs() < STEP / GEAR / 2.0 {
        slide.wanted = slide.origin;
    }
    if !(0.0..=1.0).contains(&share) {
        slide.centre = slide.wanted;
        slide.reframings += 1;
    }
}

/// The weight with no more digits, in the machine's scale, than the smallest step needs.
fn tidy(weight: Wide, scale: Scale) -> Wide {
    let tidied = match scale {
        Scale::Cost => scale.parse(&format!("{:.3}", -weight.ln())),
        _ => rounded(weight, 4).parse(),
    };
    tidied.unwrap_or(weight)
}
