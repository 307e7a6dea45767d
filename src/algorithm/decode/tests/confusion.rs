use super::*;
use crate::algorithm::testing::{Recipe, assert_close};

/// Each slot as `WORD POSTERIOR` pairs.
fn spelled(lattice: &str, times: Option<&[f64]>) -> Vec<String> {
    let machine = written(lattice);
    let rival =
        |rival: &Rival| format!("{} {:.2}", machine.symbols().name(rival.label), rival.posterior);
    let slot = |slot: &Slot| slot.rivals.iter().map(rival).collect::<Vec<_>>().join(", ");
    confusion_network(&machine, times, &Control::default()).unwrap().iter().map(slot).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_slot_sums_to_one_and_no_word_gains_weight(seed: u64, timed: bool) {
        let mut random = Rng::with_seed(seed);
        let recipe = Recipe { cyclic: false, symbols: 2, states: 6, ..Recipe::any(&mut random) };
        let machine = recipe.draw(&mut random);
        let times: Vec<f64> = (0..6).map(|state| f64::from(state * 2 / 3)).collect();
        let sums = sums_by_output(&machine);
        let found = confusion_network(&machine, timed.then_some(&times), &Control::default());
        if sums.is_empty() {
            assert_eq!(found.unwrap_err().kind(), ErrorKind::Undefined);
            return Ok(());
        }
        let slots = found.unwrap();
        for slot in &slots {
            assert_close(slot.rivals.iter().map(|rival| rival.posterior).sum::<f64>(), 1.0, 1e-12);
            assert!(slot.rivals.is_sorted_by(|a, b| a.posterior >= b.posterior));
        }
        let z: Wide = sums.values().copied().sum();
        for label in machine.symbols().labels() {
            let mut expected = 0.0;
            for (string, &sum) in &sums {
                let uses = string.iter().filter(|&&word| word == label).count();
                expected += uses as f64 * (sum / z).to_f64();
            }
            let rivals = slots.iter().flat_map(|slot| &slot.rivals);
            let placed: f64 = rivals.filter(|r| r.label == label).map(|r| r.posterior).sum();
            assert!(placed <= expected + 1e-12);
        }
    }
}

#[test]
fn the_sentence_of_fewest_errors_need_not_be_the_best_path() {
    let lattice = "s a p 0.4; p b e 1; s c q 0.6; q b e 0.583333; q d e 0.416667; e 1";
    assert_eq!(spelled(lattice, None), ["c 0.60, a 0.40", "b 0.75, d 0.25"]);
}

#[test]
fn a_word_that_some_paths_lack_competes_with_nothing() {
    let lattice = "s a p 1; p <eps> q 0.7; p x q 0.3; q b e 1; e 1";
    assert_eq!(spelled(lattice, None), ["a 1.00", "<eps> 0.70, x 0.30", "b 1.00"]);
}

#[test]
fn times_set_a_word_against_the_one_that_it_overlaps() {
    let lattice = "s a p 0.6; p b e 1; s <eps> q 0.4; q a e 1; e 1";
    assert_eq!(spelled(lattice, None), ["a 1.00", "b 0.60, <eps> 0.40"]);
    let times = [0.0, 1.0, 2.0, 1.0];
    assert_eq!(spelled(lattice, Some(&times)), ["a 0.60, <eps> 0.40", "b 0.60, a 0.40"]);
}

#[test]
fn costs_in_the_thousands_change_nothing() {
    assert_eq!(spelled("s a e 3e-5000; s b e 1e-5000; e 1e-7000", None), ["a 0.75, b 0.25"]);
}

#[test]
fn a_cycle_is_refused_by_the_name_of_a_state_on_it() {
    let error = confusion_network(&written("s a p 1; p b p 0.5; p 1"), None, &Control::default());
    assert!(error.unwrap_err().cause().contains("state p lies on a cycle"));
}
