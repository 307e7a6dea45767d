//! The equations that make an automaton's matrices commute, as functions of x, the logarithms of
//! its weights.
//!
//! Each entry of a commutator gives one equation: the paths that read `a b` between two states
//! weigh as much as those that read `b a`.

use crate::base::{Control, Error, Result, Wide};
use crate::machine::Machine;
use crate::machine::commute::{COMMUTING_TOLERANCE, Entry, TwoSteps};
use nalgebra::DVector;
use std::collections::BTreeMap;

/// About how often training passes over the equations, for holding it to the limit on work.
const PASSES: u64 = 200;
/// In a projection, a weight that a line uses once is this much harder to move than an unused one.
const STIFFNESS: f64 = 1e3;
/// The logarithm of a ratio at which a projection stops: little more than rounding.
const EXACT: f64 = 1e-12;
/// The damping of the first Gauss-Newton step, and its factors after a success and a failure.
const FIRST_DAMPING: f64 = 1e-4;
const EASE: f64 = 0.1;
const STIFFEN: f64 = 30.0;
/// A step that leaves more than this share of the residual has stalled. Near a solution steps
/// converge quadratically, so a few stalls mean that there is none.
const STALLED: f64 = 0.7;
const MOST_STALLS: usize = 8;
/// Just enough damping for conjugate gradients to cope with equations that repeat each other.
const LEAST_DAMPING: f64 = 1e-10;
/// Conjugate gradients stop at this share of the first squared residual, or after so many steps.
const CG_REDUCTION: f64 = 1e-14;
const CG_STEPS: usize = 200;

/// Two arcs in a row, by the indices of their weights.
type Path = [u32; 2];

/// For each entry of a commutator, the paths of μ(a)μ(b) and those of μ(b)μ(a). Arcs of weight zero
/// are left out.
pub(super) struct Commutators(Vec<[Vec<Path>; 2]>);

/// Fails where training would take too long over this many paths of two arcs.
pub(super) fn afford(paths: f64, control: &Control) -> Result<()> {
    if paths > (control.limits().work / PASSES) as f64 {
        return Err(Error::limit(
            "keeping these matrices commuting takes too long (limits.work): \
             use fewer states or symbols, or an expression",
        ));
    }
    Ok(())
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
        let mut equations = Vec::new();
        if !machine.is_multiset() || machine.tying().is_some() {
            return Ok(Self(equations));
        }
        let mut paths = 0.0;
        for state in machine.states() {
            control.check()?;
            let mut entries = BTreeMap::<Entry, [Vec<Path>; 2]>::new();
            for TwoSteps { arcs, entry, side } in machine.two_steps(state) {
                if arcs.iter().all(|arc| !arc.weight.is_zero()) {
                    paths += 1.0;
                    afford(paths, control)?;
                    entries.entry(entry).or_default()[side].push(arcs.map(|arc| arc.param.0));
                }
            }
            equations.extend(entries.into_values());
        }
        Ok(Self(equations))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Σ ‖μ(a)μ(b) − μ(b)μ(a)‖² over pairs of symbols, and its gradient.
    pub fn squared_norms(&self, x: &DVector<f64>) -> (f64, DVector<f64>) {
        let weights = exponentials(x);
        let mut sum = 0.0;
        let mut gradient = DVector::zeros(x.len());
        for sides in &self.0 {
            let difference = (total(&sides[0], &weights) - total(&sides[1], &weights)).to_f64();
            sum += difference * difference;
            for (paths, sign) in sides.iter().zip([2.0, -2.0]) {
                for path in paths {
                    let slope = sign * difference * weight(path, &weights).to_f64();
                    for &arc in path {
                        gradient[arc as usize] += slope;
                    }
                }
            }
        }
        (sum, gradient)
    }

    /// The logarithm of the ratio of each entry's two sides, which no rescaling of states shrinks.
    pub fn ratios(&self, x: &DVector<f64>) -> Ratios {
        let weights = exponentials(x);
        let mut values = DVector::zeros(self.0.len());
        let mut slopes = Vec::new();
        for (equation, sides) in self.0.iter().enumerate() {
            let [above, below] = sides.each_ref().map(|paths| total(paths, &weights));
            values[equation] = (above / below).ln();
            for (paths, signed_total) in sides.iter().zip([above, -below]) {
                for &path in paths {
                    let value = (weight(&path, &weights) / signed_total).to_f64();
                    slopes.push(Slope { equation: equation as u32, path, value });
                }
            }
        }
        Ratios { values, slopes, weights: x.len() }
    }

    /// Drops more arcs, the least used first, until no entry has paths on one side only.
    pub fn balance(&self, dropped: &mut [bool], uses: &DVector<f64>) {
        let remains = |path: &Path, dropped: &[bool]| path.iter().all(|&a| !dropped[a as usize]);
        let mut changed = true;
        while changed {
            changed = false;
            for sides in &self.0 {
                if sides.iter().all(|paths| paths.iter().any(|path| remains(path, dropped))) {
                    continue;
                }
                for path in sides.iter().flatten() {
                    if remains(path, dropped) {
                        let [a, b] = path.map(|arc| arc as usize);
                        dropped[if uses[a] <= uses[b] { a } else { b }] = true;
                        changed = true;
                    }
                }
            }
        }
    }

    /// A point near `x` at which the matrices commute, by damped Gauss-Newton steps that move the
    /// least used weights most. None if the steps stall.
    pub fn project(
        &self,
        mut x: DVector<f64>,
        uses: &DVector<f64>,
        control: &Control,
    ) -> Result<Option<DVector<f64>>> {
        let freedom = uses.map(|uses| 1.0 / (1.0 + STIFFNESS * uses));
        let mut ratios = self.ratios(&x);
        let mut damping = FIRST_DAMPING;
        let mut stalls = 0;
        while stalls < MOST_STALLS && ratios.values.iter().any(|ratio| ratio.abs() > EXACT) {
            let trial = &x - ratios.least_squares(&ratios.values, &freedom, damping, control)?;
            let next = self.ratios(&trial);
            let share_left = next.values.norm() / ratios.values.norm();
            if share_left < 1.0 {
                x = trial;
                ratios = next;
                damping *= EASE;
            } else {
                damping *= STIFFEN;
            }
            stalls += if share_left < STALLED { 0 } else { 1 };
        }
        // The margin lets the result pass the test for commuting after it is saved and read again.
        let commutes = ratios.values.iter().all(|ratio| ratio.abs() <= 0.1 * COMMUTING_TOLERANCE);
        Ok(commutes.then_some(x))
    }
}

