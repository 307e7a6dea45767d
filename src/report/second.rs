//! The tables of higher derivatives and of expectations.
//!
//! Many of these numbers are differences. Each is shown only to the digits that its error allows,
//! and a note says when that is fewer than a table prints.

use super::weights::param_rows;
use super::{Anchor, Table};
use crate::algorithm::{Feature, Solution};
use crate::base::{Control, Inexact, Note, Result, Wide};
use crate::machine::{Machine, ParamId};
use rayon::prelude::*;
use std::sync::Arc;

/// The position of `cov` in a [`hessian_row`].
const COVARIANCE_COLUMN: usize = 2;

impl Table {
    /// Adds a column of numbers, each rounded to the digits that are more than error.
    pub(crate) fn inexact_column(
        self,
        name: &str,
        number: impl Fn(usize) -> Inexact + Send + Sync + 'static,
        control: &Control,
    ) -> Self {
        let rows = (0..self.len()).into_par_iter().map(|row| self.original(row));
        if rows.by_exponential_blocks().any(|row| number(row).has_lost_digits()) {
            control.note(Note::aside(format!(
                "some values of `{name}` lost digits to cancellation: each is rounded to those \
                 that remain, and is 0 if none does"
            )));
        }
        self.column(name, move |row| number(row).justified())
    }
}

/// `param d2z cov`: one row of the Hessian.
pub fn hessian_row(solution: &Solution, param: ParamId, control: &Control) -> Result<Table> {
    let (table, other) = param_rows(solution.machine());
    let d2z = Arc::new(solution.hessian_row(param, control)?);
    solution.gradient();
    let covariance = solution.covariance_row(param, d2z.clone(), control)?;
    Ok(table
        .inexact_column("d2z", move |row| d2z.inexact(other(row)), control)
        .tensor(vec![solution.machine().params().len()])
        .inexact_column("cov", move |row| covariance(other(row)), control))
}

/// The `count` largest covariances of `row`, a [`hessian_row`], with `corr` added at one solve
/// each.
pub(crate) fn correlated_row(
    solution: &Solution,
    param: ParamId,
    row: &Table,
    count: usize,
    control: &Control,
) -> Result<Table> {
    let size = |i| row.cell(i, COVARIANCE_COLUMN).number().map(Wide::abs).into();
    let top = row.sorted_by(size, false, Some(count), control)?;
    let (_, other) = param_rows(solution.machine());
    let params = (0..top.len()).map(|i| other(top.original(i))).chain([param]);
    let features: Vec<Feature> = params.map(Feature::Param).collect();
    let variances = solution.inexact_variances(&features, control)?;
    let corr = |i: usize| {
        let covariance = top.cell(i, COVARIANCE_COLUMN).number()?;
        correlation(covariance.into(), variances[i], variances[top.len()])
    };
    let by_row: hashbrown::HashMap<_, _> =
        (0..top.len()).map(|i| (top.original(i), corr(i))).collect();
    Ok(top.column("corr", move |row| by_row[&row]))
}

/// `row param d2z cov corr`: the Hessian on these parameters, or on all of them.
pub fn hessian_matrix(
    solution: &Solution,
    params: Option<&[ParamId]>,
    control: &Control,
) -> Result<Table> {
    solution.gradient();
    let Some(params) = params else {
        let hessian = solution.hessian(control)?;
        let (_, param) = param_rows(solution.machine());
        let d2z = move |i, j| hessian.inexact(param(i), param(j));
        return Ok(second_derivatives(
            solution,
            solution.machine().params().collect(),
            d2z,
            control,
        ));
    };
    let block = solution.derivative_block(params, &[], control)?;
    Ok(second_derivatives(solution, params.to_vec(), move |i, j| block[(i, j)], control))
}

/// A row for each pair of `params`, named in `row` and `param`.
fn pairs(machine: &Machine, params: Arc<[ParamId]>) -> Table {
    let len = params.len();
    let name = {
        let machine = machine.clone();
        let params = params.clone();
        Arc::new(move |position: usize| machine.param_name(params[position]))
    };
    Table::new(len * len)
        .column_of("row", &name, move |name, row| name(row / len))
        .column_of("param", &name, move |name, row| name(row % len))
        .anchored(move |row| Some(Anchor::Param(params[row % len])))
}

