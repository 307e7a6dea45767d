//! Giving a lattice the costs of another language model.
//!
//! A word's cost depends on the words before it, so a state of the lattice becomes one state for
//! each history of the model that reaches it. Failure arcs are followed exactly: a word that a
//! history lists is never also reached by backing off.

use crate::algorithm::graph::components::Components;
use crate::algorithm::ops::{check_size, compose, is_deterministic};
use crate::base::text::counted;
use crate::base::{Control, Error, Result, Setting, Wide, group_by_key};
use crate::machine::{
    Label, Lattice, LatticeArc, LatticeFinal, LatticeLabel, LatticeWeight, Machine, StateId,
};
use hashbrown::HashMap;

/// What recognisers call the ends of a sentence. A model's start and final weights stand for them.
pub(crate) const MARKERS: [&str; 6] =
    ["<s>", "</s>", "!SENT_START", "!SENT_END", "!ENTER", "!EXIT"];
/// The unknown words that a message names.
const NAMED: usize = 5;

/// Puts a language model's costs on lattices. Threads can share one.
#[derive(Clone, Debug)]
pub struct Rescorer {
    /// The new model, and then any old one.
    models: Vec<Model>,
}

#[derive(Clone, Debug)]
struct Model {
    machine: Machine,
    /// What messages call it.
    title: &'static str,
    /// What its costs are multiplied by before they are added: 1 or −1.
    sign: f64,
    start: StateId,
    start_weight: Wide,
    unknown: Option<Label>,
    /// Whether its words are ids.
    is_numbered: bool,
}

/// The state of each of [`Rescorer::models`].
type Histories = [StateId; 2];

impl Rescorer {
    /// With no `old` model, each graph cost is replaced by the cost under `new`. With one, the old
    /// model's cost is taken out and the new one's put in, which keeps what else a graph cost
    /// holds, such as pronunciations and transitions.
    ///
    /// Each model must be a deterministic acceptor without ε arcs, as an n-gram model is.
    pub fn new(new: &Machine, old: Option<&Machine>) -> Result<Self> {
        let mut models = vec![Model::new(new, "the model", 1.0)?];
        models.extend(old.map(|old| Model::new(old, "the old model", -1.0)).transpose()?);
        Ok(Self { models })
    }

    /// The lattice with its new graph costs, its states in topological order. Acoustic costs,
    /// alignments, times, ids and the key stay.
    ///
    /// A word that a model lacks is scored as its `<unk>`, with a note. Fails if it has none, if
    /// the lattice has a cycle, or if no path is left.
    pub fn rescore(&self, lattice: &Lattice, control: &Control) -> Result<Lattice> {
        check_ids(lattice)?;
        let Some(start) = lattice.start else { return Ok(lattice.clone()) };
        let labels = self.models.iter().map(|model| model.labels_for(lattice, control));
        let labels: Vec<Vec<Label>> = labels.collect::<Result<_>>()?;
        let (bounds, by_source) =
            group_by_key(lattice.state_count, lattice.arcs.iter().map(|arc| arc.source));
        let leaving = |state: usize| {
            let arcs = &by_source[bounds[state] as usize..bounds[state + 1] as usize];
            arcs.iter().map(|&arc| &lattice.arcs[arc as usize]).filter(|arc| !arc.weight.is_zero())
        };
        let successors = |state| leaving(state as usize).map(|arc| arc.target as u32);
        let roots = std::iter::once(start as u32);
        let order = Components::find(lattice.state_count, roots, successors, control)?;
        if !order.cycles.is_empty() {
            let state = order.members(0)[0];
            return Err(Error::input(format!(
                "a lattice to rescore must be acyclic, and state {state} lies on a cycle"
            )));
        }
        let finals: HashMap<usize, &LatticeWeight> =
            lattice.finals.iter().map(|last| (last.state, &last.weight)).collect();

        let mut split = Split { copies: vec![Vec::new(); lattice.state_count], ..Split::default() };
        split
            .state(start, [0, 1].map(|side| self.models.get(side).map_or(StateId(0), |m| m.start)));
        for state in order.nodes.iter().rev().map(|&state| state as usize) {
            for (source, histories) in split.copies[state].clone() {
                for arc in leaving(state) {
                    let word = |side: usize| labels[side][arc.word];
                    if let Some((weight, next)) = self.step(&arc.weight, histories, word)? {
                        let target = split.state(arc.target, next);
                        split.arcs.push(LatticeArc { source, target, weight, ..arc.clone() });
                    }
                }
                if let Some(weight) = finals.get(&state).filter(|weight| !weight.is_zero())
                    && let Some((weight, _)) = self.step(weight, histories, |_| Label::END)?
                {
                    split.finals.push(LatticeFinal { state: source, weight });
                }
                check_size(split.ids.len(), split.arcs.len(), control)?;
            }
        }
        split.into_lattice(lattice, &order.nodes)
    }

