//! What to draw in the room that there is, and in how much detail. This is the slow part of
//! drawing, and runs off the drawing thread. A frame only fills a plan in with the latest numbers.

use super::artist::{Artist, Spacing};
use super::detail::{BRIEF, LEVELS, Outline, PADDED, TIGHT};
use super::figures::Figures;
use super::fold::{MARGIN, fold};
use super::layout::{Effort, Layers, Layout, Size};
use super::neighbourhood::{Focus, Neighbourhood, by_use};
use super::picture::Picture;
use super::scene::{Hop, Scene, leaving};
use super::survey::Survey;
use crate::base::{Control, Result};
use crate::machine::{Machine, ParamId, StateId};
use std::collections::HashSet;
use std::sync::Arc;

/// The most states and arcs that are ever drawn whole.
pub(super) const MOST_WHOLE: usize = 600;
/// A machine of more states and arcs than the pane has cells, divided by this, is not tried whole.
const CELLS_PER_PART: usize = 12;
/// A whole drawing that must be scrolled is better than a neighbourhood if this much is in view.
const LEAST_IN_VIEW: f64 = 0.6;
/// A neighbourhood takes no arc that brings it above one crossing for this many arcs.
const ARCS_PER_CROSSING: usize = 8;
/// The most bands into which a long, thin neighbourhood is folded.
const MOST_BANDS: usize = 5;

/// The number of states, arcs and failure arcs.
pub(super) fn parts(machine: &Machine) -> usize {
    machine.state_count() + machine.arc_count() + machine.failure_count()
}

/// What the user has asked of the drawing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Wishes {
    /// Whether to draw the whole machine; none leaves that to its size.
    pub whole: Option<bool>,
    /// An index into [`LEVELS`]; none leaves that to the room.
    pub level: Option<usize>,
}

/// The centre of a neighbourhood, and its arcs.
#[derive(Clone)]
pub(super) struct Centre {
    pub focus: Focus,
    /// The most used first.
    pub ranked: Arc<Vec<ParamId>>,
    /// How many of them are sure to be drawn.
    pub page: usize,
}

impl Centre {
    pub fn rank_of(&self, param: Option<ParamId>) -> Option<usize> {
        self.ranked.iter().position(|&ranked| Some(ranked) == param)
    }
}

pub(super) struct Plan {
    pub scene: Scene,
    pub layout: Layout,
    /// An index into [`LEVELS`].
    pub level: usize,
    pub spacing: Spacing,
    /// None where the whole machine is drawn.
    pub centre: Option<Centre>,
}

impl Plan {
    /// The picture, set closer or folded if that makes it fit: numbers may have grown since.
    pub fn picture(&self, artist: Artist, room: Size) -> Picture {
        let draw = |spacing| artist.draw(&self.scene, &self.layout, spacing);
        let planned = draw(self.spacing);
        if planned.size.fits(room) {
            return planned;
        }
        let closest = draw(closest_spacing(self.level));
        if closest.size.fits(room) {
            return closest;
        }
        fold(&planned, room).or_else(|| fold(&closest, room)).unwrap_or(planned)
    }
}

/// The ways to set a level of detail, from the roomiest to the closest.
fn spacings(level: usize) -> Vec<Spacing> {
    let aligned = [3, 2, 1].map(|slack| Spacing { slack, aligned: true });
    let packed = Spacing { slack: 1, aligned: false };
    aligned.into_iter().chain([packed, closest_spacing(level)]).collect()
}

fn closest_spacing(level: usize) -> Spacing {
    Spacing { slack: usize::from(LEVELS[level].outline != Outline::Tight), aligned: false }
}

/// All that a plan is made from.
pub(super) struct Planner<'a> {
    pub figures: Figures,
    pub survey: Arc<Survey>,
    /// The best path, or nothing where it is not known.
    pub best: Arc<Vec<ParamId>>,
    /// Whether that will be marked, which takes room.
    pub shows_best: bool,
    pub divergent: &'a [StateId],
    pub focus: Focus,
    pub wishes: Wishes,
    pub room: Size,
}

/// Whether a picture that is too wide may be broken into bands.
#[derive(Clone, Copy, PartialEq)]
enum Folding {
    Never,
    IfNeeded,
}

