//! Other toolkits' binary models, containers and lattices. `files/make.py` made the samples.

mod containers;
mod lattices;
mod models;
mod mutations;
mod samples;
#[allow(dead_code)]
#[path = "../formats/support.rs"]
mod support;
