//! ARPA models.

use crate::support::*;
use pathsum::{Control, Edit, Machine};

fn apply(machine: &mut Machine, edit: Edit) {
    machine.apply(&edit, &Control::default()).unwrap();
}

#[test]
fn a_unigram_model_has_the_z_of_its_geometric_series() {
    let machine = parse("\\data\\\nngram 1=3\n\\1-grams:\n-inf <s>\n-1 a\n-1e0 </s>\n\\end\\");
    assert_close(z(&machine), 0.1 / 0.9, 1e-12);
}

#[test]
fn spellings_of_one_model_agree() {
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| TRIGRAM.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let variants = [
        TRIGRAM.replace('\n', "\r\n").into_bytes(),
        TRIGRAM.replace('\n', "\r").into_bytes(),
        TRIGRAM.replace('\n', " \n\n  ").into_bytes(),
        TRIGRAM.replace('\t', "  ").replace('=', " =\t ").into_bytes(),
        TRIGRAM.replace('.', ",").into_bytes(),
        format!("\u{feff}{}", &TRIGRAM[18..]).into_bytes(),
        TRIGRAM.chars().map(|c| c as u8).collect(),
        [&[0xff, 0xfe][..], &utf16(u16::to_le_bytes)].concat(),
        utf16(u16::to_be_bytes),
    ];
    let plain = parse(TRIGRAM);
    for variant in variants.map(parse) {
        assert_eq!((names(&variant), z(&variant)), (names(&plain), z(&plain)));
    }
}

#[test]
fn repairs_are_announced() {
    assert_eq!(notes_on(TRIGRAM), "");
    assert!(notes_on(TRIGRAM.replace("3=2", "3=99999999999999999999999")).contains("lists 2"));
    assert!(notes_on(TRIGRAM.replace("-0.90\t1984", "-1\t1984\n-0.90\t1984")).contains("repeated"));
    assert!(
        notes_on(TRIGRAM.replace("<s> naïve über", "<s> naïve über\t-1")).contains("top order")
    );
    assert!(notes_on(TRIGRAM.replace("<s> naïve über", "1984 naïve über")).contains("prefix"));
    assert!(
        notes_on(TRIGRAM.replace("<s> naïve über", "<s> naïve new")).contains("without a unigram")
    );
}

#[test]
fn faults_name_their_line() {
    assert!(refusal(TRIGRAM.replace("-0.60\t", "nan\t")).starts_with("in:18: `nan`"));
    assert!(refusal(TRIGRAM.replace("\tüber </s>", "\tüber")).starts_with("in:18: expected"));
    assert!(refusal(&TRIGRAM[..TRIGRAM.find("5\tnaïve über </s>").unwrap()]).contains("cut short"));
    assert!(refusal(format!("iARPA\n{TRIGRAM}")).contains("compile-lm"));
    assert!(refusal(format!("qARPA 3 256 256 256\n{TRIGRAM}")).contains("qARPA"));
}

#[test]
fn an_unedited_model_is_saved_byte_for_byte() {
    let repeated = TRIGRAM.replace("-0.90\t1984", "-1\t1984\n-0.90\t1984").replace("1=5", "1=6");
    let stray = [TRIGRAM.as_bytes(), b"caf\xe9\n"].concat();
    let latin1 = TRIGRAM.chars().map(|c| c as u8).collect();
    let utf16 = format!("\u{feff}{TRIGRAM}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let implied = TRIGRAM.replace("<s> naïve über", "1984 naïve über");
    for bytes in [
        repeated.into_bytes(),
        implied.into_bytes(),
        TRIGRAM.replace('\n', "\r\n").into_bytes(),
        stray,
        latin1,
        utf16,
    ] {
        let folder = Folder::new();
        folder.save(&folder.put("m", &bytes).read("m"), "m");
        assert_eq!(folder.bytes("m"), bytes);
    }
}

#[test]
fn only_edited_lines_change() {
    let folder = Folder::new();
    let mut document = folder.put("m.arpa", TRIGRAM).read("m.arpa");
    set(&mut document.machine, "ngram über", 0.1);
    set(&mut document.machine, "backoff 1984", 0.01);
    set(&mut document.machine, "backoff <s>", 0.0);
    document.origin = folder.save(&document, "m.arpa");
    apply(&mut document.machine, Edit::Add("ngram new".into(), 0.001.into()));
    apply(&mut document.machine, Edit::Remove("ngram naïve über </s>".into()));
    folder.save(&document, "m.arpa");
    let changes = [
        ("-0.700\t", "-1\t"),
        ("\t1984", "\t1984\t-2"),
        ("<s>\t-0.30", "<s>\t-99"),
        ("-0.50\t</s>\n", "-0.50\t</s>\n-3\tnew\n"),
        ("-0.45\tnaïve über </s>\n", ""),
        ("1=5", "1=6"),
        ("3=2", "3=1"),
    ];
    assert_eq!(
        folder.text("m.arpa"),
        changes.iter().fold(TRIGRAM.to_owned(), |text, (old, new)| text.replace(old, new))
    );
}

#[test]
fn random_edits_survive_saving_with_and_without_the_source() {
    let mut random = fastrand::Rng::with_seed(1);
    let words = ["<s>", "naïve", "über", "1984", "</s>", "<eps>", "#0"];
    for round in 0..60 {
        let folder = Folder::new();
        folder.put("m.arpa", TRIGRAM.replace("<s> naïve über", "1984 naïve über"));
        let mut document =
            folder.read_with("m.arpa", &options(|options| options.discard_source = round % 3 == 0));
        for _ in 0..12 {
            let ngram: Vec<&str> =
                (0..random.usize(1..4)).map(|_| words[random.usize(..words.len())]).collect();
            let present = random.choice(names(&document.machine)).unwrap();
            let weight = (random.f64() / 10.0).into();
            let edits = [
                Edit::Add(format!("ngram {}", ngram.join(" ")), weight),
                Edit::Set(present.clone(), weight),
                Edit::Remove(present),
            ];
            // Edits that would break the model are refused, and leave it as it was.
            _ = document.machine.apply(&edits[random.usize(..3)], &folder.control);
        }
        for name in ["out.arpa", "out.toml", "out.txt", "out.fst"] {
            folder.save(&document, name);
            folder.notes();
            assert_close(z(&folder.read(name).machine), z(&document.machine), 1e-12);
            assert!(!folder.notes().contains("header"));
        }
    }
}

#[test]
fn a_model_of_many_blocks_keeps_its_line_numbers_and_its_text() {
    let unigrams: String = (0..200).map(|i| format!("-2.5\tword{i}\t-0.{i}\n")).collect();
    let bigrams: String =
        (0..40_000).map(|i| format!("-3.{i}\tword{} word{}\n", i / 200, i % 200)).collect();
    let text = format!(
        "\\data\\\nngram 1=200\nngram 2=40000\n\\1-grams:\n{unigrams}\\2-grams:\n{bigrams}\\end\\\n"
    );
    assert!(refusal(text.replace("-3.39000\t", "x\t")).starts_with("in:39206:"));
    let folder = Folder::new();
    let mut document = folder.put("m.arpa", &text).read("m.arpa");
    set(&mut document.machine, "ngram word195 word0", 0.01);
    folder.save(&document, "m.arpa");
    assert!(folder.text("m.arpa") == text.replace("-3.39000\t", "-2\t"));
}

#[test]
fn only_a_language_model_can_be_arpa() {
    let error = Folder::new().write(&parse("0 1 a\n1\n"), None, "out.arpa").unwrap_err();
    assert!(error.cause().contains("n-gram model"));
}
