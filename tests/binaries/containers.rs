//! OpenFst's types and archives, held to the vector machines that OpenFst made them from.

use crate::samples::*;
use crate::support::*;

#[test]
fn every_type_in_both_kinds_of_archive_equals_its_source() {
    for name in ["standard.far", "log64.far"] {
        let folder = Folder::new();
        let documents = entries(folder.put(name, file(name)), name);
        let documents: Vec<_> = documents.into_iter().map(Result::unwrap).collect();
        assert_eq!(documents.len(), 32);
        for document in &documents {
            let key = document.entry.as_deref().unwrap();
            let source = documents.iter().find(|it| it.entry.as_deref() == key.split('.').next());
            let source = &source.unwrap().machine;
            if key.ends_with("label_lookahead") {
                // These renumber their labels.
                assert_eq!(document.machine.arc_count(), source.arc_count());
                assert_close(z(&document.machine), z(source), 1e-15);
            } else {
                assert_same_weights(&document.machine, source, 0.0);
            }
        }
    }
}

#[test]
fn the_ngram_type_has_the_arcs_that_openfst_gives_it() {
    let ngram = parse(file("ngram.fst"));
    assert_eq!(ngram.failure_count(), ngram.state_count() - 1);
    let backing_off = options(|options| options.phi = Some("0".into()));
    let vector = parse_with(file("ngram-as-vector.fst"), &backing_off).0.unwrap();
    assert_same_weights(&ngram, &vector.machine, 0.0);
}

#[test]
fn a_cut_archive_gives_its_whole_entries_and_names_the_other() {
    let bytes = file("standard.far");
    let key = b"acceptor.const8";
    let at = bytes.windows(key.len()).position(|window| window == key).unwrap();
    let folder = Folder::new();
    let mut documents = entries(folder.put("cut.far", &bytes[..at + 90]), "cut.far");
    let error = documents.pop().unwrap().unwrap_err().to_string();
    assert!(error.contains("`acceptor.const8`") && error.contains("cut short"), "{error}");
    assert_eq!(documents.iter().flatten().count(), 9);
}
