//! Crossings beside those of Graphviz's `dot`, each counted in the finished drawing:
//!
//! ```sh
//! cargo test --lib crossings_beside_dot -- --ignored --nocapture
//! ```

use super::super::artist::Spacing;
use super::super::detail::TIGHT;
use super::super::layout::Point;
use super::super::plan::{fewest_crossings, whole_scene};
use super::{artist, weights};
use crate::algorithm::paths::best::best_path;
use crate::algorithm::testing::Recipe;
use crate::base::Control;
use crate::bundled::{self, EXAMPLES};
use crate::format;
use crate::machine::Machine;
use std::collections::HashSet;
use std::path::Path;
use std::process::Command;

fn example(path: &str) -> Machine {
    let read = bundled::read(Path::new(path), &Default::default(), &Control::default());
    read.unwrap().unwrap().machine
}

/// The cells in which the lines of two nets meet.
fn own_crossings(machine: &Machine) -> usize {
    let control = Control::default();
    let figures = weights(machine);
    let scene = whole_scene(&figures, &best_path(machine, &control).unwrap_or_default());
    let layout = fewest_crossings(&scene, machine, &control).unwrap();
    let picture =
        artist(&figures, TIGHT).draw(&scene, &layout, Spacing { slack: 1, aligned: true });
    let mut cells = HashSet::new();
    for level in picture.segments.iter().filter(|line| line.is_level()) {
        for upright in picture.segments.iter().filter(|it| !it.is_level() && it.net != level.net) {
            let cell = Point { x: upright.from.x, y: level.from.y };
            let is_on_level = level.from.x < cell.x && cell.x < level.to.x;
            if is_on_level && upright.from.y < cell.y && cell.y < upright.to.y {
                cells.insert(cell);
            }
        }
    }
    cells.len()
}

type Spot = nalgebra::Vector2<f64>;

/// An edge of `dot`'s drawing, its Bézier curves cut into short straight pieces.
struct Curve {
    ends: [String; 2],
    spots: Vec<Spot>,
}

impl Curve {
    /// From a line `edge TAIL HEAD N X1 Y1 … XN YN …` of the output format `plain`.
    fn parse(line: &str) -> Option<Self> {
        const PIECES: u32 = 8;
        let fields: Vec<&str> = line.strip_prefix("edge ")?.split(' ').collect();
        let count: usize = fields[2].parse().ok()?;
        let numbers: Vec<f64> =
            fields[3..3 + 2 * count].iter().map(|it| it.parse().unwrap()).collect();
        let controls: Vec<Spot> = numbers.chunks(2).map(Spot::from_column_slice).collect();
        let mut spots = vec![controls[0]];
        for control in controls.windows(4).step_by(3) {
            for t in (1..=PIECES).map(|piece| f64::from(piece) / f64::from(PIECES)) {
                let s = 1.0 - t;
                let shares = [s * s * s, 3.0 * s * s * t, 3.0 * s * t * t, t * t * t];
                spots.push(control.iter().zip(shares).map(|(spot, share)| spot * share).sum());
            }
        }
        Some(Self { ends: [fields[0].to_owned(), fields[1].to_owned()], spots })
    }

    fn crosses(&self, other: &Self) -> bool {
        let side = |line: &[Spot], spot: Spot| (line[1] - line[0]).perp(&(spot - line[0]));
        let parts =
            |line: &[Spot], other: &[Spot]| side(line, other[0]) * side(line, other[1]) < 0.0;
        self.spots.windows(2).any(|a| other.spots.windows(2).any(|b| parts(a, b) && parts(b, a)))
    }
}

/// The crossings in `dot`'s drawing of the machine's DOT export: all pairs of arcs, and then only
/// those with no state in common, parallel arcs counting as one. The second is the fairer to `dot`,
/// since lines here merge where they share a state.
fn dot_crossings(machine: &Machine) -> [usize; 2] {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("machine.dot");
    format::write(machine, None, &path, &Default::default(), &Control::default()).unwrap();
    let output = Command::new("dot").arg("-Tplain").arg(&path).output().expect("dot runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let curves: Vec<Curve> =
        String::from_utf8_lossy(&output.stdout).lines().filter_map(Curve::parse).collect();
    let mut all = 0;
    let mut apart = HashSet::new();
    for (index, a) in curves.iter().enumerate() {
        for b in curves[..index].iter().filter(|b| a.crosses(b)) {
            all += 1;
            if !a.ends.iter().any(|end| b.ends.contains(end)) {
                apart.insert([(&a.ends).min(&b.ends), (&a.ends).max(&b.ends)]);
            }
        }
    }
    [all, apart.len()]
}

/// Twenty machines of 5 to 24 states, every other one acyclic.
fn random_machines() -> impl Iterator<Item = (String, Machine)> {
    let mut random = fastrand::Rng::with_seed(14);
    (5..25).map(move |states| {
        let cyclic = states % 2 == 0;
        let recipe = Recipe {
            states,
            symbols: 3,
            cyclic,
            failures: states % 3 == 0,
            epsilons: false,
            deterministic: true,
            ..Recipe::any(&mut random)
        };
        let kind = if cyclic { "cyclic" } else { "acyclic" };
        (format!("random, {kind}"), recipe.draw(&mut random))
    })
}

#[test]
fn the_small_examples_are_drawn_without_a_crossing() {
    for name in ["cyclic", "lattice", "worst-case", "diverges"] {
        assert_eq!(own_crossings(&example(&format!("example:{name}"))), 0, "{name}");
    }
}

#[test]
#[ignore = "needs Graphviz's dot"]
fn crossings_beside_dot() {
    let examples = EXAMPLES.iter().map(|it| (it.path(), example(&it.path())));
    println!("| machine | states | arcs | pathsum | dot | dot, arcs with no state in common |");
    println!("|---|---:|---:|---:|---:|---:|");
    let mut own_total = 0;
    let mut dot_total = 0;
    for (name, machine) in examples.chain(random_machines()) {
        let own = own_crossings(&machine);
        let [all, apart] = dot_crossings(&machine);
        let arcs = machine.arc_count() + machine.failure_count();
        println!("| {name} | {} | {arcs} | {own} | {all} | {apart} |", machine.state_count());
        if name.starts_with("random") {
            own_total += own;
            dot_total += all;
        }
    }
    assert!(own_total <= dot_total, "{own_total} on random machines, against dot's {dot_total}");
}
