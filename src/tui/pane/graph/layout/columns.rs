//! The column of each item and trunk, and from those the course of every line.
//!
//! Things are set down from left to right, each as far left as what already stands on its rows
//! allows. That keeps their order along every row, and so keeps lines clear of nodes and labels.

use super::layers::{Kind, Layers, Link, Net, Side};
use super::{Layout, Point, Size};
use std::ops::RangeInclusive;

/// How many columns things take.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Widths {
    /// By node.
    pub nodes: Vec<usize>,
    /// By edge, the width of its label.
    pub labels: Vec<usize>,
    /// The cells of plain line before each node, label and trunk.
    pub slack: usize,
    /// Whether all items of a layer begin in one column. That is tidier, and wider.
    pub aligned: bool,
}

/// An upright edge runs this far from the left end of its nodes, which is under their names.
const UPRIGHT_INSET: usize = 1;

/// One arc's way from its source, through its label, to its arrowhead.
#[derive(Clone, Debug)]
pub(in super::super) struct Route {
    /// The corners from the source to the label.
    pub out: Vec<Point>,
    /// The left end of the label.
    pub label: Point,
    /// The corners from there on. The last is the arrowhead.
    pub onward: Vec<Point>,
}

/// Where everything is.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Geometry {
    pub size: Size,
    /// By node, the left end of its middle row. The cell before it is kept for an arrowhead.
    pub nodes: Vec<Point>,
    /// By edge, a route for each row of its label.
    pub routes: Vec<Vec<Route>>,
}

/// By row, the first column that is still free.
#[derive(Default)]
struct Front(Vec<usize>);

impl Front {
    /// The first column that is free on all of `rows`.
    fn free(&self, rows: RangeInclusive<usize>) -> usize {
        rows.filter_map(|row| self.0.get(row)).copied().max().unwrap_or(0)
    }

    fn fill(&mut self, rows: RangeInclusive<usize>, up_to: usize) {
        self.0.resize(self.0.len().max(rows.end() + 1), 0);
        self.0[rows].fill(up_to);
    }

    fn size(&self) -> Size {
        Size { width: self.0.iter().copied().max().unwrap_or(0), height: self.0.len() }
    }
}

/// The columns of a [`Layout`].
struct Columns<'a> {
    layout: &'a Layout,
    layers: &'a Layers,
    widths: &'a Widths,
    items: Vec<usize>,
    /// By channel, in the order of its trunks.
    trunks: Vec<Vec<usize>>,
    front: Front,
}

impl Layout {
    pub fn place(&self, widths: &Widths) -> Geometry {
        let layers = &*self.layers;
        let mut columns = Columns {
            layout: self,
            layers,
            widths,
            items: vec![0; layers.items.len()],
            trunks: Vec::new(),
            front: Front::default(),
        };
        for channel in 0..self.channels.len() {
            columns.place_channel(channel);
            if let Some(layer) = layers.order.get(channel) {
                columns.place_layer(layer);
            }
        }
        Geometry {
            size: columns.front.size(),
            nodes: (0..layers.graph.nodes).map(|node| columns.point(node)).collect(),
            routes: (0..layers.routes.len()).map(|edge| columns.routes(edge)).collect(),
        }
    }
}

