//! What to draw in the room that there is, and in how much detail. This is the slow part of
//! drawing, and runs off the drawing thread. A frame only fills a plan in with the latest numbers.

use super::artist::{Artist, Spacing};
use super::best::BestPath;
use super::detail::{BRIEF, LEVELS, Outline, PADDED, TIGHT};
use super::figures::Figures;
use super::fold::{MARGIN, fold};
use super::layout::{Effort, Layers, Layout, Size};
use super::neighbourhood::{Focus, Neighbourhood, Verdict, by_use};
use super::picture::Picture;
use super::scene::{Hop, Scene, Standing, leaving};
use super::survey::Survey;
use crate::base::{Control, Result};
use crate::machine::{Machine, ParamId, StateId};
use std::collections::HashSet;
use std::sync::Arc;

/// The most states and arcs that are ever drawn whole.
pub(super) const MOST_WHOLE: usize = 600;
/// The most that are drawn whole unasked, and the cells of the pane that each needs for that.
const MOST_UNASKED: usize = 120;
const CELLS_PER_PART: usize = 12;
/// With fewer arcs than this for each crossing, a whole drawing is a tangle.
const ARCS_PER_CROSSING_WHOLE: usize = 2;
/// A whole drawing that must be scrolled is better than a neighbourhood if this much is in view.
const LEAST_IN_VIEW: f64 = 0.6;
/// A neighbourhood may have a few crossings, and one more for every so many arcs.
const FREE_CROSSINGS: usize = 2;
const ARCS_PER_CROSSING: usize = 10;
/// The most bands into which a long, thin neighbourhood is folded.
const MOST_BANDS: usize = 5;
/// Among cycles a fold is confusing, unless they are a mere ring of no more rows than this.
const RING_ROWS: usize = 3;
/// A neighbourhood with more columns than this to spare has ended by itself, and not at the edge.
const LONGEST_STEP: usize = 32;
/// A fold through this many lines hardly slows the reader; through more than the second, scrolling
/// is easier.
const TIDY_CUT: usize = 2;
const MOST_CUT: usize = 6;
/// The widths of pane below which a neighbourhood has short labels, and from which it has padding.
const NARROW: usize = 70;
const WIDE: usize = 150;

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

/// How a scene is set on the page.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting {
    /// An index into [`LEVELS`].
    pub level: usize,
    /// The most lines that a fold may cut; 0 for a picture in one piece.
    pub most_cut: usize,
}

impl Setting {
    fn unfolded(level: usize) -> Self {
        Self { level, most_cut: 0 }
    }

    /// The picture as it is or else folded, if that fits.
    fn fitted(self, picture: Picture, room: Size) -> Option<Picture> {
        match picture.size.fits(room) {
            true => Some(picture),
            false if self.most_cut > 0 => fold(&picture, room, self.most_cut),
            false => None,
        }
    }
}

pub(super) struct Plan {
    pub scene: Scene,
    pub layout: Layout,
    pub setting: Setting,
    spacing: Spacing,
    /// None where the whole machine is drawn.
    pub centre: Option<Centre>,
}

impl Plan {
    /// The picture, set closer if that makes it fit: numbers may have grown since the plan.
    pub fn picture(&self, artist: Artist, room: Size) -> Picture {
        let draw = |spacing| artist.draw(&self.scene, &self.layout, spacing);
        let fitted = |spacing| self.setting.fitted(draw(spacing), room);
        let closest = closest_spacing(self.setting.level);
        fitted(self.spacing).or_else(|| fitted(closest)).unwrap_or_else(|| draw(closest))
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
    pub best: Arc<BestPath>,
    /// Whether the best path will be marked, which takes room.
    pub shows_best: bool,
    pub divergent: &'a [StateId],
    pub focus: Focus,
    pub wishes: Wishes,
    pub room: Size,
}

impl Planner<'_> {
    pub fn plan(&self, control: &Control) -> Result<Plan> {
        let machine = &self.figures.machine;
        let most_unasked = MOST_UNASKED.min(self.room.width * self.room.height / CELLS_PER_PART);
        let might_fit = parts(machine) <= most_unasked;
        if parts(machine) > MOST_WHOLE || !self.wishes.whole.unwrap_or(might_fit) {
            return self.neighbourhood(control);
        }
        let scene = whole_scene(&self.figures, &self.best.in_order);
        if self.wishes.whole.is_some() {
            return self.whole(scene, control);
        }
        // A quick layout, set as closely as can be, shows whether a good one is worth the time.
        let sketch = trial_layout(&scene, machine, Standing::Failures, Effort::Quick, control)?;
        let level = self.wishes.level.unwrap_or(BRIEF);
        let size = self.artist(level, None).draw(&scene, &sketch, closest_spacing(level)).size;
        let cells_in_view = (self.room.width * self.room.height) as f64;
        let is_too_large = (size.width * size.height) as f64 * LEAST_IN_VIEW > cells_in_view;
        if is_too_large || sketch.crossings * ARCS_PER_CROSSING_WHOLE > scene.bundles.len() {
            return self.neighbourhood(control);
        }
        let plan = self.whole(scene, control)?;
        let size = plan.picture(self.artist(plan.setting.level, None), self.room).size;
        let share = |room: usize, size: usize| (room as f64 / size as f64).min(1.0);
        let in_view = share(self.room.width, size.width) * share(self.room.height, size.height);
        if in_view < LEAST_IN_VIEW { self.neighbourhood(control) } else { Ok(plan) }
    }

