//! Nested dissection: an order of elimination for a block that small sets of nodes cut apart.
//!
//! Iteration is slow on a grid or a chain of clusters, since weight crosses it a step at a time.
//! A cut splits the block in two. Each half is cut in turn and eliminated on its own, and the cut
//! after both, so fill-in stays within each cut and its border.

use super::Matrix;
use super::separator::{Graph, Separation};
use crate::base::{Control, Result};
use std::ops::Range;

/// The most nodes that are not cut further.
const LEAF: usize = 12;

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

/// Writes the graph's nodes to `order`, which begins at place `first`, and returns its cuts without
/// their borders. None if a cut would be wider than `widest`.
fn dissect(
    graph: &Graph,
    order: &mut [u32],
    first: usize,
    widest: usize,
    control: &Control,
) -> Option<Vec<Cut>> {
    let end = first + graph.len();
    if graph.len() <= LEAF {
        order.copy_from_slice(&graph.names);
        return Some(vec![Cut { own: first..end, border: Vec::new(), first_half: 0 }]);
    }
    let Separation { nodes, cut } = graph.separate();
    if cut.len() > widest || control.check().is_err() {
        return None;
    }
    let (halves, own) = order.split_at_mut(graph.len() - cut.len());
    for (place, &node) in own.iter_mut().zip(&nodes[cut.clone()]) {
        *place = graph.names[node as usize];
    }
    let (before, after) = halves.split_at_mut(cut.start);
    let (before, after) = rayon::join(
        || dissect(&graph.among(&nodes[..cut.start]), before, first, widest, control),
        || dissect(&graph.among(&nodes[cut.end..]), after, first + cut.start, widest, control),
    );
    let mut cuts = before?;
    let first_half = cuts.len();
    cuts.extend(after?);
    cuts.push(Cut { own: end - cut.len()..end, border: Vec::new(), first_half });
    Some(cuts)
}

impl Dissection {
    /// None if the factors would take more than `budget` multiplications, or have more than twice
    /// `limits.entries` entries.
    pub fn new(matrix: &Matrix, budget: f64, control: &Control) -> Result<Option<Self>> {
        control.report("dissecting", 0.0)?;
        let most_entries = 2.0 * control.limits().entries as f64;
        let widest = budget.cbrt().min((most_entries / 4.0).sqrt()) as usize;
        let graph = Graph::of(matrix);
        let mut order = vec![0; matrix.len()];
        let cuts = dissect(&graph, &mut order, 0, widest, control);
        control.check()?;
        let Some(mut cuts) = cuts else { return Ok(None) };

        let mut places = vec![0; order.len()];
        for (place, &node) in order.iter().enumerate() {
            places[node as usize] = place as u32;
        }
        let mut entries = 0.0;
        let mut work = 0.0;
        // The cuts whose surrounding cut is yet to come.
        let mut waiting: Vec<usize> = Vec::new();
        for index in 0..cuts.len() {
            let own = cuts[index].own.clone();
            let half_count = if cuts[index].first_half > 0 { 2 } else { 0 };
            let halves = waiting.split_off(waiting.len() - half_count);
            let neighbours = order[own.clone()].iter().flat_map(|&node| graph.neighbours(node));
            let mut border: Vec<u32> = (neighbours.map(|&node| places[node as usize]))
                .chain(halves.iter().flat_map(|&half| cuts[half].border.iter().copied()))
                .filter(|&place| place as usize >= own.end)
                .collect();
            border.sort_unstable();
            border.dedup();
            border.shrink_to_fit();

            let left = border.len() as f64;
            let front = own.len() as f64 + left;
            entries += front * front - left * left;
            work += (front.powi(3) - left.powi(3)) / 3.0;
            if entries + left * left > most_entries || work > budget {
                return Ok(None);
            }
            cuts[index].border = border;
            waiting.push(index);
        }
        Ok(Some(Self { order, places, cuts }))
    }
}
