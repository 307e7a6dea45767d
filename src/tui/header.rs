//! The top line: Z, entropy, length and a loaded text's perplexity, each with its change; the
//! machine's size; and what the solver is doing.

use super::baseline::{Against, Baseline};
use super::delta::Delta;
use super::model::Model;
use super::screen::{Screen, Span, meter, plain, span, take_left};
use super::solving::pause;
use super::text::{Text, has_perplexity};
use crate::algorithm::semiring::{Kind, Named};
use crate::algorithm::{Feature, Solution, Status, Total, failure};
use crate::base::text::{clip, counted, rounded, width};
use crate::base::{Control, Result, Wide};
use crate::machine::{Machine, Units};
use crate::report;
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::time::Duration;

/// Room for the longest dialect, a usual failure label and the word on flags.
const READING_CELLS: usize = 32;

/// Where |ln Z| is greater, Z itself is hard to take in.
const FAR_FROM_ONE: f64 = 30.0;
/// The digits of the numbers beside Z.
const BRIEF: usize = 4;
/// A solve that took less is not worth timing.
const INSTANT: Duration = Duration::from_millis(50);

/// Z under the other reading of ε and φ.
pub(super) struct OtherReading {
    pub symbol: &'static str,
    pub total: Total,
}

/// When the line is too short, parts are dropped from the end of this list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Essential,
    Context,
    Perplexity,
    Mode,
    Length,
    Entropy,
    Solver,
    States,
    Arcs,
}

struct Line<'a, 'b> {
    screen: &'a Screen<'b>,
    parts: Vec<(Rank, Vec<Span>)>,
}

/// `title` names the model.
pub(super) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    title: &str,
    other: Option<OtherReading>,
    mut area: Rect,
) {
    let baseline = model.baseline();
    let mut line = Line { screen, parts: Vec::new() };
    line.add(Rank::Essential, span(title, screen.theme.strong));
    line.add_semiring_total(model);
    line.add_total(model, baseline.as_ref());
    if let Some(OtherReading { symbol, total }) = other {
        line.add(Rank::Context, plain(format!("as {symbol}: {}", spelled(&total, screen.digits))));
    }
    line.add_summary(model, baseline.as_ref());
    line.add_perplexity(model, baseline.as_ref());
    line.add_modes(model);
    line.add(Rank::States, plain(counted(model.machine().state_count(), "state")));
    line.add(Rank::Arcs, plain(counted(model.machine().arc_count(), "arc")));
    line.add_solver(model);

    let mut parts = line.parts;
    let room = usize::from(area.width);
    let cells = |parts: &[(Rank, Vec<Span>)], gap: usize| {
        let spans = parts.iter().flat_map(|(_, spans)| spans);
        spans.map(|(text, _)| width(text)).sum::<usize>() + gap * parts.len()
    };
    // The size of the machine gives way to wide gaps, and the gaps to all else.
    let gap_before_dropping = |rank| if rank >= Rank::States { 3 } else { 2 };
    while let Some(least) = parts.iter().map(|&(rank, _)| rank).max()
        && least != Rank::Essential
        && cells(&parts, gap_before_dropping(least)) > room
    {
        parts.retain(|&(rank, _)| rank != least);
    }
    let gap = if cells(&parts, 3) <= room { 3 } else { 2 };
    take_left(&mut area, 1);
    for (_, spans) in parts {
        for (text, style) in spans {
            screen.put(&mut area, &text, style);
        }
        take_left(&mut area, gap);
    }
}

impl Line<'_, '_> {
    fn add(&mut self, rank: Rank, part: Span) {
        self.parts.push((rank, vec![part]));
    }

    /// Adds a number that is final, with its change; or one that is not, marked as such.
    fn add_number(&mut self, rank: Rank, (text, style): Span, fresh: bool, delta: Option<Delta>) {
        let theme = self.screen.theme;
        let spans = match (fresh, delta) {
            (false, _) => vec![span(format!("≈{text}"), theme.faint)],
            (true, None) => vec![span(text, style)],
            (true, Some(delta)) => vec![span(text + " ", style), delta.signed(theme)],
        };
        self.parts.push((rank, spans));
    }

