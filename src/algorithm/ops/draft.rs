//! A machine under construction from parts of others, within the limits.

use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Builder, Label, Machine, StateId, StateNames, Transition};

pub(super) struct Draft<'a> {
    pub builder: Builder,
    /// Whether the states so far are named by their position.
    by_position: bool,
    control: &'a Control,
}

/// Where the states and labels of a machine went in a [`Draft`].
pub(super) struct Placed {
    first: usize,
    labels: Vec<Label>,
}

impl Placed {
    pub fn state(&self, state: StateId) -> StateId {
        StateId::new(self.first + state.index())
    }

    fn label(&self, label: Label) -> Label {
        self.labels[label.index()]
    }
}

/// Whether a machine's states have no names but numbers.
pub(super) fn is_numbered(machine: &Machine) -> bool {
    matches!(machine.state_names(), StateNames::Index | StateNames::Numbers(_))
}

impl<'a> Draft<'a> {
    /// No states, and the symbols and settings of `machine`.
    pub fn empty(machine: &Machine, control: &'a Control) -> Self {
        Self { builder: with_settings(Builder::new(), machine), by_position: true, control }
    }

    /// The states, symbols and settings of `machine` under the same ids, and no weights.
    pub fn like(machine: &Machine, control: &'a Control) -> Self {
        let by_position = matches!(machine.state_names(), StateNames::Index);
        Self { builder: Builder::like(machine), by_position, control }
    }

    /// The same with only the states in `kept`, in that order and under their names, followed by
    /// `extra` new ones.
    pub fn keeping(
        machine: &Machine,
        kept: &[StateId],
        extra: usize,
        control: &'a Control,
    ) -> Result<Self> {
        check_size(kept.len() + extra, 0, control)?;
        if is_numbered(machine) {
            let number = |state: &StateId| match machine.state_names() {
                StateNames::Numbers(numbers) => numbers[state.index()],
                _ => state.index() as u64,
            };
            let mut numbers: Vec<u64> = kept.iter().map(number).collect();
            let next = numbers.iter().max().map_or(0, |last| last.saturating_add(1));
            if let Some(end) = next.checked_add(extra as u64) {
                numbers.extend(next..end);
                let builder = with_settings(Builder::with_numbers(numbers), machine);
                return Ok(Self { builder, by_position: false, control });
            }
        }
        let mut draft = Self { by_position: false, ..Self::empty(machine, control) };
        for &state in kept {
            draft.named(&machine.state_name(state))?;
        }
        for k in 1..=extra {
            draft.named(&format!("<{k}>"))?;
        }
        Ok(draft)
    }

    /// A draft that begins with the states of `machine`, and where they are.
    pub fn beginning_with(machine: &Machine, control: &'a Control) -> (Self, Placed) {
        let labels = std::iter::once(Label::EPSILON).chain(machine.symbols().labels()).collect();
        (Self::like(machine, control), Placed { first: 0, labels })
    }

    /// A new state called `name`, with a prime or its position added where that name is taken.
    pub fn named(&mut self, name: &str) -> Result<StateId> {
        self.check()?;
        self.by_position = false;
        // The builder answers a name that is new with the next id.
        let next = StateId::new(self.builder.state_count());
        if self.builder.state(name) == next || self.builder.state(&format!("{name}'")) == next {
            return Ok(next);
        }
        Ok(self.builder.fresh_state(&format!("{name}'{}", next.index())))
    }

    /// A new state: the next number if `numbered` and all so far go by their position, else one
    /// called `name`.
    pub fn state(&mut self, numbered: bool, name: impl FnOnce() -> String) -> Result<StateId> {
        if !(numbered && self.by_position) {
            return self.named(&name());
        }
        self.check()?;
        Ok(self.builder.add_state())
    }