impl Planner<'_> {
    pub fn plan(&self, control: &Control) -> Result<Plan> {
        let parts = parts(&self.figures.machine);
        let might_fit = parts * CELLS_PER_PART <= self.room.width * self.room.height;
        if parts <= MOST_WHOLE && self.wishes.whole.unwrap_or(might_fit) {
            let plan = self.whole(control)?;
            let size = plan.picture(self.artist(plan.level), self.room).size;
            let share = |room: usize, size: usize| (room as f64 / size as f64).min(1.0);
            let in_view = share(self.room.width, size.width) * share(self.room.height, size.height);
            if self.wishes.whole.is_some() || in_view >= LEAST_IN_VIEW {
                return Ok(plan);
            }
        }
        self.neighbourhood(control)
    }

    fn artist(&self, level: usize) -> Artist<'_> {
        Artist {
            figures: &self.figures,
            detail: LEVELS[level],
            selection: Default::default(),
            starred: if self.shows_best { &self.best } else { &[] },
            divergent: self.divergent,
        }
    }

    /// The roomiest setting of `layers` at one level of detail that fits, if any does.
    fn fit(
        &self,
        scene: &Scene,
        layers: &Arc<Layers>,
        level: usize,
        folding: Folding,
        control: &Control,
    ) -> Result<Option<Plan>> {
        for air in [1, 0] {
            let layout = Layout::new(layers.clone(), scene.heights(LEVELS[level], air), control)?;
            let fits = |spacing: &Spacing| {
                let picture = self.artist(level).draw(scene, &layout, *spacing);
                let may_fold = folding == Folding::IfNeeded && spacing.slack <= 1;
                picture.size.fits(self.room) || (may_fold && fold(&picture, self.room).is_some())
            };
            if let Some(spacing) = spacings(level).into_iter().find(fits) {
                return Ok(Some(Plan {
                    scene: scene.clone(),
                    layout,
                    level,
                    spacing,
                    centre: None,
                }));
            }
        }
        Ok(None)
    }

    /// A plan that does not fit, and will be scrolled.
    fn overflowing(
        scene: Scene,
        layers: Arc<Layers>,
        level: usize,
        control: &Control,
    ) -> Result<Plan> {
        let layout = Layout::new(layers, scene.heights(LEVELS[level], 0), control)?;
        Ok(Plan { scene, layout, level, spacing: closest_spacing(level), centre: None })
    }

    fn whole(&self, control: &Control) -> Result<Plan> {
        let scene = whole_scene(&self.figures, &self.best);
        let layers = Arc::new(whole_layers(&scene, &self.figures.machine, control)?);
        // Outlines shrink before a drawing is folded, and it is folded before labels lose letters.
        let levels = match self.wishes.level {
            Some(level) => [level..level + 1, 0..0],
            None => [0..BRIEF, BRIEF..BRIEF + 1],
        };
        for levels in levels {
            for folding in [Folding::Never, Folding::IfNeeded] {
                for level in levels.clone() {
                    if let Some(plan) = self.fit(&scene, &layers, level, folding, control)? {
                        return Ok(plan);
                    }
                }
            }
        }
        Self::overflowing(scene, layers, self.wishes.level.unwrap_or(TIGHT), control)
    }

    fn neighbourhood(&self, control: &Control) -> Result<Plan> {
        let machine = &self.figures.machine;
        let level = self.wishes.level.unwrap_or(match self.room.width {
            ..60 => BRIEF,
            60..150 => TIGHT,
            _ => PADDED,
        });
        let arcs = machine.arc_range(self.focus.state).map(ParamId::new);
        let ranked = Arc::new(by_use(&self.figures, arcs, usize::MAX));
        // A quarter of the rows, which leaves room for what lies beyond those arcs.
        let rows_per_state = if LEVELS[level].outline == Outline::Box { 3 } else { 1 };
        let page = (self.room.height / (4 * rows_per_state)).max(1);
        let centre = Centre { focus: self.focus, ranked, page };

        let (mut scene, size) = self.grow(&centre, level, 1, control)?;
        // A thin strip leaves most of the pane empty, so it runs on in further bands.
        let bands = ((self.room.height + 1) / (size.height + 1)).min(MOST_BANDS);
        if bands > 1 && 3 * size.width > 2 * self.room.width {
            scene = self.grow(&centre, level, bands, control)?.0;
        }
        let layers = self.quick_layers(&scene, control)?;
        let plan = match self.fit(&scene, &layers, level, Folding::Never, control)? {
            Some(plan) => plan,
            None => match self.fit(&scene, &layers, level, Folding::IfNeeded, control)? {
                Some(plan) => plan,
                None => Self::overflowing(scene, layers, level, control)?,
            },
        };
        Ok(Plan { centre: Some(centre), ..plan })
    }

    /// In a lattice the rivals lie on both sides of the best path. Elsewhere a state's arcs read
    /// downwards from the most used, which is how the cursor pages through them.
    fn quick_layers(&self, scene: &Scene, control: &Control) -> Result<Arc<Layers>> {
        let graph = scene.graph(&self.figures.machine, self.survey.is_acyclic);
        Layers::new(&graph, Effort::Quick, control).map(Arc::new)
    }

    /// The neighbourhood that fills so many `bands`, and its size before folding.
    fn grow(
        &self,
        centre: &Centre,
        level: usize,
        bands: usize,
        control: &Control,
    ) -> Result<(Scene, Size)> {
        let artist = self.artist(level);
        let neighbourhood = Neighbourhood {
            artist,
            survey: &self.survey,
            focus: centre.focus,
            ranked: &centre.ranked,
            page: centre.page,
            best: &self.best,
            width: (bands * self.room.width).saturating_sub(2 * MARGIN * (bands - 1)),
        };
        // Only the farthest levels are worth the cramped look of no slack at all.
        let spacing = Spacing { slack: usize::from(level < BRIEF), aligned: false };
        let mut size = self.room;
        let scene = neighbourhood.grow(|scene| {
            let layers = self.quick_layers(scene, control)?;
            if layers.crossings > 1 + scene.bundles.len() / ARCS_PER_CROSSING {
                return Ok(false);
            }
            let layout = Layout::new(layers, scene.heights(LEVELS[level], 0), control)?;
            let picture = artist.draw(scene, &layout, spacing);
            let fits =
                picture.size.fits(self.room) || (bands > 1 && fold(&picture, self.room).is_some());
            if fits {
                size = picture.size;
            }
            Ok(fits)
        })?;
        Ok((scene, size))
    }
}

