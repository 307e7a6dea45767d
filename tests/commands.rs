//! Every command and every operation, once through the binary.
#![cfg(feature = "cli")]

mod support;

use std::collections::BTreeSet;
use support::Home;

const FILES: [(&str, &str); 11] = [
    ("cyclic.toml", include_str!("../assets/cyclic.toml")),
    ("acyclic.toml", include_str!("../assets/lattice.toml")),
    ("diverges.toml", include_str!("../assets/diverges.toml")),
    ("multiset.toml", "format = 1\nregex = '(0.5 a)* (0.25 b)*'\n"),
    ("good.arpa", include_str!("../assets/trigram.arpa")),
    ("leaky.arpa", include_str!("../assets/leaky.arpa")),
    ("pairs.txt", "0 1 the cat 1\n1 2 cat the 1\n0 2 <eps> dog 2\n2\n"),
    ("words.lat", "one\n0 1 the 1,2,\n1 2 cat 1,2,\n1 2 dog 2,2,\n2 0,0,\n\n"),
    ("text", "the cat\n"),
    ("data", "a b a\nb\n"),
    ("vocabulary", "the\ncat\nsat\n"),
];

/// A command line that prints a table, its exit status, and a column of the table.
const TABLES: &[(&str, i32, &str)] = &[
    ("info cyclic.toml", 0, "states"),
    ("z cyclic.toml", 0, "log_z"),
    ("z diverges.toml", 3, "radius"),
    ("check leaky.arpa", 1, "kind"),
    ("score good.arpa text", 0, "log10p"),
    ("best acyclic.toml -n 2", 0, "posterior"),
    ("grad good.arpa --text text", 0, "observed"),
    ("diff good.arpa leaky.arpa", 0, "ratio"),
    ("next good.arpa --context the", 0, "backoffs"),
    ("sample cyclic.toml --seed 1", 0, "labels"),
    ("apply pairs.txt text", 0, "output"),
    ("confidence words.lat", 0, "posterior"),
    ("strings acyclic.toml", 0, "labels"),
    ("lengths cyclic.toml --max-length 5", 0, "length"),
    ("inside multiset.toml --multiset 'a b a' --matrix", 0, "source"),
    ("states cyclic.toml", 0, "visits"),
    ("arcs acyclic.toml --state 0", 0, "target"),
    ("expect cyclic.toml", 0, "variance"),
    ("entropy cyclic.toml", 0, "entropy"),
    ("e2 cyclic.toml --r symbols --t length", 0, "cov"),
    ("hessian acyclic.toml --param 'phi 1w'", 0, "d2z"),
    ("derivative acyclic.toml --param 'phi 1w'", 0, "order"),
    ("headroom acyclic.toml --param 'phi 1w'", 0, "limit"),
    ("components cyclic.toml", 0, "radius"),
    ("trees good.arpa", 0, "subtree"),
    ("chain good.arpa --state 'the cat'", 0, "state"),
    ("symbols good.arpa --state 'the cat'", 0, "symbol"),
    ("algorithms acyclic.toml", 0, "algorithm"),
    ("order acyclic.toml", 0, "position"),
    ("steps acyclic.toml", 0, "step"),
];

/// Command lines that write a machine whose Z is finite.
const MACHINES: &[&str] = &[
    "convert good.arpa",
    "train multiset.toml data --epochs 3",
    "op union cyclic.toml acyclic.toml",
    "op concat cyclic.toml acyclic.toml",
    "op intersect good.arpa leaky.arpa",
    "op compose pairs.txt good.arpa",
    "op rescore words.lat good.arpa",
    "op substitute acyclic.toml --with nice=cyclic.toml",
    "op reverse cyclic.toml",
    "op renormalize leaky.arpa",
    "op push cyclic.toml",
    "op determinize acyclic.toml",
    "op trim cyclic.toml",
    "op rmepsilon pairs.txt",
    "op rmphi acyclic.toml",
    "op expand acyclic.toml",
    "op eps-as-phi cyclic.toml",
    "op phi-as-eps acyclic.toml",
    "op mix good.arpa leaky.arpa --tune text",
    "op prune good.arpa --size 30",
    "op restrict good.arpa --vocabulary vocabulary",
    "op boost good.arpa --word cat --factor 2",
    "op add-word good.arpa --word lion --like cat --share 0.25",
];

