//! Partial sums, over the strings or the multisets up to a length.

use super::draft::require_strings;
use crate::algorithm::paths::lengths::{ROUNDING, Until};
use crate::algorithm::paths::partial::by_length;
use crate::algorithm::semiring::{Closed, Kind, in_semiring, sum};
use crate::algorithm::{Total, multiset};
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;

const METHOD: &str = "sums by length";

/// ζₙ: the sum over the strings of at most `max_length` symbols, or over the multisets of that
/// size.
///
/// It exists even where Z diverges, unless a cycle of ε arcs is to blame. It takes one pass over
/// the machine for each length, and stops early once longer strings can add nothing that a double
/// would hold.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{ops, semiring::Kind};
/// let mut builder = pathsum::Builder::new();
/// let state = builder.add_state();
/// let a = builder.label("a");
/// builder.start(state, 1.0).arc(state, a, state, 2.0).final_weight(state, 1.0);
/// let total = ops::partial_total(&builder.build()?, 3, Kind::Real, &Default::default())?;
/// assert_eq!(total.z.to_f64(), 1.0 + 2.0 + 4.0 + 8.0);
/// # Ok(()) }
/// ```
pub fn partial_total(
    machine: &Machine,
    max_length: usize,
    kind: Kind,
    control: &Control,
) -> Result<Total> {
    if !machine.is_multiset() {
        return in_semiring!(kind, Log as Real, S => {
            partial_total_in::<S>(machine, max_length, control)
        });
    }
    let totals = multiset::totals_by_size(machine, max_length, kind, control)?;
    let error = (totals.len() + machine.symbols().len()) as f64 * ROUNDING;
    Ok(Total::new(in_semiring!(kind, Log as Real, S => sum::<S>(totals)), error, METHOD))
}

/// [`partial_total`] in any closed semiring, for a machine over strings.
pub fn partial_total_in<S: Closed>(
    machine: &Machine,
    max_length: usize,
    control: &Control,
) -> Result<Total> {
    require_strings(machine, "a sum by length")?;
    let sums = by_length::<S>(machine, max_length, Until::Settled, control)?;
    let z = sum::<S>(sums.weights);
    let error = if z.is_finite() && !z.is_zero() { sums.error } else { 0.0 };
    Ok(Total::new(z, error, METHOD))
}

/// The weight of the strings of each length from 0 to `max_length`. It may end early, where the
/// rest are zero.
pub(crate) fn totals_by_length(
    machine: &Machine,
    max_length: usize,
    kind: Kind,
    control: &Control,
) -> Result<Vec<Wide>> {
    if machine.is_multiset() {
        return multiset::totals_by_size(machine, max_length, kind, control);
    }
    let sums = in_semiring!(kind, Log as Real, S => {
        by_length::<S>(machine, max_length, Until::End, control)
    });
    Ok(sums?.weights)
}
