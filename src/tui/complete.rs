//! Completions for the command line: commands, states, weights, columns and paths.

use super::action::{ACTIONS, Action, Takes};
use super::app::App;
use super::argument::expand_home;
use super::listing;
use crate::algorithm::ops::{Operation, RESCORE};
use crate::bundled::{EXAMPLES, Example};
use crate::machine::{Label, Machine, ParamId, ngram};

/// The most completions offered.
const MOST: usize = 300;
/// The most names spelled to find them, which keeps Tab within a frame.
const SCANNED: usize = 60_000;

/// The whole lines that `line` may be the beginning of, sorted.
pub(super) fn lines(app: &App, line: &str) -> Vec<String> {
    let mut found: Vec<String> = match line.split_once(' ') {
        // A name has a space after it if an argument may follow.
        None => {
            let names = ACTIONS.iter().filter_map(|entry| entry.usage.split_inclusive(' ').next());
            names.map(str::to_owned).collect()
        }
        Some((name, rest)) => {
            let arguments = Action::named(name).map(|action| arguments(app, action, rest));
            after(&format!("{name} "), arguments.unwrap_or_default())
        }
    };
    found.retain(|found| found.starts_with(line));
    found.sort_unstable();
    found.dedup();
    found
}

fn after(prefix: &str, endings: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    endings.into_iter().map(|ending| format!("{prefix}{}", ending.as_ref())).collect()
}

/// `text` up to and with the last of these separators, and what follows that.
fn split_last<'a>(text: &'a str, separators: &[char]) -> (&'a str, &'a str) {
    text.split_at(text.rfind(separators).map_or(0, |separator| separator + 1))
}

fn arguments(app: &App, action: Action, text: &str) -> Vec<String> {
    match (action.entry().takes, app.in_view()) {
        (Takes::Words(words), _) => after(split_last(text, &[',']).0, words),
        (Takes::Path, _) if action == Action::Open => {
            paths(text).into_iter().chain(EXAMPLES.iter().map(Example::path)).collect()
        }
        (Takes::Path, _) => paths(text),
        (Takes::Operation, _) if text.contains(' ') => {
            let (before, path) = split_last(text, &[' ', '=']);
            after(before, paths(path))
        }
        (Takes::Operation, _) => after("", Operation::NAMES.iter().chain(&[RESCORE])),
        (Takes::State, Some(model)) => states(model.machine(), text),
        (Takes::Param, Some(model)) => {
            params(model.machine(), text, if action == Action::Set { "=" } else { "" })
        }
        (Takes::Column, Some(model)) => listing::last(model, app.view())
            .map_or_else(Vec::new, |listing| after("", listing.table.columns())),
        (Takes::Nothing, _) | (_, None) => Vec::new(),
    }
}

/// The n-grams that go on from the whole words of `text` with a word that begins as its last does,
/// as far as `keep` passes their edges.
fn ngrams(machine: &Machine, text: &str, keep: impl Fn(usize) -> bool) -> Vec<String> {
    let (before, stem) = split_last(text, &[' ']);
    let history =
        if before.is_empty() { Ok(ngram::ROOT) } else { machine.find_state(before.trim_end()) };
    let word = |edge: usize| machine.symbols().name(machine.inputs()[edge]);
    let edges = history.into_iter().flat_map(|state| machine.edges(state));
    let matching = edges.filter(|&edge| word(edge).starts_with(stem) && keep(edge));
    after(before, matching.take(MOST).map(word))
}

fn states(machine: &Machine, text: &str) -> Vec<String> {
    if machine.is_ngram() {
        let is_history = |edge| machine.opened_by(machine.source(edge), edge).is_some();
        let mut found = ngrams(machine, text, is_history);
        found.push(machine.state_name(ngram::ROOT));
        found.push(machine.symbols().name(Label::BEGIN).to_owned());
        return found;
    }
    let names = machine.states().take(SCANNED).map(|state| machine.state_name(state));
    names.filter(|name| name.starts_with(text)).take(MOST).collect()
}

/// `ending` follows a name that is known to be whole.
fn params(machine: &Machine, text: &str, ending: &str) -> Vec<String> {
    let whole = |param: ParamId| format!("{}{ending}", machine.param_name(param));
    if (machine.params().len() <= MOST && text.contains(' ')) || machine.tying().is_some() {
        return machine.params().map(whole).collect();
    }
    // A state's name may hold spaces, so each one is tried as its end.
    let source = |rest: &str| {
        rest.match_indices(' ').find_map(|(end, _)| machine.find_state(&rest[..end]).ok())
    };
    match text.split_once(' ') {
        None if machine.is_ngram() => after("", ["ngram ", "backoff "]),
        None => after("", ["arc ", "start ", "final ", "phi "]),
        Some(("ngram", rest)) => {
            after("ngram ", ngrams(machine, rest, |_| true).into_iter().chain(["<s> ".to_owned()]))
        }
        Some((kind, rest)) => match source(rest).filter(|_| kind == "arc") {
            // An arc's name is as long as several states'.
            Some(state) => {
                machine.arcs(state).take(SCANNED / 4).map(|arc| whole(arc.param)).collect()
            }
            None => after(&format!("{kind} "), states(machine, rest)),
        },
    }
}

fn paths(text: &str) -> Vec<String> {
    let (folder, stem) = split_last(text, &['/']);
    let entries = std::fs::read_dir(expand_home(if folder.is_empty() { "." } else { folder }));
    let found = entries.into_iter().flatten().flatten().take(SCANNED).filter_map(|entry| {
        let name = entry.file_name().into_string().ok().filter(|name| name.starts_with(stem))?;
        let is_hidden = name.starts_with('.') && stem.is_empty();
        (!is_hidden).then(|| if entry.path().is_dir() { name + "/" } else { name })
    });
    after(folder, found.take(MOST))
}
