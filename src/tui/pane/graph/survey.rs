//! What the drawing needs to know of a whole machine. It takes a pass or two, once for each shape.

use super::scene::leaving;
use crate::algorithm::graph::components::{Components, has_cycle};
use crate::base::{Control, Result, group_items};
use crate::machine::{Machine, NONE, ParamId, StateId};

pub(super) struct Survey {
    pub is_acyclic: bool,
    /// Where each state's part of `entering` begins.
    bounds: Vec<u32>,
    /// The weights of all arcs and failure arcs, by target.
    entering: Vec<u32>,
    /// By state, its distance from a start, or [`NONE`]. Without cycles it is that of the longest
    /// way, so that every arc leads onwards.
    steps: Vec<u32>,
    /// The number of states at each distance.
    pub widths: Vec<usize>,
}

fn successors(machine: &Machine, state: StateId) -> impl Iterator<Item = StateId> {
    machine.targets()[machine.arc_range(state)].iter().copied().chain(machine.fallback(state))
}

impl Survey {
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let hops_of = |state| {
            let targets = successors(machine, state).map(StateId::index);
            targets.zip(leaving(machine, state).map(|param| param.0))
        };
        let states = || machine.states().take_while(|_| control.check().is_ok());
        let (bounds, entering) = group_items(machine.state_count(), || states().flat_map(hops_of));
        control.check()?;
        let is_acyclic = !has_cycle(machine, control)?;
        let mut steps = vec![NONE; machine.state_count()];
        for (start, _) in machine.starts() {
            steps[start.index()] = 0;
        }
        if is_acyclic {
            extend_by_longest_ways(machine, &mut steps, control)?;
        } else {
            extend_by_shortest_ways(machine, &mut steps, control)?;
        }
        let mut widths = Vec::new();
        for &step in steps.iter().filter(|&&step| step != NONE) {
            widths.resize(widths.len().max(step as usize + 1), 0);
            widths[step as usize] += 1;
        }
        Ok(Self { is_acyclic, bounds, entering, steps, widths })
    }

    /// The weights of the arcs and failure arcs into `state`.
    pub fn entering(&self, state: StateId) -> impl ExactSizeIterator<Item = ParamId> {
        let range = self.bounds[state.index()] as usize..self.bounds[state.index() + 1] as usize;
        self.entering[range].iter().map(|&param| ParamId(param))
    }

    /// How far `state` is from a start, if one leads to it.
    pub fn step(&self, state: StateId) -> Option<usize> {
        Some(self.steps[state.index()]).filter(|&step| step != NONE).map(|step| step as usize)
    }
}

fn extend_by_shortest_ways(machine: &Machine, steps: &mut [u32], control: &Control) -> Result<()> {
    let mut queue: std::collections::VecDeque<_> =
        machine.starts().map(|(state, _)| state).collect();
    while let Some(state) = queue.pop_front() {
        control.check()?;
        for next in successors(machine, state) {
            if steps[next.index()] == NONE {
                steps[next.index()] = steps[state.index()] + 1;
                queue.push_back(next);
            }
        }
    }
    Ok(())
}

fn extend_by_longest_ways(machine: &Machine, steps: &mut [u32], control: &Control) -> Result<()> {
    let starts = machine.starts().map(|(state, _)| state.0);
    let next = |node| successors(machine, StateId(node)).map(|state| state.0);
    let reached = Components::find(machine.state_count(), starts, next, control)?.nodes;
    for &node in reached.iter().rev() {
        let onward = steps[node as usize] + 1;
        for next in successors(machine, StateId(node)) {
            let step = &mut steps[next.index()];
            *step = if *step == NONE { onward } else { onward.max(*step) };
        }
    }
    Ok(())
}
