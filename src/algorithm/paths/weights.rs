//! The four semirings on plain weights. They share their product, so only the sum differs.

use crate::algorithm::semiring::Kind;
use crate::base::Wide;
use crate::machine::Transition;

/// Whether a sum is its largest term.
#[inline]
pub(crate) fn takes_best(kind: Kind) -> bool {
    matches!(kind, Kind::Tropical | Kind::Boolean)
}

/// The semiring's sum.
#[inline]
pub(crate) fn plus(kind: Kind, a: Wide, b: Wide) -> Wide {
    if takes_best(kind) { a.max(b) } else { a + b }
}

/// A machine's weight as the semiring sees it.
#[inline]
pub(crate) fn lift(kind: Kind, weight: Wide) -> Wide {
    if matches!(kind, Kind::Boolean) && !weight.is_zero() { Wide::ONE } else { weight }
}

/// Sorts arcs by their labels and targets, and makes one of those that share them.
pub(crate) fn merge(kind: Kind, arcs: &mut Vec<Transition>) {
    let key = |arc: &Transition| (arc.input, arc.output, arc.target);
    arcs.sort_by_key(key);
    arcs.dedup_by(|later, kept| {
        let same = key(later) == key(kept);
        if same {
            kept.weight = plus(kind, kept.weight, later.weight);
        }
        same
    });
}
