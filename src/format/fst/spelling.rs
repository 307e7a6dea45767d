//! Choosing how labels are written, so that they are read back as the same labels.

use super::conventions::{Conventions, Marking};
use super::flat::{Flat, numeral};
use super::labels::{ESCAPES, means_epsilon};
use super::phi::{self, USUAL};
use super::table::{Sides, Table, sidecar};
use crate::base::{Error, Result};
use crate::format::fields::quoted;
use crate::format::kind::{Family, Format};
use crate::format::output::{replaceable, write_atomically};
use crate::format::writing::Writing;
use crate::machine::{Label, Machine};
use foldhash::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How each label of a [`Flat`] is written.
#[derive(Default)]
pub(in crate::format) struct Spelling {
    /// By label, its name. Empty where ids are written.
    pub names: Vec<String>,
    /// By label, its id. Empty where names are written.
    pub ids: Sides<Vec<i32>>,
    pub tables: Sides<Option<Arc<Table>>>,
    pub ids_outside: bool,
    pub(super) phi: Option<Marking>,
    phi_label: usize,
}

impl Spelling {
    pub fn new(flat: &Flat, writing: &Writing, old: Option<&Conventions>) -> Result<Self> {
        let phi = (flat.machine.failure_count() > 0).then(|| marking(flat, writing, old));
        let mut this = Self { phi_label: flat.phi(), ..Self::default() };
        (this.names, this.phi) = (names(flat.machine, phi.as_ref(), writing), phi);
        let mut used = [vec![false; this.names.len()], vec![false; this.names.len()]];
        for labels in
            flat.order.iter().flat_map(|&state| flat.arcs(state)).map(|arc| this.labels(arc.labels))
        {
            (0..2).for_each(|side| used[side][labels[side]] = true);
        }
        let beside = replaceable(writing.path)
            .map(|_| sidecar(writing.path))
            .filter(|path| path != writing.path);
        let tables = old.map(|old| old.tables.clone()).unwrap_or_default();
        // Bare ids are safe only where no table beside the file would give them other names.
        let keeps_ids = match old.filter(|_| writing.in_place) {
            Some(old) => old.ids_outside || tables.iter().all(Option::is_none),
            None => {
                let renames = |path: &PathBuf| {
                    path.exists() || old.is_none() && path.with_file_name("words.txt").exists()
                };
                tables.iter().all(Option::is_none) && !beside.as_ref().is_some_and(renames)
            }
        };
        if let [Some(inputs), Some(outputs)] =
            [0, 1].map(|side| this.ids_in(tables[side].as_deref(), &used[side]))
            && keeps_ids
        {
            return Ok(Self {
                names: Vec::new(),
                ids: [inputs, outputs],
                tables,
                ids_outside: true,
                ..this
            });
        }
        if writing.format == Format::Fst {
            for side in 0..2 {
                let table = this.extended(tables[side].as_deref(), |label| {
                    used[side][label] || tables[side].is_none()
                });
                this.adopt(side, Arc::new(table), &used[side])?;
            }
            return Ok(this);
        }
        let is_used = |label: usize| used[0][label] || used[1][label];
        let holds_ids = writing.format == Format::K2 || writing.format.family() == Family::Lattice;
        let wanted = holds_ids || writing.format == Format::Text && !writing.in_place;
        match beside.filter(|path| wanted || path.exists()) {
            Some(path) => {
                let table =
                    Arc::new(this.write_sidecar(&path, tables[0].as_deref(), is_used, writing)?);
                this.tables = [Some(table.clone()), Some(table.clone())];
                if holds_ids {
                    (0..2).try_for_each(|side| this.adopt(side, table.clone(), &used[side]))?;
                    (this.names, this.ids_outside) = (Vec::new(), true);
                }
            }
            None if holds_ids => {
                return Err(Error::input(
                    "the format needs a symbol table for these labels: write to a file, which gets one beside it",
                ));
            }
            None => this.note_zero(is_used, writing),
        }
        Ok(this)
    }

