//! The failure trees, and what one state gets from its own.

use crate::algorithm::failure::{Forest, Statistics};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, ParamId, StateId};
use crate::report::features::read_symbols;
use crate::report::{Anchor, Cell, Table, state_rows};
use std::sync::Arc;

/// `s s_bar t_max pi_max expanded_arcs`: the mean share of the symbols that a state lists, and that it offers
/// after expansion; the states in the largest failure tree and on the longest failure path; the arcs after expansion.
pub(crate) fn statistics(
    machine: &Machine,
    control: &Control,
) -> Result<Vec<(&'static str, Cell)>> {
    let (found, symbols) =
        rayon::join(|| Statistics::new(machine, control), || read_symbols(machine).count());
    let (found, pairs) = (found?, (machine.state_count() as f64 * symbols as f64).max(1.0));
    Ok(vec![
        ("s", (found.listed as f64 / pairs).into()),
        ("s_bar", (found.offered as f64 / pairs).into()),
        ("t_max", found.largest_tree.into()),
        ("pi_max", found.longest_chain.into()),
        ("expanded_arcs", found.expanded_arcs.into()),
    ])
}

fn failure_weight(machine: &Machine, state: StateId) -> Option<Wide> {
    machine.failure(state).map(|(_, param)| machine.weight(param))
}

/// `state fallback root depth subtree weight`: each state's place in its failure tree, and its failure weight.
pub fn trees(machine: &Machine, control: &Control) -> Result<Table> {
    let forest = Arc::new(Forest::new(machine, control)?);
    let (both, state) = ((machine.clone(), forest.clone()), StateId::new);
    Ok(state_rows(machine)
        .column_of("fallback", machine, move |machine, row| {
            machine.fallback(state(row)).map(|to| machine.state_name(to))
        })
        .column_of("root", &both, move |(machine, forest), row| {
            machine.state_name(forest.root(state(row)))
        })
        .column_of("depth", &forest, move |forest, row| forest.depth(state(row)))
        .column_of("subtree", &forest, move |forest, row| forest.subtree(state(row)))
        .column_of("weight", machine, move |machine, row| failure_weight(machine, state(row))))
}

/// `backoffs state arcs paid weight`: a state and those that it fails to, each with the number of its own arcs,
/// the product of the failure weights paid to reach it, and its own failure weight.
pub fn chain(machine: &Machine, state: StateId) -> Table {
    let links = Arc::new(machine.failure_chain(state).collect::<Vec<_>>());
    let both = (machine.clone(), links.clone());
    Table::new(links.len())
        .column("backoffs", |row| row)
        .column_of("state", &both, |(machine, links), row| machine.state_name(links[row].0))
        .column_of("arcs", &both, |(machine, links), row| machine.arcs(links[row].0).len())
        .column_of("paid", &links, |links, row| links[row].1)
        .column_of("weight", &both, |(machine, links), row| failure_weight(machine, links[row].0))
        .anchored(move |row| Some(Anchor::State(links[row].0)))
}

/// An edge on a state's chain.
#[derive(Clone, Copy)]
struct Listing {
    edge: u32,
    /// The position on the chain of the state that lists it.
    at: u32,
    /// That of the first state to list its symbol.
    first: u32,
}

/// `symbol status from shadowed_by target weight effective`: every arc and final weight on a state's chain.
///
/// `status` is `own`, `inherited` or `shadowed`, and `from` is the state that lists the arc. `effective` is the
/// weight with the failure weights paid to reach it. The ε arcs of other states are never inherited, and are left out.
pub fn symbols(machine: &Machine, state: StateId, control: &Control) -> Result<Table> {
    let links: Vec<(StateId, Wide)> = machine.failure_chain(state).collect();
    let (mut rows, mut first_listed) = (Vec::new(), hashbrown::HashMap::new());
    for (&(source, _), at) in links.iter().zip(0..) {
        control.check()?;
        for edge in if at == 0 { machine.edges(source) } else { machine.heritable(source) } {
            let first = *first_listed.entry(machine.inputs()[edge]).or_insert(at);
            rows.push(Listing { edge: edge as u32, at, first });
        }
    }
    let (table, data) = (Table::new(rows.len()), Arc::new((machine.clone(), links, rows)));
    let column = |table: Table, name, cell: fn(&Machine, &[(StateId, Wide)], Listing) -> Cell| {
        table.column_of(name, &data, move |data, row| cell(&data.0, &data.1, data.2[row]))
    };
    let table =
        column(table, "symbol", |machine, _, row| machine.edge_label(row.edge as usize).into());
    let table = column(table, "status", |_, _, row| match row.at {
        0 => "own".into(),
        at if at == row.first => "inherited".into(),
        _ => "shadowed".into(),
    });
    let table = column(table, "from", |machine, links, row| {
        machine.state_name(links[row.at as usize].0).into()
    });
    let table = column(table, "shadowed_by", |machine, links, row| {
        (row.first < row.at).then(|| machine.state_name(links[row.first as usize].0)).into()
    });
    let table = column(table, "target", |machine, _, row| {
        let arc = machine.edge(row.edge as usize);
        (arc.input != Label::END).then(|| machine.state_name(arc.target)).into()
    });
    let table = column(table, "weight", |machine, _, row| machine.weight(ParamId(row.edge)).into());
    let table = column(table, "effective", |machine, links, row| {
        (row.first == row.at)
            .then(|| links[row.at as usize].1 * machine.weight(ParamId(row.edge)))
            .into()
    });
    // The arcs of an expression's automaton are no parameters.
    Ok(table.anchored(move |row| match data.0.tying() {
        None => Some(Anchor::Param(ParamId(data.2[row].edge))),
        Some(_) => Some(Anchor::State(state)),
    }))
}
