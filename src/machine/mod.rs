//! The automaton: its states, arcs and weights, their names, and edits to them.

mod backoff;
mod builder;
pub(crate) mod commute;
mod difference;
mod edit;
pub(crate) mod expression;
mod ids;
mod inherit;
mod labelled;
mod lattice;
mod names;
pub(crate) mod ngram;
mod saved;
mod scale;
mod shape;
mod symbols;
mod tying;
pub(crate) mod units;

pub use builder::Builder;
pub use edit::Edit;
pub use ids::{Label, ParamId, StateId};
pub use lattice::{
    Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeScales, LatticeWeight,
};
pub use scale::Scale;
pub use symbols::Symbols;
pub use units::{Spelling, Units};

pub(crate) use difference::Difference;
pub(crate) use ids::{MAX_IDS, NONE};
pub(crate) use inherit::Inherited;
pub(crate) use labelled::StateLabels;
pub(crate) use names::StateNames;
pub(crate) use scale::checked;
pub(crate) use symbols::{Names, is_epsilon};
pub(crate) use tying::Tying;

use crate::base::{Error, Result, Weights, Wide};
use shape::Shape;
use std::ops::Range;
use std::sync::Arc;

/// Whether a state without a final weight takes one through its failure arc.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PhiFinal {
    /// It does, as in ARPA and OpenFst.
    #[default]
    Inherit,
    /// It has none, as in Svete et al.
    Own,
}

/// An arc, as [`Machine::arcs`] lists it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// The id of its weight.
    pub param: ParamId,
    /// The label that it reads.
    pub input: Label,
    /// The label that it writes; the same as `input` in an acceptor.
    pub output: Label,
    /// The state that it enters.
    pub target: StateId,
    /// Its weight.
    pub weight: Wide,
}

/// Where in a machine a weight sits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// On an arc that leaves this state.
    Arc(StateId, Transition),
    /// The final weight of this state.
    Final(StateId),
    /// The failure weight of this state.
    Failure(StateId),
    /// The start weight of this state.
    Start(StateId),
    /// The number at this position (from 0) in a multiset expression.
    Expression(usize),
}

/// A weighted automaton or transducer with ε arcs and failure arcs.
///
/// Weights are non-negative reals. A state's failure arc is taken only for a symbol that the state
/// does not list. Cloning is cheap at any size, and a clone keeps its weights when the original is
/// edited. Methods that take an id panic on one from another machine, as indexing does.
#[derive(Clone, Debug)]
pub struct Machine {
    shape: Arc<Shape>,
    /// By [`ParamId`]: edges, then failure weights, start weights, and an expression's numbers.
    weights: Weights,
    phi_final: PhiFinal,
    scale: Scale,
}

