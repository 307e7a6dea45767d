//! A matrix as a heat map. Each cell shows its sign and one of four shades, so it reads without colour.

use super::rows::{listing, obtain, stepped};
use crate::base::Wide;
use crate::base::text::{rounded, width};
use crate::tui::action::Action;
use crate::tui::listing::Fetched;
use crate::tui::model::Model;
use crate::tui::screen::{Hit, Screen, plain, span, take_bottom, take_left, take_top};
use crate::tui::view::{Status, View};
use ratatui::layout::Rect;

/// Each shade with the share of the largest magnitude from which it is used.
const SHADES: [(&str, f64); 4] = [("██", 0.5), ("▓▓", 0.15), ("▒▒", 0.02), ("░░", 0.0)];
const CELL: usize = 4;

pub(in crate::tui) fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    let Some(listing) = listing(model, view).filter(|listing| listing.len > 0) else {
        return false;
    };
    let (columns, rows) = (listing.report.width.max(1), view.rows(model));
    let (row, column) = (rows.cursor / columns, rows.cursor % columns);
    let (row, column) = match (action, stepped(row, action, rows.page)) {
        (Action::Left, _) => (row, column.saturating_sub(1)),
        (Action::Right, _) => (row, (column + 1).min(columns - 1)),
        (_, Some(row)) => (row.min((listing.len - 1) / columns), column),
        _ => return false,
    };
    rows.cursor = row * columns + column;
    true
}

/// Draws a table whose first two columns name a row and a column of the matrix, shaded by the column
/// `measure`, or by the last if it has none of that name.
pub(in crate::tui) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    measure: &str,
    mut area: Rect,
) -> Status {
    let Some(Fetched { listing, fresh }) = obtain(screen, model, view, &mut area) else {
        return Status::default();
    };
    let (table, columns, theme) = (&listing.table, listing.report.width, screen.theme);
    if table.is_empty() || columns == 0 {
        screen.explain(area, view.empty, theme.faint);
        return Status::default();
    }
    let shaded = table.find_column(measure).unwrap_or(table.columns().len() - 1);
    let (count, state) = (table.len() / columns, view.rows(model));
    (state.cursor, state.column) = (state.cursor.min(table.len() - 1), shaded);
    let value = |cell| table.cell(cell, shaded).number().filter(|value| !value.is_nan());
    let largest = (0..table.len())
        .filter_map(value)
        .filter(|v| v.is_finite())
        .fold(Wide::ZERO, |most, v| most.max(v.abs()));

    let mut footer = take_bottom(&mut area, 3);
    let mut legend =
        vec![span(format!("|{}| ", table.columns().nth(shaded).unwrap_or_default()), theme.strong)];
    for (shade, share) in SHADES {
        let bound = if share > 0.0 {
            format!("≥{}", rounded(largest * share.into(), 2))
        } else {
            ">0".to_owned()
        };
        legend.extend([span(shade, theme.accent), plain(format!("{bound}  "))]);
    }
    legend.push(span("· zero   ? undefined", theme.faint));
    screen.line(&mut footer, &legend);
    screen.line(
        &mut footer,
        &[span(
            format!("{} × {}", table.cell(state.cursor, 0), table.cell(state.cursor, 1)),
            theme.accent,
        )],
    );
    let exact = table
        .columns()
        .enumerate()
        .skip(2)
        .map(|(c, name)| format!("{name} {}   ", table.cell(state.cursor, c).rounded(10)));
    screen.line(
        &mut footer,
        &[span(exact.collect::<String>(), if fresh { theme.strong } else { theme.faint })],
    );

    // A square matrix numbers its rows, so that its columns need no names.
    let square =
        count == columns && (0..count).all(|i| table.cell(i * columns, 0) == table.cell(i, 1));
    let name = |row: usize| {
        format!(
            "{}{}",
            if square { format!("{:>2} ", row + 1) } else { String::new() },
            table.cell(row * columns, 0)
        )
    };
    let room = usize::from(area.width);
    let names = (0..count)
        .map(|row| width(&name(row)) + 2)
        .max()
        .unwrap_or(0)
        .min((room / 3).max(room.saturating_sub(CELL * columns)));
    let cell = if square { CELL } else { (room.saturating_sub(names) / columns).clamp(CELL, 14) };
    let (at, mut header) =
        ((state.cursor / columns, state.cursor % columns), take_top(&mut area, 1));
    state.page = area.height.into();
    let window = |at: usize, len: usize, fits: usize| {
        at / fits.max(1) * fits.max(1)..len.min((at / fits.max(1) + 1) * fits.max(1))
    };
    let shown = window(at.1, columns, room.saturating_sub(names) / cell);
    take_left(&mut header, names);
    for column in shown.clone() {
        let title = if square || cell < 7 {
            format!("{:>3}", column + 1)
        } else {
            format!(" {}", table.cell(column, 1))
        };
        screen.put(
            &mut take_left(&mut header, cell),
            &title,
            if column == at.1 { theme.accent.bold() } else { theme.faint },
        );
    }
    for row in window(at.0, count, state.page) {
        let mut line = take_top(&mut area, 1);
        let style = if row == at.0 { theme.accent.bold() } else { Default::default() };
        screen.put(&mut take_left(&mut line, names.saturating_sub(1)), &name(row), style);
        take_left(&mut line, 1);
        for index in shown.clone().map(|column| row * columns + column) {
            let (text, style) = match value(index) {
                None => (" ? ".to_owned(), theme.faint),
                Some(value) if value.is_zero() => (" · ".to_owned(), theme.faint),
                Some(value) => {
                    let shade = SHADES
                        .iter()
                        .find(|shade| value.abs() >= largest * shade.1.into())
                        .map_or("░░", |shade| shade.0);
                    let (sign, style) =
                        if value < Wide::ZERO { ('-', theme.warning) } else { ('+', theme.accent) };
                    let number = if cell >= 12 {
                        format!(" {}", rounded(value.abs(), 2))
                    } else {
                        String::new()
                    };
                    (format!("{sign}{shade}{number}"), style)
                }
            };
            let mut place = take_left(&mut line, cell);
            screen.on_click(place, Hit::Row(index));
            let style = if fresh { style } else { theme.faint };
            screen.put(
                &mut place,
                if index == state.cursor { "▸" } else { " " },
                if index == state.cursor { theme.cursor } else { style },
            );
            screen.put(&mut place, &text, style);
        }
    }
    Status {
        stale: !fresh,
        text: format!("row {}/{count}, column {}/{columns}", at.0 + 1, at.1 + 1),
    }
}
