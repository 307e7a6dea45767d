//! Writing the native format.

use super::source::{LabelTable, Original, Source, VERSION};
use crate::base::Result;
use crate::base::text::{counted, is_unsafe};
use crate::format::fields::{self, quoted};
use crate::format::origin::Layout;
use crate::format::writing::{Writing, Written};
use crate::machine::ngram::ROOT;
use crate::machine::{Label, ParamId, PhiFinal, Scale, StateId, StateLabels, is_epsilon};
use std::fmt::Write as _;
use std::io::Write;
use std::sync::Arc;

pub(in crate::format) fn write(writing: &Writing, out: &mut dyn Write) -> Result<Written> {
    check_multiset(writing)?;
    let source = writing.layout::<Source>();
    if let Some(written) = source.and_then(|source| source.text.as_ref()) {
        if let Some(text) = patch(written, writing) {
            out.write_all(text.as_bytes())?;
            return Ok(writing.as_before());
        } else if writing.in_place && has_comments(&written.text) {
            writing.note(
                "more than weights changed, so the file was laid out anew, without its comments",
            );
        }
    }
    writeln!(out, "format = {VERSION}")?;
    if let Some(expression) = writing.machine.expression() {
        writeln!(out, "regex = {}", string(&expression))?;
        return Ok(Written::default());
    }
    let old_labels = source.and_then(|source| source.labels.as_ref());
    let labelled = old_labels.and_then(|_| StateLabels::of(writing.machine));
    if old_labels.is_some() && labelled.is_none() {
        writing.note("the labels no longer fit on the states, so they were written on the arcs");
    }
    let labels = old_labels.filter(|_| labelled.is_some());
    let whole = Whole { writing, scale: scale(writing), names: label_names(writing), labelled };
    whole.write(labels, out)?;
    let layout = Layout::new(Arc::new(Source { labels: labels.cloned(), text: None }));
    Ok(Written { layout, ..Written::default() })
}

/// Matrices that no longer commute make a file that is refused, so they never replace the one that
/// was read.
fn check_multiset(writing: &Writing) -> Result<()> {
    let machine = writing.machine;
    if machine.is_multiset()
        && machine.tying().is_none()
        && let Err(error) = machine.check_commuting()
    {
        if writing.in_place {
            return Err(error);
        }
        writing.note(format!("the file will not open as a multiset automaton: {error}"));
    }
    Ok(())
}

/// Whether some `#` stands outside quotes.
fn has_comments(text: &str) -> bool {
    text.lines().any(|line| line.split('"').step_by(2).any(|outside| outside.contains('#')))
}

/// The source with the changed numbers replaced, where nothing else changed.
fn patch(written: &Original, writing: &Writing) -> Option<String> {
    let machine = writing.machine;
    let scale = written.machine.scale();
    if !machine.same_shape(&written.machine) || writing.scale.is_some_and(|wanted| wanted != scale)
    {
        return None;
    }
    let mut changed = machine.changed_params(&written.machine);
    let number = |param: ParamId| {
        let number = scale.number(machine.weight(param));
        let span = written
            .spans
            .get(param.index())
            .filter(|span| !span.is_empty() && number.to_normal().is_some())?;
        Some((span.clone(), number.to_string()))
    };
    let patches = match &written.expression {
        Some(span) => Vec::from_iter(
            changed.next().and(machine.expression()).map(|new| (span.clone(), string(&new))),
        ),
        None => changed.map(number).collect::<Option<_>>()?,
    };
    Some(fields::patched(&written.text, patches))
}

/// The scale asked for or the machine's own, unless a TOML float could not hold some weight in it.
fn scale(writing: &Writing) -> Scale {
    let machine = writing.machine;
    let scale = writing.scale.unwrap_or(machine.scale());
    let is_out_of_range = |param| machine.weight(param).to_normal().is_none();
    if scale == Scale::Prob && machine.params().any(is_out_of_range) {
        writing.note("some weights are beyond the range of a TOML float, so all are logarithms");
        return Scale::Log;
    }
    scale
}

/// Each label in quotes, ε first. A word that is spelled as ε is here gets a prime.
fn label_names(writing: &Writing) -> Vec<String> {
    let symbols = writing.machine.symbols();
    let epsilon = symbols.name(Label::EPSILON);
    let mut names = vec![string(epsilon)];
    for label in symbols.labels() {
        let mut name = symbols.name(label).to_owned();
        if name == epsilon {
            while symbols.find(&name).is_some() {
                name.push('\'');
            }
            writing.note(format!(
                "the word {} would be read as ε, so it became `{name}`",
                quoted(epsilon)
            ));
        }
        names.push(string(&name));
    }
    names
}

/// `text` as a TOML string, which a terminal can show.
fn string(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            _ if is_unsafe(c) => _ = write!(out, "\\u{:04X}", c as u32),
            _ => out.push(c),
        }
    }
    out + "\""
}

