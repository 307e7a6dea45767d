//! What each toolkit means by its files, and the evidence by which that is known.

use crate::support::*;
use pathsum::format::{self, Dialect, Document, Flags, Format};
use pathsum::{Edit, Machine, Scale};

/// A normalised bigram model as Kaldi prints it, in plain weights. Id 3 is `#0`.
const GRAMMAR: &str = "\
1 2 1 1 0.7\n1 0 3 0 0.6\n0 2 1 1 0.5\n0 3 2 2 0.3\n0 0.2\n\
2 3 2 2 0.4\n2 0 3 0 0.2\n2 0.5\n3 0 3 0 1\n";

/// A normalised model of pairs, which backs off on ε:ε and has a pair that reads nothing.
const PAIRS: &str = "\
1 0 <eps> <eps> 0.5\n1 0 c K 0.7\n0 0 c K 0.4\n0 0 c S 0.1\n0 0 <eps> S 0.2\n0 0.3\n";

fn plain() -> format::ReadOptions {
    options(|options| options.weights = Some(Scale::Prob))
}

fn read_as(text: &str, dialect: Dialect) -> Machine {
    parse_with(text, &options(|options| options.dialect = Some(dialect))).0.unwrap().machine
}

fn symbols(machine: &Machine) -> Vec<&str> {
    machine.symbols().labels().map(|label| machine.symbols().name(label)).collect()
}

/// AT&T text for a machine of one string, with this ending to each arc and to the final state.
fn word(letters: &[&str], arc_ending: &str, final_ending: &str) -> String {
    let arc = |(i, letter)| format!("{i}\t{}\t{letter}\t{letter}{arc_ending}\n", i + 1);
    let arcs: String = letters.iter().enumerate().map(arc).collect();
    format!("{arcs}{}{final_ending}\n", letters.len())
}

#[test]
fn a_grammar_of_bare_ids_is_known_by_its_arcs() {
    let (document, notes) = parse_with(GRAMMAR, &plain());
    let document = document.unwrap();
    assert_close(z(&document.machine), 1.0, 1e-12);
    assert_eq!(document.origin.dialect(), Some(Dialect::Kaldi));
    assert!(notes.contains("id 3") && notes.contains("phi = none"), "{notes}");
    assert_eq!(read_as(GRAMMAR, Dialect::OpenFst).failure_count(), 0);

    // Once projected, only the weights tell.
    let projected = GRAMMAR.replace(" 3 0 ", " 3 3 ");
    assert_eq!(parse_with(&projected, &plain()).0.unwrap().machine.failure_count(), 3);
    assert_eq!(parse(&projected).failure_count(), 0);
    assert!(notes_on(&projected).contains("phi = 3"));
    // A transducer that merely deletes a symbol is no grammar.
    assert_eq!(parse("0 1 3 0 1\n1 2 1 1 1\n2\n").failure_count(), 0);
}

#[test]
fn a_table_beside_a_grammar_must_fit_its_backoff() {
    let folder = Folder::new();
    folder.put("G.txt", GRAMMAR).put("words.txt", "<eps> 0\nA 1\nB 2\nC 3\n#0 4\n");
    let unnamed = folder.read_with("G.txt", &plain()).machine;
    assert_eq!((symbols(&unnamed), unnamed.failure_count()), (vec!["1", "2"], 3));
    assert!(folder.notes().contains("back off on id 3"));

    folder.put("tokens.txt", "<blk> 0\nx 1\ny 2\n#0 3\n");
    let document = folder.read_with("G.txt", &plain());
    assert_eq!(symbols(&document.machine), ["x", "y"]);
    assert_eq!(document.origin.dialect(), Some(Dialect::K2));
    assert_close(z(&document.machine), 1.0, 1e-12);

    folder.put("words.txt", "<eps> 0\nA 1\nB 2\n#0 3\n<s> 4\n").read("G.txt");
    assert!(folder.notes().contains("words.txt too"));
    let as_kaldi = options(|options| options.dialect = Some(Dialect::Kaldi));
    assert_eq!(symbols(&folder.read_with("G.txt", &as_kaldi).machine), ["A", "B"]);
}

