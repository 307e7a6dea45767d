//! What a batch command may write over, and what it leaves behind when it is stopped.
#![cfg(all(unix, feature = "cli"))]

mod support;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::process::Stdio;
use support::{Home, LOOP};

const FILES: [(&str, &str); 7] = [
    ("model", LOOP),
    ("other", LOOP),
    ("text", "a a\n"),
    ("features.csv", "param,feature,value\narc s a s,f,1\n"),
    ("ids.txt", "0 1 1 1\n1\n"),
    ("words", "<eps> 0\na 1\n"),
    ("settings", "[numbers]\ndigits = 5\n"),
];

#[track_caller]
fn assert_untouched(home: &Home) {
    for (name, text) in FILES {
        assert_eq!(home.read(name), text, "{name}");
    }
}

#[test]
fn no_table_replaces_an_input_under_any_name() {
    let home = Home::with(&FILES);
    symlink("model", home.file("soft")).unwrap();
    fs::hard_link(home.file("model"), home.file("hard")).unwrap();
    let lines = [
        "grad model -o model",
        "grad model -o ./model --as csv",
        "grad model -o soft",
        "grad soft -o model",
        "grad model -o hard",
        "grad - -o model <model",
        "grad /dev/stdin -o model <model",
        "grad model >>model",
        "grad model -o /dev/stdout >>hard",
        "diff model other -o other",
        "score model text -o text",
        "score model -o text <text",
        "score model --total -o text <text",
        "expect model --features length,features.csv -o features.csv",
        "z ids.txt --isymbols words -o words",
        "z model --config settings -o settings",
        "config --config settings -o settings",
    ];
    for line in lines {
        home.shell(&format!(r#""$0" {line}"#)).assert(2, "would destroy it");
        assert_untouched(&home);
    }
}

#[test]
fn a_machine_replaces_a_machine_and_nothing_else() {
    let home = Home::with(&FILES);
    let lines = [
        "train model text -o text",
        "convert ids.txt --isymbols words -o words",
        "convert model --to dot -o model",
    ];
    for line in lines {
        home.run(line).assert(2, "would destroy it");
        assert_untouched(&home);
    }
    home.run("convert model --set 'arc s a s=0.75' -o model").assert(0, "");
    home.run("op union model other -o other").assert(0, "");
    assert_eq!(home.rows("z other")[0]["z"], 4.0 + 2.0);
}

#[test]
fn one_entry_does_not_take_the_place_of_its_archive() {
    let archive = "one\n0 1 a 1,2,\n1 0,0,\n\ntwo\n0 1 a 3,4,\n1 0,0,\n\n";
    let home = Home::with(&[("all.lat", archive), ("model", LOOP)]);
    let lines = [
        "op union model all.lat --entry two -o all.lat",
        "op rescore all.lat model --entry two -o all.lat",
        "convert - --entry two -o all.lat <all.lat",
    ];
    for line in lines {
        home.shell(&format!(r#""$0" {line}"#)).assert(2, "other entries");
        assert_eq!(home.read("all.lat"), archive);
    }
    home.run("convert all.lat --entry two --set 'arc 0 a 1=1' -o ./all.lat").assert(0, "");
    let log_z = |row: &serde_json::Value| row["log_z"].as_f64().unwrap().round();
    assert_eq!(home.rows("z all.lat").iter().map(log_z).collect::<Vec<_>>(), [-3.0, 0.0]);
}

#[test]
fn a_name_is_not_given_what_it_does_not_promise() {
    let home = Home::with(&FILES);
    home.run("grad model -o g.xlsx").assert(2, "cannot be written as .xlsx");
    home.run("score model text -o g.parquet").assert(2, "cannot be written as .parquet");
    home.run("convert model -o m.zip").assert(2, "cannot be written as .zip");
    home.run("grad model -o other.arpa").assert(2, "cannot be written as .arpa");
    assert_eq!(home.list("").len(), FILES.len());
    home.run("convert model -o m.csv").assert(0, "in the toml format, not a table");
    for command in ["grad model", "score model text"] {
        home.run(&format!("{command} -o g.csv.gz")).assert(0, "");
        let mut unpacked = String::new();
        let mut packed = flate2::read::GzDecoder::new(File::open(home.file("g.csv.gz")).unwrap());
        packed.read_to_string(&mut unpacked).unwrap();
        assert_eq!(unpacked, home.run(&format!("{command} --as csv")).stdout);
    }
}

#[test]
fn a_file_size_limit_is_an_error_and_leaves_nothing() {
    let home = Home::with(&FILES);
    for line in ["convert model --set 'arc s a s=0.1' -o model", "grad model -o new.csv"] {
        home.shell(&format!(r#"ulimit -f 0; exec "$0" {line}"#)).assert(2, "too large");
        assert_eq!(home.list("").len(), FILES.len());
        assert_untouched(&home);
    }
}

#[test]
fn a_signal_in_the_middle_of_a_file_leaves_nothing() {
    for signal in ["HUP", "TERM"] {
        let home = Home::with(&FILES);
        let mut command = home.command("score model -o other");
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut text = child.stdin.take().unwrap();
        // More than a pipe holds, so the program is reading, and has begun its file.
        text.write_all("a a a a a a a a\n".repeat(20_000).as_bytes()).unwrap();
        home.shell(&format!("kill -{signal} {}", child.id())).assert(0, "");
        assert!(!child.wait().unwrap().success());
        assert_eq!(home.list("").len(), FILES.len());
        assert_untouched(&home);
    }
}

#[test]
fn a_write_to_the_model_while_a_command_works_on_it_is_not_undone() {
    let home = Home::with(&FILES);
    let changed = LOOP.replace("0.5", "0.6");
    home.write("changed", &changed);
    // Opening the pipe to write waits until the program, which has read `model`, opens it too.
    let line = r#"mkfifo pipe; "$0" op union model pipe -o model &
                  { cat changed >model; cat other; } >pipe; wait $!"#;
    home.shell(line).assert(2, "something else has written the file");
    assert_eq!(home.read("model"), changed);
}
