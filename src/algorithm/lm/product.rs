//! Two deterministic machines run side by side, without expanding their failure arcs.
//!
//! Of a pair of states, the one with the longer history fails first, and both do where they are
//! level. The pair lists only what its failing states list, which keeps the product near the size
//! of the two machines.

use super::labels::Labels;
use super::score::Step;
use super::shape::read;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Builder, Label, Machine, ParamId, PhiFinal, Place, StateId};
use hashbrown::HashMap;

/// Pairs between two progress reports.
const REPORT_EVERY: usize = 1024;

/// One shape with exactly the paths of A, under the weights of each machine.
pub(super) struct Product {
    pub under_a: Machine,
    pub under_b: Machine,
    /// By state. None where the machines have one shape, which is then the product's.
    pairs: Option<Vec<Pair>>,
    /// By state of A and of B, as [`depths`] gives them.
    depths: Depths,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    a: StateId,
    /// None once B cannot read the string.
    b: Option<StateId>,
}

#[derive(Default)]
struct Depths {
    a: Vec<u32>,
    b: Vec<u32>,
}

impl Depths {
    fn of_b(&self, pair: Pair) -> u32 {
        pair.b.map_or(0, |state| self.b[state.index()])
    }

    fn a_fails_first(&self, pair: Pair) -> bool {
        self.a[pair.a.index()] >= self.of_b(pair)
    }

    fn b_fails_first(&self, pair: Pair) -> bool {
        self.of_b(pair) >= self.a[pair.a.index()]
    }
}

/// By state: 0 with no failure arc, else the length of its history or of its failure chain.
fn depths(machine: &Machine) -> Vec<u32> {
    let mut depths = vec![0; machine.state_count()];
    for state in machine.fallbacks_first() {
        depths[state.index()] = match machine.histories() {
            Some(histories) => histories.depth(state) as u32,
            None => machine.fallback(state).map_or(0, |fallback| depths[fallback.index()] + 1),
        };
    }
    depths
}

impl Product {
    pub fn new(a: &Machine, b: &Machine, control: &Control) -> Result<Self> {
        if a.same_shape(b) {
            let depths = Depths::default();
            return Ok(Self { under_a: a.clone(), under_b: b.clone(), pairs: None, depths });
        }
        Pairing::new(a, b).run(control)
    }

    /// The weights of A whose product is this weight under A.
    pub fn factors(&self, a: &Machine, param: ParamId) -> Vec<ParamId> {
        let Some(pairs) = &self.pairs else { return vec![param] };
        match self.under_a.place(param) {
            Place::Arc(state, _) | Place::Final(state) => {
                let from = pairs[state.index()].a;
                let label = self.under_a.inputs()[param.index()];
                let Some((edge, _)) = a.inherited_edge(from, label) else { return Vec::new() };
                let step = Step { from, param: ParamId::new(edge) };
                step.backoffs(a).chain([step.param]).collect()
            }
            Place::Failure(state) => {
                let pair = pairs[state.index()];
                let failure = a.failure(pair.a).filter(|_| self.depths.a_fails_first(pair));
                failure.into_iter().map(|(_, param)| param).collect()
            }
            Place::Start(_) | Place::Expression(_) => a.starts().map(|(_, param)| param).collect(),
        }
    }
}

/// The product while it is being built.
struct Pairing<'a> {
    a: &'a Machine,
    b: &'a Machine,
    to_b: Labels,
    to_a: Labels,
    depths: Depths,
    ids: HashMap<Pair, StateId>,
    pairs: Vec<Pair>,
    /// It gets A's weights.
    builder: Builder,
    /// B's weights of the edges, in the order they were added.
    edge_weights: Vec<Wide>,
    /// B's weights of the failure arcs, by state.
    failure_weights: Vec<Wide>,
}

impl<'a> Pairing<'a> {
    fn new(a: &'a Machine, b: &'a Machine) -> Self {
        let mut builder = Builder::new();
        builder.symbols = a.symbols().clone();
        Self {
            a,
            b,
            to_b: Labels::new(a.symbols(), b.symbols()),
            to_a: Labels::new(b.symbols(), a.symbols()),
            depths: Depths { a: depths(a), b: depths(b) },
            ids: HashMap::new(),
            pairs: Vec::new(),
            builder,
            edge_weights: Vec::new(),
            failure_weights: Vec::new(),
        }
    }

