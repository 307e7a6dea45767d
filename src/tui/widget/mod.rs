//! Ways to draw a table: as rows, as a heat map, as a plot.

mod cursor;
mod grid;
pub(super) mod heat;
pub(super) mod plot;
pub(super) mod rows;
