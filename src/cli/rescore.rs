//! `op rescore`: a whole archive under another language model, a few entries at a time.

use super::batch::Batch;
use super::{Exit, progress};
use crate::algorithm::decode::Rescorer;
use crate::base::{Error, Result};
use crate::format::{self, Document, Family};
use crate::machine::{Lattice, Machine};
use rayon::prelude::*;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// The entries that each thread gets at a time: enough that one long lattice seldom leaves the
/// others idle, and few enough to hold.
const ENTRIES_PER_THREAD: usize = 8;

pub(super) fn run(batch: &Batch, files: &[PathBuf], old: Option<&Path>) -> Result<Exit> {
    let [lattices, model] = files else {
        let given = files.len();
        return Err(Error::input(format!(
            "`rescore` takes lattices and a model, and was given {given} files"
        )));
    };
    let destination = batch.destination()?;
    let mut documents = batch.open_all(lattices)?.peekable();
    // A broken first entry must not hide what kind of file this is.
    let mut worst = Exit::Done;
    while let Some(Err(error)) = documents.next_if(Result::is_err) {
        worst = worst.max(batch.pass_over(error)?);
    }
    let Some(Ok(first)) = documents.peek().cloned() else { return Ok(worst) };
    let model_of = |path| batch.open_alone(path).map(|document| document.machine);
    let old: Option<Machine> = old.map(model_of).transpose()?;
    let rescorer = Rescorer::new(&model_of(model)?, old.as_ref())?;

    let options = batch.write_options()?;
    if first.origin.format().family() != Family::Lattice {
        if documents.nth(1).is_some() {
            let cause = "this archive holds no lattices: pick one machine with --entry";
            return Err(Error::input(cause).in_file(first.origin.name()));
        }
        let result = rescorer.rescore_machine(&first.machine, &batch.control)?;
        return batch.save(&result, Some(&first.origin)).map(|exit| exit.max(worst));
    }
    // One lattice may be written as any machine, with its two costs made one.
    let as_machine =
        format::choose(&first.machine, Some(&first.origin), destination, options.format);
    let is_alone = first.entry.is_none() || batch.options.entry.is_some();
    if is_alone && as_machine.is_ok_and(|format| format.family() != Family::Lattice) {
        let result = rescored(&rescorer, &first, batch)?.to_machine()?;
        return batch.save(&result, None).map(|exit| exit.max(worst));
    }
    let is_in_place = format::inputs::is_same_file(lattices, destination);
    let mut stream = Stream {
        batch,
        rescorer,
        documents,
        ready: VecDeque::new(),
        is_in_place,
        written: 0,
        worst,
    };
    format::write_lattices(
        &mut stream,
        Some(&first.origin),
        destination,
        &options,
        &batch.control,
    )?;
    Ok(stream.worst)
}

fn rescored(rescorer: &Rescorer, document: &Document, batch: &Batch) -> Result<Lattice> {
    let name = document.origin.name();
    let lattice = document
        .lattice()
        .and_then(|found| found.ok_or_else(|| Error::input("this is no lattice")));
    let lattice = lattice.map_err(|error| error.in_file(name))?;
    let result = rescorer.rescore(&lattice, &batch.control);
    result.map_err(|error| error.about(format_args!("entry {}", lattice.key)).in_file(name))
}

/// The rescored lattices, in order. Those that fail are reported and left out.
struct Stream<'a, D> {
    batch: &'a Batch,
    rescorer: Rescorer,
    documents: D,
    ready: VecDeque<Result<Lattice>>,
    /// Whether the result replaces the archive, so that an entry left out would be lost.
    is_in_place: bool,
    written: usize,
    worst: Exit,
}

impl<D: Iterator<Item = Result<Document>>> Stream<'_, D> {
    fn next_lattice(&mut self) -> Result<Option<Lattice>> {
        loop {
            if self.is_in_place && self.worst != Exit::Done {
                return Err(Error::input("an entry failed, so the archive was not replaced"));
            }
            if self.ready.is_empty() {
                self.refill();
            }
            match self.ready.pop_front() {
                Some(Ok(lattice)) => {
                    self.written += 1;
                    return Ok(Some(lattice));
                }
                Some(Err(error)) => self.worst = self.worst.max(self.batch.pass_over(error)?),
                None if self.written == 0 => {
                    return Err(Error::input("no entry could be rescored"));
                }
                None => return Ok(None),
            }
        }
    }

    fn refill(&mut self) {
        let Self { batch, rescorer, documents, ready, .. } = self;
        let count = ENTRIES_PER_THREAD * rayon::current_num_threads();
        let documents: Vec<_> = documents.take(count).collect();
        ready.par_extend(documents.into_par_iter().map(|entry| rescored(rescorer, &entry?, batch)));
        progress::flush_notes(&batch.control);
    }
}

impl<D: Iterator<Item = Result<Document>>> Iterator for Stream<'_, D> {
    type Item = Result<Lattice>;

    fn next(&mut self) -> Option<Result<Lattice>> {
        self.next_lattice().transpose()
    }
}
