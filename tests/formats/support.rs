//! An independent Z, random machines, and a folder to read and write in.

use pathsum::format::{self, Dialect, Document, Origin, ReadOptions, WriteOptions};
use pathsum::{Builder, Control, Label, Machine, PhiFinal, Result, StateId};
use std::path::PathBuf;

pub const TRIGRAM: &str = "\
Made for a test.

\\data\\
ngram 1=5
ngram 2=4
ngram 3=2

\\1-grams:
-99\t<s>\t-0.30
-0.600\tnaïve\t-0.25
-0.700\tüber\t-0.2
-0.90\t1984
-0.50\t</s>

\\2-grams:
-0.40\t<s> naïve\t-0.1
-0.50\tnaïve über\t-0.15
-0.60\tüber </s>
-2.00\t</s> <s>

\\3-grams:
-0.30\t<s> naïve über
-0.45\tnaïve über </s>

\\end\\
The end.
";

pub const LATTICES: &str = "one \n0\t1\t7\t1.5,2,3_4\n0\t1\t8\t2,1.25,\n1\t0.5,0,\n\ntwo \n0\t1\t9\n1\n\n\
                            three \n0 1 4 7 1,2\n1 0,1\n\n";

/// The arcs and the final weight of `state` once its failure arcs are expanded.
fn expanded(machine: &Machine, state: StateId) -> (Vec<(Label, StateId, f64)>, f64) {
    let mut arcs: Vec<_> =
        machine.arcs(state).map(|arc| (arc.input, arc.target, arc.weight.to_f64())).collect();
    let mut last = machine.final_param(state).map(|param| machine.weight(param).to_f64());
    if let Some((fallback, param)) = machine.failure(state) {
        let (inherited, inherited_last) = expanded(machine, fallback);
        let factor = machine.weight(param).to_f64();
        let passes = |label: Label| {
            label != Label::EPSILON && machine.arcs(state).all(|own| own.input != label)
        };
        arcs.extend(
            inherited
                .into_iter()
                .filter(|arc| passes(arc.0))
                .map(|(l, to, weight)| (l, to, factor * weight)),
        );
        last =
            last.or((machine.phi_final() == PhiFinal::Inherit).then_some(factor * inherited_last));
    }
    (arcs, last.unwrap_or(0.0))
}

/// Z by expansion and plain iteration, for machines that converge quickly.
pub fn z(machine: &Machine) -> f64 {
    let states: Vec<_> = machine.states().map(|state| expanded(machine, state)).collect();
    let mut sums = vec![0.0; states.len()];
    for _ in 0..300 {
        let onward = |arcs: &[(Label, StateId, f64)]| {
            arcs.iter().map(|arc| arc.2 * sums[arc.1.index()]).sum::<f64>()
        };
        sums = states.iter().map(|(arcs, last)| last + onward(arcs)).collect();
    }
    machine
        .starts()
        .map(|(state, param)| machine.weight(param).to_f64() * sums[state.index()])
        .sum()
}

#[track_caller]
pub fn assert_close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs(), "found {found}, wanted {wanted}");
}

/// A small machine with ε arcs, zeros, any number of starts, and names that formats could misread.
pub fn random_machine(random: &mut fastrand::Rng, with_failures: bool) -> Machine {
    let alphabets: [&[&str]; 4] = [
        &["a", "b", "c", "<eps>"],
        &["0", "1", "7", "<eps>"],
        &["3", "12", "-1", "007"],
        &[
            "#0",
            "<phi>",
            "φ",
            "a b",
            " ",
            "",
            "x\ny",
            "--",
            "\"\\",
            "1.5,2.5",
            "@_EPSILON_SYMBOL_@",
            "<eps>",
        ],
    ];
    let alphabet = alphabets[random.usize(..4)];
    let mut builder = Builder::new();
    let naming = random.usize(..3);
    let is_transducer = random.bool();
    let name =
        |i: usize| [i.to_string(), (40 - 3 * i).to_string(), format!("q {i}")][naming].clone();
    let states: Vec<StateId> = (0..random.usize(1..7)).map(|i| builder.state(&name(i))).collect();
    let weight = |random: &mut fastrand::Rng, most: f64| {
        if random.usize(..8) == 0 { 0.0 } else { random.f64() * most }
    };
    for (i, &state) in states.iter().enumerate() {
        for _ in 0..random.usize(..4) {
            let [input, output] =
                [(); 2].map(|()| builder.label(alphabet[random.usize(..alphabet.len())]));
            let output = if is_transducer { output } else { input };
            let target = states[random.usize(..states.len())];
            builder.transducer_arc(state, input, output, target, weight(random, 0.15));
        }
        if random.bool() {
            builder.final_weight(state, weight(random, 2.0));
        }
        if with_failures && i > 0 && random.bool() {
            builder.failure(state, states[random.usize(..i)], weight(random, 0.6));
        }
    }
    for _ in 0..[1, 1, 1, 2, 0][random.usize(..5)] {
        builder.start(
            states[random.usize(..states.len())],
            if random.bool() { 1.0 } else { weight(random, 2.0) },
        );
    }
    builder.phi_final(if random.usize(..3) == 0 { PhiFinal::Own } else { PhiFinal::Inherit });
    builder.build().unwrap()
}

