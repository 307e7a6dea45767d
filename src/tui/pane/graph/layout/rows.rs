//! The row of each item: in order, apart, and with lines as straight as they can be.

use super::layers::{Kind, Layers, Link, Pin};
use super::simplex::Problem;
use crate::base::{Control, Result};

/// How many rows things take.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Heights {
    /// The rows of a node above its middle row, and as many below.
    pub node_border: usize,
    /// By edge, the rows of its label. Each has a line of its own.
    pub labels: Vec<usize>,
    /// The least number of rows between the two nodes of an upright edge.
    pub upright: usize,
    /// The empty rows between two items of a layer.
    pub air: usize,
}

impl Heights {
    /// The rows of an item above the one on which lines meet it.
    pub(super) fn above(&self, kind: Kind) -> usize {
        if matches!(kind, Kind::Node(_)) { self.node_border } else { 0 }
    }

    pub(super) fn below(&self, kind: Kind) -> usize {
        match kind {
            Kind::Node(_) => self.node_border,
            Kind::Label(edge) => self.labels[edge] - 1,
            Kind::Upright(_) => self.upright - 1,
            Kind::Rail => 0,
        }
    }
}

// What one row costs: of a bend in each kind of link, and of the whole drawing's height.
/// More than all else together, so the spine never bends.
const SPINE: i64 = 1 << 32;
/// A bend in the middle of a long line is harder to follow than one at its end, where lines fan
/// out of a node or into it anyway.
const MIDWAY: i64 = 12;
/// A label rather keeps to the row of its source than to that of its target.
const AT_SOURCE: i64 = 5;
const AT_TARGET: i64 = 4;
/// What the first link at a node has on top, so that it wins a tie with the later ones.
const FIRST_AT_NODE: i64 = 1;
/// A gap between two items of a stack.
const IN_STACK: i64 = 6;
/// Rows are scarce: a row saved is worth a few bends.
const HEIGHT: i64 = 18;

/// By item, the row on which lines meet it.
pub(super) fn assign(layers: &Layers, heights: &Heights, control: &Control) -> Result<Vec<usize>> {
    let items = &layers.items;
    let mut problem = Problem::new(items.len());
    let top = problem.add_variable();
    let bottom = problem.add_variable();
    problem.separate(top, bottom, 0, HEIGHT);
    for layer in &layers.order {
        let (Some(&first), Some(&last)) = (layer.first(), layer.last()) else { continue };
        problem.separate(top, first, heights.above(items[first].kind), 0);
        problem.separate(last, bottom, heights.below(items[last].kind), 0);
        for pair in layer.windows(2) {
            let upper = &items[pair[0]];
            let lower = &items[pair[1]];
            let touching = heights.below(upper.kind) + 1 + heights.above(lower.kind);
            if upper.stack == lower.stack {
                problem.separate(pair[0], pair[1], touching, IN_STACK);
            } else {
                problem.separate(pair[0], pair[1], touching + heights.air, 0);
            }
        }
    }
    for (index, link) in layers.links.iter().enumerate() {
        problem.attract(link.from.item, link.to.item, stiffness(layers, index, link));
    }
    let mut rows = problem.solve(control)?;
    let first_row = rows[top];
    rows.truncate(items.len());
    Ok(rows.into_iter().map(|row| row - first_row).collect())
}

fn stiffness(layers: &Layers, index: usize, link: &Link) -> i64 {
    let at_node = |pin: Pin, weight: i64| {
        let item = &layers.items[pin.item];
        let bonus = if item.links(pin.side)[0] == index { FIRST_AT_NODE } else { 0 };
        matches!(item.kind, Kind::Node(_)).then_some(weight + bonus)
    };
    if link.on_spine {
        return SPINE;
    }
    at_node(link.from, AT_SOURCE).or(at_node(link.to, AT_TARGET)).unwrap_or(MIDWAY)
}
