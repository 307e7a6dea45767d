//! The view of a rescored lattice: which words of its best sentence the new model changed.

use crate::base::text::{counted, width};
use crate::base::{Error, Result};
use crate::machine::Machine;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, take_left, take_top};
use crate::tui::view::{Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;
use ratatui::style::Style;

/// The machine that this one was rescored from.
#[derive(Clone, Default)]
pub(in crate::tui) struct Before(pub Option<Machine>);

impl Remembered for Before {}

pub(in crate::tui) const VIEW: View = View {
    name: "rescored",
    id: "rescored",
    about: "The best sentence before :op rescore and after it, word against word.",
    empty: "Neither best path has a word.",
    request,
    draw,
    keys: &[
        (Action::Confidence, "confidence"),
        (Action::Select, "jump"),
        (Action::PreviousFile, "before"),
        (Action::Export, "export"),
    ],
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let Before(Some(before)) = model.memory.get() else {
        return Err(Error::input(
            "`:op rescore MODEL` gives a lattice the costs of another language model, and shows \
             here which words that changed. With a second model, that one's costs are taken out.",
        ));
    };
    Request::new(Needs::Weights, (), move |context, control| {
        let table = report::decode::changed_words(&before, &context.machine, control)?;
        let changed = (0..table.len()).filter(|&row| Pair::at(&table, row).is_changed()).count();
        let caption = match changed {
            0 => "The new model leaves the best sentence as it was.".to_owned(),
            _ => {
                format!("The new model changed {} of the best sentence.", counted(changed, "word"))
            }
        };
        Ok(Report::local(table).captioned(caption))
    })
}

/// What the two sentences have in one place; empty where one has no word.
struct Pair {
    before: String,
    after: String,
}

impl Pair {
    fn at(table: &Table, row: usize) -> Self {
        let text = |name| table.find_column(name).map(|column| table.cell(row, column).to_string());
        Self {
            before: text("before").unwrap_or_default(),
            after: text("after").unwrap_or_default(),
        }
    }

    fn is_changed(&self) -> bool {
        self.before != self.after
    }

    /// One side's word, in brackets if it changed.
    fn spelled(&self, word: &str) -> String {
        if self.is_changed() { format!("[{word}]") } else { word.to_owned() }
    }

    /// With the space after it.
    fn width(&self) -> usize {
        width(&self.spelled(&self.before)).max(width(&self.spelled(&self.after))) + 1
    }
}

fn draw(screen: &mut Screen, model: &mut Model, view: &'static View, mut area: Rect) -> Status {
    /// A blank row, and one for each sentence.
    const LINE: u16 = 3;
    const HEADS: [&str; 2] = [" before  ", " after   "];
    let Some(fetched) = rows::available(screen, model, view, area) else {
        return Status::default();
    };
    rows::caption(screen, &fetched, &mut area);
    let table = &fetched.listing.report.table;
    let mut pairs = (0..table.len()).map(|row| Pair::at(table, row)).peekable();
    let for_table = area.height / 2;
    while pairs.peek().is_some() && area.height >= for_table + LINE {
        take_top(&mut area, 1);
        let mut lines = [(); 2].map(|()| take_top(&mut area, 1));
        for (line, head) in lines.iter_mut().zip(HEADS) {
            screen.put(line, head, screen.theme.faint);
        }
        let whole = lines[0].width;
        while let Some(pair) =
            pairs.next_if(|pair| lines[0].width == whole || pair.width() <= lines[0].width.into())
            && lines[0].width > 0
        {
            let styles = match pair.is_changed() {
                true => [screen.theme.fall, screen.theme.rise.patch(screen.theme.strong)],
                false => [Style::new(); 2],
            };
            for ((line, word), style) in
                lines.iter_mut().zip([&pair.before, &pair.after]).zip(styles)
            {
                screen.put(&mut take_left(line, pair.width()), &pair.spelled(word), style);
            }
        }
    }
    take_top(&mut area, 1);
    rows::draw_fetched(screen, model, view, &fetched, area)
}
