//! The panes, a file each, in the order of their tabs.

mod check;
pub(super) mod e2;
pub(super) mod edits;
mod gradient;
pub(super) mod graph;
pub(super) mod hessian;
mod measure;
mod order;
pub(super) mod paths;
pub(super) mod score;
mod trees;

use super::view::Pane;

pub(super) static PANES: [&Pane; 10] = [
    &graph::PANE,
    &trees::PANE,
    &order::PANE,
    &gradient::PANE,
    &hessian::PANE,
    &e2::PANE,
    &score::PANE,
    &check::PANE,
    &paths::PANE,
    &edits::PANE,
];
