//! Whether a file gives its labels by name or by id, and the symbol tables that go with it.

use super::alphabet::Alphabet;
use super::conventions::{Conventions, Marking};
use super::flat::Flat;
use super::offers::{SHARED_EXTENSION, SIDE_EXTENSIONS, TOKENS, WORDS, namesake};
use super::table::{Sides, Table};
use crate::base::{Error, Result};
use crate::format::dialect::{Backoff, Dialect};
use crate::format::fields::{self, numeral, quoted};
use crate::format::kind::{Family, Format};
use crate::format::output::{replaceable, write_atomically};
use crate::format::writing::Writing;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A numeral keeps its own value as id below this, which leaves as many ids for the other labels.
const OWN_ID_LIMIT: u64 = 1 << 30;

/// How each label of a [`Flat`] is written.
pub(in crate::format) struct Spelling {
    alphabet: Alphabet,
    /// By symbol, its id. Empty where the file has no numbering.
    pub ids: Sides<Vec<i32>>,
    /// Whether the file gives labels by their ids rather than their names.
    pub has_ids: bool,
    pub tables: Sides<Option<Arc<Table>>>,
    /// The sides whose tables the file holds.
    pub embedded: Sides<bool>,
}

impl Spelling {
    /// Also writes any symbol table that has to lie beside the file. `old` has the origin's tables.
    pub fn new(flat: &Flat, writing: &Writing, old: Option<&Conventions>) -> Result<Self> {
        let mut this = Self {
            alphabet: Alphabet::new(flat, writing),
            ids: Sides::default(),
            has_ids: false,
            tables: Sides::default(),
            embedded: [false; 2],
        };
        let Writing { format, options, .. } = *writing;
        if let Some(path) = &options.symbols {
            return this.number_by(path, flat, writing).map(|()| this);
        }
        this.alphabet.avoid_reserved(flat, writing);
        let tables = old.map(|old| old.tables.clone()).unwrap_or_default();
        if keeps_ids(flat.dialect, writing, old)
            && let [Ok(inputs), Ok(outputs)] = [0, 1].map(|i| this.ids_in(tables[i].as_deref(), i))
        {
            let ids = [inputs, outputs];
            let embedded = old.filter(|_| writing.in_place).map_or([false; 2], |old| old.embedded);
            return Ok(Self { ids, has_ids: true, tables, embedded, ..this });
        }
        if format == Format::Fst {
            this.embed(&tables)?;
            return Ok(this);
        }
        this.alphabet.escape(flat.dialect, writing);
        let needs_ids = format == Format::K2
            || format.family() == Family::Lattice
            || options.dialect == Some(Dialect::K2);
        let shared = beside(writing, SHARED_EXTENSION);
        if needs_ids {
            this.number_beside(&tables, writing)?;
        } else if let Some(path) = shared.filter(|path| !writing.in_place || path.exists())
            && format == Format::Text
            && !flat.dialect.is_att()
        {
            this.name_beside(&path, tables[0].as_deref(), writing)?;
        } else {
            this.alphabet.avoid_epsilons(flat.dialect, writing);
            this.note_zero(flat.dialect, writing);
        }
        Ok(this)
    }

    /// The symbols to write for the labels of an arc.
    #[inline]
    pub fn labels(&self, labels: Sides<usize>) -> Sides<usize> {
        [0, 1].map(|side| self.alphabet.symbol_of[side][labels[side]])
    }

    /// By symbol, what a text has for it on one side.
    pub(super) fn fields(&self, side: usize) -> Vec<String> {
        match self.has_ids {
            true => self.ids[side].iter().map(i32::to_string).collect(),
            false => self.alphabet.names.clone(),
        }
    }

    pub(super) fn marking(&self) -> Option<&Marking> {
        self.alphabet.phi.as_ref()
    }

    pub(super) fn epsilon(&self) -> &str {
        &self.alphabet.names[0]
    }

    /// Whether one column can hold both labels of every arc.
    pub(super) fn is_acceptor(&self, flat: &Flat) -> bool {
        let Alphabet { symbol_of, .. } = &self.alphabet;
        !flat.machine.is_transducer() && symbol_of[0] == symbol_of[1] && self.ids[0] == self.ids[1]
    }

    /// The ids of the symbols on one side: those in `table`, or without one their own numbers.
    /// Fails with a symbol that is used and has no id that a label can have.
    fn ids_in(&self, table: Option<&Table>, side: usize) -> Result<Vec<i32>, &str> {
        let Alphabet { names, used, .. } = &self.alphabet;
        let mut ids = vec![0; names.len()];
        for symbol in (1..names.len()).filter(|&symbol| used[side][symbol]) {
            let name = names[symbol].as_str();
            let id = table.map_or_else(|| numeral(name), |table| table.id(name));
            ids[symbol] = id.and_then(|id| id.try_into().ok()).filter(|&id| id > 0).ok_or(name)?;
        }
        Ok(ids)
    }

