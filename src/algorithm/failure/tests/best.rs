//! Tropical and Boolean Z on cyclic machines.

use super::super::*;
use crate::algorithm::graph::network::Network;
use crate::algorithm::paths::backward::{Nodes, backward};
use crate::algorithm::semiring::{Kind, Tropical};
use crate::algorithm::testing::{Recipe, assert_close, expansion};
use crate::algorithm::{Status, Total};
use crate::{Builder, Control, Machine, StateId, Wide};

fn z(machine: &Machine, semiring: Kind) -> Total {
    total(machine, &Options { semiring, ..Options::default() }, &Control::default()).unwrap()
}

/// Bellman-Ford on the expansion. What still improves once every simple path has been tried is
/// infinite.
fn best_by_expansion(machine: &Machine) -> Vec<f64> {
    let edges = expansion(machine);
    let mut best = vec![0.0; machine.state_count()];
    for round in 0..3 * best.len() + 3 {
        for edge in &edges {
            let weight: f64 =
                edge.factors.iter().map(|&param| machine.weight(param).to_f64()).product();
            let new = weight * edge.target.map_or(1.0, |target| best[target]);
            if new > best[edge.source] {
                best[edge.source] = if round > best.len() { f64::INFINITY } else { new };
            }
        }
    }
    best
}

#[test]
fn best_paths_agree_with_bellman_ford_on_the_expansion() {
    let mut random = fastrand::Rng::with_seed(1);
    let control = Control::default();
    let mut divergent = 0;
    for _ in 0..1500 {
        let states = random.usize(1..14);
        let heaviest = 0.8 + 0.6 * random.f64();
        let machine = Recipe { states, heaviest, ..Recipe::any(&mut random) }.draw(&mut random);
        let want = best_by_expansion(&machine);
        let network = Network::new(&machine, &control).unwrap();
        let got = backward::<Tropical>(&machine, &network, Nodes::All, &control).unwrap().weights;
        for (got, &want) in got.iter().zip(&want) {
            assert_eq!(got.is_finite(), want.is_finite());
            assert_close(got, want, 1e-12);
        }
        let starts = machine
            .starts()
            .map(|(state, param)| machine.weight(param) * want[state.index()].into());
        let want = starts.fold(Wide::ZERO, Wide::max);
        let tropical = z(&machine, Kind::Tropical);
        assert_close(tropical.z, want.to_f64(), 1e-12);
        assert_eq!(
            tropical.divergence.is_some_and(|cycle| cycle.radius > Wide::ONE),
            !want.is_finite()
        );
        assert_eq!(z(&machine, Kind::Boolean).z.to_f64(), f64::from(!want.is_zero()));
        divergent += usize::from(!want.is_finite());
    }
    assert!((100..1400).contains(&divergent));
}

fn ring(costs: &[f64]) -> Machine {
    let mut builder = Builder::with_states(costs.len());
    let a = builder.label("a");
    for (i, cost) in costs.iter().enumerate() {
        builder.arc(StateId::new(i), a, StateId::new((i + 1) % costs.len()), Wide::from_ln(-cost));
    }
    builder.start(StateId(0), 1.0).final_weight(StateId(0), 0.5);
    builder.build().unwrap()
}

#[test]
fn a_cycle_of_weight_one_does_not_improve() {
    for costs in
        [&[0.0][..], &[-0.1, -0.2, 0.3], &[-1000.1, -2000.2, 3000.3], &[1000.1, 2000.2, -3000.3]]
    {
        assert_close(z(&ring(costs), Kind::Tropical).z, 0.5, 1e-12);
    }
}

#[test]
fn a_long_cycle_that_barely_improves_is_named() {
    let mut costs = vec![0.0; 50_000];
    costs[7] = -1e-6;
    let found = z(&ring(&costs), Kind::Tropical);
    assert_eq!(
        (found.status(), found.divergence.unwrap().states.len()),
        (Status::Diverges, costs.len())
    );
}
