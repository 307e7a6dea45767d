//! The Order pane: the order of states, the components, and the algorithms for acyclic machines.

mod steps;

use super::graph;
use crate::base::Result;
use crate::base::text::{counted, grouped};
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Lead, Pane, View};

pub(super) static PANE: Pane = Pane {
    name: "Order",
    short: "Order",
    action: Action::Order,
    views: &[STATES, COMPONENTS, steps::VIEW, COMPARE],
    // With cycles the states have no order of their own, and only the components do.
    opens_on: |model| usize::from(model.machine().is_multiset() || !graph::is_acyclic(model)),
};

const STATES: View = View {
    name: "states",
    id: "order",
    about: "Each state comes after all that it leads to; states on a common cycle share a \
            component. Algorithm 6 of Svete et al. sums an acyclic machine in this order, moving \
            one running sum through each failure tree. visits and leaves count its moves to and \
            from each state.",
    empty: "This machine has no states.",
    request: states,
    keys: &[
        (Action::Ordering, "order"),
        (Action::Split, "split"),
        (Action::Semiring, "semiring"),
        (Action::Select, "jump"),
        (Action::Export, "export"),
    ],
    ..View::TABLE
};

const COMPONENTS: View = View {
    name: "components",
    id: "components",
    about: "The strongly connected components, each numbered after all that it leads to. Z is \
            finite when the spectral radius of each one on a complete path is below 1.",
    empty: "This machine has no states.",
    request: components,
    lead: Lead::Nothing,
    sort: Some("radius"),
    ..View::TABLE
};

const COMPARE: View = View {
    name: "compare",
    id: "compare",
    about: "Each algorithm run on this machine: its Z, its semiring operations and its time.",
    request: compare,
    keys: &[(Action::Semiring, "semiring"), (Action::Sort, "sort"), (Action::Export, "export")],
    footer: Some("note"),
    ..View::TABLE
};

/// The numbers in a column, row by row.
fn numbers<'a>(
    table: &'a Table,
    name: &str,
) -> Result<impl Iterator<Item = Option<f64>> + use<'a>> {
    let column = table.find_column(name)?;
    Ok((0..table.len()).map(move |row| table.cell(row, column).number().map(|it| it.to_f64())))
}

fn states(model: &Model) -> Result<Request> {
    let options = model.algorithm;
    // An arc of weight zero joins no components, so they depend on the weights.
    Request::new(Needs::Weights, (options.order, options.split), move |context, control| {
        let table = report::failure::order(&context.machine, &options, control)?;
        let visits: f64 = numbers(&table, "visits")?.map_while(|count| count).sum();
        let leaves: f64 = numbers(&table, "leaves")?.map_while(|count| count).sum();
        let command = steps::command("order", &options);
        if visits == 0.0 {
            let caption =
                "The states by component. Algorithm 6 takes only acyclic string automata.";
            return Ok(Report::new(table, command).captioned(caption));
        }
        Ok(Report::new(table, command).captioned(format!(
            "Algorithm 6 moves one running sum through each failure tree, here by {} and {} \
             (order {}, split {}).",
            counted(visits as usize, "Visit"),
            counted(leaves as usize, "Leave"),
            options.order,
            options.split,
        )))
    })
}

fn components(_: &Model) -> Result<Request> {
    Request::new(Needs::Weights, (), |context, control| {
        let table = report::failure::components(&context.machine, control)?;
        // A radius that is known only by its bounds is empty, and belongs to a cycle too.
        let sizes = numbers(&table, "size")?.zip(numbers(&table, "radius")?);
        let cyclic: Vec<f64> = sizes.filter(|it| it.1 != Some(0.0)).filter_map(|it| it.0).collect();
        let caption = match cyclic.len() {
            0 => "No state lies on a cycle, so each is a component by itself.".to_owned(),
            count => format!(
                "Cycles pass through {} of {}, in {}. A radius below 1 means a finite sum.",
                grouped(cyclic.iter().sum::<f64>() as usize),
                counted(context.machine.state_count(), "state"),
                counted(count, "component"),
            ),
        };
        Ok(Report::new(table, ["components"]).captioned(caption))
    })
}

fn compare(model: &Model) -> Result<Request> {
    let semiring = model.algorithm.semiring;
    Request::new(Needs::Weights, semiring, move |context, control| {
        let table = report::failure::comparison(&context.machine, semiring, control)?;
        Ok(Report::new(table, ["algorithms", "--semiring", &semiring.to_string()]))
    })
}
