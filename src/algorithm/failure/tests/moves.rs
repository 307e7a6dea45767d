//! Orders, splits and steps.

use super::super::*;
use super::lattices;
use crate::algorithm::testing::assert_close;
use crate::{Builder, Control, Machine, StateId};
use fastrand::Rng;

fn calls(machine: &Machine, order: Order, split: Split) -> Calls {
    Calls::new(machine, &Options { order, split, ..Options::default() }, &Control::default())
        .unwrap()
}

#[test]
fn both_orders_are_topological() {
    for machine in lattices(1, 100, 20) {
        for &order in Order::ALL {
            let mut done = vec![false; machine.state_count()];
            for state in calls(&machine, order, Split::None).order {
                let mut next =
                    machine.arcs(state).map(|arc| arc.target).chain(machine.fallback(state));
                assert!(
                    next.all(|to| done[to.index()])
                        && !std::mem::replace(&mut done[state.index()], true)
                );
            }
            assert!(done.iter().all(|&done| done));
        }
    }
}

#[test]
fn the_greedy_order_visits_each_state_of_a_layered_machine_once() {
    let mut random = Rng::with_seed(2);
    for _ in 0..200 {
        let (layers, width) = (random.usize(1..5), random.usize(1..12));
        let mut ids: Vec<StateId> = (0..layers * width).map(StateId::new).collect();
        random.shuffle(&mut ids);
        let mut builder = Builder::with_states(ids.len());
        let a = builder.label("a");
        for (i, &state) in ids.iter().enumerate() {
            let (first, next) = (i / width * width, (i / width + 1) * width);
            if i > first {
                builder.failure(state, ids[random.usize(first..i)], 0.5);
            }
            for _ in 0..if next < ids.len() { random.usize(..3) } else { 0 } {
                builder.arc(state, a, ids[random.usize(next..ids.len())], 0.5);
            }
        }
        assert!(
            calls(&builder.build().unwrap(), Order::Greedy, Split::None)
                .visits
                .iter()
                .all(|&count| count == 1)
        );
    }
}

/// Two branches of one failure tree, and arcs that force the order to alternate between them (§6.1).
fn worst_case(states: usize) -> Machine {
    let mut builder = Builder::with_states(states);
    for i in 1..states {
        let label = builder.label(&format!("s{}", i % 40));
        builder.arc(StateId::new(i), label, StateId::new(i - 1), 0.5);
        builder.failure(StateId::new(i), StateId::new(i.saturating_sub(2)), 0.5);
    }
    builder.start(StateId::new(states - 1), 1.0).final_weight(StateId(0), 1.0);
    builder.build().unwrap()
}

#[test]
fn splitting_makes_the_worst_case_linear() {
    let machine = worst_case(401);
    let visits = |split| calls(&machine, Order::Greedy, split).visits.iter().sum::<u32>();
    assert_eq!(visits(Split::None), 1 + 2 * (1..=200).sum::<u32>());
    assert!(visits(Split::Dynamic) < 4 * 401 && visits(Split::Static) < 4 * 401);
}

#[test]
fn static_splitting_is_as_good_as_the_best_of_all_sets() {
    let (mut random, control) = (Rng::with_seed(3), Control::default());
    for machine in lattices(3, 300, 10) {
        let visits: Vec<u64> = machine.states().map(|_| random.u64(..8)).collect();
        let copies: Vec<u32> = machine.states().map(|_| random.u32(..16)).collect();
        let cost = |is_split: &dyn Fn(usize) -> bool| -> u64 {
            let climb = |state| {
                let chain = machine.failure_chain(state).map(|link| link.0);
                let passed =
                    chain.take_while(|&at| machine.fallback(at).is_some() && !is_split(at.index()));
                passed.map(|at| visits[at.index()]).sum::<u64>()
            };
            machine
                .states()
                .map(|q| if is_split(q.index()) { copies[q.index()].into() } else { climb(q) })
                .sum()
        };
        let forest = Forest::new(&machine, &control).unwrap();
        let chosen = split::optimal(&machine, &forest, &visits, &copies, &control).unwrap();
        let least = (0..1 << machine.state_count())
            .map(|set: usize| cost(&|state| set >> state & 1 == 1))
            .min();
        assert_eq!(Some(cost(&|state| chosen[state])), least);
    }
}

#[test]
fn after_every_step_the_aggregator_represents_its_state() {
    let control = Control::default();
    for (machine, &split) in lattices(4, 45, 9).zip(Split::ALL.iter().cycle()) {
        let options = Options { split, ..Options::default() };
        let (steps, solution) = (
            trace(&machine, &options, &control).unwrap(),
            crate::algorithm::Solution::new(&machine, &control).unwrap(),
        );
        let beta =
            |state| if state == machine.sink() { 1.0.into() } else { solution.backward(state) };
        for (number, (step, value)) in steps.iter().enumerate() {
            let held = if step.action == Action::Leave {
                machine.fallback(step.state).unwrap()
            } else {
                step.state
            };
            let (entries, mut want) = (
                contents(&machine, &options, number, &control).unwrap(),
                std::collections::BTreeMap::new(),
            );
            for (edge, paid) in machine.offered(held) {
                let (arc, origin) = (machine.edge(edge), machine.source(edge));
                *want.entry((arc.input, origin)).or_insert(0.0) +=
                    (paid * arc.weight * beta(arc.target)).to_f64();
            }
            assert!(
                entries.iter().map(|entry| (entry.label, entry.origin)).eq(want.keys().copied())
            );
            entries
                .iter()
                .zip(want.values())
                .for_each(|(entry, &want)| assert_close(entry.value, want, 1e-12));
            assert_close(
                *value,
                if step.action == Action::Finish {
                    beta(held).to_f64()
                } else {
                    want.values().sum()
                },
                1e-12,
            );
        }
        assert!(contents(&machine, &options, steps.len(), &control).is_err());
    }
}
