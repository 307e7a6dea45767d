//! Integer positions that keep given gaps and make a weighted sum of distances least.
//!
//! Ranks and rows are both this problem, and the network simplex method solves it. It keeps a
//! spanning tree of constraints that hold with no slack. Cutting one of them frees a subtree. If
//! sliding that subtree away lowers the cost, it slides until another constraint stops it, and that
//! one joins the tree. Every step leaves all constraints satisfied.

use crate::base::{Control, Result};

/// A slide may have length zero, so the method can go round in circles. It is stopped after this
/// many steps for each variable, which is several times what it needs otherwise.
const STEPS_PER_VARIABLE: usize = 8;

/// `position[high] − position[low]` is at least `gap`, and costs `weight` for each unit.
#[derive(Clone, Copy)]
struct Constraint {
    low: usize,
    high: usize,
    gap: i64,
    weight: i64,
}

/// Variables, and constraints between them that form no cycle.
pub(super) struct Problem {
    variables: usize,
    constraints: Vec<Constraint>,
}

impl Problem {
    pub fn new(variables: usize) -> Self {
        Self { variables, constraints: Vec::new() }
    }

    pub fn add_variable(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    /// Puts `high` at least `gap` past `low`, at a cost of `weight` for each unit between them.
    pub fn separate(&mut self, low: usize, high: usize, gap: usize, weight: i64) {
        self.constraints.push(Constraint { low, high, gap: gap as i64, weight });
    }

    /// Charges `weight` for each unit between `a` and `b`, whichever comes first.
    pub fn attract(&mut self, a: usize, b: usize, weight: i64) {
        let before_both = self.add_variable();
        self.separate(before_both, a, 0, weight);
        self.separate(before_both, b, 0, weight);
    }

    /// The position of each variable. The least is 0.
    pub fn solve(mut self, control: &Control) -> Result<Vec<usize>> {
        // One more variable before all others makes the graph connected, and is the tree's root.
        let root = self.add_variable();
        for variable in 0..root {
            self.separate(root, variable, 0, 0);
        }
        let mut tree = Tree::of_earliest_positions(&self.constraints, root);
        for _ in 0..STEPS_PER_VARIABLE * root {
            control.check()?;
            let best = (0..root).max_by_key(|&variable| tree.gain(variable));
            match best {
                Some(top) if tree.gain(top) > 0 => tree.slide(top),
                _ => break,
            }
        }
        let positions = &tree.positions[..root];
        let least = positions.iter().copied().min().unwrap_or(0);
        Ok(positions.iter().map(|position| (position - least) as usize).collect())
    }
}

struct Tree<'a> {
    constraints: &'a [Constraint],
    root: usize,
    positions: Vec<i64>,
    /// By variable, the constraint that ties it to its parent.
    ties: Vec<usize>,
    /// By variable, what the cost gains when its subtree moves up by one.
    slopes: Vec<i64>,
}

impl<'a> Tree<'a> {
    /// Puts each variable as early as it can go, tied to the constraint that holds it there.
    fn of_earliest_positions(constraints: &'a [Constraint], root: usize) -> Self {
        let count = root + 1;
        let mut tree = Self {
            constraints,
            root,
            positions: vec![0; count],
            ties: vec![usize::MAX; count],
            slopes: vec![0; count],
        };
        let mut leaving = vec![Vec::new(); count];
        let mut waiting = vec![0; count];
        for (index, constraint) in constraints.iter().enumerate() {
            leaving[constraint.low].push(index);
            waiting[constraint.high] += 1;
            tree.slopes[constraint.high] += constraint.weight;
            tree.slopes[constraint.low] -= constraint.weight;
        }
        let mut placed = vec![root];
        let mut next = 0;
        while let Some(&variable) = placed.get(next) {
            next += 1;
            for &index in &leaving[variable] {
                let Constraint { high, gap, .. } = constraints[index];
                if tree.positions[variable] + gap >= tree.positions[high] {
                    tree.positions[high] = tree.positions[variable] + gap;
                    tree.ties[high] = index;
                }
                waiting[high] -= 1;
                if waiting[high] == 0 {
                    placed.push(high);
                }
            }
        }
        for &variable in placed[1..].iter().rev() {
            let parent = tree.parent(variable);
            tree.slopes[parent] += tree.slopes[variable];
        }
        tree
    }

