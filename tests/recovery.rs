//! No work is lost in the workbench: not to a second writer, a kill, other flags or a full disk.
#![cfg(all(unix, feature = "cli"))]

mod support;

use std::fs::{self, File};
use support::{BINARY, Home, LOOP, Session};

/// Two loops, so that two people can each edit their own. Z = 1 / (1 − a − b) = 2.
const LOOPS: &str = "format = 1\narcs = [['s', 'a', 's', 0.25], ['s', 'b', 's', 0.25]]\n\
                     initial = { s = 1 }\nfinal = { s = 1 }\n";

/// A Kaldi lattice of one arc, with a graph cost of 2 and an acoustic cost of 50.
const LATTICE: &str = "utterance\n0 1 7 2,50,1_2\n1 0,0,\n\n";

fn loops() -> Home {
    Home::with(&[("m.toml", LOOPS)])
}

fn z(home: &Home, arguments: &str) -> f64 {
    home.rows(&format!("z {arguments}"))[0]["z"].as_f64().unwrap()
}

#[track_caller]
fn assert_near(got: f64, want: f64) {
    assert!((got / want - 1.0).abs() < 1e-6, "{got} is not {want}");
}

/// Types these commands, waits until the journal has the last, and kills the program.
fn edit_and_kill(home: &Home, arguments: &str, commands: &[&str]) {
    let mut session = home.open(arguments);
    for command in commands {
        session.send(&format!(":{command}\r"));
    }
    until_journaled(&mut session, home, commands.last().unwrap());
    session.kill();
}

#[track_caller]
fn until_journaled(session: &mut Session, home: &Home, text: &str) {
    let holds = |name: &String| {
        let path = home.file("pathsum/journal").join(name);
        fs::read_to_string(path).is_ok_and(|journal| journal.contains(text))
    };
    session.until(text, |_| home.journals().iter().any(holds));
}

#[test]
fn of_two_overlapping_saves_one_is_refused_and_can_be_merged() {
    let home = loops();
    let mut sessions = [home.open("m.toml"), home.open("m.toml")];
    for (session, label) in sessions.iter_mut().zip(["a", "b"]) {
        // While the prompt is open, neither reloads what the other saves.
        session.send(&format!(":set arc s {label} s=0.375\r")).expect("m.toml*").send(":w");
        session.expect(":w");
    }
    for session in &mut sessions {
        session.send("\r");
    }
    let was_refused = |session: &mut Session| session.text().contains("has changed on disk");
    for session in &mut sessions {
        session.until("answer", |s| was_refused(s) || s.text().contains("saved m.toml"));
    }
    let mut refused = sessions.iter_mut().filter_map(|s| was_refused(s).then_some(s));
    let loser = refused.next().expect("one save is refused");
    assert!(refused.next().is_none());
    assert_near(z(&home, "m.toml"), 1.0 / 0.375);
    until_journaled(loser, &home, "=0.375");

    assert!(loser.send("m").expect("made 1 edit again").send(":wq\r").finish());
    assert_near(z(&home, "m.toml"), 4.0);
    assert!(home.journals().is_empty());
}

#[test]
fn a_write_that_keeps_the_size_and_time_is_not_saved_over() {
    let home = loops();
    let time = home.file("m.toml").metadata().unwrap().modified().unwrap();
    let mut session = home.open("m.toml");
    session.send(":set arc s a s=0.5\r").expect("m.toml*").send(":wq").expect(":wq");
    let theirs = LOOPS.replace("'b', 's', 0.25", "'b', 's', 0.35");
    home.write("m.toml", &theirs);
    File::options().write(true).open(home.file("m.toml")).unwrap().set_modified(time).unwrap();

    session.send("\r").expect("has changed on disk");
    assert_eq!(home.read("m.toml"), theirs);
    session.send("y").expect("saved m.toml");
    assert_near(z(&home, "m.toml"), 4.0);
}

#[test]
fn a_saved_edit_that_a_stale_writer_undoes_is_offered_again() {
    let home = loops();
    let mut session = home.open("m.toml");
    session.send(":set arc s a s=0.5\r:w\r").expect("saved m.toml");
    home.write("m.toml", &LOOPS.replace("'b', 's', 0.25", "'b', 's', 0.375"));
    session.expect("undone 1 edit that you saved");
    assert!(session.send("y").expect("Z 8 ").send(":wq\r").finish());
    assert_near(z(&home, "m.toml"), 8.0);
    assert!(home.journals().is_empty());
}

