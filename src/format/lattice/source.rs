//! What is remembered of a lattice's file, and the lattice that an edited machine stands for.

use crate::base::{Error, Result, Wide};
use crate::format::fields::natural;
use crate::format::origin::{Document, Origin};
use crate::machine::{
    Label, Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeWeight, Machine,
    ParamId, StateId,
};
use foldhash::HashMap;
use std::ops::Range;

/// A lattice as it was read or last written.
pub(super) struct Source {
    pub lattice: Lattice,
    /// None where the lattice was made from a machine that had to be laid out anew.
    pub pairing: Option<Pairing>,
    pub text: Option<SourceText>,
    pub precision: Precision,
}

/// The machine of a lattice. The two number their states alike.
#[derive(Clone)]
pub(super) struct Pairing {
    pub machine: Machine,
    /// The machine's parameter for each arc of the lattice, and then for each final state.
    pub params: Vec<Option<ParamId>>,
}

/// The text of a lattice, which is saved in place by changing only the edited weights.
pub(super) struct SourceText {
    pub text: String,
    /// Where each arc's weight stands, and then each final state's. An empty range marks the end
    /// of a line without one.
    pub spans: Vec<Option<Range<usize>>>,
    /// In an HTK file, the natural logarithm of the base of its logarithms; none without them.
    pub ln_base: Option<f64>,
}

/// How a binary file stores the costs of an arc.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Precision {
    /// Two floats, as Kaldi's tools write and expect.
    #[default]
    Single,
    Double,
    /// One float: an archive of graphs, such as those that Kaldi trains on.
    GraphOnly,
}

impl Source {
    /// The lattice with the edits of `machine`, and how the two then pair up. None if `machine`
    /// has what a lattice has not: failure arcs of its own, or start weights.
    pub fn edited(&self, machine: &Machine) -> Result<Option<(Lattice, Pairing)>> {
        let Some(pairing) = &self.pairing else { return Ok(None) };
        let has_start_weight =
            machine.starts().any(|(_, param)| machine.weight(param) != Wide::ONE);
        if has_start_weight || machine.starts().len() > 1 {
            return Ok(None);
        } else if !machine.same_shape(&pairing.machine) {
            return Reshaping::new(&self.lattice, pairing, machine).run();
        }
        let mut lattice = self.lattice.clone();
        let changed = pairing.params.iter().enumerate().filter_map(|(position, &param)| {
            let weight = machine.weight(param?);
            (weight != pairing.machine.weight(param?)).then_some((position, weight))
        });
        for (position, weight) in changed {
            lattice.reweigh(position, weight)?;
        }
        Ok(Some((lattice, Pairing { machine: machine.clone(), params: pairing.params.clone() })))
    }
}

/// An arc or a final weight, by the names that outlast an edit.
#[derive(PartialEq, Eq, Hash)]
struct EdgeName<'a> {
    source: String,
    labels: [&'a str; 2],
    /// None for a final weight.
    target: Option<String>,
}

impl<'a> EdgeName<'a> {
    fn new(machine: &'a Machine, edge: usize) -> Self {
        let arc = machine.edge(edge);
        Self {
            source: machine.state_name(machine.source(edge)),
            labels: [arc.input, arc.output].map(|label| machine.symbols().name(label)),
            target: (arc.input != Label::END).then(|| machine.state_name(arc.target)),
        }
    }
}

/// Makes the lattice of a machine to which arcs were added, or from which some were removed. An arc
/// that was there before keeps its acoustic cost and its alignment.
struct Reshaping<'a> {
    old: &'a Lattice,
    old_machine: &'a Machine,
    machine: &'a Machine,
    /// The old edges that no new one has claimed, each with its lattice weight, the first last.
    unclaimed: HashMap<EdgeName<'a>, Vec<(ParamId, &'a LatticeWeight)>>,
    /// By side and name in the machine, the position of a label in the lattice.
    labels: HashMap<(usize, &'a str), usize>,
}

impl<'a> Reshaping<'a> {
    fn new(old: &'a Lattice, pairing: &'a Pairing, machine: &'a Machine) -> Self {
        let old_machine = &pairing.machine;
        let mut unclaimed = HashMap::<_, Vec<_>>::default();
        let mut labels = HashMap::default();
        for (position, param) in pairing.params.iter().enumerate().rev() {
            let Some(param) = param.filter(|param| param.index() < old_machine.edge_count()) else {
                continue;
            };
            let name = EdgeName::new(old_machine, param.index());
            if let Some(arc) = old.arcs.get(position) {
                labels.insert((0, name.labels[0]), arc.input);
                labels.insert((1, name.labels[1]), arc.word);
            }
            unclaimed.entry(name).or_default().push((param, old.weight(position)));
        }
        Self { old, old_machine, machine, unclaimed, labels }
    }

