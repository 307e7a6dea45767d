//! The drawing, the failure trees and the order, through their keys.

use super::*;

#[test]
fn the_lattice_is_drawn_whole() {
    assert_shows(&Bench::open("example:lattice").screen(), "whole machine");
}
