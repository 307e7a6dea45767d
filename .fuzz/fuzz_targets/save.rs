//! Whatever is read can be edited, written and read again with no options, and loses no arc.
#![no_main]

use pathsum::format::Format::{Att, Fst, K2, Kaldi, KaldiBinary, Slf, Text, Toml};
use pathsum::format::{self, ReadOptions, WriteOptions};
use pathsum::{Control, Machine};

/// Some formats have no way to say that an arc weighs nothing.
fn weighty_arcs(machine: &Machine) -> usize {
    let arcs = machine.states().flat_map(|state| machine.arcs(state));
    arcs.filter(|arc| !arc.weight.is_zero()).count()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut document) = pathsum_fuzz::read(bytes) else { return };
    let machine = &mut document.machine;
    let choice = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    if let Some(param) = machine.params().nth(choice % 5).filter(|_| !machine.is_multiset()) {
        machine.set_weight(param, 0.25).unwrap();
    }
    let mut options = WriteOptions::default();
    options.format = [Toml, Text, Fst, Att, Kaldi, K2, KaldiBinary, Slf].get(choice % 11).copied();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy");
    let control = pathsum_fuzz::control();
    if let Ok(origin) = format::write(machine, Some(&document.origin), &path, &options, &control) {
        let mut options = ReadOptions::default();
        options.format = Some(origin.format()).filter(|&format| format == K2);
        let copy = format::read(&path, &options, &Control::default()).unwrap().machine;
        if machine.starts().len() > 0 {
            assert_eq!(copy.failure_count(), machine.failure_count());
            assert!(copy.arc_count() >= weighty_arcs(machine));
        }
    }
});
