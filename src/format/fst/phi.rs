//! Telling failure arcs from ordinary ones, in formats that mark them only by a label.

use super::conventions::Marking;
use super::graph::Graph;
use super::labels::{Vocabulary, means_epsilon};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::format::fields::quoted;
use crate::format::reading::Reading;
use crate::machine::{Label, Machine, NONE, StateId};

/// The labels that mark failure arcs without being asked to, the first taking precedence.
pub(super) const USUAL: [&str; 3] = ["<phi>", "φ", "#0"];

/// Why some arcs are not a forest, with the position of an arc to blame.
pub(super) enum Fault {
    Second(usize),
    Cycle(usize),
}

/// Checks that no state has two of these arcs, and that they form no cycle.
pub(super) fn check_forest(states: usize, arcs: &[(StateId, StateId)]) -> Result<(), Fault> {
    let mut own = vec![NONE; states];
    for (i, (source, _)) in arcs.iter().enumerate() {
        if std::mem::replace(&mut own[source.index()], i as u32) != NONE {
            return Err(Fault::Second(i));
        }
    }
    let mut first_walk = vec![NONE; arcs.len()];
    for walk in 0..arcs.len() as u32 {
        let mut arc = walk;
        while arc != NONE && first_walk[arc as usize] == NONE {
            first_walk[arc as usize] = walk;
            arc = own[arcs[arc as usize].1.index()];
        }
        if arc != NONE && first_walk[arc as usize] == walk {
            return Err(Fault::Cycle(arc as usize));
        }
    }
    Ok(())
}

/// The arcs whose input label has a certain name.
struct Candidates<'a> {
    graph: &'a Graph,
    vocabulary: &'a Vocabulary,
    name: Option<&'a str>,
    edges: Vec<usize>,
}

impl<'a> Candidates<'a> {
    fn named(name: Option<&'a str>, graph: &'a Graph, vocabulary: &'a Vocabulary) -> Option<Self> {
        let matches: Vec<bool> =
            vocabulary.names[0].iter().map(|own| own.as_deref() == name).collect();
        let inputs = if matches.contains(&true) { &graph.labels[0][..] } else { &[] };
        let edges: Vec<usize> = (0..inputs.len())
            .filter(|&edge| matches.get(inputs[edge].index()) == Some(&true))
            .collect();
        (!edges.is_empty()).then_some(Self { graph, vocabulary, name, edges })
    }

    fn outputs(&self) -> impl Iterator<Item = Option<&str>> {
        self.edges
            .iter()
            .map(|&edge| self.vocabulary.names[1][self.graph.labels[1][edge].index()].as_deref())
    }

    fn write_something(&self) -> bool {
        self.outputs().any(|output| output.is_some() && output != self.name)
    }

    fn check(&self) -> Result<()> {
        let graph = self.graph;
        let arcs: Vec<_> =
            self.edges.iter().map(|&edge| (graph.sources[edge], graph.targets[edge])).collect();
        check_forest(graph.states, &arcs).map_err(|fault| {
            let (i, what) = match fault {
                Fault::Second(i) => (i, "has a second failure arc"),
                Fault::Cycle(i) => (i, "lies on a cycle of failure arcs"),
            };
            graph.at(
                self.edges[i],
                Error::input(format!("state {} {what}", graph.number(arcs[i].0))),
            )
        })
    }

    fn accept(self) -> (Marking, Vec<usize>) {
        let silent = self.outputs().all(|output| output.is_none());
        (Marking { name: self.name.map(str::to_owned), silent }, self.edges)
    }
}

/// The failure arcs of `graph`: those that the options name, or else those with a usual label.
pub(super) fn find(
    graph: &Graph,
    vocabulary: &Vocabulary,
    reading: &Reading,
) -> Result<Option<(Marking, Vec<usize>)>> {
    let named = |name| Candidates::named(name, graph, vocabulary);
    let label = match reading.options.phi.as_deref() {
        Some("none") => return Ok(None),
        Some(label) => label,
        None => return Ok(USUAL.into_iter().find_map(|name| guess(named(Some(name))?, reading))),
    };
    let by_token =
        || named(Some(vocabulary.names[0][graph.tokens.find(label.as_bytes())?].as_deref()?));
    let as_epsilon = || (label == "0" || means_epsilon(label)).then(|| named(None)).flatten();
    // Under a symbol table, 0 is the id of ε even where some word is spelled `0`.
    let found = match vocabulary.tables[0] {
        Some(_) => as_epsilon().or_else(|| named(Some(label))).or_else(by_token),
        None => named(Some(label)).or_else(by_token).or_else(as_epsilon),
    };
    let Some(found) = found else {
        reading.note(format!("no arc has the failure label {}", quoted(label)));
        return Ok(None);
    };
    found.check()?;
    if found.write_something() {
        reading
            .note("a failure arc writes nothing, so the output labels on those arcs were dropped");
    }
    Ok(Some(found.accept()))
}

fn guess(found: Candidates, reading: &Reading) -> Option<(Marking, Vec<usize>)> {
    let name = found.name.unwrap_or_default();
    let objection = match found.check() {
        Err(error) => format!("otherwise {error}"),
        Ok(()) if found.write_something() => {
            format!("its arcs write other labels; `--phi '{name}'` overrides this")
        }
        Ok(()) => {
            let arcs = counted(found.edges.len(), "arc");
            reading.note(format!(
                "`{name}` is read as the failure label ({arcs}); `--phi none` makes it a symbol"
            ));
            return Some(found.accept());
        }
    };
    reading.note(format!("`{name}` is read as an ordinary symbol, since {objection}"));
    None
}

/// Remarks on ε arcs that look like backoff: a forest over most states, which repeats some of their symbols.
pub(super) fn hint_at_epsilon(machine: &Machine, reading: &Reading) {
    let count = machine.inputs().iter().filter(|&&input| input == Label::EPSILON).count();
    if machine.failure_count() > 0
        || count * 2 < machine.state_count()
        || count >= machine.state_count()
    {
        return;
    }
    let epsilons = |state| {
        machine.edges_on(state, Label::EPSILON).map(move |edge| (state, machine.targets()[edge]))
    };
    let arcs: Vec<_> = machine.states().flat_map(epsilons).collect();
    let repeats = |&(state, fallback): &(StateId, StateId)| {
        machine
            .heritable(state)
            .any(|edge| !machine.edges_on(fallback, machine.inputs()[edge]).is_empty())
    };
    if check_forest(machine.state_count(), &arcs).is_ok() && arcs.iter().any(repeats) {
        reading.note("the ε arcs look like backoff, and as ε they count strings more than once; `--phi 0` reads them as failure arcs");
    }
}
