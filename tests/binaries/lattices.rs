//! Kaldi's and HTK's lattices: reading, failing one entry at a time, and writing.

use crate::samples::*;
use crate::support::*;
use flate2::write::GzEncoder;
use pathsum::format::{self, Document, Format, WriteOptions};
use pathsum::{Edit, Lattice};
use std::io::Write;

fn lattices(folder: &Folder, name: &str) -> Vec<Lattice> {
    let lattice = |document: Document| document.lattice().unwrap().unwrap();
    entries(folder, name).into_iter().map(Result::unwrap).map(lattice).collect()
}

/// The key of each good entry, and the message for each bad one.
fn outcomes(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let folder = Folder::new();
    let outcome = |entry: pathsum::Result<Document>| match entry {
        Ok(document) => document.lattice().unwrap().unwrap().key,
        Err(error) => error.cause().to_owned(),
    };
    entries(folder.put("in", bytes), "in").into_iter().map(outcome).collect()
}

fn copy(folder: &Folder, from: &str, to: &str, format: Format) -> Vec<u8> {
    let mut options = WriteOptions::default();
    options.format = Some(format);
    let origin = entries(folder, from).remove(0).unwrap().origin;
    let all = lattices(folder, from).into_iter().map(Ok);
    format::write_lattices(all, Some(&origin), folder.path(to), &options, &folder.control).unwrap();
    folder.bytes(to)
}

#[test]
fn text_and_binary_turn_into_each_other() {
    let kinds = [
        (COMPACT, "compactlattice44"),
        (NOT_COMPACT, "lattice4"),
        (COMPACT, "compactlattice84"),
        (NOT_COMPACT, "lattice8"),
    ];
    for (text, arc_type) in kinds {
        let binary = binary_archive(text, arc_type);
        let folder = Folder::new();
        folder.put("text", text).put("binary", &binary);
        assert_eq!(lattices(&folder, "binary"), lattices(&folder, "text"));
        assert_eq!(copy(&folder, "binary", "copy", Format::Kaldi), text.as_bytes());
        assert_eq!(copy(&folder, "binary", "copy", Format::KaldiBinary), binary);
        if !arc_type.contains('8') {
            assert_eq!(copy(&folder, "text", "copy", Format::KaldiBinary), binary);
        }
    }
}

#[test]
fn scales_weigh_the_two_costs_and_frames_give_times() {
    let scaled = options(|options| {
        options.entry = Some("one".into());
        options.lm_scale = Some(2.0);
        options.acoustic_scale = Some(0.5);
    });
    let document = parse_with(binary_archive(COMPACT, "compactlattice44"), &scaled).0.unwrap();
    assert_close(z(&document.machine), (-5.0_f64).exp() + (-5.625_f64).exp(), 1e-14);
    assert_eq!(document.origin.times(), Some(vec![0.0, 2.0]));
    assert_eq!(
        parse_with(NOT_COMPACT, &scaled).0.unwrap().origin.times(),
        Some(vec![0.0, 1.0, 2.0])
    );
    let uneven = COMPACT.replace("5_5", "5");
    assert_eq!(parse_with(uneven, &scaled).0.unwrap().origin.times(), None);
}

#[test]
fn one_binary_lattice_needs_no_key() {
    let bytes = binary_archive(NOT_COMPACT, "lattice4");
    assert_same_weights(&parse(&bytes[4..]), &parse(NOT_COMPACT), 0.0);
}

