//! A matrix as a heat map, with each value in its cell.
//!
//! The matrix is a table in long form, whose first two columns name a row and a column. Where the
//! terminal has too few colours for a scale, a shade before each value gives its size.

use super::rows::{available, caption, listing, stepped};
use crate::base::Wide;
use crate::base::text::{clip, rounded, width};
use crate::report::Table;
use crate::tui::action::Action;
use crate::tui::delta::{self, Delta, Told, compact};
use crate::tui::earlier::Earlier;
use crate::tui::model::Model;
use crate::tui::screen::{
    Hit, Screen, plain, span, take_bottom, take_left, take_right, take_top, wrap,
};
use crate::tui::theme::Heat;
use crate::tui::view::{Status, View};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::ops::Range;
use std::sync::Arc;

/// A cell has the cursor or a shade, a value such as `-1e-12`, and the arrow of a change.
const NARROWEST_CELL: usize = 8;
const WIDEST_CELL: usize = 14;
const TALLEST_CELL: usize = 3;
/// The cells that the names of the rows keep, however many columns there are.
const NARROWEST_NAMES: usize = 12;
/// With fewer rows than this the map is a tile, which has no caption and no exact values.
const ROOMY: u16 = 15;
const SHADES: [&str; 4] = ["░", "▒", "▓", "█"];

pub(in crate::tui) fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    let Some(listing) = listing(model, view).filter(|listing| listing.len > 0) else {
        return false;
    };
    let columns = listing.report.width.max(1);
    let state = view.rows(model);
    let mut row = state.cursor / columns;
    let mut column = state.cursor % columns;
    match (action, stepped(row, action, state.page)) {
        (Action::Left, _) => column = column.saturating_sub(1),
        (Action::Right, _) => column = (column + 1).min(columns - 1),
        (_, Some(to)) => row = to.min((listing.len - 1) / columns),
        (_, None) => return false,
    }
    state.cursor = row * columns + column;
    true
}

/// Draws the view's matrix, by its column `measure` or by the last if it has none of that name.
pub(in crate::tui) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    measure: &str,
    mut area: Rect,
) -> Status {
    let Some(fetched) = available(screen, model, view, area) else { return Status::default() };
    let table = &fetched.listing.table;
    let columns = fetched.listing.report.width;
    if table.is_empty() || columns == 0 {
        screen.explain(area, view.empty, screen.theme.faint);
        return Status::default();
    }
    let earlier = if fetched.fresh { Earlier::of(model, view, &fetched.listing) } else { None };
    let measure = table.find_column(measure).unwrap_or(table.columns().len() - 1);
    let state = view.rows(model);
    state.cursor = state.cursor.min(table.len() - 1);
    state.column = measure;
    let map = Map::new(table, columns, measure, state.cursor, earlier);
    if area.height >= ROOMY {
        caption(screen, &fetched, &mut area);
        map.draw_exact(screen, take_bottom(&mut area, 2));
    }
    map.draw_legend(screen, take_bottom(&mut area, 1));
    state.page = map.draw_cells(screen, area);
    let text = format!(
        "row {}/{}, column {}/{columns}",
        map.cursor / columns + 1,
        table.len() / columns,
        map.cursor % columns + 1
    );
    Status { stale: !fetched.fresh, text }
}

/// How the width of a map is shared out, in the terminal's cells.
#[derive(Clone, Copy)]
struct Widths {
    /// For the names of the rows, with a margin on each side.
    names: usize,
    /// For each entry, and how much of that is after its value, for a change.
    cell: usize,
    change: usize,
    /// The number of entries side by side.
    columns: usize,
}

impl Widths {
    fn new(whole: usize, longest_name: usize, columns: usize, has_changes: bool) -> Self {
        // One cell is for the arrow that says that more columns follow.
        let room = whole.saturating_sub(1);
        let wanted = longest_name + 2;
        // Names give way to columns, down to a fifth of the room.
        let spare = room.saturating_sub(NARROWEST_CELL * columns);
        let least = wanted.min(spare.max(NARROWEST_NAMES).max(room / 5));
        let columns = (room.saturating_sub(least) / NARROWEST_CELL).clamp(1, columns);
        let names = wanted.min(room.saturating_sub(columns * NARROWEST_CELL));
        let each = (room - names) / columns;
        // A whole mark needs a space on each side, where an arrow needs just itself.
        let more = delta::WIDTH + 1;
        let more = if has_changes && each >= NARROWEST_CELL + more { more } else { 0 };
        Self { names, cell: (each - more).min(WIDEST_CELL) + more, change: 1 + more, columns }
    }
}

struct Map<'a> {
    table: &'a Table,
    /// The number of the matrix's columns.
    columns: usize,
    /// The column of the table that holds the entries.
    measure: usize,
    /// The row of the table that the cursor is on.
    cursor: usize,
    earlier: Option<Arc<Earlier>>,
    /// The greatest finite size of an entry.
    largest: Wide,
    has_negative: bool,
}

