//! Getting what is on the screen out: to a file, to the clipboard, or as the batch command that prints it.

use super::files::file_path;
use crate::algorithm::Change;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::format::{self, ReadOptions};
use crate::machine::PhiFinal;
use crate::report::{Arrangement, Form, Table};
use crate::tui::action::Action;
use crate::tui::app::{App, Effect, Tone};
use crate::tui::listing;
use crate::tui::model::Model;
use crate::tui::overlay::Overlay;
use crate::tui::pane::graph;
use crate::tui::widget::rows;
use std::path::PathBuf;

/// The most that is sent to the clipboard. Many terminals drop more.
const CLIPBOARD_BYTES: usize = 74_000;
/// The most edits written into a command.
const COMMAND_EDITS: usize = 500;

impl App {
    pub(super) fn export(&mut self, action: Action, argument: &str) -> Result<()> {
        match action {
            Action::Export | Action::ExportAll => {
                let path = file_path(argument)?;
                self.unless_it_replaces(&path.clone(), move |app| {
                    app.export_to(path, action == Action::ExportAll)
                })
            }
            Action::CopyCell | Action::CopyRow => self.copy_row(action == Action::CopyCell),
            Action::CopyTable => self.copy_table(),
            Action::Batch => self.show_command(),
            _ => Ok(()),
        }
    }

    fn export_to(&mut self, path: PathBuf, unfiltered: bool) -> Result<()> {
        let (view, shown) = (self.view(), path.display().to_string());
        let model = self.model()?;
        let done = move |app: &mut App, written: Result<String>| {
            app.leaving = app.leaving.filter(|_| written.is_ok());
            app.say(format!("exported {} to {shown}", written?), Tone::Plain);
            Ok(())
        };
        if path.extension().is_some_and(|extension| extension == "dot" || extension == "gv") {
            let (machine, (states, params)) =
                (model.machine().clone(), model.memory.of::<graph::Memory>().drawn.clone());
            if view.id != graph::DRAWING {
                return Err(Error::input(
                    "DOT holds a graph: export it from the Graph pane's drawing, or the whole machine with :w",
                ));
            }
            let write = move |_: &_| {
                format::write_atomically(&path, |out| {
                    format::write_dot(&machine, &states, &params, out)
                })?;
                Ok(counted(states.len(), "state"))
            };
            self.start_task("exporting", true, write, done);
            return Ok(());
        }
        let unknown = || {
            Error::input(
                "the extension picks the form: .csv .tsv .json .md .tex .txt .npy, or .dot for the graph",
            )
        };
        let (form, current) =
            (Form::of_path(&path).ok_or_else(unknown)?, listing::current(model, view)?);
        let write = move |control: &_| {
            let (report, mut arrangement) = current(control)?;
            arrangement.filter.take_if(|_| unfiltered);
            // An array has no names to go by, so a whole one keeps the machine's own order.
            arrangement.sort.take_if(|_| form == Form::Npy && arrangement.filter.is_none());
            let table = arrangement.apply(&report.table, control)?;
            format::write_atomically(&path, |out| table.write(form, out, control))?;
            Ok(counted(table.len(), "row"))
        };
        self.start_task("exporting", true, write, done);
        Ok(())
    }

    fn copy(&mut self, text: String, what: &str) {
        self.effects.push(Effect::Copy(text));
        self.say(format!("copied {what}, if the terminal allows it (OSC 52)"), Tone::Plain);
    }

    fn copy_row(&mut self, one_cell: bool) -> Result<()> {
        let (view, control) = (self.view(), self.config.control());
        let model = self.model()?;
        let (row, column) = (view.rows(model).cursor, view.rows(model).column);
        let drawn = view.id == graph::DRAWING || view.id == "trees";
        let table = match (
            rows::listing(model, view).filter(|listing| row < listing.table.len() && !drawn),
            model.selection.param,
        ) {
            (Some(_), _) if !listing::fetch(model, view)?.is_some_and(|fetched| fetched.fresh) => {
                return Err(Error::input("these numbers are stale; copy them once they are fresh"));
            }
            (Some(listing), _) if one_cell => {
                Table::record(vec![("", listing.table.cell(row, column))])
            }
            (Some(listing), _) => listing.table.select(vec![row as u32]),
            (None, Some(param)) if drawn => {
                let fields = [
                    ("", model.machine().param_name(param).into()),
                    ("", model.machine().weight(param).into()),
                ];
                Table::record(fields[..if one_cell { 1 } else { 2 }].to_vec())
            }
            _ => return Err(Error::input("there is nothing here to copy")),
        };
        let text = tsv(&table, &control)?;
        self.copy(
            text.lines().nth(1).unwrap_or_default().to_owned(),
            if one_cell { "the cell" } else { "the row" },
        );
        Ok(())
    }

