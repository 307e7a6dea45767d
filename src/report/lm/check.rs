//! The findings of a check, in words.

use crate::algorithm::lm::{self, Finding, Findings, Kind};
use crate::algorithm::{Solution, Total};
use crate::base::text::rounded;
use crate::base::{Control, Error, ErrorKind, Result, Wide};
use crate::machine::Machine;
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// `kind state value severity impact message`, and whether any row is a fault.
///
/// Faults come before remarks, each by `impact`: the state's expected visits times the error, or the error
/// alone where Z diverges or is zero. A mass is reported when it is further than `tolerance` from one. That is a
/// fault in a backoff model and in a machine where most states with a choice sum to one, and
/// a remark in any other, such as a lattice.
///
/// Pass the machine's `solution`, or its `total` where Z diverges, to save solving it again.
pub fn check(
    machine: &Machine,
    solution: Option<&Solution>,
    total: Option<&Total>,
    tolerance: f64,
    control: &Control,
) -> Result<(Table, bool)> {
    if tolerance.is_nan() || tolerance < 0.0 {
        return Err(Error::input(format!("the tolerance is {tolerance}, and must be 0 or more")));
    }
    let (total, solution) = match (solution, total) {
        (Some(solution), _) => (Some(solution.total().clone()), Some(solution.clone())),
        (None, Some(total)) if !total.z.is_finite() => (Some(total.clone()), None),
        _ => match Solution::analyse(machine, None, control) {
            Err(error) if error.kind() == ErrorKind::NotConverged => {
                control.note(format!(
                    "Z was not checked, and findings are ranked by error alone: {}",
                    error.cause()
                ));
                (None, None)
            }
            solved => solved.map(|(total, solution)| (Some(total), solution))?,
        },
    };
    let findings = lm::check(machine, solution.as_ref(), total.as_ref(), tolerance, control)?;
    let has_fault = findings.list.first().is_some_and(|finding| findings.is_fault(finding.kind));
    let divergence = total.and_then(|total| total.require_convergence(machine).err());
    let report = Arc::new(Report { machine: machine.clone(), findings, divergence });
    let table = Table::new(report.findings.list.len())
        .column_of("kind", &report, |report, row| name(report.row(row).kind))
        .column_of("state", &report, |report, row| {
            report.row(row).state.map(|state| report.machine.state_name(state))
        })
        .column_of("value", &report, |report, row| report.row(row).value)
        .column_of("severity", &report, |report, row| {
            if report.findings.is_fault(report.row(row).kind) { "fault" } else { "remark" }
        })
        .column_of("impact", &report, |report, row| report.row(row).impact)
        .column_of("message", &report, |report, row| report.message(report.row(row)))
        .anchored(move |row| {
            report.row(row).param().map(Anchor::Param).or(report.row(row).state.map(Anchor::State))
        });
    Ok((table, has_fault))
}

fn name(kind: Kind) -> &'static str {
    match kind {
        Kind::Diverges => "diverges",
        Kind::Zero => "zero",
        Kind::Mass => "mass",
        Kind::Start => "start",
        Kind::AboveOne => "above_one",
        Kind::Dead => "dead",
        Kind::Unreachable => "unreachable",
        Kind::MissingPrefix => "missing_prefix",
        Kind::Repeated => "repeated",
        Kind::Begin => "begin",
        Kind::BelowBackoff => "below_backoff",
    }
}

struct Report {
    machine: Machine,
    findings: Findings,
    divergence: Option<Error>,
}

impl Report {
    fn row(&self, row: usize) -> &Finding {
        &self.findings.list[row]
    }

    fn message(&self, finding: &Finding) -> String {
        let param = finding.param().map(|param| self.machine.param_name(param)).unwrap_or_default();
        let value = finding.value.unwrap_or_default();
        let percent = |share: Wide| rounded(share.abs() * Wide::from(100.0), 3);
        match finding.kind {
            Kind::Diverges => {
                self.divergence.as_ref().map_or("Z diverges", Error::cause).to_owned()
            }
            Kind::Zero => "Z = 0: no path with any weight leads from a start to an end".to_owned(),
            Kind::Mass if !self.findings.is_stochastic => {
                "what can follow does not sum to 1; this machine does not seem meant to".to_owned()
            }
            Kind::Mass if value < Wide::ONE => {
                format!(
                    "what can follow sums to less than 1: {}% is lost",
                    percent(Wide::ONE - value)
                )
            }
            Kind::Mass => {
                format!("what can follow sums to more than 1, by {}%", percent(value - Wide::ONE))
            }
            Kind::Start => "the start weights do not sum to 1, which scales every score".to_owned(),
            Kind::AboveOne => format!("`{param}` is a probability above 1"),
            Kind::Dead => {
                "paths enter this state but none can end after it, so their weight is lost"
                    .to_owned()
            }
            Kind::Unreachable => {
                "no path enters this state or backs off to it, so its weights do nothing".to_owned()
            }
            Kind::MissingPrefix => {
                format!(
                    "`{param}` is not listed but begins a longer one; it gets its backed-off probability"
                )
            }
            Kind::Repeated => {
                format!("`{param}` is listed more than once; the last listing counts")
            }
            Kind::Begin => {
                format!("{}% of the mass is spent on <s>, which is never predicted", percent(value))
            }
            Kind::BelowBackoff => {
                format!(
                    "`{param}` has {}% of its backoff path's weight: read as ε, that path wins",
                    percent(value)
                )
            }
        }
    }
}
