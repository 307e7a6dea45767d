//! The inside view, and how training ends.

use super::*;

const MODEL: &str = "format = 1\nregex = '(0.5 a)* (b | 3 c)'\n";

#[test]
fn partial_runs_follow_an_edit() {
    let mut bench = Bench::on_file("bag.toml", MODEL);
    let screen = bench.command("inside (b | 2 c) a a");
    for text in ["partial runs", "coefficients", "its matrix", "(b | 2 c) (a a)", "1.75"] {
        assert_shows(&screen, text);
    }
    assert_shows(&bench.command("set weight 2=4"), "2.25");
    assert_shows(&bench.command("sentence a zebra"), "no symbol `zebra`");
}

#[test]
fn the_table_with_the_cursor_is_exported() {
    let mut bench = Bench::on_file("bag.toml", MODEL);
    bench.command("inside a b");
    bench.keys("c c");
    let path = bench.path("matrix.csv");
    bench.command(&format!("export {path}"));
    assert!(std::fs::read_to_string(path).unwrap().starts_with("source,target,weight"));
}

#[test]
fn training_says_whether_it_converged() {
    for (options, ending) in [("", "training converged"), ("epochs=1", "not converge")] {
        let mut bench = Bench::on_file("bag.toml", MODEL);
        let data = bench.path("data.txt");
        std::fs::write(&data, "a a a b\nc\n").unwrap();
        assert_shows(&bench.command(&format!("train {data} {options}")), ending);
    }
}
