//! Orders, splits and steps.

use super::super::*;
use super::lattices;
use crate::algorithm::Solution;
use crate::algorithm::testing::assert_close;
use crate::{Builder, Control, Machine, StateId, Wide};
use fastrand::Rng;
use std::collections::BTreeMap;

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
                assert!(next.all(|to| done[to.index()]) && !done[state.index()]);
                done[state.index()] = true;
            }
            assert!(done.iter().all(|&done| done));
        }
    }
}

#[test]
fn the_greedy_order_visits_each_state_of_a_layered_machine_once() {
    let mut random = Rng::with_seed(2);
    for _ in 0..200 {
        let layers = random.usize(1..5);
        let width = random.usize(1..12);
        let mut ids: Vec<StateId> = (0..layers * width).map(StateId::new).collect();
        random.shuffle(&mut ids);
        let mut builder = Builder::with_states(ids.len());
        let a = builder.label("a");
        for (i, &state) in ids.iter().enumerate() {
            let first = i / width * width;
            let next = (i / width + 1) * width;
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

/// Two branches of one failure tree, and arcs that force the order to alternate between them
/// (§6.1).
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
    let mut random = Rng::with_seed(3);
    let control = Control::default();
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
        let steps = trace(&machine, &options, &control).unwrap();
        let solution = Solution::new(&machine, &control).unwrap();
        let beta =
            |state| if state == machine.sink() { Wide::ONE } else { solution.backward(state) };
        for (number, traced) in steps.iter().enumerate() {
            let held = traced.step.top(&machine);
            let mut want = BTreeMap::new();
            for (edge, paid) in machine.offered(held) {
                let arc = machine.edge(edge);
                let term = paid * arc.weight * beta(arc.target);
                *want.entry((arc.input, machine.source(edge))).or_insert(0.0) += term.to_f64();
            }
            let entries = contents(&machine, &options, number, &control).unwrap();
            assert!(entries.iter().map(|it| (it.label, it.origin)).eq(want.keys().copied()));
            for (entry, &want) in entries.iter().zip(want.values()) {
                assert_close(entry.value, want, 1e-12);
            }
            let sum = match traced.step.action {
                Action::Finish => beta(held).to_f64(),
                _ => want.values().sum(),
            };
            assert_close(traced.value, sum, 1e-12);
        }
        assert!(contents(&machine, &options, steps.len(), &control).is_err());
    }
}

#[test]
fn the_schedule_is_that_of_its_worked_example() {
    let mut builder = Builder::new();
    let [r, p, q, s] = ["r", "p", "q", "s"].map(|name| builder.state(name));
    let a = builder.label("a");
    builder.failure(p, r, 0.5).failure(q, r, 0.5).failure(s, p, 0.5);
    builder.arc(q, a, p, 0.5).arc(s, a, q, 0.5);
    let machine = builder.build().unwrap();
    let steps = trace(&machine, &Options::default(), &Control::default()).unwrap();
    let moves: Vec<String> = (steps.iter().map(|traced| traced.step))
        .filter(|step| step.action != Action::Finish)
        .map(|step| format!("{} {}", step.action.name(), machine.state_name(step.state)))
        .collect();
    assert_eq!(moves.join(", "), "visit r, visit p, leave p, visit q, leave q, visit p, visit s");
}
