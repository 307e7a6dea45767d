//! The findings of a check, in words.

use crate::algorithm::lm::{self, Finding, FindingKind as Kind, Findings, Sums};
use crate::algorithm::{Solution, Total};
use crate::base::text::{counted, grouped, rounded};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::Machine;
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// `kind state value severity impact message`, and whether any row is a fault.
///
/// The rows are in the order of [`Findings`]. A mass is reported when it is further than
/// `tolerance` from one. That is a fault in a backoff model and in a machine where most states with
/// a choice sum to one, and a remark in any other, such as a lattice.
///
/// Pass the machine's `solution`, or its `total` where Z diverges, to save solving it again.
pub fn check(
    machine: &Machine,
    solution: Option<&Solution>,
    total: Option<&Total>,
    tolerance: f64,
    control: &Control,
) -> Result<(Table, bool)> {
    let review = Review::new(machine, solution, total, tolerance, control)?;
    Ok((review.findings(), review.has_fault()))
}

/// One check of a machine, to be told at three lengths: a verdict, a row for each kind of finding,
/// or a row for each finding.
#[derive(Clone)]
pub(crate) struct Review {
    machine: Machine,
    findings: Arc<Findings>,
    tolerance: f64,
    divergence: Option<Error>,
}

impl Review {
    /// The arguments are those of [`check`].
    pub fn new(
        machine: &Machine,
        solution: Option<&Solution>,
        total: Option<&Total>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Self> {
        let sums = Sums::of(machine, solution, total, control)?;
        let findings = Arc::new(lm::check_with(machine, &sums, tolerance, control)?);
        let divergence = sums.total.and_then(|total| total.require_convergence(machine).err());
        Ok(Self { machine: machine.clone(), findings, tolerance, divergence })
    }

    pub fn has_fault(&self) -> bool {
        self.findings.has_fault()
    }

    /// One sentence, without a capital or a full stop: `150 states are off, from 0.958 to 1.866`.
    pub fn verdict(&self) -> String {
        let faults = self.findings.groups().filter(|group| self.findings.is_fault(group[0].kind));
        let mut clauses: Vec<String> = faults.map(|group| self.summary(group)).collect();
        if clauses.is_empty() {
            clauses.push("no faults".to_owned());
        }
        match self.findings.groups().find(|group| group[0].kind == Kind::Mass) {
            Some(masses) if !self.findings.is_stochastic() => clauses.push(self.summary(masses)),
            None if !self.machine.is_multiset() && self.machine.state_count() > 0 => {
                let state = if self.machine.is_ngram() { "history" } else { "state" };
                clauses.push(format!("every {state} sums to 1 within {:e}", self.tolerance));
            }
            _ => {}
        }
        clauses.join("; ")
    }

    /// `kind severity count impact worst message`: a row for each kind that was found, with the sum
    /// of its impacts and the state of the greatest.
    pub fn kinds(&self) -> Table {
        let row = |group: &[Finding]| {
            let worst = &group[0];
            vec![
                worst.kind.name().into(),
                self.severity(worst.kind).into(),
                group.len().into(),
                group.iter().map(|finding| finding.impact).sum::<f64>().into(),
                worst.state.map(|state| self.machine.state_name(state)).into(),
                self.summary(group).into(),
            ]
        };
        let anchors: Vec<_> = self.findings.groups().map(|group| anchor(&group[0])).collect();
        let names = ["kind", "severity", "count", "impact", "worst", "message"];
        Table::from_rows(&names, self.findings.groups().map(row).collect())
            .anchored(move |row| anchors[row])
    }

    /// The table of [`check`].
    pub fn findings(&self) -> Table {
        let findings = self.findings.clone();
        Table::new(findings.all().len())
            .column_of("kind", self, |review, row| review.row(row).kind.name())
            .column_of("state", self, |review, row| {
                review.row(row).state.map(|state| review.machine.state_name(state))
            })
            .column_of("value", self, |review, row| review.row(row).value)
            .column_of("severity", self, |review, row| review.severity(review.row(row).kind))
            .column_of("impact", self, |review, row| review.row(row).impact)
            .column_of("message", self, |review, row| review.message(review.row(row)))
            .anchored(move |row| anchor(&findings.all()[row]))
    }

    fn row(&self, row: usize) -> &Finding {
        &self.findings.all()[row]
    }

    fn severity(&self, kind: Kind) -> &'static str {
        if self.findings.is_fault(kind) { "fault" } else { "remark" }
    }

