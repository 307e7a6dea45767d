//! Jumping, searching, filtering and sorting, and the settings of the panes.

use crate::algorithm::failure::{Order, Split};
use crate::algorithm::semiring::Kind;
use crate::base::{Error, Result};
use crate::format;
use crate::machine::StateId;
use crate::report::{self, Anchor, Filter};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::argument::whole_number;
use crate::tui::pane::{e2, graph, hessian, paths, score};
use crate::tui::view::Lead;
use crate::tui::widget::rows;

/// The one after `current`, going round.
fn after<T: Copy + PartialEq>(all: &[T], current: T) -> T {
    all[all.iter().position(|&other| other == current).map_or(0, |i| (i + 1) % all.len())]
}

impl App {
    pub(super) fn navigate(&mut self, action: Action, argument: &str) -> Result<()> {
        let view = self.view();
        match action {
            Action::Select => {
                let model = self.model()?;
                let anchor = if view.id == "trees" {
                    model.selection.state.map(Anchor::State)
                } else {
                    rows::anchor(model, view)
                };
                model
                    .jump(anchor.ok_or_else(|| {
                        Error::input("this row is not about one state or weight")
                    })?);
                self.show_view(graph::DRAWING);
            }
            Action::Fallback => {
                let model = self.model()?;
                let fallback =
                    model.selection.state.and_then(|state| model.machine().fallback(state));
                model.jump(Anchor::State(
                    fallback.ok_or_else(|| Error::input("this state has no failure arc"))?,
                ));
            }
            Action::Goto => {
                let model = self.model()?;
                let (state, param) =
                    (model.machine().find_state(argument), || model.machine().find_param(argument));
                model.jump(
                    state
                        .map(Anchor::State)
                        .or_else(|error| param().map(Anchor::Param).map_err(|_| error))?,
                );
                // A table that may lack the row would hand the selection back to its cursor.
                let has_all = view.fixed_rows || ["trees", "order"].contains(&view.id);
                let is_filtered = view.rows(model).arrangement.filter.is_some();
                if view.lead == Lead::Selection && (is_filtered || !has_all) {
                    self.show_view(graph::DRAWING);
                }
            }
            Action::Back | Action::Forward if !self.model()?.retrace(action == Action::Forward) => {
                self.say("there is no jump to retrace", Tone::Plain);
            }
            Action::Find | Action::FindNext | Action::FindPrevious => {
                self.find(action, argument)?
            }
            Action::Escape
                if self
                    .model()
                    .is_ok_and(|model| view.rows(model).arrangement.filter.is_some()) =>
            {
                let rows = view.rows(self.model()?);
                (rows.arrangement.filter, rows.cursor) = (None, 0);
            }
            Action::Filter | Action::Sort if !view.is_rows => {
                return Err(Error::input("this view is a drawing; Tab shows its table"));
            }
            Action::Filter => {
                let query = Some(argument.to_owned()).filter(|query| !query.is_empty());
                view.rows(self.model()?).rearrange(|rows| rows.filter = query);
            }
            Action::Sort => self.sort(argument)?,
            _ => self.adjust(action, argument)?,
        }
        Ok(())
    }