    fn copy_table(&mut self) -> Result<()> {
        let view = self.view();
        let current = listing::current(self.model()?, view)?;
        let work = move |control: &_| {
            let (report, arrangement) = current(control)?;
            let text = tsv(
                &Arrangement { top: Some(CLIPBOARD_BYTES / 2), ..arrangement }
                    .apply(&report.table, control)?,
                control,
            )?;
            let too_long = || {
                Error::limit(
                    "this table is too long for a terminal's clipboard: filter it, or export it",
                )
            };
            Some(text).filter(|text| text.len() <= CLIPBOARD_BYTES).ok_or_else(too_long)
        };
        self.start_task("copying", false, work, |app, text| {
            text.map(|text| app.copy(text, "the table"))
        });
        Ok(())
    }

    fn show_command(&mut self) -> Result<()> {
        let view = self.view();
        let model = self.model()?;
        let (file, current) = (file_and_edits(model)?, listing::current(model, view)?);
        let work = move |control: &_| {
            let (report, rows) = current(control)?;
            let (name, flags) = report.command.split_first().ok_or_else(|| {
                Error::input("no batch command prints this view; export it instead")
            })?;
            let mut words =
                [&["pathsum".to_owned(), name.clone()], &file[..1], flags, &file[1..]].concat();
            words.extend(rows.filter.into_iter().flat_map(|query| ["--filter".to_owned(), query]));
            words.extend(rows.sort.into_iter().flat_map(|column| {
                ["--sort".to_owned(), column]
                    .into_iter()
                    .chain(rows.ascending.then(|| "--ascending".to_owned()))
            }));
            let line = |words: &[String]| {
                words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ")
            };
            Ok(report
                .input
                .map_or(String::new(), |input| format!("printf '%s\\n' {} | ", quoted(&input)))
                + &line(&words))
        };
        self.start_task("copying", false, work, |app, command| {
            let command = command?;
            app.overlays.push_back(Overlay::question(
                "The same in batch",
                command.clone(),
                &[],
                |_, _| Ok(()),
            ));
            app.copy(command, "the command");
            Ok(())
        });
        Ok(())
    }
}

fn tsv(table: &Table, control: &crate::Control) -> Result<String> {
    let mut bytes = Vec::new();
    table.write(Form::Tsv, &mut bytes, control)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// A word as a shell must be given it. Controls are spelled out, so that pasting it cannot press keys.
fn quoted(word: &str) -> String {
    if word.contains(crate::base::text::is_unsafe) {
        let byte = |byte: u8| {
            if byte.is_ascii_alphanumeric() || byte == b' ' {
                char::from(byte).to_string()
            } else {
                format!("\\x{byte:02x}")
            }
        };
        return format!("$'{}'", word.bytes().map(byte).collect::<String>());
    }
    shlex::try_quote(word).unwrap_or_default().into_owned()
}

/// The model's file, then the flags that read it and make the pending edits.
fn file_and_edits(model: &Model) -> Result<Vec<String>> {
    let unsaved = || {
        Error::input(
            "no command line can give this machine as it stands: save it first with :w PATH",
        )
    };
    let (source, machine, saved) =
        (model.source.as_ref().ok_or_else(unsaved)?, model.machine(), &model.history.saved);
    let ReadOptions {
        format,
        weights,
        phi,
        phi_final,
        acceptor,
        isymbols,
        osymbols,
        lm_scale,
        acoustic_scale,
        entry,
        encoding,
        ..
    } = source.options.clone();
    let valued = [
        ("--format", format.map(|format| format.to_string())),
        ("--weights", weights.map(|scale| scale.to_string())),
        ("--phi", phi),
        (
            "--phi-final",
            phi_final.map(|rule| if rule == PhiFinal::Own { "own" } else { "inherit" }.to_owned()),
        ),
        ("--isymbols", isymbols.map(|path| path.display().to_string())),
        ("--osymbols", osymbols.map(|path| path.display().to_string())),
        ("--lm-scale", lm_scale.map(|scale| scale.to_string())),
        ("--acoustic-scale", acoustic_scale.map(|scale| scale.to_string())),
        ("--entry", entry),
        ("--encoding", encoding),
    ];
    let mut flags: Vec<(&str, String)> =
        valued.into_iter().filter_map(|(flag, value)| Some((flag, value?))).collect();
    let pending = model.history.pending();
    if machine.same_shape(saved) && pending.iter().all(|change| matches!(change, Change::Edit(_))) {
        let changed = machine.changed_params(saved).take(COMMAND_EDITS + 1);
        flags.extend(changed.map(|param| {
            ("--set", format!("{}={}", machine.param_name(param), machine.weight(param)))
        }));
    } else {
        flags.extend(pending.iter().map(|change| ("--edit", change.to_string())));
    }
    if flags.len() > COMMAND_EDITS {
        return Err(unsaved());
    }
    let kind =
        acceptor.map(|acceptor| if acceptor { "--acceptor" } else { "--transducer" }.to_owned());
    let flags = flags.into_iter().flat_map(|(flag, value)| [flag.to_owned(), value]);
    Ok([source.path.display().to_string()].into_iter().chain(kind).chain(flags).collect())
}