    /// Numbers one side by `table`.
    fn adopt(&mut self, side: usize, table: &Arc<Table>) -> Result<()> {
        self.ids[side] = self.ids_in(Some(table), side).map_err(|name| {
            let fault = match table.id(name) {
                Some(id) => format!("has the id {id}, which no label can have, in"),
                None => "is not in".to_owned(),
            };
            Error::input(format!("{} {fault} the symbol table {}", quoted(name), table.title))
        })?;
        self.tables[side] = Some(table.clone());
        Ok(())
    }

    /// Numbers both sides by the table that the caller names.
    fn number_by(&mut self, path: &Path, flat: &Flat, writing: &Writing) -> Result<()> {
        let rules = flat.dialect.rules();
        if !rules.has_ids {
            let dialect = flat.dialect;
            return Err(Error::input(format!("{dialect} has no ids, so no table can number it")));
        }
        if let Some(name) = self.marking().and_then(|phi| phi.name.as_deref())
            && flat.machine.symbols().find(name).is_some()
        {
            return Err(Error::input(format!("`{name}` is a word here, and marks backoff too")));
        }
        let table = Arc::new(Table::read(path, None, writing.control)?);
        self.adopt(0, &table)?;
        self.adopt(1, &table)?;
        self.has_ids = true;
        // Kaldi and k2 keep their tables apart from their graphs.
        let is_apart = matches!(rules.backoff, Backoff::Silent(_));
        self.embedded = [writing.format == Format::Fst && !is_apart; 2];
        Ok(())
    }

    /// Gives a binary file its own tables, which keep the ids of `bases`.
    fn embed(&mut self, bases: &Sides<Option<Arc<Table>>>) -> Result<()> {
        for (side, base) in bases.iter().enumerate() {
            // A side of bare ids stays so, and composes with whatever it did before.
            if base.is_none()
                && bases[1 - side].is_some()
                && let Ok(ids) = self.ids_in(None, side)
            {
                self.ids[side] = ids;
                continue;
            }
            self.embedded[side] = true;
            // OpenFst compares the tables of two sides, so where it can they list the same.
            let is_shared = base.is_none() || is_same(bases);
            let used = &self.alphabet.used[side];
            let is_wanted = |symbol| used[symbol] || is_shared && self.alphabet.is_used(symbol);
            let table = self.extended(base.as_deref(), is_wanted);
            self.adopt(side, &Arc::new(table))?;
        }
        self.has_ids = true;
        Ok(())
    }

    /// Gives a text of ids its tables beside it: one, unless its sides were numbered apart.
    fn number_beside(
        &mut self,
        bases: &Sides<Option<Arc<Table>>>,
        writing: &Writing,
    ) -> Result<()> {
        let path = |extension| {
            beside(writing, extension).ok_or_else(|| {
                Error::input(format!(
                    "the {} format needs a symbol table for these labels: write to a file, which \
                     gets one beside it",
                    writing.format
                ))
            })
        };
        if is_same(bases) {
            let is_used = |symbol| self.alphabet.is_used(symbol);
            let table =
                self.write_table(&path(SHARED_EXTENSION)?, bases[0].as_deref(), is_used, writing)?;
            self.adopt(0, &table)?;
            self.adopt(1, &table)?;
        } else {
            for (side, base) in bases.iter().enumerate() {
                let is_used = |symbol: usize| self.alphabet.used[side][symbol];
                let table = self.write_table(
                    &path(SIDE_EXTENSIONS[side])?,
                    base.as_deref(),
                    is_used,
                    writing,
                )?;
                self.adopt(side, &table)?;
            }
        }
        self.has_ids = true;
        Ok(())
    }

    /// Gives a text of names the table that OpenFst needs to compile it.
    fn name_beside(&mut self, path: &Path, base: Option<&Table>, writing: &Writing) -> Result<()> {
        let table =
            self.write_table(path, base, |symbol| self.alphabet.is_used(symbol), writing)?;
        if let Some(epsilon) = table.name(0) {
            self.alphabet.names[0] = epsilon.to_owned();
        }
        self.adopt(0, &table)?;
        self.adopt(1, &table)
    }

