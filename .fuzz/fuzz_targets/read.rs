//! Any bytes give a machine or an error that names the file.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(document) = pathsum_fuzz::read(bytes) {
        document.machine.params().take(50).for_each(|param| _ = document.machine.param_name(param));
    }
});
