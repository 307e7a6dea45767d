//! One open machine: its file, its history, the selection, and what the views remember about it.

use super::action::Action;
use super::history::History;
use super::jobs::Jobs;
use super::journal::Journal;
use super::memory::Memory;
use super::selection::{Jumps, Selection};
use super::source::Source;
use crate::algorithm::{Solution, failure};
use crate::base::{Error, Result};
use crate::format::Family;
use crate::machine::{Machine, ParamId, Scale, StateId};
use crate::report::Anchor;
use std::collections::VecDeque;

/// One revision of one model.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edition {
    pub id: u64,
    pub revision: u64,
}

pub(super) struct Model {
    pub id: u64,
    pub name: String,
    /// None for the result of an operation.
    pub source: Option<Source>,
    pub history: History,
    /// For a model with no file of its own, a revision that needs no saving: it was copied, or can
    /// be made again.
    pub kept: Option<u64>,
    pub journal: Option<Journal>,
    /// Actions held back while `changing`, each with its argument.
    pub queue: VecDeque<(Action, String)>,
    /// Whether a task is working on the current revision.
    pub changing: bool,
    pub keep_normalized: bool,
    /// The model that reads the same arcs the other way, ε for φ, as it was when the two agreed.
    pub twin: Option<Edition>,

    /// The machine as it was before the last edit, undo or reload.
    pub previous: Option<Machine>,
    /// Grows when the shape changes, and with it the meaning of ids.
    pub shape: u64,
    pub jobs: Jobs,
    pub algorithm: failure::Options,
    pub selection: Selection,
    /// The selection that the workbench made by itself, for as long as the user has made none.
    pub presumed: Option<Selection>,
    /// The solution by whose posteriors a state's heaviest arc is picked, if not by weight.
    ranking: Option<Solution>,
    jumps: Jumps,
    /// The weights marked for the Hessian map. Every table shows the marks.
    pub marks: Vec<ParamId>,
    pub memory: Memory,
    /// Something that a view has to say on the message line.
    pub remark: Option<String>,
}

impl Model {
    pub fn new(id: u64, name: String, machine: Machine, jobs: Jobs) -> Self {
        let selection = Selection::at_start(&machine);
        Self {
            id,
            name,
            selection,
            presumed: Some(selection),
            ranking: None,
            source: None,
            history: History::new(machine),
            kept: None,
            journal: None,
            queue: VecDeque::new(),
            changing: false,
            keep_normalized: false,
            twin: None,
            previous: None,
            shape: 0,
            jobs,
            algorithm: failure::Options::default(),
            jumps: Jumps::default(),
            marks: Vec::new(),
            memory: Memory::default(),
            remark: None,
        }
    }

    pub fn machine(&self) -> &Machine {
        &self.history.current().machine
    }

    pub fn revision(&self) -> u64 {
        self.history.current().id
    }

    pub fn edition(&self) -> Edition {
        Edition { id: self.id, revision: self.revision() }
    }

    /// Whether closing it would lose something.
    pub fn is_unsaved(&self) -> bool {
        self.kept != Some(self.revision())
            && (self.source.is_none() || !self.history.pending().is_empty())
    }

    /// Whether its weights are shown as the costs that its file has.
    pub fn shows_costs(&self) -> bool {
        self.machine().scale() == Scale::Cost
    }

    /// Whether its file is a lattice, which can be read under any acoustic scale.
    pub fn has_acoustic_scores(&self) -> bool {
        self.source.as_ref().is_some_and(|file| file.origin.format().family() == Family::Lattice)
    }

    /// Moves through history by `step`. If the shape changes, ids are found again by their names.
    pub fn revise<T>(&mut self, step: impl FnOnce(&mut History) -> T) -> T {
        let old_revision = self.revision();
        let old = self.machine().clone();
        let outcome = step(&mut self.history);
        if !self.machine().same_shape(&old) {
            self.reshape(&old);
        }
        if self.revision() != old_revision {
            self.previous = Some(old);
            self.presumed = None;
        }
        outcome
    }

    /// Carries what it can over from `old`, a machine of another shape.
    fn reshape(&mut self, old: &Machine) {
        let new = self.machine().clone();
        let same_param = |param| new.find_param(&old.param_name(param)).ok();
        let same_state = |state| new.find_state(&old.state_name(state)).ok();
        self.shape += 1;
        self.ranking = None;
        self.jobs.clear();
        self.jumps = Jumps::default();
        self.marks = self.marks.iter().copied().filter_map(same_param).collect();
        self.memory.reshape(&same_param);
        let selected = std::mem::replace(&mut self.selection, Selection::at_start(&new));
        if let Some(state) = selected.state.and_then(same_state) {
            self.select(Anchor::State(state));
        }
        if let Some(param) = selected.param.and_then(same_param) {
            self.select(Anchor::Param(param));
        }
    }

    /// Selects a weight and its state, or a state and its heaviest weight.
    pub fn select(&mut self, anchor: Anchor) {
        self.selection = self.selection.moved_to(self.machine(), anchor, self.ranking.as_ref());
    }

    /// From now on, takes a state's heaviest arc to be the one of greatest posterior.
    pub fn rank_by(&mut self, solution: Option<Solution>) {
        let is_first = self.ranking.is_none() && solution.is_some();
        self.ranking = solution;
        if is_first
            && self.presumed == Some(self.selection)
            && let Some(state) = self.selection.state.take()
        {
            self.select(Anchor::State(state));
            self.presumed = Some(self.selection);
        }
    }

    /// Selects, remembering where the selection was.
    pub fn jump(&mut self, anchor: Anchor) {
        let before = self.selection;
        self.presumed = None;
        self.select(anchor);
        if self.selection != before {
            self.jumps.leave(before);
        }
    }

    /// Goes back through the jumps, or forward again. False if there is none.
    pub fn retrace(&mut self, forward: bool) -> bool {
        let next = self.jumps.retrace(self.selection, forward);
        self.selection = next.unwrap_or(self.selection);
        next.is_some()
    }

    /// Marks the weight, or takes its mark off.
    pub fn toggle_mark(&mut self, param: ParamId) {
        if self.marks.contains(&param) {
            self.marks.retain(|&mark| mark != param);
        } else {
            self.marks.push(param);
        }
    }

    /// The selected state, or why there is none.
    pub fn selected_state(&self) -> Result<StateId> {
        self.selection.state.ok_or_else(|| Error::input("This machine has no states."))
    }

    /// The selected weight, where it is one that can be edited and differentiated.
    pub fn subject(&self) -> Result<ParamId> {
        match self.selection.param {
            Some(param) if self.machine().param_range().contains(&param.index()) => Ok(param),
            Some(_) => Err(Error::input(
                "this weight follows from the expression: select one of its numbers under Gradient",
            )),
            None => Err(Error::input("this machine has no weights")),
        }
    }
}
