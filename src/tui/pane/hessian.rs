//! The Hessian pane: the selected weight's row, and a map over a few weights. Each pin raises the
//! order of both by one.

use super::measure::Measure;
use crate::algorithm::Solution;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, ParamId};
use crate::report::{self, Anchor, Table};
use crate::tui::action::Action;
use crate::tui::memory::{Remembered, SameParam};
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::solving::pause;
use crate::tui::view::{Changes, Lead, Pane, View};
use crate::tui::widget::{heat, rows};

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub pins: Vec<ParamId>,
    /// None until the user picks one.
    measure: Option<Measure>,
}

impl Remembered for Memory {
    fn reshape(&mut self, same_param: SameParam) {
        self.pins = self.pins.iter().copied().filter_map(same_param).collect();
    }
}

pub(super) static PANE: Pane = Pane {
    name: "Hessian",
    short: "Hessian",
    action: Action::Hessian,
    opens_on: |_| 0,
    views: &[ROW, MAP],
};

const KEYS: &[(Action, &str)] = &[
    (Action::Select, "jump"),
    (Action::Measure, "measure"),
    (Action::Pin, "pin"),
    (Action::Mark, "mark"),
    (Action::Unmark, "clear"),
    (Action::Raise, "nudge"),
    (Action::Export, "export"),
];

const ROW: View = View {
    name: "row",
    id: "hessian row",
    about: "d2z is ∂²Z in the selected weight and each other. cov is the covariance of how often \
            a path uses the two, and corr their correlation. Each pin differentiates once more.",
    request: row,
    act: |model, view, action| act(model, view, action) || rows::act(model, view, action),
    keys: KEYS,
    lead: Lead::Nothing,
    sort: Some("|d2z|"),
    changes: Some(Changes { names: &["param"], any_shape: false }),
    in_costs: true,
    costly: true,
    ..View::TABLE
};

const MAP: View = View {
    name: "map",
    id: "hessian map",
    about: "Second derivatives over the marked weights, or else over the selected one and those \
            that vary most with it. The exact values of the cell under the cursor are below.",
    empty: "This machine has no weights.",
    request: map,
    draw: |screen, model, view, area| {
        let column = measure(model).column("d2z");
        heat::draw(screen, model, view, column, area)
    },
    act: |model, view, action| act(model, view, action) || heat::act(model, view, action),
    keys: KEYS,
    is_rows: false,
    lead: Lead::Nothing,
    changes: Some(Changes { names: &["row", "param"], any_shape: false }),
    in_costs: true,
    costly: true,
    ..View::TABLE
};

/// In costs there is no `d2z`: the second derivative of ln Z in two costs is the covariance.
fn measure(model: &Model) -> Measure {
    match model.memory.get::<Memory>().measure.unwrap_or_default() {
        Measure::Raw if model.shows_costs() => Measure::Covariance,
        chosen => chosen,
    }
}

fn act(model: &mut Model, view: &'static View, action: Action) -> bool {
    match (action, rows::anchor(model, view)) {
        (Action::Measure, _) => {
            model.memory.of::<Memory>().measure = Some(measure(model).next());
            let column = measure(model).column("d2z");
            ROW.rows(model).sort_by_size(column);
        }
        (Action::Select, Some(anchor)) => {
            model.jump(anchor);
            view.rows(model).cursor = 0;
        }
        (Action::Mark, Some(Anchor::Param(param))) => model.toggle_mark(param),
        (Action::Pin, Some(Anchor::Param(param))) => model.memory.of::<Memory>().pins.push(param),
        _ => return false,
    }
    true
}

/// How many weights get a solve each: a screenful, or half that where a solve can be felt.
fn affordable(machine: &Machine) -> usize {
    const FELT: usize = 100_000;
    if machine.weight_count() < FELT { 12 } else { 6 }
}

fn command(name: &str, machine: &Machine, params: &[ParamId]) -> Vec<String> {
    let flags = params.iter().flat_map(|&param| ["--param".to_owned(), machine.param_name(param)]);
    std::iter::once(name.to_owned()).chain(flags).collect()
}

fn names(machine: &Machine, params: &[ParamId]) -> String {
    let quoted = params.iter().map(|&param| format!("`{}`", machine.param_name(param)));
    quoted.collect::<Vec<_>>().join(", ")
}

