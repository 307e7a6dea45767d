//! Paths drawn at random, each with its share of Z.

use super::path::{Path, check_steps, params_of_step};
use crate::algorithm::graph::network::Network;
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId, StateId};
use fastrand::Rng;
use hashbrown::HashMap;

/// After this many draws of shadowed edges, listing a state's choices in full is likely quicker.
const TRIES: usize = 64;

/// Weights to draw from, as running shares of their sum.
struct Lottery {
    bounds: Vec<f64>,
    whole: Wide,
}

impl Lottery {
    fn new(weights: impl Iterator<Item = Wide> + Clone) -> Self {
        let whole = weights.clone().sum();
        let mut so_far = Wide::ZERO;
        let mut bounds = Vec::new();
        for weight in weights {
            so_far += weight;
            bounds.push((so_far / whole).to_f64());
        }
        Self { bounds, whole }
    }

    /// The last bound is exactly one, so a weight of zero is never drawn.
    fn draw(&self, random: &mut Rng) -> usize {
        let point = random.f64();
        self.bounds.partition_point(|&bound| bound <= point)
    }
}

/// Draws paths of a solved machine. What it works out for a state is kept for the next visit.
pub(crate) struct Sampler<'a> {
    machine: &'a Machine,
    network: Option<&'a Network>,
    backward: &'a WideVec,
    control: &'a Control,
    random: Rng,
    lotteries: HashMap<u32, Lottery>,
    steps: u64,
}

impl<'a> Sampler<'a> {
    /// `backward` has the backward weights of the nodes of `network`. A machine without ε arcs
    /// that inherits final weights needs no network, and only those of its states and its sink.
    /// Z must be positive.
    pub fn new(
        machine: &'a Machine,
        network: Option<&'a Network>,
        backward: &'a WideVec,
        seed: u64,
        control: &'a Control,
    ) -> Self {
        let random = Rng::with_seed(seed);
        Self { machine, network, backward, control, random, lotteries: HashMap::new(), steps: 0 }
    }

    pub fn draw(&mut self) -> Result<Path> {
        let params = match self.network {
            Some(network) => self.walk_network(network)?,
            None => self.walk_machine()?,
        };
        Ok(Path::new(self.machine, params))
    }

    fn count_step(&mut self) -> Result<()> {
        self.steps += 1;
        check_steps(self.steps, self.control)
    }

    fn walk_network(&mut self, network: &Network) -> Result<Vec<ParamId>> {
        let Self { machine, backward, .. } = *self;
        let mut params = Vec::new();
        let mut node = network.source();
        while node != network.sink() {
            if !network.is_joint(node) {
                self.count_step()?;
            }
            let links = network.links(node);
            let mut link = links[0];
            if links.len() > 1 {
                let weights = links
                    .iter()
                    .map(|link| machine.factor(link.param) * backward.get(link.target as usize));
                let lottery = self.lotteries.entry(node).or_insert_with(|| Lottery::new(weights));
                link = links[lottery.draw(&mut self.random)];
            }
            if link.param != NONE {
                params.push(ParamId(link.param));
            }
            node = link.target;
        }
        Ok(params)
    }

    fn walk_machine(&mut self) -> Result<Vec<ParamId>> {
        let machine = self.machine;
        let starts: Vec<_> = machine.starts().collect();
        let weights = starts
            .iter()
            .map(|&(state, param)| machine.weight(param) * self.backward.get(state.index()));
        let (mut state, start) = starts[Lottery::new(weights).draw(&mut self.random)];
        let mut params = vec![start];
        while state != machine.sink() {
            self.count_step()?;
            let edge = self.draw_edge(state);
            params.extend(params_of_step(machine, state, edge));
            state = machine.targets()[edge];
        }
        Ok(params)
    }

    /// Draws from all edges on the failure chain as if none were shadowed, until one is not.
    fn draw_edge(&mut self, state: StateId) -> usize {
        let Self { machine, backward, .. } = *self;
        let value = |edge: usize| {
            machine.weights().get(edge) * backward.get(machine.targets()[edge].index())
        };
        let chain: Vec<(StateId, Wide)> = machine.failure_chain(state).collect();
        for &(owner, _) in &chain {
            let own = || Lottery::new(machine.edges(owner).map(value));
            self.lotteries.entry(owner.0).or_insert_with(own);
        }
        let wholes = chain.iter().map(|&(owner, paid)| paid * self.lotteries[&owner.0].whole);
        let owners = Lottery::new(wholes);
        for _ in 0..TRIES {
            let (owner, _) = chain[owners.draw(&mut self.random)];
            let edge = machine.edges(owner).start + self.lotteries[&owner.0].draw(&mut self.random);
            let found = machine.inherited(state, machine.inputs()[edge]);
            if found.is_some_and(|found| found.owner == owner) {
                return edge;
            }
        }
        let offered: Vec<(usize, Wide)> = machine.offered(state).collect();
        let lottery = Lottery::new(offered.iter().map(|&(edge, paid)| paid * value(edge)));
        let (edge, _) = offered[lottery.draw(&mut self.random)];
        edge
    }
}
