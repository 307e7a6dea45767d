//! From a machine to a file.

use super::compression::Compression;
use super::encoding::Encoding;
use super::origin::{FileInfo, Layout, Stamp};
use super::output::{Guard, write_guarded};
use super::{Format, Origin, WriteOptions, arpa, detect, dot, fst, native};
use crate::base::text::counted;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine, Scale, StateNames};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// Writes a machine and returns the origin of the new file; `-` is standard output.
///
/// The extension gives the format and compression, except that a file saved over its own `origin`
/// keeps both. Lines that did not change are copied from the origin, and the other entries of an
/// archive stay. A failure leaves the old file whole. What the format cannot hold is noted in `control`.
///
/// ```no_run
/// use pathsum::format::{self, ReadOptions, WriteOptions};
/// # fn main() -> pathsum::Result<()> {
/// let control = pathsum::Control::default();
/// let mut model = format::read("model.arpa", &ReadOptions::default(), &control)?;
/// model.machine.set_weight(model.machine.find_param("ngram of the")?, 0.25)?;
/// format::write(&model.machine, Some(&model.origin), "edited.arpa.gz", &WriteOptions::default(), &control)?;
/// # Ok(()) }
/// ```
pub fn write(
    machine: &Machine,
    origin: Option<&Origin>,
    path: impl AsRef<Path>,
    options: &WriteOptions,
    control: &Control,
) -> Result<Origin> {
    let path = path.as_ref();
    let (name, format) = (name_of(path), choose(machine, origin, path, options.format)?);
    let own = origin.filter(|origin| origin.is_at(path));
    let in_place = own.is_some_and(|origin| origin.format == format);
    let writing = Writing {
        machine,
        origin,
        in_place,
        format,
        scale: options.weights,
        path,
        name: &name,
        control,
    };
    writing.run(own, options.guard.as_ref()).map_err(|error| error.in_file(&name))
}

fn name_of(path: &Path) -> String {
    if path == "-" { "<stdout>".to_owned() } else { path.display().to_string() }
}

/// The format that [`write`] would use, or why it cannot hold `machine`.
pub(crate) fn choose(
    machine: &Machine,
    origin: Option<&Origin>,
    path: &Path,
    asked: Option<Format>,
) -> Result<Format> {
    let format = (asked.or(origin.filter(|origin| origin.is_at(path)).map(Origin::format)))
        .or_else(|| detect::by_extension(path))
        .or(origin.map(Origin::format).filter(|&format| refusal(machine, format).is_none()))
        .unwrap_or(if machine.is_ngram() { Format::Arpa } else { Format::Toml });
    refusal(machine, format)
        .map_or(Ok(format), |cause| Err(Error::input(cause).in_file(name_of(path))))
}

/// Why `format` cannot hold `machine` at all.
fn refusal(machine: &Machine, format: Format) -> Option<&'static str> {
    match format {
        Format::Toml | Format::Dot => None,
        _ if machine.is_multiset() => {
            Some("a multiset automaton can be written only as TOML or DOT")
        }
        Format::Arpa if !machine.is_ngram() => Some(
            "only an n-gram model can be written as ARPA: write this machine as .toml, .txt or .fst",
        ),
        _ => None,
    }
}

/// What every writer is given.
pub(super) struct Writing<'a> {
    pub machine: &'a Machine,
    pub origin: Option<&'a Origin>,
    /// Whether the origin's own file is being replaced, in its own format.
    pub in_place: bool,
    pub format: Format,
    pub scale: Option<Scale>,
    pub path: &'a Path,
    name: &'a str,
    pub control: &'a Control,
}

