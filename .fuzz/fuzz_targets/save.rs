//! Whatever is read can be edited, written and read again with no options, and loses no arc.
#![no_main]

use pathsum::format::{self, Format, ReadOptions, WriteOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut document) = pathsum_fuzz::read(bytes) else { return };
    let (machine, control) = (&mut document.machine, pathsum_fuzz::control());
    let choice = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    if let Some(param) = machine.params().nth(choice % 5).filter(|_| !machine.is_multiset()) {
        machine.set_weight(param, 0.25).unwrap();
    }
    let formats = [Format::Toml, Format::Text, Format::Fst, Format::Att, Format::Kaldi, Format::K2];
    let (folder, mut options) = (tempfile::tempdir().unwrap(), WriteOptions::default());
    options.format = formats.get(choice % 9).copied();
    let path = folder.path().join("copy");
    if let Ok(origin) = format::write(machine, Some(&document.origin), &path, &options, &control) {
        let mut options = ReadOptions::default();
        options.format = Some(origin.format()).filter(|&format| format == Format::K2);
        let copy = format::read(&path, &options, &pathsum::Control::default()).unwrap().machine;
        assert_eq!(copy.failure_count(), machine.failure_count());
        assert!(copy.arc_count() >= machine.arc_count());
    }
});
