//! The panes, a file each. A pane is a list of views, and most views are only a request for a table.

mod check;
pub(super) mod e2;
pub(super) mod edits;
mod gradient;
pub(super) mod graph;
pub(super) mod hessian;
mod order;
pub(super) mod paths;
pub(super) mod score;
mod trees;

use super::action::Action;
use super::listing::Request;
use super::model::Model;
use super::screen::Screen;
use super::widget::rows::{self, Rows};
use crate::base::{Error, Result};
use crate::machine::ParamId;
use ratatui::layout::Rect;
use std::collections::HashMap;

pub(super) struct Pane {
    pub name: &'static str,
    /// Its name where the screen is narrow.
    pub short: &'static str,
    /// The action that shows it.
    pub action: Action,
    pub views: &'static [View],
}

pub(super) static PANES: [&Pane; 10] = [
    &graph::PANE,
    &trees::PANE,
    &order::PANE,
    &gradient::PANE,
    &hessian::PANE,
    &e2::PANE,
    &score::PANE,
    &check::PANE,
    &paths::PANE,
    &edits::PANE,
];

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

/// What a view says on its bottom edge.
#[derive(Default)]
pub(super) struct Status {
    pub stale: bool,
    pub text: String,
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
    /// What a plain table has; each view overrides what differs.
    const TABLE: Self = Self {
        name: "",
        id: "",
        about: "",
        empty: "There is nothing to list.",
        request: |_| Err(Error::input("this view has no table")),
        draw: rows::draw,
        act: rows::act,
        keys: &[
            (Action::Select, "jump"),
            (Action::Sort, "sort"),
            (Action::Find, "find"),
            (Action::Export, "export"),
        ],
        is_rows: true,
        fixed_rows: false,
        lead: Lead::Selection,
        sort: None,
        columns: &[],
        bar: None,
        footer: None,
    };
}

/// Which of a second moment's three forms is shown.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Measure {
    #[default]
    Raw,
    Covariance,
    Correlation,
}

impl Measure {
    fn next(self) -> Self {
        [Self::Covariance, Self::Correlation, Self::Raw][self as usize]
    }

    /// Its column, given that of the raw quantity.
    fn column(self, raw: &'static str) -> &'static str {
        [raw, "cov", "corr"][self as usize]
    }
}

/// What the panes remember about one model.
#[derive(Default)]
pub(super) struct Memory {
    rows: HashMap<&'static str, Rows>,
    pub graph: graph::Memory,
    trees: trees::Memory,
    pub hessian: hessian::Memory,
    pub e2: e2::Memory,
    pub score: score::Memory,
    pub paths: paths::Memory,
    pub edits: edits::Memory,
    /// Something for the message line.
    pub remark: Option<String>,
}

impl Memory {
    pub fn rows(&mut self, view: &'static View) -> &mut Rows {
        self.rows.entry(view.id).or_insert_with(|| Rows::new(view))
    }

    /// The cursor's row in the view with this id.
    fn cursor(&self, view: &str) -> usize {
        self.rows.get(view).map_or(0, |rows| rows.cursor)
    }

    /// Carries what it can over to a machine of another shape.
    pub fn reshape(&mut self, same_param: impl Fn(ParamId) -> Option<ParamId>) {
        self.graph.forget();
        self.trees = Default::default();
        for params in [&mut self.hessian.marks, &mut self.hessian.pins] {
            *params = params.iter().filter_map(|&param| same_param(param)).collect();
        }
    }
}

/// The selected state, or why there is none.
fn selected_state(model: &Model) -> Result<crate::machine::StateId> {
    model.selection.state.ok_or_else(|| Error::input("This machine has no states."))
}
