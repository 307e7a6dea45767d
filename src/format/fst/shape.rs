//! What the structure of a graph's arcs says about their labels: whether some of them are backoff.

use super::graph::Graph;
use crate::format::fields::natural;
use crate::machine::{Label, NONE, StateId};
use foldhash::HashMap;

/// The states that are looked at closely. A model that is not one betrays itself at nearly every
/// state, so a few hundred decide as well as millions.
const SAMPLE: usize = 256;

/// A longer chain of backoff is no n-gram model's.
const LONGEST_CHAIN: usize = 64;

/// How far from one the mass of a state may be in a normalised model. Files round their
/// logarithms to as few as four places.
const MASS_TOLERANCE: f64 = 2e-3;

/// The states of a grammar that need not back off: the root, and those before `<s>` and after
/// `</s>`, or k2's final state.
const STATES_WITHOUT_BACKOFF: usize = 3;

/// So many arcs do not form a forest by chance when they alone write ε.
const BEYOND_CHANCE: usize = 8;

/// Why some arcs are not a forest, with the position among them of an arc to blame.
pub(super) enum Fault {
    Second(usize),
    Cycle(usize),
}

/// Checks that no state has two of these arcs, each a source and a target, and that they form no
/// cycle. Returns each state's arc, or [`NONE`].
pub(super) fn check_forest(states: usize, arcs: &[(StateId, StateId)]) -> Result<Vec<u32>, Fault> {
    let mut own = vec![NONE; states];
    for (i, (source, _)) in arcs.iter().enumerate() {
        if std::mem::replace(&mut own[source.index()], i as u32) != NONE {
            return Err(Fault::Second(i));
        }
    }
    // A walk that meets its own trail has found a cycle; one that meets an earlier trail has not.
    let mut first_walk = vec![NONE; arcs.len()];
    for walk in 0..arcs.len() as u32 {
        let mut arc = walk;
        while arc != NONE && first_walk[arc as usize] == NONE {
            first_walk[arc as usize] = walk;
            let (_, target) = arcs[arc as usize];
            arc = own[target.index()];
        }
        if arc != NONE && first_walk[arc as usize] == walk {
            return Err(Fault::Cycle(arc as usize));
        }
    }
    Ok(own)
}

/// The source and target of each of these edges.
pub(super) fn ends(graph: &Graph, edges: &[usize]) -> Vec<(StateId, StateId)> {
    edges.iter().map(|&edge| (graph.sources[edge], graph.targets[edge])).collect()
}

/// How like backoff some arcs are, from weak evidence to strong. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Unlike,
    /// They form a forest over most states, and lead to states that list the same symbols again.
    /// So it changes Z whether they are read as failure arcs.
    Shadowing,
    /// They form one tree, whose root lists every symbol, as unigrams do.
    Nested,
    /// Read as failure arcs, they make each state's weights sum to one.
    Normalised,
}

/// The weights that a state lists, by their pair of tokens.
type Listing = HashMap<[Label; 2], f64>;

/// Some states with all that they back off to, and what each of them lists.
struct Sample<'a> {
    graph: &'a Graph,
    edges: &'a [usize],
    /// By state, the position in `edges` of its backoff arc.
    own: Vec<u32>,
    listings: HashMap<StateId, Listing>,
}

impl Sample<'_> {
    fn backoff_edge(&self, state: StateId) -> Option<usize> {
        self.edges.get(self.own[state.index()] as usize).copied()
    }

    fn chain(&self, state: StateId) -> impl Iterator<Item = StateId> {
        let fallback = |&state: &StateId| Some(self.graph.targets[self.backoff_edge(state)?]);
        std::iter::successors(Some(state), fallback)
    }

    /// The weight of a symbol at `state`, its own or inherited.
    fn weight(&self, mut state: StateId, symbol: [Label; 2]) -> Option<f64> {
        let mut paid = 1.0;
        loop {
            if let Some(weight) = self.listings[&state].get(&symbol) {
                return Some(paid * weight);
            }
            let edge = self.backoff_edge(state)?;
            paid *= self.graph.weights.get(edge).to_f64();
            state = self.graph.targets[edge];
        }
    }

    /// The mass of a state, provided that its fallback's is one.
    fn mass(&self, state: StateId) -> f64 {
        let listing = &self.listings[&state];
        let inherited = self.backoff_edge(state).map_or(0.0, |edge| {
            let fallback = self.graph.targets[edge];
            let shadowed: f64 = listing.keys().filter_map(|&s| self.weight(fallback, s)).sum();
            self.graph.weights.get(edge).to_f64() * (1.0 - shadowed)
        });
        listing.values().sum::<f64>() + inherited
    }

    fn shadows(&self, state: StateId) -> bool {
        let Some(fallback) = self.chain(state).nth(1) else { return false };
        self.listings[&state].keys().any(|&symbol| self.weight(fallback, symbol).is_some())
    }
}

