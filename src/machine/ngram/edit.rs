//! Adding and removing n-grams by name.

use super::{History, ROOT, build, is_inert};
use crate::base::text;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::edit::already_there;
use crate::machine::{Label, Machine, ParamId, Place, Symbols, checked};
use hashbrown::HashSet;

/// From this many on, n-grams are added by building the model anew, not by a splice for each.
const MANY: usize = 20;

/// N-grams that are to be added to a model together.
struct Additions<'a> {
    model: &'a Machine,
    symbols: Symbols,
    ngrams: Vec<(Vec<Label>, Wide)>,
    added: HashSet<Vec<Label>>,
}

impl<'a> Additions<'a> {
    fn to(model: &'a Machine) -> Self {
        Self { model, symbols: model.symbols().clone(), ngrams: Vec::new(), added: HashSet::new() }
    }

    fn has(&self, words: &[Label]) -> bool {
        self.model.ngram_param(words).is_some() || self.added.contains(words)
    }

    /// Takes in an n-gram, or says why it cannot be added. Returns whether its prefix is there.
    fn push(&mut self, name: &str, weight: Wide) -> Result<bool> {
        let text = name
            .strip_prefix("ngram ")
            .filter(|text| !text.trim_matches(text::is_blank).is_empty());
        let Some(text) = text else {
            return Err(Error::input(format!("cannot add `{name}`: write `ngram W1 … Wn`")));
        };
        let label = |word: &str| {
            self.model.word(word.as_bytes()).unwrap_or_else(|| self.symbols.intern(word))
        };
        let words: Vec<Label> = text::words(text).map(label).collect();
        let order = self.model.histories().map_or(0, |histories| histories.order);
        if self.has(&words) {
            return Err(already_there(name));
        }
        if is_inert(&words) {
            let fault = format!("`{name}` predicts <s> or crosses a sentence boundary");
            return Err(Error::input(fault));
        }
        if words.len() > order {
            return Err(Error::input(format!(
                "`{name}` is longer than the model's order, {order}"
            )));
        }
        // Other tools refuse a model that uses a word without a unigram for it.
        let is_new = |&&word: &&Label| word != Label::BEGIN && !self.has(&[word]);
        if let Some(&word) = words.iter().find(is_new).filter(|_| words.len() > 1) {
            let word = self.symbols.name(word);
            return Err(Error::input(format!("`{word}` is a new word: add `ngram {word}` first")));
        }
        // An n-gram model holds doubles.
        let weight = checked(checked(weight)?.to_f64().into())?;
        let prefix = &words[..words.len() - 1];
        let has_prefix = self.model.history_state(prefix).is_some() || self.added.contains(prefix);
        self.added.insert(words.clone());
        self.ngrams.push((words, weight));
        Ok(has_prefix)
    }

    fn finish(self, control: &Control) -> Result<Machine> {
        let model = self.model;
        if let [(words, weight)] = &self.ngrams[..]
            && let Some((&word, prefix)) = words.split_last()
            && let Some(prefix) = model.history_state(prefix)
        {
            let spliced = model.with_edge(History { prefix, word }, *weight, self.symbols);
            return spliced.ok_or_else(not_a_model);
        }
        let mut lists = model.ngram_lists(|_| true);
        for (words, weight) in &self.ngrams {
            lists[words.len() - 1].push(words, weight.to_f64(), 1.0);
        }
        let mut built = build(self.symbols, lists, control)?;
        for ((_, new), (_, old)) in built.clone().starts().zip(model.starts()) {
            built.set_weight(new, model.weight(old))?;
        }
        Ok(Machine { phi_final: model.phi_final, ..built })
    }
}

fn not_a_model() -> Error {
    Error::input("this is not an n-gram model")
}

impl Machine {
    /// The model with these n-grams added, as if one after another.
    pub(in crate::machine) fn with_ngrams(
        &self,
        mut ngrams: &[(&str, Wide)],
        control: &Control,
    ) -> Result<Self> {
        let mut model = self.clone();
        while !ngrams.is_empty() {
            control.check()?;
            let at_once = if ngrams.len() >= MANY { ngrams.len() } else { 1 };
            let mut additions = Additions::to(&model);
            for &(name, weight) in &ngrams[..at_once] {
                // A missing prefix gets its backed-off probability, which later n-grams must not
                // change.
                if !additions.push(name, weight)? {
                    break;
                }
            }
            ngrams = &ngrams[additions.ngrams.len()..];
            model = additions.finish(control)?;
        }
        Ok(model)
    }

    pub(in crate::machine) fn without_ngram(&self, param: ParamId) -> Result<Self> {
        let (Place::Arc(source, _) | Place::Final(source)) = self.place(param) else {
            return Err(Error::input(
                "only an n-gram can be removed from a model; set a backoff weight to 1 instead",
            ));
        };
        let word = self.inputs()[param.index()];
        let extension = self.opened_by(source, param.index()).and_then(|at| self.edges(at).next());
        let use_of_word = || {
            let longer = self.edges(ROOT).end..self.edge_count();
            longer.into_iter().find(|&edge| self.inputs()[edge] == word)
        };
        if let Some(edge) = extension.or_else(|| (source == ROOT).then(use_of_word).flatten()) {
            let name = self.param_name(param);
            let longer = self.param_name(ParamId::new(edge));
            let fault = format!("`{longer}` needs `{name}`: remove the longer n-grams first");
            return Err(Error::input(fault));
        }
        self.without_edge(source, param.index()).ok_or_else(not_a_model)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Edit;
    use crate::algorithm::testing::{random_edit, random_model};

    /// Everything about a model, by number as well as by name.
    fn listing(model: &Machine) -> Vec<String> {
        let weight = |param| format!("{} {}", model.param_name(param), model.weight(param));
        let mut lines: Vec<String> = model.params().map(weight).collect();
        let fallbacks: Vec<_> = model.states().map(|state| model.fallback(state)).collect();
        lines.push(format!("{:?} {fallbacks:?} {}", model.targets(), model.arc_count()));
        lines
    }

    #[test]
    fn a_splice_gives_what_building_anew_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let control = Control::default();
        for _ in 0..30 {
            let mut model = random_model(&mut random);
            for _ in 0..40 {
                if model.apply(&random_edit(&model, &mut random), &control).is_err() {
                    continue;
                }
                let lists = model.ngram_lists(|_| true);
                let built = build(model.symbols().clone(), lists, &control).unwrap();
                assert_eq!(listing(&model), listing(&built));
            }
        }
    }

    #[test]
    fn many_additions_at_once_are_as_one_after_another() {
        let mut random = fastrand::Rng::with_seed(2);
        let control = Control::default();
        for _ in 0..20 {
            let mut together = random_model(&mut random);
            let mut one_by_one = together.clone();
            let mut edits = Vec::new();
            for _ in 0..200 {
                let edit = random_edit(&one_by_one, &mut random);
                if matches!(edit, Edit::Add(..)) && one_by_one.apply(&edit, &control).is_ok() {
                    edits.push(edit);
                }
            }
            assert!(edits.len() >= MANY);
            together.apply_all(&edits, &control).unwrap();
            assert_eq!(listing(&together), listing(&one_by_one));
        }
    }
}
