//! Putting new n-grams where the order of an ARPA file calls for them.
//!
//! IRSTLM and Sphinx search a section by halves, so a line at its end is missed or aborts them.
//! Toolkits sort n-grams by the places of their words among the unigrams: most from the first word
//! on, and KenLM from the last word back. A section in neither order may still keep a history's
//! n-grams together, so a new one follows the last with its history.

use crate::format::fields::{self, span};
use foldhash::HashMap;
use std::borrow::Cow;

/// The words on the line of an n-gram; none for a blank line or a comment.
fn words_of(line: &str, order: usize) -> Option<impl Iterator<Item = &str> + Clone> {
    let mut fields = fields::words(line.trim_ascii_start());
    fields.next().filter(|first| !first.starts_with('#'))?;
    Some(fields.take(order))
}

/// Each word's place among the unigrams.
pub(super) struct Ranks(HashMap<String, u32>);

impl Ranks {
    pub fn of(unigrams: &[&mut Cow<str>]) -> Self {
        let lines = unigrams.iter().flat_map(|text| fields::lines(text));
        let words = lines.filter_map(|line| words_of(line, 1)?.next());
        Self(words.map(str::to_owned).zip(0..).collect())
    }
}

/// How the lines of a section are ordered.
#[derive(Clone, Copy)]
enum Sorting<'a> {
    /// By the bytes of the words, from the first on.
    Spelling,
    Forward(&'a Ranks),
    Backward(&'a Ranks),
}

/// What a line is sorted by: for each word its rank, or its spelling.
type Key<'a> = Vec<(u32, &'a str)>;

impl Sorting<'_> {
    fn key<'a>(self, words: impl Iterator<Item = &'a str>, key: &mut Key<'a>) {
        key.clear();
        key.extend(words.map(|word| match self {
            Self::Spelling => (0, word),
            Self::Forward(ranks) | Self::Backward(ranks) => {
                (ranks.0.get(word).copied().unwrap_or(u32::MAX), "")
            }
        }));
        if matches!(self, Self::Backward(_)) {
            key.reverse();
        }
    }
}

/// A place in a section: one of its texts, and a byte in that.
#[derive(Clone, Copy)]
struct Place {
    text: usize,
    byte: usize,
}

/// The n-grams of a section, each with the place just after its line.
fn listed<'a>(
    texts: &'a [&mut Cow<str>],
    order: usize,
) -> impl Iterator<Item = (impl Iterator<Item = &'a str> + Clone, Place)> {
    texts.iter().enumerate().flat_map(move |(i, text)| {
        fields::lines(text).filter_map(move |line| {
            Some((words_of(line, order)?, Place { text: i, byte: span(text, line).end }))
        })
    })
}

/// Inserts the lines `additions` into a section, whose first text is its heading. `ranks` is for
/// the orders above the unigrams.
pub(super) fn insert(
    texts: &mut [&mut Cow<str>],
    order: usize,
    additions: &[String],
    ranks: Option<&Ranks>,
) {
    let sortings = match ranks {
        Some(ranks) => vec![Sorting::Forward(ranks), Sorting::Spelling, Sorting::Backward(ranks)],
        None => vec![Sorting::Spelling],
    };
    let sorted = sortings.into_iter().find_map(|by| sorted_places(texts, order, additions, by));
    let places = sorted.unwrap_or_else(|| grouped_places(texts, order, additions));
    let mut patches = vec![Vec::new(); texts.len()];
    for (Place { text, byte }, addition) in places {
        patches[text].push((byte..byte, addition.clone()));
    }
    for (text, patches) in texts.iter_mut().zip(patches).filter(|(_, new)| !new.is_empty()) {
        **text = fields::patched(text, patches).into();
    }
}

fn after_heading(texts: &[&mut Cow<str>]) -> Place {
    Place { text: 0, byte: texts.first().map_or(0, |heading| heading.len()) }
}

/// Where the additions go if the section is sorted this way; none if it is not.
fn sorted_places<'a>(
    texts: &[&mut Cow<str>],
    order: usize,
    additions: &'a [String],
    sorting: Sorting,
) -> Option<Vec<(Place, &'a String)>> {
    let mut waiting = Vec::new();
    for addition in additions {
        let mut key = Key::new();
        sorting.key(words_of(addition, order)?, &mut key);
        waiting.push((key, addition));
    }
    waiting.sort_by(|(a, _), (b, _)| a.cmp(b));
    let mut waiting = waiting.into_iter().peekable();

    let mut places = Vec::new();
    let mut place = after_heading(texts);
    let mut previous = Key::new();
    let mut key = Key::new();
    for (words, end) in listed(texts, order) {
        sorting.key(words, &mut key);
        if key < previous {
            return None;
        }
        while let Some((_, addition)) = waiting.next_if(|(new, _)| *new < key) {
            places.push((place, addition));
        }
        place = end;
        std::mem::swap(&mut previous, &mut key);
    }
    places.extend(waiting.map(|(_, addition)| (place, addition)));
    Some(places)
}

/// The place after the last n-gram with the same history, or else after the last of all.
fn grouped_places<'a>(
    texts: &[&mut Cow<str>],
    order: usize,
    additions: &'a [String],
) -> Vec<(Place, &'a String)> {
    let history = |addition: &'a String| -> Vec<&str> {
        words_of(addition, order - 1).into_iter().flatten().collect()
    };
    let mut last_of: HashMap<Vec<&str>, Option<Place>> =
        additions.iter().map(|addition| (history(addition), None)).collect();
    let mut last = after_heading(texts);
    let mut words = Vec::new();
    for (listed, end) in listed(texts, order) {
        words.clear();
        words.extend(listed.take(order - 1));
        if let Some(place) = last_of.get_mut(&words) {
            *place = Some(end);
        }
        last = end;
    }
    additions
        .iter()
        .map(|addition| (last_of[&history(addition)].unwrap_or(last), addition))
        .collect()
}
