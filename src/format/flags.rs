//! Flag diacritics: symbols such as `@P.CASE.GEN@` that set and test features along a path.
//!
//! To obey them, each state is paired with the values that the features have on reaching it. A
//! flag that agrees with those becomes ε, and one that does not is dropped:
//!
//! ```text
//! 0 -@P.X.A@-> 1   1 -@R.X.A@-> 2      becomes      0 -ε-> 1[X=A]   1[X=A] -ε-> 2
//! 0 -@P.X.B@-> 1                                    0 -ε-> 1[X=B]
//! ```
//!
//! A value is forgotten where no path tests it again, as at state 2. Otherwise a real morphology
//! would be multiplied by every combination of features that it has ever set.

use super::options::Flags;
use super::reading::Reading;
use crate::base::text::{counted, grouped};
use crate::base::{Control, Error, Note, Result, Setting, group_items};
use crate::machine::{Builder, Label, Machine, Names, StateId};
use foldhash::HashMap;

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    /// `P`: sets the feature to the value.
    Positive,
    /// `N`: sets it to anything but the value.
    Negative,
    /// `R`: requires the value, or without one that the feature is set.
    Require,
    /// `D`: disallows the value, or without one that the feature is set.
    Disallow,
    /// `C`: unsets it.
    Clear,
    /// `U`: sets it to the value, unless what it has rules that out.
    Unify,
}

/// What a feature holds. Values are numbered by name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Unset,
    Is(u32),
    IsNot(u32),
}

#[derive(Clone, Copy)]
struct Flag {
    operator: Operator,
    feature: usize,
    value: Option<u32>,
}

impl Flag {
    /// What the feature holds after this flag; none where the flag blocks the path.
    fn apply(self, held: Value) -> Option<Value> {
        let own = self.value.map_or(Value::Unset, Value::Is);
        let is_matched = if self.value.is_some() { held == own } else { held != Value::Unset };
        match (self.operator, held) {
            (Operator::Positive, _) | (Operator::Unify, Value::Unset) => Some(own),
            (Operator::Negative, _) => self.value.map(Value::IsNot),
            (Operator::Clear, _) => Some(Value::Unset),
            (Operator::Require, _) | (Operator::Unify, Value::Is(_)) => is_matched.then_some(held),
            (Operator::Disallow, _) => (!is_matched).then_some(held),
            (Operator::Unify, Value::IsNot(other)) => (self.value != Some(other)).then_some(own),
        }
    }

    fn is_test(self) -> bool {
        matches!(self.operator, Operator::Require | Operator::Disallow | Operator::Unify)
    }
}

/// The flags among a machine's symbols.
#[derive(Default)]
struct Alphabet {
    by_label: HashMap<Label, Flag>,
    features: Names,
    values: Names,
}

impl Alphabet {
    fn of(machine: &Machine) -> Self {
        let mut alphabet = Self::default();
        for label in machine.symbols().labels() {
            if let Some(flag) = alphabet.parse(machine.symbols().name(label)) {
                alphabet.by_label.insert(label, flag);
            }
        }
        alphabet
    }

    fn parse(&mut self, name: &str) -> Option<Flag> {
        let mut parts = name.strip_prefix('@')?.strip_suffix('@')?.splitn(3, '.');
        let letter = parts.next()?;
        let feature = parts.next().filter(|feature| !feature.is_empty())?;
        let value = parts.next();
        let operator = match (letter, value) {
            ("P", Some(_)) => Operator::Positive,
            ("N", Some(_)) => Operator::Negative,
            ("U", Some(_)) => Operator::Unify,
            ("R", _) => Operator::Require,
            ("D", _) => Operator::Disallow,
            ("C", _) => Operator::Clear,
            _ => return None,
        };
        let value = value.map(|value| self.values.intern(value) as u32);
        Some(Flag { operator, feature: self.features.intern(feature), value })
    }

