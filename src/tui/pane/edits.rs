//! The Edits pane: what is unsaved, how the model differs from another, and the messages so far.

use crate::algorithm::Change;
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::machine::{Edit, Machine};
use crate::report::{self, Anchor, Table};
use crate::tui::action::Action;
use crate::tui::memory::Remembered;
use crate::tui::model::{Edition, Model};
use crate::tui::request::{Needs, Report, Request};
use crate::tui::screen::{Screen, plain, span, take_top};
use crate::tui::view::{Lead, Pane, Status, View};
use crate::tui::widget::rows;
use ratatui::layout::Rect;
use std::collections::HashSet;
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
    pub edition: Edition,
    /// A file that holds it as it is.
    pub path: Option<PathBuf>,
}

pub(super) static PANE: Pane = Pane {
    name: "Edits",
    short: "Edits",
    action: Action::Edits,
    opens_on: |_| 0,
    views: &[PENDING, DIFFERENCE, CLOSER, super::pruning::VIEW, MESSAGES],
};

const PENDING: View = View {
    name: "pending",
    id: "pending",
    about: "What you have done since the file was saved. Then the weights that differ from it: \
            first those that you edited, then those that followed, as by renormalizing.",
    empty: "Nothing differs from the file.",
    request: pending,
    draw: draw_pending,
    keys: &[
        (Action::Undo, "undo"),
        (Action::Redo, "redo"),
        (Action::Write, "save"),
        (Action::Edit, "edit"),
        (Action::Select, "jump"),
    ],
    in_costs: true,
    ..View::TABLE
};

const DIFFERENCE: View = View {
    name: "difference",
    id: "difference",
    about: "The weights that differ between this model, a, and the one in view before it, b. KL \
            is the divergence between their distributions over strings, in nats.",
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
};

const CLOSER: View = View {
    name: "closer",
    id: "closer",
    about: "Which weights to change to bring this model, a, closer to the one in view before it, \
            b. d_kl is the derivative of KL(a, b) in each weight, and d_log that in its \
            logarithm. Lower a weight where they are positive.",
    empty: "This machine has no weights.",
    request: closer,
    keys: &[
        (Action::Edit, "edit"),
        (Action::Raise, "nudge"),
        (Action::Undo, "undo"),
        (Action::NextFile, "switch"),
        (Action::Export, "export"),
    ],
    sort: Some("|d_log|"),
    fixed_rows: true,
    costly: true,
    ..View::TABLE
};

const MESSAGES: View = View {
    name: "messages",
    id: "messages",
    about: "Every warning and error so far, newest first.",
    empty: "There have been no messages.",
    request: messages,
    lead: Lead::Nothing,
    footer: Some("message"),
    ..View::TABLE
};

/// The latest edits in up to a third of the area, then the table.
fn draw_pending(
    screen: &mut Screen,
    model: &mut Model,
    view: &'static View,
    mut area: Rect,
) -> Status {
    let changes = model.history.pending();
    let hidden = changes.len().saturating_sub((usize::from(area.height) / 3).max(1));
    if hidden > 0 {
        let earlier = format!(" … {} before these", counted(hidden, "edit"));
        screen.line(&mut area, &[span(earlier, screen.theme.faint)]);
    }
    for (index, change) in changes.iter().enumerate().skip(hidden) {
        let number = span(format!(" {:>2}. ", index + 1), screen.theme.faint);
        screen.line(&mut area, &[number, plain(change.to_string())]);
    }
    take_top(&mut area, usize::from(!changes.is_empty()));
    rows::draw(screen, model, view, area)
}

/// The name of the weight that the user gave, if the change is about one.
fn named_weight(change: &Change) -> Option<String> {
    match change {
        Change::Edit(edit) | Change::Normalized(edit) => {
            let (Edit::Set(name, _) | Edit::Add(name, _) | Edit::Remove(name)) = edit;
            Some(name.clone())
        }
        _ => None,
    }
}

/// `param saved now edited`.
fn pending(model: &Model) -> Result<Request> {
    let saved = model.history.saved.clone();
    let names: Vec<String> = model.history.pending().iter().filter_map(named_weight).collect();
    // A save changes the table and leaves the revision as it is.
    Request::new(Needs::Weights, model.history.pending().len(), move |context, control| {
        let machine = &context.machine;
        let diff = report::lm::diff(machine, &saved, control)?;
        let [name, now, before] =
            [diff.find_column("param")?, diff.find_column("a")?, diff.find_column("b")?];
        let edited: HashSet<_> =
            names.iter().filter_map(|name| machine.find_param(name).ok()).collect();
        let removed: HashSet<String> = names.into_iter().collect();
        let is_edited = move |diff: &Table, row| match diff.anchor(row) {
            Some(Anchor::Param(param)) => edited.contains(&param),
            _ => removed.contains(&diff.cell(row, name).to_string()),
        };
        let mut order = diff.matching(|row| is_edited(&diff, row), control)?;
        let own = order.len();
        order.extend(diff.matching(|row| !is_edited(&diff, row), control)?);
        let caption = match diff.len() - own {
            0 => String::new(),
            rest => format!(
                "{} edited, and {} changed with them.",
                counted(own, "weight"),
                grouped(rest)
            ),
        };
        let table = Table::new(diff.len())
            .column_of("param", &diff, move |diff, row| diff.cell(row, name))
            .column_of("saved", &diff, move |diff, row| diff.cell(row, before))
            .column_of("now", &diff, move |diff, row| diff.cell(row, now))
            .column_of("edited", &diff, is_edited)
            .anchored(move |row| diff.anchor(row));
        Ok(Report::local(table.select(order)).captioned(caption))
    })
}

fn other(model: &Model) -> Result<Other> {
    model.memory.get::<Memory>().other.ok_or_else(|| {
        Error::input("Only one model is open. Press o to open another to compare it with.")
    })
}

fn closer(model: &Model) -> Result<Request> {
    let other = other(model)?;
    Request::new(Needs::Weights, other.edition, move |context, control| {
        let table = report::lm::kl_gradient(&context.machine, &other.machine, control)?;
        let kl = report::lm::kl(&context.machine, &other.machine, control)?.cell(0, 0).rounded(7);
        let file = other.path.as_ref().map(|path| path.to_string_lossy());
        let command = file.iter().flat_map(|file| ["diff", file, "--kl", "--grad"]);
        let caption =
            format!("KL from {} is {kl} nats, and moves so with each weight.", other.name);
        Ok(Report::new(table, command).captioned(caption))
    })
}

fn difference(model: &Model) -> Result<Request> {
    let other = other(model)?;
    let name = model.name.clone();
    Request::new(Needs::Weights, other.edition, move |context, control| {
        let table = report::lm::diff(&context.machine, &other.machine, control)?;
        let kl = match report::lm::kl(&context.machine, &other.machine, control) {
            Ok(kl) => format!("KL(a, b) = {} nats", kl.cell(0, 0).rounded(7)),
            Err(error) => {
                control.check()?;
                format!("No KL: {}", error.cause())
            }
        };
        let command = other.path.iter().flat_map(|path| ["diff".into(), path.to_string_lossy()]);
        let caption = format!("a is {name}, b is {}. {kl}.", other.name);
        Ok(Report::new(table, command).captioned(caption))
    })
}

fn messages(model: &Model) -> Result<Request> {
    let messages = model.memory.get::<Memory>().messages;
    // Messages are only ever added.
    Request::new(Needs::Shape, messages.len(), move |_, _| {
        let count = messages.len();
        let table =
            Table::new(count).column("message", move |row| messages[count - 1 - row].clone());
        Ok(Report::local(table))
    })
}
