//! Algorithm 3: each state copies its fallback's table of β(q, a), and overwrites what it lists.

use super::backward::{Backward, check_kept, check_work, child_counts};
use super::order;
use super::statistics::Statistics;
use crate::algorithm::semiring::Semiring;
use crate::base::Result;
use crate::machine::{Label, ParamId};

/// β(q, a) for one symbol. A state's table is sorted by symbol.
#[derive(Clone)]
struct Term<S> {
    label: Label,
    value: S,
}

impl<S: Semiring, W: Fn(ParamId) -> S> Backward<'_, S, W> {
    /// Algorithm 3. A state's table is kept until the last state that fails to it has copied it.
    pub fn memoised(&mut self) -> Result<()> {
        let machine = self.machine;
        let order = order::plain(machine, self.control)?;
        check_work(Statistics::new(machine, self.control)?.offered, self.control)?;
        let mut readers_left = child_counts(machine);
        let mut tables = vec![Vec::new(); order.len()];
        let mut terms_kept = 0;
        let mut table = Vec::new();
        for state in order {
            let listed = self.listed(state);
            let own =
                listed.map(|(edges, value)| Term { label: machine.inputs()[edges.start], value });
            match machine.failure(state) {
                Some((fallback, param)) => {
                    merge(own, &(self.weight)(param), &tables[fallback.index()], &mut table);
                    readers_left[fallback.index()] -= 1;
                    if readers_left[fallback.index()] == 0 {
                        terms_kept -= tables[fallback.index()].len();
                        tables[fallback.index()] = Vec::new();
                    }
                }
                None => table.extend(own),
            }
            let offered = table.iter().fold(S::zero(), |sum, term| sum.plus(&term.value));
            self.finish(state, offered)?;
            if readers_left[state.index()] > 0 {
                terms_kept += table.len();
                check_kept(terms_kept, self.control)?;
                tables[state.index()] = table.clone();
            }
            table.clear();
        }
        Ok(())
    }
}

/// Fills `table` with a state's `own` terms and, times `paid`, those of `inherited` on other
/// symbols.
fn merge<S: Semiring>(
    own: impl Iterator<Item = Term<S>>,
    paid: &S,
    inherited: &[Term<S>],
    table: &mut Vec<Term<S>>,
) {
    let mut own = own.peekable();
    for Term { label, value } in inherited {
        while let Some(term) = own.next_if(|term| term.label <= *label) {
            table.push(term);
        }
        let is_shadowed = table.last().is_some_and(|last| last.label == *label);
        if !is_shadowed {
            table.push(Term { label: *label, value: paid.times(value) });
        }
    }
    table.extend(own);
}
