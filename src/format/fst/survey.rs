//! Looking a text over before it is parsed: what divides its columns, and how many are labels.

use super::columns::{Splitter, Syntax, arc_lines, list_items};
use crate::base::{Note, Setting};
use crate::format::fields::{self, natural, quoted};
use crate::format::kind::Format;
use crate::format::reading::Reading;
use memchr::memmem;

/// The lines by which the style of a text is judged. A program prints all its lines alike.
pub(super) const STYLE_LINES: usize = 200;

/// The most columns that OpenFst and AT&T have: two states, two labels and a weight.
pub(super) const MOST_COLUMNS: usize = 5;

/// The label of the arcs into k2's final state.
pub(super) const K2_FINAL: &str = "-1";

/// The syntax of a text in `format`.
pub(super) fn syntax(text: &str, format: Format, reading: &Reading) -> Syntax {
    let k2 = Syntax { is_k2: true, ..Syntax::default() };
    if format == Format::K2 || format == Format::Text && has_extra_labels(text, k2) {
        return Syntax { labels: k2_labels(text, k2, reading), ..k2 };
    }
    let has = |mark: &str| memmem::find(text.as_bytes(), mark.as_bytes()).is_some();
    let mut syntax = Syntax::default();
    if has("\t") {
        syntax.has_empty_fields = has("\t\t") || has("\t\n") || has("\t\r");
        syntax.has_spaces =
            format == Format::Att || has(" ") && (has("\t \t") || has_spaced_labels(text, reading));
    }
    let is_acceptor = is_acceptor(text, syntax, format, reading);
    syntax.labels = if is_acceptor { 1 } else { 2 };
    syntax.has_empty_fields &= !is_acceptor;
    syntax
}

/// Whether tabs alone divide the columns, so that a space is part of a label. It is if a line
/// would have too many columns otherwise, or if lines without a space have as many fields.
fn has_spaced_labels(text: &str, reading: &Reading) -> bool {
    let mut splitter = Splitter::new(Syntax { has_spaces: true, ..Syntax::default() });
    // By number of fields: whether some line has no space in them, and a label that has one.
    let mut is_plain = [false; MOST_COLUMNS + 1];
    let mut spaced = [None; MOST_COLUMNS + 1];
    for line in fields::lines(text) {
        let columns = splitter.split(line);
        let count = columns.len();
        if count > MOST_COLUMNS {
            continue;
        }
        match columns.iter().take(4).find(|column| column.contains(' ')) {
            Some(&label) => spaced[count] = Some(label),
            None => is_plain[count] = true,
        }
        let Some(label) = spaced[count] else { continue };
        if is_plain[count] || fields::words(line).count() > MOST_COLUMNS {
            let label = quoted(label);
            reading.note(format!("tabs divide the columns, so {label} is read as one label"));
            return true;
        }
    }
    false
}

/// What the lines of four columns hold.
#[derive(Default)]
struct FourthColumn {
    lines: usize,
    /// Numbers with a decimal point, which are hardly labels.
    decimals: usize,
    non_numbers: usize,
    /// Whether some fourth column is no id, and whether some third is none.
    has_non_id: bool,
    follows_word: bool,
}

/// Whether arcs have one label rather than two.
fn is_acceptor(text: &str, syntax: Syntax, format: Format, reading: &Reading) -> bool {
    let mut splitter = Splitter::new(syntax);
    let mut fourth = FourthColumn::default();
    let mut has_empty_label = false;
    for line in fields::lines(text) {
        match *splitter.split(line) {
            // An acceptor's columns may be lined up with more tabs, so these settle nothing.
            ref columns if columns.contains(&"") => {
                has_empty_label |= columns.len() > 4 || columns[2].is_empty()
            }
            [_, _, _] => return settled(true, reading),
            [_, _, _, _, _, ..] => return settled(false, reading),
            [_, _, third, last] => {
                let is_number = fields::number(last).is_ok();
                fourth.lines += 1;
                fourth.decimals += usize::from(is_number && last.contains('.') && last != third);
                fourth.non_numbers += usize::from(!is_number);
                fourth.has_non_id |= natural(last).is_none();
                fourth.follows_word |= natural(third).is_none();
            }
            _ => {}
        }
    }
    if let Some(asked) = reading.options.acceptor {
        return asked;
    } else if fourth.lines == 0 {
        return syntax.has_empty_fields && !has_empty_label;
    }
    // A few fields that are no numbers among decimals are slips, which the parser will name.
    let slips = if format == Format::Text { fourth.decimals } else { 0 };
    let is_numeric = fourth.non_numbers <= slips;
    let guess = is_numeric && (fourth.has_non_id || fourth.follows_word && format != Format::Att);
    if guess {
        note_guess(true, reading);
    } else if format == Format::Text && is_numeric {
        note_guess(false, reading);
    } else if format == Format::Text {
        let note = Note::from("guessed a transducer, since the fourth column is not all numbers");
        reading.note(note.advise(Setting::Acceptor.which("says otherwise")));
    }
    guess
}

