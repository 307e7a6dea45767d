//! The heaviest paths of a large backoff model, by A* from its start and without its network.
//!
//! The best sentences of a language model touch a few thousand of its millions of states. A search
//! may stop there once it knows that no prefix can gain weight later. Backoff weights pass 1, but a
//! whole *step* (failure arcs, then an arc that is not shadowed) is a probability, and one pass
//! over the machine confirms that. Where edits have made some steps heavier than 1, a few more
//! passes find the *gain* of the states before them: the most that a path from there can weigh.
//!
//! The search declines what does not suit it: deep failure chains, gains that do not settle, or
//! more work than the network would be.

use super::bellman_ford::beats;
use super::path::{Path, check_steps, params_of_step};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Machine, ParamId, StateId};
use hashbrown::HashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Each step walks its state's failure chain, so chains must be as short as those of n-gram models.
const DEEPEST: u8 = 32;
/// The passes after which gains that still grow are left to the network, as a cycle may gain.
const PASSES: usize = 8;
/// The edges that may be looked at for each path, beyond one for each edge of the machine.
const EDGES_PER_PATH: usize = 100;
/// A report takes a lock, so one is made for this many states.
const STATES_PER_REPORT: usize = 1 << 16;

/// The `count` heaviest paths, or none if the machine does not suit this search.
pub(super) fn search(
    machine: &Machine,
    count: usize,
    control: &Control,
) -> Result<Option<Vec<Path>>> {
    let budget = count.saturating_mul(EDGES_PER_PATH).saturating_add(machine.edge_count());
    let mut steps = Steps { machine, gains: HashMap::new(), sorted: HashMap::new(), budget };
    if !steps.settle_gains(control)? {
        return Ok(None);
    }
    let mut search = Search { steps, prefixes: Vec::new(), queue: BinaryHeap::new() };
    search.run(count, control)
}

/// A place in the edges of one state of a failure chain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    owner: StateId,
    /// The position among the owner's edges, the most promising first.
    rank: u32,
}

/// The steps that states can take, in order of promise: their weight times their target's gain.
struct Steps<'a> {
    machine: &'a Machine,
    /// The gains above 1.
    gains: HashMap<StateId, Wide>,
    /// The edges of the states met so far, the most promising first.
    sorted: HashMap<StateId, Vec<u32>>,
    /// How many more edges may be looked at.
    budget: usize,
}

impl Steps<'_> {
    #[inline]
    fn gain(&self, state: StateId) -> Wide {
        if self.gains.is_empty() {
            return Wide::ONE;
        }
        self.gains.get(&state).copied().unwrap_or(Wide::ONE)
    }

    #[inline]
    fn promise(&self, edge: usize) -> Wide {
        self.machine.weights().get(edge) * self.gain(self.machine.targets()[edge])
    }

    /// The first edge at or after `cursor` that `state` can take, and its cursor. None once the
    /// budget is spent, too.
    fn next(&mut self, state: StateId, mut cursor: Cursor) -> Option<(usize, Cursor)> {
        let machine = self.machine;
        if !self.sorted.contains_key(&cursor.owner) {
            let mut edges: Vec<u32> = machine.edges(cursor.owner).map(|edge| edge as u32).collect();
            edges.sort_by_cached_key(|&edge| Reverse(self.promise(edge as usize).order_key()));
            self.sorted.insert(cursor.owner, edges);
        }
        let edges = &self.sorted[&cursor.owner];
        loop {
            self.budget = self.budget.checked_sub(1)?;
            let edge = *edges.get(cursor.rank as usize)? as usize;
            let found = || machine.inherited(state, machine.inputs()[edge]);
            if cursor.owner == state || found().is_some_and(|found| found.owner == cursor.owner) {
                return Some((edge, cursor));
            }
            cursor.rank += 1;
        }
    }

    /// The promise of the best step that `state` inherits.
    fn best_inherited(&mut self, state: StateId) -> Wide {
        let mut best = Wide::ZERO;
        for (owner, paid) in self.machine.failure_chain(state).skip(1) {
            if let Some((edge, _)) = self.next(state, Cursor { owner, rank: 0 }) {
                best = best.max(paid * self.promise(edge));
            }
        }
        best
    }

    /// Raises the gains until no state has a step that promises more than its own gain.
    fn settle_gains(&mut self, control: &Control) -> Result<bool> {
        let machine = self.machine;
        let order = machine.fallbacks_first();
        let mut depths = vec![0; order.len()];
        // By state, a bound on the promise of every step that it can take.
        let mut bounds = WideVec::zeros(order.len());
        for _ in 0..PASSES {
            let mut raised = Vec::new();
            for (done, &state) in order.iter().enumerate() {
                if done % STATES_PER_REPORT == 0 {
                    control.report("finding best paths", done as f64 / order.len() as f64)?;
                }
                let own = machine.edges(state).map(|edge| self.promise(edge));
                let mut bound = own.fold(Wide::ZERO, Wide::max);
                if let Some((fallback, param)) = machine.failure(state) {
                    depths[state.index()] = depths[fallback.index()] + 1;
                    if depths[state.index()] > DEEPEST {
                        return Ok(false);
                    }
                    // This counts shadowed arcs too. Only where that matters are they left out.
                    let rough = machine.weight(param) * bounds.get(fallback.index());
                    let is_harmless = rough <= self.gain(state);
                    bound = bound.max(if is_harmless { rough } else { self.best_inherited(state) });
                }
                bounds.set(state.index(), bound);
                if beats(bound, self.gain(state)) {
                    raised.push((state, bound));
                }
            }
            if raised.is_empty() || self.budget == 0 {
                return Ok(self.budget > 0);
            }
            self.gains.extend(raised);
            self.sorted.clear();
        }
        Ok(false)
    }
}