impl Columns<'_> {
    /// The column before which nothing more may be set down.
    fn margin(&self) -> usize {
        if self.widths.aligned { self.front.size().width } else { 0 }
    }

    /// The column after `free` and the slack. Nothing needs slack at the left edge.
    fn after_slack(&self, free: usize) -> usize {
        if free == 0 { 0 } else { free + self.widths.slack }
    }

    fn place_channel(&mut self, channel: usize) {
        let margin = self.margin();
        let mut columns = Vec::new();
        for trunk in &self.layout.channels[channel] {
            let free = self.front.free(trunk.rows()).max(margin);
            // More than one cell between trunks would only pull a fan apart.
            let x = self.after_slack(free).min(free + 1);
            self.front.fill(trunk.rows(), x + 1);
            columns.push(x);
        }
        self.trunks.push(columns);
    }

    fn place_layer(&mut self, layer: &[usize]) {
        let items = &self.layers.items;
        let margin = self.margin();
        for stack in layer.chunk_by(|&a, &b| items[a].stack == items[b].stack) {
            let rows = *self.rows(stack[0]).start()..=*self.rows(stack[stack.len() - 1]).end();
            let free = self.front.free(rows.clone()).max(margin);
            let x = match items[stack[0]].kind {
                Kind::Rail => {
                    self.front.fill(rows, free);
                    continue;
                }
                // A label that touched its source would read as a part of it.
                Kind::Label(_) if stack.len() == 1 => self.after_slack(free).max(free + 1),
                _ => self.after_slack(free) + 1,
            };
            // An upright edge may be longer than its item, so it claims the rows in between.
            self.front.fill(rows, x + UPRIGHT_INSET + 1);
            for &item in stack {
                self.items[item] = x;
                self.front.fill(self.rows(item), x + self.width(item));
            }
        }
    }

    fn rows(&self, item: usize) -> RangeInclusive<usize> {
        let Layout { heights, rows, .. } = self.layout;
        let kind = self.layers.items[item].kind;
        rows[item] - heights.above(kind)..=rows[item] + heights.below(kind)
    }

    fn width(&self, item: usize) -> usize {
        match self.layers.items[item].kind {
            Kind::Node(node) => self.widths.nodes[node],
            Kind::Label(edge) => self.widths.labels[edge],
            Kind::Upright(edge) => UPRIGHT_INSET + 2 + self.widths.labels[edge],
            Kind::Rail => 0,
        }
    }

    fn point(&self, item: usize) -> Point {
        Point { x: self.items[item], y: self.layout.rows[item] }
    }

    fn routes(&self, edge: usize) -> Vec<Route> {
        if self.layers.is_upright(edge) {
            return vec![self.upright_route(edge)];
        }
        let ends = self.layers.graph.edges[edge];
        let source = self.point(ends.from);
        let source = Point { x: source.x + self.width(ends.from) - 1, ..source };
        let target = self.point(ends.to);
        let label_item = self.layers.label(edge);
        let top = self.point(label_item);
        let route = |line: usize| {
            let label = Point { y: top.y + line, ..top };
            let mut route = Route { out: vec![source], label, onward: vec![label] };
            for &link in &self.layers.routes[edge] {
                let Link { to, net, .. } = self.layers.links[link];
                let row = if to.item == label_item { label.y } else { self.layout.rows[to.item] };
                match net {
                    Net::Out(_) => self.cross_channel(link, row, &mut route.out),
                    Net::In(_) => self.cross_channel(link, row, &mut route.onward),
                }
            }
            route.out.push(label);
            route.onward.push(Point { x: target.x - 1, ..target });
            route
        };
        (0..self.layout.label_height(edge)).map(route).collect()
    }

    /// Adds the corners by which a line follows `link` from the row of its last point to `row`.
    fn cross_channel(&self, link: usize, row: usize, points: &mut Vec<Point>) {
        let Link { from, to, net, .. } = self.layers.links[link];
        let channel = self.layers.channel(from);
        let mut own = self.layout.channels[channel]
            .iter()
            .zip(&self.trunks[channel])
            .filter(|(trunk, _)| trunk.net == net);
        let Some((trunk, &left)) = own.next() else { return };
        let right = own.next().map_or(left, |(_, &x)| x);
        let column = |side| if side == Side::Right { left } else { right };
        let enters = column(from.side);
        let leaves = column(to.side);
        points.push(Point { x: enters, y: points[points.len() - 1].y });
        if let Some(y) = trunk.dogleg.filter(|_| enters != leaves) {
            points.extend([Point { x: enters, y }, Point { x: leaves, y }]);
        }
        points.push(Point { x: leaves, y: row });
    }

    fn upright_route(&self, edge: usize) -> Route {
        let ends = self.layers.graph.edges[edge];
        let source = self.rows(ends.from);
        let target = self.rows(ends.to);
        let item = self.layers.label(edge);
        let x = self.items[item] + UPRIGHT_INSET;
        let (start, head, beside) = if source.end() < target.start() {
            (*source.end(), target.start() - 1, *self.rows(item).start())
        } else {
            (*source.start(), target.end() + 1, *self.rows(item).end())
        };
        Route {
            out: Vec::new(),
            label: Point { x: x + 2, y: beside },
            onward: vec![Point { x, y: start }, Point { x, y: head }],
        }
    }
}
