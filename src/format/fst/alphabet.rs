//! The names of the labels in a file being written, chosen so that they are read back the same.

use super::conventions::{Conventions, Marking};
use super::flat::Flat;
use super::labels::ESCAPES;
use super::shape::check_forest;
use super::table::Sides;
use super::target::{epsilon_objection, kept};
use crate::base::{Note, Setting};
use crate::format::dialect::{ANY_EPSILON, ANY_FAILURE, Backoff, Dialect, PHI, spells_greek};
use crate::format::fields::{numeral, quoted};
use crate::format::kind::Format;
use crate::format::writing::Writing;
use crate::machine::{Label, Machine, Names};
use foldhash::HashSet;

/// The symbols of a file. A symbol is a position in `names`, and 0 is ε.
pub(super) struct Alphabet {
    pub names: Vec<String>,
    /// By label of a [`Flat`], its symbol on each side.
    pub symbol_of: Sides<Vec<usize>>,
    /// By symbol, whether some arc has it on that side.
    pub used: Sides<Vec<bool>>,
    pub phi: Option<Marking>,
    /// The symbol of failure arcs, unless that is ε.
    phi_symbol: Option<usize>,
}

impl Alphabet {
    pub fn new(flat: &Flat, writing: &Writing) -> Self {
        let symbols = flat.machine.symbols();
        let phi = (flat.machine.failure_count() > 0).then(|| marking(flat, writing));
        // A symbol that stood for a pair of labels is that pair again, where pairs are symbols.
        let is_by_pairs = phi.as_ref().is_some_and(|phi| phi.name.is_none());
        let pairs = kept(writing, Dialect::OpenGrm).filter(|_| is_by_pairs).map(|old| &old.pairs);

        let mut distinct = Names::default();
        let mut symbol_of = [vec![0], vec![0]];
        for name in symbols.labels().map(|label| symbols.name(label)) {
            let pair = pairs.and_then(|pairs| pairs.get(name));
            for (side, symbol_of) in symbol_of.iter_mut().enumerate() {
                let name = pair.map_or(Some(name), |pair| pair[side].as_deref());
                symbol_of.push(name.map_or(0, |name| distinct.intern(name) + 1));
            }
        }
        let mut names = vec![epsilon_name(flat.dialect, writing)];
        names.extend((0..distinct.len()).map(|i| distinct.get(i).to_owned()));
        let phi_name = phi.as_ref().and_then(|phi| phi.name.clone());
        let phi_symbol = phi_name.is_some().then_some(names.len());
        names.extend(phi_name);
        let is_silent = phi.as_ref().is_some_and(|phi| phi.silent);
        symbol_of[0].push(phi_symbol.unwrap_or(0));
        symbol_of[1].push(phi_symbol.filter(|_| !is_silent).unwrap_or(0));

        let mut used = [vec![false; names.len()], vec![false; names.len()]];
        for arc in flat.order.iter().flat_map(|&state| flat.arcs(state)) {
            for side in 0..2 {
                used[side][symbol_of[side][arc.labels[side]]] = true;
            }
        }
        Self { names, symbol_of, used, phi, phi_symbol }
    }

    pub fn is_used(&self, symbol: usize) -> bool {
        self.used[0][symbol] || self.used[1][symbol]
    }

    /// Renames the ordinary symbols that a reader would take for ε by their name whatever their
    /// id, or for the failure label.
    pub fn avoid_reserved(&mut self, flat: &Flat, writing: &Writing) {
        let is_greek = spells_greek(self.names.iter().map(String::as_str));
        let phi = self.phi_symbol.map(|symbol| self.names[symbol].clone());
        let epsilon = self.names[0].clone();
        let is_guessed = |name: &str| match flat.dialect.rules().backoff {
            Backoff::Absent => name == PHI,
            _ if name == "φ" && is_greek => false,
            _ => ANY_FAILURE.contains(&name) && looks_like_failure(flat.machine, name),
        };
        let mut guessed: Vec<&str> =
            ANY_FAILURE.iter().copied().filter(|n| is_guessed(n)).collect();
        if writing.in_place && !flat.dialect.is_att() {
            // The file was read with the options that made these ordinary, and is read so again.
            for name in guessed.drain(..) {
                let note = Note::from(format!("`{name}` is an ordinary symbol here"));
                writing.note(note.advise(Setting::Phi.which("has to say so on reading")));
            }
        }
        self.rename(writing, |name| {
            let is_taken = name == "<eps>" || name == epsilon || Some(name) == phi.as_deref();
            (is_taken || name.is_empty() || guessed.contains(&name)).then(|| format!("{name}'"))
        });
    }

    /// Renames the symbols that would be ε in a text that has no table to give them ids.
    pub fn avoid_epsilons(&mut self, dialect: Dialect, writing: &Writing) {
        let is_letter = writing.in_place || spells_greek(self.names.iter().map(String::as_str));
        let is_epsilon = |name: &str| match dialect.is_att() {
            true => dialect.rules().epsilons.contains(&name),
            false => ANY_EPSILON.contains(&name) && !(name == "ε" && is_letter),
        };
        self.rename(writing, |name| is_epsilon(name).then(|| format!("{name}'")));
    }

