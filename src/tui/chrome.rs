//! A whole frame: the header, the tabs, the panes side by side as the width allows, and the bottom line.

use super::action::Action;
use super::app::{App, Tone};
use super::model::Model;
use super::pane::PANES;
use super::pane::edits::{self, Other};
use super::screen::{Hit, Screen, meter, span, take_bottom, take_left, take_right, take_top, wrap};
use super::view::View;
use super::{detail, header, wording};
use crate::base::text::width;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::widgets::{Clear, Widget};

impl App {
    /// Draws a frame, and returns where the terminal's cursor belongs.
    pub(super) fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let selection = |app: &Self| app.peek(app.current[0]).map(|model| model.selection);
        let (before, mut cursor) = (selection(self), self.draw_once(buffer));
        let mut remarks = Vec::new();
        for model in &mut self.models {
            remarks.extend(model.jobs.sweep().iter().map(|note| wording::note(note, &self.keymap)));
            remarks.extend(model.remark.take());
        }
        // Drawing can end a search or move the selection, and then the frame is already behind.
        if !remarks.is_empty() || selection(self) != before {
            remarks.into_iter().for_each(|remark| self.say(remark, Tone::Warning));
            buffer.reset();
            cursor = self.draw_once(buffer);
        }
        self.theme.finish(buffer);
        cursor
    }

    fn draw_once(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let (whole, view, others) = (buffer.area, self.view(), self.surroundings());
        let views: Vec<usize> = (0..PANES.len()).map(|pane| self.view_of(pane)).collect();
        let place = format!("{}, {}", PANES[self.panes[0]].name, view.name);
        let (theme, keymap, digits) = (&self.theme, &self.keymap, self.config.numbers.digits);
        let screen = &mut Screen {
            buffer,
            theme,
            keymap,
            digits,
            focused: true,
            hits: Vec::new(),
            cursor: None,
        };
        let mut area = whole;
        let (top, mut bottom) = (take_top(&mut area, 1), take_bottom(&mut area, 1));
        let position = self.models.iter().position(|model| model.id == self.current[0]);
        let count = self.models.len();
        match position.map(|position| (position, &mut self.models[position])) {
            Some((position, model)) => {
                let place =
                    if count > 1 { format!("{}/{count} ", position + 1) } else { String::new() };
                let name =
                    crate::base::text::clip(&model.name, (usize::from(top.width) / 4).max(12));
                let title = format!("{place}{name}{}", if model.is_unsaved() { "*" } else { "" });
                *model.memory.of() =
                    edits::Memory { other: others.0, messages: self.messages.clone() };
                model.solve();
                model.keep_baseline();
                header::draw(screen, model, &title, others.1, top);
                tabs(screen, self.panes[0], &views, take_top(&mut area, 1));
                let layout = &self.config.layout;
                let side = (usize::from(whole.width) / 4).clamp(34, 44);
                let panel = match whole.width >= layout.detail_from {
                    _ if self.zoomed => None,
                    true => Some(take_right(&mut area, side)),
                    false => (whole.height >= 20).then(|| take_bottom(&mut area, 4)),
                };
                let mut panes = vec![(self.panes[0], area)];
                if !self.zoomed && whole.width >= layout.two_panes_from {
                    let half = usize::from(area.width) / 2;
                    let left = take_left(&mut area, half);
                    let (first, second) =
                        if self.panes[0] < self.panes[1] { (left, area) } else { (area, left) };
                    panes = vec![(self.panes[0], first), (self.panes[1], second)];
                }
                for (index, area) in panes {
                    screen.focused = index == self.panes[0];
                    pane(screen, model, (index, views[index]), area);
                }
                screen.focused = true;
                panel.into_iter().for_each(|area| detail::draw(screen, model, area));
            }
            None => {
                screen.line(
                    &mut { top },
                    &[
                        span(" pathsum", theme.strong),
                        span("  exact sums on weighted automata", theme.faint),
                    ],
                );
                let loading = self
                    .tasks
                    .first()
                    .map(|task| format!("{}: {}", task.label, meter(task.control.progress(), 30)));
                let idle = format!(
                    "No model is open. {} opens a file, :open alone a bundled example.",
                    keymap.hint(Action::Open)
                );
                screen.explain(
                    area,
                    &loading.unwrap_or(if self.overlays.is_empty() { idle } else { String::new() }),
                    Style::new(),
                );
            }
        }
        if let Some(task) =
            self.tasks.last().filter(|_| position.is_some() && self.prompt.is_none())
        {
            screen.put_right(
                &mut bottom,
                &format!(" {} {} ", task.label, meter(task.control.progress(), 6)),
                theme.warning,
            );
        }
        let mut over = whole;
        match &self.prompt {
            Some(prompt) => {
                let area = take_bottom(&mut over, 2);
                Clear.render(area, screen.buffer);
                prompt.draw(screen, area);
            }
            None if self.message.is_none() => key_bar(screen, position.map(|_| view), bottom),
            None => {}
        }
        if let Some((text, tone)) = &self.message {
            let style = [Style::new(), theme.warning, theme.bad.bold()][*tone as usize];
            let mut area = take_bottom(
                &mut over,
                wrap(text, usize::from(whole.width).saturating_sub(1)).len().min(4),
            );
            Clear.render(area, screen.buffer);
            take_left(&mut area, 1);
            screen.paragraph(&mut area, text, style, 4);
        }
        self.overlays
            .front_mut()
            .into_iter()
            .for_each(|overlay| overlay.draw(screen, view, &place, whole));
        self.hits = std::mem::take(&mut screen.hits);
        screen.cursor.filter(|_| self.overlays.is_empty())
    }

    /// What the model in view shows of others: the one to compare with, and Z under the other reading.
    fn surroundings(&self) -> (Option<Other>, Option<(&'static str, crate::algorithm::Total)>) {
        let other = self
            .peek(self.current[1])
            .or(self.models.iter().find(|model| model.id != self.current[0]));
        let other = other.map(|model| Other {
            name: model.name.clone(),
            machine: model.machine().clone(),
            key: (model.id, model.revision()),
            path: model
                .source
                .as_ref()
                .filter(|_| model.history.pending().is_empty())
                .map(|source| source.path.clone()),
        });
        let twin = self
            .peek(self.current[0])
            .and_then(|model| self.twin_of(model))
            .filter(|twin| twin.is_solved());
        let reading = |twin: &Model| {
            Some((
                if twin.machine().failure_count() > 0 { "φ" } else { "ε" },
                twin.solved()?.total.clone(),
            ))
        };
        (other, twin.and_then(reading))
    }
}

