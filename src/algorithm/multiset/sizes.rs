//! Sums over the multisets of bounded size, and their gradient.
//!
//! A multiset automaton's [`Network`] reads only sorted strings, so each of its paths is one run on
//! one multiset. Carrying forward weights across it a symbol at a time sums them size by size.

use crate::algorithm::graph::components::{Components, has_cycle};
use crate::algorithm::graph::network::{Link, Network};
use crate::algorithm::semiring::{Kind, Numeric, Real, in_semiring};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, NONE};

/// Entry n is the total of the multisets of size exactly n, up to `max`. It ends early where the
/// rest are zero.
pub(crate) fn totals_by_size(
    machine: &Machine,
    max: usize,
    kind: Kind,
    control: &Control,
) -> Result<Vec<Wide>> {
    let sizes = Sizes::new(machine, max, control)?;
    in_semiring!(kind, Log as Real, S => sizes.totals::<S>(machine, control))
}

/// The [`Network`] of a machine without ε arcs, passed once for each size.
pub(super) struct Sizes {
    network: Network,
    /// Each node after all that it reaches without reading a symbol.
    order: Vec<u32>,
    max: usize,
}

/// Whether a link reads a symbol.
fn reads(machine: &Machine, link: &Link) -> bool {
    machine.inputs().get(link.param as usize).is_some_and(|&label| label != Label::END)
}

impl Sizes {
    pub fn new(machine: &Machine, max: usize, control: &Control) -> Result<Self> {
        let network = Network::new(machine, control)?;
        let max = if has_cycle(machine, control)? { max } else { max.min(machine.state_count()) };
        let limits = control.limits();
        let most = limits.entries.min(limits.work / (network.len() + network.link_count()) as u64);
        if max as u64 > most {
            let most = grouped(most);
            return Err(Error::limit(format!(
                "this machine can be summed up to a size of {most} (limits.work)"
            )));
        }
        let silent = |node| {
            network.links(node).iter().filter(|link| !reads(machine, link)).map(|link| link.target)
        };
        let order =
            Components::find(network.len(), 0..network.len() as u32, silent, control)?.nodes;
        Ok(Self { network, order, max })
    }

    /// Shows `visit` the forward weight of every node after each number of symbols.
    fn walk<S: Numeric>(
        &self,
        machine: &Machine,
        control: &Control,
        mut visit: impl FnMut(&[S]),
    ) -> Result<()> {
        let mut here = vec![S::zero(); self.network.len()];
        let mut next = here.clone();
        here[self.network.source() as usize] = S::one();
        for _ in 0..=self.max {
            control.check()?;
            for &node in self.order.iter().rev() {
                let forward = here[node as usize].clone();
                if forward.is_zero() {
                    continue;
                }
                for link in self.network.links(node) {
                    let layer = if reads(machine, link) { &mut next } else { &mut here };
                    let onward = forward.times(&S::from_weight(machine.factor(link.param)));
                    layer[link.target as usize] = layer[link.target as usize].plus(&onward);
                }
            }
            visit(&here);
            if next.iter().all(S::is_zero) {
                break;
            }
            std::mem::swap(&mut here, &mut next);
            next.fill(S::zero());
        }
        Ok(())
    }

    fn totals<S: Numeric>(&self, machine: &Machine, control: &Control) -> Result<Vec<Wide>> {
        let mut totals = Vec::new();
        self.walk::<S>(machine, control, |here| {
            totals.push(here[self.network.sink() as usize].to_weight())
        })?;
        Ok(totals)
    }

    /// The numbers that [`Sizes::counts`] holds at once.
    pub fn entries(&self) -> f64 {
        (self.max as f64 + 1.0) * self.network.len() as f64
    }

    /// The bounded Z, and the expected uses of each weight by index.
    pub fn counts(&self, machine: &Machine, control: &Control) -> Result<(Wide, Vec<f64>)> {
        let sink = self.network.sink() as usize;
        let mut forward = Vec::new();
        self.walk::<Real>(machine, control, |here| forward.push(here.to_vec()))?;
        let z: Wide = forward.iter().map(|here| here[sink].0).sum();
        let mut counts = vec![0.0; machine.weight_count()];
        // The backward weights over Z, after one more symbol than those in `here`.
        let mut later = vec![Wide::ZERO; self.network.len()];
        for before in forward.iter().rev() {
            control.check()?;
            let mut here = vec![Wide::ZERO; self.network.len()];
            here[sink] = Wide::ONE / z;
            for &node in &self.order {
                for link in self.network.links(node) {
                    let layer = if reads(machine, link) { &later } else { &here };
                    let through = machine.factor(link.param) * layer[link.target as usize];
                    here[node as usize] += through;
                    if link.param != NONE {
                        counts[link.param as usize] += (before[node as usize].0 * through).to_f64();
                    }
                }
            }
            later = here;
        }
        Ok((z, counts))
    }
}
