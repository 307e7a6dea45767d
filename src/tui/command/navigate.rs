//! Jumping, searching, filtering and sorting.

use crate::base::{Control, Error, Result};
use crate::machine::{Machine, StateId};
use crate::report::{self, Anchor, Filter};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::pane::{check, graph};
use crate::tui::view::{Lead, Search};
use crate::tui::widget::rows::{self, Scan};

impl App {
    /// Goes to what the cursor is on.
    pub(super) fn jump_to_cursor(&mut self) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        if view.id == check::VERDICT.id {
            let filter = check::kind_at_cursor(model).map(|kind| format!("^{kind}$"));
            check::FINDINGS.rows(model).rearrange(|rows| rows.filter = filter);
            self.show_view(check::FINDINGS.id);
            return Ok(());
        }
        let anchor = match view.is_rows {
            true => rows::anchor(model, view),
            false => rows::anchor(model, view).or(model.selection.state.map(Anchor::State)),
        };
        model
            .jump(anchor.ok_or_else(|| Error::input("this row is not about one state or weight"))?);
        self.show_view(graph::DRAWING);
        Ok(())
    }

    pub(super) fn follow_failure(&mut self) -> Result<()> {
        let model = self.model()?;
        let fallback = model.selection.state.and_then(|state| model.machine().fallback(state));
        let fallback = fallback.ok_or_else(|| Error::input("this state has no failure arc"))?;
        model.jump(Anchor::State(fallback));
        Ok(())
    }

    /// Selects the state of this name, or else the weight.
    pub(super) fn go_to(&mut self, name: &str) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        let anchor = match model.machine().find_state(name) {
            Ok(state) => Anchor::State(state),
            Err(no_state) => Anchor::Param(model.machine().find_param(name).map_err(|_| no_state)?),
        };
        model.jump(anchor);
        // A table that may lack the row would hand the selection back to its cursor.
        let has_every_row = view.fixed_rows || !view.is_rows || view.id == "order";
        let is_filtered = view.rows(model).arrangement.filter.is_some();
        if view.lead == Lead::Selection && (is_filtered || !has_every_row) {
            self.show_view(graph::DRAWING);
        }
        Ok(())
    }

    pub(super) fn retrace(&mut self, forward: bool) -> Result<()> {
        if !self.model()?.retrace(forward) {
            self.say("there is no jump to retrace", Tone::Plain);
        }
        Ok(())
    }

    /// Clears the filter, leaving the selection where it is.
    pub(super) fn escape(&mut self) {
        let view = self.view();
        if let Ok(rows) = self.model().map(|model| view.rows(model))
            && rows.arrangement.filter.take().is_some()
        {
            rows.cursor = 0;
        }
    }

    fn require_rows(&self) -> Result<()> {
        match self.view().is_rows {
            true => Ok(()),
            false => Err(Error::input("this view is a drawing; the pane's other views are tables")),
        }
    }

    pub(super) fn filter(&mut self, query: &str) -> Result<()> {
        self.require_rows()?;
        let filter = (!query.is_empty()).then(|| query.to_owned());
        self.view().rows(self.model()?).rearrange(|rows| rows.filter = filter);
        Ok(())
    }

    /// Sorts by the column named, or else by the marked one: descending, then ascending, then not.
    pub(super) fn sort(&mut self, name: &str) -> Result<()> {
        self.require_rows()?;
        let view = self.view();
        let model = self.model()?;
        let Some(listing) = rows::listing(model, view) else { return Ok(()) };
        let rows = view.rows(model);
        let column = if name.is_empty() {
            listing.table.columns().nth(rows.column).unwrap_or_default()
        } else {
            rows.column = listing.table.find_column(name.trim_matches('|'))?;
            name
        };
        rows.rearrange(|rows| {
            let is_again = rows.sort.as_deref() == Some(column);
            let is_third_time = is_again && rows.ascending;
            rows.sort = (!is_third_time).then(|| column.to_owned());
            rows.ascending = is_again && !is_third_time;
        });
        Ok(())
    }

    /// Searches for `text` under [`Action::Find`], and else for the last text again.
    pub(super) fn find(&mut self, action: Action, text: &str) -> Result<()> {
        let is_new = action == Action::Find;
        if is_new {
            self.search = Some(text.to_owned());
        }
        let query =
            self.search.clone().ok_or_else(|| Error::input("nothing has been searched for yet"))?;
        let search = Search { query, down: action != Action::FindPrevious };
        let view = self.view();
        let model = self.model()?;
        if view.is_rows {
            view.rows(model).search = Some(search);
            return Ok(());
        }
        let machine = model.machine().clone();
        let from = model.selection.state.map_or(0, StateId::index);
        let id = model.id;
        let shape = model.shape;
        let work = move |control: &_| match machine.find_state(&search.query) {
            Ok(named) if is_new => Ok(named),
            _ => next_state(&machine, from, &search, control),
        };
        self.start_task("finding", false, work, move |app, state| {
            let model = app.find_model(id)?;
            if model.shape == shape {
                model.jump(Anchor::State(state?));
            }
            Ok(())
        });
        Ok(())
    }
}

/// The next state after the one of index `from` whose name matches.
fn next_state(
    machine: &Machine,
    from: usize,
    search: &Search,
    control: &Control,
) -> Result<StateId> {
    let table = report::state_rows(machine);
    let filter = Filter::new(&table, &search.query);
    let scan = Scan { len: table.len(), from, down: search.down, wraps: true };
    let found = scan.find(|row| filter.passes(&table, row), control)?;
    found
        .map(StateId::new)
        .ok_or_else(|| Error::input(format!("no state matches `{}`", search.query)))
}
