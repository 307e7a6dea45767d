//! Lists of features as users write them.

use crate::algorithm::Feature;
use crate::base::{Control, Error, Result};
use crate::format;
use crate::machine::{Label, Machine, ParamId};
use std::path::Path;

/// The features that `list` names, set apart by commas: `length`, `backoffs`, `logw`, `symbols`, `params`,
/// `symbol:X`, a parameter's name, or a CSV file with the columns `param,feature,value`.
pub fn features(machine: &Machine, list: &str, control: &Control) -> Result<Vec<Feature>> {
    let (parts, mut found, mut from) = (list.split(',').collect::<Vec<_>>(), Vec::new(), 0);
    while from < parts.len() {
        // A symbol or a path may hold commas, so a part that means nothing takes in the next ones.
        let mut attempts = (from + 1..=parts.len()).map(|to| (to, parts[from..to].join(",")));
        let read =
            attempts.find_map(|(to, name)| Some((to, named(machine, name.trim_ascii(), control)?)));
        let (to, features) = read.ok_or_else(|| {
            Error::input(format!(
                "`{}` is no feature of this machine and no file: use length, backoffs, logw, symbols, params, \
                 symbol:X, a parameter's name, or a CSV file",
                parts[from]
            ))
        })?;
        found.extend(features?);
        from = to;
    }
    Ok(found)
}

fn named(machine: &Machine, name: &str, control: &Control) -> Option<Result<Vec<Feature>>> {
    let symbol = || machine.symbols().find(name.strip_prefix("symbol:")?).map(Feature::Symbol);
    Some(Ok(match name {
        "length" => vec![Feature::Length],
        "backoffs" => vec![Feature::Backoffs],
        "logw" => vec![Feature::LogWeight],
        "symbols" => read_symbols(machine).map(Feature::Symbol).collect(),
        "params" => machine.params().map(Feature::Param).collect(),
        _ => match symbol().or_else(|| machine.find_param(name).ok().map(Feature::Param)) {
            Some(feature) => vec![feature],
            None => {
                return Path::new(name)
                    .exists()
                    .then(|| from_file(machine, Path::new(name), control));
            }
        },
    }))
}

/// The symbols that some arc reads.
pub(crate) fn read_symbols(machine: &Machine) -> impl Iterator<Item = Label> + use<> {
    let mut read = vec![false; machine.symbols().len() + 1];
    machine
        .inputs()
        .iter()
        .filter(|&&label| label != Label::END)
        .for_each(|label| read[label.index()] = true);
    machine.symbols().labels().filter(move |label| read[label.index()])
}

fn from_file(machine: &Machine, path: &Path, control: &Control) -> Result<Vec<Feature>> {
    let (mut names, mut values) =
        (crate::machine::Names::default(), Vec::<Vec<(ParamId, f64)>>::new());
    for row in format::read_features(path, control)? {
        let param = machine
            .find_param(&row.param)
            .map_err(|error| error.at_line(row.line).in_file(path.display()))?;
        let feature = names.intern(&row.feature);
        values.resize_with(names.len(), Vec::new);
        values[feature].push((param, row.value));
    }
    Ok(values
        .into_iter()
        .enumerate()
        .map(|(i, values)| Feature::custom(names.get(i), values))
        .collect())
}
