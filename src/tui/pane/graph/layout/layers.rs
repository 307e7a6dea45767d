//! The graph cut up so that every link joins two items of one layer or of neighbouring layers.

use super::Graph;
use super::ranks::{Course, Ranks};
use std::collections::HashMap;

/// Lines that may merge, because that leaves no doubt about where any of them leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in super::super) enum Net {
    /// From this node to the labels of its edges.
    Out(usize),
    /// From labels to this node.
    In(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Node(usize),
    /// The label of this edge.
    Label(usize),
    /// This upright edge with its label. It stands between its two nodes and has no links.
    Upright(usize),
    /// The place where the lines of one net pass through a layer.
    Rail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// One side of an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pin {
    pub item: usize,
    pub side: Side,
}

/// A line from one item to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub from: Pin,
    pub to: Pin,
    pub net: Net,
    pub on_spine: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub kind: Kind,
    pub layer: usize,
    /// The stack that it belongs to.
    pub stack: usize,
    /// The links at its left and at its right side. Those of one side are all of one net.
    links: [Vec<usize>; 2],
}

impl Item {
    pub fn links(&self, side: Side) -> &[usize] {
        &self.links[side as usize]
    }
}

/// Items in layers. Item n is node n, and the labels follow in the order of the edges.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Layers {
    pub(super) graph: Graph,
    pub(super) courses: Vec<Course>,
    pub(super) items: Vec<Item>,
    pub(super) links: Vec<Link>,
    /// By edge, its links from source to target; none for an upright edge.
    pub(super) routes: Vec<Vec<usize>>,
    /// Items that stay next to each other, in this order or its reverse: nodes with their loops and
    /// the upright edges between them. Any other item is a stack by itself.
    pub(super) stacks: Vec<Vec<usize>>,
    /// By layer, its items from top to bottom.
    pub(super) order: Vec<Vec<usize>>,
    /// The pairs of links that cross in that order. Merged lines make the drawing's count lower.
    pub crossings: usize,
}

impl Layers {
    /// Everything but the order.
    pub(super) fn unordered(graph: &Graph, Ranks { ranks, courses }: &Ranks) -> Self {
        let mut layers = Self { graph: graph.clone(), courses: courses.clone(), ..Self::default() };
        for (node, rank) in ranks.iter().enumerate() {
            layers.add_item(Kind::Node(node), 2 * rank);
        }
        for (index, edge) in graph.edges.iter().enumerate() {
            let source = 2 * ranks[edge.from];
            match courses[index] {
                Course::Forward => layers.add_item(Kind::Label(index), source + 1),
                Course::Back if ranks[edge.to] < ranks[edge.from] => {
                    layers.add_item(Kind::Label(index), source - 1)
                }
                Course::Back => layers.add_item(Kind::Label(index), source),
                Course::Upright => layers.add_item(Kind::Upright(index), source),
            };
        }
        let mut rails = HashMap::new();
        for edge in 0..graph.edges.len() {
            let route = layers.route(edge, &mut rails);
            layers.routes.push(route);
        }
        layers.build_stacks();
        let count = layers.items.iter().map(|item| item.layer + 1).max().unwrap_or(0);
        layers.order = vec![Vec::new(); count];
        layers
    }

    /// The item that is the label of `edge`.
    pub(super) fn label(&self, edge: usize) -> usize {
        self.graph.nodes + edge
    }

    /// The channel that a pin faces. Channel n lies just before layer n.
    pub(super) fn channel(&self, pin: Pin) -> usize {
        self.items[pin.item].layer + usize::from(pin.side == Side::Right)
    }

    /// The other end of one of the links at `item`.
    pub(super) fn far_end(&self, link: usize, item: usize) -> Pin {
        let Link { from, to, .. } = self.links[link];
        if from.item == item { to } else { from }
    }

    /// Whether an edge runs from right to left, as a loop does where its label is.
    pub fn points_back(&self, edge: usize) -> bool {
        self.courses[edge] == Course::Back
    }

