//! The scores of lines and tokens, and what can come next.

use crate::algorithm::Solution;
use crate::algorithm::lm::{self, Score, Scorer, Step, Token};
use crate::base::text::{counted, rounded};
use crate::base::{Control, Note, Result, Setting, Wide};
use crate::machine::{Machine, ParamId};
use crate::report::weights::param_rows;
use crate::report::{Anchor, Table, gradient};
use rayon::prelude::*;
use std::sync::Arc;

/// A distribution that is further from one than this gets a note. It is `check`'s default.
const MASS_TOLERANCE: f64 = 1e-4;
/// The most weights that one cell of `paid` names.
const MOST_PAID: usize = 16;
/// The order in which [`text_gradient`] is best read.
pub(crate) const BY_DISAGREEMENT: &str = "|excess|";

/// `line position token log10p order backoffs ngram paid oov`: a row for each token, `</s>`
/// included.
///
/// `ngram` is the weight that read the token on the line's best path, and `order` the length of
/// that n-gram. `paid` has each backoff weight and ε arc on the way to it, as a log₁₀. In any
/// machine a line's `log10p` add up to its score. [`Scorer`] says how a line is read.
pub fn tokens(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    token_rows(&Scorer::new(machine, control)?, 1, lines, control)
}

/// `line log10p tokens oovs perplexity text`: a row for each line.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, report};
/// let mut builder = Builder::new();
/// let (state, a) = (builder.add_state(), builder.label("a"));
/// builder.start(state, 1.0).arc(state, a, state, 0.1).final_weight(state, 1.0);
/// let table = report::lm::lines(&builder.build()?, &["a".into()], &Control::default())?;
/// assert_eq!(table.cell(0, table.find_column("log10p")?), (-1.0).into());
/// # Ok(()) }
/// ```
pub fn lines(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    line_rows(&Scorer::new(machine, control)?, 1, lines, control)
}

/// One row: `lines tokens oovs log10p perplexity perplexity_known zeros`.
///
/// `perplexity_known` leaves out the tokens that are out of vocabulary, and `zeros` counts the
/// lines of weight zero.
pub fn total(machine: &Machine, lines: &[String], control: &Control) -> Result<Table> {
    let mut tally = Tally::default();
    tally.add(&Scorer::new(machine, control)?, lines, control)?;
    Ok(tally.table(control))
}

/// The running total of the lines of a text.
#[derive(Default)]
pub(crate) struct Tally {
    score: Score,
    lines: usize,
    blanks: usize,
    zeros: usize,
    first_zero: Option<usize>,
}

pub(super) fn scores(scorer: &Scorer, lines: &[String], control: &Control) -> Result<Vec<Score>> {
    lines.par_iter().map(|line| scorer.score(line, control)).collect()
}

