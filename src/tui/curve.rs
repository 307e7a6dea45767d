//! Z as a function of the selected weight, and the state of sliding along it.

use super::costs::cost;
use super::memory::{Remembered, SameParam};
use super::model::Model;
use super::screen::Screen;
use super::solving::pause;
use super::widget::plot::{Marker, Plot};
use crate::algorithm::Solution;
use crate::base::text::rounded;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, ParamId, Place, Scale};
use ratatui::layout::Rect;
use std::sync::Arc;

const CURVE: &str = "curve";

/// The values of a weight that a plot runs over.
#[derive(Clone, Copy)]
pub(super) enum Axis {
    /// Weights from 0 to `end`, at which Z diverges if there `is_pole`.
    Weights { end: Wide, is_pole: bool },
    /// Costs, falling from left to right so that Z still rises that way.
    Costs { first: f64, last: f64, is_pole: bool },
}

impl Axis {
    /// The axis for a weight at which Z is finite; `limit` is where it would diverge.
    pub fn around(weight: Wide, limit: Wide, scale: Scale) -> Self {
        /// A limit within this factor of the weight is shown. One farther off would leave the
        /// weight itself in the first column.
        const NEAR: f64 = 10.0;
        /// Without a limit in view, the axis ends at this many times the weight.
        const REACH: f64 = 3.0;
        /// Costs go this far each way, which takes a posterior from 0.0003 to one half.
        const COST_REACH: f64 = 8.0;
        if scale == Scale::Cost {
            let own = if weight.is_zero() { 0.0 } else { -weight.ln() };
            let pole = -limit.ln();
            let is_pole = pole.is_finite() && pole > own - COST_REACH;
            let last = if is_pole { pole } else { own - COST_REACH };
            return Self::Costs { first: own.max(last) + COST_REACH, last, is_pole };
        }
        let has_limit = limit.is_finite() && !limit.is_zero();
        match weight.is_zero() {
            _ if has_limit && limit <= weight * NEAR.into() => {
                Self::Weights { end: limit, is_pole: true }
            }
            true if has_limit => Self::Weights { end: limit, is_pole: true },
            true => Self::Weights { end: Wide::ONE, is_pole: false },
            false => Self::Weights { end: weight * REACH.into(), is_pole: false },
        }
    }

    pub fn ends_in_pole(self) -> bool {
        let (Self::Weights { is_pole, .. } | Self::Costs { is_pole, .. }) = self;
        is_pole
    }

    /// The weight at this share of the way from left to right.
    pub fn weight_at(self, share: f64) -> Wide {
        match self {
            Self::Weights { end, .. } => end * share.into(),
            Self::Costs { first, last, .. } => Wide::from_ln(-(first + share * (last - first))),
        }
    }

    pub fn share_of(self, weight: Wide) -> f64 {
        match self {
            Self::Weights { end, .. } => (weight / end).to_f64(),
            Self::Costs { first, last, .. } => (-weight.ln() - first) / (last - first),
        }
    }

    /// A weight as this axis writes it.
    fn label(self, weight: Wide) -> String {
        match self {
            Self::Weights { .. } => rounded(weight, 3),
            Self::Costs { .. } => rounded(cost(weight, Scale::Prob), 4),
        }
    }
}

pub(super) struct Curve {
    pub param: ParamId,
    /// The value of the weight at which Z diverges; infinite if none does that.
    pub limit: Wide,
    pub axis: Axis,
    /// Z at even steps along the axis, or ln Z along one of costs.
    values: Vec<Wide>,
}

/// What is known of the selected weight's curve.
pub(super) struct Known {
    pub curve: Option<Arc<Curve>>,
    pub fresh: bool,
    pub error: Option<crate::Error>,
}

