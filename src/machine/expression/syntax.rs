//! The text of a multiset expression, as a tree.
//!
//! ```text
//! union   = product { "|" product }
//! product = member { member }          the last member is not a number
//! member  = number | ( symbol | "ε" | "∅" | "(" union ")" ) [ "*" ]
//! ```

use crate::base::text::clip;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Symbols, checked, is_epsilon};
use std::ops::Range;

/// Brackets never nest deeper, whatever the limits say: every walk over the tree recurses.
const DEEPEST: u64 = 400;
/// The characters that end a word, besides blanks.
const OPERATORS: &str = "()|∪*∅";

/// A subexpression.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Symbol(Label),
    /// ε times the number at this position. A product with it is the paper's kα.
    Number(u32),
    /// ∅ where it has no members.
    Union(Vec<Node>),
    /// ε where it has no members.
    Product(Vec<Node>),
    /// With the byte at which the `*` stands.
    Star(Box<Node>, usize),
}

/// A parsed expression.
pub(crate) struct Syntax {
    pub root: Node,
    pub symbols: Symbols,
    pub numbers: Vec<Wide>,
    /// The bytes of each number.
    pub spans: Vec<Range<usize>>,
}

impl Syntax {
    pub fn parse(text: &str, control: &Control) -> Result<Self> {
        let mut parser = Parser {
            text,
            at: 0,
            symbols: Symbols::default(),
            numbers: Vec::new(),
            spans: Vec::new(),
            control,
        };
        let root = parser.union(0)?;
        if parser.peek().is_some() {
            return Err(fault(text, parser.at, "this `)` closes nothing"));
        }
        Ok(Self { root, symbols: parser.symbols, numbers: parser.numbers, spans: parser.spans })
    }
}

/// The column of a byte, in characters from 1, with its line where the expression has several.
fn position(text: &str, at: usize) -> String {
    let before = &text[..at];
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    if text.trim_end().contains('\n') {
        let line = before.matches('\n').count() + 1;
        format!("line {line}, column {column} of the expression")
    } else {
        format!("column {column} of the expression")
    }
}

/// An error at the byte `at` of an expression.
pub(super) fn fault(text: &str, at: usize, cause: &str) -> Error {
    Error::input(format!("{}: {cause}", position(text, at)))
}

struct Parser<'a> {
    text: &'a str,
    /// The next byte to read.
    at: usize,
    symbols: Symbols,
    numbers: Vec<Wide>,
    spans: Vec<Range<usize>>,
    control: &'a Control,
}

impl Parser<'_> {
    /// Skips blanks and gives the next character.
    fn peek(&mut self) -> Option<char> {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest.chars().next()
    }

    /// Takes the next character if it is one of these.
    fn eat(&mut self, any_of: &[char]) -> bool {
        let Some(next) = self.peek().filter(|c| any_of.contains(c)) else { return false };
        self.at += next.len_utf8();
        true
    }

    fn union(&mut self, depth: u64) -> Result<Node> {
        let mut members = vec![self.product(depth)?];
        while self.eat(&['|', '∪']) {
            members.push(self.product(depth)?);
        }
        Ok(if members.len() == 1 { members.remove(0) } else { Node::Union(members) })
    }

    fn product(&mut self, depth: u64) -> Result<Node> {
        let mut members = Vec::new();
        let mut last_start = self.at;
        while !matches!(self.peek(), None | Some(')' | '|' | '∪')) {
            self.control.check()?;
            last_start = self.at;
            members.push(self.member(depth)?);
        }
        match members[..] {
            [] => {
                let cause = "expected a symbol or `(`; the empty multiset is written <eps>";
                Err(fault(self.text, self.at, cause))
            }
            [.., Node::Number(_)] => {
                let cause = "this number scales nothing: put it before a symbol, a bracket or \
                             <eps>, or in quotes if it is a symbol";
                Err(fault(self.text, last_start, cause))
            }
            [_] => Ok(members.remove(0)),
            _ => Ok(Node::Product(members)),
        }
    }

    fn member(&mut self, depth: u64) -> Result<Node> {
        let member = match self.peek() {
            Some('(') => self.group(depth)?,
            Some('*') => return Err(fault(self.text, self.at, "`*` must follow a symbol or `)`")),
            Some(quote @ ('\'' | '"')) => self.quoted(quote)?,
            _ if self.eat(&['∅']) => Node::Union(Vec::new()),
            _ => self.word()?,
        };
        if !matches!(member, Node::Number(_)) && self.eat(&['*']) {
            return Ok(Node::Star(Box::new(member), self.at - 1));
        }
        Ok(member)
    }

    fn group(&mut self, depth: u64) -> Result<Node> {
        let open = self.at;
        let most = self.control.limits().nesting.min(DEEPEST);
        if depth >= most {
            let place = position(self.text, open);
            return Err(Error::limit(format!(
                "{place}: brackets nest more than {most} deep (limits.nesting)"
            )));
        }
        self.at += 1;
        let inner = self.union(depth + 1)?;
        if self.eat(&[')']) {
            Ok(inner)
        } else {
            Err(fault(self.text, open, "this `(` is never closed"))
        }
    }

    fn quoted(&mut self, quote: char) -> Result<Node> {
        let Some((name, _)) = self.text[self.at + 1..].split_once(quote) else {
            return Err(fault(self.text, self.at, "this quote is never closed"));
        };
        if name.is_empty() || name.contains(|c: char| c.is_ascii_whitespace()) || is_epsilon(name) {
            let cause = "a symbol in quotes must be one word, and not a name of ε";
            return Err(fault(self.text, self.at, cause));
        }
        self.at += name.len() + 2;
        Ok(Node::Symbol(self.symbols.intern(name)))
    }

    /// A symbol, a number, or a name of ε or ∅.
    fn word(&mut self) -> Result<Node> {
        let from = self.at;
        let rest = &self.text[from..];
        let end = rest.find(|c: char| c.is_whitespace() || OPERATORS.contains(c));
        let word = &rest[..end.unwrap_or(rest.len())];
        self.at += word.len();
        let unsigned = word.trim_start_matches(['+', '-', '.']);
        if word == "<empty>" {
            Ok(Node::Union(Vec::new()))
        } else if is_epsilon(word) {
            Ok(Node::Product(Vec::new()))
        } else if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            self.number(from)
        } else if word.ends_with(['+', '?']) {
            let cause = "`+` and `?` are not operators: write `a a*` or `(a | <eps>)`, \
                         or put the symbol in quotes";
            Err(fault(self.text, self.at - 1, cause))
        } else {
            Ok(Node::Symbol(self.symbols.intern(word)))
        }
    }

    /// The number that was just read, from the byte `from`.
    fn number(&mut self, from: usize) -> Result<Node> {
        let word = &self.text[from..self.at];
        let Ok(number) = word.parse::<Wide>() else {
            let cause = format!(
                "`{}` is not a number: put a space between a number and a symbol, \
                 and quotes round a symbol that starts with a digit",
                clip(word, 40)
            );
            return Err(fault(self.text, from, &cause));
        };
        let number = checked(number).map_err(|error| fault(self.text, from, error.cause()))?;
        let position = self.numbers.len() as u32;
        self.numbers.push(number);
        self.spans.push(from..self.at);
        Ok(Node::Number(position))
    }
}