#[test]
fn a_bad_entry_is_named_and_the_others_go_on() {
    let whole = binary_archive(COMPACT, "compactlattice44");
    let find = |key: &[u8]| whole.windows(key.len()).position(|window| window == key).unwrap();
    let [two, three] = [find(b"two "), find(b"three ")];
    let mut no_magic = whole.clone();
    no_magic[two + 4] = 0;
    let mut wild_count = whole.clone();
    wild_count[two + 90..two + 98].copy_from_slice(&i64::MAX.to_le_bytes());
    let shortened = [&whole[..three - 22], &whole[three..]].concat();
    let texts = [COMPACT.replace("0.25,-3", "0.25,x"), COMPACT.replace("1\t0,0,\n\n", "")];
    for bytes in [no_magic, wild_count, shortened].into_iter().chain(texts.map(Vec::from)) {
        let found = outcomes(bytes);
        assert!(found.len() == 3 && found[1].starts_with("lattice `two`: "), "{found:?}");
        assert_eq!([&found[0], &found[2]], ["one", "three"]);
    }
    for length in three + 5..whole.len() {
        let found = outcomes(&whole[..length]);
        assert_eq!(found[..2], ["one", "two"]);
        assert!(found[2].contains("`three`") && found[2].contains("cut short"), "{found:?}");
    }
}

#[test]
fn a_long_compressed_archive_gives_every_entry_before_a_cut() {
    let text: String = (0..4000).map(|i| NOT_COMPACT.replace("one", &format!("u{i}"))).collect();
    for bytes in [binary_archive(&text, "lattice4"), text.into_bytes()] {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&bytes).unwrap();
        let packed = encoder.finish().unwrap();
        let mut found = outcomes(&packed[..packed.len() * 9 / 10]);
        assert!(found.pop().unwrap().contains("cut short"));
        assert!(found.len() > 3000);
        assert!(found.iter().enumerate().all(|(i, key)| *key == format!("u{i}")));
    }
}

#[test]
fn an_edit_in_place_changes_one_graph_cost() {
    let edited = COMPACT.replace("0.25,-3", "1.5,-3");
    let forms =
        [COMPACT, &edited].map(|text| [text.into(), binary_archive(text, "compactlattice44")]);
    for (before, after) in forms[0].iter().zip(&forms[1]) {
        let folder = Folder::new();
        let second = options(|options| {
            options.entry = Some("two".into());
            options.acoustic_scale = Some(0.5);
        });
        let mut document = folder.put("in", before).read_with("in", &second);
        set(&mut document.machine, "arc 0 9 1", 1.0);
        folder.save(&document, "in");
        assert_eq!(&folder.bytes("in"), after);
    }
}

#[test]
fn zeros_and_removed_arcs_leave_the_other_alignments() {
    let folder = Folder::new();
    let first = options(|options| options.entry = Some("one".into()));
    let document = folder.put("in", COMPACT).read_with("in", &first);
    let mut zeroed = document.machine.clone();
    set(&mut zeroed, "arc 0 7 1", 0.0);
    let mut removed = document.machine.clone();
    removed.apply(&"remove arc 0 7 1".parse::<Edit>().unwrap(), &folder.control).unwrap();
    for machine in [zeroed, removed] {
        folder.write(&machine, Some(&document.origin), "out.ark").unwrap();
        assert_eq!(folder.text("out.ark"), "one \n0\t1\t8\t2,1.25,5_5\n1\t0.5,0,6\n\n");
    }
}

#[test]
#[cfg(feature = "cli")]
fn convert_copies_the_good_entries_of_an_archive_but_never_over_it() {
    let folder = Folder::new();
    let whole = binary_archive(COMPACT, "compactlattice44");
    let cut = &whole[..whole.len() - 9];
    folder.put("whole.ark", &whole).put("cut.ark", cut);
    let convert = |from: &str, to: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_pathsum"));
        command.current_dir(folder.path("")).env("XDG_CONFIG_HOME", folder.path("config"));
        command.args(["convert", from, "-o", to]).output().unwrap().status.code()
    };
    assert_eq!(convert("whole.ark", "copy.ark"), Some(0));
    assert_eq!(folder.bytes("copy.ark"), whole);
    assert_eq!(convert("cut.ark", "copy.txt"), Some(2));
    assert_eq!(folder.text("copy.txt"), COMPACT[..COMPACT.find("three").unwrap()]);
    assert_eq!(convert("cut.ark", "cut.ark"), Some(2));
    assert_eq!(folder.bytes("cut.ark"), cut);
}

