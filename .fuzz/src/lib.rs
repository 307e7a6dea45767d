//! What the fuzz targets share.

use pathsum::format::{self, Document, Format, ReadOptions};
use pathsum::{Control, Limits, PhiFinal, Scale};

/// Limits low enough that no input takes long.
pub fn control() -> Control {
    let mut limits = Limits::default();
    (limits.input_bytes, limits.states, limits.arcs, limits.work) = (1 << 20, 2000, 20_000, 1 << 20);
    Control::new(limits)
}

/// Reads `bytes` with options drawn from its length, so that any sample file is a seed.
pub fn read(bytes: &[u8]) -> Option<Document> {
    let formats = [Format::Arpa, Format::Toml, Format::Text, Format::Fst, Format::Att, Format::Kaldi, Format::K2];
    let (mut options, length) = (ReadOptions::default(), bytes.len());
    options.entry = Some(if length % 19 == 0 { "2" } else { "1" }.to_owned());
    options.format = formats.get(length % 23).copied();
    options.phi = ["0", "a", "none"].get(length % 7).map(|&label| label.to_owned());
    options.weights = [Scale::Prob, Scale::Log10].get(length % 11).copied();
    options.phi_final = (length % 5 == 0).then_some(PhiFinal::Own);
    options.acceptor = [true, false].get(length % 13).copied();
    let read = format::read_bytes("input", bytes, &options, &control());
    read.inspect_err(|error| assert_eq!(error.file(), Some("input"))).ok()
}
