//! An array whose sums stay exact when entries are taken out, since nothing is ever subtracted.

use crate::base::Wide;

/// A complete binary tree in one array. Node k holds the sum of nodes 2k and 2k + 1, and the second
/// half of the array holds the entries.
#[derive(Default)]
pub(super) struct SumTree {
    nodes: Vec<Wide>,
}

impl SumTree {
    /// At least `len` entries.
    pub fn zeros(len: usize) -> Self {
        Self { nodes: vec![Wide::ZERO; 2 * len.next_power_of_two()] }
    }

    pub fn len(&self) -> usize {
        self.nodes.len() / 2
    }

    pub fn set(&mut self, index: usize, value: Wide) {
        let mut node = self.len() + index;
        self.nodes[node] = value;
        while node > 1 {
            node /= 2;
            self.nodes[node] = self.nodes[2 * node] + self.nodes[2 * node + 1];
        }
    }

    /// The sum of the entries from `first` on.
    pub fn sum_from(&self, first: usize) -> Wide {
        let mut node = self.len() + first;
        let Some(mut sum) = self.nodes.get(node).copied() else { return Wide::ZERO };
        while node > 1 {
            let is_left_child = node.is_multiple_of(2);
            if is_left_child {
                sum += self.nodes[node + 1];
            }
            node /= 2;
        }
        sum
    }
}
