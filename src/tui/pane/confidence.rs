//! The confidence view: a lattice's best sentence, with each word's posterior and its rivals.

use crate::algorithm::decode::Slot;
use crate::base::Result;
use crate::base::text::{clip, counted, rounded, width};
use crate::machine::Label;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, take_left, take_top};
use crate::tui::view::{Changes, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::sync::Arc;

/// A word is sure from this posterior, and doubtful below the next.
const SURE: f64 = 0.9;
const DOUBTFUL: f64 = 0.6;
/// A rival of a smaller posterior is left to the table.
const WORTH_SHOWING: f64 = 0.01;
/// The rivals under a word, where there is room.
const RIVALS: usize = 3;
/// The cells of the longest word that is shown whole.
const LONGEST: usize = 20;
/// The cells between two slots.
const GAP: usize = 2;

/// The time of each state of a lattice that has no file.
#[derive(Clone, Default)]
pub(in crate::tui) struct Times(pub Option<Arc<Vec<f64>>>);

impl Remembered for Times {}

pub(in crate::tui) const VIEW: View = View {
    name: "confidence",
    id: "confidence",
    about: "The sentence with the fewest expected errors, and under each word the others that the \
            lattice has in its place. A posterior is the share of Z of the paths with that word \
            there; ε is no word. A ? marks a word below 0.6.",
    empty: "No path has a word.",
    request,
    draw,
    keys: &[
        (Action::RaiseAcoustic, "acoustic scale"),
        (Action::Edit, "edit"),
        (Action::Select, "jump"),
        (Action::Export, "export"),
    ],
    bar: Some("posterior"),
    changes: Some(Changes { names: &["position", "symbol"], any_shape: true }),
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let origin = model.source.as_ref().map(|source| source.origin.clone());
    let Times(given) = model.memory.get();
    Request::new(Needs::Weights, (), move |context, control| {
        let times = given.or_else(|| origin?.times().map(Arc::new));
        let times = times.as_deref().map(Vec::as_slice);
        let slots = report::decode::slots(&context.machine, times, control)?;
        let caption = caption(&slots);
        let table = report::decode::slot_rows(&context.machine, slots);
        Ok(Report::new(table, ["confidence"]).captioned(caption))
    })
}

fn caption(slots: &[Slot]) -> String {
    let winners = || slots.iter().map(|slot| &slot.rivals[0]);
    let words = winners().filter(|winner| winner.label != Label::EPSILON);
    let doubtful = words.clone().filter(|winner| winner.posterior < DOUBTFUL).count();
    let errors: f64 = winners().map(|winner| 1.0 - winner.posterior).sum();
    let words = counted(words.count(), "word");
    format!("{words}, {doubtful} in doubt; {} errors expected.", rounded(errors + 0.0, 2))
}

/// One slot of the sentence.
struct Column {
    position: usize,
    /// The best first.
    words: Vec<Word>,
}

struct Word {
    /// None for ε.
    text: Option<String>,
    posterior: f64,
}

impl Word {
    fn spelled(&self) -> String {
        clip(self.text.as_deref().unwrap_or("ε"), LONGEST)
    }

    /// Two decimals, never rounded to a certainty that it is not.
    fn share(&self) -> String {
        match self.posterior {
            posterior if posterior > 1.0 - 1e-9 => "1".to_owned(),
            posterior => format!("{:.2}", posterior.min(0.99)),
        }
    }

    fn as_rival(&self) -> String {
        format!("{} {}", self.spelled(), self.share())
    }
}

impl Column {
    /// Its rows: the best word, that word's posterior, and `rivals` others.
    fn texts(&self, rivals: usize) -> Vec<String> {
        let best = &self.words[0];
        let mark = if best.posterior < DOUBTFUL { " ?" } else { "" };
        let others = self.words[1..].iter().take(rivals).map(Word::as_rival);
        [best.spelled(), best.share() + mark].into_iter().chain(others).collect()
    }

    fn width(&self, rivals: usize) -> usize {
        self.texts(rivals).iter().map(|text| width(text)).max().unwrap_or(0) + GAP
    }
}

fn position(table: &Table, row: usize) -> usize {
    let cell = table.find_column("position").map(|column| table.cell(row, column));
    cell.ok().and_then(|cell| cell.number()).map_or(0, |position| position.to_f64() as usize)
}

/// The slots of the report's table that have a word worth showing.
fn columns(table: &Table) -> Vec<Column> {
    let (Ok(symbols), Ok(posteriors)) =
        (table.find_column("symbol"), table.find_column("posterior"))
    else {
        return Vec::new();
    };
    let mut columns: Vec<Column> = Vec::new();
    for row in 0..table.len() {
        let position = position(table, row);
        let posterior = table.cell(row, posteriors).number().unwrap_or_default().to_f64();
        let word = || Word {
            text: table.anchor(row).map(|_| table.cell(row, symbols).to_string()),
            posterior,
        };
        match columns.last_mut().filter(|column| column.position == position) {
            Some(column) if posterior >= WORTH_SHOWING => column.words.push(word()),
            Some(_) => {}
            None => columns.push(Column { position, words: vec![word()] }),
        }
    }
    columns.retain(|column| column.words.iter().any(|word| word.text.is_some()));
    columns
}

/// The columns, broken into lines of at most `cells`.
fn lines(columns: &[Column], rivals: usize, cells: usize) -> Vec<&[Column]> {
    let mut lines = Vec::new();
    let mut from = 0;
    let mut used = 0;
    for (index, column) in columns.iter().enumerate() {
        if index > from && used + column.width(rivals) > cells + GAP {
            lines.push(&columns[from..index]);
            from = index;
            used = 0;
        }
        used += column.width(rivals);
    }
    lines.extend((from < columns.len()).then(|| &columns[from..]));
    lines
}

fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    let Some(fetched) = rows::available(screen, model, view, area) else {
        return Status::default();
    };
    rows::caption(screen, &fetched, &mut area);
    let columns = columns(&fetched.listing.report.table);
    let current = position(&fetched.listing.table, view.cursor(model));
    let mut band = Rect { height: area.height * 3 / 5, ..area };
    take_left(&mut band, 1);
    let used = draw_sentence(screen, &columns, current, fetched.fresh, band);
    take_top(&mut area, used);
    rows::draw_fetched(screen, model, view, &fetched, area)
}

