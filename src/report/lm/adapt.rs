//! What adapting a model did.

use crate::algorithm::lm::{self, Perplexities, Pruned, Score, Scorer};
use crate::algorithm::{Feature, Solution};
use crate::base::text::rounded;
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;
use crate::report::lm::score::scores;
use crate::report::{Cell, Table};

/// The score of a whole text.
fn score(machine: &Machine, lines: &[String], control: &Control) -> Result<Score> {
    let mut total = Score::default();
    for line in scores(&Scorer::new(machine, control)?, lines, control)? {
        total += line;
    }
    Ok(total)
}

/// The columns of [`pruning_row`].
pub(crate) fn pruning_columns(has_text: bool) -> &'static [&'static str] {
    const ALL: [&str; 5] = ["ngrams", "kl", "kl_per_token", "perplexity", "perplexity_known"];
    if has_text { &ALL } else { &ALL[..3] }
}

/// The size of a pruned model and its KL from the original, then the perplexities of a text.
pub(crate) fn pruning_row(
    pruned: &Pruned,
    lines: &[String],
    control: &Control,
) -> Result<Vec<Cell>> {
    let mut row = vec![pruned.ngrams.into(), pruned.kl.into(), pruned.kl_per_token.into()];
    if !lines.is_empty() {
        let score = score(&pruned.model, lines, control)?;
        row.extend([score.perplexity().into(), score.known_perplexity().into()]);
    }
    Ok(row)
}

/// `ngrams kl kl_per_token`, and with any `lines` their `perplexity perplexity_known`: a row for
/// each model that [`lm::prune_in_steps`] gives, largest first.
pub fn pruning_curve(
    machine: &Machine,
    keep_weights: bool,
    lines: &[String],
    control: &Control,
) -> Result<Table> {
    let mut rows = Vec::new();
    lm::prune_in_steps(machine, keep_weights, control, |pruned| {
        rows.push(pruning_row(&pruned, lines, control)?);
        Ok(())
    })?;
    Ok(Table::from_rows(pruning_columns(!lines.is_empty()), rows))
}

/// `model lambda`: each model's share in a mixture.
pub(crate) fn shares(names: &[String], shares: &[f64]) -> Table {
    let row = |(name, &share): (&String, &f64)| vec![name.as_str().into(), share.into()];
    Table::from_rows(&["model", "lambda"], names.iter().zip(shares).map(row).collect())
}

/// How far the static mixture is from the true one, in a sentence.
pub(crate) fn mixture_gap(perplexities: Perplexities) -> String {
    let Perplexities { true_mixture, static_mixture } = perplexities;
    format!(
        "the text's perplexity is {} under this static mixture and {} under the true one ({:+.2}%)",
        rounded(static_mixture, 6),
        rounded(true_mixture, 6),
        100.0 * (static_mixture / true_mixture - 1.0)
    )
}

/// One quantity of a model, on either side of a change.
struct Shift {
    name: String,
    before: Wide,
    after: Wide,
}

/// What a change did to a model: to the expected frequency of some words, to its size, and to the
/// perplexity of a text.
pub(crate) struct Effect(Vec<Shift>);

impl Effect {
    /// `lines` may be empty.
    pub fn new(
        before: &Solution,
        after: &Solution,
        words: &[&str],
        lines: &[String],
        control: &Control,
    ) -> Result<Self> {
        let before = Self::measure(before, words, lines, control)?;
        let after = Self::measure(after, words, lines, control)?;
        let shift = |((name, before), (_, after))| Shift { name, before, after };
        Ok(Self(before.into_iter().zip(after).map(shift).collect()))
    }

    /// Each quantity with its name, the most telling first.
    fn measure(
        solution: &Solution,
        words: &[&str],
        lines: &[String],
        control: &Control,
    ) -> Result<Vec<(String, Wide)>> {
        let machine = solution.machine();
        let mut quantities = Vec::new();
        let labels: Vec<_> = words.iter().map(|word| machine.symbols().find(word)).collect();
        let symbols: Vec<Feature> = labels.iter().flatten().copied().map(Feature::Symbol).collect();
        let mut means = solution.means(&symbols)?.into_iter();
        for (&word, label) in words.iter().zip(labels) {
            let mean = if label.is_some() { means.next() } else { (word == "</s>").then_some(1.0) };
            quantities.push((format!("`{word}` per sentence"), mean.unwrap_or(0.0).into()));
        }
        if !lines.is_empty() {
            let score = score(machine, lines, control)?;
            quantities.push(("perplexity".to_owned(), score.perplexity().unwrap_or(Wide::ONE)));
            quantities.push(("unknown tokens".to_owned(), (score.oovs as f64).into()));
        }
        let length = solution.means(&[Feature::Length])?[0];
        quantities.push(("n-grams".to_owned(), (lm::ngram_count(machine) as f64).into()));
        quantities.push(("words per sentence".to_owned(), length.into()));
        Ok(quantities)
    }

    /// `quantity before after ratio`.
    pub fn table(&self) -> Table {
        let row = |Shift { name, before, after }: &Shift| {
            let ratio = (!before.is_zero()).then(|| *after / *before);
            vec![name.as_str().into(), (*before).into(), (*after).into(), ratio.into()]
        };
        Table::from_rows(
            &["quantity", "before", "after", "ratio"],
            self.0.iter().map(row).collect(),
        )
    }

    /// The quantities that moved, in a line: `` `cat` per sentence 0.51 → 0.9; perplexity … ``.
    pub fn summary(&self) -> String {
        let spell = |value: Wide| match value.to_f64() {
            count if count.fract() == 0.0 && count > 1.0 => {
                crate::base::text::grouped(count as u64)
            }
            _ => rounded(value, 4),
        };
        let moved = self.0.iter().filter_map(|Shift { name, before, after }| {
            let before = spell(*before);
            let after = spell(*after);
            (before != after || name == "perplexity").then(|| format!("{name} {before} → {after}"))
        });
        moved.collect::<Vec<_>>().join("; ")
    }
}
