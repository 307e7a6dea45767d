//! Putting what is on the screen on the clipboard: as text, or as the batch command that prints it.

use crate::algorithm::Change;
use crate::base::text::is_unsafe;
use crate::base::{Control, Error, Result};
use crate::flags;
use crate::report::{Arrangement, Form, Table};
use crate::tui::app::{App, Effect, Tone};
use crate::tui::listing;
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::pane::graph;
use crate::tui::widget::rows;

/// The most that is sent to the clipboard. Many terminals drop more.
const CLIPBOARD_BYTES: usize = 74_000;

/// The most edits written into a command. With more, nobody could read it.
const COMMAND_EDITS: usize = 500;

/// A table as tab-separated text, which spreadsheets paste into cells.
struct Clipping {
    text: String,
    /// Whether some text got an apostrophe, so that a spreadsheet does not run it.
    has_apostrophe: bool,
}

impl Clipping {
    fn of(table: &Table) -> Result<Self> {
        let control = Control::default();
        let mut bytes = Vec::new();
        table.write(Form::Tsv, &mut bytes, &control)?;
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Ok(Self { text, has_apostrophe: !control.take_notes().is_empty() })
    }
}

impl App {
    fn copy(&mut self, clipping: Clipping, what: &str) {
        self.effects.push(Effect::Copy(clipping.text));
        let aside = if clipping.has_apostrophe { " (' put before a formula)" } else { "" };
        self.say(format!("copied {what}{aside}, if the terminal allows it (OSC 52)"), Tone::Plain);
    }

    pub(super) fn copy_row(&mut self, one_cell: bool) -> Result<()> {
        let mut clipping = Clipping::of(&self.row_in_view(one_cell)?)?;
        // The first line is the heading.
        clipping.text = clipping.text.lines().nth(1).unwrap_or_default().to_owned();
        self.copy(clipping, if one_cell { "the cell" } else { "the row" });
        Ok(())
    }

    /// The row or cell under the cursor; in a drawing, the selected weight.
    fn row_in_view(&mut self, one_cell: bool) -> Result<Table> {
        let nothing = || Error::input("there is nothing here to copy");
        let view = self.view();
        let model = self.model()?;
        if view.id == graph::DRAWING || view.id == "trees" {
            let param = model.selection.param.ok_or_else(nothing)?;
            let mut fields = vec![("", model.machine().param_name(param).into())];
            if !one_cell {
                fields.push(("", model.machine().weight(param).into()));
            }
            return Ok(Table::record(fields));
        }
        let row = view.rows(model).cursor;
        let column = view.rows(model).column;
        let listing = rows::listing(model, view).filter(|listing| row < listing.table.len());
        let listing = listing.ok_or_else(nothing)?;
        if !listing::fetch(model, view)?.is_some_and(|fetched| fetched.fresh) {
            return Err(Error::input("these numbers are stale; copy them once they are fresh"));
        }
        Ok(match one_cell {
            true => Table::record(vec![("", listing.table.cell(row, column))]),
            false => listing.table.select(vec![row as u32]),
        })
    }

    pub(super) fn copy_table(&mut self) -> Result<()> {
        let view = self.view();
        let current = listing::current(self.model()?, view)?;
        let work = move |control: &Control| {
            let (report, arrangement) = current(control)?;
            // A row is at least two bytes, so more than these could not fit.
            let arrangement = Arrangement { top: Some(CLIPBOARD_BYTES / 2), ..arrangement };
            let clipping = Clipping::of(&arrangement.apply(&report.table, control)?)?;
            if clipping.text.len() > CLIPBOARD_BYTES {
                return Err(Error::limit(
                    "this table is too long for a terminal's clipboard: filter it, or export it",
                ));
            }
            Ok(clipping)
        };
        self.start_task("copying", false, work, |app, clipping| {
            app.copy(clipping?, "the table");
            Ok(())
        });
        Ok(())
    }

    pub(super) fn show_command(&mut self) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        let input = ModelWords::of(model)?;
        let current = listing::current(model, view)?;
        let work = move |control: &Control| {
            let (report, arrangement) = current(control)?;
            let Some((name, own_flags)) = report.command.split_first() else {
                return Err(Error::input("no batch command prints this view; export it instead"));
            };
            let mut words = vec!["pathsum".to_owned(), name.clone(), input.file];
            words.extend_from_slice(own_flags);
            words.extend(input.flags);
            words.extend(arrangement_flags(report.in_batch(arrangement)?));
            let line = words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
            Ok(match report.input {
                Some(text) => format!("printf '%s\\n' {} | {line}", quoted(&text)),
                None => line,
            })
        };
        self.start_task("copying", false, work, |app, command| {
            let text = command?;
            let notice = Overlay::question("The same in batch", text.clone(), &[], |_, _| Ok(()));
            app.overlays.push_back(notice);
            app.copy(Clipping { text, has_apostrophe: false }, "the command");
            Ok(())
        });
        Ok(())
    }
}

fn arrangement_flags(arrangement: Arrangement) -> Vec<String> {
    let mut words = Vec::new();
    if let Some(query) = arrangement.filter {
        words.extend(["--filter".to_owned(), query]);
    }
    if let Some(column) = arrangement.sort {
        words.extend(["--sort".to_owned(), column]);
        if arrangement.ascending {
            words.push("--ascending".to_owned());
        }
    }
    words
}

/// A word as a shell must be given it. Controls are spelled out, so that pasting it presses no key.
fn quoted(word: &str) -> String {
    if !word.contains(is_unsafe) {
        return shlex::try_quote(word).unwrap_or_default().into_owned();
    }
    let spelled = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b' ' {
        true => char::from(byte).to_string(),
        false => format!("\\x{byte:02x}"),
    };
    format!("$'{}'", word.bytes().map(spelled).collect::<String>())
}

/// The part of a command line that gives a model as it stands.
struct ModelWords {
    file: String,
    /// Those that read the file, then those that make the pending edits.
    flags: Vec<String>,
}

impl ModelWords {
    fn of(model: &Model) -> Result<Self> {
        let edits = edit_flags(model);
        let Some(source) = model.source.as_ref().filter(|_| edits.len() <= COMMAND_EDITS) else {
            return Err(Error::input(
                "no command line can give this machine as it stands: save it first with :w PATH",
            ));
        };
        let mut flags = flags::spell(&source.options);
        flags.extend(edits.into_iter().flatten());
        Ok(Self { file: source.path.display().to_string(), flags })
    }
}

/// A flag and its value for each edit, as far as the first that is one too many.
fn edit_flags(model: &Model) -> Vec<[String; 2]> {
    let machine = model.machine();
    let saved = &model.history.saved;
    let pending = model.history.pending();
    if machine.same_shape(saved) && pending.iter().all(|change| matches!(change, Change::Edit(_))) {
        let set = |param| format!("{}={}", machine.param_name(param), machine.weight(param));
        let changed = machine.changed_params(saved).take(COMMAND_EDITS + 1);
        return changed.map(|param| ["--set".to_owned(), set(param)]).collect();
    }
    let changes = pending.iter().take(COMMAND_EDITS + 1);
    changes.map(|change| ["--edit".to_owned(), change.to_string()]).collect()
}
