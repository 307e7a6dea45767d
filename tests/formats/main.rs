//! Reading and writing every format, through the public API.

mod arpa;
mod automata;
mod broken;
mod files;
mod native;
mod openfst;
mod support;
