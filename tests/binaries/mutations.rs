//! No damage to a sample causes a panic, and no cut passes for a whole file.

use crate::samples::*;
use crate::support::*;
use flate2::read::GzDecoder;
use std::io::Read;

fn sphinx_trie() -> Vec<u8> {
    let mut bytes = Vec::new();
    GzDecoder::new(&file("longer.lm.bin.gz")[..]).read_to_end(&mut bytes).unwrap();
    bytes
}

/// Changes a few bytes where they lie, since a shift spoils all that follows in a binary file.
fn mutate(bytes: &mut [u8], random: &mut fastrand::Rng) {
    let extremes = [0, 1, -1, i32::MAX, i32::MIN, f32::NAN.to_bits().cast_signed()];
    // Counts are at the front, and a Sphinx trie has little but tables before its last bytes.
    let last = bytes.len() - 4;
    let at = match random.usize(..3) {
        0 => random.usize(..last.min(200)),
        _ => random.usize(last.saturating_sub(6000)..last),
    };
    match random.usize(..3) {
        0 => bytes[at] = random.u8(..),
        1 => bytes[at] ^= 1 << random.u8(..8),
        _ => bytes[at..at + 4].copy_from_slice(&random.choice(extremes).unwrap().to_le_bytes()),
    }
}

#[test]
fn a_mutated_file_is_refused_by_name_or_can_be_saved_and_read_again() {
    let names =
        ["plain.klm", "both.klm", "english.scorer", "ngram.fst", "standard.far", "log64.far"];
    let mut seeds = Vec::from(names.map(file));
    seeds.extend([dump(false), GRAMMAR.into(), HTK.into(), COMPACT.into(), sphinx_trie()]);
    seeds.push(binary_archive(COMPACT, "compactlattice44"));
    seeds.push(binary_archive(NOT_COMPACT, "lattice8"));
    let mut random = fastrand::Rng::with_seed(16);
    for seed in seeds {
        let mut readable = 0;
        for _ in 0..if seed.len() > 100_000 { 30 } else { 150 } {
            let mut bytes = seed.clone();
            (0..random.usize(1..3)).for_each(|_| mutate(&mut bytes, &mut random));
            let entry = if seed.ends_with(&[0; 7]) && seed.len() > 6000 { "32" } else { "1" };
            match parse_with(&bytes, &options(|options| options.entry = Some(entry.into()))).0 {
                Err(error) => assert_eq!(error.file(), Some("in")),
                Ok(document) => {
                    readable += 1;
                    if readable <= 10 {
                        let folder = Folder::new();
                        folder.save(&document, "copy.toml");
                        let copy = folder.read("copy.toml").machine;
                        assert_eq!(copy.arc_count(), document.machine.arc_count());
                    }
                }
            }
        }
        assert!(readable > 0);
    }
}

#[test]
fn every_cut_of_a_model_is_refused() {
    for bytes in [file("both.klm"), file("english.scorer"), file("ngram.fst"), dump(true)] {
        for length in (0..bytes.len()).rev().step_by(7) {
            assert!(parse_with(&bytes[..length], &Default::default()).0.is_err(), "{length}");
        }
    }
    let bytes = sphinx_trie();
    assert!(refusal(&bytes[..bytes.len() - 1]).contains("cut short"));
}
