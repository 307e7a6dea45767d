//! The cells of a table, laid out in columns. Only the rows in view are ever computed.
//!
//! ```text
//!   param           weight           count↓
//! ▸●ngram the cat     0.46 ▲10%       0.62 ▲9.6%   ━━━━━━━━━━━━
//!   ngram cat sat      0.7            0.31 ▲4.1%   ━━━━━━
//! ```

use crate::base::Wide;
use crate::base::text::{printable, width};
use crate::report::{Anchor, Cell};
use crate::tui::costs;
use crate::tui::delta::{self, Delta, Told};
use crate::tui::earlier::Earlier;
use crate::tui::jobs::key_of;
use crate::tui::listing::{Listing, sorts};
use crate::tui::model::Model;
use crate::tui::screen::{Hit, Screen, Span, take_left, take_top};
use crate::tui::view::{Rows, View};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::sync::Arc;

/// The cells between two columns.
const GAP: usize = 2;
/// The cells of a row that are not for its columns: two for the cursor and a mark, one for `→`.
const MARGINS: usize = 3;
/// The width that a column of text keeps while others are scrolled out of view. The first names
/// the row, and keeps more.
const NARROWEST_NAMES: usize = 21;
const NARROWEST_TEXT: usize = 18;
/// In an area narrower than this, which is a tile, numbers have no more digits than the next.
const NARROW: u16 = 60;
const NARROW_DIGITS: usize = 4;
/// A percentage stands beside the exact change, and is only for a sense of its size.
const PERCENT_DIGITS: usize = 3;
/// A bar is left out where it would have less room than the first, and is never longer than the
/// second.
const SHORTEST_BAR: usize = 6;
const LONGEST_BAR: usize = 24;

pub(super) struct Grid<'a> {
    pub view: &'a View,
    pub listing: &'a Listing,
    pub fresh: bool,
    pub earlier: Option<Arc<Earlier>>,
}

/// One cell, ready to be drawn.
struct Entry {
    text: String,
    number: Option<Wide>,
    change: Option<Span>,
}

/// A column in view.
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    is_numeric: bool,
    /// The cells for its values, and after them for the marks of their changes.
    values: usize,
    changes: usize,
}

impl Column {
    fn cells(&self) -> usize {
        self.values + self.changes + GAP
    }

    /// Writes a value, and cuts the whole column off `line`. Returns the value's place.
    fn put(
        &self,
        screen: &mut Screen,
        line: &mut Rect,
        value: Span,
        change: Option<&Span>,
    ) -> Rect {
        let mut place = take_left(line, self.values);
        let mut after = take_left(line, self.changes + GAP);
        if let Some((text, style)) = change {
            take_left(&mut after, 1);
            screen.put(&mut after, text, *style);
        }
        match self.is_numeric {
            true => screen.put_right(&mut place, &value.0, value.1),
            false => screen.put(&mut place, &value.0, value.1),
        }
    }
}

