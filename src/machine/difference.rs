//! What some edits have done to a machine, so that work on it can be carried over.

use super::ngram::History;
use super::{Label, Machine, NONE, Place, StateId};
use rayon::prelude::*;

/// Machines in which more than one state in this many is new or gone are not taken to be related.
const STATES_PER_CHANGE: usize = 50;
/// That many may be, whatever the size.
const FEW_STATES: usize = 100;
/// The states in one piece of parallel work.
const BATCH: usize = 1 << 14;

/// Consecutive states of the later machine that were consecutive in the earlier one.
#[derive(Clone, Copy)]
struct Run {
    former: u32,
    later: u32,
    len: u32,
}

/// Which state of an earlier machine each state of a later one was, and where the two differ.
/// Labels are compared by number, since an edit only ever adds symbols. Start weights are not.
pub(crate) struct Difference {
    /// Ascending in both machines.
    runs: Vec<Run>,
    former_state_count: usize,
    is_renumbered: bool,
    /// The states that are new or whose edges or failure arc differ, ascending.
    pub states: Vec<StateId>,
    /// Each state and label on which an edge was added, removed or changed.
    pub edges: Vec<(StateId, Label)>,
}

impl Difference {
    /// None if the two have too little in common. Between machines of one shape it costs only the
    /// pages of weights that differ.
    pub fn between(earlier: &Machine, later: &Machine) -> Option<Self> {
        let runs = runs(earlier, later);
        let kept = runs.iter().map(|run| run.len as usize).sum::<usize>();
        let strangers = earlier.state_count() + later.state_count() - 2 * kept;
        let is_related = strangers <= FEW_STATES + later.state_count() / STATES_PER_CHANGE;
        if !is_related || earlier.phi_final != later.phi_final || later.tying().is_some() {
            return None;
        }
        let mut this = Self {
            runs,
            former_state_count: earlier.state_count(),
            is_renumbered: strangers > 0,
            states: Vec::new(),
            edges: Vec::new(),
        };
        if later.same_shape(earlier) {
            this.compare_weights(earlier, later);
        } else {
            this.compare_states(earlier, later);
        }
        Some(this)
    }

    fn compare_weights(&mut self, earlier: &Machine, later: &Machine) {
        for param in later.changed_params(earlier) {
            match later.place(param) {
                Place::Arc(state, _) | Place::Final(state) => {
                    self.edges.push((state, later.inputs()[param.index()]));
                    self.states.push(state);
                }
                Place::Failure(state) => self.states.push(state),
                Place::Start(_) | Place::Expression(_) => {}
            }
        }
        self.states.sort_unstable();
        self.states.dedup();
    }

    fn compare_states(&mut self, earlier: &Machine, later: &Machine) {
        let was = |state: StateId| match state == later.sink() {
            true => Some(earlier.sink()),
            false => self.former(state),
        };
        let same_edge = |old: usize, new: usize| {
            earlier.inputs()[old] == later.inputs()[new]
                && earlier.weights.get(old) == later.weights.get(new)
                && was(later.targets()[new]) == Some(earlier.targets()[old])
        };
        let differs = |&state: &StateId| {
            let Some(former) = self.former(state) else { return true };
            let old = earlier.edges(former);
            let new = later.edges(state);
            old.len() != new.len()
                || later.fallback(state).map(was) != earlier.fallback(former).map(Some)
                || later.failure_weight(state) != earlier.failure_weight(former)
                || !old.zip(new).all(|(old, new)| same_edge(old, new))
        };
        let all = (0..later.state_count()).into_par_iter().with_min_len(BATCH).map(StateId::new);
        let states: Vec<StateId> = all.filter(differs).collect();
        let mut edges = Vec::new();
        for &state in &states {
            let former = self.former(state);
            for new in later.edges(state) {
                let old = former.and_then(|former| earlier.edge_on(former, later.inputs()[new]));
                if !old.is_some_and(|old| same_edge(old, new)) {
                    edges.push((state, later.inputs()[new]));
                }
            }
            let old_labels = former.map_or(&[][..], |at| &earlier.inputs()[earlier.edges(at)]);
            let removed = old_labels.iter().filter(|&&label| later.edge_on(state, label).is_none());
            edges.extend(removed.map(|&label| (state, label)));
        }
        self.states = states;
        self.edges = edges;
    }

    /// The state that `state` of the later machine was, unless it is new.
    #[inline]
    pub fn former(&self, state: StateId) -> Option<StateId> {
        let run = self.runs[..self.runs.partition_point(|run| run.later <= state.0)].last()?;
        (state.0 - run.later < run.len).then(|| StateId(run.former + state.0 - run.later))
    }

    /// The state that `state` of the earlier machine has become, unless it is gone.
    pub fn later(&self, state: StateId) -> Option<StateId> {
        let run = self.runs[..self.runs.partition_point(|run| run.former <= state.0)].last()?;
        (state.0 - run.former < run.len).then(|| StateId(run.later + state.0 - run.former))
    }

    pub fn former_state_count(&self) -> usize {
        self.former_state_count
    }

    /// Whether any state is new or gone.
    pub fn is_renumbered(&self) -> bool {
        self.is_renumbered
    }
}

/// Matches the states of two n-gram models by their histories, and any others by their numbers.
fn runs(earlier: &Machine, later: &Machine) -> Vec<Run> {
    let (Some(old), Some(new), false) =
        (earlier.histories(), later.histories(), later.same_shape(earlier))
    else {
        let len = earlier.state_count().min(later.state_count()) as u32;
        return vec![Run { former: 0, later: 0, len }];
    };
    // Both lists are ascending, and a prefix is matched before the histories that it begins.
    let mut runs: Vec<Run> = Vec::new();
    let mut laters = vec![NONE; old.by_state.len()];
    let mut next = 0;
    for (former, history) in old.by_state.iter().enumerate() {
        let prefix = if former == 0 { 0 } else { laters[history.prefix.index()] };
        if prefix == NONE {
            continue;
        }
        let wanted = History { prefix: StateId(prefix), word: history.word };
        while new.by_state.get(next).is_some_and(|&history| history < wanted) {
            next += 1;
        }
        if new.by_state.get(next) != Some(&wanted) {
            continue;
        }
        let former = former as u32;
        let later = next as u32;
        laters[former as usize] = later;
        match runs.last_mut() {
            Some(run) if run.former + run.len == former && run.later + run.len == later => {
                run.len += 1;
            }
            _ => runs.push(Run { former, later, len: 1 }),
        }
    }
    runs
}
