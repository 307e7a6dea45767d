//! Feature tables, as scripts and spreadsheets write them.

use super::fields::{self, quoted};
use super::input::{name_of, read_text};
use crate::base::{Control, Error, Result};
use std::path::Path;

const COLUMNS: [&str; 3] = ["param", "feature", "value"];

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
}

fn parse(text: &str, name: &str, control: &Control) -> Result<Vec<FeatureRow>> {
    let header = fields::lines(text)
        .take(100)
        .enumerate()
        .find_map(|(i, line)| Some((i, line, Header::parse(line)?)));
    let missing = || {
        Error::input("no row names the columns: begin the table with `param,feature,value`")
            .at_line(1)
    };
    let (above, line, header) = header.ok_or_else(missing)?;
    let body = &text[fields::span(text, line).end..];
    let (mut rows, mut counted, mut line) = (Vec::new(), 0, above + 2);
    for record in records(body, header.delimiter) {
        control.check()?;
        let record = record.map_err(|error| Error::input(error.to_string()))?;
        // A record's position is before the empty lines that precede it.
        let rest = &body.as_bytes()
            [record.position().map_or(counted, |position| position.byte() as usize)..];
        let start =
            body.len() - rest.len() + rest.iter().take_while(|byte| b"\r\n".contains(byte)).count();
        line += fields::count_lines(&body.as_bytes()[counted.min(start)..start]);
        counted = start;
        let cells = header.columns.map(|column| unquoted(record.get(column).unwrap_or_default()));
        let is_header =
            cells.iter().zip(COLUMNS).all(|(cell, name)| cell.eq_ignore_ascii_case(name));
        let is_comment =
            record.get(0).is_some_and(|first| first.starts_with('#')) && cells.contains(&"");
        if is_header || is_comment || record.iter().all(fields::is_blank) {
            continue;
        }
        let fault = |cause: String| Error::input(cause).at_line(line);
        if record.iter().skip(header.width).any(|cell| !cell.is_empty()) {
            return Err(fault(
                "the row has more cells than the header: put a cell with a comma in quotes"
                    .to_owned(),
            ));
        } else if let Some(empty) = cells.iter().position(|cell| cell.is_empty()) {
            return Err(fault(format!("the row has no {}", COLUMNS[empty])));
        }
        let [param, feature, cell] = cells;
        let value = fields::number(cell).map_err(|error| error.at_line(line))?;
        if !value.is_finite() {
            return Err(fault(format!("the value {} is not finite", quoted(cell))));
        } else if could_be_thousands(cell) && header.delimiter == b',' {
            control.note(format!(
                "{name}: a comma in a value is read as a decimal mark, not as one between thousands"
            ));
        }
        rows.push(FeatureRow { line, param: param.to_owned(), feature: feature.to_owned(), value });
    }
    note_oddities(&rows, name, control);
    Ok(rows)
}

/// Remarks on a table without rows, and on names that may be one feature typed in two ways.
fn note_oddities(rows: &[FeatureRow], name: &str, control: &Control) {
    if rows.is_empty() {
        control.note(format!("{name}: the table has no rows"));
    }
    let mut spellings = foldhash::HashMap::default();
    let clash = rows.iter().find_map(|row| {
        let first = *spellings
            .entry(row.feature.trim_end_matches('.').to_lowercase())
            .or_insert(&row.feature);
        (*first != row.feature).then_some((first, row))
    });
    if let Some((first, FeatureRow { line, feature, .. })) = clash {
        control.note(format!(
            "{name}:{line}: {} and {} are taken as two features",
            quoted(first),
            quoted(feature)
        ));
    }
}

fn could_be_thousands(cell: &str) -> bool {
    cell.trim_start_matches('-')
        .split_once(',')
        .is_some_and(|(high, low)| low.len() == 3 && !high.starts_with('0'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<(usize, String, f64)>> {
        let rows = parse(text, "f.csv", &Control::default())?;
        Ok(rows
            .into_iter()
            .map(|row| (row.line, format!("{}/{}", row.param, row.feature), row.value))
            .collect())
    }

    #[test]
    fn a_spreadsheet_export_is_read() {
        let text = "Risks;;\r\n\r\nValue;note;Param;Feature\r\n1,5;x;arc 0 a 1;risk\r\n;;;\r\n\r\n-2;;\"arc 0 ; 1\";risk\r\n";
        assert_eq!(
            rows(text).unwrap(),
            [(4, "arc 0 a 1/risk".into(), 1.5), (7, "arc 0 ; 1/risk".into(), -2.0)]
        );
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
