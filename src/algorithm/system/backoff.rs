//! The system of a large deterministic backoff model, in about the size of its file.
//!
//! A state's sum is its own edges, plus its failure weight times (the fallback's sum − what the
//! fallback gives to the symbols listed here). That subtraction can cancel, and signed entries show no
//! components, so nothing is taken on trust: [`Backoff::solve_base`] checks its answer and declines
//! where it must, and the exact system takes over.

use super::Term;
use crate::algorithm::components::has_cycle;
use crate::algorithm::linear::{Converged, Goal, Side, Tiered};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::machine::{Label, Machine, NONE, ParamId, PhiFinal, StateId, Wide, WideVec};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The most that the terms of a state's sum may exceed the sum.
const CANCELLATION: f64 = 1e4;
/// The most that the flow through a state may exceed what is left of it for one arc.
const FLOW_CANCELLATION: f64 = 1e5;
const SWEEPS: usize = 400;
/// The edges or states in one piece of parallel work.
const BATCH: usize = 1 << 14;

pub(crate) struct Backoff {
    pub machine: Machine,
    shadows: Arc<Shadows>,
    /// The system with the shares substituted away.
    matrix: OnceLock<Tiered>,
}

/// A *share* is an unknown for what one state gives to one symbol. The first `listed` are those of
/// the edges with the same numbers; the rest are relays, for a state that backs off for the symbol.
struct Shadows {
    /// By edge: the share that it hides at its state's fallback, or [`NONE`].
    hidden: Vec<u32>,
    listed: usize,
    /// Each relay's failure weight, and the earlier share that it passes on.
    relays: Vec<(ParamId, u32)>,
}

/// The checked solutions for Z.
pub(crate) struct Base {
    pub backward: WideVec,
    pub forward: Option<WideVec>,
    /// A bound on the error of Z.
    pub error: f64,
}

impl Backoff {
    /// The system, if the machine is cyclic and deterministic, has no ε arcs, and inherits final weights.
    pub fn new(machine: &Machine, control: &Control) -> Result<Option<Self>> {
        control.report("preparing", 0.0)?;
        let plain = |state| {
            let labels = &machine.inputs()[machine.edges(state)];
            labels.first() != Some(&Label::EPSILON) && labels.is_sorted_by(|a, b| a < b)
        };
        let fits = machine.failure_count() > 0 && machine.phi_final() == PhiFinal::Inherit;
        if !fits || !(machine.is_ngram() || (machine.states().all(plain) && has_cycle(machine, control)?)) {
            return Ok(None);
        }
        let system = |shadows| Self { machine: machine.clone(), shadows: Arc::new(shadows), matrix: OnceLock::new() };
        Ok(Shadows::find(machine).map(system))
    }

    pub fn reweighted(&self, machine: &Machine) -> Self {
        Self { machine: machine.clone(), shadows: self.shadows.clone(), matrix: OnceLock::new() }
    }

    /// The number of states with the sink and the source, which is where the shares begin.
    fn core(&self) -> usize {
        self.machine.state_count() + 2
    }

    pub fn len(&self) -> usize {
        self.core() + self.shadows.listed + self.shadows.relays.len()
    }

    #[inline]
    fn weight(&self, param: usize) -> f64 {
        self.machine.weights().get(param).to_f64()
    }

    #[inline]
    pub fn for_each_term(&self, mut visit: impl FnMut(Term)) {
        let (machine, core, Shadows { hidden, listed, relays }) = (&self.machine, self.core(), &*self.shadows);
        for state in machine.states() {
            let (row, failure) = (state.index(), machine.failure(state));
            for edge in machine.edges(state) {
                let target = machine.targets()[edge].index();
                if edge < *listed {
                    visit(Term::new(NONE, row, core + edge));
                }
                visit(Term::new(edge as u32, if edge < *listed { core + edge } else { row }, target));
                if let Some((_, param)) = failure.filter(|_| hidden[edge] != NONE) {
                    visit(Term { negative: true, ..Term::new(param.0, row, core + hidden[edge] as usize) });
                }
            }
            if let Some((fallback, param)) = failure {
                visit(Term::new(param.0, row, fallback.index()));
            }
        }
        for (relay, &(param, share)) in relays.iter().enumerate() {
            visit(Term::new(param.0, core + listed + relay, core + share as usize));
        }
        machine.starts().for_each(|(state, param)| visit(Term::new(param.0, core - 1, state.index())));
    }

