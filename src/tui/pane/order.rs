//! The Order pane: the order of states, the components, and Algorithm 6 of Svete et al. step by step.

use crate::algorithm::failure::Options;
use crate::base::Result;
use crate::base::text::grouped;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, take_left, take_right};
use crate::tui::view::{Lead, Pane, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

const KEYS: &[(Action, &str)] = &[
    (Action::Ordering, "order"),
    (Action::Split, "split"),
    (Action::Semiring, "semiring"),
    (Action::Select, "jump"),
    (Action::Export, "export"),
];

pub(super) static PANE: Pane = Pane {
    name: "Order",
    short: "Order",
    action: Action::Order,
    opens_on: |_| 0,
    views: &[
        View {
            name: "states",
            id: "order",
            about: "Each state comes after all that it leads to; states on a common cycle share a component. On an \
                    acyclic machine, visits and leaves count the calls that Algorithm 6 makes on each.",
            empty: "This machine has no states.",
            request: order,
            keys: KEYS,
            ..View::TABLE
        },
        View {
            name: "components",
            id: "components",
            about: "The strongly connected components in order. Z is finite when the spectral radius of each one on \
                    a complete path is below 1.",
            empty: "This machine has no states.",
            request: |_| {
                Request::new(Needs::Weights, (), |context, control| {
                    Ok(Report::new(
                        report::failure::components(&context.machine, control)?,
                        ["components"],
                    ))
                })
            },
            lead: Lead::Nothing,
            ..View::TABLE
        },
        View {
            name: "steps",
            id: STEPS,
            about: "Algorithm 6, one call a row: Visit writes a state's symbols into its tree's aggregator and Leave \
                    takes them back. Beside it is the aggregator after that step.",
            request: steps,
            draw: draw_steps,
            keys: &[
                (Action::Down, "step"),
                (Action::Ordering, "order"),
                (Action::Split, "split"),
                (Action::Semiring, "semiring"),
            ],
            lead: Lead::Nothing,
            ..View::TABLE
        },
        View {
            name: "compare",
            id: "compare",
            about: "Each algorithm run on this machine: its Z, the semiring operations it took, and its time.",
            request: |model| {
                let semiring = model.algorithm.semiring;
                Request::new(Needs::Weights, semiring, move |context, control| {
                    let table = report::failure::comparison(&context.machine, semiring, control)?;
                    Ok(Report::new(table, ["algorithms", "--semiring", &semiring.to_string()]))
                })
            },
            keys: &[
                (Action::Semiring, "semiring"),
                (Action::Sort, "sort"),
                (Action::Export, "export"),
            ],
            footer: Some("note"),
            ..View::TABLE
        },
    ],
};

const STEPS: &str = "steps";

static AGGREGATOR: View = View {
    id: "aggregator",
    empty: "The aggregator is empty.",
    request: |model| {
        let (options, cursor) = (model.algorithm, PANE.views[2].cursor(model));
        let steps = rows::listing(model, &PANE.views[2]).filter(|steps| cursor < steps.table.len());
        let step = steps.map_or(0, |steps| steps.table.original(cursor));
        Request::new(Needs::Weights, (options, step), move |context, control| {
            let table = report::failure::aggregator(&context.machine, &options, step, control)?;
            Ok(Report::local(table).captioned(format!("The aggregator after step {step}")))
        })
    },
    lead: Lead::Nothing,
    ..View::TABLE
};

fn command(name: &str, options: &Options) -> Vec<String> {
    [name, "--order", &options.order.to_string(), "--split", &options.split.to_string()]
        .map(str::to_owned)
        .into()
}

fn total(table: &Table, name: &str) -> u64 {
    let column = table.find_column(name).unwrap_or(usize::MAX);
    (0..table.len())
        .filter_map(|row| table.cell(row, column).number())
        .map(|count| count.to_f64() as u64)
        .sum()
}

fn order(model: &Model) -> Result<Request> {
    let options = model.algorithm;
    Request::new(Needs::Shape, (options.order, options.split), move |context, control| {
        let table = report::failure::order(&context.machine, &options, control)?;
        let caption = match ["visits", "leaves"].map(|column| total(&table, column)) {
            [0, _] => {
                "This machine has cycles, so Algorithm 6 does not run; its components are in order."
                    .to_owned()
            }
            [visits, leaves] => {
                format!(
                    "Order {}, split {}: {} calls of Visit and {} of Leave.",
                    options.order,
                    options.split,
                    grouped(visits),
                    grouped(leaves)
                )
            }
        };
        Ok(Report::new(table, command("order", &options)).captioned(caption))
    })
}

fn steps(model: &Model) -> Result<Request> {
    let options = model.algorithm;
    Request::new(Needs::Weights, options, move |context, control| {
        let table = report::failure::steps(&context.machine, &options, control)?;
        let command = command("steps", &options)
            .into_iter()
            .chain(["--semiring".to_owned(), options.semiring.to_string()]);
        Ok(Report::new(table, command).captioned(format!(
            "Order {}, split {}, {}",
            options.order, options.split, options.semiring
        )))
    })
}

fn draw_steps(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    if !matches!(crate::tui::listing::fetch(model, view), Ok(Some(_))) {
        return rows::draw(screen, model, view, area);
    }
    let share = usize::from(area.width) * 2 / 5;
    let mut beside = take_right(&mut area, share);
    take_left(&mut beside, 1);
    let (status, focused) =
        (rows::draw(screen, model, view, area), std::mem::take(&mut screen.focused));
    let stale = rows::draw(screen, model, &AGGREGATOR, beside).stale;
    screen.focused = focused;
    Status { stale: status.stale || stale, ..status }
}