    /// Z in the chosen semiring, unless that is the real one.
    fn add_semiring_total(&mut self, model: &mut Model) {
        if model.semiring() == Named::Language {
            return self.add_language(model);
        }
        let options = model.algorithm;
        let semiring = options.semiring;
        if semiring == Kind::Real {
            return;
        }
        let machine = model.machine().clone();
        let latest = model.jobs.get("semiring Z", (model.revision(), options), move |control| {
            Ok((semiring, failure::total(&machine, &options, control)?))
        });
        let digits = self.screen.digits;
        let text = match (&latest.error, latest.value.as_deref()) {
            (Some(error), _) => clip(error.cause(), 30),
            (None, Some((kind, total))) if *kind == semiring => match total.status() {
                // "log Z" would be taken for a logarithm, so that semiring shows one.
                status if semiring == Kind::Log && status != Status::Diverges => {
                    format!("Z {}", rounded(total.z.ln(), digits))
                }
                _ => spelled(total, digits),
            },
            _ => "Z …".to_owned(),
        };
        let part = span(format!("{semiring} {text}"), self.screen.theme.accent.bold());
        self.add_number(Rank::Essential, part, latest.fresh, None);
    }

    /// Z as a set of strings, of which the first few are shown.
    fn add_language(&mut self, model: &mut Model) {
        let key = (model.revision(), model.listed_length(), model.units());
        let latest = model.jobs.get("language Z", key, model.first_strings());
        let text = match (&latest.error, latest.value.as_deref()) {
            (Some(error), _) => clip(error.cause(), 30),
            (None, Some(strings)) => format!("Z {strings}"),
            (None, None) => "Z …".to_owned(),
        };
        let part = span(format!("language {text}"), self.screen.theme.accent.bold());
        self.add_number(Rank::Essential, part, latest.fresh, None);
    }

    fn add_total(&mut self, model: &Model, baseline: Option<&Baseline>) {
        let estimate = model.estimate().map(|z| Total::new(z, 0.0, "estimate"));
        let solved = model.solved();
        let Some(total) = estimate.as_ref().or(solved.as_ref().map(|solved| &solved.total)) else {
            return;
        };
        let theme = self.screen.theme;
        // A change is shown to two digits, which must be clear of the error in either value.
        let is_clear = |was: &&Total| {
            let error = was.z * Wide::from(10.0 * (was.error + total.error));
            !error.is_finite() || (total.z - was.z).abs() >= error
        };
        let was = baseline.and_then(|baseline| baseline.total.as_ref()).filter(is_clear);
        let delta = was.and_then(|was| match is_logarithm(total) {
            true => Delta::new(was.z.ln().into(), total.z.ln().into()),
            false => Delta::new(was.z, total.z),
        });
        let (rank, prefix) = match model.algorithm.semiring {
            Kind::Real => (Rank::Essential, ""),
            _ => (Rank::Mode, "real "),
        };
        let style = if total.status() == Status::Finite { theme.accent } else { theme.bad };
        let part = span(format!("{prefix}{}", spelled(total, self.screen.digits)), style.bold());
        self.add_number(rank, part, model.is_solved(), delta);
        if let Some(cause) = &total.divergence {
            let bound = if cause.radius_is_bound { "≥ " } else { "" };
            let radius = span(format!("radius {bound}{}", rounded(cause.radius, 5)), theme.bad);
            self.add_number(Rank::Context, radius, model.is_solved(), None);
        }
    }

    fn add_summary(&mut self, model: &mut Model, baseline: Option<&Baseline>) {
        let Some(solved) = model.solved() else { return };
        let Some(solution) = solved.solution.clone() else { return };
        let summarize = |solution| move |control: &_| Summary::new(&solution, control);
        let latest = model.jobs.get("summary", solved.revision, summarize(solution));
        let Some(now) = latest.value.filter(|_| latest.error.is_none()) else { return };
        let fresh = latest.fresh && model.is_solved();
        let was = baseline.filter(|_| fresh).and_then(|baseline| {
            let solution = baseline.solution.clone()?;
            model.jobs.get("summary earlier", baseline.key, summarize(solution)).if_fresh()
        });
        let was = was.as_deref();
        self.add_brief(Rank::Entropy, "H", now.entropy, was.map(|was| was.entropy), fresh);
        self.add_brief(Rank::Length, "len", now.length, was.map(|was| was.length), fresh);
    }

