//! The real binary in a pseudo-terminal.

use super::{BINARY, FOLDERS, Home};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// How long to wait for something that must happen before calling it a failure.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Session {
    pub child: Box<dyn Child + Send + Sync>,
    pub parser: vt100::Parser,
    /// Every byte received.
    pub bytes: Vec<u8>,
    master: Box<dyn MasterPty + Send>,
    writer: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
}

fn size(columns: u16, rows: u16) -> PtySize {
    PtySize { rows, cols: columns, ..PtySize::default() }
}

/// A terminal of 24-bit colour on a dark background, in a UTF-8 locale.
const TERMINAL: [(&str, &str); 5] = [
    ("TERM", "xterm"),
    ("LC_ALL", "C.UTF-8"),
    ("COLORTERM", "truecolor"),
    ("COLORFGBG", "15;0"),
    ("NO_COLOR", ""),
];

impl Home {
    /// The workbench at 80×24 with these arguments, once it shows a Z.
    #[track_caller]
    pub fn open(&self, arguments: &str) -> Session {
        let arguments = shlex::split(arguments).unwrap();
        let line: Vec<&str> =
            [BINARY].into_iter().chain(arguments.iter().map(|a| &a[..])).collect();
        let mut session = Session::start(self.path(), (80, 24), &line);
        session.expect(" Z ");
        session
    }
}

impl Session {
    /// Runs a program with `home` as its working folder and as the place of all that it keeps.
    pub fn start(home: &Path, (columns, rows): (u16, u16), arguments: &[&str]) -> Self {
        let pair = native_pty_system().openpty(size(columns, rows)).unwrap();
        let mut command = CommandBuilder::from_argv(arguments.iter().map(Into::into).collect());
        command.cwd(home);
        for name in FOLDERS {
            command.env(name, home);
        }
        for (name, value) in TERMINAL {
            command.env(name, value);
        }
        let child = pair.slave.spawn_command(command).unwrap();
        let mut reader = pair.master.try_clone_reader().unwrap();
        let (sender, output) = channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        let writer = pair.master.take_writer().unwrap();
        let parser = vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
        Self { child, parser, bytes: Vec::new(), master: pair.master, writer, output }
    }

    /// The words on the screen with single spaces between, so that wrapped text reads as written.
    pub fn text(&self) -> String {
        let contents = self.parser.screen().contents().replace('│', " ");
        contents.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub fn send(&mut self, keys: &str) -> &mut Self {
        self.writer.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        self.parser.screen_mut().set_size(rows.try_into().unwrap(), columns.try_into().unwrap());
        self.master.resize(size(columns, rows)).unwrap();
        self
    }

    /// Takes in output until there has been none for `quiet`; returns how many bytes came.
    pub fn drain(&mut self, quiet: Duration) -> usize {
        let before = self.bytes.len();
        while let Ok(bytes) = self.output.recv_timeout(quiet) {
            self.parser.process(&bytes);
            self.bytes.extend(bytes);
        }
        self.bytes.len() - before
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let started = Instant::now();
        while !holds(self) {
            assert!(
                started.elapsed() < PATIENCE,
                "no {what} in\n{}",
                self.parser.screen().contents()
            );
            if self.drain(Duration::from_millis(10)) == 0 {
                std::thread::sleep(Duration::from_millis(2));
            }
        }
        self
    }

    #[track_caller]
    pub fn expect(&mut self, text: &str) -> &mut Self {
        self.until(text, |session| {
            session.parser.screen().contents().contains(text) || session.text().contains(text)
        })
    }

    /// Waits for the program to end; returns whether it succeeded.
    #[track_caller]
    pub fn finish(&mut self) -> bool {
        self.until("exit", |session| session.child.try_wait().unwrap().is_some());
        self.drain(Duration::from_millis(200));
        self.child.wait().unwrap().success()
    }

    /// Ends the program with no chance to tidy up.
    #[track_caller]
    pub fn kill(&mut self) {
        assert!(!self.signal("KILL").finish());
    }

    pub fn signal(&mut self, name: &str) -> &mut Self {
        let command = format!("kill -{name} {}", self.child.process_id().unwrap());
        assert!(
            std::process::Command::new("sh").args(["-c", &command]).status().unwrap().success()
        );
        self
    }

    /// Whether the screen, the cursor and line editing are as a shell expects them.
    pub fn is_restored(&self) -> bool {
        let cooked =
            format!("{:?}", self.master.get_termios().unwrap().local_flags).contains("ICANON");
        cooked && !self.parser.screen().alternate_screen() && !self.parser.screen().hide_cursor()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}
