//! KenLM's and Sphinx's files, held to the text that they were made from.

use crate::samples::*;
use crate::support::*;
use std::process::Command;

#[test]
fn every_kind_of_kenlm_trie_has_the_weights_of_its_arpa_file() {
    let wanted = parse(file("model.arpa"));
    for name in ["plain.klm", "quantised.klm", "compressed.klm", "both.klm", "english.scorer"] {
        assert_same_weights(&parse(file(name)), &wanted, 1e-12);
    }
}

#[test]
fn a_scorer_in_another_alphabet_needs_that_or_its_words() {
    assert!(refusal(file("backwards.scorer")).contains("alphabet.txt"));
    let wanted = parse(file("model.arpa"));
    let folder = Folder::new();
    folder.put("m.scorer", file("backwards.scorer")).put("text", file("model.arpa"));
    let with_text = options(|options| options.isymbols = Some(folder.path("text")));
    assert_same_weights(&folder.read_with("m.scorer", &with_text).machine, &wanted, 1e-12);

    let letters = " abcdefghijklmnopqrstuvwxyz'".chars().rev().map(|letter| format!("{letter}\n"));
    folder.put("alphabet.txt", format!("# A comment.\n{}", letters.collect::<String>()));
    assert_same_weights(&folder.read("m.scorer").machine, &wanted, 1e-12);
    assert_eq!(folder.notes(), "");
}

#[test]
fn a_few_words_that_are_not_found_are_counted() {
    let text = String::from_utf8(file("model.arpa")).unwrap().replace("tantamount", "");
    let folder = Folder::new();
    folder.put("m.scorer", file("backwards.scorer")).put("vocab.txt", text);
    let symbols = folder.read("m.scorer").machine.symbols().clone();
    assert_eq!(
        symbols.labels().filter(|&word| symbols.name(word).starts_with("<word:")).count(),
        1
    );
    assert!(folder.notes().contains("1 of 14 words"));
}

#[test]
fn unk_stands_in_for_missing_sentence_marks_as_in_kenlm() {
    let found = weights(&parse(file("unmarked.klm")));
    let logs = [
        ("backoff <s>", -0.25),
        ("ngram <s> a", -0.75),
        ("ngram a </s>", -1.5),
        ("ngram </s>", -2.0),
    ];
    for (name, log) in logs {
        assert_close(found[name], 10_f64.powf(log), 1e-12);
    }
}

#[test]
fn only_the_probing_form_cannot_be_turned_back() {
    let message = refusal(file("probing.klm"));
    assert!(message.contains("probing") && message.contains("build_binary trie"), "{message}");
}

#[test]
fn a_sphinx_trie_has_the_weights_of_its_arpa_file() {
    assert_same_weights(&parse(file("longer.lm.bin.gz")), &parse(file("longer.arpa")), 1e-6);
}

#[test]
fn a_sphinx_dump_is_read_in_either_byte_order() {
    for is_big_endian in [false, true] {
        assert_same_weights(&parse(dump(is_big_endian)), &parse(DUMPED), 1e-12);
    }
}

#[test]
#[ignore = "needs sphinx_lm_convert"]
fn sphinx_reads_the_sample_dump_as_we_do() {
    let folder = Folder::new();
    folder.put("m.dmp", dump(false));
    let mut convert = Command::new("sphinx_lm_convert");
    convert.arg("-i").arg(folder.path("m.dmp")).arg("-o").arg(folder.path("m.arpa"));
    assert!(convert.output().unwrap().status.success());
    // It prints four decimals.
    assert_same_weights(&folder.read("m.arpa").machine, &parse(DUMPED), 3e-4);
}

#[test]
fn a_grammar_has_probabilities_and_transitions_without_a_word() {
    let machine = parse(GRAMMAR);
    assert_close(z(&machine), 0.75 * 2.0 * 0.25, 1e-12);
    assert!(machine.find_param("arc 0 0 1").is_ok() && machine.find_param("arc 1 <eps> 2").is_ok());
    let repeated = GRAMMAR.replace("FSG_END", "T 0 1 0.125 go\nT 1 1 1.0\nFSG_END");
    assert_same_weights(&parse(&repeated), &machine, 0.0);
    assert!(notes_on(&repeated).contains("2 transitions"));
    assert!(refusal(GRAMMAR.replace("FSG_END", "")).contains("cut short"));
    assert!(refusal(GRAMMAR.replace("T 1 2", "T 1 4")).starts_with("in:8:"));
    assert!(refusal("#JSGF V1.0;\ngrammar g;\npublic <a> = b;\n").contains("sphinx_jsgf2fsg"));
}

#[test]
fn a_model_is_not_replaced_by_another_format() {
    let samples = [file("both.klm"), file("longer.lm.bin.gz"), dump(false), GRAMMAR.into()];
    let containers = [file("ngram.fst"), file("standard.far")];
    for bytes in samples.into_iter().chain(containers) {
        let folder = Folder::new();
        let first = options(|options| options.entry = Some("1".into()));
        let document = folder.put("model.lm", &bytes).read_with("model.lm", &first);
        let error =
            folder.write(&document.machine, Some(&document.origin), "model.lm").unwrap_err();
        assert!(error.to_string().contains("under another name"), "{error}");
        assert_eq!(folder.bytes("model.lm"), bytes);
        folder.save(&document, "copy.toml");
        assert_eq!(folder.read("copy.toml").machine.arc_count(), document.machine.arc_count());
    }
}
