//! The drawing, the failure trees and the order, through their keys.

use super::*;

/// Two paths with costs far beyond a double's range. The cheaper first arc is on the worse one.
const LATTICE: &str = "0 1 likely -520\n0 2 cheap -530\n1 3 x 0\n2 3 y 12\n3\n";

/// A start with `count` arcs, each heavier than the next, and a way back from each target.
fn hub(count: usize) -> String {
    let out = (1..=count).map(|i| format!("0 {i} w{i} {}\n", 7.0 + i as f64 / 100.0));
    let back = (1..=count).map(|i| format!("{i} 0 back 1\n"));
    out.chain(back).chain(["0\n".to_owned()]).collect()
}

fn selected(bench: &mut Bench) -> String {
    let model = bench.app.model().unwrap();
    model.machine().param_name(model.selection.param.unwrap())
}

/// The number before `noun` on the drawing's lower edge, as in `14 of 36 arcs`.
fn drawn(screen: &str, noun: &str) -> usize {
    let words: Vec<&str> = screen.split_whitespace().collect();
    let place = words.windows(4).find(|words| words[1] == "of" && words[3] == noun);
    place.unwrap_or_else(|| panic!("no count of {noun} in\n{screen}"))[0].parse().unwrap()
}

#[test]
fn the_small_examples_fit_a_small_screen_whole() {
    for name in ["lattice", "cyclic", "diverges", "worst-case"] {
        assert_shows(&Bench::open(&format!("example:{name}")).screen(), "weight · whole machine");
    }
}

#[test]
fn a_lattice_has_costs_and_posteriors_and_its_best_path_on_one_row() {
    let screen = Bench::on_file("lattice.txt", LATTICE).screen();
    // The paths cost −520 and −518, so the better has the share 1 / (1 + e⁻²) = 0.881.
    let best = screen.lines().find(|line| line.contains("likely -520 (.88)")).expect(&screen);
    assert!(best.contains("x 0 (.88)"), "{screen}");
    assert_shows(&screen, "cheap -530 (.12)");
}

#[test]
fn arcs_are_labelled_in_five_ways_and_dot_has_the_same_numbers() {
    let mut bench = Bench::on_file("two.txt", "0 1 a 0\n0 1 b 0\n1 2 c -0.6931471805599453\n2\n");
    bench.command("set arc 0 a 1=3");
    // Z went from 4 to 8, and the posterior of b from 1/2 to 1/4.
    for (labels, figure) in [
        ("weight", "1"),
        ("posterior", ".25"),
        ("gradient", "2"),
        ("change", "−50%"),
        ("cost", "0 (.25)"),
    ] {
        assert_shows(&bench.command(&format!("labels {labels}")), &format!("b {figure}"));
        let path = bench.path(&format!("{labels}.dot"));
        bench.command(&format!("export {path}"));
        assert_shows(&std::fs::read_to_string(path).unwrap(), &format!("[label=\"b/{figure}\""));
    }
    assert_shows(&bench.command("labels colour"), "use weight, cost");
}

#[test]
fn a_divergent_component_is_picked_out() {
    let screen = Bench::open("example:diverges").screen();
    for text in ["∞ ping", "∞ pong", "2 states marked ∞"] {
        assert_shows(&screen, text);
    }
    assert!(!screen.contains("∞ begin") && !screen.contains("∞ end"));
}

#[test]
fn a_large_machine_fills_the_pane_and_zooming_out_shows_more() {
    let mut bench = Bench::open("example:multiset");
    let near = drawn(&bench.screen(), "arcs");
    assert!(near >= 12, "{near}");
    assert!(drawn(&bench.keys("( ( ("), "arcs") > near);
    assert_shows(&bench.screen(), "step 0 of");
}

#[test]
fn the_cursor_pages_through_every_arc_of_a_hub_in_order() {
    let mut bench = Bench::on_file("hub.txt", &hub(400));
    let mut seen = std::collections::BTreeSet::new();
    for _ in 0..30 {
        let name = selected(&mut bench);
        let word = name.split(' ').nth(2).unwrap().to_owned();
        assert_shows(&bench.screen(), &format!("{word} "));
        seen.insert(word[1..].parse::<usize>().unwrap());
        bench.keys("down");
    }
    assert!(seen.into_iter().eq(1..=30));
    bench.keys("end");
    assert_eq!(selected(&mut bench), "arc 0 w400 400");
}

#[test]
fn moving_among_drawn_arcs_and_nudging_move_no_state() {
    let mut bench = Bench::open("example:trigram");
    let rows = |screen: String| {
        ["<s> the)", "the cat)", "<root>"]
            .map(|name| screen.lines().position(|it| it.contains(name)))
    };
    let before = rows(bench.screen());
    assert!(before.iter().all(Option::is_some));
    assert_eq!(rows(bench.keys("down")), before);
    assert_eq!(rows(bench.keys("+ esc")), before);
}

#[test]
fn the_trees_open_on_the_selected_chain_and_then_its_children_by_use() {
    let mut bench = Bench::open("example:trigram");
    bench.command("goto cat");
    let screen = bench.keys("2");
    let names = ["  <root>", "╌cat ", "╌the cat ", "╌a cat "];
    let rows = names.map(|name| screen.lines().position(|it| it.contains(name)).expect(name));
    assert_eq!(rows, [0, 1, 2, 3].map(|row| rows[0] + row), "{screen}");
    assert_shows(&bench.keys("left"), "╌cat +2");
}

#[test]
fn order_opens_on_components_only_where_there_are_cycles() {
    assert_shows(&Bench::open("example:trigram").keys("3"), "[components]");
    assert_shows(&Bench::open("example:crf").keys("3"), "[states]");
}

#[test]
fn the_tree_beside_the_steps_marks_the_path_that_the_aggregator_holds() {
    let mut bench = Bench::open("example:crf");
    bench.keys("3 tab tab");
    let screen = bench.keys(&["down"; 9].join(" "));
    for text in ["✓ ● 3", "● 3N", "● 3DN ◀ visit"] {
        assert_shows(&screen, text);
    }
    let screen = bench.keys("down down");
    assert_shows(&screen, "╌3DN ◀ leave");
    assert_shows(&screen, "● 3N");
}
