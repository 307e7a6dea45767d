//! Writing lattices: one that a machine stands for, or a whole archive as it streams by.

use super::numbering::Numbering;
use super::print;
use super::source::{Precision, Source};
use crate::base::text::counted;
use crate::base::{Control, Error, Result, Setting, Wide};
use crate::format::dialect::{ANY_FAILURE, Dialect};
use crate::format::fields::quoted;
use crate::format::fst::{Conventions, Flat, Spelling};
use crate::format::kind::Format;
use crate::format::options::WriteOptions;
use crate::format::origin::Origin;
use crate::format::writing::{Writing, Written};
use crate::machine::{
    Label, Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel, LatticeScales,
    LatticeWeight, Machine,
};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

/// The key of a lattice that came without one.
const DEFAULT_KEY: &str = "lattice";

/// Writes lattices one after another in one format, and counts what that format loses.
pub(super) struct Stream {
    format: Format,
    numbering: Numbering,
    precision: Precision,
    /// Whether a lattice keeps its key as it is, even an empty one.
    keeps_keys: bool,
    count: usize,
    zeros: usize,
    renamed: Option<String>,
    lost_alignments: bool,
    lost_times: bool,
    applied_scales: bool,
}

impl Stream {
    pub fn new(
        format: Format,
        origin: Option<&Origin>,
        path: &Path,
        options: &WriteOptions,
        control: &Control,
    ) -> Result<Self> {
        let conventions = origin.and_then(|origin| origin.layout.get::<Conventions>());
        let words = conventions.and_then(|conventions| conventions.tables[1].as_deref());
        let source = origin.and_then(|origin| origin.layout.get::<Source>());
        Ok(Self {
            format,
            numbering: Numbering::new(words, path, options, control)?,
            precision: source.map(|source| source.precision).unwrap_or_default(),
            keeps_keys: false,
            count: 0,
            zeros: 0,
            renamed: None,
            lost_alignments: false,
            lost_times: false,
            applied_scales: false,
        })
    }

    /// Writes a lattice, and leaves it as it was written. Kaldi's files have no scales, so those
    /// that an HTK header gave go into the costs. Other costs are written as they stand.
    pub fn push(&mut self, lattice: &mut Lattice, out: &mut dyn Write) -> Result<()> {
        lattice.check()?;
        self.count += 1;
        self.zeros += lattice.arcs.iter().filter(|arc| arc.weight.is_zero()).count();
        if !self.keeps_keys {
            self.mend_key(&mut lattice.key);
        }
        if self.format == Format::Slf {
            if self.count > 1 {
                return Err(Error::input("an HTK file holds one lattice")
                    .advise(Setting::Entry.which("picks one")));
            }
            let is_aligned =
                |arc: &LatticeArc| arc.input != arc.word || !arc.weight.alignment.is_empty();
            self.lost_alignments = lattice.arcs.iter().any(is_aligned);
            return print::slf(lattice, out);
        }
        if lattice.form == LatticeForm::Htk {
            self.apply_scales(lattice);
            self.lost_times |= !lattice.seconds.is_empty();
            lattice.form = LatticeForm::Compact;
        }
        self.numbering.number(lattice)?;
        match self.format {
            Format::KaldiBinary => print::kaldi_binary(lattice, self.precision, out),
            _ => print::kaldi_text(lattice, out),
        }
    }

    fn apply_scales(&mut self, lattice: &mut Lattice) {
        self.applied_scales |= lattice.scales != LatticeScales::default();
        lattice.apply_scales();
    }

    /// A key is one word, and must not make its file look like another format.
    fn mend_key(&mut self, key: &mut String) {
        let mut mended = key.replace(|c: char| c.is_ascii_whitespace() || c.is_control(), "_");
        if mended.is_empty() {
            mended = DEFAULT_KEY.to_owned();
        } else if mended.starts_with(['\\', '#']) && self.count == 1 {
            mended.insert(0, '_');
        }
        if mended != *key && !key.is_empty() {
            self.renamed = Some(format!("the key {} became {}", quoted(key), quoted(&mended)));
        }
        *key = mended;
    }

    /// Writes the symbol table, if one is needed, and returns what the user should know.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        let mut notes = Vec::from_iter(self.renamed.take());
        if self.zeros > 0 {
            let arcs = counted(self.zeros, "arc");
            notes.push(format!("left out {arcs} of weight zero, which the format does not allow"));
        }
        let remarks = [
            (
                self.applied_scales,
                "the format has no scales, so they were multiplied into the costs",
            ),
            (
                self.lost_alignments,
                "left out the transition ids, which the format has no place for",
            ),
            (self.lost_times, "left out the times, which the format has no place for"),
        ];
        notes
            .extend(remarks.iter().filter(|(applies, _)| *applies).map(|(_, note)| (*note).into()));
        for path in self.numbering.finish()? {
            notes.push(format!("the labels were numbered by the symbol table {}", path.display()));
        }
        Ok(notes)
    }
}

