//! Reading the native format.

use super::document::{File, Span, Value, integer, invalid, placed};
use super::slices::Slices;
use super::source::{LabelTable, Original, Source};
use crate::base::{Error, ErrorKind, Note, Result, Setting, Wide};
use crate::format::detect::Head;
use crate::format::fields::{self, quoted};
use crate::format::input::Text;
use crate::format::origin::Layout;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::{Builder, Label, Machine, Scale, StateId, StateLabels};
use std::sync::Arc;
use toml::de::{DeTable, DeValue};

pub(in crate::format) fn recognises(head: &Head) -> bool {
    // An HTK lattice begins with an assignment too.
    head.assigns() && !head.first.starts_with("VERSION=")
}

pub(in crate::format) fn read(mut input: Text, reading: &Reading) -> Result<Contents> {
    let text = input.rest()?;
    let sliced =
        Slices::of(&text).map(|slices| parse(&text, &slices.outline, &slices.ranges, reading));
    // Only a parse of the whole text places a fault.
    let sliced = sliced
        .filter(|parsed| !parsed.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input));
    let Found { machine, spans, labels, expression } =
        sliced.unwrap_or_else(|| parse(&text, &text, &[], reading))?;
    let text = (!reading.options.discard_source).then(|| Original {
        text,
        machine: machine.clone(),
        spans,
        expression,
    });
    let layout = Layout::new(Arc::new(Source { labels, text }));
    Ok(Contents::One(Parsed { layout, encoding: input.encoding(), ..Parsed::new(machine) }))
}

/// A machine, and where in the text its weights are: see [`Original`].
struct Found {
    machine: Machine,
    spans: Vec<Span>,
    labels: Option<LabelTable>,
    expression: Option<Span>,
}

/// Parses `outline`, which is `text` without the arcs in `slices`.
fn parse(text: &str, outline: &str, slices: &[Span], reading: &Reading) -> Result<Found> {
    let file = File {
        text,
        table: DeTable::parse(outline).map_err(|error| invalid(text, &error))?.into_inner(),
    };
    reading.control.check()?;
    file.check_keys()?;
    if let Some(regex) = file.table.get("regex") {
        let machine = file.expression(regex, &reading.control)?;
        return Ok(Found {
            machine,
            spans: Vec::new(),
            labels: None,
            expression: Some(regex.span()),
        });
    }
    let mut assembly = Assembly::new(&file, reading)?;
    if let Some(arcs) = file.table.get("arcs") {
        assembly.arcs(arcs, 0, reading)?;
    }
    for slice in slices {
        reading.control.report("reading", slice.start as f64 / text.len() as f64)?;
        let list = format!("[{}]", &text[slice.clone()]);
        let arcs = DeValue::parse(&list).map_err(|error| invalid(text, &error))?;
        // The opening bracket stands where the byte before the slice does.
        assembly.arcs(&arcs, slice.start - 1, reading)?;
    }
    assembly.finish()
}

/// The machine so far, and where each weight was written.
struct Assembly<'a> {
    file: &'a File<'a>,
    builder: Builder,
    scale: Scale,
    labels: Option<LabelTable>,
    epsilon: Option<String>,
    /// Of the arcs and final weights, in the order in which they were added.
    edges: Vec<Span>,
    failures: Vec<(StateId, Span)>,
    starts: Vec<(StateId, Span)>,
}

impl<'a> Assembly<'a> {
    fn new(file: &'a File<'a>, reading: &Reading) -> Result<Self> {
        let scale = file.scale()?.or(reading.options.weights).unwrap_or_default();
        if reading.options.weights.is_some_and(|given| given != scale) {
            let note = Note::from(format!("the file says that its weights are {scale}"));
            reading.note(note.advise(Setting::Weights.which("was not used")));
        }
        let mut builder = Builder::new();
        builder.scale(scale);
        builder.phi_final(file.phi_final()?.unwrap_or_default());
        builder.multiset(file.multiset()? == Some(true));
        let mut this = Self {
            file,
            builder,
            scale,
            labels: None,
            epsilon: file.epsilon()?,
            edges: Vec::new(),
            failures: Vec::new(),
            starts: Vec::new(),
        };
        let mut labels = LabelTable::default();
        for (state, label) in file.entries("labels")? {
            // States and labels are numbered in the order of this table.
            let label = file.name(label)?;
            this.builder.state(state);
            this.label(&label);
            labels.insert(state.to_owned(), label.into_owned());
        }
        this.labels = file.table.contains_key("labels").then_some(labels);
        Ok(this)
    }

    fn label(&mut self, name: &str) -> Label {
        match self.epsilon.as_deref() {
            None => self.builder.label(name),
            Some(epsilon) if name == epsilon => Label::EPSILON,
            Some(_) => self.builder.symbols.intern(name),
        }
    }

