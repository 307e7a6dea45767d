//! The workbench.
//!
//! Keys become [actions](action), actions change the [`App`], and each frame asks for the reports
//! that it shows. Those are computed by [jobs], so no key ever waits for one.
//!
//! Each layer imports only from those before it:
//!
//! 1. Parts that know no model: `action`, `keymap`, `wording`, `argument`, `theme`, `screen`,
//!    `delta`, `costs`, `prompt`, `jobs`, `memory`, `text`, `selection`, `history`, `journal`,
//!    `source`.
//! 2. One open machine: `model`, `solving`, `baseline`, `choices`.
//! 3. Its views: `request`, `view`, `listing`, `earlier`, `widget`, `curve`, `pane`, `header`,
//!    `detail`, `dialog`, `bars`, `layout`.
//! 4. The workbench: `app`, then what acts on it: `overlay`, `command`, `complete`, `input`,
//!    `chrome`, `terminal`.

mod action;
mod app;
mod argument;
mod bars;
mod baseline;
mod choices;
mod chrome;
mod command;
mod complete;
mod costs;
mod curve;
mod delta;
mod detail;
mod dialog;
mod earlier;
mod header;
mod history;
mod input;
mod jobs;
mod journal;
mod keymap;
mod layout;
mod listing;
mod memory;
mod model;
mod overlay;
mod pane;
mod prompt;
mod request;
mod screen;
mod selection;
mod solving;
mod source;
mod terminal;
mod text;
mod theme;
mod view;
mod widget;
mod wording;

#[cfg(test)]
mod tests;

use crate::algorithm::Change;
use crate::base::{Error, Result};
use crate::config::Config;
use crate::format::ReadOptions;
use app::{App, Effect, Message};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};
use terminal::Terminal;

/// How often a progress bar is redrawn.
const TICK: Duration = Duration::from_millis(120);
/// How often the open files are looked at for changes.
const WATCH: Duration = Duration::from_secs(2);
/// How long a frame waits for the results of a small machine, which spares a slow link the stale
/// frame.
const GRACE: Duration = Duration::from_millis(12);

/// Opens these files, with `edits` made to the first, and runs until the user quits.
pub(crate) fn run(
    files: Vec<PathBuf>,
    options: ReadOptions,
    edits: Vec<Change>,
    config: Config,
) -> Result<()> {
    let (sender, messages) = channel();
    let theme = theme::Theme::new(&config.theme, |name| std::env::var(name).ok());
    let state_folder = crate::config::user_folder("XDG_STATE_HOME", ".local/state");
    let mut app = App::new(config, theme, state_folder, sender.clone())?;
    require_terminal(&files)?;
    let mut terminal = Terminal::start(&app, sender)?;
    app.start(files, options, edits);
    let signal = serve(&mut app, &mut terminal, &messages);
    drop(terminal);
    terminal::wind_down(&mut app, &messages, signal.as_ref().ok().copied().flatten());
    let failure = app.failure.take();
    // The process is about to end, and freeing a large model piece by piece would only delay that.
    std::mem::forget(app);
    if let Some(signal) = signal? {
        terminal::die_of(signal);
    }
    failure.map_or(Ok(()), Err)
}

fn require_terminal(files: &[PathBuf]) -> Result<()> {
    if !std::io::stdout().is_terminal() || std::env::var("TERM").is_ok_and(|term| term == "dumb") {
        let file = files.first().map_or("FILE".into(), |file| file.to_string_lossy());
        return Err(Error::input(format!(
            "the workbench needs a terminal (over SSH, try ssh -t). Every table is also a batch \
             command: `pathsum z {file}`, `pathsum grad {file}`, and the rest under \
             `pathsum --help`"
        )));
    }
    if files.iter().any(|file| file.as_os_str() == "-") && std::io::stdin().is_terminal() {
        return Err(Error::input(
            "`-` reads a model from a pipe or a file, but standard input is the terminal",
        ));
    }
    Ok(())
}

/// Runs the workbench; returns the signal that ended it, if one did.
fn serve(
    app: &mut App,
    terminal: &mut Terminal,
    messages: &Receiver<Message>,
) -> Result<Option<i32>> {
    let mut next = None;
    let mut last_watch = Instant::now();
    let mut last_input = Instant::now();
    loop {
        // Everything that has arrived is taken before drawing, so held keys make one frame.
        for message in next.take().into_iter().chain(messages.try_iter()) {
            match message {
                Message::Signal(signal) if terminal::is_stop(signal) => {
                    app.effects.push(Effect::Suspend);
                }
                Message::Signal(signal) => return Ok(Some(signal)),
                Message::HangUp => return Ok(None),
                Message::Input(_) => {
                    last_input = Instant::now();
                    app.receive(message);
                }
                Message::Wake | Message::Done(..) => app.receive(message),
            }
        }
        if last_watch.elapsed() >= WATCH {
            last_watch = Instant::now();
            app.watch_files();
        }
        terminal.compose(|buffer| app.draw(buffer))?;
        for effect in std::mem::take(&mut app.effects) {
            match effect {
                Effect::Quit => return Ok(None),
                effect => terminal.perform(effect)?,
            }
        }
        let grace = GRACE.checked_sub(last_input.elapsed());
        if let Some(left) = grace.filter(|_| app.expects_results_at_once()) {
            next = messages.recv_timeout(left).ok();
        }
        if next.is_none() {
            terminal.show()?;
            // A frame is made even when idle, which is how a view learns that a file it reads has
            // changed. One that is like the last sends nothing.
            next = messages.recv_timeout(if app.is_busy() { TICK } else { WATCH }).ok();
        }
    }
}
