//! OpenFst's model of a machine and the formats that share it: text, binary, AT&T and k2.
//!
//! A reader fills a [`Graph`], whose labels are still as the file spells them, and [`interpret()`]
//! makes a machine of it, weighing the evidence for a dialect on the way. A writer walks a
//! [`Flat`], which has one start state and failure arcs as labelled arcs, and a [`Spelling`] gives
//! its labels their names or ids.

// What reading and writing share.
mod columns;
mod conventions;
mod header;
mod offers;
mod table;

// From a graph to a machine.
mod graph;
mod interpret;
mod labels;
mod phi;
mod shape;

// From a file to a graph.
mod archive;
mod att;
mod decode;
mod lines;
mod survey;

// From a machine to a file.
mod alphabet;
mod encode;
mod flat;
mod order;
mod print;
mod spelling;
mod target;
mod write;

pub(super) use archive::{is_text, read_text, splice};
pub(super) use write::write;

// For the formats that build on these.
pub(super) use conventions::Conventions;
pub(super) use decode::finish_binary;
pub(super) use flat::Flat;
pub(super) use graph::Graph;
pub(super) use header::{ALIGNMENT, ArcType, Header, MAGIC};
pub(super) use interpret::interpret;
pub(super) use labels::Clues;
pub(super) use offers::{Tables, sidecar};
pub(super) use spelling::Spelling;
pub(super) use table::Table;
