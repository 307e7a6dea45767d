//! From a view's request to the table on the screen: the report, then its filter and order, off the drawing thread.

use super::jobs::key_of;
use super::model::Model;
use super::request::{Needs, Report};
use super::view::View;
use crate::base::{Control, Error, Result};
use crate::report::{Arrangement, Filter, Table};
use std::sync::Arc;

/// A report, filtered and sorted.
pub(super) struct Listing {
    pub report: Report,
    /// Only the first rows, unless the whole was asked for.
    pub table: Table,
    /// The number of rows in the whole.
    pub len: usize,
    /// Tells it from other listings of its view.
    pub id: u64,
    identity: u64,
    /// The rows that passed the filter, and what that depended on.
    kept: Option<(u64, Arc<Vec<u32>>)>,
}

/// Rows sorted at first. Finding the top few takes a tenth of the time of sorting millions.
pub(super) const FIRST_ROWS: usize = 2000;

pub(super) struct Fetched {
    pub listing: Arc<Listing>,
    pub fresh: bool,
}

/// The view's latest listing, none while the first is computed, or why there cannot be one.
pub(super) fn fetch(model: &mut Model, view: &'static View) -> Result<Option<Fetched>> {
    let (request, previous) = ((view.request)(model)?, model.jobs.last::<Listing>(view.id));
    let waits = request.needs == Needs::Solution
        || (request.needs == Needs::SolutionIfAny && model.solved().is_some());
    if waits && !model.is_solved() {
        return match (previous, model.solve_error()) {
            (None, Some(error)) => Err(error),
            (previous, _) => Ok(previous.map(|listing| Fetched { listing, fresh: false })),
        };
    }
    let (identity, context, rows) = (request.identity(model), model.context(), view.rows(model));
    let arrangement =
        Arrangement { top: (!rows.whole).then_some(FIRST_ROWS), ..rows.arrangement.clone() };
    let (id, same_rows) = (key_of((identity, &arrangement)), view.fixed_rows);
    let work = move |control: &Control| {
        let kept = previous.as_ref().and_then(|previous| previous.kept.clone());
        let report = match previous.filter(|previous| previous.identity == identity) {
            Some(previous) => previous.report.clone(),
            None => (request.run)(&context, control)?,
        };
        let kept = match &arrangement.filter {
            Some(query) => {
                // Names do not change with the weights, so a search through millions of them is kept.
                let filter = Filter::new(&report.table, query);
                let key = key_of((
                    query,
                    (!same_rows || matches!(filter, Filter::Compare { .. })).then_some(identity),
                ));
                let search = || {
                    report
                        .table
                        .matching(|row| filter.passes(&report.table, row), control)
                        .map(Arc::new)
                };
                Some((
                    key,
                    kept.filter(|kept| kept.0 == key).map_or_else(search, |kept| Ok(kept.1))?,
                ))
            }
            None => None,
        };
        let filtered =
            kept.as_ref().map_or(report.table.clone(), |kept| report.table.select(kept.1.to_vec()));
        let table = match sorts(&arrangement, &filtered) {
            true => Arrangement { filter: None, ..arrangement }.apply(&filtered, control)?,
            false => filtered.clone(),
        };
        Ok(Listing {
            report,
            table: table.led_by(view.columns),
            len: filtered.len(),
            id,
            identity,
            kept,
        })
    };
    let latest = model.jobs.get(view.id, id, work);
    latest
        .error
        .map_or(Ok(latest.value.map(|listing| Fetched { listing, fresh: latest.fresh })), Err)
}

/// Whether the table has the column to sort by; before the solve it may not.
pub(super) fn sorts(arrangement: &Arrangement, table: &Table) -> bool {
    arrangement
        .sort
        .as_ref()
        .is_some_and(|column| table.find_column(column.trim_matches('|')).is_ok())
}

/// Work that gives the view's report as of now, never a stale one, with the filter and order on the screen.
pub(super) fn current(
    model: &mut Model,
    view: &'static View,
) -> Result<impl FnOnce(&Control) -> Result<(Report, Arrangement), Error> + Send + use<>> {
    let (request, mut context) = ((view.request)(model)?, model.context());
    let solved = matches!(request.needs, Needs::Solution | Needs::SolutionIfAny);
    let ready = model
        .jobs
        .last::<Listing>(view.id)
        .filter(|listing| listing.identity == request.identity(model));
    let (ready, mut arrangement) =
        (ready.filter(|_| !solved || model.is_solved()), view.rows(model).arrangement.clone());
    Ok(move |control: &Control| {
        if solved {
            context.solved = Some(context.solve(control)?);
        }
        let report = ready.map_or_else(
            || (request.run)(&context, control),
            |listing| Ok(listing.report.clone()),
        )?;
        if !sorts(&arrangement, &report.table) {
            arrangement.sort = None;
        }
        Ok((report, arrangement))
    })
}
