//! The real binary, run as a batch command or in a pseudo-terminal, with a home of its own.

// Each test program uses a part of this.
#![allow(dead_code)]

#[cfg(unix)]
mod session;
#[cfg(unix)]
#[allow(unused_imports)]
pub use session::Session;

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_pathsum");

/// The variables that say where the program keeps its files.
const FOLDERS: [&str; 4] = ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME"];

/// One state with a loop of weight 1/2, so that Z = 2.
pub const LOOP: &str =
    "format = 1\narcs = [['s', 'a', 's', 0.5]]\ninitial = { s = 1 }\nfinal = { s = 1 }\n";

/// A temporary folder, which is the program's working folder and holds all that it keeps.
pub struct Home(TempDir);

/// How a batch command ended.
#[derive(Debug)]
pub struct Outcome {
    /// None if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Home {
    /// With files of these names and contents in it.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let home = Self(TempDir::new().unwrap());
        for (name, text) in files {
            home.write(name, text);
        }
        home
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.file(name), text).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.file(name)).unwrap()
    }

    /// The names in one of its folders, sorted; none if there is no such folder.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.file(folder)).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn journals(&self) -> Vec<String> {
        self.list("pathsum/journal")
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path()).stdin(Stdio::null());
        command.envs(FOLDERS.map(|name| (name, self.path())));
        command
    }

    /// `pathsum` with these arguments, which are split as a shell would split them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(shlex::split(arguments).unwrap());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(self.command(arguments))
    }

    /// Runs a line of the shell, in which `"$0"` is the program.
    pub fn shell(&self, line: &str) -> Outcome {
        let mut command = self.program("sh");
        command.args(["-c", line, BINARY]);
        Outcome::of(command)
    }

    /// The rows of the table that a command prints.
    #[track_caller]
    pub fn rows(&self, arguments: &str) -> Vec<Value> {
        let outcome = self.run(&format!("{arguments} --as json"));
        serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:?}"))
    }
}

impl Outcome {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Asserts the exit status, and that standard error has this text.
    #[track_caller]
    pub fn assert(&self, status: i32, message: &str) -> &Self {
        assert!(self.status == Some(status) && self.stderr.contains(message), "{self:?}");
        self
    }
}
