//! The weights in which two machines differ, matched by name.

use crate::base::{Control, Result, Wide};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, Machine, ParamId, Place, StateId};
use hashbrown::HashMap;

/// A weight's id in each of two machines that has it.
pub(crate) type Pair = [Option<ParamId>; 2];

/// Finds the labels of one machine in another.
pub(super) struct Labels(Vec<Option<Label>>);

impl Labels {
    pub fn new(from: &Machine, to: &Machine) -> Self {
        let named =
            from.symbols().labels().map(|label| to.symbols().find(from.symbols().name(label)));
        Self(std::iter::once(Some(Label::EPSILON)).chain(named).collect())
    }

    #[inline]
    pub fn get(&self, label: Label) -> Option<Label> {
        // `<s>` and `</s>` lie past every table, and are the same in all machines.
        self.0.get(label.index()).copied().unwrap_or(Some(label))
    }
}

/// The weights of `a` that `b` lacks or has another value for, then those that only `b` has.
pub(crate) fn differences(a: &Machine, b: &Machine, control: &Control) -> Result<Vec<Pair>> {
    if a.same_shape(b) {
        return Ok(a.changed_params(b).map(|param| [Some(param); 2]).collect());
    }
    let (mut pairs, mut matched) = (Vec::new(), vec![false; b.weight_count()]);
    let mut visit = |param: ParamId, other: Option<ParamId>| {
        other.into_iter().for_each(|other| matched[other.index()] = true);
        if other.map_or_else(|| !goes_unsaid(a, param), |other| a.weight(param) != b.weight(other))
        {
            pairs.push([Some(param), other]);
        }
    };
    match a.is_ngram() == b.is_ngram() && a.tying().or(b.tying()).is_none() {
        true => match_by_place(a, b, &mut visit, control)?,
        false => match_by_name(a, b, &mut visit, control)?,
    }
    let extra = b.params().filter(|&param| !matched[param.index()] && !goes_unsaid(b, param));
    pairs.extend(extra.map(|param| [None, Some(param)]));
    Ok(pairs)
}

/// In an n-gram model a backoff weight of one is the same as none.
fn goes_unsaid(machine: &Machine, param: ParamId) -> bool {
    machine.is_ngram()
        && machine.weight(param) == Wide::ONE
        && matches!(machine.place(param), Place::Failure(_))
}

type Visit<'a> = &'a mut dyn FnMut(ParamId, Option<ParamId>);

fn match_by_name(a: &Machine, b: &Machine, visit: Visit, control: &Control) -> Result<()> {
    let named = b.params().map(|param| control.check().map(|()| (b.param_name(param), param)));
    let named: HashMap<String, ParamId> = named.collect::<Result<_>>()?;
    a.params().try_for_each(|param| {
        control.check().map(|()| visit(param, named.get(&a.param_name(param)).copied()))
    })
}

/// The same as matching names, without spelling them.
fn match_by_place(a: &Machine, b: &Machine, visit: Visit, control: &Control) -> Result<()> {
    let labels = Labels::new(a, b);
    let states = if a.is_ngram() {
        same_histories(a, b, &labels, control)?
    } else {
        same_states(a, b, control)?
    };
    let mut rivals = Vec::new();
    for (state, &other) in a.states().zip(&states) {
        if state.index() % 4096 == 0 {
            control.report("comparing", state.index() as f64 / states.len() as f64)?;
        }
        let mut edges = a.edges(state);
        for same in a.inputs()[edges.clone()].chunk_by(|x, y| x == y) {
            // An n-gram's name does not hold its target. Twins are matched in their order.
            let key = |target: StateId| {
                if a.is_ngram() || same[0] == Label::END { None } else { Some(target) }
            };
            let found = other
                .zip(labels.get(same[0]))
                .map_or(0..0, |(other, label)| b.edges_on(other, label));
            rivals.clear();
            rivals.extend(
                found
                    .map(|edge| b.edge(edge))
                    .map(|edge| ((edge.output, key(edge.target)), edge.param)),
            );
            let mut last = None;
            for edge in edges.by_ref().take(same.len()).map(|edge| a.edge(edge)) {
                let target =
                    key(edge.target).map_or(Some(None), |target| states[target.index()].map(Some));
                let wanted = labels.get(edge.output).zip(target);
                let first = || rivals.partition_point(|rival| Some(rival.0) < wanted);
                let at = last
                    .filter(|&(before, _)| before == wanted)
                    .map_or_else(first, |(_, at)| at + 1);
                last = Some((wanted, at));
                visit(
                    edge.param,
                    rivals.get(at).filter(|rival| Some(rival.0) == wanted).map(|rival| rival.1),
                );
            }
        }
        if let Some((_, param)) = a.failure(state) {
            let found = other.and_then(|other| b.failure(other));
            if let Some((fallback, _)) = found.filter(|_| !a.is_ngram())
                && a.fallback(state).and_then(|own| states[own.index()]) != Some(fallback)
            {
                // One name for two arcs that lead to different states: each is in one machine only.
                visit(param, None);
            } else {
                visit(param, found.map(|(_, param)| param));
            }
        }
    }
    a.starts().for_each(|(state, param)| {
        visit(param, states[state.index()].and_then(|other| b.start_param(other)))
    });
    Ok(())
}

fn same_states(a: &Machine, b: &Machine, control: &Control) -> Result<Vec<Option<StateId>>> {
    let named = b.states().map(|state| control.check().map(|()| (b.state_name(state), state)));
    let named: HashMap<String, StateId> = named.collect::<Result<_>>()?;
    a.states()
        .map(|state| control.check().map(|()| named.get(&a.state_name(state)).copied()))
        .collect()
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
        for (edge, opened) in
            a.edges(state).filter_map(|edge| Some((edge, a.opened_by(state, edge)?)))
        {
            let found = labels.get(a.inputs()[edge]).and_then(|label| b.edge_on(other, label));
            states[opened.index()] = found.and_then(|edge| b.opened_by(other, edge));
        }
    }
    Ok(states)
}
