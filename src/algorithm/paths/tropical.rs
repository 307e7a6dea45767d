//! Best paths and reachability on any machine, through its [`Network`] and so without expansion.
//!
//! Backoff weights pass 1, so Dijkstra's algorithm does not apply. A few sweeps settle a language model,
//! whose best paths are short. All else goes component by component through Bellman-Ford with Tarjan's
//! subtree disassembly, which meets a cycle that improves as soon as one closes.

use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::{Divergence, Total};
use crate::base::{Control, Result, Wide, WideVec, group_by_key};
use crate::machine::{Machine, NONE, StateId};
use std::collections::VecDeque;

/// A path replaces another only if it is better by this share, so that rounding alone never does.
const MARGIN: f64 = 1e-14;
const SWEEPS: usize = 32;

/// For every node the weight of its best path to the sink; infinite where a cycle improves for ever.
pub(crate) fn best_backward(
    machine: &Machine,
    network: &Network,
    control: &Control,
) -> Result<WideVec> {
    Ok(Graph { machine, network, control }.best(network.len())?.0)
}

/// Z in the tropical semiring.
pub(crate) fn tropical(machine: &Machine, control: &Control) -> Result<Total> {
    let network = Network::new(machine, control)?;
    let (best, divergence) = Graph { machine, network: &network, control }.best(0)?;
    let z = best.get(network.source() as usize);
    let error =
        if z.is_zero() || !z.is_finite() { 0.0 } else { MARGIN * machine.state_count() as f64 };
    Ok(Total { divergence, ..Total::new(z, error, "Bellman-Ford") })
}

/// Z in the Boolean semiring.
pub(crate) fn boolean(machine: &Machine, control: &Control) -> Result<Total> {
    let network = Network::new(machine, control)?;
    let graph = Graph { machine, network: &network, control };
    let (mut seen, mut pending) = (vec![false; network.len()], vec![network.source()]);
    while let Some(node) = pending.pop().filter(|_| !seen[network.sink() as usize]) {
        control.check()?;
        pending.extend(
            graph
                .links(node)
                .map(|link| link.0)
                .filter(|&to| !std::mem::replace(&mut seen[to as usize], true)),
        );
    }
    Ok(Total::new(f64::from(seen[network.sink() as usize]).into(), 0.0, "reachability"))
}

#[inline]
fn beats(new: Wide, old: Wide) -> bool {
    new > old * Wide::from(1.0 + MARGIN)
}

struct Graph<'a> {
    machine: &'a Machine,
    network: &'a Network,
    control: &'a Control,
}

