//! What we write, sent through the toolkit that is to read it.

use crate::support::*;
use pathsum::format::Dialect;
use pathsum::{Edit, Machine};
use std::process::Command;

/// The output of a shell command run in `folder`, which has to succeed.
#[track_caller]
fn run(folder: &Folder, command: &str) -> String {
    let mut shell = Command::new("bash");
    shell.args(["-eo", "pipefail", "-c", command]).current_dir(folder.path(""));
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn info(folder: &Folder, name: &str, key: &str) -> String {
    let info = run(folder, &format!("fstinfo {name}"));
    info.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim().to_owned()
}

fn openfst_z(folder: &Folder, name: &str) -> f64 {
    let start = format!("{}\t", info(folder, name, "initial state"));
    let distances = run(folder, &format!("fstshortestdistance --reverse --delta=1e-12 {name}"));
    let cost = distances.lines().find_map(|line| line.strip_prefix(&start));
    cost.map_or(0.0, |cost| (-cost.parse::<f64>().unwrap()).exp())
}

#[test]
#[ignore = "needs OpenFst's tools (libfst-tools)"]
fn openfst_finds_our_z_in_what_we_write() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..25 {
        let folder = Folder::new();
        let machine = random_machine(&mut random, false);
        folder.write(&machine, None, "binary.fst").unwrap();
        folder.write(&machine, None, "m.txt").unwrap();
        let has_table = folder.path("m.syms").exists();
        let tables = if has_table { "--isymbols=m.syms --osymbols=m.syms" } else { "" };
        run(&folder, &format!("fstcompile --arc_type=log64 {tables} m.txt compiled.fst"));
        // OpenFst prints nine digits.
        assert_close(openfst_z(&folder, "binary.fst"), z(&machine), 1e-7);
        assert_close(openfst_z(&folder, "compiled.fst"), z(&machine), 1e-7);
    }
}

#[test]
#[ignore = "needs OpenFst's tools (libfst-tools)"]
fn every_kind_of_binary_is_read_and_saved_as_it_was() {
    let folder = Folder::new();
    let machine = parse(TRIGRAM);
    folder.write(&machine, None, "m.txt").unwrap();
    for (arc_type, tolerance) in [("standard", 1e-6), ("log", 1e-6), ("log64", 1e-12)] {
        let tables = "--isymbols=m.syms --osymbols=m.syms --keep_isymbols --keep_osymbols";
        run(&folder, &format!("fstcompile --arc_type={arc_type} {tables} m.txt compiled.fst"));
        for (layout, align) in [("vector", false), ("const", false), ("const", true)] {
            let flags = format!("--fst_type={layout} --fst_align={align}");
            run(&folder, &format!("fstconvert {flags} compiled.fst x.fst"));
            let mut document = folder.read("x.fst");
            assert_close(z(&document.machine), z(&machine), tolerance);
            set(&mut document.machine, "phi 0", 0.3);
            folder.save(&document, "x.fst");
            assert_eq!(info(&folder, "x.fst", "fst type"), layout);
            assert_eq!(info(&folder, "x.fst", "arc type"), arc_type);
            assert_eq!(folder.notes().contains("single precision"), arc_type != "log64");
            let printed = run(&folder, "fstprint x.fst");
            assert_close(z(&parse(printed)), z(&document.machine), 1e-6);
        }
    }
}

#[test]
#[ignore = "needs OpenFst's tools (libfst-tools)"]
fn a_saved_binary_keeps_the_order_of_its_arcs() {
    let folder = Folder::new();
    folder.put("L.txt", "0\t1\t3\t1\n0\t1\t1\t2\n0\t0\t2\t2\n0\t1\t1\t4\n1\n");
    run(&folder, "fstcompile L.txt L.fst");
    let mut document = folder.read("L.fst");
    for _ in 0..2 {
        document.origin = folder.save(&document, "L.fst");
        assert_eq!(run(&folder, "fstprint L.fst"), folder.text("L.txt"));
    }
    document.machine.apply(&Edit::Add("arc 0 4:3 1".into(), 1.0.into()), &folder.control).unwrap();
    folder.save(&document, "L.fst");
    assert_eq!(info(&folder, "L.fst", "output label sorted"), "y");
}

