//! The system of a large deterministic backoff model, in about the size of its file.
//!
//! A state's sum is its own edges, plus its failure weight times (the fallback's sum − what the
//! fallback gives to the symbols listed here). That subtraction can cancel, and signed entries show no
//! components, so nothing is taken on trust: [`Backoff::solve_base`] checks its answer and declines
//! where it must, and the exact system takes over.

mod checked;
mod cycles;
mod shadows;

use super::Term;
use crate::algorithm::graph::components::has_cycle;
use crate::algorithm::linear::{Goal, Side, Tiered};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Label, Machine, NONE, PhiFinal, StateId};
use rayon::prelude::*;
use shadows::Shadows;
use std::sync::{Arc, OnceLock};

/// The most that the terms of a state's sum may exceed the sum.
const CANCELLATION: f64 = 1e4;
const SWEEPS: usize = 400;
/// The edges or states in one piece of parallel work.
const BATCH: usize = 1 << 14;

pub(crate) struct Backoff {
    pub machine: Machine,
    shadows: Arc<Shadows>,
    /// The system with the shares substituted away.
    matrix: OnceLock<Tiered>,
}

impl Backoff {
    /// The edges from which a backoff model is worth solving with subtraction.
    pub const LARGE: usize = 10_000;

    /// The system, if the machine is cyclic and deterministic, has no ε arcs, and inherits final weights.
    pub fn new(machine: &Machine, control: &Control) -> Result<Option<Self>> {
        control.report("preparing", 0.0)?;
        let plain = |state| {
            let labels = &machine.inputs()[machine.edges(state)];
            labels.first() != Some(&Label::EPSILON) && labels.is_sorted_by(|a, b| a < b)
        };
        let fits = machine.failure_count() > 0 && machine.phi_final() == PhiFinal::Inherit;
        if !fits
            || !(machine.is_ngram()
                || (machine.states().all(plain) && has_cycle(machine, control)?))
        {
            return Ok(None);
        }
        let system = |shadows| Self {
            machine: machine.clone(),
            shadows: Arc::new(shadows),
            matrix: OnceLock::new(),
        };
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

    /// Whether the weights are less than `most`, and none so small that plain doubles would lose its products.
    fn has_weights_below(&self, most: f64) -> bool {
        let tame =
            |i| self.machine.weights().get(i).is_zero() || (1e-100..most).contains(&self.weight(i));
        (0..self.machine.weight_count()).into_par_iter().all(tame)
    }

    #[inline]
    pub fn for_each_term(&self, mut visit: impl FnMut(Term)) {
        let (machine, core, Shadows { hidden, listed, relays }) =
            (&self.machine, self.core(), &*self.shadows);
        for state in machine.states() {
            let (row, failure) = (state.index(), machine.failure(state));
            for edge in machine.edges(state) {
                let target = machine.targets()[edge].index();
                if edge < *listed {
                    visit(Term::new(NONE, row, core + edge));
                }
                visit(Term::new(
                    edge as u32,
                    if edge < *listed { core + edge } else { row },
                    target,
                ));
                if let Some((_, param)) = failure.filter(|_| hidden[edge] != NONE) {
                    visit(Term {
                        negative: true,
                        ..Term::new(param.0, row, core + hidden[edge] as usize)
                    });
                }
            }
            if let Some((fallback, param)) = failure {
                visit(Term::new(param.0, row, fallback.index()));
            }
        }
        for (relay, &(param, share)) in relays.iter().enumerate() {
            visit(Term::new(param.0, core + listed + relay, core + share as usize));
        }
        machine
            .starts()
            .for_each(|(state, param)| visit(Term::new(param.0, core - 1, state.index())));
    }

    /// Adds factor·leftᵀ·M_p·right to `out[p]` for every weight p: the terms above, side by side in plain doubles.
    pub fn contract(&self, factor: f64, left: &[f64], right: &[f64], out: &mut [f64]) {
        let (machine, core, Shadows { hidden, listed, relays }) =
            (&self.machine, self.core(), &*self.shadows);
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
            *out += factor
                * left[state.index()]
                * shares.fold(whole, |rest, &share| rest - right[core + share as usize]);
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
                machine.starts().for_each(|(state, param)| {
                    entries.push(state.index(), self.weight(param.index()))
                });
            }
            let Some(state) = state(row) else { return 0.0 };
            let failure = machine
                .failure(state)
                .map(|(fallback, param)| (fallback, self.weight(param.index())));
            for edge in machine.edges(state) {
                let (target, mut weight) = (machine.targets()[edge], self.weight(edge));
                if let Some((_, mut paid)) = failure.filter(|_| hidden[edge] != NONE) {
                    let mut share = hidden[edge] as usize;
                    while let Some(&(param, next)) =
                        share.checked_sub(*listed).map(|relay| &relays[relay])
                    {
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
            Side::Backward => {
                self.for_each_use(|state, share, value| b[state] += value * shares[share])
            }
            Side::Forward => (0..self.shadows.listed).for_each(|edge| {
                b[self.machine.targets()[edge].index()] += self.weight(edge) * shares[edge]
            }),
        }
    }

    /// Adds to the shares what the solved states give them.
    fn unfold(&self, side: Side, x: &mut [f64]) {
        let (x, shares) = x.split_at_mut(self.core());
        match side {
            Side::Backward => shares[..self.shadows.listed]
                .par_iter_mut()
                .enumerate()
                .with_min_len(BATCH)
                .for_each(|(edge, share)| {
                    *share += self.weight(edge) * x[self.machine.targets()[edge].index()];
                }),
            Side::Forward => {
                self.for_each_use(|state, share, value| shares[share] += value * x[state])
            }
        }
        self.relay(side, shares);
    }

    pub fn solve(&self, side: Side, b: WideVec, control: &Control) -> Result<WideVec> {
        let top = if b.as_plain().is_some() {
            Wide::ONE
        } else {
            b.iter().fold(Wide::ZERO, |top, b| top.max(b.abs()))
        };
        let mut b = if top == Wide::ONE {
            b.into_plain()
        } else {
            b.iter().map(|b| (b / top).to_f64()).collect()
        };
        let (states, shares) = b.split_at_mut(self.core());
        if shares.iter().any(|&share| share != 0.0) {
            self.fold(side, states, shares.to_vec());
        }
        let goal = Goal { tolerance: control.tolerance(), sweeps: 4 * SWEEPS };
        let found = self.matrix().solve(side, &|| states.to_vec(), None, goal, control)?;
        states.copy_from_slice(
            &found.ok_or_else(|| Error::not_converged("the solver did not converge"))?.x,
        );
        self.unfold(side, &mut b);
        let x = WideVec::from_plain(b);
        Ok(if top == Wide::ONE { x } else { x.iter().map(|x| x * top).collect() })
    }
}
