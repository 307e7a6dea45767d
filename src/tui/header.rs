//! The top line: Z and its change, entropy, length, size, and what the solver is doing.

use super::model::Model;
use super::screen::{Screen, Span, meter, plain, span};
use crate::algorithm::semiring::Kind;
use crate::algorithm::{Feature, Status, Total, failure};
use crate::base::Wide;
use crate::base::text::{clip, counted, rounded, width};
use ratatui::layout::Rect;

/// Z to the digits that its error allows, or ln Z where Z is far from 1.
fn value(total: &Total, digits: usize) -> String {
    let digits = digits.min((-total.error.log10()).max(1.0) as usize);
    match total.status() {
        Status::Diverges => "Z diverges".to_owned(),
        Status::Finite if total.z.ln().abs() > 30.0 => {
            format!("ln Z {}", rounded(total.z.ln(), digits + 2))
        }
        _ => format!("Z {}", rounded(total.z, digits)),
    }
}

/// How Z differs from what it was, in the terms that [`value`] shows it in.
fn change(z: Wide, was: Wide) -> String {
    let signed = |change: Wide| {
        format!(" ({}{})", if change > Wide::ZERO { "+" } else { "" }, rounded(change, 2))
    };
    match (z.is_finite(), was.is_finite()) {
        _ if z == was || ((z - was) / z).abs() < Wide::from(1e-11) => String::new(),
        (true, false) => " (was ∞)".to_owned(),
        (false, _) => format!(" (was {})", rounded(was, 4)),
        _ if z.ln().abs() > 30.0 && !z.is_zero() => signed((z / was).ln().into()),
        _ => signed(z - was),
    }
}

/// `title` names the model, and `twin` is Z under its other reading of ε and φ.
pub(super) fn draw(
    screen: &mut Screen,
    model: &mut Model,
    title: &str,
    twin: Option<(&str, Total)>,
    mut area: Rect,
) {
    let (theme, fresh, solved) = (screen.theme, model.is_solved(), model.solved());
    let mark = |fresh: bool, text: String, style| {
        if fresh { span(text, style) } else { span(format!("≈{text}"), theme.faint) }
    };
    // Each part has a rank; those of highest rank are dropped first when the line is too short.
    let mut parts: Vec<(u8, Span)> = vec![(0, span(title, theme.strong))];
    if model.algorithm.semiring != Kind::Real {
        let (machine, options) = (model.machine().clone(), model.algorithm);
        let latest = model.jobs.get("semiring Z", (model.revision(), options), move |control| {
            Ok((options.semiring, failure::total(&machine, &options, control)?))
        });
        // "log Z" would be taken for a logarithm, so that semiring shows one.
        let found =
            latest.value.filter(|found| found.0 == options.semiring).map(|found| match found.0 {
                Kind::Log if found.1.status() != Status::Diverges => {
                    format!("Z {}", rounded(found.1.z.ln(), screen.digits))
                }
                _ => value(&found.1, screen.digits),
            });
        let text =
            latest.error.map(|error| clip(error.cause(), 30)).or(found).unwrap_or("Z …".to_owned());
        parts.push((
            0,
            mark(latest.fresh, format!("{} {text}", options.semiring), theme.accent.bold()),
        ));
    }
    if let Some(solved) = &solved {
        let style = if solved.total.status() == Status::Finite { theme.accent } else { theme.bad };
        let real = if model.algorithm.semiring == Kind::Real { "" } else { "real " };
        let was = model.baseline().and_then(|baseline| baseline.total).filter(|_| fresh);
        let change = was.map_or(String::new(), |was| change(solved.total.z, was.z));
        parts.push((
            u8::from(!real.is_empty()) * 2,
            mark(
                fresh,
                format!("{real}{}{change}", value(&solved.total, screen.digits)),
                style.bold(),
            ),
        ));
        parts.extend(solved.total.divergence.iter().map(|cause| {
            let bound = if cause.radius_is_bound { "≥ " } else { "" };
            (1, mark(fresh, format!("radius {bound}{}", rounded(cause.radius, 5)), theme.bad))
        }));
    }
    parts.extend(twin.map(|(reading, total)| {
        (1, plain(format!("as {reading}: {}", value(&total, screen.digits))))
    }));
    if let Some((revision, solution)) =
        solved.as_ref().and_then(|solved| Some((solved.revision, solved.solution.clone()?)))
    {
        let latest = model.jobs.get("summary", revision, move |control| {
            super::solving::pause(solution.machine(), control)?;
            Ok([solution.entropy()?, solution.means(&[Feature::Length])?[0]])
        });
        if let Some(summary) = latest.value.filter(|_| latest.error.is_none()) {
            let stale = if fresh && latest.fresh { "" } else { "≈" };
            let text =
                format!("H {}  {stale}len {}", rounded(summary[0], 4), rounded(summary[1], 4));
            parts.push((3, mark(stale.is_empty(), text, Default::default())));
        }
    }
    parts.extend(model.keep_normalized.then(|| (2, span("kept normalized", theme.good))));
    parts.push((4, plain(counted(model.machine().state_count(), "state"))));
    parts.push((6, plain(counted(model.machine().arc_count(), "arc"))));
    let (rank, status) = match (model.solve_error(), solved.filter(|_| fresh)) {
        (Some(error), _) => (0, span(clip(error.cause(), 40), theme.bad)),
        (None, Some(solved)) if solved.took.as_millis() < 50 || model.is_small() => {
            (5, span("solved", theme.faint))
        }
        (None, Some(solved)) => {
            (5, span(format!("solved {:.1} s", solved.took.as_secs_f64()), theme.faint))
        }
        (None, None) => (0, span(meter(model.solve_progress(), 6), theme.warning)),
    };
    parts.push((rank, status));
    let needed =
        |parts: &[(u8, Span)]| parts.iter().map(|part| width(&part.1.0) + 2).sum::<usize>();
    for rank in (1..=6).rev() {
        if needed(&parts) > area.width.into() {
            parts.retain(|part| part.0 != rank);
        }
    }
    let gap = if needed(&parts) + parts.len() <= area.width.into() { "   " } else { "  " };
    screen.put(&mut area, " ", Default::default());
    for (_, (text, style)) in parts {
        screen.put(&mut area, &text, style);
        super::screen::take_left(&mut area, gap.len());
    }
}