    /// The labels to write for an arc, where a failure arc may read or write ε.
    #[inline]
    pub fn labels(&self, labels: Sides<usize>) -> Sides<usize> {
        match &self.phi {
            Some(Marking { name: None, .. }) if labels[0] == self.phi_label => [0; 2],
            Some(Marking { silent: true, .. }) if labels[0] == self.phi_label => [labels[0], 0],
            _ => labels,
        }
    }

    /// The ids of the labels in `table`, or without one their own numbers, if all that are used have one.
    fn ids_in(&self, table: Option<&Table>, used: &[bool]) -> Option<Vec<i32>> {
        let id = |(label, name): (usize, &String)| match label > 0 && used[label] {
            true => table
                .map_or_else(|| numeral(name), |table| table.id(name))?
                .try_into()
                .ok()
                .filter(|&id| id > 0),
            false => Some(0),
        };
        self.names.iter().enumerate().map(id).collect()
    }

    fn adopt(&mut self, side: usize, table: Arc<Table>, used: &[bool]) -> Result<()> {
        let unfit = || {
            Error::input(format!(
                "the symbol table {} has ids that do not fit in 32 bits",
                table.title
            ))
        };
        self.ids[side] = self.ids_in(Some(&table), used).ok_or_else(unfit)?;
        self.tables[side] = Some(table);
        Ok(())
    }

    /// `base` with ids for the wanted labels that it lacks. A numeral gets its own value where that is free.
    fn extended(&self, base: Option<&Table>, wanted: impl Fn(usize) -> bool) -> Table {
        let names =
            || (1..self.names.len()).filter(|&label| wanted(label)).map(|label| &self.names[label]);
        let fits = |id: u64| (1..=i32::MAX as u64).contains(&id);
        let base = base.filter(|base| names().all(|name| base.id(name).is_none_or(fits)));
        let mut table = base.cloned().unwrap_or_else(|| Table::titled("symbols"));
        if table.name(0).is_none() {
            table.insert(&self.names[0], 0);
        }
        for (name, id) in
            names().filter_map(|name| Some((name, numeral(name).filter(|&id| id < 1 << 30)?)))
        {
            if table.id(name).is_none() && table.name(id).is_none() {
                table.insert(name, id);
            }
        }
        let mut id = if table.free_id < 1 << 30 { table.free_id } else { 1 };
        for name in names() {
            while table.id(name).is_none() {
                if table.name(id).is_none() {
                    table.insert(name, id);
                }
                id += 1;
            }
        }
        table
    }

    /// Writes the table that OpenFst needs to compile the text. One that is there already is only added to.
    fn write_sidecar(
        &mut self,
        path: &Path,
        base: Option<&Table>,
        is_used: impl Fn(usize) -> bool,
        writing: &Writing,
    ) -> Result<Table> {
        let present =
            path.exists().then(|| Table::read(path, None, writing.control)).transpose()?;
        let is_plain = |table: &&Table| {
            table.pairs().all(|(name, _)| name.split_ascii_whitespace().eq([name]))
        };
        let base = base.filter(is_plain).filter(|base| base.name(0).is_some_and(means_epsilon));
        let table = self.extended(present.as_ref().or(base), is_used);
        if present
            .as_ref()
            .is_some_and(|present| present.pairs().any(|(name, id)| table.id(name) != Some(id)))
        {
            return Err(Error::input(
                "this table gives one of the machine's labels an id that it cannot have: move it away",
            )
            .in_file(path.display()));
        }
        if let Some(epsilon) = table.name(0).filter(|_| writing.format == Format::Text) {
            self.names[0] = epsilon.to_owned();
        }
        if present.as_ref().is_none_or(|present| present.pairs().len() < table.pairs().len()) {
            write_atomically(path, |out| {
                table.pairs().try_for_each(|(name, id)| Ok(writeln!(out, "{name}\t{id}")?))
            })?;
            let done = if present.is_some() { "added the new labels to" } else { "wrote" };
            writing.note(format!("{done} the symbol table {}", path.display()));
        }
        Ok(table)
    }

