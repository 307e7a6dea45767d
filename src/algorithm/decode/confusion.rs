//! The confusion network of a lattice: a row of slots, each with the words that compete for it.
//!
//! The method is the minimum Bayes risk decoding of Xu, Povey, Mangu and Zhu (2011). A *hypothesis*
//! begins as the best path's words, with an empty slot before, between and after them. Every path
//! is aligned to it by edit distance, all at once, and each slot sums the posteriors of the words
//! that land there. The slots' best words are the next hypothesis, until it no longer changes.
//!
//! ```text
//!   a b   0.40          slot      1        2
//!   c b   0.35          words   c 0.60   b 0.75
//!   c d   0.25                  a 0.40   d 0.25
//! ```
//!
//! The best path is `a b`, but `c b` has fewer errors on average, and is the result.
//!
//! The forward pass finds, for each node and each prefix of the hypothesis, the mean edit distance
//! of the paths into that node. The backward pass sends a unit of probability back along the edits
//! that were chosen. All of it passes each slot exactly once, as a word or as ε, so a slot sums to
//! one. A word that finds no slot free is counted as an insertion and appears in none.
//!
//! Times change only the cost of putting a word in a slot: it cannot stand against a word that it
//! does not overlap, and prefers the one that it overlaps most.

use super::dag::{Dag, Link, time_of};
use crate::algorithm::paths::best::best_paths;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine, ParamId};
use std::collections::BTreeMap;
use std::ops::Range;

/// The hypothesis seldom changes after three rounds; this only ends a tie that flips for ever.
const ROUNDS: usize = 20;
/// The paper's δ. An insertion that takes no slot costs this much more than one into an empty slot.
const NO_SLOT: f64 = 1e-5;
/// The cost of overlapping a slot's word hardly at all. With a substitution's 1 it stays below the
/// 2 of an insertion and a deletion, so words that overlap can always meet.
const POOR_OVERLAP: f64 = 0.9;
/// A slot is left out unless some word has this much. A real lattice has a stray word between any
/// two, which would double the positions and tell nothing.
const NEGLIGIBLE: f64 = 1e-4;

/// A place in a sentence, and the words that a lattice has there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slot {
    /// The likeliest first. Their posteriors sum to one.
    pub rivals: Vec<Rival>,
}

/// One word in a [`Slot`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rival {
    /// The word; ε for the paths that have none here.
    pub label: Label,
    /// The share of Z of the paths that have it here.
    pub posterior: f64,
    /// The arc that gives it the most; none for ε.
    pub arc: Option<ParamId>,
    /// The mean start and end of its arcs, where there are times.
    pub time: Option<Range<f64>>,
}

/// The confusion network of what an acyclic machine writes. The first rivals of its slots are the
/// sentence with the fewest expected word errors.
///
/// `times` has a time for each state, in any unit. Words are then aligned by their overlap, and
/// otherwise by edit distance alone. Fails on a cycle, and with
/// [`ErrorKind::Undefined`](crate::ErrorKind::Undefined) where Z = 0.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::decode::confusion_network;
/// let mut builder = pathsum::Builder::new();
/// let [start, end] = ["start", "end"].map(|name| builder.state(name));
/// let [a, b] = ["a", "b"].map(|name| builder.label(name));
/// builder.start(start, 1.0).arc(start, a, end, 1.0).arc(start, b, end, 3.0);
/// builder.final_weight(end, 1.0);
/// let slots = confusion_network(&builder.build()?, None, &Default::default())?;
/// assert_eq!((slots[0].rivals[0].label, slots[0].rivals[0].posterior), (b, 0.75));
/// # Ok(()) }
/// ```
pub fn confusion_network(
    machine: &Machine,
    times: Option<&[f64]>,
    control: &Control,
) -> Result<Vec<Slot>> {
    if times.is_some_and(|times| times.len() != machine.state_count()) {
        return Err(Error::input("the times are not one for each state"));
    }
    let dag = Dag::new(machine, times, control)?;
    let best = best_paths(machine, 1, control)?;
    let arcs = best.iter().flat_map(|path| path.arcs(machine));
    let mut words: Vec<Word> = arcs
        .filter(|arc| arc.output != Label::EPSILON)
        .map(|arc| Word {
            label: arc.output,
            time: times.map(|times| time_of(machine, &arc, times)),
        })
        .collect();
    let mut slots = Vec::new();
    for _ in 0..ROUNDS {
        slots = Alignment::new(&dag, &words, control)?.slots(control)?;
        let winners = slots.iter().map(|slot| &slot.rivals[0]);
        let next: Vec<Word> = winners
            .filter(|rival| rival.label != Label::EPSILON)
            .map(|rival| Word { label: rival.label, time: rival.time.clone() })
            .collect();
        if next.iter().map(|word| word.label).eq(words.iter().map(|word| word.label)) {
            break;
        }
        words = next;
    }
    let is_word = |rival: &Rival| rival.label != Label::EPSILON && rival.posterior >= NEGLIGIBLE;
    slots.retain(|slot| slot.rivals.iter().any(is_word));
    Ok(slots)
}