fn second_derivatives(
    solution: &Solution,
    params: Vec<ParamId>,
    d2z: impl Fn(usize, usize) -> Inexact + Send + Sync + 'static,
    control: &Control,
) -> Table {
    let len = params.len();
    let params: Arc<[ParamId]> = params.into();
    let table = pairs(solution.machine(), params.clone());
    let d2z = Arc::new(d2z);
    let covariance = {
        let solution = solution.clone();
        let d2z = d2z.clone();
        Arc::new(move |i, j| solution.inexact_covariance(params[i], params[j], d2z(i, j)))
    };
    let corr = {
        let covariance = covariance.clone();
        move |i: usize, j: usize| correlation(covariance(i, j), covariance(i, i), covariance(j, j))
    };
    table
        .inexact_column("d2z", move |row| d2z(row / len, row % len), control)
        .tensor(vec![len, len])
        .inexact_column("cov", move |row| covariance(row / len, row % len), control)
        .column("corr", move |row| corr(row / len, row % len))
}

/// None where either count never varies, or its variance is lost in its error.
fn correlation(covariance: Inexact, a: Inexact, b: Inexact) -> Option<Wide> {
    if !(a.value > a.error + a.error && b.value > b.error + b.error) {
        return None;
    }
    let mut ratio = covariance * Wide::from_ln(-0.5 * (a.value.ln() + b.value.ln()));
    ratio.error += ratio.value.abs() * (a.error / a.value + b.error / b.value);
    // Whatever takes it past ±1 is within that error.
    Some(ratio.justified().min(Wide::ONE).max(-Wide::ONE))
}

/// `row param value`: the second derivatives on `params` of the mixed partial in `pinned`.
pub(crate) fn slice_block(
    solution: &Solution,
    params: &[ParamId],
    pinned: &[ParamId],
    control: &Control,
) -> Result<Table> {
    let len = params.len();
    let block = solution.derivative_block(params, pinned, control)?;
    Ok(pairs(solution.machine(), params.into())
        .inexact_column("value", move |row| block[(row / len, row % len)], control)
        .tensor(vec![len, len]))
}

/// `order value`: one mixed partial.
pub fn derivative(solution: &Solution, params: &[ParamId], control: &Control) -> Result<Table> {
    let order = params.len();
    let value = solution.inexact_derivative(params, control)?;
    Ok(Table::new(1).column("order", move |_| order).inexact_column(
        "value",
        move |_| value,
        control,
    ))
}

/// The derivatives of order `pinned.len() + free` whose first indices are `pinned`: `order value`,
/// and the free indices in `param`, `param2`, `param3` and so on.
pub fn tensor(
    solution: &Solution,
    pinned: &[ParamId],
    free: usize,
    control: &Control,
) -> Result<Table> {
    let machine = solution.machine();
    let order = pinned.len() + free;
    let len = machine.params().len();
    let (rows, param) = param_rows(machine);
    if free == 0 {
        return derivative(solution, pinned, control);
    }
    if free == 1 {
        let row = solution.derivative_row(pinned, control)?;
        return Ok(rows
            .column("order", move |_| order)
            .inexact_column("value", move |i| row.inexact(param(i)), control)
            .tensor(vec![len]));
    }
    let tensor = solution.tensor_slice(pinned, free, control)?;
    // A row's number, written in base `len`, has a digit for each free index.
    let index = move |row: usize, k: usize| param(row / len.pow((free - 1 - k) as u32) % len);
    let mut table = Table::new(len.pow(free as u32));
    for k in 0..free {
        let name = if k == 0 { "param".to_owned() } else { format!("param{}", k + 1) };
        table =
            table.column_of(&name, machine, move |machine, row| machine.param_name(index(row, k)));
    }
    let value = move |row| tensor.inexact(&(0..free).map(|k| index(row, k)).collect::<Vec<_>>());
    let table = table.column("order", move |_| order).inexact_column("value", value, control);
    Ok(table.tensor(vec![len; free]))
}

