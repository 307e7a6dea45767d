//! From the iteration's forward solution to the flow into every edge, without cancellation.
//!
//! Iteration finds the flow *through* each state: what arrives on arcs, and what fails to it. The
//! flow into one of its edges is that, less the flow from the states that shadow the edge. In a
//! language model this difference cancels all the time. If `york` nearly always follows `new`:
//!
//! ```text
//! through(york)      = 1e-9 arriving + 1e-3 failing from `new york`
//! flow(york → city)  = through(york) − 1e-3            `new york` lists `city`: six digits are lost
//! ```
//!
//! So each edge's flow is put together from positive parts instead:
//!
//! 1. What fails to the state and is not shadowed. This is a difference of two sums of the *same*
//!    flows, so only rounding is left in it; where even that is too much, it is added up.
//! 2. What arrives. Where that is a small part of the flow through the state, the state is
//!    *resummed*: its arrivals start at zero, and the flows of the edges into it are added.
//! 3. What arrives at a *doubtful* state, one whose value from the iteration cancelled or
//!    underflowed. It is left out of 1, found as in 2, and passed up its chain edge by edge.
//!
//! Invariant: from 2 on, flow is only ever added, and `pending` holds all that has reached a
//! resummed state and not yet gone on.

use super::remainders::Tail;
use super::step::LOOK_AHEAD;
use super::{Backoff, LEAST_DOUBLE};
use crate::algorithm::linear::Doubt;
use crate::base::{Wide, WideVec};
use crate::machine::{ParamId, StateId};
use hashbrown::HashMap;

/// A state is doubtful if its flow is below this share of the terms that it came from.
pub(super) const DOUBT_BELOW: f64 = 1e-2;
/// A state is resummed if its arrivals are below this share of the flow through it.
pub(super) const FEW_ARRIVALS: f64 = 0.1;
/// An edge's inherited flow is added up if all that fails to its state is this many times more.
const MOST_CANCELLATION: f64 = 1e4;
/// Flow below this share of the tolerance, beside what a state or edge has, is not passed on.
const NEGLIGIBLE: f64 = 1e-3;
/// The most passes over the resummed states. Only a cycle among them takes more than one.
const MOST_PASSES: usize = 1000;

pub(super) struct Flows {
    /// By node.
    pub nodes: WideVec,
    /// The most that a relay's subtraction magnifies the iteration's error in any flow.
    pub loss: f64,
}

impl Backoff {
    /// The forward solution for Z on all nodes, from `core` on the states, which holds to
    /// `tolerance`. None if more than a few states need care.
    pub(super) fn flows(&self, core: Vec<f64>, doubts: &[Doubt], tolerance: f64) -> Option<Flows> {
        let is_doubtful = self.doubtful_states(&core, doubts);
        let mut nodes = core;
        for node in (0..nodes.len()).filter(|&node| is_doubtful[node]) {
            nodes[node] = 0.0;
        }
        nodes.reserve_exact(self.len() - self.core_len());
        nodes.resize(self.len(), 0.0);
        let mut mending = Mending {
            system: self,
            nodes: WideVec::from_doubles(nodes),
            is_resummed: self.with_their_chains(&is_doubtful),
            is_doubtful,
            arrivals: WideVec::zeros(self.core_len()),
            pending: WideVec::default(),
            waiting: Vec::new(),
            least_flows: HashMap::new(),
            negligible: Wide::from(NEGLIGIBLE * tolerance),
            budget: self.mending_budget(),
        };
        let failing = mending.pass_up_failing_flow();
        let loss = mending.divide_among_edges(failing)?;
        mending.resum()?;
        Some(Flows { nodes: mending.nodes, loss })
    }

    /// The nodes whose flow is out of range or has cancelled, and those fed mostly by the latter.
    fn doubtful_states(&self, core: &[f64], doubts: &[Doubt]) -> Vec<bool> {
        let mut is_doubtful: Vec<bool> = core.iter().map(|&flow| flow < LEAST_DOUBLE).collect();
        let mut unvisited = doubts.to_vec();
        let mut inherited_sizes = HashMap::<usize, f64>::new();
        for doubt in doubts {
            is_doubtful[doubt.node] = true;
        }
        while let Some(doubt) = unvisited.pop() {
            self.for_each_entry(doubt.node, |node, value| {
                let size = inherited_sizes.entry(node).or_default();
                *size += value.abs() * doubt.size;
                if core[node] < DOUBT_BELOW * *size && !is_doubtful[node] {
                    is_doubtful[node] = true;
                    unvisited.push(Doubt { node, size: *size });
                }
            });
        }
        is_doubtful
    }

