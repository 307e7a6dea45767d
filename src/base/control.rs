//! What long work needs from its caller: limits, a way to be stopped, a place for progress and
//! notes.

use super::{Error, ErrorKind, Note, Result};
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Sizes past which work is refused. The config's `[limits]` table has the same keys.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of one input, after decompression.
    pub input_bytes: u64,
    /// Bytes in one line of text.
    pub line_bytes: u64,
    /// Depth of brackets in an expression.
    pub nesting: u64,
    /// States of a machine that an operation or an expression builds.
    pub states: u64,
    /// Arcs of a machine that an operation or an expression builds.
    pub arcs: u64,
    /// States that determinization may make before it is taken to be endless.
    pub determinize_states: u64,
    /// Entries of a matrix, a tensor or a list of strings.
    pub entries: u64,
    /// Arcs visited by a request that needs one solve for each of its rows.
    pub work: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            input_bytes: 16 << 30,
            line_bytes: 16 << 20,
            nesting: 200,
            states: 50_000_000,
            arcs: 100_000_000,
            determinize_states: 1_000_000,
            entries: 100_000_000,
            work: 2_000_000_000,
        }
    }
}

/// How far the running work has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as `reading` or `solving`.
    pub stage: &'static str,
    /// The share of the stage that is done, from 0 to 1.
    pub fraction: f64,
}

/// A handle shared by running work and whoever watches it. Clones refer to the same work.
#[derive(Clone, Debug, Default)]
pub struct Control {
    shared: Arc<Shared>,
    /// Whether this branch of the work is cancelled; none for the whole.
    branch_cancelled: Option<Arc<AtomicBool>>,
    /// A tolerance for a provisional answer, in place of the shared one.
    loosened: Option<f64>,
}

/// The tolerance of the iterative solvers, and the range that a caller may choose it from.
const TOLERANCE: f64 = 1e-12;
const TIGHTEST: f64 = 1e-15;
const LOOSEST: f64 = 1e-6;

#[derive(Debug, Default)]
struct Shared {
    limits: Limits,
    tolerance: Option<f64>,
    cancelled: AtomicBool,
    progress: Mutex<Option<Progress>>,
    notes: Mutex<Vec<Note>>,
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Control {
    /// A handle with these limits; [`Control::default`] has the default ones.
    pub fn new(limits: Limits) -> Self {
        Self { shared: Arc::new(Shared { limits, ..Shared::default() }), ..Self::default() }
    }

    /// A handle for new work under the same limits, whose iterative solvers stop once every
    /// equation holds to this relative `tolerance`. The default is 1e-12; values outside 1e-15 to
    /// 1e-6 are clamped.
    pub fn with_tolerance(&self, tolerance: f64) -> Self {
        let tolerance = (!tolerance.is_nan()).then(|| tolerance.clamp(TIGHTEST, LOOSEST));
        let shared = Shared { limits: self.limits().clone(), tolerance, ..Shared::default() };
        Self { shared: Arc::new(shared), ..Self::default() }
    }

    /// A handle for a part of the work that can be cancelled without the rest.
    pub(crate) fn branch(&self) -> Self {
        Self { branch_cancelled: Some(Arc::default()), ..self.clone() }
    }

    /// A handle on the same work, for a provisional answer that need only hold to `tolerance`.
    pub(crate) fn loosened(&self, tolerance: f64) -> Self {
        let is_looser = tolerance > self.unloosened().tolerance();
        Self { loosened: is_looser.then_some(tolerance), ..self.clone() }
    }

    pub(crate) fn unloosened(&self) -> Self {
        Self { loosened: None, ..self.clone() }
    }

    pub(crate) fn is_loosened(&self) -> bool {
        self.loosened.is_some()
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.loosened.or(self.shared.tolerance).unwrap_or(TOLERANCE)
    }

    /// The limits in force.
    pub fn limits(&self) -> &Limits {
        &self.shared.limits
    }

    /// Asks the work to stop; it returns [`ErrorKind::Cancelled`] soon after.
    pub fn cancel(&self) {
        let flag = self.branch_cancelled.as_deref().unwrap_or(&self.shared.cancelled);
        flag.store(true, Ordering::Relaxed);
    }

    /// The latest progress report.
    pub fn progress(&self) -> Option<Progress> {
        *lock(&self.shared.progress)
    }

    /// Removes and returns the warnings and remarks made so far.
    pub fn take_notes(&self) -> Vec<String> {
        self.take_typed_notes().iter().map(Note::to_string).collect()
    }

    /// The same for a front end, which words their advice in its own way.
    pub(crate) fn take_typed_notes(&self) -> Vec<Note> {
        std::mem::take(&mut lock(&self.shared.notes))
    }

    /// Fails once the work is cancelled. Cheap enough for the outer loop of any algorithm.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        if is_set(&self.shared.cancelled) || self.branch_cancelled.as_deref().is_some_and(is_set) {
            return Err(Error::new(ErrorKind::Cancelled, "cancelled"));
        }
        Ok(())
    }

    /// Reports progress and fails once the work is cancelled. It takes a lock: keep it out of tight
    /// loops.
    pub(crate) fn report(&self, stage: &'static str, fraction: f64) -> Result<()> {
        let fraction = if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) };
        *lock(&self.shared.progress) = Some(Progress { stage, fraction });
        self.check()
    }

    /// Leaves a warning or remark for the user.
    pub(crate) fn note(&self, note: impl Into<Note>) {
        let note = note.into();
        let mut notes = lock(&self.shared.notes);
        if notes.last() != Some(&note) {
            notes.push(note);
        }
    }
}
