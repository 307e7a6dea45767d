//! OpenFst text and its relatives.

use crate::support::*;
use pathsum::format::{self, Format};
use pathsum::{Edit, PhiFinal, Scale};

const BACKOFF: &str = "1 1 a a 2\n1 0 #0 <eps> 1\n0 1 a a 1\n0 0 b b 2\n0 1\n";

#[test]
fn random_machines_keep_their_z_in_every_format() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..150 {
        let machine = random_machine(&mut random, true);
        for name in ["m.toml", "m.txt", "m.fst", "m.att", "m.k2", "m.lat"] {
            let folder = Folder::new();
            folder.write(&machine, None, name).unwrap();
            let mut document = folder.read(name);
            assert_close(z(&document.machine), z(&machine), 1e-12);
            // Again over the file itself, with a changed weight and then with a changed shape.
            let Some(param) = random.choice(names(&document.machine)) else { continue };
            for edit in [
                Edit::Set(param, [0.0, 0.01][random.usize(..2)].into()),
                Edit::Add("final 99".into(), 0.5.into()),
            ] {
                document.machine.apply(&edit, &folder.control).unwrap();
                document.origin = folder.save(&document, name);
                assert_close(z(&folder.read(name).machine), z(&document.machine), 1e-12);
            }
        }
    }
}

#[test]
fn columns_settle_acceptor_or_transducer() {
    assert_eq!(names(&parse("0 1 a 2\n1 2 b\n2\n"))[0], "arc 0 a 1");
    assert_eq!(names(&parse("0 1 a 2\n1 2 b b 1\n2\n"))[0], "arc 0 a:2 1");
    assert!(notes_on("0 1 a 0.5\n1\n").contains("guessed an acceptor"));
    assert!(notes_on("0 1 3 4\n1\n").contains("guessed a transducer"));
    let (document, notes) =
        parse_with("0 1 3 4\n1\n", &options(|options| options.acceptor = Some(true)));
    assert_close(z(&document.unwrap().machine), (-4f64).exp(), 1e-15);
    assert_eq!(notes, "");
    assert!(refusal("0 1 a\n1 2 b b 1\n").starts_with("in:2: 5 columns"));
}

#[test]
fn zero_is_epsilon_among_ids_only() {
    assert_eq!(names(&parse("0 1 0\n1 2 5\n"))[0], "arc 0 <eps> 1");
    assert_eq!(names(&parse("0 1 0\n1 2 five\n"))[0], "arc 0 0 1");
}

#[test]
fn states_keep_any_number() {
    let machine = parse("18446744073709551615 7 a\n7 3000000000 b\n3000000000\n7 Infinity\n");
    assert_eq!((machine.state_count(), z(&machine)), (3, 1.0));
    assert!(machine.find_param("start 18446744073709551615").is_ok());
}

#[test]
fn a_failure_label_is_guessed_only_for_a_forest_and_only_when_not_given() {
    let with_phi = |text: &str, phi: &str| {
        parse_with(text, &options(|options| options.phi = Some(phi.into()))).0
    };
    assert_eq!(parse(BACKOFF).failure_count(), 1);
    assert_eq!(with_phi(BACKOFF, "none").unwrap().machine.failure_count(), 0);
    assert_eq!(with_phi(BACKOFF, "other").unwrap().machine.failure_count(), 0);
    let twice = format!("{BACKOFF}1 2 #0 #0 1\n");
    assert_eq!(parse(&twice).failure_count(), 0);
    assert_eq!(with_phi(&twice, "#0").unwrap_err().line(), Some(6));
    assert!(with_phi("0 1 f\n1 0 f\n", "f").unwrap_err().cause().contains("cycle"));
    let as_epsilon = BACKOFF.replace("#0", "<eps>");
    assert!(notes_on(&as_epsilon).contains("phi = 0"));
    assert_eq!(z(&with_phi(&as_epsilon, "0").unwrap().machine), z(&parse(BACKOFF)));
}

#[test]
fn a_file_keeps_its_conventions_and_a_copy_needs_no_flags() {
    let folder = Folder::new();
    let text = "1 1 a 0.25\n1 0 back 0.5\n0 1 a 0.1\n0 0 b 0.2\n0 0.3\n";
    let flags = options(|o| {
        (o.phi, o.weights, o.phi_final) =
            (Some("back".into()), Some(Scale::Prob), Some(PhiFinal::Own))
    });
    let mut document = folder.put("m.txt", text).read_with("m.txt", &flags);
    set(&mut document.machine, "phi 1", 0.75);
    document.origin = folder.save(&document, "m.txt");
    assert_eq!(folder.text("m.txt"), text.replace("0.5", "0.75"));
    document.machine.apply(&Edit::Add("arc 1 c 0".into(), 0.1.into()), &folder.control).unwrap();
    folder.save(&document, "m.txt");
    folder.save(&document, "copy.txt");
    assert_close(z(&folder.read_with("m.txt", &flags).machine), z(&document.machine), 1e-14);
    assert_close(z(&folder.read("copy.txt").machine), z(&document.machine), 1e-14);
}

