//! A solved machine: Z, the forward and backward weights, and the gradient.

use super::per_param::PerParam;
use super::rank_one::{Factors, RankOne};
use super::shelved::Shelved;
use super::total::{Divergence, Total, why_zero};
use crate::algorithm::linear::{Side, Sides};
use crate::algorithm::system::{Backoff, Outcome, Request, Response, Solved, Start, System};
use crate::base::text::rounded;
use crate::base::{Control, Error, Result, Wide, WideVec, lock};
use crate::machine::{Machine, ParamId, StateId};
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

/// A greater relative error is worth a note.
const NOTABLE_ERROR: f64 = 1e-6;
/// The relative error that rank-one updates may add before the machine is solved afresh.
const MOST_DRIFT: f64 = 1e-10;
/// What rounding alone leaves in the result of a few operations, as a share of it.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// [`Solution::z_after`] looks at no more changed weights than this, so that a frame can wait for
/// it.
const MOST_CHANGES: usize = 20_000;

/// A machine whose Z is finite, solved once so that every derivative and expectation is cheap.
///
/// Clones share the work.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::Solution};
/// let mut builder = Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 1.0);
/// let machine = builder.build()?;
/// let solution = Solution::new(&machine, &Control::default())?;
/// let arc = machine.find_param("arc 0 a 0")?;
/// assert_eq!((solution.dz(arc).to_f64(), solution.count(arc).to_f64()), (4.0, 1.0));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Solution(Arc<Parts>);

struct Parts {
    system: System,
    total: Total,
    vectors: Sides<Arc<Response>>,
    /// See [`Solved`].
    accuracy: f64,
    tolerance: f64,
    /// A bound on the relative error that updates have added to any entry of the vectors.
    drift: f64,
    /// The two solves for the weight that was last looked at or edited.
    rank_one: Mutex<Option<Arc<RankOne>>>,
    gradient: OnceLock<WideVec>,
    arrivals: OnceLock<WideVec>,
}

/// Z for any machine, without expanding its failure arcs. Divergence is a result, not an error.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 1.0);
/// let total = pathsum::algorithm::total(&builder.build()?, &pathsum::Control::default())?;
/// assert_eq!(total.z.to_f64(), 2.0);
/// # Ok(()) }
/// ```
pub fn total(machine: &Machine, control: &Control) -> Result<Total> {
    let shelved = Shelved::of(machine);
    if let Some(total) = shelved.as_ref().and_then(|shelved| shelved.total(control)) {
        note_errors(&total, None, control);
        return Ok(total);
    }
    let previous = shelved.as_ref().and_then(|shelved| Solution::from_shelf(shelved, control));
    let start = previous.as_ref().map(Solution::as_start);
    let request = Request { both_sides: false, start, ..Solving::default().request(machine) };
    let (total, _) = Solution::from_outcome(request.run(control)?);
    note_errors(&total, None, control);
    if let Some(shelved) = shelved {
        shelved.store_total(&total, control);
    }
    Ok(total)
}

fn note_errors(total: &Total, solution: Option<&Solution>, control: &Control) {
    let accuracy = solution.map_or(0.0, Solution::accuracy);
    if control.is_loosened() && solution.is_some_and(|solution| !solution.is_final(control)) {
        return;
    }
    if total.error > NOTABLE_ERROR {
        let error = rounded(total.error, 1);
        control
            .note(format!("Z is close to diverging: results may be off by {error} of their value"));
    } else if accuracy > NOTABLE_ERROR.max(control.tolerance().sqrt()) {
        control.note(format!(
            "backoff nearly cancels at some states: a few counts may be off by {} of their value",
            rounded(accuracy, 1)
        ));
    }
}

/// How to go about solving a machine.
#[derive(Clone, Copy)]
struct Solving<'a> {
    /// The solution of the same machine, or of one that differs by some edits.
    previous: Option<&'a Solution>,
    /// Machines of fewer edges are simply solved afresh, without subtraction.
    large: usize,
    on_estimate: Option<&'a (dyn Fn(Wide) + Sync)>,
}

impl Default for Solving<'_> {
    fn default() -> Self {
        Self { previous: None, large: Backoff::LARGE, on_estimate: None }
    }
}

