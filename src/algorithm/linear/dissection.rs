//! Nested dissection: an order of elimination for a block that small sets of nodes cut apart, such as a grid.
//!
//! Iteration is slow on those, since weight crosses them a step at a time. A level of a breadth-first search
//! cuts the block in two. Each half is cut in turn and eliminated on its own, and the level after both.

use super::Matrix;
use crate::base::{Control, Result, group_by_key, group_items};
use crate::machine::NONE;
use std::ops::Range;

/// The most nodes that are not cut further.
const LEAF: usize = 12;
/// A block that this many steps cross is better left to iteration.
const SHALLOW: usize = 48;
/// The most multiplications for each entry of the matrix: about what a few thousand sweeps would take.
const WORK: f64 = 30_000.0;

pub(super) struct Dissection {
    /// The nodes in the order of elimination, and each node's place in it.
    pub order: Vec<u32>,
    pub places: Vec<u32>,
    /// Each cut after those within its halves.
    pub cuts: Vec<Cut>,
}

pub(super) struct Cut {
    /// The places of its nodes.
    pub own: Range<usize>,
    /// The later places that it or its halves touch, ascending.
    pub border: Vec<u32>,
    /// How many of the cuts before it lie in its first half; 0 if it has no halves.
    pub first_half: usize,
}

/// An undirected graph on some of the block's nodes.
struct Graph {
    names: Vec<u32>,
    bounds: Vec<u32>,
    links: Vec<u32>,
}

impl Graph {
    fn of(matrix: &Matrix) -> Self {
        let entries = || {
            (0..matrix.len())
                .flat_map(|i| matrix.row(i).flat_map(move |(j, _)| [(i, j as u32), (j, i as u32)]))
        };
        let (bounds, links) = group_items(matrix.len(), entries);
        let (mut graph, mut row) = (
            Self { names: (0..matrix.len() as u32).collect(), bounds: vec![0], links: Vec::new() },
            Vec::new(),
        );
        for range in bounds.windows(2) {
            links[range[0] as usize..range[1] as usize].clone_into(&mut row);
            row.sort_unstable();
            row.dedup();
            graph.links.extend(&row);
            graph.bounds.push(graph.links.len() as u32);
        }
        graph
    }

    fn len(&self) -> usize {
        self.names.len()
    }

    #[inline]
    fn neighbours(&self, node: u32) -> &[u32] {
        &self.links[self.bounds[node as usize] as usize..self.bounds[node as usize + 1] as usize]
    }

    /// Adds to `nodes` those not `seen` that `root` reaches, nearest first. Returns where each level begins.
    fn search(&self, root: u32, seen: &mut [bool], nodes: &mut Vec<u32>) -> Vec<usize> {
        let mut levels = vec![nodes.len()];
        seen[root as usize] = true;
        nodes.push(root);
        while levels[levels.len() - 1] < nodes.len() {
            levels.push(nodes.len());
            for at in levels[levels.len() - 2]..nodes.len() {
                let unseen = |&&next: &&u32| !std::mem::replace(&mut seen[next as usize], true);
                nodes.extend(self.neighbours(nodes[at]).iter().filter(unseen));
            }
        }
        levels
    }

    /// The nodes as a first half, a cut and a second half, and the range of the cut.
    fn halve(&self) -> (Vec<u32>, Range<usize>) {
        let (len, mut nodes, mut seen) =
            (self.len(), Vec::with_capacity(self.len()), vec![false; self.len()]);
        let is_hub = |&node: &u32| self.neighbours(node).len() > hub_degree(len);
        let hubs: Vec<u32> = (0..len as u32).filter(is_hub).collect();
        if !hubs.is_empty() {
            let count = hubs.len();
            return (
                hubs.into_iter().chain((0..len as u32).filter(|node| !is_hub(node))).collect(),
                0..count,
            );
        }
        let mut pieces = Vec::new();
        for root in 0..len {
            if !seen[root] {
                pieces.push(self.search(root as u32, &mut seen, &mut nodes)[0]);
            }
        }
        // A graph in several pieces needs no cut.
        if let Some(&between) = pieces[1..].iter().min_by_key(|start| start.abs_diff(len / 2)) {
            return (nodes, between..between);
        }
        // Levels are many and thin when counted from a far corner.
        let far = nodes[len - 1];
        nodes.clear();
        let levels = self.search(far, &mut vec![false; len], &mut nodes);
        let fair =
            levels.windows(2).filter(|level| level[0] <= len * 3 / 5 && level[1] >= len * 2 / 5);
        let thinnest =
            fair.min_by_key(|level| (level[1] - level[0], (level[0] + level[1]).abs_diff(len)));
        (nodes, thinnest.map_or(0..len, |level| level[0]..level[1]))
    }

