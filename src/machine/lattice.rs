//! A recogniser's lattice as its file has it: two costs on each arc, word ids, alignments, times.
//!
//! A machine has one weight for an arc. Rescoring must replace the language model's share of
//! that weight and keep the rest, so a lattice is read into both forms. They number states alike.

use super::{Builder, Label, Machine, Scale, StateId};
use crate::base::{Error, Result, Wide};
use std::sync::Arc;

/// One utterance of a Kaldi archive, or an HTK lattice.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lattice {
    /// The name of the utterance.
    pub key: String,
    /// How its file lays it out.
    pub form: LatticeForm,
    /// The states are numbered from 0 to one below this.
    pub state_count: usize,
    /// The start state; none in an empty lattice.
    pub start: Option<usize>,
    /// The arcs, in the order of the file.
    pub arcs: Vec<LatticeArc>,
    /// The final states, each once.
    pub finals: Vec<LatticeFinal>,
    /// The labels that arcs refer to by position. The first is ε.
    pub labels: Vec<LatticeLabel>,
    /// By state, the time in seconds that an HTK file gives it. Otherwise empty.
    pub seconds: Vec<f64>,
    /// How the two costs make one.
    pub scales: LatticeScales,
}

/// The kinds of lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LatticeForm {
    /// Kaldi's `CompactLattice`: an arc has a word and any number of transition ids.
    Compact,
    /// Kaldi's `Lattice`: an arc reads one transition id or none, and writes a word.
    Transducer,
    /// HTK's Standard Lattice Format.
    Htk,
}

/// A word, or the input label of a [`LatticeForm::Transducer`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LatticeLabel {
    /// Its id, where the file or a symbol table gives one.
    pub id: Option<u32>,
    /// Its name. Where neither the file nor a symbol table gives one, only the id is known.
    pub name: Option<String>,
}

/// An arc of a [`Lattice`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LatticeArc {
    /// The state that it leaves.
    pub source: usize,
    /// The state that it enters.
    pub target: usize,
    /// What it reads, as a position in [`Lattice::labels`]: the word, except in a transducer.
    pub input: usize,
    /// Its word, as a position in [`Lattice::labels`]; 0 for none.
    pub word: usize,
    /// Its costs and alignment.
    pub weight: LatticeWeight,
}

/// A final state of a [`Lattice`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LatticeFinal {
    /// The state.
    pub state: usize,
    /// The costs and alignment of ending there.
    pub weight: LatticeWeight,
}

/// Two costs (negated natural logarithms) before any scale, and the frames that they cover.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LatticeWeight {
    /// The cost from the language model and the rest of the decoding graph.
    pub graph: f64,
    /// The cost from the acoustic model.
    pub acoustic: f64,
    /// A transition id for each frame, in a [`LatticeForm::Compact`].
    pub alignment: Arc<[u32]>,
}

/// An arc costs `lm`·graph + `acoustic`·acoustic, plus `word_penalty` if it has a word.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LatticeScales {
    /// The factor on graph costs.
    pub lm: f64,
    /// The factor on acoustic costs.
    pub acoustic: f64,
    /// The cost of each word. Only HTK files have one.
    pub word_penalty: f64,
}

impl Default for LatticeScales {
    fn default() -> Self {
        Self { lm: 1.0, acoustic: 1.0, word_penalty: 0.0 }
    }
}

impl LatticeWeight {
    /// Whether it rules its arc out, whatever the scales.
    pub fn is_zero(&self) -> bool {
        self.graph == f64::INFINITY || self.acoustic == f64::INFINITY
    }
}

impl LatticeScales {
    /// The one cost of an arc or a final state.
    pub fn cost(&self, weight: &LatticeWeight, has_word: bool) -> f64 {
        if weight.is_zero() {
            return f64::INFINITY;
        }
        let penalty = if has_word { self.word_penalty } else { 0.0 };
        self.lm * weight.graph + self.acoustic * weight.acoustic + penalty
    }

    /// Changes the graph cost of `weight` so that its one cost becomes `cost`.
    fn refit(&self, weight: &mut LatticeWeight, has_word: bool, cost: f64) -> Result<()> {
        if cost == f64::INFINITY {
            weight.graph = cost;
            return Ok(());
        }
        if self.lm == 0.0 {
            return Err(Error::input(
                "an edit goes into the graph cost, which counts for nothing at a scale of 0",
            ));
        }
        weight.graph = 0.0;
        if weight.is_zero() {
            weight.acoustic = 0.0;
        }
        weight.graph = (cost - self.cost(weight, has_word)) / self.lm;
        Ok(())
    }
}

impl Lattice {
    /// A lattice with no states.
    pub(crate) fn new(key: String, form: LatticeForm) -> Self {
        Self {
            key,
            form,
            state_count: 0,
            start: None,
            arcs: Vec::new(),
            finals: Vec::new(),
            labels: vec![LatticeLabel { id: Some(0), name: None }],
            seconds: Vec::new(),
            scales: LatticeScales::default(),
        }
    }

