//! Signals that would otherwise end the program in the middle of writing a file.

#[cfg(unix)]
pub(super) use unix::*;

#[cfg(unix)]
mod unix {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use std::io::IsTerminal;
    use std::sync::Arc;

    /// Makes a write past `ulimit -f` fail as one to a full disk does. By default it kills.
    pub fn survive_size_limit() {
        _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    }

    /// Has a hang-up, an interrupt or a request to end remove any half-written file first.
    pub fn tidy_up_before_dying() {
        let fatal = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = Signals::new(fatal) else { return };
        std::thread::spawn(move || {
            for signal in signals.forever() {
                crate::format::remove_drafts();
                _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    }

    /// Whether the program was started with this signal ignored, as `nohup` does.
    fn is_ignored(signal: i32) -> bool {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        match mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
            Some(mask) => mask & (1 << (signal - 1)) != 0,
            // Where the system does not say, a job away from the terminal is left as it is.
            None => signal != SIGTERM && !std::io::stderr().is_terminal(),
        }
    }
}

#[cfg(not(unix))]
pub(super) fn survive_size_limit() {}

#[cfg(not(unix))]
pub(super) fn tidy_up_before_dying() {}