/// Lays a machine out anew.
struct Whole<'a> {
    writing: &'a Writing<'a>,
    scale: Scale,
    names: Vec<String>,
    labelled: Option<StateLabels>,
}

impl Whole<'_> {
    fn state(&self, state: StateId) -> String {
        let machine = self.writing.machine;
        // No word holds a space, so this cannot be the name of another history.
        let clashes =
            machine.is_ngram() && state == ROOT && machine.symbols().find("<root>").is_some();
        string(&if clashes { "<root> ".to_owned() } else { machine.state_name(state) })
    }

    fn number(&self, param: ParamId) -> String {
        self.scale.number(self.writing.machine.weight(param)).to_string()
    }

    fn write(&self, old_labels: Option<&LabelTable>, out: &mut dyn Write) -> Result<()> {
        let machine = self.writing.machine;
        writeln!(out, "weights = \"{}\"", self.scale)?;
        if machine.phi_final() == PhiFinal::Own {
            writeln!(out, "phi_final = \"own\"")?;
        }
        let symbols = machine.symbols();
        if symbols.labels().any(|label| is_epsilon(symbols.name(label))) {
            writeln!(out, "epsilon = {}", self.names[Label::EPSILON.index()])?;
        }
        if machine.is_multiset() {
            writeln!(out, "multiset = true")?;
        }
        self.arcs(out)?;
        if let Some(StateLabels { start, labels }) = &self.labelled {
            // A state that no arc enters keeps the label that it had.
            let label = |state: StateId| match labels[state.index()] {
                Some(label) => Some(self.names[label.index()].clone()),
                None => old_labels?.get(&machine.state_name(state)).map(|label| string(label)),
            };
            let labels = machine.states().filter_map(|state| Some((state, label(state)?)));
            self.table("labels", labels, out)?;
            let initial = machine.arcs(*start).map(|arc| (arc.target, self.number(arc.param)));
            self.table("initial", initial, out)?;
        } else {
            let initial = machine.starts().map(|(state, param)| (state, self.number(param)));
            self.table("initial", initial, out)?;
            self.note_bare_states();
        }
        let finals = machine
            .states()
            .filter_map(|state| Some((state, self.number(machine.final_param(state)?))));
        self.table("final", finals, out)?;
        let failure =
            |(fallback, param)| format!("[{}, {}]", self.state(fallback), self.number(param));
        let failures =
            machine.states().filter_map(|state| Some((state, failure(machine.failure(state)?))));
        self.table("failure", failures, out)
    }

    fn arcs(&self, out: &mut dyn Write) -> Result<()> {
        let machine = self.writing.machine;
        writeln!(out, "arcs = [")?;
        let added_start = self.labelled.as_ref().map(|labelled| labelled.start);
        for state in machine.states().filter(|&state| Some(state) != added_start) {
            self.writing.progress(state.index())?;
            let source = self.state(state);
            for arc in machine.arcs(state) {
                let target = self.state(arc.target);
                let weight = self.number(arc.param);
                let [input, output] =
                    [arc.input, arc.output].map(|label| &self.names[label.index()]);
                match self.labelled {
                    Some(_) => writeln!(out, "  [{source}, {target}, {weight}],")?,
                    None if input == output => {
                        writeln!(out, "  [{source}, {input}, {target}, {weight}],")?
                    }
                    None => {
                        writeln!(out, "  [{source}, [{input}, {output}], {target}, {weight}],")?
                    }
                }
            }
        }
        Ok(writeln!(out, "]")?)
    }

    /// Writes a table of states, under its heading if it has any rows.
    fn table(
        &self,
        heading: &str,
        rows: impl Iterator<Item = (StateId, String)>,
        out: &mut dyn Write,
    ) -> Result<()> {
        for (i, (state, value)) in rows.enumerate() {
            self.writing.control.check()?;
            if i == 0 {
                writeln!(out, "\n[{heading}]")?;
            }
            writeln!(out, "{} = {value}", self.state(state))?;
        }
        Ok(())
    }

    fn note_bare_states(&self) {
        let machine = self.writing.machine;
        let has_weight = |q| {
            !machine.edges(q).is_empty()
                || machine.fallback(q).is_some()
                || machine.start_param(q).is_some()
        };
        // The last entry is for the sink, which final weights lead to.
        let mut named: Vec<bool> = machine.states().map(has_weight).chain([true]).collect();
        let entered = machine
            .targets()
            .iter()
            .copied()
            .chain(machine.states().filter_map(|state| machine.fallback(state)));
        for state in entered {
            named[state.index()] = true;
        }
        let bare = named.iter().filter(|named| !**named).count();
        if bare > 0 {
            self.writing
                .note(format!("left out {} with no arc and no weight", counted(bare, "state")));
        }
    }
}
