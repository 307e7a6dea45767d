//! A machine as a graph: components, reachability, and the network without subtraction.

pub(crate) mod components;
pub(crate) mod contracted;
pub(crate) mod listers;
pub(crate) mod live;
pub(crate) mod network;
