//! From a view's request to the table on the screen: the report, then its filter and order, all
//! off the drawing thread.

use super::costs;
use super::jobs::key_of;
use super::model::Model;
use super::request::{Needs, Report, Request};
use super::solving::Context;
use super::view::View;
use crate::base::{Control, Result};
use crate::report::{Arrangement, Filter, Table};
use std::sync::Arc;

/// Rows sorted at first. Finding the top few takes a tenth of the time of sorting millions.
pub(super) const FIRST_ROWS: usize = 2000;

/// A report, filtered and sorted.
#[derive(Clone)]
pub(super) struct Listing {
    pub report: Report,
    /// Only the first rows, unless the whole was asked for.
    pub table: Table,
    /// The number of rows in the whole.
    pub len: usize,
    /// Tells it from other listings of its view.
    pub id: u64,
    /// That of the request which made the report.
    pub identity: u64,
    passed: Option<Passed>,
}

/// The rows that passed a filter, and what that depended on.
#[derive(Clone)]
struct Passed {
    key: u64,
    rows: Arc<Vec<u32>>,
}

pub(super) struct Fetched {
    pub listing: Arc<Listing>,
    pub fresh: bool,
}

/// The view's request, in the terms that suit the model.
pub(super) fn request(model: &Model, view: &View) -> Result<Request> {
    let request = (view.request)(model)?;
    if !(view.in_costs && model.shows_costs()) {
        return Ok(request);
    }
    Ok(request.map(|report| Report {
        table: costs::table(&report.table),
        in_weights: Some(report.table.clone()),
        ..report
    }))
}

/// The view's last listing, whatever it was for.
pub(super) fn last(model: &Model, view: &View) -> Option<Arc<Listing>> {
    model.jobs.last(view.id)
}

/// The view's latest listing, none while the first is computed, or why there cannot be one.
pub(super) fn fetch(model: &mut Model, view: &'static View) -> Result<Option<Fetched>> {
    let request = request(model, view)?;
    let previous = last(model, view);
    let waits_for_solve = match request.needs {
        Needs::Solution => true,
        Needs::SolutionIfAny => model.solved().is_some(),
        Needs::Shape | Needs::Weights => false,
    };
    if waits_for_solve && !model.is_solved() {
        return match (previous, model.solve_error()) {
            (None, Some(error)) => Err(error),
            (previous, _) => Ok(previous.map(|listing| Fetched { listing, fresh: false })),
        };
    }
    let rows = view.rows(model);
    let top = (!rows.whole).then_some(FIRST_ROWS);
    let arrangement = Arrangement { top, ..rows.arrangement.clone() };
    let identity = request.identity(model);
    let work = Work { view, request, identity, context: model.context(), arrangement, previous };
    let latest = model.jobs.get(view.id, work.id(), move |control| work.run(control));
    match latest.error {
        Some(error) => Err(error),
        None => Ok(latest.value.map(|listing| Fetched { listing, fresh: latest.fresh })),
    }
}

/// What a listing is made from.
struct Work {
    view: &'static View,
    request: Request,
    identity: u64,
    context: Context,
    arrangement: Arrangement,
    /// The last listing, whose report and filtered rows may still hold.
    previous: Option<Arc<Listing>>,
}

impl Work {
    fn id(&self) -> u64 {
        key_of((self.identity, &self.arrangement))
    }

    fn run(self, control: &Control) -> Result<Listing> {
        let id = self.id();
        let Self { view, request, identity, context, arrangement, previous } = self;
        let report = match previous.as_ref().filter(|previous| previous.identity == identity) {
            Some(previous) => previous.report.clone(),
            None => (request.run)(&context, control)?,
        };
        let mut table = report.table.clone();
        let mut passed = None;
        if let Some(query) = &arrangement.filter {
            let filter = Filter::new(&table, query);
            // Names do not change with the weights, so a search through millions of them is kept.
            let outlasts_edits = view.fixed_rows && matches!(filter, Filter::Text { .. });
            let key = key_of((query, (!outlasts_edits).then_some(identity)));
            let rows = match previous.and_then(|previous| previous.passed.clone()) {
                Some(kept) if kept.key == key => kept.rows,
                _ => Arc::new(table.matching(|row| filter.passes(&table, row), control)?),
            };
            table = table.select(rows.to_vec());
            passed = Some(Passed { key, rows });
        }
        let len = table.len();
        if sorts(&arrangement, &table) {
            table = Arrangement { filter: None, ..arrangement }.apply(&table, control)?;
        }
        Ok(Listing { report, table: view.ordered(table), len, id, identity, passed })
    }
}

/// Whether the table has the column to sort by; before the solve it may not.
pub(super) fn sorts(arrangement: &Arrangement, table: &Table) -> bool {
    let column = arrangement.sort.as_ref().map(|column| column.trim_matches('|'));
    column.is_some_and(|column| table.find_column(column).is_ok())
}

/// Work that gives the view's report as of now, never a stale one, with the filter and order that
/// are on the screen.
pub(super) fn current(
    model: &mut Model,
    view: &'static View,
) -> Result<impl FnOnce(&Control) -> Result<(Report, Arrangement)> + Send + use<>> {
    let request = request(model, view)?;
    let uses_solve = matches!(request.needs, Needs::Solution | Needs::SolutionIfAny);
    let ready = last(model, view)
        .filter(|listing| listing.identity == request.identity(model))
        .filter(|_| !uses_solve || (model.is_solved() && !model.is_solved_in_stages()));
    let mut context = model.context();
    let mut arrangement = view.rows(model).arrangement.clone();
    Ok(move |control: &Control| {
        if uses_solve {
            context.solved = Some(context.solve_fully(control)?);
        }
        let report = match ready {
            Some(listing) => listing.report.clone(),
            None => (request.run)(&context, control)?,
        };
        if !sorts(&arrangement, &report.table) {
            arrangement.sort = None;
        }
        Ok((report, arrangement))
    })
}
