//! A one-line map of the whole machine: how many states lie at each distance from the start, which
//! of those distances are in view, and where the selection is.

use super::survey::Survey;
use crate::base::text::grouped;
use crate::machine::StateId;
use crate::tui::screen::Screen;
use ratatui::layout::Rect;

const BARS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
/// The map takes a third of the pane's width, within these bounds.
const CELLS: std::ops::RangeInclusive<usize> = 8..=40;
/// In a shallow machine one distance gets this many cells at most.
const CELLS_PER_STEP: usize = 3;

pub(super) fn draw(
    screen: &mut Screen,
    mut area: Rect,
    survey: &Survey,
    selected: StateId,
    in_view: &[StateId],
) {
    let theme = screen.theme;
    let steps = survey.widths.len();
    let most_cells = (usize::from(area.width) / 3).clamp(*CELLS.start(), *CELLS.end());
    let cells = if steps > most_cells {
        most_cells
    } else {
        steps * (most_cells / steps.max(1)).min(CELLS_PER_STEP)
    };
    let steps_of = |cell: usize| {
        let first = cell * steps / cells;
        first..((cell + 1) * steps / cells).max(first + 1)
    };
    // One sample a cell keeps a frame's cost apart from the machine's length.
    let height = |cell: usize| (survey.widths[steps_of(cell).start] as f64).ln_1p();
    let tallest = (0..cells).map(height).fold(f64::ln_1p(BARS.len() as f64), f64::max);
    let seen: Vec<usize> = in_view.iter().filter_map(|&state| survey.step(state)).collect();
    let here = survey.step(selected);
    let here_cell = here.and_then(|here| (0..cells).find(|&cell| steps_of(cell).contains(&here)));

    screen.put(&mut area, " ▷", theme.faint);
    for cell in 0..cells {
        let steps = steps_of(cell);
        let bar =
            BARS[((height(cell) / tallest * BARS.len() as f64) as usize).clamp(1, BARS.len()) - 1];
        if here_cell == Some(cell) {
            screen.put(&mut area, "●", theme.accent.bold());
        } else if seen.iter().any(|step| steps.contains(step)) {
            screen.put(&mut area, bar, theme.accent);
        } else {
            screen.put(&mut area, bar, theme.faint);
        }
    }
    let place = match here {
        Some(step) => format!(" step {} of {}", grouped(step), grouped(steps - 1)),
        None => " no start leads here".to_owned(),
    };
    screen.put(&mut area, &place, theme.faint);
}
