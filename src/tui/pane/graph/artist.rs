//! From a laid-out scene to a picture: the words, numbers and inks of its states and arcs.

use super::best::BestPath;
use super::detail::{Detail, Numbers, Outline};
use super::figures::{Figure, Figures, Labels};
use super::layout::{Layout, Net, Point, Route, Widths};
use super::picture::{Ink, Picture, Stroke, Thickness};
use super::scene::{Bundle, Node, Scene, leaving};
use crate::base::Wide;
use crate::base::text::{clip, width};
use crate::machine::{Label, Machine, ParamId, StateId};
use crate::report::Anchor;
use crate::tui::selection::Selection;

/// An arc is faint if paths take it less often than this share of the most used one drawn.
const FAINT_BELOW: f64 = 0.02;
/// The cells kept for a change, so that the first edit does not push the drawing apart.
const CHANGE_CELLS: usize = 6;

/// How closely a layout is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Spacing {
    /// See [`Widths`].
    pub slack: usize,
    pub aligned: bool,
}

/// A stretch of text in one ink.
struct Piece {
    text: String,
    ink: Ink,
    anchor: Option<Anchor>,
}

impl Piece {
    fn new(text: impl Into<String>, ink: Ink, anchor: Anchor) -> Self {
        Self { text: text.into(), ink, anchor: Some(anchor) }
    }
}

fn width_of(pieces: &[Piece]) -> usize {
    pieces.iter().map(|piece| width(&piece.text)).sum()
}

fn write(picture: &mut Picture, mut at: Point, pieces: &[Piece]) -> Point {
    for piece in pieces {
        at = picture.write(at, &piece.text, piece.ink, piece.anchor);
    }
    at
}

/// All that decides how things look, but not where they are.
#[derive(Clone, Copy)]
pub(super) struct Artist<'a> {
    pub figures: &'a Figures,
    pub detail: Detail,
    /// It changes no width, so the drawing stands still while it moves.
    pub selection: Selection,
    /// The path to mark as the best, if any.
    pub starred: Option<&'a BestPath>,
    /// The states of a divergent component, ascending.
    pub divergent: &'a [StateId],
    /// In a neighbourhood, the one state whose start and final weights are written out.
    pub centre: Option<StateId>,
}