/// A command line that prints a document, and some of its text.
const DOCUMENTS: &[(&str, &str)] =
    &[("config", "[limits]"), ("completions bash", "complete -F"), ("man", ".TH pathsum")];

fn lines() -> impl Iterator<Item = &'static str> {
    let tables = TABLES.iter().map(|&(line, ..)| line);
    tables.chain(MACHINES.iter().copied()).chain(DOCUMENTS.iter().map(|&(line, _)| line))
}

/// The commands that `--help` lists. A unit test holds that to be all of them.
fn commands(home: &Home) -> BTreeSet<String> {
    let help = home.run("--help").stdout;
    let listing = help.lines().take_while(|line| *line != "Arguments:");
    let entries = listing.filter(|line| line.starts_with("  ") && !line.starts_with("   "));
    entries.filter_map(|line| line.split_whitespace().next()).map(str::to_owned).collect()
}

#[test]
fn no_command_or_operation_is_missing_from_these_tests() {
    let home = Home::with(&[]);
    let first_word = |line: &str| line.split(' ').next().unwrap().to_owned();
    assert_eq!(lines().map(first_word).collect::<BTreeSet<_>>(), commands(&home));

    let refusal = home.run("op none x").stderr;
    let (_, listed) = refusal.split_once("possible values:").expect(&refusal);
    let (listed, _) = listed.split_once(']').unwrap();
    let operations: BTreeSet<_> = listed.split(',').map(|name| name.trim().to_owned()).collect();
    let tested = lines().filter_map(|line| line.strip_prefix("op ")).map(first_word);
    assert_eq!(tested.collect::<BTreeSet<_>>(), operations);
}

#[test]
fn each_table_is_printed_and_replaces_none_of_its_inputs() {
    let home = Home::with(&FILES);
    for &(line, status, column) in TABLES {
        let outcome = home.run(&format!("{line} --as json"));
        assert_eq!(outcome.status, Some(status), "{line}: {outcome:?}");
        let rows: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert!(rows[0].get(column).is_some(), "{line}: no {column} in {}", rows[0]);
        for (name, text) in FILES.iter().filter(|(name, _)| line.contains(&format!(" {name}"))) {
            home.run(&format!("{line} -o {name}")).assert(2, "would destroy it");
            assert_eq!(home.read(name), *text);
        }
    }
}

#[test]
fn each_machine_is_written_and_can_be_summed() {
    for line in MACHINES {
        let home = Home::with(&FILES);
        let outcome = home.run(&format!("{line} -o out"));
        assert_eq!(outcome.status, Some(0), "{line}: {outcome:?}");
        assert_eq!(home.rows("z out")[0]["status"], "finite", "{line}");
        for name in ["text", "data", "vocabulary"].into_iter().filter(|name| line.contains(name)) {
            home.run(&format!("{line} -o {name}")).assert(2, "would destroy it");
        }
    }
}

#[test]
fn the_man_page_completions_and_manual_know_every_command() {
    let home = Home::with(&[]);
    for (line, text) in DOCUMENTS {
        assert!(home.run(line).assert(0, "").stdout.contains(text), "{line}");
    }
    let man = home.run("man").stdout;
    let bash = home.run("completions bash").stdout;
    let manual = include_str!("../docs/commands.md");
    for name in commands(&home) {
        assert!(man.contains(&format!("pathsum {name}\n")), "the man page lacks {name}");
        assert!(bash.contains(&format!("pathsum,{name})")), "the completions lack {name}");
        assert!(manual.contains(&format!("`{name}")), "docs/commands.md lacks {name}");
    }
}
