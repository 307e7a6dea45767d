//! The moves of Algorithm 6's aggregators through the failure trees, which depend on no weight.

use super::backward::{check_kept, check_work, require_strings, runs};
use super::{Forest, Options, Order, Split, order, split};
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, NONE, StateId};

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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub action: Action,
    pub state: StateId,
    /// The aggregator in use, named by the root or split state at which it was made.
    pub base: StateId,
    /// The aggregator that a split copies; otherwise `base`.
    pub from: StateId,
}

/// Whoever follows a [`Schedule`].
pub(super) trait Follower {
    /// Takes a step, and says whether to go on.
    fn step(&mut self, step: Step) -> Result<bool>;

    /// The aggregator made at `base` is needed no more.
    fn release(&mut self, _base: StateId) {}
}

impl<F: FnMut(Step) -> Result<bool>> Follower for F {
    fn step(&mut self, step: Step) -> Result<bool> {
        self(step)
    }
}

pub(super) struct Schedule<'a> {
    machine: &'a Machine,
    control: &'a Control,
    pub forest: Forest,
    pub order: Vec<StateId>,
    /// For the first edge of a state on each symbol, that symbol's slot. Along a chain, symbols are numbered
    /// as they first appear, so an aggregator's size follows its tree and not the alphabet (App. C).
    pub slots: Vec<u32>,
    /// By state, the most slots that any state of its subtree uses.
    pub widths: Vec<u32>,
    /// By state, the cost of a Visit in updates. That of a copy is the state's width.
    costs: Vec<u64>,
    split: Split,
    /// By state under [`Split::Static`].
    splits: Vec<bool>,
}

impl<'a> Schedule<'a> {
    pub fn new(machine: &'a Machine, options: &Options, control: &'a Control) -> Result<Self> {
        require_strings(machine)?;
        let forest = Forest::new(machine, control)?;
        let order = match options.order {
            Order::Plain => order::plain(machine, control)?,
            Order::Greedy => order::greedy(machine, &forest, control)?,
        };
        let (slots, widths, mut costs) = number_symbols(machine, &forest, control)?;
        for state in machine.states() {
            let levels = widths[forest.root(state).index()].max(2).next_power_of_two().ilog2();
            let per_symbol = if options.algorithm.subtracts() { 1 } else { u64::from(levels) };
            costs[state.index()] = 1 + costs[state.index()] * per_symbol;
        }
        let splits = match options.split {
            Split::Static => split::optimal(machine, &forest, &costs, &widths, control)?,
            _ => Vec::new(),
        };
        let schedule = Self {
            machine,
            control,
            forest,
            order,
            slots,
            widths,
            costs,
            split: options.split,
            splits,
        };
        // Where the worst order would pass the limit, find out about this one before any arithmetic.
        let worst = |state: StateId| {
            schedule.costs[state.index()] as f64 * schedule.forest.subtree(state) as f64
        };
        if schedule.failing().map(worst).sum::<f64>() > control.limits().work as f64 {
            schedule.follow(&mut |_| Ok(true))?;
        }
        Ok(schedule)
    }

    fn failing(&self) -> impl Iterator<Item = StateId> {
        self.machine.states().filter(|&state| self.forest.depth(state) > 0)
    }

    /// The updates that Visits take where each state has just one.
    pub fn least_work(&self) -> u64 {
        self.failing().map(|state| self.costs[state.index()]).sum()
    }

    /// Whether it takes `most` updates at most.
    pub fn is_within(&self, most: u64) -> Result<bool> {
        let mut work = 0;
        self.follow(&mut |step| {
            work += self.cost(step);
            Ok(work <= most)
        })?;
        Ok(work <= most)
    }

    fn cost(&self, Step { action, state, base, .. }: Step) -> u64 {
        match action {
            Action::Visit if state != base => self.costs[state.index()],
            Action::Split => self.widths[state.index()].into(),
            _ => 0,
        }
    }

    /// Leads `follower` through every step, or until it has had enough.
    pub fn follow(&self, follower: &mut impl Follower) -> Result<()> {
        let (mut walk, mut steps) = (Walk::new(self), Vec::new());
        let (mut work, mut kept) = (0, 0);
        for &state in &self.order {
            walk.reach(state, &mut steps);
            for step in steps.drain(..) {
                self.control.check()?;
                work += self.cost(step);
                check_work(work, self.control)?;
                if step.action == Action::Split {
                    kept += self.room(step.state);
                    check_kept(kept, self.control)?;
                }
                if !follower.step(step)? {
                    return Ok(());
                }
            }
            walk.close(state, |base| {
                kept -= if self.forest.depth(base) > 0 { self.room(base) } else { 0 };
                follower.release(base);
            });
        }
        Ok(())
    }

