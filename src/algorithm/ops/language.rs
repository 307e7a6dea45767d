//! Listing the strings of a machine, each once.

use super::arcs::{entries, merge};
use super::determinize::{determinize_in, is_deterministic};
use super::draft::{Draft, check_size};
use super::epsilon::trimmed_without_epsilon;
use super::partial::partial_total_in;
use crate::algorithm::graph::live::Live;
use crate::algorithm::paths::closure::Weighted;
use crate::algorithm::semiring::{Boolean, Closed, Kind, Language, Real, in_semiring, lift, sum};
use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, ErrorKind, Result, Setting, Wide, group_items};
use crate::machine::{Builder, Label, MAX_IDS, Machine, NONE, StateId, Transition};
use std::collections::VecDeque;

/// The prefixes that may be kept for each string that the limit allows. A prefix takes a quarter of
/// a string's room.
const PREFIXES_PER_ENTRY: u64 = 4;
/// Paths are first counted up to this length, and then up to its square, and so on, so that a
/// hopeless request is refused after a few passes.
const FIRST_COUNT: usize = 4;
/// A report takes a lock, so one is made for this many prefixes.
const PREFIXES_PER_REPORT: u32 = 1024;

/// Z in the union-concatenation semiring, where an arc stands for the symbol that it reads: the set
/// of strings whose weight is not zero. A multiset is given as one of its orderings.
///
/// A cyclic machine has infinitely many, so it needs `max_length`. Fails with
/// [`ErrorKind::Limit`] without that, or past [`Limits::entries`](crate::Limits::entries).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let state = builder.add_state();
/// let a = builder.label("a");
/// builder.start(state, 1.0).arc(state, a, state, 2.0).final_weight(state, 1.0);
/// let short = pathsum::algorithm::ops::language(&builder.build()?, Some(2), &Default::default())?;
/// assert_eq!(short.0, [vec![], vec![a], vec![a, a]].into());
/// # Ok(()) }
/// ```
pub fn language(
    machine: &Machine,
    max_length: Option<usize>,
    control: &Control,
) -> Result<Language<Label>> {
    let strings = Strings::new(machine, max_length, Kind::Boolean, control)?;
    Ok(Language((0..strings.len()).map(|string| strings.labels(string)).collect()))
}

/// The strings whose weight is not zero, shortest first and then by the names of their symbols.
#[derive(Default)]
pub(crate) struct Strings {
    prefixes: Vec<Prefix>,
    strings: Vec<Entry>,
    /// Whether the machine has longer ones too.
    pub is_cut: bool,
}

struct Prefix {
    /// The prefix that is one symbol shorter; [`NONE`] for the empty one.
    parent: u32,
    last: Label,
}

struct Entry {
    prefix: u32,
    length: u32,
    weight: Wide,
}

impl Strings {
    /// The strings that `machine` reads, or its multisets, of at most `max_length` symbols.
    pub fn new(
        machine: &Machine,
        max_length: Option<usize>,
        kind: Kind,
        control: &Control,
    ) -> Result<Self> {
        let acceptor = acceptor(machine, kind, control)?;
        in_semiring!(kind, Log as Real, S => Self::of_acceptor::<S>(&acceptor, max_length, control))
    }

    fn of_acceptor<S: Closed>(
        acceptor: &Machine,
        max_length: Option<usize>,
        control: &Control,
    ) -> Result<Self> {
        let machine = &trimmed_without_epsilon::<S>(acceptor, control)?;
        let live = Live::new(machine, control)?;
        if live.is_cyclic && max_length.is_none() {
            let advice = Setting::MaxLength.which("bounds it, and `best` gives its heaviest paths");
            return Err(Error::limit("the language is infinite").advise(advice));
        }
        let max_length = max_length.unwrap_or(usize::MAX);
        let expected = count(machine, max_length, control)?;
        let finals = machine.inherited_finals();
        let walk = Walk {
            machine,
            max_length,
            finals,
            distances: distances(&live),
            goes_on: goes_on(&live),
        };
        let mut strings = walk.list::<S>(expected, control)?;
        strings.strings.sort_by_key(|entry| entry.length);
        Ok(strings)
    }

    pub fn len(&self) -> usize {
        self.strings.len()
    }

    pub fn weight(&self, string: usize) -> Wide {
        self.strings[string].weight
    }

