//! The settings of the panes: what they show, and by which algorithm.

use super::files::file_path;
use crate::algorithm::failure::{Order, Split};
use crate::algorithm::semiring::Named;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::machine::Units;
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::argument::whole_number;
use crate::tui::baseline::Against;
use crate::tui::choices::MaxLength;
use crate::tui::pane::{
    apply, confidence, e2, gradient, graph, hessian, inside, moved, paths, score,
};
use crate::tui::text::Text;

/// The one after `current`, going round.
fn after<T: Copy + PartialEq>(all: &[T], current: T) -> T {
    let position = all.iter().position(|&other| other == current);
    all[position.map_or(0, |position| (position + 1) % all.len())]
}

impl App {
    /// Does an action of the group "In panes" that the view in front has not taken.
    pub(super) fn adjust(&mut self, action: Action, argument: &str) -> Result<()> {
        const ORDERS: [Order; 2] = [Order::Plain, Order::Greedy];
        const SPLITS: [Split; 3] = [Split::None, Split::Dynamic, Split::Static];
        let view = self.view();
        let model = self.model()?;
        let algorithm = &mut model.algorithm;
        match action {
            Action::Semiring if argument.is_empty() => {
                model.set_semiring(after(&Named::all().collect::<Vec<_>>(), model.semiring()));
            }
            Action::Semiring => model.set_semiring(argument.parse()?),
            Action::Units => {
                let units = model.memory.of::<Units>();
                *units = if argument.is_empty() {
                    after(Units::ALL, *units)
                } else {
                    argument.parse()?
                };
                let text = format!("text is now cut into {units}");
                self.say(text, Tone::Plain);
            }
            Action::Confidence => self.show_view(confidence::VIEW.id),
            Action::Ordering => algorithm.order = after(&ORDERS, algorithm.order),
            Action::Split => algorithm.split = after(&SPLITS, algorithm.split),
            Action::BestPath => {
                model.memory.of::<graph::Memory>().shows_best ^= true;
                self.show_view(graph::DRAWING);
            }
            Action::Mark => {
                model.toggle_mark(model.subject()?);
                let count = counted(model.marks.len(), "weight");
                self.say(format!("{count} marked for the Hessian map"), Tone::Plain);
            }
            Action::Pin => {
                let param = model.subject()?;
                model.memory.of::<hessian::Memory>().pins.push(param);
                self.say("pinned: the Hessian now differentiates in this weight too", Tone::Plain);
            }
            Action::Unmark => {
                model.marks.clear();
                model.memory.of::<hessian::Memory>().pins.clear();
            }
            Action::RowFeatures | Action::ColumnFeatures => {
                let lists = model.memory.of::<e2::Memory>();
                let list = if action == Action::RowFeatures { &mut lists.r } else { &mut lists.t };
                argument.clone_into(list);
                self.reveal(Action::E2);
            }
            Action::Sentence if view.id == score::NEXT.id => {
                *model.memory.of() = score::History(argument.to_owned());
            }
            Action::Sentence if view.id == inside::VIEW.id => inside::set_runs(model, argument),
            Action::Inside => {
                if !argument.is_empty() {
                    inside::set_runs(model, argument);
                }
                self.show_view(inside::VIEW.id);
            }
            Action::Sentence => {
                score::set_text(model, Text::typed(argument));
                let applies = score::is_applied(model, view);
                self.show_view(if applies { apply::VIEW.id } else { score::TOKENS.id });
            }
            Action::Text => self.load_text(argument)?,
            Action::Length => {
                *model.memory.of() = MaxLength(Some(whole_number(argument)?));
            }
            Action::Seed => {
                let seed = &mut model.memory.of::<paths::Memory>().seed;
                *seed = if argument.is_empty() {
                    seed.wrapping_add(1)
                } else {
                    whole_number(argument)?
                };
            }
            Action::Baseline => {
                let against = model.memory.of::<Against>();
                *against = after(&[Against::LastEdit, Against::Saved], *against);
                let text = format!("marks now show what changed {}", against.since());
                self.say(text, Tone::Plain);
            }
            Action::Moved if view.id == moved::VIEW.id => self.show_view(gradient::WEIGHTS.id),
            Action::Moved => self.show_view(moved::VIEW.id),
            _ => return Err(Error::input(format!("`{}` does not apply here", action.name()))),
        }
        Ok(())
    }

    fn load_text(&mut self, argument: &str) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        let id = model.id;
        let shown = if score::is_applied(model, view) { apply::VIEW.id } else { score::LINES.id };
        let path = file_path(argument)?;
        let read = move |control: &_| Text::from_file(path, control);
        self.start_task("reading", false, read, move |app, text| {
            score::set_text(app.find_model(id)?, text?);
            app.show_view(shown);
            Ok(())
        });
        Ok(())
    }
}