    /// The most that relays magnify the error of the flows in a failure weight's derivative. They
    /// take off it the flow that was shadowed before it reached the state.
    pub(super) fn loss_in_failure_weights(&self, forward: &WideVec, backward: &WideVec) -> f64 {
        let mut taken_off = HashMap::<ParamId, Wide>::new();
        for (sum, relay) in self.shadows.numbered_relays() {
            let from = backward.get(self.partial_sum(relay.from as usize));
            *taken_off.entry(relay.failure).or_default() -=
                forward.get(self.partial_sum(sum)) * from;
        }
        let loss = |(&failure, &taken_off): (&ParamId, &Wide)| {
            let mut whole = Wide::ZERO;
            let state = self.machine.owner(failure)?;
            self.failure_terms(state, |term| whole += term.between(forward, backward));
            Some((taken_off / (whole - taken_off).abs()).to_f64())
        };
        taken_off.iter().filter_map(loss).fold(1.0, f64::max)
    }
}

struct Mending<'a> {
    system: &'a Backoff,
    /// The flow through each node so far.
    nodes: WideVec,
    is_doubtful: Vec<bool>,
    is_resummed: Vec<bool>,
    arrivals: WideVec,
    pending: WideVec,
    /// The states whose pending flow has risen from zero during this pass.
    waiting: Vec<u32>,
    /// For the states that doubtful flow has reached: a lower bound on the flows of their edges.
    least_flows: HashMap<StateId, Wide>,
    negligible: Wide,
    /// The edges that may still be visited one by one.
    budget: usize,
}

/// The flow on failure arcs.
struct Failing {
    /// By state, all that fails to it.
    into_states: WideVec,
    /// What careful states send straight into edges, going round their fallbacks.
    into_edges: Vec<(usize, Wide)>,
    /// What they send down the failure arc of a state without going through it.
    past_states: HashMap<StateId, Wide>,
}