    fn sort(&mut self, argument: &str) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        let Some(listing) = rows::listing(model, view) else { return Ok(()) };
        let (rows, named) = (view.rows(model), !argument.is_empty());
        if named {
            rows.column = listing.table.find_column(argument.trim_matches('|'))?;
        }
        let Some(column) = listing
            .table
            .columns()
            .nth(rows.column)
            .map(|column| if named { argument } else { column })
        else {
            return Ok(());
        };
        rows.rearrange(|rows| {
            (rows.sort, rows.ascending) =
                match (rows.sort.as_deref() == Some(column), rows.ascending) {
                    (true, true) => (None, false),
                    (again, _) => (Some(column.to_owned()), again),
                };
        });
        Ok(())
    }

    fn find(&mut self, action: Action, argument: &str) -> Result<()> {
        if action == Action::Find {
            self.search = Some(argument.to_owned());
        }
        let query =
            self.search.clone().ok_or_else(|| Error::input("nothing has been searched for yet"))?;
        let (view, down) = (self.view(), action != Action::FindPrevious);
        let model = self.model()?;
        if view.is_rows {
            view.rows(model).search = Some((query, down));
            return Ok(());
        }
        let (machine, place) = (model.machine().clone(), (model.id, model.shape));
        let from = model.selection.state.map_or(0, StateId::index);
        let search = move |control: &_| {
            if let Some(state) = machine.find_state(&query).ok().filter(|_| action == Action::Find)
            {
                return Ok(state);
            }
            let table = report::state_rows(&machine);
            let filter = Filter::new(&table, &query);
            let found = rows::next_match(
                table.len(),
                (from, down, true),
                |row| filter.passes(&table, row),
                control,
            )?;
            found
                .map(StateId::new)
                .ok_or_else(|| Error::input(format!("no state matches `{query}`")))
        };
        self.start_task("finding", false, search, move |app, found| {
            let (state, model) = (found?, app.find_model(place.0)?);
            if model.shape == place.1 {
                model.jump(Anchor::State(state));
            }
            Ok(())
        });
        Ok(())
    }

    fn adjust(&mut self, action: Action, argument: &str) -> Result<()> {
        if action.entry().group != "In panes" {
            return Ok(());
        }
        let view = self.view();
        let model = self.model()?;
        let (memory, algorithm) = (&mut model.memory, &mut model.algorithm);
        match action {
            Action::BestPath => {
                memory.of::<graph::Memory>().shows_best = !memory.of::<graph::Memory>().shows_best;
                self.show_view(graph::DRAWING);
            }
            Action::Semiring if argument.is_empty() => {
                algorithm.semiring = after(
                    &[Kind::Real, Kind::Log, Kind::Tropical, Kind::Boolean],
                    algorithm.semiring,
                );
            }
            Action::Semiring => algorithm.semiring = argument.parse()?,
            Action::Ordering => {
                algorithm.order = after(&[Order::Plain, Order::Greedy], algorithm.order)
            }
            Action::Split => {
                algorithm.split =
                    after(&[Split::None, Split::Dynamic, Split::Static], algorithm.split)
            }
            Action::Mark => {
                model.toggle_mark(model.subject()?);
                let count = crate::base::text::counted(model.marks.len(), "weight");
                self.say(format!("{count} marked for the Hessian map"), Tone::Plain);
            }
            Action::Pin => {
                let param = model.subject()?;
                model.memory.of::<hessian::Memory>().pins.push(param);
                self.say(
                    "pinned: the Hessian pane now differentiates in this weight too",
                    Tone::Plain,
                );
            }
            Action::Unmark => {
                model.marks.clear();
                memory.of::<hessian::Memory>().pins.clear();
            }
            Action::RowFeatures | Action::ColumnFeatures => {
                *(if action == Action::RowFeatures {
                    &mut memory.of::<e2::Memory>().r
                } else {
                    &mut memory.of::<e2::Memory>().t
                }) = argument.to_owned();
                self.perform(Action::E2, "")?;
            }
            Action::Sentence if view.id == score::NEXT => {
                memory.of::<score::Memory>().context = argument.to_owned();
            }
            Action::Sentence => {
                memory.of::<score::Memory>().set_lines(vec![argument.to_owned()], None);
                self.show_view("tokens");
            }
            Action::Text => self.load_text(argument)?,
            Action::Length => memory.of::<paths::Memory>().length = Some(whole_number(argument)?),
            Action::Seed => {
                memory.of::<paths::Memory>().seed = if argument.is_empty() {
                    memory.of::<paths::Memory>().seed.wrapping_add(1)
                } else {
                    whole_number(argument)?
                }
            }
            _ => {
                return Err(Error::input(format!(
                    "`{}` does not apply in this view",
                    action.name()
                )));
            }
        }
        Ok(())
    }

    fn load_text(&mut self, argument: &str) -> Result<()> {
        let (id, path) = (self.model()?.id, super::files::file_path(argument)?);
        let read = move |control: &_| {
            let mut lines = Vec::new();
            format::for_each_line(&path, control, |_, line| {
                lines.push(line.to_owned());
                Ok(std::ops::ControlFlow::Continue(()))
            })?;
            Ok((lines, path))
        };
        self.start_task("reading", false, read, move |app, read| {
            let (lines, path) = read?;
            app.find_model(id)?.memory.of::<score::Memory>().set_lines(lines, Some(path));
            app.show_view("lines");
            Ok(())
        });
        Ok(())
    }
}