impl Grid<'_> {
    pub fn draw(&self, screen: &mut Screen, model: &mut Model, mut area: Rect) {
        let table = &self.listing.table;
        let selection = model.selection;
        let marks = model.marks.clone();
        let rows = self.view.rows(model);
        let header = take_top(&mut area, 1);
        scroll(rows, self.listing.len, area.height.into());
        rows.column = rows.column.min(self.view.shown_columns(table).saturating_sub(1));
        let digits =
            if area.width < NARROW { screen.digits.min(NARROW_DIGITS) } else { screen.digits };
        let visible = rows.top..self.listing.len.min(rows.top + rows.page);
        let entries: Vec<_> = visible.clone().map(|row| self.row(screen, row, digits)).collect();
        let titles = self.titles(rows);
        let columns = self.columns(rows, &titles, &entries, area.width);
        draw_header(screen, rows, &titles, &columns, header);

        let bar = self.view.bar.and_then(|name| self.bar(name, &entries));
        for (row, entries) in visible.zip(&entries) {
            let mut line = take_top(&mut area, 1);
            screen.on_click(line, Hit::Row(row));
            let anchor = table.anchor(row);
            // A table beside the one in use points at a row only if that is what is selected.
            let is_current = row == rows.cursor
                && (screen.focused || anchor.is_some_and(|anchor| selection.holds(anchor)));
            let is_marked = matches!(anchor, Some(Anchor::Param(param)) if marks.contains(&param));
            screen.put(&mut line, if is_current { "▸" } else { " " }, screen.theme.accent);
            screen.put(&mut line, if is_marked { "●" } else { " " }, screen.theme.warning);
            if row >= table.len() {
                screen.put(&mut line, "…", screen.theme.faint);
                continue;
            }
            for column in &columns {
                let style = match is_current {
                    true if screen.focused && column.index == rows.column => screen.theme.cursor,
                    _ if !self.fresh && column.is_numeric => screen.theme.faint,
                    true => screen.theme.accent.bold(),
                    false if entries[column.index].text == "false" => screen.theme.faint,
                    false => Style::new(),
                };
                let Entry { text, change, .. } = &entries[column.index];
                column.put(screen, &mut line, (text.clone(), style), change.as_ref());
            }
            if let Some(bar) = bar.as_ref().filter(|_| usize::from(line.width) >= SHORTEST_BAR) {
                bar.draw(screen, entries, line);
            }
        }
    }

    fn row(&self, screen: &Screen, row: usize, digits: usize) -> Vec<Entry> {
        let table = &self.listing.table;
        let earlier = self.earlier.as_ref().filter(|_| row < table.len());
        let earlier = earlier.and_then(|earlier| Some((earlier, earlier.row(table, row)?)));
        let entry = |(column, name): (usize, &str)| {
            let cell = table.cell(row, column);
            let was = earlier.and_then(|(earlier, row)| earlier.number(row, name));
            let delta =
                was.zip(cell.number()).and_then(|(was, now)| Delta::visible(was, now, digits));
            let text = match &cell {
                Cell::Text(text) if text.is_empty() && name == "labels" => "<eps>".to_owned(),
                _ if name == "percent" => cell.rounded(digits.min(PERCENT_DIGITS)),
                _ => cell.rounded(digits),
            };
            let change = delta.map(|delta| delta.mark(Told::of_column(name), screen.theme));
            Entry { text, number: cell.number(), change }
        };
        table.columns().take(self.view.shown_columns(table)).enumerate().map(entry).collect()
    }

    /// The names of the columns, with an arrow on the sorted one and `±` if signs are ignored.
    fn titles(&self, rows: &Rows) -> Vec<String> {
        let table = &self.listing.table;
        let mut titles: Vec<String> = table.columns().map(str::to_owned).collect();
        titles.truncate(self.view.shown_columns(table));
        if let Some(column) = self.sorted_column(rows) {
            titles[column].push(if rows.arrangement.ascending { '↑' } else { '↓' });
            if rows.arrangement.sort.as_ref().is_some_and(|sort| sort.starts_with('|')) {
                titles[column].push('±');
            }
        }
        titles
    }

    fn sorted_column(&self, rows: &Rows) -> Option<usize> {
        let table = &self.listing.table;
        let sort = rows.arrangement.sort.as_ref().filter(|_| sorts(&rows.arrangement, table))?;
        let column = table.find_column(sort.trim_matches('|')).ok();
        column.filter(|&column| column < self.view.shown_columns(table))
    }

    /// The columns that fit in `cells`. The first stays while the rest scroll.
    fn columns(
        &self,
        rows: &mut Rows,
        titles: &[String],
        entries: &[Vec<Entry>],
        cells: u16,
    ) -> Vec<Column> {
        // While the table stays the same, columns only widen, so scrolling does not shift them.
        let key = key_of((cells, titles.len(), self.fresh.then_some(self.earlier.is_some())));
        if self.fresh && std::mem::replace(&mut rows.widths_key, key) != key {
            rows.widths.clear();
        }
        rows.widths.resize(titles.len(), Default::default());
        let mut all = Vec::new();
        for (index, widths) in rows.widths.iter_mut().enumerate() {
            let column = || entries.iter().map(|row| &row[index]);
            let texts = column().map(|entry| &entry.text).chain([&titles[index]]);
            widths.values =
                texts.map(|text| width(&printable(text))).fold(widths.values, usize::max);
            if column().any(|entry| entry.change.is_some()) {
                widths.changes = 1 + delta::WIDTH;
            }
            let is_numeric = column().any(|entry| entry.number.is_some());
            let values = match index {
                _ if is_numeric => widths.values,
                0 => widths.values.min(NARROWEST_NAMES),
                _ => widths.values.min(NARROWEST_TEXT),
            };
            all.push(Column { index, is_numeric, values, changes: widths.changes });
        }

        // The last column in view needs no gap after it.
        let room = (usize::from(cells) + GAP).saturating_sub(MARGINS);
        // While the marked column is the first, the sorted one is kept in view.
        let wanted =
            if rows.column > 0 { rows.column } else { self.sorted_column(rows).unwrap_or(0) };
        let mut first = rows.first_column.min(rows.column).max(1);
        while fitting(&all, first, room).last().is_some_and(|last| last.index < wanted) {
            first += 1;
        }
        rows.first_column = first;
        let mut shown = fitting(&all, first, room);
        let mut spare = room.saturating_sub(shown.iter().map(Column::cells).sum());
        for column in &mut shown {
            let more = spare.min(rows.widths[column.index].values - column.values);
            column.values += more;
            spare -= more;
        }
        shown
    }

    fn bar(&self, name: &str, entries: &[Vec<Entry>]) -> Option<Bar> {
        /// A bar of surprise is full at a probability of 10⁻⁶.
        const GREATEST_SURPRISE: f64 = 6.0;
        let table = &self.listing.table;
        let column = table.columns().position(|column| column == name).or_else(|| {
            let shown = costs::renamed(name)?;
            table.columns().position(|column| column == shown)
        })?;
        if table.columns().nth(column) == Some("log10p") {
            return Some(Bar { column, full: GREATEST_SURPRISE.into(), is_signed: false });
        }
        // With the top row among them, the scale of a sorted table holds as it scrolls.
        let in_view = entries.iter().map(|row| row[column].number);
        let numbers = in_view.chain([table.cell(0, column).number()]).flatten();
        let full = numbers.map(Wide::abs).filter(|size| size.is_finite()).reduce(Wide::max)?;
        Some(Bar { column, full, is_signed: name == "change" })
    }
}

