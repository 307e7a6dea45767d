//! The failure trees, and what one state gets from its own.

use crate::algorithm::failure::{Forest, Statistics};
use crate::base::{Control, Result, Wide};
use crate::machine::{Label, Machine, StateId, Transition};
use crate::report::features::read_symbols;
use crate::report::{Anchor, Cell, Table, state_rows};
use std::sync::Arc;

/// The fields that `info` has on failure arcs.
///
/// `s` is the mean share of the symbols that a state lists, and `s_bar` the same after expansion.
/// `t_max` and `pi_max` count the states in the largest failure tree and on the longest failure
/// path.
pub(crate) fn statistics(
    machine: &Machine,
    control: &Control,
) -> Result<Vec<(&'static str, Cell)>> {
    let (found, symbols) =
        rayon::join(|| Statistics::new(machine, control), || read_symbols(machine).count());
    let found = found?;
    let pairs = (machine.state_count() as f64 * symbols as f64).max(1.0);
    Ok(vec![
        ("s", (found.listed as f64 / pairs).into()),
        ("s_bar", (found.offered as f64 / pairs).into()),
        ("t_max", found.largest_tree.into()),
        ("pi_max", found.longest_chain.into()),
        ("expanded_arcs", found.expanded_arcs.into()),
    ])
}

/// A state's failure weight, or an empty cell for a root.
fn failure_cell(machine: &Machine, state: StateId) -> Cell {
    machine.failure(state).map(|(_, param)| machine.weight(param)).into()
}

/// `state fallback root depth subtree weight`: each state's place in its failure tree, and its
/// failure weight.
pub fn trees(machine: &Machine, control: &Control) -> Result<Table> {
    let forest = Arc::new(Forest::new(machine, control)?);
    let named = (machine.clone(), forest.clone());
    Ok(state_rows(machine)
        .column_of("fallback", machine, |machine, row| {
            machine.fallback(StateId::new(row)).map(|fallback| machine.state_name(fallback))
        })
        .column_of("root", &named, |(machine, forest), row| {
            machine.state_name(forest.root(StateId::new(row)))
        })
        .column_of("depth", &forest, |forest, row| forest.depth(StateId::new(row)))
        .column_of("subtree", &forest, |forest, row| forest.subtree(StateId::new(row)))
        .column_of("weight", machine, |machine, row| failure_cell(machine, StateId::new(row))))
}

/// A state on a failure chain.
#[derive(Clone, Copy)]
struct Link {
    state: StateId,
    /// The product of the failure weights on the way to it.
    paid: Wide,
}

fn links(machine: &Machine, state: StateId) -> Vec<Link> {
    machine.failure_chain(state).map(|(state, paid)| Link { state, paid }).collect()
}

/// `backoffs state arcs paid weight`: a state and those that it fails to, each with the number of
/// its own arcs, the product of the failure weights paid to reach it, and its own failure weight.
pub fn chain(machine: &Machine, state: StateId) -> Table {
    let links = Arc::new(links(machine, state));
    let named = (machine.clone(), links.clone());
    Table::new(links.len())
        .column("backoffs", |row| row)
        .column_of("state", &named, |(machine, links), row| machine.state_name(links[row].state))
        .column_of("arcs", &named, |(machine, links), row| machine.arcs(links[row].state).len())
        .column_of("paid", &links, |links, row| links[row].paid)
        .column_of("weight", &named, |(machine, links), row| {
            failure_cell(machine, links[row].state)
        })
        .anchored(move |row| Some(Anchor::State(links[row].state)))
}

/// An edge on a state's chain.
#[derive(Clone, Copy)]
struct Listed {
    edge: u32,
    /// The position on the chain of the state that lists it.
    owner: u32,
    /// That of the nearest state to list its symbol.
    nearest: u32,
}

/// Every edge on a state's chain. Unlike what the state inherits, this has the shadowed ones too.
struct Listing {
    machine: Machine,
    links: Vec<Link>,
    rows: Vec<Listed>,
}

impl Listing {
    fn new(machine: &Machine, state: StateId, control: &Control) -> Result<Self> {
        let links = links(machine, state);
        let mut rows = Vec::new();
        let mut nearest_owners = hashbrown::HashMap::new();
        for (link, owner) in links.iter().zip(0..) {
            control.check()?;
            for edge in
                if owner == 0 { machine.edges(state) } else { machine.heritable(link.state) }
            {
                let nearest = *nearest_owners.entry(machine.inputs()[edge]).or_insert(owner);
                rows.push(Listed { edge: edge as u32, owner, nearest });
            }
        }
        Ok(Self { machine: machine.clone(), links, rows })
    }

    fn arc(&self, row: usize) -> Transition {
        self.machine.edge(self.rows[row].edge as usize)
    }

    fn is_shadowed(&self, row: usize) -> bool {
        self.rows[row].nearest < self.rows[row].owner
    }

    fn status(&self, row: usize) -> &'static str {
        match self.rows[row].owner {
            0 => "own",
            _ if self.is_shadowed(row) => "shadowed",
            _ => "inherited",
        }
    }

    fn name_at(&self, position: u32) -> String {
        self.machine.state_name(self.links[position as usize].state)
    }
}

/// `symbol status from shadowed_by target weight effective`: every arc and final weight on a
/// state's chain.
///
/// `status` is `own`, `inherited` or `shadowed`, and `from` is the state that lists the arc.
/// `effective` is the weight with the failure weights paid to reach it. The ε arcs of other states
/// are never inherited, and are left out.
pub fn symbols(machine: &Machine, state: StateId, control: &Control) -> Result<Table> {
    let listing = Arc::new(Listing::new(machine, state, control)?);
    Ok(Table::new(listing.rows.len())
        .column_of("symbol", &listing, |it, row| it.machine.edge_label(it.rows[row].edge as usize))
        .column_of("status", &listing, |it, row| it.status(row))
        .column_of("from", &listing, |it, row| it.name_at(it.rows[row].owner))
        .column_of("shadowed_by", &listing, |it, row| {
            it.is_shadowed(row).then(|| it.name_at(it.rows[row].nearest))
        })
        .column_of("target", &listing, |it, row| {
            let arc = it.arc(row);
            (arc.input != Label::END).then(|| it.machine.state_name(arc.target))
        })
        .column_of("weight", &listing, |it, row| it.arc(row).weight)
        .column_of("effective", &listing, |it, row| {
            let paid = it.links[it.rows[row].owner as usize].paid;
            (!it.is_shadowed(row)).then(|| paid * it.arc(row).weight)
        })
        .anchored(move |row| match listing.machine.tying() {
            None => Some(Anchor::Param(listing.arc(row).param)),
            // The arcs of an expression's automaton are no parameters.
            Some(_) => Some(Anchor::State(state)),
        }))
}
