//! A machine's states, grouped into strongly connected components.

use super::order;
use crate::algorithm::graph::components::{Components, has_cycle};
use crate::algorithm::linear::Radius;
use crate::algorithm::system::{Backoff, Exact};
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};
use std::collections::HashMap;

/// The components of the failure expansion without its arcs of weight zero, each after all that it leads to.
pub(crate) struct Condensation {
    /// The states, component by component and ascending within one.
    pub states: Vec<StateId>,
    /// By state, the number of its component.
    pub component: Vec<u32>,
    /// Where each component begins in `states`, and where the last ends.
    bounds: Vec<u32>,
}

impl Condensation {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        if let Some((found, ..)) = Self::by_counting(machine, Backoff::LARGE, control)? {
            return Ok(found);
        }
        Ok(Self::with_system(machine, control)?.0)
    }

    /// The components, and the spectral radius of each that has a cycle. That of a multiset automaton's
    /// component is the largest of any one symbol's matrix, since those decide whether its Z is finite.
    pub fn with_radii(
        machine: &Machine,
        control: &Control,
    ) -> Result<(Self, HashMap<usize, Radius>)> {
        if let Some((found, cyclic, system)) = Self::by_counting(machine, Backoff::LARGE, control)?
            && let Some(radius) = system.radius(found.members(cyclic), control)?
        {
            return Ok((found, HashMap::from([(cyclic, radius)])));
        }
        let ((found, system), mut radii) = (Self::with_system(machine, control)?, HashMap::new());
        let Some(system) = system else { return Ok((found, radii)) };
        let components = system.components(control)?;
        for cycle in 0..components.cycles.len() {
            control.report("finding radii", cycle as f64 / components.cycles.len() as f64)?;
            let Some(state) =
                components.members(cycle).iter().find_map(|&node| system.network.state(node))
            else {
                continue;
            };
            let new = system.radius(cycle, control)?;
            let radius = radii.entry(found.component[state.index()] as usize).or_insert(new);
            *radius = Radius { low: radius.low.max(new.low), high: radius.high.max(new.high) };
        }
        Ok((found, radii))
    }

    /// For a backoff model of `large` edges or more with one cyclic component: also its number, and the system.
    fn by_counting(
        machine: &Machine,
        large: usize,
        control: &Control,
    ) -> Result<Option<(Self, usize, Backoff)>> {
        let system =
            if machine.edge_count() >= large { Backoff::new(machine, control)? } else { None };
        let Some(system) = system else { return Ok(None) };
        let Some(cycles) = system.cycles(control)? else { return Ok(None) };
        let (cyclic, past) =
            (cycles.before.len() as u32, (cycles.before.len() + cycles.states.len()) as u32);
        let states = [cycles.before, cycles.states, cycles.after].concat();
        let (bounds, mut component): (Vec<u32>, _) =
            ((0..=cyclic).chain(past..=states.len() as u32).collect(), vec![0; states.len()]);
        for (number, bounds) in (0..).zip(bounds.windows(2)) {
            states[bounds[0] as usize..bounds[1] as usize]
                .iter()
                .for_each(|state| component[state.index()] = number);
        }
        Ok(Some((Self { states, component, bounds }, cyclic as usize, system)))
    }

    fn with_system(machine: &Machine, control: &Control) -> Result<(Self, Option<Exact>)> {
        let system =
            has_cycle(machine, control)?.then(|| Exact::new(machine, control)).transpose()?;
        let found = match system.as_ref().filter(|_| !machine.is_multiset()) {
            Some(system) => Self::of(machine, system.components(control)?),
            None => Self::of(machine, &order::components(machine, control)?),
        };
        Ok((found, system))
    }

    /// From the components of a graph whose first nodes are the states.
    fn of(machine: &Machine, components: &Components) -> Self {
        let count = machine.state_count();
        let mut found =
            Self { states: Vec::with_capacity(count), component: vec![0; count], bounds: vec![0] };
        let (mut cycles, mut at) = (components.cycles.iter().peekable(), 0);
        while at < components.nodes.len() {
            let end = cycles
                .next_if(|cycle| cycle.start as usize == at)
                .map_or(at + 1, |cycle| cycle.end as usize);
            let (from, number) = (found.states.len(), found.count() as u32);
            found.states.extend(
                components.nodes[at..end]
                    .iter()
                    .map(|&node| StateId(node))
                    .filter(|q| q.index() < count),
            );
            found.states[from..].sort_unstable();
            found.states[from..].iter().for_each(|state| found.component[state.index()] = number);
            found.bounds.extend((found.states.len() > from).then_some(found.states.len() as u32));
            at = end;
        }
        found
    }

    /// The number of components.
    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn members(&self, component: usize) -> &[StateId] {
        &self.states[self.bounds[component] as usize..self.bounds[component + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::testing::Recipe;
    use crate::machine::PhiFinal;

    #[test]
    fn counting_finds_the_components_and_radius_that_the_exact_system_does() {
        let (mut random, control, mut compared) =
            (fastrand::Rng::with_seed(1), Control::default(), 0);
        for _ in 0..1500 {
            let recipe = Recipe {
                cyclic: true,
                failures: true,
                epsilons: false,
                deterministic: true,
                ..Recipe::any(&mut random)
            };
            let machine = Recipe { phi_final: PhiFinal::Inherit, ..recipe }.draw(&mut random);
            let Some((found, cyclic, system)) =
                Condensation::by_counting(&machine, 0, &control).unwrap()
            else {
                continue;
            };
            let (exact, radii) = Condensation::with_radii(&machine, &control).unwrap();
            let twin = exact.component[found.members(cyclic)[0].index()] as usize;
            assert_eq!(
                (found.count(), found.members(cyclic), radii.len()),
                (exact.count(), exact.members(twin), 1)
            );
            for state in machine.states() {
                let arcs = machine
                    .offered(state)
                    .filter(|&(edge, paid)| !(paid * machine.weights().get(edge)).is_zero());
                let mut reached = arcs
                    .filter_map(|(edge, _)| found.component.get(machine.targets()[edge].index()));
                assert!(reached.all(|&to| to <= found.component[state.index()]));
            }
            let Some(radius) = system.radius(found.members(cyclic), &control).unwrap() else {
                continue;
            };
            let slack = crate::Wide::from(1.0 + 1e-10);
            assert!(
                radius.low <= radii[&twin].high * slack && radii[&twin].low <= radius.high * slack
            );
            compared += usize::from(radius.value().is_some());
        }
        assert!(compared > 100, "{compared}");
    }
}
