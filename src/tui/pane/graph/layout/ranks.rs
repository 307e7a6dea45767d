//! Which edges point back, which stand upright, and the rank of each node.

use super::Graph;
use super::simplex::Problem;
use crate::base::{Control, Result};

/// How an edge runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Course {
    /// To a higher rank.
    Forward,
    /// To a lower rank, or as a loop to its own node.
    Back,
    /// Straight up or down to the neighbouring node of its rank.
    Upright,
}

pub(super) struct Ranks {
    /// By node.
    pub ranks: Vec<usize>,
    /// By edge.
    pub courses: Vec<Course>,
}

/// Shortening an edge of the spine is worth as much as shortening this many others.
const SPINE_WEIGHT: i64 = 2;

/// Ranks that make the edges as short as they can be in sum.
pub(super) fn assign(graph: &Graph, control: &Control) -> Result<Ranks> {
    let mut courses = break_cycles(graph);
    let leaders = stand_upright(graph, &mut courses);
    let mut problem = Problem::new(graph.nodes);
    for (edge, course) in graph.edges.iter().zip(&courses) {
        let from = leaders[edge.from];
        let to = leaders[edge.to];
        let weight = if edge.on_spine { SPINE_WEIGHT } else { 1 };
        match course {
            Course::Forward => problem.separate(from, to, 1, weight),
            Course::Back if from != to => problem.separate(to, from, 1, weight),
            Course::Back | Course::Upright => {}
        }
    }
    let positions = problem.solve(control)?;
    let least = leaders.iter().map(|&leader| positions[leader]).min().unwrap_or(0);
    let ranks = leaders.iter().map(|&leader| positions[leader] - least).collect();
    Ok(Ranks { ranks, courses })
}

/// Turns back each edge by which a depth-first search returns to a node on its own path. Such an
/// edge lies on a cycle, so the ranks follow the order of the strongly connected components. The
/// search runs down the spine first, so no edge of the spine is among them.
fn break_cycles(graph: &Graph) -> Vec<Course> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        NotYet,
        OnPath,
        Done,
    }
    let mut leaving = vec![Vec::new(); graph.nodes];
    let mut entered_by_spine = vec![false; graph.nodes];
    for (index, edge) in graph.edges.iter().enumerate() {
        let place = if edge.on_spine { 0 } else { leaving[edge.from].len() };
        leaving[edge.from].insert(place, index);
        entered_by_spine[edge.to] |= edge.on_spine;
    }
    let spine = graph.edges.iter().filter(|edge| edge.on_spine);
    let head = spine.map(|edge| edge.from).find(|&node| !entered_by_spine[node]);

    let mut courses = vec![Course::Forward; graph.edges.len()];
    let mut visits = vec![Visit::NotYet; graph.nodes];
    for root in head.into_iter().chain(graph.starts.iter().copied()).chain(0..graph.nodes) {
        if visits[root] != Visit::NotYet {
            continue;
        }
        visits[root] = Visit::OnPath;
        let mut path = vec![(root, leaving[root].iter())];
        while let Some((node, edges)) = path.last_mut() {
            let Some(&edge) = edges.next() else {
                visits[*node] = Visit::Done;
                path.pop();
                continue;
            };
            let target = graph.edges[edge].to;
            match visits[target] {
                Visit::OnPath => courses[edge] = Course::Back,
                Visit::Done => {}
                Visit::NotYet => {
                    visits[target] = Visit::OnPath;
                    path.push((target, leaving[target].iter()));
                }
            }
        }
    }
    courses
}

/// Makes upright each edge that may be and can be. Returns for each node one node that stands for
/// all those joined to it by upright edges, which share a rank.
fn stand_upright(graph: &Graph, courses: &mut [Course]) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..graph.nodes).collect();
    // A node has a top and a bottom. Its loops take one, and each upright edge another.
    let mut free_sides = vec![2; graph.nodes];
    for edge in graph.edges.iter().filter(|edge| edge.from == edge.to) {
        free_sides[edge.from] = 1;
    }
    for (index, edge) in graph.edges.iter().enumerate() {
        let wanted = edge.may_stand && !edge.on_spine && courses[index] == Course::Forward;
        let has_room = free_sides[edge.from] > 0 && free_sides[edge.to] > 0;
        if !wanted || !has_room || has_detour(graph, courses, &leaders, index) {
            continue;
        }
        courses[index] = Course::Upright;
        free_sides[edge.from] -= 1;
        free_sides[edge.to] -= 1;
        let joining = leaders[edge.from];
        let joined = leaders[edge.to];
        for leader in leaders.iter_mut().filter(|leader| **leader == joining) {
            *leader = joined;
        }
    }
    leaders
}

/// Whether other edges already force the target of edge `direct` to a higher rank than its source.
fn has_detour(graph: &Graph, courses: &[Course], leaders: &[usize], direct: usize) -> bool {
    let mut higher = vec![Vec::new(); graph.nodes];
    for (index, edge) in graph.edges.iter().enumerate().filter(|(index, _)| *index != direct) {
        match courses[index] {
            Course::Forward => higher[leaders[edge.from]].push(leaders[edge.to]),
            Course::Back => higher[leaders[edge.to]].push(leaders[edge.from]),
            Course::Upright => {}
        }
    }
    let goal = leaders[graph.edges[direct].to];
    let mut open = vec![leaders[graph.edges[direct].from]];
    while let Some(node) = open.pop() {
        if node == goal {
            return true;
        }
        open.append(&mut higher[node]);
    }
    false
}
