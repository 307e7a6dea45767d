//! The part of a large machine that matters most around one state.
//!
//! It grows from the centre, an arc at a time. First come a page of the centre's own arcs and the
//! spine: the best path, or else the most used arcs, followed both ways to the edges of the pane.
//! Then the candidates beside what is drawn are taken in order of their expected counts, for as
//! long as the caller finds that the result fits.

use super::artist::Artist;
use super::best::BestPath;
use super::figures::Figures;
use super::scene::{Hop, Scene, leaving};
use super::survey::Survey;
use crate::base::Result;
use crate::base::text::grouped;
use crate::machine::{ParamId, StateId};
use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

/// The most layouts tried, and the most in a row that may fail.
const MOST_TRIALS: usize = 80;
const MOST_FAILURES: usize = 24;
/// When this many arcs have each been one row too many, the rows are used up. From then on only
/// arcs that carry a row further are tried.
const REFUSALS_WHEN_FULL: usize = 3;
/// The arcs added for the first layout. The number doubles while they fit.
const FIRST_STRIDE: usize = 8;
/// The candidates kept on each side of a state. The centre keeps as many as could have a row.
const CANDIDATES: usize = 8;
const CANDIDATES_AT_CENTRE: usize = 64;
/// What an arc's claim is multiplied by for each step from the centre. Where there are cycles,
/// claims are relative to the most used sibling, and so would not fall off by themselves.
const DECAY_ACYCLIC: f64 = 0.8;
const DECAY_CYCLIC: f64 = 0.5;
/// The factor on the claim of an arc between two drawn states. In a lattice it shows where a rival
/// rejoins; among cycles it mostly adds a long line.
const CLOSING_ACYCLIC: f64 = 8.0;
const CLOSING_CYCLIC: f64 = 0.25;
/// The factor for the failure arc of a state other than the centre. In a language model that is
/// often the most used arc, and a drawing of nothing but backing off would tell little.
const FAILURE_FACTOR: f64 = 0.1;
/// A claim above any that counts can give.
const SPINE_CLAIM: f64 = 1e9;
/// The cells of line and arrowhead that a step takes at least, beside its label and state.
const LINE_CELLS: i64 = 3;

/// What a neighbourhood is drawn around.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Focus {
    pub state: StateId,
    /// A weight that must be drawn.
    pub param: Option<ParamId>,
    /// How many of the state's most used arcs the cursor has paged past.
    pub skipped: usize,
}

/// `params` from the most used to the least, cut to `most`.
pub(super) fn by_use(
    figures: &Figures,
    params: impl Iterator<Item = ParamId>,
    most: usize,
) -> Vec<ParamId> {
    let key = |param| {
        let weight = figures.machine.weight(param);
        (Reverse(figures.importance(param).order_key()), Reverse(weight.order_key()), param)
    };
    let mut keyed: Vec<_> = params.map(key).collect();
    if most < keyed.len() {
        keyed.select_nth_unstable(most);
        keyed.truncate(most);
    }
    keyed.sort_unstable();
    keyed.into_iter().map(|(.., param)| param).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    Onward,
    Back,
}

impl Way {
    /// The end of an arc at which one starts, going this way.
    fn near(self, hop: Hop) -> StateId {
        if self == Self::Onward { hop.from } else { hop.to }
    }

    fn far(self, hop: Hop) -> StateId {
        if self == Self::Onward { hop.to } else { hop.from }
    }
}

/// An arc that might be drawn next.
#[derive(Clone, Copy)]
struct Candidate {
    hop: Hop,
    /// The way in which it leads from the state that offered it.
    way: Way,
    /// The logarithm of its claim to be drawn.
    claim: f64,
}

/// A drawn state.
#[derive(Clone, Copy)]
struct Spot {
    /// An estimate of the columns that it takes, counted from the centre's left end.
    left: i64,
    right: i64,
    /// The logarithm of the factor on its own arcs' claims.
    claim: f64,
}

/// What is drawn so far. A copy is kept to go back to.
#[derive(Clone, Default)]
struct Growth {
    hops: Vec<Hop>,
    spots: HashMap<StateId, Spot>,
    candidates: Vec<Candidate>,
    /// The arcs that are drawn or were refused.
    settled: HashSet<ParamId>,
    /// The estimated columns, on either side, at which a state turned out to be past the edge.
    left_edge: Option<i64>,
    right_edge: Option<i64>,
}

