//! Completions for the command line: commands, states, parameters, columns and paths.

use super::action::{ACTIONS, Action, Takes};
use super::app::App;
use super::argument::expand_home;
use crate::algorithm::ops::Operation;
use crate::bundled::{EXAMPLES, Example};
use crate::machine::{Label, Machine, ParamId, StateId, ngram};

/// The most completions offered, and the most names looked at to find them.
const MOST: usize = 300;
const SCANNED: usize = 60_000;

/// The whole lines that `line` may be the beginning of, sorted.
pub(super) fn lines(app: &App, line: &str) -> Vec<String> {
    let mut found: Vec<String> = match line.split_once(' ') {
        None => ACTIONS
            .iter()
            .map(|entry| entry.usage.split_inclusive(' ').next().unwrap_or_default().to_owned())
            .collect(),
        Some((name, rest)) => {
            let arguments = Action::named(name).map(|action| arguments(app, action, rest));
            arguments.into_iter().flatten().map(|argument| format!("{name} {argument}")).collect()
        }
    };
    found.retain(|found| found.starts_with(line));
    found.sort_unstable();
    found.dedup();
    found
}

fn arguments(app: &App, action: Action, text: &str) -> Vec<String> {
    let model = app.peek(app.current[0]);
    let machine = model.map(|model| model.machine());
    // Completes only what follows the last of these separators.
    let last = |separators: &[char], complete: &dyn Fn(&str) -> Vec<String>| {
        let (before, word) = text.split_at(text.rfind(separators).map_or(0, |i| i + 1));
        complete(word).into_iter().map(|found| format!("{before}{found}")).collect()
    };
    match action.entry().takes {
        Takes::Nothing => Vec::new(),
        Takes::Words(words) => {
            last(&[','], &|_| words.iter().map(|&word| word.to_owned()).collect())
        }
        Takes::State => machine.map(|machine| states(machine, text)).unwrap_or_default(),
        Takes::Param => {
            let ending = if action == Action::Set { "=" } else { "" };
            machine.map(|machine| params(machine, text, ending)).unwrap_or_default()
        }
        Takes::Path if action == Action::Open => {
            paths(text).into_iter().chain(EXAMPLES.iter().map(Example::path)).collect()
        }
        Takes::Path => paths(text),
        Takes::Operation if text.contains(' ') => last(&[' ', '='], &paths),
        Takes::Operation => Operation::NAMES.iter().map(|&name| name.to_owned()).collect(),
        Takes::Column => {
            let listing = model.and_then(|model| super::widget::rows::listing(model, app.view()));
            listing
                .map(|listing| listing.table.columns().map(str::to_owned).collect())
                .unwrap_or_default()
        }
    }
}

/// The n-grams that go on from the whole words of `text` with a word that begins as its last does.
fn ngrams(machine: &Machine, text: &str) -> Vec<(usize, String)> {
    let (before, word) = text.split_at(text.rfind(' ').map_or(0, |i| i + 1));
    let history =
        if before.is_empty() { Ok(ngram::ROOT) } else { machine.find_state(before.trim_end()) };
    let edges = history.into_iter().flat_map(|state| machine.edges(state));
    let words = edges
        .map(|edge| (edge, machine.symbols().name(machine.inputs()[edge])))
        .filter(|found| found.1.starts_with(word));
    words.take(MOST).map(|(edge, word)| (edge, format!("{before}{word}"))).collect()
}

fn states(machine: &Machine, text: &str) -> Vec<String> {
    if machine.is_ngram() {
        let opens =
            |&(edge, _): &(usize, String)| machine.opened_by(machine.source(edge), edge).is_some();
        let special =
            [machine.state_name(ngram::ROOT), machine.symbols().name(Label::BEGIN).to_owned()];
        return ngrams(machine, text)
            .into_iter()
            .filter(opens)
            .map(|found| found.1)
            .chain(special)
            .collect();
    }
    machine
        .states()
        .take(SCANNED)
        .map(|state| machine.state_name(state))
        .filter(|name| name.starts_with(text))
        .take(MOST)
        .collect()
}

fn params(machine: &Machine, text: &str, ending: &str) -> Vec<String> {
    let named = |param: ParamId| format!("{}{ending}", machine.param_name(param));
    if machine.params().len() <= MOST && text.contains(' ') || machine.tying().is_some() {
        return machine.params().map(named).collect();
    }
    let source = |rest: &str| {
        rest.match_indices(' ').find_map(|(end, _)| machine.find_state(&rest[..end]).ok())
    };
    let arcs = |state: StateId| {
        machine.arc_range(state).take(SCANNED / 4).map(ParamId::new).map(named).collect()
    };
    match text.split_once(' ') {
        None if machine.is_ngram() => ["ngram ", "backoff "].map(str::to_owned).into(),
        None => ["arc ", "start ", "final ", "phi "].map(str::to_owned).into(),
        Some(("ngram", rest)) => ngrams(machine, rest)
            .into_iter()
            .map(|found| format!("ngram {}", found.1))
            .chain(["ngram <s> ".to_owned()])
            .collect(),
        Some((kind, rest)) => match source(rest).filter(|_| kind == "arc") {
            Some(state) => arcs(state),
            None => {
                states(machine, rest).into_iter().map(|name| format!("{kind} {name}")).collect()
            }
        },
    }
}

fn paths(text: &str) -> Vec<String> {
    let (folder, stem) = text.split_at(text.rfind('/').map_or(0, |i| i + 1));
    let entries = std::fs::read_dir(expand_home(if folder.is_empty() { "." } else { folder }));
    let found = entries.into_iter().flatten().flatten().take(SCANNED).filter_map(|entry| {
        let name = entry.file_name().into_string().ok().filter(|name| name.starts_with(stem))?;
        let hidden = name.starts_with('.') && stem.is_empty();
        (!hidden).then(|| format!("{folder}{name}{}", if entry.path().is_dir() { "/" } else { "" }))
    });
    found.take(MOST).collect()
}
