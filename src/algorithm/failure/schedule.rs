//! The moves of Algorithm 6's aggregators through the failure trees.
//!
//! An *aggregator* holds β(q, a) for every symbol that one state q lists or inherits, and their
//! sum. A child of q differs from it only by its failure weight and the few symbols that it lists
//! itself. So one aggregator serves a whole tree by walking along it: **Visit** takes it from a
//! state to a child, and **Leave** undoes that. When it stands at the state that is next in reverse
//! topological order, its sum gives that state's backward value, which **finishes** the state.
//!
//! The moves depend on no weight. A [`Schedule`] works them out and hands them to a [`Follower`],
//! which may do the arithmetic, count the calls or record them.
//!
//! # An example
//!
//! Here p and q fail to r, and s fails to p. The arcs force the order r, p, q, s.
//!
//! ```text
//! s ╌▶ p ╌▶ r       next   moves                        path held
//!      q ╌▶ r       r      Visit r                      r
//!                   p      Visit p                      r p
//!                   q      Leave p, Visit q             r q
//!                   s      Leave q, Visit p, Visit s    r p s
//! ```
//!
//! State p is visited twice, and in a bad order a state is visited once for each state of its
//! subtree. A **split** at p prevents that: p gets a copy of the aggregator, which serves p's
//! subtree from then on, while the original stays at r. The moves are then Visit r, Split p, Visit
//! q, Visit s. The root or split state at which an aggregator was made is its *base*, and names it.
//!
//! # Invariants
//!
//! - Each aggregator holds one path, from its base down to its *top*, and represents the top. It
//!   has visited the states of that path and not left them. No state is on two such paths.
//! - An aggregator never leaves its base, and never enters the subtree of a base below it.
//! - A state is finished after its fallback and all its arcs' targets. It is first visited just
//!   before it is finished, so the β(q, a) that a Visit writes are final.
//! - An aggregator is released as soon as the whole subtree of its base is finished.

use super::backward::{check_kept, check_work, require_strings};
use super::forest::Forest;
use super::options::{Options, Order, Split};
use super::slots::Slots;
use super::{order, split};
use crate::base::{Control, Result};
use crate::machine::{Machine, NONE, StateId};
use std::ops::ControlFlow;

/// What Algorithm 6 does to a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// The aggregator moves to the state from its fallback. At a root it is made.
    Visit,
    /// The aggregator moves from the state to its fallback.
    Leave,
    /// A Visit that updates a copy, which serves the state's subtree from then on.
    Split,
    /// The state's backward value is read from the aggregator.
    Finish,
}

impl Action {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Visit => "visit",
            Self::Leave => "leave",
            Self::Split => "split",
            Self::Finish => "finish",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub action: Action,
    pub state: StateId,
    /// The base of the aggregator that takes the step; after a split, that of the copy.
    pub base: StateId,
    /// The base of the aggregator that a split copies; otherwise `base`.
    pub from: StateId,
}

impl Step {
    fn new(action: Action, state: StateId, base: StateId) -> Self {
        Self { action, state, base, from: base }
    }

    /// The state that the aggregator represents after this step.
    pub fn top(self, machine: &Machine) -> StateId {
        match self.action {
            Action::Leave => machine.fallback(self.state).unwrap_or(self.state),
            _ => self.state,
        }
    }
}

/// Whoever follows a [`Schedule`].
pub(super) trait Follower {
    /// Takes a step, and says whether to go on.
    fn step(&mut self, step: Step) -> Result<ControlFlow<()>>;

    /// The aggregator made at `base` is needed no more.
    fn release(&mut self, _base: StateId) {}
}

impl<F: FnMut(Step) -> ControlFlow<()>> Follower for F {
    fn step(&mut self, step: Step) -> Result<ControlFlow<()>> {
        Ok(self(step))
    }
}

/// The values that a Fenwick tree keeps for each slot: two nodes, each with a sum and a multiplier.
const VALUES_PER_SLOT: usize = 4;

