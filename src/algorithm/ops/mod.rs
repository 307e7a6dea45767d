//! Operations on machines.