/// The words of [`random_arpa`], in no sorted order.
pub const WORDS: [&str; 4] = ["cat", "a", "sat", "by"];

/// A model of order 2 to 4 whose sums converge quickly. It lists every prefix of an n-gram, but
/// like a pruned model not every suffix.
pub fn random_arpa(random: &mut fastrand::Rng) -> String {
    let order = random.usize(2..5);
    let mut header = String::from("\\data\\\n");
    let mut body = String::new();
    let mut histories = vec![String::new()];
    for length in 1..=order {
        let mut ngrams = Vec::from_iter((length == 1).then(|| "<s>".to_owned()));
        for history in &histories {
            for (i, word) in WORDS.iter().chain(&["</s>"]).enumerate() {
                if length == 1 || i == 0 || random.usize(..3) == 0 {
                    ngrams.push(format!("{history} {word}").trim_start().to_owned());
                }
            }
        }
        header += &format!("ngram {length}={}\n", ngrams.len());
        body += &format!("\n\\{length}-grams:\n");
        for ngram in &ngrams {
            body += &format!("-1.{:03}\t{ngram}", random.u32(..1000));
            if length < order && !ngram.ends_with("</s>") {
                body += &format!("\t-0.{:03}", random.u32(1..300));
            }
            body.push('\n');
        }
        ngrams.retain(|ngram| !ngram.ends_with("</s>"));
        histories = ngrams;
    }
    format!("{header}{body}\n\\end\\\n")
}

pub fn to_dialect(dialect: Dialect) -> WriteOptions {
    let mut options = WriteOptions::default();
    options.dialect = Some(dialect);
    options
}

pub fn options(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

pub fn parse_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> (Result<Document>, String) {
    let control = Control::default();
    (format::read_bytes("in", bytes.as_ref(), options, &control), control.take_notes().join("\n"))
}

#[track_caller]
pub fn parse(bytes: impl AsRef<[u8]>) -> Machine {
    parse_with(bytes, &ReadOptions::default()).0.unwrap().machine
}

pub fn notes_on(bytes: impl AsRef<[u8]>) -> String {
    parse_with(bytes, &ReadOptions::default()).1
}

#[track_caller]
pub fn refusal(bytes: impl AsRef<[u8]>) -> String {
    parse_with(bytes, &ReadOptions::default()).0.unwrap_err().to_string()
}

pub fn names(machine: &Machine) -> Vec<String> {
    machine.params().map(|param| machine.param_name(param)).collect()
}

pub fn set(machine: &mut Machine, name: &str, weight: f64) {
    machine.set_weight(machine.find_param(name).unwrap(), weight).unwrap();
}

/// A temporary folder, and the notes of what was done in it.
pub struct Folder {
    root: tempfile::TempDir,
    pub control: Control,
}

impl Folder {
    pub fn new() -> Self {
        Self { root: tempfile::tempdir().unwrap(), control: Control::default() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Document {
        self.read_with(name, &ReadOptions::default())
    }

    #[track_caller]
    pub fn read_with(&self, name: &str, options: &ReadOptions) -> Document {
        format::read(self.path(name), options, &self.control).unwrap()
    }

    pub fn write(&self, machine: &Machine, origin: Option<&Origin>, name: &str) -> Result<Origin> {
        format::write(machine, origin, self.path(name), &WriteOptions::default(), &self.control)
    }

    #[track_caller]
    pub fn write_as(&self, machine: &Machine, name: &str, dialect: Dialect) {
        format::write(machine, None, self.path(name), &to_dialect(dialect), &self.control).unwrap();
    }

    #[track_caller]
    pub fn save(&self, document: &Document, name: &str) -> Origin {
        self.write(&document.machine, Some(&document.origin), name).unwrap()
    }

    pub fn notes(&self) -> String {
        self.control.take_notes().join("\n")
    }
}