impl Machine {
    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.shape.offsets.len() - 1
    }

    /// The number of arcs, without failure arcs and final weights.
    pub fn arc_count(&self) -> usize {
        self.edge_count() - self.shape.finals
    }

    /// The number of failure arcs.
    #[inline]
    pub fn failure_count(&self) -> usize {
        if self.is_ngram() { self.state_count() - 1 } else { self.shape.failing.len() }
    }

    /// Every state.
    pub fn states(
        &self,
    ) -> impl ExactSizeIterator<Item = StateId> + DoubleEndedIterator + Clone + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    /// The names of the labels.
    pub fn symbols(&self) -> &Symbols {
        &self.shape.symbols
    }

    /// The arcs that `state` lists, sorted by label with ε first.
    #[inline]
    pub fn arcs(
        &self,
        state: StateId,
    ) -> impl ExactSizeIterator<Item = Transition> + DoubleEndedIterator + Clone + '_ {
        self.arc_range(state).map(|edge| self.edge(edge))
    }

    /// The final weight that `state` itself lists.
    #[inline]
    pub fn final_param(&self, state: StateId) -> Option<ParamId> {
        self.edges(state)
            .next_back()
            .filter(|&edge| self.shape.inputs[edge] == Label::END)
            .map(ParamId::new)
    }

    /// The state that `state` fails to.
    #[inline]
    pub fn fallback(&self, state: StateId) -> Option<StateId> {
        self.shape.fallback(state)
    }

    /// The state that `state` fails to, and the failure arc's weight.
    #[inline]
    pub fn failure(&self, state: StateId) -> Option<(StateId, ParamId)> {
        let fallback = self.fallback(state)?;
        let rank = match self.shape.failing_rank.get(state.index()) {
            Some(&rank) => rank as usize,
            None => state.index() - 1,
        };
        Some((fallback, ParamId::new(self.edge_count() + rank)))
    }

    /// The start states and their weights.
    pub fn starts(&self) -> impl ExactSizeIterator<Item = (StateId, ParamId)> + Clone + '_ {
        let first = self.edge_count() + self.failure_count();
        self.shape
            .starts
            .iter()
            .enumerate()
            .map(move |(i, &state)| (state, ParamId::new(first + i)))
    }

    /// The start weight of `state`.
    pub fn start_param(&self, state: StateId) -> Option<ParamId> {
        let rank = self.shape.starts.binary_search(&state).ok()?;
        Some(ParamId::new(self.edge_count() + self.failure_count() + rank))
    }

    /// The weights that can be edited and differentiated, in the order that tables list them.
    ///
    /// In a machine built from an expression these are the expression's numbers alone.
    pub fn params(
        &self,
    ) -> impl ExactSizeIterator<Item = ParamId> + DoubleEndedIterator + Clone + use<> {
        self.param_range().map(ParamId::new)
    }

    /// The value of a weight.
    #[inline]
    pub fn weight(&self, param: ParamId) -> Wide {
        self.weights.get(param.index())
    }

    /// Changes a weight. Fails where it is negative or not finite.
    ///
    /// The matrices of a multiset automaton may stop commuting; [`Machine::apply`] is no different.
    pub fn set_weight(&mut self, param: ParamId, weight: impl Into<Wide>) -> Result<()> {
        let weight = checked(weight.into())?;
        if !self.param_range().contains(&param.index()) {
            return Err(Error::input(
                "this weight follows from the expression: edit one of its numbers (`weight K`)",
            ));
        }
        self.weights.set(param.index(), weight);
        if self.shape.tying.is_some() {
            self.retie();
        }
        Ok(())
    }

    /// Where a weight sits.
    pub fn place(&self, param: ParamId) -> Place {
        let Some(rank) = param.index().checked_sub(self.edge_count()) else {
            let state = self.source(param.index());
            let edge = self.edge(param.index());
            return match edge.input {
                Label::END => Place::Final(state),
                _ => Place::Arc(state, edge),
            };
        };
        let Some(rank) = rank.checked_sub(self.failure_count()) else {
            return Place::Failure(self.failing(rank));
        };
        match self.shape.starts.get(rank) {
            Some(&state) => Place::Start(state),
            None => Place::Expression(rank - self.shape.starts.len()),
        }
    }

    /// The state that a weight belongs to; none for a number in an expression.
    pub fn owner(&self, param: ParamId) -> Option<StateId> {
        match self.place(param) {
            Place::Arc(state, _)
            | Place::Final(state)
            | Place::Failure(state)
            | Place::Start(state) => Some(state),
            Place::Expression(_) => None,
        }
    }

    /// Whether final weights pass through failure arcs.
    pub fn phi_final(&self) -> PhiFinal {
        self.phi_final
    }

    /// Changes whether final weights pass through failure arcs.
    pub fn set_phi_final(&mut self, phi_final: PhiFinal) {
        self.phi_final = phi_final;
    }

    /// The scale that its file wrote weights in.
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// Whether some arc writes another label than it reads.
    pub fn is_transducer(&self) -> bool {
        !self.shape.outputs.is_empty()
    }

    /// Whether it is a backoff language model, whose states are histories.
    #[inline]
    pub fn is_ngram(&self) -> bool {
        self.histories().is_some()
    }

    /// Whether it weighs multisets, each once, rather than strings.
    pub fn is_multiset(&self) -> bool {
        self.shape.multiset
    }
}

/// The arrays behind a machine, for the crate's own algorithms.
impl Machine {
    #[inline]
    pub(crate) fn edge_count(&self) -> usize {
        self.shape.inputs.len()
    }

    /// The number of weights of every kind, derived ones included.
    pub(crate) fn weight_count(&self) -> usize {
        self.param_range().end
    }

    /// The indices of [`Machine::params`].
    pub(crate) fn param_range(&self) -> Range<usize> {
        let placed = self.edge_count() + self.failure_count() + self.shape.starts.len();
        self.tying().map_or(0..placed, |tying| placed..placed + tying.len())
    }

    /// The state one past the last, which final weights lead to.
    pub(crate) fn sink(&self) -> StateId {
        StateId::new(self.state_count())
    }

    /// The arcs of `state` followed by its final weight, as positions in [`Machine::inputs`].
    #[inline]
    pub(crate) fn edges(&self, state: StateId) -> Range<usize> {
        self.shape.edges(state)
    }

