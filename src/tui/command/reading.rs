//! Switching between the two readings of the same arcs, as ε arcs and as failure arcs.
//!
//! The other reading is a model of its own, the first one's twin.

use crate::algorithm::ops;
use crate::base::{Error, Result};
use crate::format::{Format, ReadOptions};
use crate::machine::Label;
use crate::tui::app::{App, Tone};
use crate::tui::jobs::discard;
use crate::tui::model::{Edition, Model};

impl App {
    /// The model that reads the same arcs the other way, while neither has been edited since.
    pub(in crate::tui) fn twin_of(&self, model: &Model) -> Option<&Model> {
        let twin = self.peek(model.twin?.id)?;
        (model.twin == Some(twin.edition()) && twin.twin == Some(model.edition())).then_some(twin)
    }

    pub(super) fn switch_reading(&mut self) -> Result<()> {
        let id = self.model()?.id;
        if let Some(model) = self.peek(id)
            && let Some(twin) = model.twin.and_then(|twin| self.peek(twin.id))
        {
            let twin_id = twin.id;
            let is_alike = self.twin_of(model).is_some();
            // A twin that was made from this model is made again, unless it has edits of its own.
            let is_disposable = twin_id > id && twin.revision() == 0;
            if is_alike || !is_disposable {
                self.switch_to(twin_id);
                if !is_alike {
                    self.say("edits to one reading are not made to the other", Tone::Plain);
                }
                return Ok(());
            }
            discard(self.models.extract_if(.., |model| model.id == twin_id).collect::<Vec<_>>());
        }
        self.make_twin()
    }

    fn make_twin(&mut self) -> Result<()> {
        let model = self.model()?;
        let machine = model.machine().clone();
        let original = model.edition();
        let as_epsilon = machine.failure_count() > 0;
        if !as_epsilon && !machine.inputs().contains(&Label::EPSILON) {
            return Err(Error::input("this machine has no ε arcs and no failure arcs"));
        }
        // Where a flag gives the other reading, that one has a file too, and so batch commands.
        if let Some(source) = model.source.clone()
            && source.path.is_file()
            && !model.is_unsaved()
            && !matches!(source.origin.format(), Format::Arpa | Format::Toml)
            && as_epsilon == source.reads_epsilon_as_failure()
        {
            let phi = Some(if as_epsilon { "none" } else { "<eps>" }.to_owned());
            let options = ReadOptions { phi, ..source.options };
            self.load(source.path, options, move |app, id| app.pair(original, id));
            return Ok(());
        }
        let symbol = if as_epsilon { "ε" } else { "φ" };
        let name = format!("{} as {symbol}", model.name.trim_end_matches(" as φ"));
        let work = move |control: &_| match as_epsilon {
            true => ops::failure_as_epsilon(&machine, control),
            false => ops::epsilon_as_failure(&machine, control),
        };
        self.start_task("switching", false, work, move |app, machine| {
            let id = app.add_model(name, machine?);
            app.find_model(id)?.kept = Some(0);
            app.pair(original, id);
            Ok(())
        });
        Ok(())
    }

    /// Records that the new model `id` was made from `original`, if that is still open.
    fn pair(&mut self, original: Edition, id: u64) {
        if let Ok(model) = self.find_model(original.id) {
            model.twin = Some(Edition { id, revision: 0 });
        }
        if let Ok(twin) = self.find_model(id) {
            twin.twin = Some(original);
        }
    }
}