impl Curve {
    /// Asks for the curve of a weight. On a large machine that costs seconds, so there it is made
    /// only for a weight that the user slides.
    pub fn of(model: &mut Model, param: ParamId) -> Known {
        let slide = model.memory.get::<Sliding>().0.filter(|slide| slide.param == param);
        let mut known = Known { curve: None, fresh: false, error: None };
        let Some(solution) = model.solution() else { return known };
        if model.is_solved() && (slide.is_some() || !model.is_large()) {
            // A weight's own value does not change its curve, so sliding asks for no new one.
            let revision = slide.as_ref().map_or(model.revision(), |slide| slide.origin_revision);
            let start = slide.as_ref().map(|slide| slide.centre);
            let key = (revision, param, slide.map_or(0, |slide| slide.reframings));
            let latest = model
                .jobs
                .get(CURVE, key, move |control| Self::new(&solution, param, start, control));
            known.fresh = latest.fresh;
            known.error = latest.error;
        }
        known.curve = Self::last(model, param);
        known
    }

    /// The last curve that was made, if it is of this weight.
    pub fn last(model: &Model, param: ParamId) -> Option<Arc<Self>> {
        model.jobs.last::<Self>(CURVE).filter(|curve| curve.param == param)
    }

    /// `centre` is the value to put the axis around, if not the weight's own.
    fn new(
        solution: &Solution,
        param: ParamId,
        centre: Option<Wide>,
        control: &Control,
    ) -> Result<Self> {
        let machine = solution.machine();
        pause(machine, control)?;
        let limit = solution.headroom(param, control)?;
        let axis = Axis::around(centre.unwrap_or(machine.weight(param)), limit, machine.scale());
        let steps = steps(machine, param);
        // At the pole itself there is nothing to compute.
        let computed = if axis.ends_in_pole() { 0..=steps - 1 } else { 0..=steps };
        let weights: Vec<Wide> =
            computed.map(|step| axis.weight_at(f64::from(step) / f64::from(steps))).collect();
        let mut values = solution.curve(param, &weights, control)?;
        values.extend(axis.ends_in_pole().then_some(Wide::INFINITY));
        if matches!(axis, Axis::Costs { .. }) {
            values = values.into_iter().map(|z| z.ln().into()).collect();
        }
        Ok(Self { param, limit, axis, values })
    }

    /// Plots it, with `weight` marked.
    pub fn draw(&self, screen: &mut Screen, weight: Wide, fresh: bool, area: Rect) {
        let axis = self.axis;
        let plot = Plot {
            name: if matches!(axis, Axis::Costs { .. }) { "ln Z" } else { "Z" },
            values: &self.values,
            ends: [0.0, 1.0].map(|share| axis.label(axis.weight_at(share))),
            has_pole: axis.ends_in_pole(),
            marker: Some(Marker { share: axis.share_of(weight), label: axis.label(weight) }),
            style: if fresh { screen.theme.fill } else { screen.theme.fill.dim() },
        };
        plot.draw(screen, area);
    }
}

/// The steps along a curve. For a failure weight each may cost a solve, so there they are few
/// unless solves are quick.
fn steps(machine: &Machine, param: ParamId) -> u32 {
    const QUICK: usize = 20_000;
    let is_failure = matches!(machine.place(param), Place::Failure(_));
    if is_failure && machine.weight_count() > QUICK { 8 } else { 48 }
}

/// The slide in progress, if there is one.
#[derive(Clone, Default)]
pub(super) struct Sliding(pub Option<Slide>);

impl Remembered for Sliding {
    fn reshape(&mut self, _: SameParam) {
        self.0 = None;
    }
}

impl Sliding {
    /// Whether the arrow keys move a weight.
    pub fn is_on(model: &Model) -> bool {
        let slide = model.memory.peek::<Self>().and_then(|sliding| sliding.0.as_ref());
        slide.is_some_and(|slide| !slide.has_ended)
    }
}

#[derive(Clone)]
pub(super) struct Slide {
    pub param: ParamId,
    /// The weight and the model's revision when the slide began.
    pub origin: Wide,
    pub origin_revision: u64,
    /// The value that the axis is put around, and how often sliding off its end has moved that.
    pub centre: Wide,
    pub reframings: u32,
    /// The value that the keys have asked for, and the one that the model has been given.
    pub wanted: Wide,
    pub applied: Wide,
    /// Whether the keys are free again, and only the last value is still to be given.
    pub has_ended: bool,
}
