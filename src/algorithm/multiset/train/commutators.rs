//! The equations that make an automaton's matrices commute, as functions of the logarithms of its weights.

use crate::base::{Control, Error, Result, Wide};
use crate::machine::Machine;
use crate::machine::commute::{COMMUTING_TOLERANCE, Entry};
use nalgebra::DVector;
use std::collections::BTreeMap;

/// About how often training passes over the equations, for holding it to the limit on work.
const PASSES: u64 = 200;

/// Two arcs in a row.
type Path = [u32; 2];

/// For each entry of a commutator, the paths of μ(a)μ(b) and those of μ(b)μ(a). Arcs of weight zero are left out.
pub(super) struct Commutators(Vec<[Vec<Path>; 2]>);

/// Fails where training would take too long over this many paths of two arcs.
pub(super) fn afford(paths: f64, control: &Control) -> Result<()> {
    match paths > (control.limits().work / PASSES) as f64 {
        true => Err(Error::limit(
            "keeping these matrices commuting takes too long (limits.work): use fewer states or symbols, or an expression",
        )),
        false => Ok(()),
    }
}

fn exponentials(x: &DVector<f64>) -> Vec<Wide> {
    x.iter().map(|&ln| Wide::from_ln(ln)).collect()
}

fn weight(path: &Path, weights: &[Wide]) -> Wide {
    weights[path[0] as usize] * weights[path[1] as usize]
}

fn total(paths: &[Path], weights: &[Wide]) -> Wide {
    paths.iter().map(|path| weight(path, weights)).sum()
}

impl Commutators {
    /// Empty where any weights will do: for an expression, one symbol, loops alone, or strings.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let (mut all, mut paths) = (Vec::new(), 0.0);
        for state in machine.states().filter(|_| machine.is_multiset() && machine.tying().is_none())
        {
            let mut entries = BTreeMap::<Entry, [Vec<Path>; 2]>::new();
            machine.two_steps(state, |entry, order, arcs| {
                if arcs.iter().all(|arc| !arc.weight.is_zero()) {
                    paths += 1.0;
                    if afford(paths, control).is_ok() {
                        entries.entry(entry).or_default()[order].push(arcs.map(|arc| arc.param.0));
                    }
                }
            });
            afford(paths, control).and(control.check())?;
            all.extend(entries.into_values());
        }
        Ok(Self(all))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Σ ‖μ(a)μ(b) − μ(b)μ(a)‖² over pairs of symbols, and its gradient.
    pub fn squared_norms(&self, x: &DVector<f64>) -> (f64, DVector<f64>) {
        let (weights, mut sum, mut gradient) = (exponentials(x), 0.0, DVector::zeros(x.len()));
        for sides in &self.0 {
            let difference = (total(&sides[0], &weights) - total(&sides[1], &weights)).to_f64();
            sum += difference * difference;
            for (paths, sign) in sides.iter().zip([2.0, -2.0]) {
                for path in paths {
                    let slope = sign * difference * weight(path, &weights).to_f64();
                    path.iter().for_each(|&arc| gradient[arc as usize] += slope);
                }
            }
        }
        (sum, gradient)
    }

    /// The logarithm of the ratio of each entry's two sides, which no rescaling of states can shrink.
    pub fn ratios(&self, x: &DVector<f64>) -> Ratios {
        let (weights, mut slopes) = (exponentials(x), Vec::new());
        let ratio =
            |(row, sides): (usize, &[Vec<Path>; 2])| {
                let totals = sides.each_ref().map(|paths| total(paths, &weights));
                for (paths, whole) in sides.iter().zip([totals[0], -totals[1]]) {
                    slopes.extend(paths.iter().map(|path| {
                        (row as u32, *path, (weight(path, &weights) / whole).to_f64())
                    }));
                }
                (totals[0] / totals[1]).ln()
            };
        let values = DVector::from_iterator(self.0.len(), self.0.iter().enumerate().map(ratio));
        Ratios { values, slopes, weights: x.len() }
    }

