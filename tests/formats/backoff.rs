//! Language models as automata, and back.

use crate::support::*;
use pathsum::format::Dialect;
use pathsum::{Control, Edit, Machine};

fn histories(machine: &Machine) -> Vec<String> {
    let mut histories: Vec<_> = machine.states().filter_map(|q| machine.state_history(q)).collect();
    histories.sort();
    histories
}

/// The n-grams and the backoff weights other than one, by name.
fn weights(model: &Machine) -> Vec<(String, f64)> {
    let named = model.params().map(|param| (model.param_name(param), model.weight(param).to_f64()));
    let mut weights: Vec<_> = named.filter(|(_, weight)| *weight != 1.0).collect();
    weights.sort_by(|a, b| a.0.cmp(&b.0));
    weights
}

#[test]
fn random_models_come_back_from_every_automaton() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..30 {
        let model = parse(random_arpa(&mut random));
        for dialect in [Dialect::OpenFst, Dialect::Kaldi, Dialect::OpenGrm, Dialect::K2] {
            let folder = Folder::new();
            folder.write_as(&model, "g", dialect);
            let automaton = folder.read("g");
            assert_eq!(automaton.origin.dialect(), Some(dialect));
            folder.save(&automaton, "back.arpa");
            let back = folder.read("back.arpa").machine;
            assert_close(z(&back), z(&model), 1e-5);
            // OpenGrm's form has more n-grams, which `z` has shown to change nothing.
            if dialect != Dialect::OpenGrm {
                assert_eq!(histories(&automaton.machine), histories(&model), "{dialect}");
                assert_eq!(weights(&back).len(), weights(&model).len());
                for (found, wanted) in weights(&back).into_iter().zip(weights(&model)) {
                    assert_eq!(found.0, wanted.0);
                    assert_close(found.1, wanted.1, 1e-6);
                }
            }
        }
    }
}

#[test]
fn a_zero_stays_negligible_behind_a_huge_backoff_weight() {
    let model = parse(
        "\\data\\\nngram 1=4\nngram 2=2\n\\1-grams:\n-99 <s> 99.9\n-0.3 a\n-99 b\n-0.3 </s>\n\
         \\2-grams:\n-0.3 <s> a\n-0.3 <s> </s>\n\\end\\\n",
    );
    let folder = Folder::new();
    folder.write_as(&model, "G.fst", Dialect::Kaldi);
    assert_close(z(&folder.read("G.fst").machine), z(&model), 1e-6);
}

#[test]
fn arcs_on_the_sentence_marks_become_the_start_and_the_end() {
    let text = "4 1 <s>\n1 0 <eps> 1\n1 2 a 2\n0 2 a 3\n0 3 </s> 4\n2 0 <eps> 5\n2 3 </s> 6\n3\n";
    let automaton = parse(text);
    assert_eq!(histories(&automaton), ["<root>", "<s>", "a"]);
    let model = automaton.to_ngram(&Control::default()).unwrap();
    let cost = |name| -model.weight(model.find_param(name).unwrap()).ln();
    let names =
        ["backoff <s>", "ngram <s> a", "ngram a", "ngram </s>", "backoff a", "ngram a </s>"];
    for (name, wanted) in names.into_iter().zip(1..) {
        assert_close(cost(name), f64::from(wanted), 1e-12);
    }
}

#[test]
fn an_automaton_that_is_no_model_says_why() {
    let why = |text: &str| parse(text).to_ngram(&Control::default()).unwrap_err().to_string();
    assert!(why("0 1 <eps>\n1 1 a\n1\n").contains("phi = 0"));
    assert!(why("0 1 a\n1\n").contains("state 1 does not back off"));
    // Both words lead to state 2, so it is no one history.
    let merged = "1 0 <phi>\n0 2 a\n0 2 b\n2 0 <phi>\n2 2 a\n0\n";
    assert!(why(merged).contains("not one history"));
    assert_eq!(histories(&parse(merged)), [""; 0]);
}

#[test]
fn an_added_ngram_goes_where_the_order_of_its_file_puts_it() {
    let cases = [
        ("b a,b c,a b,c a", "a c", "b a,b c,a b,a c,c a"),
        ("b a,b c,a b,c a", "b b", "b b,b a,b c,a b,c a"),
        // From the last word back, as KenLM sorts.
        ("a b,c b,b a,b c", "a a", "a b,c b,b a,a a,b c"),
        // In no order, but by history.
        ("c a,a c,a b,b a", "a a", "c a,a c,a b,a a,b a"),
    ];
    let file = |bigrams: &str| {
        let lines: String = bigrams.split(',').map(|words| format!("-1\t{words}\n")).collect();
        let count = lines.lines().count();
        format!(
            "\\data\\\nngram 1=4\nngram 2={count}\n\n\\1-grams:\n-1\tb\n-1\ta\n-1\tc\n-1\t</s>\n\n\
             \\2-grams:\n{lines}\n\\end\\\n"
        )
    };
    for (before, added, after) in cases {
        let folder = Folder::new();
        let mut document = folder.put("m.arpa", file(before)).read("m.arpa");
        let edit = Edit::Add(format!("ngram {added}"), 0.1.into());
        document.machine.apply(&edit, &folder.control).unwrap();
        folder.save(&document, "m.arpa");
        assert_eq!(folder.text("m.arpa"), file(after));
    }
}