pub(super) struct Schedule<'a> {
    machine: &'a Machine,
    control: &'a Control,
    pub forest: Forest,
    /// The order in which the states are finished.
    pub order: Vec<StateId>,
    pub slots: Slots,
    /// By state, the values that a Visit updates. A copy updates one for each slot instead.
    visit_costs: Vec<u64>,
    splitting: Splitting,
}

enum Splitting {
    Nowhere,
    /// At a state whose Visits have come to cost more than a copy.
    Dynamic,
    /// At the states marked.
    Static(Vec<bool>),
}

impl<'a> Schedule<'a> {
    /// Fails on a cycle, and where following the schedule would pass a limit on work.
    pub fn new(machine: &'a Machine, options: &Options, control: &'a Control) -> Result<Self> {
        require_strings(machine)?;
        let forest = Forest::new(machine, control)?;
        let order = match options.order {
            Order::Plain => order::plain(machine, control)?,
            Order::Greedy => order::greedy(machine, &forest, control)?,
        };
        let slots = Slots::new(machine, &forest, control)?;
        let visit_cost = |state: StateId| {
            // In a Fenwick tree a symbol has a partial sum above it on every level.
            let levels = slots.width(forest.root(state)).max(2).next_power_of_two().ilog2();
            let per_symbol = if options.algorithm.subtracts() { 1 } else { levels };
            1 + u64::from(slots.listed[state.index()]) * u64::from(per_symbol)
        };
        let visit_costs: Vec<u64> = machine.states().map(visit_cost).collect();
        let splitting = match options.split {
            Split::None => Splitting::Nowhere,
            Split::Dynamic => Splitting::Dynamic,
            Split::Static => {
                let splits = split::optimal(machine, &forest, &visit_costs, &slots.widths, control);
                Splitting::Static(splits?)
            }
        };
        let schedule = Self { machine, control, forest, order, slots, visit_costs, splitting };
        // A dry run finds out before any arithmetic. Only a machine that could pass the limit in
        // some order needs one.
        if schedule.most_work() > control.limits().work as f64 {
            schedule.follow(&mut |_| ControlFlow::Continue(()))?;
        }
        Ok(schedule)
    }

    /// The states that have a failure arc.
    fn failing(&self) -> impl Iterator<Item = StateId> {
        self.machine.states().filter(|&state| self.forest.depth(state) > 0)
    }

    /// The updates that Visits take where each state has just one.
    pub fn least_work(&self) -> u64 {
        self.failing().map(|state| self.visit_costs[state.index()]).sum()
    }

    /// The same where each state has one for each state of its subtree.
    fn most_work(&self) -> f64 {
        let worst = |state: StateId| {
            self.visit_costs[state.index()] as f64 * self.forest.subtree(state) as f64
        };
        self.failing().map(worst).sum()
    }

