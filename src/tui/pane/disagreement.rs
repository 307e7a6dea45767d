//! The Gradient pane's view of where the model is wrong for the loaded text.

use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::report;
use crate::tui::action::Action;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::text::Text;
use crate::tui::view::View;

pub(super) const VIEW: View = View {
    name: "text",
    id: "disagreement",
    about: "observed is how often a line of the loaded text uses each weight, and count how often \
            the model expects to. Raising a weight whose excess is positive makes the text \
            likelier, once the model is normalized again.",
    empty: "This machine has no weights.",
    request,
    keys: &[
        (Action::Text, "load"),
        (Action::Edit, "edit"),
        (Action::Raise, "nudge"),
        (Action::KeepNormalized, "keep normalized"),
        (Action::Undo, "undo"),
        (Action::Export, "export"),
    ],
    sort: Some(report::lm::BY_DISAGREEMENT),
    columns: &["param", "observed", "count", "excess"],
    fixed_rows: true,
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let text = model.memory.get::<Text>();
    if text.is_empty() {
        return Err(Error::input(
            "No text to compare with yet. Press T to load one, or i to type a sentence.",
        ));
    }
    Request::new(Needs::Solution, text.key(), move |context, control| {
        let lines = text.lines(control)?;
        let table = report::lm::text_gradient(&context.solution(control)?, &lines, control)?;
        let file = text.path().map_or("-".to_owned(), |path| path.display().to_string());
        let size = counted(lines.len(), "line");
        let caption = format!("Uses in a line: observed in {size} of text, and the model's count.");
        let input = text.path().is_none().then(|| lines.join("\n"));
        Ok(Report { input, ..Report::new(table, ["grad", "--text", &file]).captioned(caption) })
    })
}
