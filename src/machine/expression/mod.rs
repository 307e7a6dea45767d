//! Weighted multiset expressions, and their automata.

mod construction;
mod fragment;
mod syntax;

pub(crate) use fragment::{Fragment, Parts};
pub(crate) use syntax::{Node, Syntax};

use super::{Builder, Machine, StateId, Tying};
use crate::base::{Control, Result};
use construction::Construction;

impl Machine {
    /// The multiset automaton of a weighted expression, whose numbers are its parameters.
    ///
    /// Parts side by side are joined, `|` or `∪` is union, `*` repeats, `<eps>` or `ε` is the empty
    /// multiset, `<empty>` or `∅` matches nothing, and a number scales what follows it. A star must
    /// cover one symbol only and not match the empty multiset. Errors name the column at fault.
    ///
    /// An expression that writes n symbols, ε and ∅ included, has at most 2ⁿ states.
    ///
    /// ```
    /// # fn main() -> pathsum::Result<()> {
    /// use pathsum::{Control, Machine, algorithm};
    /// let control = Control::default();
    /// let machine = Machine::from_expression("(0.5 a)* (b | 2 c)", &control)?;
    /// assert_eq!(algorithm::total(&machine, &control)?.z.to_f64(), 6.0);
    /// # Ok(()) }
    /// ```
    pub fn from_expression(text: &str, control: &Control) -> Result<Self> {
        let Syntax { root, symbols, numbers, spans } = Syntax::parse(text, control)?;
        let construction = Construction { text, symbols: &symbols, keeps_parts: false, control };
        let fragment = construction.build(&root)?;
        let mut builder = Builder::with_states(fragment.states.len());
        builder.symbols = symbols;
        // The factors of each weight, in the order in which the builder is given the weights.
        let mut factors = Vec::new();
        for step in fragment.moves {
            builder.arc(StateId(step.source), step.label, StateId(step.target), 1.0);
            factors.push(step.factors.to_vec());
        }
        for (index, state) in fragment.states.iter().enumerate() {
            if let Some(final_weight) = &state.final_weight {
                builder.final_weight(StateId::new(index), 1.0);
                factors.push(final_weight.to_vec());
            }
        }
        for (index, state) in fragment.states.iter().enumerate() {
            if state.is_start() {
                builder.start(StateId::new(index), 1.0);
                factors.push(Vec::new());
            }
        }
        control.check()?;
        builder.build_tied(Tying { source: text.to_owned(), spans, factors }, &numbers)
    }

    /// The automaton of the machine's expression once more, with the same numbers for its states
    /// and with the [`Parts`] that it is made of. None if the machine has no expression.
    pub(crate) fn expression_parts(&self, control: &Control) -> Result<Option<Fragment>> {
        let Some(tying) = self.tying() else { return Ok(None) };
        let text = &tying.source;
        let Syntax { root, symbols, .. } = Syntax::parse(text, control)?;
        Construction { text, symbols: &symbols, keeps_parts: true, control }.build(&root).map(Some)
    }
}