    /// By state, its time: in seconds in an HTK lattice, in frames in one of Kaldi's.
    ///
    /// None where the file has no times or alignments, or where two paths to one state differ in
    /// their number of frames. A state that the start does not reach has the time 0.
    pub fn times(&self) -> Option<Vec<f64>> {
        if !self.seconds.is_empty() {
            return Some(self.seconds.clone());
        }
        self.check().ok()?;
        let mut leaving = vec![Vec::new(); self.state_count];
        for arc in &self.arcs {
            leaving[arc.source].push(arc);
        }
        let mut frames = vec![None; self.state_count];
        let mut pending = vec![self.start?];
        frames[self.start?] = Some(0);
        while let Some(state) = pending.pop() {
            for arc in &leaving[state] {
                let arrival = frames[state]? + self.frames(arc);
                match frames[arc.target].replace(arrival) {
                    None => pending.push(arc.target),
                    Some(known) if known != arrival => return None,
                    Some(_) => {}
                }
            }
        }
        let has_frames = frames.iter().any(|&time| time > Some(0));
        has_frames.then(|| frames.iter().map(|time| time.unwrap_or(0) as f64).collect())
    }

    /// The machine whose weights are the lattice's costs made one by its scales, under the same
    /// numbers of states. Fails if the lattice refers to a state or label that it does not have.
    pub fn to_machine(&self) -> Result<Machine> {
        let mut builder = Builder::with_states(self.state_count);
        let mut labels = vec![Label::EPSILON];
        for label in self.labels.iter().skip(1) {
            let id = || label.id.unwrap_or_default().to_string();
            labels.push(builder.symbols.intern(&label.name.clone().unwrap_or_else(id)));
        }
        let label = |position: usize| {
            labels.get(position).copied().ok_or_else(|| Error::input("an arc has an unknown label"))
        };
        let weight = |weight, has_word| Scale::Cost.weight(self.scales.cost(weight, has_word));
        for arc in &self.arcs {
            let [source, target] = [arc.source, arc.target].map(StateId::new);
            let weight = weight(&arc.weight, arc.word != 0)?;
            builder.transducer_arc(source, label(arc.input)?, label(arc.word)?, target, weight);
        }
        for last in &self.finals {
            builder.final_weight(StateId::new(last.state), weight(&last.weight, false)?);
        }
        if let Some(start) = self.start {
            builder.start(StateId::new(start), 1.0);
        }
        builder.scale(Scale::Cost);
        builder.build()
    }

    /// The number of frames that an arc covers.
    fn frames(&self, arc: &LatticeArc) -> usize {
        match self.form {
            LatticeForm::Transducer => usize::from(arc.input != 0),
            _ => arc.weight.alignment.len(),
        }
    }

    /// Multiplies the scales into the costs, for a file that cannot record them.
    pub(crate) fn apply_scales(&mut self) {
        let scales = std::mem::take(&mut self.scales);
        for (weight, has_word) in self.weights_mut().filter(|(weight, _)| !weight.is_zero()) {
            weight.graph *= scales.lm;
            weight.graph += if has_word { scales.word_penalty } else { 0.0 };
            weight.acoustic *= scales.acoustic;
        }
    }

    /// The weights of the arcs and then of the final states, and whether each goes with a word.
    fn weights_mut(&mut self) -> impl Iterator<Item = (&mut LatticeWeight, bool)> {
        let arcs = self.arcs.iter_mut().map(|arc| (&mut arc.weight, arc.word != 0));
        arcs.chain(self.finals.iter_mut().map(|last| (&mut last.weight, false)))
    }

    /// The weight at `position` among the arcs and then the final states.
    pub(crate) fn weight(&self, position: usize) -> &LatticeWeight {
        match position.checked_sub(self.arcs.len()) {
            None => &self.arcs[position].weight,
            Some(rank) => &self.finals[rank].weight,
        }
    }

    /// Changes the graph cost at `position` so that the arc or final state weighs `total`.
    pub(crate) fn reweigh(&mut self, position: usize, total: Wide) -> Result<()> {
        let (weight, has_word) = match position.checked_sub(self.arcs.len()) {
            None => {
                let arc = &mut self.arcs[position];
                (&mut arc.weight, arc.word != 0)
            }
            Some(rank) => (&mut self.finals[rank].weight, false),
        };
        self.scales.refit(weight, has_word, -total.ln())
    }

    /// Fails if it refers to a state or a label that it does not have. Its fields are public, so a
    /// caller may have left it so.
    pub(crate) fn check(&self) -> Result<()> {
        let ends = self.arcs.iter().flat_map(|arc| [arc.source, arc.target]);
        let mut states = ends.chain(self.finals.iter().map(|last| last.state)).chain(self.start);
        let mut labels = self.arcs.iter().flat_map(|arc| [arc.input, arc.word]);
        if states.any(|state| state >= self.state_count)
            || labels.any(|label| label >= self.labels.len())
        {
            return Err(Error::input("the lattice refers to a state or label that it lacks"));
        }
        Ok(())
    }
}
