//! How a view asks for its table: the work that makes it, and what that work depends on.

use super::costs;
use super::jobs::key_of;
use super::model::Model;
use super::solving::Context;
use crate::base::{Control, Result};
use crate::report::{Arrangement, Table};
use std::hash::Hash;

/// A table with what goes around it.
#[derive(Clone, Default)]
pub(super) struct Report {
    pub table: Table,
    /// A sentence to show above it.
    pub caption: String,
    /// The batch command that prints it, without the file; empty if none does.
    pub command: Vec<String>,
    /// What that command is given on standard input.
    pub input: Option<String>,
    /// For a matrix in long form, its number of columns.
    pub width: usize,
    /// For a summary, the rows that it sums up.
    pub details: Option<Table>,
    /// For a table in costs, the one in weights that the command prints.
    pub in_weights: Option<Table>,
}

impl Report {
    pub fn new<S: AsRef<str>>(table: Table, command: impl IntoIterator<Item = S>) -> Self {
        let command = command.into_iter().map(|word| word.as_ref().to_owned()).collect();
        Self { table, command, ..Self::default() }
    }

    /// A table that only the workbench has.
    pub fn local(table: Table) -> Self {
        Self { table, ..Self::default() }
    }

    /// The filter and order with which the command prints the rows that `shown` gives here.
    pub fn in_batch(&self, shown: Arrangement) -> Result<Arrangement> {
        match &self.in_weights {
            Some(weights) => costs::in_weights(&shown, weights),
            None => Ok(shown),
        }
    }

    pub fn captioned(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }
}

/// What a report is computed from, and so when it must be computed again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    Shape,
    Weights,
    /// It shows what it can until the first solve ends, and where Z diverges.
    SolutionIfAny,
    Solution,
}

type Run = Box<dyn FnOnce(&Context, &Control) -> Result<Report> + Send>;

pub(super) struct Request {
    pub needs: Needs,
    key: u64,
    pub run: Run,
}

impl Request {
    /// `key` must cover all that `run` depends on besides the machine. It never fails: the `Result`
    /// is what [`View::request`](super::view::View::request) returns.
    pub fn new(
        needs: Needs,
        key: impl Hash,
        run: impl FnOnce(&Context, &Control) -> Result<Report> + Send + 'static,
    ) -> Result<Self> {
        Ok(Self { needs, key: key_of(key), run: Box::new(run) })
    }

    /// The same request, with a last step made to its report.
    pub fn map(self, finish: impl FnOnce(Report) -> Report + Send + 'static) -> Self {
        let run = self.run;
        Self { run: Box::new(move |context, control| run(context, control).map(finish)), ..self }
    }

    /// Equal for two requests of one view exactly when their reports are.
    pub fn identity(&self, model: &Model) -> u64 {
        let revision = (self.needs != Needs::Shape).then(|| model.revision());
        let has_solution = self.needs == Needs::SolutionIfAny && model.is_solved();
        key_of((self.key, revision, has_solution))
    }
}