    /// The new weight of an arc or a final state, and the histories after it. None if the new model
    /// rules it out. `word` gives its label in each model.
    fn step(
        &self,
        old: &LatticeWeight,
        mut histories: Histories,
        word: impl Fn(usize) -> Label,
    ) -> Result<Option<(LatticeWeight, Histories)>> {
        let mut graph = if self.models.len() > 1 { old.graph } else { 0.0 };
        for (side, model) in self.models.iter().enumerate() {
            match model.read(histories[side], word(side)) {
                Some((weight, next)) => {
                    graph -= model.sign * weight.ln();
                    histories[side] = next;
                }
                None if model.sign > 0.0 => return Ok(None),
                None => {
                    return Err(Error::input(format!(
                        "the old model gives `{}` no weight after `{}`, so it did not make this \
                         lattice",
                        model.machine.symbols().name(word(side)),
                        model.machine.state_name(histories[side]),
                    )));
                }
            }
        }
        Ok(Some((LatticeWeight { graph, ..old.clone() }, histories)))
    }

    /// The same for a machine that has one weight for an arc, and no graph cost to replace: each
    /// path is multiplied by the new model's weight for what it writes, and divided by the old's.
    pub fn rescore_machine(&self, machine: &Machine, control: &Control) -> Result<Machine> {
        if self.models.len() == 1 {
            control.note("there are no graph costs to replace, so the model's costs were added");
        }
        let mut result = compose(machine, &self.models[0].machine, control)?;
        if let Some(old) = self.models.get(1) {
            let inverse =
                |_, weight: Wide| if weight.is_zero() { weight } else { Wide::ONE / weight };
            result = compose(&result, &old.machine.map_weights(inverse)?, control)?;
        }
        Ok(result)
    }
}

/// Fails unless every state and label that a lattice refers to exists, as a caller may have changed
/// its fields.
fn check_ids(lattice: &Lattice) -> Result<()> {
    let on_arcs = lattice.arcs.iter().flat_map(|arc| [arc.source, arc.target]);
    let mut states =
        on_arcs.chain(lattice.finals.iter().map(|last| last.state)).chain(lattice.start);
    let has_times = !lattice.seconds.is_empty();
    if states.any(|state| state >= lattice.state_count)
        || lattice.arcs.iter().any(|arc| arc.word >= lattice.labels.len())
        || (has_times && lattice.seconds.len() != lattice.state_count)
    {
        return Err(Error::input("the lattice refers to a state or a label that it does not have"));
    }
    Ok(())
}

impl Model {
    fn new(machine: &Machine, title: &'static str, sign: f64) -> Result<Self> {
        if machine.inputs().contains(&Label::EPSILON) {
            let advice =
                Setting::Phi.set_to(0, "reads them as failure arcs, if they are its backoff");
            return Err(Error::input(format!("{title} has ε arcs")).advise(advice));
        }
        let is_model =
            !machine.is_transducer() && !machine.is_multiset() && is_deterministic(machine);
        let Some((start, param)) = machine.starts().next().filter(|_| is_model) else {
            return Err(Error::input(format!(
                "{title} must be a deterministic acceptor, as an n-gram model is: `compose` takes \
                 any machine"
            )));
        };
        let symbols = machine.symbols();
        Ok(Self {
            machine: machine.clone(),
            title,
            sign,
            start,
            start_weight: machine.weight(param),
            unknown: symbols.find("<unk>").or_else(|| symbols.find("<UNK>")),
            is_numbered: symbols.labels().all(|label| symbols.name(label).parse::<u32>().is_ok()),
        })
    }

    /// The weight of a word after a history, unless it is zero, and the next history. ε weighs 1,
    /// and the end of the sentence takes the start weight too.
    fn read(&self, history: StateId, word: Label) -> Option<(Wide, StateId)> {
        if word == Label::EPSILON {
            return Some((Wide::ONE, history));
        }
        let (edge, paid) = self.machine.inherited_edge(history, word)?;
        let arc = self.machine.edge(edge);
        let weight =
            paid * arc.weight * if word == Label::END { self.start_weight } else { Wide::ONE };
        (!weight.is_zero()).then_some((weight, arc.target))
    }

