//! A view that shows its table as rows with a cursor: its keys, and all that is around the grid.

pub(in crate::tui) use super::cursor::{Scan, anchor, move_to, stepped};
use super::cursor::{search_progress, synchronize};
use super::grid::Grid;
use crate::base::Error;
use crate::base::text::grouped;
use crate::report::Filter;
use crate::tui::action::Action;
use crate::tui::earlier::Earlier;
pub(in crate::tui) use crate::tui::listing::last as listing;
use crate::tui::listing::{Fetched, fetch};
use crate::tui::model::Model;
use crate::tui::screen::{Screen, meter, take_bottom, take_left};
use crate::tui::view::{Lead, Status, View};
use ratatui::layout::Rect;
use ratatui::style::Style;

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
        hidden: &[],
        bar: None,
        footer: None,
        changes: None,
        in_costs: false,
        costly: false,
    };
}

/// The keys of any table.
pub(in crate::tui) fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    let columns = listing(model, view).map_or(0, |listing| view.shown_columns(&listing.table));
    let rows = view.rows(model);
    match (action, stepped(rows.cursor, action, rows.page)) {
        (Action::Left, _) => rows.column = rows.column.saturating_sub(1),
        (Action::Right, _) => rows.column = (rows.column + 1).min(columns.saturating_sub(1)),
        (_, Some(row)) => move_to(model, view, row),
        (_, None) => return false,
    }
    true
}

/// The view's listing; or else none, and `area` says why.
pub(in crate::tui) fn available(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    area: Rect,
) -> Option<Fetched> {
    match fetch(model, view) {
        Ok(Some(fetched)) => return Some(fetched),
        Ok(None) => {
            let progress = model.jobs.progress(view.id).or(model.solve_progress());
            screen.explain(area, &meter(progress, 24), screen.theme.faint);
        }
        Err(error) => screen.explain(area, &screen.worded(&error), screen.theme.warning),
    }
    None
}

/// Writes the report's caption in a fifth of `area` at most, and cuts those rows off its top.
pub(in crate::tui) fn caption(screen: &mut Screen, fetched: &Fetched, area: &mut Rect) {
    let text = &fetched.listing.report.caption;
    if !text.is_empty() {
        let style = if fetched.fresh { Style::new() } else { screen.theme.faint };
        screen.inset_paragraph(area, text, style, (usize::from(area.height) / 5).max(1));
    }
}

/// Draws the view's table under its caption.
pub(in crate::tui) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    let Some(fetched) = available(screen, model, view, area) else { return Status::default() };
    caption(screen, &fetched, &mut area);
    draw_fetched(screen, model, view, &fetched, area)
}

/// Draws the table alone, for a view that puts something of its own around it.
pub(in crate::tui) fn draw_fetched(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    fetched: &Fetched,
    mut area: Rect,
) -> Status {
    let Fetched { ref listing, fresh } = *fetched;
    if fresh {
        synchronize(model, view, listing, screen.focused);
    }
    let cursor = view.cursor(model);
    if listing.report.table.is_empty() {
        screen.explain(area, view.empty, screen.theme.faint);
    } else if listing.len == 0 {
        let query = view.rows(model).arrangement.filter.clone().unwrap_or_default();
        let doubt = Filter::doubt(&listing.report.table, &query);
        let why = doubt.map_or(String::new(), |doubt| format!(": {doubt}"));
        let text = format!("No row passes the filter{why}. Esc clears it.");
        screen.explain(area, &text, screen.theme.faint);
    } else {
        if let Some(column) = view.footer.and_then(|name| listing.table.find_column(name).ok()) {
            let mut footer = take_bottom(&mut area, 2);
            take_left(&mut footer, 1);
            let text = listing.table.cell(cursor, column).to_string();
            screen.paragraph(&mut footer, &text, screen.theme.accent, 2);
        }
        let earlier = if fresh { Earlier::of(model, view, listing) } else { None };
        Grid { view, listing, fresh, earlier }.draw(screen, model, area);
    }
    let progress = search_progress(model, view);
    let rows = view.rows(model);
    let place = match progress.filter(|_| rows.search.is_some()) {
        Some(progress) => meter(Some(progress), 8),
        None => format!("{}/{}", grouped(listing.len.min(cursor + 1)), grouped(listing.len)),
    };
    let text = match &rows.arrangement.filter {
        Some(query) => format!("filter `{query}` · {place}"),
        None => place,
    };
    Status { stale: !fresh, text }
}