    /// All the findings of one kind in a clause.
    fn summary(&self, group: &[Finding]) -> String {
        let count = group.len();
        let are =
            |noun| format!("{} {}", counted(count, noun), if count == 1 { "is" } else { "are" });
        match group[0].kind {
            Kind::Diverges => "Z diverges".to_owned(),
            Kind::Zero => "Z = 0".to_owned(),
            Kind::Mass if self.findings.is_stochastic() => {
                format!("{} off, {}", are("state"), range(group))
            }
            Kind::Mass => format!("{} not normalised, {}", are("state"), range(group)),
            Kind::Start => format!("the start weight is off, {}", range(group)),
            Kind::AboveOne => format!("{} above 1", are("weight")),
            Kind::Dead => format!("{} dead", are("state")),
            Kind::Unreachable => format!("{} unreachable", are("state")),
            Kind::MissingPrefix => format!("{} missing as a prefix", are("n-gram")),
            Kind::Repeated => format!("{} listed more than once", are("n-gram")),
            Kind::Begin if count == 1 => "1 history spends mass on <s>".to_owned(),
            Kind::Begin => format!("{} histories spend mass on <s>", grouped(count)),
            Kind::BelowBackoff => format!("{} less likely than backing off", are("n-gram")),
        }
    }

    fn message(&self, finding: &Finding) -> String {
        let param = finding.param.map(|param| self.machine.param_name(param)).unwrap_or_default();
        let value = finding.value.unwrap_or_default();
        let percent = |share: Wide| rounded(share * Wide::from(100.0), 3);
        match finding.kind {
            Kind::Diverges => self.divergence.as_ref().map_or("Z diverges", Error::cause).into(),
            Kind::Zero => "Z = 0: no path with any weight leads from a start to an end".into(),
            Kind::Mass if !self.findings.is_stochastic() => {
                "what can follow does not sum to 1, which matters if these are probabilities".into()
            }
            Kind::Mass if value < Wide::ONE => {
                let lost = percent(Wide::ONE - value);
                format!("what can follow sums to less than 1: {lost}% is lost")
            }
            Kind::Mass => {
                format!("what can follow sums to more than 1, by {}%", percent(value - Wide::ONE))
            }
            Kind::Start => "the start weights do not sum to 1, which scales every score".into(),
            Kind::AboveOne => format!("`{param}` is a probability above 1"),
            Kind::Dead => {
                "paths enter this state but none can end after it, so their weight is lost".into()
            }
            Kind::Unreachable => {
                "no path enters this state or backs off to it, so its weights do nothing".into()
            }
            Kind::MissingPrefix => format!(
                "`{param}` is not listed but begins a longer one; \
                 it gets its backed-off probability"
            ),
            Kind::Repeated => {
                format!("`{param}` is listed more than once; the last listing counts")
            }
            Kind::Begin => {
                format!("{}% of the mass is spent on <s>, which is never predicted", percent(value))
            }
            Kind::BelowBackoff => format!(
                "`{param}` has {}% of its backoff path's weight: read as ε, that path wins",
                percent(value)
            ),
        }
    }
}

fn anchor(finding: &Finding) -> Option<Anchor> {
    finding.param.map(Anchor::Param).or(finding.state.map(Anchor::State))
}

/// `from 0.958 to 1.866`, or `at 0.5`: the least and greatest of some sums that should be one.
fn range(group: &[Finding]) -> String {
    let spell = |sum: Wide| {
        // Two digits of its distance from one must show, or it would read as 1.
        let distance = (sum - Wide::ONE).abs();
        rounded(sum, (3.0 - distance.log10()).max(4.0) as usize)
    };
    let sums = group.iter().filter_map(|finding| finding.value);
    let least = spell(sums.clone().fold(Wide::INFINITY, Wide::min));
    let greatest = spell(sums.fold(Wide::ZERO, Wide::max));
    if least == greatest { format!("at {least}") } else { format!("from {least} to {greatest}") }
}
