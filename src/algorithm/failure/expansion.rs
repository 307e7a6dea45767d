//! Algorithm 2: failure arcs replaced by copies of the arcs that they stand for.

use super::Statistics;
use crate::algorithm::semiring::{Real, Semiring};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Builder, Machine, ParamId, StateId};
use std::ops::Range;

/// The [heritable](Machine::heritable) edges that each state offers, sorted by label.
pub(super) struct Expansion<S> {
    rows: Vec<Range<usize>>,
    /// The machine's edge that each is a copy of, and its weight with the failure weights paid to reach it.
    copies: Vec<(u32, S)>,
}

/// Fails where the expansion has more arcs than the limit allows.
fn check_size(statistics: &Statistics, control: &Control) -> Result<()> {
    let (arcs, most) = (statistics.expanded_arcs, control.limits().arcs);
    if arcs > most {
        return Err(Error::limit(format!(
            "expanding the failure arcs would give {} arcs, and the limit is {} (limits.arcs)",
            grouped(arcs),
            grouped(most)
        )));
    }
    Ok(())
}

impl<S: Semiring> Expansion<S> {
    pub fn new(
        machine: &Machine,
        weight: impl Fn(ParamId) -> S,
        control: &Control,
    ) -> Result<Self> {
        let statistics = Statistics::new(machine, control)?;
        check_size(&statistics, control)?;
        let mut rows = vec![0..0; machine.state_count()];
        let mut copies =
            Vec::<(u32, S)>::with_capacity(statistics.expanded_arcs as usize + rows.len());
        let (inputs, own_copy) =
            (machine.inputs(), |edge| (edge as u32, weight(ParamId::new(edge))));
        for (done, state) in machine.fallbacks_first().into_iter().enumerate() {
            if done % 256 == 0 {
                control.report("expanding", copies.len() as f64 / copies.capacity() as f64)?;
            }
            let (from, mut own) = (copies.len(), machine.heritable(state).peekable());
            if let Some((fallback, param)) = machine.failure(state) {
                let (paid, mut listed) = (weight(param), None);
                for inherited in rows[fallback.index()].clone() {
                    let label = inputs[copies[inherited].0 as usize];
                    while let Some(edge) = own.next_if(|&edge| inputs[edge] <= label) {
                        listed = Some(inputs[edge]);
                        copies.push(own_copy(edge));
                    }
                    if listed != Some(label) {
                        copies.push((copies[inherited].0, paid.times(&copies[inherited].1)));
                    }
                }
            }
            copies.extend(own.map(own_copy));
            rows[state.index()] = from..copies.len();
        }
        Ok(Self { rows, copies })
    }

    pub fn offered(&self, state: StateId) -> impl Iterator<Item = (usize, &S)> {
        self.copies[self.rows[state.index()].clone()]
            .iter()
            .map(|(edge, weight)| (*edge as usize, weight))
    }
}

/// The edges of `state` that its failure arc has no bearing on: ε arcs, and a final weight that is not inherited.
#[inline]
pub(super) fn private_edges(
    machine: &Machine,
    state: StateId,
) -> impl Iterator<Item = usize> + use<> {
    let (all, heritable) = (machine.edges(state), machine.heritable(state));
    (all.start..heritable.start).chain(heritable.end..all.end)
}

/// The machine without failure arcs that gives every string the same weight. States keep their ids.
///
/// The arcs are counted first, and nothing is built where they would pass [`Limits::arcs`](crate::Limits::arcs).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let ([p, q, end], a) = (["p", "q", "end"].map(|name| builder.state(name)), builder.label("a"));
/// builder.start(p, 1.0).failure(p, q, 0.5).arc(q, a, end, 0.5).final_weight(end, 1.0);
/// let plain = pathsum::algorithm::failure::expand(&builder.build()?, &pathsum::Control::default())?;
/// assert_eq!(plain.weight(plain.find_param("arc p a end")?).to_f64(), 0.25);
/// # Ok(()) }
/// ```
pub fn expand(machine: &Machine, control: &Control) -> Result<Machine> {
    if machine.failure_count() == 0 {
        return Ok(machine.clone());
    }
    let expansion = Expansion::new(machine, |param| Real(machine.weight(param)), control)?;
    let mut builder = Builder::like(machine);
    for state in machine.states() {
        control.check()?;
        let private =
            private_edges(machine, state).map(|edge| (edge, machine.weight(ParamId::new(edge))));
        for (edge, weight) in
            private.chain(expansion.offered(state).map(|(edge, weight)| (edge, weight.0)))
        {
            let edge = machine.edge(edge);
            builder.transducer_arc(state, edge.input, edge.output, edge.target, weight);
        }
    }
    drop(expansion);
    for (state, param) in machine.starts() {
        builder.start(state, machine.weight(param));
    }
    builder.build()
}
