//! The Edits pane: what is unsaved, how the model differs from another, and the messages so far.

use crate::base::{Error, Result};
use crate::machine::Machine;
use crate::report::{self, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::{Lead, Pane, View};
use std::path::PathBuf;
use std::sync::Arc;

/// What this pane needs from outside its own model; the workbench keeps it current.
#[derive(Clone, Default)]
pub(in crate::tui) struct Memory {
    pub other: Option<Other>,
    pub messages: Arc<Vec<String>>,
}

impl Remembered for Memory {}

/// The model that was in view before this one.
#[derive(Clone)]
pub(in crate::tui) struct Other {
    pub name: String,
    pub machine: Machine,
    /// Its id and revision.
    pub key: (u64, u64),
    /// A file that holds it as it is.
    pub path: Option<PathBuf>,
}

pub(super) static PANE: Pane = Pane {
    name: "Edits",
    short: "Edits",
    action: Action::Edits,
    opens_on: |_| 0,
    views: &[
        View {
            name: "pending",
            id: "pending",
            about: "The weights that differ from the file: as they are saved, and as they are now.",
            empty: "Nothing differs from the file.",
            request: pending,
            keys: &[
                (Action::Undo, "undo"),
                (Action::Redo, "redo"),
                (Action::Write, "save"),
                (Action::Edit, "edit"),
                (Action::Select, "jump"),
            ],
            ..View::TABLE
        },
        View {
            name: "difference",
            id: "difference",
            about: "The weights that differ between this model, a, and the one in view before it, b. KL is the \
                    divergence between their distributions over strings, in nats.",
            empty: "The two have the same weights.",
            request: difference,
            keys: &[
                (Action::NextFile, "switch"),
                (Action::Open, "open"),
                (Action::Sort, "sort"),
                (Action::Select, "jump"),
                (Action::Export, "export"),
            ],
            ..View::TABLE
        },
        View {
            name: "messages",
            id: "messages",
            about: "Every warning and message so far, newest first.",
            empty: "There have been no messages.",
            request: |model| {
                let messages = model.memory.get::<Memory>().messages.clone();
                Request::new(
                    Needs::Shape,
                    Arc::as_ptr(&messages) as usize + messages.len(),
                    move |_, _| {
                        let table = Table::new(messages.len());
                        Ok(Report::local(table.column("message", move |row| {
                            messages[messages.len() - 1 - row].as_str().to_owned()
                        })))
                    },
                )
            },
            lead: Lead::Nothing,
            footer: Some("message"),
            ..View::TABLE
        },
    ],
};

fn pending(model: &Model) -> Result<Request> {
    let (saved, changes) = (model.history.saved.clone(), model.history.pending());
    let latest: Vec<String> = changes.iter().rev().take(20).map(ToString::to_string).collect();
    let caption = if latest.is_empty() {
        String::new()
    } else {
        format!("Latest first: {}", latest.join("; "))
    };
    Request::new(Needs::Weights, caption.clone(), move |context, control| {
        let diff = report::lm::diff(&context.machine, &saved, control)?;
        let columns = [("param", 0), ("saved", 2), ("now", 1)].into_iter();
        let table = columns.fold(Table::new(diff.len()), |table, (name, column)| {
            table.column_of(name, &diff, move |diff, row| diff.cell(row, column))
        });
        Ok(Report::local(table.anchored(move |row| diff.anchor(row))).captioned(caption))
    })
}

fn difference(model: &Model) -> Result<Request> {
    let other = model.memory.get::<Memory>().other.clone();
    let other = other.ok_or_else(|| {
        Error::input("Only one model is open. Press o to open another to compare it with.")
    })?;
    let name = model.name.clone();
    Request::new(Needs::Weights, other.key, move |context, control| {
        let table = report::lm::diff(&context.machine, &other.machine, control)?;
        let kl = match report::lm::kl(&context.machine, &other.machine, control) {
            Ok(kl) => format!("KL(a, b) = {} nats", kl.cell(0, 0).rounded(7)),
            Err(error) => control.check().map(|()| format!("No KL: {error}"))?,
        };
        let command =
            other.path.iter().flat_map(|path| ["diff".to_owned(), path.display().to_string()]);
        Ok(Report::new(table, command)
            .captioned(format!("a is {name}, b is {}. {kl}.", other.name)))
    })
}
