//! The paths that read one sentence, as a machine of their own.

use super::words::Word;
use crate::algorithm::Solution;
use crate::algorithm::paths::best::best_path;
use crate::base::{Control, ErrorKind, Result, Wide};
use crate::machine::{Builder, Label, Machine, ParamId, StateId};
use hashbrown::HashMap;

/// One move of a path: from a state, down its failure arcs if need be, along an arc or to the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The state that the path was in.
    pub from: StateId,
    /// The arc or final weight that it took, which `from` lists or inherits.
    pub param: ParamId,
}

impl Step {
    /// The failure weights paid on the way, nearest first.
    pub fn backoffs(self, machine: &Machine) -> impl Iterator<Item = ParamId> + '_ {
        let chain = machine.failure_chain(self.from).map(|(state, _)| state);
        let passed = chain.take_while(move |&at| !machine.edges(at).contains(&self.param.index()));
        passed.filter_map(|state| machine.failure(state)).map(|(_, param)| param)
    }
}

/// A machine with a state for each state that paths reach at each position in the sentence.
pub(super) struct Trellis {
    machine: Machine,
    /// By weight of the trellis, what it stands for.
    origins: Vec<Origin>,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Start(ParamId),
    Step(Step),
    /// The sentence is read: a weight of one.
    Done,
}

/// The trellis's states at one position.
#[derive(Default)]
struct Column {
    ids: HashMap<StateId, StateId>,
    /// Each state of the model with its state in the trellis, in the order they were found.
    members: Vec<(StateId, StateId)>,
}

impl Column {
    fn node(&mut self, state: StateId, builder: &mut Builder) -> StateId {
        *self.ids.entry(state).or_insert_with(|| {
            let node = builder.add_state();
            self.members.push((state, node));
            node
        })
    }
}

impl Trellis {
    pub fn new(model: &Machine, words: &[Word], control: &Control) -> Result<Self> {
        let mut builder = Builder::new();
        let any_label = builder.label("step");
        let mut column = Column::default();
        for (state, param) in model.starts() {
            let node = column.node(state, &mut builder);
            builder.start(node, model.weight(param));
        }
        let mut steps = Vec::new();
        for word in words {
            let mut next = Column::default();
            // ε arcs add to the column while it is read.
            let mut done = 0;
            while let Some(&(from, node)) = column.members.get(done) {
                control.check()?;
                done += 1;
                for label in word.labels().chain([Label::EPSILON]) {
                    let Some(found) = model.inherited(from, label) else { continue };
                    let reached = if label == Label::EPSILON { &mut column } else { &mut next };
                    for edge in found.edges.map(|edge| model.edge(edge)) {
                        let target = reached.node(edge.target, &mut builder);
                        builder.arc(node, any_label, target, found.paid * edge.weight);
                        steps.push(Step { from, param: edge.param });
                    }
                }
            }
            column = next;
        }
        for &(_, node) in &column.members {
            builder.final_weight(node, Wide::ONE);
        }
        let (machine, added_at) = builder.finish()?;
        let edges = added_at.iter().map(|&at| steps.get(at as usize).copied());
        let edges = edges.map(|step| step.map_or(Origin::Done, Origin::Step));
        let starts = model.starts().map(|(_, param)| Origin::Start(param));
        Ok(Self { machine, origins: edges.chain(starts).collect() })
    }

    /// The steps of the heaviest path. Empty where there is none, or an ε cycle gains weight.
    pub fn best_steps(&self, control: &Control) -> Result<Vec<Step>> {
        let path = match best_path(&self.machine, control) {
            Err(error) if error.kind() == ErrorKind::Undefined => Vec::new(),
            path => path?,
        };
        let step = |param: ParamId| match self.origins[param.index()] {
            Origin::Step(step) => Some(step),
            Origin::Start(_) | Origin::Done => None,
        };
        Ok(path.into_iter().filter_map(step).collect())
    }

    /// The expected uses of each start and step by a path that reads the sentence. The sentence's
    /// weight must be finite and not zero.
    pub fn uses(&self, control: &Control) -> Result<Vec<(Origin, f64)>> {
        let solution = Solution::new(&self.machine, control)?;
        let counts = self.machine.params().map(|param| solution.count(param).to_f64());
        Ok(self.origins.iter().copied().zip(counts).collect())
    }
}
