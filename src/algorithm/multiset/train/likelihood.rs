//! The negative log-likelihood of data, and its exact gradient in the logarithms of the weights.

use crate::algorithm::Solution;
use crate::algorithm::multiset::run::{add_counts, sequence_weight};
use crate::algorithm::multiset::sizes::Sizes;
use crate::base::text::{clip, counted};
use crate::base::{Control, Error, ErrorKind, Result, Setting, Wide};
use crate::machine::{Label, Machine, ParamId};
use nalgebra::DVector;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The data is summed in this many parts at most, whatever the number of threads, so that runs
/// repeat exactly.
const PARTS: usize = 8;
/// A part of fewer lines is not worth a thread.
const LEAST_PART: usize = 256;
/// A machine with fewer edges is solved too quickly to need stopping.
const QUICK: usize = 20_000;
/// A Z with a larger relative error is too near diverging to compare one step with the next.
const TRUSTED_ERROR: f64 = 1e-6;
/// The orders in which [`Likelihood::uses_in_any_order`] reads each line.
const ORDERS: usize = 8;

/// Data, for machines of one shape.
pub(super) struct Likelihood {
    /// Each distinct line once.
    lines: Vec<Line>,
    line_count: usize,
    /// Present where Z covers only the examples up to some length.
    bound: Option<Sizes>,
}

struct Line {
    symbols: Vec<Label>,
    /// The share of the data that are this line.
    share: f64,
}

/// The logarithm of a total weight, and its gradient: the expected uses of each weight.
struct Uses {
    ln_weight: f64,
    counts: DVector<f64>,
}

/// How well one machine fits. Vectors go by position in [`Machine::params`].
#[derive(Clone)]
pub(super) struct Fit {
    pub machine: Machine,
    /// The mean over the lines.
    pub nll: f64,
    pub ln_z: f64,
    /// The uses of each weight that the machine expects in a line of its own.
    pub expected: DVector<f64>,
    /// Its mean uses in a line of the data.
    pub observed: DVector<f64>,
}

impl Fit {
    pub fn gradient(&self) -> DVector<f64> {
        &self.expected - &self.observed
    }
}

impl Likelihood {
    /// Fails, naming the line, where no weights could give some line a probability.
    pub fn new(
        machine: &Machine,
        data: &[Vec<Label>],
        max_length: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        if data.is_empty() {
            return Err(Error::input("there is no data to train on"));
        }
        let mut repeats = BTreeMap::<Vec<Label>, f64>::new();
        for (index, line) in data.iter().enumerate() {
            control.check()?;
            let mut line: Vec<Label> =
                line.iter().copied().filter(|&label| label != Label::EPSILON).collect();
            if machine.is_multiset() {
                line.sort_unstable();
            }
            if !repeats.contains_key(&line) {
                check_line(machine, &line, max_length).map_err(|error| error.at_line(index + 1))?;
            }
            *repeats.entry(line).or_default() += 1.0;
        }
        let bound = max_length.map(|max| Sizes::new(machine, max, control)).transpose()?;
        if bound.as_ref().is_some_and(|sizes| sizes.entries() > control.limits().entries as f64) {
            return Err(Error::limit(
                "the gradient up to this length needs too much memory (limits.entries)",
            ));
        }
        let line = |(symbols, count)| Line { symbols, share: count / data.len() as f64 };
        Ok(Self { lines: repeats.into_iter().map(line).collect(), line_count: data.len(), bound })
    }

    /// The number of lines, repeats included.
    pub fn line_count(&self) -> f64 {
        self.line_count as f64
    }

    /// None where Z diverges, or is too near that to trust, or some line has no weight.
    pub fn fit(&self, machine: Machine, control: &Control) -> Result<Option<Fit>> {
        control.check()?;
        let Some(model) = self.expected(&machine, control)? else { return Ok(None) };
        let data = self.observed(&machine, control)?;
        let fit = Fit {
            machine,
            nll: model.ln_weight - data.ln_weight,
            ln_z: model.ln_weight,
            expected: model.counts,
            observed: data.counts,
        };
        let is_finite = fit.nll.is_finite() && fit.gradient().iter().all(|slope| slope.is_finite());
        Ok(is_finite.then_some(fit))
    }

