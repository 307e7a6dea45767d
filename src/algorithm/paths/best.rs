//! The heaviest paths, in order.
//!
//! Every node of the machine's [`Network`] has a best way on. Any other path leaves those ways at some
//! nodes, so each path found suggests a few more: the same again, with one more or one worse detour.

use super::tropical::best_backward;
use crate::algorithm::graph::network::{Link, Network};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Label, Machine, NONE, ParamId};
use hashbrown::{HashMap, HashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link is as good as the best if it falls short by no more than rounding can explain.
const TIE: f64 = 1.0 - 1e-11;

/// The weights on a complete path, in order: start, arcs and failure arcs, final.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path(pub Vec<ParamId>);

impl Path {
    pub fn weight(&self, machine: &Machine) -> Wide {
        self.0.iter().map(|param| machine.factor(param.0)).product()
    }

    /// The input labels, or the output labels, without ε.
    pub fn labels(&self, machine: &Machine, output: bool) -> Vec<Label> {
        let edges = self.0.iter().filter(|param| param.index() < machine.edge_count());
        let labels = edges
            .map(|param| machine.edge(param.index()))
            .map(|e| if output { e.output } else { e.input });
        labels.filter(|&label| label != Label::EPSILON && label != Label::END).collect()
    }
}

/// The weights on the heaviest path: start, arcs, failure arcs and final. Empty where Z = 0.
pub(crate) fn best_path(machine: &Machine, control: &Control) -> Result<Vec<ParamId>> {
    Ok(best_paths(machine, 1, control)?.pop().unwrap_or_default().0)
}

/// The `count` heaviest paths, or all whose weight is not zero if they are fewer.
pub(crate) fn best_paths(machine: &Machine, count: usize, control: &Control) -> Result<Vec<Path>> {
    let network = Network::new(machine, control)?;
    let best = best_backward(machine, &network, control)?;
    let top = best.get(network.source() as usize);
    if !top.is_finite() {
        return Err(Error::undefined(
            "there is no best path: a cycle weighs more than 1, so each turn is better",
        ));
    } else if top.is_zero() || count == 0 {
        return Ok(Vec::new());
    }
    Search {
        machine,
        network: &network,
        best,
        control,
        ranked: HashMap::new(),
        settled: HashSet::new(),
    }
    .run(count)
}

/// A node on a path, and the rank of the link taken from it.
type Turn = (u32, u32);

struct Search<'a> {
    machine: &'a Machine,
    network: &'a Network,
    best: WideVec,
    control: &'a Control,
    /// The links of the nodes met so far that lead to the sink, best first.
    ranked: HashMap<u32, Vec<Link>>,
    /// The nodes from which the first links lead to the sink without a cycle. Their order is final.
    settled: HashSet<u32>,
}

impl Search<'_> {
    fn run(&mut self, count: usize) -> Result<Vec<Path>> {
        // A candidate is a path found, and the place at which it takes the next worse link. The key is what
        // it loses against the best path, as the bits of a logarithm, which is not negative.
        let mut candidates = BinaryHeap::<Reverse<(u64, usize, usize)>>::new();
        let (mut found, mut steps) = (Vec::<Vec<Turn>>::new(), 0);
        let (mut turns, mut loss) = (Vec::new(), 0.0);
        loop {
            self.control.report("searching", found.len() as f64 / count as f64)?;
            let detour = turns.len().saturating_sub(1);
            self.complete(&mut turns)?;
            for (at, &(node, rank)) in turns.iter().enumerate().skip(detour) {
                if let [taken, worse, ..] = self.ranked[&node][rank as usize..] {
                    let more = (self.value(taken) / self.value(worse)).ln().max(0.0);
                    candidates.push(Reverse((f64::to_bits(loss + more), found.len(), at)));
                }
            }
            steps += turns.len() as u64;
            if steps > self.control.limits().entries {
                let most = grouped(self.control.limits().entries);
                return Err(Error::limit(format!(
                    "these paths take over {most} steps (limits.entries): ask for fewer"
                )));
            }
            found.push(turns);
            let Some(Reverse((bits, path, at))) = candidates.pop().filter(|_| found.len() < count)
            else {
                break;
            };
            (turns, loss) = (found[path][..=at].to_vec(), f64::from_bits(bits));
            turns[at].1 += 1;
        }
        let params = |turns: Vec<Turn>| {
            turns.into_iter().map(|turn| self.link(turn).param).filter(|&p| p != NONE)
        };
        Ok(found.into_iter().map(|turns| Path(params(turns).map(ParamId).collect())).collect())
    }

    fn link(&self, (node, rank): Turn) -> Link {
        self.ranked[&node][rank as usize]
    }

    fn value(&self, link: Link) -> Wide {
        self.machine.factor(link.param) * self.best.get(link.target as usize)
    }

    /// Adds the best way from the end of `turns` to the sink.
    fn complete(&mut self, turns: &mut Vec<Turn>) -> Result<()> {
        let mut node = turns.last().map_or(self.network.source(), |&turn| self.link(turn).target);
        self.settle(node)?;
        while node != self.network.sink() {
            turns.push((node, 0));
            node = self.link((node, 0)).target;
        }
        Ok(())
    }

    fn rank(&mut self, node: u32) {
        if !self.ranked.contains_key(&node) {
            let valued = self.network.links(node).iter().map(|&link| (self.value(link), link));
            let mut links: Vec<(Wide, Link)> =
                valued.filter(|(value, _)| !value.is_zero()).collect();
            links.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
            self.ranked.insert(node, links.into_iter().map(|(_, link)| link).collect());
        }
    }

    /// Settles `from`. A cycle of weight one ties with the way out of it, so ties are searched depth first.
    fn settle(&mut self, from: u32) -> Result<()> {
        let (mut way, mut seen) = (vec![(from, 0)], HashSet::<u32>::from([from]));
        while let Some(&(node, rank)) = way.last() {
            self.control.check()?;
            if node == self.network.sink() || self.settled.contains(&node) {
                for &(node, rank) in &way[..way.len() - 1] {
                    self.ranked.entry(node).or_default()[..rank as usize].rotate_right(1);
                    self.settled.insert(node);
                }
                return Ok(());
            }
            self.rank(node);
            way.pop();
            let links = &self.ranked[&node];
            if let Some(&link) = links.get(rank as usize)
                && self.value(link) >= self.value(links[0]) * Wide::from(TIE)
            {
                way.push((node, rank + 1));
                way.extend(seen.insert(link.target).then_some((link.target, 0)));
            }
        }
        Err(Error::not_converged("rounding hides the best path: a cycle weighs almost exactly 1"))
    }
}
