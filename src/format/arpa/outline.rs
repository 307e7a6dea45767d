//! The outline of an ARPA file: its header and headings, and the runs of n-grams between them.

use crate::base::{Error, Result};
use crate::format::detect::Head;
use crate::format::fields::{self, natural, quoted};

/// Far above any real model, and low enough that a wild order allocates nothing.
const MAX_ORDER: u64 = 255;

pub(in crate::format) fn recognises(head: &Head) -> bool {
    head.text.lines().any(|line| line.trim_ascii().eq_ignore_ascii_case("\\data\\"))
}

/// What a run of whole lines holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// No n-gram and no count.
    Other,
    /// The line that declares how many n-grams this order has.
    Count(usize),
    /// The line that opens the section of this order.
    Heading(usize),
    /// N-grams of this order.
    Ngrams(usize),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Preamble,
    Header,
    Section(usize),
    End,
}

/// Where in the file the reader stands, and what the header said.
#[derive(Default)]
pub(super) struct Outline {
    place: Place,
    lines: usize,
    /// By order less one, the count in the header.
    pub declared: Vec<Option<u64>>,
    pub has_second_model: bool,
}

impl Outline {
    /// Hands each part of `block` to `visit`, with its role and first line.
    pub fn divide<'a>(
        &mut self,
        mut block: &'a str,
        mut visit: impl FnMut(Role, &'a str, usize),
    ) -> Result<()> {
        while let Some(line) = fields::lines(block).next() {
            let number = self.lines + 1;
            let (role, part) = match self.place {
                Place::Section(order) if !line.trim_ascii_start().starts_with('\\') => {
                    (Role::Ngrams(order), &block[..next_heading(block)])
                }
                _ => (self.step(line.trim_ascii()).map_err(|error| error.at_line(number))?, line),
            };
            visit(role, part, number);
            self.lines += fields::count_lines(part).max(1);
            block = &block[part.len()..];
        }
        Ok(())
    }

    /// Whether the text so far stops among n-grams.
    pub fn is_in_section(&self) -> bool {
        matches!(self.place, Place::Section(_))
    }

    /// Takes in a line that is no n-gram.
    fn step(&mut self, line: &str) -> Result<Role> {
        let lower = line.to_ascii_lowercase();
        match self.place {
            Place::Preamble if lower == "\\data\\" => self.place = Place::Header,
            Place::Preamble => refuse_lookalike(line)?,
            Place::End => self.has_second_model |= lower == "\\data\\",
            _ if lower.is_empty() || lower.starts_with('#') => {}
            _ if lower.starts_with("\\end\\") => self.place = Place::End,
            _ => {
                if let Some(order) = heading(&lower) {
                    let order = self.admit(order)?;
                    self.place = Place::Section(order);
                    return Ok(Role::Heading(order));
                }
                let Some((order, count)) = declaration(&lower) else {
                    return Err(Error::input(format!(
                        "expected `ngram N=COUNT`, `\\N-grams:` or `\\end\\`, found {}",
                        quoted(line)
                    )));
                };
                let order = self.admit(order)?;
                self.declared[order - 1] = Some(count);
                return Ok(Role::Count(order));
            }
        }
        Ok(Role::Other)
    }

    fn admit(&mut self, order: u64) -> Result<usize> {
        if !(1..=MAX_ORDER).contains(&order) {
            let cause = format!("the order {order} is not between 1 and {MAX_ORDER}");
            return Err(Error::input(cause));
        }
        self.declared.resize(self.declared.len().max(order as usize), None);
        Ok(order as usize)
    }

    pub fn check_complete(&self) -> Result<()> {
        match self.place {
            Place::End => Ok(()),
            Place::Preamble => {
                Err(Error::input("there is no `\\data\\` line, so this is not an ARPA model"))
            }
            Place::Header | Place::Section(_) => {
                let cause = "the file is cut short: it ends before `\\end\\`";
                Err(Error::input(cause).at_line(self.lines))
            }
        }
    }
}

/// The order in a line such as `\2-grams:`.
fn heading(line: &str) -> Option<u64> {
    natural(line.strip_prefix('\\')?.trim_end_matches(':').strip_suffix("-grams")?)
}

/// The order and the count in a line such as `ngram 2=15`.
fn declaration(line: &str) -> Option<(u64, u64)> {
    let (order, count) = line.strip_prefix("ngram")?.split_once('=')?;
    let count = count.trim();
    let is_count = !count.is_empty() && count.bytes().all(|byte| byte.is_ascii_digit());
    // A count beyond 64 bits is only another wrong count.
    is_count.then_some((natural(order.trim())?, natural(count).unwrap_or(u64::MAX)))
}

/// Where the next line that begins with a backslash starts, or the end.
fn next_heading(text: &str) -> usize {
    memchr::memchr_iter(b'\\', text.as_bytes())
        .map(|at| text[..at].trim_end_matches([' ', '\t', '\r', '\x0c']))
        .find(|before| before.ends_with('\n'))
        .map_or(text.len(), str::len)
}

fn refuse_lookalike(line: &str) -> Result<()> {
    match line.split_ascii_whitespace().next() {
        Some("iARPA") if line == "iARPA" => Err(Error::input(
            "this is IRSTLM's iARPA, whose numbers are not ARPA's: convert it with \
             `compile-lm --text=yes FILE FILE.arpa`",
        )),
        Some("qARPA") => Err(Error::input(
            "this is IRSTLM's qARPA, whose numbers are codebook entries: open the model that \
             `quantize-lm` was given, through `compile-lm --text=yes` if it is iARPA",
        )),
        _ => Ok(()),
    }
}