    /// Adds factor·leftᵀ·M_p·right to `out[p]` for every weight p: the terms above, side by side in plain doubles.
    pub fn contract(&self, factor: f64, left: &[f64], right: &[f64], out: &mut [f64]) {
        let (machine, core, Shadows { hidden, listed, relays }) = (&self.machine, self.core(), &*self.shadows);
        let (edges, others) = out.split_at_mut(machine.edge_count());
        let (failures, starts) = others.split_at_mut(machine.failure_count());
        edges.par_chunks_mut(BATCH).enumerate().for_each(|(batch, out)| {
            for ((edge, state), out) in machine.sources_from(batch * BATCH).zip(out) {
                let flow = left[if edge < *listed { core + edge } else { state.index() }];
                *out += factor * flow * right[machine.targets()[edge].index()];
            }
        });
        failures.par_iter_mut().enumerate().with_min_len(BATCH).for_each(|(rank, out)| {
            let state = machine.failing(rank);
            let whole = machine.fallback(state).map_or(0.0, |fallback| right[fallback.index()]);
            let shares = hidden[machine.edges(state)].iter().filter(|&&share| share != NONE);
            *out +=
                factor * left[state.index()] * shares.fold(whole, |rest, &share| rest - right[core + share as usize]);
        });
        for (relay, &(param, share)) in relays.iter().enumerate() {
            let term = left[core + listed + relay] * right[core + share as usize];
            failures[param.index() - machine.edge_count()] += factor * term;
        }
        machine
            .starts()
            .zip(starts)
            .for_each(|((state, _), out)| *out += factor * left[core - 1] * right[state.index()]);
    }

    fn matrix(&self) -> &Tiered {
        if let Some(matrix) = self.matrix.get() {
            return matrix;
        }
        let (machine, Shadows { hidden, listed, relays }) = (&self.machine, &*self.shadows);
        let state = |row| (row < machine.state_count()).then(|| StateId::new(row));
        let parent = |row| machine.fallback(state(row)?).map(StateId::index);
        let matrix = Tiered::build(self.core(), parent, |row, entries| {
            if row > machine.state_count() {
                machine.starts().for_each(|(state, param)| entries.push(state.index(), self.weight(param.index())));
            }
            let Some(state) = state(row) else { return 0.0 };
            let failure = machine.failure(state).map(|(fallback, param)| (fallback, self.weight(param.index())));
            for edge in machine.edges(state) {
                let (target, mut weight) = (machine.targets()[edge], self.weight(edge));
                if let Some((_, mut paid)) = failure.filter(|_| hidden[edge] != NONE) {
                    let mut share = hidden[edge] as usize;
                    while let Some(&(param, next)) = share.checked_sub(*listed).map(|relay| &relays[relay]) {
                        (paid, share) = (paid * self.weight(param.index()), next as usize);
                    }
                    match machine.targets()[share] {
                        same if same == target => weight -= paid * self.weight(share),
                        other => entries.push(other.index(), -paid * self.weight(share)),
                    }
                }
                entries.push(target.index(), weight);
            }
            failure.map_or(0.0, |(_, weight)| weight)
        });
        self.matrix.get_or_init(|| matrix)
    }

    /// Visits the entries from a state to a share: (state, share, value).
    fn for_each_use(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let (machine, Shadows { hidden, listed, .. }) = (&self.machine, &*self.shadows);
        for state in machine.states() {
            let paid = machine.failure(state).map_or(0.0, |(_, param)| self.weight(param.index()));
            for edge in machine.edges(state) {
                if edge < *listed {
                    visit(state.index(), edge, 1.0);
                }
                if hidden[edge] != NONE {
                    visit(state.index(), hidden[edge] as usize, -paid);
                }
            }
        }
    }

    fn relay(&self, side: Side, shares: &mut [f64]) {
        let Shadows { listed, relays, .. } = &*self.shadows;
        for k in 0..relays.len() {
            let k = if side == Side::Backward { k } else { relays.len() - 1 - k };
            let (to, from) = side.orient(listed + k, relays[k].1 as usize);
            shares[to] += self.weight(relays[k].0.index()) * shares[from];
        }
    }

    /// Moves the shares' part of a right-hand side onto the states.
    fn fold(&self, side: Side, b: &mut [f64], mut shares: Vec<f64>) {
        self.relay(side, &mut shares);
        match side {
            Side::Backward => self.for_each_use(|state, share, value| b[state] += value * shares[share]),
            Side::Forward => (0..self.shadows.listed)
                .for_each(|edge| b[self.machine.targets()[edge].index()] += self.weight(edge) * shares[edge]),
        }
    }

