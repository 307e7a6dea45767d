//! The rules that every drawing keeps.

use super::super::artist::{Artist, Spacing};
use super::super::detail::{BRIEF, LEVELS};
use super::super::fold::fold;
use super::super::layout::{Effort, Layers, Layout, Point, Size};
use super::super::neighbourhood::Focus;
use super::super::picture::Picture;
use super::super::plan::{Planner, Wishes, whole_scene};
use super::super::scene::{Hop, Standing, leaving};
use super::super::survey::Survey;
use super::reader::{Ends, Page};
use super::{artist, weights};
use crate::algorithm::paths::best::best_path;
use crate::base::Control;
use crate::machine::{Builder, Machine, ParamId, StateId};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::sync::Arc;

/// A machine in which every state and arc can be told from all others by its text.
#[derive(Clone, Debug)]
struct Shape {
    states: usize,
    /// Sources and targets, modulo the number of states.
    arcs: Vec<(usize, usize)>,
    failures: Vec<(usize, usize)>,
    is_acyclic: bool,
}

fn shapes(most_states: usize, most_arcs: usize) -> impl Strategy<Value = Shape> {
    let pairs = move |most| prop::collection::vec((0..most_states, 0..most_states), 0..most);
    (1..=most_states, pairs(most_arcs), pairs(most_states), any::<bool>()).prop_map(
        |(states, arcs, failures, is_acyclic)| Shape { states, arcs, failures, is_acyclic },
    )
}

impl Shape {
    fn build(&self) -> Machine {
        let mut builder = Builder::new();
        let states: Vec<StateId> =
            (0..self.states).map(|i| builder.state(&format!("Q{i}"))).collect();
        let ends = |&(a, b): &(usize, usize)| [states[a % self.states], states[b % self.states]];
        let mut drawn = Vec::new();
        for (number, mut pair) in self.arcs.iter().map(ends).enumerate() {
            if self.is_acyclic {
                pair.sort();
            }
            // Further parallel arcs would share a label.
            let has_row = drawn.iter().filter(|&&other| other == pair).count() < LEVELS[0].parallel;
            if has_row && (!self.is_acyclic || pair[0] != pair[1]) {
                let label = builder.label(&format!("x{number}"));
                builder.arc(pair[0], label, pair[1], (1 + number % 9) as f64 / 10.0);
                drawn.push(pair);
            }
        }
        let mut fails = vec![false; self.states];
        for [from, to] in self.failures.iter().map(ends) {
            if from < to && !fails[from.index()] {
                fails[from.index()] = true;
                builder.failure(from, to, (101 + 10 * from.index()) as f64 / 1000.0);
            }
        }
        builder.start(states[0], 1.0).final_weight(states[self.states - 1], 1.0);
        builder.build().unwrap()
    }
}

/// A way to draw a machine whole.
#[derive(Clone, Copy, Debug)]
struct Setting {
    level: usize,
    air: usize,
    spacing: Spacing,
    standing: Standing,
}

fn settings() -> impl Strategy<Value = Setting> {
    let spacing =
        (0..3usize, any::<bool>()).prop_map(|(slack, aligned)| Spacing { slack, aligned });
    let standing = prop::sample::select(&[Standing::None, Standing::Failures, Standing::Any][..]);
    (0..BRIEF, 0..2usize, spacing, standing).prop_map(|(level, air, spacing, standing)| Setting {
        level,
        air,
        spacing,
        standing,
    })
}

fn draw(machine: &Machine, best: &[ParamId], setting: Setting) -> Picture {
    let control = Control::default();
    let figures = weights(machine);
    let scene = whole_scene(&figures, best);
    let layers =
        Layers::new(&scene.graph(machine, setting.standing, true), Effort::Quick, &control)
            .unwrap();
    let heights = scene.heights(LEVELS[setting.level], setting.air);
    let layout = Layout::new(Arc::new(layers), heights, &control).unwrap();
    artist(&figures, setting.level).draw(&scene, &layout, setting.spacing)
}

fn hops(machine: &Machine) -> Vec<Hop> {
    let params = machine.states().flat_map(|state| leaving(machine, state));
    params.filter_map(|param| Hop::of(machine, param)).collect()
}

fn label(machine: &Machine, hop: Hop) -> String {
    let symbol =
        if hop.is_failure { "φ".to_owned() } else { machine.edge_label(hop.param.index()) };
    format!("{symbol} {}", machine.weight(hop.param).to_string().trim_start_matches('0'))
}

#[track_caller]
fn only(page: &Page, text: &str) -> Point {
    let found = page.find(text);
    assert_eq!(found.len(), 1, "`{text}` should stand once in\n{page}");
    found[0]
}

fn assert_traceable(machine: &Machine, page: &Page) {
    for hop in hops(machine) {
        let label = label(machine, hop);
        let ends = page.ends(only(page, &label), label.chars().count());
        let wanted = Ends { sources: [hop.from].into(), targets: [hop.to].into() };
        assert_eq!(ends, wanted, "the line of `{label}` in\n{page}");
    }
}

