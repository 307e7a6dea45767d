//! The detail panel: the selected weight, Z as that weight moves, and the selected state.
//!
//! It is a strip under the pane, a tile of the overview, or a column beside the pane. Each shows
//! more than the one before.

use super::action::Action;
use super::baseline::Baseline;
use super::costs::{POSTERIOR, cost};
use super::curve::{Curve, Known, Sliding};
use super::delta::{Delta, Told};
use super::model::Model;
use super::screen::{Screen, Span, plain, span, take_bottom, take_left, take_right, take_top};
use super::solving::pause;
use crate::algorithm::Solution;
use crate::base::text::width;
use crate::base::{Control, Result, Wide};
use crate::machine::{ParamId, Scale};
use crate::report::{self, Anchor, Table};
use ratatui::layout::Rect;
use ratatui::style::Style;

/// With no more rows than this the panel is a strip, which has no frame.
const STRIP: u16 = 4;
/// From this many rows it also has the companions and the state, which take the next many.
const TALL: u16 = 22;
const UNDER_PLOT: usize = 9;
/// The rows of the plot there, with its axis and the line under it, at least and at most.
const TALL_PLOT: [usize; 2] = [9, 20];
/// The weights listed as varying most with the selected one.
const COMPANIONS: usize = 3;

/// A name, its value, and the mark of a change.
type Fact = Vec<Span>;

pub(super) fn draw(screen: &mut Screen, model: &mut Model, area: Rect) {
    let Some(param) = model.selection.param else {
        return draw_note(screen, "Weight", "This machine has no weights.", area);
    };
    let title = model.machine().param_name(param);
    let mut inside = open(screen, &title, Some(model), area);
    let subject = model.subject().ok();
    let known = match subject {
        Some(param) => Curve::of(model, param),
        None => Known { curve: None, fresh: false, error: None },
    };
    let baseline = model.baseline();
    let facts = Facts { screen, model, baseline: baseline.as_ref(), param };
    let own = facts.of_weight(area.height >= TALL);
    let results = facts.of_solution();
    let limit = facts.limit(&known);
    let weight = model.machine().weight(param);
    let plot = |screen: &mut Screen, area| {
        if let Some(curve) = &known.curve {
            curve.draw(screen, weight, known.fresh, area);
        }
    };
    if area.height <= STRIP {
        // The plot has the title's row too.
        let third = usize::from(area.width) * 3 / 8;
        if known.curve.is_some() {
            let beside = take_right(&mut inside, third);
            take_right(&mut inside, 1);
            let whole = Rect { y: area.y, height: area.height, ..beside };
            screen.clear(whole);
            plot(screen, whole);
        }
        let hint =
            span(format!("  {} slides", screen.keymap.hint(Action::Slide)), screen.theme.faint);
        let has_room =
            known.curve.is_some() && width(&limit.0) + width(&hint.0) <= inside.width.into();
        let last: Vec<Span> = [limit].into_iter().chain(has_room.then_some(hint)).collect();
        for line in [own.concat(), results.concat(), last] {
            screen.line(&mut inside, &line);
        }
        return;
    }
    flow(screen, &own, &mut inside);
    flow(screen, &results, &mut inside);
    if known.curve.is_none() {
        take_top(&mut inside, 1);
        screen.paragraph(&mut inside, &limit.0, limit.1, 4);
    } else {
        let is_tall = area.height >= TALL;
        take_top(&mut inside, usize::from(is_tall));
        let mut rows = usize::from(inside.height);
        if is_tall {
            rows = rows.saturating_sub(UNDER_PLOT).clamp(TALL_PLOT[0], TALL_PLOT[1]);
        }
        let mut band = take_top(&mut inside, rows);
        screen.line(&mut take_bottom(&mut band, 1), &[limit]);
        plot(screen, band);
    }
    if area.height >= TALL {
        draw_state(screen, model, &mut inside);
        if let Some(param) = subject.filter(|_| known.fresh && !model.is_large()) {
            draw_companions(screen, model, param, inside);
        }
    }
}

/// The panel with a sentence in place of a weight.
pub(super) fn draw_note(screen: &mut Screen, title: &str, note: &str, area: Rect) {
    let mut inside = open(screen, title, None, area);
    screen.paragraph(&mut inside, note, Style::new(), usize::MAX);
}