/// The `count` features of largest mean, largest first.
pub(crate) fn heaviest(
    solution: &Solution,
    features: &[Feature],
    count: usize,
    control: &Control,
) -> Result<Vec<Feature>> {
    let means = solution.means(features)?;
    let rows = Table::new(means.len());
    let sorted = rows.sorted_by(|row| means[row].into(), false, Some(count), control)?;
    Ok((0..sorted.len()).map(|row| features[sorted.original(row)].clone()).collect())
}

/// `feature mean variance`.
pub fn expectations(
    solution: &Solution,
    features: Vec<Feature>,
    control: &Control,
) -> Result<Table> {
    let means = solution.inexact_means(&features)?;
    let variances = solution.inexact_variances(&features, control)?;
    let machine = solution.machine().clone();
    Ok(Table::new(features.len())
        .column("feature", move |row| features[row].name(&machine))
        .inexact_column("mean", move |row| means[row], control)
        .inexact_column("variance", move |row| variances[row], control))
}

/// The features on the two sides of a table, which has a row for each pair.
struct FeaturePairs {
    machine: Machine,
    r: Vec<Feature>,
    t: Vec<Feature>,
}

impl FeaturePairs {
    fn r(&self, row: usize) -> &Feature {
        &self.r[row / self.t.len()]
    }

    fn t(&self, row: usize) -> &Feature {
        &self.t[row % self.t.len()]
    }

    fn anchor(&self, row: usize) -> Option<Anchor> {
        [self.r(row), self.t(row)].into_iter().find_map(|feature| match feature {
            Feature::Param(param) => Some(Anchor::Param(*param)),
            _ => None,
        })
    }
}

/// `r t e2 cov`, and `corr` if `correlate`, which costs one more solve for each feature.
pub fn second_order(
    solution: &Solution,
    r: Vec<Feature>,
    t: Vec<Feature>,
    correlate: bool,
    control: &Control,
) -> Result<Table> {
    let moments = Arc::new(solution.second_order(&r, &t, control)?);
    let variances =
        |features| solution.inexact_variances(if correlate { features } else { &[] }, control);
    let r_variances = variances(&r[..])?;
    let t_variances = variances(&t[..])?;
    let height = r.len();
    let width = t.len();
    let features = Arc::new(FeaturePairs { machine: solution.machine().clone(), r, t });
    let e2 = {
        let moments = moments.clone();
        move |row: usize| moments.inexact_e2(row / width, row % width)
    };
    let covariance = move |row: usize| moments.inexact_covariance(row / width, row % width);
    let table = Table::new(height * width)
        .column_of("r", &features, |features, row| features.r(row).name(&features.machine))
        .column_of("t", &features, |features, row| features.t(row).name(&features.machine))
        .anchored(move |row| features.anchor(row))
        .inexact_column("e2", e2, control)
        .tensor(vec![height, width])
        .inexact_column("cov", covariance.clone(), control);
    let corr =
        move |row| correlation(covariance(row), r_variances[row / width], t_variances[row % width]);
    Ok(if correlate { table.column("corr", corr) } else { table })
}

/// `entropy`, in nats, to the digits that are more than error.
pub fn entropy(solution: &Solution) -> Result<Table> {
    noted_entropy(solution, &Control::default())
}

/// The same, with a note if those are few.
pub(crate) fn noted_entropy(solution: &Solution, control: &Control) -> Result<Table> {
    let entropy = solution.inexact_entropy()?;
    Ok(Table::new(1).inexact_column("entropy", move |_| entropy, control))
}

/// `param d_entropy`.
pub fn entropy_gradient(solution: &Solution, control: &Control) -> Result<Table> {
    let (table, param) = param_rows(solution.machine());
    let gradient = solution.entropy_gradient(control)?;
    Ok(table.inexact_column("d_entropy", move |row| gradient.inexact(param(row)), control))
}

/// `param weight limit`.
pub fn headroom(solution: &Solution, params: &[ParamId], control: &Control) -> Result<Table> {
    let machine = solution.machine();
    let mut rows = Vec::new();
    for &param in params {
        let limit = solution.headroom(param, control)?;
        rows.push(vec![
            machine.param_name(param).into(),
            machine.weight(param).into(),
            limit.into(),
        ]);
    }
    Ok(Table::from_rows(&["param", "weight", "limit"], rows))
}
