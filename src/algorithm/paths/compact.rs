//! Sums by length on a large backoff model, in the room and the time of its file.
//!
//! Each step takes, for every state at once, the weight of the strings that lead from there to the
//! end in one more symbol. It subtracts what is shadowed and works in doubles, so it declines where
//! either would lose digits, and the network takes over.

use super::lengths::{ByLength, ROUNDING, Until, check_work};
use crate::algorithm::system::Backoff;
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;
use std::ops::Range;

/// A weight and a sum must lie in these ranges or be zero, so that their product is a normal
/// double.
const WEIGHTS: Range<f64> = 1e-130..1e130;
const SUMS: Range<f64> = 1e-170..1e60;

/// The real weight of the strings of each length, if the machine suits this.
pub(super) fn by_length(
    machine: &Machine,
    max_length: usize,
    until: Until,
    control: &Control,
) -> Result<Option<ByLength>> {
    let is_in_range = |sum: f64| sum == 0.0 || SUMS.contains(&sum);
    let is_ordinary = |param| {
        let weight = machine.weight(param);
        weight.is_zero() || WEIGHTS.contains(&weight.to_f64())
    };
    if machine.edge_count() < Backoff::LARGE || !machine.params().all(is_ordinary) {
        return Ok(None);
    }
    let Some(system) = Backoff::new(machine, control)? else { return Ok(None) };
    // By state, sink and source. The true weights are these times `scale`.
    let mut sums = vec![0.0; machine.state_count() + 2];
    sums[machine.sink().index()] = 1.0;
    let mut scale = Wide::ONE;
    let mut so_far = vec![0.0; if until == Until::Settled { machine.state_count() } else { 0 }];
    let mut weights = Vec::new();
    while weights.len() <= max_length {
        check_work(((weights.len() + 1) * machine.weight_count()) as u64, weights.len(), control)?;
        control.report("summing", weights.len() as f64 / max_length as f64)?;
        let Some(next) = system.checked_step(&sums) else { return Ok(None) };
        sums = next;
        let starts = machine.starts();
        let terms = starts.map(|(state, param)| machine.weight(param) * sums[state.index()].into());
        weights.push(scale * terms.sum::<Wide>());
        // Once a step adds under one rounding to every state's running sum, so do all later ones.
        if until == Until::Settled && !add_to(&mut so_far, &sums, scale.to_f64()) {
            break;
        }
        if !sums.iter().all(|&sum| is_in_range(sum)) {
            let largest = sums.iter().copied().fold(0.0, f64::max);
            for sum in &mut sums {
                *sum /= largest;
            }
            scale *= largest.into();
            if !sums.iter().all(|&sum| is_in_range(sum)) {
                return Ok(None);
            }
        }
    }
    let error = weights.len() as f64 * ROUNDING * Backoff::CANCELLATION;
    Ok(Some(ByLength { weights, error }))
}

/// Adds `scale` times `terms` to `sums`, and tells whether any changed or has overflowed.
fn add_to(sums: &mut [f64], terms: &[f64], scale: f64) -> bool {
    let mut changed = false;
    for (sum, term) in sums.iter_mut().zip(terms) {
        let before = *sum;
        *sum += scale * term;
        changed |= *sum != before || !sum.is_finite();
    }
    changed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::ops::{rmphi, totals_by_length};
    use crate::algorithm::semiring::Kind;
    use crate::algorithm::testing::assert_close;
    use crate::machine::{Builder, StateId};

    #[test]
    fn the_sums_are_those_of_the_network_at_any_scale() {
        const WORDS: usize = Backoff::LARGE / 2;
        let control = Control::default();
        for factor in [1.0, 1e40] {
            let mut builder = Builder::with_states(WORDS + 1);
            let root = StateId(0);
            let labels: Vec<_> = (0..WORDS).map(|word| builder.label(&word.to_string())).collect();
            builder.start(root, 1.0).final_weight(root, 0.1 * factor);
            for (word, &label) in labels.iter().enumerate() {
                let history = StateId::new(word + 1);
                let next = word * 7 % WORDS;
                builder.arc(root, label, history, factor / WORDS as f64);
                builder.arc(history, labels[next], StateId::new(next + 1), 0.3 * factor);
                builder.failure(history, root, 0.5 + word as f64 / WORDS as f64);
            }
            let model = builder.build().unwrap();
            let got = by_length(&model, 12, Until::End, &control).unwrap().unwrap().weights;
            let exact = rmphi(&model, &control).unwrap();
            let want = totals_by_length(&exact, 12, Kind::Real, &control).unwrap();
            assert_eq!(got.len(), want.len());
            for (got, want) in got.into_iter().zip(want) {
                assert_close(got / want, 1.0, 1e-11);
            }
        }
    }
}
