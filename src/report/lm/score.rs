//! The scores of lines and tokens, and what can come next.

use crate::algorithm::lm::{Score, Scorer, Step, Token};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, ParamId};
use crate::report::{Anchor, Table};
use rayon::prelude::*;
use std::sync::Arc;

/// `line position token log10p order backoffs ngram paid oov`: a row for each token, `</s>` included.
///
/// Where a string has one path, `ngram` is the weight that read the token, `order` the length of that
/// n-gram, and `paid` each backoff weight on the way to it, as a log₁₀. In any machine a line's
/// `log10p` add up to its score. [`Scorer`] says how a line is read.
pub fn tokens(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    token_rows(&Scorer::new(machine, control)?, 1, lines, control)
}

/// `line log10p tokens oovs text`: a row for each line.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// let mut builder = pathsum::Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.1).final_weight(state, 1.0);
/// let table = pathsum::report::lm::lines(&builder.build()?, &["a".into()], &pathsum::Control::default())?;
/// assert_eq!(table.cell(0, table.find_column("log10p")?), (-1.0).into());
/// # Ok(()) }
/// ```
pub fn lines(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    line_rows(&Scorer::new(machine, control)?, 1, lines, control)
}

/// One row: `lines tokens oovs log10p perplexity perplexity_known zeros`.
///
/// `perplexity_known` leaves out the tokens that are out of vocabulary, and `zeros` counts the lines of weight zero.
pub fn total(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    let (scorer, mut tally) = (Scorer::new(machine, control)?, Tally::default());
    tally.add(&scorer, lines, control)?;
    Ok(tally.table(control))
}

/// The running total of the lines of a text.
#[derive(Default)]
pub(crate) struct Tally {
    score: Score,
    lines: usize,
    zeros: usize,
    first_zero: Option<usize>,
}

impl Tally {
    pub fn add(&mut self, scorer: &Scorer, lines: &[String], control: &Control) -> Result<()> {
        for score in
            lines.par_iter().map(|line| scorer.score(line, control)).collect::<Result<Vec<_>>>()?
        {
            self.score += score;
            self.lines += 1;
            if score.weight.is_zero() {
                self.zeros += 1;
                self.first_zero.get_or_insert(self.lines);
            }
        }
        Ok(())
    }

    pub fn table(&self, control: &Control) -> Table {
        if let Some(first) = self.first_zero {
            let count = counted(self.zeros, "line");
            control.note(format!(
                "the perplexity is infinite: {count} of weight zero, first line {first}"
            ));
        }
        let Score { weight, known_weight, tokens, oovs } = self.score;
        if oovs > 0 && oovs + self.lines as u64 == tokens {
            control
                .note("the model knows no word of the text; if its labels are ids, name their table with --isymbols");
        }
        let perplexity = |weight: Wide, count: u64| {
            (count > 0).then(|| Wide::from_ln(-weight.ln() / count as f64))
        };
        Table::record(vec![
            ("lines", self.lines.into()),
            ("tokens", tokens.into()),
            ("oovs", oovs.into()),
            ("log10p", weight.log10().into()),
            ("perplexity", perplexity(weight, tokens).into()),
            ("perplexity_known", perplexity(known_weight, tokens - oovs).into()),
            ("zeros", self.zeros.into()),
        ])
    }
}

/// [`lines`] for a stretch of a text that begins at line number `first`.
pub(crate) fn line_rows(
    scorer: &Scorer,
    first: usize,
    lines: &[String],
    control: &Control,
) -> Result<Table> {
    let scored = lines.par_iter().map(|line| Ok((scorer.score(line, control)?, line.clone())));
    let rows = Arc::new(scored.collect::<Result<Vec<_>>>()?);
    Ok(Table::new(rows.len())
        .column("line", move |row| first + row)
        .column_of("log10p", &rows, |rows, row| rows[row].0.weight.log10())
        .column_of("tokens", &rows, |rows, row| rows[row].0.tokens)
        .column_of("oovs", &rows, |rows, row| rows[row].0.oovs)
        .column_of("text", &rows, |rows, row| rows[row].1.clone()))
}

struct TokenRow {
    line: usize,
    position: usize,
    text: Box<str>,
    token: Token,
}

