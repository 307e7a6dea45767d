use super::*;
use crate::tui::app::Effect;

#[test]
fn edits_in_every_scale_reach_z_and_can_be_undone() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    assert_shows(&bench.keys("e . 7 5 enter"), "loop.toml*   Z 4 (+2)");
    assert_shows(&bench.keys("e tab tab tab - 1 enter"), "Z 1.11111 (-2.9)");
    assert_shows(&bench.keys("+"), "weight 0.11 ");
    assert_shows(&bench.keys("u u u"), "loop.toml   Z 2 (-2)");
    assert_shows(&bench.keys("U"), "Z 4 (+2)");
    assert_shows(&bench.keys("e - 1 enter"), "negative");
}

#[test]
fn old_numbers_are_marked_until_the_new_ones_come() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.keys("4");
    bench.line(":set arc s a s=0.75");
    let at_once = bench.frame();
    ["≈Z 2", "stale"].iter().for_each(|text| assert_shows(&at_once, text));
    assert!(!bench.screen().contains(['≈']) && !bench.screen().contains("stale"));
}

#[test]
fn an_edit_that_diverges_says_so_and_can_be_undone() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    assert_shows(&bench.screen(), "Z diverges at 1 ");
    assert_shows(&bench.command("set arc s a s=1.5"), "Z diverges (was 2)   radius 1.5");
    assert_shows(&bench.keys("5"), "spectral radius 1.5");
    assert_shows(&bench.keys("u"), "Z 2 ");
}

#[test]
fn an_inherited_arc_that_diverges_is_marked_as_in_the_component() {
    let mut bench = Bench::open("example:trigram");
    bench.keys("4");
    let screen = bench.command("set ngram the=50");
    assert!(
        screen.lines().any(|line| line.contains("▸ ngram the ") && line.contains("true")),
        "{screen}"
    );
}

#[test]
fn an_export_right_after_an_edit_has_the_new_numbers() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.keys("4");
    bench.line(":set arc s a s=0.75");
    bench.line(":filter arc");
    bench.command(&format!("export {}", bench.path("out.csv")));
    assert_eq!(
        std::fs::read_to_string(bench.path("out.csv")).unwrap(),
        "param,weight,dz,count\narc s a s,0.75,16,3\n"
    );
    assert_shows(&bench.command(&format!("export-all {}", bench.path("out.csv"))), "Replace it?");
    assert_shows(&bench.keys("y"), "exported 3 rows");
}

#[test]
fn quitting_asks_first_and_saving_settles_it() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    assert_shows(&bench.keys("+ q"), "unsaved edits in loop.toml");
    bench.keys("n");
    assert_shows(&bench.command("w /no/such/folder/x.toml"), "/no/such/folder");
    assert!(bench.app.effects.is_empty());
    bench.keys("q s");
    assert_eq!(bench.app.effects, [Effect::Quit]);
    assert!(std::fs::read_to_string(bench.path("loop.toml")).unwrap().contains("0.55"));
}

#[test]
fn undoing_past_a_save_is_an_unsaved_edit() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    assert_shows(&bench.keys("+ ctrl-s"), "loop.toml   Z");
    assert_shows(&bench.keys("u"), "loop.toml*   Z 2 ");
    assert_eq!(bench.app.model().unwrap().history.pending()[0].to_string(), "set arc s a s=0.5");
}

#[test]
fn a_file_that_changes_is_reloaded_with_the_edits_kept() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.command("set arc s a s=0.75");
    let mut rewrite = |text: &str| {
        std::fs::write(bench.path("loop.toml"), text).unwrap();
        (0..2).for_each(|_| bench.app.watch_files());
        bench.screen()
    };
    assert_shows(&rewrite(&LOOP.replace("final = { s = 1 }", "final = { s = 2.0 }")), "Z 8 ");
    let refused = rewrite(&LOOP.replace("'a'", "'other'"));
    ["Z 8 ", "was not reloaded"].iter().for_each(|text| assert_shows(&refused, text));
    assert_shows(&bench.keys("n ctrl-s"), "has changed on disk");
}

#[test]
fn one_selection_is_shared_and_jumps_can_be_retraced() {
    let mut bench = Bench::open("example:trigram");
    assert_shows(&bench.command("goto the cat"), "[the cat]");
    assert_shows(&bench.keys("f"), "[[cat");
    assert_shows(&bench.keys("backspace 4"), "▸ ngram the cat sat");
    bench.line("/backoff dog");
    assert_shows(&bench.screen(), "▸ backoff dog");
    assert_shows(&bench.keys("2"), "▸ ├╌dog");
    assert_shows(&bench.keys("4 / z z enter"), "no row matches `zz`");
    bench.command("sentence the cat");
    assert_shows(&bench.command("goto on the"), "[on the]");
}

#[test]
fn a_selection_far_down_a_long_table_is_found() {
    let arcs: String =
        (0..5000).map(|i| format!("0 1 w{i} w{i} {}\n", f64::from(i) / 1000.0)).collect();
    let mut bench = Bench::on_file("wide.txt", &format!("{arcs}1\n"));
    bench.command("goto arc 0 w4321 1");
    assert_shows(&bench.keys("4"), "▸ arc 0 w4321 1");
    assert_shows(&bench.keys("s s s G"), "5,002/5,002");
}

