//! A solved machine: Z, the forward and backward weights, and the gradient.

use super::rank_one::RankOne;
use super::total::{Attempt, Total};
use crate::algorithm::linear::Side;
use crate::algorithm::system::{Backoff, System};
use crate::base::{Control, Error, Result, Wide, WideVec};
use crate::machine::{Machine, NONE, ParamId, StateId};
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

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
pub struct Solution(pub(super) Arc<Solved>);

pub(super) struct Solved {
    pub system: System,
    pub total: Total,
    /// By [`Side`].
    pub vectors: [Arc<WideVec>; 2],
    /// A bound on the relative error that updates have added to any entry of the vectors.
    pub drift: f64,
    /// The two solves for the weight that was last looked at or edited.
    pub rank_one: Mutex<Option<Arc<RankOne>>>,
    gradient: OnceLock<WideVec>,
    forward: OnceLock<WideVec>,
}

impl Solution {
    /// Solves the machine. Fails with [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where Z diverges.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        Self::required(machine, Self::analyse(machine, None, control)?)
    }

    /// The solution for an edited copy of this one's machine, reusing what it can: a rank-one update
    /// where one arc changed, else a restart from the old solution. Its error stays bounded over any
    /// number of updates.
    pub fn update(&self, machine: &Machine, control: &Control) -> Result<Self> {
        Self::required(machine, Self::analyse(machine, Some(self), control)?)
    }

    fn required(machine: &Machine, (total, solution): (Total, Option<Self>)) -> Result<Self> {
        total.require_convergence(machine)?;
        solution.ok_or_else(|| Error::undefined("Z diverges"))
    }

    /// Z, and the solution unless Z diverges.
    pub(crate) fn analyse(
        machine: &Machine,
        previous: Option<&Self>,
        control: &Control,
    ) -> Result<(Total, Option<Self>)> {
        Self::analyse_from(Backoff::LARGE, machine, previous, control)
    }

    /// Machines of fewer than `large` edges are simply solved afresh, without subtraction.
    pub(crate) fn analyse_from(
        large: usize,
        machine: &Machine,
        previous: Option<&Self>,
        control: &Control,
    ) -> Result<(Total, Option<Self>)> {
        let previous = previous.filter(|previous| previous.machine().same_shape(machine));
        if let Some(previous) = previous {
            let updated =
                match machine.changed_params(previous.machine()).take(2).collect::<Vec<_>>()[..] {
                    [] => Some(previous.clone()),
                    [param] if machine.edge_count() >= large => {
                        previous.updated_in(param, machine, control)?
                    }
                    _ => None,
                };
            if let Some(updated) = updated {
                return Ok((updated.total().clone(), Some(updated)));
            }
        }
        let previous = previous.map(|old| {
            (old.system(), [Side::Backward, Side::Forward].map(|side| old.vector(side)))
        });
        let (total, solved) =
            Attempt { machine, both: true, previous, subtract_from: large }.run(control)?;
        let solution = solved
            .map(|(system, vectors)| Self::assemble(system, total.clone(), vectors, 0.0, None));
        Ok((total, solution))
    }

    pub(super) fn assemble(
        system: System,
        total: Total,
        vectors: [WideVec; 2],
        drift: f64,
        rank_one: Option<Arc<RankOne>>,
    ) -> Self {
        let (vectors, rank_one) = (vectors.map(Arc::new), Mutex::new(rank_one));
        let (gradient, forward) = Default::default();
        Self(Arc::new(Solved { system, total, vectors, drift, rank_one, gradient, forward }))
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

    /// The weight of all ways from `state` to the end. Infinite for a state that leads to a divergent
    /// component which no start state reaches.
    pub fn backward(&self, state: StateId) -> Wide {
        self.vector(Side::Backward).get(state.index())
    }

    /// The weight of all ways from a start into `state`. Passing through on a failure arc does not count.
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

    #[inline]
    pub(crate) fn vector(&self, side: Side) -> &WideVec {
        &self.0.vectors[side as usize]
    }

    /// ∂Z/∂w by the index of each weight. The first call makes one pass over the machine.
    #[inline]
    pub(crate) fn gradient(&self) -> &WideVec {
        self.0.gradient.get_or_init(|| {
            let mut gradient = WideVec::zeros(self.machine().weight_count());
            self.system().contract(
                Wide::ONE,
                self.vector(Side::Forward),
                self.vector(Side::Backward),
                &mut gradient,
            );
            if let System::Backoff(system) = self.system() {
                system.mend_gradient(
                    self.vector(Side::Forward),
                    self.vector(Side::Backward),
                    &mut gradient,
                );
            }
            gradient
        })
    }

    /// The forward weight by state. The first call makes one pass over the machine.
    pub(crate) fn forward_weights(&self) -> &WideVec {
        self.0.forward.get_or_init(|| {
            let (machine, flow) = (self.machine(), self.vector(Side::Forward));
            let states = machine.state_count();
            match self.system() {
                // Here a state's unknown also holds what fails to it, so add up its arcs instead.
                System::Backoff(system) => {
                    let mut forward = WideVec::zeros(states);
                    let failures =
                        machine.edge_count()..machine.edge_count() + machine.failure_count();
                    system.for_each_term(|term| {
                        let enters =
                            term.param != NONE && !failures.contains(&(term.param as usize));
                        if enters && term.column < states {
                            term.apply(
                                Side::Forward,
                                machine.factor(term.param),
                                flow,
                                &mut forward,
                            );
                        }
                    });
                    forward
                }
                System::Exact(system) => machine
                    .states()
                    .map(|state| flow.get(system.network.last_copy(state) as usize))
                    .collect(),
            }
        })
    }

    /// Fails where Z = 0, since there is then no distribution over paths.
    pub(crate) fn require_paths(&self) -> Result<()> {
        match self.z().is_zero() {
            true => Err(Error::undefined(format!(
                "Z = 0: {}, so there are no expectations",
                super::why_zero(self.machine())
            ))),
            false => Ok(()),
        }
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solution").field(self.total()).finish()
    }
}
