//! What a transducer makes of a text.

use super::strings::{best_path_writing, heaviest};
use super::unroll::{Given, Token, Unrolled};
use crate::algorithm::paths::best::best_paths;
use crate::algorithm::paths::path::Path;
use crate::algorithm::semiring::{Real, Tropical};
use crate::base::{Control, Error, Result, Wide};
use crate::machine::units::{IDENTITY, UNKNOWN};
use crate::machine::{Label, Machine, Spelling, Units};

/// Runs lines of text through one machine. A line costs the states that it reaches, whatever the
/// size of the machine, and Z may diverge.
///
/// Failure arcs are followed. A symbol outside the machine's alphabet is read by the arcs that HFST
/// and foma have for one, and by a backoff model as its `<unk>`.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::decode::{Ranking, Transducer, Units};
/// let mut builder = pathsum::Builder::new();
/// let state = builder.add_state();
/// let [a, b] = ["a", "b"].map(|name| builder.label(name));
/// builder.start(state, 1.0).transducer_arc(state, a, b, state, 0.5).final_weight(state, 1.0);
/// let transducer = Transducer::new(&builder.build()?, Units::Chars)?;
/// let outputs = transducer.apply("aa", 1, Ranking::BestPath, &Default::default())?;
/// assert_eq!((&*outputs[0].text, outputs[0].weight.to_f64()), ("bb", 0.25));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Transducer {
    machine: Machine,
    spelling: Spelling,
    /// The labels that read a symbol outside the alphabet.
    others: [Option<Label>; 2],
}

/// What an output weighs where several paths write it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ranking {
    /// What the best of them does, as rule compilers mean their weights.
    #[default]
    BestPath,
    /// Their sum.
    Sum,
}

/// One thing that a transducer writes for a line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Its symbols, joined.
    pub text: String,
    /// Its weight under the [`Ranking`] asked for.
    pub weight: Wide,
    /// The heaviest path that reads the line and writes this.
    pub path: Path,
}

impl Transducer {
    /// Fails for a multiset automaton, which writes nothing in any order.
    pub fn new(machine: &Machine, units: Units) -> Result<Self> {
        if machine.is_multiset() {
            return Err(Error::input("a multiset automaton writes nothing: `score` weighs a line"));
        }
        let find = |name| machine.symbols().find(name);
        let others = match machine.is_ngram() {
            true => [find("<unk>").or_else(|| find("<UNK>")), None],
            false => [find(IDENTITY), find(UNKNOWN)],
        };
        Ok(Self { machine: machine.clone(), spelling: Spelling::new(machine, units), others })
    }

    pub(crate) fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(crate) fn spelling(&self) -> &Spelling {
        &self.spelling
    }

    /// The `count` heaviest outputs for a line, each once, the heaviest first. There are none if no
    /// path reads the line.
    pub fn apply(
        &self,
        line: &str,
        count: usize,
        ranking: Ranking,
        control: &Control,
    ) -> Result<Vec<Output>> {
        let names = self.spelling.cut(line);
        let tokens: Vec<Token> = names.iter().map(|name| self.token(name)).collect();
        let unrolled = Unrolled::new(&self.machine, Given::Input(&tokens), control)?;
        let lattice = &unrolled.machine;
        let output = |path: Path, weight| Output {
            text: self.spelling.join_written(
                path.input(lattice).into_iter().map(|label| lattice.symbols().name(label)),
            ),
            weight,
            path: unrolled.original_path(&path),
        };
        let strings = match ranking {
            // The best path writes the best string, and finding it needs no removal of ε arcs.
            Ranking::BestPath if count == 1 => {
                let best = best_paths(lattice, 1, control)?.into_iter();
                return Ok(best.map(|path| output(path.clone(), path.weight)).collect());
            }
            Ranking::BestPath => heaviest::<Tropical>(lattice, count, control)?,
            Ranking::Sum => heaviest::<Real>(lattice, count, control)?,
        };
        let mut outputs = Vec::new();
        for (labels, weight) in strings {
            let path = best_path_writing(lattice, &labels, control)?;
            outputs.extend(path.map(|path| output(path, weight)));
        }
        Ok(outputs)
    }

    fn token<'t>(&self, name: &'t str) -> Token<'t> {
        let labels = self.machine.symbols().find(name).map_or(self.others, |own| [Some(own), None]);
        Token { name, labels }
    }

    /// The first symbol of a line that the machine has no label for.
    pub(crate) fn first_unknown(&self, line: &str) -> Option<String> {
        let is_unknown = |name: &str| self.token(name).labels == [None; 2];
        self.spelling.cut(line).into_iter().find(|name| is_unknown(name)).map(String::from)
    }
}
