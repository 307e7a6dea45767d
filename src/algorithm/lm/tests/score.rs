use super::*;
use crate::algorithm::lm::{ScoreOptions, Scorer};

fn tokens(machine: &Machine, line: &str) -> Table {
    report::lm::tokens(machine, &[line.to_owned()], &control()).unwrap()
}

fn weight(machine: &Machine, line: &str) -> Wide {
    Scorer::new(machine, &control()).unwrap().score(line, &control()).unwrap().weight
}

#[test]
fn a_line_weighs_the_sum_of_its_paths_and_its_tokens_add_up() {
    let mut random = Rng::with_seed(1);
    for machine in convergent(1, 300) {
        let words: Vec<&str> =
            (0..random.usize(..4)).map(|_| ["a", "b", "c"][random.usize(..3)]).collect();
        let line = words.join(" ");
        let want = string_weight(&machine, &words);
        assert_close(weight(&machine, &line), want, 1e-10);
        assert_close(
            10f64.powf(numbers(&tokens(&machine, &line), "log10p").iter().sum()),
            want,
            1e-10,
        );
    }
}

#[test]
fn tokens_name_the_ngram_and_the_backoffs() {
    let table = tokens(&trigram(), "the zebra");
    assert_eq!(texts(&table, "ngram"), ["ngram <s> the", "ngram <unk>", "ngram </s>"]);
    assert_eq!(texts(&table, "paid")[1], "backoff <s> the (-0.648803), backoff the (-0.816083)");
    assert_eq!(numbers(&table, "order"), [2.0, 1.0, 1.0]);
    assert_eq!(texts(&table, "oov"), ["false", "true", "false"]);
    assert_close(numbers(&table, "log10p")[1], -0.648803 - 0.816083 - 1.748188, 1e-12);
}

#[test]
fn sentence_marks_may_be_spelled_out() {
    let model = trigram();
    assert_eq!(weight(&model, "<s> the cat </s>"), weight(&model, "the cat"));
    assert_close(weight(&model, "").log10(), -0.950782 - 0.748188, 1e-12);
    assert_close(
        weight(&model, "<s> a </s> <s> cat </s>"),
        (weight(&model, "a") * weight(&model, "cat")).to_f64(),
        1e-12,
    );
    assert!(weight(&model, "the <s> cat").is_zero());
}

#[test]
fn without_unk_a_strange_word_weighs_nothing_and_the_rest_is_still_explained() {
    let model = edited(trigram(), &["remove ngram <unk>"]);
    assert_eq!(texts(&tokens(&model, "zebra cat"), "ngram"), ["", "ngram cat", "ngram cat </s>"]);
    let total = report::lm::total(&model, &["zebra cat".into()], &control()).unwrap();
    assert_eq!([numbers(&total, "perplexity"), numbers(&total, "zeros")], [[f64::INFINITY], [1.0]]);
    assert_close(
        numbers(&total, "perplexity_known")[0].log10(),
        (0.845098 + 0.698970) / 2.0,
        1e-12,
    );
}

#[test]
fn a_divergent_epsilon_cycle_counts_only_for_the_lines_that_pass_it() {
    let machine = read(
        r#"format = 1
        arcs = [["s", "<eps>", "t", 1], ["t", "<eps>", "t", 2], ["t", "a", "u", 1],
            ["u", "b", "v", 1], ["s", "a", "v", 0.5]]
        initial = { s = 1 }
        final = { v = 1 }"#,
    );
    assert_eq!([weight(&machine, "a"), weight(&machine, "a b")], [0.5.into(), Wide::INFINITY]);
}

#[test]
fn a_history_opens_a_sentence_only_if_it_says_so() {
    let top = |context| {
        texts(&report::lm::next(&trigram(), context, &control()).unwrap(), "ngram").remove(0)
    };
    assert_eq!(
        ["", "the", "<s> the", "cat </s>"].map(top),
        ["ngram <s> the", "ngram the cat", "ngram <s> the cat", "ngram <s> the"]
    );
}

