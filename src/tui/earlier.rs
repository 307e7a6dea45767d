//! A view's table as it is for the baseline, from which the changed numbers get their marks.
//!
//! The view's own request is run on the baseline's machine, and rows are matched by the columns
//! that name them. So any view can have marks, and each number is still computed in one place.

use super::baseline::Baseline;
use super::listing::{self, Listing};
use super::model::Model;
use super::request::Needs;
use super::view::View;
use crate::base::{Control, Wide};
use crate::machine::Machine;
use crate::report::{Anchor, Cell, Table};
use std::collections::HashMap;
use std::sync::Arc;

/// Up to this many rows, spelling all their names takes less than a frame or two.
const MOST_INDEXED: usize = 50_000;

pub(super) struct Earlier {
    table: Table,
    /// The columns that together name a row.
    names: &'static [&'static str],
    /// Empty for a long table.
    rows_by_name: HashMap<String, usize>,
    baseline: Baseline,
    current: Machine,
}

impl Earlier {
    /// The counterpart of `now`, a fresh listing of the view, once it is known.
    pub fn of(model: &mut Model, view: &'static View, now: &Listing) -> Option<Arc<Self>> {
        let changes = view.changes.as_ref().filter(|_| !(view.costly && model.is_large()))?;
        let baseline = model.baseline()?;
        let current = model.machine().clone();
        let request = listing::request(model, view).ok()?;
        let uses_solve = matches!(request.needs, Needs::Solution | Needs::SolutionIfAny);
        if (uses_solve && baseline.solution.is_none())
            || !(changes.any_shape || baseline.machine.same_shape(&current))
        {
            return None;
        }
        let key = (now.identity, baseline.key);
        let work = move |control: &Control| {
            let table = (request.run)(&baseline.context(), control).map(|report| report.table);
            // They are about a machine that is no longer on the screen.
            control.take_typed_notes();
            let table = table?;
            let indexed = if table.len() <= MOST_INDEXED { table.len() } else { 0 };
            let names = changes.names;
            let rows_by_name = (0..indexed).map(|row| (name(&table, names, row), row)).collect();
            Ok(Self { table, names, rows_by_name, baseline, current })
        };
        model.jobs.get(&format!("{} earlier", view.id), key, work).if_fresh()
    }

    /// The row that has the name of this row of `now`.
    pub fn row(&self, now: &Table, row: usize) -> Option<usize> {
        let wanted = name(now, self.names, row);
        let has_name = |&candidate: &usize| name(&self.table, self.names, candidate) == wanted;
        Some(now.original(row))
            .filter(has_name)
            .or_else(|| self.rows_by_name.get(&wanted).copied())
            .or_else(|| self.row_of(now.anchor(row)?).filter(has_name))
    }

    /// Where a table of all the baseline's weights, or of all its states, has this one.
    fn row_of(&self, anchor: Anchor) -> Option<usize> {
        match anchor {
            Anchor::State(state) => Some(self.baseline.state(&self.current, state)?.index()),
            Anchor::Param(param) => {
                let first = self.baseline.machine.param_range().start;
                self.baseline.param(&self.current, param)?.index().checked_sub(first)
            }
        }
    }

    /// The real number in one of its rows, under the column of this name.
    pub fn number(&self, row: usize, column: &str) -> Option<Wide> {
        match self.table.cell(row, self.table.columns().position(|name| name == column)?) {
            Cell::Number(number) => Some(number),
            _ => None,
        }
    }
}

fn name(table: &Table, columns: &[&str], row: usize) -> String {
    let named = columns.iter().filter_map(|&name| table.columns().position(|other| other == name));
    named.map(|column| table.cell(row, column).to_string() + "\0").collect()
}
