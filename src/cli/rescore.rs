//! `op rescore`: a whole archive under another language model.

use super::batch::Batch;
use super::{Exit, archive};
use crate::algorithm::decode::Rescorer;
use crate::base::{Error, Result};
use crate::format::{self, Family};
use crate::machine::{Lattice, Machine};
use std::path::{Path, PathBuf};

pub(super) fn run(batch: &Batch, files: &[PathBuf], old: Option<&Path>) -> Result<Exit> {
    let [lattices, model] = files else {
        let given = files.len();
        return Err(Error::input(format!(
            "`rescore` takes lattices and a model, and was given {given} files"
        )));
    };
    let destination = batch.destination()?;
    let Some(mut archive) = archive::open(batch, lattices)? else { return Ok(Exit::BadInput) };
    let first = &archive.first;
    let worst = archive.worst;
    let model_of = |path| batch.open_alone(path).map(|document| document.machine);
    let old: Option<Machine> = old.map(model_of).transpose()?;
    let rescorer = Rescorer::new(&model_of(model)?, old.as_ref())?;

    let options = batch.write_options()?;
    if first.origin.format().family() != Family::Lattice {
        if archive.rest.next().is_some() {
            let cause = "this archive holds no lattices: pick one machine with --entry";
            return Err(Error::input(cause).in_file(first.origin.name()));
        }
        let result = rescorer.rescore_machine(&first.machine, &batch.control)?;
        return batch.save(&result, Some(&first.origin)).map(|exit| exit.max(worst));
    }
    let rescore = |lattice: Lattice| rescorer.rescore(&lattice, &batch.control);
    // One lattice may be written as any machine, with its two costs made one.
    let as_machine =
        format::choose(&first.machine, Some(&first.origin), destination, options.format);
    let is_alone = first.entry.is_none() || batch.options.entry.is_some();
    if is_alone && as_machine.is_ok_and(|format| format.family() != Family::Lattice) {
        let result = archive::changed(first, rescore)?.to_machine()?;
        return batch.save(&result, None).map(|exit| exit.max(worst));
    }
    archive.write(rescore)
}
