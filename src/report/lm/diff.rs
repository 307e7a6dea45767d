//! How two machines differ.

use crate::algorithm::lm::{self, Difference};
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;
use crate::report::weights::param_rows;
use crate::report::{Anchor, Table};
use std::sync::Arc;

struct Differences {
    a: Machine,
    b: Machine,
    rows: Vec<Difference>,
}

impl Differences {
    fn name(&self, row: usize) -> Option<String> {
        let Difference { a, b } = self.rows[row];
        a.map(|param| self.a.param_name(param)).or_else(|| Some(self.b.param_name(b?)))
    }

    fn in_a(&self, row: usize) -> Option<Wide> {
        self.rows[row].a.map(|param| self.a.weight(param))
    }

    fn in_b(&self, row: usize) -> Option<Wide> {
        self.rows[row].b.map(|param| self.b.weight(param))
    }

    fn ratio(&self, row: usize) -> Option<Wide> {
        Some(self.in_b(row)? / self.in_a(row)?)
    }
}

/// `param a b ratio log10_ratio`: the weights that differ, matched by name, with `ratio` = b / a.
///
/// A weight that one machine lacks has an empty cell there. So has a failure arc that leads to
/// another state in the other automaton, which therefore gets two rows.
pub fn diff(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    let rows = lm::differences(a, b, control)?;
    let data = Arc::new(Differences { a: a.clone(), b: b.clone(), rows });
    Ok(Table::new(data.rows.len())
        .column_of("param", &data, |data, row| data.name(row))
        .column_of("a", &data, |data, row| data.in_a(row))
        .column_of("b", &data, |data, row| data.in_b(row))
        .column_of("ratio", &data, |data, row| data.ratio(row))
        .column_of("log10_ratio", &data, |data, row| data.ratio(row).map(Wide::log10))
        .anchored(move |row| data.rows[row].a.map(Anchor::Param)))
}

/// One row: `kl`, as [`lm::kl`] gives it.
pub fn kl(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    Ok(Table::record(vec![("kl", lm::kl(a, b, control)?.into())]))
}

/// `param weight d_kl d_log`: the derivative of KL(A ‖ B) in each weight of A, and in its
/// logarithm. Lowering a weight whose derivative is positive brings A closer to B.
pub fn kl_gradient(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    let gradient = Arc::new(lm::kl_gradient(a, b, control)?);
    let (table, param) = param_rows(a);
    let both = (a.clone(), gradient.clone());
    Ok(table
        .column_of("weight", a, move |a, row| a.weight(param(row)))
        .column("d_kl", move |row| gradient.get(param(row)))
        .column_of("d_log", &both, move |(a, gradient), row| {
            let weight = a.weight(param(row));
            (!weight.is_zero()).then(|| weight * gradient.get(param(row)))
        }))
}
