//! The weights in which two machines differ, matched by name.

use super::labels::Labels;
use crate::base::{Control, Result, Wide};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, ParamId, Place, StateId};
use hashbrown::HashMap;
use std::ops::Range;

/// States between two progress reports.
const REPORT_EVERY: usize = 4096;

/// A weight that differs, by its id in each of the two machines that has it.
#[derive(Clone, Copy)]
pub(crate) struct Difference {
    pub a: Option<ParamId>,
    pub b: Option<ParamId>,
}

/// The weights of `a` that `b` lacks or has another value for, then those that only `b` has.
pub(crate) fn differences(a: &Machine, b: &Machine, control: &Control) -> Result<Vec<Difference>> {
    if a.same_shape(b) {
        let in_both = |param| Difference { a: Some(param), b: Some(param) };
        return Ok(a.changed_params(b).map(in_both).collect());
    }
    let is_matched = vec![false; b.weight_count()];
    let mut matching = Matching { a, b, is_matched, differences: Vec::new() };
    if a.is_ngram() == b.is_ngram() && a.tying().or(b.tying()).is_none() {
        matching.by_place(control)?;
    } else {
        matching.by_name(control)?;
    }
    let Matching { is_matched, mut differences, .. } = matching;
    let only_in_b =
        b.params().filter(|&param| !is_matched[param.index()] && !goes_unsaid(b, param));
    differences.extend(only_in_b.map(|param| Difference { a: None, b: Some(param) }));
    Ok(differences)
}

/// In an n-gram model a backoff weight of one is the same as none.
fn goes_unsaid(machine: &Machine, param: ParamId) -> bool {
    machine.is_ngram()
        && machine.weight(param) == Wide::ONE
        && matches!(machine.place(param), Place::Failure(_))
}

/// Goes through the weights of `a`, and finds each in `b`.
struct Matching<'a> {
    a: &'a Machine,
    b: &'a Machine,
    /// By weight of `b`.
    is_matched: Vec<bool>,
    differences: Vec<Difference>,
}

/// What the labels and states of `a` are in `b`.
struct Translation {
    labels: Labels,
    states: Vec<Option<StateId>>,
}

impl Matching<'_> {
    fn record(&mut self, param: ParamId, other: Option<ParamId>) {
        let differs = match other {
            Some(other) => {
                self.is_matched[other.index()] = true;
                self.a.weight(param) != self.b.weight(other)
            }
            None => !goes_unsaid(self.a, param),
        };
        if differs {
            self.differences.push(Difference { a: Some(param), b: other });
        }
    }

    fn by_name(&mut self, control: &Control) -> Result<()> {
        let mut named = HashMap::new();
        for param in self.b.params() {
            control.check()?;
            named.insert(self.b.param_name(param), param);
        }
        for param in self.a.params() {
            control.check()?;
            self.record(param, named.get(&self.a.param_name(param)).copied());
        }
        Ok(())
    }

    /// The same as matching names, without spelling them.
    fn by_place(&mut self, control: &Control) -> Result<()> {
        let Self { a, b, .. } = *self;
        let labels = Labels::new(a.symbols(), b.symbols());
        let states = match a.is_ngram() {
            true => same_histories(a, b, &labels, control)?,
            false => same_states(a, b, control)?,
        };
        let to_b = Translation { labels, states };
        for state in a.states() {
            if state.index() % REPORT_EVERY == 0 {
                control.report("comparing", state.index() as f64 / a.state_count() as f64)?;
            }
            let other = to_b.states[state.index()];
            let mut first = a.edges(state).start;
            for same in a.inputs()[a.edges(state)].chunk_by(|x, y| x == y) {
                let place = other.zip(to_b.labels.get(same[0]));
                let rivals = place.map_or(0..0, |(other, label)| b.edges_on(other, label));
                self.edges_on_one_label(first..first + same.len(), rivals, &to_b);
                first += same.len();
            }
            self.failure(state, &to_b);
        }
        for (state, param) in a.starts() {
            self.record(param, to_b.states[state.index()].and_then(|other| b.start_param(other)));
        }
        Ok(())
    }

    /// Matches edges of `a` with those of `b` that leave the same state on the same input.
    fn edges_on_one_label(
        &mut self,
        edges: Range<usize>,
        rivals: Range<usize>,
        to_b: &Translation,
    ) {
        let Self { a, b, .. } = *self;
        if a.is_ngram() || a.inputs()[edges.start] == Label::END {
            // There is one such edge at most, and its name does not hold its target.
            return self.record(ParamId::new(edges.start), rivals.map(ParamId::new).next());
        }
        // Both lists are sorted by output and target, so identical arcs are matched in their order.
        let keys: Vec<(Label, StateId)> =
            rivals.clone().map(|edge| b.edge(edge)).map(|arc| (arc.output, arc.target)).collect();
        let mut last_key = None;
        let mut at = 0;
        for arc in edges.map(|edge| a.edge(edge)) {
            let key = to_b.labels.get(arc.output).zip(to_b.states[arc.target.index()]);
            at = match key == last_key {
                true => at + 1,
                false => keys.partition_point(|&rival| Some(rival) < key),
            };
            last_key = key;
            let is_there = key.is_some() && keys.get(at).copied() == key;
            self.record(arc.param, is_there.then(|| ParamId::new(rivals.start + at)));
        }
    }

    fn failure(&mut self, state: StateId, to_b: &Translation) {
        let Some((fallback, param)) = self.a.failure(state) else { return };
        let rival = to_b.states[state.index()].and_then(|other| self.b.failure(other));
        // Two arcs that lead to different states share a name, but each is in one machine only.
        let leads_alike = |to| self.a.is_ngram() || to_b.states[fallback.index()] == Some(to);
        self.record(param, rival.filter(|&(to, _)| leads_alike(to)).map(|(_, param)| param));
    }
}

fn same_states(a: &Machine, b: &Machine, control: &Control) -> Result<Vec<Option<StateId>>> {
    let mut named = HashMap::new();
    for state in b.states() {
        control.check()?;
        named.insert(b.state_name(state), state);
    }
    let find = |state| control.check().map(|()| named.get(&a.state_name(state)).copied());
    a.states().map(find).collect()
}

/// A history is numbered after its prefix, so one pass finds them all.
fn same_histories(
    a: &Machine,
    b: &Machine,
    labels: &Labels,
    control: &Control,
) -> Result<Vec<Option<StateId>>> {
    let mut states = vec![None; a.state_count()];
    states[ROOT.index()] = Some(ROOT);
    if let Some(begin) = a.history_state(&[Label::BEGIN]) {
        states[begin.index()] = b.history_state(&[Label::BEGIN]);
    }
    for state in a.states() {
        control.check()?;
        let Some(other) = states[state.index()] else { continue };
        for edge in a.edges(state) {
            let Some(opened) = a.opened_by(state, edge) else { continue };
            let found = labels.get(a.inputs()[edge]).and_then(|label| b.edge_on(other, label));
            states[opened.index()] = found.and_then(|edge| b.opened_by(other, edge));
        }
    }
    Ok(states)
}
