//! How often a text uses each weight.

use super::scorer::{Reader, Scorer};
use super::trellis::{Origin, Trellis};
use super::words::{Sentence, blank_lines, note_blank_lines};
use crate::base::text::counted;
use crate::base::{Control, Error, Result};
use crate::machine::{Machine, ParamId};

/// The mean uses of each weight in a line of a text.
///
/// Less the model's own [count](crate::algorithm::Solution::count), this is the derivative of a
/// line's mean log-likelihood in the logarithm of the weight.
#[derive(Clone, Debug)]
pub struct Observed {
    uses: Vec<f64>,
    lines: usize,
}

impl Observed {
    /// The mean uses of one weight.
    pub fn get(&self, param: ParamId) -> f64 {
        self.uses[param.index()] / self.lines as f64
    }

    fn add(&mut self, machine: &Machine, origin: Origin, count: f64) {
        let param = match origin {
            Origin::Done => return,
            Origin::Start(param) => param,
            Origin::Step(step) => {
                for backoff in step.backoffs(machine) {
                    self.uses[backoff.index()] += count;
                }
                step.param
            }
        };
        self.uses[param.index()] += count;
        for factor in machine.tying().into_iter().flat_map(|tying| tying.factors_of(param)) {
            self.uses[factor.index()] += count;
        }
    }
}

impl Scorer {
    /// Counts the weights that a text uses. Where a line has several paths, each counts by its
    /// share of the line's weight. Lines whose weight is zero or infinite are left out with a note;
    /// it fails if no other is left.
    pub fn observe(&self, lines: &[String], control: &Control) -> Result<Observed> {
        let mut observed = Observed { uses: vec![0.0; self.machine.weight_count()], lines: 0 };
        for (done, line) in lines.iter().enumerate() {
            control.report("counting", done as f64 / lines.len() as f64)?;
            let weight = self.score(line, control)?.weight;
            if weight.is_zero() || !weight.is_finite() {
                continue;
            }
            observed.lines += 1;
            for sentence in self.lexicon.sentences(line, &self.options) {
                self.count_uses(sentence, &mut observed, control)?;
            }
        }
        if lines.is_empty() {
            return Err(Error::input("the text has no lines"));
        }
        if observed.lines == 0 {
            return Err(Error::undefined("the machine gives no line of the text a probability"));
        }
        if observed.lines < lines.len() {
            let skipped = counted(lines.len() - observed.lines, "line");
            control.note(format!("left out {skipped} to which the machine gives no probability"));
        }
        note_blank_lines(blank_lines(lines), control);
        Ok(observed)
    }

    fn count_uses(
        &self,
        mut sentence: Sentence,
        observed: &mut Observed,
        control: &Control,
    ) -> Result<()> {
        let machine = &self.machine;
        if let Reader::Walk(walk) = self.reader {
            if let Some(start) = machine.start_param(walk.start).filter(|_| sentence.begins) {
                observed.add(machine, Origin::Start(start), 1.0);
            }
            return self.weigh(&sentence, control, |_, _, step| {
                observed.add(machine, step.map_or(Origin::Done, Origin::Step), 1.0);
            });
        }
        if machine.is_multiset() {
            // The model's counts are those of each multiset read in this order.
            sentence.words.sort_by_key(|word| word.labels[0]);
        }
        for (origin, count) in Trellis::new(machine, &sentence.words, control)?.uses(control)? {
            observed.add(machine, origin, count);
        }
        Ok(())
    }
}
