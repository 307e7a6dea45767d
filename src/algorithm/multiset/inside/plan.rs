//! How a machine splits into automata over one symbol (§5.3). It tells the size before any arithmetic.

use super::unary::Unary;
use crate::base::{Control, Result, Wide};
use crate::machine::expression::{Construction, Node, Syntax};
use crate::machine::{Label, Machine};
use std::collections::BTreeMap;

pub(super) enum Plan {
    Unary(Unary),
    Union(Vec<Plan>),
    Product(Vec<Plan>),
}

impl Plan {
    /// None unless the machine is a multiset automaton that reads one symbol or comes from an expression.
    pub fn of(machine: &Machine, control: &Control) -> Result<Option<Self>> {
        let mut labels = machine.inputs().iter().copied().filter(|&label| label != Label::END);
        let label = labels.next();
        if machine.is_multiset() && labels.all(|other| Some(other) == label) {
            return Ok(Some(Self::Unary(whole(machine, label))));
        }
        let Some(tying) = machine.tying() else { return Ok(None) };
        let syntax = Syntax::parse(&tying.source, control)?;
        let construction = Construction { text: &tying.source, symbols: &syntax.symbols, control };
        let numbers = machine.params().map(|param| machine.weight(param)).collect();
        Splitter { construction, numbers }.split(&syntax.root).map(Some)
    }

    /// The number of generators.
    pub fn size(&self) -> f64 {
        match self {
            Self::Unary(unary) => unary.len() as f64,
            Self::Union(parts) => parts.iter().map(Self::size).sum(),
            Self::Product(parts) => parts.iter().map(Self::size).product(),
        }
    }
}

fn whole(machine: &Machine, label: Option<Label>) -> Unary {
    let weight = |param: Option<_>| param.map_or(Wide::ZERO, |param| machine.weight(param));
    let ends = |state| [machine.start_param(state), machine.final_param(state)].map(weight);
    let row = |state| {
        machine
            .arcs(state)
            .filter(|arc| !arc.weight.is_zero())
            .map(|arc| (arc.target.0, arc.weight))
    };
    Unary {
        label,
        ends: machine.states().map(ends).collect(),
        rows: machine.states().map(|state| row(state).collect()).collect(),
    }
}

/// The one symbol that a subexpression writes, ε if it writes none, or none if it writes several.
fn only_symbol(node: &Node) -> Option<Label> {
    match node {
        Node::Symbol(label) => Some(*label),
        Node::Number(_) => Some(Label::EPSILON),
        Node::Star(inner, _) => only_symbol(inner),
        Node::Union(members) | Node::Product(members) => {
            members.iter().try_fold(Label::EPSILON, |seen, member| {
                let label = only_symbol(member)?;
                (seen == label || seen.min(label) == Label::EPSILON).then_some(seen.max(label))
            })
        }
    }
}

struct Splitter<'a> {
    construction: Construction<'a>,
    numbers: Vec<Wide>,
}

impl Splitter<'_> {
    fn split(&self, node: &Node) -> Result<Plan> {
        match node {
            Node::Union(members) if only_symbol(node).is_none() => Ok(Plan::Union(
                members.iter().map(|member| self.split(member)).collect::<Result<_>>()?,
            )),
            Node::Product(members) if only_symbol(node).is_none() => {
                let (mut parts, mut by_symbol) = (Vec::new(), BTreeMap::<Label, Vec<Node>>::new());
                for member in members {
                    match only_symbol(member) {
                        Some(label) => by_symbol.entry(label).or_default().push(member.clone()),
                        None => parts.push(self.split(member)?),
                    }
                }
                for same in by_symbol.into_values() {
                    parts.push(self.leaf(&Node::Product(same))?);
                }
                let is_empty = parts.iter().any(|part| part.size() == 0.0);
                Ok(if is_empty { Plan::Union(Vec::new()) } else { Plan::Product(parts) })
            }
            _ => self.leaf(node),
        }
    }

    fn leaf(&self, node: &Node) -> Result<Plan> {
        let fragment = self.construction.build(node)?;
        let value =
            |factors: &[u32]| factors.iter().map(|&k| self.numbers[k as usize]).product::<Wide>();
        let mut unary = Unary::default();
        for state in &fragment.states {
            unary.ends.push([
                Wide::from(f64::from(state.is_start())),
                state.end.as_deref().map_or(Wide::ZERO, value),
            ]);
            unary.rows.push(Vec::new());
        }
        for step in fragment.moves.iter().filter(|step| !value(&step.factors).is_zero()) {
            unary.label = Some(step.label);
            unary.rows[step.source as usize].push((step.target, value(&step.factors)));
        }
        Ok(Plan::Unary(unary))
    }
}
