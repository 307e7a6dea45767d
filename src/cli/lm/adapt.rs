//! The operations that adapt a backoff model: `op mix`, `prune`, `restrict`, `boost` and
//! `add-word`.

use crate::algorithm::Solution;
use crate::algorithm::lm::{self, Adaptation, Mixture, NewWord, PruneOptions, PruneTarget};
use crate::base::{Error, Result};
use crate::cli::Exit;
use crate::cli::batch::Batch;
use crate::format::Document;
use crate::machine::Machine;
use crate::report::Table;
use crate::report::lm::{self as report, Effect, word_lists};
use std::path::{Path, PathBuf};

/// The names that [`Flags::run`] takes.
pub(in crate::cli) const NAMES: [&str; 5] = ["mix", "prune", "restrict", "boost", "add-word"];

#[derive(clap::Args)]
#[command(next_help_heading = "Adapting a backoff model")]
#[group(id = "adapting")]
pub(in crate::cli) struct Flags {
    /// For mix: each model's share, such as 0.7,0.3
    #[arg(long, value_name = "SHARES", value_delimiter = ',', allow_hyphen_values = true)]
    lambda: Vec<f64>,
    /// For mix: choose the shares that make this text likeliest, and print them
    #[arg(long, value_name = "TEXT", conflicts_with = "lambda")]
    tune: Option<PathBuf>,
    /// For prune: the most n-grams to keep, all unigrams among them
    #[arg(long, value_name = "N")]
    size: Option<usize>,
    /// For prune: drop each n-gram whose loss adds less than T nats a token to KL, such as 1e-7
    #[arg(long, value_name = "T", conflicts_with = "size", allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// For prune: keep the listed probabilities, and recompute only the backoff weights
    #[arg(long)]
    keep_weights: bool,
    /// For prune: write nothing, and print the KL at each of many sizes
    #[arg(long, conflicts_with_all = ["size", "threshold"])]
    curve: bool,
    /// For restrict: the words to keep, one a line; a symbol table will do
    #[arg(long, value_name = "FILE")]
    vocabulary: Option<PathBuf>,
    /// For boost and add-word: the word. Repeatable
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    word: Vec<String>,
    /// For boost: what its probability is multiplied by. Once for all the words, or for each
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    factor: Vec<f64>,
    /// For boost: a word and its factor on each line
    #[arg(long, value_name = "FILE")]
    factors: Option<PathBuf>,
    /// For add-word: the known word that it behaves like. Once for all the words, or for each
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    like: Vec<String>,
    /// For add-word: the share of that word's probability that it takes [default: 0.5]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    share: Vec<f64>,
    /// For all five: also report this text's perplexity
    #[arg(long, value_name = "TEXT")]
    text: Option<PathBuf>,
}

impl Flags {
    /// Fails on a flag that this operation does not take, whichever operation it is.
    pub fn check(&self, operation: &str) -> Result<()> {
        let flags: [(&str, bool, &[&str]); 13] = [
            ("lambda", !self.lambda.is_empty(), &["mix"]),
            ("tune", self.tune.is_some(), &["mix"]),
            ("size", self.size.is_some(), &["prune"]),
            ("threshold", self.threshold.is_some(), &["prune"]),
            ("keep-weights", self.keep_weights, &["prune"]),
            ("curve", self.curve, &["prune"]),
            ("vocabulary", self.vocabulary.is_some(), &["restrict"]),
            ("word", !self.word.is_empty(), &["boost", "add-word"]),
            ("factor", !self.factor.is_empty(), &["boost"]),
            ("factors", self.factors.is_some(), &["boost"]),
            ("like", !self.like.is_empty(), &["add-word"]),
            ("share", !self.share.is_empty(), &["add-word"]),
            ("text", self.text.is_some(), &NAMES),
        ];
        for (flag, is_given, takers) in flags {
            if is_given && !takers.contains(&operation) {
                let takers = takers.join(", ");
                return Err(Error::input(format!("--{flag} is for {takers}, not `{operation}`")));
            }
        }
        Ok(())
    }

    /// Runs the operation of one of the [`NAMES`].
    pub fn run(&self, operation: &str, files: &[PathBuf], batch: &Batch) -> Result<Exit> {
        if self.curve
            && let [file] = files
        {
            let lines = lines_of(self.text.as_deref(), batch)?;
            return batch.tabulate(file, |model| {
                report::pruning_curve(&model.machine, self.keep_weights, &lines, &batch.control)
            });
        }
        batch.destination()?;
        let file = match (operation, files) {
            ("mix", [_, _, ..]) => return self.mix(files, batch),
            ("mix", _) => return Err(Error::input("`mix` takes two models or more")),
            (_, [file]) => file,
            _ => return Err(Error::input(format!("`{operation}` takes one model"))),
        };
        let adaptation = match operation {
            "prune" => Adaptation::Prune(self.pruning()?),
            "restrict" => self.restriction(batch)?,
            "boost" => self.boosting(batch)?,
            _ => self.new_words()?,
        };
        let lines = lines_of(self.text.as_deref(), batch)?;
        let original = batch.open_to_rebuild(file)?;
        batch.check_savable(&original.machine, Some(&original.origin))?;
        let (model, table) = adapted(&original.machine, &adaptation, &lines, batch)
            .map_err(|error| error.in_file(original.origin.name()))?;
        finish(&model, &original, table, batch)
    }