    pub fn labels(&self, string: usize) -> Vec<Label> {
        let prefix = |id: u32| self.prefixes.get(id as usize);
        let whole = prefix(self.strings[string].prefix);
        let prefixes = std::iter::successors(whole, |longer| prefix(longer.parent));
        let mut labels: Vec<Label> = prefixes.map(|prefix| prefix.last).collect();
        labels.reverse();
        labels
    }
}

/// An acceptor of the same symbols: for what a transducer reads, or for each multiset in one order.
fn acceptor(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    if machine.is_multiset() {
        // Sums are the same in any order. The best path may not be, and Z goes by that of labels.
        let mut order: Vec<Label> = machine.symbols().labels().collect();
        if kind != Kind::Tropical {
            order.sort_by_key(|&label| machine.symbols().name(label));
        }
        return in_order(machine, &order, control);
    }
    if !machine.is_transducer() {
        return Ok(machine.clone());
    }
    let mut builder = Builder::copy_of(machine, |param| param.index() >= machine.edge_count());
    for state in machine.states() {
        for edge in machine.edges(state).map(|edge| machine.edge(edge)) {
            builder.arc(state, edge.input, edge.target, edge.weight);
        }
    }
    builder.build()
}

/// One layer of the states for each symbol, with ε arcs from each layer to the next.
fn in_order(machine: &Machine, order: &[Label], control: &Control) -> Result<Machine> {
    let states = machine.state_count();
    let layers = order.len().max(1);
    check_size(states.saturating_mul(layers), 0, control)?;
    let mut draft = Draft::empty(machine, control);
    for _ in 0..states * layers {
        draft.builder.add_state();
    }
    let copy = |layer: usize, state: StateId| StateId::new(layer * states + state.index());
    for layer in 0..layers {
        for state in machine.states() {
            let source = copy(layer, state);
            let edges = order.get(layer).map_or(0..0, |&label| machine.edges_on(state, label));
            for arc in edges.map(|edge| machine.edge(edge)) {
                draft.edge(source, &arc, copy(layer, arc.target), arc.weight);
            }
            if layer + 1 < layers {
                draft.builder.arc(source, Label::EPSILON, copy(layer + 1, state), 1.0);
            } else if let Some(param) = machine.final_param(state) {
                draft.builder.final_weight(source, machine.weight(param));
            }
            draft.check()?;
        }
    }
    for (state, param) in machine.starts() {
        draft.builder.start(state, machine.weight(param));
    }
    draft.builder.multiset(false);
    draft.build()
}

/// A bound on the number of strings of a machine without ε arcs. Fails where that is past the
/// limit.
fn count(machine: &Machine, max_length: usize, control: &Control) -> Result<f64> {
    let most = control.limits().entries as f64;
    let mut count = count_paths(machine, max_length, control)?;
    let mut is_exact = is_deterministic(machine);
    if count > most && !is_exact {
        let longest = (machine.symbols().len() as f64).powf(max_length as f64);
        count = count.min((max_length as f64 + 1.0) * longest);
    }
    if count > most && !is_exact {
        match determinize_in::<Boolean>(machine, control) {
            Ok(one_path_each) => {
                count = count_paths(&one_path_each, max_length, control)?;
                is_exact = true;
            }
            Err(error) if error.kind() == ErrorKind::Limit => {}
            Err(error) => return Err(error),
        }
    }
    if count <= most {
        return Ok(count);
    }
    let amount = match (is_exact, count.is_finite()) {
        (true, true) => format!("there are {} strings, which is", rounded(count, 3)),
        (true, false) => "the strings are".to_owned(),
        (false, _) => "the strings are too many to count, and the paths are".to_owned(),
    };
    let cause =
        format!("{amount} more than limits.entries ({})", grouped(control.limits().entries));
    let advice = Setting::MaxLength.which("asks for fewer, and `best` gives the heaviest paths");
    Err(Error::limit(cause).advise(advice))
}

/// The number of paths up to a length; infinity where shorter ones already pass the limit.
fn count_paths(machine: &Machine, max_length: usize, control: &Control) -> Result<f64> {
    let unweighted = machine.map_weights(|_, weight| lift::<Boolean>(weight))?;
    let mut length = max_length.min(FIRST_COUNT);
    loop {
        let paths = partial_total_in::<Real>(&unweighted, length, control)?.z.to_f64();
        if length == max_length {
            return Ok(paths);
        }
        if paths > control.limits().entries as f64 {
            return Ok(f64::INFINITY);
        }
        length = max_length.min(length.saturating_mul(length));
    }
}

