//! The overview: its tiles, their focus, and the config that names them.

use super::*;
use crate::tui::layout::Layout;
use crate::tui::listing::Listing;

const ROOMY: (u16, u16) = (140, 40);
const TILES: [&str; 5] = ["1▸Graph ", "2 Failure trees ", "4 Gradient ", "5 Hessian ", "6 E₂ "];

/// The top edges of the frames, where their titles stand.
fn titles(screen: &str) -> String {
    screen.lines().filter(|line| line.contains("╭ ")).collect()
}

#[test]
fn the_size_of_the_screen_decides_until_the_user_does() {
    let mut bench = Bench::new("", ROOMY).with("example:trigram");
    let overview = bench.screen();
    for tile in TILES {
        assert_shows(&titles(&overview), tile);
    }
    bench.size = (80, 24);
    assert_shows(&bench.screen(), "Graph [drawing]");
    assert_shows(&titles(&bench.command("overview")), "5 Hessian");
    bench.size = ROOMY;
    assert_shows(&bench.keys("5"), "Hessian  row [map]");
    assert!(!bench.screen().contains("╭ 4 Gradient"));
    assert_eq!(bench.keys("w"), overview);
}

#[test]
fn every_tile_follows_the_selection() {
    let mut bench = Bench::new("", ROOMY).with("example:trigram");
    let screen = bench.command("goto ngram the dog");
    assert_shows(&screen, "╭ ngram the dog ");
    assert_shows(&screen, "▸ ngram the dog");
    for view in ["hessian map", "e2 map"] {
        let listing = bench.app.model().unwrap().jobs.last::<Listing>(view).unwrap();
        assert_eq!(listing.table.cell(0, 0), "ngram the dog".into(), "{view}");
    }
    // The keys now go to the gradient's table, whose cursor leads in turn.
    assert_shows(&bench.keys("tab home"), "4▸Gradient");
    assert!(!bench.screen().contains("╭ ngram the dog "));
}

#[test]
fn the_config_names_the_tiles() {
    let config = "layout.tiles = ['check gradient.states', 'check weight']";
    let screen = Bench::new(config, ROOMY).with("example:leaky").screen();
    for text in ["8▸Check  verdict", "4 Gradient  states", "Z diverges at"] {
        assert_shows(&screen, text);
    }
    let fault = |tiles: &str| {
        let config = Config::parse(&format!("layout.tiles = {tiles}")).unwrap();
        Layout::new(&config).err().unwrap().to_string()
    };
    assert_shows(&fault("['graph grahp']"), "no tile `grahp`");
    assert_shows(&fault("['hessian.slice']"), "it has row, map");
    assert_shows(&fault("['graph e2', 'graph']"), "as many names");
    assert_shows(&fault("['graph graph', 'graph e2']"), "`graph` do not form a rectangle");
    assert_shows(&fault("['weight']"), "at least one pane");
    assert_shows(&fault("[]"), "at least one pane");
}