impl Graph<'_> {
    /// The target and weight of each link from `node` that is not zero.
    #[inline]
    fn links(&self, node: u32) -> impl Iterator<Item = (u32, Wide)> + '_ {
        let links = self
            .network
            .links(node)
            .iter()
            .map(|link| (link.target, self.machine.factor(link.param)));
        links.filter(|link| !link.1.is_zero())
    }

    #[inline]
    fn pull(&self, node: u32, best: &WideVec) -> Wide {
        self.links(node)
            .map(|(to, weight)| weight * best.get(to as usize))
            .fold(Wide::ZERO, Wide::max)
    }

    /// The best weights of at least the source and the first `wanted` nodes, and the first cycle found to improve.
    fn best(&self, wanted: usize) -> Result<(WideVec, Option<Divergence>)> {
        if self.machine.failure_count() > 0
            && let Some(best) = self.sweep()?
        {
            return Ok((best, None));
        }
        let (len, sink) = (self.network.len(), self.network.sink());
        let roots = std::iter::once(self.network.source()).chain(0..wanted as u32);
        let components =
            Components::find(len, roots, |node| self.links(node).map(|link| link.0), self.control)?;
        let (mut best, mut divergence) = (WideVec::unit(len, sink as usize), None);
        let (mut places, mut done) =
            (vec![NONE; if components.cycles.is_empty() { 0 } else { len }], 0);
        let end = components.nodes.len() as u32;
        for cycle in components.cycles.iter().cloned().chain(std::iter::once(end..end)) {
            for &node in
                components.nodes[done..cycle.start as usize].iter().filter(|&&node| node != sink)
            {
                self.control.check()?;
                best.set(node as usize, self.pull(node, &best));
            }
            done = cycle.end as usize;
            let found =
                self.settle(&components.nodes[cycle.start as usize..done], &mut places, &mut best)?;
            divergence = divergence.or(found);
        }
        Ok((best, divergence))
    }

    /// The best weights, if a few passes over the whole network settle them.
    fn sweep(&self) -> Result<Option<WideVec>> {
        let len = self.network.len() as u32;
        let rows = (0..len).find(|&node| self.network.is_joint(node)).unwrap_or(len);
        let mut best = WideVec::unit(len as usize, self.network.sink() as usize);
        for sweep in 0..SWEEPS {
            let mut changed = false;
            for node in (rows..len).chain((0..rows).rev()) {
                if node % (1 << 16) == 0 {
                    self.control.report("finding best paths", sweep as f64 / SWEEPS as f64)?;
                }
                let new = self.pull(node, &best);
                if node >= rows || beats(new, best.get(node as usize)) {
                    best.set(node as usize, new);
                    changed |= node < rows;
                }
            }
            if !changed {
                return Ok(Some(best));
            }
        }
        Ok(None)
    }

    /// Finds the best weights in one component, given those of all it leads to. `places` is all [`NONE`] between calls.
    fn settle(
        &self,
        members: &[u32],
        places: &mut [u32],
        best: &mut WideVec,
    ) -> Result<Option<Divergence>> {
        let exits: Vec<Wide> = members.iter().map(|&node| self.pull(node, best)).collect();
        if exits.iter().all(|exit| exit.is_zero()) {
            return Ok(None);
        }
        let (mut values, mut divergence) = (None, None);
        if exits.iter().all(|exit| exit.is_finite()) {
            members.iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);
            let mut links = Vec::new();
            for (&node, from) in members.iter().zip(0..) {
                let inside = self
                    .network
                    .links(node)
                    .iter()
                    .filter(|link| places[link.target as usize] != NONE);
                links.extend(inside.map(|link| Inner {
                    from,
                    to: places[link.target as usize],
                    param: link.param,
                }));
            }
            members.iter().for_each(|&node| places[node as usize] = NONE);
            let mut tree = PathTree::new(exits);
            match tree.grow(&links, self)? {
                Some(cycle) => divergence = Some(self.blame(members, &cycle)),
                None => values = Some(tree.values),
            }
        }
        for (place, &node) in members.iter().enumerate() {
            best.set(node as usize, values.as_ref().map_or(Wide::INFINITY, |values| values[place]));
        }
        Ok(divergence)
    }

    /// The states of a cycle, and its mean weight for each arc: the best such mean is the tropical spectral radius.
    fn blame(&self, members: &[u32], cycle: &[Inner]) -> Divergence {
        let states =
            cycle.iter().filter_map(|link| self.network.state(members[link.from as usize]));
        let mut states: Vec<StateId> = states.collect();
        let weight: Wide = cycle.iter().map(|link| self.machine.factor(link.param)).product();
        let radius = Wide::from_ln(weight.ln() / states.len() as f64);
        states.sort_unstable();
        Divergence { states, radius, radius_is_bound: true }
    }

    /// Whether a cycle weighs more than 1 by more than the rounding of its weights and their logarithms explains.
    fn improves(&self, cycle: &[Inner]) -> bool {
        let weights = cycle.iter().map(|link| self.machine.factor(link.param));
        let slack: f64 =
            weights.clone().map(|weight| MARGIN + 4.0 * f64::EPSILON * weight.ln().abs()).sum();
        weights.product::<Wide>().ln() > slack
    }
}

/// A link within a component, between places in it.
#[derive(Clone, Copy)]
struct Inner {
    from: u32,
    to: u32,
    param: u32,
}

