//! Tables of failure trees, orders and algorithms.