/// By node, the fewest symbols that finish a string from there, in a machine without ε arcs.
fn distances(live: &Live) -> Vec<u32> {
    let network = &live.network;
    let links = |node| live.links(node).map(move |link| (link.target as usize, node));
    let (bounds, sources) =
        group_items(network.len(), || (0..network.len() as u32).flat_map(links));
    let mut distances = vec![NONE; network.len()];
    let mut queue = VecDeque::from([(network.sink(), 0)]);
    while let Some((node, distance)) = queue.pop_front() {
        if distances[node as usize] != NONE {
            continue;
        }
        distances[node as usize] = distance;
        // A link into a state reads a symbol, and one into a joint or the sink does not.
        for &source in &sources[bounds[node as usize] as usize..bounds[node as usize + 1] as usize]
        {
            match node < network.sink() {
                true => queue.push_back((source, distance + 1)),
                false => queue.push_front((source, distance)),
            }
        }
    }
    distances
}

/// By node, whether a complete path reads another symbol from there.
fn goes_on(live: &Live) -> Vec<bool> {
    let network = &live.network;
    let mut goes_on = vec![false; network.len()];
    for node in network.joints().chain(0..network.sink()) {
        let reads = |target| target < network.sink() || goes_on[target as usize];
        goes_on[node as usize] = live.links(node).any(|link| reads(link.target));
    }
    goes_on
}

/// A search, depth first, over the prefixes that some string within the bound begins with.
struct Walk<'a> {
    machine: &'a Machine,
    max_length: usize,
    finals: Vec<Option<Wide>>,
    distances: Vec<u32>,
    goes_on: Vec<bool>,
}

/// A prefix not yet looked at, and where it leads.
struct Pending {
    prefix: u32,
    length: u32,
    states: Weighted,
}

impl Walk<'_> {
    fn list<S: Closed>(&self, expected: f64, control: &Control) -> Result<Strings> {
        let machine = self.machine;
        let most = control.limits().entries.saturating_mul(PREFIXES_PER_ENTRY).min(MAX_IDS as u64);
        let most = most.max(machine.state_count() as u64);
        let mut found = Strings::default();
        let mut pending = vec![Pending { prefix: NONE, length: 0, states: entries::<S>(machine) }];
        let mut moves = Vec::new();
        while let Some(Pending { prefix, length, states }) = pending.pop() {
            let ending =
                |&(state, weight): &(StateId, Wide)| Some(weight * self.finals[state.index()]?);
            let weight = sum::<S>(states.iter().filter_map(ending));
            if !weight.is_zero() {
                found.strings.push(Entry { prefix, length, weight });
            }
            found.is_cut |= self.moves::<S>(&states, self.max_length - length as usize, &mut moves);
            let mut symbols: Vec<_> = moves.chunk_by(|a, b| a.input == b.input).collect();
            symbols.sort_by_key(|same| machine.symbols().name(same[0].input));
            for same in symbols.into_iter().rev() {
                pending.push(Pending {
                    prefix: found.prefixes.len() as u32,
                    length: length + 1,
                    states: same.iter().map(|arc| (arc.target, arc.weight)).collect(),
                });
                found.prefixes.push(Prefix { parent: prefix, last: same[0].input });
            }
            if found.prefixes.len() as u64 > most {
                let error = Error::limit("the strings are too long for limits.entries");
                return Err(error.advise(Setting::MaxLength.which("asks for shorter ones")));
            }
            match prefix % PREFIXES_PER_REPORT {
                0 => control.report("listing", found.len() as f64 / expected)?,
                _ => control.check()?,
            }
        }
        Ok(found)
    }

    /// Finds the arcs from `states` that begin a way to the end of at most `left` symbols, and
    /// tells whether a longer way was passed over.
    fn moves<S: Closed>(
        &self,
        states: &Weighted,
        left: usize,
        moves: &mut Vec<Transition>,
    ) -> bool {
        moves.clear();
        if left == 0 {
            return states.iter().any(|&(state, _)| self.goes_on[state.index()]);
        }
        let mut has_longer = false;
        for &(state, weight) in states {
            self.machine.for_each_move(state, |arc| {
                if arc.input == Label::END || arc.weight.is_zero() {
                    return;
                }
                let distance = self.distances[arc.target.index()];
                if (distance as usize) < left {
                    moves.push(Transition { weight: weight * lift::<S>(arc.weight), ..arc });
                } else {
                    has_longer |= distance != NONE;
                }
            });
        }
        merge::<S>(moves);
        has_longer
    }
}
