//! How two machines differ.

use crate::algorithm::lm;
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, ParamId};
use crate::report::{Anchor, Table};
use std::sync::Arc;

struct Differences {
    machines: [Machine; 2],
    pairs: Vec<[Option<ParamId>; 2]>,
}

impl Differences {
    fn name(&self, row: usize) -> Option<String> {
        (0..2).find_map(|side| Some(self.machines[side].param_name(self.pairs[row][side]?)))
    }

    fn weight(&self, row: usize, side: usize) -> Option<Wide> {
        self.pairs[row][side].map(|param| self.machines[side].weight(param))
    }

    fn ratio(&self, row: usize) -> Option<Wide> {
        Some(self.weight(row, 1)? / self.weight(row, 0)?)
    }
}

/// `param a b ratio log10_ratio`: the weights that differ, matched by name, with `ratio` = b / a.
///
/// A weight that one machine lacks has an empty cell there. So has a failure arc that leads to another state in the
/// other automaton, which therefore gets two rows.
pub fn diff(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    let data = Arc::new(Differences {
        machines: [a.clone(), b.clone()],
        pairs: lm::differences(a, b, control)?,
    });
    Ok(Table::new(data.pairs.len())
        .column_of("param", &data, |data, row| data.name(row))
        .column_of("a", &data, |data, row| data.weight(row, 0))
        .column_of("b", &data, |data, row| data.weight(row, 1))
        .column_of("ratio", &data, |data, row| data.ratio(row))
        .column_of("log10_ratio", &data, |data, row| data.ratio(row).map(Wide::log10))
        .anchored(move |row| data.pairs[row][0].map(Anchor::Param)))
}

/// One row: `kl`, as [`lm::kl`] gives it.
pub fn kl(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    Ok(Table::record(vec![("kl", lm::kl(a, b, control)?.into())]))
}
