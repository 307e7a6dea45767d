//! A machine in OpenFst's terms: one start state without a weight, numbered states, and failure
//! arcs as labelled arcs.

use super::conventions::{Conventions, usual_scale};
use super::table::Sides;
use crate::base::{Note, Setting, Wide};
use crate::format::dialect::Dialect;
use crate::format::fields::numeral;
use crate::format::kind::{Family, Format};
use crate::format::writing::Writing;
use crate::machine::{Label, Machine, ParamId, PhiFinal, Scale, StateId, StateNames};

/// State numbers are kept if they are below this, which leaves room in 32 bits for added states.
const NUMBER_LIMIT: u64 = i32::MAX as u64 - 2;

/// An arc. Its labels are those of the machine, or [`Flat::phi`].
pub(in crate::format) struct FlatArc {
    pub labels: Sides<usize>,
    pub target: usize,
    pub weight: Wide,
    /// None for an arc that the format made us add.
    pub param: Option<ParamId>,
}

/// The machine's states under their own indices, and after them those that the format needs.
pub(in crate::format) struct Flat<'a> {
    pub machine: &'a Machine,
    pub dialect: Dialect,
    /// By state, its number in the file.
    pub numbers: Vec<u64>,
    /// The states in the order to write them.
    pub order: Vec<usize>,
    pub start: Option<usize>,
    /// The one final state, where the format needs that or ε arcs stand in for final weights.
    pub exit: Option<usize>,
    /// By state, the weight of its ε arc to an added `exit`.
    exits: Vec<Option<Wide>>,
    /// The reading under which the file has the machine's Z.
    pub phi_final: PhiFinal,
    pub scale: Scale,
}

impl<'a> Flat<'a> {
    pub fn new(writing: &Writing<'a>, dialect: Dialect) -> Self {
        let Writing { machine, format, .. } = *writing;
        let mut flat = Self {
            machine,
            dialect,
            numbers: Vec::new(),
            order: (0..machine.state_count()).collect(),
            start: plain_start(machine).map(StateId::index),
            exit: None,
            exits: Vec::new(),
            phi_final: file_phi_final(writing),
            scale: file_scale(writing),
        };
        let is_empty_binary = format == Format::Fst && machine.state_count() == 0;
        if flat.start.is_none() && !is_empty_binary {
            writing.note(
                "the format has one start state and no start weight, so a state was added to hold \
                 them",
            );
            flat.start = Some(flat.add_state());
        }
        flat.place_finals(writing);
        flat.number(writing);
        flat
    }

    fn add_state(&mut self) -> usize {
        self.order.push(self.order.len());
        self.order.len() - 1
    }

    /// Adds a final state where the final weights cannot be written as they are.
    fn place_finals(&mut self, writing: &Writing) {
        let machine = self.machine;
        if writing.format == Format::K2 {
            self.exit = own_exit(machine, self.start);
            if self.exit.is_some() {
                return;
            }
            self.exits = machine.states().map(|state| k2_final(machine, state)).collect();
        } else if finals_fit(machine, self.phi_final) {
            if self.phi_final == PhiFinal::Own && machine.failure_count() > 0 {
                let note = Note::from("final weights do not pass through its failure arcs");
                writing
                    .note(note.advise(Setting::PhiFinal.set_to("own", "reads it so, as before")));
            }
            return;
        } else {
            let nonzero = |weight: Option<Wide>| weight.filter(|weight| !weight.is_zero());
            self.exits = machine.inherited_finals().into_iter().map(nonzero).collect();
        }
        writing.note(
            "final weights were written as arcs to one added final state, which keeps Z as it is",
        );
        self.exit = Some(self.add_state());
        self.phi_final = PhiFinal::Inherit;
    }

    /// Gives the states their numbers, their own where the format allows, and their order.
    fn number(&mut self, writing: &Writing) {
        let Writing { machine, format, .. } = *writing;
        let positions = || (0..machine.state_count() as u64).collect();
        let own: Option<Vec<u64>> = match machine.state_names() {
            StateNames::Index => Some(positions()),
            StateNames::Numbers(numbers) => Some(numbers.clone()),
            StateNames::Text(names) => (0..names.len()).map(|i| numeral(names.get(i))).collect(),
            StateNames::Histories(_) => None,
        };
        let fitting = own.clone().filter(|own| own.iter().all(|&number| number < NUMBER_LIMIT));
        self.numbers = fitting.unwrap_or_else(positions);
        let next = self.numbers.iter().max().map_or(0, |largest| largest + 1);
        self.numbers.extend((next..).take(self.order.len() - machine.state_count()));

        if let Some(start) = self.start.filter(|_| format == Format::Att || self.dialect.is_att()) {
            match self.numbers.iter().position(|&number| number == 0) {
                Some(zero) => self.numbers.swap(start, zero),
                None => self.numbers[start] = 0,
            }
        }
        // A text begins with its start, and k2's ends with its final state.
        let first = self.start.filter(|_| format != Format::Fst);
        let last = self.exit.filter(|_| format == Format::K2);
        let numbers = &self.numbers;
        self.order
            .sort_by_key(|&state| (Some(state) != first, Some(state) == last, numbers[state]));
        if matches!(format, Format::Fst | Format::K2) {
            for (position, &state) in self.order.iter().enumerate() {
                self.numbers[state] = position as u64;
            }
        }
        match own {
            None => writing.note("the format has no state names, so the states were numbered"),
            Some(own) if !self.numbers.starts_with(&own) => {
                writing.note("the states were renumbered to suit the format")
            }
            Some(_) => {}
        }
    }

