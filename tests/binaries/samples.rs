//! Sample files: those that the toolkits made, and those laid out here from their documentation.

use crate::support::Folder;
use pathsum::format::{self, Document, ReadOptions};
use pathsum::{Machine, Result};
use std::collections::BTreeMap;
use std::path::Path;

pub fn file(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/binaries/files").join(name))
        .unwrap()
}

/// Every entry of an archive, good or bad.
pub fn entries(folder: &Folder, name: &str) -> Vec<Result<Document>> {
    format::read_all(folder.path(name), &ReadOptions::default(), &folder.control).unwrap().collect()
}

pub fn weights(machine: &Machine) -> BTreeMap<String, f64> {
    let named = |param| (machine.param_name(param), machine.weight(param).to_f64());
    machine.params().map(named).collect()
}

#[track_caller]
pub fn assert_same_weights(found: &Machine, wanted: &Machine, tolerance: f64) {
    let found = weights(found);
    let wanted = weights(wanted);
    assert!(found.keys().eq(wanted.keys()), "{:?}\n{:?}", found.keys(), wanted.keys());
    for (name, weight) in wanted {
        assert!((found[&name] - weight).abs() <= tolerance * weight, "{name}: {}", found[&name]);
    }
}

pub const GRAMMAR: &str = "\
# A comment.
FSG_BEGIN <move>
NUM_STATES 4
START_STATE 0
FINAL_STATE 3
TRANSITION 0 1 0.5 go
TRANSITION 0 1 0.25 0
T 1 2 1.0
TRANSITION 2 2 0.5 far
TRANSITION 2 3 0.25 home
FSG_END
";

pub const HTK: &str = "\
# A comment.
VERSION=1.0
UTTERANCE=\"first one\"
base=10 lmscale=2 wdpenalty=-0.5 acscale=0.5
N=3 L=3
I=0 t=0
I=1 t=0.25
I=2 t=0.75
J=0 S=0 E=1 W=caf\\303\\251 a=-4 l=-0.25 d=:k,0.25:
J=1 S=0 E=1 W=!NULL a=-6
J=2 S=1 E=2 W='em a=-1 l=-0.5
";

/// What [`binary_archive`] holds, as text.
pub const COMPACT: &str = "\
one \n0\t1\t7\t1.5,2,3_4\n0\t1\t8\t2,1.25,5_5\n1\t0.5,0,6\n\n\
two \n0\t1\t9\t0.25,-3,\n1\t0,0,\n\n\
three \n0\t1\t4\t1,2,1\n1\t2\t0\t0,1,\n2\t0,1,\n\n";

pub const NOT_COMPACT: &str = "one \n0\t1\t3\t7\t1.5,2\n1\t2\t4\t0\t0,1\n2\t0.5,0\n\n";

/// The binary form of a text archive whose lines are in the order of their states.
pub fn binary_archive(text: &str, arc_type: &str) -> Vec<u8> {
    let int = |field: &str| field.parse::<i32>().unwrap().to_le_bytes();
    let weight = |field: &str| {
        let parts: Vec<&str> = field.split(',').collect();
        let mut bytes = Vec::new();
        for cost in &parts[..2] {
            match arc_type.contains('8') {
                true => bytes.extend(cost.parse::<f64>().unwrap().to_le_bytes()),
                false => bytes.extend(cost.parse::<f32>().unwrap().to_le_bytes()),
            }
        }
        if arc_type.starts_with("compact") {
            let ids: Vec<_> = parts[2].split_terminator('_').map(int).collect();
            bytes.extend((ids.len() as i32).to_le_bytes());
            bytes.extend(ids.as_flattened());
        }
        bytes
    };
    let mut bytes = Vec::new();
    for entry in text.split_terminator("\n\n") {
        let (key, body) = entry.split_once('\n').unwrap();
        let lines: Vec<Vec<&str>> = body.lines().map(|line| line.split('\t').collect()).collect();
        let states: Vec<_> = lines.chunk_by(|a, b| a[0] == b[0]).collect();
        bytes.extend(key.as_bytes());
        bytes.extend(2_125_659_606_i32.to_le_bytes());
        for name in ["vector", arc_type] {
            bytes.extend((name.len() as i32).to_le_bytes());
            bytes.extend(name.as_bytes());
        }
        bytes.extend([2, 0].map(i32::to_le_bytes).as_flattened());
        let arc_count = lines.iter().filter(|line| line.len() > 2).count();
        bytes.extend([3, 0, states.len(), arc_count].map(|n| (n as i64).to_le_bytes()).concat());
        for state in states {
            let (finals, arcs): (Vec<_>, Vec<_>) = state.iter().partition(|line| line.len() == 2);
            bytes.extend(weight(finals.first().map_or("inf,inf,", |line| line[1])));
            bytes.extend((arcs.len() as i64).to_le_bytes());
            for arc in arcs {
                bytes.extend([int(arc[2]), int(arc[arc.len() - 2])].as_flattened());
                bytes.extend(weight(arc[arc.len() - 1]));
                bytes.extend(int(arc[1]));
            }
        }
    }
    bytes
}

/// What [`dump`] holds.
pub const DUMPED: &str = "\\data\\\nngram 1=3\nngram 2=3\nngram 3=2\n\n\\1-grams:\n\
-0.5 </s>\n-99 <s> -0.25\n-0.75 a -0.125\n\n\\2-grams:\n\
-0.25 <s> a -0.5\n-0.375 a </s>\n-0.25 a a -0.5\n\n\\3-grams:\n\
-0.125 <s> a a\n-1 a a </s>\n\n\\end\\\n";

/// A Sphinx DMP file.
pub fn dump(is_big_endian: bool) -> Vec<u8> {
    let words = |words: &[u32]| -> Vec<u8> {
        let encode = if is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(encode).collect()
    };
    let shorts = |shorts: &[u16]| -> Vec<u8> {
        let encode = if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
        shorts.iter().copied().flat_map(encode).collect()
    };
    let block = |bytes: &[u8]| [&words(&[bytes.len() as u32]), bytes].concat();
    let table = |[a, b]: [f32; 2]| words(&[2, a.to_bits(), b.to_bits()]);
    let unigram = |p: f32, backoff: f32, first| words(&[0, p.to_bits(), backoff.to_bits(), first]);
    [
        block(b"Darpa Trigram LM\0"),
        block(b"source.arpa\0"),
        words(&[u32::MAX, 0]),
        block(b"a description\0"),
        words(&[0, 3, 3, 2]),
        unigram(-0.5, 0.0, 0),
        unigram(-99.0, -0.25, 0),
        unigram(-0.75, -0.125, 1),
        unigram(0.0, 0.0, 3),
        shorts(&[2, 0, 1, 0, 0, 1, 0, 1, 2, 0, 1, 1, 0, 0, 0, 2]),
        shorts(&[2, 0, 0, 1]),
        table([-0.25, -0.375]),
        table([0.0, -0.5]),
        table([-0.125, -1.0]),
        words(&[1, 0]),
        block(b"</s>\0<s>\0a\0"),
    ]
    .concat()
}