    /// The values in a Fenwick tree made at `base`.
    fn room(&self, base: StateId) -> usize {
        4 * self.widths[base.index()].next_power_of_two() as usize
    }
}

/// [`Schedule::slots`], [`Schedule::widths`], and how many symbols each state lists.
fn number_symbols(
    machine: &Machine,
    forest: &Forest,
    control: &Control,
) -> Result<(Vec<u32>, Vec<u32>, Vec<u64>)> {
    let (mut slots, mut widths) =
        (vec![0; machine.edge_count()], vec![0u32; machine.state_count()]);
    let (mut listed, mut slot_of) =
        (vec![0; widths.len()], vec![NONE; machine.symbols().len() + 1]);
    let mut in_slot = Vec::<usize>::new();
    for &state in forest.depth_first() {
        control.check()?;
        let inherited =
            machine.fallback(state).map_or(0, |fallback| widths[fallback.index()] as usize);
        in_slot.drain(inherited..).for_each(|symbol| slot_of[symbol] = NONE);
        for edges in runs(machine, state) {
            // The final weight takes the place of ε, which is never inherited.
            let symbol = Some(machine.inputs()[edges.start])
                .filter(|&label| label != Label::END)
                .map_or(0, Label::index);
            if slot_of[symbol] == NONE {
                slot_of[symbol] = in_slot.len() as u32;
                in_slot.push(symbol);
            }
            slots[edges.start] = slot_of[symbol];
            listed[state.index()] += 1;
        }
        widths[state.index()] = in_slot.len() as u32;
    }
    for &state in forest.depth_first().iter().rev() {
        if let Some(fallback) = machine.fallback(state) {
            widths[fallback.index()] = widths[fallback.index()].max(widths[state.index()]);
        }
    }
    Ok((slots, widths, listed))
}

/// Where the aggregators stand.
struct Walk<'a> {
    schedule: &'a Schedule<'a>,
    /// For a state that was visited and not yet left, the base of the aggregator that did it.
    holders: Vec<u32>,
    /// By base, the state that the aggregator represents.
    tops: Vec<StateId>,
    /// What the Visits of each state have cost so far.
    spent: Vec<u64>,
    /// How many of each state's children have an unfinished state in their subtree.
    open: Vec<u32>,
    climb: Vec<StateId>,
}

impl<'a> Walk<'a> {
    fn new(schedule: &'a Schedule<'a>) -> Self {
        let (states, count) = (schedule.machine.states(), schedule.order.len());
        let open =
            states.clone().map(|state| schedule.forest.children(state).len() as u32).collect();
        let spent = vec![0; if schedule.split == Split::Dynamic { count } else { 0 }];
        Self {
            schedule,
            holders: vec![NONE; count],
            tops: states.collect(),
            spent,
            open,
            climb: Vec::new(),
        }
    }

    /// Adds the steps that bring an aggregator to `state` and finish it.
    fn reach(&mut self, state: StateId, steps: &mut Vec<Step>) {
        let (machine, mut meeting) = (self.schedule.machine, Some(state));
        while let Some(at) = meeting.filter(|at| self.holders[at.index()] == NONE) {
            self.climb.push(at);
            meeting = machine.fallback(at);
        }
        let mut base = meeting.map_or(state, |meeting| StateId(self.holders[meeting.index()]));
        let mut top = meeting.and(Some(self.tops[base.index()]));
        while let Some(state) = top.filter(|_| top != meeting) {
            steps.push(Step { action: Action::Leave, state, base, from: base });
            self.holders[state.index()] = NONE;
            top = machine.fallback(state);
        }
        self.tops[base.index()] = meeting.unwrap_or(state);
        while let Some(state) = self.climb.pop() {
            let (from, splits) = (base, state != base && self.splits_at(state));
            base = if splits { state } else { base };
            steps.push(Step {
                action: if splits { Action::Split } else { Action::Visit },
                state,
                base,
                from,
            });
            (self.holders[state.index()], self.tops[base.index()]) = (base.0, state);
        }
        steps.push(Step { action: Action::Finish, state, base, from: base });
    }

    fn splits_at(&mut self, state: StateId) -> bool {
        let Schedule { split, splits, costs, widths, .. } = self.schedule;
        match split {
            Split::None => false,
            Split::Static => splits[state.index()],
            Split::Dynamic => {
                self.spent[state.index()] += costs[state.index()];
                self.spent[state.index()] > 1 + u64::from(widths[state.index()])
            }
        }
    }

    /// Reports each base whose subtree is finished, now that `state` is.
    fn close(&mut self, mut state: StateId, mut release: impl FnMut(StateId)) {
        while self.open[state.index()] == 0 {
            if self.holders[state.index()] == state.0 {
                release(state);
            }
            let Some(fallback) = self.schedule.machine.fallback(state) else { break };
            self.open[fallback.index()] -= 1;
            state = fallback;
        }
    }
}
