//! From an expression to an automaton whose matrices commute (DeBenedetto and Chiang, §3.2).
//!
//! A union puts automata side by side, and a star leads final states back round. Juxtaposition is
//! the shuffle product, whose states are pairs. For `a b`, with each side at 0 before its symbol
//! and at 1 after it:
//!
//! ```text
//! (0,0) ─a─▶ (1,0)
//!   │b         │b
//!   ▼          ▼
//! (0,1) ─a─▶ (1,1)
//! ```
//!
//! In `a a` the two ways round would count one match twice. So the left side may read a symbol only
//! until the right side has: (0,1) has no way on, and is trimmed.

use super::fragment::{Fragment, Move, Parts, Size, ranks, times};
use super::syntax::{Node, fault};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, MAX_IDS, Symbols};
use hashbrown::HashMap;

/// Builds the automata of one expression's subexpressions.
pub(super) struct Construction<'a> {
    pub text: &'a str,
    pub symbols: &'a Symbols,
    /// Whether a fragment that reads several symbols keeps its [`Parts`].
    pub keeps_parts: bool,
    pub control: &'a Control,
}

impl Construction<'_> {
    pub fn build(&self, node: &Node) -> Result<Fragment> {
        self.control.check()?;
        match node {
            Node::Number(position) => Ok(Fragment::constant(&[*position])),
            Node::Symbol(label) => Ok(Fragment::symbol(*label)),
            Node::Union(members) => self.union(members),
            Node::Product(members) => self.product(members),
            Node::Star(inner, at) => self.star(&self.build(inner)?, *at),
        }
    }

    /// Fails where an automaton of this size would pass the limits.
    fn admit(&self, size: Size) -> Result<()> {
        let limits = self.control.limits();
        let checks = [(size.states, limits.states, "states"), (size.arcs, limits.arcs, "arcs")];
        for (count, most, what) in checks {
            let most = most.min(MAX_IDS as u64 / 2);
            if count > most as f64 {
                return Err(Error::limit(format!(
                    "the expression's automaton needs over {} {what} (limits.{what}): \
                     parts written side by side multiply their sizes",
                    grouped(most)
                )));
            }
        }
        self.control.check()
    }

    fn union(&self, members: &[Node]) -> Result<Fragment> {
        let mut union = Fragment::default();
        let mut size = Size::default();
        let mut parts = Vec::new();
        for member in members {
            let part = self.build(member)?;
            size = size.plus(part.size());
            self.admit(size)?;
            let first = union.states.len() as u32;
            union.states.extend_from_slice(&part.states);
            union.moves.extend(part.moves.iter().map(|step| step.renumbered(|q| first + q)));
            if self.keeps_parts {
                parts.push(part);
            }
        }
        if self.keeps_parts && !union.is_unary() {
            union.parts = Parts::Union(parts);
        }
        Ok(union)
    }

    fn product(&self, members: &[Node]) -> Result<Fragment> {
        let parts = self.build_factors(members)?;
        if parts.iter().any(|part| part.states.is_empty()) {
            return Ok(Fragment::default());
        }
        let mut readers = HashMap::<Label, usize>::new();
        for label in parts.iter().flat_map(Fragment::alphabet) {
            *readers.entry(label).or_default() += 1;
        }
        let (constants, reading): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|part| part.moves.is_empty());
        let (apart, sharing): (Vec<_>, Vec<_>) = reading
            .into_iter()
            .partition(|part| part.alphabet().iter().all(|label| readers[label] == 1));

        let core = self.shuffle_all(self.gather_by_symbol(sharing)?)?;
        let constant = self.shuffle_all(constants)?;
        // A part that shares no symbol loses no state to trimming, so a product that is too large
        // can be refused now, before the time is spent.
        let factors: Vec<Fragment> = core.into_iter().chain(apart).chain(constant).collect();
        let bare = |part: &Fragment| Size { arcs: part.moves.len() as f64, ..part.size() };
        self.admit(factors.iter().map(bare).reduce(Size::times).unwrap_or_default())?;
        Ok(self.shuffle_all(factors)?.unwrap_or_else(|| Fragment::constant(&[])))
    }

    /// The automaton of each member of a product.
    fn build_factors(&self, members: &[Node]) -> Result<Vec<Fragment>> {
        let mut parts = Vec::with_capacity(members.len());
        let mut held = Size::default();
        for member in members {
            let part = self.build(member)?;
            // The parts share one start state, so a number adds none.
            held = held.plus(part.size());
            held.states -= 1.0;
            self.admit(held)?;
            parts.push(part);
        }
        Ok(parts)
    }

    /// Joins the factors on one symbol, as in `a b a` = `(a a) b`, so that inside weights treat
    /// them as one polynomial. A factor moves only past others that do not read its symbol, which
    /// changes nothing in the product but the numbers of its states.
    fn gather_by_symbol(&self, parts: Vec<Fragment>) -> Result<Vec<Fragment>> {
        let mut gathered = Vec::<Fragment>::new();
        // For each symbol, the last factor to read it, if that reads no other.
        let mut open = HashMap::<Label, usize>::new();
        for part in parts {
            match part.alphabet()[..] {
                [label] if open.contains_key(&label) => {
                    let earlier = &mut gathered[open[&label]];
                    *earlier = self.shuffle(std::mem::take(earlier), part)?;
                }
                [label] => {
                    open.insert(label, gathered.len());
                    gathered.push(part);
                }
                ref several => {
                    for label in several {
                        open.remove(label);
                    }
                    gathered.push(part);
                }
            }
        }
        Ok(gathered)
    }

    /// The product from left to right; none of no parts.
    fn shuffle_all(&self, parts: Vec<Fragment>) -> Result<Option<Fragment>> {
        let mut parts = parts.into_iter();
        let Some(first) = parts.next() else { return Ok(None) };
        parts.try_fold(first, |left, right| self.shuffle(left, right)).map(Some)
    }

    /// μ(a) = μ₁(a) ⊗ κ₂(a) + I ⊗ μ₂(a): the left side may read a symbol until the right side has.
    fn shuffle(&self, left: Fragment, right: Fragment) -> Result<Fragment> {
        self.admit(left.size().times(right.size()))?;
        let width = right.states.len() as u32;
        let mut product = Fragment::default();
        for (state, p) in left.states.iter().zip(0..) {
            self.control.check()?;
            product.states.extend(right.states.iter().map(|other| state.paired_with(other)));
            product.moves.extend(right.moves.iter().map(|step| step.renumbered(|q| p * width + q)));
        }
        for step in &left.moves {
            self.control.check()?;
            for (other, q) in right.states.iter().zip(0..) {
                if !other.read.contains(&step.label) {
                    product.moves.push(step.renumbered(|p| p * width + q));
                }
            }
        }
        let kept = product.trim();
        if self.keeps_parts && !product.is_unary() {
            let pairs = kept.into_iter().map(|pair| [pair / width, pair % width]).collect();
            product.parts = Parts::Shuffle { sides: Box::new([left, right]), pairs };
        }
        Ok(product)
    }

    /// The start states become one, which is final with weight 1. The paper makes each of them
    /// final, which weighs the empty multiset once for each. Every other final state gets a copy
    /// of the arcs that leave the start, times its final weight.
    fn star(&self, inner: &Fragment, at: usize) -> Result<Fragment> {
        self.check_starrable(inner, at)?;
        let is_kept: Vec<bool> = inner.states.iter().map(|state| !state.is_start()).collect();
        let ranks = ranks(&is_kept);
        let number = |q: u32| if is_kept[q as usize] { 1 + ranks[q as usize] } else { 0 };
        let mut star = Fragment::constant(&[]);
        star.states.extend(inner.states.iter().filter(|state| !state.is_start()).cloned());
        star.moves.extend(inner.moves.iter().map(|step| step.renumbered(number)));

        let firsts: Vec<Move> = star.moves.iter().filter(|m| m.source == 0).cloned().collect();
        let numbered = star.states.iter().zip(0..).skip(1);
        let finals: Vec<_> =
            numbered.filter_map(|(state, q)| Some((q, state.final_weight.as_ref()?))).collect();
        let per_copy: usize = firsts.iter().map(|step| 1 + step.factors.len()).sum();
        let added =
            finals.iter().map(|(_, weight)| (per_copy + weight.len() * firsts.len()) as f64);
        self.admit(star.size().plus(Size { states: 0.0, arcs: added.sum() }))?;
        for (source, final_weight) in finals {
            self.control.check()?;
            for step in &firsts {
                let factors = times(final_weight, &step.factors);
                star.moves.push(Move { source, factors, ..step.clone() });
            }
        }
        Ok(star)
    }

    /// Definition 4: what is starred must be proper and unary.
    fn check_starrable(&self, inner: &Fragment, at: usize) -> Result<()> {
        let refuse = |cause: &str| Err(fault(self.text, at, &format!("not mc-regular: {cause}")));
        if let [a, b, ..] = inner.alphabet()[..] {
            let [a, b] = [a, b].map(|label| self.symbols.name(label));
            return refuse(&format!(
                "this star covers both `{a}` and `{b}`; \
                 star each symbol on its own, as in `{a}* {b}*`"
            ));
        }
        if inner.states.iter().any(|state| state.is_start() && state.final_weight.is_some()) {
            return refuse(
                "what this star covers matches the empty multiset; \
                 make it read at least one symbol",
            );
        }
        Ok(())
    }
}
