//! The inside view: sums and products of partial runs, with the coefficients and the matrix of the
//! result. All three tables show at once, and one of them has the cursor.

use crate::base::{Error, Result};
use crate::report::multiset::{self, InsideOptions, InsideTable};
use crate::tui::action::Action;
use crate::tui::listing::fetch;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Frame, Screen, take_left, take_top};
use crate::tui::view::{Rows, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

/// Below this size, only the table with the cursor is drawn.
const LEAST_WIDTH: u16 = 70;
const LEAST_HEIGHT: u16 = 14;
/// The lines of a tile that are not rows: its frame and its header.
const TILE_MARGIN: usize = 3;

#[derive(Clone, Default)]
struct Memory {
    /// As the user typed them.
    runs: Option<String>,
    /// The tile with the cursor, by its position in [`TILES`].
    focus: usize,
}

impl Remembered for Memory {}

pub(in crate::tui) const VIEW: View = View {
    name: "inside",
    id: "inside",
    about: "The inside weight of a multiset w is its matrix μ(w), held as a few coefficients. \
            Partial runs add with | and multiply side by side, as in (a | 2 b) (a c). terms \
            counts the coefficients that are not zero.",
    empty: NO_RUN,
    request: |model| request(model, TILES[model.memory.get::<Memory>().focus].table),
    draw,
    act,
    sort: Some(BY_SIZE),
    hidden: &["index"],
    keys: &[
        (Action::Sentence, "type"),
        (Action::Measure, "next table"),
        (Action::Sort, "sort"),
        (Action::Export, "export"),
    ],
    ..View::TABLE
};

/// Most coefficients are zero, so the others come first. The other tables lack this column.
const BY_SIZE: &str = "|coefficient|";
const NO_RUN: &str = "No run reads this.";

struct Tile {
    title: &'static str,
    table: InsideTable,
    /// What draws it while it does not have the cursor.
    view: View,
}

static TILES: [Tile; 3] = [
    Tile {
        title: "partial runs",
        table: InsideTable::Runs,
        view: View {
            id: "inside runs",
            request: |model| request(model, InsideTable::Runs),
            ..View::TABLE
        },
    },
    Tile {
        title: "coefficients of the result",
        table: InsideTable::Coefficients,
        view: View {
            id: "inside coefficients",
            sort: Some(BY_SIZE),
            hidden: &["index"],
            request: |model| request(model, InsideTable::Coefficients),
            ..View::TABLE
        },
    },
    Tile {
        title: "its matrix",
        table: InsideTable::Matrix,
        view: View {
            id: "inside matrix",
            empty: NO_RUN,
            request: |model| request(model, InsideTable::Matrix),
            ..View::TABLE
        },
    },
];

/// Makes the view work out these runs.
pub(in crate::tui) fn set_runs(model: &mut Model, runs: &str) {
    model.memory.of::<Memory>().runs = Some(runs.to_owned());
}

fn request(model: &Model, table: InsideTable) -> Result<Request> {
    if !model.machine().is_multiset() {
        return Err(Error::input(
            "Inside weights belong to multiset automata. :open example:multiset opens one.",
        ));
    }
    let Some(runs) = model.memory.get::<Memory>().runs else {
        return Err(Error::input(
            "Press i and type a multiset, such as a b a, or sums and products of partial runs, \
             such as (a | 2 b) (a c).",
        ));
    };
    Request::new(Needs::Weights, (runs.clone(), table), move |context, control| {
        let options = InsideOptions { table, over_basis: false };
        let flag = match table {
            InsideTable::Coefficients => None,
            InsideTable::Matrix => Some("--matrix"),
            InsideTable::Runs => Some("--runs"),
        };
        let command = ["inside", "--multiset", &runs].into_iter().chain(flag);
        Ok(Report::new(multiset::inside(&context.machine, &runs, options, control)?, command))
    })
}

fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    if action != Action::Measure {
        return rows::act(model, view, action);
    }
    let memory = model.memory.of::<Memory>();
    memory.focus = (memory.focus + 1) % TILES.len();
    // The next table has other columns, so the order and the filter do not carry over.
    let rows = view.rows(model);
    *rows = Rows::default();
    rows.arrangement.sort = Some(BY_SIZE.to_owned());
    true
}

fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    let runs = fetch(model, &TILES[0].view);
    let has_room = area.width >= LEAST_WIDTH && area.height >= LEAST_HEIGHT;
    let run_count = match runs {
        Ok(Some(fetched)) if has_room => fetched.listing.len,
        // One message does for all three tables.
        _ => return rows::draw(screen, model, view, area),
    };
    let top_height = (run_count + TILE_MARGIN).min(usize::from(area.height) / 2);
    let above = take_top(&mut area, top_height);
    let left_width = usize::from(area.width) * 5 / 8;
    let left = take_left(&mut area, left_width);

    let focus = model.memory.get::<Memory>().focus;
    let mut status = Status::default();
    for (index, (tile, place)) in TILES.iter().zip([above, left, area]).enumerate() {
        let style = if index == focus { screen.theme.accent } else { screen.theme.faint };
        let Frame { inside, mut top, .. } = screen.frame(place, style);
        screen.put(&mut top, &format!(" {} ", tile.title), style.bold());
        if index == focus {
            status = rows::draw(screen, model, view, inside);
        } else {
            draw_without_cursor(screen, model, &tile.view, inside);
        }
    }
    status
}

/// A table that takes no keys and no clicks.
fn draw_without_cursor(screen: &mut Screen, model: &mut Model, view: &'static View, area: Rect) {
    let was_focused = std::mem::replace(&mut screen.focused, false);
    rows::draw(screen, model, view, area);
    screen.focused = was_focused;
}
