//! Algorithm 2: failure arcs replaced by copies of the arcs that they stand for.

use super::backward::{Backward, private_edges};
use super::order;
use super::statistics::Statistics;
use crate::algorithm::graph::components::Components;
use crate::algorithm::semiring::{Real, Semiring};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Builder, Machine, ParamId, StateId};
use std::ops::Range;

/// Progress is reported once for this many states, each of which may copy a whole alphabet.
const STATES_PER_REPORT: usize = 256;

/// An edge of the machine as some state offers it.
struct Offer<S> {
    edge: u32,
    /// Its weight, with the failure weights paid to reach it.
    weight: S,
}

/// The [heritable](Machine::heritable) edges that each state lists or inherits, sorted by label.
struct Expansion<S> {
    /// By state, its part of `offers`.
    rows: Vec<Range<usize>>,
    offers: Vec<Offer<S>>,
}

/// The number of arcs in the expansion. Fails where that is more than the limit allows.
fn checked_size(machine: &Machine, control: &Control) -> Result<usize> {
    let arcs = Statistics::new(machine, control)?.expanded_arcs;
    let most = control.limits().arcs;
    if arcs > most {
        return Err(Error::limit(format!(
            "expanding the failure arcs would give {} arcs, and the limit is {} (limits.arcs)",
            grouped(arcs),
            grouped(most)
        )));
    }
    Ok(arcs as usize)
}

impl<S: Semiring> Expansion<S> {
    /// Each row is a merge of the state's own edges with its fallback's row, so the cost is the
    /// size of the result however deep the chains are.
    fn new(machine: &Machine, weight: impl Fn(ParamId) -> S, control: &Control) -> Result<Self> {
        let most_offers = checked_size(machine, control)? + machine.state_count();
        let mut rows = vec![0..0; machine.state_count()];
        let mut offers = Vec::<Offer<S>>::with_capacity(most_offers);
        let inputs = machine.inputs();
        let own_offer = |edge| Offer { edge: edge as u32, weight: weight(ParamId::new(edge)) };
        for (done, state) in machine.fallbacks_first().into_iter().enumerate() {
            if done.is_multiple_of(STATES_PER_REPORT) {
                control.report("expanding", offers.len() as f64 / most_offers as f64)?;
            }
            let first = offers.len();
            let mut own = machine.heritable(state).peekable();
            if let Some((fallback, param)) = machine.failure(state) {
                let paid = weight(param);
                let mut last_listed = None;
                for inherited in rows[fallback.index()].clone() {
                    let edge = offers[inherited].edge;
                    let label = inputs[edge as usize];
                    while let Some(listed) = own.next_if(|&listed| inputs[listed] <= label) {
                        last_listed = Some(inputs[listed]);
                        offers.push(own_offer(listed));
                    }
                    if last_listed != Some(label) {
                        offers.push(Offer { edge, weight: paid.times(&offers[inherited].weight) });
                    }
                }
            }
            offers.extend(own.map(own_offer));
            rows[state.index()] = first..offers.len();
        }
        Ok(Self { rows, offers })
    }

    fn row(&self, state: StateId) -> &[Offer<S>] {
        &self.offers[self.rows[state.index()].clone()]
    }

    /// The states in a reverse topological order of the expansion. Where every cycle of the machine
    /// passes a shadowed arc, the expansion has none (App. F).
    fn order(&self, machine: &Machine, control: &Control) -> Result<Vec<StateId>> {
        let unexpanded = order::components(machine, control)?;
        if unexpanded.cycles.is_empty() {
            return order::acyclic(machine, unexpanded);
        }
        let successors = |node| {
            let offered = self.row(StateId(node)).iter().map(|offer| offer.edge as usize);
            let edges = private_edges(machine, StateId(node)).chain(offered);
            let targets = edges.map(|edge| machine.targets()[edge]);
            targets.filter(|&target| target != machine.sink()).map(|target| target.0)
        };
        let count = machine.state_count();
        order::acyclic(machine, Components::find(count, 0..count as u32, successors, control)?)
    }
}

impl<S: Semiring, W: Fn(ParamId) -> S> Backward<'_, S, W> {
    /// Algorithm 2, then Algorithm 1.
    pub fn expanded(&mut self) -> Result<()> {
        let expansion = Expansion::new(self.machine, &self.weight, self.control)?;
        for state in expansion.order(self.machine, self.control)? {
            let mut offered = S::zero();
            for Offer { edge, weight } in expansion.row(state) {
                offered = offered.plus(&weight.times(self.after(*edge as usize)));
            }
            self.finish(state, offered)?;
        }
        Ok(())
    }
}

/// The machine without failure arcs that gives every string the same weight. States keep their ids.
///
/// The arcs are counted first, and nothing is built where they would pass
/// [`Limits::arcs`](crate::Limits::arcs).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::failure};
/// let mut builder = Builder::new();
/// let [p, q, end] = ["p", "q", "end"].map(|name| builder.state(name));
/// let a = builder.label("a");
/// builder.start(p, 1.0).failure(p, q, 0.5).arc(q, a, end, 0.5).final_weight(end, 1.0);
/// let expanded = failure::expand(&builder.build()?, &Control::default())?;
/// assert_eq!(expanded.weight(expanded.find_param("arc p a end")?).to_f64(), 0.25);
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
        for arc in private_edges(machine, state).map(|edge| machine.edge(edge)) {
            builder.transducer_arc(state, arc.input, arc.output, arc.target, arc.weight);
        }
        for offer in expansion.row(state) {
            let arc = machine.edge(offer.edge as usize);
            builder.transducer_arc(state, arc.input, arc.output, arc.target, offer.weight.0);
        }
    }
    // Building needs as much memory again.
    drop(expansion);
    for (state, param) in machine.starts() {
        builder.start(state, machine.weight(param));
    }
    builder.build()
}
