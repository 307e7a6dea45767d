//! The workbench without a terminal: press keys, then read the screen.

mod adapting;
mod behaviour;
mod drawing;
mod effects;
mod inside;
mod kinds;
mod lattices;
mod overview;
mod picture;
mod random;
mod screens;
mod settings;

use super::app::{App, Message};
use super::keymap::parse_key;
use super::theme::Theme;
use crate::config::Config;
use crate::format::ReadOptions;
use crossterm::event::{Event, KeyCode, KeyEvent};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;
use unicode_width::UnicodeWidthStr;

/// One state with a loop of weight one half, so that Z = 2.
const LOOP: &str =
    "format = 1\narcs = [['s', 'a', 's', 0.5]]\ninitial = { s = 1 }\nfinal = { s = 1 }\n";

struct Bench {
    app: App,
    messages: Receiver<Message>,
    size: (u16, u16),
    folder: tempfile::TempDir,
}

impl Bench {
    fn new(config: &str, size: (u16, u16)) -> Self {
        let config = Config::parse(config).unwrap();
        let (sender, messages) = channel();
        let folder = tempfile::tempdir().unwrap();
        let theme = Theme::new(&config.theme, |name| (name == "LANG").then(|| "C.UTF-8".into()));
        let app = App::new(config, theme, Some(folder.path().join("state")), sender).unwrap();
        Self { app, messages, size, folder }
    }

    /// At 80×24, with a file or `example:NAME` open.
    fn open(path: &str) -> Self {
        Self::new("", (80, 24)).with(path)
    }

    /// With a new file of this name and content open.
    fn on_file(name: &str, text: &str) -> Self {
        let bench = Self::new("", (80, 24));
        std::fs::write(bench.path(name), text).unwrap();
        let path = bench.path(name);
        bench.with(&path)
    }

    fn with(mut self, path: &str) -> Self {
        self.app.start(vec![PathBuf::from(path)], ReadOptions::default(), Vec::new());
        self.screen();
        self
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    fn press(&mut self, key: KeyEvent) {
        self.app.receive(Message::Input(Event::Key(key)));
    }

    /// Presses the keys of these names, letting the work of each end, and returns the screen.
    fn keys(&mut self, names: &str) -> String {
        for name in names.split(' ') {
            self.press(parse_key(name).unwrap());
            self.screen();
        }
        self.screen()
    }

    /// Types a line and Enter, without waiting.
    fn line(&mut self, text: &str) {
        text.chars()
            .map(KeyCode::Char)
            .chain([KeyCode::Enter])
            .for_each(|code| self.press(code.into()));
    }

    fn command(&mut self, text: &str) -> String {
        self.line(&format!(":{text}"));
        self.screen()
    }

    /// One frame, whatever is still running.
    fn buffer(&mut self) -> Buffer {
        let mut buffer = Buffer::empty(Rect::new(0, 0, self.size.0, self.size.1));
        self.app.draw(&mut buffer);
        buffer
    }

    fn frame(&mut self) -> String {
        text_of(&self.buffer())
    }

    /// The screen once all work has ended.
    fn screen(&mut self) -> String {
        loop {
            let frame = self.frame();
            if !self.app.is_busy() {
                return frame;
            }
            let message =
                self.messages.recv_timeout(Duration::from_secs(120)).expect("the work ends");
            self.app.receive(message);
        }
    }
}

fn text_of(buffer: &Buffer) -> String {
    let line = |cells: &[ratatui::buffer::Cell]| {
        let mut line = String::new();
        let mut column = 0;
        // A wide character lies over the cell after its own.
        while let Some(cell) = cells.get(column) {
            line.push_str(cell.symbol());
            column += cell.symbol().width().max(1);
        }
        format!("{}\n", line.trim_end())
    };
    buffer.content.chunks(usize::from(buffer.area.width).max(1)).map(line).collect()
}

/// The first row of a frame that begins with `start`, without its bar and with single spaces.
#[track_caller]
fn row(screen: &str, start: &str) -> String {
    let inside = |line: &str| {
        let words = line.split('│').nth(1)?.split_whitespace();
        Some(words.filter(|word| !word.starts_with('━')).collect::<Vec<_>>().join(" "))
    };
    let found = screen.lines().filter_map(inside).find(|row| row.starts_with(start));
    found.unwrap_or_else(|| panic!("no row `{start}` in\n{screen}"))
}

#[track_caller]
fn assert_shows(screen: &str, text: &str) {
    assert!(screen.contains(text), "no `{text}` in\n{screen}");
}
