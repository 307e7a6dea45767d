//! Putting a machine together from arcs in any order.

use super::{
    Label, MAX_IDS, Machine, NONE, Names, ParamId, PhiFinal, Scale, Shape, StateId, StateNames,
    Symbols, Tying, checked, is_epsilon,
};
use crate::base::{Error, Result, Wide, WideVec, group_by_key};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Collects states, arcs and weights, then checks them and makes a [`Machine`].
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let (idle, busy) = (builder.state("idle"), builder.state("busy"));
/// let a = builder.label("a");
/// builder.start(idle, 1.0).arc(idle, a, busy, 0.5).failure(busy, idle, 0.1).final_weight(busy, 0.5);
/// let machine = builder.build()?;
/// assert_eq!(machine.weight(machine.find_param("arc idle a busy")?).to_f64(), 0.5);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Builder {
    pub(crate) symbols: Symbols,
    names: StateNames,
    states: usize,
    sources: Vec<StateId>,
    inputs: Vec<Label>,
    /// Empty until some arc's output differs from its input.
    outputs: Vec<Label>,
    targets: Vec<StateId>,
    weights: WideVec,
    failures: Vec<Failure>,
    starts: BTreeMap<StateId, Wide>,
    phi_final: PhiFinal,
    scale: Scale,
    multiset: bool,
}

#[derive(Clone, Copy, Debug)]
struct Failure {
    state: StateId,
    fallback: StateId,
    weight: Wide,
}

/// The edges from which sorting them is worth a second thread.
const MANY_EDGES: usize = 1 << 16;

impl Builder {
    /// A builder with no states.
    pub fn new() -> Self {
        Self::default()
    }

    /// A new state, named by its number.
    pub fn add_state(&mut self) -> StateId {
        if !matches!(self.names, StateNames::Index) {
            return self.fresh_state(&self.states.to_string());
        }
        self.states += 1;
        StateId::new(self.states - 1)
    }

    /// The state of that name, added if it is new.
    pub fn state(&mut self, name: &str) -> StateId {
        let mut names = match std::mem::take(&mut self.names) {
            StateNames::Text(names) => names,
            numbered => (0..self.states).fold(Names::default(), |mut names, i| {
                let number = if let StateNames::Numbers(numbers) = &numbered {
                    numbers[i]
                } else {
                    i as u64
                };
                names.intern(&number.to_string());
                names
            }),
        };
        let state = StateId::new(names.intern(name));
        self.states = names.len();
        self.names = StateNames::Text(names);
        state
    }

    /// The label of that name, added if it is new. `<eps>`, `<epsilon>`, `@0@` and `ε` give ε.
    pub fn label(&mut self, name: &str) -> Label {
        if is_epsilon(name) { Label::EPSILON } else { self.symbols.intern(name) }
    }

    /// Adds an arc.
    #[inline]
    pub fn arc(
        &mut self,
        source: StateId,
        label: Label,
        target: StateId,
        weight: impl Into<Wide>,
    ) -> &mut Self {
        self.transducer_arc(source, label, label, target, weight)
    }

    /// Adds an arc that reads `input` and writes `output`.
    #[inline]
    pub fn transducer_arc(
        &mut self,
        source: StateId,
        input: Label,
        output: Label,
        target: StateId,
        weight: impl Into<Wide>,
    ) -> &mut Self {
        if input != output || !self.outputs.is_empty() {
            self.outputs.extend_from_slice(&self.inputs[self.outputs.len()..]);
            self.outputs.push(output);
        }
        self.sources.push(source);
        self.inputs.push(input);
        self.targets.push(target);
        self.weights.push(weight.into());
        self
    }

    /// Gives a state its final weight; a state takes only one. Even a weight of 0 shadows the
    /// fallback's.
    #[inline]
    pub fn final_weight(&mut self, state: StateId, weight: impl Into<Wide>) -> &mut Self {
        self.arc(state, Label::END, state, weight)
    }

    /// Gives a state its failure arc; a state takes only one.
    pub fn failure(
        &mut self,
        state: StateId,
        fallback: StateId,
        weight: impl Into<Wide>,
    ) -> &mut Self {
        self.failures.push(Failure { state, fallback, weight: weight.into() });
        self
    }

    /// Adds to a state's start weight.
    pub fn start(&mut self, state: StateId, weight: impl Into<Wide>) -> &mut Self {
        *self.starts.entry(state).or_default() += weight.into();
        self
    }

    /// Sets whether final weights pass through failure arcs.
    pub fn phi_final(&mut self, phi_final: PhiFinal) -> &mut Self {
        self.phi_final = phi_final;
        self
    }

    /// Sets the scale that weights are written in when the machine is saved.
    pub fn scale(&mut self, scale: Scale) -> &mut Self {
        self.scale = scale;
        self
    }

    /// Makes the machine. Fails on a weight that is negative or not finite, on a second final
    /// weight or failure arc, on failure arcs that form a cycle, and on ids from another builder.
    pub fn build(self) -> Result<Machine> {
        self.finish().map(|(machine, _)| machine)
    }
}