    /// The mean uses of each weight of a multiset automaton when lines are read in several orders.
    /// An arc that no sorted line takes may still be needed for the matrices to commute.
    pub fn uses_in_any_order(&self, machine: &Machine, control: &Control) -> Result<DVector<f64>> {
        let mut uses = DVector::zeros(machine.weight_count());
        let mut random = fastrand::Rng::with_seed(0);
        for line in &self.lines {
            control.check()?;
            let mut symbols = line.symbols.clone();
            for order in 0..ORDERS {
                add_counts(machine, &symbols, line.share / ORDERS as f64, uses.as_mut_slice());
                if order % 2 == 0 { symbols.reverse() } else { random.shuffle(&mut symbols) }
            }
        }
        Ok(uses)
    }

    /// ln Z and its gradient.
    fn expected(&self, machine: &Machine, control: &Control) -> Result<Option<Uses>> {
        if let Some(sizes) = &self.bound {
            let (z, counts) = sizes.counts(machine, control)?;
            let counts = DVector::from_column_slice(&counts[machine.param_range()]);
            return Ok(Some(Uses { ln_weight: z.ln(), counts }));
        }
        // A trial step may come close to diverging, which is nothing to warn the user of.
        let quiet = control.with_tolerance(control.tolerance());
        let is_quick = machine.edge_count() < QUICK;
        let solution = match Solution::new(machine, if is_quick { &quiet } else { control }) {
            Ok(solution) if solution.total().error < TRUSTED_ERROR => solution,
            Ok(_) => return Ok(None),
            Err(error) => {
                let has_no_z =
                    matches!(error.kind(), ErrorKind::Undefined | ErrorKind::NotConverged);
                return if has_no_z { Ok(None) } else { Err(error) };
            }
        };
        let counts = machine.params().map(|param| solution.count(param).to_f64());
        let counts = DVector::from_iterator(counts.len(), counts);
        Ok(Some(Uses { ln_weight: solution.z().ln(), counts }))
    }

    /// The mean over the lines of the logarithm of a line's weight, and its gradient.
    fn observed(&self, machine: &Machine, control: &Control) -> Result<Uses> {
        let sum_part = |lines: &[Line]| {
            let mut sum = Uses { ln_weight: 0.0, counts: DVector::zeros(machine.weight_count()) };
            for Line { symbols, share } in lines {
                control.check()?;
                let weight: Wide = add_counts(machine, symbols, *share, sum.counts.as_mut_slice());
                sum.ln_weight += share * weight.ln();
            }
            Ok(sum)
        };
        let part_len = self.lines.len().div_ceil(PARTS).max(LEAST_PART);
        let parts: Vec<Uses> =
            self.lines.par_chunks(part_len).map(sum_part).collect::<Result<_>>()?;
        let mut counts: DVector<f64> = parts.iter().map(|part| &part.counts).sum();
        let params = machine.param_range();
        if let Some(tying) = machine.tying() {
            // Each use of an arc is a use of every number in its weight.
            for derived in 0..params.start {
                for number in tying.factors_of(ParamId::new(derived)) {
                    counts[number.index()] += counts[derived];
                }
            }
        }
        let ln_weight = parts.iter().map(|part| part.ln_weight).sum();
        Ok(Uses { ln_weight, counts: counts.rows_range(params).into_owned() })
    }
}

fn check_line(machine: &Machine, line: &[Label], max_length: Option<usize>) -> Result<()> {
    if line.iter().any(|label| label.index() > machine.symbols().len()) {
        return Err(Error::input("a label belongs to another machine"));
    }
    if let Some(max) = max_length.filter(|&max| line.len() > max) {
        let symbols = counted(line.len(), "symbol");
        let error = Error::input(format!("this line has {symbols}, over the bound of {max}"));
        return Err(error.advise(Setting::MaxLength.set_to(line.len(), "admits it")));
    }
    if sequence_weight(machine, line).is_zero() {
        let what = match line {
            [] => "an empty line".to_owned(),
            _ => format!("`{}`", clip(&machine.spell(line), 60)),
        };
        return Err(Error::input(format!(
            "the model gives {what} weight zero, which training cannot raise: \
             remove it or widen the model"
        )));
    }
    Ok(())
}