#[test]
#[ignore = "needs OpenFst's tools (libfst-tools)"]
fn a_side_without_a_table_gets_none() {
    let folder = Folder::new();
    folder.put("in.syms", "<eps> 0\nb 4\na 7\n").put("m.txt", "0\t1\ta\t2\n0\t1\tb\t3\n1\n");
    run(&folder, "fstcompile --isymbols=in.syms --keep_isymbols m.txt m.fst");
    let document = folder.read("m.fst");
    for name in ["copy.fst", "m.fst"] {
        folder.save(&document, name);
        assert_eq!(run(&folder, &format!("fstprint {name}")), folder.text("m.txt"));
        assert_eq!(info(&folder, name, "output symbol table"), "none");
    }
}

#[test]
#[ignore = "needs OpenFst's tools (libfst-tools)"]
fn a_grammar_composes_as_kaldi_composes_it() {
    let folder = Folder::new();
    folder.put("words.txt", "<eps> 0\n1984 1\nüber 2\nnaïve 3\n#0 4\n");
    let mut options = to_dialect(Dialect::Kaldi);
    options.symbols = Some(folder.path("words.txt"));
    pathsum::format::write(&parse(TRIGRAM), None, folder.path("G.fst"), &options, &folder.control)
        .unwrap();
    // `über`, with a loop for `#0` at each state, in the order that needs G to be sorted.
    folder.put("L.txt", "0 0 4 4\n0 1 2 2\n1 1 4 4\n1\n");
    let costs =
        run(&folder, "fstcompile L.txt | fstcompose - G.fst | fstshortestdistance --reverse");
    let cost: f64 = costs.lines().next().unwrap()[2..].parse().unwrap();
    assert_close(cost, (0.3 + 0.7 + 0.6) * 10f64.ln(), 1e-6);
}

#[test]
#[ignore = "needs OpenFst's tools and its ngram type (libfst-tools, libfst22-plugins-base)"]
fn opengrms_form_is_one_that_the_ngram_type_holds() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..10 {
        let folder = Folder::new();
        let model = parse(random_arpa(&mut random));
        folder.write_as(&model, "m.fst", Dialect::OpenGrm);
        let plugins = "$(dirname $(find /usr/lib -name ngram-fst.so | head -1))";
        let there_and_back = "fstconvert --fst_type=ngram m.fst | fstconvert --fst_type=vector";
        run(&folder, &format!("export LD_LIBRARY_PATH={plugins}; {there_and_back} > back.fst"));
        assert_close(z(&folder.read("back.fst").machine), z(&model), 1e-5);
    }
}

/// A machine with a space, a digit, Greek, ε, a dead end, an arc of weight zero and backoff.
fn awkward() -> Machine {
    parse(
        r#"epsilon = "<eps>"
        arcs = [[0, "ε", 1, 1], [0, "x", 5, 1], [0, "y", 4, 0], [1, " ", 2, 1], [2, "<eps>", 3, 1],
                [6, "0", 4, 1]]
        failure = { 3 = [6, 1] }
        initial = { 0 = 1 }
        final = { 4 = 1 }"#,
    )
}

#[test]
#[ignore = "needs HFST (hfst)"]
fn hfst_reads_our_strings_and_weights() {
    let folder = Folder::new();
    let mut machine = awkward();
    set(&mut machine, "final 4", (-2.5f64).exp());
    folder.write(&machine, None, "m.att").unwrap();
    assert_eq!(run(&folder, "hfst-txt2fst m.att | hfst-fst2strings -w"), "ε 0\t2.5\n");
    let printed = run(&folder, "hfst-txt2fst m.att | hfst-fst2txt");
    assert_close(z(&parse(printed)), z(&machine), 1e-6);
}

