//! Our side of the comparisons that are made in memory. `benches/peers.py` runs it and its peers.
//!
//!     cargo bench --bench library -- [MODEL.arpa]
//!
//! It prints one JSON object of seconds, each the least of several runs.

use pathsum::algorithm::{Dense, Solution};
use pathsum::format::{ReadOptions, read};
use pathsum::nalgebra::{DMatrix, DVector};
use pathsum::{Control, Result, report};
use serde_json::{Value, json};
use std::hint::black_box;
use std::time::Instant;

/// The least time of `work`, without that of freeing its result.
fn least<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..runs {
        let started = Instant::now();
        let result = black_box(work()?);
        least = least.min(started.elapsed().as_secs_f64());
        drop(result);
    }
    Ok(least)
}

fn on_model(path: &str, control: &Control) -> Result<Value> {
    let machine = read(path, &ReadOptions::default(), control)?.machine;
    let top = |table: report::Table, column| table.sorted(column, Some(20), control);
    let gradient = least(3, || top(report::gradient(&Solution::new(&machine, control)?), "count"))?;

    let solution = Solution::new(&machine, control)?;
    // A solution keeps the solves of the last weight, so each run takes another.
    let mut params = machine.params().skip(machine.arc_count() / 3);
    let hessian_row = least(3, || {
        let param = params.next().unwrap_or_default();
        top(report::hessian_row(&solution, param, control)?, "d2z")
    })?;

    let features = |list| report::features(&machine, list, control);
    let e2 = least(3, || {
        report::second_order(&solution, features("symbols")?, features("length")?, false, control)
    })?;
    Ok(json!({ "gradient": gradient, "hessian_row": hessian_row, "e2": e2 }))
}

/// Random matrices, one for each symbol, whose sum has a spectral radius of about 0.9.
fn random_matrices(symbols: usize, states: usize) -> Vec<DMatrix<f64>> {
    let mut random = fastrand::Rng::with_seed(1);
    let largest = 1.8 / (symbols * states) as f64;
    (0..symbols).map(|_| DMatrix::from_fn(states, states, |_, _| random.f64() * largest)).collect()
}

fn on_dense_machines(control: &Control) -> Result<Value> {
    let ones = DVector::from_element(40, 1.0);
    let weights = random_matrices(5, ones.len());
    let hessian = least(5, || Dense::new(&ones, &weights, &ones, control)?.hessian(control))?;

    let states = 2000;
    let ones = DVector::from_element(states, 1.0);
    let weights = random_matrices(1, states);
    let gradient = least(9, || Ok(Dense::new(&ones, &weights, &ones, control)?.gradient()))?;

    // Weight creeps round a ring, so iteration gives up and LU takes over.
    let onward = |i, j| if j == (i + 1) % states { 0.99 } else { 1e-9 };
    let weights = [DMatrix::from_fn(states, states, onward)];
    let first = DVector::from_fn(states, |i, _| f64::from(i == 0));
    let ring = least(9, || Ok(Dense::new(&first, &weights, &first, control)?.gradient()))?;
    Ok(json!({ "dense_hessian": hessian, "dense_gradient": gradient, "dense_ring": ring }))
}

fn main() -> Result<()> {
    let control = Control::default();
    let times = match std::env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        Some(path) => on_model(&path, &control)?,
        None => on_dense_machines(&control)?,
    };
    println!("{times}");
    Ok(())
}