    /// The label of failure arcs, one past the machine's own.
    pub fn phi(&self) -> usize {
        self.machine.symbols().len() + 1
    }

    fn own(&self, state: usize) -> Option<StateId> {
        (state < self.machine.state_count()).then(|| StateId::new(state))
    }

    pub fn arcs(&self, state: usize) -> impl Iterator<Item = FlatArc> + '_ {
        let machine = self.machine;
        let own = self.own(state);
        let epsilon = |target, weight| FlatArc { labels: [0; 2], target, weight, param: None };

        let is_added_start = own.is_none() && Some(state) == self.start;
        let starts = is_added_start.then(|| machine.starts()).into_iter().flatten();
        let starts =
            starts.map(move |(start, param)| epsilon(start.index(), machine.weight(param)));
        let listed = own.into_iter().flat_map(|state| machine.arcs(state)).map(|arc| FlatArc {
            labels: [arc.input.index(), arc.output.index()],
            target: arc.target.index(),
            weight: arc.weight,
            param: Some(arc.param),
        });
        let failure = own.and_then(|state| machine.failure(state)).map(|(to, param)| FlatArc {
            labels: [self.phi(); 2],
            target: to.index(),
            weight: machine.weight(param),
            param: Some(param),
        });
        let exit = self.exit.zip(self.exits.get(state).copied().flatten());
        starts.chain(listed).chain(failure).chain(exit.map(|(exit, weight)| epsilon(exit, weight)))
    }

    /// The final weight, which is zero for a state that is not final.
    pub fn final_weight(&self, state: usize) -> Wide {
        if let Some(exit) = self.exit {
            return if exit == state { Wide::ONE } else { Wide::ZERO };
        }
        let param = self.own(state).and_then(|state| self.machine.final_param(state));
        param.map_or(Wide::ZERO, |param| self.machine.weight(param))
    }
}

/// The conventions of the file that is being replaced.
fn replaced<'a>(writing: &Writing<'a>) -> Option<&'a Conventions> {
    writing.layout().filter(|_| writing.in_place)
}

/// A file keeps the reading of final weights that it had; a new one needs no option.
pub(super) fn file_phi_final(writing: &Writing) -> PhiFinal {
    replaced(writing).map(|old| old.phi_final).unwrap_or_default()
}

fn file_scale(writing: &Writing) -> Scale {
    let usual = usual_scale(writing.format);
    let asked = writing.scale.filter(|_| writing.format.family() != Family::Lattice);
    let scale = asked.or(replaced(writing).map(|old| old.scale)).unwrap_or(usual);
    if scale != usual {
        let note = Note::from("the numbers are not on this format's usual scale");
        writing.note(note.advise(Setting::Weights.set_to(scale, "reads them")));
    }
    scale
}

/// The start, if there is just one and its weight is one.
pub(super) fn plain_start(machine: &Machine) -> Option<StateId> {
    let (state, param) = machine.starts().next().filter(|_| machine.starts().len() == 1)?;
    (machine.weight(param) == Wide::ONE).then_some(state)
}

/// Whether a file that lists the machine's own final weights, and is read under `phi_final`,
/// gives each state the same one. Such a file cannot list a zero that shadows.
pub(super) fn finals_fit(machine: &Machine, phi_final: PhiFinal) -> bool {
    if machine.failure_count() == 0 {
        return true;
    }
    let finals = machine.inherited_finals();
    let is_final = |state: StateId| finals[state.index()].is_some_and(|weight| !weight.is_zero());
    machine.states().all(|state| {
        let is_listed = machine.final_param(state).is_some() && is_final(state);
        let would_inherit = phi_final == PhiFinal::Inherit
            && machine.fallback(state).is_some_and(is_final)
            && !machine.failure_weight(state).is_zero();
        is_final(state) == (is_listed || would_inherit)
    })
}

/// The weight of a state's arc into k2's final state. Such arcs back off like any other, so one of
/// weight zero keeps a state from inheriting.
fn k2_final(machine: &Machine, state: StateId) -> Option<Wide> {
    let own = machine.final_param(state).map(|param| machine.weight(param));
    match (machine.fallback(state), machine.phi_final()) {
        (None, _) => own.filter(|weight| !weight.is_zero()),
        (Some(_), PhiFinal::Own) => own.or(Some(Wide::ZERO)),
        (Some(_), _) => own,
    }
}

/// The only final state, if it is as k2 needs it: of weight one, entered by ε arcs alone, never
/// left, and in a machine without backoff.
fn own_exit(machine: &Machine, start: Option<usize>) -> Option<usize> {
    let mut finals =
        machine.states().filter_map(|state| Some((state, machine.final_param(state)?)));
    let (exit, param) = finals.next().filter(|_| finals.next().is_none())?;
    let arcs = machine.states().flat_map(|state| machine.arcs(state));
    let mut entering = arcs.filter(|arc| arc.target == exit);
    let fits = machine.weight(param) == Wide::ONE
        && machine.failure_count() == 0
        && Some(exit.index()) != start
        && machine.start_param(exit).is_none()
        && machine.arcs(exit).len() == 0
        && entering.all(|arc| [arc.input, arc.output] == [Label::EPSILON; 2]);
    fits.then_some(exit.index())
}
