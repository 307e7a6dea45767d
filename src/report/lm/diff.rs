//! How two machines differ.

use crate::algorithm::lm::{self, Difference};
use crate::base::{Control, Result, Wide};
use crate::machine::Machine;
use crate::report::weights::param_rows;
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// Two costs agree if they are within this of each other, relative to their size or to one: about
/// two steps of a float.
const SINGLE_PRECISION: f64 = 2e-7;
/// ARPA writes zero as 1e-99, which a converter may take at its word.
const ARPA_ZERO: f64 = 1e-98;

/// The digits to which Kaldi's tools print a cost.
const PRINTED_DIGITS: f64 = 6.0;

/// A printed cost comes back from its weight to within this part of its last digit.
const WHOLE_WITHIN: f64 = 1e-6;

/// Whether `printed` is `cost` cut to those digits, give or take `slack`.
fn is_print_of(printed: f64, cost: f64, slack: f64) -> bool {
    let unit = 10f64.powf(printed.abs().log10().floor() + 1.0 - PRINTED_DIGITS);
    let is_whole = ((printed / unit).round() * unit - printed).abs() <= unit * WHOLE_WITHIN;
    is_whole && (printed - cost).abs() <= unit / 2.0 + slack
}

fn agree_as_floats(a: Wide, b: Wide) -> bool {
    let both_zero = a.max(b) <= Wide::from(ARPA_ZERO);
    let slack = SINGLE_PRECISION * a.max(b).ln().abs().max(1.0);
    let [a, b] = [a.ln(), b.ln()];
    both_zero || (a - b).abs() <= slack || is_print_of(a, b, slack) || is_print_of(b, a, slack)
}

struct Differences {
    a: Machine,
    b: Machine,
    rows: Vec<Difference>,
}

impl Differences {
    fn new(a: &Machine, b: &Machine, control: &Control) -> Result<Self> {
        let is_mixed = a.is_ngram() != b.is_ngram();
        if is_mixed && let (Ok(a), Ok(b)) = (a.to_ngram(control), b.to_ngram(control)) {
            let mut rows = lm::differences(&a, &b, control)?;
            rows.retain(|row| {
                let both = row.a.zip(row.b);
                !both.is_some_and(|(in_a, in_b)| agree_as_floats(a.weight(in_a), b.weight(in_b)))
            });
            return Ok(Self { a, b, rows });
        }
        Ok(Self { a: a.clone(), b: b.clone(), rows: lm::differences(a, b, control)? })
    }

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
/// another state in the other automaton, which therefore gets two rows. A backoff automaton is
/// compared with an n-gram model by n-gram, and to the single precision that it was stored in.
pub fn diff(a: &Machine, b: &Machine, control: &Control) -> Result<Table> {
    let data = Arc::new(Differences::new(a, b, control)?);
    let keeps_ids = data.a.same_shape(a);
    Ok(Table::new(data.rows.len())
        .column_of("param", &data, |data, row| data.name(row))
        .column_of("a", &data, |data, row| data.in_a(row))
        .column_of("b", &data, |data, row| data.in_b(row))
        .column_of("ratio", &data, |data, row| data.ratio(row))
        .column_of("log10_ratio", &data, |data, row| data.ratio(row).map(Wide::log10))
        .anchored(move |row| data.rows[row].a.filter(|_| keeps_ids).map(Anchor::Param)))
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