    fn parent(&self, variable: usize) -> usize {
        let Constraint { low, high, .. } = self.constraints[self.ties[variable]];
        if low == variable { high } else { low }
    }

    /// The way, 1 or −1, in which the subtree of `variable` can move without breaking its tie.
    fn free_direction(&self, variable: usize) -> i64 {
        if self.constraints[self.ties[variable]].high == variable { 1 } else { -1 }
    }

    /// What the cost loses for each unit that the subtree of `variable` slides.
    fn gain(&self, variable: usize) -> i64 {
        -self.free_direction(variable) * self.slopes[variable]
    }

    /// By variable, whether it is in the subtree of `top`.
    fn subtree(&self, top: usize) -> Vec<bool> {
        let mut known = vec![None; self.positions.len()];
        known[self.root] = Some(false);
        known[top] = Some(true);
        let mut path = Vec::new();
        for mut variable in 0..known.len() {
            while known[variable].is_none() {
                path.push(variable);
                variable = self.parent(variable);
            }
            for below in path.drain(..) {
                known[below] = known[variable];
            }
        }
        known.into_iter().map(|inside| inside == Some(true)).collect()
    }

    /// Slides the subtree of `top` until a constraint stops it, and hangs it from that constraint.
    fn slide(&mut self, top: usize) {
        let inside = self.subtree(top);
        let direction = self.free_direction(top);
        let mut nearest: Option<(i64, usize)> = None;
        for (index, &Constraint { low, high, gap, .. }) in self.constraints.iter().enumerate() {
            if inside[low] != inside[high] && inside[low] == (direction > 0) {
                let slack = self.positions[high] - self.positions[low] - gap;
                if nearest.is_none_or(|(least, _)| slack < least) {
                    nearest = Some((slack, index));
                }
            }
        }
        // The cost falls only because some constraint of positive weight gets shorter.
        let Some((slack, stop)) = nearest else { return };
        for (position, _) in self.positions.iter_mut().zip(&inside).filter(|(_, inside)| **inside) {
            *position += direction * slack;
        }
        let Constraint { low, high, .. } = self.constraints[stop];
        self.rehang(top, if inside[low] { low } else { high }, stop);
    }

    /// Cuts the subtree of `top` off, turns it so that `new_top` is its top, and ties that by
    /// `tie`.
    fn rehang(&mut self, top: usize, new_top: usize, mut tie: usize) {
        let whole = self.slopes[top];
        self.add_to_ancestors(top, -whole);
        let mut variable = new_top;
        let mut now_above = 0;
        loop {
            let old_parent = self.parent(variable);
            tie = std::mem::replace(&mut self.ties[variable], tie);
            now_above = std::mem::replace(&mut self.slopes[variable], whole - now_above);
            if variable == top {
                break;
            }
            variable = old_parent;
        }
        self.add_to_ancestors(new_top, whole);
    }

    fn add_to_ancestors(&mut self, mut variable: usize, slope: i64) {
        while variable != self.root {
            variable = self.parent(variable);
            self.slopes[variable] += slope;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cost of `positions`, if they keep every gap.
    fn cost(constraints: &[Constraint], positions: &[usize]) -> Option<i64> {
        let term = |constraint: &Constraint| {
            let distance = positions[constraint.high] as i64 - positions[constraint.low] as i64;
            (distance >= constraint.gap).then_some(distance * constraint.weight)
        };
        constraints.iter().map(term).sum()
    }

    #[test]
    fn it_finds_the_least_cost_that_trying_all_positions_does() {
        const VARIABLES: usize = 5;
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let mut problem = Problem::new(VARIABLES);
            for _ in 0..6 {
                let high = random.usize(1..VARIABLES);
                problem.separate(random.usize(..high), high, random.usize(..2), random.i64(0..5));
            }
            let constraints = problem.constraints.clone();
            let all = (0..VARIABLES.pow(5)).filter_map(|code| {
                let positions = [0, 1, 2, 3, 4].map(|i| code / VARIABLES.pow(i) % VARIABLES);
                cost(&constraints, &positions)
            });
            let found = problem.solve(&Control::default()).unwrap();
            assert_eq!(cost(&constraints, &found), all.min());
        }
    }
}
