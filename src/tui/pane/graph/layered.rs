//! A layout from left to right.
//!
//! Each arc leaves its state on a row of its own. All arcs into one state form a *net*, which has one upright
//! line in each gap between columns that it needs, and a row of its own through each column that it passes,
//! forwards or back. Lines of one net join, so an arc is read by following it to the only arrowhead.

use super::canvas::{Canvas, Point};
use super::scene::{Node, Port, Scene};
use crate::base::text::width;
use std::collections::BTreeMap;

/// How an arc reaches its target.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    /// It is only a note.
    Nowhere,
    /// Round underneath its own state.
    Loop,
    /// Straight down to the next state of its column.
    Drop,
    /// Along the net of this node.
    Net(usize),
}

/// The space to the left of a column.
#[derive(Default)]
struct Gap {
    /// The (net, row) of each line that ends on its left side, and on its right.
    left: Vec<(usize, usize)>,
    right: Vec<(usize, usize)>,
    /// Pairs of nets that share a row, of which the first must turn before the second begins.
    before: Vec<(usize, usize)>,
    /// By net: where its upright line is, from the gap's left edge.
    lanes: BTreeMap<usize, usize>,
    x: usize,
    width: usize,
}

impl Gap {
    fn must_precede(&self, first: usize, second: usize) -> bool {
        let mut reached = vec![first];
        for i in 0.. {
            let Some(&net) = reached.get(i) else { break };
            let next: Vec<usize> = self
                .before
                .iter()
                .filter(|pair| pair.0 == net && !reached.contains(&pair.1))
                .map(|pair| pair.1)
                .collect();
            reached.extend(next);
        }
        reached.contains(&second)
    }

    /// Takes a line of `net` on the right, on the first row from `row` where it overlaps no other.
    fn enter(&mut self, net: usize, mut row: usize) -> usize {
        while let Some(&(other, _)) = self.left.iter().find(|end| end.1 == row && end.0 != net) {
            if !self.must_precede(net, other) {
                self.before.push((other, net));
                break;
            }
            row += 1;
        }
        self.right.push((net, row));
        row
    }

    fn assign_lanes(&mut self) {
        let mut spans = BTreeMap::<usize, (usize, usize)>::new();
        for &(net, row) in self.left.iter().chain(&self.right) {
            let span = spans.entry(net).or_insert((row, row));
            *span = (span.0.min(row), span.1.max(row));
        }
        // Lines going down turn from the lowest up, and lines going up from the highest down: neither then crosses its kind.
        let rank = |net: usize| match self.right.iter().find(|end| end.0 == net) {
            Some(end) if end.1 > spans[&net].0 => (1, usize::MAX - spans[&net].0),
            _ => (0, spans[&net].0),
        };
        let mut waiting: Vec<usize> =
            spans.keys().copied().filter(|net| spans[net].0 < spans[net].1).collect();
        waiting.sort_by_key(|&net| rank(net));
        while !waiting.is_empty() {
            let free = |net: &usize| {
                !self.before.iter().any(|pair| pair.1 == *net && waiting.contains(&pair.0))
            };
            let net = waiting.remove(waiting.iter().position(free).unwrap_or(0));
            let overlapping = self.lanes.iter().filter(|(other, _)| {
                spans[other].0 <= spans[&net].1 && spans[&net].0 <= spans[other].1
            });
            self.lanes.insert(net, overlapping.map(|(_, lane)| lane + 2).max().unwrap_or(0));
        }
        self.width = self.lanes.values().max().map_or(0, |last| last + 2)
            + usize::from(!self.right.is_empty());
    }

    fn lane(&self, net: usize) -> usize {
        self.x + self.lanes.get(&net).copied().unwrap_or(0)
    }
}

struct Layout<'a> {
    nodes: &'a [Node],
    /// By column, with one more after the last.
    gaps: Vec<Gap>,
    /// By node: its row, and each of its ports' route and row.
    rows: Vec<usize>,
    ports: Vec<Vec<(Route, usize)>>,
    /// By (column, net): the row on which the net passes through.
    passes: BTreeMap<(usize, usize), usize>,
}

pub(super) fn draw(scene: &Scene) -> Canvas {
    let (nodes, count) =
        (&scene.nodes[..], scene.nodes.iter().map(|node| node.column + 1).max().unwrap_or(0));
    let route = |from: usize, index: usize, port: &Port| match port.target {
        None => Route::Nowhere,
        Some(to) if to == from => Route::Loop,
        Some(to)
            if to == from + 1
                && nodes[to].column == nodes[from].column
                && index + 1 == nodes[from].ports.len() =>
        {
            Route::Drop
        }
        Some(to) => Route::Net(to),
    };
    let ports = nodes.iter().enumerate().map(|(from, node)| {
        node.ports.iter().enumerate().map(|(i, port)| (route(from, i, port), 0)).collect()
    });
    let gaps = (0..=count).map(|_| Gap::default()).collect();
    let mut layout = Layout {
        nodes,
        gaps,
        rows: vec![0; nodes.len()],
        ports: ports.collect(),
        passes: BTreeMap::new(),
    };
    (0..count).for_each(|column| layout.place(column));
    let mut x = 0;
    for (column, gap) in layout.gaps.iter_mut().enumerate() {
        gap.assign_lanes();
        gap.x = x;
        let widths = nodes.iter().filter(|node| node.column == column).map(|node| {
            node.width() + node.ports.iter().map(|port| width(&port.label) + 4).max().unwrap_or(0)
        });
        x += gap.width + widths.max().unwrap_or(0);
    }
    let mut canvas = Canvas::default();
    (0..nodes.len()).for_each(|node| layout.paint(node, &mut canvas));
    canvas
}