/// Draws the title, and the frame if there is one. Returns the rest of `area`, less its margins.
/// `model` is given where the title is its selected weight.
fn open(screen: &mut Screen, title: &str, model: Option<&Model>, area: Rect) -> Rect {
    let is_weight = model.is_some();
    let is_sliding = model.is_some_and(Sliding::is_on);
    let theme = screen.theme;
    let mut inside = area;
    let mut edge = take_top(&mut inside, 1);
    if area.height > STRIP {
        let frame = screen.frame(area, if is_sliding { theme.warning } else { theme.faint });
        inside = frame.inside;
        edge = frame.top;
        if is_weight && !is_sliding {
            let [slide, target] =
                [Action::Slide, Action::Target].map(|key| screen.keymap.hint(key));
            let keys = format!(" {slide} slide · {target} target ");
            screen.put_right(&mut { frame.bottom }, &keys, theme.faint);
        }
    }
    if is_sliding {
        screen.put_right(&mut edge, " sliding ", theme.warning.bold());
    }
    screen.put(&mut edge, &format!(" {title} "), theme.strong);
    take_left(&mut inside, 1);
    take_right(&mut inside, 1);
    inside
}

/// Writes the facts side by side on as many rows as they need, and cuts those off `area`.
fn flow(screen: &mut Screen, facts: &[Fact], area: &mut Rect) {
    let mut line = Rect::default();
    for fact in facts {
        let cells = width(fact.iter().map(|(text, _)| &text[..]).collect::<String>().trim_end());
        if cells > line.width.into() {
            line = take_top(area, 1);
        }
        for (text, style) in fact {
            // The spaces after the last fact of a row would be shown as cut off.
            screen.put(&mut line, text.trim_end(), *style);
            take_left(&mut line, text.len() - text.trim_end().len());
        }
    }
}

fn fact(screen: &Screen, name: &str, value: Wide, fresh: bool, was: Option<Wide>) -> Fact {
    let theme = screen.theme;
    let number = screen.number(value);
    let mut fact = vec![span(format!("{name} "), theme.faint)];
    fact.push(if fresh { plain(number) } else { span(format!("≈{number}"), theme.faint) });
    if let Some(delta) =
        was.filter(|_| fresh).and_then(|was| Delta::visible(was, value, screen.digits))
    {
        fact.extend([plain(" "), delta.mark(Told::of_column(name), theme)]);
    }
    fact.push(plain("  "));
    fact
}

/// What there is to say about the selected weight.
struct Facts<'a, 'b> {
    screen: &'a Screen<'b>,
    model: &'a Model,
    baseline: Option<&'a Baseline>,
    param: ParamId,
}

impl Facts<'_, '_> {
    /// The weight's id in the baseline.
    fn earlier(&self) -> Option<(&Baseline, ParamId)> {
        let baseline = self.baseline?;
        Some((baseline, baseline.param(self.model.machine(), self.param)?))
    }

    /// A weight as the machine's owner would write it.
    fn written(&self, weight: Wide) -> Wide {
        if self.model.shows_costs() { cost(weight, Scale::Prob) } else { weight }
    }

    /// Its value, what that was, and the same in the file's scale.
    fn of_weight(&self, has_room: bool) -> Vec<Fact> {
        let machine = self.model.machine();
        let weight = machine.weight(self.param);
        let was = self.earlier().map(|(baseline, param)| baseline.machine.weight(param));
        let was = was.filter(|&was| was != weight).map(|was| self.written(was));
        let name = match machine.tying() {
            Some(_) => "value",
            None if self.model.shows_costs() => "cost",
            None => "weight",
        };
        let mut facts = vec![fact(self.screen, name, self.written(weight), true, was)];
        facts.extend(was.map(|was| fact(self.screen, "was", was, true, None)));
        let scale = machine.scale();
        if matches!(scale, Scale::Log | Scale::Log10) && (has_room || was.is_none()) {
            facts.push(fact(self.screen, scale.name(), scale.number(weight), true, None));
        }
        facts
    }

    fn of_solution(&self) -> Vec<Fact> {
        let Some(solution) = self.model.solution() else { return Vec::new() };
        let result = |name, of: fn(&Solution, ParamId) -> Wide| {
            let was = self
                .earlier()
                .and_then(|(baseline, param)| Some(of(baseline.solution.as_ref()?, param)));
            fact(self.screen, name, of(&solution, self.param), self.model.is_solved(), was)
        };
        match self.model.subject() {
            _ if self.model.shows_costs() => vec![result(POSTERIOR, Solution::count)],
            Ok(_) => vec![result("count", Solution::count), result("dz", Solution::dz)],
            Err(_) => vec![result("count", Solution::count)],
        }
    }

