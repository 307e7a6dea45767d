//! What the labels of a file mean: words or ids, by which symbol table, and which of them is ε.

use super::graph::Graph;
use super::offers::{Offer, Standing, Tables};
use super::shape::{self, BackoffId};
use super::table::{Sides, Table};
use crate::base::{Error, Note, Result, Setting};
use crate::format::dialect::{ANY_EPSILON, ANY_FAILURE, Backoff, Dialect, spells_greek};
use crate::format::fields::{natural, quoted};
use crate::format::kind::{Family, Format};
use crate::format::reading::Reading;
use crate::machine::{Label, Scale};
use std::sync::Arc;

/// How a text spells the characters that would split a column.
pub(super) const ESCAPES: [(&str, &str); 2] = [(" ", "@_SPACE_@"), ("\t", "@_TAB_@")];

/// The option that names the table of each side.
const TABLE_SETTINGS: Sides<Setting> = [Setting::Isymbols, Setting::Osymbols];

/// What a reader knows of its file, besides the arcs.
pub(in crate::format) struct Clues<'a> {
    pub format: Format,
    /// The dialect, where the form of the file settles it. The caller's choice comes first.
    pub dialect: Option<Dialect>,
    /// The scale that the weights were written in.
    pub scale: Scale,
    pub tables: &'a Tables,
}

impl Clues<'_> {
    /// The dialect, if it is known before the labels are.
    pub(super) fn known(&self, reading: &Reading) -> Option<Dialect> {
        reading.options.dialect.or(self.dialect)
    }

    /// The dialect whose rules hold to the letter. Those of OpenFst's family do only when the
    /// caller names them, as files mix their spellings.
    pub(super) fn strict(&self, reading: &Reading) -> Option<Dialect> {
        reading.options.dialect.or(self.dialect.filter(|dialect| dialect.is_att()))
    }
}

/// The meaning of each token of a [`Graph`].
#[derive(Default)]
pub(super) struct Vocabulary {
    /// By token, its name on that side; none for ε and for a token that the side does not use.
    pub names: Sides<Vec<Option<String>>>,
    /// By token, its id on that side, where it has one.
    pub ids: Sides<Vec<Option<u64>>>,
    /// The tokens in the order that their labels should have.
    pub order: Vec<usize>,
    pub tables: Sides<Option<Arc<Table>>>,
    pub ids_outside: bool,
    /// What the file or its table calls ε.
    pub epsilon: Option<String>,
    /// Whether the input labels are named by a folder's table of tokens.
    pub is_of_tokens: bool,
    pub backoff_id: Option<BackoffId>,
}

impl Vocabulary {
    /// The name of a token on one side; none for ε and for [`Label::END`].
    #[inline]
    pub fn name(&self, side: usize, token: Label) -> Option<&str> {
        self.names[side].get(token.index())?.as_deref()
    }

    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.names[0].iter().flatten().map(String::as_str)
    }
}

/// How a table explains the tokens of a side.
#[derive(Clone, Copy, PartialEq)]
enum Lookup {
    ById,
    ByName,
}

/// What holds for both sides.
struct Context<'a> {
    graph: &'a Graph,
    clues: &'a Clues<'a>,
    reading: &'a Reading,
    epsilons: Vec<&'static str>,
    /// Whether every arc writes what it reads, or nothing, as a grammar's do.
    has_one_alphabet: bool,
    backoff_id: Option<BackoffId>,
}

/// The labels of one side.
struct Side<'a> {
    context: &'a Context<'a>,
    side: usize,
    /// The tokens that it uses.
    used: Vec<usize>,
    /// Whether those can be ids.
    is_numeric: bool,
}

pub(super) fn resolve(graph: &Graph, clues: &Clues, reading: &Reading) -> Result<Vocabulary> {
    let known = clues.known(reading);
    let has_ids = known.unwrap_or_default().rules().has_ids;
    let is_lattice = clues.format.family() == Family::Lattice;
    // An empty field is ε among ids and words alike, and no table need explain it.
    let empty = graph.tokens.find(b"");
    let number =
        |token| if Some(token) == empty { Some(0) } else { natural(graph.tokens.get(token)) };
    let numbers: Vec<Option<u64>> = (0..graph.tokens.len()).map(number).collect();
    let all_numeric = has_ids && numbers.iter().all(Option::is_some);

    let may_be_kaldi =
        known.is_none_or(|known| matches!(known.rules().backoff, Backoff::Silent(_)));
    let backoff_id = (all_numeric && may_be_kaldi && !is_lattice).then(|| shape::backoff_id(graph));
    let mut vocabulary = Vocabulary {
        order: (0..numbers.len()).collect(),
        backoff_id: backoff_id.flatten(),
        ..Vocabulary::default()
    };
    if all_numeric {
        vocabulary.order.sort_by_key(|&token| numbers[token]);
    }

    let epsilons = epsilons(graph, clues, reading);
    let is_silent = |token: Label| {
        numbers[token.index()] == Some(0) || epsilons.contains(&graph.tokens.get(token.index()))
    };
    let mut pairs = graph.labels[0].iter().zip(&graph.labels[1]);
    let has_offers = clues.tables.0.iter().any(|offers| !offers.is_empty());
    let has_one_alphabet =
        has_offers && pairs.all(|(input, &output)| *input == output || is_silent(output));
    let backoff_id = vocabulary.backoff_id.filter(|backoff| backoff.is_certain);
    let context = Context { graph, clues, reading, epsilons, has_one_alphabet, backoff_id };

    for side in 0..2 {
        let mut is_used = vec![false; numbers.len()];
        for token in graph.labels[side].iter().filter(|&&token| token != Label::END) {
            is_used[token.index()] = true;
        }
        let used: Vec<usize> =
            (0..numbers.len()).filter(|&token| is_used[token] && Some(token) != empty).collect();
        // Lattices often have ids on one side and words on the other.
        let is_numeric =
            all_numeric || is_lattice && used.iter().all(|&token| numbers[token].is_some());
        Side { context: &context, side, used, is_numeric }.resolve(&mut vocabulary)?;
    }
    Ok(vocabulary)
}

