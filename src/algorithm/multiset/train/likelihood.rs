//! The negative log-likelihood of data, and its exact gradient in the logarithms of the weights.

use crate::algorithm::Solution;
use crate::algorithm::multiset::run::{add_counts, sequence_weight};
use crate::algorithm::multiset::sizes::Sizes;
use crate::base::text::{clip, counted};
use crate::base::{Control, Error, ErrorKind, Result, Wide};
use crate::machine::{Label, Machine, ParamId};
use nalgebra::DVector;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The data is summed in this many parts at most, whatever the number of threads, so that runs repeat exactly.
const PARTS: usize = 8;
/// A machine with fewer edges is solved too quickly to need stopping.
const QUICK: usize = 20_000;

/// Data, for machines of one shape.
pub(super) struct Likelihood {
    /// Each distinct line, with its share of the data.
    lines: Vec<(Vec<Label>, f64)>,
    bound: Option<Sizes>,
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
    observed: DVector<f64>,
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
        let mut shares = BTreeMap::<Vec<Label>, f64>::new();
        for (index, line) in data.iter().enumerate() {
            control.check()?;
            let mut line: Vec<Label> =
                line.iter().copied().filter(|&label| label != Label::EPSILON).collect();
            if machine.is_multiset() {
                line.sort_unstable();
            }
            if !shares.contains_key(&line) {
                check_line(machine, &line, max_length).map_err(|error| error.at_line(index + 1))?;
            }
            *shares.entry(line).or_default() += 1.0;
        }
        let bound = max_length.map(|max| Sizes::new(machine, max, control)).transpose()?;
        if bound.as_ref().is_some_and(|sizes| sizes.entries() > control.limits().entries as f64) {
            return Err(Error::limit(
                "the gradient up to this length needs too much memory (limits.entries)",
            ));
        }
        Ok(Self {
            lines: shares
                .into_iter()
                .map(|(line, count)| (line, count / data.len() as f64))
                .collect(),
            bound,
        })
    }

    /// None where Z diverges, or is too near that to trust, or some line has no weight.
    pub fn fit(&self, machine: Machine, control: &Control) -> Result<Option<Fit>> {
        control.check()?;
        let Some((z, expected)) = self.expected(&machine, control)? else { return Ok(None) };
        let (ln_weight, observed) = self.observed(&machine, control)?;
        let fit = Fit { machine, nll: z.ln() - ln_weight, ln_z: z.ln(), expected, observed };
        Ok((fit.nll.is_finite() && fit.gradient().iter().all(|slope| slope.is_finite()))
            .then_some(fit))
    }

    /// The mean uses of each weight of a multiset automaton when lines are read in several orders. An arc that
    /// no sorted line takes may still be needed for the matrices to commute.
    pub fn uses_in_any_order(&self, machine: &Machine, control: &Control) -> Result<DVector<f64>> {
        const ORDERS: usize = 8;
        let (mut uses, mut random) =
            (DVector::zeros(machine.weight_count()), fastrand::Rng::with_seed(0));
        for (line, share) in &self.lines {
            control.check()?;
            let mut line = line.clone();
            for order in 0..ORDERS {
                add_counts(machine, &line, share / ORDERS as f64, uses.as_mut_slice());
                if order % 2 == 0 { line.reverse() } else { random.shuffle(&mut line) }
            }
        }
        Ok(uses)
    }

    fn expected(
        &self,
        machine: &Machine,
        control: &Control,
    ) -> Result<Option<(Wide, DVector<f64>)>> {
        if let Some(sizes) = &self.bound {
            let (z, counts) = sizes.counts(machine, control)?;
            return Ok(Some((z, DVector::from_column_slice(&counts[machine.param_range()]))));
        }
        // A trial step may come close to diverging, which is nothing to warn the user of.
        let quiet = control.with_tolerance(control.tolerance());
        let is_quick = machine.edge_count() < QUICK;
        let solution = match Solution::new(machine, if is_quick { &quiet } else { control }) {
            Err(error)
                if matches!(error.kind(), ErrorKind::Undefined | ErrorKind::NotConverged) =>
            {
                return Ok(None);
            }
            solution => solution?,
        };
        let counts = machine.params().map(|param| solution.count(param).to_f64());
        Ok((solution.total().error < 1e-6)
            .then(|| (solution.z(), DVector::from_iterator(counts.len(), counts))))
    }

    fn observed(&self, machine: &Machine, control: &Control) -> Result<(f64, DVector<f64>)> {
        let part = |lines: &[(Vec<Label>, f64)]| {
            let (mut ln_weight, mut counts) = (0.0, DVector::zeros(machine.weight_count()));
            for (line, share) in lines {
                control.check()?;
                ln_weight += share * add_counts(machine, line, *share, counts.as_mut_slice()).ln();
            }
            Ok((ln_weight, counts))
        };
        let parts = self.lines.par_chunks(self.lines.len().div_ceil(PARTS).max(256)).map(part);
        let parts: Vec<(f64, DVector<f64>)> = parts.collect::<Result<_>>()?;
        let mut counts: DVector<f64> = parts.iter().map(|part| &part.1).sum();
        let params = machine.param_range();
        if let Some(tying) = machine.tying() {
            for derived in 0..params.start {
                tying
                    .factors_of(ParamId::new(derived))
                    .for_each(|number| counts[number.index()] += counts[derived]);
            }
        }
        Ok((parts.iter().map(|part| part.0).sum(), counts.rows_range(params).into_owned()))
    }
}

fn check_line(machine: &Machine, line: &[Label], max_length: Option<usize>) -> Result<()> {
    let cause = match max_length {
        _ if line.iter().any(|label| label.index() > machine.symbols().len()) => {
            "a label belongs to another machine".to_owned()
        }
        Some(max) if line.len() > max => {
            format!(
                "this line has {}: raise --max-length from {max}, or remove it",
                counted(line.len(), "symbol")
            )
        }
        _ if sequence_weight(machine, line).is_zero() => {
            let what = match line {
                [] => "an empty line".to_owned(),
                _ => format!("`{}`", clip(&machine.spell(line), 60)),
            };
            format!(
                "the model gives {what} weight zero, which training cannot raise: remove it or widen the model"
            )
        }
        _ => return Ok(()),
    };
    Err(Error::input(cause))
}
