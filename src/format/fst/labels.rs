//! What the labels of a file mean: words or ids, and by which symbol table.

use super::graph::Graph;
use super::table::{Sides, Standing, Table, Tables};
use crate::base::{Error, Result};
use crate::format::fields::{natural, quoted};
use crate::format::kind::Format;
use crate::format::reading::Reading;
use crate::machine::is_epsilon;
use std::sync::Arc;

/// How AT&T text spells the characters that would split a column.
pub(super) const ESCAPES: [(&str, &str); 2] = [(" ", "@_SPACE_@"), ("\t", "@_TAB_@")];

/// The meaning of each token of a [`Graph`].
#[derive(Default)]
pub(super) struct Vocabulary {
    /// By token, its name on that side; none for ε and for a token that the side does not use.
    pub names: Sides<Vec<Option<String>>>,
    /// The tokens in the order that their labels should have.
    pub order: Vec<usize>,
    pub tables: Sides<Option<Arc<Table>>>,
    pub ids_outside: bool,
}

/// Whether a file's `name` for a label is taken as ε.
pub(super) fn means_epsilon(name: &str) -> bool {
    is_epsilon(name) || name == "@_EPSILON_SYMBOL_@"
}

/// The labels of one side.
struct Side<'a> {
    graph: &'a Graph,
    side: usize,
    used: Vec<usize>,
    /// Whether its tokens can be ids.
    numeric: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Lookup {
    ById,
    ByName,
}

impl Side<'_> {
    fn tokens(&self) -> impl Iterator<Item = &str> {
        self.used.iter().map(|&token| self.graph.tokens.get(token))
    }

    fn missing(&self, table: &Table, lookup: Lookup) -> Option<&str> {
        self.tokens().find(|&token| match lookup {
            Lookup::ById => natural(token).is_none_or(|id| id != 0 && table.name(id).is_none()),
            Lookup::ByName => table.id(token).is_none() && !means_epsilon(token),
        })
    }

    /// How `table` explains this side, if it does. OpenFst compiles text by name, so that is tried first.
    fn lookup(&self, table: &Table, standing: Standing, format: Format) -> Option<Lookup> {
        let always_ids = matches!(format, Format::Fst | Format::K2 | Format::Kaldi);
        let lookups: &[Lookup] = match self.numeric {
            true if always_ids || standing == Standing::Words => &[Lookup::ById],
            true => &[Lookup::ByName, Lookup::ById],
            false if standing == Standing::Words => &[],
            false => &[Lookup::ByName],
        };
        lookups.iter().copied().find(|&lookup| self.missing(table, lookup).is_none())
    }

    fn refusal(&self, table: &Table) -> Error {
        let token = self
            .missing(table, if self.numeric { Lookup::ById } else { Lookup::ByName })
            .unwrap_or_default();
        let index = self.graph.tokens.find(token.as_bytes());
        let edge =
            self.graph.labels[self.side].iter().position(|label| Some(label.index()) == index);
        let cause =
            format!("the label {} is not in the symbol table {}", quoted(token), table.title);
        self.graph.at(edge.unwrap_or(0), Error::input(cause))
    }

    fn names(&self, table: Option<(&Table, Lookup)>, format: Format) -> Vec<Option<String>> {
        let mut names = vec![None; self.graph.tokens.len()];
        for (&index, token) in self.used.iter().zip(self.tokens()) {
            let (id, name) = match table {
                Some((table, Lookup::ByName)) => (table.id(token), token),
                Some((table, Lookup::ById)) => {
                    (natural(token), natural(token).and_then(|id| table.name(id)).unwrap_or(token))
                }
                None => (natural(token).filter(|_| self.numeric), token),
            };
            names[index] = (id != Some(0) && !means_epsilon(name)).then(|| {
                match name.contains("@_") && format != Format::Fst {
                    true => ESCAPES
                        .iter()
                        .fold(name.replace("@_COLON_@", ":"), |name, (plain, escape)| {
                            name.replace(escape, plain)
                        }),
                    false => name.to_owned(),
                }
            });
        }
        names
    }
}

