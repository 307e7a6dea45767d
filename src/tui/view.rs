//! What a pane and its views are made of.
//!
//! Most views are only a request for a table. Such a view is a `const` in a file of its own that
//! starts from `View::TABLE`, and one line in its pane's list.

use super::action::Action;
use super::costs;
use super::memory::Remembered;
use super::model::Model;
use super::request::Request;
use super::screen::Screen;
use super::selection::Selection;
use crate::base::Result;
use crate::report::{Arrangement, Table};
use ratatui::layout::Rect;
use std::collections::HashMap;

pub(super) struct Pane {
    pub name: &'static str,
    /// Its name where the screen is narrow.
    pub short: &'static str,
    /// The action that shows it.
    pub action: Action,
    pub views: &'static [View],
    /// Which of its views it shows until the user picks one.
    pub opens_on: fn(&Model) -> usize,
}

pub(super) struct View {
    pub name: &'static str,
    /// Tells it from the views of other panes.
    pub id: &'static str,
    /// What its numbers mean, for the help.
    pub about: &'static str,
    /// Why its table may have no rows.
    pub empty: &'static str,
    /// Its table, which is also what is exported; or why it has none.
    pub request: fn(&Model) -> Result<Request>,
    pub draw: fn(&mut Screen, &mut Model, &'static View, Rect) -> Status,
    /// Takes an action that concerns the view; false if it does not.
    pub act: fn(&mut Model, &'static View, Action) -> bool,
    /// The actions worth a place in the key bar, each with its word there.
    pub keys: &'static [(Action, &'static str)],
    /// Whether it shows its table as rows, which can be sorted, filtered and searched.
    pub is_rows: bool,
    /// Whether its table always has a row for each weight, or for each state.
    pub fixed_rows: bool,
    pub lead: Lead,
    /// The column that it is first sorted by.
    pub sort: Option<&'static str>,
    /// The columns to show first, where a narrow screen should not go by the table's own order.
    pub columns: &'static [&'static str],
    /// The columns that are exported but not drawn, because the view tells them in another way.
    pub hidden: &'static [&'static str],
    /// A column to draw as bars where there is room; `log10p` gives bars of surprise.
    pub bar: Option<&'static str>,
    /// A column of long text to spell out under the table.
    pub footer: Option<&'static str>,
    /// How to mark the numbers that an edit changed; none to leave them unmarked.
    pub changes: Option<Changes>,
    /// Whether weights and counts are shown as costs and posteriors where the file has costs.
    pub in_costs: bool,
    /// Whether it takes solves of its own. On a large machine it then runs only in the focus.
    pub costly: bool,
}

/// How a view's rows are found again in its table for the baseline.
pub(super) struct Changes {
    /// The columns that together name a row.
    pub names: &'static [&'static str],
    /// Whether the request holds no id of a state or weight, and so suits a machine of any shape.
    pub any_shape: bool,
}

impl View {
    /// What this view remembers about its table for this model.
    pub fn rows<'a>(&self, model: &'a mut Model) -> &'a mut Rows {
        let in_costs = self.in_costs && model.shows_costs();
        model.memory.of::<Tables>().0.entry(self.id).or_insert_with(|| {
            let sort = self.sort.map(|sort| if in_costs { costs::first_sort(sort) } else { sort });
            let sort = sort.map(str::to_owned);
            Rows { arrangement: Arrangement { sort, ..Arrangement::default() }, ..Rows::default() }
        })
    }

    /// The table with its columns in this view's order, the hidden ones last.
    pub fn ordered(&self, table: Table) -> Table {
        let rest = table.columns().filter(|name| !self.hidden.contains(name));
        let order: Vec<&str> = self.columns.iter().copied().chain(rest).collect();
        table.clone().led_by(&order)
    }

    /// How many columns of a table in that order are drawn.
    pub fn shown_columns(&self, table: &Table) -> usize {
        table.columns().filter(|name| !self.hidden.contains(name)).count()
    }

    /// The row that its cursor is on.
    pub fn cursor(&self, model: &Model) -> usize {
        let rows = model.memory.peek::<Tables>().and_then(|tables| tables.0.get(self.id));
        rows.map_or(0, |rows| rows.cursor)
    }
}

/// What moving a table's cursor selects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lead {
    /// The row's state or weight.
    Selection,
    /// The row's weight but not its state, because the table is about the selected state.
    Weight,
    /// Nothing until Enter.
    Nothing,
}

/// What a view says on the edges of its frame.
#[derive(Default)]
pub(super) struct Status {
    pub stale: bool,
    pub text: String,
}

/// By the id of a view, the state of its table.
#[derive(Default)]
struct Tables(HashMap<&'static str, Rows>);

impl Remembered for Tables {}

/// What one view remembers about its table.
#[derive(Default)]
pub(super) struct Rows {
    pub arrangement: Arrangement,
    /// Whether all rows must be sorted, not only the first.
    pub whole: bool,
    pub cursor: usize,
    pub column: usize,
    /// A search that has yet to be carried out.
    pub search: Option<Search>,
    /// The number of rows in view at the last frame.
    pub page: usize,
    /// The first row in view, and the first column after the one that never scrolls.
    pub top: usize,
    pub first_column: usize,
    /// By column, the most cells that it has needed; and what they must be measured anew after.
    pub widths: Vec<Widths>,
    pub widths_key: u64,
    /// The listing and selection that the cursor was last brought in line with.
    pub synced: Option<(u64, Selection)>,
    /// Whether the selection should follow the cursor once its row is there, not the reverse.
    pub leading: bool,
}

#[derive(Clone, Hash)]
pub(super) struct Search {
    pub query: String,
    pub down: bool,
}

/// The cells for a column's values, and for the marks of their changes.
#[derive(Clone, Copy, Default)]
pub(super) struct Widths {
    pub values: usize,
    pub changes: usize,
}

impl Rows {
    /// Puts the rows whose numbers in this column are largest, whatever their signs, first.
    pub fn sort_by_size(&mut self, column: &str) {
        self.rearrange(|rows| {
            rows.sort = Some(format!("|{column}|"));
            rows.ascending = false;
        });
    }

    /// Changes the filter or order, and goes to the top.
    pub fn rearrange(&mut self, change: impl FnOnce(&mut Arrangement)) {
        change(&mut self.arrangement);
        self.cursor = 0;
        self.whole = false;
        self.leading = true;
    }
}