impl Artist<'_> {
    fn machine(&self) -> &Machine {
        &self.figures.machine
    }

    fn is_divergent(&self, state: StateId) -> bool {
        self.divergent.binary_search(&state).is_ok()
    }

    fn is_starred(&self, param: ParamId) -> bool {
        self.starred.is_some_and(|best| best.holds(param))
    }

    fn is_selected(&self, param: ParamId) -> bool {
        self.selection.param == Some(param)
    }

    pub fn draw(&self, scene: &Scene, layout: &Layout, spacing: Spacing) -> Picture {
        let mut is_entered = vec![false; scene.nodes.len()];
        let mut is_left = vec![false; scene.nodes.len()];
        for Bundle { edge, .. } in &scene.bundles {
            is_entered[edge.to] = true;
            is_left[edge.from] = true;
        }
        let nodes: Vec<Vec<Piece>> = (scene.nodes.iter().enumerate())
            .map(|(index, node)| match node {
                Node::State(state) => self.state(*state, is_entered[index], is_left[index]),
                Node::Note(text) => {
                    vec![Piece { text: text.clone(), ink: Ink::Faint, anchor: None }]
                }
            })
            .collect();
        let label_width = |edge: usize| self.bundle_width(scene, layout, edge);
        let geometry = layout.place(&Widths {
            nodes: nodes.iter().map(|pieces| width_of(pieces)).collect(),
            labels: (0..scene.bundles.len()).map(label_width).collect(),
            slack: spacing.slack,
            aligned: spacing.aligned,
        });

        let mut picture = Picture { size: geometry.size, ..Picture::default() };
        for (index, (pieces, &at)) in nodes.iter().zip(&geometry.nodes).enumerate() {
            write(&mut picture, at, pieces);
            let Some(state) = scene.state(index) else { continue };
            if self.detail.outline == Outline::Box {
                let ellipsis = usize::from(self.goes_on_unseen(state, is_left[index]));
                self.draw_lids(&mut picture, state, at, width_of(pieces) - ellipsis);
            }
            if !is_entered[index] {
                write(&mut picture, Point { x: at.x - 1, ..at }, self.start_mark(state).as_slice());
            }
        }
        let counts = scene.params().filter_map(|param| self.figures.count(param));
        let faint_below = counts.fold(Wide::ZERO, Wide::max) * Wide::from(FAINT_BELOW);
        for (edge, routes) in geometry.routes.iter().enumerate() {
            self.draw_bundle(&mut picture, scene, layout, edge, routes, faint_below);
        }
        // Several arcs share an arrowhead, and the strongest ink must be the last.
        picture.texts.sort_by_key(|text| text.ink);
        picture
    }

    /// The cells that a state takes, for an estimate before there is a layout.
    pub fn state_width(&self, state: StateId) -> usize {
        width_of(&self.state(state, true, true))
    }

    pub fn label_width(&self, param: ParamId) -> usize {
        let label = self.label(param, Ink::Plain);
        match self.figures.labels {
            Labels::Change if self.detail.numbers != Numbers::None => {
                width_of(&label).max(width_of(&label[..1]) + CHANGE_CELLS)
            }
            _ => width_of(&label),
        }
    }

    fn state_ink(&self, state: StateId) -> Ink {
        if self.selection.state == Some(state) {
            Ink::Selected
        } else if self.is_divergent(state) {
            Ink::Divergent
        } else {
            Ink::State
        }
    }

    /// The middle row of a state. Its start mark goes inside if an arrowhead takes the cell before
    /// it.
    fn state(&self, state: StateId, is_entered: bool, is_left: bool) -> Vec<Piece> {
        let machine = self.machine();
        let ink = self.state_ink(state);
        let piece = |text: &str| Piece::new(text, ink, Anchor::State(state));
        let final_param = machine.final_param(state);
        let [open, close] = match (self.detail.outline, ink == Ink::Selected, final_param) {
            (Outline::Box, _, Some(_)) => ["║", "║"],
            (Outline::Box, true, None) => ["┃", "┃"],
            (Outline::Box, false, None) => ["│", "│"],
            (_, true, Some(_)) => ["[[", "]]"],
            (_, true, None) => ["[", "]"],
            (_, false, Some(_)) => ["((", "))"],
            (_, false, None) => ["(", ")"],
        };
        let padding = if self.detail.outline == Outline::Tight { "" } else { " " };

        let mut pieces = vec![piece(open), piece(padding)];
        pieces.extend(self.start_mark(state).filter(|_| is_entered));
        if self.is_divergent(state) {
            pieces.push(Piece::new("∞ ", Ink::Divergent, Anchor::State(state)));
        }
        pieces.push(piece(&clip(&machine.state_title(state), self.detail.name_cells)));
        if self.detail.numbers == Numbers::All && self.centre.is_none_or(|centre| centre == state) {
            let start_param = machine.start_param(state);
            pieces.extend(start_param.and_then(|param| self.own_weight(param, " ▷", ink)));
            pieces.extend(final_param.and_then(|param| self.own_weight(param, "/", ink)));
        }
        pieces.extend([piece(padding), piece(close)]);
        if self.goes_on_unseen(state, is_left) {
            pieces.push(Piece::new("…", Ink::Faint, Anchor::State(state)));
        }
        // A final weight with no number of its own is shown selected by the rim that stands for it.
        if final_param.is_some_and(|param| self.is_selected(param)) {
            for rim in pieces.iter_mut().filter(|piece| piece.text == close || piece.text == open) {
                rim.ink = Ink::Cursor;
            }
        }
        pieces
    }

    /// Whether arcs leave the state, though none is drawn.
    fn goes_on_unseen(&self, state: StateId, is_left: bool) -> bool {
        !is_left && leaving(self.machine(), state).next().is_some()
    }

    fn start_mark(&self, state: StateId) -> Option<Piece> {
        let param = self.machine().start_param(state)?;
        Some(match self.is_selected(param) {
            true => Piece::new("▸", Ink::Cursor, Anchor::Param(param)),
            false => Piece::new("▷", Ink::Best, Anchor::Param(param)),
        })
    }

    /// The number of a start or final weight, unless it says nothing.
    fn own_weight(&self, param: ParamId, mark: &str, ink: Ink) -> Option<Piece> {
        let Figure { text, trend } = self.figure(param)?;
        let neutral = if self.figures.labels == Labels::Cost { "0" } else { "1" };
        let says_nothing = text.is_empty() || text == neutral;
        let ink = if self.is_selected(param) { Ink::Cursor } else { trend.unwrap_or(ink) };
        (!says_nothing).then(|| Piece::new(format!("{mark}{text}"), ink, Anchor::Param(param)))
    }

    /// The top and bottom of a state's box.
    fn draw_lids(&self, picture: &mut Picture, state: StateId, at: Point, cells: usize) {
        let ink = self.state_ink(state);
        let lids = match self.machine().final_param(state) {
            Some(_) => [['╔', '═', '╗'], ['╚', '═', '╝']],
            None if ink == Ink::Selected => [['┏', '━', '┓'], ['┗', '━', '┛']],
            None => [['╭', '─', '╮'], ['╰', '─', '╯']],
        };
        for ([left, middle, right], y) in lids.into_iter().zip([at.y - 1, at.y + 1]) {
            let lid = format!("{left}{}{right}", middle.to_string().repeat(cells - 2));
            picture.write(Point { y, ..at }, &lid, ink, Some(Anchor::State(state)));
        }
    }

    fn figure(&self, param: ParamId) -> Option<Figure> {
        match self.detail.numbers {
            Numbers::All => Some(self.figures.figure(param, 3, false)),
            Numbers::Brief => Some(self.figures.figure(param, 2, true)),
            Numbers::None => None,
        }
    }

    /// An arc's symbol, and then its number if it has one.
    fn label(&self, param: ParamId, ink: Ink) -> Vec<Piece> {
        let machine = self.machine();
        let arc = (param.index() < machine.edge_count()).then(|| machine.edge(param.index()));
        let symbol = match arc {
            None => "φ".to_owned(),
            Some(arc) => {
                let name = |label| match label {
                    Label::EPSILON => "ε",
                    _ => machine.symbols().name(label),
                };
                match arc.input == arc.output {
                    true => name(arc.input).to_owned(),
                    false => format!("{}:{}", name(arc.input), name(arc.output)),
                }
            }
        };
        let star = if self.is_starred(param) { "★" } else { "" };
        let symbol = format!("{star}{}", clip(&symbol, self.detail.symbol_cells));
        let mut pieces = vec![Piece::new(symbol, ink, Anchor::Param(param))];
        if let Some(Figure { text, trend }) = self.figure(param).filter(|it| !it.text.is_empty()) {
            let ink = if ink == Ink::Cursor { ink } else { trend.unwrap_or(ink) };
            pieces.push(Piece::new(format!(" {text}"), ink, Anchor::Param(param)));
        }
        pieces
    }

    /// What stands before each label of a bundle, and after its last.
    fn affixes(&self, scene: &Scene, layout: &Layout, edge: usize) -> (&'static str, String) {
        let Bundle { edge: ends, params, .. } = &scene.bundles[edge];
        let points_back = layout.layers().points_back(edge) && ends.from != ends.to;
        let hidden = params.len().saturating_sub(layout.label_height(edge));
        let has_count = hidden > 0 && self.detail.symbol_cells > 0;
        let count = if has_count { format!(" +{hidden}…") } else { String::new() };
        (if points_back { "←" } else { "" }, count)
    }

    /// It covers the labels that are hidden too, since the cursor may bring any of them up.
    fn bundle_width(&self, scene: &Scene, layout: &Layout, edge: usize) -> usize {
        let (before, after) = self.affixes(scene, layout, edge);
        let labels = scene.bundles[edge].params.iter().map(|&param| self.label_width(param));
        width(before) + labels.max().unwrap_or(0) + width(&after)
    }

    fn arc_ink(&self, scene: &Scene, bundle: &Bundle, param: ParamId, faint_below: Wide) -> Ink {
        let ends = [bundle.edge.from, bundle.edge.to].map(|node| scene.state(node));
        let trend = match self.figures.labels {
            Labels::Change => self.figures.figure(param, 2, true).trend,
            _ => None,
        };
        if self.is_selected(param) {
            Ink::Selected
        } else if ends.iter().all(|end| end.is_some_and(|state| self.is_divergent(state))) {
            Ink::Divergent
        } else if self.is_starred(param) {
            Ink::Best
        } else if let Some(trend) = trend {
            trend
        } else if self.figures.count(param).is_some_and(|count| count < faint_below) {
            Ink::Faint
        } else {
            Ink::Plain
        }
    }

    fn draw_bundle(
        &self,
        picture: &mut Picture,
        scene: &Scene,
        layout: &Layout,
        edge: usize,
        routes: &[Route],
        faint_below: Wide,
    ) {
        let bundle = &scene.bundles[edge];
        let ends = bundle.edge;
        let draw_lines = |picture: &mut Picture, route: &Route, stroke| {
            picture.line(&route.out, Net::Out(ends.from), stroke);
            picture.line(&route.onward, Net::In(ends.to), stroke);
        };
        if bundle.params.is_empty() {
            let stroke = Stroke { ink: Ink::Faint, thickness: Thickness::Light, dashed: false };
            return draw_lines(picture, &routes[0], stroke);
        }
        // Where not all have a row, the rows shown end with the selected arc's.
        let selected = bundle.params.iter().position(|&param| self.is_selected(param));
        let first = selected.map_or(0, |selected| (selected + 1).saturating_sub(routes.len()));
        let (before, after) = self.affixes(scene, layout, edge);
        for (row, (route, &param)) in routes.iter().zip(&bundle.params[first..]).enumerate() {
            let ink = self.arc_ink(scene, bundle, param, faint_below);
            let thickness = match ink {
                Ink::Selected => Thickness::Double,
                _ if ends.on_spine && first + row == 0 => Thickness::Heavy,
                _ => Thickness::Light,
            };
            draw_lines(picture, route, Stroke { ink, thickness, dashed: bundle.is_failure });

            let at = picture.write(route.label, before, ink, None);
            let label_ink = if ink == Ink::Selected { Ink::Cursor } else { ink };
            let at = write(picture, at, &self.label(param, label_ink));
            if row + 1 == routes.len() {
                picture.write(at, &after, Ink::Faint, None);
            }
            let head = route.onward[route.onward.len() - 1];
            let arrow = match layout.layers().is_upright(edge) {
                true if head.y > route.onward[0].y => "▼",
                true => "▲",
                false => "▶",
            };
            picture.write(head, arrow, ink, Some(Anchor::Param(param)));
        }
    }
}
