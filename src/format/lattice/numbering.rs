//! Ids for the words of lattices that have only names, since Kaldi reads nothing but ids.

use crate::base::{Control, Error, Result, Setting};
use crate::format::fields::quoted;
use crate::format::fst::{Table, sidecar};
use crate::format::options::WriteOptions;
use crate::format::output::{replaceable, write_atomically};
use crate::machine::{Lattice, LatticeForm, LatticeLabel};
use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Path, PathBuf};

/// The extensions of the tables beside a file, which a reader looks for.
const INPUTS: &str = "isyms";
const OUTPUTS: &str = "osyms";
const BOTH: &str = "syms";

/// Numbers words alike through all the entries of an archive.
pub(super) struct Numbering {
    /// The table that the options name. It overrides the ids that words came with.
    given: Option<Table>,
    /// The table that the lattices were read with, which new words extend.
    base: Option<Table>,
    /// The tables to leave beside the file, once some label has needed them.
    own: BTreeMap<PathBuf, Table>,
    /// Their path, but for the extension; none for a pipe.
    beside: Option<PathBuf>,
    control: Control,
}

impl Numbering {
    pub fn new(
        base: Option<&Table>,
        path: &Path,
        options: &WriteOptions,
        control: &Control,
    ) -> Result<Self> {
        let given = options.symbols.as_ref().map(|path| Table::read(path, None, control));
        Ok(Self {
            given: given.transpose()?,
            base: base.cloned(),
            own: BTreeMap::new(),
            beside: replaceable(path).map(|_| sidecar(path)).filter(|beside| beside != path),
            control: control.clone(),
        })
    }

    /// Gives an id to each label that the arcs of `lattice` use.
    pub fn number(&mut self, lattice: &mut Lattice) -> Result<()> {
        let mut is_word = vec![false; lattice.labels.len()];
        let mut is_used = is_word.clone();
        for arc in &lattice.arcs {
            is_word[arc.word] = true;
            is_used[arc.word] = true;
            is_used[arc.input] = true;
        }
        let mut labels = lattice.labels.iter().zip(&is_word).skip(1);
        let has_bare_ids = labels.any(|(label, &is_word)| is_word && label.name.is_none());
        let words = if lattice.form == LatticeForm::Transducer { OUTPUTS } else { BOTH };
        for position in (1..lattice.labels.len()).filter(|&position| is_used[position]) {
            let LatticeLabel { id, name } = &mut lattice.labels[position];
            let found = match (*id, name.as_deref(), &self.given) {
                (_, Some(name), Some(given)) if is_word[position] => {
                    given.id(name).ok_or_else(|| {
                        let name = quoted(name);
                        Error::input(format!("{name} is not in the symbol table {}", given.title))
                    })?
                }
                (None, Some(name), _) if !is_word[position] => self.own_id(name, INPUTS)?,
                (None, Some(name), _) if has_bare_ids => return Err(no_id(name)),
                (None, Some(name), _) => self.own_id(name, words)?,
                (id, ..) => id.unwrap_or_default().into(),
            };
            let found = i32::try_from(found).map(i32::cast_unsigned);
            *id = Some(found.map_err(|_| Error::input("an id does not fit in Kaldi's 31 bits"))?);
        }
        Ok(())
    }

    /// The id of `name` in the table with this extension, which gains it if it is new.
    fn own_id(&mut self, name: &str, extension: &str) -> Result<u64> {
        let beside = self.beside.as_ref().filter(|_| !name.contains(['\n', '\r', '\0']));
        let table =
            match self.own.entry(beside.ok_or_else(|| no_id(name))?.with_extension(extension)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    // Other files may rely on a table that is there, so it is only added to.
                    let present =
                        new.key().exists().then(|| Table::read(new.key(), None, &self.control));
                    let base = || self.base.take_if(|_| extension != INPUTS);
                    new.insert(present.transpose()?.or_else(base).unwrap_or_default())
                }
            };
        if table.name(0).is_none() {
            table.insert("<eps>", 0);
        }
        let id = table.id(name).unwrap_or(table.free_id);
        table.insert(name, id);
        Ok(id)
    }

    /// Writes the tables that were needed beside the file, and returns their paths.
    pub fn finish(&self) -> Result<impl Iterator<Item = &PathBuf>> {
        for (path, table) in &self.own {
            write_atomically(path, |out| {
                table.pairs().try_for_each(|(name, id)| Ok(writeln!(out, "{name}\t{id}")?))
            })?;
        }
        Ok(self.own.keys())
    }
}

fn no_id(name: &str) -> Error {
    Error::input(format!("Kaldi reads ids, and the word {} has none", quoted(name)))
        .advise(Setting::ToSymbols.which("names a table that has it"))
}
