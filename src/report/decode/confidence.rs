//! The confusion network as a table.

use crate::algorithm::decode::{MARKERS, Rival, Slot, confusion_network};
use crate::base::{Control, Result};
use crate::machine::{Label, Machine, StateId};
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// `position symbol posterior`: the [confusion network](confusion_network), a row for each word of
/// each slot, its best first. `<eps>` stands for the paths that have no word there.
///
/// With a time for each state, `start` and `end` are the mean times of a word's arcs. Times
/// that cannot be those of words are not used, and a note says so.
pub fn confidence(machine: &Machine, times: Option<&[f64]>, control: &Control) -> Result<Table> {
    Ok(slot_rows(machine, slots(machine, times, control)?))
}

/// The slots that [`confidence`] lists.
pub(crate) fn slots(
    machine: &Machine,
    times: Option<&[f64]>,
    control: &Control,
) -> Result<Vec<Slot>> {
    let times = times.filter(|times| times.len() == machine.state_count());
    let of_words = times.filter(|times| are_of_words(machine, times));
    if times.is_some() && of_words.is_none() {
        control.note("the alignments do not mark where words end, so they were not used");
    }
    confusion_network(machine, of_words, control)
}

/// Whether each word's arc can span that word. Until Kaldi has aligned a lattice by words, a word
/// sits on the arc of a single frame, or on one with the frames of its neighbours or with none.
fn are_of_words(machine: &Machine, times: &[f64]) -> bool {
    let is_word =
        |label| label != Label::EPSILON && !MARKERS.contains(&machine.symbols().name(label));
    let takes_time = |state: StateId| {
        let mut words = machine.arcs(state).filter(|arc| is_word(arc.output));
        words.all(|arc| times[arc.target.index()] > times[state.index()])
    };
    // HTK's times are seconds, not whole frames, and always those of words, even instant ones.
    let are_frames = times.iter().all(|time| time.fract() == 0.0);
    !machine.is_transducer() && (!are_frames || machine.states().all(takes_time))
}

struct Row {
    position: usize,
    rival: Rival,
}

pub(crate) fn slot_rows(machine: &Machine, slots: Vec<Slot>) -> Table {
    let mut rows = Vec::new();
    for (slot, position) in slots.into_iter().zip(1..) {
        rows.extend(slot.rivals.into_iter().map(|rival| Row { position, rival }));
    }
    let has_times = rows.iter().any(|row| row.rival.time.is_some());
    let name = |label: Label| machine.symbols().name(label).to_owned();
    let names: Vec<String> = rows.iter().map(|row| name(row.rival.label)).collect();
    let rows = Arc::new(rows);
    let mut table = Table::new(rows.len())
        .column_of("position", &rows, |rows, row| rows[row].position)
        .column("symbol", move |row| names[row].clone())
        .column_of("posterior", &rows, |rows, row| rows[row].rival.posterior);
    if has_times {
        table = table
            .column_of("start", &rows, |rows, row| rows[row].rival.time.as_ref().map(|t| t.start))
            .column_of("end", &rows, |rows, row| rows[row].rival.time.as_ref().map(|t| t.end));
    }
    table.anchored(move |row| rows[row].rival.arc.map(Anchor::Param))
}
