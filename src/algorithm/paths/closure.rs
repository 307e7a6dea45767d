//! Following ε arcs, cycles included, from a few weighted states.

use super::cycles::Cycles;
use crate::algorithm::graph::components::{Components, Span};
use crate::algorithm::linear::Matrix;
use crate::algorithm::semiring::{Closed, lift, plus};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId};
use std::collections::BTreeMap;
use std::sync::OnceLock;

/// States with weights other than zero, each state once.
pub(crate) type Weighted = Vec<(StateId, Wide)>;

/// Which arcs count as ε.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Silent {
    /// Those that read nothing.
    Input,
    /// Those that read nothing and write nothing.
    Both,
}

/// The ε arcs of a machine, by component. A closure costs what it reaches, and threads can share
/// one.
pub(crate) struct Closure<S> {
    machine: Machine,
    silent: Silent,
    components: Components,
    /// Each state's place in `components.nodes`; empty without ε arcs.
    positions: Vec<u32>,
    /// For each of `components.cycles`, once weight has arrived there.
    solvers: Vec<OnceLock<Box<Solver<S>>>>,
}

struct Solver<S> {
    cycles: Cycles<S>,
    /// The relative error of the first sums that it gave.
    error: f64,
}

/// The weight that has arrived and not yet moved on, by position.
type Arrived = BTreeMap<usize, Wide>;

/// The target and weight of each ε arc from `state` that is not zero.
fn leaving(machine: &Machine, silent: Silent, state: u32) -> impl Iterator<Item = (u32, Wide)> {
    let arcs = machine.arcs(StateId(state)).take_while(|arc| arc.input == Label::EPSILON);
    arcs.filter(move |arc| silent == Silent::Input || arc.output == Label::EPSILON)
        .filter(|arc| !arc.weight.is_zero())
        .map(|arc| (arc.target.0, arc.weight))
}

impl<S: Closed> Closure<S> {
    pub fn new(machine: &Machine, silent: Silent, control: &Control) -> Result<Self> {
        let has_epsilons = machine.inputs().contains(&Label::EPSILON);
        let len = if has_epsilons { machine.state_count() } else { 0 };
        let successors = |state| leaving(machine, silent, state).map(|(target, _)| target);
        let components = Components::find(len, 0..len as u32, successors, control)?;
        Ok(Self {
            machine: machine.clone(),
            silent,
            positions: components.positions(),
            solvers: components.cycles.iter().map(|_| OnceLock::new()).collect(),
            components,
        })
    }

    /// Replaces `states` by all that their ε paths reach, the empty path included. The weight is
    /// infinite past a cycle that diverges.
    pub fn close(&self, states: &mut Weighted, control: &Control) -> Result<()> {
        if self.positions.is_empty() {
            return Ok(());
        }
        let position = |state: StateId| self.positions[state.index()] as usize;
        let mut arrived: Arrived =
            states.drain(..).map(|(state, weight)| (position(state), weight)).collect();
        let mut weights = Vec::new();
        // Arcs lead to earlier positions, so the last component has received all that it will.
        while let Some((&last, _)) = arrived.last_key_value() {
            control.check()?;
            let span = self.components.span_at(last);
            weights.clear();
            for position in span.positions.clone() {
                weights.push(arrived.remove(&position).unwrap_or_default());
            }
            if let Some(cycle) = span.cycle {
                self.go_round(cycle, &span, &mut weights, control)?;
            }
            for (position, &weight) in span.positions.clone().zip(&weights) {
                states.push((StateId(self.components.nodes[position]), weight));
                for (target, step) in self.arcs(position) {
                    if target < span.positions.start {
                        let sum = arrived.entry(target).or_default();
                        *sum = plus::<S>(*sum, weight * step);
                    }
                }
            }
        }
        Ok(())
    }

    /// An estimate of the relative error that the cycles met so far add to one closure.
    pub fn error(&self) -> f64 {
        self.solvers.iter().filter_map(OnceLock::get).map(|solver| solver.error).sum()
    }

    /// The ε arcs of the state at this position: the positions of their targets, and their weights.
    fn arcs(&self, position: usize) -> impl Iterator<Item = (usize, Wide)> + '_ {
        leaving(&self.machine, self.silent, self.components.nodes[position])
            .map(|(target, weight)| (self.positions[target as usize] as usize, lift::<S>(weight)))
    }

    /// Adds every way round a cyclic component to the weights that have arrived in it.
    fn go_round(
        &self,
        cycle: usize,
        span: &Span,
        weights: &mut [Wide],
        control: &Control,
    ) -> Result<()> {
        if let Some(solver) = self.solvers[cycle].get() {
            return solver.cycles.go_round(weights, control).map(drop);
        }
        let first = span.positions.start;
        let mut matrix = Matrix::default();
        for position in span.positions.clone() {
            let inside = self.arcs(position).filter(|&(target, _)| target >= first);
            matrix.push_row(inside.map(|(target, weight)| (target - first, weight)));
        }
        let cycles = Cycles::new(matrix, control)?;
        cycles.go_round(weights, control)?;
        let error = cycles.error(weights, control)?;
        self.solvers[cycle].get_or_init(|| Box::new(Solver { cycles, error }));
        Ok(())
    }
}