    fn mix(&self, files: &[PathBuf], batch: &Batch) -> Result<Exit> {
        let control = &batch.control;
        match self.tune {
            None if self.lambda.is_empty() => {
                return Err(Error::input("`mix` needs the shares: give --lambda or --tune"));
            }
            None => Mixture::check_shares(&self.lambda, files.len())?,
            Some(_) => {}
        }
        let tuning = lines_of(self.tune.as_deref(), batch)?;
        let testing = lines_of(self.text.as_deref(), batch)?;
        let mut mixture = Mixture::default();
        let mut add = |model: &Document| {
            mixture.add(&model.machine, control).map_err(|error| error.in_file(model.origin.name()))
        };
        let first = batch.open_to_rebuild(&files[0])?;
        batch.check_savable(&first.machine, Some(&first.origin))?;
        add(&first)?;
        for file in &files[1..] {
            add(&batch.open_other_to_read(file)?)?;
        }
        let shares = match &self.tune {
            Some(path) => mixture.tune(&tuning, control).map_err(|e| e.in_file(path.display()))?,
            None => self.lambda.clone(),
        };
        let mixed = mixture.build(&shares, control)?;
        if let Some(lines) = [testing, tuning].iter().find(|lines| !lines.is_empty()) {
            control
                .note(report::mixture_gap(mixture.perplexities(&shares, &mixed, lines, control)?));
        }
        drop(mixture);
        let names: Vec<String> = files.iter().map(|file| file.display().to_string()).collect();
        finish(&mixed, &first, report::shares(&names, &shares), batch)
    }

    fn pruning(&self) -> Result<PruneOptions> {
        let target =
            self.size.map(PruneTarget::Size).or(self.threshold.map(PruneTarget::Threshold));
        let target = target.ok_or_else(|| Error::input("`prune` needs --size or --threshold"))?;
        let options = PruneOptions { target, keep_weights: self.keep_weights };
        options.check()?;
        Ok(options)
    }

    fn restriction(&self, batch: &Batch) -> Result<Adaptation> {
        let Some(path) = &self.vocabulary else {
            return Err(Error::input("`restrict` needs --vocabulary"));
        };
        word_lists::vocabulary(path, &batch.control).map(Adaptation::Restrict)
    }

    fn boosting(&self, batch: &Batch) -> Result<Adaptation> {
        if self.word.is_empty() && self.factors.is_none() {
            return Err(Error::input("`boost` needs --word and --factor, or --factors"));
        }
        let given = self.for_each_word("factor", &self.factor)?;
        let mut factors: Vec<(String, f64)> = self.word.iter().cloned().zip(given).collect();
        if let Some(path) = &self.factors {
            factors.extend(word_lists::factors(path, &batch.control)?);
        }
        Ok(Adaptation::Boost(factors))
    }

    fn new_words(&self) -> Result<Adaptation> {
        if self.word.is_empty() {
            return Err(Error::input("`add-word` needs --word and --like"));
        }
        let shares =
            if self.share.is_empty() { &[NewWord::DEFAULT_SHARE] } else { &self.share[..] };
        let shares = self.for_each_word("share", shares)?;
        let likes = self.for_each_word("like", &self.like)?;
        let words = self.word.iter().cloned().zip(likes).zip(shares);
        let words = words.map(|((word, like), share)| NewWord { word, like, share });
        Ok(Adaptation::AddWords(words.collect()))
    }

    /// A value for each `--word`, from a flag that was given once or as often as that.
    fn for_each_word<T: Clone>(&self, flag: &str, values: &[T]) -> Result<Vec<T>> {
        match values {
            _ if values.len() == self.word.len() => Ok(values.to_vec()),
            [value] if !self.word.is_empty() => Ok(vec![value.clone(); self.word.len()]),
            _ => Err(Error::input(format!("give one --{flag} for each --word, or one for all"))),
        }
    }
}

/// The lines of a text, if one is named.
fn lines_of(path: Option<&Path>, batch: &Batch) -> Result<Vec<String>> {
    let Some(path) = path else { return Ok(Vec::new()) };
    let lines = super::score::read_lines(path, &batch.control)?;
    if lines.is_empty() {
        return Err(Error::input("the text has no lines").in_file(path.display()));
    }
    Ok(lines)
}

/// The adapted model, and the table that says what changed.
fn adapted(
    original: &Machine,
    adaptation: &Adaptation,
    lines: &[String],
    batch: &Batch,
) -> Result<(Machine, Table)> {
    let control = &batch.control;
    if let Adaptation::Prune(options) = adaptation {
        let pruned = lm::prune(original, options, control)?;
        let row = report::pruning_row(&pruned, lines, control)?;
        let table = Table::from_rows(report::pruning_columns(!lines.is_empty()), vec![row]);
        return Ok((pruned.model, table));
    }
    let model = adaptation.apply(original, control)?;
    let before = Solution::new(original, control)?;
    let after = before.update(&model, control)?;
    let effect = Effect::new(&before, &after, &adaptation.subjects(), lines, control)?;
    Ok((model, effect.table()))
}

/// Writes the model, and prints the table unless the model has taken standard output.
fn finish(model: &Machine, original: &Document, table: Table, batch: &Batch) -> Result<Exit> {
    // A bad sort or filter must fail before anything is written.
    batch.arrangement().apply(&table, &batch.control)?;
    batch.save(&lm::with_file_precision(model)?, Some(&original.origin))?;
    if batch.destination()? == "-" { Ok(Exit::Done) } else { batch.print_to(None, table) }
}