    /// Whether it takes `most` updates at most.
    pub fn is_within(&self, most: u64) -> Result<bool> {
        let mut work = 0;
        self.follow(&mut |step| {
            work += self.cost(step);
            if work <= most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(work <= most)
    }

    /// The updates of one step. A root is visited once in any order, and a Leave costs what its
    /// Visit did, so neither is counted.
    fn cost(&self, step: Step) -> u64 {
        match step.action {
            Action::Visit if step.state != step.base => self.visit_costs[step.state.index()],
            Action::Split => self.slots.width(step.state) as u64,
            _ => 0,
        }
    }

    /// Leads `follower` through every step, or until it has had enough.
    pub fn follow(&self, follower: &mut impl Follower) -> Result<()> {
        let mut walk = Walk::new(self);
        let mut steps = Vec::new();
        let mut work = 0;
        let mut values_in_copies = 0;
        for &state in &self.order {
            walk.reach(state, &mut steps);
            for step in steps.drain(..) {
                self.control.check()?;
                work += self.cost(step);
                check_work(work, self.control)?;
                if step.action == Action::Split {
                    values_in_copies += self.values_in_copy(step.state);
                    check_kept(values_in_copies, self.control)?;
                }
                if follower.step(step)?.is_break() {
                    return Ok(());
                }
            }
            walk.close(state, |base| {
                if self.forest.depth(base) > 0 {
                    values_in_copies -= self.values_in_copy(base);
                }
                follower.release(base);
            });
        }
        Ok(())
    }

    /// The values in the aggregator that a split at `base` makes.
    fn values_in_copy(&self, base: StateId) -> usize {
        VALUES_PER_SLOT * self.slots.width(base).next_power_of_two()
    }
}

/// Where the aggregators stand.
struct Walk<'a> {
    schedule: &'a Schedule<'a>,
    /// By state, the base of the aggregator whose path it is on, or [`NONE`].
    holders: Vec<u32>,
    /// By base, the top of its aggregator.
    tops: Vec<StateId>,
    /// By state, what its Visits have cost so far. Only dynamic splitting keeps this.
    spent: Vec<u64>,
    /// By state, how many of its children have an unfinished state in their subtree.
    open_children: Vec<u32>,
    /// The states still to be visited on the way to the next one, that one first.
    to_visit: Vec<StateId>,
}

impl<'a> Walk<'a> {
    fn new(schedule: &'a Schedule<'a>) -> Self {
        let count = schedule.machine.state_count();
        let is_dynamic = matches!(schedule.splitting, Splitting::Dynamic);
        Self {
            schedule,
            holders: vec![NONE; count],
            tops: schedule.machine.states().collect(),
            spent: vec![0; if is_dynamic { count } else { 0 }],
            open_children: schedule.forest.child_counts(),
            to_visit: Vec::new(),
        }
    }

    /// Adds the steps that bring an aggregator to `goal` and finish it.
    fn reach(&mut self, goal: StateId, steps: &mut Vec<Step>) {
        // The chain of the goal meets a held path, unless the goal is a root: a root is finished
        // before the rest of its tree, and is held from then on.
        let mut meeting = Some(goal);
        while let Some(state) = meeting.filter(|state| self.holders[state.index()] == NONE) {
            self.to_visit.push(state);
            meeting = self.schedule.machine.fallback(state);
        }
        let mut base = match meeting {
            Some(meeting) => self.retreat_to(meeting, steps),
            None => goal,
        };
        while let Some(state) = self.to_visit.pop() {
            if state != base && self.splits_at(state) {
                steps.push(Step { action: Action::Split, state, base: state, from: base });
                base = state;
            } else {
                steps.push(Step::new(Action::Visit, state, base));
            }
            self.holders[state.index()] = base.0;
            self.tops[base.index()] = state;
        }
        steps.push(Step::new(Action::Finish, goal, base));
    }

    /// Adds the Leaves that make `meeting` the top of the aggregator that holds it. Returns its
    /// base.
    fn retreat_to(&mut self, meeting: StateId, steps: &mut Vec<Step>) -> StateId {
        let base = StateId(self.holders[meeting.index()]);
        let mut top = self.tops[base.index()];
        while top != meeting {
            steps.push(Step::new(Action::Leave, top, base));
            self.holders[top.index()] = NONE;
            top = self.schedule.machine.fallback(top).unwrap_or(meeting);
        }
        self.tops[base.index()] = meeting;
        base
    }

    /// Whether the Visit that is due at `state` becomes a split.
    fn splits_at(&mut self, state: StateId) -> bool {
        match &self.schedule.splitting {
            Splitting::Nowhere => false,
            Splitting::Static(splits) => splits[state.index()],
            Splitting::Dynamic => {
                // Like a Visit, a copy costs one update beside those of its slots.
                let copy_cost = 1 + self.schedule.slots.width(state) as u64;
                self.spent[state.index()] += self.schedule.visit_costs[state.index()];
                self.spent[state.index()] > copy_cost
            }
        }
    }

    /// Reports each base whose whole subtree is finished, now that `state` is.
    fn close(&mut self, mut state: StateId, mut release: impl FnMut(StateId)) {
        while self.open_children[state.index()] == 0 {
            let is_base = self.holders[state.index()] == state.0;
            if is_base {
                release(state);
            }
            let Some(fallback) = self.schedule.machine.fallback(state) else { break };
            self.open_children[fallback.index()] -= 1;
            state = fallback;
        }
    }
}
