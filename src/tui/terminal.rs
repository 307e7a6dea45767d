//! The real terminal: taking it over, giving it back whatever happens, and sending it only what changed.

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
use std::sync::mpsc::Sender;

/// Report clicks and the wheel. crossterm's own switch also reports every movement, which a slow link pays for.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

pub(super) struct Terminal {
    backend: CrosstermBackend<BufWriter<Stdout>>,
    /// The frame on the screen and the next one, each with its cursor.
    shown: (Buffer, Option<Position>),
    next: (Buffer, Option<Position>),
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

/// Restores the terminal before a panic on this thread is printed. One in a worker is shown as its error.
fn guard_against_panics() {
    let (report, main) = (std::panic::take_hook(), std::thread::current().id());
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
        let backend = CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout()));
        let mut this =
            Self { backend, shown: Default::default(), next: Default::default(), mouse: app.mouse };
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
        self.shown = Default::default();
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
        self.next.0.resize(Rect::new(0, 0, columns.min(2000), rows.min(1000)));
        self.next.0.reset();
        self.next.1 = draw(&mut self.next.0);
        Ok(())
    }

    /// Sends the cells that differ from the screen's, and nothing at all if none does.
    pub fn show(&mut self) -> Result<()> {
        if self.shown == self.next {
            return Ok(());
        }
        if self.shown.0.area != self.next.0.area {
            queue!(self.backend, Clear(ClearType::All))?;
            self.shown.0 = Buffer::empty(self.next.0.area);
        }
        self.backend.draw(self.shown.0.diff(&self.next.0).into_iter())?;
        match (self.shown.1, self.next.1) {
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
            Effect::Repaint => self.shown.0 = Buffer::default(),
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

#[cfg(unix)]
mod signals {
    use super::*;
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

    pub fn forward_signals(sender: Sender<Message>) -> io::Result<()> {
        let mut signals =
            signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
        std::thread::spawn(move || {
            signals.forever().for_each(|signal| _ = sender.send(Message::Signal(signal)))
        });
        Ok(())
    }

    pub fn is_stop(signal: i32) -> bool {
        signal == SIGTSTP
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

    pub fn stop() {}

    pub fn die_of(_: i32) {}
}

pub(super) use signals::{die_of, is_stop};
use signals::{forward_signals, stop};
