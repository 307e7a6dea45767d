//! Small sets of nodes that cut a graph in two.

use super::Matrix;
use crate::base::group_items;
use std::ops::Range;

/// A block that this many steps cross mixes quickly, as far as its shape tells.
const SHALLOW: usize = 48;
/// A level of a grid has about √n nodes. One this many times wider is worth a second opinion.
const WIDE_LEVEL: usize = 3;
const ABSENT: u32 = u32::MAX;

/// An undirected graph on some of a block's nodes.
pub(super) struct Graph {
    /// Each node's number in the block.
    pub names: Vec<u32>,
    offsets: Vec<u32>,
    links: Vec<u32>,
}

/// A graph's nodes as a first half, a cut and a second half. No link joins the halves.
pub(super) struct Separation {
    pub nodes: Vec<u32>,
    pub cut: Range<usize>,
}

/// Among `len` nodes, one with more neighbours than this is a hub.
fn hub_degree(len: usize) -> usize {
    16 + 4 * len.isqrt()
}

/// Whether some node is many steps from the first, along entries that pass no hub.
pub(super) fn is_deep(matrix: &Matrix) -> bool {
    let len = matrix.len();
    let mut in_degrees = vec![0_u32; len];
    for (column, _) in (0..len).flat_map(|row| matrix.row(row)) {
        in_degrees[column] += 1;
    }
    let most = 2 * hub_degree(len);
    let is_hub = |node: usize| in_degrees[node] as usize + matrix.row(node).len() > most;
    let mut is_seen = vec![false; len];
    let mut level = vec![(0..len).find(|&node| !is_hub(node)).unwrap_or(0)];
    for _ in 0..SHALLOW {
        let mut next = Vec::new();
        for (column, _) in level.iter().flat_map(|&node| matrix.row(node)) {
            if !is_seen[column] && !is_hub(column) {
                next.push(column);
            }
            is_seen[column] = true;
        }
        level = next;
    }
    !level.is_empty()
}

impl Graph {
    /// The graph with a link for each entry of the matrix.
    pub fn of(matrix: &Matrix) -> Self {
        let len = matrix.len();
        let both_ways = |i| matrix.row(i).flat_map(move |(j, _)| [(i, j as u32), (j, i as u32)]);
        let (offsets, links) = group_items(len, || (0..len).flat_map(both_ways));
        let mut graph = Self::named((0..len as u32).collect());
        let mut neighbours = Vec::new();
        for span in offsets.windows(2) {
            links[span[0] as usize..span[1] as usize].clone_into(&mut neighbours);
            neighbours.sort_unstable();
            neighbours.dedup();
            graph.push_node(neighbours.iter().copied());
        }
        graph
    }

    fn named(names: Vec<u32>) -> Self {
        Self { names, offsets: vec![0], links: Vec::new() }
    }

