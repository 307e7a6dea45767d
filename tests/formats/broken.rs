//! Files that cannot be read are refused, and none causes a panic.

use crate::support::*;

#[test]
fn foreign_files_are_named() {
    let cases: [(&[u8], &str); 5] = [
        (b"HFST\0\x10\0\0version", "hfst-fst2txt"),
        (b"utt1 \0BFM \x04\x02\0\0\0", "Kaldi"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "binary"),
        (b" \n\n", "empty"),
        (b"\njust some words\n", "in:2:"),
    ];
    for (bytes, wanted) in cases {
        assert!(refusal(bytes).contains(wanted), "{}", refusal(bytes));
    }
}

#[test]
fn a_slip_or_a_cut_in_a_text_does_not_pass_for_another_machine() {
    assert!(refusal("0 1 a 0.5\n1 2 b 0.5x\n2\n").contains("in:2: `0.5x` is not a number"));
    assert_eq!(z(&parse("0 1 half 0.5\n1 2 a b\n2 3 c d\n3\n")), 1.0);
    assert!(
        refusal("one\n0 1 7 1,2,\n0 2 8 1,2,\n1\n")
            .contains("in:4: lattice `one`: it is cut short: state 2")
    );
    assert_close(z(&parse("one\n0 1 7 1,2,\n0 2 8 1,2,\n1\n\n")), (-3f64).exp(), 1e-15);
    assert!(notes_on("0 1 5 6 1,2\n1\n").contains("format = kaldi"));
}

#[test]
fn every_cut_of_a_binary_is_refused() {
    let folder = Folder::new();
    folder.write(&parse(TRIGRAM), None, "m.fst").unwrap();
    let bytes = folder.bytes("m.fst");
    (4..bytes.len()).for_each(|length| assert!(refusal(&bytes[..length]).contains("cut short")));
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let pieces: [&[u8]; 10] = [
        b"\n",
        b" ",
        b"\t",
        b"-",
        b"99999999999",
        b"\xff\xff\xff\x7f",
        b"inf",
        b"\\",
        b"\n--\n",
        b"#0",
    ];
    let at = random.usize(..bytes.len());
    let end = (at + random.usize(..12)).min(bytes.len() - 1);
    match random.usize(..4) {
        0 => bytes[at] = random.u8(..),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        _ => drop(bytes.splice(at..at, pieces[random.usize(..pieces.len())].iter().copied())),
    }
}

#[test]
fn a_mutated_file_is_refused_by_name_or_can_be_saved_and_read_again() {
    let folder = Folder::new();
    let mut random = fastrand::Rng::with_seed(3);
    let mut read = 0;
    let mut seeds = vec![TRIGRAM.as_bytes().to_vec(), LATTICES.as_bytes().to_vec()];
    for name in ["a.toml", "b.txt", "c.fst", "d.att", "e.k2", "f.lat", "g.arpa.gz"] {
        folder.write(&parse(TRIGRAM), None, name).unwrap();
        seeds.push(folder.bytes(name));
    }
    for round in 0..2000 {
        let mut bytes = seeds[round % seeds.len()].clone();
        (0..random.usize(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
        match parse_with(&bytes, &options(|options| options.entry = Some("1".into()))).0 {
            Err(error) => assert_eq!(error.file(), Some("in")),
            Ok(document) => {
                let folder = Folder::new();
                folder.save(&document, "copy");
                // A lattice leaves out its arcs of weight zero.
                let machine = &document.machine;
                let arcs = machine.states().flat_map(|state| machine.arcs(state));
                let weighty = arcs.filter(|arc| !arc.weight.is_zero()).count();
                // Bare ids cannot say that an id which behaves as `#0` is an ordinary symbol.
                let copy = folder.read("copy").machine;
                assert!(copy.arc_count() + copy.failure_count() >= weighty);
                read += 1;
            }
        }
    }
    assert!(read > 100, "only {read} mutants were readable");
}

#[test]
fn a_title_does_not_turn_weights_into_labels() {
    assert!(
        refusal("title\n0 1 a 0.5\n1\n")
            .starts_with("in:2: lattice `title`: `0.5` is not a lattice weight")
    );
}

#[test]
fn a_lattice_that_needed_a_flag_is_copied_as_one_that_does_not() {
    for text in ["0 1 5 6\n1\n", "\\data\\\n0 1 5\n1\n", "empty"] {
        let folder = Folder::new();
        let as_kaldi = options(|options| options.format = Some(pathsum::format::Format::Kaldi));
        let document = folder.put("in", text).read_with("in", &as_kaldi);
        folder.save(&document, "copy");
        let copy = folder.read("copy");
        assert_eq!(
            (copy.origin.format(), z(&copy.machine)),
            (document.origin.format(), z(&document.machine))
        );
    }
    assert!(refusal(b"\xff\xfe0\0 \x001\0 \0\0\0").contains("binary"));
}

#[test]
fn a_last_line_without_an_ending_counts_in_detection() {
    assert_eq!(parse("\n0 1 a").arc_count(), 1);
    assert_eq!(z(&parse("key\n5 0")), 1.0);
}
