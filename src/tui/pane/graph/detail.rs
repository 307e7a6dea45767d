//! How much is said of each state and arc. Zooming steps through these levels.

/// How a state is outlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outline {
    /// A box three rows high.
    Box,
    /// `( name )`
    Padded,
    /// `(name)`
    Tight,
}

/// Which of an arc's numbers its label has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Numbers {
    All,
    /// One, with fewer digits.
    Brief,
    None,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Detail {
    pub outline: Outline,
    /// The most cells for a state's name, and for an arc's symbol.
    pub name_cells: usize,
    pub symbol_cells: usize,
    pub numbers: Numbers,
    /// The most labels for the arcs from one state to one other.
    pub parallel: usize,
}

const fn level(
    outline: Outline,
    name_cells: usize,
    symbol_cells: usize,
    numbers: Numbers,
    parallel: usize,
) -> Detail {
    Detail { outline, name_cells, symbol_cells, numbers, parallel }
}

/// From the closest view to the farthest.
pub(super) const LEVELS: [Detail; 6] = [
    level(Outline::Box, 32, 32, Numbers::All, 8),
    level(Outline::Padded, 24, 24, Numbers::All, 8),
    level(Outline::Tight, 18, 14, Numbers::All, 8),
    level(Outline::Tight, 11, 9, Numbers::Brief, 3),
    level(Outline::Tight, 11, 9, Numbers::None, 1),
    level(Outline::Tight, 7, 0, Numbers::None, 1),
];

/// Indices into [`LEVELS`].
pub(super) const PADDED: usize = 1;
pub(super) const TIGHT: usize = 2;
/// The farthest that still has numbers. Only the user zooms out beyond it.
pub(super) const BRIEF: usize = 3;
