//! What a check can find.

use crate::base::Wide;
use crate::machine::{ParamId, StateId};
use rayon::prelude::*;
use std::fmt;

/// What is wrong, or odd.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// Z is infinite. The value is the spectral radius of the cycles to blame.
    Diverges,
    /// No complete path has any weight.
    Zero,
    /// What can follow a state does not sum to one. The value is the sum.
    Mass,
    /// The start weights do not sum to one. The value is their sum.
    Start,
    /// A probability, which is the value, is above one.
    AboveOne,
    /// Paths enter a state and cannot end. The value is the weight that enters, over Z.
    Dead,
    /// No path enters a state or backs off to it.
    Unreachable,
    /// An n-gram is absent though a longer one begins with it. The value is its probability.
    MissingPrefix,
    /// An n-gram is listed more than once. The value is that of the last listing.
    Repeated,
    /// A history spends mass, which is the value, on `<s>`.
    Begin,
    /// An n-gram is less likely than its own backoff path. The value is their ratio.
    BelowBackoff,
}

impl FindingKind {
    /// Its name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Diverges => "diverges",
            Self::Zero => "zero",
            Self::Mass => "mass",
            Self::Start => "start",
            Self::AboveOne => "above_one",
            Self::Dead => "dead",
            Self::Unreachable => "unreachable",
            Self::MissingPrefix => "missing_prefix",
            Self::Repeated => "repeated",
            Self::Begin => "begin",
            Self::BelowBackoff => "below_backoff",
        }
    }
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One fault or remark.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What was found.
    pub kind: FindingKind,
    /// The state that it is about.
    pub state: Option<StateId>,
    /// The weight that it is about.
    pub param: Option<ParamId>,
    /// The number that its kind describes.
    pub value: Option<Wide>,
    /// The state's expected visits times the error; the error alone where Z diverges or is zero.
    pub impact: f64,
}

/// All that [`check`](super::check()) found, grouped by kind.
///
/// Faults come before remarks. Among either, the kind with the greatest impact is first, and so is
/// the greatest impact within a kind.
#[derive(Clone, Debug)]
pub struct Findings {
    list: Vec<Finding>,
    is_stochastic: bool,
}

impl Findings {
    pub(super) fn new(mut list: Vec<Finding>, is_stochastic: bool) -> Self {
        list.par_sort_by(|a, b| b.impact.total_cmp(&a.impact));
        let mut findings = Self { list, is_stochastic };
        let mut kinds = Vec::new();
        for finding in &findings.list {
            if !kinds.contains(&finding.kind) {
                kinds.push(finding.kind);
            }
        }
        kinds.sort_by_key(|&kind| !findings.is_fault(kind));
        let rank = |finding: &Finding| kinds.iter().position(|&kind| kind == finding.kind);
        findings.list.par_sort_by_key(rank);
        findings
    }

    /// Every finding.
    pub fn all(&self) -> &[Finding] {
        &self.list
    }

    /// The findings of each kind that was found. No group is empty.
    pub fn groups(&self) -> impl Iterator<Item = &[Finding]> {
        self.list.chunk_by(|a, b| a.kind == b.kind)
    }

    /// Whether the machine is taken to hold probabilities: it is a backoff model, or most of its
    /// states with a choice sum to about one.
    pub fn is_stochastic(&self) -> bool {
        self.is_stochastic
    }

    /// Whether a finding of this kind is a fault in this machine, rather than a remark.
    pub fn is_fault(&self, kind: FindingKind) -> bool {
        use FindingKind::*;
        match kind {
            Diverges | Zero | Dead | AboveOne | Start => true,
            Mass => self.is_stochastic,
            Unreachable | MissingPrefix | Repeated | Begin | BelowBackoff => false,
        }
    }

    /// Whether any finding is a fault.
    pub fn has_fault(&self) -> bool {
        self.list.first().is_some_and(|finding| self.is_fault(finding.kind))
    }
}
