//! The panes, a file each, in the order of their tabs.

pub(super) mod apply;
pub(super) mod check;
pub(super) mod confidence;
mod disagreement;
pub(super) mod e2;
pub(super) mod edits;
pub(super) mod gradient;
pub(super) mod graph;
pub(super) mod hessian;
pub(super) mod inside;
mod measure;
pub(super) mod moved;
mod order;
pub(super) mod paths;
pub(super) mod pruning;
pub(super) mod rescored;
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