/// For the crate's own readers and operations.
impl Builder {
    /// A builder with `count` states named by their position.
    pub(crate) fn with_states(count: usize) -> Self {
        Self { states: count, ..Self::default() }
    }

    /// A builder with one state for each of these distinct numbers, named by it.
    pub(crate) fn with_numbers(numbers: Vec<u64>) -> Self {
        let are_positions = numbers.iter().enumerate().all(|(i, &number)| i as u64 == number);
        let states = numbers.len();
        Self {
            states,
            names: if are_positions { StateNames::Index } else { StateNames::Numbers(numbers) },
            ..Self::default()
        }
    }

    /// A builder with the states, symbols and settings of `machine`, under the same ids, and no
    /// weights. The histories of an n-gram model become ordinary names.
    pub(crate) fn like(machine: &Machine) -> Self {
        let Machine { phi_final, scale, .. } = *machine;
        let symbols = machine.symbols().clone();
        let mut builder =
            Self { symbols, phi_final, scale, multiset: machine.is_multiset(), ..Self::default() };
        if machine.is_ngram() {
            for state in machine.states() {
                builder.fresh_state(&machine.state_name(state));
            }
        } else {
            builder.names = machine.state_names().clone();
            builder.states = machine.state_count();
        }
        builder
    }

    /// [`Builder::like`] with every weight of `machine` that `keep` passes.
    pub(crate) fn copy_of(machine: &Machine, keep: impl Fn(ParamId) -> bool) -> Self {
        let mut builder = Self::like(machine);
        for state in machine.states() {
            for edge in
                machine.edges(state).map(|edge| machine.edge(edge)).filter(|edge| keep(edge.param))
            {
                builder.transducer_arc(state, edge.input, edge.output, edge.target, edge.weight);
            }
            if let Some((fallback, param)) =
                machine.failure(state).filter(|&(_, param)| keep(param))
            {
                builder.failure(state, fallback, machine.weight(param));
            }
        }
        for (state, param) in machine.starts().filter(|&(_, param)| keep(param)) {
            builder.start(state, machine.weight(param));
        }
        builder
    }

    /// A new state called `name`, with primes added while that name is taken.
    pub(crate) fn fresh_state(&mut self, name: &str) -> StateId {
        let before = self.states;
        let mut name = name.to_owned();
        while self.state(&name).index() < before {
            name.push('\'');
        }
        StateId::new(before)
    }

    /// Takes over whole columns of edges, in place of any added so far.
    pub(crate) fn set_edges(
        &mut self,
        sources: Vec<StateId>,
        [inputs, outputs]: [Vec<Label>; 2],
        targets: Vec<StateId>,
        weights: WideVec,
    ) -> &mut Self {
        self.outputs = if inputs == outputs { Vec::new() } else { outputs };
        self.sources = sources;
        self.inputs = inputs;
        self.targets = targets;
        self.weights = weights;
        self
    }

    pub(crate) fn state_count(&self) -> usize {
        self.states
    }

    /// Arcs and final weights so far.
    pub(crate) fn edge_count(&self) -> usize {
        self.inputs.len()
    }

    /// Marks the machine as a multiset automaton. The caller checks that its matrices commute.
    pub(crate) fn multiset(&mut self, multiset: bool) -> &mut Self {
        self.multiset = multiset;
        self
    }

    /// Builds the multiset automaton of an expression, whose weights are products of `numbers`.
    ///
    /// `tying.factors` lists the arcs and final weights in the order they were added, then the
    /// start weights by state. The weights given to the builder are ignored.
    pub(crate) fn build_tied(mut self, mut tying: Tying, numbers: &[Wide]) -> Result<Machine> {
        self.multiset = true;
        let (mut machine, order) = self.finish()?;
        let given =
            order.into_iter().map(|i| i as usize).chain(machine.edge_count()..tying.factors.len());
        tying.factors = given.map(|i| std::mem::take(&mut tying.factors[i])).collect();
        let derived = std::iter::repeat_n(Ok(Wide::ONE), tying.factors.len());
        machine.weights =
            derived.chain(numbers.iter().copied().map(checked)).collect::<Result<_>>()?;
        if let Some(shape) = Arc::get_mut(&mut machine.shape) {
            shape.tying = Some(tying);
        }
        machine.retie();
        Ok(machine)
    }

