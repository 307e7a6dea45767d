//! One complete path through a machine.

use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId, Transition};

/// A complete path through one machine.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The weights on it, in order: a start weight, arcs and failure arcs, and a final weight.
    pub params: Vec<ParamId>,
    /// Their product.
    pub weight: Wide,
}

impl Path {
    pub(crate) fn new(machine: &Machine, params: Vec<ParamId>) -> Self {
        let weight = params.iter().map(|param| machine.factor(param.0)).product();
        Self { params, weight }
    }

    /// Its arcs, without the failure arcs.
    pub fn arcs<'a>(&'a self, machine: &'a Machine) -> impl Iterator<Item = Transition> + 'a {
        let edges = self.params.iter().filter(|param| param.index() < machine.edge_count());
        edges.map(|param| machine.edge(param.index())).filter(|edge| edge.input != Label::END)
    }

    /// The labels that it reads, without ε.
    pub fn input(&self, machine: &Machine) -> Vec<Label> {
        self.arcs(machine).map(|arc| arc.input).filter(|&label| label != Label::EPSILON).collect()
    }

    /// The labels that it writes, without ε.
    pub fn output(&self, machine: &Machine) -> Vec<Label> {
        self.arcs(machine).map(|arc| arc.output).filter(|&label| label != Label::EPSILON).collect()
    }
}

/// The weights that `state` pays to take an `edge` that it lists or inherits: failure weights, and
/// then the edge's own.
pub(crate) fn params_of_step(
    machine: &Machine,
    state: StateId,
    edge: usize,
) -> impl Iterator<Item = ParamId> + '_ {
    let chain = machine.failure_chain(state).map(|(at, _)| at);
    let passed = chain.take_while(move |&at| !machine.edges(at).contains(&edge));
    passed.filter_map(|at| Some(machine.failure(at)?.1)).chain([ParamId::new(edge)])
}

/// Fails once paths that are kept in memory together take more steps than the limit on entries.
pub(crate) fn check_steps(steps: u64, control: &Control) -> Result<()> {
    if steps > control.limits().entries {
        let most = grouped(control.limits().entries);
        return Err(Error::limit(format!(
            "these paths take over {most} steps (limits.entries): ask for fewer"
        )));
    }
    control.check()
}
