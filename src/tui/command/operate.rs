//! Work whose result opens as a new model: operations, the other reading of ε and φ, and training.

use super::files::file_path;
use crate::algorithm::ops::{self, Operation};
use crate::base::{Control, Error, Result};
use crate::bundled;
use crate::format::{Format, ReadOptions};
use crate::machine::Machine;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::jobs::discard;
use crate::tui::model::Model;
use std::path::PathBuf;

/// An open model, or a file to read.
pub(super) enum Operand {
    Open(Machine),
    File(PathBuf),
}

impl Operand {
    pub fn machine(self, control: &Control) -> Result<Machine> {
        match self {
            Self::Open(machine) => Ok(machine),
            Self::File(path) => Ok(bundled::open(&path, &ReadOptions::default(), control)?.machine),
        }
    }
}

impl App {
    /// An open model by its number or name, or else a path.
    pub(super) fn operand(&self, word: &str) -> Result<Operand> {
        let numbered =
            word.parse::<usize>().ok().and_then(|number| self.models.get(number.checked_sub(1)?));
        match numbered.or(self.models.iter().find(|model| model.name == word)) {
            Some(model) => Ok(Operand::Open(model.machine().clone())),
            None => file_path(word).map(Operand::File),
        }
    }

    pub(super) fn run_operation(&mut self, words: &[String]) -> Result<()> {
        let operation: Operation = words.first().map_or("", String::as_str).parse()?;
        let operands = words[1..].iter().filter(|word| *word != "--with").map(|word| {
            match word.split_once('=') {
                Some((label, file)) if operation == Operation::Substitute => {
                    Ok((Some(label.to_owned()), self.operand(file)?))
                }
                _ => Ok((None, self.operand(word)?)),
            }
        });
        let operands: Vec<(Option<String>, Operand)> = operands.collect::<Result<_>>()?;
        let model = self.model()?;
        let (name, mut machines, semiring) = (
            format!("{operation}({})", model.name),
            vec![model.machine().clone()],
            model.algorithm.semiring,
        );
        let work = move |control: &_| {
            let mut with = Vec::new();
            for (label, operand) in operands {
                let machine = operand.machine(control)?;
                match label {
                    Some(label) => with.push((label, machine)),
                    None => machines.push(machine),
                }
            }
            operation.apply(&machines, &with, semiring, control)
        };
        self.start_task(operation.to_string(), false, work, move |app, machine| {
            app.add_model(name, machine?);
            app.say(
                format!(
                    "opened as a new model; {} returns, :w PATH saves it",
                    app.keymap.hint(Action::PreviousFile)
                ),
                Tone::Plain,
            );
            Ok(())
        });
        Ok(())
    }

    /// The model that reads the same arcs the other way, while neither has been edited since.
    pub(in crate::tui) fn twin_of(&self, model: &Model) -> Option<&Model> {
        let (id, revision) = model.twin?;
        self.peek(id).filter(|twin| {
            revision == model.revision() && twin.twin == Some((model.id, twin.revision()))
        })
    }

    pub(super) fn switch_reading(&mut self) -> Result<()> {
        let id = self.model()?.id;
        if let Some((model, twin)) =
            self.peek(id).and_then(|model| Some((model, self.peek(model.twin?.0)?)))
        {
            let (is_current, twin_id) = (self.twin_of(model).is_some(), twin.id);
            // The reading that was made from this one is made again, unless it has edits of its own.
            if is_current || twin_id < id || twin.revision() != 0 {
                self.switch_to(twin_id);
                if !is_current {
                    self.say("edits to one reading are not made to the other", Tone::Plain);
                }
                return Ok(());
            }
            discard(self.models.extract_if(.., |model| model.id == twin_id).collect::<Vec<_>>());
        }
        let model = self.model()?;
        let (machine, original) = (model.machine().clone(), (model.id, model.revision()));
        if machine.failure_count() == 0 && !machine.inputs().contains(&crate::Label::EPSILON) {
            return Err(Error::input("this machine has no ε arcs and no failure arcs"));
        }
        let as_epsilon = machine.failure_count() > 0;
        let pair = move |app: &mut App, id: u64| {
            app.find_model(id).into_iter().for_each(|twin| twin.twin = Some(original));
            app.find_model(original.0).into_iter().for_each(|model| model.twin = Some((id, 0)));
        };
        // Where a flag gives the other reading, that one has a file too, and so a journal and batch commands.
        if let Some(source) =
            model.source.clone().filter(|source| source.path.is_file() && !model.is_unsaved())
            && !matches!(source.origin.format(), Format::Arpa | Format::Toml)
            && as_epsilon == source.reads_epsilon_as_failure()
        {
            let phi = Some(if as_epsilon { "none" } else { "<eps>" }.to_owned());
            self.load(source.path, ReadOptions { phi, ..source.options }, pair);
            return Ok(());
        }
        let name = format!(
            "{} as {}",
            model.name.trim_end_matches(" as φ"),
            if as_epsilon { "ε" } else { "φ" }
        );
        let work = move |control: &_| {
            if as_epsilon {
                ops::failure_as_epsilon(&machine, control)
            } else {
                ops::epsilon_as_failure(&machine, control)
            }
        };
        self.start_task("switching", false, work, move |app, machine| {
            let id = app.add_model(name, machine?);
            app.find_model(id)?.kept = Some(0);
            pair(app, id);
            Ok(())
        });
        Ok(())
    }
}