/// Every state and arc. The spine is the `best` path, or if there is none follows the heaviest arcs.
pub(super) fn whole_scene(figures: &Figures, best: &[ParamId]) -> Scene {
    let machine = &figures.machine;
    let hops = |state| {
        let params = by_use(figures, leaving(machine, state), usize::MAX);
        params.into_iter().filter_map(|param| Hop::of(machine, param))
    };
    let best: Vec<Hop> = best.iter().filter_map(|&param| Hop::of(machine, param)).collect();
    let start =
        best.first().map(|hop| hop.from).or(machine.starts().map(|(state, _)| state).next());
    // A best path may pass a state twice, once on its way down a failure chain. The spine ends there.
    let mut spine = Vec::new();
    let mut passed = HashSet::new();
    let mut end = start;
    while let Some(state) = end {
        passed.insert(state);
        let is_new = |hop: &Hop| !passed.contains(&hop.to);
        let next = match best.is_empty() {
            true => hops(state).find(is_new),
            false => best.get(spine.len()).copied().filter(is_new),
        };
        spine.extend(next);
        end = next.map(|hop| hop.to);
    }

    let mut scene = Scene::default();
    for state in machine.states() {
        scene.add_state(state);
    }
    // In the machine's own order, so that an edit moves nothing unless it changes the best path.
    let params = machine.states().flat_map(|state| leaving(machine, state));
    for hop in params.filter_map(|param| Hop::of(machine, param)) {
        scene.add_hop(hop, spine.contains(&hop));
    }
    scene
}

/// Upright failure arcs save width, but they tie states together, and so may cost crossings.
pub(super) fn whole_layers(scene: &Scene, machine: &Machine, control: &Control) -> Result<Layers> {
    let mut graph = scene.graph(machine, true);
    let upright = Layers::new(&graph, Effort::Thorough, control)?;
    if upright.crossings == 0 || !(0..graph.edges.len()).any(|edge| upright.is_upright(edge)) {
        return Ok(upright);
    }
    for edge in &mut graph.edges {
        edge.may_stand = false;
    }
    let level = Layers::new(&graph, Effort::Thorough, control)?;
    Ok(if level.crossings < upright.crossings { level } else { upright })
}