    /// The graph on these nodes alone.
    fn among(&self, nodes: &[u32]) -> Self {
        let mut numbers = vec![NONE; self.len()];
        nodes.iter().zip(0..).for_each(|(&node, number)| numbers[node as usize] = number);
        let names = nodes.iter().map(|&node| self.names[node as usize]).collect();
        let mut graph = Self { names, bounds: vec![0], links: Vec::new() };
        for &node in nodes {
            graph.links.extend(
                self.neighbours(node)
                    .iter()
                    .map(|&next| numbers[next as usize])
                    .filter(|&n| n != NONE),
            );
            graph.bounds.push(graph.links.len() as u32);
        }
        graph
    }

    /// Writes the nodes to `order`, which begins at place `first`. None if a cut would be wider than `widest`.
    fn dissect(
        &self,
        order: &mut [u32],
        first: usize,
        widest: usize,
        control: &Control,
    ) -> Option<Vec<Cut>> {
        let end = first + self.len();
        if self.len() <= LEAF {
            order.copy_from_slice(&self.names);
            return Some(vec![Cut { own: first..end, border: Vec::new(), first_half: 0 }]);
        }
        let (nodes, cut) = self.halve();
        if cut.len() > widest || control.check().is_err() {
            return None;
        }
        let (halves, own) = order.split_at_mut(self.len() - cut.len());
        own.iter_mut()
            .zip(&nodes[cut.clone()])
            .for_each(|(place, &node)| *place = self.names[node as usize]);
        let (before, after) = halves.split_at_mut(cut.start);
        let (before, after) = rayon::join(
            || self.among(&nodes[..cut.start]).dissect(before, first, widest, control),
            || self.among(&nodes[cut.end..]).dissect(after, first + cut.start, widest, control),
        );
        let mut cuts = before?;
        let whole = Cut { own: end - cut.len()..end, border: Vec::new(), first_half: cuts.len() };
        cuts.extend(after?.into_iter().chain([whole]));
        Some(cuts)
    }
}

/// Among `len` nodes, one with more neighbours than this is a hub.
fn hub_degree(len: usize) -> usize {
    16 + 4 * len.isqrt()
}

/// Whether some node is many steps from the first, along links that pass no hub.
fn is_deep(matrix: &Matrix) -> bool {
    let (mut seen, mut level) = (vec![false; matrix.len()], vec![0]);
    let (widest, mut entering) = (hub_degree(matrix.len()), vec![0; matrix.len()]);
    (0..matrix.len()).for_each(|i| matrix.row(i).for_each(|(j, _)| entering[j] += 1_u32));
    let is_hub = |node: usize| entering[node] as usize + matrix.row(node).len() > 2 * widest;
    level[0] = (0..matrix.len()).find(|&node| !is_hub(node)).unwrap_or(0);
    for _ in 0..SHALLOW {
        let next = level.iter().flat_map(|&node| matrix.row(node).map(|entry| entry.0));
        level = next
            .filter(|&node| !std::mem::replace(&mut seen[node], true) && !is_hub(node))
            .collect();
    }
    !level.is_empty()
}

impl Dissection {
    /// None where iteration promises more, or the factors would pass twice the limit on entries.
    pub fn new(matrix: &Matrix, control: &Control) -> Result<Option<Self>> {
        if !is_deep(matrix) {
            return Ok(None);
        }
        control.report("dissecting", 0.0)?;
        let (graph, mut order, most) =
            (Graph::of(matrix), vec![0; matrix.len()], 2.0 * control.limits().entries as f64);
        let budget = WORK * matrix.entry_count() as f64;
        let cuts =
            graph.dissect(&mut order, 0, budget.cbrt().min((most / 4.0).sqrt()) as usize, control);
        control.check()?;
        let Some(mut cuts) = cuts else { return Ok(None) };
        let places = group_by_key(order.len(), order.iter().map(|&node| node as usize)).1;
        let (mut entries, mut work, mut waiting) = (0.0, 0.0, Vec::<usize>::new());
        for index in 0..cuts.len() {
            let halves =
                waiting.split_off(waiting.len() - if cuts[index].first_half > 0 { 2 } else { 0 });
            let own = cuts[index].own.clone();
            let touched = order[own.clone()].iter().flat_map(|&node| graph.neighbours(node));
            let touched = touched.map(|&node| places[node as usize]);
            let inherited = halves.iter().flat_map(|&half| cuts[half].border.iter().copied());
            let mut border: Vec<u32> =
                touched.chain(inherited).filter(|&place| place as usize >= own.end).collect();
            border.sort_unstable();
            border.dedup();
            let (size, rest) = ((own.len() + border.len()) as f64, border.len() as f64);
            (entries, work) =
                (entries + size * size - rest * rest, work + (size.powi(3) - rest.powi(3)) / 3.0);
            if entries + rest * rest > most || work > budget {
                return Ok(None);
            }
            border.shrink_to_fit();
            cuts[index].border = border;
            waiting.push(index);
        }
        Ok(Some(Self { order, places, cuts }))
    }
}