#[test]
fn symbol_tables_name_ids() {
    let folder = Folder::new();
    folder
        .put("words.txt", "<eps> 0\nyes 1\n#0 2\n")
        .put("G.txt", "1 0 2 0 1\n0 0 1 1 1\n0\n")
        .put("H.txt", "0 0 2 1 1\n");
    assert_eq!(
        names(&folder.read("G.txt").machine),
        ["arc 0 yes 0", "final 0", "phi 1", "start 1"]
    );
    assert!(folder.notes().contains("words.txt"));
    assert_eq!(names(&folder.read("H.txt").machine)[0], "arc 0 2:yes 0");
    let given =
        options(|options| options.isymbols = Some(folder.put("few", "yes 1\n").path("few")));
    assert_eq!(
        format::read(folder.path("G.txt"), &given, &folder.control).unwrap_err().line(),
        Some(1)
    );
}

#[test]
fn a_symbol_table_beside_the_output_is_only_added_to() {
    let folder = Folder::new();
    folder
        .put("m.syms", "<eps>\t0\nold\t5\n")
        .write(&parse("0 1 new\n1\n"), None, "m.txt")
        .unwrap();
    assert_eq!(folder.text("m.syms"), "<eps>\t0\nold\t5\nnew\t6\n");
}

#[test]
fn att_starts_in_zero_and_has_several_machines() {
    let text = "1\t2\t@_SPACE_@\t@0@\t1.0\n0\t1\t \t \t0.5\t\n2\n--\n0\t1\tx\ty\n1\n";
    assert!(refusal(text).contains("2 entries"));
    let document =
        parse_with(text, &options(|options| options.entry = Some("1".into()))).0.unwrap();
    assert_eq!(names(&document.machine), ["arc 0   1", "arc 1  :<eps> 2", "final 2", "start 0"]);
    assert_close(z(&document.machine), (-1.5f64).exp(), 1e-15);
}

#[test]
fn k2_is_recognised_and_has_scores() {
    let document = parse_with("0 1 5 -0.5\n1 2 -1 0.25\n2\n", &Default::default()).0.unwrap();
    assert_eq!(document.origin.format(), Format::K2);
    assert_close(z(&document.machine), (-0.25f64).exp(), 1e-15);
}

#[test]
fn a_kaldi_archive_is_streamed_and_scaled() {
    let folder = Folder::new();
    let scaled = options(|o| (o.lm_scale, o.acoustic_scale) = (Some(2.0), Some(0.1)));
    let all = format::read_all(folder.put("lat", LATTICES).path("lat"), &scaled, &folder.control)
        .unwrap();
    let wanted =
        [("one", (-4.2f64).exp() + (-5.125f64).exp()), ("two", 1.0), ("three", (-2.3f64).exp())];
    let all: Vec<_> = all.map(Result::unwrap).collect();
    assert_eq!(all.len(), 3);
    for (document, (key, wanted)) in all.iter().zip(wanted) {
        assert_eq!(document.entry.as_deref(), Some(key));
        assert_close(z(&document.machine), wanted, 1e-14);
    }
    assert!(refusal(LATTICES).contains("one, two, three"));
}

#[test]
fn saving_an_entry_keeps_the_rest_of_the_archive() {
    let folder = Folder::new();
    let entry = |key: &str| options(|options| options.entry = Some(key.into()));
    let mut document = folder.put("lat", LATTICES).read_with("lat", &entry("one"));
    set(&mut document.machine, "arc 0 7 1", (-5f64).exp());
    folder.save(&document, "lat");
    assert_eq!(folder.text("lat"), LATTICES.replace("1.5,2,", "3,2,"));
    let mut document = folder.read_with("lat", &entry("2"));
    document.machine.apply(&Edit::Add("arc 0 4 1".into(), 1.0.into()), &folder.control).unwrap();
    folder.save(&document, "lat");
    assert_eq!(z(&folder.read_with("lat", &entry("two")).machine), 2.0);
    assert!(
        folder.text("lat").starts_with("one \n0\t1\t7\t3,2,3_4\n")
            && folder.text("lat").ends_with("1 0,1\n\n")
    );
}

#[test]
fn dot_escapes_labels() {
    let folder = Folder::new();
    folder.write(&parse("0 1 \"\\N&lt;\x1b\n1\n"), None, "m.dot").unwrap();
    assert!(folder.text("m.dot").contains(r#"0 -> 1 [label="\"\\N&amp;lt;\\x1b/"#));
}