    fn push_node(&mut self, neighbours: impl Iterator<Item = u32>) {
        self.links.extend(neighbours);
        self.offsets.push(self.links.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        &self.links[self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize]
    }

    /// The graph on these nodes alone.
    pub fn among(&self, nodes: &[u32]) -> Self {
        let mut numbers = vec![ABSENT; self.len()];
        for (number, &node) in nodes.iter().enumerate() {
            numbers[node as usize] = number as u32;
        }
        let mut graph = Self::named(nodes.iter().map(|&node| self.names[node as usize]).collect());
        for &node in nodes {
            let neighbours = self.neighbours(node).iter().map(|&next| numbers[next as usize]);
            graph.push_node(neighbours.filter(|&number| number != ABSENT));
        }
        graph
    }

    /// Adds to `nodes` those not yet seen that `root` reaches, nearest first. Returns where each
    /// level begins, and where the last ends.
    fn search(&self, root: u32, is_seen: &mut [bool], nodes: &mut Vec<u32>) -> Vec<usize> {
        let mut level = nodes.len()..nodes.len() + 1;
        let mut starts = vec![level.start];
        is_seen[root as usize] = true;
        nodes.push(root);
        while !level.is_empty() {
            starts.push(level.end);
            for at in level.clone() {
                for &next in self.neighbours(nodes[at]) {
                    if !is_seen[next as usize] {
                        is_seen[next as usize] = true;
                        nodes.push(next);
                    }
                }
            }
            level = level.end..nodes.len();
        }
        starts
    }

    /// The smallest fair cut that a few quick searches find.
    pub fn separate(&self) -> Separation {
        let len = self.len();
        let is_hub = |&node: &u32| self.neighbours(node).len() > hub_degree(len);
        let (mut hubs, others): (Vec<u32>, Vec<u32>) = (0..len as u32).partition(is_hub);
        if !hubs.is_empty() {
            let cut = 0..hubs.len();
            hubs.extend(others);
            return Separation { nodes: hubs, cut };
        }
        let mut nodes = Vec::with_capacity(len);
        let mut is_seen = vec![false; len];
        let mut piece_starts = Vec::new();
        for root in 0..len {
            if !is_seen[root] {
                piece_starts.push(nodes.len());
                self.search(root as u32, &mut is_seen, &mut nodes);
            }
        }
        // A graph in several pieces needs no cut.
        if let Some(&between) = piece_starts[1..].iter().min_by_key(|at| at.abs_diff(len / 2)) {
            return Separation { nodes, cut: between..between };
        }
        let far_corner = nodes[len - 1];
        let by_level = self.thinnest_level(far_corner);
        if by_level.cut.len() <= WIDE_LEVEL * len.isqrt() {
            return by_level;
        }
        let by_growth = self.thinnest_frontier(far_corner);
        if by_growth.cut.len() < by_level.cut.len() { by_growth } else { by_level }
    }

    /// A level of a breadth-first search near the middle. From a far corner, a grid's are thin.
    fn thinnest_level(&self, root: u32) -> Separation {
        let len = self.len();
        let mut nodes = Vec::with_capacity(len);
        let starts = self.search(root, &mut vec![false; len], &mut nodes);
        let levels = starts.windows(2).map(|level| level[0]..level[1]);
        let fair = levels.filter(|level| level.start <= len * 3 / 5 && level.end >= len * 2 / 5);
        let thinnest = fair.min_by_key(|cut| (cut.len(), (cut.start + cut.end).abs_diff(len)));
        Separation { nodes, cut: thinnest.unwrap_or(0..len) }
    }

    /// Grows a region, always by the node with the most neighbours in it, and cuts where its
    /// frontier was smallest. Such a region fills one cluster before it spills into the next, so it
    /// finds the few links between clusters, which no level follows.
    fn thinnest_frontier(&self, root: u32) -> Separation {
        let len = self.len();
        let mut is_inside = vec![false; len];
        let mut inside_neighbours = vec![0_usize; len];
        // By number of neighbours inside. A node stays listed under the numbers that it had before.
        let mut candidates = vec![vec![root]];
        let mut region = Vec::with_capacity(len);
        let mut frontier = 1;
        let mut best_frontier = usize::MAX;
        let mut best_size = 0;
        while let Some(most_linked) = candidates.last_mut().filter(|_| region.len() < len * 2 / 3) {
            let Some(node) = most_linked.pop() else {
                candidates.pop();
                continue;
            };
            if is_inside[node as usize] {
                continue;
            }
            is_inside[node as usize] = true;
            region.push(node);
            frontier -= 1;
            for &next in self.neighbours(node).iter().filter(|&&next| !is_inside[next as usize]) {
                let count = &mut inside_neighbours[next as usize];
                *count += 1;
                frontier += usize::from(*count == 1);
                candidates.resize_with(candidates.len().max(*count + 1), Vec::new);
                candidates[*count].push(next);
            }
            if region.len() >= len / 3 && frontier < best_frontier {
                best_frontier = frontier;
                best_size = region.len();
            }
        }
        for node in region.drain(best_size..) {
            is_inside[node as usize] = false;
        }
        let touches = |&node: &u32| self.neighbours(node).iter().any(|&n| is_inside[n as usize]);
        let outside = (0..len as u32).filter(|&node| !is_inside[node as usize]);
        let (cut, beyond): (Vec<u32>, Vec<u32>) = outside.partition(touches);
        Separation { cut: best_size..best_size + cut.len(), nodes: [region, cut, beyond].concat() }
    }
}