impl<'a> Map<'a> {
    fn new(
        table: &'a Table,
        columns: usize,
        measure: usize,
        cursor: usize,
        earlier: Option<Arc<Earlier>>,
    ) -> Self {
        let mut largest = Wide::ZERO;
        let mut has_negative = false;
        let entries = (0..table.len()).filter_map(|row| table.cell(row, measure).number());
        for entry in entries.filter(|entry| entry.is_finite()) {
            largest = largest.max(entry.abs());
            has_negative |= entry < Wide::ZERO;
        }
        Self { table, columns, measure, cursor, earlier, largest, has_negative }
    }

    fn column_name(&self, column: usize) -> &str {
        self.table.columns().nth(column).unwrap_or_default()
    }

    /// How the number in this cell of the table has changed.
    fn delta(&self, row: usize, column: usize) -> Option<Delta> {
        /// A change that does not show in this many digits gets no arrow.
        const DIGITS: usize = 4;
        let earlier = self.earlier.as_ref()?;
        let was = earlier.number(earlier.row(self.table, row)?, self.column_name(column))?;
        Delta::visible(was, self.table.cell(row, column).number()?, DIGITS)
    }

    /// An entry's place on the scale. It goes by the square root of the size, since one entry on
    /// the diagonal would otherwise leave all the rest alike.
    fn heat(&self, entry: Wide) -> Heat {
        let size = if entry.is_zero() { 0.0 } else { (entry.abs() / self.largest).to_f64() };
        let size = size.min(1.0).sqrt();
        self.heat_at(if entry < Wide::ZERO { -size } else { size })
    }

    fn heat_at(&self, position: f64) -> Heat {
        if self.has_negative { Heat::Diverging(position) } else { Heat::Sequential(position) }
    }

    /// Returns the number of rows that fit.
    fn draw_cells(&self, screen: &mut Screen, mut area: Rect) -> usize {
        let rows = self.table.len() / self.columns;
        let row_name = |row: usize| self.table.cell(row * self.columns, 0).to_string();
        let longest = (0..rows).map(|row| width(&row_name(row))).max().unwrap_or(0);
        let widths = Widths::new(area.width.into(), longest, self.columns, self.earlier.is_some());
        let shown = page_around(self.cursor % self.columns, self.columns, widths.columns);
        self.draw_heads(screen, shown.clone(), widths, &mut area);

        let height = (usize::from(area.height) / rows).clamp(1, TALLEST_CELL);
        let page = usize::from(area.height) / height;
        for row in page_around(self.cursor / self.columns, rows, page) {
            let mut band = take_top(&mut area, height);
            let mut place = take_left(&mut band, widths.names);
            take_left(&mut place, 1);
            take_right(&mut place, 1);
            take_top(&mut place, (height - 1) / 2);
            let name = row_name(row);
            let name = if longest > place.width.into() { without_kind(&name) } else { name };
            screen.put(
                &mut place,
                &name,
                self.head_style(screen, row == self.cursor / self.columns),
            );
            for column in shown.clone() {
                let place = take_left(&mut band, widths.cell);
                self.draw_cell(screen, row * self.columns + column, widths, place);
            }
        }
        page
    }

    fn head_style(&self, screen: &Screen, has_cursor: bool) -> Style {
        if has_cursor && screen.focused { screen.theme.accent.bold() } else { Style::new() }
    }

    /// The names of the columns, each wrapped over as many rows as it needs and `area` can spare.
    fn draw_heads(
        &self,
        screen: &mut Screen,
        shown: Range<usize>,
        widths: Widths,
        area: &mut Rect,
    ) {
        let most = (usize::from(area.height) / 4).clamp(2, 3);
        let cells = widths.cell.saturating_sub(widths.change);
        let head = |column: usize| {
            let name = without_kind(&self.table.cell(column, 1).to_string());
            // Two spaces between heads, where the words allow, show which words belong together.
            let longest_word = name.split(' ').map(width).max().unwrap_or(0);
            let mut lines = wrap(&name, longest_word.max(cells.saturating_sub(1)).min(cells));
            if lines.len() > most {
                let rest = lines.split_off(most - 1).join(" ");
                lines.push(clip(&rest, cells));
            }
            lines
        };
        let heads: Vec<Vec<String>> = shown.clone().map(head).collect();
        let mut band = take_top(area, heads.iter().map(Vec::len).max().unwrap_or(0));
        let mut corner = take_bottom(&mut take_left(&mut band, widths.names), 1);
        screen.put(&mut corner, if shown.start > 0 { "←" } else { "" }, screen.theme.accent);
        for (column, lines) in shown.clone().zip(&heads) {
            let mut place = take_left(&mut take_left(&mut band, widths.cell), cells);
            let style = self.head_style(screen, column == self.cursor % self.columns).bold();
            for line in lines.iter().rev() {
                screen.put_right(&mut take_bottom(&mut place, 1), line, style);
            }
        }
        if shown.end < self.columns {
            screen.put(&mut take_bottom(&mut band, 1), "→", screen.theme.accent);
        }
    }

