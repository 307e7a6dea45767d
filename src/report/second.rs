//! The tables of higher derivatives and of expectations.

use super::weights::param_rows;
use super::{Anchor, Table};
use crate::algorithm::{Feature, Solution};
use crate::base::{Control, Result, Wide};
use crate::machine::ParamId;
use std::sync::Arc;

/// `param d2z cov`: one row of the Hessian.
pub fn hessian_row(solution: &Solution, param: ParamId, control: &Control) -> Result<Table> {
    let (table, other) = param_rows(solution.machine());
    let data = Arc::new((solution.hessian_row(param, control)?, solution.clone()));
    solution.gradient();
    Ok(table
        .column_of("d2z", &data, move |data, row| data.0.get(other(row)))
        .tensor(vec![solution.machine().params().len()])
        .column_of("cov", &data, move |data, row| {
            data.1.covariance(param, other(row), data.0.get(other(row)))
        }))
}

/// The `count` largest covariances of `row`, a [`hessian_row`], with `corr` added at one solve each.
pub(crate) fn correlated_row(
    solution: &Solution,
    param: ParamId,
    row: &Table,
    count: usize,
    control: &Control,
) -> Result<Table> {
    let top = row.sorted_by(
        |i| row.cell(i, 2).number().map(Wide::abs).into(),
        false,
        Some(count),
        control,
    )?;
    let (_, other) = param_rows(solution.machine());
    let features =
        (0..top.len()).map(|i| other(top.original(i))).chain([param]).map(Feature::Param);
    let variances = solution.variances(&features.collect::<Vec<_>>(), control)?;
    let corr = |i: usize| {
        correlation(top.cell(i, 2).number()?, variances[i].into(), variances[top.len()].into())
    };
    let corrs: hashbrown::HashMap<usize, Option<f64>> =
        (0..top.len()).map(|i| (top.original(i), corr(i))).collect();
    Ok(top.column("corr", move |row| corrs[&row]))
}

/// `row param d2z cov corr`: the Hessian on these parameters, or on all of them.
pub fn hessian_matrix(
    solution: &Solution,
    params: Option<&[ParamId]>,
    control: &Control,
) -> Result<Table> {
    solution.gradient();
    let Some(params) = params else {
        let (hessian, params) =
            (solution.hessian(control)?, solution.machine().params().collect::<Vec<_>>());
        let first = solution.machine().param_range().start;
        let entry = move |i, j| hessian.get(ParamId::new(first + i), ParamId::new(first + j));
        return Ok(second_derivatives(solution, params, entry));
    };
    let block = solution.derivative_block(params, &[], control)?;
    Ok(second_derivatives(solution, params.to_vec(), move |i, j| block[(i, j)]))
}

/// A row for each pair of `params`, named in `row` and `param`.
fn pairs(solution: &Solution, params: &Arc<Vec<ParamId>>) -> Table {
    let (len, data) = (params.len(), (solution.machine().clone(), params.clone()));
    let anchors = params.clone();
    Table::new(len * len)
        .column_of("row", &data, move |(machine, params), row| {
            machine.param_name(params[row / len])
        })
        .column_of("param", &data, move |(machine, params), row| {
            machine.param_name(params[row % len])
        })
        .anchored(move |row| Some(Anchor::Param(anchors[row % len])))
}

fn second_derivatives(
    solution: &Solution,
    params: Vec<ParamId>,
    d2z: impl Fn(usize, usize) -> Wide + Send + Sync + 'static,
) -> Table {
    let (len, params, d2z) = (params.len(), Arc::new(params), Arc::new(d2z));
    let table =
        pairs(solution, &params).column_of("d2z", &d2z, move |d2z, row| d2z(row / len, row % len));
    let solution = solution.clone();
    let cov =
        Arc::new(move |i: usize, j: usize| solution.covariance(params[i], params[j], d2z(i, j)));
    table
        .tensor(vec![len, len])
        .column_of("cov", &cov, move |cov, row| cov(row / len, row % len))
        .column_of("corr", &cov, move |cov, row| {
            let (i, j) = (row / len, row % len);
            correlation(cov(i, j), cov(i, i), cov(j, j))
        })
}

/// None where either count never varies.
fn correlation(covariance: Wide, a: Wide, b: Wide) -> Option<f64> {
    let spread = Wide::from_ln(0.5 * (a.ln() + b.ln()));
    (a > Wide::ZERO && b > Wide::ZERO).then(|| (covariance / spread).to_f64().clamp(-1.0, 1.0))
}

/// `row param value`: the second derivatives on `params` of the mixed partial in `pinned`.
pub(crate) fn slice_block(
    solution: &Solution,
    params: &[ParamId],
    pinned: &[ParamId],
    control: &Control,
) -> Result<Table> {
    let (len, block) = (params.len(), solution.derivative_block(params, pinned, control)?);
    let table = pairs(solution, &Arc::new(params.to_vec()));
    Ok(table.column("value", move |row| block[(row / len, row % len)]).tensor(vec![len, len]))
}

