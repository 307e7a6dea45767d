//! Which panes are in view and where: one pane with the detail panel, two, or the overview's tiles.

use super::action::Action;
use super::model::Model;
use super::pane::PANES;
use super::screen::{take_bottom, take_left, take_right};
use crate::base::{Error, Result};
use crate::config::{self, Config};
use ratatui::layout::Rect;
use std::ops::Range;

/// The rows of the detail panel where it lies under the pane, and the same while a weight slides.
const STRIP: usize = 4;
const SLIDING_STRIP: usize = 12;
/// With fewer rows than this between the top lines and the key bar, there is no strip.
const STRIP_FROM: u16 = 17;
/// The Graph pane shares the screen only if that leaves it this many columns.
const DRAWING: u16 = 110;

/// What a part of the screen shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// The selected weight.
    Detail,
    /// A pane, by its place in [`PANES`]; and one of its views, if it must be that one.
    Pane { pane: usize, view: Option<usize> },
}

/// A part of the overview, and the cells of the config's grid that it fills.
struct Tile {
    content: Content,
    rows: Range<usize>,
    columns: Range<usize>,
}

pub(super) struct Placed {
    pub content: Content,
    pub area: Rect,
    /// Whether it takes the keys.
    pub focused: bool,
}

pub(super) struct Layout {
    /// The pane that has the screen outside the overview, and the one that had it before.
    pane: usize,
    previous_pane: usize,
    /// By pane, the view that the user picked.
    views: [Option<usize>; PANES.len()],
    zoomed: bool,
    /// Whether the user asked for the overview or left it. Otherwise the screen's size decides.
    wants_overview: Option<bool>,
    /// Whether the last frame had the size at which the overview opens.
    is_roomy: bool,
    tiles: Vec<Tile>,
    /// The tile that takes the keys. It is never the detail panel.
    focus: usize,
}

impl Layout {
    /// Fails if the config's tiles are no layout.
    pub fn new(config: &Config) -> Result<Self> {
        let fault = |cause: String| config.fault("tiles", Error::input(cause));
        let tiles = read_tiles(&config.layout.tiles).map_err(fault)?;
        let focus = tiles.iter().position(|tile| tile.content != Content::Detail);
        Ok(Self {
            pane: 0,
            previous_pane: PANES
                .iter()
                .position(|pane| pane.action == Action::Gradient)
                .unwrap_or(0),
            views: Default::default(),
            zoomed: false,
            wants_overview: None,
            is_roomy: false,
            focus: focus
                .ok_or_else(|| fault("the tiles must name at least one pane".to_owned()))?,
            tiles,
        })
    }

    pub fn is_overview(&self) -> bool {
        self.wants_overview.unwrap_or(self.is_roomy)
    }

    /// The pane that takes the keys, and its view.
    pub fn focused(&self, model: Option<&Model>) -> (usize, usize) {
        match self.tiles[self.focus].content {
            Content::Pane { pane, view } if self.is_overview() => {
                (pane, view.unwrap_or_else(|| self.view_of(pane, model)))
            }
            _ => (self.pane, self.view_of(self.pane, model)),
        }
    }

    /// Which of its views a pane shows.
    pub fn view_of(&self, pane: usize, model: Option<&Model>) -> usize {
        self.views[pane].unwrap_or_else(|| model.map_or(0, PANES[pane].opens_on))
    }

    /// Gives a pane the screen. From the overview, it shows what its tile did.
    pub fn open_pane(&mut self, pane: usize) {
        if self.is_overview() {
            for tile in &self.tiles {
                match tile.content {
                    Content::Pane { pane: own, view: Some(view) } if own == pane => {
                        self.views[pane].get_or_insert(view);
                    }
                    _ => {}
                }
            }
            self.zoomed = false;
        }
        self.wants_overview = Some(false);
        if pane != self.pane {
            self.previous_pane = std::mem::replace(&mut self.pane, pane);
        }
    }

    /// Gives a view the keys: in the overview if a tile there can show it, else on its own.
    pub fn show(&mut self, pane: usize, view: usize) {
        let tile = |view| self.tiles.iter().position(|t| t.content == Content::Pane { pane, view });
        match (self.is_overview(), tile(Some(view)), tile(None)) {
            (true, Some(fixed), _) => {
                self.focus = fixed;
                return;
            }
            (true, None, Some(free)) => self.focus = free,
            _ => self.open_pane(pane),
        }
        self.views[pane] = Some(view);
    }

    /// Gives a pane the keys, in whichever view: in the overview if it has a tile there.
    pub fn reveal(&mut self, pane: usize) {
        let shows =
            |tile: &Tile| matches!(tile.content, Content::Pane { pane: own, .. } if own == pane);
        match self.tiles.iter().position(shows).filter(|_| self.is_overview()) {
            Some(tile) => self.focus = tile,
            None => self.open_pane(pane),
        }
    }

    pub fn open_overview(&mut self) {
        // Left to the size where that agrees, so that a window made small goes back to one pane.
        self.wants_overview = (!self.is_roomy).then_some(true);
        self.zoomed = false;
    }

    /// Goes to the next tile of the overview or the next view of the pane, or to the one before.
    pub fn step(&mut self, forward: bool, model: Option<&Model>) {
        let next = |at: usize, count: usize| (at + if forward { 1 } else { count - 1 }) % count;
        if self.is_overview() {
            self.focus = next(self.focus, self.tiles.len());
            if self.tiles[self.focus].content == Content::Detail {
                self.step(forward, model);
            }
        } else {
            let view = self.view_of(self.pane, model);
            self.views[self.pane] = Some(next(view, PANES[self.pane].views.len()));
        }
    }