    fn draw_cell(&self, screen: &mut Screen, row: usize, widths: Widths, mut place: Rect) {
        screen.on_click(place, Hit::Row(row));
        let room = usize::from(place.width).saturating_sub(1 + widths.change);
        let entry = self.table.cell(row, self.measure).number().filter(|entry| !entry.is_nan());
        let value = match entry {
            None => "?".to_owned(),
            Some(entry) => compact(entry, 3, room)
                .unwrap_or_else(|| if entry < Wide::ZERO { "-" } else { "+" }.to_owned()),
        };
        let heat = entry.map(|entry| self.heat(entry));
        let (lead, mut style) = match heat.map(|heat| (heat, screen.theme.heat(heat))) {
            Some((_, Some(colours))) => (" ", colours),
            Some((heat, None)) => (shade(heat), Style::new()),
            None => (" ", screen.theme.faint),
        };
        let has_cursor = row == self.cursor && screen.focused;
        if has_cursor {
            style = screen.theme.cursor.bold();
        }
        let lead = if has_cursor { "▸" } else { lead };
        let told = Told::of_column(self.column_name(self.measure));
        let delta = self.delta(row, self.measure);
        let mark = delta.map(|delta| delta.mark(told, screen.theme).0).unwrap_or_default();
        // The whole mark goes beside the value or under it, and failing that its arrow alone.
        let (beside, under) = match delta {
            _ if widths.change > 1 => (format!(" {mark}"), ""),
            _ if place.height > 1 => (String::new(), &mark[..]),
            Some(delta) => (delta.arrow().to_string(), ""),
            None => (String::new(), ""),
        };
        screen.fill(place, style);
        let above = usize::from(place.height.saturating_sub(1) / 2);
        take_top(&mut place, above);
        screen.line(&mut place, &[span(format!("{lead}{value:>room$}{beside}"), style)]);
        screen.line(&mut place, &[span(format!(" {under:>room$}"), style)]);
    }

    /// The scale from its least entry to its greatest.
    fn draw_legend(&self, screen: &mut Screen, mut area: Rect) {
        const STEPS: u32 = 16;
        let largest = rounded(self.largest, 2);
        let least = if self.has_negative { format!("-{largest}") } else { "0".to_owned() };
        let name = format!(" {} ", self.column_name(self.measure));
        let mut legend = vec![span(name, screen.theme.strong), plain(format!(" {least} "))];
        for step in 0..=STEPS {
            let share = f64::from(step) / f64::from(STEPS);
            let heat = self.heat_at(if self.has_negative { 2.0 * share - 1.0 } else { share });
            legend.push(screen.theme.heat(heat).map_or(plain(shade(heat)), |hue| span(" ", hue)));
        }
        legend.push(plain(format!(" {largest}")));
        screen.line(&mut area, &legend);
    }

    /// The names of the cell under the cursor, and all its numbers with their changes.
    fn draw_exact(&self, screen: &mut Screen, mut area: Rect) {
        const DIGITS: usize = 10;
        let theme = screen.theme;
        let cell = |column| self.table.cell(self.cursor, column);
        screen.line(&mut area, &[span(format!(" {} × {}", cell(0), cell(1)), theme.accent)]);
        let mut numbers = Vec::new();
        for (column, name) in self.table.columns().enumerate().skip(2) {
            numbers.push(span(format!(" {name} "), theme.faint));
            numbers.push(span(format!("{} ", cell(column).rounded(DIGITS)), theme.strong));
            if let Some(delta) = self.delta(self.cursor, column) {
                numbers.extend([delta.mark(Told::of_column(name), theme), plain(" ")]);
            }
        }
        screen.line(&mut area, &numbers);
    }
}

fn shade(heat: Heat) -> &'static str {
    let (Heat::Diverging(position) | Heat::Sequential(position)) = heat;
    match (position.abs() * SHADES.len() as f64).ceil() as usize {
        0 => " ",
        step => SHADES[step.min(SHADES.len()) - 1],
    }
}

/// The page of `size` items that holds item `at`. The last page is filled from the one before.
fn page_around(at: usize, len: usize, size: usize) -> Range<usize> {
    let end = len.min((at / size.max(1) + 1) * size.max(1));
    end.saturating_sub(size)..end
}

/// A weight's or a feature's name without the word that most of its kind begin with.
fn without_kind(name: &str) -> String {
    const SHORTER: [(&str, &str); 5] =
        [("ngram ", ""), ("arc ", ""), ("symbol:", ""), ("backoff ", "φ "), ("phi ", "φ ")];
    let shorten =
        |(long, short): &(&str, &str)| Some(format!("{short}{}", name.strip_prefix(long)?));
    SHORTER.iter().find_map(shorten).unwrap_or_else(|| name.to_owned())
}
