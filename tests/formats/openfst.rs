//! Agreement with OpenFst's own tools. These tests are skipped where the tools are not installed.

use crate::support::*;
use std::process::Command;

fn has_tools() -> bool {
    let found = Command::new("fstinfo").arg("--help").output().is_ok();
    if !found {
        eprintln!("skipped: OpenFst's tools (libfst-tools) are not installed");
    }
    found
}

#[track_caller]
fn run(folder: &Folder, command: &str) -> String {
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap())
        .args(words)
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn info(folder: &Folder, name: &str, key: &str) -> String {
    let info = run(folder, &format!("fstinfo {name}"));
    info.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim().to_owned()
}

fn peer_z(folder: &Folder, name: &str) -> f64 {
    let start = format!("{}\t", info(folder, name, "initial state"));
    let distances = run(folder, &format!("fstshortestdistance --reverse --delta=1e-12 {name}"));
    distances
        .lines()
        .find_map(|line| line.strip_prefix(&start))
        .map_or(0.0, |cost| (-cost.parse::<f64>().unwrap()).exp())
}

#[test]
fn openfst_finds_our_z_in_what_we_write() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in (0..25).filter(|_| has_tools()) {
        let (folder, machine) = (Folder::new(), random_machine(&mut random, false));
        folder.write(&machine, None, "binary.fst").unwrap();
        folder.write(&machine, None, "m.txt").unwrap();
        let tables = if folder.path("m.syms").exists() {
            "--isymbols=m.syms --osymbols=m.syms "
        } else {
            ""
        };
        run(&folder, &format!("fstcompile --arc_type=log64 {tables}m.txt compiled.fst"));
        // OpenFst prints nine digits.
        assert_close(peer_z(&folder, "binary.fst"), z(&machine), 1e-7);
        assert_close(peer_z(&folder, "compiled.fst"), z(&machine), 1e-7);
    }
}

#[test]
fn every_kind_of_binary_is_read_and_saved_as_it_was() {
    if !has_tools() {
        return;
    }
    let (folder, machine) = (Folder::new(), parse(TRIGRAM));
    folder.write(&machine, None, "m.txt").unwrap();
    for (arc_type, tolerance) in [("standard", 1e-6), ("log", 1e-6), ("log64", 1e-12)] {
        let tables = "--isymbols=m.syms --osymbols=m.syms --keep_isymbols --keep_osymbols";
        run(&folder, &format!("fstcompile --arc_type={arc_type} {tables} m.txt compiled.fst"));
        for (layout, align) in [("vector", false), ("const", false), ("const", true)] {
            run(
                &folder,
                &format!("fstconvert --fst_type={layout} --fst_align={align} compiled.fst x.fst"),
            );
            let mut document = folder.read("x.fst");
            assert_close(z(&document.machine), z(&machine), tolerance);
            set(&mut document.machine, "phi 0", 0.3);
            folder.save(&document, "x.fst");
            assert_eq!(
                [info(&folder, "x.fst", "fst type"), info(&folder, "x.fst", "arc type")],
                [layout, arc_type]
            );
            assert_eq!(folder.notes().contains("single precision"), arc_type != "log64");
            let printed = run(&folder, "fstprint x.fst");
            assert_close(z(&parse(printed)), z(&document.machine), 1e-6);
        }
    }
}