/// The rows by the size of the numbers in one column, the largest first.
fn largest_first(
    table: &Table,
    name: &str,
    top: Option<usize>,
    control: &Control,
) -> Result<Table> {
    let column = table.find_column(name)?;
    table.sorted_by(
        |row| table.cell(row, column).number().map(Wide::abs).into(),
        false,
        top,
        control,
    )
}

fn row(model: &Model) -> Result<Request> {
    let param = model.subject()?;
    let pins = model.memory.get::<Memory>().pins;
    let correlate = measure(model) == Measure::Correlation;
    Request::new(Needs::Solution, (param, pins.clone(), correlate), move |context, control| {
        pause(&context.machine, control)?;
        let solution = context.solution(control)?;
        match pins.is_empty() {
            true => second_order_row(&solution, param, correlate, control),
            false => higher_order_row(&solution, &[&pins[..], &[param]].concat(), control),
        }
    })
}

fn second_order_row(
    solution: &Solution,
    param: ParamId,
    correlate: bool,
    control: &Control,
) -> Result<Report> {
    /// Up to this many weights, a solve for each takes a moment.
    const ALL_AFFORDABLE: usize = 2000;
    let machine = solution.machine();
    let table = report::hessian_row(solution, param, control)?;
    let mut caption = format!("The row of {}.", names(machine, &[param]));
    if !correlate {
        return Ok(Report::new(table, command("hessian", machine, &[param])).captioned(caption));
    }
    let mut count = machine.weight_count();
    if count >= ALL_AFFORDABLE {
        count = affordable(machine);
        caption += &format!(" Each correlation costs a solve, so only {count} are listed.");
    }
    let table = report::correlated_row(solution, param, &table, count, control)?;
    Ok(Report::local(table).captioned(caption))
}

fn higher_order_row(solution: &Solution, fixed: &[ParamId], control: &Control) -> Result<Report> {
    let machine = solution.machine();
    let order = fixed.len() + 1;
    let table =
        largest_first(&report::tensor(solution, fixed, 1, control)?, "value", None, control)?;
    let mut command = command("derivative", machine, fixed);
    command.extend(["--degree", &order.to_string(), "--sort", "|value|"].map(str::to_owned));
    let caption =
        format!("Order {order}: Z differentiated in {} and in each weight.", names(machine, fixed));
    Ok(Report::new(table, command).captioned(caption))
}

fn map(model: &Model) -> Result<Request> {
    let pins = model.memory.get::<Memory>().pins;
    let is_marked = model.marks.len() >= 2;
    let mut params = model.marks.clone();
    if !is_marked {
        // An arc of an expression is no weight of its own, so its first number stands in.
        let selected = model.subject().ok().or(model.machine().params().next());
        params.retain(|&mark| Some(mark) != selected);
        params.splice(..0, selected);
    }
    Request::new(Needs::Solution, (params.clone(), pins.clone()), move |context, control| {
        pause(&context.machine, control)?;
        let solution = context.solution(control)?;
        let machine = &context.machine;
        let mut caption = "The marked weights.";
        if !is_marked {
            caption = "The selected weight and those that vary most with it, until two are marked.";
            add_companions(&mut params, &solution, control)?;
        }
        let report = if pins.is_empty() {
            let table = report::hessian_matrix(&solution, Some(&params), control)?;
            Report::new(table, command("hessian", machine, &params)).captioned(caption)
        } else {
            let caption = format!("Order {}, pinned at {}.", pins.len() + 2, names(machine, &pins));
            Report::local(report::slice_block(&solution, &params, &pins, control)?)
                .captioned(caption)
        };
        Ok(Report { width: params.len(), ..report })
    })
}

/// Fills `params` up with the weights whose counts vary most with that of the first.
fn add_companions(params: &mut Vec<ParamId>, solution: &Solution, control: &Control) -> Result<()> {
    let Some(&first) = params.first() else { return Ok(()) };
    let most = affordable(solution.machine());
    let row = report::hessian_row(solution, first, control)?;
    let top = largest_first(&row, "cov", Some(most), control)?;
    for anchor in (0..top.len()).filter_map(|row| top.anchor(row)) {
        match anchor {
            Anchor::Param(param) if params.len() < most && !params.contains(&param) => {
                params.push(param);
            }
            _ => {}
        }
    }
    Ok(())
}
