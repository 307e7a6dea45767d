//! Removing what no complete path uses.

use super::draft::Draft;
use crate::algorithm::graph::listers::Listers;
use crate::algorithm::graph::live::Live;
use crate::base::{Control, Result, Wide};
use crate::machine::{Builder, Label, Machine, NONE, ParamId, StateId};

/// The machine without the states and weights that no complete path of any weight uses, in any
/// semiring.
///
/// An arc that is removed must not let its symbol through to the fallback: where it would, an arc
/// of weight zero takes its place. A machine with nothing to remove is returned as it is.
pub fn trim(original: &Machine, control: &Control) -> Result<Machine> {
    // Cutting away what is unreachable or dead leaves commuting matrices commuting.
    let as_strings = original.is_multiset().then(|| over_strings(original)).transpose()?;
    let machine = as_strings.as_ref().unwrap_or(original);
    let used = Used::new(machine, control)?;
    let kept: Vec<StateId> = machine.states().filter(|&state| used.has_state(state)).collect();
    if kept.len() == machine.state_count() && !used.weights.contains(&false) {
        return Ok(original.clone());
    }
    let mut ids = vec![StateId(NONE); machine.state_count() + 1];
    for (id, state) in kept.iter().enumerate() {
        ids[state.index()] = StateId::new(id);
    }
    let id = |state: StateId| ids[state.index()];
    let shadows = Shadows::new(&used);
    let mut draft = Draft::keeping(original, &kept, 0, control)?;
    for &state in &kept {
        let edges = machine.edges(state).filter(|&edge| used.weights[edge]);
        for edge in edges.map(|edge| machine.edge(edge)) {
            draft.edge(id(state), &edge, id(edge.target), edge.weight);
        }
        if let Some((fallback, param)) = used.failure(state) {
            draft.builder.failure(id(state), id(fallback), machine.weight(param));
            let labels = machine.inputs()[machine.heritable(state)].chunk_by(Label::eq);
            let exposed = labels.filter_map(|same| shadows.exposed(state, same[0]));
            // A stand-in goes where the arc that it hides goes, so that it makes no new cycle.
            for hidden in exposed.map(|edge| machine.edge(edge)) {
                draft.edge(id(state), &hidden, id(hidden.target), Wide::ZERO);
            }
        }
        draft.check()?;
    }
    for (state, param) in machine.starts().filter(|(_, param)| used.weights[param.index()]) {
        draft.builder.start(id(state), machine.weight(param));
    }
    draft.build()
}

fn over_strings(machine: &Machine) -> Result<Machine> {
    let mut builder = Builder::copy_of(machine, |_| true);
    builder.multiset(false);
    builder.build()
}

/// The weights that lie on complete paths.
struct Used<'a> {
    machine: &'a Machine,
    weights: Vec<bool>,
}

impl<'a> Used<'a> {
    fn new(machine: &'a Machine, control: &Control) -> Result<Self> {
        let live = Live::new(machine, control)?;
        let mut weights = vec![false; machine.weight_count()];
        let links = (0..live.network.len() as u32).flat_map(|node| live.links(node));
        for link in links.filter(|link| link.param != NONE) {
            weights[link.param as usize] = true;
        }
        Ok(Self { machine, weights })
    }

    fn failure(&self, state: StateId) -> Option<(StateId, ParamId)> {
        self.machine.failure(state).filter(|(_, param)| self.weights[param.index()])
    }

    fn has_state(&self, state: StateId) -> bool {
        self.failure(state).is_some() || self.weights[self.machine.edges(state)].contains(&true)
    }
}

/// Finds the arcs that trimming would uncover.
struct Shadows<'a> {
    used: &'a Used<'a>,
    listers: Listers<'a>,
    /// By state, where the failure arcs that are used lead in the end.
    roots: Vec<StateId>,
}

impl<'a> Shadows<'a> {
    fn new(used: &'a Used<'a>) -> Self {
        let mut roots: Vec<StateId> = used.machine.states().collect();
        for state in used.machine.fallbacks_first() {
            if let Some((fallback, _)) = used.failure(state) {
                roots[state.index()] = roots[fallback.index()];
            }
        }
        Self { used, listers: Listers::new(used.machine), roots }
    }

    /// An edge on `label` that `state` would inherit if only the used weights were left. The
    /// nearest state that lists the label decides: if it loses its edges too, it hides the rest.
    fn exposed(&self, state: StateId, label: Label) -> Option<usize> {
        let Used { machine, weights } = self.used;
        if weights[machine.edges_on(state, label)].contains(&true) {
            return None;
        }
        let mut found = self.listers.inherited(machine.fallback(state)?, label)?;
        let is_reached = self.roots[found.owner.index()] == self.roots[state.index()];
        found.edges.find(|&edge| is_reached && weights[edge])
    }
}