    /// The flags of an arc: that of its input, then that of its output.
    fn on(&self, machine: &Machine, edge: usize) -> impl Iterator<Item = Flag> {
        let arc = machine.edge(edge);
        let labels = [Some(arc.input), (arc.output != arc.input).then_some(arc.output)];
        labels.into_iter().flatten().filter_map(|label| self.by_label.get(&label).copied())
    }

    /// Such as `[CASE=GEN,NUM≠PL]`; empty where nothing is set.
    fn spell(&self, held: &[Value]) -> String {
        let spell = |(feature, &value): (usize, &Value)| {
            let (sign, value) = match value {
                Value::Unset => return None,
                Value::Is(value) => ('=', value),
                Value::IsNot(value) => ('≠', value),
            };
            Some(format!("{}{sign}{}", self.features.get(feature), self.values.get(value as usize)))
        };
        let parts: Vec<String> = held.iter().enumerate().filter_map(spell).collect();
        if parts.is_empty() { String::new() } else { format!("[{}]", parts.join(",")) }
    }
}

/// Does with the flag diacritics of `machine` what the options say, and returns what that was.
/// None where it has no flags.
pub(super) fn settle(machine: &mut Machine, reading: &Reading) -> Result<Option<Flags>> {
    let alphabet = Alphabet::of(machine);
    if alphabet.by_label.is_empty() {
        return Ok(None);
    }
    match reading.options.flags {
        Some(Flags::Obey) => *machine = obey(machine, &alphabet, &reading.control)?,
        Some(Flags::Symbols) => {}
        None => {
            let note = Note::from(format!(
                "with {} read as ordinary symbols, the paths that they would block count too",
                counted(alphabet.by_label.len(), "flag diacritic")
            ));
            reading.note(note.advise(Setting::Flags.set_to(Flags::Obey, "keeps those that agree")));
        }
    }
    Ok(Some(reading.options.flags.unwrap_or_default()))
}

/// By feature, the states from which some path tests it before it is set anew.
fn live_states(
    machine: &Machine,
    alphabet: &Alphabet,
    control: &Control,
) -> Result<Vec<Vec<bool>>> {
    let cells =
        alphabet.features.len() as u64 * (machine.state_count() + machine.edge_count()) as u64;
    if cells > control.limits().work {
        return Err(too_many("arcs to visit", control.limits().work, "work"));
    }
    let arcs = || machine.states().flat_map(|q| machine.arc_range(q).map(move |edge| (q, edge)));
    let by_target =
        || arcs().map(|(source, edge)| (machine.targets()[edge].index(), (source, edge)));
    let (bounds, entering) = group_items(machine.state_count(), by_target);
    let flagged: Vec<_> =
        arcs().filter(|&(_, edge)| alphabet.on(machine, edge).count() > 0).collect();

    let mut all = Vec::new();
    for feature in 0..alphabet.features.len() {
        control.check()?;
        let first_flag = |edge| alphabet.on(machine, edge).find(|flag| flag.feature == feature);
        let tests =
            flagged.iter().filter(|&&(_, edge)| first_flag(edge).is_some_and(Flag::is_test));
        let mut pending: Vec<StateId> = tests.map(|&(source, _)| source).collect();
        let mut is_live = vec![false; machine.state_count()];
        while let Some(state) = pending.pop() {
            if std::mem::replace(&mut is_live[state.index()], true) {
                continue;
            }
            let arcs =
                &entering[bounds[state.index()] as usize..bounds[state.index() + 1] as usize];
            let passing = arcs.iter().filter(|&&(_, edge)| first_flag(edge).is_none());
            pending.extend(passing.map(|&(source, _)| source));
        }
        all.push(is_live);
    }
    Ok(all)
}

fn too_many(what: &str, limit: u64, key: &str) -> Error {
    let limit = grouped(limit);
    Error::limit(format!("obeying the flag diacritics takes over {limit} {what} (limits.{key})"))
}