/// Passes on what a line of three or five columns has settled, against any option.
fn settled(is_acceptor: bool, reading: &Reading) -> bool {
    if reading.options.acceptor == Some(!is_acceptor) {
        let (note, setting) = match is_acceptor {
            true => ("a line of 3 columns makes this an acceptor", Setting::Transducer),
            false => ("a line of 5 columns makes this a transducer", Setting::Acceptor),
        };
        reading.note(Note::from(note).advise(setting.which("has no effect")));
    }
    is_acceptor
}

fn note_guess(is_acceptor: bool, reading: &Reading) {
    reading.note(match is_acceptor {
        true => Note::from("guessed an acceptor, whose fourth column is the weight")
            .advise(Setting::Transducer.which("makes it an output label")),
        false => Note::from("guessed a transducer, whose fourth column is the output label")
            .advise(Setting::Acceptor.which("makes it the weight")),
    });
}

/// Whether a column is one of k2's labels: an id, -1, or a list of those.
pub(super) fn is_k2_label(column: &str) -> bool {
    let is_id = |item: &str| item == K2_FINAL || natural(item).is_some();
    list_items(column).map_or_else(|| is_id(column), |mut items| items.all(is_id))
}

/// Whether this is OpenFst text as k2 extends it, with more columns of ids or with lists.
fn has_extra_labels(text: &str, k2: Syntax) -> bool {
    let mut splitter = Splitter::new(k2);
    let mut is_extended = false;
    for line in fields::lines(text).take(STYLE_LINES) {
        let columns = splitter.split(line);
        let labels = columns.iter().skip(2).take_while(|column| is_k2_label(column));
        let has_list = labels.clone().any(|column| column.starts_with('['));
        if columns.len() > 2 && !has_list && labels.clone().count() < 3 {
            return false;
        }
        is_extended |= has_list || columns.len() > MOST_COLUMNS;
    }
    is_extended
}

/// The columns of labels in k2's text. Its reader is told their number, and any score may be left
/// out, so where all arcs have as many columns the last of them could be either.
fn k2_labels(text: &str, k2: Syntax, reading: &Reading) -> usize {
    let mut splitter = Splitter::new(k2);
    let mut width = None;
    let mut has_final_arc = false;
    let mut ends_as_labels = true;
    let mut is_all_zeros = true;
    for line in arc_lines(text, k2) {
        let [_, _, fields @ ..] = splitter.split(line) else { continue };
        let Some(&first) = fields.first() else { continue };
        let count = fields.len();
        let last = fields[count - 1];
        let known = *width.get_or_insert(count);
        if count == 1 || last.starts_with('[') {
            return count;
        } else if !is_k2_label(last) {
            return count - 1;
        } else if count != known {
            return count.min(known);
        }
        // Only the arcs into the final state have the label -1, and there on every side.
        has_final_arc |= first == K2_FINAL;
        ends_as_labels &= (first == K2_FINAL) == (last == K2_FINAL);
        is_all_zeros &= last == "0";
    }
    let Some(width) = width else { return 1 };
    // k2 itself always prints scores.
    let is_printed = !text.trim_ascii_start().starts_with(|first: char| first.is_ascii_digit());
    let is_label = !is_printed && has_final_arc && ends_as_labels;
    match (reading.options.acceptor, width) {
        (Some(true), 2) => return 1,
        (Some(false), 2) => return 2,
        _ if is_printed || is_all_zeros => {}
        (None, 2) => note_guess(!is_label, reading),
        _ if is_label => reading.note("the last column is read as labels, and every score as 0"),
        _ => {}
    }
    if is_label { width } else { width - 1 }
}