    /// Adds to the shares what the solved states give them.
    fn unfold(&self, side: Side, x: &mut [f64]) {
        let (x, shares) = x.split_at_mut(self.core());
        match side {
            Side::Backward => shares[..self.shadows.listed].par_iter_mut().enumerate().with_min_len(BATCH).for_each(
                |(edge, share)| {
                    *share += self.weight(edge) * x[self.machine.targets()[edge].index()];
                },
            ),
            Side::Forward => self.for_each_use(|state, share, value| shares[share] += value * x[state]),
        }
        self.relay(side, shares);
    }

    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<WideVec> {
        let top = if b.as_plain().is_some() { Wide::ONE } else { b.iter().fold(Wide::ZERO, |top, b| top.max(b.abs())) };
        let mut b = if top == Wide::ONE { b.into_plain() } else { b.iter().map(|b| (b / top).to_f64()).collect() };
        let (states, shares) = b.split_at_mut(self.core());
        if shares.iter().any(|&share| share != 0.0) {
            self.fold(side, states, shares.to_vec());
        }
        let goal = Goal { tolerance: control.tolerance(), sweeps: 4 * SWEEPS };
        let found = self.matrix().solve(side, &|| states.to_vec(), None, goal, control)?;
        states.copy_from_slice(&found.ok_or_else(|| Error::not_converged("the solver did not converge"))?.x);
        self.unfold(side, &mut b);
        let x = WideVec::from_plain(b);
        Ok(if top == Wide::ONE { x } else { x.iter().map(|x| x * top).collect() })
    }

    /// The backward solution for Z, and the forward one if `both`, each from its guess if given. None
    /// unless Z is proved finite and no subtraction cancels.
    pub fn solve_base(&self, both: bool, guesses: Option<[&WideVec; 2]>, control: &Control) -> Result<Option<Base>> {
        let tame = |i| self.machine.weights().get(i).is_zero() || (1e-60..1e8).contains(&self.weight(i));
        if !(0..self.machine.weight_count()).into_par_iter().all(tame) {
            return Ok(None);
        }
        let (matrix, core) = (self.matrix(), self.core());
        let solve = |side, at, guess: Option<Vec<f64>>| {
            let guess =
                guesses.map(|guesses| guesses[side as usize].iter().take(core).map(Wide::to_f64).collect()).or(guess);
            let goal = Goal { tolerance: control.tolerance(), sweeps: SWEEPS };
            matrix.solve(side, &|| WideVec::unit(core, at).into_plain(), guess, goal, control)
        };
        let whole = |side, found: Converged| {
            let mut x = found.x;
            x.reserve_exact(self.len() - core);
            x.resize(self.len(), 0.0);
            self.unfold(side, &mut x);
            WideVec::from_plain(x)
        };
        // In a normalised model every state's sum is 1.
        let backward = || solve(Side::Backward, core - 2, Some(vec![1.0; core]));
        let forward =
            || solve(Side::Forward, core - 1, None).map(|found| found.map(|found| whole(Side::Forward, found)));
        // The forward side is the longest, and two solves at a time keep the memory down.
        let ((steps, backward), forward) = match both {
            true => rayon::join(|| (self.steps(control), backward()), || Some(forward())),
            false => (rayon::join(|| self.steps(control), backward), None),
        };
        let (Some(backward), Some(steps)) = (backward?, steps?) else { return Ok(None) };
        let largest = backward.x.iter().fold(0.0, |most: f64, &x| most.max(x));
        let error = steps * (backward.residual + 16.0 * largest * f64::EPSILON);
        let (backward, forward) = match forward.transpose()? {
            None => (WideVec::from_plain(backward.x), None),
            Some(None) => return Ok(None),
            Some(forward) => (whole(Side::Backward, backward), forward),
        };
        Ok(self.is_sound(&backward, forward.as_ref()).then_some(Base { backward, forward, error }))
    }

    /// A bound on (I − M)⁻¹·1 at the source, if the sums converge. An x > 0 with (I − M)·x > 0 has
    /// W·x < x for the expanded matrix W too, which proves that they do.
    fn steps(&self, control: &Control) -> Result<Option<f64>> {
        let (ones, mut guess) = (|| vec![1.0; self.core()], Some(vec![10.0; self.core()]));
        for tolerance in [3e-3, 1e-5, 1e-10] {
            let goal = Goal { tolerance, sweeps: SWEEPS };
            let Some(found) = self.matrix().solve(Side::Backward, &ones, guess, goal, control)? else { break };
            if found.residual < 0.5 {
                return Ok(found.x.iter().all(|&x| x > 0.0 && x < 1e9).then(|| 2.0 * found.x[self.core() - 1]));
            }
            guess = Some(found.x);
        }
        Ok(None)
    }

