//! Keeping a cycle of cost zero at zero through an operation.
//!
//! Costs of 10000.3, 10000.4 and −20000.7 sum to zero only to within their rounding, and the search
//! for best paths allows for that by their size. Once an operation has multiplied them into one
//! arc, its weight is 1 + 4e-12 and nothing shows that the excess is noise. So it is taken off
//! here, while the operand can still vouch for it.

use crate::algorithm::paths::best::{best_weight, rounding};
use crate::algorithm::semiring::{Closed, Sum, lift};
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;

/// Each repair is a search of the whole machine. Past this many, the rest are left as they are.
const REPAIRS: usize = 100;

/// `result`, with each cycle that gains weight only through the rounding of `operand` made to
/// weigh 1. Only a semiring that takes the best of unequal weights can tell the difference.
pub(super) fn without_false_gains<S: Closed>(
    operand: &Machine,
    mut result: Machine,
    control: &Control,
) -> Result<Machine> {
    let heavy = Wide::from(2.0);
    if S::SUM != Sum::Maximum || lift::<S>(heavy) != heavy {
        return Ok(result);
    }
    for repairs in 0..REPAIRS {
        let Some(cycle) = best_weight(&result, control)?.cycle else { break };
        let is_noise = cycle.weight.ln() <= rounding(operand) * cycle.params.len() as f64;
        if !is_noise || (repairs == 0 && !best_weight(operand, control)?.weight.is_finite()) {
            break;
        }
        let Some(&param) = cycle.params.first() else { break };
        result.set_weight(param, result.weight(param) / cycle.weight)?;
    }
    Ok(result)
}
