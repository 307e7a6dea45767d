//! Looking for what is wrong with a model, or odd about it.

use super::descent::{Descent, whole_forest};
use super::findings::{Finding, FindingKind as Kind, Findings};
use super::mass::{distance_from_one, for_each_state, mass};
use super::reach::{Reach, reach};
use super::shape::backoff_root;
use crate::algorithm::graph::live::Live;
use crate::algorithm::{Solution, Status, Total};
use crate::base::{Control, Error, ErrorKind, Result, Wide, WideVec};
use crate::machine::{Label, Machine, ParamId, StateId};

/// A mass this near one was meant to be one, even in a file with four-digit logarithms.
const MEANT_AS_ONE: f64 = 1e-3;

/// The faults of a machine, and remarks on it. A sum is reported when it is further than
/// `tolerance` from one.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm};
/// let mut builder = Builder::new();
/// let (start, stuck) = (builder.add_state(), builder.add_state());
/// let a = builder.label("a");
/// builder.start(start, 1.0).arc(start, a, stuck, 0.5).final_weight(start, 0.5);
/// let findings = lm::check(&builder.build()?, 1e-4, &Control::default())?;
/// assert!(findings.has_fault());
/// assert_eq!(findings.all()[0].kind, lm::FindingKind::Dead);
/// # Ok(()) }
/// ```
pub fn check(machine: &Machine, tolerance: f64, control: &Control) -> Result<Findings> {
    check_with(machine, &Sums::of(machine, None, None, control)?, tolerance, control)
}

/// What the solver says of a machine.
pub(crate) struct Sums {
    /// Absent where the solver gave no answer.
    pub total: Option<Total>,
    /// Absent also where Z diverges.
    solution: Option<Solution>,
}

impl Sums {
    /// Solves the machine, unless its solution or its divergent total is at hand.
    pub fn of(
        machine: &Machine,
        solution: Option<&Solution>,
        total: Option<&Total>,
        control: &Control,
    ) -> Result<Self> {
        let total = solution.map(Solution::total).or(total.filter(|total| !total.z.is_finite()));
        if total.is_some() {
            return Ok(Self { total: total.cloned(), solution: solution.cloned() });
        }
        match Solution::analyse(machine, None, control) {
            Ok((total, solution)) => Ok(Self { total: Some(total), solution }),
            Err(error) if error.kind() == ErrorKind::NotConverged => {
                let cause = error.cause();
                control.note(format!(
                    "Z was not checked, and findings are ranked by error alone: {cause}"
                ));
                Ok(Self { total: None, solution: None })
            }
            Err(error) => Err(error),
        }
    }
}

/// [`check`] for a machine that has been solved.
pub(crate) fn check_with(
    machine: &Machine,
    sums: &Sums,
    tolerance: f64,
    control: &Control,
) -> Result<Findings> {
    if tolerance.is_nan() || tolerance < 0.0 {
        return Err(Error::input(format!("the tolerance is {tolerance}, and must be 0 or more")));
    }
    let mut checker = Checker {
        machine,
        expectations: sums.solution.as_ref().filter(|solution| !solution.z().is_zero()),
        tolerance,
        is_backoff: backoff_root(machine).is_some(),
        list: Vec::new(),
    };
    let (masses, reach) = rayon::join(|| checker.descend(control), || reach(machine, control));
    let masses = masses?;
    let reach = reach?;
    if let Some(total) = &sums.total {
        checker.total(total);
    }
    checker.connections(&reach, &can_end(machine, sums.solution.as_ref(), control)?);
    let mut is_stochastic = false;
    if let Some(masses) = &masses {
        is_stochastic = checker.is_backoff || looks_stochastic(machine, masses, &reach);
        checker.masses(masses, &reach);
    }
    if is_stochastic {
        checker.probabilities();
    }
    checker.listing();
    control.report("sorting", 0.0)?;
    Ok(Findings::new(checker.list, is_stochastic))
}

/// By state, whether a path leads from it to the end.
fn can_end(machine: &Machine, solution: Option<&Solution>, control: &Control) -> Result<Vec<bool>> {
    if let Some(solution) = solution {
        return Ok(machine.states().map(|state| !solution.backward(state).is_zero()).collect());
    }
    let live = Live::new(machine, control)?;
    Ok(machine.states().map(|state| live.can_end(state)).collect())
}

/// Whether most of the states with a choice sum to about one. States with one way on tell nothing:
/// lattices and unweighted machines are full of lone arcs of weight one.
fn looks_stochastic(machine: &Machine, masses: &WideVec, reach: &[Reach]) -> bool {
    let ways = |state| machine.edges(state).len() + usize::from(machine.fallback(state).is_some());
    let choosing =
        machine.states().filter(|&state| reach[state.index()] == Reach::Entered && ways(state) > 1);
    let is_near = |state: &StateId| distance_from_one(masses.get(state.index())) < MEANT_AS_ONE;
    2 * choosing.clone().filter(is_near).count() > choosing.count()
}

struct Checker<'a> {
    machine: &'a Machine,
    /// The solution, where there is a distribution over paths.
    expectations: Option<&'a Solution>,
    tolerance: f64,
    is_backoff: bool,
    list: Vec<Finding>,
}