impl<'a> Solving<'a> {
    fn request(self, machine: &'a Machine) -> Request<'a> {
        Request {
            machine,
            both_sides: true,
            start: self.previous.map(Solution::as_start),
            subtract_from: self.large,
            on_estimate: self.on_estimate,
        }
    }

    fn run(self, machine: &Machine, control: &Control) -> Result<(Total, Option<Solution>)> {
        let shelved = Shelved::of(machine);
        let unshelved = match (self.previous, &shelved) {
            (None, Some(shelved)) => Solution::from_shelf(shelved, control),
            _ => None,
        };
        let previous = self.previous.or(unshelved.as_ref());
        let same = previous.filter(|previous| previous.is_for(machine, control));
        let (total, solution) = match same {
            Some(same) => (same.total().clone(), Some(same.clone())),
            None => Solving { previous, ..self }.solve(machine, control)?,
        };
        note_errors(&total, solution.as_ref(), control);
        if let (Some(shelved), Some(solution), None) = (shelved, &solution, same) {
            solution.put_on_shelf(&shelved, control);
        }
        Ok((total, solution))
    }

    fn solve(self, machine: &Machine, control: &Control) -> Result<(Total, Option<Solution>)> {
        let restart = || Ok(Solution::from_outcome(self.request(machine).run(control)?));
        let Some((previous, solves)) = self.rank_one(machine, control)? else { return restart() };
        let moved = solves.moved_to(machine.weight(solves.param));
        if let Some(moved) = moved.as_ref().filter(|_| previous.system().subtracts()) {
            // An update keeps no account of cancellation, so here it is only a very good guess.
            let vectors = Sides::from_fn(|side| &moved.vectors[side]);
            let start = Some(Start { system: previous.system(), vectors, is_updated: true });
            let request = Request { start, ..self.request(machine) };
            let (total, solution) = Solution::from_outcome(request.run(control)?);
            // The solves still serve, unless more states have become careful and so added nodes.
            let has_same_nodes = |it: &&Solution| it.system().len() == previous.system().len();
            if let Some(solution) = solution.as_ref().filter(has_same_nodes) {
                *lock(&solution.0.rank_one) = Some(solves);
            }
            return Ok((total, solution));
        }
        let tolerance = control.unloosened().tolerance();
        let drift = |magnification| (solves.drift + tolerance) * magnification;
        let is_accurate = |magnification| drift(magnification) <= MOST_DRIFT.max(10.0 * tolerance);
        let Some(moved) = moved.filter(|moved| is_accurate(moved.magnification)) else {
            return restart();
        };
        let z = moved.vectors.backward.get(previous.system().source());
        let error = solves.z_error * moved.magnification + tolerance;
        let total = Total::new(z, error, "rank-one update");
        let system = previous.system().reweighted(machine);
        let solved = Solved { system, vectors: moved.vectors, accuracy: error, tolerance: 0.0 };
        let mut parts = Parts::new(total.clone(), solved);
        parts.drift = drift(moved.magnification);
        parts.rank_one = Some(solves).into();
        Ok((total, Some(Solution(Arc::new(parts)))))
    }

    /// The two solves that update the previous solution, if a large machine differs from it in one
    /// weight. Where each would take as long as solving afresh, only those already made will do.
    fn rank_one(
        self,
        machine: &Machine,
        control: &Control,
    ) -> Result<Option<(&'a Solution, Arc<RankOne>)>> {
        let Some(previous) = self.previous else { return Ok(None) };
        if machine.edge_count() < self.large || !machine.same_shape(previous.machine()) {
            return Ok(None);
        }
        let changed: Vec<ParamId> = machine.changed_params(previous.machine()).take(2).collect();
        let solves = match changed[..] {
            [param] if previous.system().subtracts() => previous.kept_rank_one(param),
            [param] => previous.rank_one(param, &control.unloosened())?,
            _ => None,
        };
        Ok(solves.map(|solves| (previous, solves)))
    }
}

impl Parts {
    fn new(total: Total, solved: Solved) -> Self {
        Self {
            system: solved.system,
            total,
            vectors: solved.vectors.map(|x| Arc::new(x.into())),
            accuracy: solved.accuracy,
            tolerance: solved.tolerance,
            drift: 0.0,
            rank_one: Mutex::default(),
            gradient: OnceLock::new(),
            arrivals: OnceLock::new(),
        }
    }
}

impl Solution {
    /// Solves the machine. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where
    /// Z diverges.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        Self::required(machine, Self::analyse(machine, None, control)?)
    }

    /// The solution for an edited copy of this one's machine, reusing what it can: a rank-one
    /// update where one arc changed, else a restart from the old solution. Its error stays bounded
    /// over any number of updates.
    pub fn update(&self, machine: &Machine, control: &Control) -> Result<Self> {
        Self::required(machine, Self::analyse(machine, Some(self), control)?)
    }

    fn required(machine: &Machine, (total, solution): (Total, Option<Self>)) -> Result<Self> {
        total.require_convergence(machine)?;
        solution.ok_or_else(|| Error::undefined("Z diverges"))
    }