/// Brings the cursor into view, moving no further than it must.
fn scroll(rows: &mut Rows, len: usize, page: usize) {
    rows.page = page;
    rows.cursor = rows.cursor.min(len.saturating_sub(1));
    let highest = (rows.cursor + 1).saturating_sub(page.max(1));
    rows.top = rows.top.clamp(highest, rows.cursor).min(len.saturating_sub(page.max(1)));
}

/// Column 0 and column `first`, however wide, and as many after that as there is room for.
fn fitting(all: &[Column], first: usize, room: usize) -> Vec<Column> {
    let mut shown: Vec<Column> = Vec::new();
    let mut used = 0;
    for column in all.iter().take(1).chain(all.iter().skip(first)) {
        used += column.cells();
        if used > room && column.index > first {
            break;
        }
        shown.push(*column);
    }
    shown
}

fn draw_header(
    screen: &mut Screen,
    rows: &Rows,
    titles: &[String],
    shown: &[Column],
    mut line: Rect,
) {
    let theme = screen.theme;
    if shown.last().is_some_and(|last| last.index + 1 < titles.len()) {
        screen.put_right(&mut line, "→", theme.accent);
    }
    screen.put(&mut line, if rows.first_column > 1 { "← " } else { "  " }, theme.accent);
    for column in shown {
        let is_marked = column.index == rows.column && screen.focused;
        let style = if is_marked { theme.accent.bold().underlined() } else { theme.strong };
        let place = column.put(screen, &mut line, (titles[column.index].clone(), style), None);
        screen.on_click(place, Hit::Column(column.index));
    }
}

/// The size of one column's numbers, drawn in the room that the columns leave.
struct Bar {
    column: usize,
    /// The size that fills it.
    full: Wide,
    /// Whether its numbers are rises and falls.
    is_signed: bool,
}

impl Bar {
    fn draw(&self, screen: &mut Screen, entries: &[Entry], mut area: Rect) {
        let Some(number) = entries[self.column].number else { return };
        let room = usize::from(area.width).saturating_sub(1).min(LONGEST_BAR);
        let share = (number.abs() / self.full).to_f64().clamp(0.0, 1.0);
        let style = match self.is_signed {
            true if number < Wide::ZERO => screen.theme.fall,
            true => screen.theme.rise,
            false => screen.theme.accent,
        };
        screen.put(&mut area, &"━".repeat((share * room as f64).round() as usize), style);
    }
}
