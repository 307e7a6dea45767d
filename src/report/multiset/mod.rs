//! Tables for multiset automata and training.