#[test]
#[ignore = "needs foma (foma)"]
fn foma_reads_our_strings() {
    let folder = Folder::new();
    folder.write_as(&awkward(), "m.att", Dialect::Foma);
    let words = run(&folder, "foma -q -e 'read att m.att' -e 'print upper-words' -s | tail -n +2");
    assert_eq!(words, "ε 0\n");
}

#[test]
#[ignore = "needs lttoolbox (lttoolbox-dev)"]
fn lttoolbox_reads_our_transducer() {
    let folder = Folder::new();
    folder.write_as(
        &parse("0 1 a <eps> 0\n1 2 0 b 0.5\n0 3 c c 0\n2\n"),
        "m.att",
        Dialect::Lttoolbox,
    );
    let printed = run(&folder, "lt-comp lr m.att m.bin > /dev/null; lt-print m.bin");
    let machine = parse(printed);
    assert_close(z(&machine), (-0.5f64).exp(), 1e-6);
    assert!(names(&machine).iter().any(|name| name.contains(" a:<eps> ")));
}

/// A model as we lay it out, and the same with every missing bigram added over that text.
fn fresh_and_edited(folder: &Folder, random: &mut fastrand::Rng) -> [(&'static str, Machine); 2] {
    let fresh = parse(random_arpa(random));
    folder.write(&fresh, None, "fresh.arpa").unwrap();
    let mut document = folder.read("fresh.arpa");
    for first in WORDS.iter().rev() {
        for second in WORDS {
            let edit = Edit::Add(format!("ngram {first} {second}"), 0.01.into());
            // One that is listed already is refused.
            _ = document.machine.apply(&edit, &folder.control);
        }
    }
    folder.save(&document, "edited.arpa");
    [("fresh.arpa", fresh), ("edited.arpa", document.machine)]
}

#[test]
#[ignore = "needs IRSTLM (irstlm)"]
fn irstlm_finds_every_bigram() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..5 {
        let folder = Folder::new();
        for (file, model) in fresh_and_edited(&folder, &mut random) {
            let is_wanted = |words: &&str| words.split(' ').count() == 2 && !words.contains('<');
            for name in names(&model) {
                let Some(words) = name.strip_prefix("ngram ").filter(is_wanted) else { continue };
                folder.put("text", format!("{words}\n"));
                let command = format!("irstlm compile-lm {file} --eval=text --debug=2 2>&1");
                let log = model.weight(model.find_param(&name).unwrap()).log10();
                let found = run(&folder, &command);
                let line = found.lines().find(|line| line.starts_with(words)).unwrap();
                let printed: f64 = line.split("[2-gram] ").nth(1).unwrap()[..5].parse().unwrap();
                assert!((printed - log).abs() < 0.006, "{line}");
            }
        }
    }
}

#[test]
#[ignore = "needs Sphinx's converter (sphinxbase-utils)"]
fn sphinx_reads_our_models() {
    let folder = Folder::new();
    for (file, model) in fresh_and_edited(&folder, &mut fastrand::Rng::with_seed(8)) {
        run(&folder, &format!("sphinx_lm_convert -i {file} -o back.arpa -ofmt arpa 2> /dev/null"));
        // Sphinx prints four places.
        assert_close(z(&folder.read("back.arpa").machine), z(&model), 2e-3);
    }
}

#[test]
#[ignore = "needs Graphviz (graphviz)"]
fn graphviz_draws_every_state() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..5 {
        let folder = Folder::new();
        let machine = random_machine(&mut random, true);
        folder.write(&machine, None, "m.dot").unwrap();
        let nodes = run(&folder, "dot -Tplain m.dot").matches("\nnode ").count();
        assert!(nodes >= machine.state_count());
    }
}