    fn weight(&self, value: &Value) -> Result<Wide> {
        let weight = match (value.get_ref(), integer(value.get_ref())) {
            (DeValue::Float(number), _) => fields::weight(number.as_str(), self.scale),
            (_, Some(number)) => self.scale.weight(number as f64),
            _ => return Err(self.file.expected(value, "a weight")),
        };
        weight.map_err(|error| placed(self.file.text, value.span(), error))
    }

    fn state(&mut self, value: &Value) -> Result<StateId> {
        Ok(self.builder.state(&self.file.name(value)?))
    }

    /// The label that a state carries. `span` is where the state is named.
    fn label_of(&mut self, state: &str, span: Span) -> Result<Label> {
        match self.labels.as_ref().and_then(|labels| labels.get(state)).cloned() {
            Some(name) => Ok(self.label(&name)),
            None => Err(self
                .file
                .fault(span, format!("state {} has no entry in `labels`", quoted(state)))),
        }
    }

    /// The input and output of `"a"` or of `["a", "x"]`.
    fn arc_labels(&mut self, value: &Value) -> Result<[Label; 2]> {
        let file = self.file;
        Ok(match value.get_ref().as_array().map(|pair| &pair[..]) {
            Some([input, output]) => {
                [self.label(&file.name(input)?), self.label(&file.name(output)?)]
            }
            _ => [self.label(&file.name(value)?); 2],
        })
    }

    /// Adds an arc, and says where its weight is written.
    fn arc(&mut self, arc: &Value) -> Result<Span> {
        let file = self.file;
        let is_labelled = self.labels.is_some();
        let form = if is_labelled {
            "[source, target, weight]"
        } else {
            "[source, label, target, weight]"
        };
        let items = file.items(arc, form)?;
        let [source, .., target, weight] = items else { return Err(file.expected(arc, form)) };
        let [input, output] = match items {
            [_, _, _] if is_labelled => [self.label_of(&file.name(target)?, target.span())?; 2],
            [_, label, _, _] if !is_labelled => self.arc_labels(label)?,
            _ => return Err(file.expected(arc, form)),
        };
        let source = self.state(source)?;
        let target = self.state(target)?;
        let value = self.weight(weight)?;
        self.builder.transducer_arc(source, input, output, target, value);
        Ok(weight.span())
    }

    /// Adds the start weights. Where states carry the labels, the first label has to be read too,
    /// so they become arcs from an added state.
    fn initial(&mut self, entries: Vec<(&str, &Value)>) -> Result<()> {
        let added = self.labels.is_some().then(|| self.builder.fresh_state(StateLabels::START));
        for (name, value) in entries {
            let state = self.builder.state(name);
            let weight = self.weight(value)?;
            if let Some(start) = added {
                let label = self.label_of(name, value.span())?;
                self.builder.arc(start, label, state, weight);
                self.edges.push(value.span());
            } else {
                self.builder.start(state, weight);
                self.starts.push((state, value.span()));
            }
        }
        if let Some(start) = added {
            self.builder.start(start, 1.0);
            self.starts.push((start, 0..0));
        }
        Ok(())
    }

    /// Adds a list of arcs that was parsed from `offset` on.
    fn arcs(&mut self, list: &Value, offset: usize, reading: &Reading) -> Result<()> {
        for arc in self.file.items(list, "a list of arcs")? {
            reading.control.check()?;
            let weight = self.arc(arc)?;
            self.edges.push(offset + weight.start..offset + weight.end);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Found> {
        let file = self.file;
        for (name, value) in file.entries("final")? {
            let state = self.builder.state(name);
            let weight = self.weight(value)?;
            self.builder.final_weight(state, weight);
            self.edges.push(value.span());
        }
        for (name, value) in file.entries("failure")? {
            let form = "[fallback, weight]";
            let [fallback, weight] = file.items(value, form)? else {
                return Err(file.expected(value, form));
            };
            let state = self.builder.state(name);
            let fallback = self.state(fallback)?;
            let number = self.weight(weight)?;
            self.builder.failure(state, fallback, number);
            self.failures.push((state, weight.span()));
        }
        self.initial(file.entries("initial")?)?;
        let blame = |key: &str, error: Error| match file.table.get(key) {
            Some(value) => placed(file.text, value.span(), error),
            None => error,
        };
        let (machine, order) =
            self.builder.finish().map_err(|error| blame("multiset", blame("failure", error)))?;
        if machine.is_multiset() {
            machine.check_commuting().map_err(|error| blame("multiset", error))?;
        }
        // Parameters are the edges, then the failure weights and the start weights by state.
        self.failures.sort_by_key(|(state, _)| *state);
        self.starts.sort_by_key(|(state, _)| *state);
        let edges = order.into_iter().map(|i| self.edges[i as usize].clone());
        let spans = edges
            .chain(self.failures.into_iter().chain(self.starts).map(|(_, span)| span))
            .collect();
        Ok(Found { machine, spans, labels: self.labels, expression: None })
    }
}
