//! What to draw: states with their labelled arcs, each state in a column.

use super::canvas::{Ink, Stroke};
use crate::algorithm::Solution;
use crate::base::Wide;
use crate::base::text::{clip, grouped, rounded, width};
use crate::machine::{Label, Machine, ParamId, Place, StateId};
use crate::report::Anchor;
use crate::tui::selection::Selection;
use std::ops::Range;

/// An arc out of a node, or a note in the place of arcs.
#[derive(Clone)]
pub(super) struct Port {
    pub label: String,
    /// The node that it leads to.
    pub target: Option<usize>,
    pub param: Option<ParamId>,
    pub stroke: Stroke,
}

#[derive(Clone)]
pub(super) struct Node {
    /// None for a note in the place of states.
    pub state: Option<StateId>,
    /// Its text in pieces, each with what a click on it selects.
    pub pieces: Vec<(String, Ink, Option<Anchor>)>,
    pub column: usize,
    pub ports: Vec<Port>,
}

impl Node {
    pub fn width(&self) -> usize {
        self.pieces.iter().map(|piece| width(&piece.0)).sum()
    }
}

#[derive(Clone, Default)]
pub(super) struct Scene {
    pub nodes: Vec<Node>,
}

impl Scene {
    /// Puts each node one column past all that lead to it, except round a cycle; or if `compact`, past the
    /// nearest to a start.
    pub fn in_columns(mut self, starts: impl Iterator<Item = usize>, compact: bool) -> Self {
        let (count, mut finished) = (self.nodes.len(), Vec::new());
        let mut seen = vec![false; count];
        starts.chain(0..count).for_each(|root| finish(&self, root, &mut seen, &mut finished));
        for (position, &node) in finished.iter().enumerate().rev() {
            let leads_here = |&&from: &&usize| {
                self.nodes[from].ports.iter().any(|port| port.target == Some(node))
            };
            let after = finished[position + 1..]
                .iter()
                .filter(leads_here)
                .map(|&from| self.nodes[from].column + 1);
            self.nodes[node].column = if compact { after.min() } else { after.max() }.unwrap_or(0);
        }
        self
    }

    /// Its states, and the weights drawn.
    pub fn contents(&self) -> (Vec<StateId>, Vec<ParamId>) {
        let arcs = self.nodes.iter().flat_map(|node| &node.ports).filter_map(|port| port.param);
        let pieces = self.nodes.iter().flat_map(|node| &node.pieces);
        let own = pieces.filter_map(|piece| {
            if let Some(Anchor::Param(param)) = piece.2 { Some(param) } else { None }
        });
        (self.nodes.iter().filter_map(|node| node.state).collect(), arcs.chain(own).collect())
    }
}

/// Expected counts, once there is a solution.
#[derive(Clone)]
pub(super) struct Shares(pub Option<Solution>);

impl Shares {
    pub fn count(&self, param: ParamId) -> Option<Wide> {
        self.0.as_ref().map(|solution| solution.count(param)).filter(|count| count.is_finite())
    }
}

/// A state's arcs, heaviest first unless `as_listed`; then its failure, final and start weights.
pub(super) fn weights_of(machine: &Machine, state: StateId, as_listed: bool) -> Vec<ParamId> {
    let mut arcs: Vec<ParamId> = machine.arc_range(state).map(ParamId::new).collect();
    if !as_listed {
        arcs.sort_by_cached_key(|&param| std::cmp::Reverse(machine.weight(param).order_key()));
    }
    arcs.extend(
        [
            machine.failure(state).map(|failure| failure.1),
            machine.final_param(state),
            machine.start_param(state),
        ]
        .into_iter()
        .flatten(),
    );
    arcs
}

