//! Fits weights by Newton steps, so that a machine's expected counts match observed ones.
//!
//! In the logarithms of the weights, the negative log-likelihood is ln Z − Σ observed·ln w. Its gradient is
//! the expected counts less the observed ones, and its Hessian is the covariance of the counts.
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

fn main() -> Result<()> {
    let control = Control::default();
    let machine = read_bytes(
        "cyclic.toml",
        include_bytes!("../assets/cyclic.toml"),
        &ReadOptions::default(),
        &control,
    )?
    .machine;
    let params: Vec<ParamId> =
        OBSERVED.iter().map(|(name, _)| machine.find_param(name)).collect::<Result<_>>()?;
    let features: Vec<Feature> = params.iter().copied().map(Feature::Param).collect();
    let observed = DVector::from_iterator(params.len(), OBSERVED.iter().map(|pair| pair.1));
    let loss = |solution: &Solution| {
        let fit = params
            .iter()
            .zip(&observed)
            .map(|(&param, count)| count * solution.machine().weight(param).ln());
        solution.z().ln() - fit.sum::<f64>()
    };

    let mut solution = Solution::new(&machine, &control)?;
    for round in 0..50 {
        let moments = solution.second_order(&features, &features, &control)?;
        let gradient = &moments.r_means - &observed;
        println!(
            "step {round}: loss {:.10}, largest gap in counts {:.1e}",
            loss(&solution),
            gradient.amax()
        );
        let Some(mut step) =
            moments.covariance.lu().solve(&-&gradient).filter(|_| gradient.amax() > 1e-9)
        else {
            break;
        };
        // A full step may overshoot, even to where Z diverges; it is halved until it does not.
        solution = loop {
            let mut moved = solution.machine().clone();
            for (&param, &change) in params.iter().zip(&step) {
                moved.set_weight(param, moved.weight(param) * Wide::from_ln(change))?;
            }
            match solution.update(&moved, &control) {
                Ok(next) if loss(&next) <= loss(&solution) + 1e-12 => break next,
                Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                _ => step /= 2.0,
            }
        };
    }
    for (&param, (name, _)) in params.iter().zip(OBSERVED) {
        println!(
            "{name}: weight {:.6}, count {:.6}",
            solution.machine().weight(param).to_f64(),
            solution.count(param).to_f64()
        );
    }
    Ok(())
}
