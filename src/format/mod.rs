//! Bytes to machines and back: a file per format.
