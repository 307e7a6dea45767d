//! The detail panel: the selected weight, Z as that weight moves, and the selected state.

use super::model::Model;
use super::screen::{Screen, Span, plain, span, take_bottom, take_left, take_right, take_top};
use super::solving::pause;
use super::widget::plot;
use crate::algorithm::Solution;
use crate::base::text::rounded;
use crate::base::{Control, Result, Wide};
use crate::machine::{ParamId, Place, Scale};
use crate::report;
use ratatui::layout::Rect;

/// Z at evenly spaced values of one weight, from 0 to `end`.
struct Curve {
    param: ParamId,
    limit: Wide,
    end: Wide,
    values: Vec<Wide>,
}

impl Curve {
    fn new(solution: &Solution, param: ParamId, control: &Control) -> Result<Self> {
        pause(solution.machine(), control)?;
        let (machine, limit) = (solution.machine(), solution.headroom(param, control)?);
        let weight = Some(machine.weight(param))
            .filter(|weight| !weight.is_zero())
            .unwrap_or(Wide::from(0.5));
        let end = if limit.is_finite() && !limit.is_zero() { limit } else { weight + weight };
        // For a failure weight each point may cost a solve.
        let points = if matches!(machine.place(param), Place::Failure(_))
            && machine.weight_count() > 20_000
        {
            10
        } else {
            40
        };
        let weights: Vec<Wide> = (0..points)
            .map(|i| end * Wide::from((f64::from(i) + 0.5) / f64::from(points)))
            .collect();
        Ok(Self { param, limit, end, values: solution.curve(param, &weights, control)? })
    }

    /// The bars, then a row that marks the current value and the limit.
    fn draw(&self, screen: &mut Screen, weight: Wide, fresh: bool, mut area: Rect) {
        let (theme, mut axis) = (screen.theme, take_bottom(&mut area, 1));
        // The last points before a pole would flatten all the rest.
        let scaled = &self.values
            [..self.values.len() - if self.limit.is_finite() { self.values.len() / 10 } else { 0 }];
        let (low, high) = (
            self.values[0],
            scaled.iter().copied().filter(|z| z.is_finite()).fold(self.values[0], Wide::max),
        );
        let height = |share: f64| {
            let z = *self.values.get((share * self.values.len() as f64) as usize)?;
            Some(if high > low { ((z - low) / (high - low)).to_f64() } else { 0.0 })
        };
        plot::bars(screen, area, height, if fresh { theme.accent } else { theme.faint });
        let cells = usize::from(axis.width);
        let at =
            (((weight / self.end).to_f64() * cells as f64) as usize).min(cells.saturating_sub(2));
        let line: String = (0..cells).map(|i| if i == at { '▲' } else { '─' }).collect();
        if self.limit.is_finite() {
            screen.put_right(&mut axis, "∞", theme.bad.bold());
        }
        screen.put(
            &mut axis.clone(),
            &line.chars().take(axis.width.into()).collect::<String>(),
            Default::default(),
        );
    }
}

/// A name and its value.
fn fact(screen: &Screen, name: &str, value: String, fresh: bool) -> [Span; 2] {
    [
        span(format!("{name} "), screen.theme.faint),
        if fresh { plain(value + "  ") } else { span(format!("≈{value}  "), screen.theme.faint) },
    ]
}