/// Writes a machine as a lattice. In place, costs stay unscaled, as the rest of an archive is.
/// A new file gets the weights that the machine has.
pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    let Writing { machine, format, in_place, .. } = *writing;
    let source = writing.layout::<Source>();
    let edited = source.map(|source| source.edited(machine)).transpose()?.flatten();
    let mut arcs = machine.states().flat_map(|state| machine.arcs(state));
    let edited = edited.filter(|_| !arcs.any(|arc| keeps_ordinary(machine, arc.input, arc.weight)));
    if let (Some(source), Some((lattice, _))) = (source, &edited)
        && in_place
        && writing.options.symbols.is_none()
        && source.pairing.as_ref().is_some_and(|old| old.machine.same_shape(machine))
        && let Some(text) = print::patched(source, lattice)
    {
        out.write_all(text.as_bytes())?;
        return Ok(writing.as_before());
    }

    // A machine that is laid out anew is numbered on the way.
    let mut options = writing.options.clone();
    options.symbols.take_if(|_| edited.is_none());
    let mut stream = Stream::new(format, writing.origin, writing.path, &options, writing.control)?;
    stream.keeps_keys = in_place && (format != Format::Kaldi || source.is_some_and(has_key));
    let mut written = writing.as_before();
    let (mut lattice, mut pairing) = match edited {
        Some((lattice, pairing)) => (lattice, Some(pairing)),
        None => (from_machine(writing, source, &mut written)?, None),
    };
    if machine.failure_count() > 0 && lattice.arcs.iter().any(|arc| arc.weight.is_zero()) {
        divert_zeros(&mut lattice);
        writing.note("arcs of weight zero now lead to a dead end, so that they still shadow");
        pairing = None;
    }
    if !in_place && format != Format::Slf {
        stream.apply_scales(&mut lattice);
    }
    stream.push(&mut lattice, out)?;
    let precision = stream.precision;
    stream.finish()?.into_iter().for_each(|note| writing.note(note));
    written.layout.add(Arc::new(Source { lattice, pairing, text: None, precision }));
    Ok(written)
}

/// Replaces each arc of weight zero by one into a new dead end. Leaving it out would let a failure
/// arc be taken for its label.
fn divert_zeros(lattice: &mut Lattice) {
    for arc in lattice.arcs.iter_mut().filter(|arc| arc.weight.is_zero()) {
        arc.target = lattice.state_count;
        arc.weight = LatticeWeight::default();
    }
    lattice.state_count += 1;
}

/// Whether this is a zero arc on a symbol such as `#0`. It may be all that keeps a reader from
/// taking the other arcs on that symbol for failure arcs.
fn keeps_ordinary(machine: &Machine, input: Label, weight: Wide) -> bool {
    weight.is_zero()
        && input.index() <= machine.symbols().len()
        && ANY_FAILURE.contains(&machine.symbols().name(input))
}

fn has_key(source: &Source) -> bool {
    !source.lattice.key.is_empty()
}

/// The lattice of any machine, with all of each weight in its graph cost.
fn from_machine(
    writing: &Writing,
    source: Option<&Source>,
    written: &mut Written,
) -> Result<Lattice> {
    let machine = writing.machine;
    let is_htk = writing.format == Format::Slf;
    if is_htk && (machine.failure_count() > 0 || machine.is_transducer()) {
        return Err(Error::input("an HTK lattice has no failure arcs, and one label on an arc"));
    }
    if source.is_some() {
        writing.note("graph and acoustic costs were scaled and merged, and alignments left out");
    }
    let old = writing.layout::<Conventions>();
    let flat = Flat::new(writing, Dialect::Kaldi);
    let spelling = (!is_htk).then(|| Spelling::new(&flat, writing, old)).transpose()?;
    *written = Written::default();

    let key = source.map(|source| source.lattice.key.clone()).unwrap_or_default();
    let mut lattice = Lattice::new(key, LatticeForm::Compact);
    // Side `s` of label `l` is at `1 + s·width + l`, except that ε is at 0.
    let width = flat.phi() + 1;
    for side in 0..2 {
        lattice.labels.extend((0..width).map(|label| match &spelling {
            Some(spelling) => {
                let id = spelling.ids[side].get(label).map(|&id| id.cast_unsigned());
                LatticeLabel { id, name: None }
            }
            None => {
                let name = (label < flat.phi()).then(|| machine.symbols().name(Label::new(label)));
                LatticeLabel { id: None, name: name.map(str::to_owned) }
            }
        }));
    }
    let position =
        |side: usize, label: usize| if label == 0 { 0 } else { 1 + side * width + label };
    let weight = |weight: Wide| LatticeWeight { graph: -weight.ln(), ..LatticeWeight::default() };

    let mut ascending = flat.order.clone();
    ascending.sort_by_key(|&state| flat.numbers[state]);
    let mut ranks = vec![0; flat.numbers.len()];
    for (rank, &state) in ascending.iter().enumerate() {
        ranks[state] = rank;
    }
    lattice.state_count = ascending.len();
    lattice.start = flat.start.map(|start| ranks[start]);
    for (source, &state) in ascending.iter().enumerate() {
        writing.progress(source)?;
        for arc in flat.arcs(state) {
            let labels =
                spelling.as_ref().map_or(arc.labels, |spelling| spelling.labels(arc.labels));
            let word = position(1, labels[1]);
            let mut input = position(0, labels[0]);
            if lattice.labels[input] == lattice.labels[word] {
                input = word;
            } else {
                lattice.form = LatticeForm::Transducer;
            }
            if keeps_ordinary(machine, Label::new(arc.labels[0]), arc.weight) {
                // Two arcs into a dead end do as well, since no state has two failure arcs.
                let target = ascending.len();
                let dead = LatticeArc { source, target, input, word, weight: weight(Wide::ONE) };
                lattice.arcs.extend([dead.clone(), dead]);
                lattice.state_count = target + 1;
                continue;
            }
            let target = ranks[arc.target];
            lattice.arcs.push(LatticeArc {
                source,
                target,
                input,
                word,
                weight: weight(arc.weight),
            });
        }
        if !flat.final_weight(state).is_zero() {
            let weight = weight(flat.final_weight(state));
            lattice.finals.push(LatticeFinal { state: source, weight });
        }
    }
    Ok(lattice)
}
