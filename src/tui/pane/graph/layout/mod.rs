//! A layered, left-to-right layout of a directed graph on a grid of character cells.
//!
//! It follows Gansner, Koutsofios, North and Vo, *A Technique for Drawing Directed Graphs* (1993),
//! with lines that run only across and up or down. It knows sizes, but no text and no terminal.
//!
//! # The stages
//!
//! | stage | decides | depends on |
//! |---|---|---|
//! | [`ranks`] | which edges point back, and each node's rank | the graph |
//! | [`layers`] | the *items* of each layer: nodes, labels, and rails for lines that only pass | |
//! | [`ordering`] | the order of each layer from top to bottom, for few crossings | |
//! | [`rows`] | each item's row, for straight lines | [`Heights`] |
//! | [`channels`] | the upright *trunks* that join one layer to the next | |
//! | [`columns`] | each item's and trunk's column | [`Widths`] |
//!
//! The first three make [`Layers`], the next two a [`Layout`], and the last a
//! [`columns::Geometry`]. Only the last knows how wide a label is, and it takes linear time. So a
//! number can change in every frame while nothing moves up or down.
//!
//! # An example
//!
//! Take the edges a: P → Q, b: Q → R, c: P → R and d: R → Q, with a and b as the spine. Edge d
//! would close a cycle, so it points back, and P, Q and R have the ranks 0, 1 and 2. Nodes stand in
//! the even layers. A label stands in the next layer from its source, or in the same one if its
//! target does too, as a loop's does. Each `=` is a rail, and each corner is part of a trunk.
//!
//! ```text
//! layer  0     1      2     3      4
//!           ╭──c──────=─────=─╮
//!       (P)─┴──a──┬─▶(Q)────b─┴──▶(R)─╮
//!                 ╰───=─────d──────=──╯
//! ```
//!
//! # Invariants
//!
//! - Lines leave a node on its right and enter on its left. The exception is an *upright* edge,
//!   which joins two nodes that stand one above the other.
//! - Every stretch of line belongs to a [`Net`]: from a node to its labels, or from labels to their
//!   target. Lines of one net merge, and lines of two nets only ever cross at a right angle. So
//!   from any label exactly one source and one target can be reached.
//! - No line passes through a node or another edge's label, and none of those overlap.
//! - Only an edge on a cycle points back. A loop's label stands next to its node.
//! - The nodes and labels of the spine share one row.

mod channels;
mod columns;
mod layers;
mod ordering;
mod ranks;
mod rows;
mod simplex;

pub(super) use columns::{Route, Widths};
pub(super) use layers::{Layers, Net};

pub(super) use rows::Heights;

use crate::base::{Control, Result};
use fastrand::Rng;
use std::sync::Arc;

/// A cell. Rows count downwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub x: usize,
    pub y: usize,
}

/// A number of columns and of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub fn fits(self, room: Self) -> bool {
        self.width <= room.width && self.height <= room.height
    }
}

/// One or several parallel arcs, which are laid out together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    /// Whether it lies on the spine, the one path that is kept straight.
    pub on_spine: bool,
    /// Whether it may be drawn upright, between two nodes of one rank.
    pub may_stand: bool,
}

/// What is laid out. Of a node's edges, the earlier ones are kept nearer to it and straighter.
#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    /// The nodes that should come first, where cycles leave a choice.
    pub starts: Vec<usize>,
    /// Whether branches go above the spine as well as below it.
    pub both_sides: bool,
}

/// All that is decided before the widths of nodes and labels are known.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    layers: Arc<Layers>,
    heights: Heights,
    /// By item, the row on which lines meet it.
    rows: Vec<usize>,
    /// The trunks before each layer and after the last, from left to right.
    channels: Vec<Vec<channels::Trunk>>,
    /// The places where a trunk crosses another net's line.
    pub crossings: usize,
}

/// How long the search for few crossings goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// One attempt, for a layout that is one of many tried.
    Quick,
    /// Further attempts from random beginnings, with a fixed seed.
    Thorough,
}

/// The rounds of sorting and sifting in one attempt. Later ones seldom find anything.
const QUICK_ROUNDS: usize = 2;
const THOROUGH_ROUNDS: usize = 6;
const MOST_ATTEMPTS: usize = 24;
/// The pairs of items in one layer, summed over all layers and attempts. It keeps a thorough search
/// to a fraction of a second.
const BUDGET: usize = 200_000;

impl Layers {
    /// The items of `graph` in their layers, each layer in an order with few crossings.
    pub fn new(graph: &Graph, effort: Effort, control: &Control) -> Result<Self> {
        let rounds = if effort == Effort::Quick { QUICK_ROUNDS } else { THOROUGH_ROUNDS };
        let mut best = Self::attempt(graph, rounds, None, control)?;
        let pairs: usize = best.order.iter().map(|layer| layer.len().pow(2)).sum();
        let attempts = match effort {
            Effort::Quick => 1,
            Effort::Thorough => (BUDGET / pairs.max(1)).min(MOST_ATTEMPTS),
        };
        let mut random = Rng::with_seed(0);
        for _ in 1..attempts {
            if best.crossings == 0 {
                break;
            }
            let other = Self::attempt(graph, rounds, Some(&mut random), control)?;
            if other.crossings < best.crossings {
                best = other;
            }
        }
        Ok(best)
    }

    fn attempt(
        graph: &Graph,
        rounds: usize,
        mut random: Option<&mut Rng>,
        control: &Control,
    ) -> Result<Self> {
        let ranks = ranks::assign(graph, random.as_deref_mut(), control)?;
        let mut layers = Self::unordered(graph, &ranks);
        ordering::arrange(&mut layers, rounds, random, control)?;
        Ok(layers)
    }
}

impl Layout {
    pub fn new(layers: Arc<Layers>, heights: Heights, control: &Control) -> Result<Self> {
        let mut rows = rows::assign(&layers, &heights, control)?;
        let mut channels = channels::route(&layers, &heights, &mut rows, control)?;
        let crossings = channels.iter().map(|trunks| channels::crossings(trunks)).sum();
        for trunks in &mut channels {
            trunks.retain(|trunk| !trunk.is_straight_line());
        }
        Ok(Self { layers, heights, rows, channels, crossings })
    }

    pub fn layers(&self) -> &Arc<Layers> {
        &self.layers
    }

    /// The number of rows in the label of `edge`.
    pub fn label_height(&self, edge: usize) -> usize {
        self.heights.labels[edge]
    }

    /// The first of those rows.
    pub fn label_row(&self, edge: usize) -> usize {
        self.rows[self.layers.label(edge)]
    }

    pub fn layer_and_row(&self, node: usize) -> (usize, usize) {
        (self.layers.items[node].layer, self.rows[node])
    }
}
