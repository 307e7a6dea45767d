//! The heaviest paths of a network, in order.
//!
//! Every node has a best way on. Any other path leaves those ways at some nodes, so each path found
//! suggests a few more: the same again, with one more or one worse detour.

use super::path::{Path, check_steps};
use crate::algorithm::graph::network::{Link, Network};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId};
use hashbrown::{HashMap, HashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link is as good as the best if it falls short by no more than a long path's rounding.
const TIE: f64 = 1.0 - 1e-11;

/// The `count` heaviest paths, at least one. `best` has the weight of each node's best path to the
/// sink, and that of the source is positive and finite.
pub(super) fn search(
    machine: &Machine,
    network: &Network,
    best: WideVec,
    count: usize,
    control: &Control,
) -> Result<Vec<Path>> {
    let ranked = HashMap::new();
    let settled = HashSet::new();
    Search { machine, network, best, control, ranked, settled }.run(count)
}

/// A node on a path, and the rank of the link taken from it.
#[derive(Clone, Copy)]
struct Turn {
    node: u32,
    rank: u32,
}

/// A path not yet taken: one that was found, up to a turn where it takes the next worse link.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of ln(best path / this path). That is not negative, so its bits sort as it does.
    loss: u64,
    found: usize,
    turn: usize,
}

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
        let mut candidates = BinaryHeap::new();
        let mut found: Vec<Vec<Turn>> = Vec::new();
        let mut steps = 0;
        let mut turns = Vec::new();
        let mut loss = 0.0;
        loop {
            self.control.report("searching", found.len() as f64 / count as f64)?;
            // Detours before the last one belong to the path that suggested this one.
            let last_detour = turns.len().saturating_sub(1);
            self.complete(&mut turns)?;
            for (turn, &Turn { node, rank }) in turns.iter().enumerate().skip(last_detour) {
                if let [taken, worse, ..] = self.ranked[&node][rank as usize..] {
                    let more = (self.value(taken) / self.value(worse)).ln().max(0.0);
                    let loss = f64::to_bits(loss + more);
                    candidates.push(Reverse(Candidate { loss, found: found.len(), turn }));
                }
            }
            steps += turns.len() as u64;
            check_steps(steps, self.control)?;
            found.push(turns);
            let Some(Reverse(next)) = candidates.pop().filter(|_| found.len() < count) else {
                break;
            };
            loss = f64::from_bits(next.loss);
            turns = found[next.found][..=next.turn].to_vec();
            turns[next.turn].rank += 1;
        }
        Ok(found.into_iter().map(|turns| self.path(&turns)).collect())
    }

    fn path(&self, turns: &[Turn]) -> Path {
        let params = turns.iter().map(|&turn| self.link(turn).param).filter(|&param| param != NONE);
        Path::new(self.machine, params.map(ParamId).collect())
    }

    fn link(&self, turn: Turn) -> Link {
        self.ranked[&turn.node][turn.rank as usize]
    }

    /// The weight of the best path to the sink that begins with `link`.
    fn value(&self, link: Link) -> Wide {
        self.machine.factor(link.param) * self.best.get(link.target as usize)
    }

    /// Adds the best way from the end of `turns` to the sink.
    fn complete(&mut self, turns: &mut Vec<Turn>) -> Result<()> {
        let mut node = turns.last().map_or(self.network.source(), |&turn| self.link(turn).target);
        self.settle(node)?;
        while node != self.network.sink() {
            let turn = Turn { node, rank: 0 };
            turns.push(turn);
            node = self.link(turn).target;
        }
        Ok(())
    }

    fn rank(&mut self, node: u32) {
        if !self.ranked.contains_key(&node) {
            let mut links = self.network.links(node).to_vec();
            links.retain(|&link| !self.value(link).is_zero());
            links.sort_by_cached_key(|&link| Reverse(self.value(link).order_key()));
            self.ranked.insert(node, links);
        }
    }

    /// Settles `from`. A cycle of weight one ties with the way out of it, so ties are searched
    /// depth first, and the links of a way that ends are moved to the front.
    fn settle(&mut self, from: u32) -> Result<()> {
        // Each rank on the way is that of the next link to try, one past the link being tried.
        let mut way = vec![Turn { node: from, rank: 0 }];
        let mut seen = HashSet::<u32>::from([from]);
        while let Some(Turn { node, rank }) = way.pop() {
            self.control.check()?;
            if node == self.network.sink() || self.settled.contains(&node) {
                for Turn { node, rank } in way {
                    self.ranked.entry(node).or_default()[..rank as usize].rotate_right(1);
                    self.settled.insert(node);
                }
                return Ok(());
            }
            self.rank(node);
            // Not the first link's value: rounding may have put that of a cycle above the best.
            let least = self.best.get(node as usize) * Wide::from(TIE);
            let next = self.ranked[&node].get(rank as usize);
            if let Some(&link) = next.filter(|&&link| self.value(link) >= least) {
                way.push(Turn { node, rank: rank + 1 });
                if seen.insert(link.target) {
                    way.push(Turn { node: link.target, rank: 0 });
                }
            }
        }
        Err(Error::not_converged("rounding hides the best path: a cycle weighs almost exactly 1"))
    }
}
