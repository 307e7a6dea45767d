//! Reading and writing every format, through the public API.

mod arpa;
mod automata;
mod backoff;
mod broken;
mod dialects;
mod files;
mod native;
mod support;
mod toolkits;
