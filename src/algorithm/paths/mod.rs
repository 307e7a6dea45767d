//! Sums and searches over paths: ε closure, partial sums, best paths and sampling.

pub(crate) mod backward;
mod bellman_ford;
pub(crate) mod best;
pub(crate) mod closure;
mod compact;
mod cycles;
mod detours;
pub(crate) mod lengths;
mod outward;
pub(crate) mod partial;
pub(crate) mod path;
pub(crate) mod sample;
