//! The names of states and parameters, both ways.

use super::{Label, Machine, Names, ParamId, Place, StateId, ngram};
use crate::base::text;
use crate::base::{Error, Result};

/// How a machine's states are named.
#[derive(Clone, Debug, Default)]
pub(crate) enum StateNames {
    /// By their position.
    #[default]
    Index,
    /// By the numbers that the file gave them.
    Numbers(Vec<u64>),
    /// By words.
    Text(Names),
    /// By the words that lead to them, in an n-gram model.
    Histories(ngram::Histories),
}

impl Machine {
    /// A state's name or number as in its file; in an n-gram model its history, or `<root>`.
    pub fn state_name(&self, state: StateId) -> String {
        match self.state_names() {
            StateNames::Index => state.index().to_string(),
            StateNames::Numbers(numbers) => numbers[state.index()].to_string(),
            StateNames::Text(names) => names.get(state.index()).to_owned(),
            StateNames::Histories(_) if state == ngram::ROOT => "<root>".to_owned(),
            StateNames::Histories(histories) => self.spell(&histories.words(state)),
        }
    }

    /// The state of that name.
    pub fn find_state(&self, name: &str) -> Result<StateId> {
        self.state_named(name).ok_or_else(|| Error::input(format!("there is no state `{name}`")))
    }

    pub(super) fn state_named(&self, name: &str) -> Option<StateId> {
        let index = match self.state_names() {
            StateNames::Index => name.parse().ok().filter(|&i| i < self.state_count()),
            StateNames::Numbers(numbers) => {
                name.parse().ok().and_then(|n: u64| numbers.iter().position(|&m| m == n))
            }
            StateNames::Text(names) => names.find(name.as_bytes()),
            StateNames::Histories(_) if name == "<root>" => return Some(ngram::ROOT),
            StateNames::Histories(_) => return self.history_state(&self.words_named(name)?),
        };
        index.map(StateId::new)
    }

    /// The names of `labels`, set apart by spaces.
    pub(crate) fn spell(&self, labels: &[Label]) -> String {
        labels.iter().map(|&label| self.symbols().name(label)).collect::<Vec<_>>().join(" ")
    }

    /// An arc's label: `IN:OUT` where the two differ.
    pub(crate) fn edge_label(&self, edge: usize) -> String {
        let arc = self.edge(edge);
        let symbols = self.symbols();
        match arc.input == arc.output {
            true => symbols.name(arc.input).to_owned(),
            false => format!("{}:{}", symbols.name(arc.input), symbols.name(arc.output)),
        }
    }

    /// A weight's one name, such as `arc idle a busy`, `phi busy`, `ngram of the` or `weight 2`.
    pub fn param_name(&self, param: ParamId) -> String {
        let place = self.place(param);
        if let (Some(histories), Place::Arc(state, _) | Place::Final(state)) =
            (self.histories(), place)
        {
            let mut words = histories.words(state);
            words.push(self.inputs()[param.index()]);
            return format!("ngram {}", self.spell(&words));
        }
        match place {
            Place::Arc(state, _) => self.arc_name(state, param.index()),
            Place::Final(state) => format!("final {}", self.state_name(state)),
            Place::Failure(state) if self.is_ngram() => {
                format!("backoff {}", self.state_name(state))
            }
            Place::Failure(state) => format!("phi {}", self.state_name(state)),
            Place::Start(state) => format!("start {}", self.state_name(state)),
            Place::Expression(k) => format!("weight {}", k + 1),
        }
    }

    fn arc_name(&self, source: StateId, edge: usize) -> String {
        let key = |edge| {
            let arc = self.edge(edge);
            (arc.input, arc.output, arc.target)
        };
        // Identical arcs are neighbours, and there may be too many to count one by one.
        let mut first_twin = self.edges(source).start..edge;
        while !first_twin.is_empty() {
            let middle = first_twin.start.midpoint(first_twin.end);
            if key(middle) == key(edge) {
                first_twin.end = middle;
            } else {
                first_twin.start = middle + 1;
            }
        }
        let source = self.state_name(source);
        let target = self.state_name(self.targets()[edge]);
        let name = format!("arc {source} {} {target}", self.edge_label(edge));
        match edge - first_twin.start {
            0 => name,
            earlier_twins => format!("{name} #{}", earlier_twins + 1),
        }
    }

    /// The weight of that name.
    pub fn find_param(&self, name: &str) -> Result<ParamId> {
        let tidy = || text::words(name).collect::<Vec<_>>().join(" ");
        let mut arcs = self.arcs_named(name);
        let arc = arcs.next();
        if arcs.next().is_some() {
            return Err(Error::input(format!(
                "two arcs are named `{name}`: rename a state whose name has a space"
            )));
        }
        let found = arc.or_else(|| self.param_named(name)).or_else(|| {
            let name = tidy();
            self.arcs_named(&name).next().or_else(|| self.param_named(&name))
        });
        found.filter(|param| self.param_range().contains(&param.index())).ok_or_else(|| {
            let forms = match self.tying() {
                Some(tying) => format!("`weight K`, K from 1 to {}", tying.len()),
                None if self.is_ngram() && name.ends_with(" <s>") && name.starts_with("ngram") => {
                    return Error::input(format!(
                        "there is no parameter `{name}`: `<s>` is never predicted"
                    ));
                }
                None if self.is_ngram() => "`ngram W1 … Wn` or `backoff W1 … Wk`".to_owned(),
                None => {
                    "`arc SRC LABEL DST`, `start STATE`, `final STATE` or `phi STATE`".to_owned()
                }
            };
            Error::input(format!(
                "there is no parameter `{name}`; this machine's are named {forms}"
            ))
        })
    }

    /// The weight of that name, unless it is an automaton's arc.
    fn param_named(&self, name: &str) -> Option<ParamId> {
        let (kind, rest) = name.split_once(' ')?;
        match (kind, self.is_ngram()) {
            ("ngram", true) => self.ngram_param(&self.words_named(rest)?),
            ("backoff", true) | ("phi", false) => Some(self.failure(self.state_named(rest)?)?.1),
            ("start", _) => self.start_param(self.state_named(rest)?),
            ("final", false) => self.final_param(self.state_named(rest)?),
            ("weight", _) if self.tying().is_some() => {
                self.params().nth(rest.parse::<usize>().ok()?.checked_sub(1)?)
            }
            _ => None,
        }
    }

    /// State names and labels may hold spaces, so each space is tried as the end of the source.
    fn arcs_named(&self, name: &str) -> impl Iterator<Item = ParamId> {
        let rest = name.strip_prefix("arc ").filter(|_| !self.is_ngram()).unwrap_or_default();
        rest.match_indices(' ').filter_map(move |(end, _)| {
            let source = self.state_named(&rest[..end])?;
            let label_fits = |&edge: &usize| {
                rest[end + 1..].starts_with(self.symbols().name(self.inputs()[edge]))
            };
            let mut candidates = self.arc_range(source).filter(label_fits);
            candidates.find(|&edge| self.arc_name(source, edge) == name).map(ParamId::new)
        })
    }
}
