//! Whether training has reached a stationary point, judged apart from why the descent ended.
//!
//! In the logarithm of a weight, the slope of the loss is the weight's expected uses less its
//! observed uses. The curvature is the variance of its uses, which is about u·(1 + u) for a mean of
//! u, as in a geometric distribution. So slope² / curvature estimates what moving the weight would
//! still gain. Unlike the slope alone, that serves for a weight used once in a million lines as
//! well as for one used a thousand times in each.

use super::commutators::Commutators;
use super::likelihood::Fit;
use super::objective::logarithms;
use crate::base::{Control, Result};
use crate::machine::ParamId;

/// The gain that counts as none, as a share of the loss of a line: well above the rounding in the
/// loss, which ends every descent, and well below the digits that are shown.
const NO_GAIN: f64 = 1e-9;
/// The same where matrices must commute, which the penalties achieve less exactly.
const NO_GAIN_COMMUTING: f64 = 1e-6;
/// The least curvature assumed there. Without it the projection would be badly conditioned.
const LEAST_CURVATURE: f64 = 1e-3;

/// The weight that has most to gain from moving; none if the point is stationary. Where matrices
/// must commute, only moves that keep them so count.
pub(super) fn unsettled_weight(fit: &Fit, control: &Control) -> Result<Option<ParamId>> {
    let commutators = Commutators::new(&fit.machine, control)?;
    let (least_curvature, no_gain) = if commutators.is_empty() {
        (f64::MIN_POSITIVE, NO_GAIN)
    } else {
        (LEAST_CURVATURE, NO_GAIN_COMMUTING)
    };
    let uses = fit.expected.sup(&fit.observed);
    let freedom = uses.map(|uses| 1.0 / (uses * (1.0 + uses)).max(least_curvature));
    let mut step = fit.gradient().component_mul(&freedom);
    if !commutators.is_empty() {
        step = commutators.ratios(&logarithms(&fit.machine)).tangent(step, &freedom, control)?;
    }
    let gains = step.zip_map(&freedom, |step, freedom| step * (step / freedom));
    let (index, gain) = gains.argmax();
    Ok(fit.machine.params().nth(index).filter(|_| gain > no_gain * fit.nll.max(1.0)))
}