    fn note_zero(&self, is_used: impl Fn(usize) -> bool, writing: &Writing) {
        let mut names =
            (0..self.names.len()).filter(|&label| is_used(label)).map(|label| &self.names[label]);
        if names.clone().all(|name| numeral(name).is_some()) && names.any(|name| name == "0") {
            writing.note(
                "all labels are numbers, so without a symbol table the label 0 will be read as ε",
            );
        }
    }
}

/// The label for failure arcs. A file keeps its own; a new file gets one that is recognised.
fn marking(flat: &Flat, writing: &Writing, old: Option<&Conventions>) -> Marking {
    let is_free = |name: &str| flat.machine.symbols().find(name).is_none();
    let has_epsilon =
        || flat.order.iter().any(|&state| flat.arcs(state).any(|arc| arc.labels[0] == 0));
    let is_usable = |old: &Marking| match old.name.as_deref() {
        Some(name) => is_free(name) && (writing.in_place || USUAL.contains(&name)),
        None => writing.in_place && !has_epsilon(),
    };
    let kept = old.and_then(|old| old.phi.clone()).filter(is_usable);
    let marking = kept.unwrap_or_else(|| {
        let name = USUAL.into_iter().find(|name| is_free(name)).unwrap_or(USUAL[0]);
        Marking { name: Some(name.to_owned()), silent: false }
    });
    let name = marking.name.as_deref().unwrap_or("0");
    writing.note(match USUAL.contains(&name) {
        true => {
            format!("failure arcs have the label `{name}`; tools that do not know this take them for ordinary arcs")
        }
        false => format!("failure arcs keep their label: read the file with `--phi '{name}'`, as before"),
    });
    marking
}

/// Whether a reader would take the arcs on `label` for failure arcs.
fn looks_like_failure(machine: &Machine, label: Label) -> bool {
    let arcs =
        |state| machine.edges_on(state, label).map(move |edge| (state, machine.targets()[edge]));
    let arcs: Vec<_> = machine.states().flat_map(arcs).collect();
    !arcs.is_empty() && phi::check_forest(machine.state_count(), &arcs).is_ok()
}

/// The names of ε, of the machine's labels and of φ. Primes are added to a name that would be misread.
fn names(machine: &Machine, phi: Option<&Marking>, writing: &Writing) -> Vec<String> {
    let (symbols, phi) = (machine.symbols(), phi.and_then(|phi| phi.name.as_deref()));
    let mut names = vec![if writing.format == Format::Att { "@0@" } else { "<eps>" }.to_owned()];
    let mut coined = HashSet::default();
    for label in symbols.labels() {
        let own = symbols.name(label);
        let mut name = own.to_owned();
        if writing.format != Format::Fst && own.contains(|c: char| c.is_ascii_whitespace()) {
            name = ESCAPES.iter().fold(name, |name, (plain, escape)| name.replace(plain, escape));
        }
        let escaped = name.clone();
        let mut is_guessed = USUAL.contains(&own) && looks_like_failure(machine, label);
        if is_guessed && writing.in_place {
            writing.note(format!(
                "`{own}` is an ordinary symbol here: name the failure label with --phi when reading"
            ));
            is_guessed = false;
        }
        if writing.format != Format::Fst
            && name.contains(|c: char| c.is_ascii_whitespace() || c == '\0')
        {
            name = name.replace(|c: char| c.is_ascii_whitespace() || c == '\0', "_");
        }
        if is_guessed || means_epsilon(own) || own.is_empty() || Some(own) == phi {
            name.push('\'');
        }
        while name != own && (symbols.find(&name).is_some() || !coined.insert(name.clone())) {
            name.push('\'');
        }
        if name != escaped {
            writing.note(format!(
                "the label {} would be misread, so it became {}",
                quoted(own),
                quoted(&name)
            ));
        }
        names.push(name);
    }
    names.extend(phi.map(str::to_owned));
    names
}
