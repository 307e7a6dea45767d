//! The batch commands, through the binary.
#![cfg(feature = "cli")]

mod support;

use serde_json::Value;
use std::process::Stdio;
use support::{Home, Outcome};

fn run(line: &str) -> Outcome {
    Home::with(&[]).run(line)
}

fn rows(line: &str) -> Vec<Value> {
    Home::with(&[]).rows(line)
}

#[track_caller]
fn assert_near(value: &Value, want: f64) {
    assert!((value.as_f64().unwrap() - want).abs() < 1e-12, "{value} is not {want}");
}

#[test]
fn the_bundled_lattice_sums_as_by_hand() {
    // From 2a: .8 + .25·.7. From 1w: .7 times that, + .5·.6.
    assert_near(&rows("z example:lattice")[0]["z"], 0.5 + 0.3 * (0.7 * 0.975 + 0.3) + 0.2);
    assert_near(
        &rows("z example:lattice --set 'phi 1w=0' --edit 'remove arc 2a nice 3'")[0]["z"],
        0.7 + 0.3 * 0.7 * 0.25,
    );
}

#[test]
fn rows_are_filtered_sorted_and_cut() {
    let top = rows("grad example:lattice --filter '^arc 0' --sort weight --top 2");
    assert_eq!(
        top.iter().map(|row| &row["param"]).collect::<Vec<_>>(),
        ["arc 0 recognise 3", "arc 0 wreck 1w"]
    );
    run("grad example:lattice --sort nothing").assert(2, "param, weight, dz, count");
    run("grad example:lattice --filter 'cuont>0.1'").assert(0, "no column `cuont`");
}

#[test]
fn exit_statuses_tell_the_outcomes_apart() {
    let lines = [
        "check example:trigram",
        "check example:leaky",
        "z no-such-file",
        "z example:diverges",
        "entropy example:lattice --set 'start 0=0'",
    ];
    assert_eq!(lines.map(|line| run(line).status.unwrap()), [0, 1, 2, 3, 3]);
    let row = &rows("z example:diverges")[0];
    assert_eq!(
        (&row["status"], &row["z"], &row["component"]),
        (&"diverges".into(), &"inf".into(), &"ping, pong".into())
    );
    assert!((row["radius"].as_f64().unwrap() - (0.45 + (0.0225f64 + 0.315).sqrt())).abs() < 1e-9);
}

#[test]
fn the_whole_hessian_is_a_square_array_and_agrees_with_the_tensor() {
    let home = Home::with(&[]);
    let array = |line: &str| {
        home.run(&format!("{line} -o out.npy")).assert(0, "");
        let bytes = std::fs::read(home.file("out.npy")).unwrap();
        assert!(String::from_utf8_lossy(&bytes[..128]).contains("(14,14,)"));
        bytes[128..]
            .chunks(8)
            .map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()))
            .collect::<Vec<_>>()
    };
    let hessian = array("hessian example:cyclic");
    let tensor = array("derivative example:cyclic --degree 2");
    assert_eq!(hessian.len(), 14 * 14);
    assert!(hessian.iter().zip(&tensor).all(|(a, b)| (a - b).abs() < 1e-10) && hessian[0] > 1.0);
}

#[test]
fn the_fisher_information_is_the_covariance_of_the_counts() {
    let fisher = rows("e2 example:cyclic --r params --t params");
    let hessian = rows("hessian example:cyclic");
    assert_eq!(fisher.len(), 14 * 14);
    for (a, b) in fisher.iter().zip(&hessian) {
        assert_near(&a["cov"], b["cov"].as_f64().unwrap());
    }
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_loudly() {
    let home = Home::with(&[]);
    let mut command = home.command("grad example:trigram");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    if cfg!(target_os = "linux") {
        home.shell(r#""$0" grad example:cyclic >/dev/full"#).assert(2, "standard output");
    }
}

#[test]
fn without_a_terminal_the_workbench_points_to_the_commands() {
    run("model.arpa").assert(2, "pathsum z model.arpa");
}

#[test]
fn the_config_sets_limits_and_its_mistakes_name_their_line() {
    let with = |text| Home::with(&[("c.toml", text)]).run("hessian example:cyclic --config c.toml");
    with("\u{feff}[limits]\r\nentries = 100\r\n").assert(2, "196 entries");
    with("[limits]\nentrys = 100\n").assert(2, "c.toml:2: unknown field `entrys`");
}

#[test]
fn shared_flags_count_before_and_after_the_command() {
    let edits = "--set 'phi 1w=0' z example:lattice --set 'arc 0 recognise 3=0'";
    assert_near(&rows(edits)[0]["z"], 0.3 * 0.7 * 0.975 + 0.2);
    assert_eq!(rows("--top 2 --weights prob grad example:lattice --sort count").len(), 2);
    // Help does not list these here, but scripts may pass them.
    run("z example:lattice --to arpa --to-weights cost").assert(0, "");
    run("config --phi 0 --top 1 --set a=1").assert(0, "");
}

#[test]
fn help_lists_only_the_flags_that_apply() {
    let lists = |command: &str, flag: &str| run(&format!("{command} --help")).stdout.contains(flag);
    let flags = ["--sort <", "--to-weights <", "--isymbols <"];
    assert_eq!(flags.map(|flag| lists("grad", flag)), [true, false, true]);
    assert_eq!(flags.map(|flag| lists("convert", flag)), [false, true, true]);
    assert_eq!(flags.map(|flag| lists("man", flag)), [false, false, false]);
    assert_eq!(flags.map(|flag| lists("", flag)), [false, false, true]);
}

#[test]
fn the_apostrophe_is_noted_once_and_a_flag_leaves_it_out() {
    let text = "a +Pl\n".repeat(20_000);
    let home = Home::with(&[("m.txt", "0 0 a a 1\n0 0 +Pl +Pl 1\n0\n"), ("text", &text)]);
    for command in ["arcs m.txt --state 0", "score m.txt text --tokens"] {
        let guarded = home.run(&format!("{command} --as csv"));
        assert!(guarded.stdout.contains("'+Pl"));
        assert_eq!(guarded.stderr.matches("--exact-text").count(), 1, "{}", guarded.stderr);
        let exact = home.run(&format!("{command} --as csv --exact-text"));
        assert!(exact.stdout == guarded.stdout.replace('\'', ""));
        assert!(!exact.stderr.contains("apostrophe"));
    }
}
