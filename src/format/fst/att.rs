//! Telling HFST, foma and lttoolbox from each other and from OpenFst, by how each prints.
//!
//! ```text
//! HFST        0⇥1⇥@_SPACE_@⇥@0@⇥0.000000      a weight on every line, to six places
//! foma        0⇥1⇥ ⇥@0@                       no weights, and a space as it is
//! lttoolbox   0⇥1⇥ ⇥ε⇥0.000000⇥               a tab after each arc
//! OpenFst     0⇥1⇥7⇥0                         ids or <eps>, and no weight where it is 0
//! ```

use super::columns::{Splitter, Syntax};
use super::graph::Graph;
use super::offers::{Standing, Tables};
use super::survey::STYLE_LINES;
use crate::base::{Note, Setting, group_by_key};
use crate::format::dialect::{DISAMBIGUATOR, Dialect, OPENGRM_EPSILON, PHI, spells_greek};
use crate::format::fields::{self, natural};
use crate::format::kind::Format;
use crate::format::reading::Reading;
use crate::machine::StateId;

/// The decimal places to which HFST and lttoolbox print a weight.
pub(super) const PLACES: usize = 6;

/// Symbols that only these toolkits have.
pub(super) const MARKS: [&str; 4] =
    ["@0@", "@_EPSILON_SYMBOL_@", "@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"];

/// How the first lines of a text are printed.
struct Style {
    has_tabs: bool,
    /// Whether every arc ends in a tab.
    has_trailing_tabs: bool,
    has_weights: bool,
    /// Whether every line has a weight of at least [`PLACES`] places.
    is_padded: bool,
    /// Whether some weight is printed as zero, which OpenFst would leave out.
    has_zero: bool,
}

impl Style {
    fn of(text: &str, syntax: Syntax) -> Self {
        let mut splitter = Splitter::new(syntax);
        let mut has_tabs = true;
        let mut has_trailing_tabs = true;
        let mut has_zero = false;
        // Of each line, the decimal places of its weight.
        let mut places: Vec<Option<usize>> = Vec::new();
        for line in fields::lines(text).take(STYLE_LINES) {
            let columns = splitter.split(line);
            if columns.is_empty() {
                continue;
            } else if columns.len() > 2 {
                has_tabs &= line.contains('\t');
                has_trailing_tabs &= line.trim_end_matches(['\n', '\r', ' ']).ends_with('\t')
                    && columns[3..].last().is_some_and(|last| !last.trim().is_empty());
            }
            let weight = columns.get(syntax.weight_column(columns.len()));
            has_zero |= weight == Some(&"0.000000");
            places.push(weight.map(|w| w.split_once('.').map_or(0, |(_, places)| places.len())));
        }
        let is_transducer = has_tabs && syntax.labels == 2;
        Self {
            has_tabs,
            has_trailing_tabs: has_trailing_tabs && text.contains('\t'),
            has_weights: places.iter().any(Option::is_some),
            is_padded: is_transducer && places.iter().all(|&places| places >= Some(PLACES)),
            has_zero,
        }
    }
}

/// The toolkit of morphology that printed a text; none where its labels are OpenFst's.
pub(super) fn recognise(
    graph: &Graph,
    text: &str,
    syntax: Syntax,
    format: Format,
    tables: &Tables,
    reading: &Reading,
) -> Option<Dialect> {
    let style = Style::of(text, syntax);
    let has = |token: &str| graph.tokens.find(token.as_bytes()).is_some();
    let tokens = || (0..graph.tokens.len()).map(|token| graph.tokens.get(token));
    let is_marked = MARKS.into_iter().any(has);
    let is_numeric = tokens().all(|token| natural(token).is_some());
    let has_large_number = is_numeric && tokens().any(|token| token.len() > 1);
    let is_printed = match format {
        Format::Att => style.is_padded,
        _ => {
            style.is_padded
                && style.has_zero
                && graph.start == Some(StateId(0))
                && !has_large_number
        }
    };

    let has_ids = is_numeric
        && (tables.has(Standing::Given)
            || !is_printed
                && (!style.has_tabs || has_large_number || tables.has(Standing::Namesake)));
    let has_openfst_names =
        has("<eps>") || has(OPENGRM_EPSILON) || has(DISAMBIGUATOR) && !is_printed;
    let has_bare_zero = is_numeric && has("0") && tables.0.iter().all(Vec::is_empty);
    let note_ids = |dialect: Dialect| {
        let advice = Setting::Dialect.set_to(dialect, "makes it a digit");
        reading.note(Note::from("the labels are taken for ids, so 0 is read as ε").advise(advice));
    };
    if format != Format::Att && (!is_printed || reading.options.phi.is_some()) {
        // foma prints a machine of digits just as OpenFst prints one of few ids.
        let could_be_digits = has_bare_zero && !has_large_number && graph.start == Some(StateId(0));
        if could_be_digits && style.is_padded {
            note_ids(Dialect::Hfst);
        } else if could_be_digits && style.has_tabs && syntax.labels == 2 && !style.has_weights {
            note_ids(Dialect::Foma);
        }
        return None;
    } else if has(PHI) || has_ids || has_openfst_names && !is_marked {
        if has_bare_zero {
            note_ids(Dialect::Hfst);
        }
        return None;
    }

    let is_lone_epsilon = has("ε") && !is_marked && !spells_greek(tokens());
    let dialect = if style.has_trailing_tabs || is_lone_epsilon && !is_printed {
        Dialect::Lttoolbox
    } else if has("@_SPACE_@") || style.has_weights && !has(" ") {
        Dialect::Hfst
    } else {
        Dialect::Foma
    };
    if is_lone_epsilon && !style.has_trailing_tabs {
        reading.note(match dialect {
            Dialect::Lttoolbox => Note::from("`ε` is read as the empty string, as in lttoolbox")
                .advise(Setting::Dialect.set_to(Dialect::Hfst, "makes it a letter")),
            _ => Note::from(format!("`ε` is read as a letter, as in {dialect}"))
                .advise(Setting::Dialect.set_to(Dialect::Lttoolbox, "makes it the empty string")),
        });
    } else if is_numeric && has("0") {
        let note = Note::from(format!("0 is read as a digit, as in {dialect}"));
        reading.note(note.advise(Setting::Dialect.set_to(Dialect::OpenFst, "makes it ε")));
    }
    Some(dialect)
}

/// Remarks on a text that begins with a state which the start, state 0, does not reach. It is
/// likely to be OpenFst's, where the first line's source is the start.
pub(super) fn note_unreached_start(graph: &Graph, reading: &Reading) {
    let Some(start) = graph.start else { return };
    let Some(&first) = graph.sources.first().filter(|&&first| first != start) else { return };
    let (bounds, edges) = group_by_key(graph.states, graph.sources.iter().map(|q| q.index()));
    let mut is_reached = vec![false; graph.states];
    let mut pending = vec![start.index()];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut is_reached[state], true) {
            let leaving = &edges[bounds[state] as usize..bounds[state + 1] as usize];
            pending.extend(leaving.iter().map(|&edge| graph.targets[edge as usize].index()));
        }
    }
    if !is_reached[first.index()] {
        let first = graph.number(first);
        let note = Note::from(format!(
            "the start is state 0, which does not reach the first line's state {first}"
        ));
        let advice = Setting::Format.set_to(Format::Text, "starts there, as OpenFst does");
        reading.note(note.advise(advice));
    }
}