/// The result of [`Commutators::ratios`], with its Jacobian J.
pub(super) struct Ratios {
    pub values: DVector<f64>,
    slopes: Vec<Slope>,
    /// The number of columns of J.
    weights: usize,
}

/// What one path adds to J, in the columns of both its arcs.
struct Slope {
    equation: u32,
    path: Path,
    value: f64,
}

impl Ratios {
    /// J·v.
    fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        let v = v.as_slice();
        let mut product = vec![0.0; self.values.len()];
        for &Slope { equation, path: [a, b], value } in &self.slopes {
            product[equation as usize] += value * (v[a as usize] + v[b as usize]);
        }
        product.into()
    }

    /// Jᵀ·v.
    pub fn transposed_times(&self, v: &DVector<f64>) -> DVector<f64> {
        let v = v.as_slice();
        let mut product = vec![0.0; self.weights];
        for &Slope { equation, path: [a, b], value } in &self.slopes {
            product[a as usize] += value * v[equation as usize];
            product[b as usize] += value * v[equation as usize];
        }
        product.into()
    }

    /// The part of `step` that leaves the ratios as they are, to first order.
    pub fn tangent(
        &self,
        step: DVector<f64>,
        freedom: &DVector<f64>,
        control: &Control,
    ) -> Result<DVector<f64>> {
        let normal = self.least_squares(&self.times(&step), freedom, LEAST_DAMPING, control)?;
        Ok(step - normal)
    }

    /// The δ that minimises ‖Jδ − target‖² + damping·Σ δ²/freedom, by conjugate gradients with
    /// `freedom` as the preconditioner.
    fn least_squares(
        &self,
        target: &DVector<f64>,
        freedom: &DVector<f64>,
        damping: f64,
        control: &Control,
    ) -> Result<DVector<f64>> {
        let mut delta = DVector::zeros(self.weights);
        let mut residual = self.transposed_times(target);
        let mut direction = residual.component_mul(freedom);
        let mut size = residual.dot(&direction);
        let enough = CG_REDUCTION * size;
        for _ in 0..CG_STEPS {
            control.check()?;
            if size.is_nan() || size <= enough {
                break;
            }
            let damped = direction.component_div(freedom) * damping;
            let image = self.transposed_times(&self.times(&direction)) + damped;
            let length = size / direction.dot(&image);
            delta.axpy(length, &direction, 1.0);
            residual.axpy(-length, &image, 1.0);
            let scaled = residual.component_mul(freedom);
            let next_size = residual.dot(&scaled);
            direction = scaled + direction * (next_size / size);
            size = next_size;
        }
        Ok(delta)
    }
}
