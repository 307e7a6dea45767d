//! From a machine to a file: choosing the format, the compression and the encoding.

use super::codec::{self, Writer};
use super::compression::Compression;
use super::encoding::Encoding;
use super::file::{FileInfo, Stamp};
use super::kind::{Family, Format};
use super::options::{Flags, WriteOptions};
use super::origin::Origin;
use super::output::write_guarded;
use super::writing::{Writing, Written};
use crate::base::text::counted;
use crate::base::{Control, Error, Note, Result, Setting};
use crate::machine::{Label, Machine, StateNames};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// Writes a machine and returns the origin of the new file; `-` is standard output.
///
/// The extension gives the format and compression, except that a file saved over its own `origin`
/// keeps both. Lines that did not change are copied from the origin, and the other entries of an
/// archive stay. A failure leaves the old file whole. What the format cannot hold is noted in
/// `control`.
///
/// ```no_run
/// use pathsum::format::{self, ReadOptions, WriteOptions};
/// # fn main() -> pathsum::Result<()> {
/// let control = pathsum::Control::default();
/// let mut model = format::read("model.arpa", &ReadOptions::default(), &control)?;
/// model.machine.set_weight(model.machine.find_param("ngram of the")?, 0.25)?;
/// let options = WriteOptions::default();
/// format::write(&model.machine, Some(&model.origin), "edited.arpa.gz", &options, &control)?;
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
    let name = name_of(path);
    let replaced = origin.filter(|origin| origin.is_at(path));
    let is_open = replaced.is_none() && Format::of_path(path).is_none();
    let of_dialect = options.dialect.filter(|_| is_open).map(|dialect| dialect.rules().format);
    let format = choose(machine, origin, path, options.format.or(of_dialect))?;
    let writing = Writing {
        machine,
        origin,
        in_place: replaced.is_some_and(|origin| origin.format == format),
        format,
        scale: options.weights,
        options,
        path,
        name: &name,
        control,
    };
    save(&writing, replaced).map_err(|error| error.in_file(&name))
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
    let replaced = origin.filter(|origin| origin.is_at(path));
    let suits = |&format: &Format| {
        writer_for(machine, format).is_ok() && (format != Format::Arpa || machine.is_ngram())
    };
    let format = asked
        .or(replaced.map(Origin::format))
        .or_else(|| Format::of_path(path).map(|named| named.as_kept_by(origin.map(Origin::format))))
        .or(origin.map(Origin::format).filter(suits))
        .unwrap_or(if machine.is_ngram() { Format::Arpa } else { Format::Toml });
    writer_for(machine, format).map_err(|error| error.in_file(name_of(path)))?;
    Ok(format)
}

/// The writer of `format`, or why it cannot hold `machine` at all.
fn writer_for(machine: &Machine, format: Format) -> Result<&'static Writer> {
    let Some(writer) = codec::writer(format) else {
        let other = if format.family() == Family::Ngrams { "arpa" } else { "fst" };
        let remedy = format!("save under another name, such as NAME.{other}");
        return Err(Error::input(format!("the {format} format is read, not written: {remedy}")));
    };
    match format.family() {
        Family::Native | Family::Drawing => Ok(writer),
        _ if machine.is_multiset() => {
            Err(Error::input("a multiset automaton can be written only as TOML or DOT"))
        }
        Family::Ngrams if !machine.is_ngram() && !machine.is_backoff_automaton() => {
            // That leaves a model of unigrams, and the reason for refusing anything else.
            let model = machine.to_ngram(&Control::default());
            model.map(|_| writer).map_err(|error| error.about("only an n-gram model can be ARPA"))
        }
        _ => Ok(writer),
    }
}