#[test]
fn next_gives_the_share_of_the_paths_that_go_on_with_each_symbol() {
    for machine in
        convergent(2, 200).filter(|machine| !Scorer::new(machine, &control()).unwrap().backs_off())
    {
        let on = |label: Option<Label>| {
            matrices(&machine, |p| machine.weight(p).to_f64(), |l| Some(l) == label).1
        };
        let (start, w, end) = matrices(&machine, |p| machine.weight(p).to_f64(), |_| true);
        let star = |w: nalgebra::DMatrix<f64>| {
            (nalgebra::DMatrix::identity(end.len(), end.len()) - w).try_inverse()
        };
        let closure = star(on(Some(Label::EPSILON))).unwrap();
        let onward = star(w).unwrap() * &end;
        let front = start.transpose() * &closure * on(machine.symbols().find("a"));
        let whole = (&front * &onward)[0];
        let Ok(table) = report::lm::next(&machine, "a", &control()) else {
            assert!(whole.abs() < 1e-14);
            continue;
        };
        for (symbol, p) in texts(&table, "symbol").iter().zip(numbers(&table, "p")) {
            let rest = if symbol == "</s>" {
                end.clone()
            } else {
                on(machine.symbols().find(symbol)) * &onward
            };
            assert_close(p, (&front * &closure * rest)[0] / whole, 1e-9);
        }
    }
}

#[test]
fn sentence_marks_can_be_left_out() {
    let options = ScoreOptions { begin: false, end: false, ..ScoreOptions::default() };
    let scorer = Scorer::with_options(&trigram(), &options, &control()).unwrap();
    let score = scorer.score("the cat", &control()).unwrap();
    let model = trigram();
    let params = ["ngram the", "ngram the cat"].map(|name| model.find_param(name).unwrap());
    assert_close(score.weight, product(&model, &params), 1e-12);
    assert_eq!(score.tokens, 2);
    assert!(Scorer::with_options(&read("0 1 a 1\n1\n"), &options, &control()).is_err());
}

#[test]
fn a_model_without_an_end_scores_the_words_and_says_so() {
    let model = read("\\data\\\nngram 1=2\n\\1-grams:\n-1 a\n-0.5 b\n\\end\\\n");
    let control = control();
    let total = report::lm::total(&model, &["a b".into(), " ".into()], &control).unwrap();
    assert_close(numbers(&total, "log10p")[0], -1.5, 1e-12);
    let notes = control.take_notes();
    assert!(notes[0].contains("no </s>") && notes[1].contains("1 blank line"), "{notes:?}");
}

#[test]
fn marks_and_wildcards_on_arcs_are_read_unasked() {
    let machine = read(
        r#"format = 1
        arcs = [["s", "<s>", "t", 0.5], ["t", "a", "t", 0.25], ["t", "</s>", "u", 0.125],
            ["t", "@_IDENTITY_SYMBOL_@", "t", 0.1], ["t", "@_UNKNOWN_SYMBOL_@", "t", 0.2]]
        initial = { s = 1 }
        final = { u = 3 }"#,
    );
    assert_close(weight(&machine, "a z"), 0.5 * 0.25 * 0.3 * 0.125 * 3.0, 1e-12);
    assert_eq!(weight(&machine, "<s> a </s>"), weight(&machine, "a"));
    let table = tokens(&machine, "a");
    assert_eq!(texts(&table, "ngram"), ["arc t a t", "arc t </s> u"]);
    assert_close(numbers(&table, "log10p")[1], 0.375f64.log10(), 1e-12);
}

#[test]
fn tokens_name_the_arcs_of_the_best_path() {
    let machine = read("0 1 a 1\n0 2 a 2\n1 3 b 5\n2 4 <eps> 0\n4 3 b 1\n3\n");
    let table = tokens(&machine, "a b");
    assert_eq!(texts(&table, "ngram"), ["arc 0 a 2", "arc 4 b 3", "final 3"]);
    assert_eq!(texts(&table, "paid")[1], "arc 2 <eps> 4 (0)");
}

#[test]
fn observed_uses_are_the_slopes_of_the_text_s_log_weight() {
    const STEP: f64 = 1e-5;
    let multiset = read("format = 1\nmultiset = true\nregex = \"(0.5 a)* (0.3 b | 2 a)\"");
    let mut tested = 0;
    for machine in convergent(9, 80).chain([multiset]) {
        let mut lines = ["a", "b a", "a a"].map(str::to_owned).to_vec();
        let scorer = Scorer::new(&machine, &control()).unwrap();
        let Ok(observed) = scorer.observe(&lines, &control()) else { continue };
        lines.retain(|line| !weight(&machine, line).is_zero());
        for param in machine.params() {
            let [low, high] = [-STEP, STEP].map(|step| {
                let mut moved = machine.clone();
                moved.set_weight(param, machine.weight(param) * Wide::from_ln(step)).unwrap();
                lines.iter().map(|line| weight(&moved, line).ln()).sum::<f64>()
            });
            let want = (high - low) / (2.0 * STEP) / lines.len() as f64;
            assert!((observed.get(param) - want).abs() < 1e-6, "{}", machine.param_name(param));
        }
        tested += 1;
    }
    assert!(tested > 20, "only {tested} machines");
}
