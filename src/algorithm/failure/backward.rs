//! What the backward algorithms share: the values found so far, and the limits on their work.

use crate::algorithm::semiring::Semiring;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Machine, ParamId, StateId};
use std::ops::Range;

/// Progress is reported once for this many states, since a report takes a lock.
const STATES_PER_REPORT: usize = 1024;

/// A machine read in a semiring, with the backward values found so far.
pub(super) struct Backward<'a, S, W> {
    pub machine: &'a Machine,
    pub control: &'a Control,
    /// The value of each weight in the semiring.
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

    /// β of the state that an edge enters.
    #[inline]
    pub fn after(&self, edge: usize) -> &S {
        &self.values[self.machine.targets()[edge].index()]
    }

    /// The sum of w ⊗ β(target) over some edges, if there are any.
    #[inline]
    fn sum_over(&self, edges: impl Iterator<Item = usize>) -> Option<S> {
        let term = |edge| (self.weight)(ParamId::new(edge)).times(self.after(edge));
        edges.map(term).reduce(|sum, term| sum.plus(&term))
    }

    /// For each symbol that `state` lists, the edges on it and β(q, a).
    #[inline]
    pub fn listed(&self, state: StateId) -> impl Iterator<Item = (Range<usize>, S)> {
        runs(self.machine, state)
            .map(|edges| (edges.clone(), self.sum_over(edges).unwrap_or_else(S::zero)))
    }

    /// Sets β(q), given the sum of β(q, a) over all symbols that it lists or inherits.
    #[inline]
    pub fn finish(&mut self, state: StateId, offered: S) -> Result<()> {
        self.values[state.index()] = match self.sum_over(private_edges(self.machine, state)) {
            Some(private) => private.plus(&offered),
            None => offered,
        };
        self.finished += 1;
        if self.finished.is_multiple_of(STATES_PER_REPORT) {
            self.control.report("summing", self.finished as f64 / self.values.len() as f64)
        } else {
            self.control.check()
        }
    }

    /// Z, once every state is finished.
    pub fn z(&self) -> S {
        let mut z = S::zero();
        for (state, param) in self.machine.starts() {
            z = z.plus(&(self.weight)(param).times(&self.values[state.index()]));
        }
        z
    }
}

/// The heritable edges of `state`, in one run for each symbol.
#[inline]
pub(super) fn runs(machine: &Machine, state: StateId) -> impl Iterator<Item = Range<usize>> + '_ {
    let edges = machine.heritable(state);
    let same_label = machine.inputs()[edges.clone()].chunk_by(|a, b| a == b);
    same_label.scan(edges.start, |next, labels| {
        let run = *next..*next + labels.len();
        *next = run.end;
        Some(run)
    })
}

/// The edges of `state` that no failure arc has a bearing on: ε arcs, and a final weight where
/// those are not inherited.
#[inline]
pub(super) fn private_edges(
    machine: &Machine,
    state: StateId,
) -> impl Iterator<Item = usize> + use<> {
    let all = machine.edges(state);
    let heritable = machine.heritable(state);
    (all.start..heritable.start).chain(heritable.end..all.end)
}

/// By state, how many states fail to it. This is quicker than building the forest.
pub(super) fn child_counts(machine: &Machine) -> Vec<u32> {
    let mut counts = vec![0; machine.state_count()];
    for fallback in machine.states().filter_map(|state| machine.fallback(state)) {
        counts[fallback.index()] += 1;
    }
    counts
}

pub(super) fn require_strings(machine: &Machine) -> Result<()> {
    if machine.is_multiset() {
        return Err(Error::input(
            "this algorithm sums over strings; a multiset automaton needs the algorithm `auto`",
        ));
    }
    Ok(())
}

const TRY_AUTO: &str = "the algorithm `auto` needs far fewer";

pub(super) fn check_work(updates: u64, control: &Control) -> Result<()> {
    let most = control.limits().work;
    if updates > most {
        let most = grouped(most);
        let cause = format!("this takes over {most} updates (limits.work); {TRY_AUTO}");
        return Err(Error::limit(cause));
    }
    Ok(())
}

pub(super) fn check_kept(sums: usize, control: &Control) -> Result<()> {
    let most = control.limits().entries;
    if sums as u64 > most {
        let most = grouped(most);
        let cause = format!("this keeps over {most} sums (limits.entries); {TRY_AUTO}");
        return Err(Error::limit(cause));
    }
    Ok(())
}
