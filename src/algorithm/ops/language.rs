//! Listing the strings of a machine, each once.

use super::chain::{finals, for_each_move};
use super::determinize::{determinize, is_deterministic};
use super::draft::{Draft, check_size};
use super::epsilon::trimmed_without_epsilon;
use super::partial_total;
use crate::algorithm::graph::live::Live;
use crate::algorithm::paths::closure::Weighted;
use crate::algorithm::paths::weights::{lift, merge, plus};
use crate::algorithm::semiring::Kind;
use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, ErrorKind, Result, Wide, group_by_key};
use crate::machine::{Builder, Label, MAX_IDS, Machine, NONE, StateId, Transition};
use std::collections::VecDeque;

/// The strings whose weight is not zero, shortest first and then by the names of their symbols.
pub(crate) struct Language {
    /// Each prefix as a shorter one, or [`NONE`], and a last label.
    prefixes: Vec<(u32, Label)>,
    strings: Vec<Entry>,
}

struct Entry {
    prefix: u32,
    length: u32,
    weight: Wide,
}

impl Language {
    /// The strings that `machine` reads, or its multisets, of at most `max_length` symbols.
    pub fn new(
        machine: &Machine,
        max_length: Option<usize>,
        kind: Kind,
        control: &Control,
    ) -> Result<Self> {
        let machine = &trimmed_without_epsilon(&acceptor(machine, kind, control)?, kind, control)?;
        let live = Live::new(machine, control)?;
        if live.is_cyclic && max_length.is_none() {
            return Err(Error::limit(
                "the language is infinite: bound it with --max-length N, or ask `best -n N` for its heaviest paths",
            ));
        }
        let max_length = max_length.unwrap_or(usize::MAX);
        let expected = count(machine, max_length, control)?;
        let mut language = Self { prefixes: Vec::new(), strings: Vec::new() };
        let walk = Walk {
            machine,
            kind,
            max_length,
            finals: finals(machine),
            distances: distances(&live),
        };
        walk.list(&mut language, expected, control)?;
        language.strings.sort_by_key(|entry| entry.length);
        Ok(language)
    }

    pub fn len(&self) -> usize {
        self.strings.len()
    }

    pub fn weight(&self, string: usize) -> Wide {
        self.strings[string].weight
    }

    pub fn labels(&self, string: usize) -> Vec<Label> {
        let step = |prefix: u32| self.prefixes.get(prefix as usize);
        let steps = std::iter::successors(step(self.strings[string].prefix), |last| step(last.0));
        let mut labels: Vec<Label> = steps.map(|step| step.1).collect();
        labels.reverse();
        labels
    }
}

