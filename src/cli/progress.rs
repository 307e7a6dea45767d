//! Standard error: notes, messages, and a progress line while it is a terminal.

use crate::base::text::printable;
use crate::base::{Control, lock};
use std::io::{IsTerminal, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::Duration;

/// Work that ends sooner shows no progress, which would only flicker.
const FIRST_DRAW: Duration = Duration::from_millis(600);
/// Often enough to look alive, and little for a slow link.
const REDRAW: Duration = Duration::from_millis(150);
const BAR_CELLS: usize = 24;

/// Whether a progress line is on the screen. Whoever holds the lock may write there.
static SHOWN: Mutex<bool> = Mutex::new(false);

/// Takes the progress line down, and keeps it down while the guard lives.
fn hold() -> MutexGuard<'static, bool> {
    let mut shown = lock(&SHOWN);
    if std::mem::take(&mut *shown) {
        _ = write!(std::io::stderr(), "\r\x1b[K");
    }
    shown
}

pub(super) fn hold_while(condition: bool) -> Option<MutexGuard<'static, bool>> {
    condition.then(hold)
}

/// Prints a message. It may quote a user's labels, so nothing in it reaches the terminal raw.
pub(super) fn say(message: &str) {
    let _guard = hold();
    _ = writeln!(std::io::stderr(), "{}", printable(message));
}

pub(super) fn flush_notes(control: &Control) {
    for note in control.take_typed_notes() {
        say(&format!("note: {}", super::wording::note(&note)));
    }
}

/// Draws the progress of work that lasts until it is dropped, and then prints the notes left.
pub(super) struct Meter {
    control: Control,
    drawer: Option<Drawer>,
}

/// The thread that draws. It ends when `running` is dropped.
struct Drawer {
    running: Sender<()>,
    thread: JoinHandle<()>,
}

impl Meter {
    pub fn start(control: &Control) -> Self {
        let mut drawer = None;
        if std::io::stderr().is_terminal() {
            let (running, stopped) = channel();
            let control = control.clone();
            let thread = std::thread::spawn(move || draw_until(&stopped, &control));
            drawer = Some(Drawer { running, thread });
        }
        Self { control: control.clone(), drawer }
    }
}

fn draw_until(stopped: &Receiver<()>, control: &Control) {
    let mut wait = FIRST_DRAW;
    while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
        wait = REDRAW;
        let mut shown = lock(&SHOWN);
        if let Some(progress) = control.progress() {
            let bar = "#".repeat((progress.fraction * BAR_CELLS as f64) as usize);
            _ = write!(std::io::stderr(), "\r[{bar:.<BAR_CELLS$}] {}\x1b[K", progress.stage);
            *shown = true;
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(Drawer { running, thread }) = self.drawer.take() {
            drop(running);
            _ = thread.join();
        }
        drop(hold());
        flush_notes(&self.control);
    }
}
