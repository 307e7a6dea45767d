//! Any bytes give a machine or an error that names the file.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(document) = pathsum_fuzz::read(bytes) {
        for param in document.machine.params().take(20) {
            document.machine.param_name(param);
        }
        if let Ok(Some(lattice)) = document.lattice() {
            assert_eq!(lattice.state_count, document.machine.state_count());
            lattice.times();
        }
    }
});