/// The best paths so far out of a component, as a tree threaded in preorder. Its root is one past the last place.
struct PathTree {
    values: Vec<Wide>,
    /// The link that each place's path begins with; none where it leaves the component at once.
    first: Vec<Option<Inner>>,
    /// [`NONE`] for a place that is not in the tree, because its path is out of date.
    depths: Vec<u32>,
    next: Vec<u32>,
    previous: Vec<u32>,
}

impl PathTree {
    fn new(values: Vec<Wide>) -> Self {
        let (root, len) = (values.len(), values.len() + 1);
        let thread = vec![root as u32; len];
        let mut tree = Self {
            values,
            first: vec![None; root],
            depths: vec![NONE; len],
            next: thread.clone(),
            previous: thread,
        };
        tree.depths[root] = 0;
        for place in 0..root {
            if !tree.values[place].is_zero() {
                tree.attach(place as u32, root as u32);
            }
        }
        tree
    }

    /// Improves paths until none can be, or returns a cycle that improves for ever.
    fn grow(&mut self, links: &[Inner], graph: &Graph) -> Result<Option<Vec<Inner>>> {
        let (bounds, incoming) =
            group_by_key(self.values.len(), links.iter().map(|link| link.to as usize));
        let mut queued: Vec<bool> = self.values.iter().map(|value| !value.is_zero()).collect();
        let mut queue: Vec<usize> = (0..queued.len()).filter(|&place| queued[place]).collect();
        queue.sort_by(|&a, &b| self.values[b].ln().total_cmp(&self.values[a].ln()));
        let mut queue = VecDeque::from(queue);
        while let Some(to) = queue.pop_front() {
            graph.control.check()?;
            queued[to] = false;
            if self.depths[to] == NONE {
                continue;
            }
            for link in incoming[bounds[to] as usize..bounds[to + 1] as usize]
                .iter()
                .map(|&i| links[i as usize])
            {
                let (from, new) =
                    (link.from as usize, graph.machine.factor(link.param) * self.values[to]);
                // A place that was cut out of the tree takes back a path that rounding has made no better.
                let returns =
                    self.depths[from] == NONE && !new.is_zero() && new >= self.values[from];
                if !returns && !beats(new, self.values[from]) {
                    continue;
                }
                if self.subtree(link.from).any(|place| place == link.to) {
                    let cycle = self.cycle(link);
                    if graph.improves(&cycle) {
                        return Ok(Some(cycle));
                    }
                    continue;
                }
                self.detach(link.from);
                self.attach(link.from, link.to);
                (self.values[from], self.first[from]) = (new, Some(link));
                if !std::mem::replace(&mut queued[from], true) {
                    queue.push_back(from);
                }
            }
        }
        Ok(None)
    }

    /// `top` and the places whose path runs through it.
    fn subtree(&self, top: u32) -> impl Iterator<Item = u32> + '_ {
        let depth = self.depths[top as usize];
        let next = move |&place: &u32| {
            Some(self.next[place as usize]).filter(|&at| self.depths[at as usize] > depth)
        };
        std::iter::successors((depth != NONE).then_some(top), next)
    }

    /// The cycle that `link` closes.
    fn cycle(&self, link: Inner) -> Vec<Inner> {
        let onward = |last: &Inner| self.first[last.to as usize].filter(|_| last.to != link.from);
        std::iter::successors(Some(link), onward).collect()
    }

    fn detach(&mut self, top: u32) {
        let depth = std::mem::replace(&mut self.depths[top as usize], NONE);
        if depth == NONE {
            return;
        }
        let (before, mut after) = (self.previous[top as usize], self.next[top as usize]);
        while self.depths[after as usize] > depth {
            self.depths[after as usize] = NONE;
            after = self.next[after as usize];
        }
        (self.next[before as usize], self.previous[after as usize]) = (after, before);
    }

    fn attach(&mut self, place: u32, parent: u32) {
        let after = std::mem::replace(&mut self.next[parent as usize], place);
        (self.next[place as usize], self.previous[place as usize]) = (after, parent);
        self.previous[after as usize] = place;
        self.depths[place as usize] = self.depths[parent as usize] + 1;
    }
}
