//! Training in the workbench: a live loss curve, and a result even when it is stopped early.

use super::files::file_path;
use crate::algorithm::multiset::{Epoch, TrainOptions, train};
use crate::base::{Error, ErrorKind, Result, lock};
use crate::report::multiset::{read_data, read_data_with_start};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::pane::paths::{self, TRAINING};
use std::sync::{Arc, Mutex};

impl App {
    /// `words` are the data's path, then options such as `states=3`.
    pub(super) fn train(&mut self, words: &[String]) -> Result<()> {
        let path = file_path(words.first().map_or("", String::as_str))?;
        let (mut options, mut states, mut seed) = (TrainOptions::default(), None, 0);
        for word in words.iter().skip(1) {
            match word
                .trim_start_matches('-')
                .split_once('=')
                .map(|(name, value)| (name, value.parse()))
            {
                Some(("max-length", Ok(length))) => options.max_length = Some(length),
                Some(("epochs", Ok(epochs))) => options.epochs = epochs,
                Some(("states", Ok(count))) => states = Some(count),
                Some(("seed", Ok(number))) => seed = number as u64,
                _ => {
                    return Err(Error::input(format!(
                        "`{word}` is not max-length=N, epochs=N, states=N or seed=N"
                    )));
                }
            }
        }
        let (model, epochs) = (self.model()?, Arc::new(Mutex::new(Vec::<Epoch>::new())));
        let (machine, name, curve) =
            (model.machine().clone(), format!("trained({})", model.name), epochs.clone());
        model.memory.of::<paths::Memory>().epochs = epochs.clone();
        let work = move |control: &_| {
            let (machine, data) = match states {
                Some(states) => read_data_with_start(&path, states, seed, control)?,
                None => (machine.clone(), read_data(&machine, &path, control)?),
            };
            let mut best = None;
            let outcome = train(&machine, &data, &options, control, |epoch, machine| {
                lock(&curve).push(*epoch);
                best = Some(machine.clone());
            });
            match (outcome, best) {
                (Ok(trained), _) => Ok((trained.machine, "ended")),
                (Err(error), Some(best)) if error.kind() == ErrorKind::Cancelled => {
                    Ok((best, "was stopped"))
                }
                (Err(error), _) => Err(error.in_file(path.display())),
            }
        };
        self.start_task("training", false, work, move |app, outcome| {
            let (machine, how) = outcome?;
            app.add_model(name, machine);
            app.model()?.memory.of::<paths::Memory>().epochs = epochs;
            let back = app.keymap.hint(Action::PreviousFile);
            app.say(
                format!("training {how}; this is the result, {back} returns, :w PATH saves it"),
                Tone::Plain,
            );
            Ok(())
        });
        self.show_view(TRAINING);
        Ok(())
    }
}
