//! Weighted multiset expressions, and their automata.

mod fragment;
mod syntax;

pub(crate) use fragment::Construction;
pub(crate) use syntax::{Node, Syntax};

use super::{Builder, Machine, StateId, Tying};
use crate::base::{Control, Result};

impl Machine {
    /// The multiset automaton of a weighted expression. Its parameters are the expression's numbers.
    ///
    /// Parts side by side are joined, `|` or `∪` is union, `*` repeats, `<eps>` or `ε` is the empty
    /// multiset, `<empty>` or `∅` matches nothing, and a number scales what follows it. A star must cover
    /// one symbol only and not match the empty multiset. Errors name the column at fault.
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
        let fragment = Construction { text, symbols: &symbols, control }.build(&root)?;
        let (mut builder, mut factors) = (Builder::with_states(fragment.states.len()), Vec::new());
        builder.symbols = symbols;
        for step in fragment.moves {
            builder.arc(StateId(step.source), step.label, StateId(step.target), 1.0);
            factors.push(step.factors.to_vec());
        }
        let states = fragment.states.iter().zip((0..).map(StateId));
        for (end, id) in states.clone().filter_map(|(state, id)| Some((state.end.as_ref()?, id))) {
            builder.final_weight(id, 1.0);
            factors.push(end.to_vec());
        }
        for (_, id) in states.filter(|(state, _)| state.is_start()) {
            builder.start(id, 1.0);
            factors.push(Vec::new());
        }
        control.check()?;
        builder.build_tied(Tying { source: text.to_owned(), spans, factors }, &numbers)
    }
}
