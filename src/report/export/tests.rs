use super::*;
use crate::base::Wide;
use std::ops::Range;

const TEXT_FORMS: [Form; 6] =
    [Form::Table, Form::Csv, Form::Tsv, Form::Json, Form::Markdown, Form::Latex];

fn written(text: &str, number: Wide, form: Form) -> String {
    let mut out = Vec::new();
    let table = Table::record(vec![("name", text.into()), ("value", number.into())]);
    table.write(form, &mut out, &Control::default()).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn stretches_print_as_one_table_would() {
    let control = Control::default();
    let part =
        |rows: Range<usize>| Table::from_rows(&["n"], rows.map(|n| vec![n.into()]).collect());
    for form in TEXT_FORMS {
        for cuts in [[0, 0, 3, 6], [0, 2, 6, 6], [0, 2, 5, 6], [0; 4]] {
            let mut in_parts = Vec::new();
            let mut stretches = Stretches::new(form, Texts::Disarmed, &mut in_parts);
            for i in 0..3 {
                stretches.write(&part(cuts[i]..cuts[i + 1]), i == 2, &control).unwrap();
            }
            let mut whole = Vec::new();
            part(0..cuts[3]).write(form, &mut whole, &control).unwrap();
            assert_eq!(String::from_utf8(in_parts), String::from_utf8(whole));
        }
    }
}

#[test]
fn labels_stay_text() {
    let minus = Wide::from(-0.5);
    assert_eq!(written("=1+1", minus, Form::Csv), "name,value\n'=1+1,-0.5\n");
    assert_eq!(written("a,\"b\"", minus, Form::Csv), "name,value\n\"a,\"\"b\"\"\",-0.5\n");
    assert_eq!(written("@0@\t", minus, Form::Tsv), "name\tvalue\n'@0@\\x09\t-0.5\n");
    assert!(written("<s>|*", minus, Form::Markdown).contains(r"| \<s\>\|\* |"));
    assert!(written(r"[\x_%", minus, Form::Latex).contains(r"{[}\textbackslash{}x\_\% & -0.5 \\"));
    for form in TEXT_FORMS {
        assert!(!written("\x1b[2J\u{9b}", minus, form).contains(['\x1b', '\u{9b}']));
    }
}

#[test]
fn exact_text_is_what_a_csv_reader_gets_back() {
    let labels = ["+Pl", "-ing", "a,b", "tab\there", "two\nlines", "\"", "'=x", "\x1b"];
    let table = Table::new(labels.len()).column("label", move |row| labels[row]);
    for (form, delimiter) in [(Form::Csv, b','), (Form::Tsv, b'\t')] {
        let control = Control::default();
        let mut out = Vec::new();
        table.write_with(form, Texts::Exact, &mut out, &control).unwrap();
        let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(&out[..]);
        let back: Vec<String> = reader.records().map(|row| row.unwrap()[0].to_owned()).collect();
        assert_eq!(back, labels);
        assert!(control.take_notes().is_empty());
    }
}

#[test]
fn the_apostrophe_is_noted_once_and_only_when_it_is_written() {
    let notes = |labels: &[&str]| {
        let control = Control::default();
        let mut out = Vec::new();
        let mut stretches = Stretches::new(Form::Csv, Texts::Disarmed, &mut out);
        for &label in labels {
            let table = Table::record(vec![("label", label.into()), ("n", (-1.0).into())]);
            stretches.write(&table, false, &control).unwrap();
        }
        control.take_notes()
    };
    assert!(notes(&["cat", "a-b"]).is_empty());
    let noted = notes(&["cat", "+Pl", "-ing"]);
    assert!(noted.len() == 1 && noted[0].contains("`+Pl`"), "{noted:?}");
}

#[test]
fn json_parses_and_keeps_what_a_double_cannot() {
    let value = |number| {
        serde_json::from_str::<serde_json::Value>(&written("\u{9b}", number, Form::Json)).unwrap()
    };
    assert_eq!(value(Wide::from(0.25))[0], serde_json::json!({"name": "\u{9b}", "value": 0.25}));
    assert_eq!(value(-Wide::INFINITY)[0]["value"], "-inf");
    assert_eq!(value(Wide::from_log10(-900.0))[0]["value"], "1e-900");
}

#[test]
fn npy_has_an_aligned_header_and_the_tensor_shape() {
    let mut out = Vec::new();
    let table = Table::new(6).column("v", |i| i as f64).tensor(vec![2, 3]);
    table.write(Form::Npy, &mut out, &Control::default()).unwrap();
    let (header, data) = out.split_at(out.len() - 48);
    assert_eq!((header.len() % 64, header.last()), (0, Some(&b'\n')));
    assert!(String::from_utf8_lossy(header).contains("'shape': (2,3,)"));
    assert_eq!(data[40..], 5f64.to_le_bytes());
}