#[test]
fn recovery_reads_a_lattice_with_the_scale_that_it_was_edited_under() {
    let home = Home::with(&[("one.lat", LATTICE)]);
    edit_and_kill(&home, "one.lat --acoustic-scale 0.1", &["set arc 0 7 1=0.001"]);
    let mut session = home.open("one.lat");
    session.expect("with --acoustic-scale 0.1").send("y").expect("recovered 1 unsaved edit");
    assert!(session.send(":wq\r").finish());
    assert_near(z(&home, "one.lat --acoustic-scale 0.1"), 0.001);
    assert!(home.read("one.lat").contains(",50,1_2") && home.journals().is_empty());
}

#[test]
fn recovery_writes_no_cost_among_probabilities_and_no_probability_among_costs() {
    let text = "0 1 a a 0.25\n0 1 b b 0.5\n1\n";
    let cases = [("--weights prob", "", 0.625), ("", "--weights prob", 0.125 + (-0.5f64).exp())];
    for (then, now, z_then) in cases {
        let home = Home::with(&[("m.txt", text)]);
        edit_and_kill(&home, &format!("m.txt {then}"), &["set arc 0 a 1=0.125"]);
        // The save is typed before the file has been read again.
        assert!(home.open(&format!("m.txt {now}")).expect("Recover").send("y:wq\r").finish());
        assert_near(z(&home, &format!("m.txt {then}")), z_then);
    }
}

#[test]
fn a_journal_of_version_1_is_recovered() {
    let home = Home::with(&[]);
    fs::create_dir_all(home.file("pathsum/journal")).unwrap();
    home.write("pathsum/journal/edits-1.jsonl", include_str!("fixtures/journal-1.jsonl"));
    let mut session = home.open("example:lattice");
    session.expect("2 unsaved edits").expect("does not say how the file was read");
    session.send("y").expect("Z 0.7525 ");
}

#[test]
fn an_edit_that_no_longer_applies_holds_back_no_other_and_is_kept() {
    let home = loops();
    edit_and_kill(&home, "m.toml", &["set arc s b s=0.1", "set arc s a s=0.5"]);
    home.write("m.toml", &LOOPS.replace("'b'", "'c'"));
    let mut session = home.open("m.toml");
    session.expect("The file has changed since").send("y").expect("kept 1 that no longer applied");
    assert!(session.send(":wq\r").finish());
    assert_near(z(&home, "m.toml"), 4.0);

    let mut session = home.open("m.toml");
    session.expect("1 unsaved edit to m.toml: set arc s b s=0.1");
    assert!(session.send("dq").finish() && home.journals().is_empty());
}

#[test]
fn a_reload_offers_the_edits_that_still_apply() {
    let home = loops();
    let mut session = home.open("m.toml");
    session.send(":set arc s b s=0.1\r:set arc s a s=0.5\r").expect("Z 2.5 ");
    home.write("m.toml", &LOOPS.replace("'b'", "'c'"));
    session.expect("1 of 2 unsaved edits would be lost").send("y").expect("Z 4 ");
}

#[test]
fn quitting_waits_for_what_was_typed_during_a_reload() {
    let home = loops();
    assert!(home.open("m.toml").send(":reload\r:set arc s a s=0.5\r:wq\r").finish());
    assert_near(z(&home, "m.toml"), 4.0);
}

#[test]
fn results_and_their_edits_survive_a_kill() {
    let trigram = include_str!("../assets/trigram.arpa");
    let cases = [
        ("m.toml", LOOPS, ":op union 1\r", "union(m.toml)"),
        ("m.arpa", trigram, ":op renormalize\r", "renormalize(m.arpa)"),
        ("m.toml", LOOPS, ":train data epochs=3\r", "trained(m.toml)"),
        ("m.arpa", trigram, "P", "m.arpa as ε"),
    ];
    for (file, text, keys, name) in cases {
        let home = Home::with(&[(file, text), ("data", "a b\na\n")]);
        let mut session = home.open(file);
        session.send(keys).expect(name).send("-4:export before.csv\r");
        session
            .expect("exported")
            .until("snapshot", |_| home.journals().iter().any(|name| name.starts_with("result-")));
        session.kill();

        let mut session = home.open(file);
        session.expect(&format!("the result {name} unsaved, and 1 edit")).send("y");
        session.expect("recovered").send("4:export after.csv\r").expect("exported");
        let weights = |name| {
            let table = home.read(name);
            let cells = table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
            cells.map(|row| (row[0].to_owned(), row[1].parse::<f64>().unwrap())).collect()
        };
        let before: std::collections::BTreeMap<_, _> = weights("before.csv");
        let after = weights("after.csv");
        assert!(before.keys().eq(after.keys()), "{before:?} {after:?}");
        for (param, weight) in before {
            assert!((after[&param] - weight).abs() <= 1e-12 * weight, "{name}: {param}");
        }
        assert!(session.send(":q!\r").finish() && home.journals().is_empty());
    }
}