/// What the hypothesis has in one slot.
#[derive(Clone)]
struct Word {
    label: Label,
    time: Option<Range<f64>>,
}

impl Word {
    /// The cost of a path that has nothing in this slot.
    fn deletion(&self) -> f64 {
        f64::from(self.label != Label::EPSILON)
    }

    /// The cost of a path that has the word of `link` in this slot.
    fn substitution(&self, link: &Link) -> f64 {
        let mismatch = f64::from(self.label != link.word);
        let (Some(own), Some(other)) = (&self.time, &link.time) else { return mismatch };
        let overlap = own.end.min(other.end) - own.start.max(other.start);
        if self.label == Label::EPSILON {
            // Any empty slot will do, but the nearest wins a tie.
            let distance = (-overlap).max(0.0);
            return mismatch + NO_SLOT / 2.0 * distance / (distance + 1.0);
        }
        let whole = own.end.max(other.end) - own.start.min(other.start);
        let is_instant = own.is_empty() || other.is_empty();
        match overlap {
            _ if overlap > 0.0 => mismatch + POOR_OVERLAP * (1.0 - overlap / whole),
            _ if overlap == 0.0 && is_instant => mismatch,
            _ => f64::INFINITY,
        }
    }
}

/// The last edit of the best alignment of a link with a prefix of the hypothesis.
#[derive(Clone, Copy, PartialEq)]
enum Edit {
    /// The link's word takes the prefix's last slot.
    Fill,
    /// It takes no slot.
    Insert,
    /// The last slot stays empty.
    Skip,
}

/// A mean edit distance, and the edit that it ends with.
#[derive(Clone, Copy)]
struct Cell {
    distance: f64,
    edit: Edit,
}

/// What has landed on one word in one slot.
#[derive(Default)]
struct Tally {
    posterior: f64,
    /// The sums of the starts and the ends, each times its posterior.
    times: Option<Range<f64>>,
    best_arc: Option<ParamId>,
    best_posterior: f64,
}

/// Every path against one hypothesis.
struct Alignment<'a> {
    dag: &'a Dag,
    hypothesis: Vec<Word>,
    /// By node and then by the length of a prefix of the hypothesis, the mean edit distance.
    distances: Vec<Vec<f64>>,
}

impl<'a> Alignment<'a> {
    /// The forward pass.
    fn new(dag: &'a Dag, words: &[Word], control: &Control) -> Result<Self> {
        let hypothesis = with_gaps(words);
        let width = hypothesis.len() + 1;
        // The backward pass needs a second table as large.
        if (2 * dag.nodes).saturating_mul(width) as u64 > control.limits().entries {
            return Err(Error::limit(format!(
                "aligning {} states with {} words passes limits.entries ({})",
                grouped(dag.nodes),
                grouped(words.len()),
                grouped(control.limits().entries)
            )));
        }
        let mut this = Self { dag, hypothesis, distances: vec![vec![0.0; width]; dag.nodes] };
        for slot in 0..this.hypothesis.len() {
            this.distances[0][slot + 1] =
                this.distances[0][slot] + this.hypothesis[slot].deletion();
        }
        let mut cells = Vec::new();
        for (done, link) in dag.links.iter().enumerate() {
            control.report("aligning", done as f64 / dag.links.len() as f64)?;
            this.align(link, &mut cells);
            for (mean, cell) in this.distances[link.target].iter_mut().zip(&cells) {
                *mean += link.share * cell.distance;
            }
        }
        Ok(this)
    }

