//! Lists of features as users write them.

use crate::algorithm::Feature;
use crate::base::{Control, Error, Result};
use crate::format;
use crate::machine::{Label, Machine, Names, ParamId};
use std::path::Path;

/// The features that `list` names, set apart by commas: `length`, `backoffs`, `logw`, `symbols`,
/// `params`, `symbol:X`, a parameter's name, or a CSV file with the columns `param,feature,value`.
pub fn features(machine: &Machine, list: &str, control: &Control) -> Result<Vec<Feature>> {
    let mut found = Vec::new();
    // A symbol or a path may hold commas, so a part that means nothing takes in the next ones.
    let mut pending: Vec<&str> = Vec::new();
    for part in list.split(',') {
        pending.push(part);
        if let Some(features) = named(machine, pending.join(",").trim_ascii(), control) {
            found.extend(features?);
            pending.clear();
        }
    }
    match pending.first() {
        None => Ok(found),
        Some(name) => Err(Error::input(format!(
            "`{name}` is no feature of this machine and no file: use length, backoffs, logw, \
             symbols, params, symbol:X, a parameter's name, or a CSV file"
        ))),
    }
}

/// The features that one item of a list stands for; none if it means nothing.
fn named(machine: &Machine, name: &str, control: &Control) -> Option<Result<Vec<Feature>>> {
    let symbol = || machine.symbols().find(name.strip_prefix("symbol:")?).map(Feature::Symbol);
    let param = || machine.find_param(name).ok().map(Feature::Param);
    let features = match name {
        "length" => vec![Feature::Length],
        "backoffs" => vec![Feature::Backoffs],
        "logw" => vec![Feature::LogWeight],
        "symbols" => read_symbols(machine).map(Feature::Symbol).collect(),
        "params" => machine.params().map(Feature::Param).collect(),
        _ => match symbol().or_else(param) {
            Some(feature) => vec![feature],
            None if Path::new(name).exists() => {
                return Some(from_file(machine, Path::new(name), control));
            }
            None => return None,
        },
    };
    Some(Ok(features))
}

/// The symbols that some arc reads.
pub(crate) fn read_symbols(machine: &Machine) -> impl Iterator<Item = Label> + use<> {
    let mut is_read = vec![false; machine.symbols().len() + 1];
    for &label in machine.inputs().iter() {
        if label != Label::END {
            is_read[label.index()] = true;
        }
    }
    machine.symbols().labels().filter(move |label| is_read[label.index()])
}

fn from_file(machine: &Machine, path: &Path, control: &Control) -> Result<Vec<Feature>> {
    let mut names = Names::default();
    // By feature, its value on each weight that has one.
    let mut values: Vec<Vec<(ParamId, f64)>> = Vec::new();
    for row in format::read_features(path, control)? {
        let param = machine
            .find_param(&row.param)
            .map_err(|error| error.at_line(row.line).in_file(path.display()))?;
        let feature = names.intern(&row.feature);
        values.resize_with(names.len(), Vec::new);
        values[feature].push((param, row.value));
    }
    let numbered = values.into_iter().enumerate();
    Ok(numbered.map(|(feature, values)| Feature::custom(names.get(feature), values)).collect())
}