fn tabs(screen: &mut Screen, current: usize, views: &[usize], mut area: Rect) {
    let label = |index: usize, roomy: bool| {
        let pane = PANES[index];
        (screen.keymap.hint(pane.action), if roomy { pane.name } else { pane.short })
    };
    let needed = |roomy| {
        (0..PANES.len())
            .map(|index| label(index, roomy))
            .map(|(key, name)| width(&key) + width(name) + 2)
            .sum::<usize>()
    };
    let (roomy, named) =
        (needed(true) + PANES.len() < area.width.into(), needed(false) <= area.width.into());
    let labels: Vec<_> = (0..PANES.len()).map(|index| label(index, roomy)).collect();
    for (index, (key, name)) in labels.into_iter().enumerate() {
        take_left(&mut area, if roomy && index > 0 { 2 } else { 1 });
        let (text, style) = match index == current {
            true => (format!("{key}▸{name}"), screen.theme.accent.patch(screen.theme.cursor)),
            false => (if named { format!("{key} {name}") } else { key }, Style::new()),
        };
        let place = screen.put(&mut area, &text, style);
        screen.on_click(place, Hit::View(index, views[index]));
    }
}

fn pane(screen: &mut Screen, model: &mut Model, (index, current): (usize, usize), area: Rect) {
    let (theme, pane) = (screen.theme, PANES[index]);
    let [inside, mut top, mut bottom] =
        screen.frame(area, if screen.focused { theme.accent } else { theme.faint });
    if !screen.focused {
        screen.on_click(area, Hit::View(index, current));
    }
    let view = &pane.views[current];
    let status = (view.draw)(screen, model, view, inside);
    if status.stale {
        screen.put_right(&mut top, " stale ", theme.warning.bold());
    }
    screen.put(&mut top, &format!(" {} ", pane.name), theme.strong);
    for (position, other) in pane.views.iter().enumerate() {
        let (text, style) = if position == current {
            (format!("[{}]", other.name), theme.accent.bold())
        } else {
            (format!(" {} ", other.name), theme.faint)
        };
        let place = screen.put(&mut top, &text, style);
        screen.on_click(place, Hit::View(index, position));
    }
    if !status.text.is_empty() {
        screen.put_right(&mut bottom, &format!(" {} ", status.text), theme.faint);
    }
}

/// The view's own keys as far as they fit, and always those for help and quitting.
fn key_bar(screen: &mut Screen, view: Option<&View>, mut area: Rect) {
    let always = [(Action::Command, "command"), (Action::Help, "help"), (Action::Quit, "quit")];
    let keymap = screen.keymap;
    let key = |action| {
        if action == Action::Raise {
            format!("{}/{}", keymap.hint(action), keymap.hint(Action::Lower))
        } else {
            keymap.hint(action)
        }
    };
    let cells = |&(action, word): &(Action, &str)| width(&key(action)) + width(word) + 3;
    let always = &always[usize::from(area.width < 100)..];
    let mut left =
        usize::from(area.width).saturating_sub(always.iter().map(cells).sum::<usize>() - 1);
    let first = view.map_or((Action::Open, "open"), |_| (Action::NextView, "view"));
    let own = view.into_iter().flat_map(|view| view.keys);
    let fitting: Vec<_> = [first]
        .iter()
        .chain(own)
        .take_while(|key| left.checked_sub(cells(key)).map(|rest| left = rest).is_some())
        .copied()
        .collect();
    take_left(&mut area, 1);
    for &(action, word) in fitting.iter().chain(always) {
        let place = screen.put(&mut area, &key(action), screen.theme.accent.bold());
        let place = place.union(screen.put(&mut area, &format!(" {word}"), Style::new()));
        take_left(&mut area, 2);
        screen.on_click(place, Hit::Action(action));
    }
}
