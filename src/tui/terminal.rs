//! The real terminal: taking it over, giving it back whatever happens, and sending it only what
//! changed.

use super::app::{App, Effect, Message};
use crate::base::{Error, Result};
use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, queue};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use std::io::{self, BufWriter, Stdout, Write};
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

/// Report clicks and the wheel. crossterm's own switch also reports every movement, which a slow
/// link pays for.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

/// No real terminal is larger, and a frame of the size that a broken one reports may not fit in
/// memory.
const MOST_COLUMNS: u16 = 2000;
const MOST_ROWS: u16 = 1000;

/// Enough for a whole frame to go out in one write, which spares the screen a flicker.
const FRAME_BYTES: usize = 1 << 16;

/// How long writing may go on after a hang-up, when nobody waits: enough for the largest models.
const PATIENCE_UNATTENDED: Duration = Duration::from_secs(600);
/// The same after a request to end, which somebody does wait for.
const PATIENCE_WHEN_ASKED: Duration = Duration::from_secs(2);

#[derive(Default, PartialEq)]
struct Frame {
    cells: Buffer,
    cursor: Option<Position>,
}

pub(super) struct Terminal {
    backend: CrosstermBackend<BufWriter<Stdout>>,
    shown: Frame,
    next: Frame,
    mouse: bool,
}

fn restore() {
    let _ = execute!(
        io::stdout(),
        Print(MOUSE_OFF),
        DisableBracketedPaste,
        LeaveAlternateScreen,
        cursor::Show
    );
    let _ = terminal::disable_raw_mode();
}

/// Restores the terminal before a panic on this thread is printed. One in a worker is shown as that
/// work's error.
fn guard_against_panics() {
    let report = std::panic::take_hook();
    let main = std::thread::current().id();
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() == main {
            restore();
            report(panic);
        }
    }));
}

impl Terminal {
    /// Takes the terminal over and starts to send its input and the process's signals.
    pub fn start(app: &App, sender: Sender<Message>) -> Result<Self> {
        crossterm::style::force_color_output(true);
        guard_against_panics();
        forward_signals(sender.clone())?;
        let backend = CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, io::stdout()));
        let mut this =
            Self { backend, shown: Frame::default(), next: Frame::default(), mouse: app.mouse };
        this.enter().map_err(|error| Error::from(error).in_file("the terminal"))?;
        std::thread::spawn(move || {
            while let Ok(event) = crossterm::event::read() {
                let _ = sender.send(Message::Input(event));
            }
            let _ = sender.send(Message::HangUp);
        });
        Ok(this)
    }

    fn enter(&mut self) -> io::Result<()> {
        terminal::enable_raw_mode()?;
        self.shown = Frame::default();
        let mouse = if self.mouse { MOUSE_ON } else { "" };
        execute!(
            self.backend,
            EnterAlternateScreen,
            EnableBracketedPaste,
            cursor::Hide,
            Print(mouse)
        )
    }

    /// Has `draw` make the next frame, and say where the cursor is.
    pub fn compose(&mut self, draw: impl FnOnce(&mut Buffer) -> Option<Position>) -> Result<()> {
        let (columns, rows) = terminal::size()?;
        self.next.cells.resize(Rect::new(0, 0, columns.min(MOST_COLUMNS), rows.min(MOST_ROWS)));
        self.next.cells.reset();
        self.next.cursor = draw(&mut self.next.cells);
        Ok(())
    }

    /// Sends the cells that differ from the screen's, and nothing at all if none does.
    pub fn show(&mut self) -> Result<()> {
        if self.shown == self.next {
            return Ok(());
        }
        if self.shown.cells.area != self.next.cells.area {
            queue!(self.backend, Clear(ClearType::All))?;
            self.shown.cells = Buffer::empty(self.next.cells.area);
        }
        self.backend.draw(self.shown.cells.diff(&self.next.cells).into_iter())?;
        match (self.shown.cursor, self.next.cursor) {
            (_, Some(at)) => queue!(self.backend, cursor::MoveTo(at.x, at.y), cursor::Show)?,
            (Some(_), None) => queue!(self.backend, cursor::Hide)?,
            (None, None) => {}
        }
        std::mem::swap(&mut self.shown, &mut self.next);
        Ok(Write::flush(&mut self.backend)?)
    }

    pub fn perform(&mut self, effect: Effect) -> Result<()> {
        match effect {
            Effect::Copy(text) => execute!(self.backend, CopyToClipboard::to_clipboard_from(text))?,
            Effect::Repaint => self.shown.cells = Buffer::default(),
            Effect::Mouse(on) => {
                self.mouse = on;
                execute!(self.backend, Print(if on { MOUSE_ON } else { MOUSE_OFF }))?;
            }
            Effect::Suspend => {
                restore();
                stop();
                self.enter()?;
            }
            Effect::Quit => {}
        }
        Ok(())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            restore();
        }
    }
}

/// Once the terminal is gone, lets saves and journals finish, and removes any file that is still
/// half written. `signal` is the one that ended the workbench; another cuts the wait short.
pub(super) fn wind_down(app: &mut App, messages: &Receiver<Message>, signal: Option<i32>) {
    let is_request = |signal: i32| !signals::is_hang_up(signal);
    let is_asked = signal.is_some_and(is_request);
    let deadline =
        Instant::now() + if is_asked { PATIENCE_WHEN_ASKED } else { PATIENCE_UNATTENDED };
    for model in &mut app.models {
        model.jobs.cancel();
    }
    while app.is_writing() {
        match messages.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Ok(done @ Message::Done(..)) => app.receive(done),
            Ok(Message::Signal(signal)) if is_request(signal) => break,
            Ok(_) => {}
            Err(_) => break,
        }
    }
    crate::format::remove_drafts();
}

#[cfg(unix)]
mod signals {
    use super::*;
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

    pub fn forward_signals(sender: Sender<Message>) -> io::Result<()> {
        let mut signals =
            signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
        std::thread::spawn(move || {
            for signal in signals.forever() {
                _ = sender.send(Message::Signal(signal));
            }
        });
        Ok(())
    }

    pub fn is_stop(signal: i32) -> bool {
        signal == SIGTSTP
    }

    pub fn is_hang_up(signal: i32) -> bool {
        signal == SIGHUP
    }

    /// Returns when the shell resumes the process.
    pub fn stop() {
        die_of(SIGTSTP);
    }

    /// Does what the signal would have done had it not been caught.
    pub fn die_of(signal: i32) {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

#[cfg(not(unix))]
mod signals {
    use super::*;

    pub fn forward_signals(_: Sender<Message>) -> io::Result<()> {
        Ok(())
    }

    pub fn is_stop(_: i32) -> bool {
        false
    }

    pub fn is_hang_up(_: i32) -> bool {
        false
    }

    pub fn stop() {}

    pub fn die_of(_: i32) {}
}

pub(super) use signals::{die_of, is_stop};
use signals::{forward_signals, stop};