/// The `count` heaviest arcs of `fallback` that `state` does not shadow.
pub(super) fn heaviest_inherited(
    machine: &Machine,
    state: StateId,
    fallback: StateId,
    count: usize,
) -> Vec<ParamId> {
    let mut best: Vec<(Wide, ParamId)> = Vec::new();
    for arc in machine.arcs(fallback) {
        let competes = best.len() < count || best.last().is_some_and(|last| arc.weight > last.0);
        if competes && arc.input != Label::EPSILON && machine.edge_on(state, arc.input).is_none() {
            best.insert(
                best.partition_point(|other| other.0 >= arc.weight),
                (arc.weight, arc.param),
            );
            best.truncate(count);
        }
    }
    best.into_iter().map(|arc| arc.1).collect()
}

/// A weight in few cells: `.41`, `1.2e-7`.
fn short(weight: Wide) -> String {
    let text = rounded(weight, if weight < Wide::from(0.01) { 2 } else { 3 });
    text.strip_prefix("0.").map_or(text.clone(), |rest| format!(".{rest}"))
}

/// What decides how things are drawn.
pub(super) struct Focus<'a> {
    pub machine: &'a Machine,
    pub shares: &'a Shares,
    pub selection: Selection,
    pub best: &'a [ParamId],
}

impl Focus<'_> {
    /// The node of a state, added to `column` if it is new.
    fn node(&self, scene: &mut Scene, state: StateId, column: usize, cells: usize) -> usize {
        if let Some(found) = scene.nodes.iter().position(|node| node.state == Some(state)) {
            return found;
        }
        let (machine, selected) = (self.machine, self.selection.state == Some(state));
        let (ink, anchor) =
            (if selected { Ink::Selected } else { Ink::State }, Some(Anchor::State(state)));
        let own = |param: ParamId, text: String, otherwise| {
            (
                text,
                if self.selection.param == Some(param) { Ink::Cursor } else { otherwise },
                Some(Anchor::Param(param)),
            )
        };
        let start = machine.start_param(state).map(|param| {
            let weight = Some(machine.weight(param))
                .filter(|&weight| weight != Wide::ONE)
                .map_or(String::new(), short);
            own(
                param,
                format!("{weight}{}", if self.selection.param == Some(param) { '▸' } else { '▷' }),
                Ink::Best,
            )
        });
        let end = machine.final_param(state).map(|param| {
            own(
                param,
                format!(
                    "{}{}",
                    if self.selection.param == Some(param) { '▸' } else { '/' },
                    short(machine.weight(param))
                ),
                ink,
            )
        });
        let [open, close] = if selected { ["[", "]"] } else { ["(", ")"] }
            .map(|bracket| bracket.repeat(1 + usize::from(end.is_some())));
        let name = (format!("{open}{}", clip(&machine.state_name(state), cells)), ink, anchor);
        let pieces =
            start.into_iter().chain([name]).chain(end).chain([(close, ink, anchor)]).collect();
        scene.nodes.push(Node { state: Some(state), pieces, column, ports: Vec::new() });
        scene.nodes.len() - 1
    }

    /// Adds an arc or failure arc of `from`, and its target to `column` if that is new.
    fn arc(&self, scene: &mut Scene, from: usize, param: ParamId, column: usize, cells: usize) {
        let (label, target, dashed) = match self.machine.place(param) {
            Place::Arc(_, arc) if arc.input == Label::EPSILON && arc.output == arc.input => {
                ("ε".to_owned(), Some(arc.target), false)
            }
            Place::Arc(_, arc) => {
                (clip(&self.machine.edge_label(param.index()), cells), Some(arc.target), false)
            }
            Place::Failure(state) => ("φ".to_owned(), self.machine.fallback(state), true),
            _ => return,
        };
        let (target, on_best) = (
            target.map(|target| self.node(scene, target, column, cells)),
            self.best.contains(&param),
        );
        let ink = match on_best {
            _ if self.selection.param == Some(param) => Ink::Cursor,
            true => Ink::Best,
            false => Ink::Plain,
        };
        let label = format!(
            "{}{label}/{}",
            if on_best { "★" } else { "" },
            short(self.machine.weight(param))
        );
        scene.nodes[from].ports.push(Port {
            label,
            target,
            param: Some(param),
            stroke: Stroke { ink, dashed, heavy: false },
        });
    }

    /// Draws the arcs that paths take most as heavy, and those they hardly take as faint.
    fn shade(&self, mut scene: Scene) -> Scene {
        let count = |port: &Port| self.shares.count(port.param?);
        let most = scene
            .nodes
            .iter()
            .flat_map(|node| &node.ports)
            .filter_map(count)
            .fold(Wide::ZERO, Wide::max);
        for port in scene.nodes.iter_mut().flat_map(|node| &mut node.ports) {
            let Some(share) = count(port).map(|count| (count / most).to_f64()) else { continue };
            port.stroke.heavy = share >= 0.4;
            if share < 0.05 && port.stroke.ink == Ink::Plain {
                port.stroke.ink = Ink::Faint;
            }
        }
        scene
    }

    /// Every state, not yet in columns.
    pub fn whole(&self) -> Scene {
        let (machine, mut scene) = (self.machine, Scene::default());
        machine.states().for_each(|state| _ = self.node(&mut scene, state, 0, 16));
        for state in machine.states() {
            weights_of(machine, state, true)
                .into_iter()
                .for_each(|param| self.arc(&mut scene, state.index(), param, 0, 16));
        }
        self.shade(scene)
    }

    /// A state with the arcs `shown`, its fallback with a few that it inherits, and some of the arcs into it.
    pub fn around(
        &self,
        state: StateId,
        arcs: &[ParamId],
        shown: Range<usize>,
        inherited: &[ParamId],
        (sources, source_count): (&[ParamId], usize),
        cells: usize,
    ) -> Scene {
        let (machine, mut scene, middle) =
            (self.machine, Scene::default(), usize::from(!sources.is_empty()));
        let more =
            |count: usize, what: &str| (count > 0).then(|| format!("… {} {what}", grouped(count)));
        let fold = |scene: &mut Scene, node: usize, count, what| {
            let note = |label| Port {
                label,
                target: None,
                param: None,
                stroke: Stroke { ink: Ink::Faint, dashed: false, heavy: false },
            };
            scene.nodes[node].ports.extend(more(count, what).map(note));
        };
        let centre = self.node(&mut scene, state, middle, cells);
        let failure = machine.failure(state).map(|(fallback, param)| {
            (self.node(&mut scene, fallback, middle, cells), fallback, param)
        });
        fold(&mut scene, centre, shown.start, "heavier");
        arcs[shown.clone()]
            .iter()
            .for_each(|&param| self.arc(&mut scene, centre, param, middle + 1, cells));
        fold(&mut scene, centre, arcs.len() - shown.end, "more");
        if let Some((node, fallback, param)) = failure {
            self.arc(&mut scene, centre, param, middle, cells);
            inherited
                .iter()
                .for_each(|&param| self.arc(&mut scene, node, param, middle + 1, cells));
            fold(&mut scene, node, machine.arcs(fallback).len() - inherited.len(), "more");
        }
        // A source that is already drawn elsewhere would need a line all the way round; it is left to the count.
        let mut drawn = 0;
        for (source, &param) in
            sources.iter().filter_map(|param| Some((machine.owner(*param)?, param)))
        {
            let node = self.node(&mut scene, source, 0, cells);
            if scene.nodes[node].column == 0 {
                self.arc(&mut scene, node, param, middle, cells);
                drawn += 1;
            }
        }
        let note = |text| Node {
            state: None,
            pieces: vec![(text, Ink::Faint, None)],
            column: 0,
            ports: Vec::new(),
        };
        let what = if drawn == 0 { "in" } else { "more" };
        scene.nodes.extend(
            more(source_count.saturating_sub(drawn), what).filter(|_| middle > 0).map(note),
        );
        self.shade(scene)
    }
}

/// Appends the nodes from `node` in the order that a depth-first search finishes them.
fn finish(scene: &Scene, node: usize, seen: &mut [bool], finished: &mut Vec<usize>) {
    if !std::mem::replace(&mut seen[node], true) {
        scene.nodes[node]
            .ports
            .iter()
            .filter_map(|port| port.target)
            .for_each(|next| finish(scene, next, seen, finished));
        finished.push(node);
    }
}
