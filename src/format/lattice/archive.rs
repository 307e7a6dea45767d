//! Writing a whole archive of lattices as they stream by.

use super::draft::in_lattice;
use super::write::Stream;
use crate::base::{Control, Error, Result, Setting};
use crate::format::compression::Compression;
use crate::format::kind::{Family, Format};
use crate::format::options::WriteOptions;
use crate::format::origin::Origin;
use crate::format::output::write_guarded;
use crate::machine::Lattice;
use std::io::Write;
use std::path::Path;

/// Writes lattices to one file, holding only one at a time; `-` is standard output.
///
/// `origin` is where they came from. The format is the one in `options`, or else the extension's,
/// or else the origin's. `.ark` and `.lat` are text or binary as the origin is, and `.txt` is
/// Kaldi's text. The costs are written unscaled, except that the scales of an HTK lattice go into
/// them on its way to Kaldi. An item that is an error stops the work, and leaves an old file whole.
///
/// ```no_run
/// use pathsum::format::{self, Format, ReadOptions, WriteOptions};
/// # fn main() -> pathsum::Result<()> {
/// let control = pathsum::Control::default();
/// let documents = format::read_all("lat.1.gz", &ReadOptions::default(), &control)?;
/// let lattices = documents.filter_map(|read| read.and_then(|it| it.lattice()).transpose());
/// let mut options = WriteOptions::default();
/// options.format = Some(Format::Kaldi);
/// format::write_lattices(lattices, None, "lat.1.txt", &options, &control)?;
/// # Ok(()) }
/// ```
pub fn write_lattices(
    mut lattices: impl Iterator<Item = Result<Lattice>>,
    origin: Option<&Origin>,
    path: impl AsRef<Path>,
    options: &WriteOptions,
    control: &Control,
) -> Result<()> {
    let path = path.as_ref();
    let name = if path == "-" { "<stdout>".to_owned() } else { path.display().to_string() };
    let format = lattice_format(origin, path, options).map_err(|error| error.in_file(&name))?;
    let compression = match origin.filter(|origin| origin.is_at(path)) {
        Some(replaced) => replaced.file.compression,
        None => Compression::of_path(path),
    };
    let mut stream = Stream::new(format, origin, path, options, control)?;
    let mut content = |out: &mut dyn Write| {
        for lattice in lattices.by_ref() {
            control.check()?;
            let mut lattice = lattice?;
            stream
                .push(&mut lattice, out)
                .map_err(|error| in_lattice(error, Some(&lattice.key)))?;
        }
        stream.finish()?.iter().for_each(|note| control.note(format!("{name}: {note}")));
        Ok(())
    };
    write_guarded(path, options.guard.as_ref(), |out| match compression {
        Some(compression) => compression.encode(out, &mut content),
        None => content(out),
    })
}

/// The format that [`write_lattices`] would use, or why it is not one of lattices.
pub(crate) fn lattice_format(
    origin: Option<&Origin>,
    path: &Path,
    options: &WriteOptions,
) -> Result<Format> {
    let own = origin.map(Origin::format).filter(|format| format.family() == Family::Lattice);
    let replaced = own.filter(|_| origin.is_some_and(|origin| origin.is_at(path)));
    let named = Format::of_path(path).map(|named| match named.as_kept_by(own) {
        Format::Text => Format::Kaldi,
        named => named,
    });
    match options.format.or(replaced).or(named).or(own).unwrap_or(Format::Kaldi) {
        format if format.family() == Family::Lattice => Ok(format),
        format => Err(Error::input(format!("the {format} format cannot hold lattices"))
            .advise(Setting::To.set_to(Format::Kaldi, "writes a Kaldi archive"))),
    }
}