/// Draws the panel, as a strip without a frame if `area` has only four rows.
pub(super) fn draw(screen: &mut Screen, model: &mut Model, area: Rect) {
    let (theme, machine, fresh, solution) =
        (screen.theme, model.machine().clone(), model.is_solved(), model.solution());
    let (is_tall, mut inside) = (area.height > 4, area);
    let mut title = take_top(&mut inside, 1);
    if is_tall {
        [inside, title, _] = screen.frame(area, theme.faint);
    }
    take_left(&mut inside, 1);
    take_right(&mut inside, 1);
    let Some(param) = model.selection.param else {
        return screen.explain(inside, "This machine has no weights.", theme.faint);
    };
    screen.put(&mut title, &format!(" {} ", machine.param_name(param)), theme.strong);
    let (weight, subject) = (machine.weight(param), model.subject().ok());
    let saved = Some(&model.history.saved)
        .filter(|saved| saved.same_shape(&machine))
        .map(|saved| saved.weight(param));
    let number = |name, value: Wide, fresh| fact(screen, name, screen.number(value), fresh);
    let mut own =
        vec![number(if machine.tying().is_some() { "value" } else { "weight" }, weight, true)];
    own.extend(saved.filter(|&saved| saved != weight).map(|saved| number("was", saved, true)));
    let scales = Scale::ALL[1..].iter().filter(|&&scale| is_tall || scale == machine.scale());
    own.extend(scales.map(|scale| number(scale.name(), scale.number(weight), true)));
    let mut results: Vec<[Span; 2]> =
        solution.iter().map(|solution| number("count", solution.count(param), fresh)).collect();
    results.extend(
        solution
            .iter()
            .filter(|_| subject.is_some())
            .map(|solution| number("dz", solution.dz(param), fresh)),
    );

    let ready = solution.clone().zip(subject).filter(|_| fresh);
    let latest = ready.clone().map(|(solution, param)| {
        model.jobs.get("curve", (model.revision(), param), move |control| {
            Curve::new(&solution, param, control)
        })
    });
    let curve_is_fresh = latest.as_ref().is_some_and(|latest| latest.fresh);
    let curve = model
        .jobs
        .last::<Curve>("curve")
        .filter(|curve| curve.param == param && solution.is_some());
    let limit = match (
        &curve,
        model.solved().and_then(|solved| {
            solved.total.divergence.as_ref().map(|cause| cause.component(&machine))
        }),
    ) {
        (_, Some(component)) => {
            vec![span(format!("Z diverges on the cycles through {component}"), theme.bad)]
        }
        (Some(curve), _) if curve.limit.is_finite() => {
            fact(screen, "Z diverges at", screen.number(curve.limit), curve_is_fresh).into()
        }
        (Some(_), _) => vec![span("no value of it makes Z diverge", theme.faint)],
        _ if subject.is_none() => vec![span("a product of the expression's numbers", theme.faint)],
        _ => vec![span(
            latest
                .and_then(|latest| latest.error)
                .map_or("…".to_owned(), |error| error.to_string()),
            theme.faint,
        )],
    };
    if !is_tall {
        if let Some(curve) = curve {
            let share = usize::from(inside.width) / 3;
            curve.draw(screen, weight, curve_is_fresh, take_right(&mut inside, share));
        }
        return [own.concat(), results.concat(), limit]
            .iter()
            .for_each(|line| screen.line(&mut inside, line));
    }
    own.iter().chain(&results).for_each(|line| screen.line(&mut inside, line));
    take_top(&mut inside, 1);
    match &limit[..] {
        [(text, style)] => screen.paragraph(&mut inside, text, *style, 4),
        _ => screen.line(&mut inside, &limit),
    }
    if let Some(curve) = curve {
        screen.line(
            &mut inside,
            &[span(format!("Z as it goes from 0 to {}", rounded(curve.end, 3)), theme.faint)],
        );
        let height = (usize::from(inside.height) / 3).clamp(3, 9);
        curve.draw(screen, weight, curve_is_fresh, take_top(&mut inside, height));
    }
    if let Some((solution, param)) = ready.filter(|_| curve_is_fresh) {
        companions(screen, model, solution, param, &mut inside);
    }
    state(screen, model, inside);
}

/// The weights whose counts vary most with this one's.
fn companions(
    screen: &mut Screen,
    model: &mut Model,
    solution: Solution,
    param: ParamId,
    area: &mut Rect,
) {
    let latest = model.jobs.get("companions", (model.revision(), param), move |control| {
        pause(solution.machine(), control)?;
        let row = report::hessian_row(&solution, param, control)?;
        let size = |i| {
            row.cell(i, 2)
                .number()
                .filter(|_| row.anchor(i) != Some(report::Anchor::Param(param)))
                .map_or(Wide::ZERO, Wide::abs)
        };
        Ok(row.sorted_by(|i| size(i).into(), false, Some(3.min(row.len() - 1)), control)?.stored())
    });
    let Some(top) = latest
        .if_fresh()
        .filter(|top| top.cell(0, 2).number().is_some_and(|cov| !cov.is_zero() && cov.is_finite()))
    else {
        return;
    };
    take_top(area, 1);
    screen.line(area, &[span("Varies most with (covariance)", screen.theme.faint)]);
    for row in 0..top.len() {
        let mut line = take_top(area, 1);
        screen.put_right(
            &mut line,
            &format!(" {}", top.cell(row, 2).rounded(3)),
            Default::default(),
        );
        screen.put(&mut line, &top.cell(row, 0).to_string(), Default::default());
    }
}

fn state(screen: &mut Screen, model: &mut Model, mut area: Rect) {
    let Some((state, solution)) = model.selection.state.zip(model.solution()) else { return };
    let (solved, fresh) = (solution.clone(), model.is_solved());
    let revision = model.solved().map(|solved| solved.revision);
    take_top(&mut area, 1);
    screen.line(
        &mut area,
        &[
            span("state ", screen.theme.faint),
            span(model.machine().state_name(state), screen.theme.strong),
        ],
    );
    screen
        .line(&mut area, &fact(screen, "backward", screen.number(solution.backward(state)), fresh));
    if model
        .jobs
        .get("forward", revision, move |control| {
            pause(solved.machine(), control).map(|()| _ = solved.forward_weights())
        })
        .fresh
    {
        screen.line(
            &mut area,
            &fact(screen, "forward", screen.number(solution.forward(state)), fresh),
        );
        screen
            .line(&mut area, &fact(screen, "visits", screen.number(solution.visits(state)), fresh));
    }
}