    /// The machine, and for each of its edges the position at which it was added.
    pub(crate) fn finish(mut self) -> Result<(Machine, Vec<u32>)> {
        self.validate()?;
        let (offsets, order) = self.sorted_edges();
        self.sources = Vec::new();
        self.failures.sort_by_key(|failure| failure.state);
        let weights = (order.iter().map(|&i| self.weights.get(i as usize)))
            .chain(self.failures.iter().map(|failure| failure.weight))
            .chain(self.starts.values().copied());
        let labels = || {
            (
                permuted(self.inputs, &order),
                permuted(self.outputs, &order),
                permuted(self.targets, &order),
            )
        };
        let (weights, (inputs, outputs, targets)) =
            side_by_side(order.len(), || weights.collect(), labels);
        let mut shape = Shape {
            offsets,
            inputs,
            outputs,
            targets,
            failing: self.failures.iter().map(|failure| failure.state).collect(),
            starts: self.starts.into_keys().collect(),
            symbols: self.symbols,
            names: self.names,
            multiset: self.multiset,
            ..Shape::default()
        };
        shape.lead_finals_to_sink();
        if !self.failures.is_empty() {
            shape.fallbacks = vec![NONE; self.states];
            shape.failing_rank = vec![NONE; self.states];
            for (rank, failure) in self.failures.iter().enumerate() {
                shape.fallbacks[failure.state.index()] = failure.fallback.0;
                shape.failing_rank[failure.state.index()] = rank as u32;
            }
        }
        let machine = Machine {
            shape: Arc::new(shape),
            weights,
            phi_final: self.phi_final,
            scale: self.scale,
        };
        check_shape(&machine)?;
        Ok((machine, order))
    }

    fn validate(&self) -> Result<()> {
        if self.states.max(self.inputs.len() + self.failures.len() + self.starts.len()) > MAX_IDS {
            return Err(Error::limit(format!(
                "a machine holds at most {MAX_IDS} states and as many weights"
            )));
        }
        let targets =
            self.targets.iter().zip(&self.inputs).filter(|(_, input)| **input != Label::END);
        let states = (self
            .sources
            .iter()
            .chain(targets.map(|(target, _)| target))
            .chain(self.starts.keys()))
        .chain(self.failures.iter().flat_map(|failure| [&failure.state, &failure.fallback]));
        let labels = self.inputs.iter().chain(&self.outputs).filter(|&&label| label != Label::END);
        if states.max().is_some_and(|state| state.index() >= self.states)
            || labels.max().is_some_and(|label| label.index() > self.symbols.len())
        {
            return Err(Error::input("a state or label belongs to another builder"));
        }
        if self.multiset && (!self.failures.is_empty() || self.inputs.contains(&Label::EPSILON)) {
            return Err(Error::input("a multiset automaton has no failure arcs and no ε arcs"));
        }
        let others =
            self.failures.iter().map(|failure| failure.weight).chain(self.starts.values().copied());
        self.weights.iter().chain(others).try_for_each(|weight| checked(weight).map(drop))
    }

    /// Each state's first edge, and the edges in the order that [`Shape`] keeps them.
    fn sorted_edges(&self) -> (Vec<u32>, Vec<u32>) {
        let (offsets, mut order) =
            group_by_key(self.states, self.sources.iter().map(|source| source.index()));
        let key = |&i: &u32| (self.outputs.get(i as usize), self.targets[i as usize], i);
        let sort = |offsets: &[u32], order: &mut [u32]| {
            for bounds in offsets.windows(2) {
                order[(bounds[0] - offsets[0]) as usize..(bounds[1] - offsets[0]) as usize]
                    .sort_unstable_by(|a, b| {
                        self.inputs[*a as usize]
                            .cmp(&self.inputs[*b as usize])
                            .then_with(|| key(a).cmp(&key(b)))
                    });
            }
        };
        let middle = self.states / 2;
        let (low, high) = order.split_at_mut(offsets[middle] as usize);
        side_by_side(
            self.inputs.len(),
            || sort(&offsets[..=middle], low),
            || sort(&offsets[middle..], high),
        );
        (offsets, order)
    }
}

/// Runs two jobs, on two threads where there are enough edges to pay for that.
fn side_by_side<A: Send, B: Send>(
    edges: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if edges < MANY_EDGES { (a(), b()) } else { rayon::join(a, b) }
}

/// `items` in the given order. An empty column stays empty.
fn permuted<T: Copy>(items: Vec<T>, order: &[u32]) -> Vec<T> {
    if items.is_empty() { items } else { order.iter().map(|&i| items[i as usize]).collect() }
}

fn check_shape(machine: &Machine) -> Result<()> {
    let fault = |state, what: &str| {
        Err(Error::input(format!("state {} {what}", machine.state_name(state))))
    };
    if let Some(pair) = machine.shape.failing.windows(2).find(|pair| pair[0] == pair[1]) {
        return fault(pair[0], "has two failure arcs");
    }
    if let Some(state) = machine
        .states()
        .find(|&q| machine.inputs()[machine.arc_range(q)].last() == Some(&Label::END))
    {
        return fault(state, "has two final weights");
    }
    // Each state is marked by the first walk up a failure chain that passes it. A walk that meets
    // its own mark has gone round.
    let mut first_walk = vec![NONE; machine.shape.fallbacks.len()];
    for &origin in &machine.shape.failing {
        let mut next = Some(origin);
        while let Some(state) = next.filter(|state| first_walk[state.index()] == NONE) {
            first_walk[state.index()] = origin.0;
            next = machine.fallback(state);
        }
        if let Some(state) = next.filter(|state| first_walk[state.index()] == origin.0) {
            return fault(state, "lies on a cycle of failure arcs");
        }
    }
    Ok(())
}