    /// Marks more arcs as `dropped`, the least used first, until no entry has paths on one side only.
    pub fn balance(&self, dropped: &mut [bool], uses: &DVector<f64>) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for sides in &self.0 {
                let is_left =
                    |path: &Path, dropped: &[bool]| path.iter().all(|&arc| !dropped[arc as usize]);
                if sides.iter().all(|paths| paths.iter().any(|path| is_left(path, dropped))) {
                    continue;
                }
                for path in sides.iter().flatten() {
                    if is_left(path, dropped) {
                        let [a, b] = path.map(|arc| arc as usize);
                        dropped[if uses[a] <= uses[b] { a } else { b }] = true;
                        changed = true;
                    }
                }
            }
        }
    }

    /// A point near `x` at which the matrices commute, by damped Gauss-Newton steps that move the least
    /// used weights most. None if the steps stall.
    pub fn project(
        &self,
        mut x: DVector<f64>,
        uses: &DVector<f64>,
        control: &Control,
    ) -> Result<Option<DVector<f64>>> {
        let freedom = uses.map(|uses| 1.0 / (1.0 + 1e3 * uses));
        let (mut ratios, mut damping, mut stalls) = (self.ratios(&x), 1e-4, 0);
        while stalls < 8 && ratios.values.iter().any(|ratio| ratio.abs() > 1e-12) {
            let trial = &x - ratios.correction(&freedom, damping, control)?;
            let next = self.ratios(&trial);
            let gain = next.values.norm() / ratios.values.norm();
            if gain < 1.0 {
                (x, ratios) = (trial, next);
            }
            damping *= if gain < 1.0 { 0.1 } else { 30.0 };
            stalls += if gain < 0.7 { 0 } else { 1 };
        }
        Ok(ratios.values.iter().all(|ratio| ratio.abs() <= 0.1 * COMMUTING_TOLERANCE).then_some(x))
    }
}

/// The result of [`Commutators::ratios`], with its Jacobian J.
pub(super) struct Ratios {
    pub values: DVector<f64>,
    /// A row, and a slope that it has in both arcs of a path.
    slopes: Vec<(u32, Path, f64)>,
    weights: usize,
}

impl Ratios {
    /// Jᵀ·v.
    pub fn pull(&self, v: &DVector<f64>) -> DVector<f64> {
        let (mut out, v) = (vec![0.0; self.weights], v.as_slice());
        for &(row, [a, b], slope) in &self.slopes {
            out[a as usize] += slope * v[row as usize];
            out[b as usize] += slope * v[row as usize];
        }
        out.into()
    }

    /// J·v.
    fn push(&self, v: &DVector<f64>) -> DVector<f64> {
        let (mut out, v) = (vec![0.0; self.values.len()], v.as_slice());
        for &(row, [a, b], slope) in &self.slopes {
            out[row as usize] += slope * (v[a as usize] + v[b as usize]);
        }
        out.into()
    }

    /// The δ that minimises ‖Jδ − values‖² + damping·Σ δ²/freedom, by conjugate gradients.
    fn correction(
        &self,
        freedom: &DVector<f64>,
        damping: f64,
        control: &Control,
    ) -> Result<DVector<f64>> {
        let (mut delta, mut residual) = (DVector::zeros(self.weights), self.pull(&self.values));
        let mut direction = residual.component_mul(freedom);
        let mut size = residual.dot(&direction);
        let enough = 1e-10 * size;
        for _ in 0..200 {
            control.check()?;
            if size.is_nan() || size <= enough {
                break;
            }
            let image =
                self.pull(&self.push(&direction)) + direction.component_div(freedom) * damping;
            let length = size / direction.dot(&image);
            delta.axpy(length, &direction, 1.0);
            residual.axpy(-length, &image, 1.0);
            let scaled = residual.component_mul(freedom);
            let before = std::mem::replace(&mut size, residual.dot(&scaled));
            direction = scaled + direction * (size / before);
        }
        Ok(delta)
    }
}
