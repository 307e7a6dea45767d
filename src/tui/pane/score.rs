//! The Score pane: why a sentence has its score, and what can come next.

use crate::base::text::{counted, grouped, rounded};
use crate::base::{Error, Result};
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Pane, View};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub lines: Arc<Vec<String>>,
    /// The file that the lines came from; none if they were typed.
    pub path: Option<PathBuf>,
    /// Grows whenever the lines change.
    edition: u64,
    pub context: String,
}

impl Remembered for Memory {}

impl Memory {
    pub fn set_lines(&mut self, lines: Vec<String>, path: Option<PathBuf>) {
        (self.lines, self.path) = (Arc::new(lines), path);
        self.edition += 1;
    }
}

/// The id of the view for which typed words are a history.
pub(in crate::tui) const NEXT: &str = "next";

const KEYS: &[(Action, &str)] = &[
    (Action::Sentence, "type"),
    (Action::Text, "load"),
    (Action::Select, "jump"),
    (Action::Edit, "edit"),
    (Action::Raise, "nudge"),
    (Action::Export, "export"),
];

pub(super) static PANE: Pane = Pane {
    name: "Score",
    short: "Score",
    action: Action::Score,
    opens_on: |_| 0,
    views: &[
        View {
            name: "tokens",
            id: "tokens",
            about: "Each token's log10 probability, the listed n-gram that gave it, and the backoff weights paid to \
                    reach that. The bar is the surprise: two cells for each factor of ten.",
            request: |model| scored(model, true),
            keys: KEYS,
            bar: Some("log10p"),
            columns: &["token", "log10p", "ngram", "paid", "oov"],
            ..View::TABLE
        },
        View {
            name: "lines",
            id: "lines",
            about: "Each line's log10 weight, summed over all paths that read it, with its tokens and unknown words.",
            request: |model| scored(model, false),
            keys: KEYS,
            footer: Some("text"),
            ..View::TABLE
        },
        View {
            name: "next",
            id: NEXT,
            about: "The whole distribution after a history: each symbol's weight p, the failure arcs taken to find \
                    it, and where it is listed.",
            empty: "Nothing can follow this history.",
            request: next,
            keys: &[
                (Action::Sentence, "history"),
                (Action::Select, "jump"),
                (Action::Edit, "edit"),
                (Action::Find, "find"),
                (Action::Export, "export"),
            ],
            sort: Some("p"),
            ..View::TABLE
        },
    ],
};

/// The row of `score --total` as a sentence.
fn summary(total: &Table) -> Result<String> {
    let cell = |name| Ok::<_, Error>(total.cell(0, total.find_column(name)?));
    let count =
        |name| Ok::<_, Error>(cell(name)?.number().map_or(0, |count| count.to_f64() as usize));
    let (size, unknown, zeros) =
        (counted(count("lines")?, "line"), count("oovs")?, count("zeros")?);
    let (tokens, log10p) = (counted(count("tokens")?, "token"), cell("log10p")?.rounded(7));
    let mut text =
        format!("{size}, {tokens}: log10p {log10p}, perplexity {}", cell("perplexity")?.rounded(7));
    if unknown > 0 {
        text += &format!(
            " ({} without the {} unknown)",
            cell("perplexity_known")?.rounded(7),
            grouped(unknown)
        );
    }
    if zeros > 0 {
        text += &format!("; {} of weight zero", counted(zeros, "line"));
    }
    Ok(text + ".")
}

fn scored(model: &Model, by_token: bool) -> Result<Request> {
    let Memory { lines, path, edition, .. } = model.memory.get::<Memory>();
    if lines.is_empty() {
        return Err(Error::input(
            "Nothing to score yet. Press i to type a sentence, or T to load a text of one sentence a line.",
        ));
    }
    Request::new(Needs::Weights, edition, move |context, control| {
        let machine = &context.machine;
        let table = if by_token {
            report::lm::tokens(machine, &lines, control)?
        } else {
            report::lm::lines(machine, &lines, control)?
        };
        let text = path.as_ref().map_or("-".to_owned(), |path| path.display().to_string());
        let report =
            Report::new(table, ["score", &text].into_iter().chain(by_token.then_some("--tokens")));
        let input = path.is_none().then(|| lines.join("\n"));
        Ok(Report {
            input,
            ..report.captioned(summary(&report::lm::total(machine, &lines, control)?)?)
        })
    })
}

fn next(model: &Model) -> Result<Request> {
    let history = model.memory.get::<Memory>().context.clone();
    Request::new(Needs::Weights, history.clone(), move |context, control| {
        let table = report::lm::next(&context.machine, &history, control)?;
        let column = table.find_column("p")?;
        let mass: crate::Wide =
            (0..table.len()).filter_map(|row| table.cell(row, column).number()).sum();
        let place = if history.is_empty() {
            "At the start".to_owned()
        } else {
            format!("After `{history}`")
        };
        let caption = format!("{place}, p sums to {}.", rounded(mass, 7));
        Ok(Report::new(table, ["next", "--context", &history]).captioned(caption))
    })
}