#[test]
fn a_pair_is_one_symbol_in_opengrm_and_a_pair_again_when_saved() {
    let folder = Folder::new();
    let mut document = folder.put("m.txt", PAIRS).read_with("m.txt", &plain());
    assert_eq!(document.origin.dialect(), Some(Dialect::OpenGrm));
    assert_eq!(symbols(&document.machine), ["c:K", "c:S", "<eps>:S"]);
    assert_close(z(&document.machine), 1.0, 1e-12);
    document.machine.apply(&Edit::Remove("arc 0 c:S 0".into()), &folder.control).unwrap();
    folder.save(&document, "m.txt");
    assert!(folder.text("m.txt").contains("0\t0\t<eps>\tS\t0.2\n"));
}

#[test]
fn epsilon_is_backoff_only_with_a_witness() {
    let text = "1 0 <eps> 0.5\n1 0 a 0.7\n0 0 a 0.4\n0 0 b 0.3\n0 0.3\n";
    assert_eq!(parse(text).failure_count(), 0);
    assert_eq!(parse(text.replace("<eps>", "<epsilon>")).failure_count(), 1);
    assert_eq!(parse(text.replace(" b ", " </s> ")).failure_count(), 1);
    assert_eq!(read_as(text, Dialect::OpenGrm).failure_count(), 1);
    assert_eq!(read_as(text, Dialect::Kaldi).failure_count(), 1);
}

#[test]
fn the_toolkits_of_morphology_are_told_apart() {
    let hfst = |letters: &[&str]| word(letters, "\t0.000000", "\t0.000000");
    let foma = |letters: &[&str]| word(letters, "", "");
    let lttoolbox = |letters: &[&str]| word(letters, "\t0.000000\t", "\t0.000000");
    let cases: [(&str, String, Dialect, &[&str]); _] = [
        ("a.att", hfst(&["ε", "x"]), Dialect::Hfst, &["ε", "x"]),
        ("piped", hfst(&["2", "0"]), Dialect::Hfst, &["2", "0"]),
        ("b.att", hfst(&["@_SPACE_@", "@0@"]), Dialect::Hfst, &[" "]),
        ("c.att", foma(&["2", "0", "1"]), Dialect::Foma, &["2", "0", "1"]),
        ("d.att", foma(&["ε", "φ", "η", " "]), Dialect::Foma, &["ε", "φ", "η", " "]),
        ("e.att", lttoolbox(&["ε", "η", "0"]), Dialect::Lttoolbox, &["η", "0"]),
        ("f.att", foma(&["<eps>", "a"]), Dialect::OpenFst, &["a"]),
        ("g.att", foma(&["0", "17"]), Dialect::OpenFst, &["17"]),
        ("h.txt", foma(&["ε", "φ", "η"]), Dialect::OpenFst, &["ε", "φ", "η"]),
    ];
    for (name, text, dialect, letters) in cases {
        let folder = Folder::new();
        let document = folder.put(name, text).read(name);
        assert_eq!(document.origin.dialect(), Some(dialect), "{name}");
        assert_eq!(symbols(&document.machine), letters, "{name}");
        for copy in ["copy.att", "copy.txt", "copy.fst", "copy.toml", "copy.k2"] {
            folder.save(&document, copy);
            let copy = folder.read(copy).machine;
            let [mut found, mut wanted] = [symbols(&copy), letters.to_vec()];
            found.sort_unstable();
            wanted.sort_unstable();
            assert_eq!(found, wanted, "{name}");
        }
    }
}

#[test]
fn digits_that_could_be_ids_are_remarked_on() {
    assert!(notes_on(word(&["2", "0"], "", "")).contains("dialect = foma"));
    assert_eq!(symbols(&read_as(&word(&["2", "0"], "", ""), Dialect::Foma)), ["2", "0"]);
    assert_eq!(symbols(&parse(word(&[" ", "@0@"], "  ", "  "))), [" "]);
}

#[test]
fn a_start_that_misses_the_first_line_is_noted() {
    let folder = Folder::new();
    folder.put("far.att", "1\t0\ta\ta\n0\n").read("far.att");
    assert!(folder.notes().contains("does not reach"));
    folder.put("near.att", "1\t2\ta\ta\n0\t1\ta\ta\n2\n").read("near.att");
    assert_eq!(folder.notes(), "");
}

