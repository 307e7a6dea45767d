//! Every algorithm against the explicit expansion of the test support, which shares no code with
//! them.

mod acyclic;
mod best;
mod moves;

use crate::algorithm::semiring::Semiring;
use crate::algorithm::testing::{Recipe, expansion};
use crate::machine::{Machine, ParamId};
use fastrand::Rng;

/// Seeded acyclic machines with up to `states` states, of every other kind.
fn lattices(seed: u64, count: usize, states: usize) -> impl Iterator<Item = Machine> {
    let mut random = Rng::with_seed(seed);
    (0..count).map(move |_| {
        let states = random.usize(1..=states);
        let symbols = random.usize(1..7);
        Recipe { states, symbols, cyclic: false, failures: true, ..Recipe::any(&mut random) }
            .draw(&mut random)
    })
}

/// Z of a machine whose arcs all lead to higher numbers.
fn by_expansion<S: Semiring>(machine: &Machine, weight: impl Fn(ParamId) -> S) -> S {
    let mut values = vec![S::zero(); machine.state_count()];
    for edge in expansion(machine).iter().rev() {
        let product =
            edge.factors.iter().fold(S::one(), |product, &param| product.times(&weight(param)));
        let term = edge.target.map_or(product.clone(), |target| product.times(&values[target]));
        values[edge.source] = values[edge.source].plus(&term);
    }
    machine.starts().fold(S::zero(), |sum, (state, param)| {
        sum.plus(&weight(param).times(&values[state.index()]))
    })
}
