//! The data that training reads, and the table of its epochs.

use crate::algorithm::multiset::{Epoch, check_trainable, random_start};
use crate::base::text::{clip, counted};
use crate::base::{Control, Error, Result};
use crate::format::{for_each_line, name_of};
use crate::machine::{Label, Machine, Symbols, is_epsilon};
use crate::report::Table;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

/// Training data for a machine: the words of each line of a file. An empty line is the empty
/// multiset. Fails on a word that the machine lacks, and first on a machine that cannot be trained.
pub fn read_data(machine: &Machine, path: &Path, control: &Control) -> Result<Vec<Vec<Label>>> {
    check_trainable(machine)?;
    let unknown = |word| {
        Error::input(format!(
            "the model has no symbol `{word}`: remove the line or widen the model"
        ))
    };
    read_lines(path, control, |word| {
        machine.symbols().find(word).ok_or_else(|| unknown(clip(word, 60)))
    })
}

/// Training data, and a [random start](random_start) of `states` states over the words in it.
pub fn read_data_with_start(
    path: &Path,
    states: usize,
    seed: u64,
    control: &Control,
) -> Result<(Machine, Vec<Vec<Label>>)> {
    let mut symbols = Symbols::default();
    let data = read_lines(path, control, |word| Ok(symbols.intern(word)))?;
    let names: Vec<&str> = symbols.labels().map(|label| symbols.name(label)).collect();
    Ok((random_start(&names, states, seed, control)?, data))
}

fn read_lines(
    path: &Path,
    control: &Control,
    mut label: impl FnMut(&str) -> Result<Label>,
) -> Result<Vec<Vec<Label>>> {
    let mut data = Vec::new();
    let mut blank = 0;
    for_each_line(path, control, |number, line| {
        let mut labels = Vec::new();
        for word in line.split_ascii_whitespace().filter(|word| !is_epsilon(word)) {
            labels.push(label(word).map_err(|error| error.at_line(number).in_file(name_of(path)))?);
        }
        data.push(labels);
        blank += usize::from(line.trim_ascii().is_empty());
        Ok(ControlFlow::Continue(()))
    })?;
    if data.is_empty() {
        return Err(Error::input("there is no data to train on: write one example a line")
            .in_file(name_of(path)));
    }
    if blank > 0 {
        control.note(format!(
            "{}: {} taken as examples with no symbols",
            name_of(path),
            counted(blank, "empty line")
        ));
    }
    Ok(data)
}

/// A row for each epoch: `epoch nll mean_nll`, and `alpha commutator` where matrices had to be
/// kept commuting.
pub fn epochs(epochs: &[Epoch]) -> Table {
    let epochs: Arc<[Epoch]> = epochs.into();
    let table = Table::new(epochs.len())
        .column_of("epoch", &epochs, |epochs, row| epochs[row].epoch)
        .column_of("nll", &epochs, |epochs, row| epochs[row].nll)
        .column_of("mean_nll", &epochs, |epochs, row| epochs[row].mean_nll);
    if epochs.iter().all(|epoch| epoch.commutator.is_none()) {
        return table;
    }
    let table = table.column_of("alpha", &epochs, |epochs, row| epochs[row].alpha);
    table.column_of("commutator", &epochs, |epochs, row| epochs[row].commutator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_keeps_its_line_numbers() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let control = Control::default();
        std::fs::write(&file, "a a\r\n\r\n<eps>\na\tb\n").unwrap();
        let (start, data) = read_data_with_start(file.path(), 2, 0, &control).unwrap();
        assert_eq!(start.symbols().len(), 2);
        assert_eq!(data.iter().map(Vec::len).collect::<Vec<_>>(), [2, 0, 0, 2]);
        let narrow = Machine::from_expression("(0.5 a)*", &control).unwrap();
        assert_eq!(read_data(&narrow, file.path(), &control).unwrap_err().line(), Some(4));
    }
}
