//! What the fuzz targets share.

use pathsum::format::{self, Document, Format, ReadOptions};
use pathsum::{Control, Limits, PhiFinal, Scale};
use std::borrow::Cow;

/// Limits low enough that no input takes long.
pub fn control() -> Control {
    let mut limits = Limits::default();
    limits.input_bytes = 2 << 20;
    limits.states = 2000;
    limits.arcs = 20_000;
    limits.work = 1 << 20;
    Control::new(limits)
}

/// Reads `bytes` with options drawn from its length, so that any sample file is a seed.
pub fn read(bytes: &[u8]) -> Option<Document> {
    use Format::{Arpa, Att, Fsg, Fst, K2, Kaldi, Slf, Text, Toml};
    let length = bytes.len();
    let mut options = ReadOptions::default();
    options.entry = Some(if length.is_multiple_of(3) { "2" } else { "1" }.to_owned());
    // A binary file is refused under any other name, and seldom changes its length.
    if !bytes.contains(&0) {
        let formats = [Arpa, Toml, Text, Fst, Att, Kaldi, K2, Slf, Fsg];
        options.format = formats.get(length % 47).copied();
        options.phi = ["0", "a", "none"].get(length % 7).map(|&label| label.to_owned());
        options.weights = [Scale::Prob, Scale::Log10].get(length % 11).copied();
        options.acceptor = [true, false].get(length % 13).copied();
    }
    options.phi_final = length.is_multiple_of(5).then_some(PhiFinal::Own);
    let bytes = with_sphinx_tables(bytes);
    let read = |options: &ReadOptions| {
        let read = format::read_bytes("input", &bytes, options, &control());
        read.inspect_err(|error| assert_eq!(error.file(), Some("input")))
    };
    match read(&options) {
        Err(error) if error.cause().starts_with("there is no entry") => {
            options.entry = None;
            read(&options).ok()
        }
        read => read.ok(),
    }
}

/// A Sphinx trie is nearly all tables of weights, on which a fuzzer would spend its changes. So its
/// seeds leave them out, and tables of zeros go in their place here.
fn with_sphinx_tables(bytes: &[u8]) -> Cow<'_, [u8]> {
    const TITLE: &[u8] = b"Trie Language Model";
    const TABLE_BYTES: usize = 4 << 16;
    let Some(&[order @ 2..=4, ..]) = bytes.strip_prefix(TITLE) else { return bytes.into() };
    let order = usize::from(order);
    match bytes.split_at_checked(TITLE.len() + 1 + 4 * order + 4) {
        Some((head, tail)) => [head, &vec![0; (2 * order - 3) * TABLE_BYTES], tail].concat().into(),
        None => bytes.into(),
    }
}
