//! The Score pane: why a sentence has its score, and what can come next.

use super::apply;
use crate::algorithm::lm::{ScoreOptions, Scorer};
use crate::base::text::{counted, grouped, rounded};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Scale, Units};
use crate::report::{self, Anchor, Cell, Table};
use crate::tui::action::Action;
use crate::tui::choices::in_units;
use crate::tui::costs::cost;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, plain, span, take_bottom};
use crate::tui::solving::Context;
use crate::tui::text::{Text, has_perplexity};
use crate::tui::view::{Changes, Pane, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;

/// The words after which the distribution is shown.
#[derive(Clone, Default)]
pub(in crate::tui) struct History(pub String);

impl Remembered for History {}

/// The place of [`apply::VIEW`] among the views.
const APPLY: usize = 4;

pub(super) static PANE: Pane = Pane {
    name: "Score",
    short: "Score",
    action: Action::Score,
    opens_on: |model| if model.machine().is_transducer() { APPLY } else { 0 },
    views: &[TOKENS, LINES, NEXT, super::inside::VIEW, apply::VIEW],
};

const KEYS: &[(Action, &str)] = &[
    (Action::Sentence, "type"),
    (Action::Text, "load"),
    (Action::Select, "jump"),
    (Action::Edit, "edit"),
    (Action::Raise, "nudge"),
    (Action::Export, "export"),
];

pub(in crate::tui) const TOKENS: View = View {
    name: "tokens",
    id: "tokens",
    about: "Each token's log10 probability and the listed n-gram that gave it. Under the table are \
            the backoff weights paid to reach that. The longer the bar, the greater the surprise.",
    request: |model| scored(model, By::Token),
    draw: draw_with_sum,
    act: act_on_token,
    keys: KEYS,
    bar: Some("log10p"),
    columns: &["token", "log10p", "cost", "backoffs", "ngram", "oov"],
    hidden: &["paid", "order", "position"],
    changes: Some(Changes { names: &["line", "position"], any_shape: true }),
    in_costs: true,
    ..View::TABLE
};

pub(in crate::tui) const LINES: View = View {
    name: "lines",
    id: "lines",
    about: "Each line's log10 weight, summed over all paths that read it, with its tokens and \
            unknown words.",
    request: |model| scored(model, By::Line),
    keys: KEYS,
    footer: Some("text"),
    changes: Some(Changes { names: &["line"], any_shape: true }),
    in_costs: true,
    ..View::TABLE
};

pub(in crate::tui) const NEXT: View = View {
    name: "next",
    id: "next",
    about: "The whole distribution after a history: each symbol's weight p, the failure arcs taken \
            to find it, and where it is listed.",
    empty: "Nothing can follow this history.",
    request: next,
    draw: draw_with_sum,
    keys: &[
        (Action::Sentence, "history"),
        (Action::Select, "jump"),
        (Action::Edit, "edit"),
        (Action::Find, "find"),
        (Action::Export, "export"),
    ],
    sort: Some("p"),
    bar: Some("p"),
    hidden: &["paid", "order"],
    changes: Some(Changes { names: &["symbol"], any_shape: true }),
    ..View::TABLE
};

/// Whether a text that is given with `view` in front is to be rewritten, and not scored.
pub(in crate::tui) fn is_applied(model: &Model, view: &View) -> bool {
    let is_scoring = [TOKENS.id, LINES.id].contains(&view.id);
    view.id == apply::VIEW.id || (model.machine().is_transducer() && !is_scoring)
}

fn scorer(context: &Context, units: Units, control: &Control) -> Result<Scorer> {
    let options = ScoreOptions { units, ..ScoreOptions::default() };
    Scorer::with_options(&context.machine, &options, control)
}

/// Makes `text` the model's, with the cursors at its start.
pub(in crate::tui) fn set_text(model: &mut Model, text: Text) {
    *model.memory.of() = text;
    for view in [TOKENS, LINES, apply::VIEW] {
        view.rows(model).rearrange(|_| {});
    }
}

/// The cell of a row under the column of this name; empty if there is none.
fn field(table: &Table, row: usize, name: &str) -> Cell {
    table.find_column(name).map_or(Cell::Empty, |column| table.cell(row, column))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum By {
    Token,
    Line,
}

fn scored(model: &Model, by: By) -> Result<Request> {
    let text = model.memory.get::<Text>();
    if text.is_empty() {
        return Err(Error::input(
            "Nothing to score yet. Press i to type a sentence, or T to load a text of one \
             sentence a line.",
        ));
    }
    // A line's posterior needs Z.
    let needs = if model.shows_costs() { Needs::SolutionIfAny } else { Needs::Weights };
    let units = model.units();
    Request::new(needs, (text.key(), units), move |context, control| {
        let lines = text.lines(control)?;
        let scorer = scorer(context, units, control)?;
        let table = match by {
            By::Token => report::lm::token_rows(&scorer, 1, &lines, control)?,
            By::Line => report::lm::line_rows(&scorer, 1, &lines, control)?,
        };
        let file = text.path().map_or("-".to_owned(), |path| path.display().to_string());
        let mut command = in_units(&["score", &file], units);
        command.extend((by == By::Token).then(|| "--tokens".to_owned()));
        let input = text.path().is_none().then(|| lines.join("\n"));
        let caption = summary(context, &scorer, &lines, control)?;
        Ok(Report { input, ..Report::new(table, command).captioned(caption) })
    })
}

/// The row of `score --total` as a sentence.
fn summary(
    context: &Context,
    scorer: &Scorer,
    lines: &[String],
    control: &Control,
) -> Result<String> {
    const DIGITS: usize = 7;
    let machine = &context.machine;
    let mut tally = report::lm::Tally::default();
    tally.add(scorer, lines, control)?;
    let total = tally.table(control);
    let number = |name| field(&total, 0, name).number().unwrap_or_default();
    let count = |name| number(name).to_f64() as usize;
    let mut text =
        format!("{}, {}: ", counted(lines.len(), "line"), counted(count("tokens"), "token"));
    text += &match machine.scale() {
        Scale::Cost => format!("cost {}", rounded(cost(number("log10p"), Scale::Log10), DIGITS)),
        _ => format!("log10p {}", rounded(number("log10p"), DIGITS)),
    };
    let z = context.solved.as_ref().map(|solved| solved.total.z);
    if has_perplexity(machine, z) && !lines.is_empty() {
        text += &format!(", perplexity {}", rounded(number("perplexity"), DIGITS));
        if count("oovs") > 0 {
            let known = field(&total, 0, "perplexity_known").rounded(DIGITS);
            text += &format!(" ({known} without the {} unknown)", grouped(count("oovs")));
        }
    } else if let Some(z) = z.filter(|_| lines.len() == 1) {
        let posterior = Wide::from_log10(number("log10p").to_f64()) / z;
        text += &format!(", posterior {}", rounded(posterior, DIGITS));
    }
    if count("zeros") > 0 {
        text += &format!("; {} of weight zero", counted(count("zeros"), "line"));
    }
    Ok(text + ".")
}

fn next(model: &Model) -> Result<Request> {
    let History(history) = model.memory.get();
    let units = model.units();
    Request::new(Needs::Weights, (history.clone(), units), move |context, control| {
        let table = report::lm::next_rows(&scorer(context, units, control)?, &history, control)?;
        let column = table.find_column("p")?;
        let mass: Wide = (0..table.len()).filter_map(|row| table.cell(row, column).number()).sum();
        let place = match history.is_empty() {
            true => "At the start".to_owned(),
            false => format!("After `{history}`"),
        };
        let caption = format!("{place}, p sums to {}.", rounded(mass, 7));
        Ok(Report::new(table, in_units(&["next", "--context", &history], units)).captioned(caption))
    })
}

/// The table, and under it the weights that make up the score of the cursor's row.
fn draw_with_sum(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    const ROWS: usize = 2;
    let has_sums = model.machine().failure_count() > 0 && rows::listing(model, view).is_some();
    let mut offer_row = take_bottom(&mut area, usize::from(has_sums && view.id == TOKENS.id));
    let mut footer = take_bottom(&mut area, if has_sums { ROWS } else { 0 });
    let status = rows::draw(screen, model, view, area);
    let Some(listing) = rows::listing(model, view) else { return status };
    let cursor = view.cursor(model);
    if let Some(word) = unknown_word(model, view).filter(|_| has_sums) {
        let key = screen.keymap.hint(Action::AddWord);
        let offer = format!("  {key} adds `{word}` to the model, like a word that you name");
        screen.line(&mut offer_row, &[span(offer, screen.theme.accent)]);
    }
    let Some(Anchor::Param(param)) = listing.table.anchor(cursor) else { return status };
    let theme = screen.theme;
    let paid = match field(&listing.table, cursor, "paid").to_string() {
        paid if paid.is_empty() => span("nothing: it is listed", theme.faint),
        paid => span(paid, theme.warning),
    };
    let own = rounded(model.machine().weight(param).log10(), 6);
    let read = plain(format!("{} ({own})", model.machine().param_name(param)));
    screen.line(&mut footer, &[span("  paid ", theme.faint), paid]);
    screen.line(&mut footer, &[span("  read ", theme.faint), read]);
    status
}

/// The token under the cursor, if `view` has tokens and the model does not know this one.
pub(in crate::tui) fn unknown_word(model: &Model, view: &View) -> Option<String> {
    let listing = rows::listing(model, view).filter(|_| view.id == TOKENS.id)?;
    let [token, oov] = ["token", "oov"].map(|name| field(&listing.table, view.cursor(model), name));
    let word = token.to_string();
    (oov == Cell::Bool(true) && !word.eq_ignore_ascii_case("<unk>")).then_some(word)
}

/// A token that no one weight reads.
pub(in crate::tui) struct Weightless {
    pub text: String,
    pub why: &'static str,
}

/// The token under the cursor, if `view` has tokens and there is no weight to select for this one.
pub(in crate::tui) fn token_without_weight(model: &Model, view: &View) -> Option<Weightless> {
    let listing = rows::listing(model, view).filter(|_| view.id == TOKENS.id)?;
    let table = &listing.table;
    let cursor = view.cursor(model);
    if cursor >= table.len() || table.anchor(cursor).is_some() {
        return None;
    }
    let score = field(table, cursor, "log10p").number().or(field(table, cursor, "cost").number());
    let why = match field(table, cursor, "oov") {
        Cell::Bool(true) => "The model does not know this word, and has no <unk> to read it as.",
        _ if score.is_some_and(|score| !score.is_finite()) => "No path reads this token here.",
        _ => "Its score is a sum over paths, so no one weight gives it.",
    };
    Some(Weightless { text: field(table, cursor, "token").to_string(), why })
}

/// On such a token the selection is still an earlier token's weight, which must not be edited.
fn act_on_token(model: &mut Model, view: &'static View, action: Action) -> bool {
    const EDITING: [Action; 4] = [Action::Edit, Action::Raise, Action::Lower, Action::Slide];
    match token_without_weight(model, view).filter(|_| EDITING.contains(&action)) {
        Some(token) => model.remark = Some(format!("`{}` has no weight to edit", token.text)),
        None => return rows::act(model, view, action),
    }
    true
}
