//! Training in the workbench: a live loss curve, and a result even when it is stopped early.

use super::files::file_path;
use crate::algorithm::multiset::{Epoch, TrainOptions, Trained, train};
use crate::base::{Control, Error, ErrorKind, Result, lock};
use crate::machine::Machine;
use crate::report::multiset::{read_data, read_data_with_start};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::pane::paths::{self, TRAINING};
use std::path::Path;
use std::sync::{Arc, Mutex};

/// What follows the data's path in `:train`.
#[derive(Default)]
struct Settings {
    options: TrainOptions,
    /// The size of a random start, to take the place of the open machine.
    states: Option<usize>,
    seed: u64,
}

impl Settings {
    fn parse(words: &[String]) -> Result<Self> {
        let mut settings = Self::default();
        for word in words {
            let (name, value) = word.trim_start_matches('-').split_once('=').unwrap_or_default();
            match (name, value.parse::<usize>()) {
                ("max-length", Ok(length)) => settings.options.max_length = Some(length),
                ("epochs", Ok(epochs)) => settings.options.epochs = epochs,
                ("states", Ok(count)) => settings.states = Some(count),
                ("seed", Ok(seed)) => settings.seed = seed as u64,
                _ => {
                    let known = "max-length=N, epochs=N, states=N or seed=N";
                    return Err(Error::input(format!("`{word}` is not {known}")));
                }
            }
        }
        Ok(settings)
    }
}

/// The best machine found, and how the search ended.
struct Outcome {
    machine: Machine,
    /// Worded to follow "training".
    ending: &'static str,
    tone: Tone,
}

/// Trains on the lines of `path`, and adds each epoch to `curve` as it ends.
fn run(
    machine: Machine,
    path: &Path,
    settings: &Settings,
    curve: &Mutex<Vec<Epoch>>,
    control: &Control,
) -> Result<Outcome> {
    let (start, data) = match settings.states {
        Some(states) => read_data_with_start(path, states, settings.seed, control)?,
        None => (machine.clone(), read_data(&machine, path, control)?),
    };
    let mut best = None;
    let result = train(&start, &data, &settings.options, control, |epoch, machine| {
        lock(curve).push(*epoch);
        best = Some(machine.clone());
    });
    match (result, best) {
        (Ok(Trained { machine, converged: true, .. }), _) => {
            Ok(Outcome { machine, ending: "converged", tone: Tone::Plain })
        }
        (Ok(Trained { machine, .. }), _) => {
            Ok(Outcome { machine, ending: "did not converge", tone: Tone::Warning })
        }
        (Err(error), Some(machine)) if error.kind() == ErrorKind::Cancelled => {
            Ok(Outcome { machine, ending: "was stopped", tone: Tone::Plain })
        }
        (Err(error), _) => Err(error.in_file(path.display())),
    }
}

impl App {
    /// `words` are the data's path, then options such as `states=3`.
    pub(super) fn train(&mut self, words: &[String]) -> Result<()> {
        let path = file_path(words.first().map_or("", String::as_str))?;
        let settings = Settings::parse(words.get(1..).unwrap_or_default())?;
        let model = self.model()?;
        let machine = model.machine().clone();
        let name = format!("trained({})", model.name);
        let epochs = Arc::new(Mutex::new(Vec::new()));
        model.memory.of::<paths::Memory>().epochs = epochs.clone();
        let curve = epochs.clone();
        let work = move |control: &Control| run(machine, &path, &settings, &curve, control);
        self.start_task("training", false, work, move |app, outcome| {
            let Outcome { machine, ending, tone } = outcome?;
            app.add_model(name, machine);
            app.model()?.memory.of::<paths::Memory>().epochs = epochs;
            let back = app.keymap.hint(Action::PreviousFile);
            let next = format!("this is the result, {back} returns, :w PATH saves it");
            app.say(format!("training {ending}; {next}"), tone);
            Ok(())
        });
        self.show_view(TRAINING);
        Ok(())
    }
}
