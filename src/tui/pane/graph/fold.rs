//! A picture that is too wide, broken into bands one below another, as a line of music is.
//!
//! A cut goes only through level lines, and both ends of each get the same number.

use super::layout::{Point, Size};
use super::picture::{Ink, Picture, Segment};
use std::collections::BTreeSet;
use std::ops::Range;

/// The columns at either end of a band for a number and its `…`.
pub(super) const MARGIN: usize = 3;

/// One line fewer at a cut is worth this many columns of a band.
const COLUMNS_PER_LINE: usize = 8;

/// The picture in bands that fit `room`, if there are such with `most_cut` lines at most at each
/// cut.
pub(super) fn fold(picture: &Picture, room: Size, most_cut: usize) -> Option<Picture> {
    let mut lines = lines_cut(picture);
    for rows in &mut lines {
        rows.take_if(|rows| rows.len() > most_cut);
    }
    // Cuts that spare lines make short bands, and so perhaps one too many.
    let choices = [COLUMNS_PER_LINE, 0].map(|worth| choose_bands(&lines, room.width, worth));
    let bands = choices.into_iter().flatten().min_by_key(Vec::len)?;
    Some(stack(picture, &bands, &lines)).filter(|folded| folded.size.fits(room))
}

/// For a cut just before each column, the rows of the lines that it goes through; none where it
/// would go through text, or between a state and its arrowhead.
fn lines_cut(picture: &Picture) -> Vec<Option<BTreeSet<usize>>> {
    let mut lines = vec![Some(BTreeSet::new()); picture.size.width + 1];
    for segment in &picture.segments {
        for rows in lines[segment.from.x + 1..=segment.to.x].iter_mut().flatten() {
            rows.insert(segment.from.y);
        }
    }
    let starts: BTreeSet<_> = picture.texts.iter().map(|text| (text.at.x, text.at.y)).collect();
    for text in &picture.texts {
        let columns = text.columns();
        lines[columns.start + 1..columns.end].fill(None);
        if starts.contains(&(columns.end, text.at.y)) {
            lines[columns.end] = None;
        }
    }
    lines
}

/// The columns of each band.
fn choose_bands(
    lines: &[Option<BTreeSet<usize>>],
    width: usize,
    columns_per_line: usize,
) -> Option<Vec<Range<usize>>> {
    let end = lines.len() - 1;
    let mut bands = Vec::new();
    let mut start = 0;
    loop {
        let room = width.checked_sub(if start == 0 { 0 } else { MARGIN })?;
        if end - start <= room {
            bands.push(start..end);
            return Some(bands);
        }
        let worth = |column: usize| {
            let cut = lines[column].as_ref()?.len();
            Some((column as isize - (cut * columns_per_line) as isize, column))
        };
        let (_, cut) =
            (start + room / 2 + 1..=start + room.checked_sub(MARGIN)?).filter_map(worth).max()?;
        bands.push(start..cut);
        start = cut;
    }
}

fn stack(picture: &Picture, bands: &[Range<usize>], lines: &[Option<BTreeSet<usize>>]) -> Picture {
    let mut folded = Picture::default();
    let mut numbered = 0;
    for band in bands {
        let touches = |line: &&Segment| line.from.x < band.end && band.start <= line.to.x;
        let segments: Vec<_> = picture.segments.iter().filter(touches).collect();
        let texts = picture.texts.iter().filter(|text| band.contains(&text.at.x));
        let rows = segments.iter().map(|line| line.from.y);
        let first_row = rows.chain(texts.clone().map(|text| text.at.y)).min().unwrap_or(0);
        // An empty row parts each band from the one before.
        let top = folded.size.height + usize::from(band.start > 0);
        let left = if band.start == 0 { 0 } else { MARGIN };
        let moved = |Point { x, y }| Point { x: x + left - band.start, y: y + top - first_row };

        // A line that is cut runs on under its `…`.
        for Segment { from, to, net, stroke } in segments {
            let from = Point { x: from.x.max(band.start.saturating_sub(1)), ..*from };
            let to = Point { x: to.x.min(band.end), ..*to };
            folded.line(&[moved(from), moved(to)], *net, *stroke);
        }
        for text in texts {
            folded.write(moved(text.at), &text.text, text.ink, text.anchor);
        }
        for &y in lines[band.start].iter().flatten() {
            numbered += 1;
            let at = Point { x: 0, y: y + top - first_row };
            folded.write(at, &format!("{numbered:>2}…"), Ink::Faint, None);
        }
        for (&y, number) in lines[band.end].iter().flatten().zip(numbered + 1..) {
            folded.write(moved(Point { x: band.end, y }), &format!("…{number}"), Ink::Faint, None);
        }
    }
    folded
}