/// An acceptor of the same symbols: for what a transducer reads, or for each multiset in one order.
fn acceptor(machine: &Machine, kind: Kind, control: &Control) -> Result<Machine> {
    if machine.is_multiset() {
        // Sums are the same in any order, but the best path may not be, and Z goes by the order of labels.
        let mut order: Vec<Label> = machine.symbols().labels().collect();
        if kind != Kind::Tropical {
            order.sort_by_key(|&label| machine.symbols().name(label));
        }
        return in_order(machine, &order, control);
    } else if !machine.is_transducer() {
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

/// One copy of the states for each symbol, with ε arcs from each copy to the next.
fn in_order(machine: &Machine, order: &[Label], control: &Control) -> Result<Machine> {
    let (states, layers) = (machine.state_count(), order.len().max(1));
    check_size(states.saturating_mul(layers), 0, control)?;
    let mut draft = Draft::empty(machine, control);
    (0..states * layers).for_each(|_| _ = draft.builder.add_state());
    let copy = |layer: usize, state: StateId| StateId::new(layer * states + state.index());
    for (layer, state) in
        (0..layers).flat_map(|layer| machine.states().map(move |state| (layer, state)))
    {
        let edges = order.get(layer).map_or(0..0, |&label| machine.edges_on(state, label));
        for arc in edges.map(|edge| machine.edge(edge)) {
            draft.edge(copy(layer, state), &arc, copy(layer, arc.target), arc.weight);
        }
        if layer + 1 < layers {
            draft.builder.arc(copy(layer, state), Label::EPSILON, copy(layer + 1, state), 1.0);
        } else if let Some(param) = machine.final_param(state) {
            draft.builder.final_weight(copy(layer, state), machine.weight(param));
        }
        draft.check()?;
    }
    machine
        .starts()
        .for_each(|(state, param)| _ = draft.builder.start(state, machine.weight(param)));
    draft.builder.multiset(false);
    draft.build()
}

/// A bound on the number of strings of a machine without ε arcs. Fails where that is past the limit.
fn count(machine: &Machine, max_length: usize, control: &Control) -> Result<f64> {
    let paths = |machine: &Machine| -> Result<Wide> {
        let unweighted = machine.map_weights(|_, weight| lift(Kind::Boolean, weight))?;
        count_paths(&unweighted, max_length, control)
    };
    let most = control.limits().entries as f64;
    let mut count = paths(machine)?.to_f64();
    let mut is_exact = is_deterministic(machine);
    if count > most && !is_exact {
        count = count.min(
            (max_length as f64 + 1.0) * (machine.symbols().len() as f64).powf(max_length as f64),
        );
    }
    if count > most && !is_exact {
        match determinize(machine, Kind::Boolean, control) {
            Ok(one_path_each) => (count, is_exact) = (paths(&one_path_each)?.to_f64(), true),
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
    Err(Error::limit(format!(
        "{amount} more than limits.entries ({}): ask for a smaller --max-length, or ask `best -n N` for the \
         heaviest paths",
        grouped(control.limits().entries)
    )))
}

/// The paths up to a length of a machine whose weights are 0 or 1; infinity where shorter ones already pass the limit.
fn count_paths(machine: &Machine, max_length: usize, control: &Control) -> Result<Wide> {
    let mut length = max_length.min(4);
    loop {
        let paths = partial_total(machine, length, Kind::Real, control)?.z;
        if length == max_length {
            return Ok(paths);
        } else if paths.to_f64() > control.limits().entries as f64 {
            return Ok(Wide::INFINITY);
        }
        length = max_length.min(length.saturating_mul(length));
    }
}

/// By node, the fewest symbols that finish a string from there, in a machine without ε arcs.
fn distances(live: &Live) -> Vec<u32> {
    let network = &live.network;
    let links = |node| live.links(node).map(move |link| (node, link.target));
    let links: Vec<(u32, u32)> = (0..network.len() as u32).flat_map(links).collect();
    let (bounds, entering) = group_by_key(network.len(), links.iter().map(|link| link.1 as usize));
    let (mut distances, mut queue) =
        (vec![NONE; network.len()], VecDeque::from([(network.sink(), 0)]));
    while let Some((node, distance)) = queue.pop_front() {
        if distances[node as usize] != NONE {
            continue;
        }
        distances[node as usize] = distance;
        for &link in &entering[bounds[node as usize] as usize..bounds[node as usize + 1] as usize] {
            match node < network.sink() {
                true => queue.push_back((links[link as usize].0, distance + 1)),
                false => queue.push_front((links[link as usize].0, distance)),
            }
        }
    }
    distances
}

/// A search, depth first, over the prefixes that some string within the bound begins with.
struct Walk<'a> {
    machine: &'a Machine,
    kind: Kind,
    max_length: usize,
    finals: Vec<Option<Wide>>,
    distances: Vec<u32>,
}

impl Walk<'_> {
    fn list(&self, language: &mut Language, expected: f64, control: &Control) -> Result<()> {
        let (machine, kind) = (self.machine, self.kind);
        let starts =
            machine.starts().map(|(state, param)| (state, lift(kind, machine.weight(param))));
        let (mut pending, mut moves) = (vec![(NONE, 0, starts.collect::<Weighted>())], Vec::new());
        let most = control.limits().entries.saturating_mul(4).min(MAX_IDS as u64);
        while let Some((prefix, length, states)) = pending.pop() {
            let ends = states
                .iter()
                .filter_map(|&(state, weight)| Some(weight * self.finals[state.index()]?));
            let weight = lift(kind, ends.fold(Wide::ZERO, |a, b| plus(kind, a, b)));
            language.strings.extend((!weight.is_zero()).then_some(Entry {
                prefix,
                length,
                weight,
            }));
            self.moves(&states, self.max_length - length as usize, &mut moves);
            let mut symbols: Vec<&[Transition]> =
                moves.chunk_by(|a, b| a.input == b.input).collect();
            symbols.sort_by_key(|same| machine.symbols().name(same[0].input));
            for same in symbols.into_iter().rev() {
                let states = same.iter().map(|arc| (arc.target, arc.weight)).collect();
                pending.push((language.prefixes.len() as u32, length + 1, states));
                language.prefixes.push((prefix, same[0].input));
            }
            if language.prefixes.len() as u64 > most.max(machine.state_count() as u64) {
                return Err(Error::limit(
                    "the strings are too long for limits.entries: ask for a smaller --max-length",
                ));
            }
            match prefix % 1024 {
                0 => control.report("listing", language.len() as f64 / expected)?,
                _ => control.check()?,
            }
        }
        Ok(())
    }

    /// The arcs from `states` that begin a way to the end of at most `left` symbols.
    fn moves(&self, states: &Weighted, left: usize, moves: &mut Vec<Transition>) {
        moves.clear();
        for &(state, weight) in states.iter().filter(|_| left > 0) {
            for_each_move(self.machine, state, |arc| {
                if arc.input != Label::END
                    && !arc.weight.is_zero()
                    && (self.distances[arc.target.index()] as usize) < left
                {
                    moves.push(Transition { weight: weight * lift(self.kind, arc.weight), ..arc });
                }
            });
        }
        merge(self.kind, moves);
    }
}
