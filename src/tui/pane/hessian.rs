//! The Hessian pane: the selected weight's row, and a map over a few weights. Pins raise the order of both.

use super::measure::Measure;
use crate::base::Result;
use crate::machine::{Machine, ParamId};
use crate::report::{self, Anchor};
use crate::tui::action::Action;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Lead, Pane, View};
use crate::tui::widget::{heat, rows};

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub pins: Vec<ParamId>,
    measure: Measure,
}

impl Remembered for Memory {
    fn reshape(&mut self, same_param: SameParam) {
        self.pins = self.pins.iter().copied().filter_map(same_param).collect();
    }
}

const KEYS: &[(Action, &str)] = &[
    (Action::Select, "jump"),
    (Action::Measure, "measure"),
    (Action::Pin, "pin"),
    (Action::Mark, "mark"),
    (Action::Unmark, "clear"),
    (Action::Raise, "nudge"),
    (Action::Export, "export"),
];

pub(super) static PANE: Pane = Pane {
    name: "Hessian",
    short: "Hessian",
    action: Action::Hessian,
    opens_on: |_| 0,
    views: &[
        View {
            name: "row",
            id: "hessian row",
            about: "d2z is ∂²Z in the selected weight and each other. cov is the covariance of how often a path uses \
                    the two, and corr their correlation. Each pin differentiates once more.",
            request: row,
            act: act_on_row,
            keys: KEYS,
            lead: Lead::Nothing,
            sort: Some("|d2z|"),
            ..View::TABLE
        },
        View {
            name: "map",
            id: "hessian map",
            about: "Second derivatives over the marked weights, or else over those of highest count. A cell shows its \
                    sign and size; the exact values of the one under the cursor are below.",
            empty: "This machine has no weights.",
            request: map,
            draw: |screen, model, view, area| {
                let measure = model.memory.of::<Memory>().measure.column("d2z");
                heat::draw(screen, model, view, measure, area)
            },
            act: |model, view, action| act(model, view, action) || heat::act(model, view, action),
            keys: KEYS,
            is_rows: false,
            lead: Lead::Nothing,
            ..View::TABLE
        },
    ],
};

fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    match (action, rows::anchor(model, view)) {
        (Action::Measure, _) => {
            let memory = model.memory.of::<Memory>();
            memory.measure = memory.measure.next();
        }
        (Action::Select, Some(anchor)) if view.is_rows => {
            model.jump(anchor);
            rows::move_to(model, view, 0);
        }
        (Action::Mark, Some(Anchor::Param(param))) => model.toggle_mark(param),
        (Action::Pin, Some(Anchor::Param(param))) => model.memory.of::<Memory>().pins.push(param),
        _ => return false,
    }
    true
}

fn act_on_row(model: &mut Model, view: &'static View, action: Action) -> bool {
    let done = act(model, view, action) || rows::act(model, view, action);
    if action == Action::Measure {
        let column = model.memory.of::<Memory>().measure.column("d2z");
        view.rows(model)
            .rearrange(|rows| (rows.sort, rows.ascending) = (Some(format!("|{column}|")), false));
    }
    done
}

/// How many weights get a solve each.
fn affordable(machine: &Machine) -> usize {
    if machine.weight_count() > 3_000_000 { 6 } else { 12 }
}

fn flags(command: &str, machine: &Machine, params: &[ParamId]) -> Vec<String> {
    let flags = params.iter().flat_map(|&param| ["--param".to_owned(), machine.param_name(param)]);
    std::iter::once(command.to_owned()).chain(flags).collect()
}

fn names(machine: &Machine, params: &[ParamId]) -> String {
    params
        .iter()
        .map(|&param| format!("`{}`", machine.param_name(param)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn row(model: &Model) -> Result<Request> {
    let (param, pins) = (model.subject()?, model.memory.get::<Memory>().pins.clone());
    let correlate = model.memory.get::<Memory>().measure == Measure::Correlation;
    Request::new(Needs::Solution, (param, pins.clone(), correlate), move |context, control| {
        let (solution, machine, fixed) =
            (context.solution(control)?, &context.machine, [&pins[..], &[param]].concat());
        if !pins.is_empty() {
            let (table, order) = (report::tensor(&solution, &fixed, 1, control)?, fixed.len() + 1);
            let table = table.sorted_by(
                |row| table.cell(row, 2).number().map(|n| n.abs()).into(),
                false,
                None,
                control,
            )?;
            let rest = [
                "--degree".to_owned(),
                order.to_string(),
                "--sort".to_owned(),
                "|value|".to_owned(),
            ];
            let caption = format!(
                "Order {order}: Z differentiated in {} and in each weight.",
                names(machine, &fixed)
            );
            return Ok(Report::new(
                table,
                flags("derivative", machine, &fixed).into_iter().chain(rest),
            )
            .captioned(caption));
        }
        let (table, caption) = (
            report::hessian_row(&solution, param, control)?,
            format!("The row of {}.", names(machine, &fixed)),
        );
        if !correlate {
            return Ok(Report::new(table, flags("hessian", machine, &fixed)).captioned(caption));
        }
        let count = if machine.weight_count() < 2000 {
            machine.weight_count()
        } else {
            affordable(machine)
        };
        let table = report::correlated_row(&solution, param, &table, count, control)?;
        let cut = format!(
            " Each correlation costs a solve, so only the {count} largest covariances are listed."
        );
        Ok(Report::local(table)
            .captioned(caption + if count < machine.params().len() { &cut } else { "" }))
    })
}

fn map(model: &Model) -> Result<Request> {
    let marks = model.marks.clone();
    let pins = model.memory.get::<Memory>().pins.clone();
    Request::new(Needs::Solution, (marks.clone(), pins.clone()), move |context, control| {
        let (solution, machine) = (context.solution(control)?, &context.machine);
        let (mut params, caption) = (marks, "The marked weights.");
        let caption = if params.len() >= 2 {
            caption
        } else {
            "The weights of highest count; mark others with m."
        };
        if params.len() < 2 {
            let top =
                report::gradient(&solution).sorted("count", Some(affordable(machine)), control)?;
            let top = (0..top.len()).filter_map(|row| {
                if let Anchor::Param(param) = top.anchor(row)? { Some(param) } else { None }
            });
            let mut top: Vec<ParamId> = top.filter(|param| !params.contains(param)).collect();
            top.sort_unstable();
            params.extend(top);
        }
        let report = match pins.is_empty() {
            true => Report::new(
                report::hessian_matrix(&solution, Some(&params), control)?,
                flags("hessian", machine, &params),
            )
            .captioned(caption),
            false => {
                Report::local(report::slice_block(&solution, &params, &pins, control)?).captioned(
                    format!("Order {}, pinned at {}.", pins.len() + 2, names(machine, &pins)),
                )
            }
        };
        Ok(Report { width: params.len(), ..report })
    })
}