#[test]
fn a_journal_that_could_not_be_written_resumes_by_itself() {
    let home = loops();
    home.write("pathsum", "a file, where the state folder should be");
    let mut session = home.open("m.toml");
    session.send(":set arc s a s=0.5\r").expect("will not survive a hang-up");
    fs::remove_file(home.file("pathsum")).unwrap();
    until_journaled(&mut session, &home, "set arc s a s=0.5");
    session.kill();
    home.open("m.toml").expect("1 unsaved edit").send("y").expect("Z 4 ");
}

#[test]
fn a_file_size_limit_is_a_message_and_the_terminal_is_given_back() {
    let home = loops();
    let line = ["sh", "-c", r#"ulimit -f 0; exec "$0" m.toml"#, BINARY];
    let mut session = Session::start(home.path(), (80, 24), &line);
    session.expect("Z 2 ").send("+").expect("will not survive").send(":wq\r");
    assert!(session.expect("m.toml: File too large").send(":q!\r").finish());
    assert!(session.is_restored() && home.journals().is_empty());
    assert_eq!(home.list(""), ["m.toml", "pathsum"]);
    assert_eq!(home.read("m.toml"), LOOPS);
}

#[test]
fn a_save_that_a_hang_up_overtakes_is_finished() {
    let home = loops();
    let mut session = home.open("m.toml");
    // The save waits for its turn while this lock is held.
    let turn = File::open(home.file("m.toml")).unwrap();
    turn.lock().unwrap();
    session.send(":set arc s a s=0.5\r:w\r").expect("saving").signal("HUP");
    session.until("shell", |session| session.is_restored());
    drop(turn);
    assert!(!session.finish());
    assert_near(z(&home, "m.toml"), 4.0);
    assert_eq!(home.list(""), ["m.toml", "pathsum"]);
    assert!(home.journals().is_empty());
}

#[test]
fn no_export_replaces_a_model_or_a_text() {
    let home = Home::with(&[("m.txt", "0 1 a a\n1\n"), ("text.txt", "a\n"), ("l.toml", LOOP)]);
    fs::hard_link(home.file("l.toml"), home.file("l.csv")).unwrap();
    let mut session = home.open("m.txt");
    session.send(":text text.txt\r").expect("1 line");
    session.send(":export text.txt\r").expect("text.txt: this file is an input");
    session.send("4:export m.txt\r").expect("m.txt: this file is an input");
    session
        .send(":open l.toml\r")
        .expect("Z 2 ")
        .send(":export l.csv\r")
        .expect("the input l.toml");
    session.send(":export g.csv.gz\r").expect("exported 3 rows");
    assert_eq!(fs::read(home.file("g.csv.gz")).unwrap()[..2], [0x1f, 0x8b]);
}

#[test]
fn open_takes_flags_and_a_new_acoustic_scale_keeps_an_edited_graph_cost() {
    let home = Home::with(&[("my one.lat", LATTICE), ("l.toml", LOOP)]);
    let mut session = home.open("l.toml");
    session.send(":open my one.lat --acoustic-scale 0.1\r").expect("2/2 my one.lat");
    session.send(":set arc 0 7 1=0.001\r").expect("one.lat*");
    session.send(":open --lm-scale 2\r").expect("save or undo them first");
    session.send(":open --acoustic-scale 0.2\r").expect("made 1 edit again");
    assert!(session.send(":wq\r").finish());
    assert_near(z(&home, "'my one.lat' --acoustic-scale 0.1"), 0.001);
}
