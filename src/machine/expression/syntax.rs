//! The text of a multiset expression, as a tree.

use crate::base::text::clip;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Label, Symbols, checked, is_epsilon};
use std::ops::Range;

/// Brackets never nest deeper than this, whatever the limits say: every walk over the tree recurses.
const DEEPEST: u64 = 400;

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
        let syntax = Self {
            root: Node::Union(vec![]),
            symbols: Symbols::default(),
            numbers: vec![],
            spans: vec![],
        };
        let mut parser = Parser { text, at: 0, syntax, control };
        let root = parser.union(0)?;
        match parser.peek() {
            None => Ok(Self { root, ..parser.syntax }),
            Some(_) => Err(fault(text, parser.at, "this `)` closes nothing")),
        }
    }
}

/// The column of a byte, in characters from 1, with its line where the expression has several.
fn position(text: &str, at: usize) -> String {
    let before = &text[..at];
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    match text.trim_end().contains('\n') {
        true => {
            format!("line {}, column {column} of the expression", before.matches('\n').count() + 1)
        }
        false => format!("column {column} of the expression"),
    }
}

pub(super) fn fault(text: &str, at: usize, cause: &str) -> Error {
    Error::input(format!("{}: {cause}", position(text, at)))
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    syntax: Syntax,
    control: &'a Control,
}

impl Parser<'_> {
    /// Skips blanks and gives the next character.
    fn peek(&mut self) -> Option<char> {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest.chars().next()
    }

    fn eat(&mut self, any_of: &[char]) -> bool {
        self.peek().filter(|c| any_of.contains(c)).inspect(|c| self.at += c.len_utf8()).is_some()
    }

    fn union(&mut self, depth: u64) -> Result<Node> {
        let mut members = vec![self.product(depth)?];
        while self.eat(&['|', '∪']) {
            members.push(self.product(depth)?);
        }
        Ok(if members.len() == 1 { members.remove(0) } else { Node::Union(members) })
    }

    fn product(&mut self, depth: u64) -> Result<Node> {
        let (mut members, mut open_number) = (Vec::new(), None);
        while !matches!(self.peek(), None | Some(')' | '|' | '∪')) {
            self.control.check()?;
            let (from, bracketed) = (self.at, self.peek() == Some('('));
            let mut member = if bracketed { self.group(depth)? } else { self.atom()? };
            open_number = matches!(member, Node::Number(_)).then_some(from);
            if open_number.is_none() && self.eat(&['*']) {
                member = Node::Star(Box::new(member), self.at - 1);
            }
            members.push(member);
        }
        match (open_number, members.len()) {
            (Some(at), _) => {
                let cause = "this number scales nothing: put it before a symbol, a bracket or <eps>, \
                             or in quotes if it is a symbol";
                Err(fault(self.text, at, cause))
            }
            (_, 0) => Err(fault(
                self.text,
                self.at,
                "expected a symbol or `(`; the empty multiset is written <eps>",
            )),
            (_, 1) => Ok(members.remove(0)),
            _ => Ok(Node::Product(members)),
        }
    }

    fn group(&mut self, depth: u64) -> Result<Node> {
        let (open, most) = (self.at, self.control.limits().nesting.min(DEEPEST));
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

    fn atom(&mut self) -> Result<Node> {
        let (text, from) = (self.text, self.at);
        let rest = &text[from..];
        if rest.starts_with('*') {
            return Err(fault(text, from, "`*` must follow a symbol or `)`"));
        } else if self.eat(&['∅']) {
            return Ok(Node::Union(Vec::new()));
        } else if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '\'' | '"')) {
            let (name, _) = rest[1..]
                .split_once(quote)
                .ok_or_else(|| fault(text, from, "this quote is never closed"))?;
            if name.is_empty()
                || name.contains(|c: char| c.is_ascii_whitespace())
                || is_epsilon(name)
            {
                return Err(fault(
                    text,
                    from,
                    "a symbol in quotes must be one word, and not a name of ε",
                ));
            }
            self.at += name.len() + 2;
            return Ok(Node::Symbol(self.syntax.symbols.intern(name)));
        }
        let word =
            rest.split(|c: char| c.is_whitespace() || "()|∪*∅".contains(c)).next().unwrap_or(rest);
        self.at += word.len();
        match word {
            "<empty>" => Ok(Node::Union(Vec::new())),
            _ if is_epsilon(word) => Ok(Node::Product(Vec::new())),
            _ if word
                .trim_start_matches(['+', '-', '.'])
                .starts_with(|c: char| c.is_ascii_digit()) =>
            {
                self.number(from)
            }
            _ if word.ends_with(['+', '?']) => {
                let cause = "`+` and `?` are not operators: write `a a*` or `(a | <eps>)`, or put the symbol in quotes";
                Err(fault(text, self.at - 1, cause))
            }
            _ => Ok(Node::Symbol(self.syntax.symbols.intern(word))),
        }
    }

    fn number(&mut self, from: usize) -> Result<Node> {
        let word = &self.text[from..self.at];
        let number = word.parse::<Wide>().map_err(|_| {
            let advice =
                "put a space between a number and a symbol, and quotes round a symbol that starts with a digit";
            fault(self.text, from, &format!("`{}` is not a number: {advice}", clip(word, 40)))
        })?;
        self.syntax
            .numbers
            .push(checked(number).map_err(|error| fault(self.text, from, error.cause()))?);
        self.syntax.spans.push(from..self.at);
        Ok(Node::Number(self.syntax.spans.len() as u32 - 1))
    }
}
