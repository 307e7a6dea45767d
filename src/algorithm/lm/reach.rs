//! Which states paths can enter and end from, with shadowed arcs and weights of zero left out.

use crate::algorithm::Solution;
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::base::{Control, Result};
use crate::machine::{Machine, StateId};

/// How far paths from the start come to a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Never,
    /// Only failure arcs lead to it.
    AsFallback,
    Entered,
}

struct Search<'a> {
    machine: &'a Machine,
    reach: Vec<Reach>,
    pending: Vec<StateId>,
    /// Each state's stretch of this begins with its heritable edges that no path has taken yet.
    edges: Vec<u32>,
    untaken: Vec<u32>,
}

pub(super) fn reach(machine: &Machine, control: &Control) -> Result<Vec<Reach>> {
    let mut search = Search {
        machine,
        reach: vec![Reach::Never; machine.state_count()],
        pending: Vec::new(),
        edges: (0..machine.edge_count() as u32).collect(),
        untaken: machine.states().map(|state| machine.heritable(state).len() as u32).collect(),
    };
    let starts = machine.starts().filter(|&(_, param)| !machine.weight(param).is_zero());
    starts.for_each(|(state, _)| search.enter(state));
    let mut passed = Vec::new();
    while let Some(state) = search.pending.pop() {
        control.check()?;
        machine.edges(state).for_each(|edge| search.take(edge));
        passed.clear();
        passed.push(state);
        for (fallback, _) in
            machine.failure_chain(state).skip(1).take_while(|(_, paid)| !paid.is_zero())
        {
            // A state that is entered takes all that it could pass on.
            if search.reach[fallback.index()] == Reach::Entered {
                break;
            }
            search.inherit(fallback, &passed);
            passed.push(fallback);
        }
    }
    Ok(search.reach)
}

impl Search<'_> {
    fn enter(&mut self, state: StateId) {
        if let Some(reach) =
            self.reach.get_mut(state.index()).filter(|reach| **reach != Reach::Entered)
        {
            *reach = Reach::Entered;
            self.pending.push(state);
        }
    }

    fn take(&mut self, edge: usize) {
        if !self.machine.weights().get(edge).is_zero() {
            self.enter(self.machine.targets()[edge]);
        }
    }

    /// Takes the edges of `fallback` that no state in `passed` shadows.
    fn inherit(&mut self, fallback: StateId, passed: &[StateId]) {
        self.reach[fallback.index()] = Reach::AsFallback;
        let (machine, count) = (self.machine, self.untaken[fallback.index()] as usize);
        if count == 0 {
            return;
        }
        let (first, mut kept) = (machine.heritable(fallback).start, 0);
        for at in first..first + count {
            let edge = self.edges[at] as usize;
            if passed.iter().any(|&state| machine.edge_on(state, machine.inputs()[edge]).is_some())
            {
                self.edges[first + kept] = edge as u32;
                kept += 1;
            } else {
                self.take(edge);
            }
        }
        self.untaken[fallback.index()] = kept as u32;
    }
}

/// By state, whether a path leads from it to the end.
pub(super) fn ends(
    machine: &Machine,
    solution: Option<&Solution>,
    control: &Control,
) -> Result<Vec<bool>> {
    if let Some(solution) = solution {
        return Ok(machine.states().map(|state| !solution.backward(state).is_zero()).collect());
    }
    let network = Network::new(machine, control)?;
    let successors = |node| {
        let links = network.links(node).iter().filter(|link| !machine.factor(link.param).is_zero());
        links.map(|link| link.target)
    };
    let Components { nodes, cycles, .. } =
        Components::find(network.len(), 0..machine.state_count() as u32, successors, control)?;
    let (mut ends, mut cycles, mut from) =
        (vec![false; network.len()], cycles.iter().peekable(), 0);
    while from < nodes.len() {
        control.check()?;
        let to = cycles
            .next_if(|cycle| cycle.start as usize == from)
            .map_or(from + 1, |cycle| cycle.end as usize);
        let leaves = |&node: &u32| {
            node == network.sink() || successors(node).any(|next| ends[next as usize])
        };
        let component_ends = nodes[from..to].iter().any(leaves);
        nodes[from..to].iter().for_each(|&node| ends[node as usize] = component_ends);
        from = to;
    }
    ends.truncate(machine.state_count());
    Ok(ends)
}
