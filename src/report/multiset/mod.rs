//! Multiset automata: their compact inside weights, training data, and the course of training.

mod inside;
mod training;

pub use inside::{InsideOptions, InsideTable, inside, statistics};
pub use training::{epochs, read_data, read_data_with_start};
