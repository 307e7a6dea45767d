//! Paths drawn at random, each with its share of Z.

use super::best::Path;
use crate::algorithm::Solution;
use crate::algorithm::graph::network::Network;
use crate::algorithm::linear::Side;
use crate::algorithm::system::System;
use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId, StateId};
use fastrand::Rng;
use hashbrown::HashMap;

/// Draws of a shadowed edge after which a state's choices are listed in full.
const TRIES: usize = 64;

/// Weights to draw from, as running shares of their sum.
struct Lottery {
    bounds: Vec<f64>,
    whole: Wide,
}

impl Lottery {
    fn new(weights: impl Iterator<Item = Wide> + Clone) -> Self {
        let (whole, mut so_far) = (weights.clone().sum(), Wide::ZERO);
        let bound = |weight| {
            so_far += weight;
            (so_far / whole).to_f64()
        };
        Self { bounds: weights.map(bound).collect(), whole }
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
    system: &'a System,
    backward: &'a WideVec,
    control: &'a Control,
    random: Rng,
    lotteries: HashMap<u32, Lottery>,
    steps_left: u64,
}

impl<'a> Sampler<'a> {
    /// Fails where Z = 0, or `count` paths are expected to pass the limit on entries.
    pub fn new(
        solution: &'a Solution,
        count: usize,
        seed: u64,
        control: &'a Control,
    ) -> Result<Self> {
        solution.require_paths()?;
        let (machine, steps_left) = (solution.machine(), control.limits().entries);
        let mean =
            machine.states().map(|state| solution.visits(state)).sum::<Wide>().max(Wide::ONE);
        if mean.to_f64() * count as f64 > steps_left as f64 {
            return Err(Error::limit(format!(
                "a path takes {} steps on average, so {} of them would pass limits.entries ({})",
                rounded(mean, 3),
                grouped(count),
                grouped(steps_left)
            )));
        }
        let (system, backward, random) =
            (solution.system(), solution.vector(Side::Backward), Rng::with_seed(seed));
        Ok(Self {
            machine,
            system,
            backward,
            control,
            random,
            lotteries: HashMap::new(),
            steps_left,
        })
    }

    pub fn draw(&mut self) -> Result<Path> {
        let mut path = Vec::new();
        match self.system {
            System::Exact(system) => self.walk_network(&system.network, &mut path)?,
            System::Backoff(_) => self.walk_machine(&mut path)?,
        }
        Ok(Path(path))
    }

    fn spend_step(&mut self) -> Result<()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(|| {
            let most = grouped(self.control.limits().entries);
            Error::limit(format!(
                "the paths drawn take over {most} steps (limits.entries): ask for fewer"
            ))
        })?;
        self.control.check()
    }

    fn walk_network(&mut self, network: &Network, path: &mut Vec<ParamId>) -> Result<()> {
        let (machine, backward, mut node) = (self.machine, self.backward, network.source());
        while node != network.sink() {
            if !network.is_joint(node) {
                self.spend_step()?;
            }
            let links = network.links(node);
            let weights = links
                .iter()
                .map(|link| machine.factor(link.param) * backward.get(link.target as usize));
            let link = match links {
                [only] => *only,
                _ => {
                    links[self
                        .lotteries
                        .entry(node)
                        .or_insert_with(|| Lottery::new(weights))
                        .draw(&mut self.random)]
                }
            };
            path.extend((link.param != NONE).then_some(ParamId(link.param)));
            node = link.target;
        }
        Ok(())
    }

    /// For a deterministic machine that was solved with no network.
    fn walk_machine(&mut self, path: &mut Vec<ParamId>) -> Result<()> {
        let machine = self.machine;
        let starts: Vec<_> = machine.starts().collect();
        let weights = starts
            .iter()
            .map(|&(state, param)| machine.weight(param) * self.backward.get(state.index()));
        let (mut state, start) = starts[Lottery::new(weights).draw(&mut self.random)];
        path.push(start);
        while state != machine.sink() {
            self.spend_step()?;
            let edge = self.draw_edge(state);
            let passed = machine
                .failure_chain(state)
                .take_while(|&(at, _)| !machine.edges(at).contains(&edge));
            path.extend(passed.filter_map(|(at, _)| machine.failure(at)).map(|(_, param)| param));
            path.push(ParamId::new(edge));
            state = machine.targets()[edge];
        }
        Ok(())
    }

    /// Draws from all edges on the failure chain as if none were shadowed, until one is not.
    fn draw_edge(&mut self, state: StateId) -> usize {
        let (machine, backward) = (self.machine, self.backward);
        let value = |edge: usize| {
            machine.weights().get(edge) * backward.get(machine.targets()[edge].index())
        };
        let chain: Vec<(StateId, Wide)> = machine.failure_chain(state).collect();
        for &(at, _) in &chain {
            self.lotteries
                .entry(at.0)
                .or_insert_with(|| Lottery::new(machine.edges(at).map(value)));
        }
        let levels =
            Lottery::new(chain.iter().map(|&(at, paid)| paid * self.lotteries[&at.0].whole));
        for _ in 0..TRIES {
            let level = levels.draw(&mut self.random);
            let at = chain[level].0;
            let edge = machine.edges(at).start + self.lotteries[&at.0].draw(&mut self.random);
            if chain[..level]
                .iter()
                .all(|&(nearer, _)| machine.edge_on(nearer, machine.inputs()[edge]).is_none())
            {
                return edge;
            }
        }
        let offered: Vec<(usize, Wide)> = machine.offered(state).collect();
        offered[Lottery::new(offered.iter().map(|&(edge, paid)| paid * value(edge)))
            .draw(&mut self.random)]
        .0
    }
}