impl Writing<'_> {
    /// Leaves a note about this file.
    pub fn note(&self, note: impl std::fmt::Display) {
        self.control.note(format!("{}: {note}", self.name));
    }

    pub fn layout(&self) -> Option<&Layout> {
        self.origin.map(|origin| &origin.layout)
    }

    /// Reports progress through the states.
    pub fn progress(&self, state: usize) -> Result<()> {
        match state % 4096 {
            0 => self.control.report("writing", state as f64 / self.machine.state_count() as f64),
            _ => Ok(()),
        }
    }

    fn run(&self, own: Option<&Origin>, guard: Option<&Guard>) -> Result<Origin> {
        let (format, path) = (self.format, self.path);
        let position = own.and_then(|origin| origin.position);
        if position.is_some() && (!self.in_place || own.is_some_and(Origin::changed_on_disk)) {
            let why = if self.in_place {
                "the archive has changed on disk"
            } else {
                "the archive is in another format"
            };
            return Err(Error::input(format!(
                "{why}, so its other entries would be lost: save under another name"
            )));
        }
        let was_changed = own.is_some_and(Origin::changed_on_disk);
        let compression =
            own.map_or_else(|| Compression::of_path(path), |origin| origin.file.compression);
        let (encoding, mut layout) = (self.encoding(), Layout::Unknown);
        let mut content = |out: &mut dyn Write| self.content(out).map(|written| layout = written);
        let mut text = |out: &mut dyn Write| match own.zip(position) {
            Some((origin, position)) => {
                fst::splice(origin, position, self.control, out, &mut content)
            }
            None => content(out),
        };
        write_guarded(path, guard, |out| match compression {
            Some(compression) => compression.encode(out, |out| encoding.encode(out, &mut text)),
            None => encoding.encode(out, &mut text),
        })?;
        if was_changed {
            self.note(
                "the file had changed on disk since it was read; those changes are now replaced",
            );
        }
        self.note_losses();
        let path = (path != "-").then(|| path.to_owned());
        let stamp = path.as_deref().and_then(Stamp::of);
        let file = Arc::new(FileInfo { name: self.name.to_owned(), path, stamp, compression });
        Ok(Origin { file, format, encoding, position, layout })
    }

    fn content(&self, out: &mut dyn Write) -> Result<Layout> {
        match self.format {
            Format::Arpa => arpa::write(self, out),
            Format::Toml => native::write(self, out),
            Format::Dot => dot::write(self, out).map(|()| Layout::Unknown),
            _ => fst::write(self, out),
        }
    }

    /// A file keeps its encoding. A copy of a language model keeps its code page, since toolkits match words by bytes.
    fn encoding(&self) -> Encoding {
        let kept =
            self.origin.filter(|origin| origin.format == self.format).map(|origin| origin.encoding);
        let is_bytewise = |kept: &Encoding| matches!(kept, Encoding::Legacy(_) | Encoding::Stray);
        let kept =
            kept.filter(|kept| self.in_place || self.format == Format::Arpa && is_bytewise(kept));
        let (encoding, symbols) = (kept.unwrap_or_default(), self.machine.symbols());
        let holds_states = match self.machine.state_names() {
            StateNames::Text(names) => (0..names.len()).all(|i| encoding.holds(names.get(i))),
            _ => true,
        };
        if holds_states && symbols.labels().all(|label| encoding.holds(symbols.name(label))) {
            return encoding;
        }
        self.note("written as UTF-8, since the old encoding cannot hold every name");
        Encoding::Utf8
    }

    fn note_losses(&self) {
        if self.scale.is_some() && matches!(self.format, Format::Arpa | Format::Kaldi) {
            self.note(format!("the {} format has a scale of its own, which was used", self.format));
        }
        if let Some(histories) =
            self.machine.histories().filter(|_| !matches!(self.format, Format::Arpa | Format::Dot))
        {
            let inert =
                histories.inert.iter().filter(|inert| inert.words != [Label::BEGIN]).count();
            self.note("written as an automaton, which cannot be turned back into an ARPA model");
            if inert > 0 {
                self.note(format!(
                    "left out {} across sentence boundaries, of no weight in Z",
                    counted(inert, "n-gram")
                ));
            }
        }
    }
}