impl Growth {
    /// Notes that the state which `trial` added by `hop` did not fit, so that none further is
    /// tried.
    fn learn_edge(&mut self, trial: &Self, hop: Hop) {
        if !self.spots.contains_key(&hop.to) {
            self.right_edge = Some(trial.spots[&hop.to].right);
        } else if !self.spots.contains_key(&hop.from) {
            self.left_edge = Some(trial.spots[&hop.from].left);
        }
    }
}

/// What becomes of a scene in the room that there is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Fits,
    TooWide,
    TooTall,
    TooTangled,
}

pub(super) struct Neighbourhood<'a> {
    pub artist: Artist<'a>,
    pub survey: &'a Survey,
    pub focus: Focus,
    /// The centre's arcs, the most used first.
    pub ranked: &'a [ParamId],
    /// How many of those are drawn whatever else is.
    pub page: usize,
    pub best: &'a BestPath,
    /// The columns that there are.
    pub width: usize,
}

impl Neighbourhood<'_> {
    /// What is drawn whether it fits or not.
    pub fn least(&self) -> Scene {
        self.scene(&self.seed(), &HashSet::new())
    }

    /// The largest scene found that `judge` accepts, or the smallest if there is none.
    pub fn grow(&self, mut judge: impl FnMut(&Scene) -> Result<Verdict>) -> Result<Scene> {
        let mut growth = self.seed();
        let spine = self.spine(&growth);
        for (distance, &(hop, way)) in spine.iter().enumerate() {
            growth.candidates.push(Candidate { hop, way, claim: SPINE_CLAIM - distance as f64 });
        }
        let spine: HashSet<ParamId> = spine.iter().map(|(hop, _)| hop.param).collect();
        let mut stride = FIRST_STRIDE;
        let mut failures = 0;
        let mut too_tall = 0;
        for _ in 0..MOST_TRIALS {
            let mut trial = growth.clone();
            for _ in 0..stride {
                self.take_next(&mut trial, too_tall >= REFUSALS_WHEN_FULL);
            }
            let Some(&first_new) = trial.hops.get(growth.hops.len()) else { break };
            let verdict = judge(&self.scene(&trial, &spine))?;
            match verdict {
                Verdict::Fits => {
                    growth = trial;
                    stride *= if failures > 0 { 1 } else { 2 };
                }
                _ if stride > 1 => stride /= 2,
                _ => {
                    growth.settled.insert(first_new.param);
                    too_tall += usize::from(verdict == Verdict::TooTall);
                    if verdict == Verdict::TooWide {
                        growth.learn_edge(&trial, first_new);
                    }
                }
            }
            failures = if verdict == Verdict::Fits { 0 } else { failures + 1 };
            if failures == MOST_FAILURES {
                break;
            }
        }
        Ok(self.scene(&growth, &spine))
    }

    fn figures(&self) -> &Figures {
        self.artist.figures
    }

    fn hop(&self, param: ParamId) -> Option<Hop> {
        Hop::of(&self.figures().machine, param)
    }

    /// The centre, with its page of arcs, the weight in focus and its failure arc.
    fn seed(&self) -> Growth {
        let Focus { state, param, skipped } = self.focus;
        let mut growth = Growth::default();
        growth.settled.extend(self.ranked.iter().take(skipped));
        let right = self.artist.state_width(state) as i64;
        self.settle_state(&mut growth, state, Spot { left: 0, right, claim: 0.0 }, None);
        let failure = self.figures().machine.failure(state).map(|(_, param)| param);
        let page = self.ranked.iter().skip(skipped).take(self.page).copied();
        for hop in page.chain(param).chain(failure).filter_map(|param| self.hop(param)) {
            if hop.from == state && !growth.hops.contains(&hop) {
                let claim = growth.candidates.iter().find(|it| it.hop == hop).map(|it| it.claim);
                let claim = claim.unwrap_or(f64::MIN);
                self.add(&mut growth, Candidate { hop, way: Way::Onward, claim });
            }
        }
        growth
    }

    /// One path through the centre, its arcs in order of their distance from there.
    fn spine(&self, seed: &Growth) -> Vec<(Hop, Way)> {
        let centre = self.focus.state;
        let mut on_spine = HashSet::from([centre]);
        let mut spine = Vec::new();
        let mut ends = [(Way::Onward, Some(centre)), (Way::Back, Some(centre))];
        // No step is narrower than its line and a pair of brackets.
        for _ in 0..self.width / (LINE_CELLS as usize + 2) {
            for (way, end) in &mut ends {
                let Some(state) = end.take() else { continue };
                let far = |hop: &Hop| way.far(*hop);
                let is_free = |hop: &Hop| {
                    let is_skipped = seed.settled.contains(&hop.param) && !seed.hops.contains(hop);
                    !on_spine.contains(&far(hop)) && !is_skipped
                };
                let hops: Vec<Hop> = self.beside(state, *way).into_iter().filter(is_free).collect();
                let on_best = hops.iter().find(|hop| self.best.holds(hop.param));
                let most_used = hops.iter().find(|hop| !hop.is_failure).or(hops.first());
                let Some(&hop) = on_best.or(most_used) else { continue };
                on_spine.insert(far(&hop));
                spine.push((hop, *way));
                *end = Some(far(&hop));
            }
        }
        spine
    }

    /// The most used arcs that leave or enter `state`.
    fn beside(&self, state: StateId, way: Way) -> Vec<Hop> {
        let figures = self.figures();
        let is_centre = state == self.focus.state;
        let most = if is_centre { CANDIDATES_AT_CENTRE } else { CANDIDATES };
        let params = match way {
            Way::Onward if is_centre => {
                let arcs = self.ranked.iter().skip(self.focus.skipped).take(most).copied();
                arcs.chain(figures.machine.failure(state).map(|(_, param)| param)).collect()
            }
            Way::Onward => by_use(figures, leaving(&figures.machine, state), most),
            Way::Back => by_use(figures, self.survey.entering(state), most),
        };
        params.into_iter().filter_map(|param| self.hop(param)).collect()
    }

    /// Records a new state that was reached `by` some way, and offers the arcs beyond it.
    fn settle_state(&self, growth: &mut Growth, state: StateId, spot: Spot, by: Option<Way>) {
        growth.spots.insert(state, spot);
        let is_acyclic = self.survey.is_acyclic;
        for way in [Way::Onward, Way::Back] {
            // In a lattice, the rivals that pass the centre by matter too. Among cycles, nearly
            // every state is a step aside from a much used one, which would draw all eyes there.
            if !is_acyclic && by.is_some_and(|by| by != way) {
                continue;
            }
            let hops = self.beside(state, way);
            let usage = |hop: &Hop| self.figures().importance(hop.param).ln().max(f64::MIN);
            let unit =
                if is_acyclic { 0.0 } else { hops.iter().map(usage).fold(f64::MIN, f64::max) };
            let candidate = |hop| Candidate { hop, way, claim: spot.claim + (usage(&hop) - unit) };
            growth.candidates.extend(hops.into_iter().map(candidate));
        }
    }

    /// Where the far end of `candidate` would stand, if that is a new state.
    fn new_spot(&self, growth: &Growth, candidate: Candidate) -> Option<(StateId, Spot)> {
        let Candidate { hop, way, claim } = candidate;
        let far = way.far(hop);
        let near = growth.spots.get(&way.near(hop)).filter(|_| !growth.spots.contains_key(&far))?;
        let gap = self.artist.label_width(hop.param) as i64 + LINE_CELLS;
        let cells = self.artist.state_width(far) as i64;
        let left = match way {
            _ if hop.is_failure => near.left,
            Way::Onward => near.right + gap,
            Way::Back => near.left - gap - cells,
        };
        let claim = match self.survey.is_acyclic {
            true => near.claim + DECAY_ACYCLIC.ln(),
            false => claim.min(near.claim) + DECAY_CYCLIC.ln(),
        };
        Some((far, Spot { left, right: left + cells, claim }))
    }

    fn add(&self, growth: &mut Growth, candidate: Candidate) {
        if let Some((state, spot)) = self.new_spot(growth, candidate) {
            self.settle_state(growth, state, spot, Some(candidate.way));
        }
        growth.settled.insert(candidate.hop.param);
        growth.hops.push(candidate.hop);
    }

    /// The claim of a candidate as things stand, if it can be drawn now.
    fn claim(&self, growth: &Growth, candidate: Candidate, is_full: bool) -> Option<f64> {
        let Candidate { hop, way, mut claim } = candidate;
        let near = way.near(hop);
        let needs_row = || hop.is_failure || growth.hops.iter().any(|&it| way.near(it) == near);
        if !growth.spots.contains_key(&near) || (is_full && needs_row()) {
            return None;
        }
        let is_acyclic = self.survey.is_acyclic;
        if hop.from != hop.to && growth.spots.contains_key(&way.far(hop)) {
            claim += if is_acyclic { CLOSING_ACYCLIC } else { CLOSING_CYCLIC }.ln();
        }
        if hop.is_failure && !is_acyclic {
            claim += FAILURE_FACTOR.ln();
        }
        Some(claim)
    }

    /// Draws the best candidate that is not plainly too far out.
    fn take_next(&self, growth: &mut Growth, is_full: bool) {
        let leftmost = growth.spots.values().map(|spot| spot.left).min().unwrap_or(0);
        let rightmost = growth.spots.values().map(|spot| spot.right).max().unwrap_or(0);
        growth.candidates.retain(|candidate| !growth.settled.contains(&candidate.hop.param));
        let claimed = |&candidate| Some((self.claim(growth, candidate, is_full)?, candidate));
        let mut claims: Vec<_> = growth.candidates.iter().filter_map(claimed).collect();
        // Of equal claims, the one that was offered first wins.
        claims.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, candidate) in claims {
            let is_too_wide = self.new_spot(growth, candidate).is_some_and(|(_, spot)| {
                let is_past_edge = match candidate.way {
                    Way::Onward => growth.right_edge.is_some_and(|edge| spot.right >= edge),
                    Way::Back => growth.left_edge.is_some_and(|edge| spot.left <= edge),
                };
                is_past_edge
                    || rightmost.max(spot.right) - leftmost.min(spot.left) >= self.width as i64
            });
            if !is_too_wide {
                return self.add(growth, candidate);
            }
            growth.settled.insert(candidate.hop.param);
        }
    }

    /// The growth as a scene, with notes for the centre's arcs that it leaves out.
    fn scene(&self, growth: &Growth, spine: &HashSet<ParamId>) -> Scene {
        let Focus { state, skipped, .. } = self.focus;
        let mut scene = Scene::default();
        scene.add_state(state);
        // The spine is the part of the chosen path that is drawn without a gap.
        let mut straight = HashSet::new();
        let chosen = growth.hops.iter().filter(|hop| spine.contains(&hop.param));
        for way in [Way::Onward, Way::Back] {
            let mut end = state;
            while let Some(&hop) = chosen.clone().find(|&&hop| way.near(hop) == end) {
                straight.insert(hop.param);
                end = way.far(hop);
            }
        }
        for hop in &growth.hops {
            scene.add_hop(*hop, straight.contains(&hop.param));
        }

        let drawn_out = growth.hops.iter().filter(|hop| hop.from == state && !hop.is_failure);
        let hidden_out = self.ranked.len() - drawn_out.count();
        let note = match (skipped, hidden_out.saturating_sub(skipped)) {
            (0, 0) => None,
            (0, less_used) => Some(format!("{} more", grouped(less_used))),
            (_, less_used) => Some(format!("↑{} ↓{}", grouped(skipped), grouped(less_used))),
        };
        if let Some(note) = note {
            scene.add_note(state, note, true);
        }
        let drawn_in =
            growth.hops.iter().filter(|hop| hop.to == state && hop.from != state).count();
        let loops = growth.hops.iter().filter(|hop| hop.to == state && hop.from == state).count();
        let hidden_in = self.survey.entering(state).len() - drawn_in - loops;
        if drawn_in > 0 && hidden_in > 0 {
            scene.add_note(state, format!("{} more", grouped(hidden_in)), false);
        }
        scene
    }
}