impl Layout<'_> {
    /// The columns of the arcs that use `net`.
    fn sources(&self, net: usize) -> impl Iterator<Item = usize> + '_ {
        let uses =
            move |ports: &[(Route, usize)]| ports.iter().any(|port| port.0 == Route::Net(net));
        self.nodes
            .iter()
            .zip(&self.ports)
            .filter(move |(_, ports)| uses(ports))
            .map(|(node, _)| node.column)
    }

    /// Gives a row to each node of the column and each net through it, level with what leads to it if that is free.
    fn place(&mut self, column: usize) {
        let mut items = Vec::new();
        for (net, node) in self.nodes.iter().enumerate() {
            let wish =
                self.gaps[column].left.iter().filter(|end| end.0 == net).map(|end| end.1).min();
            let dropped_to =
                net > 0 && self.ports[net - 1].last().is_some_and(|port| port.0 == Route::Drop);
            if node.column == column && !dropped_to {
                items.push((wish.unwrap_or(usize::MAX - 1), net, true));
            }
            if self.sources(net).any(|from| {
                (from < column && column < node.column) || (node.column <= column && column <= from)
            }) {
                items.push((
                    wish.filter(|_| node.column != column).unwrap_or(usize::MAX),
                    net,
                    false,
                ));
            }
        }
        items.sort_unstable();
        let mut free = 0;
        for (wish, mut net, is_node) in items {
            let row = if wish < usize::MAX - 1 { wish.max(free) } else { free };
            if is_node {
                free = self.place_node(net, row);
                while self.ports[net].last().is_some_and(|port| port.0 == Route::Drop) {
                    net += 1;
                    free = self.place_node(net, free);
                }
            } else {
                let row = self.gaps[column].enter(net, row);
                self.passes.insert((column, net), row);
                self.gaps[column + 1].left.push((net, row));
                free = row + 1;
            }
        }
    }

    /// Returns the first row below the node.
    fn place_node(&mut self, node: usize, mut row: usize) -> usize {
        let column = self.nodes[node].column;
        if self.sources(node).next().is_some() {
            row = self.gaps[column].enter(node, row);
        }
        self.rows[node] = row;
        let mut free = row;
        for (route, y) in
            self.ports[node].iter_mut().filter(|port| !matches!(port.0, Route::Loop | Route::Drop))
        {
            (*y, free) = (free, free + 1);
            self.gaps[column + 1].left.extend(if let Route::Net(net) = *route {
                Some((net, *y))
            } else {
                None
            });
        }
        for (_, y) in self.ports[node].iter_mut().filter(|port| port.0 == Route::Loop) {
            (*y, free) = (free, free + 1);
        }
        if self.ports[node].iter().any(|port| port.0 == Route::Loop) {
            free = (free + 1).max(row + 3);
        }
        free = free.max(row + 1);
        if let Some((_, y)) = self.ports[node].last_mut().filter(|port| port.0 == Route::Drop) {
            (*y, free) = (free, free + 2);
        }
        free
    }

    fn origin(&self, node: usize) -> Point {
        let gap = &self.gaps[self.nodes[node].column];
        (gap.x + gap.width, self.rows[node])
    }

    fn paint(&self, index: usize, canvas: &mut Canvas) {
        let (node, (x, y)) = (&self.nodes[index], self.origin(index));
        let (spine, ports) = (x + node.width() + 1, || node.ports.iter().zip(&self.ports[index]));
        let loops = ports()
            .filter(|(_, place)| place.0 == Route::Loop)
            .map(|(port, place)| (width(&port.label), place.1));
        let turn = loops.fold((0, y + 2), |turn, (label, row)| {
            (turn.0.max(spine + 2 + label), turn.1.max(row + 1))
        });
        for (port, &(route, row)) in ports() {
            if route == Route::Drop {
                let end = (x + 1, self.rows[index + 1] - 1);
                canvas.line(&[(x + 1, y), end], usize::MAX - 1, port.stroke);
                canvas.arrow(end, "▼", port.stroke.ink);
                canvas.label((x + 2, row), port);
                continue;
            }
            canvas.line(
                &[(spine - 2, y), (spine, y), (spine, row), (spine + 1, row)],
                usize::MAX,
                port.stroke,
            );
            canvas.label((spine + 2, row), port);
            if route == Route::Loop {
                let end = (spine - 2, y + 1);
                canvas.line(
                    &[(spine + 2, row), (turn.0, row), turn, (end.0, turn.1), end],
                    usize::MAX - 2,
                    port.stroke,
                );
                canvas.arrow(end, "▲", port.stroke.ink);
            } else if let Route::Net(net) = route {
                let points = self.path((spine + 2, row), node.column, net);
                canvas.line(&points, net, port.stroke);
                canvas.arrow(points[points.len() - 1], "▶", port.stroke.ink);
            }
        }
        canvas.node((x, y), node);
    }

    /// The corners of the way from a port in `column` to the arrowhead of `net`.
    fn path(&self, start: Point, column: usize, net: usize) -> Vec<Point> {
        let (last, end) = (self.nodes[net].column, self.origin(net));
        let (mut points, mut gap, mut row) = (vec![start], column + 1, start.1);
        loop {
            let lane = self.gaps[gap].lane(net);
            let next = if gap == last {
                end.1
            } else {
                self.passes[&(if gap < last { gap } else { gap - 1 }, net)]
            };
            points.extend([(lane, row), (lane, next)]);
            if gap == last {
                points.push((end.0 - 1, end.1));
                return points;
            }
            (gap, row) = (if gap < last { gap + 1 } else { gap - 1 }, next);
        }
    }
}
