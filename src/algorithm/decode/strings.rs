//! The heaviest strings, each with the sum of its paths.
//!
//! This is A* over prefixes, which determinizes only what it meets. A prefix leads to weighted
//! states, and its promise is their sum, each weighted by a bound on the heaviest string from that
//! state. The backward weight is such a bound, but a loose one, as it adds up all strings. One
//! string reads one symbol next, so the bound is tightened to the best symbol's share, which is
//! exact where the machine is deterministic. The problem is NP-hard, so the search has a limit.

use super::unroll::{Given, Unrolled};
use crate::algorithm::Solution;
use crate::algorithm::graph::components::Components;
use crate::algorithm::graph::network::Network;
use crate::algorithm::ops::arcs::{entries, merge};
use crate::algorithm::ops::{Subsets, is_deterministic, rmphi, trimmed_without_epsilon};
use crate::algorithm::paths::backward::{Nodes, backward};
use crate::algorithm::paths::best::best_paths;
use crate::algorithm::paths::path::Path;
use crate::algorithm::semiring::{Closed, Real, Sum, WeaklyDivisible, sum};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Builder, Label, Machine, StateId, Transition};
use hashbrown::HashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The passes that tighten the bounds of a cyclic machine. Any number gives valid bounds.
const PASSES: usize = 8;
/// The bounds are tightened only if a pass over the failure expansion has at most this many arcs.
const MOST_EXPANDED: usize = 10_000_000;
/// Promises whose logarithms agree to this count as equal, and the longer prefix goes first.
/// Otherwise rounding would send the search through every prefix of a lattice of equal strings.
const TIE: f64 = 1e-10;
/// A prefix in the queue takes the room of about this many entries of a table.
const ENTRIES_PER_PREFIX: usize = 16;

/// A string that a machine writes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RankedString {
    /// Its symbols.
    pub labels: Vec<Label>,
    /// The sum over the paths that write it.
    pub weight: Wide,
    /// The heaviest of those paths.
    pub path: Path,
}

/// The `count` heaviest strings, the heaviest first. A transducer's strings are those that it
/// writes, since a recogniser's lattice has its words there.
///
/// Unless the machine is a deterministic acceptor, Z must be finite, and the search stops with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit) after
/// [`Limits::determinize_states`](crate::Limits::determinize_states) prefixes.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let [start, end] = ["start", "end"].map(|name| builder.state(name));
/// let [a, b] = ["a", "b"].map(|name| builder.label(name));
/// builder.start(start, 1.0).final_weight(end, 1.0).arc(start, a, end, 0.375);
/// builder.arc(start, b, end, 0.25).arc(start, b, end, 0.25);
/// let best = pathsum::algorithm::decode::best_strings(&builder.build()?, 1, &Default::default())?;
/// assert_eq!((&best[0].labels[..], best[0].weight.to_f64()), (&[b][..], 0.5));
/// # Ok(()) }
/// ```
pub fn best_strings(
    machine: &Machine,
    count: usize,
    control: &Control,
) -> Result<Vec<RankedString>> {
    if machine.is_multiset() {
        return Err(Error::input(
            "a multiset automaton has no strings to rank: `strings` lists its multisets, each once",
        ));
    }
    if !machine.is_transducer() && is_deterministic(machine) {
        let string =
            |path: Path| RankedString { labels: path.input(machine), weight: path.weight, path };
        return Ok(best_paths(machine, count, control)?.into_iter().map(string).collect());
    }
    let mut ranked = Vec::new();
    for (labels, weight) in heaviest::<Real>(&written_by(machine, control)?, count, control)? {
        let path = best_path_writing(machine, &labels, control)?;
        ranked.extend(path.map(|path| RankedString { labels, weight, path }));
    }
    Ok(ranked)
}

pub(super) fn best_path_writing(
    machine: &Machine,
    labels: &[Label],
    control: &Control,
) -> Result<Option<Path>> {
    let unrolled = Unrolled::new(machine, Given::Output(labels), control)?;
    Ok(best_paths(&unrolled.machine, 1, control)?.first().map(|path| unrolled.original_path(path)))
}

/// An acceptor of what `machine` writes, with the same labels.
fn written_by(machine: &Machine, control: &Control) -> Result<Machine> {
    if !machine.is_transducer() {
        return Ok(machine.clone());
    }
    // Failure arcs are taken for inputs, which the acceptor no longer has.
    let machine = &rmphi(machine, control)?;
    let mut builder = Builder::copy_of(machine, |param| param.index() >= machine.edge_count());
    for state in machine.states() {
        for edge in machine.edges(state).map(|edge| machine.edge(edge)) {
            builder.arc(state, edge.output, edge.target, edge.weight);
        }
    }
    builder.build()
}

/// The `count` heaviest strings of an acceptor and their weights in `S`, the heaviest first.
pub(super) fn heaviest<S: Closed + WeaklyDivisible>(
    acceptor: &Machine,
    count: usize,
    control: &Control,
) -> Result<Vec<(Vec<Label>, Wide)>> {
    let machine = &trimmed_without_epsilon::<S>(acceptor, control)?;
    let mut search = Search {
        machine,
        bounds: bounds::<S>(machine, control)?,
        subsets: Subsets::new(machine),
        prefixes: Vec::new(),
        queue: BinaryHeap::new(),
    };
    if let Some((subset, weight)) = search.subsets.factor::<S>(entries::<S>(machine).into_iter()) {
        search.push::<S>(Prefix { parent: None, last: Label::EPSILON, subset, weight, length: 0 });
    }
    let mut found = Vec::new();
    let mut visits: HashMap<StateId, usize> = HashMap::new();
    while found.len() < count
        && let Some(Candidate { prefix: Reverse(prefix), .. }) = search.queue.pop()
    {
        let Prefix { last, subset, weight, .. } = search.prefixes[prefix];
        if last == Label::END {
            found.push((search.labels(prefix), weight));
            continue;
        }
        // Prefixes that reach one subset have the same futures, so only the best few can matter.
        let times = visits.entry(subset).or_default();
        *times += 1;
        if *times <= count {
            search.extend::<S>(prefix);
        }
        search.check(visits.len(), control)?;
    }
    found.sort_by_key(|(_, weight)| Reverse(weight.order_key()));
    Ok(found)
}