#[test]
fn flag_diacritics_block_paths_in_any_format() {
    let obey = options(|options| options.flags = Some(Flags::Obey));
    let cases: [(&[&str], bool); _] = [
        (&["@P.X.A@", "a", "@R.X.A@"], true),
        (&["@P.X.A@", "@R.X.B@"], false),
        (&["@R.X@"], false),
        (&["@N.X.A@", "@R.X@", "@U.X.B@", "@R.X.B@"], true),
        (&["@N.X.A@", "@U.X.A@"], false),
        (&["@U.X.A@", "@U.Y.B@", "@U.X.B@"], false),
        (&["@P.X.A@", "@D.X.B@", "@C.X@", "@D.X@"], true),
        (&["@P.X.A@", "@D.X@"], false),
    ];
    for (letters, passes) in cases {
        let folder = Folder::new();
        let document = folder.put("m.att", word(letters, "", "")).read("m.att");
        assert!(folder.notes().contains("flags = obey"));
        for name in ["m.att", "m.fst", "m.toml", "m.txt"] {
            folder.save(&document, name);
            let machine = folder.read_with(name, &obey).machine;
            assert_eq!(z(&machine), f64::from(passes), "{letters:?}");
            assert!(symbols(&machine).iter().all(|&symbol| symbol == "a"));
        }
    }
}

#[test]
fn a_feature_that_is_never_tested_again_splits_no_state() {
    let choice = |i: usize| ["A", "B"].map(|v| format!("{i} {} @P.F{i}.{v}@\n", i + 1)).concat();
    let text = (0..40).map(choice).collect::<String>() + "40 41 @R.F0.A@\n41\n";
    let obey = options(|options| options.flags = Some(Flags::Obey));
    let machine = parse_with(text, &obey).0.unwrap().machine;
    assert_eq!((machine.state_count(), z(&machine)), (82, 2f64.powi(39)));
}

#[test]
fn k2_has_many_forms() {
    let cases = [
        ("0 1 2 36\n1 2 -1 -1\n2\n", 0.0, "arc 0 2:36 1"),
        ("0 1 2 36\n1 2 -1 0\n2\n", 36.0, "arc 0 2 1"),
        ("0 1 2\n1 2 -1 -0.5\n2\n", -0.5, "arc 0 2 1"),
        ("0 1 2 7 -0.5\n1 2 -1 -1\n2\n", -0.5, "arc 0 2:7 1"),
        ("0 1 2 7 8\n1 2 -1 -1 -1\n2\n", 0.0, "arc 0 2:7 1"),
        ("k2.Fsa: 0 1 2 3\n1 2 -1 -1\n2\nproperties_str = \"Valid\".\nx: [1]", 2.0, "arc 0 2 1"),
        ("0 1 2 [ 7 8 ] -0.5\n1 2 -1 [] -1\n2\n", -1.5, "arc 0 2:7 3"),
        ("0 1 2 9 [7]\n1 2 -1 -1 [ ]\n2\n", 0.0, "arc 0 2:9 1"),
        // OpenFst's style, whose numbers are costs.
        ("0 1 2 7 8 0.5\n1 0.25\n", -0.75, "arc 0 2:7 1"),
    ];
    for (text, log_z, first_arc) in cases {
        let Document { machine, origin, .. } = parse_with(text, &Default::default()).0.unwrap();
        assert_eq!(origin.dialect(), Some(Dialect::K2), "{text}");
        assert_eq!(names(&machine)[0], first_arc, "{text}");
        assert_close(z(&machine), f64::exp(log_z), 1e-14);
    }
}