#[test]
fn a_start_weight_is_not_lost() {
    for bytes in [NOT_COMPACT.into(), binary_archive(NOT_COMPACT, "lattice8"), HTK.into()] {
        let folder = Folder::new();
        let mut document = folder.put("in", bytes).read("in");
        set(&mut document.machine, "start 0", 0.25);
        folder.save(&document, "in");
        assert_close(z(&folder.read("in").machine), z(&document.machine), 1e-14);
    }
}

#[test]
fn words_are_written_as_ids_that_all_entries_share() {
    let folder = Folder::new();
    folder.put("in", "a b\n0 1 red 1,2,\n1\n\nc \n0 1 fox 1,2,\n1 2 red 3,4,\n2\n\n");
    let written = String::from_utf8(copy(&folder, "in", "out.ark", Format::Kaldi)).unwrap();
    assert_eq!(
        written,
        "a_b \n0\t1\t1\t1,2,\n1\t0,0,\n\nc \n0\t1\t2\t1,2,\n1\t2\t1\t3,4,\n2\t0,0,\n\n"
    );
    assert_eq!(folder.text("out.syms"), "<eps>\t0\nred\t1\nfox\t2\n");
    assert_eq!(lattices(&folder, "out.ark")[1].labels[1].name.as_deref(), Some("fox"));
}

#[test]
fn an_htk_link_is_weighed_by_the_header() {
    let document = parse_with(HTK, &Default::default()).0.unwrap();
    let found = weights(&document.machine);
    assert_close(found["arc 0 café 1"], 1e-3, 1e-14);
    assert_close(found["arc 0 <eps> 1"], 1e-3, 1e-14);
    assert_close(found["arc 1 'em 2"], 1e-2, 1e-14);
    assert_eq!(document.origin.times(), Some(vec![0.0, 0.25, 0.75]));
    let acoustic = options(|options| {
        options.lm_scale = Some(0.0);
        options.acoustic_scale = Some(1.0);
    });
    let machine = parse_with(HTK, &acoustic).0.unwrap().machine;
    assert_close(weights(&machine)["arc 1 'em 2"], 10_f64.powf(-1.5), 1e-14);
    assert!(refusal(&HTK[..HTK.find("J=2").unwrap()]).contains("2 links of 3"));
    assert!(refusal(HTK.replace("E=2", "E=9")).starts_with("in:11:"));
}

#[test]
fn words_on_nodes_go_to_the_links_that_enter_them() {
    let text = "base=0\nNODES=3 LINKS=2\nI=2 WORD=red\nI=1 W=fox\nI=0 W=!NULL\n\
                J=0 START=2 END=1 acoustic=0.5\nJ=1 S=1 E=0 language=0.25\n";
    let machine = parse(text);
    let wanted = ["arc 1 <eps> 0", "arc 2 fox 1", "arc 3 red 2", "final 0", "start 3"];
    assert!(weights(&machine).keys().eq(wanted));
    assert_close(z(&machine), 0.125, 1e-14);
}

#[test]
fn an_htk_lattice_keeps_its_weights_in_every_format_and_its_text_in_place() {
    let folder = Folder::new();
    let mut document = folder.put("in.slf", HTK).read("in.slf");
    set(&mut document.machine, "arc 0 <eps> 1", 1e-5);
    for name in ["copy.slf", "copy.ark", "in.slf"] {
        folder.save(&document, name);
        assert_same_weights(&folder.read(name).machine, &document.machine, 1e-13);
    }
    let text = folder.text("in.slf");
    let (before, after) = HTK.split_once("a=-6").unwrap();
    assert!(text.starts_with(&format!("{before}a=-6 l=")) && text.ends_with(after));
    assert_eq!(folder.read("copy.slf").origin.times(), document.origin.times());
}
