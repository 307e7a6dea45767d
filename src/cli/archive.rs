//! Commands that turn a whole archive of lattices into another, a few entries at a time.

use super::batch::Batch;
use super::{Exit, progress};
use crate::base::{Error, Result, Setting};
use crate::format::{self, Document, Family, Format};
use crate::machine::Lattice;
use rayon::prelude::*;
use std::collections::VecDeque;
use std::path::Path;

/// The entries that each thread gets at a time: enough that one long lattice seldom leaves the
/// others idle, and few enough to hold.
const ENTRIES_PER_THREAD: usize = 8;

/// `convert`. An archive of lattices is copied whole, unless one entry is picked or edited.
pub(super) fn convert(batch: &Batch, path: &Path) -> Result<Exit> {
    let destination = batch.destination()?;
    let save = |document: Document| batch.save(&document.machine, Some(&document.origin));
    if batch.options.entry.is_some() || !batch.edits.is_empty() {
        return save(batch.open(path)?);
    }
    let Some(archive) = open(batch, path)? else { return Ok(Exit::BadInput) };
    let first = &archive.first;
    if first.entry.is_none() {
        return save(archive.first);
    }
    let asked = batch.write_options()?.format;
    let format = format::choose(&first.machine, Some(&first.origin), destination, asked)?;
    // Kaldi's users call a text archive `.txt`.
    let holds_lattices =
        format.family() == Family::Lattice || format == Format::Text && asked.is_none();
    if first.origin.format().family() == Family::Lattice && holds_lattices {
        let is_in_place = archive.is_in_place;
        return archive.write(|mut lattice| {
            if !is_in_place {
                lattice.apply_scales();
            }
            Ok(lattice)
        });
    } else if path == "-" {
        let error = Error::input("the input holds several machines");
        return Err(error.advise(Setting::Entry.which("picks one, by its key or its number")));
    }
    // This fails, with a list of the keys to pick from.
    save(batch.open(path)?)
}

/// A file whose first good entry has been read.
pub(super) struct Archive<'a, D> {
    batch: &'a Batch,
    pub first: Document,
    /// The entries after the first.
    pub rest: D,
    /// How the entries so far have fared.
    pub worst: Exit,
    /// Whether the result replaces the archive, so that an entry left out would be lost.
    is_in_place: bool,
}

/// Reads up to the first good entry, since a broken one must not hide what kind of file this is.
/// None if all are broken, which has then been reported.
pub(super) fn open<'a>(
    batch: &'a Batch,
    path: &'a Path,
) -> Result<Option<Archive<'a, impl Iterator<Item = Result<Document>>>>> {
    let is_in_place = format::inputs::is_same_file(path, batch.destination()?);
    let mut rest = batch.open_all(path)?;
    let mut worst = Exit::Done;
    loop {
        match rest.next() {
            Some(Ok(first)) => return Ok(Some(Archive { batch, first, rest, worst, is_in_place })),
            Some(Err(error)) => worst = worst.max(batch.pass_over(error)?),
            None if worst == Exit::Done => {
                return Err(Error::input("the archive is empty").in_file(format::name_of(path)));
            }
            None => return Ok(None),
        }
    }
}

impl<D: Iterator<Item = Result<Document>>> Archive<'_, D> {
    /// Writes what `change` makes of each lattice, in order, where `-o` says. Entries that fail are
    /// reported and left out.
    pub fn write(self, change: impl Fn(Lattice) -> Result<Lattice> + Sync) -> Result<Exit> {
        let Self { batch, first, rest, mut worst, is_in_place } = self;
        let origin = first.origin.clone();
        let mut documents = std::iter::once(Ok(first)).chain(rest);
        let mut ready = VecDeque::new();
        let mut has_written = false;
        let next = || loop {
            if is_in_place && worst != Exit::Done {
                return Some(Err(Error::input("an entry failed, so the archive was not replaced")));
            }
            if ready.is_empty() {
                let count = ENTRIES_PER_THREAD * rayon::current_num_threads();
                let some: Vec<_> = documents.by_ref().take(count).collect();
                ready.par_extend(some.into_par_iter().map(|entry| changed(&entry?, &change)));
                progress::flush_notes(&batch.control);
            }
            match ready.pop_front() {
                Some(Ok(lattice)) => {
                    has_written = true;
                    return Some(Ok(lattice));
                }
                Some(Err(error)) => match batch.pass_over(error) {
                    Ok(exit) => worst = worst.max(exit),
                    Err(fatal) => return Some(Err(fatal)),
                },
                None if has_written => return None,
                None => return Some(Err(Error::input("every entry failed"))),
            }
        };
        let options = batch.write_options()?;
        let lattices = std::iter::from_fn(next);
        format::write_lattices(
            lattices,
            Some(&origin),
            batch.destination()?,
            &options,
            &batch.control,
        )?;
        Ok(worst)
    }
}

/// What `change` makes of the lattice of `document`. An error names the file and the entry.
pub(super) fn changed(
    document: &Document,
    change: impl Fn(Lattice) -> Result<Lattice>,
) -> Result<Lattice> {
    let named = |error: Error| error.in_file(document.origin.name());
    let lattice = document.lattice().map_err(named)?;
    let lattice = lattice.ok_or_else(|| named(Error::input("this is no lattice")))?;
    let key = lattice.key.clone();
    change(lattice).map_err(|error| match key.is_empty() {
        true => named(error),
        false => named(error.about(format_args!("entry {key}"))),
    })
}
