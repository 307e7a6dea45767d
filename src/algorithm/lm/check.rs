//! What is wrong with a model, or odd about it.

use super::mass::{failure_weight, masses};
use super::reach::{Reach, ends, reach};
use super::shape::{backoff_root, read};
use crate::algorithm::{Solution, Status, Total};
use crate::base::{Control, Result, Wide, WideVec};
use crate::machine::{Label, Machine, NONE, ParamId, StateId};
use rayon::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Diverges,
    Zero,
    Mass,
    Start,
    AboveOne,
    Dead,
    Unreachable,
    MissingPrefix,
    Repeated,
    Begin,
    BelowBackoff,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Finding {
    pub kind: Kind,
    pub state: Option<StateId>,
    /// The index of the weight that it is about, or [`NONE`].
    param: u32,
    pub value: Option<Wide>,
    /// The state's expected visits times the error; the error alone where there are no expectations.
    pub impact: f64,
}

impl Finding {
    pub fn param(&self) -> Option<ParamId> {
        (self.param != NONE).then_some(ParamId(self.param))
    }
}

/// Faults first, and among faults and among remarks the greatest impact first.
pub(crate) struct Findings {
    pub list: Vec<Finding>,
    /// Whether the machine is meant to have a mass of one in every state.
    pub is_stochastic: bool,
}

impl Findings {
    pub fn is_fault(&self, kind: Kind) -> bool {
        match kind {
            Kind::Diverges | Kind::Zero | Kind::Dead | Kind::AboveOne | Kind::Start => true,
            Kind::Mass => self.is_stochastic,
            Kind::Unreachable
            | Kind::MissingPrefix
            | Kind::Repeated
            | Kind::Begin
            | Kind::BelowBackoff => false,
        }
    }
}

/// `solution` is absent where Z diverges, and `total` too where the solver gave no answer.
pub(crate) fn check(
    machine: &Machine,
    solution: Option<&Solution>,
    total: Option<&Total>,
    tolerance: f64,
    control: &Control,
) -> Result<Findings> {
    let sums = || (!machine.is_multiset()).then(|| masses(machine, control)).transpose();
    let (masses, reach) = rayon::join(sums, || reach(machine, control));
    let (masses, reach, is_backoff) = (masses?, reach?, backoff_root(machine).is_some());
    let is_stochastic = is_backoff
        || masses.as_ref().is_some_and(|masses| looks_stochastic(machine, masses, &reach));
    let expectations = solution.filter(|solution| !solution.z().is_zero());
    let mut found = Checker { machine, expectations, tolerance, list: Vec::new() };
    total.into_iter().for_each(|total| found.total(total));
    found.states(&reach, &ends(machine, solution, control)?, masses.as_ref(), is_backoff);
    if is_stochastic {
        found.probabilities();
    }
    if is_backoff {
        found.below_backoff(control)?;
    }
    found.listing();
    control.report("sorting", 0.0)?;
    let mut list = found.list;
    let findings = Findings { list: Vec::new(), is_stochastic };
    let is_remark = |finding: &Finding| !findings.is_fault(finding.kind);
    list.par_sort_by(|a, b| is_remark(a).cmp(&is_remark(b)).then(b.impact.total_cmp(&a.impact)));
    Ok(Findings { list, ..findings })
}

fn error(value: Wide) -> f64 {
    (value - Wide::ONE).abs().to_f64()
}

/// Whether most of the states with a choice sum to about one. States with one way on tell nothing:
/// lattices and unweighted machines are full of lone arcs of weight one.
fn looks_stochastic(machine: &Machine, masses: &WideVec, reach: &[Reach]) -> bool {
    let has_choice =
        |state| machine.edges(state).len() + usize::from(machine.fallback(state).is_some()) > 1;
    let states = machine
        .states()
        .filter(|&state| reach[state.index()] == Reach::Entered && has_choice(state));
    let near = states.clone().filter(|state| error(masses.get(state.index())) < 1e-3).count();
    2 * near > states.count()
}

struct Checker<'a> {
    machine: &'a Machine,
    expectations: Option<&'a Solution>,
    tolerance: f64,
    list: Vec<Finding>,
}

