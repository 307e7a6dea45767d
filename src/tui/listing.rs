//! From a view's request to the table on the screen: the report, then its filter and order, off the drawing thread.

use super::jobs::key_of;
use super::model::{Context, Model};
use super::pane::View;
use crate::base::{Control, Error, Result};
use crate::report::{Arrangement, Filter, Table};
use std::hash::Hash;
use std::sync::Arc;

/// A table with what goes around it.
#[derive(Clone, Default)]
pub(super) struct Report {
    pub table: Table,
    /// A sentence to show above it.
    pub caption: String,
    /// The batch command that prints it, without the file; empty if none does.
    pub command: Vec<String>,
    /// What that command is given on standard input.
    pub input: Option<String>,
    /// For a matrix in long form, its number of columns.
    pub width: usize,
}

impl Report {
    pub fn new<S: AsRef<str>>(table: Table, command: impl IntoIterator<Item = S>) -> Self {
        Self {
            table,
            command: command.into_iter().map(|word| word.as_ref().to_owned()).collect(),
            ..Self::default()
        }
    }

    /// A table that only the workbench has.
    pub fn local(table: Table) -> Self {
        Self { table, ..Self::default() }
    }

    pub fn captioned(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }
}

/// What a report is computed from, and so when it must be computed again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    Shape,
    Weights,
    /// It shows what it can until the first solve ends, and where Z diverges.
    SolutionIfAny,
    Solution,
}

type Run = Box<dyn FnOnce(&Context, &Control) -> Result<Report> + Send>;

pub(super) struct Request {
    needs: Needs,
    key: u64,
    run: Run,
}

impl Request {
    /// `key` must cover all that `run` depends on besides the machine.
    pub fn new(
        needs: Needs,
        key: impl Hash,
        run: impl FnOnce(&Context, &Control) -> Result<Report> + Send + 'static,
    ) -> Result<Self> {
        Ok(Self { needs, key: key_of(key), run: Box::new(run) })
    }

    fn identity(&self, model: &Model) -> u64 {
        let solved = self.needs == Needs::SolutionIfAny && model.is_solved();
        key_of((self.key, (self.needs != Needs::Shape).then(|| model.revision()), solved))
    }
}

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
        return match (previous, model.solve_error.clone()) {
            (None, Some(error)) => Err(error),
            (previous, _) => Ok(previous.map(|listing| Fetched { listing, fresh: false })),
        };
    }
    let (identity, context, rows) =
        (request.identity(model), model.context(), model.memory.rows(view));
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
    let (ready, mut arrangement) = (
        ready.filter(|_| !solved || model.is_solved()),
        model.memory.rows(view).arrangement.clone(),
    );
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