    fn add_perplexity(&mut self, model: &mut Model, baseline: Option<&Baseline>) {
        let text = model.memory.get::<Text>();
        let z = model.solved().map(|solved| solved.total.z);
        // This perplexity is by words. The Score pane has the one in other units.
        let is_in_words = model.units() == Units::Words;
        if text.is_empty() || !is_in_words || !has_perplexity(model.machine(), z) {
            return;
        }
        let score = |machine: &Machine| {
            let text = text.clone();
            let machine = machine.clone();
            move |control: &_| perplexity(&machine, &text, control)
        };
        let work = score(model.machine());
        let latest = model.jobs.get("perplexity", (model.revision(), text.key()), work);
        let Some(&Some(now)) = latest.value.as_deref().filter(|_| latest.error.is_none()) else {
            return;
        };
        let was = baseline.filter(|_| latest.fresh).and_then(|baseline| {
            let key = (baseline.key, text.key());
            *model.jobs.get("perplexity earlier", key, score(&baseline.machine)).if_fresh()?
        });
        self.add_brief(Rank::Perplexity, "perplexity", now, was, latest.fresh);
    }

    fn add_brief(&mut self, rank: Rank, name: &str, now: Wide, was: Option<Wide>, fresh: bool) {
        let part = span(format!("{name} {}", rounded(now, BRIEF)), Style::new());
        self.add_number(rank, part, fresh, was.and_then(|was| Delta::new(was, now)));
    }

    /// The settings that bear on the numbers and are not at their defaults.
    fn add_modes(&mut self, model: &Model) {
        let style = self.screen.theme.good;
        if model.memory.get::<Against>() == Against::Saved {
            self.add(Rank::Mode, span("against saved", style));
        }
        if let Some(scale) = model.source.as_ref().and_then(|file| file.options.acoustic_scale) {
            self.add(Rank::Mode, span(format!("acoustic ×{scale}"), style));
        }
        let reading = model.source.as_ref().map(|file| file.origin.interpretation().summary());
        if let Some(reading) = reading.filter(|reading| !reading.is_empty()) {
            self.add(Rank::Mode, span(clip(&reading, READING_CELLS), self.screen.theme.faint));
        }
        if model.keep_normalized {
            self.add(Rank::Mode, span("kept normalized", style));
        }
    }

    fn add_solver(&mut self, model: &Model) {
        let theme = self.screen.theme;
        match (model.solve_error(), model.solved().filter(|_| model.is_solved())) {
            (Some(error), _) => self.add(Rank::Essential, span(clip(error.cause(), 40), theme.bad)),
            (None, None) => {
                self.add(Rank::Essential, span(meter(model.solve_progress(), 6), theme.warning));
            }
            (None, Some(solved)) if solved.took < INSTANT || model.is_small() => {
                self.add(Rank::Solver, span("solved", theme.faint));
            }
            (None, Some(solved)) => {
                let seconds = solved.took.as_secs_f64();
                self.add(Rank::Solver, span(format!("solved {seconds:.1} s"), theme.faint));
            }
        }
    }
}

fn is_logarithm(total: &Total) -> bool {
    total.status() == Status::Finite && total.z.ln().abs() > FAR_FROM_ONE
}

/// Z to the digits that its error allows, or ln Z where Z is far from 1.
fn spelled(total: &Total, digits: usize) -> String {
    let digits = digits.min((-total.error.log10()).max(1.0) as usize);
    match total.status() {
        Status::Diverges => "Z diverges".to_owned(),
        // The digits before the point only place Z, so a logarithm is given more.
        _ if is_logarithm(total) => format!("ln Z {}", rounded(total.z.ln(), digits + 2)),
        _ => format!("Z {}", rounded(total.z, digits)),
    }
}

struct Summary {
    entropy: Wide,
    length: Wide,
}

impl Summary {
    fn new(solution: &Solution, control: &Control) -> Result<Self> {
        pause(solution.machine(), control)?;
        let length = solution.means(&[Feature::Length])?[0];
        Ok(Self { entropy: solution.entropy()?.into(), length: length.into() })
    }
}

/// None for a text without lines.
fn perplexity(machine: &Machine, text: &Text, control: &Control) -> Result<Option<Wide>> {
    let total = report::lm::total(machine, &text.lines(control)?, control)?;
    // The Score pane gives these notes, and the top line would repeat them after every edit.
    control.take_typed_notes();
    Ok(total.cell(0, total.find_column("perplexity")?).number())
}
