//! Times the failure-arc algorithms on the lattices of a variable-order CRF: `cargo bench --bench
//! failure`.

use pathsum::algorithm::failure::{Algorithm, Options, total};
use pathsum::{Builder, Control, Label, Machine, Result, StateId};
use std::time::Instant;

const SYMBOLS: usize = 1000;
const POSITIONS: usize = 10;
/// The histories of two tags at each position. Every history of one tag is there too, and the empty
/// one.
const PAIRS: usize = 1000;
/// The share of the symbols that a history lists, in thousandths.
const DENSITIES: [usize; 8] = [2, 10, 30, 100, 200, 400, 700, 1000];
const RUNS: usize = 5;
/// The algorithms that subtract promise this relative error.
const TOLERANCE: f64 = 1e-9;

/// A lattice in which each history but the empty one lists `listed` tags, and fails to its suffix
/// for the rest.
fn lattice(listed: usize) -> Result<Machine> {
    let mut builder = Builder::new();
    let mut random = fastrand::Rng::with_seed(1);
    let tags: Vec<Label> = (0..SYMBOLS).map(|tag| builder.label(&format!("t{tag}"))).collect();
    let mut draw_tags = |count| random.choose_multiple(0..SYMBOLS, count);
    // Histories are numbered: the single tags, then the pairs, then the empty one.
    let mut features: Vec<Vec<usize>> = (0..SYMBOLS + PAIRS).map(|_| draw_tags(listed)).collect();
    features.push((0..SYMBOLS).collect());
    let empty = SYMBOLS + PAIRS;
    // Pair i is tag i followed by the first tag that it lists.
    let last_tag =
        |history: usize| if history < SYMBOLS { history } else { features[history - SYMBOLS][0] };
    let after = |history: usize, tag: usize| match history < empty && last_tag(history) < PAIRS {
        true if features[last_tag(history)][0] == tag => SYMBOLS + last_tag(history),
        _ => tag,
    };
    let states: Vec<Vec<StateId>> =
        (0..POSITIONS).map(|_| (0..=empty).map(|_| builder.add_state()).collect()).collect();
    let end = builder.add_state();
    for (position, layer) in states.iter().enumerate() {
        for (history, &state) in layer.iter().enumerate() {
            for &tag in &features[history] {
                let target = states.get(position + 1).map_or(end, |next| next[after(history, tag)]);
                builder.arc(state, tags[tag], target, 0.5 + random.f64());
            }
            if history < empty {
                builder.failure(
                    state,
                    layer[if history < SYMBOLS { empty } else { last_tag(history) }],
                    0.5 + random.f64(),
                );
            }
        }
    }
    builder.start(states[0][empty], 1.0).final_weight(end, 1.0);
    builder.build()
}

struct Timing {
    log_z: f64,
    /// The least of a few runs. Ordering the states and checking the error are included.
    milliseconds: f64,
}

fn measure(machine: &Machine, algorithm: Algorithm) -> Result<Timing> {
    let mut options = Options::default();
    options.algorithm = algorithm;
    let mut timing = Timing { log_z: 0.0, milliseconds: f64::INFINITY };
    for _ in 0..RUNS {
        let began = Instant::now();
        timing.log_z = total(machine, &options, &Control::default())?.z.ln();
        timing.milliseconds = timing.milliseconds.min(began.elapsed().as_secs_f64() * 1e3);
    }
    Ok(timing)
}

fn main() -> Result<()> {
    use Algorithm::*;
    // `cargo test --all-targets` runs this program too, unoptimised, which would take many minutes.
    if cfg!(debug_assertions) {
        println!("run it with `cargo bench --bench failure`");
        return Ok(());
    }
    let algorithms = [Expand, Memo, Ring, General, GeneralRing, GeneralDivision, Auto];
    const MEMO: usize = 1;
    println!(
        "{SYMBOLS} symbols, {POSITIONS} positions: milliseconds, and the speed-up over expansion\n"
    );
    println!("| listed | {} |", algorithms.map(Algorithm::name).join(" | "));
    println!("|{}", "---:|".repeat(algorithms.len() + 1));
    let mut rows = Vec::new();
    for density in DENSITIES {
        let machine = lattice(SYMBOLS * density / 1000)?;
        let runs = algorithms
            .iter()
            .map(|&algorithm| measure(&machine, algorithm))
            .collect::<Result<Vec<_>>>()?;
        let expansion = &runs[0];
        let mut cells = Vec::new();
        for (Timing { log_z, milliseconds }, algorithm) in runs.iter().zip(algorithms) {
            assert!((log_z - expansion.log_z).abs() < TOLERANCE, "{algorithm} disagrees");
            cells
                .push(format!("{milliseconds:.1} ({:.1}×)", expansion.milliseconds / milliseconds));
        }
        let percent = density as f64 / 10.0;
        println!("| {percent}% | {} |", cells.join(" | "));
        rows.push((percent, runs));
    }
    println!();
    for (column, algorithm) in
        algorithms.iter().enumerate().filter(|(_, a)| ![Expand, Memo, Auto].contains(a))
    {
        match rows.iter().find(|(_, runs)| runs[column].milliseconds > runs[MEMO].milliseconds) {
            Some((percent, _)) => println!("memo overtakes {algorithm} by {percent}%"),
            None => println!("memo never overtakes {algorithm}"),
        }
    }
    Ok(())
}
