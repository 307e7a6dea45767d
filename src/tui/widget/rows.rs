//! A table as rows with a cursor. Only the cells in view are ever computed.

use crate::base::text::{grouped, printable, width};
use crate::base::{Control, Error, Result};
use crate::report::{Anchor, Cell, Filter, Table};
use crate::tui::action::Action;
use crate::tui::listing::{FIRST_ROWS, Fetched, Listing, fetch, sorts};
use crate::tui::model::Model;
use crate::tui::screen::{Hit, Screen, meter, span, take_bottom, take_left, take_top};
use crate::tui::view::{Lead, Rows, Status, View};
use ratatui::layout::Rect;
use ratatui::style::Style;
use rayon::prelude::*;
use std::sync::Arc;

impl View {
    /// What a plain table has; each view overrides what differs.
    pub const TABLE: Self = Self {
        name: "",
        id: "",
        about: "",
        empty: "There is nothing to list.",
        request: |_| Err(Error::input("this view has no table")),
        draw,
        act,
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

pub(in crate::tui) fn listing(model: &Model, view: &View) -> Option<Arc<Listing>> {
    model.jobs.last(view.id)
}

/// What the cursor's row is about.
pub(in crate::tui) fn anchor(model: &mut Model, view: &'static View) -> Option<Anchor> {
    listing(model, view)?.table.anchor(view.rows(model).cursor)
}

pub(in crate::tui) fn move_to(model: &mut Model, view: &'static View, row: usize) {
    let listing = listing(model, view);
    let rows = view.rows(model);
    rows.cursor = row.min(listing.as_ref().map_or(0, |listing| listing.len.saturating_sub(1)));
    rows.whole |= rows.cursor + rows.page >= FIRST_ROWS;
    rows.leading = true;
    listing.into_iter().for_each(|listing| lead(model, view, &listing));
}

/// Makes the selection follow the cursor.
fn lead(model: &mut Model, view: &'static View, listing: &Listing) {
    let cursor = view.rows(model).cursor;
    if cursor >= listing.table.len() && cursor < listing.len {
        return;
    }
    match (view.lead, listing.table.anchor(cursor)) {
        (Lead::Selection, Some(anchor)) => model.select(anchor),
        (Lead::Weight, Some(Anchor::Param(param))) => model.selection.param = Some(param),
        _ => {}
    }
    let selection = model.selection;
    let rows = view.rows(model);
    (rows.leading, rows.synced) = (false, Some((listing.id, selection)));
}

/// The keys of any table.
pub(in crate::tui) fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    let columns = listing(model, view).map_or(0, |listing| listing.table.columns().len());
    let rows = view.rows(model);
    let row = match action {
        Action::Left | Action::Right => {
            let step = if action == Action::Left { -1 } else { 1 };
            rows.column = rows.column.saturating_add_signed(step).min(columns.saturating_sub(1));
            return true;
        }
        _ => stepped(rows.cursor, action, rows.page),
    };
    row.map(|row| move_to(model, view, row)).is_some()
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

/// The next row after `from` that passes, going round the end if `wrap`.
pub(in crate::tui) fn next_match(
    len: usize,
    (from, down, wrap): (usize, bool, bool),
    passes: impl Fn(usize) -> bool + Sync,
    control: &Control,
) -> Result<Option<usize>> {
    let from = from.min(len.saturating_sub(1));
    let steps = if wrap {
        len
    } else if down {
        len.saturating_sub(from + 1)
    } else {
        from
    };
    let row = |step: usize| {
        if down { (from + 1 + step) % len } else { (from + 2 * len - 1 - step) % len }
    };
    for first in (0..steps).step_by(1 << 15) {
        control.report("searching", first as f64 / steps as f64)?;
        let found = (first..steps.min(first + (1 << 15)))
            .into_par_iter()
            .map(row)
            .find_first(|&row| passes(row));
        if found.is_some() {
            return Ok(found);
        }
    }
    Ok(None)
}

/// Brings the cursor and the selection in line, and carries out a search.
fn synchronize(model: &mut Model, view: &'static View, listing: &Arc<Listing>, focused: bool) {
    let (selection, table, whole) =
        (model.selection, listing.table.clone(), listing.table.len() == listing.len);
    let rows = view.rows(model);
    rows.cursor = rows.cursor.min(listing.len.saturating_sub(1));
    let (cursor, search) = (rows.cursor, rows.search.clone());
    let selected = move |anchor: Option<Anchor>| anchor.is_some_and(|at| selection.holds(at));
    if search.is_none() {
        if rows.leading && focused {
            return lead(model, view, listing);
        }
        if view.lead == Lead::Nothing
            || rows.synced == Some((listing.id, selection))
            || selected(table.anchor(cursor))
        {
            return;
        }
    }
    let key = (view.id, listing.id, cursor, selection, &search);
    let sought = search.clone();
    let find = move |control: &Control| match sought {
        Some((query, down)) => {
            let filter = Filter::new(&table, &query);
            next_match(
                table.len(),
                (cursor, down, whole),
                |row| filter.passes(&table, row),
                control,
            )
        }
        None => next_match(
            table.len(),
            (cursor, true, true),
            |row| selected(table.anchor(row)),
            control,
        ),
    };
    let latest = model.jobs.get(if focused { SEEK } else { "seek beside" }, key, find);
    let (failed, rows) = (latest.error.is_some(), view.rows(model));
    match latest.if_fresh().map(|found| *found) {
        None if failed => rows.search = None,
        None => {}
        Some(None) if !whole && (search.is_some() || view.fixed_rows) => rows.whole = true,
        Some(found) => {
            (rows.search, rows.synced) = (None, Some((listing.id, selection)));
            rows.cursor = found.unwrap_or(cursor);
            match (search, found) {
                (Some((query, _)), None) => {
                    model.remark = Some(format!("no row matches `{query}`"))
                }
                (Some(_), Some(row)) => {
                    listing
                        .table
                        .anchor(row)
                        .filter(|_| view.lead == Lead::Selection)
                        .into_iter()
                        .for_each(|a| model.jump(a));
                    move_to(model, view, row);
                }
                (None, None) if focused => lead(model, view, listing),
                (None, _) => {}
            }
        }
    }
}

const SEEK: &str = "seek";

/// The view's listing with its caption drawn, or else the reason that there is none.
pub(in crate::tui) fn obtain(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    area: &mut Rect,
) -> Option<Fetched> {
    match fetch(model, view) {
        Ok(Some(fetched)) => {
            if !fetched.listing.report.caption.is_empty() {
                let style = if fetched.fresh { Style::new() } else { screen.theme.faint };
                screen.paragraph(
                    area,
                    &fetched.listing.report.caption,
                    style,
                    (usize::from(area.height) / 5).max(1),
                );
            }
            return Some(fetched);
        }
        Ok(None) => screen.explain(
            *area,
            &meter(model.jobs.progress(view.id).or(model.solve_progress()), 24),
            screen.theme.faint,
        ),
        Err(error) => screen.explain(*area, &screen.worded(&error), screen.theme.warning),
    }
    None
}

/// Draws the view's table.
pub(in crate::tui) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    let Some(Fetched { listing, fresh }) = obtain(screen, model, view, &mut area) else {
        return Status::default();
    };
    if fresh {
        synchronize(model, view, &listing, screen.focused);
    }
    let searching = model.jobs.progress(SEEK).filter(|_| screen.focused);
    let (marks, rows) = (model.marks.clone(), view.rows(model));
    let filter = rows.arrangement.filter.as_ref().map(|query| format!("filter `{query}` · "));
    if listing.len == 0 {
        let none = filter
            .as_ref()
            .filter(|_| !listing.report.table.is_empty())
            .map(|_| "No row passes the filter. Esc clears it.");
        screen.explain(area, none.unwrap_or(view.empty), screen.theme.faint);
    } else {
        if let Some(column) = view.footer.and_then(|name| listing.table.find_column(name).ok()) {
            let mut footer = take_bottom(&mut area, 2);
            screen.paragraph(
                &mut footer,
                &listing.table.cell(rows.cursor, column).to_string(),
                screen.theme.accent,
                2,
            );
        }
        let marked = |row| matches!(listing.table.anchor(row), Some(Anchor::Param(param)) if marks.contains(&param));
        grid(screen, rows, &listing, view, (fresh, marked), area);
    }
    let place = match searching.filter(|_| rows.search.is_some()) {
        Some(progress) => meter(Some(progress), 8),
        None => format!("{}/{}", grouped(listing.len.min(rows.cursor + 1)), grouped(listing.len)),
    };
    Status { stale: !fresh, text: format!("{}{place}", filter.unwrap_or_default()) }
}

/// The width that a text column keeps while others are scrolled out of view.
const NARROWEST: usize = 22;

/// The columns that fit, each with its width. The first stays while the rest scroll.
fn fit(rows: &mut Rows, numeric: &[bool], cells: usize) -> Vec<(usize, usize)> {
    let least = |column: usize| {
        if numeric[column] { rows.widths[column] } else { rows.widths[column].min(NARROWEST) }
    };
    let from = |first: usize| {
        let (columns, mut used) = (std::iter::once(0).chain(first..numeric.len()), 0);
        let fits = |&(column, cell): &(usize, usize)| {
            used += cell + 2;
            used <= cells + 2 || column <= first
        };
        columns.map(|column| (column, least(column))).take_while(fits).collect::<Vec<_>>()
    };
    let mut first = rows.first_column.min(rows.column).max(1);
    while from(first).last().is_some_and(|last| last.0 < rows.column) {
        first += 1;
    }
    let mut shown = from(first);
    let mut spare = (cells + 2).saturating_sub(shown.iter().map(|column| column.1 + 2).sum());
    for (column, cell) in &mut shown {
        let more = spare.min(rows.widths[*column] - *cell);
        (*cell, spare) = (*cell + more, spare - more);
    }
    rows.first_column = first;
    shown
}

fn grid(
    screen: &mut Screen,
    rows: &mut Rows,
    listing: &Listing,
    view: &View,
    (fresh, marked): (bool, impl Fn(usize) -> bool),
    mut area: Rect,
) {
    let (table, theme): (&Table, _) = (&listing.table, screen.theme);
    let mut header = take_top(&mut area, 1);
    rows.page = area.height.into();
    rows.top = rows
        .top
        .clamp((rows.cursor + 1).saturating_sub(rows.page.max(1)), rows.cursor)
        .min(listing.len.saturating_sub(rows.page.max(1)));
    rows.column = rows.column.min(table.columns().len().saturating_sub(1));
    let visible = rows.top..listing.len.min(rows.top + rows.page);
    let cells: Vec<Vec<Cell>> = visible
        .clone()
        .map(|row| (0..table.columns().len()).map(|c| table.cell(row, c)).collect())
        .collect();
    let numeric: Vec<bool> = (0..table.columns().len())
        .map(|c| cells.iter().any(|row| row[c].number().is_some()))
        .collect();
    let text = |(cell, name): (&Cell, &str)| match cell {
        Cell::Text(text) if text.is_empty() && name == "labels" => "<eps>".to_owned(),
        _ => cell.rounded(screen.digits),
    };
    let texts: Vec<Vec<String>> =
        cells.iter().map(|row| row.iter().zip(table.columns()).map(text).collect()).collect();
    let sorted = rows.arrangement.sort.as_deref().filter(|_| sorts(&rows.arrangement, table));
    let title = |name: &str| match sorted.filter(|sorted| sorted.trim_matches('|') == name) {
        Some(sorted) => format!(
            "{name}{}{}",
            if rows.arrangement.ascending { '↑' } else { '↓' },
            if sorted == name { "" } else { "±" }
        ),
        None => name.to_owned(),
    };
    let titles: Vec<String> = table.columns().map(title).collect();
    // Columns only ever widen, so that scrolling does not shift them about.
    rows.widths.resize(titles.len(), 0);
    for (column, most) in rows.widths.iter_mut().enumerate() {
        *most = texts
            .iter()
            .chain([&titles])
            .map(|row| width(&printable(&row[column])))
            .fold(*most, usize::max);
    }
    let bar = view.bar.and_then(|name| table.find_column(name).ok());
    let shown = fit(
        rows,
        &numeric,
        usize::from(area.width).saturating_sub(3 + if bar.is_some() { 11 } else { 0 }),
    );
    let put = |screen: &mut Screen,
               line: &mut Rect,
               (column, cell): (usize, usize),
               text: &str,
               style| {
        let mut place = take_left(line, cell);
        take_left(line, 2);
        if numeric[column] {
            screen.put_right(&mut place, text, style)
        } else {
            screen.put(&mut place, text, style)
        }
    };
    if shown.last().is_some_and(|last| last.0 + 1 < titles.len()) {
        screen.put_right(&mut header, "→", theme.accent);
    }
    screen.put(&mut header, if rows.first_column > 1 { "← " } else { "  " }, theme.accent);
    for &column in &shown {
        let style = if column.0 == rows.column && screen.focused {
            theme.accent.bold().underlined()
        } else {
            theme.strong
        };
        let place = put(screen, &mut header, column, &titles[column.0], style);
        screen.on_click(place, Hit::Column(column.0));
    }
    for (row, (cells, texts)) in visible.zip(cells.iter().zip(&texts)) {
        let mut line = take_top(&mut area, 1);
        screen.on_click(line, Hit::Row(row));
        screen.put(&mut line, if row == rows.cursor { "▸" } else { " " }, theme.accent);
        screen.put(&mut line, if marked(row) { "●" } else { " " }, theme.warning);
        if row >= table.len() {
            screen.line(&mut line, &[span("…", theme.faint)]);
        }
        for &column in &shown {
            let style = match (row == rows.cursor && screen.focused, column.0 == rows.column) {
                (true, true) => theme.cursor,
                _ if !fresh && numeric[column.0] => theme.faint,
                (true, false) => theme.accent.bold(),
                (false, _) => Style::new(),
            };
            put(screen, &mut line, column, &texts[column.0], style);
        }
        if let Some(log10) = bar.and_then(|column| cells[column].number()) {
            screen.put(
                &mut line,
                &"█".repeat((-2.0 * log10.to_f64()).ceil().clamp(0.0, 12.0) as usize),
                theme.warning,
            );
        }
    }
}
