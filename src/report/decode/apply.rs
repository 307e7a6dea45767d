//! A transducer's outputs for the lines of a text, and the arcs that gave them their weights.

use super::paths::anchor;
use crate::algorithm::decode::{Output, Ranking, Transducer};
use crate::base::text::{clip, counted};
use crate::base::{Control, Note, Result, Setting};
use crate::machine::{Label, Machine, ParamId, Place, Units};
use crate::report::{Anchor, Table};
use rayon::prelude::*;
use std::sync::Arc;

/// The cells of a symbol that a note quotes.
const QUOTED: usize = 40;

/// What [`outputs`] lists. Start from the default and set fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ApplyOptions {
    /// How many outputs for each line; 1 by default.
    pub count: usize,
    /// What an output weighs.
    pub ranking: Ranking,
    /// How lines are cut and outputs joined.
    pub units: Units,
}

impl Default for ApplyOptions {
    fn default() -> Self {
        Self { count: 1, ranking: Ranking::default(), units: Units::Words }
    }
}

/// `line output log_weight rank input`: the best outputs for each line, each once.
///
/// A line that no path reads has one row, with no output and a `log_weight` of −∞, and a note.
pub fn outputs(
    machine: &Machine,
    lines: &[String],
    options: &ApplyOptions,
    control: &Control,
) -> Result<Table> {
    let transducer = Transducer::new(machine, options.units)?;
    Ok(Applied::new(&transducer, 1, lines, options, control)?.outputs())
}

/// `line rank input output log_weight param`: each weight on the best path to each of those
/// outputs, in order.
pub fn arcs_used(
    machine: &Machine,
    lines: &[String],
    options: &ApplyOptions,
    control: &Control,
) -> Result<Table> {
    let transducer = Transducer::new(machine, options.units)?;
    Ok(Applied::new(&transducer, 1, lines, options, control)?.arcs())
}

/// The outputs for a stretch of a text.
pub(crate) struct Applied {
    transducer: Transducer,
    rows: Arc<Vec<Row>>,
}

/// One output of a line, or the lack of any.
struct Row {
    line: usize,
    input: Arc<str>,
    rank: usize,
    output: Option<Output>,
}

/// One weight on the path to an output.
struct Use {
    line: usize,
    rank: usize,
    param: ParamId,
    /// The text of an arc's labels; none for ε, and for a weight that is no arc.
    input: Option<String>,
    output: Option<String>,
}

impl Applied {
    /// `first` is the number of the first of the lines.
    pub fn new(
        transducer: &Transducer,
        first: usize,
        lines: &[String],
        options: &ApplyOptions,
        control: &Control,
    ) -> Result<Self> {
        let apply = |(index, text): (usize, &String)| {
            let line = first + index;
            let outputs = transducer.apply(text, options.count, options.ranking, control);
            let outputs =
                outputs.map_err(|error| error.about(format_args!("line {line} of the text")))?;
            let mut outputs: Vec<_> = outputs.into_iter().map(Some).collect();
            if outputs.is_empty() && options.count > 0 {
                outputs.push(None);
            }
            let input: Arc<str> = text.as_str().into();
            let row = |(output, rank)| Row { line, input: input.clone(), rank, output };
            Ok(outputs.into_iter().zip(1..).map(row).collect())
        };
        let by_line: Vec<Vec<Row>> =
            lines.par_iter().enumerate().map(apply).collect::<Result<_>>()?;
        let rows: Vec<Row> = by_line.into_iter().flatten().collect();
        let mut unread = rows.iter().filter(|row| row.output.is_none());
        if let Some(row) = unread.next() {
            let others = match unread.count() {
                0 => String::new(),
                others => format!(" (nor {} after it)", counted(others, "line")),
            };
            let fault = format!("no path reads line {}{others}", row.line);
            control.note(with_reason(fault, transducer, &row.input));
        }
        Ok(Self { transducer: transducer.clone(), rows: Arc::new(rows) })
    }

    /// The table of [`outputs`].
    pub fn outputs(&self) -> Table {
        let rows = self.rows.clone();
        let machine = self.transducer.machine().clone();
        Table::new(rows.len())
            .column_of("line", &rows, |rows, row| rows[row].line)
            .column_of("output", &rows, |rows, row| {
                rows[row].output.as_ref().map(|output| output.text.clone())
            })
            .column_of("log_weight", &rows, |rows, row| {
                rows[row].output.as_ref().map_or(f64::NEG_INFINITY, |output| output.weight.ln())
            })
            .column_of("rank", &rows, |rows, row| rows[row].rank)
            .column_of("input", &rows, |rows, row| rows[row].input.to_string())
            .anchored(move |row| anchor(&machine, &rows[row].output.as_ref()?.path))
    }

    /// The table of [`arcs_used`].
    pub fn arcs(&self) -> Table {
        let machine = self.transducer.machine();
        let spelling = self.transducer.spelling();
        let mut uses = Vec::new();
        for &Row { line, rank, ref output, .. } in self.rows.iter() {
            for &param in output.iter().flat_map(|output| &output.path.params) {
                let [input, output] = match machine.place(param) {
                    Place::Arc(_, arc) => [arc.input, arc.output],
                    _ => [Label::EPSILON; 2],
                };
                let input = (input != Label::EPSILON).then(|| spelling.join_input(&[input]));
                let output = (output != Label::EPSILON).then(|| spelling.join_output(&[output]));
                uses.push(Use { line, rank, param, input, output });
            }
        }
        let uses = Arc::new(uses);
        let both = (machine.clone(), uses.clone());
        Table::new(uses.len())
            .column_of("line", &uses, |uses, row| uses[row].line)
            .column_of("rank", &uses, |uses, row| uses[row].rank)
            .column_of("input", &uses, |uses, row| uses[row].input.clone())
            .column_of("output", &uses, |uses, row| uses[row].output.clone())
            .column_of("log_weight", &both, |(machine, uses), row| {
                machine.weight(uses[row].param).ln()
            })
            .column_of("param", &both, |(machine, uses), row| machine.param_name(uses[row].param))
            .anchored(move |row| Some(Anchor::Param(uses[row].param)))
    }
}

/// Names a symbol of `line` that the machine lacks, and any units in which it lacks none.
fn with_reason(fault: String, transducer: &Transducer, line: &str) -> Note {
    let Some(symbol) = transducer.first_unknown(line) else { return fault.into() };
    let note = Note::from(format!("{fault}: there is no symbol `{}`", clip(&symbol, QUOTED)));
    let machine = transducer.machine();
    let suits = |&units: &Units| {
        Transducer::new(machine, units).is_ok_and(|other| other.first_unknown(line).is_none())
    };
    // Bytes and code points agree in ASCII, so the size of the numbers must tell them apart.
    let symbols = machine.symbols();
    let likeliest_first =
        match symbols.labels().all(|label| symbols.name(label).parse::<u8>().is_ok()) {
            true => [Units::Words, Units::Bytes, Units::Chars],
            false => [Units::Words, Units::Chars, Units::Bytes],
        };
    match likeliest_first.into_iter().find(suits) {
        Some(units) => note.advise(Setting::Units.set_to(units, "finds them all")),
        None => note,
    }
}
