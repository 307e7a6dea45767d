//! Lists of words: a vocabulary, and words with a factor each.

use crate::base::{Control, Error, Result};
use crate::format::for_each_line;
use std::ops::ControlFlow::Continue;
use std::path::Path;

/// The words of a file, set apart by white space. In a symbol table or a list of counts, where
/// every line is a word and a whole number, the numbers are left out.
pub(crate) fn vocabulary(path: &Path, control: &Control) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut is_numbered = true;
    for_each_line(path, control, |_, line| {
        let first = words.len();
        words.extend(line.split_ascii_whitespace().map(str::to_owned));
        is_numbered &= match &words[first..] {
            [_, number] => number.parse::<u64>().is_ok(),
            others => others.is_empty(),
        };
        Ok(Continue(()))
    })?;
    if words.is_empty() {
        return Err(Error::input("the vocabulary has no words").in_file(path.display()));
    }
    Ok(words.into_iter().step_by(if is_numbered { 2 } else { 1 }).collect())
}

/// A word and a factor above zero on each line, set apart by white space, a comma or a semicolon.
/// The first line may name the columns `word` and `factor`.
pub(crate) fn factors(path: &Path, control: &Control) -> Result<Vec<(String, f64)>> {
    let mut factors = Vec::new();
    for_each_line(path, control, |number, line| {
        let is_heading = |(word, factor): (&str, &str)| {
            word.eq_ignore_ascii_case("word") && factor.eq_ignore_ascii_case("factor")
        };
        let fields = two_fields(line);
        if line.trim_ascii().is_empty() || (factors.is_empty() && fields.is_some_and(is_heading)) {
            return Ok(Continue(()));
        }
        let parsed = fields.and_then(|(word, factor)| Some((word, factor.parse::<f64>().ok()?)));
        let Some((word, factor)) = parsed.filter(|&(_, factor)| factor > 0.0 && factor.is_finite())
        else {
            let cause = format!("expected a word and a factor above 0, found `{line}`");
            return Err(Error::input(cause).at_line(number).in_file(path.display()));
        };
        factors.push((word.to_owned(), factor));
        Ok(Continue(()))
    })?;
    if factors.is_empty() {
        return Err(Error::input("the file lists no word and factor").in_file(path.display()));
    }
    Ok(factors)
}

/// White space is tried first, since a word may be or hold a comma.
fn two_fields(line: &str) -> Option<(&str, &str)> {
    match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        [word, factor] => Some((word, factor)),
        [joined] => {
            let (word, factor) = joined.rsplit_once([',', ';'])?;
            Some((word.trim_matches('"'), factor.trim_matches('"')))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read<T>(text: &str, reader: fn(&Path, &Control) -> Result<T>) -> Result<T> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        reader(file.path(), &Control::default())
    }

    #[test]
    fn a_vocabulary_may_be_a_symbol_table() {
        assert_eq!(read("a 1\r\n7 2\r\n\r\n", vocabulary).unwrap(), ["a", "7"]);
        assert_eq!(read("a 1\nb\n", vocabulary).unwrap(), ["a", "1", "b"]);
        assert!(read("\n", vocabulary).is_err());
    }

    #[test]
    fn factors_may_come_from_a_spreadsheet() {
        let listed = read("\u{feff}word,factor\r\n\"a\",2\r\n,\t0.5\r\n", factors).unwrap();
        assert_eq!(listed, [("a".to_owned(), 2.0), (",".to_owned(), 0.5)]);
        assert_eq!(read("a 2\nb -1\n", factors).unwrap_err().line(), Some(2));
    }
}