    /// `base` with ids for the wanted symbols that it lacks. A numeral gets its own value where
    /// that is free.
    fn extended(&self, base: Option<&Table>, is_wanted: impl Fn(usize) -> bool) -> Table {
        let all = &self.alphabet.names;
        let names =
            || (1..all.len()).filter(|&symbol| is_wanted(symbol)).map(|symbol| &all[symbol]);
        let fits = |id: u64| (1..=i32::MAX as u64).contains(&id);
        let base = base.filter(|base| names().all(|name| base.id(name).is_none_or(fits)));
        let mut table = base.cloned().unwrap_or_else(|| Table::titled("symbols"));
        if table.name(0).is_none() {
            table.insert(&all[0], 0);
        }
        for name in names() {
            let own = numeral(name).filter(|&id| id < OWN_ID_LIMIT && table.name(id).is_none());
            if let Some(id) = own.filter(|_| table.id(name).is_none()) {
                table.insert(name, id);
            }
        }
        let mut id = if table.free_id < OWN_ID_LIMIT { table.free_id } else { 1 };
        for name in names() {
            if table.id(name).is_none() {
                while table.name(id).is_some() {
                    id += 1;
                }
                table.insert(name, id);
            }
        }
        table
    }

    /// Writes a table of the wanted symbols. One that is there already is only added to.
    fn write_table(
        &self,
        path: &Path,
        base: Option<&Table>,
        is_wanted: impl Fn(usize) -> bool,
        writing: &Writing,
    ) -> Result<Arc<Table>> {
        let present =
            path.exists().then(|| Table::read(path, None, writing.control)).transpose()?;
        let is_plain =
            |table: &&Table| table.pairs().all(|(name, _)| fields::words(name).eq([name]));
        let mut table = self.extended(present.as_ref().or(base.filter(is_plain)), is_wanted);
        table.title = path.display().to_string();
        let listed = present.iter().flat_map(Table::pairs);
        if listed.into_iter().any(|(name, id)| table.id(name) != Some(id)) {
            let cause = "this table gives one of the machine's labels an id that it cannot have";
            return Err(Error::input(format!("{cause}: move it away")).in_file(path.display()));
        }
        if present.as_ref().is_none_or(|present| present.pairs().len() < table.pairs().len()) {
            write_atomically(path, |out| {
                table.pairs().try_for_each(|(name, id)| Ok(writeln!(out, "{name}\t{id}")?))
            })?;
            let done = if present.is_some() { "added the new labels to" } else { "wrote" };
            writing.note(format!("{done} the symbol table {}", path.display()));
        }
        Ok(Arc::new(table))
    }

    fn note_zero(&self, dialect: Dialect, writing: &Writing) {
        let all = &self.alphabet.names;
        let mut names = (0..all.len()).filter(|&s| self.alphabet.is_used(s)).map(|s| &all[s]);
        let is_numeric = names.clone().all(|name| numeral(name).is_some());
        if dialect.rules().has_ids && is_numeric && names.any(|name| name == "0") {
            writing.note("all labels are numbers, so without a symbol table 0 will be read as ε");
        }
    }
}

/// Whether both sides have one table, or none.
fn is_same(tables: &Sides<Option<Arc<Table>>>) -> bool {
    match tables {
        [Some(inputs), Some(outputs)] => {
            Arc::ptr_eq(inputs, outputs) || inputs.pairs().eq(outputs.pairs())
        }
        [inputs, outputs] => inputs.is_none() && outputs.is_none(),
    }
}

/// Where a table beside the file would go; none beside a pipe.
fn beside(writing: &Writing, extension: &str) -> Option<PathBuf> {
    replaceable(writing.path)?;
    Some(namesake(writing.path, extension)).filter(|path| path != writing.path)
}

/// Whether the file may give ids without a table of its own.
fn keeps_ids(dialect: Dialect, writing: &Writing, old: Option<&Conventions>) -> bool {
    let had_no_tables = old.is_none_or(|old| old.tables.iter().all(Option::is_none));
    if !dialect.rules().has_ids || writing.format == Format::Att && !writing.in_place {
        return false;
    } else if writing.in_place {
        return had_no_tables
            || writing.format == Format::Fst
            || old.is_some_and(|old| old.ids_outside);
    }
    // Numerals are safe as ids only where no table would give them other names, unless they were
    // ids before.
    let were_ids = old.is_some_and(|old| old.ids_outside);
    let renames = |path: PathBuf| {
        let of_folder = [WORDS, TOKENS].iter().any(|name| path.with_file_name(name).exists());
        path.exists() || of_folder && !were_ids
    };
    had_no_tables && !beside(writing, SHARED_EXTENSION).is_some_and(renames)
}