    /// [`Machine::edges`] without the final weight.
    #[inline]
    pub(crate) fn arc_range(&self, state: StateId) -> Range<usize> {
        let edges = self.edges(state);
        edges.start..self.final_param(state).map_or(edges.end, ParamId::index)
    }

    /// The edges that `state` itself lists on `label`.
    #[inline]
    pub(crate) fn edges_on(&self, state: StateId, label: Label) -> Range<usize> {
        let edges = self.edges(state);
        let inputs = &self.shape.inputs[edges.clone()];
        let first = inputs.partition_point(|&input| input < label);
        let len = inputs[first..].iter().take_while(|&&input| input == label).count();
        edges.start + first..edges.start + first + len
    }

    /// One edge that `state` itself lists on `label`: the only one, in a deterministic machine.
    #[inline]
    pub(crate) fn edge_on(&self, state: StateId, label: Label) -> Option<usize> {
        self.shape.edge_on(state, label)
    }

    #[inline]
    pub(crate) fn edge(&self, edge: usize) -> Transition {
        let input = self.shape.inputs[edge];
        Transition {
            param: ParamId::new(edge),
            input,
            output: self.shape.outputs.get(edge).copied().unwrap_or(input),
            target: self.shape.targets[edge],
            weight: self.weights.get(edge),
        }
    }

    /// The state that an edge leaves, by binary search.
    pub(crate) fn source(&self, edge: usize) -> StateId {
        self.shape.source(edge)
    }

    /// See [`Shape::prefetch_fallback_edges`].
    #[inline]
    pub(crate) fn prefetch_fallback_edges(&self, state: StateId) {
        self.shape.prefetch_fallback_edges(state);
    }

    /// Asks the processor for the target and weight of an edge that will soon be needed. Any number
    /// will do.
    #[inline]
    pub(crate) fn prefetch_edge(&self, edge: u32) {
        prefetch_index::prefetch_index(&self.shape.targets, edge as usize);
        self.weights.prefetch(edge as usize);
    }

    /// The edges from `first` on, each with the state that it leaves.
    #[inline]
    pub(crate) fn sources_from(&self, first: usize) -> impl Iterator<Item = (usize, StateId)> + '_ {
        let mut state = self.source(first);
        (first..self.edge_count()).map(move |edge| {
            while self.edges(state).end <= edge {
                state.0 += 1;
            }
            (edge, state)
        })
    }

    /// The state whose failure weight has this position among them.
    #[inline]
    pub(crate) fn failing(&self, rank: usize) -> StateId {
        self.shape.failing.get(rank).copied().unwrap_or(StateId::new(rank + 1))
    }

    /// Every edge's input label.
    #[inline]
    pub(crate) fn inputs(&self) -> &[Label] {
        &self.shape.inputs
    }

    /// Every edge's target.
    #[inline]
    pub(crate) fn targets(&self) -> &[StateId] {
        &self.shape.targets
    }

    /// Every weight, by the index of its [`ParamId`].
    #[inline]
    pub(crate) fn weights(&self) -> &Weights {
        &self.weights
    }

    /// The same machine with each of [`Machine::params`] given a new weight.
    pub(crate) fn map_weights(
        &self,
        mut weight: impl FnMut(ParamId, Wide) -> Wide,
    ) -> Result<Self> {
        let params = self.param_range();
        let new = |i| match self.weights.get(i) {
            old if params.contains(&i) => checked(weight(ParamId::new(i), old)),
            derived => Ok(derived),
        };
        let mut machine =
            Self { weights: (0..params.end).map(new).collect::<Result<_>>()?, ..self.clone() };
        machine.retie();
        Ok(machine)
    }

    /// Whether the two differ in the values of their weights at most, so that ids carry over.
    pub(crate) fn same_shape(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shape, &other.shape) && self.phi_final == other.phi_final
    }

    /// The parameters in which it differs from a machine of the [same shape](Machine::same_shape).
    pub(crate) fn changed_params<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = ParamId> + 'a {
        let params = self.param_range();
        self.weights
            .differences(&other.weights)
            .filter(move |i| params.contains(i))
            .map(ParamId::new)
    }

    #[inline]
    pub(crate) fn histories(&self) -> Option<&ngram::Histories> {
        match &self.shape.names {
            StateNames::Histories(histories) => Some(histories),
            _ => None,
        }
    }

    pub(crate) fn state_names(&self) -> &StateNames {
        &self.shape.names
    }

    pub(crate) fn tying(&self) -> Option<&Tying> {
        self.shape.tying.as_ref()
    }
}