    fn artist(&self, level: usize, centre: Option<StateId>) -> Artist<'_> {
        Artist {
            figures: &self.figures,
            detail: LEVELS[level],
            selection: Default::default(),
            starred: self.shows_best.then_some(&self.best),
            divergent: self.divergent,
            centre,
        }
    }

    /// The roomiest plan for `layers` in one setting that fits, if any does.
    fn fit(
        &self,
        scene: &Scene,
        layers: &Arc<Layers>,
        setting: Setting,
        centre: Option<StateId>,
        control: &Control,
    ) -> Result<Option<Plan>> {
        let mut found = None;
        for air in [0, 1] {
            let heights = scene.heights(LEVELS[setting.level], air);
            let layout = Layout::new(layers.clone(), heights, control)?;
            let fits = |spacing: &Spacing| {
                // Slack is for using up spare width, which a folded picture lacks.
                let most_cut = if spacing.slack <= 1 { setting.most_cut } else { 0 };
                let picture = self.artist(setting.level, centre).draw(scene, &layout, *spacing);
                Setting { most_cut, ..setting }.fitted(picture, self.room).is_some()
            };
            let Some(spacing) = spacings(setting.level).into_iter().find(fits) else { break };
            found = Some(Plan { scene: scene.clone(), layout, setting, spacing, centre: None });
        }
        Ok(found)
    }

    /// A plan that does not fit, and will be scrolled.
    fn overflowing(
        scene: Scene,
        layers: Arc<Layers>,
        level: usize,
        control: &Control,
    ) -> Result<Plan> {
        let layout = Layout::new(layers, scene.heights(LEVELS[level], 0), control)?;
        let setting = Setting::unfolded(level);
        Ok(Plan { scene, layout, setting, spacing: closest_spacing(level), centre: None })
    }

    /// The first of these that fits: smaller outlines, shorter labels, a narrower layout, a tidy
    /// fold, any fold.
    fn whole(&self, scene: Scene, control: &Control) -> Result<Plan> {
        let machine = &self.figures.machine;
        let usual = fewest_crossings(&scene, machine, control)?;
        let narrow = trial_layout(&scene, machine, Standing::Any, Effort::Thorough, control)?;
        let mut layouts = vec![usual.layers().clone()];
        if narrow.crossings <= usual.crossings + 1 {
            layouts.push(narrow.layers().clone());
        }
        let levels = |usual| self.wishes.level.map_or(usual, |level| level..=level);
        // Lines that run both ways across a cut are too hard to follow.
        let most_cut = if self.survey.is_acyclic { MOST_CUT } else { TIDY_CUT };
        for (levels, most_cut) in [
            (levels(0..=BRIEF), 0),
            (levels(0..=TIGHT), TIDY_CUT),
            (levels(TIGHT..=BRIEF), most_cut),
        ] {
            for layers in &layouts {
                for level in levels.clone() {
                    let setting = Setting { level, most_cut };
                    if let Some(plan) = self.fit(&scene, layers, setting, None, control)? {
                        return Ok(plan);
                    }
                }
            }
        }
        let level = self.wishes.level.unwrap_or(TIGHT);
        Self::overflowing(scene, usual.layers().clone(), level, control)
    }

    fn neighbourhood(&self, control: &Control) -> Result<Plan> {
        let state = self.focus.state;
        let level = self.wishes.level.unwrap_or(match self.room.width {
            ..NARROW => BRIEF,
            NARROW..WIDE => TIGHT,
            _ => PADDED,
        });
        let arcs = self.figures.machine.arc_range(state).map(ParamId::new);
        let ranked = Arc::new(by_use(&self.figures, arcs, usize::MAX));
        // A quarter of the rows, which leaves room for what lies beyond those arcs.
        let rows_per_state = if LEVELS[level].outline == Outline::Box { 3 } else { 1 };
        let page = (self.room.height / (4 * rows_per_state)).max(1);
        let centre = Centre { focus: self.focus, ranked, page };

        let mut setting = Setting::unfolded(level);
        let (mut scene, size) = self.grow(&centre, setting, 1, control)?;
        // A thin strip leaves most of the pane empty, so it runs on in further bands.
        let bands = ((self.room.height + 1) / (size.height + 1)).min(MOST_BANDS);
        let is_strip = self.survey.is_acyclic || size.height <= RING_ROWS;
        let is_cut_off = size.width + LONGEST_STEP > self.room.width;
        if bands > 1 && is_strip && is_cut_off {
            setting.most_cut = TIDY_CUT;
            scene = self.grow(&centre, setting, bands, control)?.0;
        }
        let layers = self.quick_layers(&scene, control)?;
        let plan = match self.fit(&scene, &layers, setting, Some(state), control)? {
            Some(plan) => plan,
            None => Self::overflowing(scene, layers, level, control)?,
        };
        Ok(Plan { centre: Some(centre), ..plan })
    }

    /// In a lattice the rivals lie on both sides of the best path. Elsewhere a state's arcs read
    /// downwards from the most used, which is how the cursor pages through them.
    fn quick_layers(&self, scene: &Scene, control: &Control) -> Result<Arc<Layers>> {
        let graph = scene.graph(&self.figures.machine, Standing::Failures, self.survey.is_acyclic);
        Layers::new(&graph, Effort::Quick, control).map(Arc::new)
    }

    /// The neighbourhood that fills so many `bands`, and its size.
    fn grow(
        &self,
        centre: &Centre,
        setting: Setting,
        bands: usize,
        control: &Control,
    ) -> Result<(Scene, Size)> {
        let artist = self.artist(setting.level, Some(centre.focus.state));
        let mut neighbourhood = Neighbourhood {
            artist,
            survey: &self.survey,
            focus: centre.focus,
            ranked: &centre.ranked,
            page: centre.page,
            best: &self.best,
            width: (bands * self.room.width).saturating_sub(2 * MARGIN * (bands - 1)),
        };
        // Only the farthest levels are worth the cramped look of no slack at all.
        let spacing = Spacing { slack: usize::from(setting.level < BRIEF), aligned: false };
        let draw = |scene: &Scene, layers| -> Result<Picture> {
            let layout = Layout::new(layers, scene.heights(artist.detail, 0), control)?;
            Ok(artist.draw(scene, &layout, spacing))
        };
        // Where even the least that must be drawn is too wide, the rows can still be filled.
        let least = neighbourhood.least();
        let mut size = draw(&least, self.quick_layers(&least, control)?)?.size;
        let room = Size { width: self.room.width.max(size.width), ..self.room };
        neighbourhood.width = neighbourhood.width.max(size.width);
        let scene = neighbourhood.grow(|scene| {
            let layers = self.quick_layers(scene, control)?;
            if layers.crossings > FREE_CROSSINGS + scene.bundles.len() / ARCS_PER_CROSSING {
                return Ok(Verdict::TooTangled);
            }
            let picture = draw(scene, layers)?;
            let is_too_tall = bands * picture.size.height > self.room.height;
            Ok(match setting.fitted(picture, room) {
                Some(fitted) => {
                    size = fitted.size;
                    Verdict::Fits
                }
                None if is_too_tall => Verdict::TooTall,
                None => Verdict::TooWide,
            })
        })?;
        Ok((scene, size))
    }
}

