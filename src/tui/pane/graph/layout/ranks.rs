//! Which edges point back, which stand upright, and the rank of each node.

use super::Graph;
use super::simplex::Problem;
use crate::base::{Control, Result};
use fastrand::Rng;
use std::collections::VecDeque;

/// How an edge runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Course {
    /// To a higher rank.
    Forward,
    /// To a lower rank or to the same one, as a loop does.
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

/// Ranks that make the edges as short as they can be in sum. With `random`, cycles are broken at
/// other places from one call to the next.
pub(super) fn assign(graph: &Graph, random: Option<&mut Rng>, control: &Control) -> Result<Ranks> {
    let mut courses = break_cycles(graph, random);
    let leaders = stand_upright(graph, &mut courses);
    let mut problem = Problem::new(graph.nodes);
    for (edge, course) in graph.edges.iter().zip(&courses) {
        let from = leaders[edge.from];
        let to = leaders[edge.to];
        let weight = if edge.on_spine { SPINE_WEIGHT } else { 1 };
        match course {
            Course::Forward => problem.separate(from, to, 1, weight),
            Course::Back if from != to => problem.separate(to, from, 0, weight),
            Course::Back | Course::Upright => {}
        }
    }
    let positions = problem.solve(control)?;
    let least = leaders.iter().map(|&leader| positions[leader]).min().unwrap_or(0);
    let ranks = leaders.iter().map(|&leader| positions[leader] - least).collect();
    Ok(Ranks { ranks, courses })
}

/// Lets each edge in turn point forward, unless it would close a cycle with those that do. So an
/// edge that points back lies on a cycle, and the ranks follow the order of the strongly connected
/// components. The spine has the first turn, and then the edges by which nodes are first reached.
fn break_cycles(graph: &Graph, random: Option<&mut Rng>) -> Vec<Course> {
    let (tree, mut others) = breadth_first(graph);
    if let Some(random) = random {
        random.shuffle(&mut others);
    }
    let mut turns = [tree, others].concat();
    turns.sort_by_key(|&edge| !graph.edges[edge].on_spine);

    let mut courses = vec![Course::Back; graph.edges.len()];
    let mut forward = vec![Vec::new(); graph.nodes];
    for index in turns {
        let edge = graph.edges[index];
        if !reaches(&forward, edge.to, edge.from) {
            courses[index] = Course::Forward;
            forward[edge.from].push(edge.to);
        }
    }
    courses
}

/// The edges by which a breadth-first search from the starts finds a new node, and the other edges,
/// each in the order that it meets them.
fn breadth_first(graph: &Graph) -> (Vec<usize>, Vec<usize>) {
    let mut leaving = vec![Vec::new(); graph.nodes];
    for (index, edge) in graph.edges.iter().enumerate() {
        leaving[edge.from].push(index);
    }
    let mut tree = Vec::new();
    let mut others = Vec::new();
    let mut is_found = vec![false; graph.nodes];
    for root in graph.starts.iter().copied().chain(0..graph.nodes) {
        let mut queue = VecDeque::from_iter((!is_found[root]).then_some(root));
        is_found[root] = true;
        while let Some(node) = queue.pop_front() {
            for &index in &leaving[node] {
                let target = graph.edges[index].to;
                if is_found[target] {
                    others.push(index);
                } else {
                    is_found[target] = true;
                    tree.push(index);
                    queue.push_back(target);
                }
            }
        }
    }
    (tree, others)
}

/// Whether some path leads from one node to the other, given the `successors` of each.
fn reaches(successors: &[Vec<usize>], from: usize, to: usize) -> bool {
    let mut is_seen = vec![false; successors.len()];
    let mut open = vec![from];
    while let Some(node) = open.pop() {
        if node == to {
            return true;
        }
        if !is_seen[node] {
            is_seen[node] = true;
            open.extend(&successors[node]);
        }
    }
    false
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
    let mut forward = vec![Vec::new(); graph.nodes];
    for (index, edge) in graph.edges.iter().enumerate() {
        if index != direct && courses[index] == Course::Forward {
            forward[leaders[edge.from]].push(leaders[edge.to]);
        }
    }
    let edge = graph.edges[direct];
    reaches(&forward, leaders[edge.from], leaders[edge.to])
}
