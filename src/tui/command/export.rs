//! Writing what is on the screen to a file.

use super::files::file_path;
use crate::base::text::counted;
use crate::base::{Control, Error, Result};
use crate::format::output;
use crate::report::{Form, Texts};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::listing;
use crate::tui::pane::graph;
use std::io::Write;
use std::path::PathBuf;

/// After the path, it leaves the apostrophes for spreadsheets out of CSV and TSV.
const EXACT_TEXT: &str = " --exact-text";

/// What to make of a view's table.
#[derive(Clone, Copy)]
struct TableExport {
    form: Form,
    texts: Texts,
    is_filtered: bool,
}

impl App {
    pub(super) fn export(&mut self, action: Action, argument: &str) -> Result<()> {
        match action {
            Action::Export => self.export_view(argument, true),
            Action::ExportAll => self.export_view(argument, false),
            Action::CopyCell => self.copy_row(true),
            Action::CopyRow => self.copy_row(false),
            Action::CopyTable => self.copy_table(),
            Action::Batch => self.show_command(),
            _ => Ok(()),
        }
    }

    fn export_view(&mut self, argument: &str, is_filtered: bool) -> Result<()> {
        let (path, texts) = match argument.strip_suffix(EXACT_TEXT) {
            Some(path) => (path.trim_ascii(), Texts::Exact),
            None => (argument, Texts::Disarmed),
        };
        let path = file_path(path)?;
        // No answer to "replace it?" could make this right, so it is not asked.
        output::refuse_input(&path)?;
        if matches!(output::extension_of(&path).as_deref(), Some("dot" | "gv")) {
            return self.unless_it_replaces(&path.clone(), move |app| app.export_drawing(path));
        }
        let form = Form::of_path(&path).ok_or_else(|| {
            let known = Form::extensions();
            Error::input(format!("the extension picks the form: {known}, or .dot for the graph"))
        })?;
        let export = TableExport { form, texts, is_filtered };
        self.unless_it_replaces(&path.clone(), move |app| app.export_table(path, export))
    }

    fn export_drawing(&mut self, path: PathBuf) -> Result<()> {
        if self.view().id != graph::DRAWING {
            return Err(Error::input(
                "DOT holds a graph: export it from the Graph pane's drawing, or the whole machine \
                 with :w",
            ));
        }
        let drawing = graph::as_dot(self.model()?)?;
        self.start_export(path, move |out, control| {
            let states = counted(drawing.states.len(), "state");
            drawing.write(control, out).map(|()| states)
        });
        Ok(())
    }

    fn export_table(&mut self, path: PathBuf, export: TableExport) -> Result<()> {
        let view = self.view();
        let current = listing::current(self.model()?, view)?;
        self.start_export(path, move |out, control| {
            let (report, mut arrangement) = current(control)?;
            if !export.is_filtered {
                arrangement.filter = None;
            }
            // An array has no names to go by, so a whole one keeps the machine's own order.
            if export.form == Form::Npy && arrangement.filter.is_none() {
                arrangement.sort = None;
            }
            let table = arrangement.apply(&report.table, control)?;
            table.write_with(export.form, export.texts, out, control)?;
            Ok(counted(table.len(), "row"))
        });
        Ok(())
    }

    /// Has `fill` write the file off the drawing thread, and say what it wrote.
    fn start_export(
        &mut self,
        path: PathBuf,
        fill: impl FnOnce(&mut dyn Write, &Control) -> Result<String> + Send + 'static,
    ) {
        let work = move |control: &Control| {
            let mut what = String::new();
            output::write_report(&path, |out| {
                what = fill(out, control)?;
                Ok(())
            })?;
            Ok(format!("exported {what} to {}", path.display()))
        };
        self.start_task("exporting", true, work, |app, done| {
            // A failure must be seen before the screen goes.
            if done.is_err() {
                app.leaving = None;
            }
            app.say(done?, Tone::Plain);
            Ok(())
        });
    }
}
