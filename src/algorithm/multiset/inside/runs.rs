//! Sums and products of partial runs, written as an expression without stars: `a (b | 2 c c)`.
//!
//! All is worked out on coefficients. In a form that subtracts, those can lose every digit of a
//! small entry beside a large one: with loops of 0.1 and 0.9, 0.1⁴⁰ is the difference of terms near
//! 0.9⁴⁰. So each number from such a form is checked against a run on the matrices themselves.

use super::compact::{Inside, InsideWeight};
use super::matrix::{InsideEntry, Matrix, identity, summed, times_symbol, weight_of};
use crate::algorithm::semiring::Real;
use crate::base::text::clip;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::expression::{Node, Syntax};
use crate::machine::{Label, Machine, is_epsilon};

/// The relative error up to which a number from coefficients is shown.
const ACCURACY: f64 = 1e-9;

enum Run {
    /// A multiset times a number.
    Multiset(Wide, Vec<Label>),
    Sum(Vec<Run>),
    Product(Vec<Run>),
}

/// One multiset, sum or product on the way to the result.
pub(crate) struct Step {
    pub text: String,
    /// `multiset`, `sum` or `product`.
    pub operation: &'static str,
    pub value: InsideWeight<Real>,
    /// λ·value·ρ.
    pub weight: Wide,
}

pub(crate) struct PartialRuns {
    pub machine: Machine,
    pub inside: Inside<Real>,
    /// Each before its operands. The first is the whole.
    steps: Vec<Step>,
    whole: Run,
}

impl PartialRuns {
    /// Works out `text` with the inside weights of `machine`.
    pub fn new(
        machine: &Machine,
        inside: Inside<Real>,
        text: &str,
        control: &Control,
    ) -> Result<Self> {
        let whole = Run::parse(text, machine, control)?;
        let mut evaluation = Evaluation { machine, inside: &inside, steps: Vec::new(), control };
        evaluation.evaluate(&whole)?;
        let steps = evaluation.steps;
        Ok(Self { machine: machine.clone(), inside, steps, whole })
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn result(&self) -> &Step {
        &self.steps[0]
    }

    /// The matrix of the result, expanded from its coefficients.
    pub fn matrix(&self, control: &Control) -> Result<Vec<InsideEntry<Real>>> {
        let expanded = self.inside.matrix(&self.result().value, control)?;
        if !self.inside.subtracts() {
            return Ok(expanded);
        }
        // Starting from the direct matrix also drops what rounding left in place of a zero.
        let mut matrix = self.whole.applied_to(identity(&self.machine), &self.machine, control)?;
        for entry in &mut matrix {
            let found = expanded.binary_search_by_key(&entry.place(), InsideEntry::place);
            let compact = found.map_or(Wide::ZERO, |index| expanded[index].weight.0);
            entry.weight.0 = checked(compact, entry.weight.0, control);
        }
        Ok(matrix)
    }
}

/// `compact` if it is accurate, and otherwise `direct` with a note.
fn checked(compact: Wide, direct: Wide, control: &Control) -> Wide {
    if direct.is_zero() {
        return direct;
    }
    if ((compact - direct) / direct).abs().to_f64() <= ACCURACY {
        return compact;
    }
    control.note(
        "the coefficients cancel and lose digits here: \
         the weights that they miss are taken from the matrices instead",
    );
    direct
}

struct Evaluation<'a> {
    machine: &'a Machine,
    inside: &'a Inside<Real>,
    steps: Vec<Step>,
    control: &'a Control,
}

impl Evaluation<'_> {
    fn evaluate(&mut self, run: &Run) -> Result<InsideWeight<Real>> {
        let inside = self.inside;
        let position = self.steps.len();
        let (operation, value) = match run {
            Run::Multiset(factor, symbols) => {
                ("multiset", inside.scaled(&Real(*factor), &inside.of(symbols)))
            }
            Run::Sum(terms) => {
                let mut sum = inside.zero();
                for term in terms {
                    sum = inside.sum(&sum, &self.evaluate(term)?);
                }
                ("sum", sum)
            }
            Run::Product(factors) => {
                let mut product = inside.of(&[]);
                for factor in factors {
                    product = inside.product(&product, &self.evaluate(factor)?);
                }
                ("product", product)
            }
        };
        self.control.check()?;
        let mut weight = inside.weight(&value).0;
        if inside.subtracts() {
            let mut from_starts = identity(self.machine);
            from_starts.retain(|entry| self.machine.start_param(entry.source).is_some());
            let direct = run.applied_to(from_starts, self.machine, self.control)?;
            weight = checked(weight, weight_of(&direct, self.machine), self.control);
        }
        let text = run.text(self.machine);
        self.steps.insert(position, Step { text, operation, value: value.clone(), weight });
        Ok(value)
    }
}

