//! Our side of the comparisons that are made in memory. `benches/peers.py` runs it and its peers.
//!
//!     cargo bench --bench library -- [MODEL.arpa]
//!
//! It prints one JSON object of seconds, each the least of several runs.

use pathsum::algorithm::{Dense, Solution};
use pathsum::format::{ReadOptions, read};
use pathsum::nalgebra::{DMatrix, DVector};
use pathsum::{Control, Result, report};
use std::hint::black_box;
use std::time::Instant;

fn least<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    (0..runs).try_fold(f64::INFINITY, |least, _| {
        let started = Instant::now();
        let result = black_box(work()?);
        let took = started.elapsed().as_secs_f64();
        drop(result);
        Ok(least.min(took))
    })
}

/// Random matrices whose sum has spectral radius about 0.9.
fn dense(symbols: usize, states: usize) -> (DVector<f64>, Vec<DMatrix<f64>>) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut matrix =
        |_| DMatrix::from_fn(states, states, |_, _| random.f64() * 1.8 / (symbols * states) as f64);
    (DVector::from_element(states, 1.0), (0..symbols).map(&mut matrix).collect())
}

fn main() -> Result<()> {
    let (control, mut times) = (Control::default(), serde_json::Map::new());
    let mut record = |name: &str, seconds: f64| times.insert(name.to_owned(), seconds.into());
    if let Some(path) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        let machine = read(path, &ReadOptions::default(), &control)?.machine;
        let top = |table: report::Table, column| table.sorted(column, Some(20), &control);
        record(
            "gradient",
            least(3, || top(report::gradient(&Solution::new(&machine, &control)?), "count"))?,
        );
        let solution = Solution::new(&machine, &control)?;
        // A solution keeps the solves of the last weight, so each run takes another.
        let mut params = machine.params().skip(machine.arc_count() / 3);
        record(
            "hessian_row",
            least(3, || {
                top(
                    report::hessian_row(&solution, params.next().unwrap_or_default(), &control)?,
                    "d2z",
                )
            })?,
        );
        let features = |list| report::features(&machine, list, &control);
        record(
            "e2",
            least(3, || {
                report::second_order(
                    &solution,
                    features("symbols")?,
                    features("length")?,
                    false,
                    &control,
                )
            })?,
        );
    } else {
        let (ones, weights) = dense(5, 40);
        record(
            "dense_hessian",
            least(5, || Dense::new(&ones, &weights, &ones, &control)?.hessian(&control))?,
        );
        let (ones, weights) = dense(1, 2000);
        record(
            "dense_gradient",
            least(9, || Ok(Dense::new(&ones, &weights, &ones, &control)?.gradient()))?,
        );
        // Weight creeps round a ring, so iteration gives up and LU takes over.
        let ring =
            DMatrix::from_fn(2000, 2000, |i, j| if j == (i + 1) % 2000 { 0.99 } else { 1e-9 });
        let (first, weights) = (DVector::from_fn(2000, |i, _| f64::from(i == 0)), [ring]);
        record(
            "dense_ring",
            least(9, || Ok(Dense::new(&first, &weights, &first, &control)?.gradient()))?,
        );
    }
    println!("{}", serde_json::Value::from(times));
    Ok(())
}
