//! Feature tables, as scripts and spreadsheets write them.

use super::fields::{self, quoted};
use super::input::{name_of, read_text};
use crate::base::{Control, Error, Result};
use std::path::Path;

const COLUMNS: [&str; 3] = ["param", "feature", "value"];

/// The lines in which the header is looked for. Above it stands at most a title and some remarks.
const TITLE_LINES: usize = 100;

/// The value that one feature takes on one weight.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FeatureRow {
    pub line: usize,
    pub param: String,
    pub feature: String,
    pub value: f64,
}

/// Reads a table with the columns `param`, `feature` and `value`, in any order and below any title.
pub(crate) fn read_features(path: impl AsRef<Path>, control: &Control) -> Result<Vec<FeatureRow>> {
    let name = name_of(path.as_ref());
    parse(&read_text(path, control)?, &name, control).map_err(|error| error.in_file(&name))
}

fn parse(text: &str, name: &str, control: &Control) -> Result<Vec<FeatureRow>> {
    let cells = read_cells(text, control)?;
    let mark = decimal_mark(&cells, name, control);
    let mut rows = Vec::new();
    for Cells { line, param, feature, value: cell } in cells {
        let value = number(&cell, mark).map_err(|error| error.at_line(line))?;
        rows.push(FeatureRow { line, param, feature, value });
    }
    note_oddities(&rows, name, control);
    Ok(rows)
}

fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::Fields);
    reader.from_reader(text.as_bytes()).into_records()
}

/// A cell without the quotes that a space after the delimiter hides from the parser.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

struct Header {
    delimiter: u8,
    /// Where each of [`COLUMNS`] is.
    columns: [usize; 3],
    width: usize,
}

impl Header {
    fn parse(line: &str) -> Option<Self> {
        b",;\t|".iter().find_map(|&delimiter| {
            let cells = records(line, delimiter).next()?.ok()?;
            let find = |name: &str| {
                cells.iter().position(|cell| unquoted(cell).eq_ignore_ascii_case(name))
            };
            let columns = [find(COLUMNS[0])?, find(COLUMNS[1])?, find(COLUMNS[2])?];
            Some(Self { delimiter, columns, width: cells.len() })
        })
    }

    /// The three cells of a record; none for a blank row, a comment, or the header again.
    fn cells<'a>(&self, record: &'a csv::StringRecord) -> Result<Option<[&'a str; 3]>> {
        let cells = self.columns.map(|column| unquoted(record.get(column).unwrap_or_default()));
        let is_header =
            cells.iter().zip(COLUMNS).all(|(cell, name)| cell.eq_ignore_ascii_case(name));
        let is_comment =
            record.get(0).is_some_and(|first| first.starts_with('#')) && cells.contains(&"");
        if is_header || is_comment || record.iter().all(fields::is_blank) {
            Ok(None)
        } else if record.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            let cause = "the row has more cells than the header: put a cell with a comma in quotes";
            Err(Error::input(cause))
        } else if let Some(empty) = cells.iter().position(|cell| cell.is_empty()) {
            Err(Error::input(format!("the row has no {}", COLUMNS[empty])))
        } else {
            Ok(Some(cells))
        }
    }
}

/// A row whose value is still text, since only the whole column tells how its numbers are written.
struct Cells {
    line: usize,
    param: String,
    feature: String,
    value: String,
}

fn read_cells(text: &str, control: &Control) -> Result<Vec<Cells>> {
    let mut title = fields::lines(text).take(TITLE_LINES);
    let Some((header_line, header)) = title.find_map(|line| Some((line, Header::parse(line)?)))
    else {
        let cause = "no row names the columns: begin the table with `param,feature,value`";
        return Err(Error::input(cause).at_line(1));
    };
    let (above, body) = text.split_at(fields::span(text, header_line).end);
    let mut rows = Vec::new();
    let mut line = fields::count_lines(above) + 1;
    // The bytes of `body` whose lines have been counted.
    let mut counted = 0;
    for record in records(body, header.delimiter) {
        control.check()?;
        let record = record.map_err(|error| Error::input(error.to_string()))?;
        // A record's position is before the empty lines that precede it.
        let position = record.position().map_or(counted, |position| position.byte() as usize);
        let empty = body.as_bytes()[position..].iter().take_while(|byte| b"\r\n".contains(byte));
        let start = position + empty.count();
        line += fields::count_lines(&body.as_bytes()[counted.min(start)..start]);
        counted = start;
        if let Some(cells) = header.cells(&record).map_err(|error| error.at_line(line))? {
            let [param, feature, value] = cells.map(str::to_owned);
            rows.push(Cells { line, param, feature, value });
        }
    }
    Ok(rows)
}

