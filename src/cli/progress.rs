//! Standard error: notes, messages, and a progress line while it is a terminal.

use crate::base::text::printable;
use crate::base::{Control, lock};
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::Duration;

/// Whether a progress line is on the screen. Whoever holds the lock may write there.
static SHOWN: Mutex<bool> = Mutex::new(false);

/// Takes the progress line down, and keeps it down while the guard lives.
fn hold() -> MutexGuard<'static, bool> {
    let mut shown = lock(&SHOWN);
    if std::mem::take(&mut *shown) {
        let _ = write!(std::io::stderr(), "\r\x1b[K");
    }
    shown
}

pub(super) fn hold_while(condition: bool) -> Option<MutexGuard<'static, bool>> {
    condition.then(hold)
}

/// Prints a message. It may quote a user's labels, so nothing in it reaches the terminal raw.
pub(super) fn say(message: &str) {
    let _guard = hold();
    let _ = writeln!(std::io::stderr(), "{}", printable(message));
}

pub(super) fn flush_notes(control: &Control) {
    for note in control.take_typed_notes() {
        say(&format!("note: {}", super::wording::note(&note)));
    }
}

/// Draws the progress of work that lasts, until it is dropped; then prints the notes that are left.
pub(super) struct Meter {
    control: Control,
    thread: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Meter {
    pub fn start(control: &Control) -> Self {
        let thread = std::io::stderr().is_terminal().then(|| {
            let ((stop, stopped), control, mut wait) =
                (channel(), control.clone(), Duration::from_millis(600));
            let draw = move || {
                while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    wait = Duration::from_millis(150);
                    let (mut shown, Some(progress)) = (lock(&SHOWN), control.progress()) else {
                        continue;
                    };
                    let bar = "#".repeat((progress.fraction * 24.0) as usize);
                    let _ = write!(std::io::stderr(), "\r[{bar:.<24}] {}\x1b[K", progress.stage);
                    *shown = true;
                }
            };
            (stop, std::thread::spawn(draw))
        });
        Self { control: control.clone(), thread }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
        drop(hold());
        flush_notes(&self.control);
    }
}