impl Checker<'_> {
    /// Adds a finding whose error counts once for each visit to `state`.
    fn add(&mut self, kind: Kind, state: StateId, param: Option<ParamId>, value: Wide, error: f64) {
        let visits = self.expectations.map_or(Wide::ONE, |solution| solution.visits(state));
        let impact = (visits * Wide::from(error)).to_f64();
        self.list.push(Finding { kind, state: Some(state), param, value: Some(value), impact });
    }

    /// Adds a finding whose impact does not depend on visits.
    fn add_whole(&mut self, kind: Kind, state: Option<StateId>, value: Option<Wide>, impact: f64) {
        self.list.push(Finding { kind, state, param: None, value, impact });
    }

    fn total(&mut self, total: &Total) {
        match total.status() {
            Status::Diverges => {
                let cycle = total.divergence.as_ref();
                let state = cycle.and_then(|cycle| cycle.states.first().copied());
                let radius = cycle.map(|cycle| cycle.radius);
                self.add_whole(Kind::Diverges, state, radius, f64::INFINITY);
            }
            Status::Zero => self.add_whole(Kind::Zero, None, Some(Wide::ZERO), f64::INFINITY),
            Status::Finite => {}
        }
    }

    fn connections(&mut self, reach: &[Reach], can_end: &[bool]) {
        for state in self.machine.states() {
            match reach[state.index()] {
                Reach::Never => self.add_whole(Kind::Unreachable, Some(state), None, 0.0),
                Reach::Entered if !can_end[state.index()] => {
                    // No complete path visits it, so its impact is what flows in, against Z.
                    let lost = self.expectations.map(|solved| solved.forward(state) / solved.z());
                    self.add_whole(Kind::Dead, Some(state), lost, lost.map_or(1.0, Wide::to_f64));
                }
                Reach::Entered | Reach::AsFallback => {}
            }
        }
    }

    /// Goes down the failure trees, and gives each state's mass. A multiset automaton has none.
    fn descend(&mut self, control: &Control) -> Result<Option<WideVec>> {
        let machine = self.machine;
        if machine.is_multiset() {
            return Ok(None);
        }
        let mut descent = Descent::new(machine);
        let mut masses = WideVec::zeros(machine.state_count());
        for_each_state(&whole_forest(machine), "summing", control, |state| {
            masses.set(state.index(), mass(machine, state, descent.rest(machine, state)));
            if self.is_backoff {
                self.below_backoff(state, &descent);
            }
            Ok(())
        })?;
        Ok(Some(masses))
    }

    fn below_backoff(&mut self, state: StateId, descent: &Descent) {
        let machine = self.machine;
        let margin = Wide::from(1.0 + self.tolerance);
        let paid = machine.failure_weight(state);
        for edge in machine.heritable(state) {
            let listed = machine.weights().get(edge);
            let backed_off = paid * descent.fallback_weight(machine.inputs()[edge]);
            // A path that weighs more than one is no probability: its backoff is a placeholder.
            if listed * margin < backed_off && backed_off <= Wide::ONE {
                let param = Some(ParamId::new(edge));
                let gap = (backed_off - listed).to_f64();
                self.add(Kind::BelowBackoff, state, param, listed / backed_off, gap);
            }
        }
    }

    fn masses(&mut self, masses: &WideVec, reach: &[Reach]) {
        for state in self.machine.states() {
            // In a backoff model a fallback is a distribution too. Elsewhere it may be no more than
            // a store of arcs.
            let matters = self.is_backoff || reach[state.index()] == Reach::Entered;
            let mass = masses.get(state.index());
            if matters && distance_from_one(mass) > self.tolerance {
                self.add(Kind::Mass, state, None, mass, distance_from_one(mass));
            }
        }
    }

    fn probabilities(&mut self) {
        let machine = self.machine;
        let most = Wide::from(1.0 + self.tolerance);
        for edge in 0..machine.edge_count() {
            let weight = machine.weights().get(edge);
            if weight > most {
                let param = Some(ParamId::new(edge));
                let error = distance_from_one(weight);
                self.add(Kind::AboveOne, machine.source(edge), param, weight, error);
            }
        }
        let whole: Wide = machine.starts().map(|(_, param)| machine.weight(param)).sum();
        if let Some((state, param)) = machine.starts().next()
            && distance_from_one(whole) > self.tolerance
        {
            self.list.push(Finding {
                kind: Kind::Start,
                state: Some(state),
                param: Some(param),
                value: Some(whole),
                impact: distance_from_one(whole),
            });
        }
    }

    /// What the lines of an ARPA file say that the model cannot.
    fn listing(&mut self) {
        let machine = self.machine;
        let Some(histories) = machine.histories() else { return };
        let repairs =
            [(Kind::MissingPrefix, &histories.implied), (Kind::Repeated, &histories.repeated)];
        for (kind, params) in repairs {
            for &param in params {
                let state = machine.source(param.index());
                self.add(kind, state, Some(param), machine.weight(param), 0.0);
            }
        }
        for inert in &histories.inert {
            let Some((&Label::BEGIN, history)) = inert.words.split_last() else { continue };
            // KenLM writes a probability of one for the unigram `<s>`, and spends nothing on it.
            let is_placeholder = history.is_empty() && inert.probability == 1.0;
            if inert.probability > self.tolerance
                && !is_placeholder
                && let Some(state) = machine.history_state(history)
            {
                self.add(Kind::Begin, state, None, inert.probability.into(), inert.probability);
            }
        }
    }
}
