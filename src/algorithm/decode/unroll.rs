//! The paths of a machine that agree with one string, as a machine of their own.

use crate::algorithm::ops::check_size;
use crate::algorithm::paths::path::{Path, params_of_step};
use crate::base::{Control, Result, Wide};
use crate::machine::units::{IDENTITY, UNKNOWN};
use crate::machine::{Builder, Label, Machine, ParamId, StateId};
use hashbrown::HashMap;

/// What the paths must agree with.
#[derive(Clone, Copy)]
pub(super) enum Given<'a> {
    /// They read these symbols.
    Input(&'a [Token<'a>]),
    /// They write these labels.
    Output(&'a [Label]),
}

/// A symbol of a text, and the labels that can read it.
#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub name: &'a str,
    pub labels: [Option<Label>; 2],
}

/// An acceptor of what those paths write, with one path for each of them and no failure arcs.
pub(super) struct Unrolled<'a> {
    original: &'a Machine,
    pub machine: Machine,
    /// By state, what it stands for.
    places: Vec<Place>,
    /// By edge, the original's.
    edges: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    state: StateId,
    /// How much of the string lies behind.
    position: usize,
}

/// An edge that a state lists or inherits.
struct Move {
    edge: usize,
    paid: Wide,
}

impl<'a> Unrolled<'a> {
    /// It costs the places that are reached, whatever the size of the machine.
    pub fn new(original: &'a Machine, given: Given, control: &Control) -> Result<Self> {
        let mut builder = Builder::new();
        let mut places = Vec::new();
        let mut ids = HashMap::new();
        let mut id = |place: Place, builder: &mut Builder, places: &mut Vec<Place>| {
            *ids.entry(place).or_insert_with(|| {
                places.push(place);
                builder.add_state()
            })
        };
        for (state, param) in original.starts() {
            let start = id(Place { state, position: 0 }, &mut builder, &mut places);
            builder.start(start, original.weight(param));
        }
        let mut added = Vec::new();
        let mut done = 0;
        while let Some(&place) = places.get(done) {
            check_size(places.len(), added.len(), control)?;
            let source = StateId::new(done);
            for Move { edge, paid } in moves(original, place, given) {
                let arc = original.edge(edge);
                let weight = paid * arc.weight;
                if weight.is_zero() {
                    continue;
                }
                added.push(edge);
                if arc.input == Label::END {
                    builder.final_weight(source, weight);
                    continue;
                }
                let consumed =
                    if matches!(given, Given::Input(_)) { arc.input } else { arc.output };
                let position = place.position + usize::from(consumed != Label::EPSILON);
                let target = id(Place { state: arc.target, position }, &mut builder, &mut places);
                let label = match (original.symbols().name(arc.output), given) {
                    _ if arc.output == Label::EPSILON => Label::EPSILON,
                    (name, Given::Input(tokens)) if consumed != Label::EPSILON => {
                        // An acceptor copies what it reads, even where it takes that for `<unk>`.
                        let copies =
                            name == IDENTITY || (arc.input == arc.output && name != UNKNOWN);
                        builder.symbols.intern(if copies {
                            tokens[place.position].name
                        } else {
                            name
                        })
                    }
                    (name, _) => builder.symbols.intern(name),
                };
                builder.arc(source, label, target, weight);
            }
            done += 1;
        }
        let (machine, order) = builder.finish()?;
        let edges = order.into_iter().map(|position| added[position as usize]).collect();
        Ok(Self { original, machine, places, edges })
    }

    /// The path of the original that a path of the acceptor stands for.
    pub fn original_path(&self, path: &Path) -> Path {
        let mut params: Vec<ParamId> = Vec::new();
        for &param in &path.params {
            let Some(owner) = self.machine.owner(param) else { continue };
            let state = self.places[owner.index()].state;
            match self.edges.get(param.index()) {
                Some(&edge) => params.extend(params_of_step(self.original, state, edge)),
                None => params.extend(self.original.start_param(state)),
            }
        }
        Path::new(self.original, params)
    }
}

/// The edges from a place that agree with the string.
fn moves(machine: &Machine, Place { state, position }: Place, given: Given) -> Vec<Move> {
    let epsilons = machine.edges_on(state, Label::EPSILON);
    let mut moves: Vec<Move> = epsilons.map(|edge| Move { edge, paid: Wide::ONE }).collect();
    let mut read = |label| {
        if let Some(found) = machine.inherited(state, label) {
            moves.extend(found.edges.map(|edge| Move { edge, paid: found.paid }));
        }
    };
    match given {
        Given::Input(tokens) => match tokens.get(position) {
            Some(token) => token.labels.into_iter().flatten().for_each(read),
            None => read(Label::END),
        },
        Given::Output(labels) if !machine.is_transducer() => {
            read(labels.get(position).copied().unwrap_or(Label::END));
        }
        Given::Output(labels) => {
            if position == labels.len() {
                read(Label::END);
            }
            let arcs =
                machine.offered(state).filter(|&(edge, _)| machine.inputs()[edge] != Label::END);
            moves.extend(arcs.map(|(edge, paid)| Move { edge, paid }));
            let next = labels.get(position).copied().unwrap_or(Label::END);
            moves.retain(|step| [Label::EPSILON, next].contains(&machine.edge(step.edge).output));
        }
    }
    moves
}
