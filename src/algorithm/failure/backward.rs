//! What the backward algorithms share, and the two baselines: Algorithm 1 on the expansion, and Algorithm 3.

use super::expansion::{Expansion, private_edges};
use super::{Statistics, order};
use crate::algorithm::graph::components::Components;
use crate::algorithm::semiring::Semiring;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine, ParamId, StateId};
use std::ops::Range;

/// A machine read in a semiring, with the backward values found so far.
pub(super) struct Backward<'a, S, W> {
    pub machine: &'a Machine,
    pub control: &'a Control,
    pub weight: W,
    /// β by state, then 1 for the sink.
    pub values: Vec<S>,
    finished: usize,
}

impl<'a, S: Semiring, W: Fn(ParamId) -> S> Backward<'a, S, W> {
    pub fn new(machine: &'a Machine, weight: W, control: &'a Control) -> Result<Self> {
        require_strings(machine)?;
        let values = machine.states().map(|_| S::zero()).chain([S::one()]).collect();
        Ok(Self { machine, control, weight, values, finished: 0 })
    }

    /// The sum of w ⊗ β(target) over some edges.
    #[inline]
    pub fn sum_over(&self, edges: impl Iterator<Item = usize>) -> Option<S> {
        let term = |edge| {
            (self.weight)(ParamId::new(edge))
                .times(&self.values[self.machine.targets()[edge].index()])
        };
        edges.map(term).reduce(|sum, term| sum.plus(&term))
    }

    /// β(q, a) for each symbol that `state` lists, with the edges on that symbol.
    #[inline]
    pub fn listed(&self, state: StateId) -> impl Iterator<Item = (Range<usize>, S)> {
        runs(self.machine, state)
            .map(|edges| (edges.clone(), self.sum_over(edges).unwrap_or_else(S::zero)))
    }

    /// Sets β(q), given β(q, Σ).
    #[inline]
    pub fn finish(&mut self, state: StateId, offered: S) -> Result<()> {
        let private = self.sum_over(private_edges(self.machine, state));
        self.values[state.index()] = match private {
            Some(private) => private.plus(&offered),
            None => offered,
        };
        self.finished += 1;
        match self.finished % 1024 {
            0 => self.control.report("summing", self.finished as f64 / self.values.len() as f64),
            _ => self.control.check(),
        }
    }

    /// Z, once every state is finished.
    pub fn z(&self) -> S {
        let terms = self
            .machine
            .starts()
            .map(|(state, param)| (self.weight)(param).times(&self.values[state.index()]));
        terms.fold(S::zero(), |sum, term| sum.plus(&term))
    }

    /// Algorithm 2, then Algorithm 1. Only the expansion need be acyclic (App. F).
    pub fn expanded(&mut self) -> Result<()> {
        let (machine, control) = (self.machine, self.control);
        let expansion = Expansion::new(machine, &self.weight, control)?;
        let mut components = order::components(machine, control)?;
        if !components.cycles.is_empty() {
            let successors = |node| {
                let offered = expansion.offered(StateId(node)).map(|(edge, _)| edge);
                let targets = private_edges(machine, StateId(node))
                    .chain(offered)
                    .map(|edge| machine.targets()[edge]);
                targets.filter(|&target| target != machine.sink()).map(|target| target.0)
            };
            components =
                Components::find(machine.state_count(), 0..machine.sink().0, successors, control)?;
        }
        for state in order::acyclic(machine, components)? {
            let term = |(edge, weight): (usize, &S)| {
                weight.times(&self.values[machine.targets()[edge].index()])
            };
            let offered =
                expansion.offered(state).map(term).fold(S::zero(), |sum, term| sum.plus(&term));
            self.finish(state, offered)?;
        }
        Ok(())
    }

    /// Algorithm 3. A state's table of β(q, a) is kept until the last state that fails to it has copied it.
    pub fn memoised(&mut self) -> Result<()> {
        let (machine, order) = (self.machine, order::plain(self.machine, self.control)?);
        check_work(Statistics::new(machine, self.control)?.offered, self.control)?;
        let (mut readers, mut kept) = (child_counts(machine), 0);
        let (mut tables, mut table) = (vec![Vec::<(Label, S)>::new(); order.len()], Vec::new());
        for state in order {
            let mut own = self
                .listed(state)
                .map(|(edges, sum)| (machine.inputs()[edges.start], sum))
                .peekable();
            if let Some((fallback, param)) = machine.failure(state) {
                let paid = (self.weight)(param);
                for (label, inherited) in &tables[fallback.index()] {
                    table.extend(std::iter::from_fn(|| own.next_if(|entry| entry.0 <= *label)));
                    if table.last().is_none_or(|last: &(Label, S)| last.0 != *label) {
                        table.push((*label, paid.times(inherited)));
                    }
                }
                readers[fallback.index()] -= 1;
                if readers[fallback.index()] == 0 {
                    kept -= std::mem::take(&mut tables[fallback.index()]).len();
                }
            }
            table.extend(own);
            self.finish(state, table.iter().fold(S::zero(), |sum, entry| sum.plus(&entry.1)))?;
            if readers[state.index()] > 0 {
                kept += table.len();
                check_kept(kept, self.control)?;
                tables[state.index()] = table.clone();
            }
            table.clear();
        }
        Ok(())
    }
}

/// The heritable edges of `state`, in one run for each symbol.
#[inline]
pub(super) fn runs(machine: &Machine, state: StateId) -> impl Iterator<Item = Range<usize>> + '_ {
    let edges = machine.heritable(state);
    let mut next = edges.start;
    machine.inputs()[edges].chunk_by(|a, b| a == b).map(move |same| {
        next += same.len();
        next - same.len()..next
    })
}

/// How many states fail to each state.
pub(super) fn child_counts(machine: &Machine) -> Vec<u32> {
    let mut counts = vec![0; machine.state_count()];
    machine
        .states()
        .filter_map(|state| machine.fallback(state))
        .for_each(|fallback| counts[fallback.index()] += 1);
    counts
}

pub(super) fn require_strings(machine: &Machine) -> Result<()> {
    match machine.is_multiset() {
        true => Err(Error::input(
            "this algorithm sums over strings; a multiset automaton needs the algorithm `auto`",
        )),
        false => Ok(()),
    }
}

const TRY_AUTO: &str = "the algorithm `auto` needs far fewer";

pub(super) fn check_work(updates: u64, control: &Control) -> Result<()> {
    let most = control.limits().work;
    match updates > most {
        true => Err(Error::limit(format!(
            "this takes over {} updates (limits.work); {TRY_AUTO}",
            grouped(most)
        ))),
        false => Ok(()),
    }
}

pub(super) fn check_kept(sums: usize, control: &Control) -> Result<()> {
    let most = control.limits().entries;
    match sums as u64 > most {
        true => Err(Error::limit(format!(
            "this keeps over {} sums (limits.entries); {TRY_AUTO}",
            grouped(most)
        ))),
        false => Ok(()),
    }
}
