//! Whatever happens to the file or to the cache, the numbers are those of a fresh reading.

use super::Cache;
use crate::algorithm::{Solution, total};
use crate::base::Control;
use crate::format::{self, Document, ReadOptions, WriteOptions};
use crate::machine::PhiFinal;
use std::fs;
use std::path::PathBuf;
use tempfile::TempDir;

/// Enough words for the system that subtracts.
const WORDS: usize = 110;

/// A bigram model whose header miscounts, so that reading it leaves a note.
fn model(end: &str) -> String {
    let mut text = format!("\\data\\\nngram 1=1\nngram 2=1\n\n\\1-grams:\n{end}\t</s>\n-99\t<s>\n");
    for word in 0..WORDS {
        text += &format!("-2.2\tw{word}\t-0.1\n");
    }
    text += "\n\\2-grams:\n";
    for pair in (0..WORDS * WORDS).filter(|pair| pair % 7 != 0) {
        text += &format!("-2.3\tw{} w{}\n", pair / WORDS, pair % WORDS);
    }
    text + "\n\\end\\\n"
}

struct Bench {
    folder: TempDir,
    cache: Cache,
    file: PathBuf,
}

/// All that a user could see of one opening.
#[derive(Debug, PartialEq)]
struct Seen {
    notes: Vec<String>,
    counts: Vec<(String, f64)>,
    z: f64,
}

impl Seen {
    fn of(open: impl FnOnce(&Control) -> Document) -> Self {
        let control = Control::default();
        let machine = open(&control).machine;
        let solution = Solution::new(&machine, &control).unwrap();
        let count = |param| (machine.param_name(param), solution.count(param).to_f64());
        let counts = machine.params().step_by(97).map(count).collect();
        let z = total(&machine, &control).unwrap().z.to_f64();
        Self { notes: control.take_notes(), counts, z: (z * 1e9).round() }
    }
}

impl Bench {
    fn new(most_bytes: u64) -> Self {
        let folder = TempDir::new().unwrap();
        let mut cache = Cache::new(folder.path().join("cache"), most_bytes);
        cache.least_bytes = 0;
        let file = folder.path().join("model.arpa");
        fs::write(&file, model("-0.8")).unwrap();
        Self { folder, cache, file }
    }

    fn cached(&self, options: &ReadOptions) -> Seen {
        let seen = Seen::of(|control| self.cache.read(&self.file, options, control).unwrap());
        self.cache.finish();
        seen
    }

    fn fresh(&self, options: &ReadOptions) -> Seen {
        Seen::of(|control| format::read(&self.file, options, control).unwrap())
    }

    fn entries(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.folder.path().join("cache")).unwrap();
        files.map(|file| file.unwrap().path()).collect()
    }
}

#[test]
fn a_second_opening_is_served_the_same_numbers_notes_and_text() {
    let bench = Bench::new(u64::MAX);
    let options = ReadOptions::default();
    let fresh = bench.fresh(&options);
    assert!(!fresh.notes.is_empty());
    assert_eq!(bench.cached(&options), fresh);
    let entries = bench.entries();
    assert_eq!(entries.len(), 2, "the model and its solution");
    // An entry that was made again would be another file under the same name.
    let identities = || -> Vec<_> {
        entries.iter().map(|path| format::fingerprint::Stat::of(path).unwrap().identity).collect()
    };
    let before = identities();
    assert_eq!(bench.cached(&options), fresh);
    assert_eq!(identities(), before);

    let control = Control::default();
    let Document { mut machine, origin, .. } =
        bench.cache.read(&bench.file, &options, &control).unwrap();
    let Document { machine: mut unshelved, origin: read_afresh, .. } =
        format::read(&bench.file, &options, &control).unwrap();
    let saved = |machine, origin| {
        let copy = bench.folder.path().join("copy.arpa");
        format::write(machine, Some(origin), &copy, &WriteOptions::default(), &control).unwrap();
        fs::read_to_string(copy).unwrap()
    };
    assert_eq!(saved(&machine, &origin), saved(&unshelved, &read_afresh));

    // The kept solution is only a start for an edited machine.
    let param = machine.find_param("backoff w3").unwrap();
    machine.set_weight(param, 0.2).unwrap();
    unshelved.set_weight(param, 0.2).unwrap();
    let [got, want] = [machine, unshelved].map(|it| total(&it, &control).unwrap().z.to_f64());
    assert!((got / want - 1.0).abs() < 1e-10 && (got * 1e9).round() != fresh.z);
}

#[test]
fn a_changed_file_or_option_is_never_served_the_old_numbers() {
    let bench = Bench::new(u64::MAX);
    let options = ReadOptions::default();
    let old = bench.cached(&options);
    // The same size and the same time.
    let modified = bench.file.metadata().unwrap().modified().unwrap();
    fs::write(&bench.file, model("-0.9")).unwrap();
    fs::File::options().write(true).open(&bench.file).unwrap().set_modified(modified).unwrap();
    let new = bench.cached(&options);
    assert_ne!(new, old);
    assert_eq!(new, bench.fresh(&options));

    let own = ReadOptions { phi_final: Some(PhiFinal::Own), ..options };
    let z = |machine| total(&machine, &Control::default()).unwrap().z;
    let read = bench.cache.read(&bench.file, &own, &Control::default()).unwrap();
    assert!(z(read.machine).is_zero(), "no history lists `</s>` itself");
}

#[test]
fn an_entry_that_is_cut_damaged_or_misplaced_is_made_again() {
    let bench = Bench::new(u64::MAX);
    let options = ReadOptions::default();
    let fresh = bench.cached(&options);
    let entries = bench.entries();
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        let path = &entries[round % 2];
        let mut bytes = fs::read(path).unwrap();
        let anywhere = random.usize(..bytes.len());
        let near_the_end = bytes.len() - random.usize(1..200);
        match round / 2 {
            0 => bytes.truncate(anywhere),
            1 => bytes.clear(),
            2 => bytes = fs::read(&entries[1 - round % 2]).unwrap(),
            3 => bytes[near_the_end] ^= 1,
            _ => bytes[anywhere] ^= 0x40,
        }
        fs::write(path, &bytes).unwrap();
        assert_eq!(bench.cached(&options), fresh, "round {round}");
        assert_ne!(fs::read(path).unwrap(), bytes, "round {round}");
    }
}

#[test]
fn the_folder_keeps_to_its_size_and_to_itself() {
    const MOST_BYTES: u64 = 400_000;
    let bench = Bench::new(MOST_BYTES);
    for end in ["-0.7", "-0.8", "-0.9"] {
        fs::write(&bench.file, model(end)).unwrap();
        bench.cached(&ReadOptions::default());
        let bytes: u64 = bench.entries().iter().map(|path| path.metadata().unwrap().len()).sum();
        assert!((1..=MOST_BYTES).contains(&bytes), "{bytes}");
    }
    #[cfg(unix)]
    for path in bench.entries().into_iter().chain([bench.folder.path().join("cache")]) {
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o077, 0);
    }
}

#[test]
fn a_cache_that_cannot_be_written_is_passed_by() {
    let options = ReadOptions::default();
    let full = Bench::new(1000);
    assert_eq!(full.cached(&options), full.fresh(&options));
    assert!(full.entries().iter().all(|path| path.metadata().unwrap().len() <= 1000));
    let blocked = Bench::new(u64::MAX);
    fs::write(blocked.folder.path().join("cache"), "no folder").unwrap();
    assert_eq!(blocked.cached(&options), blocked.fresh(&options));
}