pub(super) fn resolve(
    graph: &Graph,
    format: Format,
    tables: &Tables,
    reading: &Reading,
) -> Result<Vocabulary> {
    let ids: Vec<Option<u64>> =
        (0..graph.tokens.len()).map(|token| natural(graph.tokens.get(token))).collect();
    let all_numeric = ids.iter().all(Option::is_some);
    let mut vocabulary = Vocabulary { order: (0..ids.len()).collect(), ..Vocabulary::default() };
    if all_numeric {
        vocabulary.order.sort_by_key(|&token| ids[token]);
    }
    // A grammar writes what it reads, or nothing. Any other transducer has two alphabets.
    let writes_nothing =
        |token: usize| ids[token] == Some(0) || means_epsilon(graph.tokens.get(token));
    let one_alphabet = || {
        graph.labels[0]
            .iter()
            .zip(&graph.labels[1])
            .all(|(a, b)| a == b || writes_nothing(b.index()))
    };
    let one_alphabet = tables.0.iter().any(|offers| !offers.is_empty()) && one_alphabet();
    for side in 0..2 {
        let mut is_used = vec![false; ids.len()];
        graph.labels[side].iter().for_each(|token| {
            is_used.get_mut(token.index()).into_iter().for_each(|used| *used = true)
        });
        let used: Vec<usize> = (0..ids.len()).filter(|&token| is_used[token]).collect();
        // Lattices often have ids on one side and words on the other.
        let numeric = all_numeric
            || matches!(format, Format::Kaldi | Format::Fst)
                && used.iter().all(|&token| ids[token].is_some());
        let labels = Side { graph, side, used, numeric };
        let chosen = choose(&labels, tables, one_alphabet, format, reading)?;
        vocabulary.names[side] =
            labels.names(chosen.as_ref().map(|(table, lookup, _)| (&**table, *lookup)), format);
        if let Some((table, lookup, standing)) = chosen {
            let is_beside = matches!(standing, Standing::Namesake | Standing::Words);
            if is_beside && vocabulary.names[side] != labels.names(None, format) {
                reading.note(format!("labels are named by the symbol table {}", table.title));
            }
            vocabulary.ids_outside |= lookup == Lookup::ById && standing != Standing::Embedded;
            vocabulary.tables[side] = Some(table);
        }
    }
    if format == Format::Att
        && vocabulary.names[0].iter().flatten().any(|name| is_flag_diacritic(name))
    {
        reading.note("flag diacritics are read as ordinary symbols, so the paths that they would block count too");
    }
    Ok(vocabulary)
}

fn is_flag_diacritic(name: &str) -> bool {
    matches!(name.as_bytes(), [b'@', b'P' | b'N' | b'R' | b'D' | b'C' | b'U', b'.', .., b'@'])
}

/// The best table that explains a side.
fn choose(
    labels: &Side,
    Tables(offers): &Tables,
    one_alphabet: bool,
    format: Format,
    reading: &Reading,
) -> Result<Option<(Arc<Table>, Lookup, Standing)>> {
    let (own, other) = (&offers[labels.side], &offers[1 - labels.side]);
    let is_trusted =
        |offer: &&(Standing, Arc<Table>)| matches!(offer.0, Standing::Given | Standing::Embedded);
    let shared = other.iter().filter(|_| one_alphabet);
    let trusted = own.iter().chain(shared.clone()).filter(is_trusted);
    for (standing, table) in
        trusted.chain(own.iter().chain(shared).filter(|offer| !is_trusted(offer)))
    {
        if *standing == Standing::Words && labels.side == 0 && !one_alphabet {
            continue;
        }
        match (labels.lookup(table, *standing, format), standing) {
            (Some(lookup), _) => return Ok(Some((table.clone(), lookup, *standing))),
            (None, Standing::Given) => return Err(labels.refusal(table)),
            (None, Standing::Embedded) => {
                reading.note(format!(
                    "{}; such labels keep their numbers",
                    labels.refusal(table).cause()
                ));
                return Ok(Some((table.clone(), Lookup::ById, *standing)));
            }
            (None, _) if labels.numeric => reading
                .note(format!("{}, so that table was not used", labels.refusal(table).cause())),
            (None, _) => {}
        }
    }
    Ok(None)
}
