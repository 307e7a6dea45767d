//! Reading the native format.

use super::slices::Slices;
use super::source::{Original, START, Source, VERSION};
use crate::base::{Error, ErrorKind, Result, Wide};
use crate::format::detect::Head;
use crate::format::fields::{self, quoted};
use crate::format::input::Text;
use crate::format::origin::Layout;
use crate::format::reading::{Contents, Parsed, Reading};
use crate::machine::{Builder, Label, Machine, PhiFinal, Scale, StateId};
use foldhash::HashMap;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const KEYS: [&str; 10] = [
    "format",
    "weights",
    "phi_final",
    "arcs",
    "initial",
    "final",
    "failure",
    "labels",
    "multiset",
    "regex",
];

type Value<'a> = Spanned<DeValue<'a>>;
type Span = Range<usize>;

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

struct Found {
    machine: Machine,
    spans: Vec<Span>,
    labels: Option<Vec<(String, String)>>,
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
        let machine = file.expression(regex, reading)?;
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
        assembly.arcs(
            &DeValue::parse(&list).map_err(|error| invalid(text, &error))?,
            slice.start - 1,
            reading,
        )?;
    }
    assembly.finish()
}

fn invalid(text: &str, error: &toml::de::Error) -> Error {
    let fault =
        Error::input(format!("invalid TOML: {}", crate::base::text::printable(error.message())));
    placed(text, error.span().unwrap_or_default(), fault)
}

fn placed(text: &str, span: Span, error: Error) -> Error {
    error.at_line(fields::count_lines(&text.as_bytes()[..span.start.min(text.len())]) + 1)
}

struct File<'a> {
    text: &'a str,
    table: DeTable<'a>,
}

impl<'a> File<'a> {
    fn fault(&self, span: Span, cause: impl Into<String>) -> Error {
        placed(self.text, span, Error::input(cause))
    }

    fn expected(&self, value: &Value, what: &str) -> Error {
        self.fault(
            value.span(),
            format!("expected {what}, found {}", quoted(self.text.get(value.span()).unwrap_or(""))),
        )
    }

    fn check_keys(&self) -> Result<()> {
        if let Some(format) = self.table.get("format") {
            match format.get_ref().as_integer().and_then(|number| fields::natural(number.as_str()))
            {
                Some(VERSION) => {}
                Some(later) if later > VERSION => {
                    let cause = format!(
                        "format {later} needs a newer pathsum; this one reads format {VERSION}"
                    );
                    return Err(self.fault(format.span(), cause));
                }
                _ => return Err(self.expected(format, "the format 1")),
            }
        }
        if let Some(key) = self.table.keys().find(|key| !KEYS.contains(&key.get_ref().as_ref())) {
            let cause =
                format!("unknown key {}; a machine has {}", quoted(key.get_ref()), KEYS.join(", "));
            return Err(self.fault(key.span(), cause));
        }
        match ["arcs", "initial", "regex"].into_iter().any(|key| self.table.contains_key(key)) {
            true => Ok(()),
            false => Err(Error::input(
                "the file holds no machine: it needs `arcs` and `initial`, or `regex`",
            )),
        }
    }

    fn setting<T>(
        &self,
        key: &str,
        choices: &str,
        parse: impl Fn(&DeValue) -> Option<T>,
    ) -> Result<Option<T>> {
        let parse =
            |value: &Value| parse(value.get_ref()).ok_or_else(|| self.expected(value, choices));
        self.table.get(key).map(parse).transpose()
    }

    fn scale(&self) -> Result<Option<Scale>> {
        self.setting("weights", r#""prob", "cost", "log" or "log10""#, |value| {
            value.as_str()?.parse().ok()
        })
    }

    fn multiset(&self) -> Result<Option<bool>> {
        self.setting("multiset", "true or false", |value| value.as_bool())
    }

    fn expression(&self, regex: &Value, reading: &Reading) -> Result<Machine> {
        let clashes = |key: &&str| match *key {
            "weights" => self.scale().ok() != Some(Some(Scale::Prob)),
            "multiset" => self.multiset().ok() != Some(Some(true)),
            key => !matches!(key, "format" | "regex" | "phi_final"),
        };
        if let Some((key, value)) =
            KEYS.into_iter().filter(clashes).find_map(|key| Some((key, self.table.get(key)?)))
        {
            let cause = format!(
                "`regex` gives the whole multiset automaton, in plain weights: remove `{key}`"
            );
            return Err(self.fault(value.span(), cause));
        }
        let text = regex
            .get_ref()
            .as_str()
            .ok_or_else(|| self.expected(regex, "an expression in quotes"))?;
        Machine::from_expression(text, &reading.control)
            .map_err(|error| placed(self.text, regex.span(), error))
    }

    /// The entries of the table `key`, in the order of the file.
    fn entries(&self, key: &str) -> Result<Vec<(&str, &Value<'a>)>> {
        let Some(value) = self.table.get(key) else { return Ok(Vec::new()) };
        let table = value
            .get_ref()
            .as_table()
            .ok_or_else(|| self.expected(value, "a table, { STATE = … }"))?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| (key.get_ref().as_ref(), value)).collect();
        entries.sort_by_key(|(_, value)| value.span().start);
        Ok(entries)
    }

    fn items<'v, 't>(&self, value: &'v Value<'t>, what: &str) -> Result<&'v [Value<'t>]> {
        value.get_ref().as_array().map(|items| &items[..]).ok_or_else(|| self.expected(value, what))
    }

    /// The name of a state or label: a string, or a whole number.
    fn name<'v>(&self, value: &'v Value) -> Result<Cow<'v, str>> {
        let name = match value.get_ref() {
            DeValue::String(name) => Some(name.as_ref().into()),
            other => integer(other).map(|number| number.to_string().into()),
        };
        name.ok_or_else(|| self.expected(value, "a name in quotes or a whole number"))
    }
}