/// The machine being built, whose states are old states with the values of the features.
struct Product<'a> {
    machine: &'a Machine,
    alphabet: &'a Alphabet,
    live: Vec<Vec<bool>>,
    builder: Builder,
    /// The distinct combinations of values, and their positions in that list.
    combinations: Vec<Vec<Value>>,
    positions: HashMap<Vec<Value>, usize>,
    /// By new state, its old state and combination; and the other way.
    pairs: Vec<(StateId, usize)>,
    states: HashMap<(StateId, usize), StateId>,
}

impl Product<'_> {
    /// The new state for `state` with these values, added if need be.
    fn state(&mut self, state: StateId, mut held: Vec<Value>) -> StateId {
        for (value, is_live) in held.iter_mut().zip(&self.live) {
            if !is_live[state.index()] {
                *value = Value::Unset;
            }
        }
        let combination = *self.positions.entry(held).or_insert_with_key(|held| {
            self.combinations.push(held.clone());
            self.combinations.len() - 1
        });
        *self.states.entry((state, combination)).or_insert_with(|| {
            self.pairs.push((state, combination));
            let values = self.alphabet.spell(&self.combinations[combination]);
            self.builder.fresh_state(&(self.machine.state_name(state) + &values))
        })
    }

    /// The values after an arc; none where one of its flags blocks the path.
    fn after(&self, edge: usize, combination: usize) -> Option<Vec<Value>> {
        let mut held = self.combinations[combination].clone();
        for flag in self.alphabet.on(self.machine, edge) {
            held[flag.feature] = flag.apply(held[flag.feature])?;
        }
        Some(held)
    }
}

/// The paths of `machine` whose flags agree, with ε in place of the flags.
fn obey(machine: &Machine, alphabet: &Alphabet, control: &Control) -> Result<Machine> {
    if machine.failure_count() > 0 || machine.is_multiset() {
        return Err(Error::input(
            "flag diacritics cannot be obeyed with failure arcs, or in a multiset automaton",
        ));
    }
    let mut builder = Builder::new();
    builder.scale(machine.scale()).phi_final(machine.phi_final());
    let mut label_of = vec![Label::EPSILON; machine.symbols().len() + 1];
    for label in machine.symbols().labels().filter(|label| !alphabet.by_label.contains_key(label)) {
        label_of[label.index()] = builder.symbols.intern(machine.symbols().name(label));
    }
    let mut product = Product {
        machine,
        alphabet,
        live: live_states(machine, alphabet, control)?,
        builder,
        combinations: Vec::new(),
        positions: HashMap::default(),
        pairs: Vec::new(),
        states: HashMap::default(),
    };
    for (start, param) in machine.starts() {
        let start = product.state(start, vec![Value::Unset; alphabet.features.len()]);
        product.builder.start(start, machine.weight(param));
    }

    let limits = control.limits();
    let mut done = 0;
    while let Some(&(old, combination)) = product.pairs.get(done) {
        control.report("obeying flags", done as f64 / product.pairs.len() as f64)?;
        let values = product.combinations.len() as u64 * alphabet.features.len() as u64;
        if product.pairs.len() as u64 > limits.states {
            return Err(too_many("states", limits.states, "states"));
        } else if product.builder.edge_count() as u64 > limits.arcs {
            return Err(too_many("arcs", limits.arcs, "arcs"));
        } else if values > limits.entries {
            return Err(too_many("values of features", limits.entries, "entries"));
        }
        let source = StateId::new(done);
        for arc in machine.arcs(old) {
            let Some(held) = product.after(arc.param.index(), combination) else { continue };
            let target = product.state(arc.target, held);
            let [input, output] = [arc.input, arc.output].map(|label| label_of[label.index()]);
            product.builder.transducer_arc(source, input, output, target, arc.weight);
        }
        if let Some(param) = machine.final_param(old) {
            product.builder.final_weight(source, machine.weight(param));
        }
        done += 1;
    }
    product.builder.build()
}
