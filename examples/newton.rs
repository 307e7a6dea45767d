//! Fits weights by Newton steps, so that a machine's expected counts match observed ones.
//!
//! In the logarithms of the weights, the negative log-likelihood is ln Z − Σ observed·ln w. Its
//! gradient is the expected counts less the observed ones, and its Hessian is the covariance of the
//! counts.
//!
//!     cargo run --example newton

use pathsum::algorithm::{Feature, Solution};
use pathsum::format::{ReadOptions, read_bytes};
use pathsum::nalgebra::DVector;
use pathsum::{Control, ErrorKind, ParamId, Result, Wide};

/// How often an average call was seen to take each of these.
const OBSERVED: [(&str, f64); 4] = [
    ("arc menu retry menu", 0.1),
    ("arc queue wait queue", 3.0),
    ("arc agent escalate expert", 0.4),
    ("phi expert", 0.1),
];
const MOST_STEPS: usize = 50;
/// The gap between expected and observed counts at which the fit is done.
const SMALL_GAP: f64 = 1e-9;
/// A rise in the loss this small is only rounding.
const ROUNDING: f64 = 1e-12;

fn main() -> Result<()> {
    let control = Control::default();
    let text = include_bytes!("../assets/cyclic.toml");
    let machine = read_bytes("cyclic.toml", text, &ReadOptions::default(), &control)?.machine;
    let params: Vec<ParamId> =
        OBSERVED.iter().map(|(name, _)| machine.find_param(name)).collect::<Result<_>>()?;
    let features: Vec<Feature> = params.iter().copied().map(Feature::Param).collect();
    let observed = DVector::from_vec(OBSERVED.iter().map(|&(_, count)| count).collect());
    let loss = |solution: &Solution| {
        let ln_weights = params.iter().map(|&param| solution.machine().weight(param).ln());
        solution.z().ln() - observed.dot(&DVector::from_vec(ln_weights.collect()))
    };

    let mut solution = Solution::new(&machine, &control)?;
    for round in 0..MOST_STEPS {
        let moments = solution.second_order(&features, &features, &control)?;
        let gradient = &moments.r_means - &observed;
        let gap = gradient.amax();
        println!("step {round}: loss {:.10}, largest gap in counts {gap:.1e}", loss(&solution));
        if gap <= SMALL_GAP {
            break;
        }
        let Some(mut step) = moments.covariance.lu().solve(&-gradient) else { break };
        // A full step may overshoot, even to where Z diverges; it is halved until it does not.
        solution = loop {
            let mut moved = solution.machine().clone();
            for (&param, &change) in params.iter().zip(&step) {
                moved.set_weight(param, moved.weight(param) * Wide::from_ln(change))?;
            }
            match solution.update(&moved, &control) {
                Ok(next) if loss(&next) <= loss(&solution) + ROUNDING => break next,
                Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                _ => step /= 2.0,
            }
        };
    }
    for (&param, (name, _)) in params.iter().zip(OBSERVED) {
        let weight = solution.machine().weight(param).to_f64();
        let count = solution.count(param).to_f64();
        println!("{name}: weight {weight:.6}, count {count:.6}");
    }
    Ok(())
}