    fn run(mut self, control: &Control) -> Result<Product> {
        let start_b = self.b.starts().next();
        if let Some((state, param)) = self.a.starts().next() {
            let start = self.state(Pair { a: state, b: start_b.map(|(state, _)| state) });
            self.builder.start(start, self.a.weight(param));
        }
        let mut done = 0;
        while done < self.pairs.len() {
            if done % REPORT_EVERY == 0 {
                let expected = self.pairs.len().max(self.a.state_count());
                control.report("pairing", done as f64 / expected as f64)?;
            }
            self.expand(StateId::new(done));
            self.check_size(control)?;
            done += 1;
        }
        let (under_a, added_at) = self.builder.finish()?;
        let mut weights: Vec<Wide> =
            added_at.iter().map(|&at| self.edge_weights[at as usize]).collect();
        weights.extend(self.failure_weights);
        weights.push(start_b.map_or(Wide::ZERO, |(_, param)| self.b.weight(param)));
        let under_b = under_a.map_weights(|param, _| weights[param.index()])?;
        Ok(Product { under_a, under_b, pairs: Some(self.pairs), depths: self.depths })
    }

    fn check_size(&self, control: &Control) -> Result<()> {
        let limits = control.limits();
        if self.pairs.len() as u64 > limits.states || self.edge_weights.len() as u64 > limits.arcs {
            return Err(Error::limit(format!(
                "running the two machines side by side takes over {} states or {} arcs \
                 (limits.states, limits.arcs)",
                grouped(limits.states),
                grouped(limits.arcs)
            )));
        }
        Ok(())
    }

    fn state(&mut self, pair: Pair) -> StateId {
        *self.ids.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            self.builder.add_state()
        })
    }

    /// Gives a state its edges and its failure arc.
    fn expand(&mut self, state: StateId) {
        let Self { a, b, .. } = *self;
        let pair = self.pairs[state.index()];
        let failure_a = a.failure(pair.a).filter(|_| self.depths.a_fails_first(pair));
        let failure_b =
            pair.b.and_then(|q| b.failure(q)).filter(|_| self.depths.b_fails_first(pair));

        let mut labels = Vec::new();
        if self.depths.a_fails_first(pair) {
            labels.extend_from_slice(&a.inputs()[a.edges(pair.a)]);
        }
        if let Some(q) = pair.b.filter(|_| failure_b.is_some()) {
            labels.extend(b.inputs()[b.edges(q)].iter().filter_map(|&label| self.to_a.get(label)));
        }
        if a.phi_final() == PhiFinal::Own || b.phi_final() == PhiFinal::Own {
            labels.push(Label::END);
        }
        labels.sort_unstable();
        labels.dedup();
        for label in labels {
            self.add_edge(state, label);
        }

        if failure_a.or(failure_b).is_some() {
            let fallback = self.state(Pair {
                a: failure_a.map_or(pair.a, |(to, _)| to),
                b: failure_b.map(|(to, _)| to).or(pair.b),
            });
            let weight_a = failure_a.map_or(Wide::ONE, |(_, param)| a.weight(param));
            self.builder.failure(state, fallback, weight_a);
            self.failure_weights.push(failure_b.map_or(Wide::ONE, |(_, param)| b.weight(param)));
        }
    }

    fn add_edge(&mut self, state: StateId, label: Label) {
        let pair = self.pairs[state.index()];
        let in_a = read(self.a, pair.a, label);
        // A final weight that A lacks here must still shadow one that a fallback keeps for itself.
        if in_a.is_none() && label != Label::END {
            return;
        }
        let in_b = pair.b.zip(self.to_b.get(label)).and_then(|(q, label)| read(self.b, q, label));
        let target = match in_a {
            Some((edge, weight)) if label != Label::END && !weight.is_zero() => self.state(Pair {
                a: self.a.targets()[edge],
                b: in_b.map(|(edge, _)| self.b.targets()[edge]),
            }),
            _ => state,
        };
        self.builder.arc(state, label, target, in_a.map_or(Wide::ZERO, |(_, weight)| weight));
        self.edge_weights.push(in_b.map_or(Wide::ZERO, |(_, weight)| weight));
    }
}