    /// Recomputes without subtraction the derivative in each failure weight whose state lists nearly
    /// all that its fallback has. Such states are rare; past a budget they are only kept from going negative.
    pub fn mend_gradient(&self, forward: &WideVec, backward: &WideVec, gradient: &mut WideVec) {
        let (machine, mut budget) = (&self.machine, 10 * self.machine.edge_count() + 1_000_000);
        // Part of the flow through a state is for symbols that were shadowed before it; relays take that off.
        let (mut relayed, first) = (hashbrown::HashMap::<ParamId, Wide>::new(), self.core() + self.shadows.listed);
        for (k, &(param, share)) in self.shadows.relays.iter().enumerate() {
            *relayed.entry(param).or_default() += forward.get(first + k) * backward.get(self.core() + share as usize);
        }
        let cancelled = |state: StateId| {
            let (fallback, param) = machine.failure(state)?;
            let (flow, found) = (forward.get(state.index()), gradient.get(param.index()));
            (found < flow * backward.get(fallback.index()) * Wide::from(1.0 / CANCELLATION))
                .then_some((state, fallback, param))
        };
        let states = (0..machine.state_count()).into_par_iter().map(StateId::new);
        for (state, fallback, param) in states.filter_map(cancelled).collect::<Vec<_>>() {
            let (flow, found) = (forward.get(state.index()), gradient.get(param.index()));
            let share = |(edge, paid): (usize, Wide)| {
                paid * machine.weights().get(edge) * backward.get(machine.targets()[edge].index())
            };
            let cost: usize = machine.failure_chain(fallback).map(|(at, _)| machine.edges(at).len()).sum();
            let unlisted = |&(edge, _): &(usize, Wide)| machine.edge_on(state, machine.inputs()[edge]).is_none();
            let mended = budget.checked_sub(cost).map(|left| {
                budget = left;
                flow * machine.offered(fallback).filter(unlisted).map(share).sum()
                    + relayed.get(&param).copied().unwrap_or_default()
            });
            gradient.set(param.index(), mended.unwrap_or(found).max(Wide::ZERO));
        }
    }

    /// Whether each state's sum, and what flows into each arc, keep enough digits after the subtraction.
    pub fn is_sound(&self, backward: &WideVec, forward: Option<&WideVec>) -> bool {
        let (Some(x), Some(flow)) = (backward.as_plain(), forward.map_or(Some(&[][..]), WideVec::as_plain)) else {
            return false;
        };
        let sound = |state: StateId| {
            let (sum, failure) = (x[state.index()], self.machine.failure(state));
            let whole = failure.map_or(0.0, |(fallback, param)| self.weight(param.index()) * x[fallback.index()]);
            let mut edges = self.machine.edges(state).take_while(|&edge| edge < self.shadows.listed);
            let flows_hold = |&through: &f64| {
                through >= 0.0 && edges.all(|edge| through <= FLOW_CANCELLATION * flow[self.core() + edge])
            };
            sum > 0.0 && whole <= CANCELLATION * sum && flow.get(state.index()).is_none_or(flows_hold)
        };
        x[self.core() - 1] > 0.0 && (0..self.machine.state_count()).into_par_iter().map(StateId::new).all(sound)
    }
}

impl Shadows {
    /// None if the relays would outnumber the edges by far.
    fn find(machine: &Machine) -> Option<Self> {
        let mut hidden = vec![NONE; machine.edge_count()];
        // Each batch leaves a list of its edges whose label the fallback does not list.
        let batches = hidden.par_chunks_mut(BATCH).enumerate().map(|(batch, hidden)| {
            let mut unlisted = Vec::new();
            for ((edge, state), hidden) in machine.sources_from(batch * BATCH).zip(hidden) {
                let Some(fallback) = machine.fallback(state) else { continue };
                match machine.edge_on(fallback, machine.inputs()[edge]) {
                    Some(found) => *hidden = found as u32,
                    None => unlisted.push((edge, fallback)),
                }
            }
            unlisted
        });
        let unlisted: Vec<(usize, StateId)> = batches.flatten_iter().collect();
        let inner = machine.states().filter_map(|state| machine.fallback(state)).max()?;
        let (listed, mut relays) = (machine.edges(inner).end, Vec::new());
        let mut known = hashbrown::HashMap::<(StateId, Label), u32>::new();
        for (edge, mut state) in unlisted {
            let (label, mut passed) = (machine.inputs()[edge], Vec::new());
            let mut share = loop {
                let found = machine.edge_on(state, label).map(|edge| edge as u32);
                match (found.or_else(|| known.get(&(state, label)).copied()), machine.failure(state)) {
                    (None, Some((fallback, param))) => passed.push((std::mem::replace(&mut state, fallback), param)),
                    (found, _) => break found.unwrap_or(NONE),
                }
            };
            // The matrix multiplies out each chain of relays, so they must be short too.
            if passed.len() > 32 || known.len() > 2 * machine.edge_count() {
                return None;
            }
            for (state, param) in passed.into_iter().rev() {
                if share != NONE {
                    relays.push((param, share));
                    share = (listed + relays.len() - 1) as u32;
                }
                known.insert((state, label), share);
            }
            hidden[edge] = share;
        }
        Some(Self { hidden, listed, relays })
    }
}