    /// Adds a state for each of `machine`'s, its name led by `prefix`, and its symbols, matched by
    /// name.
    pub fn place(&mut self, machine: &Machine, prefix: &str) -> Result<Placed> {
        let first = self.builder.state_count();
        for state in machine.states() {
            self.state(is_numbered(machine), || format!("{prefix}{}", machine.state_name(state)))?;
        }
        let mut labels = vec![Label::EPSILON];
        for label in machine.symbols().labels() {
            labels.push(self.builder.symbols.intern(machine.symbols().name(label)));
        }
        Ok(Placed { first, labels })
    }

    /// Copies the arcs and failure arcs of a placed machine, but not its start and final weights.
    pub fn copy_arcs(&mut self, machine: &Machine, placed: &Placed) -> Result<()> {
        self.check_room(machine.arc_count())?;
        for state in machine.states() {
            self.control.check()?;
            let source = placed.state(state);
            for arc in machine.arcs(state) {
                let [input, output] = [arc.input, arc.output].map(|label| placed.label(label));
                let target = placed.state(arc.target);
                self.builder.transducer_arc(source, input, output, target, arc.weight);
            }
            if let Some((fallback, param)) = machine.failure(state) {
                self.builder.failure(source, placed.state(fallback), machine.weight(param));
            }
        }
        Ok(())
    }

    pub fn copy_starts(&mut self, machine: &Machine, placed: &Placed) {
        for (state, param) in machine.starts() {
            self.builder.start(placed.state(state), machine.weight(param));
        }
    }

    /// Copies the final weights that the states of a placed machine list themselves.
    pub fn copy_finals(&mut self, machine: &Machine, placed: &Placed) {
        for state in machine.states() {
            if let Some(param) = machine.final_param(state) {
                self.builder.final_weight(placed.state(state), machine.weight(param));
            }
        }
    }

    /// Adds an arc with the labels of `like`, or a final weight if that is one.
    pub fn edge(&mut self, source: StateId, like: &Transition, target: StateId, weight: Wide) {
        self.builder.transducer_arc(source, like.input, like.output, target, weight);
    }

    /// Fails once the work is cancelled or the draft is past a limit.
    pub fn check(&self) -> Result<()> {
        self.check_room(0)
    }

    /// The same for the draft with this many more arcs.
    pub fn check_room(&self, arcs: usize) -> Result<()> {
        let arcs = self.builder.edge_count().saturating_add(arcs);
        check_size(self.builder.state_count(), arcs, self.control)
    }

    pub fn build(self) -> Result<Machine> {
        self.check()?;
        self.builder.build()
    }
}

fn with_settings(mut builder: Builder, machine: &Machine) -> Builder {
    builder.symbols = machine.symbols().clone();
    builder.phi_final(machine.phi_final()).scale(machine.scale()).multiset(machine.is_multiset());
    builder
}

/// Fails once the work is cancelled, or if a result of this size is past a limit.
#[inline]
pub(crate) fn check_size(states: usize, arcs: usize, control: &Control) -> Result<()> {
    let limits = control.limits();
    for (count, most, what) in [(states, limits.states, "states"), (arcs, limits.arcs, "arcs")] {
        if count as u64 > most {
            return Err(Error::limit(format!(
                "the result would have over {} {what} (limits.{what})",
                grouped(most)
            )));
        }
    }
    control.check()
}

/// Reports the progress of a search that has done `done` of `known` states. A report takes a lock,
/// so most calls make none.
#[inline]
pub(super) fn report(
    stage: &'static str,
    done: usize,
    known: usize,
    control: &Control,
) -> Result<()> {
    const STATES_PER_REPORT: usize = 1024;
    if done.is_multiple_of(STATES_PER_REPORT) {
        control.report(stage, done as f64 / known as f64)?;
    }
    Ok(())
}

/// Fails for a multiset automaton, to which `operation` does not apply.
pub(super) fn require_strings(machine: &Machine, operation: &str) -> Result<()> {
    if machine.is_multiset() {
        return Err(Error::input(format!(
            "{operation} needs a machine over strings; a multiset automaton takes only union, \
             reverse and trim"
        )));
    }
    Ok(())
}
