//! Tables for a machine that was read as costs.
//!
//! A lattice's weights are like e⁵²³, which tell its owner nothing. Its tables are therefore shown
//! with the costs that its file has, and with expected counts under their usual name, posteriors.

use crate::base::{Error, Result, Wide};
use crate::machine::Scale;
use crate::report::{Arrangement, Cell, Table};

/// What becomes of a column.
#[derive(Clone, Copy)]
enum Becomes {
    /// A cost of this name; the column's numbers are weights in this scale.
    Cost(&'static str, Scale),
    Posterior,
    /// A derivative in a weight is as large as Z, and the posterior or covariance says the same.
    Nothing,
}

const COLUMNS: [(&str, Becomes); 11] = [
    ("weight", Becomes::Cost("cost", Scale::Prob)),
    ("log_weight", Becomes::Cost("cost", Scale::Log)),
    ("log10p", Becomes::Cost("cost", Scale::Log10)),
    ("forward", Becomes::Cost("forward_cost", Scale::Prob)),
    ("backward", Becomes::Cost("backward_cost", Scale::Prob)),
    ("saved", Becomes::Cost("saved_cost", Scale::Prob)),
    ("now", Becomes::Cost("cost", Scale::Prob)),
    ("count", Becomes::Posterior),
    ("visits", Becomes::Posterior),
    ("dz", Becomes::Nothing),
    ("d2z", Becomes::Nothing),
];

pub(super) const POSTERIOR: &str = "posterior";

fn becomes(column: &str) -> Option<Becomes> {
    COLUMNS.iter().find(|(name, _)| *name == column).map(|&(_, becomes)| becomes)
}

/// A column's name in costs; none if it is left out.
pub(super) fn renamed(column: &str) -> Option<&str> {
    match becomes(column) {
        Some(Becomes::Cost(name, _)) => Some(name),
        Some(Becomes::Posterior) => Some(POSTERIOR),
        Some(Becomes::Nothing) => None,
        None => Some(column),
    }
}

/// What a table that is first sorted by `sort` is sorted by in costs: the likeliest come first.
pub(super) fn first_sort(sort: &str) -> &str {
    match sort {
        "weight" | "count" | "visits" => POSTERIOR,
        "|d2z|" => "|cov|",
        other => other,
    }
}

/// The cost of the weight that `number` stands for in `scale`.
pub(super) fn cost(number: Wide, scale: Scale) -> Wide {
    let cost = match scale {
        Scale::Prob => Scale::Cost.number(number).to_f64(),
        Scale::Cost => number.to_f64(),
        Scale::Log => -number.to_f64(),
        Scale::Log10 => -number.to_f64() * std::f64::consts::LN_10,
    };
    // Adding zero turns −0 into 0.
    Wide::from(cost + 0.0)
}

/// The same rows in costs and posteriors.
pub(super) fn table(weights: &Table) -> Table {
    let mut costs = Table::new(weights.len());
    for (index, column) in weights.columns().enumerate() {
        let Some(name) = renamed(column) else { continue };
        let becomes = becomes(column);
        costs = costs.column_of(name, weights, move |weights, row| {
            match (weights.cell(row, index), becomes) {
                (Cell::Number(number), Some(Becomes::Cost(_, scale))) => cost(number, scale).into(),
                (cell, _) => cell,
            }
        });
    }
    let weights = weights.clone();
    costs.anchored(move |row| weights.anchor(row))
}

/// The arrangement of `weights` that has the rows which `shown` gives it in costs. Batch commands
/// print weights, so this is what they must be asked for.
pub(super) fn in_weights(shown: &Arrangement, weights: &Table) -> Result<Arrangement> {
    let original = |name: &str| weights.columns().find(|&column| renamed(column) == Some(name));
    let is_cost = |column: &str| matches!(becomes(column), Some(Becomes::Cost(..)));
    let mut arrangement = shown.clone();
    if let Some(column) = shown.sort.as_deref().and_then(|name| original(name.trim_matches('|'))) {
        // The greater a weight, the less its cost.
        arrangement.ascending ^= is_cost(column);
        if becomes(column).is_some() {
            arrangement.sort = Some(column.to_owned());
        }
    }
    if let Some(query) = &shown.filter
        && let Some((name, test)) = query.find(['<', '=', '>']).map(|end| query.split_at(end))
        && let Some(column) = original(name.trim())
    {
        if is_cost(column) {
            return Err(Error::input("the batch command has no costs to filter; export instead"));
        }
        arrangement.filter = Some(format!("{column}{test}"));
    }
    Ok(arrangement)
}
