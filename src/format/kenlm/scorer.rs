//! What DeepSpeech and Coqui STT append to a KenLM trie: an automaton that spells its words.

use crate::base::Result;
use crate::format::containers::read_machine;
use crate::format::cursor::{Cursor, damaged};
use crate::format::fields::natural;
use crate::format::reading::Reading;
use crate::machine::Label;

/// `TRIE`, as a little-endian number.
const MAGIC: &[u8] = b"EIRT";

/// The magic number, a version, whether labels are bytes, and the decoder's two weights.
const HEADER_BYTES: usize = 4 + 4 + 1 + 8 + 8;

/// The automaton spells about the model's words, and none is this long. The search gives up after
/// so many steps for each, since a damaged automaton may spell without end.
const STEPS_PER_WORD: usize = 256;

/// A word, as the position (from 0) of each letter in an alphabet that the file does not hold.
pub(super) type Letters = Vec<u32>;

/// The words of the scorer that follows, for a model of `word_count` words. None if none follows.
pub(super) fn read(
    cursor: &mut Cursor,
    word_count: usize,
    reading: &Reading,
) -> Result<Option<Vec<Letters>>> {
    if !cursor.peek(MAGIC.len())?.starts_with(MAGIC) {
        return Ok(None);
    }
    cursor.bytes(HEADER_BYTES)?;
    let stored = read_machine(cursor, reading)?;
    let graph = &stored.graph;
    let mut leaving = vec![Vec::new(); graph.states];
    let mut is_final = vec![false; graph.states];
    for (edge, &token) in graph.labels[0].iter().enumerate() {
        let source = graph.sources[edge].index();
        if token == Label::END {
            is_final[source] = true;
            continue;
        }
        // The label 0 is ε, so each letter is one above its position.
        let label = natural(graph.tokens.get(token.index())).unwrap_or(0) as u32;
        leaving[source].push((label.checked_sub(1), graph.targets[edge].index()));
    }

    let endless = || damaged("the scorer's dictionary spells far more than the model's words");
    let mut steps_left = STEPS_PER_WORD * word_count;
    let mut words = Vec::new();
    let mut word = Letters::new();
    // Arcs still to follow, each with the length of the word that leads to it.
    let mut pending = vec![(0, (None, stored.header.start as usize))];
    while let Some((length, (letter, state))) = pending.pop() {
        let arcs = leaving.get(state).ok_or_else(|| damaged("the scorer lacks a state"))?;
        word.truncate(length);
        word.extend(letter);
        let copied = if is_final[state] { word.len() } else { 0 };
        steps_left = steps_left.checked_sub(arcs.len() + copied).ok_or_else(endless)?;
        if is_final[state] {
            reading.control.check()?;
            words.push(word.clone());
        }
        pending.extend(arcs.iter().map(|&arc| (word.len(), arc)));
    }
    Ok(Some(words))
}
