//! OpenFst's model of a machine and the formats that share it: text, binary, AT&T and k2.
//!
//! A reader fills a [`Graph`], whose labels are still as the file spells them, and [`interpret()`]
//! makes a machine of it. A writer walks a [`Flat`], which has one start state and failure arcs as
//! labelled arcs, and a [`Spelling`] gives its labels their names or ids.

mod archive;
mod conventions;
mod decode;
mod encode;
mod flat;
mod graph;
mod header;
mod interpret;
mod labels;
mod lines;
mod phi;
mod print;
mod spelling;
mod table;
mod write;

pub(super) use archive::{is_text, read_text, splice};
pub(super) use write::write;

// For the formats that build on these.
#[allow(unused_imports)]
pub(super) use {
    conventions::Conventions,
    decode::finish_binary,
    flat::Flat,
    graph::Graph,
    header::{ALIGNMENT, ArcType, Header, MAGIC},
    interpret::{Clues, Interpreted, interpret},
    spelling::Spelling,
    table::{Table, Tables, sidecar},
};
