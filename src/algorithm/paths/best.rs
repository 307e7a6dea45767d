//! The heaviest paths of any machine, and the weight of the best.
//!
//! A large backoff model is searched [outward](super::outward) from its start. Any other machine,
//! and a model that this does not suit, goes through its network and [detours](super::detours).

use super::backward::{Nodes, backward};
use super::bellman_ford::{GainingCycle, MARGIN, uncertainty};
use super::path::Path;
use super::{detours, outward};
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::semiring::Tropical;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Machine, NONE, ParamId, StateId};

/// From this many edges, a machine with failure arcs is worth searching without its network.
const LARGE: usize = 10_000;

/// The `count` heaviest paths, the heaviest first, or all whose weight is not zero if they are
/// fewer.
///
/// Z may diverge. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where a cycle
/// weighs more than 1, so that no path is best.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::decode};
/// let mut builder = Builder::new();
/// let state = builder.add_state();
/// let a = builder.label("a");
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 1.0);
/// let machine = builder.build()?;
/// let paths = decode::best_paths(&machine, 3, &Control::default())?;
/// assert_eq!(paths[2].input(&machine), [a, a]);
/// assert_eq!(paths[2].weight.to_f64(), 0.25);
/// # Ok(()) }
/// ```
pub fn best_paths(machine: &Machine, count: usize, control: &Control) -> Result<Vec<Path>> {
    if let Some(paths) = without_network(machine, count, control)? {
        return Ok(paths);
    }
    let network = Network::new(machine, control)?;
    let best = backward::<Tropical>(machine, &network, Nodes::Reached, control)?.weights;
    match best.get(network.source() as usize) {
        top if !top.is_finite() => Err(Error::undefined(
            "there is no best path: a cycle weighs more than 1, so each turn is better",
        )),
        top if top.is_zero() || count == 0 => Ok(Vec::new()),
        _ => detours::search(machine, &network, best, count, control),
    }
}

fn without_network(
    machine: &Machine,
    count: usize,
    control: &Control,
) -> Result<Option<Vec<Path>>> {
    if machine.failure_count() == 0 || machine.edge_count() < LARGE {
        return Ok(None);
    }
    outward::search(machine, count, control)
}

/// The weights on the heaviest path: start, arcs, failure arcs and final. Empty where Z = 0.
pub(crate) fn best_path(machine: &Machine, control: &Control) -> Result<Vec<ParamId>> {
    Ok(best_paths(machine, 1, control)?.pop().map(|path| path.params).unwrap_or_default())
}

/// Z in the tropical semiring.
pub(crate) struct BestWeight {
    /// Infinite where no path is best.
    pub weight: Wide,
    /// An estimate from above of its relative error.
    pub error: f64,
    pub method: &'static str,
    /// A cycle to blame for an infinite weight.
    pub cycle: Option<Culprit>,
}

/// A cycle on a complete path that weighs more than 1.
pub(crate) struct Culprit {
    /// Ascending.
    pub states: Vec<StateId>,
    /// The weights on it.
    pub params: Vec<ParamId>,
    pub weight: Wide,
}

impl Culprit {
    fn new(machine: &Machine, network: &Network, cycle: GainingCycle) -> Self {
        let nodes = &cycle.nodes;
        let mut states: Vec<_> = nodes.iter().filter_map(|&node| network.state(node)).collect();
        states.sort_unstable();
        let heaviest_link = |(&node, &next): (&u32, &u32)| {
            let links = network.links(node).iter().filter(|link| link.target == next);
            links.max_by_key(|link| machine.factor(link.param).order_key())
        };
        let links = nodes.iter().zip(nodes.iter().cycle().skip(1)).filter_map(heaviest_link);
        let params = links.filter(|link| link.param != NONE).map(|link| ParamId(link.param));
        Self { states, params: params.collect(), weight: cycle.weight }
    }

    /// Its mean weight for each arc. The best such mean is the tropical spectral radius.
    pub fn mean(&self) -> Wide {
        Wide::from_ln(self.weight.ln() / self.states.len() as f64)
    }
}

pub(crate) fn best_weight(machine: &Machine, control: &Control) -> Result<BestWeight> {
    if let Some([path]) = without_network(machine, 1, control)?.as_deref() {
        let error = MARGIN * path.params.len() as f64;
        return Ok(BestWeight { weight: path.weight, error, method: "A* search", cycle: None });
    }
    let network = Network::new(machine, control)?;
    let found = backward::<Tropical>(machine, &network, Nodes::Reached, control)?;
    let weight = found.weights.get(network.source() as usize);
    let is_exact = weight.is_zero() || !weight.is_finite();
    Ok(BestWeight {
        weight,
        error: if is_exact { 0.0 } else { MARGIN * machine.state_count() as f64 },
        method: "Bellman-Ford",
        cycle: found.gaining.map(|cycle| Culprit::new(machine, &network, cycle)),
    })
}

/// The most that rounding may have added to the logarithm of a path without repeated weights.
pub(crate) fn rounding(machine: &Machine) -> f64 {
    let weights = machine.params().map(|param| machine.weight(param));
    weights.filter(|weight| !weight.is_zero()).map(uncertainty).sum()
}

/// Whether some complete path has weight: Z in the Boolean semiring.
pub(crate) fn has_path(machine: &Machine, control: &Control) -> Result<bool> {
    if let Some(paths) = without_network(machine, 1, control)? {
        return Ok(!paths.is_empty());
    }
    let network = Network::new(machine, control)?;
    let successors = |node| {
        let links = network.links(node).iter();
        links.filter(|link| !machine.factor(link.param).is_zero()).map(|link| link.target)
    };
    let source = std::iter::once(network.source());
    let reached = Components::find(network.len(), source, successors, control)?.nodes;
    Ok(reached.contains(&network.sink()))
}