    /// By position in the lattice's labels, the label that this model reads a word as.
    fn labels_for(&self, lattice: &Lattice, control: &Control) -> Result<Vec<Label>> {
        let mut words: Vec<usize> = lattice.arcs.iter().map(|arc| arc.word).collect();
        words.sort_unstable();
        words.dedup();
        let mut labels = vec![Label::EPSILON; lattice.labels.len()];
        let mut unknown = Vec::new();
        for word in words.into_iter().filter(|&word| word != 0) {
            let name = self.name(&lattice.labels[word])?;
            match self.machine.symbols().find(&name) {
                Some(label) => labels[word] = label,
                None if MARKERS.contains(&name.as_str()) => {}
                None => {
                    labels[word] = self.unknown.unwrap_or_default();
                    unknown.push(name);
                }
            }
        }
        if unknown.is_empty() {
            return Ok(labels);
        }
        let more = if unknown.len() > NAMED { ", …" } else { "" };
        let named = unknown[..unknown.len().min(NAMED)].join(", ");
        let lacks =
            format!("{} lacks {} ({named}{more})", self.title, counted(unknown.len(), "word"));
        let Some(stand_in) = self.unknown else {
            return Err(Error::input(format!("{lacks}, and has no <unk>")));
        };
        let stand_in = self.machine.symbols().name(stand_in);
        control.note(format!("entry {}: {lacks}: scored as {stand_in}", lattice.key));
        Ok(labels)
    }

    /// What this model would call a word of a lattice.
    fn name(&self, word: &LatticeLabel) -> Result<String> {
        match (&word.name, word.id) {
            (_, Some(id)) if self.is_numbered => Ok(id.to_string()),
            (Some(name), _) => Ok(name.clone()),
            (None, _) => {
                let cause = format!("the lattice has ids, and {} has words", self.title);
                Err(Error::input(cause).advise(Setting::Osymbols.which("names the table of words")))
            }
        }
    }
}

/// A lattice whose states are split by their histories, and numbered as they were met.
#[derive(Default)]
struct Split {
    ids: HashMap<(usize, Histories), usize>,
    /// By state of the original, its copies and their histories.
    copies: Vec<Vec<(usize, Histories)>>,
    /// In topological order of their sources.
    arcs: Vec<LatticeArc>,
    finals: Vec<LatticeFinal>,
}

impl Split {
    fn state(&mut self, original: usize, histories: Histories) -> usize {
        let next = self.ids.len();
        let id = *self.ids.entry((original, histories)).or_insert(next);
        if id == next {
            self.copies[original].push((id, histories));
        }
        id
    }

    /// Drops the states from which the model left no way to the end, and numbers the rest in
    /// topological order. `order` has the states of `original` in the reverse of that.
    fn into_lattice(mut self, original: &Lattice, order: &[u32]) -> Result<Lattice> {
        let mut can_end = vec![false; self.ids.len()];
        for last in &self.finals {
            can_end[last.state] = true;
        }
        for arc in self.arcs.iter().rev() {
            can_end[arc.source] |= can_end[arc.target];
        }
        if !can_end[0] {
            return Err(Error::input(match original.finals.is_empty() {
                true => "the lattice has no final state: it may be cut short",
                false => "no complete path of the lattice has any weight under the model",
            }));
        }
        let mut result = Lattice::new(original.key.clone(), original.form);
        let mut numbers = vec![0; can_end.len()];
        for state in order.iter().rev().map(|&state| state as usize) {
            for &(copy, _) in self.copies[state].iter().filter(|&&(copy, _)| can_end[copy]) {
                numbers[copy] = result.state_count;
                result.state_count += 1;
                result.seconds.extend(original.seconds.get(state));
            }
        }
        self.arcs.retain(|arc| can_end[arc.target]);
        for arc in &mut self.arcs {
            arc.source = numbers[arc.source];
            arc.target = numbers[arc.target];
        }
        for last in &mut self.finals {
            last.state = numbers[last.state];
        }
        Ok(Lattice {
            start: Some(0),
            arcs: self.arcs,
            finals: self.finals,
            labels: original.labels.clone(),
            scales: original.scales,
            ..result
        })
    }
}
