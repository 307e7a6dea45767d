//! A table's cursor and the shared selection, each kept in line with the other.
//!
//! When the user moves the cursor, the selection follows it. When anything else moves the
//! selection, or the rows change, the cursor goes to the selected row; a job finds that, since the
//! table may have millions. Until the user has selected something, a table stays at its top.

use crate::base::{Control, Progress, Result};
use crate::report::{Anchor, Filter};
use crate::tui::action::Action;
use crate::tui::listing::{self, FIRST_ROWS, Listing};
use crate::tui::model::Model;
use crate::tui::view::{Lead, Search, View};
use rayon::prelude::*;

/// What the cursor's row is about.
pub(in crate::tui) fn anchor(model: &Model, view: &View) -> Option<Anchor> {
    listing::last(model, view)?.table.anchor(view.cursor(model))
}

/// Moves the cursor as the user asked, and the selection with it.
pub(in crate::tui) fn move_to(model: &mut Model, view: &View, row: usize) {
    let listing = listing::last(model, view);
    let rows = view.rows(model);
    rows.cursor = row.min(listing.as_ref().map_or(0, |listing| listing.len.saturating_sub(1)));
    rows.whole |= rows.cursor + rows.page >= FIRST_ROWS;
    rows.leading = true;
    if let Some(listing) = listing {
        lead(model, view, &listing);
        model.presumed = None;
    }
}

/// Makes the selection follow the cursor, if the cursor's row has been sorted into its place.
fn lead(model: &mut Model, view: &View, listing: &Listing) {
    let cursor = view.cursor(model);
    if (listing.table.len()..listing.len).contains(&cursor) {
        return;
    }
    match (view.lead, listing.table.anchor(cursor)) {
        (Lead::Selection, Some(anchor)) => model.select(anchor),
        (Lead::Weight, Some(Anchor::Param(param))) => model.selection.param = Some(param),
        _ => {}
    }
    let synced = Some((listing.id, model.selection));
    let rows = view.rows(model);
    rows.leading = false;
    rows.synced = synced;
}

/// Where a vertical movement leads; the caller keeps it within the last row.
pub(in crate::tui) fn stepped(row: usize, action: Action, page: usize) -> Option<usize> {
    Some(match action {
        Action::Up => row.saturating_sub(1),
        Action::Down => row.saturating_add(1),
        Action::PageUp => row.saturating_sub(page.max(1)),
        Action::PageDown => row.saturating_add(page.max(1)),
        Action::First => 0,
        Action::Last => usize::MAX,
        _ => return None,
    })
}

/// A walk through `len` rows that starts next to the row `from`.
#[derive(Clone, Copy)]
pub(in crate::tui) struct Scan {
    pub len: usize,
    pub from: usize,
    pub down: bool,
    /// Whether it goes round the end, back to `from`.
    pub wraps: bool,
}

impl Scan {
    /// The first row on the way that passes.
    pub fn find(
        self,
        passes: impl Fn(usize) -> bool + Sync,
        control: &Control,
    ) -> Result<Option<usize>> {
        /// Rows between two looks at the cancel flag.
        const BATCH: usize = 1 << 15;
        let Self { len, down, wraps, .. } = self;
        let from = self.from.min(len.saturating_sub(1));
        let steps = match (wraps, down) {
            (true, _) => len,
            (false, true) => len.saturating_sub(from + 1),
            (false, false) => from,
        };
        let row = |step: usize| (if down { from + 1 + step } else { from + len - 1 - step }) % len;
        for first in (0..steps).step_by(BATCH) {
            control.report("searching", first as f64 / steps as f64)?;
            let batch = (first..steps.min(first + BATCH)).into_par_iter();
            if let Some(found) = batch.map(row).find_first(|&row| passes(row)) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

/// Carries out a search, or else brings the cursor and the selection in line. `listing` is fresh.
pub(super) fn synchronize(model: &mut Model, view: &View, listing: &Listing, focused: bool) {
    let selection = model.selection;
    let is_presumed = model.presumed == Some(selection);
    let rows = view.rows(model);
    rows.cursor = rows.cursor.min(listing.len.saturating_sub(1));
    let is_selected = listing.table.anchor(rows.cursor).is_some_and(|at| selection.holds(at));
    if let Some(search) = rows.search.clone() {
        seek_text(model, view, listing, search);
    } else if rows.leading && focused {
        lead(model, view, listing);
    } else if view.lead == Lead::Nothing
        || is_selected
        || rows.synced == Some((listing.id, selection))
    {
        // They agree, or have been found not to.
    } else if !is_presumed {
        seek_selection(model, view, listing, focused);
    } else if focused {
        lead(model, view, listing);
        model.presumed = Some(model.selection);
    } else {
        let holds = |&row: &usize| listing.table.anchor(row).is_some_and(|at| selection.holds(at));
        rows.cursor = (0..rows.page).find(holds).unwrap_or(0);
    }
}

fn search_job(view: &View) -> String {
    format!("{} search", view.id)
}

pub(super) fn search_progress(model: &Model, view: &View) -> Option<Progress> {
    model.jobs.progress(&search_job(view))
}

fn seek_text(model: &mut Model, view: &View, listing: &Listing, search: Search) {
    let table = listing.table.clone();
    let is_whole = table.len() == listing.len;
    let from = view.cursor(model);
    let scan = Scan { len: table.len(), from, down: search.down, wraps: is_whole };
    let filter = Filter::new(&table, &search.query);
    let find = move |control: &_| scan.find(|row| filter.passes(&table, row), control);
    let latest = model.jobs.get(&search_job(view), (listing.id, from, &search), find);
    if latest.error.is_some() {
        view.rows(model).search = None;
    }
    match latest.if_fresh().as_deref() {
        None => {}
        Some(None) if !is_whole => view.rows(model).whole = true,
        Some(None) => {
            view.rows(model).search = None;
            model.remark = Some(format!("no row matches `{}`", search.query));
        }
        Some(&Some(row)) => {
            view.rows(model).search = None;
            if let Some(anchor) = listing.table.anchor(row).filter(|_| view.lead == Lead::Selection)
            {
                model.jump(anchor);
            }
            move_to(model, view, row);
        }
    }
}

fn seek_selection(model: &mut Model, view: &View, listing: &Listing, focused: bool) {
    let selection = model.selection;
    let table = listing.table.clone();
    let from = view.cursor(model);
    let scan = Scan { len: table.len(), from, down: true, wraps: true };
    let find = move |control: &_| {
        scan.find(|row| table.anchor(row).is_some_and(|at| selection.holds(at)), control)
    };
    let latest = model.jobs.get(&format!("{} seek", view.id), (listing.id, from, selection), find);
    let Some(&found) = latest.if_fresh().as_deref() else { return };
    // The rest of a large table is not worth sorting for a tile that is only being looked at.
    let may_sort_on = focused || !model.is_large();
    let rows = view.rows(model);
    match found {
        Some(row) => rows.cursor = row,
        None if view.fixed_rows && listing.table.len() < listing.len => rows.whole |= may_sort_on,
        None if focused => lead(model, view, listing),
        None => {}
    }
}
