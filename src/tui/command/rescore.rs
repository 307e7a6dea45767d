//! `:op rescore MODEL [OLD]`: the lattice in view under another language model.

use super::operate::Operand;
use crate::algorithm::decode::Rescorer;
use crate::base::{Control, Error, Result};
use crate::format::Origin;
use crate::machine::Machine;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::pane::confidence::Times;
use crate::tui::pane::rescored::{self, Before};
use std::sync::Arc;

impl App {
    /// `words` name the new model, and then any old one.
    pub(super) fn rescore(&mut self, words: &[String]) -> Result<()> {
        let names = words.iter().filter(|word| *word != "--old");
        let models: Vec<Operand> = names.map(|name| self.operand(name)).collect::<Result<_>>()?;
        if !(1..=2).contains(&models.len()) || words[0] == "--old" {
            return Err(Error::input("write :op rescore MODEL, or :op rescore MODEL OLD-MODEL"));
        }
        let model = self.model()?;
        let name = format!("rescore({})", model.name);
        let units = model.units();
        let origin = model.source.as_ref().map(|source| source.origin.clone());
        let before = model.machine().clone();
        let machine = before.clone();
        let work = move |control: &_| rescored(&machine, origin, models, control);
        self.start_task("rescoring", false, work, move |app, result| {
            let (machine, times) = result?;
            let id = app.add_model(name, machine);
            let memory = &mut app.find_model(id)?.memory;
            *memory.of() = Before(Some(before));
            *memory.of() = times;
            *memory.of() = units;
            app.show_view(rescored::VIEW.id);
            let back = app.keymap.hint(Action::PreviousFile);
            app.say(
                format!("opened as a new model with one cost an arc; {back} returns"),
                Tone::Plain,
            );
            Ok(())
        });
        Ok(())
    }
}

fn rescored(
    machine: &Machine,
    origin: Option<Origin>,
    models: Vec<Operand>,
    control: &Control,
) -> Result<(Machine, Times)> {
    let models: Vec<Machine> =
        models.into_iter().map(|model| model.machine(control)).collect::<Result<_>>()?;
    let rescorer = Rescorer::new(&models[0], models.get(1))?;
    let Some(lattice) = origin.map(|origin| origin.lattice(machine)).transpose()?.flatten() else {
        return Ok((rescorer.rescore_machine(machine, control)?, Times::default()));
    };
    let lattice = rescorer.rescore(&lattice, control)?;
    Ok((lattice.to_machine()?, Times(lattice.times().map(Arc::new))))
}
