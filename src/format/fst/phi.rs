//! Telling failure arcs from ordinary ones, in formats that mark them only by a label.
//!
//! The caller's label decides, if there is one. Otherwise the evidence is tried from the strongest
//! down: a label's name, an id that behaves as Kaldi's `#0`, and ε arcs that behave as backoff.

use super::conventions::Marking;
use super::graph::Graph;
use super::labels::{Clues, Vocabulary};
use super::shape::{self, Fault, Likeness};
use crate::base::text::counted;
use crate::base::{Error, Note, Result, Setting};
use crate::format::dialect::{
    ANY_EPSILON, ANY_FAILURE, Backoff, DISAMBIGUATOR, Dialect, OPENGRM_EPSILON, spells_greek,
};
use crate::format::fields::quoted;
use crate::format::kind::Family;
use crate::format::reading::Reading;
use crate::machine::Label;

/// The edges of a graph that are failure arcs.
pub(super) struct Failures {
    pub marking: Marking,
    pub edges: Vec<usize>,
}

pub(super) fn find(
    graph: &Graph,
    vocabulary: &Vocabulary,
    clues: &Clues,
    reading: &Reading,
) -> Result<Option<Failures>> {
    let search = Search { graph, vocabulary, reading };
    match reading.options.phi.as_deref() {
        Some("none") => Ok(None),
        Some(label) => search.asked(label),
        None => search.inferred(clues),
    }
}

/// Whether arcs read `<s>` or `</s>`, as in a G that Kaldi built without `#0`.
pub(super) fn has_sentence_marks(vocabulary: &Vocabulary) -> bool {
    vocabulary.inputs().any(|name| matches!(name, "<s>" | "</s>"))
}

struct Search<'a> {
    graph: &'a Graph,
    vocabulary: &'a Vocabulary,
    reading: &'a Reading,
}

