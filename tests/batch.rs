//! The batch commands, through the binary.

use serde_json::Value;
use std::process::{Command, Output, Stdio};

fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pathsum"));
    command
        .args(shlex::split(line).unwrap())
        .env("XDG_CONFIG_HOME", env!("CARGO_TARGET_TMPDIR"))
        .stdin(Stdio::null());
    command
}

fn run(line: &str) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command(line).output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn rows(line: &str) -> Vec<Value> {
    serde_json::from_str(&run(&format!("{line} --as json")).1).unwrap()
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
    assert!(run("grad example:lattice --sort nothing").2.contains("param, weight, dz, count"));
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
    assert_eq!(lines.map(|line| run(line).0), [0, 1, 2, 3, 3]);
    let row = &rows("z example:diverges")[0];
    assert_eq!(
        (&row["status"], &row["z"], &row["component"]),
        (&"diverges".into(), &"inf".into(), &"ping, pong".into())
    );
    assert!((row["radius"].as_f64().unwrap() - (0.45 + (0.0225f64 + 0.315).sqrt())).abs() < 1e-9);
}

#[test]
fn the_whole_hessian_is_a_square_array_and_agrees_with_the_tensor() {
    let folder = tempfile::tempdir().unwrap();
    let array = |line: &str| {
        let path = folder.path().join("out.npy");
        assert_eq!(run(&format!("{line} -o '{}'", path.display())).0, 0);
        let bytes = std::fs::read(path).unwrap();
        assert!(String::from_utf8_lossy(&bytes[..128]).contains("(14,14,)"));
        bytes[128..]
            .chunks(8)
            .map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()))
            .collect::<Vec<_>>()
    };
    let (hessian, tensor) =
        (array("hessian example:cyclic"), array("derivative example:cyclic --degree 2"));
    assert_eq!(hessian.len(), 14 * 14);
    assert!(hessian.iter().zip(&tensor).all(|(a, b)| (a - b).abs() < 1e-10) && hessian[0] > 1.0);
}

#[test]
fn the_fisher_information_is_the_covariance_of_the_counts() {
    let (fisher, hessian) =
        (rows("e2 example:cyclic --r params --t params"), rows("hessian example:cyclic"));
    assert_eq!(fisher.len(), 14 * 14);
    fisher
        .iter()
        .zip(&hessian)
        .for_each(|(a, b)| assert_near(&a["cov"], b["cov"].as_f64().unwrap()));
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_loudly() {
    let mut child = command("hessian example:trigram")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    if let Ok(full) = std::fs::File::options().write(true).open("/dev/full") {
        let output = command("grad example:cyclic").stdout(full).output().unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains("standard output")
        );
    }
}

#[test]
fn without_a_terminal_the_workbench_points_to_the_commands() {
    let (status, _, message) = run("model.arpa");
    assert!(status == 2 && message.contains("pathsum z model.arpa"), "{message}");
}

#[test]
fn the_config_sets_limits_and_its_mistakes_name_their_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let with = |text: &str| {
        std::fs::write(&file, text).unwrap();
        run(&format!("hessian example:cyclic --config '{}'", file.path().display())).2
    };
    assert!(with("\u{feff}[limits]\r\nentries = 100\r\n").contains("196 entries"));
    assert!(with("[limits]\nentrys = 100\n").contains(":2: unknown field `entrys`"));
}

#[test]
fn the_man_page_completions_and_manual_know_every_command() {
    let (help, man, bash) = (run("--help").1, run("man").1, run("completions bash").1);
    let listed = help.lines().take_while(|line| *line != "Arguments:");
    let names: Vec<&str> = listed
        .filter(|line| line.starts_with("  ") && !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(names.len() > 20);
    for name in names.into_iter().filter(|&name| name != "help") {
        assert!(
            man.contains(&format!("pathsum {name}\n"))
                && bash.contains(&format!("pathsum,{name})")),
            "{name}"
        );
        assert!(
            include_str!("../docs/commands.md").contains(&format!("`{name}")),
            "docs/commands.md lacks {name}"
        );
    }
}