/// Draws as much of the sentence as fits, round the slot at `current`. Returns the rows taken.
fn draw_sentence(
    screen: &mut Screen,
    columns: &[Column],
    current: usize,
    fresh: bool,
    mut area: Rect,
) -> usize {
    let room = usize::from(area.height);
    // A line is a blank row, the words, their posteriors and their rivals.
    let height = |line: &[Column], rivals: usize| {
        1 + line.iter().map(|column| column.texts(rivals).len()).max().unwrap_or(0)
    };
    let fits = |&rivals: &usize| {
        let lines = lines(columns, rivals, area.width.into());
        lines.iter().map(|line| height(line, rivals)).sum::<usize>() < room
    };
    let rivals = (1..=RIVALS).rev().find(fits).unwrap_or(1);
    let lines = lines(columns, rivals, area.width.into());
    let shown = if fits(&rivals) { lines.len() } else { room.saturating_sub(1) / (3 + rivals) };
    if shown == 0 {
        return 0;
    }
    let at = lines.partition_point(|line| line[line.len() - 1].position < current);
    let first = at.saturating_sub(shown / 2).min(lines.len().saturating_sub(shown));
    for line in lines.iter().skip(first).take(shown) {
        let mut place = take_top(&mut area, height(line, rivals));
        take_top(&mut place, 1);
        for column in *line {
            let mut place = take_left(&mut place, column.width(rivals));
            for (row, text) in column.texts(rivals).iter().enumerate() {
                let style = match row {
                    0 if column.position == current => screen.theme.cursor,
                    _ if !fresh || row > 1 => screen.theme.faint,
                    0 => style(screen, &column.words[0]).patch(screen.theme.strong),
                    _ => style(screen, &column.words[0]),
                };
                screen.put(&mut take_top(&mut place, 1), text, style);
            }
        }
    }
    room - usize::from(area.height) + 1
}

fn style(screen: &Screen, word: &Word) -> Style {
    match word.posterior {
        SURE.. => screen.theme.good,
        DOUBTFUL.. => screen.theme.warning,
        _ => screen.theme.bad,
    }
}