    /// Z, and the solution unless Z diverges. Under a [loosened](Control::loosened) control that
    /// may be provisional, and can be given as `previous` to sharpen it.
    pub(crate) fn analyse(
        machine: &Machine,
        previous: Option<&Self>,
        control: &Control,
    ) -> Result<(Total, Option<Self>)> {
        Solving { previous, ..Solving::default() }.run(machine, control)
    }

    /// The same, telling `on_estimate` each value of Z on the way. Z is not yet proved finite then.
    pub(crate) fn analyse_watching(
        machine: &Machine,
        previous: Option<&Self>,
        on_estimate: &(dyn Fn(Wide) + Sync),
        control: &Control,
    ) -> Result<(Total, Option<Self>)> {
        let on_estimate = Some(on_estimate);
        Solving { previous, on_estimate, ..Solving::default() }.run(machine, control)
    }

    /// The same as if machines were large from this many edges on.
    #[cfg(test)]
    pub(crate) fn analyse_from(
        large: usize,
        machine: &Machine,
        previous: Option<&Self>,
        control: &Control,
    ) -> Result<(Total, Option<Self>)> {
        Solving { previous, large, on_estimate: None }.run(machine, control)
    }

    fn from_outcome(outcome: Outcome) -> (Total, Option<Self>) {
        match outcome {
            Outcome::Finite { z, error, method, solved } => {
                let total = Total::new(z, error, method);
                (total.clone(), solved.map(|solved| Self(Arc::new(Parts::new(total, *solved)))))
            }
            Outcome::Diverges { method, cause } => {
                let divergence = cause.map(|(states, radius)| Divergence::new(states, radius));
                (Total { divergence, ..Total::new(Wide::INFINITY, 0.0, method) }, None)
            }
        }
    }

    fn from_shelf(shelved: &Shelved, control: &Control) -> Option<Self> {
        let (total, solved) = shelved.solution(control)?;
        Some(Self(Arc::new(Parts::new(total, solved))))
    }

    fn put_on_shelf(&self, shelved: &Shelved, control: &Control) {
        if self.is_final(control) && self.0.drift == 0.0 {
            let Parts { system, total, accuracy, tolerance, .. } = &*self.0;
            shelved.store_solution(total, system, self.vectors(), [*accuracy, *tolerance]);
        }
    }

