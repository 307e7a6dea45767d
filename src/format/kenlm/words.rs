//! The words of a trie that was built without them, as DeepSpeech's are.
//!
//! Such a file still has a 64-bit hash of each word, so a guess at a word can be checked, and a
//! wrong alphabet or list names nothing. The guesses come from the scorer's dictionary, spelled in
//! each alphabet on offer, and from a list of words.

use super::scorer::{self, Letters};
use crate::base::text::{counted, grouped};
use crate::base::{Error, Note, Result, Setting};
use crate::format::cursor::{Cursor, array};
use crate::format::input::read_text;
use crate::format::reading::Reading;

/// The alphabet of DeepSpeech's English models.
const ENGLISH: &[u8] = b" abcdefghijklmnopqrstuvwxyz'";

/// Files beside the model that are tried unasked.
const BESIDE: [&str; 3] = ["alphabet.txt", "vocab.txt", "words.txt"];

/// The bytes of each letter, by its position.
type Alphabet = Vec<Vec<u8>>;

/// The list of words that the file would have ended with: `<unk>` and then the word of each of
/// `hashes`, each followed by a NUL. `cursor` stands after the trie.
pub(super) fn recover(hashes: &[u64], cursor: &mut Cursor, reading: &Reading) -> Result<Vec<u8>> {
    let dictionary = scorer::read(cursor, hashes.len() + 1, reading)?;
    let mut found = Found { hashes, words: vec![None; hashes.len()] };
    found.offer(b"<s>");
    found.offer(b"</s>");
    let wanted = found.missing();

    let english = ENGLISH.iter().map(|&letter| vec![letter]).collect();
    let bytes = (1..=u8::MAX).map(|byte| vec![byte]).collect();
    let mut alphabets: Vec<Alphabet> = vec![english, bytes];
    for text in offered_texts(reading)? {
        text.split_ascii_whitespace().for_each(|word| found.offer(word.as_bytes()));
        alphabets.push(alphabet(&text));
    }
    for alphabet in &alphabets {
        reading.control.check()?;
        for word in dictionary.iter().flatten().filter_map(|letters| spell(letters, alphabet)) {
            found.offer(word.trim_ascii());
        }
    }

    let missing = found.missing();
    let advice = Setting::Isymbols.which(match dictionary {
        Some(_) => "names the scorer's alphabet.txt, or a text with its words",
        None => "names a text with its words",
    });
    let lack = format!(
        "the model holds only hashes of its words, and {} of {} were not found",
        grouped(missing),
        counted(wanted, "word")
    );
    // Without most of its words, a model would score nearly any text as unknown.
    if 2 * missing > wanted {
        return Err(Error::input(lack).advise(advice));
    } else if missing > 0 {
        reading.note(Note::from(format!("{lack}, so they are named <word:ID>")).advise(advice));
    }
    let mut list = b"<unk>\0".to_vec();
    for (id, word) in (1..).zip(found.words) {
        list.extend(word.unwrap_or_else(|| format!("<word:{id}>").into_bytes()));
        list.push(0);
    }
    Ok(list)
}

/// The words known so far.
struct Found<'a> {
    hashes: &'a [u64],
    words: Vec<Option<Vec<u8>>>,
}

impl Found<'_> {
    /// Keeps `word` if it is one of the model's.
    fn offer(&mut self, word: &[u8]) {
        if let Ok(position) = self.hashes.binary_search(&hash(word)) {
            self.words[position].get_or_insert_with(|| word.to_vec());
        }
    }

    fn missing(&self) -> usize {
        self.words.iter().filter(|word| word.is_none()).count()
    }
}

/// The file that the options name, or else those beside the model that can be read.
fn offered_texts(reading: &Reading) -> Result<Vec<String>> {
    if let Some(path) = &reading.options.isymbols {
        return Ok(vec![read_text(path, &reading.control)?]);
    }
    let paths =
        reading.file.path.iter().flat_map(|path| BESIDE.map(|name| path.with_file_name(name)));
    let files = paths.filter(|path| path.is_file());
    Ok(files.filter_map(|path| read_text(path, &reading.control).ok()).collect())
}

/// An `alphabet.txt` has a letter on each line. `#` begins a comment, and `\#` is that letter.
fn alphabet(text: &str) -> Alphabet {
    let letters = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    letters.map(|letter| if letter == "\\#" { "#" } else { letter }.into()).collect()
}

fn spell(letters: &Letters, alphabet: &Alphabet) -> Option<Vec<u8>> {
    let mut word = Vec::new();
    for &letter in letters {
        word.extend(alphabet.get(letter as usize)?);
    }
    Some(word)
}

/// Appleby's MurmurHash64A with the seed 0, which KenLM applies to words.
fn hash(word: &[u8]) -> u64 {
    const MULTIPLIER: u64 = 0xc6a4_a793_5bd1_e995;
    let fold = |value: u64| value ^ value >> 47;
    let (blocks, tail) = word.as_chunks();
    let mut hash = (word.len() as u64).wrapping_mul(MULTIPLIER);
    for &block in blocks {
        let mixed = fold(u64::from_le_bytes(block).wrapping_mul(MULTIPLIER));
        hash = (hash ^ mixed.wrapping_mul(MULTIPLIER)).wrapping_mul(MULTIPLIER);
    }
    if !tail.is_empty() {
        let padded = array(&[tail, &[0; 8]].concat(), 0);
        hash = (hash ^ u64::from_le_bytes(padded)).wrapping_mul(MULTIPLIER);
    }
    fold(fold(hash).wrapping_mul(MULTIPLIER))
}
