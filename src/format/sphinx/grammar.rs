//! Sphinx's finite-state grammars (`.fsg`), and what to do about JSGF.

use crate::base::text::counted;
use crate::base::{Error, Result, Wide};
use crate::format::detect::Head;
use crate::format::fields::{self, natural, quoted};
use crate::format::input::Text;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::{Builder, Machine, Scale, StateId};
use foldhash::HashMap;

/// Whether this is a grammar. JSGF counts, so that it is refused with the right advice.
pub(in crate::format) fn recognises(head: &Head) -> bool {
    head.first.split_ascii_whitespace().next() == Some("FSG_BEGIN") || is_jsgf(head.text)
}

fn is_jsgf(text: &str) -> bool {
    text.trim_ascii_start().starts_with("#JSGF")
}

pub(in crate::format) fn read(mut text: Text, reading: &Reading) -> Result<Contents> {
    let all = text.rest()?;
    if is_jsgf(&all) {
        return Err(Error::input(
            "this is a JSGF grammar: convert it with `sphinx_jsgf2fsg -jsgf FILE -fsg FILE.fsg`",
        ));
    }
    let mut grammar = Grammar::default();
    for (number, line) in (1..).zip(all.lines()) {
        reading.control.check()?;
        let fields: Vec<&str> = line.split_ascii_whitespace().collect();
        match fields[..] {
            [] => {}
            [first, ..] if first.starts_with('#') => {}
            ["FSG_END", ..] => {
                let machine = grammar.build(reading).map_err(|error| error.at_line(number))?;
                let parsed = Parsed { encoding: text.encoding(), ..Parsed::new(machine) };
                return Ok(Contents::One(parsed));
            }
            _ => grammar.take(&fields).map_err(|error| error.at_line(number))?,
        }
    }
    Err(Error::input("the grammar is cut short: it has no FSG_END").at_line(all.lines().count()))
}

/// A transition without its weight.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Transition<'a> {
    source: u64,
    target: u64,
    word: Option<&'a str>,
}

#[derive(Default)]
struct Grammar<'a> {
    state_count: Option<u64>,
    start: Option<u64>,
    end: Option<u64>,
    transitions: Vec<(Transition<'a>, Wide)>,
    /// Where each transition is in that list.
    positions: HashMap<Transition<'a>, usize>,
    /// The lines that Sphinx would pass over.
    idle: usize,
}

impl<'a> Grammar<'a> {
    fn take(&mut self, line: &[&'a str]) -> Result<()> {
        match *line {
            ["FSG_BEGIN", ..] => {}
            ["NUM_STATES" | "N", count] if natural(count).is_some() => {
                self.state_count = natural(count);
            }
            ["START_STATE" | "S", state] => self.start = Some(self.state(state)?),
            ["FINAL_STATE" | "F", state] => self.end = Some(self.state(state)?),
            ["TRANSITION" | "T", source, target, probability, ref word @ ..] if word.len() < 2 => {
                let transition = Transition {
                    source: self.state(source)?,
                    target: self.state(target)?,
                    word: word.first().copied(),
                };
                self.add(transition, fields::weight(probability, Scale::Prob)?);
            }
            _ => {
                return Err(Error::input(format!(
                    "expected NUM_STATES, START_STATE, FINAL_STATE or `TRANSITION FROM TO \
                     PROBABILITY [WORD]`, found {}",
                    quoted(&line.join(" "))
                )));
            }
        }
        Ok(())
    }

    fn state(&self, field: &str) -> Result<u64> {
        let count = self.state_count.ok_or_else(|| Error::input("NUM_STATES must come first"))?;
        natural(field).filter(|&state| state < count).ok_or_else(|| {
            Error::input(format!("{} is not a state: NUM_STATES is {count}", quoted(field)))
        })
    }

    /// Sphinx drops a loop without a word, and keeps the likelier of two equal transitions.
    fn add(&mut self, transition: Transition<'a>, weight: Wide) {
        if transition.word.is_none() && transition.source == transition.target {
            self.idle += 1;
        } else if let Some(&position) = self.positions.get(&transition) {
            self.idle += 1;
            let kept = &mut self.transitions[position].1;
            if weight > *kept {
                *kept = weight;
            }
        } else {
            self.positions.insert(transition, self.transitions.len());
            self.transitions.push((transition, weight));
        }
    }

    /// The machine has the states that some line names, however many NUM_STATES claims.
    fn build(self, reading: &Reading) -> Result<Machine> {
        let (Some(start), Some(end)) = (self.start, self.end) else {
            return Err(Error::input("the grammar needs a START_STATE and a FINAL_STATE"));
        };
        let named = self.transitions.iter().flat_map(|(arc, _)| [arc.source, arc.target]);
        let mut numbers: Vec<u64> = named.chain([start, end]).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let state = |number| StateId::new(numbers.partition_point(|&other| other < number));
        let mut builder = Builder::with_numbers(numbers.clone());
        builder.scale(Scale::Prob).start(state(start), 1.0).final_weight(state(end), 1.0);
        for (transition, weight) in self.transitions {
            let label = builder.label(transition.word.unwrap_or("<eps>"));
            builder.arc(state(transition.source), label, state(transition.target), weight);
        }
        if self.idle > 0 {
            reading.note(format!(
                "left out {}, as Sphinx does: the less likely of two that are alike, and loops \
                 without a word",
                counted(self.idle, "transition")
            ));
        }
        builder.build()
    }
}
