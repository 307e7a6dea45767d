//! A machine's states, grouped into strongly connected components.

use super::order;
use crate::algorithm::graph::components::{Components, has_cycle};
use crate::algorithm::linear::Radius;
use crate::algorithm::system::{Backoff, Exact};
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};
use std::collections::HashMap;

/// The components of the failure expansion without its arcs of weight zero, each after all that it
/// leads to.
pub(crate) struct Condensation {
    /// The states, component by component and ascending within one.
    pub states: Vec<StateId>,
    /// By state, the number of its component.
    pub component: Vec<u32>,
    /// Where each component begins in `states`, and where the last ends.
    bounds: Vec<u32>,
}

/// A large backoff model with a single cyclic component, found without building its network.
struct Counted {
    condensation: Condensation,
    /// The number of that component.
    cyclic: usize,
    system: Backoff,
}

impl Counted {
    /// None for any other machine, and for one of fewer than `large` edges.
    fn new(machine: &Machine, large: usize, control: &Control) -> Result<Option<Self>> {
        if machine.edge_count() < large {
            return Ok(None);
        }
        let Some(system) = Backoff::new(machine, control)? else { return Ok(None) };
        let Some(cycles) = system.cycles(control)? else { return Ok(None) };
        let mut condensation = Condensation::empty(machine);
        let groups =
            cycles.before.chunks(1).chain([&cycles.states[..]]).chain(cycles.after.chunks(1));
        for members in groups {
            condensation.push(members.iter().copied());
        }
        Ok(Some(Self { condensation, cyclic: cycles.before.len(), system }))
    }

    fn radius(&self, control: &Control) -> Result<Option<Radius>> {
        self.system.radius(self.condensation.members(self.cyclic), control)
    }
}

impl Condensation {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        match Counted::new(machine, Backoff::LARGE, control)? {
            Some(counted) => Ok(counted.condensation),
            None => Ok(Self::with_system(machine, control)?.0),
        }
    }

    /// The components, and by its number the spectral radius of each that has a cycle.
    ///
    /// That of a multiset automaton's component is the largest of any one symbol's matrix, since
    /// those decide whether its Z is finite.
    pub fn with_radii(
        machine: &Machine,
        control: &Control,
    ) -> Result<(Self, HashMap<usize, Radius>)> {
        if let Some(counted) = Counted::new(machine, Backoff::LARGE, control)?
            && let Some(radius) = counted.radius(control)?
        {
            return Ok((counted.condensation, HashMap::from([(counted.cyclic, radius)])));
        }
        let (found, system) = Self::with_system(machine, control)?;
        let mut radii = HashMap::new();
        let Some(system) = system else { return Ok((found, radii)) };
        let components = system.components(control)?;
        for cycle in 0..components.cycles.len() {
            control.report("finding radii", cycle as f64 / components.cycles.len() as f64)?;
            let mut nodes = components.members(cycle).iter();
            let Some(state) = nodes.find_map(|&node| system.network.state(node)) else { continue };
            let new = system.radius(cycle, control)?;
            let radius = radii.entry(found.component[state.index()] as usize).or_insert(new);
            *radius = Radius { low: radius.low.max(new.low), high: radius.high.max(new.high) };
        }
        Ok((found, radii))
    }

    /// The components, and the system that has their radii unless the machine is acyclic.
    fn with_system(machine: &Machine, control: &Control) -> Result<(Self, Option<Exact>)> {
        let system =
            has_cycle(machine, control)?.then(|| Exact::new(machine, control)).transpose()?;
        // A multiset automaton's system has a copy of each state for each symbol.
        let found = match system.as_ref().filter(|_| !machine.is_multiset()) {
            Some(system) => Self::of(machine, system.components(control)?),
            None => Self::of(machine, &order::components(machine, control)?),
        };
        Ok((found, system))
    }

    /// From the components of a graph whose first nodes are the states.
    fn of(machine: &Machine, components: &Components) -> Self {
        let mut found = Self::empty(machine);
        let mut cycles = components.cycles.iter().peekable();
        let mut start = 0;
        while start < components.nodes.len() {
            let cycle = cycles.next_if(|cycle| cycle.start as usize == start);
            let end = cycle.map_or(start + 1, |cycle| cycle.end as usize);
            let nodes = components.nodes[start..end].iter().map(|&node| StateId(node));
            found.push(nodes.filter(|node| node.index() < machine.state_count()));
            start = end;
        }
        found
    }

    fn empty(machine: &Machine) -> Self {
        let count = machine.state_count();
        Self { states: Vec::with_capacity(count), component: vec![0; count], bounds: vec![0] }
    }

    /// Adds a component, unless it has no members.
    fn push(&mut self, members: impl Iterator<Item = StateId>) {
        let number = self.count() as u32;
        let first = self.states.len();
        self.states.extend(members);
        self.states[first..].sort_unstable();
        for state in &self.states[first..] {
            self.component[state.index()] = number;
        }
        if self.states.len() > first {
            self.bounds.push(self.states.len() as u32);
        }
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
        let mut random = fastrand::Rng::with_seed(1);
        let control = Control::default();
        let mut compared = 0;
        for _ in 0..1500 {
            let recipe = Recipe {
                cyclic: true,
                failures: true,
                epsilons: false,
                deterministic: true,
                ..Recipe::any(&mut random)
            };
            let machine = Recipe { phi_final: PhiFinal::Inherit, ..recipe }.draw(&mut random);
            let Some(counted) = Counted::new(&machine, 0, &control).unwrap() else { continue };
            let Counted { condensation: found, cyclic, .. } = &counted;
            let (exact, radii) = Condensation::with_radii(&machine, &control).unwrap();
            let twin = exact.component[found.members(*cyclic)[0].index()] as usize;
            assert_eq!(
                (found.count(), found.members(*cyclic), radii.len()),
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
            let Some(radius) = counted.radius(&control).unwrap() else {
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