/// How like backoff these edges of `graph` are.
pub(super) fn likeness(graph: &Graph, edges: &[usize]) -> Likeness {
    let others = graph.states.saturating_sub(edges.len());
    if edges.is_empty() || others > edges.len().max(STATES_WITHOUT_BACKOFF) {
        return Likeness::Unlike;
    }
    let Ok(own) = check_forest(graph.states, &ends(graph, edges)) else { return Likeness::Unlike };
    let mut sample = Sample { graph, edges, own, listings: HashMap::default() };
    let mut listings: HashMap<StateId, Listing> = HashMap::default();
    for &edge in edges.iter().step_by(edges.len().div_ceil(SAMPLE)) {
        let chain: Vec<StateId> =
            sample.chain(graph.sources[edge]).take(LONGEST_CHAIN + 1).collect();
        if chain.len() > LONGEST_CHAIN {
            return Likeness::Unlike;
        }
        listings.extend(chain.into_iter().map(|state| (state, Listing::default())));
    }
    for (edge, &source) in graph.sources.iter().enumerate() {
        if let Some(listing) = listings.get_mut(&source)
            && sample.backoff_edge(source) != Some(edge)
        {
            let symbol = [graph.labels[0][edge], graph.labels[1][edge]];
            *listing.entry(symbol).or_default() += graph.weights.get(edge).to_f64();
        }
    }
    sample.listings = listings;

    let states = || sample.listings.keys().copied();
    if !states().any(|state| sample.shadows(state)) {
        return Likeness::Unlike;
    }
    let mut roots = states().filter(|&state| sample.backoff_edge(state).is_none());
    let Some(root) = roots.next().filter(|_| roots.next().is_none()) else {
        return Likeness::Shadowing;
    };
    let unigrams = &sample.listings[&root];
    let mut symbols = sample.listings.values().flat_map(Listing::keys);
    // A model has at least a word and the end of a sentence.
    if unigrams.len() < 2 || !symbols.all(|symbol| unigrams.contains_key(symbol)) {
        Likeness::Shadowing
    } else if states().all(|state| (sample.mass(state) - 1.0).abs() < MASS_TOLERANCE) {
        Likeness::Normalised
    } else {
        Likeness::Nested
    }
}

/// The id that a grammar backs off on, going by its arcs alone.
#[derive(Clone, Copy)]
pub(super) struct BackoffId {
    pub id: u64,
    pub token: Label,
    /// Whether the evidence is strong enough to act on, rather than only to mention.
    pub is_certain: bool,
}

/// Finds Kaldi's `#0` in a graph of ids: the one label that writes ε while all others write
/// themselves, and whose arcs are like backoff. Once a grammar has been projected, `#0` writes
/// itself too, and only the weights can prove it.
pub(super) fn backoff_id(graph: &Graph) -> Option<BackoffId> {
    let id_of = |token: Label| natural(graph.tokens.get(token.index()));
    let [inputs, outputs] = &graph.labels;
    let mut silent = None;
    let mut uses = vec![0; graph.tokens.len()];
    for (&input, &output) in inputs.iter().zip(outputs).filter(|(input, _)| **input != Label::END) {
        if input != output && *silent.get_or_insert((input, output)) != (input, output) {
            return None;
        }
        uses[input.index()] += 1;
    }
    let is_on_most_states = |token: &Label| {
        let uses = uses[token.index()];
        uses < graph.states && uses + STATES_WITHOUT_BACKOFF >= graph.states
    };
    let token = match silent {
        Some((input, output)) => (id_of(output)? == 0).then_some(input)?,
        // Kaldi numbers `#0` after the words.
        None => {
            (0..uses.len()).map(Label::new).filter(is_on_most_states).max_by_key(|&t| id_of(t))?
        }
    };
    let id = id_of(token).filter(|&id| id != 0)?;
    let edges: Vec<usize> = (0..inputs.len()).filter(|&edge| inputs[edge] == token).collect();
    let is_certain = match (likeness(graph, &edges), silent.is_some()) {
        (Likeness::Unlike, _) | (Likeness::Shadowing, false) => return None,
        (Likeness::Shadowing, true) => edges.len() >= BEYOND_CHANCE,
        (Likeness::Nested, is_silent) => is_silent,
        (Likeness::Normalised, _) => true,
    };
    Some(BackoffId { id, token, is_certain })
}