    /// Fills `cells`, by the length of the prefix, for the paths that end in `link`.
    fn align(&self, link: &Link, cells: &mut Vec<Cell>) {
        let before = &self.distances[link.source];
        let insertion = if link.word == Label::EPSILON { 0.0 } else { 1.0 + NO_SLOT };
        cells.clear();
        cells.extend(
            before.iter().map(|&mean| Cell { distance: mean + insertion, edit: Edit::Insert }),
        );
        if link.word == Label::EPSILON {
            return;
        }
        for (slot, word) in self.hypothesis.iter().enumerate() {
            let fill = Cell { distance: before[slot] + word.substitution(link), edit: Edit::Fill };
            let skip = Cell { distance: cells[slot].distance + word.deletion(), edit: Edit::Skip };
            let best = &mut cells[slot + 1];
            if fill.distance <= best.distance {
                *best = fill;
            }
            if skip.distance < best.distance {
                *best = skip;
            }
        }
    }

    /// The backward pass.
    fn slots(&self, control: &Control) -> Result<Vec<Slot>> {
        let len = self.hypothesis.len();
        let mut tallies: Vec<BTreeMap<Label, Tally>> = (0..len).map(|_| BTreeMap::new()).collect();
        // By node and prefix, the probability that a path's alignment passes there.
        let mut flows = vec![vec![0.0; len + 1]; self.dag.nodes];
        flows[self.dag.nodes - 1][len] = 1.0;
        let mut cells = Vec::new();
        for link in self.dag.links.iter().rev() {
            control.check()?;
            self.align(link, &mut cells);
            let mut skipping = 0.0;
            for prefix in (0..=len).rev() {
                let flow = std::mem::take(&mut skipping) + link.share * flows[link.target][prefix];
                match cells[prefix].edit {
                    _ if flow == 0.0 => {}
                    Edit::Insert => flows[link.source][prefix] += flow,
                    Edit::Fill => {
                        flows[link.source][prefix - 1] += flow;
                        tallies[prefix - 1].entry(link.word).or_default().add(link, flow);
                    }
                    Edit::Skip => {
                        skipping = flow;
                        tallies[prefix - 1].entry(Label::EPSILON).or_default().posterior += flow;
                    }
                }
            }
        }
        // What reaches the start with slots to spare has left those empty.
        let mut skipping = 0.0;
        for (slot, tallies) in tallies.iter_mut().enumerate().rev() {
            skipping += flows[0][slot + 1];
            if skipping > 0.0 {
                tallies.entry(Label::EPSILON).or_default().posterior += skipping;
            }
        }
        Ok(tallies.into_iter().map(slot).collect())
    }
}

/// The words with an empty slot before, between and after them, whose time is that between them.
fn with_gaps(words: &[Word]) -> Vec<Word> {
    let time = |position: usize| words.get(position).and_then(|word| word.time.as_ref());
    let mut slots = Vec::new();
    for position in 0..=words.len() {
        let from = position.checked_sub(1).and_then(time).map_or(f64::MIN, |before| before.end);
        let to = time(position).map_or(f64::MAX, |after| after.start);
        slots.push(Word { label: Label::EPSILON, time: Some(from..to) });
        slots.extend(words.get(position).cloned());
    }
    slots
}

impl Tally {
    fn add(&mut self, link: &Link, flow: f64) {
        self.posterior += flow;
        if let Some(time) = &link.time {
            let sums = self.times.get_or_insert(0.0..0.0);
            sums.start += flow * time.start;
            sums.end += flow * time.end;
        }
        if flow > self.best_posterior {
            self.best_posterior = flow;
            self.best_arc = link.param;
        }
    }
}

fn slot(tallies: BTreeMap<Label, Tally>) -> Slot {
    let rival = |(label, tally): (Label, Tally)| Rival {
        label,
        posterior: tally.posterior.min(1.0),
        arc: tally.best_arc,
        time: tally.times.map(|sums| sums.start / tally.posterior..sums.end / tally.posterior),
    };
    let mut rivals: Vec<Rival> = tallies.into_iter().map(rival).collect();
    rivals.sort_by(|a, b| b.posterior.total_cmp(&a.posterior));
    Slot { rivals }
}
