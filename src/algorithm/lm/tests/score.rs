use super::*;
use crate::algorithm::lm::Scorer;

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
        let (line, want) = (words.join(" "), string_weight(&machine, &words));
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
        arcs = [["s", "<eps>", "t", 1], ["t", "<eps>", "t", 2], ["t", "a", "u", 1], ["u", "b", "v", 1], ["s", "a", "v", 0.5]]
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
        let (closure, onward) = (star(on(Some(Label::EPSILON))).unwrap(), star(w).unwrap() * &end);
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