/// By state and for the sink, a bound on the weight of any one string from there.
fn bounds<S: Closed>(machine: &Machine, control: &Control) -> Result<Vec<Wide>> {
    if S::SUM != Sum::Arithmetic {
        let network = Network::new(machine, control)?;
        let best = backward::<S>(machine, &network, Nodes::All, control)?.weights;
        if !best.get(network.source() as usize).is_finite() {
            return Err(Error::undefined(
                "no string is best: a cycle weighs more than 1, so each turn is better",
            ));
        }
        return Ok(best.iter().take(machine.state_count() + 1).collect());
    }
    let solution = Solution::new(machine, control)?;
    let mut bounds: Vec<Wide> = machine.states().map(|state| solution.backward(state)).collect();
    bounds.push(Wide::ONE);
    if machine.failure_count().saturating_mul(machine.symbols().len()) > MOST_EXPANDED {
        return Ok(bounds);
    }
    let successors = |node| {
        let targets = machine.arcs(StateId(node)).map(|arc| arc.target);
        targets.chain(machine.fallback(StateId(node))).map(|state| state.0)
    };
    let len = machine.state_count();
    let components = Components::find(len, 0..len as u32, successors, control)?;
    let mut moves = Vec::new();
    for _ in 0..if components.cycles.is_empty() { 1 } else { PASSES } {
        for &node in &components.nodes {
            control.check()?;
            moves.clear();
            machine.for_each_move(StateId(node), |arc| moves.push(arc));
            let shares = moves.chunk_by(|a, b| a.input == b.input).map(|same| {
                same.iter().map(|arc| arc.weight * bounds[arc.target.index()]).sum::<Wide>()
            });
            bounds[node as usize] = shares.fold(Wide::ZERO, Wide::max);
        }
    }
    Ok(bounds)
}

/// The beginning of a string; a whole one if it ends in [`Label::END`].
#[derive(Clone, Copy)]
struct Prefix {
    parent: Option<usize>,
    last: Label,
    /// Where it leads, and the weight that the states there have in common.
    subset: StateId,
    weight: Wide,
    length: usize,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The logarithm of its promise, in units of [`TIE`].
    promise: i128,
    length: usize,
    prefix: Reverse<usize>,
}

struct Search<'a> {
    machine: &'a Machine,
    bounds: Vec<Wide>,
    subsets: Subsets,
    prefixes: Vec<Prefix>,
    queue: BinaryHeap<Candidate>,
}

impl Search<'_> {
    fn push<S: Closed>(&mut self, prefix: Prefix) {
        let members = self.subsets.members(prefix.subset);
        let future =
            sum::<S>(members.map(|(state, residual)| residual * self.bounds[state.index()]));
        let promise = prefix.weight * future;
        if !promise.is_zero() {
            let promise = (promise.ln() / TIE).round() as i128;
            let position = Reverse(self.prefixes.len());
            self.queue.push(Candidate { promise, length: prefix.length, prefix: position });
            self.prefixes.push(prefix);
        }
    }

    /// Queues the prefix with each symbol that can follow it, the end included.
    fn extend<S: Closed + WeaklyDivisible>(&mut self, parent: usize) {
        let shorter = self.prefixes[parent];
        let mut moves = Vec::new();
        for (state, residual) in self.subsets.members(shorter.subset) {
            self.machine.for_each_move(state, |arc| {
                moves.push(Transition { weight: residual * arc.weight, ..arc });
            });
        }
        merge::<S>(&mut moves);
        for same in moves.chunk_by(|a, b| a.input == b.input) {
            let targets = same.iter().map(|arc| (arc.target, arc.weight));
            if let Some((subset, weight)) = self.subsets.factor::<S>(targets) {
                self.push::<S>(Prefix {
                    parent: Some(parent),
                    last: same[0].input,
                    subset,
                    weight: shorter.weight * weight,
                    length: shorter.length + 1,
                });
            }
        }
    }

    fn labels(&self, whole: usize) -> Vec<Label> {
        let prefixes = std::iter::successors(Some(whole), |&longer| self.prefixes[longer].parent);
        let mut labels: Vec<Label> = prefixes.map(|prefix| self.prefixes[prefix].last).collect();
        labels.retain(|&label| label != Label::EPSILON && label != Label::END);
        labels.reverse();
        labels
    }

    fn check(&self, subsets_visited: usize, control: &Control) -> Result<()> {
        let limits = control.limits();
        let room = self.prefixes.len() * ENTRIES_PER_PREFIX + self.subsets.member_count();
        let spent = f64::max(
            subsets_visited as f64 / limits.determinize_states as f64,
            room as f64 / limits.entries as f64,
        );
        if spent > 1.0 {
            return Err(Error::limit(format!(
                "the search for the heaviest strings stopped after {} prefixes \
                 (limits.determinize_states, limits.entries): too many weigh nearly the same. Ask \
                 for fewer, or for paths",
                grouped(self.prefixes.len())
            )));
        }
        control.report("ranking strings", spent)
    }
}