impl Search<'_> {
    /// The arcs whose input has this name, or is ε for none.
    fn on(&self, name: Option<&str>) -> Option<Failures> {
        let Self { graph, vocabulary, .. } = *self;
        let is_match = |token: usize| match name {
            Some(_) => vocabulary.names[0][token].as_deref() == name,
            None => vocabulary.ids[0][token] == Some(0),
        };
        let matches: Vec<bool> = (0..graph.tokens.len()).map(is_match).collect();
        if !matches.contains(&true) {
            return None;
        }
        let inputs = &graph.labels[0];
        let has_match = |&edge: &usize| matches.get(inputs[edge].index()) == Some(&true);
        let mut edges: Vec<usize> = (0..inputs.len()).filter(has_match).collect();
        // Beside ε:ε, an arc that reads ε and writes something is no backoff.
        if name.is_none() && edges.iter().any(|&edge| self.output(edge).is_none()) {
            edges.retain(|&edge| self.output(edge).is_none());
        }
        let marking = Marking {
            name: name.map(str::to_owned),
            silent: edges.iter().all(|&edge| self.output(edge).is_none()),
            is_recognised: name.is_some_and(|name| ANY_FAILURE.contains(&name)),
        };
        Some(Failures { marking, edges })
    }

    fn on_token(&self, token: Label) -> Option<Failures> {
        self.on(Some(self.vocabulary.name(0, token)?))
    }

    fn output(&self, edge: usize) -> Option<&str> {
        self.vocabulary.name(1, self.graph.labels[1][edge])
    }

    fn write_something(&self, found: &Failures) -> bool {
        let mut outputs = found.edges.iter().filter_map(|&edge| self.output(edge));
        outputs.any(|output| Some(output) != found.marking.name.as_deref())
    }

    fn check_forest(&self, found: &Failures) -> Result<()> {
        let graph = self.graph;
        let (i, what) = match shape::check_forest(graph.states, &shape::ends(graph, &found.edges)) {
            Ok(_) => return Ok(()),
            Err(Fault::Second(i)) => (i, "has a second failure arc"),
            Err(Fault::Cycle(i)) => (i, "lies on a cycle of failure arcs"),
        };
        let edge = found.edges[i];
        let state = graph.number(graph.sources[edge]);
        Err(graph.at(edge, Error::input(format!("state {state} {what}"))))
    }

    /// The arcs on a label that the caller gave, as a name or as an id.
    fn asked(&self, label: &str) -> Result<Option<Failures>> {
        let by_name = || self.on(Some(label));
        let by_id = || self.on_token(Label::new(self.graph.tokens.find(label.as_bytes())?));
        let as_epsilon =
            || (label == "0" || ANY_EPSILON.contains(&label)).then(|| self.on(None))?;
        let unnamed = || (label == DISAMBIGUATOR).then(|| self.on_token(self.unnamed()?.token))?;
        // Under a symbol table, 0 is the id of ε even where some word is spelled `0`.
        let found = match self.vocabulary.tables[0] {
            Some(_) => as_epsilon().or_else(by_name).or_else(by_id),
            None => by_name().or_else(by_id).or_else(as_epsilon).or_else(unnamed),
        };
        let Some(found) = found else {
            self.reading.note(format!("no arc has the failure label {}", quoted(label)));
            return Ok(None);
        };
        self.check_forest(&found)?;
        if self.write_something(&found) {
            self.reading
                .note("a failure arc writes nothing, so the outputs of those arcs were dropped");
        }
        Ok(Some(found))
    }

    /// The id that behaves as backoff, where no table names it.
    fn unnamed(&self) -> Option<shape::BackoffId> {
        self.vocabulary.backoff_id.filter(|_| self.vocabulary.tables[0].is_none())
    }

    fn inferred(&self, clues: &Clues) -> Result<Option<Failures>> {
        let strict = clues.strict(self.reading);
        let labels = match clues.known(self.reading).map(|dialect| dialect.rules().backoff) {
            Some(Backoff::Absent) => return Ok(None),
            Some(Backoff::Epsilon) => {
                let found = self.on(None).filter(|found| found.marking.silent);
                return found.map(|found| self.check_forest(&found).map(|()| found)).transpose();
            }
            Some(Backoff::Label(label) | Backoff::Silent(label)) if strict.is_some() => vec![label],
            _ => {
                let is_letter = |name: &str| name == "φ" && spells_greek(self.vocabulary.inputs());
                ANY_FAILURE.iter().copied().filter(|name| !is_letter(name)).collect()
            }
        };
        let named = labels.into_iter().find_map(|label| self.by_name(label));
        if named.is_some() || clues.format.family() == Family::Lattice {
            return Ok(named);
        }
        Ok(self.by_behaviour().or_else(|| self.by_epsilon(strict)))
    }

    /// The arcs on a usual label, if they can be failure arcs.
    fn by_name(&self, name: &str) -> Option<Failures> {
        let found = self.on(Some(name))?;
        let ordinary =
            |why| Note::from(format!("`{name}` is read as an ordinary symbol, since {why}"));
        if let Err(error) = self.check_forest(&found) {
            self.reading.note(ordinary(format!("otherwise {error}")));
            return None;
        } else if self.write_something(&found) {
            let note = ordinary("its arcs write other labels".to_owned());
            self.reading.note(note.advise(Setting::Phi.set_to(name, "overrides this")));
            return None;
        }
        let arcs = counted(found.edges.len(), "arc");
        let note = Note::from(format!("`{name}` is read as the failure label ({arcs})"));
        self.reading.note(note.advise(Setting::Phi.set_to("none", "makes it a symbol")));
        Some(found)
    }

    /// The arcs on an id that behaves as Kaldi's `#0`.
    fn by_behaviour(&self) -> Option<Failures> {
        let backoff = self.vocabulary.backoff_id?;
        let mut found = self.on_token(backoff.token)?;
        let id = backoff.id;
        if !backoff.is_certain || self.unnamed().is_none() {
            // One that a table calls `#0` has been remarked on already.
            if !found.marking.is_recognised {
                let note = Note::from(format!("the arcs on id {id} look like backoff"));
                self.reading.note(note.advise(Setting::Phi.set_to(id, "reads them as that")));
            }
            return None;
        }
        let arcs = counted(found.edges.len(), "arc");
        let note = Note::from(format!(
            "id {id} behaves as Kaldi's `#0`, and is read as the failure label ({arcs})"
        ));
        self.reading.note(note.advise(Setting::Phi.set_to("none", "makes it a symbol")));
        found.marking.is_recognised = true;
        Some(found)
    }

    /// The ε:ε arcs, if they look like backoff and something else shows a toolkit that means them
    /// so. By their look alone they may as well be meant as ε, which is how decoders take them.
    fn by_epsilon(&self, strict: Option<Dialect>) -> Option<Failures> {
        let Self { graph, vocabulary, reading } = *self;
        let mut found = self.on(None).filter(|found| found.marking.silent)?;
        let likeness = shape::likeness(graph, &found.edges);
        let witness = match strict {
            _ if likeness == Likeness::Unlike => return None,
            Some(Dialect::Kaldi) => Some("as in a G that Kaldi built without `#0`"),
            Some(_) => None,
            None if likeness < Likeness::Nested => None,
            None if has_sentence_marks(vocabulary) => Some("as in a G that reads `<s>` and `</s>`"),
            None if vocabulary.epsilon.as_deref() == Some(OPENGRM_EPSILON) => {
                Some("as in OpenGrm, whose name for ε the file has")
            }
            None if likeness == Likeness::Normalised && graph.labels[0] != graph.labels[1] => {
                Some("which makes this a normalised model of pairs")
            }
            None => None,
        };
        let Some(witness) = witness else {
            let note = "the ε arcs look like backoff, and as ε they count strings more than once";
            reading.note(
                Note::from(note).advise(Setting::Phi.set_to(0, "reads them as failure arcs")),
            );
            return None;
        };
        let note = Note::from(format!("ε:ε is read as the failure label, {witness}"));
        reading.note(note.advise(Setting::Phi.set_to("none", "keeps it as ε")));
        found.marking.is_recognised = strict.is_none();
        Some(found)
    }
}