    /// Spells the symbols so that none splits a column or a line of a text.
    pub fn escape(&mut self, dialect: Dialect, writing: &Writing) {
        let escapes_spaces = dialect.rules().escapes_spaces;
        if escapes_spaces {
            for name in self.names.iter_mut().filter(|name| name.contains([' ', '\t'])) {
                for (plain, escape) in ESCAPES {
                    *name = name.replace(plain, escape);
                }
            }
        }
        let breaks = ['\t', '\n', '\r', '\0'];
        self.rename(writing, |name| {
            // A reader trims the spaces around a label, unless that is all there is.
            let is_padded = name != " " && name.trim_matches(' ') != name;
            (is_padded || name.contains(breaks))
                .then(|| name.replace(breaks, "_").replace(' ', "_"))
        });
    }

    /// Gives each ordinary symbol the name that `change` has for it, with primes to keep it apart.
    fn rename(&mut self, writing: &Writing, change: impl Fn(&str) -> Option<String>) {
        let mut taken: Option<HashSet<String>> = None;
        for symbol in (1..self.names.len()).filter(|&symbol| Some(symbol) != self.phi_symbol) {
            let Some(mut name) = change(&self.names[symbol]) else { continue };
            let taken = taken.get_or_insert_with(|| self.names.iter().cloned().collect());
            while !taken.insert(name.clone()) {
                name.push('\'');
            }
            let old = quoted(&self.names[symbol]);
            writing
                .note(format!("the label {old} would be misread, so it became {}", quoted(&name)));
            self.names[symbol] = name;
        }
    }
}

/// What to call ε where labels are named.
fn epsilon_name(dialect: Dialect, writing: &Writing) -> String {
    let is_usable = |name: &&str| dialect.rules().epsilons.contains(name);
    let kept = kept(writing, dialect).filter(|_| writing.in_place || dialect.is_att());
    let usual = if writing.format == Format::Att { Dialect::Hfst } else { dialect }.rules();
    let old = kept.and_then(|old| old.epsilon.as_deref()).filter(is_usable);
    old.unwrap_or(usual.epsilons[0]).to_owned()
}

/// The label for failure arcs. A file keeps its own, and a new file gets one that is recognised.
fn marking(flat: &Flat, writing: &Writing) -> Marking {
    let is_free = |name: &str| flat.machine.symbols().find(name).is_none();
    let is_usable = |old: &&Marking| match old.name.as_deref() {
        // An id in the place of `#0` has no other name to go by.
        Some(name) if writing.options.dialect.is_some() => {
            old.silent && numeral(name).is_some() && is_free(name)
        }
        // In k2's text, only the dialect's own backoff passes final arcs on.
        Some(PHI) if writing.format == Format::K2 => false,
        Some(name) => is_free(name) && (writing.in_place || old.is_recognised),
        None => {
            let is_wanted =
                writing.options.dialect.is_none() && (writing.in_place || old.is_recognised);
            is_wanted && writing.format != Format::K2 && epsilon_objection(writing).is_none()
        }
    };
    let old = kept(writing, flat.dialect).and_then(|old: &Conventions| old.phi.as_ref());
    let named =
        |name: &str, silent| Marking { name: Some(name.into()), silent, is_recognised: true };
    let marking = match (old.filter(is_usable), flat.dialect.rules().backoff) {
        (Some(old), _) => old.clone(),
        (None, Backoff::Epsilon) => Marking { name: None, silent: true, is_recognised: false },
        (None, Backoff::Silent(name)) => named(name, true),
        (None, _) => named(if is_free(PHI) { PHI } else { "φ" }, false),
    };
    let name = marking.name.as_deref();
    let note = Note::from(match name {
        Some(PHI | "φ") => format!(
            "failure arcs have the label `{}`, which other tools take for an ordinary one",
            name.unwrap_or_default()
        ),
        Some(name) => format!("failure arcs have the label {}", quoted(name)),
        None => "failure arcs have the label ε".to_owned(),
    });
    writing.note(match name {
        Some(name) if ANY_FAILURE.contains(&name) => note,
        _ => note.advise(Setting::Phi.set_to(name.unwrap_or("0"), "makes sure they are read so")),
    });
    marking
}

/// Whether a reader would take the arcs on this symbol for failure arcs.
fn looks_like_failure(machine: &Machine, name: &str) -> bool {
    let Some(label): Option<Label> = machine.symbols().find(name) else { return false };
    let arcs =
        |state| machine.edges_on(state, label).map(move |edge| (state, machine.targets()[edge]));
    let arcs: Vec<_> = machine.states().flat_map(arcs).collect();
    !arcs.is_empty() && check_forest(machine.state_count(), &arcs).is_ok()
}
