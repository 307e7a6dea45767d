//! A machine as a cache sees it: its arrays, and the shelf on which its results are kept.

use super::ngram::{Histories, History, Inert};
use super::{Label, Machine, ParamId, PhiFinal, Scale, Shape, StateId, StateNames, Symbols};
use crate::base::Weights;
use crate::base::snapshot::{Sections, Shelf, Sink};
use std::sync::Arc;

/// A shelf, with the weights that what is on it holds for.
#[derive(Debug)]
pub(super) struct Shelved {
    weights: Weights,
    phi_final: PhiFinal,
    shelf: Arc<dyn Shelf>,
}

impl Machine {
    /// Says that the results for this machine, as it now stands, are kept on `shelf`.
    pub(crate) fn shelve(&self, shelf: Arc<dyn Shelf>) {
        let shelved =
            || Shelved { weights: self.weights.clone(), phi_final: self.phi_final, shelf };
        self.shape.shelved.get_or_init(shelved);
    }

    /// The shelf, and the machine that its results are for. That may differ from this one in
    /// weights.
    pub(crate) fn shelf(&self) -> Option<(&dyn Shelf, Self)> {
        let shelved = self.shape.shelved.get().filter(|it| it.phi_final == self.phi_final)?;
        Some((&*shelved.shelf, Self { weights: shelved.weights.clone(), ..self.clone() }))
    }

    /// Whether it has a shelf, and is as it was when it got that.
    pub(crate) fn is_as_shelved(&self) -> bool {
        self.shelf().is_some_and(|(_, original)| self.changed_params(&original).next().is_none())
    }

    /// Writes every array that a solution depends on: all but the names.
    pub(crate) fn save_structure(&self, sink: &mut dyn Sink) {
        let shape = &*self.shape;
        let own_finals = u64::from(self.phi_final == PhiFinal::Own);
        sink.add("flags", &[shape.finals as u64, own_finals, u64::from(shape.multiset)]);
        sink.add("offsets", &shape.offsets);
        sink.add_each("inputs", shape.inputs.iter().map(|label| label.0));
        sink.add_each("targets", shape.targets.iter().map(|state| state.0));
        sink.add("fallbacks", &shape.fallbacks);
        sink.add_each("starts", shape.starts.iter().map(|state| state.0));
        self.weights.save("weights", sink);
    }

    /// Writes all that [`Machine::restore_ngram`] needs; nothing unless it is an n-gram model.
    pub(crate) fn save_ngram(&self, sink: &mut dyn Sink) {
        let Some(histories) = self.histories() else { return };
        self.save_structure(sink);
        let names = || self.symbols().labels().map(|label| self.symbols().name(label));
        sink.add_each("symbols", names().flat_map(str::bytes));
        sink.add_each("symbol lengths", names().map(str::len));
        sink.add("order", &[histories.order]);
        sink.add_each("histories", histories.by_state.iter().map(|it| [it.prefix.0, it.word.0]));
        sink.add_each("implied", histories.implied.iter().map(|param| param.0));
        sink.add_each("repeated", histories.repeated.iter().map(|param| param.0));
        let inert = || histories.inert.iter();
        sink.add_each("inert words", inert().flat_map(|it| &it.words).map(|word| word.0));
        sink.add_each(
            "inert",
            inert().map(|it| [it.words.len() as f64, it.probability, it.backoff]),
        );
    }

    /// None unless the sections are whole.
    pub(crate) fn restore_ngram(saved: &dyn Sections) -> Option<Self> {
        let [finals, own_finals, _] = saved.array::<u64, 3>("flags")?;
        let arcs = || {
            Some(Shape {
                offsets: saved.get("offsets")?,
                inputs: ids(saved, "inputs", Label)?,
                targets: ids(saved, "targets", StateId)?,
                fallbacks: saved.get("fallbacks")?,
                finals: finals as usize,
                starts: ids(saved, "starts", StateId)?,
                ..Shape::default()
            })
        };
        let names = || Some((restore_symbols(saved)?, restore_histories(saved)?));
        let ((shape, names), weights) =
            rayon::join(|| rayon::join(arcs, names), || Weights::restore("weights", saved));
        let (symbols, histories) = names?;
        let shape = Shape { symbols, names: StateNames::Histories(histories), ..shape? };
        let phi_final = if own_finals == 0 { PhiFinal::Inherit } else { PhiFinal::Own };
        let machine =
            Self { shape: Arc::new(shape), weights: weights?, phi_final, scale: Scale::Log10 };
        (machine.weights.len() == machine.weight_count()).then_some(machine)
    }
}

fn ids<T>(saved: &dyn Sections, name: &str, id: impl Fn(u32) -> T) -> Option<Vec<T>> {
    Some(saved.get(name)?.into_iter().map(id).collect())
}

fn restore_symbols(saved: &dyn Sections) -> Option<Symbols> {
    let text = saved.text("symbols")?;
    let mut rest = text.as_str();
    let mut symbols = Symbols::default();
    for len in saved.get("symbol lengths")? {
        let name;
        (name, rest) = rest.split_at_checked(len)?;
        symbols.intern(name);
    }
    Some(symbols)
}

fn restore_histories(saved: &dyn Sections) -> Option<Histories> {
    let history = |[prefix, word]: [u32; 2]| History { prefix: StateId(prefix), word: Label(word) };
    let mut words = ids(saved, "inert words", Label)?.into_iter();
    let inert = |[len, probability, backoff]: [f64; 3]| Inert {
        words: words.by_ref().take(len as usize).collect(),
        probability,
        backoff,
    };
    let [order] = saved.array("order")?;
    let [begin] = saved.array("starts")?;
    Some(Histories {
        by_state: saved.get("histories")?.into_iter().map(history).collect(),
        order,
        begin: StateId(begin),
        inert: saved.get("inert")?.into_iter().map(inert).collect(),
        implied: ids(saved, "implied", ParamId)?,
        repeated: ids(saved, "repeated", ParamId)?,
    })
}
