//! Operations on machines, whose results open as new models.

use super::files::file_path;
use crate::algorithm::ops::{Operation, RESCORE};
use crate::base::{Control, Result};
use crate::bundled;
use crate::format::ReadOptions;
use crate::machine::Machine;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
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
        if words.first().is_some_and(|name| name == RESCORE) {
            return self.rescore(&words[1..]);
        }
        let operation: Operation = words.first().map_or("", String::as_str).parse()?;
        let mut operands = Vec::new();
        for word in words.iter().skip(1).filter(|word| *word != "--with") {
            operands.push(match word.split_once('=') {
                Some((label, file)) if operation == Operation::Substitute => {
                    (Some(label.to_owned()), self.operand(file)?)
                }
                _ => (None, self.operand(word)?),
            });
        }
        let model = self.model()?;
        let name = format!("{operation}({})", model.name);
        let semiring = operation.kind_for(model.semiring())?;
        let mut machines = vec![model.machine().clone()];
        let work = move |control: &_| {
            let mut substitutes = Vec::new();
            for (label, operand) in operands {
                let machine = operand.machine(control)?;
                match label {
                    Some(label) => substitutes.push((label, machine)),
                    None => machines.push(machine),
                }
            }
            operation.apply(&machines, &substitutes, semiring, control)
        };
        self.start_task(operation.to_string(), false, work, move |app, machine| {
            app.add_model(name, machine?);
            let back = app.keymap.hint(Action::PreviousFile);
            app.say(
                format!("opened as a new model; {back} returns, :w PATH saves it"),
                Tone::Plain,
            );
            Ok(())
        });
        Ok(())
    }
}