/// [`tokens`] for a stretch of a text that begins at line number `first`.
pub(crate) fn token_rows(
    scorer: &Scorer,
    first: usize,
    lines: &[String],
    control: &Control,
) -> Result<Table> {
    let mut rows = Vec::new();
    for (line, text) in (first..).zip(lines) {
        let before = rows.len();
        scorer.explain(text, control, |text, token| {
            rows.push(TokenRow {
                line,
                position: rows.len() - before + 1,
                text: text.into(),
                token,
            });
        })?;
    }
    let (rows, machine) = (Arc::new(rows), scorer.machine());
    let table = Table::new(rows.len())
        .column_of("line", &rows, |rows, row| rows[row].line)
        .column_of("position", &rows, |rows, row| rows[row].position)
        .column_of("token", &rows, |rows, row| rows[row].text.to_string())
        .column_of("log10p", &rows, |rows, row| rows[row].token.weight.log10());
    let steps = rows.clone();
    let table = with_sources(table, machine, move |row| steps[row].token.step);
    Ok(table.column_of("oov", &rows, |rows, row| rows[row].token.oov))
}

/// `symbol p log10p order backoffs ngram paid`: all that can follow `context`, `</s>` included, likeliest first.
///
/// In a backoff model the context is a history. It stands at the start of a sentence only if it is empty or
/// begins with `<s>`. `p` is as the model gives it, so the column sums to the history's mass.
///
/// Other machines read the context from their start. If one is deterministic and has failure arcs, `p` is
/// again its own weight; otherwise it is the share of the complete paths with that beginning, which needs a finite Z.
pub fn next(machine: &Machine, context: &str, control: &Control) -> Result<Table> {
    let rows = Arc::new(Scorer::new(machine, control)?.next(context, control)?);
    let mass: Wide = rows.iter().map(|entry| entry.p).sum();
    if (mass - Wide::ONE).abs() > Wide::from(1e-4) {
        control.note(format!("these weights sum to {}, not 1", rounded(mass, 6)));
    }
    let table = Table::new(rows.len())
        .column_of("symbol", &(machine.clone(), rows.clone()), |(machine, rows), row| {
            machine.symbols().name(rows[row].label).to_owned()
        })
        .column_of("p", &rows, |rows, row| rows[row].p)
        .column_of("log10p", &rows, |rows, row| rows[row].p.log10());
    Ok(with_sources(table, machine, move |row| rows[row].step))
}

/// Adds `order backoffs ngram paid`, and anchors each row to the weight that it used.
fn with_sources(
    table: Table,
    machine: &Machine,
    step: impl Fn(usize) -> Option<Step> + Clone + Send + Sync + 'static,
) -> Table {
    let data = (machine.clone(), step.clone());
    table
        .column_of("order", &data, |(machine, step), row| {
            step(row).and_then(|step| order(machine, step))
        })
        .column_of("backoffs", &data, |(machine, step), row| {
            step(row).map(|step| failures(machine, step).count())
        })
        .column_of("ngram", &data, |(machine, step), row| {
            step(row).map(|step| machine.param_name(step.edge))
        })
        .column_of("paid", &data, |(machine, step), row| step(row).map(|step| paid(machine, step)))
        .anchored(move |row| step(row).map(|step| Anchor::Param(step.edge)))
}

/// In an automaton with failure arcs, one more than the depth of the state that lists the edge.
fn order(machine: &Machine, step: Step) -> Option<usize> {
    let source = machine.source(step.edge.index());
    match machine.histories() {
        Some(histories) => Some(histories.depth(source) + 1),
        None => (machine.failure_count() > 0).then(|| machine.failure_chain(source).count()),
    }
}

fn failures(machine: &Machine, step: Step) -> impl Iterator<Item = ParamId> + '_ {
    let passed = machine
        .failure_chain(step.from)
        .take_while(move |&(at, _)| !machine.edges(at).contains(&step.edge.index()));
    passed.filter_map(|(at, _)| machine.failure(at)).map(|(_, param)| param)
}

fn paid(machine: &Machine, step: Step) -> String {
    const SHOWN: usize = 16;
    let spell = |param| {
        format!("{} ({})", machine.param_name(param), rounded(machine.weight(param).log10(), 6))
    };
    let mut failures = failures(machine, step);
    let shown: Vec<String> = failures.by_ref().take(SHOWN).map(spell).collect();
    shown.join(", ") + if failures.next().is_some() { ", …" } else { "" }
}
