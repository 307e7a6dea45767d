//! Arcs as a file gives them, before it is known what their labels mean.

use super::table::Sides;
use crate::base::{Error, Result, Wide, WideVec};
use crate::machine::{Label, MAX_IDS, NONE, Names, StateId};
use foldhash::HashMap;

/// Ids below this are looked up in an array, of 16 MB at most. It covers any real vocabulary.
const SMALL_IDS: usize = 1 << 22;

/// State numbers from here up are kept in a table, so that any number fits in an id.
const LARGE: u32 = 1 << 31;

/// An array by state number is used while it has at most so many entries for each edge.
const DENSE_RATIO: usize = 4;

/// Edges, which are arcs and final weights, in the order of the file.
///
/// A label here is a *token*: a position in `tokens`, or [`Label::END`] for a final weight.
#[derive(Default)]
pub(in crate::format) struct Graph {
    /// The labels as the file spells them.
    pub tokens: Names,
    pub sources: Vec<StateId>,
    pub labels: Sides<Vec<Label>>,
    pub targets: Vec<StateId>,
    pub weights: WideVec,
    /// Each edge's line, counted from `first_line`, or [`NONE`] for one that the text only
    /// implies. Empty for a binary file.
    pub lines: Vec<u32>,
    pub first_line: usize,
    pub start: Option<StateId>,
    pub states: usize,
    /// Each state's number in the file; empty where that is its position.
    pub numbers: Vec<u64>,
    /// By small id, its token.
    id_tokens: Vec<u32>,
    /// The stand-in for each state number of [`LARGE`] or more.
    large: HashMap<u64, u32>,
}

impl Graph {
    /// The token of a label that the file spells out.
    #[inline]
    pub fn word(&mut self, word: &str) -> Label {
        Label::new(self.tokens.intern(word))
    }

    /// The token of a label that the file gives as a number.
    #[inline(always)]
    pub fn id(&mut self, id: u32) -> Label {
        match self.id_tokens.get(id as usize) {
            Some(&token) if token != NONE => Label(token),
            _ => self.new_id(id as usize),
        }
    }

    #[cold]
    fn new_id(&mut self, id: usize) -> Label {
        let token = self.word(&id.to_string());
        if id < SMALL_IDS {
            self.id_tokens.resize(self.id_tokens.len().max(id + 1), NONE);
            self.id_tokens[id] = token.0;
        }
        token
    }

    /// A stand-in for the state of this number, good until [`Graph::renumber`].
    #[inline]
    pub fn state(&mut self, number: u64) -> StateId {
        if number < LARGE.into() {
            return StateId(number as u32);
        }
        let next = LARGE.saturating_add(self.large.len() as u32);
        StateId(*self.large.entry(number).or_insert(next))
    }

    #[inline(always)]
    pub fn push(&mut self, source: StateId, tokens: Sides<Label>, target: StateId, weight: Wide) {
        self.sources.push(source);
        self.labels[0].push(tokens[0]);
        self.labels[1].push(tokens[1]);
        self.targets.push(target);
        self.weights.push(weight);
    }

    #[inline]
    pub fn push_final(&mut self, state: StateId, weight: Wide) {
        self.push(state, [Label::END; 2], state, weight);
    }

    /// Fails once there are more edges than ids.
    pub fn check_size(&self) -> Result<()> {
        let most = MAX_IDS / 2;
        if self.sources.len().max(self.states) >= most {
            return Err(Error::limit(format!(
                "a file holds at most {most} states and as many arcs"
            )));
        }
        Ok(())
    }

    /// Replaces the stand-ins of [`Graph::state`] by positions from 0, in the order of the numbers.
    /// The memory that it takes does not depend on how large those are.
    pub fn renumber(&mut self) {
        let Self { sources, targets, start, .. } = self;
        let all = || sources.iter().chain(&*targets).chain(&*start);
        let Some(largest) = all().max().map(|state| state.index()) else { return };
        if largest < (DENSE_RATIO * sources.len()).min(LARGE as usize) {
            let mut ranks = vec![NONE; largest + 1];
            for state in all() {
                ranks[state.index()] = 0;
            }
            self.numbers = (0..=largest as u64).filter(|&n| ranks[n as usize] != NONE).collect();
            for (rank, &number) in self.numbers.iter().enumerate() {
                ranks[number as usize] = rank as u32;
            }
            for state in sources.iter_mut().chain(targets).chain(start) {
                state.0 = ranks[state.index()];
            }
        } else {
            let mut large = vec![0; self.large.len()];
            for (&number, &stand_in) in &self.large {
                large[(stand_in - LARGE) as usize] = number;
            }
            let number = |state: &StateId| match state.0.checked_sub(LARGE) {
                Some(i) => large[i as usize],
                None => state.0.into(),
            };
            self.numbers = all().map(number).collect();
            self.numbers.sort_unstable();
            self.numbers.dedup();
            for state in sources.iter_mut().chain(targets).chain(start) {
                state.0 = self.numbers.partition_point(|&other| other < number(state)) as u32;
            }
        }
        self.states = self.numbers.len();
    }

    /// `error`, placed on the line of an edge.
    pub fn at(&self, edge: usize, error: Error) -> Error {
        match self.lines.get(edge).filter(|&&line| line != NONE) {
            Some(&line) => error.at_line(self.first_line + line as usize),
            None => error,
        }
    }

    /// A state's number in the file.
    pub fn number(&self, state: StateId) -> u64 {
        self.numbers.get(state.index()).copied().unwrap_or(state.index() as u64)
    }
}