/// `cell` without the `mark` between its thousands, if it is a number written that way.
fn ungrouped(cell: &str, mark: char) -> Option<String> {
    let whole = cell.trim_start_matches(['-', '+', '−']).split(other_mark(mark)).next()?;
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let (first, rest) = whole.split_once(mark)?;
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
        && cell.matches(mark).count() == whole.matches(mark).count();
    is_grouped.then(|| cell.replace(mark, ""))
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Whether `cell` is like `1,200` or `1.200`, which has two readings.
fn is_ambiguous(cell: &str) -> bool {
    cell.matches([',', '.']).count() == 1
        && [',', '.'].iter().any(|&m| ungrouped(cell, m).is_some())
}

/// The decimal mark that a cell proves, if any.
fn proven_mark(cell: &str) -> Option<char> {
    let last = cell.chars().rfind(|c| matches!(c, ',' | '.')).filter(|_| !is_ambiguous(cell))?;
    Some(if cell.matches(last).count() > 1 { other_mark(last) } else { last })
}

/// The table's decimal mark, if its cells agree on one; the other mark then divides thousands.
/// Says how a cell with two readings is taken, unless it is a plain decimal among others.
fn decimal_mark(rows: &[Cells], name: &str, control: &Control) -> Option<char> {
    let mut proofs = rows.iter().filter_map(|row| proven_mark(&row.value));
    let mark = proofs.next().filter(|&first| proofs.all(|mark| mark == first));
    let is_doubtful =
        |row: &&Cells| is_ambiguous(&row.value) && (row.value.contains(',') || mark == Some(','));
    if let Some(Cells { line, value, .. }) = rows.iter().find(is_doubtful)
        && let Ok(number) = number(value, mark)
    {
        let why = match mark {
            Some(mark) => format!("since other values have `{mark}` for their decimal mark"),
            None => "with a decimal comma; if that divides thousands, remove it".to_owned(),
        };
        control.note(format!("{name}:{line}: {} is read as {number}, {why}", quoted(value)));
    }
    mark
}

fn number(cell: &str, decimal_mark: Option<char>) -> Result<f64> {
    let plain = decimal_mark.and_then(|mark| ungrouped(cell, other_mark(mark)));
    let value = fields::number(plain.as_deref().unwrap_or(cell))?;
    if !value.is_finite() {
        return Err(Error::input(format!("the value {} is not finite", quoted(cell))));
    }
    Ok(value)
}

/// Remarks on a table without rows, and on names that may be one feature typed in two ways.
fn note_oddities(rows: &[FeatureRow], name: &str, control: &Control) {
    if rows.is_empty() {
        control.note(format!("{name}: the table has no rows"));
    }
    let mut spellings = foldhash::HashMap::default();
    for FeatureRow { line, feature, .. } in rows {
        let plain = feature.trim_end_matches('.').to_lowercase();
        let first = *spellings.entry(plain).or_insert(feature);
        if first != feature {
            let both = format!("{} and {}", quoted(first), quoted(feature));
            control.note(format!("{name}:{line}: {both} are taken as two features"));
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<FeatureRow>> {
        parse(text, "f.csv", &Control::default())
    }

    /// The values of a table with these cells, and the notes on it.
    fn values(cells: &[&str]) -> (Vec<f64>, String) {
        let control = Control::default();
        let lines: String = cells.iter().map(|cell| format!("final 1\tcost\t{cell}\n")).collect();
        let rows = parse(&format!("param\tfeature\tvalue\n{lines}"), "f.tsv", &control).unwrap();
        (rows.iter().map(|row| row.value).collect(), control.take_notes().concat())
    }

    #[test]
    fn a_spreadsheet_export_is_read() {
        let text = "Risks;;\r\n\r\nValue;note;Param;Feature\r\n1,5;x;arc 0 a 1;risk\r\n;;;\r\n\r\n\
                    -2;;\"arc 0 ; 1\";risk\r\n";
        let row = |line, param: &str, value| FeatureRow {
            line,
            param: param.into(),
            feature: "risk".into(),
            value,
        };
        assert_eq!(rows(text).unwrap(), [row(4, "arc 0 a 1", 1.5), row(7, "arc 0 ; 1", -2.0)]);
    }

    #[test]
    fn the_column_settles_what_divides_thousands() {
        assert_eq!(values(&["1,200", "0.5"]).0, [1200.0, 0.5]);
        assert_eq!(values(&["1,200", "-1,000,000"]).0, [1200.0, -1e6]);
        assert_eq!(values(&["1,200", "1.300,5", "2.000"]).0, [1.2, 1300.5, 2000.0]);
        assert_eq!(values(&["1.200", "3"]), (vec![1.2, 3.0], String::new()));
        let (alone, note) = values(&["7", "1,200"]);
        assert_eq!(alone, [7.0, 1.2]);
        assert!(note.starts_with("f.tsv:3: `1,200` is read as 1.2,"), "{note}");
    }

    #[test]
    fn an_unquoted_decimal_comma_is_refused() {
        assert_eq!(rows("param,feature,value\nfinal 1,risk,1,5\n").unwrap_err().line(), Some(2));
    }

    #[test]
    fn a_table_without_a_header_is_refused() {
        assert!(rows("final 1,risk,1\n").unwrap_err().cause().contains("param,feature,value"));
    }
}
