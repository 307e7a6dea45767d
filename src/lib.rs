//! Exact sums, derivatives and expectations on weighted automata with cycles and failure arcs.
//!
//! Make a [`Machine`] with a [`Builder`] or [`format::read`], solve it once as an
//! [`algorithm::Solution`], and ask that for numbers, or [`report`] for the tables that the
//! `pathsum` program prints. Long work takes a [`Control`], which holds its limits and progress and
//! can cancel it. Results are [`Wide`]: doubles that cannot overflow.
//!
//! ```
//! use pathsum::{Builder, Control, algorithm::Solution, report};
//! # fn main() -> pathsum::Result<()> {
//! let control = Control::default();
//! let mut builder = Builder::new();
//! let (seen, root) = (builder.add_state(), builder.add_state());
//! let (a, b) = (builder.label("a"), builder.label("b"));
//! builder.start(root, 1.0).final_weight(root, 0.25);
//! builder.arc(root, a, seen, 0.5).arc(root, b, root, 0.25);
//! // After `a`, another `a` has its own weight, and all else backs off.
//! builder.arc(seen, a, seen, 0.2).failure(seen, root, 1.6);
//! let mut machine = builder.build()?;
//!
//! let solution = Solution::new(&machine, &control)?;
//! assert!((solution.z().to_f64() - 1.0).abs() < 1e-12);
//! let most_used = report::gradient(&solution).sorted("count", Some(3), &control)?;
//! most_used.write(report::Form::Csv, &mut std::io::stdout(), &control)?;
//!
//! machine.set_weight(machine.find_param("phi 0")?, 0.0)?;
//! assert!((solution.update(&machine, &control)?.z().to_f64() - 1.0 / 3.0).abs() < 1e-12);
//! # Ok(()) }
//! ```
//!
//! The default feature `cli` is the `pathsum` program. With `default-features = false` the library
//! is whole, and builds without a terminal library or an argument parser.

// Some crate-private items serve only the program. The default build still finds any that are dead.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod algorithm;
mod base;
mod bundled;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod config;
#[cfg(feature = "cli")]
mod flags;
pub mod format;
mod machine;
pub mod report;
#[cfg(feature = "cli")]
mod tui;

pub use base::{Control, Error, ErrorKind, Limits, Progress, Result, Wide};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run;
pub use machine::{
    Builder, Edit, Label, Lattice, LatticeArc, LatticeFinal, LatticeForm, LatticeLabel,
    LatticeScales, LatticeWeight, Machine, ParamId, PhiFinal, Place, Scale, StateId, Symbols,
    Transition,
};

/// The version of nalgebra whose matrices this crate takes and returns.
pub use nalgebra;