impl Mending<'_> {
    /// Sends the `flow` through a careful state into its remainder, and lists what that gives to
    /// edges. Returns the state whose failure arc the rest takes, and that flow.
    fn bypass(
        &mut self,
        state: StateId,
        flow: Wide,
        into_edges: &mut Vec<(usize, Wide)>,
    ) -> Option<(StateId, Wide)> {
        let system = self.system;
        let mut sum = system.remainders.of(state)?;
        let mut flow = flow * system.machine.failure_weight(state);
        loop {
            let remainder = &system.remainders.sums[sum];
            self.nodes.add(system.remainder_node(sum), flow);
            into_edges.extend(remainder.edges.iter().map(|&edge| (edge as usize, flow)));
            match remainder.tail {
                Tail::Root => return None,
                Tail::InheritanceOf(state) => return Some((state, flow)),
                Tail::Explicit(failure, deeper) => {
                    flow *= system.machine.weight(failure);
                    sum = deeper;
                }
            }
        }
    }

    /// The flow that leaves a state that subtracts by its failure arc, the failure weight paid.
    #[inline]
    fn leaving(&self, state: StateId, failing: &Failing) -> Wide {
        let mut flow = self.nodes.get(state.index());
        if !failing.past_states.is_empty() {
            flow += failing.past_states.get(&state).copied().unwrap_or_default();
        }
        flow * self.system.machine.failure_weight(state)
    }

    /// The first half of step 1. Leaves each partial sum with minus the flow that shadows it.
    fn pass_up_failing_flow(&mut self) -> Failing {
        let system = self.system;
        let machine = &system.machine;
        let mut failing = Failing {
            into_states: WideVec::accumulators(machine.state_count()),
            into_edges: Vec::new(),
            past_states: HashMap::new(),
        };
        for state in system.shadows.fallbacks_first(machine).rev() {
            if self.is_doubtful[state.index()] {
                self.nodes.set(state.index(), failing.into_states.get(state.index()));
            }
            let Some(fallback) = machine.fallback(state) else { continue };
            if system.remainders.of(state).is_some() {
                let through = self.nodes.get(state.index());
                if let Some((past, flow)) = self.bypass(state, through, &mut failing.into_edges) {
                    *failing.past_states.entry(past).or_default() += flow;
                }
                continue;
            }
            if let Some(soon) = machine.fallback(StateId(state.0.wrapping_sub(LOOK_AHEAD as u32))) {
                failing.into_states.prefetch(soon.index());
            }
            let flow = self.leaving(state, &failing);
            failing.into_states.add(fallback.index(), flow);
            for edge in machine.edges(state).rev() {
                if let Some(&soon) = system.shadows.hidden.get(edge.wrapping_sub(LOOK_AHEAD)) {
                    self.nodes.prefetch(system.partial_sum(soon as usize));
                }
                for hidden in system.shadows.hidden_by(edge..edge + 1) {
                    self.nodes.add(system.partial_sum(hidden), -flow);
                }
            }
        }
        for (sum, relay) in system.shadows.numbered_relays().rev() {
            let flow = machine.weight(relay.failure) * self.nodes.get(system.partial_sum(sum));
            self.nodes.add(system.partial_sum(relay.from as usize), flow);
        }
        failing
    }

    /// The second half. Leaves each edge with the flow that it inherits, and with its state's
    /// arrivals unless those are to be resummed. Returns the loss at relays.
    fn divide_among_edges(&mut self, mut failing: Failing) -> Option<f64> {
        let system = self.system;
        let machine = &system.machine;
        let mut is_relayed = vec![false; system.shadows.len()];
        for (_, relay) in system.shadows.numbered_relays() {
            is_relayed[relay.from as usize] = true;
        }
        // A relay may take back what a careful state sends to an edge, so that is counted first.
        let mut sent_direct = HashMap::<usize, Wide>::new();
        for (edge, flow) in failing.into_edges.extract_if(.., |&mut (edge, _)| is_relayed[edge]) {
            *sent_direct.entry(edge).or_default() += flow;
        }
        let mut loss: f64 = 1.0;
        let mut cancelled = HashMap::<StateId, Vec<usize>>::new();
        for state in machine.states() {
            let failed = failing.into_states.get(state.index());
            let through = self.nodes.get(state.index());
            let arriving = (through - failed).max(Wide::ZERO);
            self.is_resummed[state.index()] |= arriving < through * FEW_ARRIVALS.into();
            let kept = if self.is_resummed[state.index()] { Wide::ZERO } else { arriving };
            self.arrivals.set(state.index(), kept);
            let edges = machine.edges(state);
            for edge in edges.take_while(|&edge| edge < system.shadows.inner_edges) {
                let node = system.partial_sum(edge);
                let mut inherited = (failed + self.nodes.get(node)).max(Wide::ZERO);
                if is_relayed[edge] {
                    // A relay subtracts one state's flow from another's, so their errors remain.
                    let whole = failed + sent_direct.get(&edge).copied().unwrap_or_default();
                    inherited = (whole + self.nodes.get(node)).max(Wide::ZERO);
                    loss = loss.max((whole / (arriving + inherited)).to_f64());
                } else if (arriving + inherited) * MOST_CANCELLATION.into() < failed {
                    cancelled.entry(state).or_default().push(edge);
                    inherited = Wide::ZERO;
                }
                self.nodes.set(node, kept + inherited);
            }
        }
        self.add_up(&cancelled, &failing)?;
        for (edge, flow) in failing.into_edges {
            self.nodes.add(system.partial_sum(edge), flow);
        }
        Some(loss)
    }

    /// Gives each of these edges, listed by state, the flow from every state that does not shadow
    /// it.
    fn add_up(&mut self, edges: &HashMap<StateId, Vec<usize>>, failing: &Failing) -> Option<()> {
        let system = self.system;
        let machine = &system.machine;
        let mut is_listed = vec![false; machine.state_count()];
        for state in edges.keys() {
            is_listed[state.index()] = true;
        }
        for state in machine.states().filter(|&state| system.remainders.of(state).is_none()) {
            let Some(fallback) = machine.fallback(state).filter(|to| is_listed[to.index()]) else {
                continue;
            };
            let flow = self.leaving(state, failing);
            self.budget = self.budget.checked_sub(edges[&fallback].len())?;
            for &edge in &edges[&fallback] {
                if machine.edge_on(state, machine.inputs()[edge]).is_none() {
                    self.nodes.add(system.partial_sum(edge), flow);
                }
            }
        }
        Some(())
    }

    /// Steps 2 and 3.
    fn resum(&mut self) -> Option<()> {
        let system = self.system;
        let machine = &system.machine;
        self.pending = WideVec::zeros(system.core_len());
        for (state, param) in machine.starts() {
            self.arrive(state, machine.weight(param));
        }
        for (edge, state) in machine.sources_from(0) {
            let target = machine.targets()[edge];
            if self.is_resummed[target.index()] {
                let flow = self.nodes.get(system.row_of_edge(state, edge));
                self.pending.add(target.index(), flow * machine.weights().get(edge));
            }
        }
        // In a language model arcs into resummed states lead to higher numbers, so one pass does.
        let nodes = 0..system.source() as u32;
        let mut pass: Vec<u32> = nodes.filter(|&node| self.is_resummed[node as usize]).collect();
        for _ in 0..MOST_PASSES {
            self.waiting.clear();
            for state in pass {
                self.release(StateId(state))?;
            }
            pass = std::mem::take(&mut self.waiting);
            pass.retain(|&state| !self.pending.get(state as usize).is_zero());
            pass.sort_unstable();
            if pass.is_empty() {
                return Some(());
            }
        }
        None
    }

    #[inline]
    fn arrive(&mut self, state: StateId, flow: Wide) {
        if self.is_resummed[state.index()] {
            if self.pending.get(state.index()).is_zero() {
                self.waiting.push(state.0);
            }
            self.pending.add(state.index(), flow);
        }
    }

    /// Adds flow to an edge, and so to its target.
    #[inline]
    fn feed(&mut self, edge: usize, flow: Wide) {
        let system = self.system;
        if edge < system.shadows.inner_edges {
            self.nodes.add(system.partial_sum(edge), flow);
        }
        self.arrive(system.machine.targets()[edge], flow * system.machine.weights().get(edge));
    }

    /// Sends on what is pending at a state or the sink.
    fn release(&mut self, state: StateId) -> Option<()> {
        let system = self.system;
        let flow = self.pending.get(state.index());
        self.pending.set(state.index(), Wide::ZERO);
        if flow.abs() <= self.negligible * self.arrivals.get(state.index()) {
            return Some(());
        }
        self.arrivals.add(state.index(), flow);
        let is_doubtful = self.is_doubtful[state.index()];
        if is_doubtful {
            self.nodes.add(state.index(), flow);
        }
        if state.index() == system.sink() {
            return Some(());
        }
        let edges = system.machine.edges(state);
        self.budget = self.budget.checked_sub(edges.len())?;
        // An edge with no contribution takes the flow through its state, which may be known
        // already.
        for edge in edges.filter(|&edge| is_doubtful || edge < system.shadows.inner_edges) {
            self.feed(edge, flow);
        }
        if is_doubtful { self.pass_up_chain(state, flow) } else { Some(()) }
    }

    /// Step 3, for the `flow` that has arrived at a doubtful state. It ends with the edges of the
    /// first fallback that is not doubtful, whose own flow has gone further up already.
    fn pass_up_chain(&mut self, mut state: StateId, mut flow: Wide) -> Option<()> {
        let system = self.system;
        let machine = &system.machine;
        let first = state;
        let mut passed: Vec<StateId> = Vec::new();
        let is_open = |passed: &[StateId], edge: usize| {
            passed.iter().all(|&below| machine.edge_on(below, machine.inputs()[edge]).is_none())
        };
        let mut relayed = Vec::new();
        loop {
            if system.remainders.of(state).is_some() {
                let mut into_edges = Vec::new();
                let rest = self.bypass(state, flow, &mut into_edges);
                self.budget = self.budget.checked_sub(into_edges.len())?;
                for (edge, flow) in into_edges {
                    if is_open(&passed, edge) {
                        self.feed(edge, flow);
                    }
                }
                let Some(rest) = rest else { return Some(()) };
                (state, flow) = rest;
            }
            let Some(fallback) = machine.fallback(state) else { return Some(()) };
            flow *= machine.failure_weight(state);
            passed.push(state);
            relayed.extend(self.relay_shadows(state, flow));
            if flow.abs() > self.negligible * self.least_flow(fallback) {
                self.budget =
                    self.budget.checked_sub(machine.edges(fallback).len() * passed.len())?;
                for edge in machine.edges(fallback).filter(|&edge| is_open(&passed, edge)) {
                    self.feed(edge, flow);
                }
            }
            if !self.is_doubtful[fallback.index()] {
                // Beyond here the flow was not kept from the edges that these states shadow.
                let chain = machine.failure_chain(first).map(|(state, _)| state);
                let beyond: Vec<StateId> = chain.skip_while(|&at| at != fallback).skip(1).collect();
                relayed.retain(|&(edge, _)| beyond.contains(&machine.source(edge)));
                relayed.into_iter().for_each(|(edge, flow)| self.feed(edge, -flow));
                return Some(());
            }
            self.nodes.add(fallback.index(), flow);
            state = fallback;
        }
    }

    /// Takes the `flow` that fails from `state` off the relays that it hides. Returns the edges at
    /// their ends, each with the flow as it would get there.
    fn relay_shadows(&mut self, state: StateId, flow: Wide) -> Vec<(usize, Wide)> {
        let system = self.system;
        let hidden = system.shadows.hidden_by(system.machine.edges(state));
        let mut ends = Vec::new();
        for mut sum in hidden.filter(|&sum| system.shadows.relay(sum).is_some()) {
            let mut flow = flow;
            while let Some(relay) = system.shadows.relay(sum) {
                self.nodes.add(system.partial_sum(sum), -flow);
                flow *= system.machine.weight(relay.failure);
                sum = relay.from as usize;
            }
            ends.push((sum, flow));
        }
        ends
    }

    /// A lower bound on the flow into each edge of a state that others fail to.
    fn least_flow(&mut self, state: StateId) -> Wide {
        let system = self.system;
        *self.least_flows.entry(state).or_insert_with(|| {
            let flow = |edge| self.nodes.get(system.partial_sum(edge));
            system.machine.edges(state).map(flow).fold(Wide::INFINITY, Wide::min)
        })
    }
}