fn reaches(hops: &[Hop], from: StateId, to: StateId) -> bool {
    let mut reached = vec![from];
    while let Some(hop) =
        hops.iter().find(|it| reached.contains(&it.from) && !reached.contains(&it.to))
    {
        reached.push(hop.to);
    }
    reached.contains(&to)
}

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::with_cases(cases) }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn only_an_arc_on_a_cycle_points_back(shape in shapes(10, 20), setting in settings()) {
        let machine = shape.build();
        let page = Page::of(&draw(&machine, &[], setting));
        let column = |state| only(&page, &machine.state_title(state)).x;
        let hops = hops(&machine);
        for &hop in &hops {
            let label = label(&machine, hop);
            let is_upright = page.is_upright(only(&page, &label));
            // The names of states one above another differ by their brackets and marks at most.
            let points_back = !is_upright && column(hop.to) < column(hop.from) + 4;
            prop_assert!(!points_back || reaches(&hops, hop.to, hop.from), "{label} in\n{page}");
            let is_marked = !page.find(&format!("←{label}")).is_empty();
            prop_assert_eq!(is_marked, points_back && hop.from != hop.to, "{} in\n{}", label, page);
        }
    }

    #[test]
    fn no_text_is_overwritten(shape in shapes(10, 20), setting in settings()) {
        let picture = draw(&shape.build(), &[], setting);
        let page = Page::of(&picture);
        let mut written = std::collections::HashMap::new();
        for text in &picture.texts {
            for x in text.columns() {
                let before = written.insert((x, text.at.y), text.text.as_str());
                let is_shared_arrow = before == Some("▶") && text.text == "▶";
                prop_assert!(before.is_none() || is_shared_arrow, "{text:?} in\n{page}");
            }
        }
    }

    #[test]
    fn each_line_leads_to_its_own_target_alone(shape in shapes(10, 24), setting in settings()) {
        let machine = shape.build();
        assert_traceable(&machine, &Page::of(&draw(&machine, &[], setting)));
    }

    #[test]
    fn lines_can_be_followed_across_a_fold(shape in shapes(10, 14), setting in settings()) {
        let machine = shape.build();
        let picture = draw(&machine, &[], setting);
        let room = Size { width: 8 + picture.size.width / 2, height: 200 };
        if let Some(folded) = fold(&picture, room, 9) {
            prop_assert!(folded.size.fits(room));
            assert_traceable(&machine, &Page::of(&folded));
        }
    }

    #[test]
    fn the_best_path_is_straight_and_loops_sit_on_their_states(
        shape in shapes(8, 20),
        setting in settings(),
    ) {
        let machine = Shape { failures: Vec::new(), ..shape }.build();
        let best = best_path(&machine, &Control::default()).unwrap();
        let page = Page::of(&draw(&machine, &best, setting));
        let row = |state| only(&page, &machine.state_title(state)).y;
        let hops = hops(&machine);
        for &hop in &hops {
            let label_row = only(&page, &label(&machine, hop)).y;
            if best.contains(&hop.param) {
                prop_assert_eq!([row(hop.from), row(hop.to)], [label_row; 2], "\n{}", page);
            } else if hop.from == hop.to {
                let loops = hops.iter().filter(|it| it.from == hop.from && it.to == hop.to).count();
                // A box takes a row, and a dogleg may have put in another.
                prop_assert!(label_row.abs_diff(row(hop.from)) <= loops + 2, "\n{page}");
            }
        }
    }
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn a_neighbourhood_has_its_focus_and_fits(
        shape in shapes(60, 150),
        centre in 0..60usize,
        width in 70..130usize,
        height in 12..24usize,
    ) {
        let machine = shape.build();
        let control = Control::default();
        let state = StateId::new(centre % shape.states);
        let param = leaving(&machine, state).last();
        let room = Size { width, height };
        let planner = Planner {
            figures: weights(&machine),
            survey: Arc::new(Survey::new(&machine, &control).unwrap()),
            best: Arc::default(),
            shows_best: false,
            divergent: &[],
            focus: Focus { state, param, skipped: 0 },
            wishes: Wishes { whole: Some(false), level: None },
            room,
        };
        let plan = planner.plan(&control).unwrap();
        let artist = Artist { centre: Some(state), ..artist(&planner.figures, plan.setting.level) };
        let picture = plan.picture(artist, room);
        prop_assert!(plan.scene.node(state).is_some());
        prop_assert!(param.is_none_or(|param| plan.scene.params().any(|drawn| drawn == param)));
        // One label has a row for each of its parallel arcs, and those of a few states may be many.
        prop_assert!(picture.size.fits(room) || shape.states < 10, "\n{}", Page::of(&picture));
    }
}