    pub fn is_upright(&self, edge: usize) -> bool {
        self.courses[edge] == Course::Upright
    }

    fn add_item(&mut self, kind: Kind, layer: usize) -> usize {
        self.items.push(Item { kind, layer, stack: usize::MAX, links: Default::default() });
        self.items.len() - 1
    }

    /// The link between two pins, which is made if no other edge has made it.
    fn link(&mut self, from: Pin, to: Pin, net: Net, on_spine: bool) -> usize {
        let known = self.items[from.item].links(from.side).iter();
        if let Some(link) = known.copied().find(|&link| self.links[link].to == to) {
            self.links[link].on_spine |= on_spine;
            return link;
        }
        let link = self.links.len();
        self.links.push(Link { from, to, net, on_spine });
        for pin in [from, to] {
            self.items[pin.item].links[pin.side as usize].push(link);
        }
        link
    }

    /// Links an edge's source to its label, and that to its target. `rails` are found by net and
    /// layer, so all edges of a net share them.
    fn route(&mut self, index: usize, rails: &mut HashMap<(Net, usize), usize>) -> Vec<usize> {
        let edge = self.graph.edges[index];
        let label = self.label(index);
        let [source_layer, label_layer, target_layer] =
            [edge.from, label, edge.to].map(|item| self.items[item].layer);
        // A line that points back turns round after its source, and again before its target, so it
        // passes through the layers of both.
        let (entry, passed): (Side, Vec<usize>) = match self.courses[index] {
            Course::Forward => (Side::Left, (label_layer..target_layer).collect()),
            Course::Back => (Side::Right, (target_layer..=source_layer).rev().collect()),
            Course::Upright => return Vec::new(),
        };
        let mut route = Vec::new();
        let mut net = Net::Out(edge.from);
        let mut exit = Pin { item: edge.from, side: Side::Right };
        for layer in passed {
            let item = match layer == label_layer {
                true => label,
                false => {
                    *rails.entry((net, layer)).or_insert_with(|| self.add_item(Kind::Rail, layer))
                }
            };
            route.push(self.link(exit, Pin { item, side: entry }, net, edge.on_spine));
            exit = Pin { item, side: entry.opposite() };
            if item == label {
                net = Net::In(edge.to);
            }
        }
        let target = Pin { item: edge.to, side: Side::Left };
        route.push(self.link(exit, target, net, edge.on_spine));
        route
    }

    fn build_stacks(&mut self) {
        // Each item has two neighbours in its stack at most, so a stack is a path.
        let mut neighbours = vec![Vec::new(); self.items.len()];
        let mut join = |a: usize, b: usize| {
            neighbours[a].push(b);
            neighbours[b].push(a);
        };
        let mut outermost: Vec<usize> = (0..self.graph.nodes).collect();
        // A stack is read from the first of these that is one of its ends, so that loops stand
        // above their nodes and upright edges point down.
        let mut tops = Vec::new();
        for (index, edge) in self.graph.edges.iter().enumerate() {
            let label = self.label(index);
            if self.is_upright(index) {
                join(edge.from, label);
                join(label, edge.to);
                tops.push(edge.from);
            } else if edge.from == edge.to {
                join(outermost[edge.from], label);
                outermost[edge.from] = label;
            }
        }
        let tops = tops.into_iter().chain(0..self.graph.nodes).map(|node| outermost[node]);
        for top in tops.chain(0..self.items.len()) {
            if neighbours[top].len() == 2 {
                continue;
            }
            let mut stack = Vec::new();
            let mut next = Some(top).filter(|&top| self.items[top].stack == usize::MAX);
            while let Some(item) = next {
                self.items[item].stack = self.stacks.len();
                stack.push(item);
                let mut others = neighbours[item].iter().copied();
                next = others.find(|&other| self.items[other].stack == usize::MAX);
            }
            if !stack.is_empty() {
                self.stacks.push(stack);
            }
        }
    }
}