/// `order value`: one mixed partial.
pub fn derivative(solution: &Solution, params: &[ParamId], control: &Control) -> Result<Table> {
    Ok(Table::record(vec![
        ("order", params.len().into()),
        ("value", solution.derivative(params, control)?.into()),
    ]))
}

/// The derivatives of order `pinned.len() + free` whose first indices are `pinned`: `order value`, and
/// the free indices in `param`, `param2`, `param3` and so on.
pub fn tensor(
    solution: &Solution,
    pinned: &[ParamId],
    free: usize,
    control: &Control,
) -> Result<Table> {
    let (machine, order) = (solution.machine(), pinned.len() + free);
    let (len, (rows, param)) = (machine.params().len(), param_rows(machine));
    if free == 0 {
        return derivative(solution, pinned, control);
    } else if free == 1 {
        let row = solution.derivative_row(pinned, control)?;
        return Ok(rows
            .column("order", move |_| order)
            .column("value", move |i| row.get(param(i)))
            .tensor(vec![len]));
    }
    let tensor = solution.tensor_slice(pinned, free, control)?;
    let index = move |row: usize, k: usize| param(row / len.pow((free - 1 - k) as u32) % len);
    let named = (0..free).fold(Table::new(len.pow(free as u32)), |table, k| {
        let name = if k == 0 { "param".to_owned() } else { format!("param{}", k + 1) };
        table.column_of(&name, machine, move |machine, row| machine.param_name(index(row, k)))
    });
    let value = move |row| tensor.get(&(0..free).map(|k| index(row, k)).collect::<Vec<_>>());
    Ok(named.column("order", move |_| order).column("value", value).tensor(vec![len; free]))
}

fn feature_anchor(feature: &Feature) -> Option<Anchor> {
    if let Feature::Param(param) = feature { Some(Anchor::Param(*param)) } else { None }
}

/// The `count` features of largest mean, largest first.
pub(crate) fn heaviest(
    solution: &Solution,
    features: &[Feature],
    count: usize,
    control: &Control,
) -> Result<Vec<Feature>> {
    let means = solution.means(features)?;
    let sorted =
        Table::new(means.len()).sorted_by(|row| means[row].into(), false, Some(count), control)?;
    Ok((0..sorted.len()).map(|row| features[sorted.original(row)].clone()).collect())
}

/// `feature mean variance`.
pub fn expectations(
    solution: &Solution,
    features: Vec<Feature>,
    control: &Control,
) -> Result<Table> {
    let (means, variances) = (solution.means(&features)?, solution.variances(&features, control)?);
    let machine = solution.machine().clone();
    Ok(Table::new(features.len())
        .column("feature", move |row| features[row].name(&machine))
        .column("mean", move |row| means[row])
        .column("variance", move |row| variances[row]))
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
        |features: &[Feature]| solution.variances(if correlate { features } else { &[] }, control);
    let variances = (variances(&r)?, variances(&t)?);
    let (shape, width, data) =
        (vec![r.len(), t.len()], t.len(), Arc::new((solution.machine().clone(), r, t)));
    let table = Table::new(shape[0] * width)
        .column_of("r", &data, move |data, row| data.1[row / width].name(&data.0))
        .column_of("t", &data, move |data, row| data.2[row % width].name(&data.0))
        .anchored(move |row| {
            feature_anchor(&data.1[row / width]).or(feature_anchor(&data.2[row % width]))
        })
        .column_of("e2", &moments, move |moments, row| moments.e2(row / width, row % width))
        .tensor(shape)
        .column_of("cov", &moments, move |moments, row| {
            moments.covariance[(row / width, row % width)]
        });
    let corr = move |row: usize| {
        let (i, j) = (row / width, row % width);
        correlation(moments.covariance[(i, j)].into(), variances.0[i].into(), variances.1[j].into())
    };
    Ok(if correlate { table.column("corr", corr) } else { table })
}

/// `entropy`, in nats.
pub fn entropy(solution: &Solution) -> Result<Table> {
    Ok(Table::record(vec![("entropy", solution.entropy()?.into())]))
}

/// `param d_entropy`.
pub fn entropy_gradient(solution: &Solution, control: &Control) -> Result<Table> {
    let ((table, param), gradient) =
        (param_rows(solution.machine()), solution.entropy_gradient(control)?);
    Ok(table.column("d_entropy", move |row| gradient.get(param(row))))
}

/// `param weight limit`.
pub fn headroom(solution: &Solution, params: &[ParamId], control: &Control) -> Result<Table> {
    let machine = solution.machine();
    let row = |&param: &ParamId| {
        Ok(vec![
            machine.param_name(param).into(),
            machine.weight(param).into(),
            solution.headroom(param, control)?.into(),
        ])
    };
    Ok(Table::from_rows(
        &["param", "weight", "limit"],
        params.iter().map(row).collect::<Result<_>>()?,
    ))
}
