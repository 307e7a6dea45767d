//! Results as tables, and their export. A pane and its batch command show the same table.

mod export;
mod table;

pub use export::Form;
pub use table::{Cell, Table};

pub(crate) use table::Anchor;