impl Checker<'_> {
    fn add(
        &mut self,
        kind: Kind,
        state: StateId,
        param: Option<ParamId>,
        value: Option<Wide>,
        error: f64,
    ) {
        let visits = self.expectations.map_or(Wide::ONE, |solution| solution.visits(state));
        let (param, impact) =
            (param.map_or(NONE, |param| param.0), (visits * error.into()).to_f64());
        self.list.push(Finding { kind, state: Some(state), param, value, impact });
    }

    fn add_whole(&mut self, kind: Kind, state: Option<StateId>, value: Option<Wide>, impact: f64) {
        self.list.push(Finding { kind, state, param: NONE, value, impact });
    }

    fn total(&mut self, total: &Total) {
        let cycle = total.divergence.as_ref();
        let (state, radius) = (
            cycle.and_then(|cycle| cycle.states.first().copied()),
            cycle.map(|cycle| cycle.radius),
        );
        match total.status() {
            Status::Diverges => self.add_whole(Kind::Diverges, state, radius, f64::INFINITY),
            Status::Zero => self.add_whole(Kind::Zero, None, Some(Wide::ZERO), f64::INFINITY),
            Status::Finite => {}
        }
    }

    fn states(
        &mut self,
        reach: &[Reach],
        ends: &[bool],
        masses: Option<&WideVec>,
        is_backoff: bool,
    ) {
        for state in self.machine.states() {
            let is_entered = reach[state.index()] == Reach::Entered;
            if reach[state.index()] == Reach::Never {
                self.add_whole(Kind::Unreachable, Some(state), None, 0.0);
            } else if is_entered && !ends[state.index()] {
                // No complete path visits it, so its impact is what flows in and is lost, against Z.
                let lost = self.expectations.map(|solution| solution.forward(state) / solution.z());
                self.add_whole(Kind::Dead, Some(state), lost, lost.map_or(1.0, Wide::to_f64));
            }
            // In a backoff model a fallback is a distribution too; elsewhere it may be just a store of arcs.
            let mass =
                masses.filter(|_| is_entered || is_backoff).map(|masses| masses.get(state.index()));
            if let Some(mass) = mass.filter(|&mass| error(mass) > self.tolerance) {
                self.add(Kind::Mass, state, None, Some(mass), error(mass));
            }
        }
    }

    fn probabilities(&mut self) {
        let (machine, most) = (self.machine, Wide::from(1.0 + self.tolerance));
        for edge in (0..machine.edge_count()).filter(|&edge| machine.weights().get(edge) > most) {
            let weight = machine.weights().get(edge);
            self.add(
                Kind::AboveOne,
                machine.source(edge),
                Some(ParamId::new(edge)),
                Some(weight),
                error(weight),
            );
        }
        let whole: Wide = machine.starts().map(|(_, param)| machine.weight(param)).sum();
        if let Some((state, param)) =
            machine.starts().next().filter(|_| error(whole) > self.tolerance)
        {
            let (state, value) = (Some(state), Some(whole));
            self.list.push(Finding {
                kind: Kind::Start,
                state,
                param: param.0,
                value,
                impact: error(whole),
            });
        }
    }

    fn below_backoff(&mut self, control: &Control) -> Result<()> {
        let (machine, margin) = (self.machine, Wide::from(1.0 + self.tolerance));
        let below = |state: StateId, edge: usize| {
            let (_, lower) = read(machine, machine.fallback(state)?, machine.inputs()[edge])?;
            let (listed, backed_off) =
                (machine.weights().get(edge), failure_weight(machine, state) * lower);
            // A path that weighs more than one is no probability: its backoff weight is a placeholder.
            (listed * margin < backed_off && backed_off <= Wide::ONE)
                .then_some((state, edge, listed, backed_off))
        };
        let states = (0..machine.state_count())
            .into_par_iter()
            .map(StateId::new)
            .filter(|_| control.check().is_ok());
        let found = states.flat_map_iter(|state| {
            machine.heritable(state).filter_map(move |edge| below(state, edge))
        });
        for (state, edge, listed, backed_off) in found.collect::<Vec<_>>() {
            let (param, gap) = (Some(ParamId::new(edge)), (backed_off - listed).to_f64());
            self.add(Kind::BelowBackoff, state, param, Some(listed / backed_off), gap);
        }
        control.check()
    }

    /// What the lines of an ARPA file say that the model cannot.
    fn listing(&mut self) {
        let machine = self.machine;
        let Some(histories) = machine.histories() else { return };
        for (kind, params) in
            [(Kind::MissingPrefix, &histories.implied), (Kind::Repeated, &histories.repeated)]
        {
            for &param in params {
                self.add(
                    kind,
                    machine.source(param.index()),
                    Some(param),
                    Some(machine.weight(param)),
                    0.0,
                );
            }
        }
        for inert in &histories.inert {
            let Some((&Label::BEGIN, history)) = inert.words.split_last() else { continue };
            // KenLM writes a probability of one for the unigram `<s>`, and spends nothing on it.
            let is_spent = inert.probability > self.tolerance
                && !(history.is_empty() && inert.probability == 1.0);
            if let Some(state) = machine.history_state(history).filter(|_| is_spent) {
                self.add(
                    Kind::Begin,
                    state,
                    None,
                    Some(inert.probability.into()),
                    inert.probability,
                );
            }
        }
    }
}