    fn run(mut self) -> Result<Option<(Lattice, Pairing)>> {
        let machine = self.machine;
        let gained_outputs = machine.is_transducer() && self.old.form != LatticeForm::Transducer;
        if machine.failure_count() > 0 || gained_outputs {
            return Ok(None);
        }
        let mut lattice = Lattice {
            state_count: machine.state_count(),
            start: machine.starts().next().map(|(state, _)| state.index()),
            labels: self.old.labels.clone(),
            seconds: self.seconds().unwrap_or_default(),
            scales: self.old.scales,
            ..Lattice::new(self.old.key.clone(), self.old.form)
        };
        let arcs = machine.states().flat_map(|state| machine.arcs(state).map(|arc| arc.param));
        let finals = machine.states().filter_map(|state| machine.final_param(state));
        let params: Vec<ParamId> = arcs.chain(finals).collect();
        for (position, &param) in params.iter().enumerate() {
            let edge = machine.edge(param.index());
            let source = machine.source(param.index()).index();
            let claimed = self.claim(param);
            let weight = claimed.map(|(_, weight)| weight.clone()).unwrap_or_default();
            if edge.input == Label::END {
                lattice.finals.push(LatticeFinal { state: source, weight });
            } else {
                let word = self.label(1, edge.output, &mut lattice.labels);
                let input = match lattice.form {
                    LatticeForm::Transducer => self.label(0, edge.input, &mut lattice.labels),
                    _ => word,
                };
                let target = edge.target.index();
                lattice.arcs.push(LatticeArc { source, target, input, word, weight });
            }
            if claimed.is_none_or(|(old, _)| self.old_machine.weight(old) != edge.weight) {
                lattice.reweigh(position, edge.weight)?;
            }
        }
        let params = params.into_iter().map(Some).collect();
        Ok(Some((lattice, Pairing { machine: machine.clone(), params })))
    }

    /// The old edge of the same name. Twins keep their order, so it is the first that is left,
    /// unless that one was removed and the next has the very weight.
    fn claim(&mut self, param: ParamId) -> Option<(ParamId, &'a LatticeWeight)> {
        let twins = self.unclaimed.get_mut(&EdgeName::new(self.machine, param.index()))?;
        let is_same =
            |&(old, _): &(ParamId, _)| self.old_machine.weight(old) == self.machine.weight(param);
        let removed = twins.iter().rev().position(is_same).unwrap_or(0);
        twins.truncate(twins.len() - removed);
        twins.pop()
    }

    fn label(&mut self, side: usize, label: Label, labels: &mut Vec<LatticeLabel>) -> usize {
        if label == Label::EPSILON {
            return 0;
        }
        let name = self.machine.symbols().name(label);
        *self.labels.entry((side, name)).or_insert_with(|| {
            let id = natural(name).and_then(|id| u32::try_from(id).ok());
            let id = id.filter(|_| self.old.form != LatticeForm::Htk);
            labels.push(LatticeLabel { id, name: id.is_none().then(|| name.to_owned()) });
            labels.len() - 1
        })
    }

    /// The times of the states, if all of them had one.
    fn seconds(&self) -> Option<Vec<f64>> {
        let old_names = self.old_machine.states().map(|state| self.old_machine.state_name(state));
        let by_name: HashMap<String, f64> = old_names.zip(self.old.seconds.clone()).collect();
        let time = |state: StateId| by_name.get(&self.machine.state_name(state)).copied();
        self.machine.states().map(time).collect()
    }
}

impl Origin {
    /// The lattice that `machine` was read from, with the machine's edits taken into its graph
    /// costs. None if the file holds no lattice.
    ///
    /// Fails where the edits left something that a lattice cannot hold, such as a start weight.
    pub fn lattice(&self, machine: &Machine) -> Result<Option<Lattice>> {
        let Some(source) = self.layout.get::<Source>() else { return Ok(None) };
        let (lattice, _) = source.edited(machine)?.ok_or_else(|| {
            Error::input(
                "a lattice has no start weights or failure arcs: save it and open it again",
            )
        })?;
        Ok(Some(lattice))
    }

    /// The [times](Lattice::times) of the states, as they were numbered when a lattice was read.
    pub fn times(&self) -> Option<Vec<f64>> {
        self.layout.get::<Source>().filter(|source| source.pairing.is_some())?.lattice.times()
    }
}

impl Document {
    /// [`Origin::lattice`] for the document's own machine.
    pub fn lattice(&self) -> Result<Option<Lattice>> {
        self.origin.lattice(&self.machine)
    }
}
