//! The native format.

use crate::support::*;
use pathsum::{Builder, Edit, Wide};

const PLAIN: &str = r#"# A machine.
format = 1
arcs = [
  [0, "a", 1, 0.50],  # the way in
  [1, ["b", "x"], 0, 2_5e-2],
]
initial = { 0 = 1 }
final = { 1 = 0.5 }
failure = { 1 = [0, 0.1] }
"#;

const LABELLED: &str = "arcs = [[1, 2, 0.5]]\nlabels = { 1 = 'a', 2 = 'b' }\n\
                        initial = { 1 = 0.25 }\nfinal = { 2 = 2 }\n";

#[test]
fn the_sample_has_its_z() {
    // From state 1: stop, go round through 0, or fail to 0 and take its arc.
    assert_close(z(&parse(PLAIN)), 0.5 * 0.5 / (1.0 - 0.25 * 0.5 - 0.1 * 0.5), 1e-14);
}

#[test]
fn faults_name_their_line() {
    let cases = [
        ("format = 1", "format = 2", "in:2: format 2 needs a newer"),
        ("final =", "finals =", "in:8: unknown key `finals`"),
        ("0.50", "-0.5", "in:4: the weight -0.5 is negative"),
        ("0.50", "'much'", "in:4: expected a weight"),
        (", 0.50", "", "in:4: expected [source, label, target, weight]"),
        ("[0, 0.1]", "[1, 0.1]", "in:9: state 1 lies on a cycle"),
        ("{ 0 = 1 }", "{ 0 = }", "in:7: invalid TOML"),
    ];
    for (old, new, wanted) in cases {
        let message = refusal(PLAIN.replace(old, new));
        assert!(message.starts_with(wanted), "{message}");
    }
    assert!(refusal(format!("arcs = {}", "[".repeat(100_000))).contains("invalid TOML"));
}

#[test]
fn comments_survive_edits_of_weights() {
    let folder = Folder::new();
    let mut document = folder.put("m.toml", PLAIN).read("m.toml");
    for (name, weight) in [("arc 1 b:x 0", 0.125), ("phi 1", 1e-9), ("start 0", 3.0)] {
        set(&mut document.machine, name, weight);
    }
    folder.save(&document, "m.toml");
    assert_eq!(
        folder.text("m.toml"),
        PLAIN.replace("0.1]", "1e-9]").replace("2_5e-2", "0.125").replace("0 = 1", "0 = 3")
    );
}

#[test]
fn weights_beyond_a_double_survive() {
    let folder = Folder::new();
    let mut builder = Builder::new();
    let state = builder.state("q");
    builder.start(state, 1.0).final_weight(state, Wide::from_ln(-8000.0));
    folder.write(&builder.build().unwrap(), None, "m.toml").unwrap();
    let machine = folder.read("m.toml").machine;
    assert_eq!(machine.weight(machine.find_param("final q").unwrap()), Wide::from_ln(-8000.0));
}

#[test]
fn labelled_states_stay_labelled_while_they_fit() {
    let folder = Folder::new();
    let mut document = folder.put("m.toml", LABELLED).read("m.toml");
    assert_eq!(
        names(&document.machine),
        ["arc 1 b 2", "final 2", "arc <start> a 1", "start <start>"]
    );
    for (arc, fits) in [("arc 2 a 1", true), ("arc 2 c 1", false)] {
        document.machine.apply(&Edit::Add(arc.into(), 0.25.into()), &folder.control).unwrap();
        document.origin = folder.save(&document, "m.toml");
        assert_eq!(folder.text("m.toml").contains("[labels]"), fits);
        assert_eq!(z(&folder.read("m.toml").machine), z(&document.machine));
    }
}

#[test]
fn a_long_list_of_arcs_keeps_its_lines() {
    let arcs: String =
        (0..6000).map(|i| format!("  [{i}, 'a', {}, 0.5{i}],\n  # and\n", i + 1)).collect();
    let folder = Folder::new();
    let text = format!("arcs = [\n{arcs}]\ninitial = {{ 0 = 1.0 }}\n");
    assert!(refusal(text.replace("0.55000]", "-1]")).starts_with("in:10002: the weight -1"));
    let mut document = folder.put("m.toml", &text).read("m.toml");
    assert_eq!(document.machine.arc_count(), 6000);
    set(&mut document.machine, "arc 5000 a 5001", 0.25);
    set(&mut document.machine, "start 0", 2.0);
    folder.save(&document, "m.toml");
    assert!(folder.text("m.toml") == text.replace("0.55000]", "0.25]").replace("1.0 }", "2 }"));
}

#[test]
fn an_expression_is_saved_with_its_new_numbers() {
    let folder = Folder::new();
    let text = "# Bags.\nregex = \"(0.5 a)* (b | 2 c)\"\n";
    let mut document = folder.put("m.toml", text).read("m.toml");
    set(&mut document.machine, "weight 2", 3.0);
    folder.save(&document, "m.toml");
    assert_eq!(folder.text("m.toml"), text.replace("2 c", "3 c"));
    folder.write(&document.machine, None, "new.toml").unwrap();
    assert_eq!(folder.read("new.toml").machine.expression(), document.machine.expression());
    assert!(
        folder
            .write(&document.machine, None, "m.fst")
            .unwrap_err()
            .cause()
            .contains("only as TOML or DOT")
    );
    assert!(refusal(text.replace("c)", "c")).starts_with("in:2:"));
    assert!(refusal(format!("{text}arcs = []")).starts_with("in:3:"));
}

#[test]
fn the_matrices_of_a_multiset_automaton_must_commute() {
    let folder = Folder::new();
    let text = "multiset = true\narcs = [[0, 'a', 1, 1], [1, 'b', 2, 1]]\ninitial = { 0 = 1 }\n";
    assert!(refusal(text).contains("commut"));
    let mut machine = parse(text.replace("]]", "], [0, 'b', 3, 1], [3, 'a', 2, 1]]"));
    let origin = folder.write(&machine, None, "m.toml").unwrap();
    assert!(folder.read("m.toml").machine.is_multiset());
    set(&mut machine, "arc 0 a 1", 0.5);
    assert!(
        folder.write(&machine, Some(&origin), "m.toml").unwrap_err().cause().contains("commut")
    );
    folder.write(&machine, Some(&origin), "copy.toml").unwrap();
    assert!(folder.notes().contains("will not open"));
}
