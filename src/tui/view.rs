//! What a pane and its views are made of.
//!
//! Most views are only a request for a table. Such a view is a `const` in a file of its own that
//! starts from `View::TABLE`, and one line in its pane's list.

use super::action::Action;
use super::memory::Remembered;
use super::model::Model;
use super::request::Request;
use super::screen::Screen;
use super::selection::Selection;
use crate::base::Result;
use crate::report::Arrangement;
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
    /// A column of log₁₀ probabilities to draw as bars of surprise.
    pub bar: Option<&'static str>,
    /// A column of long text to spell out under the table.
    pub footer: Option<&'static str>,
}

impl View {
    /// What this view remembers about its table for this model.
    pub fn rows<'a>(&self, model: &'a mut Model) -> &'a mut Rows {
        model.memory.of::<Tables>().0.entry(self.id).or_insert_with(|| {
            let sort = self.sort.map(str::to_owned);
            Rows { arrangement: Arrangement { sort, ..Arrangement::default() }, ..Rows::default() }
        })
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
    /// Text to look for, and whether downwards.
    pub search: Option<(String, bool)>,
    /// The number of rows in view at the last frame.
    pub page: usize,
    /// The first row in view, and the first column after the one that never scrolls.
    pub top: usize,
    pub first_column: usize,
    pub widths: Vec<usize>,
    /// The listing and selection that the cursor was last brought in line with.
    pub synced: Option<(u64, Selection)>,
    /// Whether the selection should follow the cursor once its row is there, not the reverse.
    pub leading: bool,
}

impl Rows {
    /// Changes the filter or order, and goes to the top.
    pub fn rearrange(&mut self, change: impl FnOnce(&mut Arrangement)) {
        change(&mut self.arrangement);
        self.cursor = 0;
        self.whole = false;
        self.leading = true;
    }
}