    /// Where Z diverges, or why that is not known.
    fn limit(&self, known: &Known) -> Span {
        let theme = self.screen.theme;
        let solved = self.model.solved();
        if let Some(cause) = solved.as_ref().and_then(|solved| solved.total.divergence.as_ref()) {
            let component = cause.component(self.model.machine());
            return span(format!("Z diverges on the cycles through {component}"), theme.bad);
        }
        let text = match (&known.curve, &known.error) {
            (Some(curve), _) if curve.limit.is_finite() => {
                let unit = if self.model.shows_costs() { "cost " } else { "" };
                let about = if known.fresh { "" } else { "≈" };
                let limit = self.screen.number(self.written(curve.limit));
                return plain(format!("Z diverges at {unit}{about}{limit}"));
            }
            (Some(_), _) => "no value of it makes Z diverge".to_owned(),
            (None, Some(error)) => self.screen.worded(error),
            _ if self.model.subject().is_err() => {
                "a product of the expression's numbers".to_owned()
            }
            _ if self.model.is_large() && !Sliding::is_on(self.model) => {
                format!("{} plots Z against it", self.screen.keymap.hint(Action::Slide))
            }
            _ => "…".to_owned(),
        };
        span(text, theme.faint)
    }
}

/// The weights whose counts vary most with that of `param`: their names, then `d2z` and `cov`.
fn companions(solution: &Solution, param: ParamId, control: &Control) -> Result<Table> {
    pause(solution.machine(), control)?;
    let row = report::hessian_row(solution, param, control)?;
    let covariance = row.find_column("cov")?;
    let size = |other: usize| match row.cell(other, covariance).number() {
        Some(size) if row.anchor(other) != Some(Anchor::Param(param)) => size.abs().into(),
        _ => Wide::ZERO.into(),
    };
    Ok(row.sorted_by(size, false, Some(COMPANIONS.min(row.len() - 1)), control)?.stored())
}

fn draw_companions(screen: &mut Screen, model: &mut Model, param: ParamId, mut area: Rect) {
    let Some(solution) = model.solution() else { return };
    let work = move |control: &_| companions(&solution, param, control);
    let Some(top) = model.jobs.get("companions", (model.revision(), param), work).if_fresh() else {
        return;
    };
    let Ok(column) = top.find_column("cov") else { return };
    if top.cell(0, column).number().is_none_or(|first| first.is_zero() || !first.is_finite()) {
        return;
    }
    take_top(&mut area, 1);
    screen.line(&mut area, &[span("Varies most with (covariance)", screen.theme.faint)]);
    for row in 0..top.len() {
        let mut line = take_top(&mut area, 1);
        screen.put_right(
            &mut line,
            &format!(" {}", top.cell(row, column).rounded(3)),
            Style::new(),
        );
        screen.put(&mut line, &top.cell(row, 0).to_string(), Style::new());
    }
}

/// Writes the selected state's numbers, and cuts their rows off `area`.
fn draw_state(screen: &mut Screen, model: &mut Model, area: &mut Rect) {
    let Some((state, solved)) = model.selection.state.zip(model.solved()) else { return };
    let Some(solution) = &solved.solution else { return };
    // The first forward weight costs a pass over the machine, and the rest are then at hand.
    let subject = solution.clone();
    let forward = model.jobs.get("forward", solved.revision, move |control| {
        pause(subject.machine(), control)?;
        subject.forward_weights();
        Ok(())
    });
    let number = |name: &str, value| fact(screen, name, value, model.is_solved(), None);
    let weight = |name: &str, weight| match model.shows_costs() {
        true => number(&format!("{name} cost"), cost(weight, Scale::Prob)),
        false => number(name, weight),
    };
    let mut facts = vec![weight("backward", solution.backward(state))];
    if forward.fresh {
        facts.push(weight("forward", solution.forward(state)));
        facts.push(number(
            if model.shows_costs() { POSTERIOR } else { "visits" },
            solution.visits(state),
        ));
    }
    take_top(area, 1);
    let name = span(model.machine().state_title(state), screen.theme.strong);
    screen.line(area, &[span("state ", screen.theme.faint), name]);
    flow(screen, &facts, area);
}
