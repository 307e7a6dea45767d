//! The workbench as a user meets it: the binary, in a pseudo-terminal.
#![cfg(all(unix, feature = "cli"))]

mod support;

use std::time::Duration;
use support::{BINARY, Home, LOOP, Session};

fn home() -> Home {
    Home::with(&[("loop.toml", LOOP)])
}

fn open(home: &Home) -> Session {
    let mut session = home.open("loop.toml");
    session.expect("Z 2 ");
    session
}

#[test]
fn open_edit_export_and_quit() {
    let home = home();
    let mut session = open(&home);
    session
        .send("e0.75\r")
        .expect("Z 4 (+2)")
        .send("4x")
        .expect(":export")
        .send("out.json\r")
        .expect("exported 3 rows");
    let rows: serde_json::Value = serde_json::from_str(&home.read("out.json")).unwrap();
    assert_eq!(
        rows[0],
        serde_json::json!({"param": "arc s a s", "weight": 0.75, "dz": 16.0, "count": 3.0})
    );
    assert!(session.send("q").expect("unsaved edits").send("y").finish() && session.is_restored());
    assert_eq!(home.read("loop.toml"), LOOP);
    assert!(home.journals().is_empty());
}

#[test]
fn keys_typed_ahead_wait_for_the_model_and_quitting_waits_for_the_save() {
    let home = home();
    let pipeline = format!("(sleep 0.5; cat loop.toml) | '{BINARY}' -");
    let mut session = Session::start(home.path(), (80, 24), &["sh", "-c", &pipeline]);
    assert!(session.expect("pathsum").send(":set arc s a s=0.25\r:w copy.toml\rq").finish());
    assert!(home.read("copy.toml").contains("0.25"));
}

#[test]
fn resizing_lays_the_panes_out_anew() {
    let home = home();
    let mut session = open(&home);
    session
        .resize(200, 40)
        .expect("4 Gradient  weights")
        .resize(3, 2)
        .drain(Duration::from_millis(100));
    session.resize(80, 24).expect("? help  q quit");
    assert!(session.send("q").finish());
}

#[test]
fn ctrl_z_gives_the_shell_its_terminal_and_fg_takes_it_back() {
    let home = home();
    let mut shell =
        Session::start(home.path(), (80, 24), &["env", "PS1=ready>", "ENV=", "sh", "-i"]);
    shell.expect("ready>").send(&format!("'{BINARY}' loop.toml\n")).expect("Z 2 ");
    shell.send("+\x1a").until("shell", |shell| {
        shell.is_restored() && shell.parser.screen().contents().matches("ready>").count() > 1
    });
    shell
        .send("fg\n")
        .expect("Z 2.22222")
        .send(":q!\r")
        .until("shell", |shell| shell.is_restored());
}

#[test]
fn edits_survive_a_hang_up_and_a_kill() {
    for signal in ["HUP", "KILL"] {
        let home = home();
        assert!(!open(&home).send(":set arc s a s=0.75\r").expect("Z 4 ").signal(signal).finish());
        let mut again = open(&home);
        again.expect("1 unsaved edit").send("y").expect("loop.toml*   Z 4 (+2)");
        assert!(again.send(":wq\r").finish());
        assert!(home.read("loop.toml").contains("0.75"));
        assert!(home.journals().is_empty());
    }
}

#[test]
fn a_signal_restores_the_terminal() {
    let home = home();
    let mut session = open(&home);
    assert!(!session.is_restored());
    assert!(!session.signal("TERM").finish() && session.is_restored());
}

#[test]
fn an_idle_screen_sends_nothing_and_a_cursor_move_little() {
    let home = home();
    let mut session = Session::start(home.path(), (80, 24), &[BINARY, "example:trigram"]);
    session.expect("solved").send("4z").expect("count↓").drain(Duration::from_millis(1000));
    assert_eq!(session.drain(Duration::from_millis(2500)), 0);
    let sent = session.send("j").drain(Duration::from_millis(1000));
    assert!((1..600).contains(&sent), "{sent}");
    session
        .send("y")
        .until("OSC 52", |session| session.bytes.windows(7).any(|bytes| bytes == b"\x1b]52;c;"));
}

#[test]
fn a_file_that_cannot_be_opened_ends_with_its_error() {
    let home = home();
    let mut session = Session::start(home.path(), (80, 24), &[BINARY, "missing.arpa"]);
    assert!(!session.finish() && session.is_restored());
    session.expect("missing.arpa: ");
}