/// The spellings of ε in this file.
fn epsilons(graph: &Graph, clues: &Clues, reading: &Reading) -> Vec<&'static str> {
    if let Some(dialect) = clues.strict(reading) {
        return dialect.rules().epsilons.to_vec();
    }
    let mut epsilons = ANY_EPSILON.to_vec();
    let tokens = (0..graph.tokens.len()).map(|token| graph.tokens.get(token));
    if graph.tokens.find("ε".as_bytes()).is_some() && spells_greek(tokens) {
        epsilons.retain(|&name| name != "ε");
        if clues.tables.has(Standing::Given) || clues.tables.has(Standing::Namesake) {
            // Its id will decide.
            return epsilons;
        }
        let advice = Setting::Dialect.set_to(Dialect::Lttoolbox, "makes it the empty string");
        reading.note(Note::from("among Greek letters, `ε` is read as one of them").advise(advice));
    }
    epsilons
}

impl Side<'_> {
    fn tokens(&self) -> impl Iterator<Item = &str> {
        self.used.iter().map(|&token| self.context.graph.tokens.get(token))
    }

    /// Names this side's tokens in `vocabulary`.
    fn resolve(&self, vocabulary: &mut Vocabulary) -> Result<()> {
        let chosen = self.choose()?;
        let count = self.context.graph.tokens.len();
        let mut names = vec![None; count];
        let mut ids = vec![None; count];
        let mut is_renamed = false;
        for (&index, token) in self.used.iter().zip(self.tokens()) {
            let (id, name) = match chosen {
                Some((offer, Lookup::ByName)) => (offer.table.id(token), token),
                Some((offer, Lookup::ById)) => {
                    let id = natural(token);
                    (id, id.and_then(|id| offer.table.name(id)).unwrap_or(token))
                }
                None => (natural(token).filter(|_| self.is_numeric), token),
            };
            // A label with an id is ε by that id, whatever its name.
            let is_epsilon = match id {
                Some(id) => id == 0 || name == "<eps>",
                None => self.context.epsilons.contains(&name),
            };
            if is_epsilon {
                ids[index] = Some(0);
                vocabulary.epsilon.get_or_insert_with(|| name.to_owned());
            } else {
                ids[index] = id;
                names[index] = Some(self.unescaped(name));
                is_renamed |= name != token;
            }
        }
        vocabulary.names[self.side] = names;
        vocabulary.ids[self.side] = ids;
        let Some((offer, lookup)) = chosen else {
            vocabulary.ids_outside |= self.is_numeric && !self.used.is_empty();
            return Ok(());
        };
        if offer.standing.is_beside() && is_renamed {
            let title = &offer.table.title;
            self.context.reading.note(format!("labels are named by the symbol table {title}"));
        }
        vocabulary.ids_outside |= lookup == Lookup::ById && offer.standing != Standing::Embedded;
        vocabulary.is_of_tokens |= self.side == 0 && offer.standing == Standing::Tokens;
        vocabulary.tables[self.side] = Some(offer.table.clone());
        Ok(())
    }

    fn unescaped(&self, name: &str) -> String {
        let Context { clues, reading, .. } = self.context;
        let has_escapes = clues.format != Format::Fst
            && clues.known(reading).unwrap_or_default().rules().escapes_spaces;
        if !has_escapes || !name.contains("@_") {
            return name.to_owned();
        }
        let name = name.replace("@_COLON_@", ":");
        ESCAPES.iter().fold(name, |name, (plain, escape)| name.replace(escape, plain))
    }

    /// The tables that could name this side, best first.
    fn offers(&self) -> Vec<&Offer> {
        let Context { clues, reading, has_one_alphabet, .. } = *self.context;
        let dialect = clues.known(reading);
        let is_lattice = clues.format.family() == Family::Lattice;
        // A transducer writes words. What it reads is known only in k2, where it is tokens.
        let suits = |offer: &&Offer| match offer.standing {
            Standing::Given | Standing::Embedded => true,
            Standing::Namesake => !dialect.is_some_and(Dialect::is_att),
            Standing::Words => has_one_alphabet || self.side == 1,
            Standing::Tokens if is_lattice => false,
            Standing::Tokens => has_one_alphabet || self.side == 0 && dialect == Some(Dialect::K2),
        };
        let [own, other] = [self.side, 1 - self.side].map(|side| &clues.tables.0[side]);
        let shared = other.iter().filter(|offer| {
            has_one_alphabet && !own.iter().any(|own| Arc::ptr_eq(&own.table, &offer.table))
        });
        let mut offers: Vec<&Offer> = own.iter().chain(shared).filter(suits).collect();
        // Of a folder's tables, the dialect's comes first. Else the smallest does, since a
        // language model uses nearly all of its own vocabulary.
        let stated = match reading.options.dialect {
            Some(Dialect::K2) => Some(Standing::Tokens),
            Some(_) => Some(Standing::Words),
            None => None,
        };
        offers.sort_by_key(|offer| {
            let of_folder = (Some(offer.standing) != stated, offer.table.pairs().len());
            (offer.standing.is_beside(), offer.standing.is_of_folder().then_some(of_folder))
        });
        offers
    }

    /// The best table that explains this side.
    fn choose(&self) -> Result<Option<(&Offer, Lookup)>> {
        let reading = self.context.reading;
        let offers = self.offers();
        let mut misfits = Vec::new();
        for (i, &offer) in offers.iter().enumerate() {
            match (self.fit(offer), offer.standing) {
                (Ok(lookup), _) => {
                    self.note_rival(offer, &offers[i + 1..]);
                    return Ok(Some((offer, lookup)));
                }
                (Err(misfit), Standing::Given) => return Err(misfit),
                (Err(misfit), Standing::Embedded) => {
                    reading.note(format!("{}; such labels keep their numbers", misfit.cause()));
                    return Ok(Some((offer, Lookup::ById)));
                }
                (Err(misfit), _) => misfits.push(misfit),
            }
        }
        for misfit in misfits.iter().filter(|_| self.is_numeric) {
            reading.note(format!("{}, so that table was not used", misfit.cause()));
        }
        Ok(None)
    }

    /// Says so where another table of the folder fits as well as the chosen one.
    fn note_rival(&self, chosen: &Offer, others: &[&Offer]) {
        let reading = self.context.reading;
        if !chosen.standing.is_of_folder() || self.side == 1 || reading.options.dialect.is_some() {
            return;
        }
        let differs = |rival: &Offer| {
            let mut ids = self.tokens().filter_map(natural).filter(|&id| id != 0);
            ids.any(|id| rival.table.name(id) != chosen.table.name(id))
        };
        if let Some(rival) = others.iter().find(|rival| self.fit(rival).is_ok() && differs(rival)) {
            let title = &rival.table.title;
            let note = Note::from(format!("the ids fit {title} too, which names them otherwise"));
            reading.note(note.advise(TABLE_SETTINGS[self.side].set_to(title, "takes that table")));
        }
    }

    /// How a table explains this side, or why it does not.
    fn fit(&self, offer: &Offer) -> Result<Lookup> {
        let Context { clues, backoff_id, .. } = *self.context;
        let table = &offer.table;
        let is_compiled = !matches!(clues.format, Format::Text | Format::Att);
        // OpenFst compiles text by name, so that is tried first.
        let must_be_ids = offer.standing.is_of_folder() || self.is_numeric && is_compiled;
        let by_name = self.missing(table, Lookup::ByName);
        if !must_be_ids && by_name.is_none() {
            return Ok(Lookup::ByName);
        } else if !self.is_numeric {
            return Err(self.lacking(table, by_name.unwrap_or_default()));
        } else if let Some(token) = self.missing(table, Lookup::ById) {
            return Err(self.lacking(table, token));
        }
        let Some(BackoffId { id, .. }) = backoff_id.filter(|_| offer.standing.is_beside()) else {
            return Ok(Lookup::ById);
        };
        // A label that was kept from being taken for backoff has a prime.
        match table.name(id).unwrap_or_default() {
            name if ANY_FAILURE.contains(&name.trim_end_matches('\'')) => Ok(Lookup::ById),
            name => Err(Error::input(format!(
                "the arcs back off on id {id}, which the symbol table {} calls {}",
                table.title,
                quoted(name)
            ))),
        }
    }

    /// A token that `table` does not explain.
    fn missing(&self, table: &Table, lookup: Lookup) -> Option<&str> {
        self.tokens().find(|&token| match lookup {
            Lookup::ById => natural(token).is_none_or(|id| id != 0 && table.name(id).is_none()),
            Lookup::ByName => table.id(token).is_none() && !self.context.epsilons.contains(&token),
        })
    }

    fn lacking(&self, table: &Table, token: &str) -> Error {
        let graph = self.context.graph;
        let index = graph.tokens.find(token.as_bytes());
        let edge = graph.labels[self.side].iter().position(|label| Some(label.index()) == index);
        let cause =
            format!("the label {} is not in the symbol table {}", quoted(token), table.title);
        graph.at(edge.unwrap_or(0), Error::input(cause))
    }
}