/// Writes the file. `replaced` is the origin, where that is the file being written.
fn save(writing: &Writing, replaced: Option<&Origin>) -> Result<Origin> {
    let Writing { format, path, .. } = *writing;
    let writer = writer_for(writing.machine, format)?;
    let was_changed = replaced.is_some_and(Origin::changed_on_disk);
    let position = replaced.and_then(|origin| origin.position);
    let splice = match position {
        None => None,
        Some(_) if !writing.in_place => return Err(entries_lost("is in another format")),
        Some(_) if was_changed => return Err(entries_lost("has changed on disk")),
        Some(_) => Some(writer.splice.ok_or_else(|| entries_lost("cannot be rewritten"))?),
    };
    let compression =
        replaced.map_or_else(|| Compression::of_path(path), |origin| origin.file.compression);
    let encoding = choose_encoding(writing);

    let mut written = Written::default();
    let mut machine = |out: &mut dyn Write| {
        written = (writer.write)(writing, out)?;
        Ok(())
    };
    let mut content = |out: &mut dyn Write| match (splice, replaced, position) {
        (Some(splice), Some(origin), Some(position)) => {
            splice(origin, position, writing.control, out, &mut machine)
        }
        _ => machine(out),
    };
    write_guarded(path, writing.options.guard.as_ref(), |out| match compression {
        Some(compression) => compression.encode(out, |out| encoding.encode(out, &mut content)),
        None => encoding.encode(out, &mut content),
    })?;

    if was_changed {
        writing
            .note("the file had changed on disk since it was read; those changes are now replaced");
    }
    note_losses(writing);
    let path = (path != "-").then(|| path.to_owned());
    let stamp = path.as_deref().and_then(Stamp::of);
    let file = Arc::new(FileInfo { name: writing.name.to_owned(), path, stamp, compression });
    let Written { layout, interpretation } = written;
    Ok(Origin { file, format, encoding, position, layout, interpretation })
}

fn entries_lost(why: &str) -> Error {
    Error::input(format!(
        "the archive {why}, so its other entries would be lost: save under another name"
    ))
}

/// A file keeps its encoding. A copy of a language model keeps its code page, since toolkits match
/// words by bytes.
fn choose_encoding(writing: &Writing) -> Encoding {
    let Writing { machine, format, .. } = *writing;
    let is_bytewise = |encoding| matches!(encoding, Encoding::Legacy(_) | Encoding::Stray);
    let is_model =
        |origin: &Origin| format == Format::Arpa && origin.format.family() == Family::Ngrams;
    let encoding = match writing.origin {
        Some(origin) if writing.in_place => origin.encoding,
        Some(origin) if is_model(origin) && is_bytewise(origin.encoding) => origin.encoding,
        _ => return Encoding::Utf8,
    };
    let holds_states = match machine.state_names() {
        StateNames::Text(names) => (0..names.len()).all(|i| encoding.holds(names.get(i))),
        _ => true,
    };
    let symbols = machine.symbols();
    if holds_states && symbols.labels().all(|label| encoding.holds(symbols.name(label))) {
        return encoding;
    }
    writing.note("written as UTF-8, since the old encoding cannot hold every name");
    Encoding::Utf8
}

fn note_losses(writing: &Writing) {
    let format = writing.format;
    if writing.scale.is_some() && matches!(format.family(), Family::Ngrams | Family::Lattice) {
        writing.note(format!("the {format} format has a scale of its own, which was used"));
    }
    let has_labels = matches!(format.family(), Family::Arcs | Family::Lattice);
    let idle = [
        (Setting::ToDialect, writing.options.dialect.is_some()),
        (Setting::ToSymbols, writing.options.symbols.is_some()),
    ];
    for (setting, _) in idle.into_iter().filter(|&(_, is_set)| is_set && !has_labels) {
        let note = Note::from(format!("the format is {format}"));
        writing.note(note.advise(setting.which("has no effect on it")));
    }
    if writing.origin.is_some_and(|origin| origin.interpretation.flags == Some(Flags::Obey)) {
        writing.note("the flag diacritics are gone: the file has the paths on which they agree");
    }
    let was_lattice =
        writing.origin.is_some_and(|origin| origin.format.family() == Family::Lattice);
    if was_lattice && !matches!(format.family(), Family::Lattice | Family::Drawing) {
        writing.note("graph and acoustic costs were scaled and merged, and alignments left out");
    }
    if matches!(format.family(), Family::Ngrams | Family::Drawing) {
        return;
    }
    let Some(histories) = writing.machine.histories() else { return };
    let crossing = histories.inert.iter().filter(|inert| inert.words != [Label::BEGIN]).count();
    if crossing > 0 {
        let ngrams = counted(crossing, "n-gram");
        writing.note(format!("left out {ngrams} across sentence boundaries, of no weight in Z"));
    }
}