/// Every state and arc. The spine is the `best` path, or if there is none follows the heaviest
/// arcs.
pub(super) fn whole_scene(figures: &Figures, best: &[ParamId]) -> Scene {
    let machine = &figures.machine;
    let hops = |state| {
        let params = by_use(figures, leaving(machine, state), usize::MAX);
        params.into_iter().filter_map(|param| Hop::of(machine, param))
    };
    let best: Vec<Hop> = best.iter().filter_map(|&param| Hop::of(machine, param)).collect();
    let start =
        best.first().map(|hop| hop.from).or(machine.starts().map(|(state, _)| state).next());
    // A best path may pass a state twice, once on its way down a failure chain. The spine ends
    // there.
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

/// A layout of the whole machine by which to judge its layers.
fn trial_layout(
    scene: &Scene,
    machine: &Machine,
    standing: Standing,
    effort: Effort,
    control: &Control,
) -> Result<Layout> {
    let layers = Layers::new(&scene.graph(machine, standing, true), effort, control)?;
    Layout::new(Arc::new(layers), scene.heights(LEVELS[TIGHT], 0), control)
}

/// Upright failure arcs save width, but they tie states together, and so may cost crossings.
pub(super) fn fewest_crossings(
    scene: &Scene,
    machine: &Machine,
    control: &Control,
) -> Result<Layout> {
    let upright = trial_layout(scene, machine, Standing::Failures, Effort::Thorough, control)?;
    if upright.crossings == 0 || machine.failure_count() == 0 {
        return Ok(upright);
    }
    let level = trial_layout(scene, machine, Standing::None, Effort::Thorough, control)?;
    Ok(if level.crossings < upright.crossings { level } else { upright })
}