    pub fn toggle_zoom(&mut self) {
        self.zoomed = !self.zoomed;
    }

    /// Takes note of the size of the whole screen.
    pub fn measure(&mut self, whole: Rect, config: &config::Layout) {
        let [columns, rows] = config.overview_from;
        self.is_roomy = whole.width >= columns && whole.height >= rows;
    }

    /// Divides `area`, which lies between the top lines and the key bar.
    pub fn place(&self, mut area: Rect, config: &config::Layout, is_sliding: bool) -> Vec<Placed> {
        let pane = |pane| Content::Pane { pane, view: None };
        let main =
            if self.is_overview() { self.tiles[self.focus].content } else { pane(self.pane) };
        if self.zoomed && !is_sliding {
            return vec![Placed { content: main, area, focused: true }];
        }
        if self.is_overview() {
            return self.place_tiles(area);
        }
        let mut placed = Vec::new();
        let mut beside = |content, area| placed.push(Placed { content, area, focused: false });
        let columns = area.width;
        if columns >= config.detail_from {
            let side = (usize::from(columns) * 3 / 10).clamp(36, 46);
            beside(Content::Detail, take_right(&mut area, side));
        } else if is_sliding {
            beside(Content::Detail, take_bottom(&mut area, SLIDING_STRIP));
        } else if area.height >= STRIP_FROM {
            beside(Content::Detail, take_bottom(&mut area, STRIP));
        }
        let is_drawing = PANES[self.pane].action == Action::Graph;
        if columns >= config.two_panes_from && !(is_drawing && area.width < 2 * DRAWING) {
            // The two stand in the order of their tabs, so that going between them moves neither.
            let half = usize::from(area.width) / 2;
            let mut other = take_left(&mut area, half);
            if self.pane < self.previous_pane {
                std::mem::swap(&mut other, &mut area);
            }
            beside(pane(self.previous_pane), other);
        }
        placed.insert(0, Placed { content: main, area, focused: true });
        placed
    }

    /// The focused tile comes first, since drawing it may move the selection that the rest follow.
    fn place_tiles(&self, area: Rect) -> Vec<Placed> {
        let rows = self.tiles.iter().map(|tile| tile.rows.end).max().unwrap_or(1);
        let columns = self.tiles.iter().map(|tile| tile.columns.end).max().unwrap_or(1);
        let x = |column: usize| (usize::from(area.width) * column / columns) as u16;
        let y = |row: usize| (usize::from(area.height) * row / rows) as u16;
        let place = |(index, tile): (usize, &Tile)| {
            let area = Rect {
                x: area.x + x(tile.columns.start),
                y: area.y + y(tile.rows.start),
                width: x(tile.columns.end) - x(tile.columns.start),
                height: y(tile.rows.end) - y(tile.rows.start),
            };
            Placed { content: tile.content, area, focused: index == self.focus }
        };
        let mut placed: Vec<Placed> = self.tiles.iter().enumerate().map(place).collect();
        placed.swap(0, self.focus);
        placed
    }
}

/// The tiles of a grid of names, in reading order.
fn read_tiles(lines: &[String]) -> Result<Vec<Tile>, String> {
    let grid: Vec<Vec<&str>> = lines.iter().map(|line| line.split_whitespace().collect()).collect();
    if grid.iter().any(|row| row.len() != grid[0].len()) {
        return Err("each row of the tiles must have as many names as the first".to_owned());
    }
    let mut tiles: Vec<Tile> = Vec::new();
    for (row, names) in grid.iter().enumerate() {
        for (column, &name) in names.iter().enumerate() {
            let content = read_content(name)?;
            if tiles.iter().any(|tile| tile.content == content) {
                continue;
            }
            // This is the tile's top left cell, so its rectangle runs right and down from here.
            let across = names[column..].iter().take_while(|&&other| other == name).count();
            let columns = column..column + across;
            let is_filled = |names: &&Vec<&str>| names[columns.clone()].iter().all(|&n| n == name);
            let down = grid[row..].iter().take_while(is_filled).count();
            if grid.iter().flatten().filter(|&&other| other == name).count() != across * down {
                return Err(format!("the cells of the tile `{name}` do not form a rectangle"));
            }
            tiles.push(Tile { content, rows: row..row + down, columns });
        }
    }
    Ok(tiles)
}

fn read_content(name: &str) -> Result<Content, String> {
    if name == "weight" {
        return Ok(Content::Detail);
    }
    let (pane_name, view_name) = name.split_once('.').map_or((name, None), |(p, v)| (p, Some(v)));
    let Some(pane) = PANES.iter().position(|pane| pane.action.name() == pane_name) else {
        let all = PANES.map(|pane| pane.action.name()).join(", ");
        return Err(format!("there is no tile `{name}`; there are weight, {all}"));
    };
    let views: Vec<&str> = PANES[pane].views.iter().map(|view| view.name).collect();
    let view = view_name.map(|name| {
        let position = views.iter().position(|&view| view == name);
        position.ok_or_else(|| format!("{pane_name} has no `{name}`; it has {}", views.join(", ")))
    });
    Ok(Content::Pane { pane, view: view.transpose()? })
}