impl Run {
    fn parse(text: &str, machine: &Machine, control: &Control) -> Result<Self> {
        // A plain list needs no quotes, even round symbols such as `2` and `(`.
        let words = text.split_ascii_whitespace().filter(|word| !is_epsilon(word));
        if let Some(symbols) = words.map(|word| machine.symbols().find(word)).collect() {
            return Ok(Self::Multiset(Wide::ONE, symbols));
        }
        let syntax = Syntax::parse(text, control)
            .map_err(|error| error.about(format_args!("in `{}`", clip(text, 40))))?;
        Self::from_node(&syntax.root, &syntax, machine)
    }

    fn from_node(node: &Node, syntax: &Syntax, machine: &Machine) -> Result<Self> {
        let convert = |node| Self::from_node(node, syntax, machine);
        match node {
            Node::Symbol(label) => {
                let name = syntax.symbols.name(*label);
                let label = machine.symbols().find(name).ok_or_else(|| {
                    Error::input(format!("the model has no symbol `{}`", clip(name, 60)))
                })?;
                Ok(Self::Multiset(Wide::ONE, vec![label]))
            }
            Node::Number(position) => {
                Ok(Self::Multiset(syntax.numbers[*position as usize], vec![]))
            }
            Node::Union(members) => {
                members.iter().map(convert).collect::<Result<_>>().map(Self::Sum)
            }
            Node::Product(members) => {
                let mut factors = Vec::new();
                let mut is_open = false;
                for member in members {
                    // Neighbouring symbols and numbers make one multiset; brackets set runs apart.
                    let is_bare = matches!(member, Node::Symbol(_) | Node::Number(_));
                    match (factors.last_mut(), convert(member)?) {
                        (Some(Self::Multiset(factor, symbols)), Self::Multiset(by, more))
                            if is_open && is_bare =>
                        {
                            *factor *= by;
                            symbols.extend(more);
                        }
                        (_, run) => factors.push(run),
                    }
                    is_open = is_bare;
                }
                Ok(match factors.len() {
                    0 => Self::Multiset(Wide::ONE, Vec::new()),
                    1 => factors.remove(0),
                    _ => Self::Product(factors),
                })
            }
            Node::Star(..) => {
                Err(Error::input("a partial run has no star: write out the multisets to be summed"))
            }
        }
    }

    fn text(&self, machine: &Machine) -> String {
        match self {
            Self::Multiset(factor, symbols) => {
                let words = if symbols.is_empty() { "ε".into() } else { machine.spell(symbols) };
                if *factor == Wide::ONE { words } else { format!("{factor} {words}") }
            }
            Self::Sum(terms) if terms.is_empty() => "∅".into(),
            Self::Sum(terms) => {
                terms.iter().map(|term| term.text(machine)).collect::<Vec<_>>().join(" | ")
            }
            Self::Product(factors) => {
                let bracketed = |factor: &Self| format!("({})", factor.text(machine));
                factors.iter().map(bracketed).collect::<Vec<_>>().join(" ")
            }
        }
    }

    /// `matrix` times the matrix of this run, a symbol at a time and without subtraction.
    fn applied_to(
        &self,
        mut matrix: Matrix<Real>,
        machine: &Machine,
        control: &Control,
    ) -> Result<Matrix<Real>> {
        match self {
            Self::Multiset(factor, symbols) => {
                for entry in &mut matrix {
                    entry.weight.0 *= *factor;
                }
                for &label in symbols {
                    control.check()?;
                    matrix = times_symbol(&matrix, machine, label);
                }
                Ok(summed(matrix))
            }
            Self::Sum(terms) => {
                let mut sum = Vec::new();
                for term in terms {
                    sum.extend(term.applied_to(matrix.clone(), machine, control)?);
                }
                Ok(summed(sum))
            }
            Self::Product(factors) => factors
                .iter()
                .try_fold(matrix, |matrix, factor| factor.applied_to(matrix, machine, control)),
        }
    }
}