#[test]
fn mending_a_model_adds_words_and_keeps_it_normalised() {
    let mut bench = Bench::open("example:leaky");
    assert_shows(&bench.keys("8"), "mass");
    assert_shows(&bench.keys("R"), "No faults");
    bench.keys("K");
    ["add ngram bird=0.05", "add ngram the bird=0.1", "set ngram the cat=0.3"]
        .iter()
        .for_each(|line| bench.line(&format!(":{line}")));
    assert_shows(&bench.screen(), "No faults");
    assert!((bench.app.model().unwrap().solution().unwrap().z().to_f64() - 1.0).abs() < 1e-5);
    assert_shows(&bench.command("sentence the bird"), "the bird");
    assert_shows(&bench.keys("u u u u"), "leaky.arpa   Z 0.939611");
}

#[test]
fn the_other_reading_and_operations_open_beside_the_model() {
    let mut bench = Bench::open("example:lattice");
    bench.size = (120, 24);
    let screen = bench.keys("P");
    ["2/2 lattice.toml as ε", "as φ: Z"].iter().for_each(|text| assert_shows(&screen, text));
    assert_shows(&bench.keys("P"), "as ε: Z");
    assert_shows(&bench.command("op union 1"), "3/3 union(lattice.toml)*");
    assert_shows(&bench.command("close"), "unsaved");
    assert_shows(&bench.keys("y"), "1/2 lattice.toml");
}

#[test]
fn the_other_reading_of_a_file_has_commands_and_stays_a_toggle() {
    let mut bench = Bench::on_file("G.txt", "0 1 a 1\n0 1 <eps> 1\n1 1 a 1\n1\n");
    assert_shows(&bench.screen(), "; P reads");
    assert_shows(&bench.keys("P"), "2/2 G.txt as φ");
    assert_shows(&bench.keys("4 + C"), "--phi '<eps>'");
    assert_shows(&bench.keys("esc P"), "1/2 G.txt ");
    assert_shows(&bench.keys("P"), "2/2 G.txt as φ*");
}

#[test]
fn a_copy_in_another_format_leaves_the_edits_unsaved() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.keys("+");
    let screen = bench.command(&format!("w {}", bench.path("copy.fst")));
    ["loop.toml*", "saved a copy"].iter().for_each(|text| assert_shows(&screen, text));
}

#[test]
fn the_batch_command_renormalizes_too() {
    assert_shows(
        &Bench::open("example:leaky").keys("4 R C"),
        "grad example:leaky --edit renormalize",
    );
}

#[test]
fn training_shows_its_curve_and_opens_the_result() {
    let mut bench = Bench::open("example:multiset");
    let screen =
        bench.command(concat!("train '", env!("CARGO_MANIFEST_DIR"), "/assets/multiset-data.txt'"));
    ["2/2 trained", "nll by epoch"].iter().for_each(|text| assert_shows(&screen, text));
}

#[test]
fn the_command_line_completes_and_recalls() {
    let mut bench = Bench::open("example:trigram");
    assert_shows(&bench.keys(": g o tab t h e space c tab"), ":goto the cat");
    bench.keys("enter");
    assert_shows(&bench.keys(": s e t space n tab c a t space s tab"), "sat=  saw=");
    assert_shows(&bench.keys("esc : up"), ":goto the cat");
}

#[test]
fn copies_and_the_batch_command_follow_the_screen() {
    let mut bench = Bench::on_file("loop.toml", LOOP);
    bench.keys("4 +");
    bench.command("filter arc");
    bench.keys("y C");
    let command = format!(
        "pathsum grad {} --set 'arc s a s=0.55' --filter arc --sort count",
        bench.path("loop.toml")
    );
    assert_eq!(bench.app.effects, [Effect::Copy("arc s a s".into()), Effect::Copy(command)]);
}

#[test]
fn an_archive_asks_which_entry() {
    let mut bench = Bench::on_file("two.att", "0\t1\ta\ta\n1\n--\n0\t1\tb\tb\n0\t1\tc\tc\n1\n");
    assert_shows(&bench.screen(), "holds 2 machines");
    assert_shows(&bench.keys("down enter"), "two.att[2]   Z 2 ");
}

#[test]
fn hostile_and_wide_labels_stay_text_and_line_up() {
    let text = "format = 1\narcs = [[\"\\u001b[2J\", '日本語', 'e\u{301}', 0.5]]\n\
                initial = { \"\\u001b[2J\" = 1 }\nfinal = { 'e\u{301}' = 1 }\n";
    let mut bench = Bench::on_file("odd.toml", text);
    for key in ["1", "tab", "3", "4", "5", "6", "9"] {
        let screen = bench.keys(key);
        assert!(!screen.contains('\x1b'));
        assert!(
            screen
                .lines()
                .filter(|line| line.starts_with(['│', '╭']))
                .all(|line| line.width() == 80),
            "{screen}"
        );
    }
}
