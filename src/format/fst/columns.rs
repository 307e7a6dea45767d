//! Cutting a line of arcs into its columns: states, labels and weight.

use crate::format::fields::{self, natural};

/// How the lines of one text are laid out.
#[derive(Clone, Copy, Default)]
pub(super) struct Syntax {
    /// The columns of labels on an arc: 1 in an acceptor, 2 in a transducer, and any more in k2.
    pub labels: usize,
    /// Whether two tabs in a row can hold an empty label.
    pub has_empty_fields: bool,
    /// Whether a label between tabs can hold a space, or be one.
    pub has_spaces: bool,
    /// Whether it is k2's, with lists in brackets and a heading before the first arc.
    pub is_k2: bool,
}

impl Syntax {
    /// The position of the weight on a line of so many columns, whether or not it is there.
    pub fn weight_column(self, columns: usize) -> usize {
        if columns <= 2 { 1 } else { 2 + self.labels }
    }
}

/// Splits lines into columns.
pub(super) struct Splitter<'a> {
    syntax: Syntax,
    columns: Vec<&'a str>,
}

impl<'a> Splitter<'a> {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, columns: Vec::new() }
    }

    /// The columns of `line`; none for a blank line or a comment.
    #[inline]
    pub fn split(&mut self, line: &'a str) -> &[&'a str] {
        self.columns.clear();
        if self.syntax.is_k2 {
            self.split_k2(line);
        } else if !((self.syntax.has_spaces || self.syntax.has_empty_fields)
            && self.split_tabs(line))
        {
            self.columns.clear();
            self.columns.extend(fields::words(line.trim_ascii_start()));
        }
        match self.columns.first() {
            Some(first) if first.starts_with(['#', '\x1a']) => &[],
            _ => &self.columns,
        }
    }

    /// Splits an arc at its tabs alone. False where the line makes no sense that way.
    fn split_tabs(&mut self, line: &'a str) -> bool {
        let Self { syntax, columns } = self;
        for (i, field) in line.trim_end_matches(['\n', '\r']).split('\t').enumerate() {
            let is_label = syntax.has_spaces && matches!(i, 2 | 3);
            columns.push(match field.trim_matches(' ') {
                "" if is_label && !field.is_empty() => &field[..1],
                trimmed => trimmed,
            });
        }
        // An empty output label stays, and tabs after it are only padding.
        let least = if syntax.has_empty_fields { 4 } else { 3 };
        while columns.len() > least && columns.last() == Some(&"") {
            columns.pop();
        }
        let [source, target, rest @ ..] = &columns[..] else { return false };
        let has_empty = rest.contains(&"");
        // Tabs that only line the columns up leave too many of them, or a label for a weight.
        let is_aligned = rest.len() > 3 || rest.get(2).is_some_and(|w| fields::number(w).is_err());
        natural(source).is_some()
            && natural(target).is_some()
            && rest.iter().any(|field| !field.is_empty())
            && (!has_empty || syntax.has_empty_fields && !is_aligned)
            && (syntax.has_spaces || !rest.iter().any(|field| field.contains(' ')))
    }

    /// Splits at spaces, except within brackets.
    fn split_k2(&mut self, line: &'a str) {
        let mut rest = after_heading(line).unwrap_or(line).trim_ascii();
        while !rest.is_empty() {
            let end = match rest.starts_with('[') {
                true => rest.find(']').map(|at| at + 1),
                false => rest.find([' ', '\t', '[']),
            };
            let (column, after) = rest.split_at(end.unwrap_or(rest.len()));
            self.columns.push(column);
            rest = after.trim_ascii_start();
        }
    }
}

/// The rest of a line that begins as k2 prints a machine: `k2.Fsa:`, `k2.FsaVec:` or `FsaVec[3]:`.
pub(super) fn after_heading(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    let is_heading = line.starts_with("k2.Fsa") || line.starts_with("FsaVec[");
    is_heading.then(|| line.split_once(':')).flatten().map(|(_, rest)| rest)
}

/// The lines of `text` that can hold arcs. k2 prints its properties and attributes after them.
pub(super) fn arc_lines(text: &str, syntax: Syntax) -> impl Iterator<Item = &str> {
    let is_trailer =
        move |line: &str| syntax.is_k2 && line.trim_ascii_start().starts_with("properties_str");
    fields::lines(text).take_while(move |line| !is_trailer(line))
}

/// The items of a list in brackets, such as `[ 13 14 ]`.
pub(super) fn list_items(column: &str) -> Option<impl Iterator<Item = &str> + Clone> {
    Some(fields::words(column.strip_prefix('[')?.strip_suffix(']')?))
}
