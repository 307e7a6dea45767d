//! The type `ngram`: a backoff model as a tree of histories, in which no arc stores its target
//! (Sorensen and Allauzen, "Unary data structures for language models", 2011).
//!
//! State 0 is the empty history. A state's children add one older word to its history, so its
//! parent is the state that it backs off to. States are numbered breadth first, and the tree is
//! given by each state's number of children, in unary. With the histories `a`, `b` and `a b`:
//!
//! ```text
//! state     0     1    2    3
//! word      -     a    b    a        (3 is a child of 2, and stands for `a b`)
//! children  110   0    10   0
//! ```
//!
//! An arc on `b` from state 1 leads to the longest history that ends `a b`. It is found from the
//! root, by `b` and then by the words of state 1 from the newest to the oldest.

use super::edges::{Edges, int_at};
use crate::base::{Result, Wide};
use crate::format::cursor::{Cursor, damaged};
use crate::machine::MAX_IDS;
use std::ops::Range;

/// Far above any real model. The work for each arc grows with the length of its history.
const MAX_HISTORY: usize = 255;

pub(super) fn read(cursor: &mut Cursor, edges: &mut Edges) -> Result<()> {
    let start = cursor.position();
    let states = read_count(cursor)?;
    let arcs = read_count(cursor)?;
    let finals = read_count(cursor)?;
    // The tree begins with a parent for the root, and the arcs with an empty run.
    let children = runs(read_bits(cursor, 2 * states + 1)?, states + 1, states)?;
    let leaving = runs(read_bits(cursor, arcs + states + 1)?, states + 1, arcs)?;
    let is_final: Vec<bool> = read_bits(cursor, states)?.collect();
    let words = read_labels(cursor, states + 1)?;
    let labels = read_labels(cursor, arcs)?;
    let weight_bytes = edges.weight_bytes();
    cursor.bytes((cursor.position() - start) as usize % weight_bytes)?;
    let backoffs = read_weights(cursor, states, edges)?;
    let _spare = cursor.bytes(weight_bytes)?;
    let mut final_weights = read_weights(cursor, finals, edges)?.into_iter();
    let weights = read_weights(cursor, arcs, edges)?;
    let _spare = cursor.bytes(weight_bytes)?;

    let tree = Tree::new(children, words)?;
    for state in 0..states {
        cursor.input.control.check()?;
        let history = tree.history(state)?;
        if state > 0 {
            edges.arc([0; 2], tree.parents[state] as i32, backoffs[state])?;
        }
        for arc in leaving[state]..leaving[state + 1] {
            let target = tree.longest(labels[arc], &history);
            edges.arc([labels[arc]; 2], target as i32, weights[arc])?;
        }
        let final_weight = if is_final[state] { final_weights.next() } else { Some(Wide::ZERO) };
        edges.finish_state(final_weight.ok_or_else(|| damaged("a final weight is missing"))?)?;
    }
    Ok(())
}

struct Tree {
    /// By state, its first child; and then the number of states.
    firsts: Vec<usize>,
    parents: Vec<usize>,
    /// By state, the oldest word of its history. They ascend among the children of a state.
    words: Vec<i32>,
}

impl Tree {
    fn new(firsts: Vec<usize>, words: Vec<i32>) -> Result<Self> {
        let states = firsts.len() - 1;
        if firsts[0] != 1 || (0..states).any(|state| firsts[state] <= state) {
            return Err(damaged("the histories do not form a tree"));
        }
        let mut tree = Self { firsts, parents: vec![0; states], words };
        for state in 0..states {
            let children = tree.children(state);
            tree.parents[children].fill(state);
        }
        Ok(tree)
    }

    fn children(&self, state: usize) -> Range<usize> {
        self.firsts[state]..self.firsts[state + 1]
    }

    /// The words of a state, from the oldest to the newest.
    fn history(&self, mut state: usize) -> Result<Vec<i32>> {
        let mut history = Vec::new();
        while state > 0 {
            if history.len() == MAX_HISTORY {
                return Err(damaged(&format!("a history has more than {MAX_HISTORY} words")));
            }
            history.push(self.words[state]);
            state = self.parents[state];
        }
        Ok(history)
    }

    /// The state of the longest suffix of `history` followed by `word`.
    fn longest(&self, word: i32, history: &[i32]) -> usize {
        let mut state = 0;
        for word in [word].iter().chain(history.iter().rev()) {
            let children = self.children(state);
            match self.words[children.clone()].binary_search(word) {
                Ok(rank) => state = children.start + rank,
                Err(_) => break,
            }
        }
        state
    }
}

fn read_count(cursor: &mut Cursor) -> Result<usize> {
    let count = usize::try_from(cursor.long()?).ok().filter(|&count| count < MAX_IDS / 2);
    count.ok_or_else(|| damaged("it claims more states or arcs than a machine can have"))
}

/// `count` bits, which the file pads to a multiple of 64.
fn read_bits(cursor: &mut Cursor, count: usize) -> Result<impl Iterator<Item = bool>> {
    let bytes = cursor.bytes(8 * count.div_ceil(64))?;
    Ok((0..count).map(|bit| bytes[bit / 8] >> (bit % 8) & 1 == 1))
}

/// For each zero of `bits`, the number of ones before it. There must be so many `zeros`, and so
/// many `ones` before the last.
fn runs(bits: impl Iterator<Item = bool>, zeros: usize, ones: usize) -> Result<Vec<usize>> {
    let mut ends = Vec::new();
    for (position, bit) in bits.enumerate() {
        if !bit {
            ends.push(position - ends.len());
        }
    }
    if ends.len() != zeros || ends.last() != Some(&ones) {
        return Err(damaged("a bitmap does not agree with the numbers of states and arcs"));
    }
    Ok(ends)
}

fn read_labels(cursor: &mut Cursor, count: usize) -> Result<Vec<i32>> {
    Ok(cursor.bytes(4 * count)?.chunks_exact(4).map(|bytes| int_at(bytes, 0)).collect())
}

fn read_weights(cursor: &mut Cursor, count: usize, edges: &Edges) -> Result<Vec<Wide>> {
    let length = edges.weight_bytes();
    cursor.bytes(length * count)?.chunks_exact(length).map(|bytes| edges.weight(bytes)).collect()
}