/// A path from the start that has been taken from the queue.
struct Prefix {
    state: StateId,
    weight: Wide,
    /// The prefix that it extends; none for a start weight alone.
    parent: Option<usize>,
    /// Its last edge, or its start weight.
    last: ParamId,
}

/// A way to make one more prefix. Among equals the one offered first is taken first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    /// A bound on the weight of the complete paths that begin so, as [`Wide::order_key`] has it.
    promise: (i64, u64),
    /// The prefix to extend; none for a start weight.
    parent: Reverse<Option<usize>>,
    last: Reverse<ParamId>,
    cursor: Cursor,
}

struct Search<'a> {
    steps: Steps<'a>,
    prefixes: Vec<Prefix>,
    /// For each prefix and each state on its failure chain, the best step not yet taken.
    queue: BinaryHeap<Offer>,
}

impl Search<'_> {
    fn run(&mut self, count: usize, control: &Control) -> Result<Option<Vec<Path>>> {
        let machine = self.steps.machine;
        for (state, param) in machine.starts() {
            let promise = machine.weight(param) * self.steps.gain(state);
            self.push(promise, None, param, Cursor { owner: state, rank: 0 });
        }
        let mut paths = Vec::new();
        let mut visits: HashMap<StateId, usize> = HashMap::new();
        let mut steps_kept = 0;
        while paths.len() < count {
            if self.steps.budget == 0 {
                return Ok(None);
            }
            let Some(offer) = self.queue.pop() else { break };
            check_steps(steps_kept + self.prefixes.len() as u64, control)?;
            let prefix = self.take(offer);
            if prefix.state == machine.sink() {
                let path = self.path(&prefix);
                steps_kept += path.params.len() as u64;
                paths.push(path);
                continue;
            }
            // Only the `count` best ways into a state can begin one of the `count` best paths.
            let visits = visits.entry(prefix.state).or_default();
            *visits += 1;
            if *visits <= count {
                let chain = machine.failure_chain(prefix.state);
                self.prefixes.push(prefix);
                for (owner, _) in chain {
                    self.offer(self.prefixes.len() - 1, Cursor { owner, rank: 0 });
                }
            }
        }
        Ok(Some(paths))
    }

    fn push(&mut self, promise: Wide, parent: Option<usize>, last: ParamId, cursor: Cursor) {
        if !promise.is_zero() {
            let promise = promise.order_key();
            self.queue.push(Offer {
                promise,
                parent: Reverse(parent),
                last: Reverse(last),
                cursor,
            });
        }
    }

    /// Queues the first step from a prefix at or after `cursor`.
    fn offer(&mut self, parent: usize, cursor: Cursor) {
        if let Some((edge, cursor)) = self.steps.next(self.prefixes[parent].state, cursor) {
            let target = self.steps.machine.targets()[edge];
            let promise = self.extended(parent, edge) * self.steps.gain(target);
            self.push(promise, Some(parent), ParamId::new(edge), cursor);
        }
    }

    /// The weight of a prefix followed by the step to `edge`.
    fn extended(&self, parent: usize, edge: usize) -> Wide {
        let machine = self.steps.machine;
        let prefix = &self.prefixes[parent];
        let params = params_of_step(machine, prefix.state, edge);
        params.fold(prefix.weight, |weight, param| weight * machine.weight(param))
    }

    /// The prefix that an offer makes. The next best offer takes its place in the queue.
    fn take(&mut self, offer: Offer) -> Prefix {
        let machine = self.steps.machine;
        let Offer { parent: Reverse(parent), last: Reverse(last), cursor, .. } = offer;
        let Some(extended) = parent else {
            return Prefix { state: cursor.owner, weight: machine.weight(last), parent, last };
        };
        self.offer(extended, Cursor { rank: cursor.rank + 1, ..cursor });
        let state = machine.targets()[last.index()];
        Prefix { state, weight: self.extended(extended, last.index()), parent, last }
    }

    fn path(&self, complete: &Prefix) -> Path {
        let machine = self.steps.machine;
        let parent = |prefix: &Prefix| prefix.parent.map(|parent| &self.prefixes[parent]);
        let prefixes: Vec<&Prefix> =
            std::iter::successors(Some(complete), |prefix| parent(prefix)).collect();
        let mut params = Vec::new();
        for prefix in prefixes.into_iter().rev() {
            match parent(prefix) {
                Some(from) => {
                    params.extend(params_of_step(machine, from.state, prefix.last.index()))
                }
                None => params.push(prefix.last),
            }
        }
        Path::new(machine, params)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::paths::best::best_paths;
    use crate::algorithm::testing::{Recipe, assert_close};

    #[test]
    fn the_search_finds_the_paths_that_the_network_has_or_declines() {
        let mut random = fastrand::Rng::with_seed(3);
        let control = Control::default();
        let mut with_heavy_steps = 0;
        for _ in 0..600 {
            let heaviest = 0.5 + random.f64();
            let machine = Recipe { heaviest, ..Recipe::any(&mut random) }.draw(&mut random);
            let Some(got) = search(&machine, 12, &control).unwrap() else { continue };
            let want = best_paths(&machine, 12, &control).unwrap();
            assert_eq!(got.len(), want.len());
            for (got, want) in got.iter().zip(&want) {
                assert_close(got.weight / want.weight, 1.0, 1e-12);
            }
            let mut arcs = got.iter().flat_map(|path| path.arcs(&machine));
            with_heavy_steps += usize::from(arcs.any(|arc| arc.weight > Wide::ONE));
        }
        assert!(with_heavy_steps > 20, "{with_heavy_steps}");
    }
}
