//! Where compact inside weights pay: the time of sparse steps over that of repeated squaring.
//!
//!     cargo bench --bench multiset

use pathsum::algorithm::multiset::{Inside, weight};
use pathsum::algorithm::semiring::Real;
use pathsum::{Control, Label, Machine, Result};
use std::hint::black_box;
use std::time::Instant;

/// An expression, the symbols that a multiset has once, and those that fill the rest of it.
const CASES: [(&str, &[&str], &[&str]); 4] = [
    ("(0.5 a)*", &[], &["a"]),
    ("(0.5 a a a a a a a a)*", &[], &["a"]),
    ("(0.5 a)* (0.2 b)* (c | 2 d)", &["c"], &["a", "b"]),
    ("(0.5 a)* (0.2 b)* (0.1 c)* (0.3 d)* (0.4 e e)*", &[], &["a", "b", "c", "d", "e"]),
];
const SIZES: [usize; 5] = [10, 100, 1000, 10_000, 100_000];

/// The seconds of one call: the least of several rounds, each long enough for the clock.
fn seconds<T>(calls: usize, work: impl Fn() -> T) -> f64 {
    let round = |_| {
        let started = Instant::now();
        for _ in 0..calls {
            black_box(work());
        }
        started.elapsed().as_secs_f64() / calls as f64
    };
    (0..9).map(round).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<()> {
    let control = Control::default();
    println!("expression\tcoefficients\tsymbols\tsteps_over_squaring");
    for (text, once, repeated) in CASES {
        let machine = Machine::from_expression(text, &control)?;
        let inside = Inside::<Real>::without_subtraction(&machine, &control)?;
        for size in SIZES {
            let names = once.iter().chain(repeated.iter().cycle()).take(size);
            let bag: Vec<Label> = names.filter_map(|name| machine.symbols().find(name)).collect();
            let calls = (1000 / size).max(1);
            let steps = seconds(calls, || weight(&machine, &bag));
            let squaring = seconds(calls, || inside.weight(&inside.of(&bag)));
            println!("{text}\t{}\t{size}\t{:.2}", inside.dimension(), steps / squaring);
        }
    }
    Ok(())
}
