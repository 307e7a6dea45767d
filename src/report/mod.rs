//! Results as tables, and their export. A pane and its batch command show the same table.

mod export;
mod features;
mod filter;
mod info;
mod ranking;
mod second;
mod table;
mod weights;

pub mod algebra;
pub mod decode;
pub mod failure;
pub mod lm;
pub mod multiset;

pub use export::Form;
pub use features::features;
pub use info::{file_info, info};
pub use second::{
    derivative, entropy, entropy_gradient, expectations, headroom, hessian_matrix, hessian_row,
    second_order, tensor,
};
pub use table::{Cell, Table};
pub use weights::{arcs, gradient, states, total};

pub(crate) use export::{Stretches, Texts};
pub(crate) use filter::{Arrangement, Filter};
pub(crate) use second::{correlated_row, heaviest, noted_entropy, slice_block};
pub(crate) use table::Anchor;
pub(crate) use weights::{state_rows, weights};