impl Tally {
    pub fn add(&mut self, scorer: &Scorer, lines: &[String], control: &Control) -> Result<()> {
        self.blanks += lm::blank_lines(lines);
        for score in scores(scorer, lines, control)? {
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
        lm::note_blank_lines(self.blanks, control);
        if let Some(first) = self.first_zero {
            let count = counted(self.zeros, "line");
            control.note(format!(
                "the perplexity is infinite: {count} of weight zero, first line {first}"
            ));
        }
        let Score { weight, tokens, oovs, .. } = self.score;
        let knows_only_ends = oovs > 0 && oovs + self.lines as u64 >= tokens;
        if knows_only_ends {
            let advice = Setting::Isymbols.which("names the table of its labels, if they are ids");
            control.note(Note::from("the model knows no word of the text").advise(advice));
        }
        Table::record(vec![
            ("lines", self.lines.into()),
            ("tokens", tokens.into()),
            ("oovs", oovs.into()),
            ("log10p", weight.log10().into()),
            ("perplexity", self.score.perplexity().into()),
            ("perplexity_known", self.score.known_perplexity().into()),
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
    let scores = Arc::new(scores(scorer, lines, control)?);
    let lines = lines.to_vec();
    Ok(Table::new(lines.len())
        .column("line", move |row| first + row)
        .column_of("log10p", &scores, |scores, row| scores[row].weight.log10())
        .column_of("tokens", &scores, |scores, row| scores[row].tokens)
        .column_of("oovs", &scores, |scores, row| scores[row].oovs)
        .column_of("perplexity", &scores, |scores, row| scores[row].perplexity())
        .column("text", move |row| lines[row].clone()))
}

struct TokenRow {
    line: usize,
    position: usize,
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
        let tokens = (1..).zip(scorer.tokens(text, control)?);
        rows.extend(tokens.map(|(position, token)| TokenRow { line, position, token }));
    }
    let rows = Arc::new(rows);
    let table = Table::new(rows.len())
        .column_of("line", &rows, |rows, row| rows[row].line)
        .column_of("position", &rows, |rows, row| rows[row].position)
        .column_of("token", &rows, |rows, row| rows[row].token.text.clone())
        .column_of("log10p", &rows, |rows, row| rows[row].token.weight.log10());
    let table = with_sources(table, scorer.machine(), &rows);
    Ok(table.column_of("oov", &rows, |rows, row| rows[row].token.oov))
}

/// `symbol p log10p order backoffs ngram paid`: what [`Scorer::next`] gives.
pub fn next(machine: &Machine, context: &str, control: &Control) -> Result<Table> {
    next_rows(&Scorer::new(machine, control)?, context, control)
}

/// [`next`] by a scorer at hand.
pub(crate) fn next_rows(scorer: &Scorer, context: &str, control: &Control) -> Result<Table> {
    let rows = Arc::new(scorer.next(context, control)?);
    let mass: Wide = rows.iter().map(|entry| entry.p).sum();
    if (mass - Wide::ONE).abs() > Wide::from(MASS_TOLERANCE) {
        control.note(format!("these weights sum to {}, not 1", rounded(mass, 6)));
    }
    let machine = scorer.machine().clone();
    let table = Table::new(rows.len())
        .column_of("symbol", &rows, move |rows, row| {
            machine.symbols().name(rows[row].label).to_owned()
        })
        .column_of("p", &rows, |rows, row| rows[row].p)
        .column_of("log10p", &rows, |rows, row| rows[row].p.log10());
    Ok(with_sources(table, scorer.machine(), &rows))
}

/// `param weight dz count observed excess`: the gradient, with each weight's mean uses in a line of
/// the text, and how many more those are than the model expects. Sort by the size of `excess` to
/// see where the model is wrong for the text.
pub fn text_gradient(solution: &Solution, lines: &[String], control: &Control) -> Result<Table> {
    let observed = Arc::new(Scorer::new(solution.machine(), control)?.observe(lines, control)?);
    let (_, param) = param_rows(solution.machine());
    Ok(gradient(solution)
        .column_of("observed", &observed, move |observed, row| observed.get(param(row)))
        .column_of("excess", solution, move |solution, row| {
            Wide::from(observed.get(param(row))) - solution.count(param(row))
        }))
}

/// A row that tells how one symbol was read.
trait Sourced: Send + Sync + 'static {
    fn step(&self) -> Option<Step>;

    fn silent_steps(&self) -> &[Step] {
        &[]
    }
}

impl Sourced for TokenRow {
    fn step(&self) -> Option<Step> {
        self.token.step
    }

    fn silent_steps(&self) -> &[Step] {
        &self.token.silent_steps
    }
}

impl Sourced for lm::Next {
    fn step(&self) -> Option<Step> {
        self.step
    }
}

/// Adds `order backoffs ngram paid`, and anchors each row to the weight that it used.
fn with_sources(table: Table, machine: &Machine, rows: &Arc<Vec<impl Sourced>>) -> Table {
    let data = (machine.clone(), rows.clone());
    let rows = rows.clone();
    table
        .column_of("order", &data, |(machine, rows), row| order(machine, rows[row].step()?))
        .column_of("backoffs", &data, |(machine, rows), row| {
            rows[row].step().map(|step| step.backoffs(machine).count())
        })
        .column_of("ngram", &data, |(machine, rows), row| {
            rows[row].step().map(|step| machine.param_name(step.param))
        })
        .column_of("paid", &data, |(machine, rows), row| {
            rows[row].step().map(|step| paid(machine, rows[row].silent_steps(), step))
        })
        .anchored(move |row| rows[row].step().map(|step| Anchor::Param(step.param)))
}

/// In an automaton with failure arcs, one more than the depth of the state that lists the edge.
fn order(machine: &Machine, step: Step) -> Option<usize> {
    let source = machine.source(step.param.index());
    match machine.histories() {
        Some(histories) => Some(histories.depth(source) + 1),
        None => (machine.failure_count() > 0).then(|| machine.failure_chain(source).count()),
    }
}

fn paid(machine: &Machine, silent_steps: &[Step], step: Step) -> String {
    let spell = |param: ParamId| {
        format!("{} ({})", machine.param_name(param), rounded(machine.weight(param).log10(), 6))
    };
    let silent = silent_steps.iter().flat_map(|step| step.backoffs(machine).chain([step.param]));
    let mut params = silent.chain(step.backoffs(machine));
    let shown: Vec<String> = params.by_ref().take(MOST_PAID).map(spell).collect();
    shown.join(", ") + if params.next().is_some() { ", …" } else { "" }
}
