//! Sums and searches over paths: ε closure, partial sums, best paths and sampling.

pub(crate) mod best;
pub(crate) mod closure;
pub(crate) mod partial;
pub(crate) mod sample;
pub(crate) mod tropical;
pub(crate) mod weights;