fn integer(value: &DeValue) -> Option<i128> {
    value.as_integer().and_then(|number| i128::from_str_radix(number.as_str(), number.radix()).ok())
}

/// The machine so far, and where each weight was written.
struct Assembly<'a> {
    file: &'a File<'a>,
    builder: Builder,
    scale: Scale,
    labels: Option<Vec<(String, String)>>,
    state_labels: HashMap<&'a str, Label>,
    edges: Vec<Span>,
    failures: Vec<(StateId, Span)>,
    starts: Vec<(StateId, Span)>,
}

impl<'a> Assembly<'a> {
    fn new(file: &'a File<'a>, reading: &Reading) -> Result<Self> {
        let scale = file.scale()?.or(reading.options.weights).unwrap_or_default();
        if reading.options.weights.is_some_and(|given| given != scale) {
            reading.note(format!(
                "the file says that its weights are {scale}, so --weights was not used"
            ));
        }
        let phi_final =
            file.setting("phi_final", r#""inherit" or "own""#, |value| match value.as_str()? {
                "inherit" => Some(PhiFinal::Inherit),
                "own" => Some(PhiFinal::Own),
                _ => None,
            })?;
        let mut builder = Builder::new();
        builder
            .scale(scale)
            .phi_final(phi_final.unwrap_or_default())
            .multiset(file.multiset()? == Some(true));
        let (mut labels, mut state_labels) = (Vec::new(), HashMap::default());
        for (state, label) in file.entries("labels")? {
            let label = file.name(label)?;
            builder.state(state);
            state_labels.insert(state, builder.label(&label));
            labels.push((state.to_owned(), label.into_owned()));
        }
        let labels = file.table.contains_key("labels").then_some(labels);
        let (edges, failures, starts) = Default::default();
        Ok(Self { file, builder, scale, labels, state_labels, edges, failures, starts })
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

    fn label_of(&self, state: &str, span: Span) -> Result<Label> {
        let missing =
            || self.file.fault(span, format!("state {} has no entry in `labels`", quoted(state)));
        self.state_labels.get(state).copied().ok_or_else(missing)
    }

    /// Adds an arc, and says where its weight is written.
    fn arc(&mut self, arc: &Value) -> Result<Span> {
        let (file, labelled) = (self.file, self.labels.is_some());
        let form =
            if labelled { "[source, target, weight]" } else { "[source, label, target, weight]" };
        let (source, [input, output], target, weight) = match (file.items(arc, form)?, labelled) {
            ([source, target, weight], true) => {
                (source, [self.label_of(&file.name(target)?, target.span())?; 2], target, weight)
            }
            ([source, label, target, weight], false) => {
                match label.get_ref().as_array().map(|pair| &pair[..]) {
                    Some([input, output]) => {
                        let labels = [file.name(input)?, file.name(output)?]
                            .map(|name| self.builder.label(&name));
                        (source, labels, target, weight)
                    }
                    _ => (source, [self.builder.label(&file.name(label)?); 2], target, weight),
                }
            }
            _ => return Err(file.expected(arc, form)),
        };
        let (source, target, value) =
            (self.state(source)?, self.state(target)?, self.weight(weight)?);
        self.builder.transducer_arc(source, input, output, target, value);
        Ok(weight.span())
    }

    fn initial(&mut self, entries: Vec<(&str, &Value)>) -> Result<()> {
        let added = self.labels.is_some().then(|| self.builder.fresh_state(START));
        for (name, value) in entries {
            let (state, weight) = (self.builder.state(name), self.weight(value)?);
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
            let (state, weight) = (self.builder.state(name), self.weight(value)?);
            self.builder.final_weight(state, weight);
            self.edges.push(value.span());
        }
        for (name, value) in file.entries("failure")? {
            let form = "[fallback, weight]";
            let [fallback, weight] = file.items(value, form)? else {
                return Err(file.expected(value, form));
            };
            let (state, fallback, number) =
                (self.builder.state(name), self.state(fallback)?, self.weight(weight)?);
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
        self.failures.sort_by_key(|(state, _)| *state);
        self.starts.sort_by_key(|(state, _)| *state);
        let edges = order.into_iter().map(|i| self.edges[i as usize].clone());
        let spans = edges
            .chain(self.failures.into_iter().chain(self.starts).map(|(_, span)| span))
            .collect();
        Ok(Found { machine, spans, labels: self.labels, expression: None })
    }
}