#[test]
fn one_machine_of_a_printed_vector_is_saved_among_the_others() {
    let text = "k2.FsaVec: \nFsaVec[0]: 0 1 -1 0.5\n1\nFsaVec[1]: 0 1 4 0.5\n1 2 -1 0\n2\n\
                properties_str = \"Valid\".\n";
    let entry = |key: &str| options(|options| options.entry = Some(key.into()));
    let folder = Folder::new();
    let mut second = folder.put("v", text).read_with("v", &entry("2"));
    set(&mut second.machine, "arc 0 4 1", 1.0);
    folder.save(&second, "v");
    assert_eq!(folder.text("v"), text.replace("4 0.5", "4 0.0"));
    let mut first = folder.read_with("v", &entry("1"));
    first.machine.apply(&Edit::Add("arc 0 9 0".into(), 0.5.into()), &folder.control).unwrap();
    folder.save(&first, "v");
    assert_close(z(&folder.read_with("v", &entry("1")).machine), 2.0 * 0.5f64.exp(), 1e-14);
    assert_eq!(z(&folder.read_with("v", &entry("2")).machine), 1.0);
}

#[test]
fn the_arcs_into_k2s_final_state_back_off() {
    let text = "0 1 3 0 0.6\n0 1 1 1 0.7\n1 1 1 1 0.5\n1 1 2 2 0.3\n1 2 -1 -1 0.2\n2\n";
    let document = parse_with(text, &plain()).0.unwrap();
    assert_eq!(document.origin.format(), Format::K2);
    assert_close(z(&document.machine), 1.0, 1e-12);
}

#[test]
fn fields_may_be_empty_or_hold_spaces() {
    assert_eq!(names(&parse("0\t1\t\tx\t0.5\n1\n"))[0], "arc 0 <eps>:x 1");
    assert_eq!(names(&parse("0\t1\ta\t\n1\t2\tb\tc\n2\n"))[0], "arc 0 a:<eps> 1");
    assert!(notes_on("0\t1\t\tx\t0.5\n1\n").contains("empty field"));
    // Tabs that line columns up, and a spreadsheet's padding, are no labels.
    assert_eq!(names(&parse("0\t1\ta\t\t0.5\n1\t2\tb\n2\t\t\t\n"))[0], "arc 0 a 1");
    assert_eq!(symbols(&parse("0\t1\tNew York\t0.5\n1\t2\tcity\t0.5\n2\n")), ["New York", "city"]);
    assert_eq!(names(&parse("0\t1\ta b\t0.5\n1\n"))[0], "arc 0 a:b 1");
    assert_eq!(symbols(&parse("0 1 \x0c\n\x0c\n1\n")), ["\x0c"]);

    let folder = Folder::new();
    folder.put("m.syms", "<eps> 0\n \t1\nNew York 2\n").put("m.txt", "0 1 1\n1 2 2\n2\n");
    assert_eq!(symbols(&folder.read("m.txt").machine), [" ", "New York"]);
}

#[test]
fn a_table_to_number_by_must_have_every_word() {
    let folder = Folder::new();
    folder.put("few", "<eps> 0\nnaïve 4\nüber 2\n#0 5\n");
    let to_kaldi = |table: &str| {
        let mut options = to_dialect(Dialect::Kaldi);
        options.symbols = Some(folder.path(table));
        format::write(&parse(TRIGRAM), None, folder.path("G.txt"), &options, &folder.control)
    };
    assert!(to_kaldi("few").unwrap_err().cause().contains("`1984` is not in the symbol table"));
    assert!(!folder.path("G.txt").exists());
    folder.put("all", folder.text("few") + "1984 3\n");
    to_kaldi("all").unwrap();
    let root_inputs = |line: &str| Some(line.strip_prefix("0\t")?.split('\t').nth(1)?.to_owned());
    assert_eq!(folder.text("G.txt").lines().filter_map(root_inputs).collect::<String>(), "234");
    assert_close(z(&folder.read("G.txt").machine), z(&parse(TRIGRAM)), 1e-12);
}

#[test]
fn a_workbook_is_refused_by_name() {
    let files: [&[u8]; 3] = [
        b"PK\x03\x04\x14\0\0\0[Content_Types].xml\0\0xl/workbook.xml",
        b"PK\x03\x04\x14\0\0\0mimetypeapplication/vnd.oasis.opendocument.spreadsheet",
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0\0",
    ];
    for bytes in files {
        assert!(refusal(bytes).contains("workbook"), "{}", refusal(bytes));
    }
}