    fn as_start(&self) -> Start<'_> {
        Start { system: self.system(), vectors: self.vectors(), is_updated: false }
    }

    /// Whether it is this very machine's, and as accurate as `control` asks.
    fn is_for(&self, machine: &Machine, control: &Control) -> bool {
        machine.same_shape(self.machine())
            && machine.changed_params(self.machine()).next().is_none()
            && self.0.tolerance <= control.tolerance()
    }

    /// Whether the two are clones of one.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether it has the full accuracy of `control`, however far that is loosened.
    pub(crate) fn is_final(&self, control: &Control) -> bool {
        self.0.tolerance <= control.unloosened().tolerance()
    }

    /// An estimate from above of the relative error of any forward or backward weight or count.
    pub(crate) fn accuracy(&self) -> f64 {
        self.0.accuracy
    }

    /// The relative error to reckon with where two results are subtracted. Most of the error of
    /// an iteration is common to both and drops out, so it is only that of one equation.
    pub(crate) fn noise(&self) -> f64 {
        let noise = if self.0.tolerance > 0.0 { self.0.tolerance } else { self.0.accuracy };
        noise.max(ROUNDING)
    }

    /// The same between neighbouring nodes.
    pub(super) fn local_noise(&self) -> f64 {
        self.0.tolerance.max(ROUNDING)
    }

    /// Z of a machine that differs in a few weights, to first order. It is there at once, or not at
    /// all.
    pub(crate) fn z_after(&self, machine: &Machine) -> Option<Wide> {
        let gradient = self.0.gradient.get().filter(|_| machine.same_shape(self.machine()))?;
        let mut changed = machine.changed_params(self.machine());
        let effect = |param: ParamId| {
            (machine.weight(param) - self.machine().weight(param)) * gradient.get(param.index())
        };
        let z = self.z() + changed.by_ref().take(MOST_CHANGES).map(effect).sum();
        (changed.next().is_none() && z.is_finite() && z > Wide::ZERO).then_some(z)
    }

    /// The machine that was solved.
    pub fn machine(&self) -> &Machine {
        self.system().machine()
    }

    /// Z with its error and method.
    pub fn total(&self) -> &Total {
        &self.0.total
    }

    /// The sum over all paths.
    #[inline]
    pub fn z(&self) -> Wide {
        self.0.total.z
    }

    /// The weight of all ways from `state` to the end. Infinite for a state that leads to a
    /// divergent component which no start state reaches.
    pub fn backward(&self, state: StateId) -> Wide {
        self.vector(Side::Backward).get(state.index())
    }

    /// The weight of all ways from a start into `state`. Passing through on a failure arc does not
    /// count.
    pub fn forward(&self, state: StateId) -> Wide {
        self.forward_weights().get(state.index())
    }

    /// The expected number of times that a path is in `state`; NaN where Z = 0.
    pub fn visits(&self, state: StateId) -> Wide {
        match self.machine().is_multiset() {
            true => self.machine().edges(state).map(|edge| self.count(ParamId::new(edge))).sum(),
            false => self.forward(state) * self.backward(state) / self.z(),
        }
    }

    /// ∂Z/∂w for one weight.
    #[inline]
    pub fn dz(&self, param: ParamId) -> Wide {
        self.gradient().get(param.index())
    }

    /// The expected number of times that a path uses a weight, w·(∂Z/∂w)/Z; NaN where Z = 0.
    #[inline]
    pub fn count(&self, param: ParamId) -> Wide {
        self.machine().factor(param.0) * self.dz(param) / self.z()
    }

    #[inline]
    pub(crate) fn system(&self) -> &System {
        &self.0.system
    }

    /// The system, made ready for solves side by side.
    pub(crate) fn prepared(&self, control: &Control) -> Result<&System> {
        self.system().prepare(control)?;
        Ok(self.system())
    }

    /// One side's solution for Z, by node.
    #[inline]
    pub(crate) fn vector(&self, side: Side) -> &Response {
        &self.0.vectors[side]
    }

    pub(super) fn vectors(&self) -> Sides<&WideVec> {
        Sides::from_fn(|side| &self.vector(side).x)
    }

    /// ∂Z/∂w by the index of each weight. The first call makes one pass over the machine.
    #[inline]
    pub(crate) fn gradient(&self) -> &WideVec {
        self.0.gradient.get_or_init(|| {
            let Sides { backward, forward } = self.vectors();
            let mut gradient = WideVec::accumulators(self.machine().weight_count());
            self.system().contract(Wide::ONE, forward, backward, &mut gradient);
            gradient
        })
    }

    /// The forward weight by state. The first call makes one pass over the machine.
    pub(crate) fn forward_weights(&self) -> &WideVec {
        self.0.arrivals.get_or_init(|| self.system().arrivals(self.vector(Side::Forward)))
    }

    /// Fails where Z = 0, since there is then no distribution over paths.
    pub(crate) fn require_paths(&self) -> Result<()> {
        if self.z().is_zero() {
            let cause = why_zero(self.machine());
            return Err(Error::undefined(format!("Z = 0: {cause}, so there are no expectations")));
        }
        Ok(())
    }

    /// The sum of factor·leftᵀ·M_p·right over `products`, for every weight p.
    pub(super) fn contracted<'a>(
        &self,
        products: impl IntoIterator<Item = (Wide, &'a Response, &'a Response)>,
    ) -> PerParam {
        let system = self.system();
        let zeros = || WideVec::zeros(self.machine().weight_count());
        let errors = if system.subtracts() { zeros() } else { WideVec::default() };
        let mut sum = PerParam { values: zeros(), errors };
        for (factor, left, right) in products {
            let is_base = std::ptr::eq(left, self.vector(Side::Forward));
            let left_error = if is_base { 0.0 } else { self.noise() };
            rayon::join(
                || system.contract(factor, left, right, &mut sum.values),
                || system.contract_error(factor, left, left_error, right, &mut sum.errors),
            );
        }
        sum
    }

    fn kept_rank_one(&self, param: ParamId) -> Option<Arc<RankOne>> {
        lock(&self.0.rank_one).clone().filter(|kept| kept.param == param)
    }

    /// The two solves for `param`, kept until another weight asks. None if it is not of rank one.
    pub(super) fn rank_one(
        &self,
        param: ParamId,
        control: &Control,
    ) -> Result<Option<Arc<RankOne>>> {
        if let Some(kept) = self.kept_rank_one(param) {
            return Ok(Some(kept));
        }
        let terms = self.system().terms_of(&[param]).concat();
        let Some(factors) = Factors::of(&terms) else { return Ok(None) };
        *lock(&self.0.rank_one) = None;
        let system = self.prepared(control)?;
        let mut solves = RankOne::new(param, &factors, system, self.0.vectors.clone(), control)?;
        solves.z_error = self.total().error;
        solves.drift = self.0.drift;
        let solves = Arc::new(solves);
        *lock(&self.0.rank_one) = Some(solves.clone());
        Ok(Some(solves))
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solution").field(self.total()).finish()
    }
}
