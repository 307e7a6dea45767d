//! The tables, on the bundled machines.

use super::*;
use crate::algorithm::failure::{Options, Order, Split, expand};
use crate::algorithm::semiring::Kind;
use crate::algorithm::testing::{self, assert_close};
use crate::report::{Cell, Table};
use crate::{Control, Machine};

macro_rules! asset {
    ($file:literal) => {{
        let text = include_bytes!(concat!("../../../assets/", $file));
        crate::format::read_bytes($file, text, &Default::default(), &Control::default())
            .unwrap()
            .machine
    }};
}

fn column(table: &Table, name: &str) -> Vec<Cell> {
    (0..table.len()).map(|row| table.cell(row, table.find_column(name).unwrap())).collect()
}

fn text(table: &Table, name: &str) -> String {
    column(table, name).iter().map(|cell| cell.rounded(6)).collect::<Vec<_>>().join("|")
}

fn visits(machine: &Machine, order: Order, split: Split) -> f64 {
    let table =
        super::order(machine, &Options { order, split, ..Options::default() }, &Control::default())
            .unwrap();
    column(&table, "visits").iter().map(|cell| cell.number().unwrap().to_f64()).sum()
}

#[test]
fn a_state_shows_what_it_inherits_and_what_it_shadows() {
    let machine = asset!("lattice.toml");
    let state = machine.find_state("2a").unwrap();
    let table = symbols(&machine, state, &Control::default()).unwrap();
    assert_eq!(text(&table, "symbol"), "nice|nice|ice");
    assert_eq!(text(&table, "status"), "own|shadowed|inherited");
    assert_eq!(text(&table, "shadowed_by"), "|2a|");
    assert_eq!(text(&table, "effective"), "0.8||0.175");
    assert_eq!(text(&chain(&machine, state), "paid"), "1|0.25");
}

#[test]
fn the_bundled_lattices_show_what_they_say() {
    let crf = asset!("crf.toml");
    let worst = asset!("worst-case.toml");
    assert_eq!(visits(&crf, Order::Greedy, Split::None), crf.state_count() as f64);
    assert!(visits(&crf, Order::Plain, Split::None) > crf.state_count() as f64);
    assert_eq!(visits(&worst, Order::Greedy, Split::None), 44.0);
    assert!(
        visits(&worst, Order::Greedy, Split::Dynamic) < 30.0
            && visits(&worst, Order::Plain, Split::Static) < 30.0
    );
    assert_eq!(
        text(&trees(&worst, &Control::default()).unwrap(), "depth").split('|').max(),
        Some("6")
    );
}

#[test]
fn a_language_model_is_counted_as_its_expansion_is() {
    let model = asset!("trigram.arpa");
    let control = Control::default();
    let plain = crate::Builder::copy_of(&model, |_| true).build().unwrap();
    let found = statistics(&model, &control).unwrap();
    assert_eq!(found, statistics(&plain, &control).unwrap());
    assert_eq!(found[4], ("expanded_arcs", expand(&model, &control).unwrap().arc_count().into()));
}

#[test]
fn components_are_ordered_and_have_the_radii_of_the_expansion() {
    let control = Control::default();
    for machine in testing::convergent(1, 100) {
        let radii = column(&components(&machine, &control).unwrap(), "radius");
        let largest = radii.iter().map(|cell| cell.number().unwrap().to_f64()).fold(0.0, f64::max);
        assert_close(largest, testing::radius(&machine, false), 1e-6);
        let table = order(&machine, &Options::default(), &control).unwrap();
        let mut of = vec![0; machine.state_count()];
        for (state, component) in column(&table, "state").iter().zip(column(&table, "component")) {
            of[machine.find_state(&state.to_string()).unwrap().index()] =
                component.to_string().parse().unwrap();
        }
        for edge in testing::expansion(&machine) {
            let is_zero = edge.factors.iter().any(|&param| machine.weight(param).is_zero());
            assert!(
                of[edge.source] > 0
                    && (is_zero || edge.target.is_none_or(|to| of[to] <= of[edge.source]))
            );
        }
    }
}

#[test]
fn the_comparison_gives_a_result_or_a_reason() {
    let control = Control::default();
    let table = comparison(&asset!("crf.toml"), Kind::Real, &control).unwrap();
    let results = column(&table, "z");
    assert!(
        results.iter().all(|z| z.number().is_some() && z.rounded(10) == results[0].rounded(10))
    );
    assert!(
        column(&table, "operations")[1..]
            .iter()
            .all(|count| count.number().unwrap().to_f64() > 0.0)
    );
    let table = comparison(&asset!("cyclic.toml"), Kind::Real, &control).unwrap();
    assert!(table.cell(0, 3).number().is_some());
    assert!(column(&table, "note")[1..].iter().all(|note| note.to_string().contains("cycle")));
}
