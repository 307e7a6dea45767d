//! Tables of partial sums and strings.
