//! Adding words to a model, taking them out, and changing how likely they are.

use super::listing::{for_each_ngram, relisted, with_suffixes};
use super::model::{as_ngram, conditioned, require_distribution};
use crate::algorithm::lm::labels::Labels;
use crate::algorithm::lm::shape::{backoff_root, vocabulary};
use crate::base::text::{counted, grouped};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Machine, Symbols, is_epsilon};
use hashbrown::{HashMap, HashSet};

/// Kept by [`restrict`], whatever it is given.
const ALWAYS_KEPT: [&str; 4] = ["<s>", "</s>", "<unk>", "<UNK>"];

/// Multiplies the probability of each word by its factor after every history, then divides each
/// history's distribution by its sum. `</s>` counts as a word.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Control, algorithm::lm, format};
/// let control = Control::default();
/// let arpa = "\\data\\\nngram 1=2\n\\1-grams:\n-0.30103 a\n-0.30103 </s>\n\\end\\\n";
/// let model = format::read_bytes("coin", arpa.as_bytes(), &Default::default(), &control)?.machine;
/// let boosted = lm::boost(&model, &[("a", 3.0)], &control)?;
/// assert!((boosted.weight(boosted.find_param("ngram a")?).to_f64() - 0.75).abs() < 1e-12);
/// # Ok(()) }
/// ```
pub fn boost(
    machine: &Machine,
    factors: &[(impl AsRef<str>, f64)],
    control: &Control,
) -> Result<Machine> {
    let model = match backoff_root(machine) {
        Some(_) => machine.clone(),
        None => as_ngram(machine, control)?,
    };
    let is_read = vocabulary(&model);
    let mut by_label = HashMap::<Label, Wide>::new();
    for (word, factor) in factors {
        let word = word.as_ref();
        if !(factor.is_finite() && *factor > 0.0) {
            return Err(Error::input(format!(
                "the factor for `{word}` is {factor}, and must be a number above 0"
            )));
        }
        *by_label.entry(known(&model, &is_read, word)?).or_insert(Wide::ONE) *= Wide::from(*factor);
    }
    require_distribution(&model, control)?;
    let scaled = model.map_weights(|param, weight| {
        let factor = model.inputs().get(param.index()).and_then(|label| by_label.get(label));
        factor.map_or(weight, |&factor| weight * factor)
    })?;
    with_suffixes(conditioned(&scaled, control)?, control)
}

/// Conditions every distribution on these words, `</s>` and `<unk>`. The n-grams with any other
/// word are dropped. Words that the model lacks get a note; it fails if the model has none of them.
pub fn restrict(
    machine: &Machine,
    words: &[impl AsRef<str>],
    control: &Control,
) -> Result<Machine> {
    let model = as_ngram(machine, control)?;
    let is_read = vocabulary(&model);
    let mut wanted = HashSet::new();
    let mut lacking = Vec::new();
    for word in words.iter().map(AsRef::as_ref).filter(|word| !ALWAYS_KEPT.contains(word)) {
        if wanted.insert(word) && known(&model, &is_read, word).is_err() {
            lacking.push(word);
        }
    }
    if lacking.len() == wanted.len() {
        return Err(Error::input(match lacking.first() {
            Some(first) => format!("the model has no word of the vocabulary, such as `{first}`"),
            None => "the vocabulary has no words".to_owned(),
        }));
    }
    if let Some(first) = lacking.first() {
        let count = counted(lacking.len(), "word");
        control.note(format!("the model lacks {count} of the vocabulary, such as `{first}`"));
    }
    require_distribution(&model, control)?;

    let mut symbols = Symbols::default();
    for label in model.symbols().labels().filter(|label| is_read[label.index()]) {
        let word = model.symbols().name(label);
        if wanted.contains(word) || ALWAYS_KEPT.contains(&word) {
            symbols.intern(word);
        }
    }
    let to_kept = Labels::new(model.symbols(), &symbols);
    let mut kept = Vec::new();
    let listing = relisted(&model, control, |ngram, listing| {
        kept.clear();
        kept.extend(ngram.words.iter().map_while(|&word| to_kept.get(word)));
        if kept.len() == ngram.words.len() {
            listing.push(&kept, ngram.probability, ngram.backoff);
        }
    })?;
    with_suffixes(conditioned(&listing.build(symbols, control)?, control)?, control)
}

/// Adds `word`, which takes `share` of the probability of the word `like` after every history, and
/// is followed as that word is. So each n-gram is copied with `word` in any of `like`'s places.
pub fn add_word(
    machine: &Machine,
    word: &str,
    like: &str,
    share: f64,
    control: &Control,
) -> Result<Machine> {
    if !(share > 0.0 && share < 1.0) {
        return Err(Error::input(format!("the share is {share}, and must lie between 0 and 1")));
    }
    let is_mark = |word| matches!(word, "<s>" | "</s>");
    let has_space = word.contains(|c: char| c.is_ascii_whitespace());
    if word.is_empty() || has_space || is_mark(word) || is_epsilon(word) {
        return Err(Error::input(format!("`{word}` cannot be a word of an n-gram model")));
    }
    if is_mark(like) {
        return Err(Error::input(format!("a word cannot be like the sentence mark {like}")));
    }
    let model = as_ngram(machine, control)?;
    let is_read = vocabulary(&model);
    if known(&model, &is_read, word).is_ok() {
        return Err(Error::input(format!("the model already has `{word}`: boost it instead")));
    }
    let old = known(&model, &is_read, like)?;
    require_distribution(&model, control)?;
    check_copies(&model, old, control)?;

    let mut symbols = model.symbols().clone();
    let new = symbols.intern(word);
    let mut copy = Vec::new();
    let listing = relisted(&model, control, |ngram, listing| {
        // Each bit of `choice` picks the word for one of the old word's places.
        let places = ngram.words.iter().filter(|&&word| word == old).count();
        for mut choice in 0..1u64 << places {
            copy.clear();
            copy.extend_from_slice(ngram.words);
            for place in copy.iter_mut().filter(|word| **word == old) {
                *place = if choice % 2 == 1 { new } else { old };
                choice /= 2;
            }
            let part = match copy[copy.len() - 1] {
                last if last == new => share,
                last if last == old => 1.0 - share,
                _ => 1.0,
            };
            listing.push(&copy, part * ngram.probability, ngram.backoff);
        }
    })?;
    with_suffixes(conditioned(&listing.build(symbols, control)?, control)?, control)
}

/// Refuses a model that would be too large: an n-gram with `word` in k places becomes 2^k.
fn check_copies(model: &Machine, word: Label, control: &Control) -> Result<()> {
    let mut count = 0.0;
    for_each_ngram(model, control, |ngram| {
        count += 2f64.powi(ngram.words.iter().filter(|&&other| other == word).count() as i32);
    })?;
    let most = control.limits().arcs;
    if count > most as f64 {
        let most = grouped(most);
        return Err(Error::limit(format!(
            "the model would have over {most} n-grams (limits.arcs)"
        )));
    }
    Ok(())
}

/// The label of a word that the model predicts.
fn known(model: &Machine, is_read: &[bool], word: &str) -> Result<Label> {
    match model.symbols().find(word).filter(|label| is_read[label.index()]) {
        Some(label) => Ok(label),
        None if word == "</s>" => Ok(Label::END),
        None if word == "<s>" => Err(Error::input("<s> is never predicted")),
        None => Err(Error::input(format!("the model has no word `{word}`"))),
    }
}
