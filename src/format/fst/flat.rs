//! A machine in OpenFst's terms: one start state without a weight, numbered states, failure arcs as labelled arcs.

use super::conventions::{Conventions, usual_scale};
use crate::base::Wide;
use crate::format::fields::natural;
use crate::format::kind::Format;
use crate::format::writing::Writing;
use crate::machine::{Label, Machine, PhiFinal, Scale, StateId, StateNames};

/// An arc. Its labels are those of the machine, or [`Flat::phi`].
pub(in crate::format) struct FlatArc {
    pub labels: [usize; 2],
    pub target: usize,
    pub weight: Wide,
}

/// The machine's states under their own indices, and after them those that the format needs.
pub(in crate::format) struct Flat<'a> {
    pub machine: &'a Machine,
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
    pub fn new(writing: &Writing<'a>, old: Option<&Conventions>) -> Self {
        let (machine, format, kept) =
            (writing.machine, writing.format, old.filter(|_| writing.in_place));
        let scale = writing.scale.filter(|_| format != Format::Kaldi).or(kept.map(|old| old.scale));
        let (scale, phi_final) = (
            scale.unwrap_or(usual_scale(format)),
            kept.map(|old| old.phi_final).unwrap_or_default(),
        );
        if scale != usual_scale(format) {
            writing.note(format!(
                "the numbers are not on this format's usual scale: read them with --weights {scale}"
            ));
        }
        let (numbers, order, exits) = Default::default();
        let mut flat =
            Self { machine, numbers, order, start: None, exit: None, exits, phi_final, scale };
        let mut count = machine.state_count();
        let mut add_state = || {
            count += 1;
            count - 1
        };
        flat.start = match machine.starts().collect::<Vec<_>>()[..] {
            [(state, param)] if machine.weight(param) == Wide::ONE => Some(state.index()),
            [] if format == Format::Fst && machine.state_count() == 0 => None,
            _ => {
                writing.note("the format has one start state and no start weight, so a state was added to hold them");
                Some(add_state())
            }
        };
        let (wanted, as_read) =
            (finals(machine, machine.phi_final(), true), finals(machine, phi_final, false));
        flat.exit = (format == Format::K2).then(|| own_exit(machine, flat.start)).flatten();
        if wanted != as_read || format == Format::K2 && flat.exit.is_none() {
            writing.note("final weights were written as arcs to one added final state, which keeps Z as it is");
            (flat.exit, flat.exits, flat.phi_final) =
                (Some(add_state()), wanted, PhiFinal::Inherit);
        } else if phi_final == PhiFinal::Own && machine.failure_count() > 0 {
            writing.note("read the file with --phi-final own, as before");
        }
        flat.number(count, writing);
        flat
    }

    fn number(&mut self, count: usize, writing: &Writing) {
        let (machine, format) = (self.machine, writing.format);
        let own: Option<Vec<u64>> = match machine.state_names() {
            StateNames::Index => Some((0..machine.state_count() as u64).collect()),
            StateNames::Numbers(numbers) => Some(numbers.clone()),
            StateNames::Text(names) => (0..names.len()).map(|i| numeral(names.get(i))).collect(),
            StateNames::Histories(_) => None,
        };
        let fits = own.clone().filter(|own| own.iter().all(|&number| number < i32::MAX as u64 - 2));
        self.numbers = fits.unwrap_or_else(|| (0..machine.state_count() as u64).collect());
        let next = self.numbers.iter().max().map_or(0, |largest| largest + 1);
        self.numbers.extend((next..).take(count - machine.state_count()));
        if let Some(start) = self.start.filter(|_| format == Format::Att) {
            match self.numbers.iter().position(|&number| number == 0) {
                Some(zero) => self.numbers.swap(start, zero),
                None => self.numbers[start] = 0,
            }
        }
        let is_first = |state: usize| format != Format::Fst && Some(state) == self.start;
        let is_last = |state: usize| format == Format::K2 && Some(state) == self.exit;
        self.order = (0..count).collect();
        self.order.sort_by_key(|&state| (!is_first(state), is_last(state), self.numbers[state]));
        if matches!(format, Format::Fst | Format::K2) {
            self.order
                .iter()
                .enumerate()
                .for_each(|(position, &state)| self.numbers[state] = position as u64);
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
        let (machine, own) = (self.machine, self.own(state));
        let epsilon = |target: usize, weight: Wide| FlatArc { labels: [0; 2], target, weight };
        let starts = machine.starts().take(if own.is_none() && Some(state) == self.start {
            usize::MAX
        } else {
            0
        });
        let starts =
            starts.map(move |(state, param)| epsilon(state.index(), machine.weight(param)));
        let exit = self
            .exit
            .zip(self.exits.get(state).copied().flatten())
            .map(|(exit, weight)| epsilon(exit, weight));
        let listed = own.into_iter().flat_map(|state| machine.arcs(state)).map(|arc| FlatArc {
            labels: [arc.input.index(), arc.output.index()],
            target: arc.target.index(),
            weight: arc.weight,
        });
        let failure =
            own.and_then(|state| machine.failure(state)).map(|(fallback, param)| FlatArc {
                labels: [self.phi(); 2],
                target: fallback.index(),
                weight: machine.weight(param),
            });
        starts.chain(exit).chain(listed).chain(failure)
    }

    /// The final weight, which is zero for a state that is not final.
    pub fn final_weight(&self, state: usize) -> Wide {
        match self.exit {
            Some(exit) => Wide::from(f64::from(exit == state)),
            None => self
                .own(state)
                .and_then(|q| self.machine.final_param(q))
                .map_or(Wide::ZERO, |p| self.machine.weight(p)),
        }
    }
}

/// The number that `name` is the plain spelling of.
pub(super) fn numeral(name: &str) -> Option<u64> {
    natural(name).filter(|_| name == "0" || !name.starts_with('0'))
}

/// Each state's final weight, inherited ones included. A file cannot list a zero that `zeros_shadow`.
fn finals(machine: &Machine, phi_final: PhiFinal, zeros_shadow: bool) -> Vec<Option<Wide>> {
    let mut finals: Vec<Option<Wide>> = vec![None; machine.state_count()];
    for state in machine.fallbacks_first() {
        let own = machine.final_param(state).map(|param| machine.weight(param));
        let failure = machine.failure(state).filter(|_| phi_final == PhiFinal::Inherit);
        let inherited = failure
            .and_then(|(fallback, param)| Some(finals[fallback.index()]? * machine.weight(param)));
        finals[state.index()] =
            own.filter(|own| zeros_shadow || !own.is_zero()).or(inherited).filter(|w| !w.is_zero());
    }
    finals
}

/// The only final state, if it is as k2 needs it: of weight one, entered by ε arcs alone and never left.
fn own_exit(machine: &Machine, start: Option<usize>) -> Option<usize> {
    let mut finals =
        machine.states().filter_map(|state| Some((state, machine.final_param(state)?)));
    let (exit, param) = finals.next().filter(|_| finals.next().is_none())?;
    let mut entering =
        machine.states().flat_map(|state| machine.arcs(state)).filter(|arc| arc.target == exit);
    let fits = machine.weight(param) == Wide::ONE
        && Some(exit.index()) != start
        && machine.start_param(exit).is_none()
        && machine.arcs(exit).len() == 0
        && machine.states().all(|state| {
            machine.fallback(state).is_none_or(|fallback| state != exit && fallback != exit)
        })
        && entering.all(|arc| [arc.input, arc.output] == [Label::EPSILON; 2]);
    fits.then_some(exit.index())
}
