//! A whole frame: the top line, the tabs, the panes, and the line at the bottom.

use super::action::Action;
use super::app::{App, Tone};
use super::curve::Sliding;
use super::header::{self, OtherReading};
use super::layout::{Content, Layout, Placed};
use super::model::Model;
use super::pane::edits::{self, Other};
use super::pane::{PANES, score};
use super::screen::{Hit, Screen, meter, span, take_bottom, take_left, take_top, wrap};
use super::view::Status;
use super::{bars, detail, wording};
use crate::base::text::clip;
use crate::config;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;

/// The rows of the panes that a long message may cover.
const MESSAGE_ROWS: usize = 4;

impl App {
    /// Draws a frame, and returns where the terminal's cursor belongs.
    pub(super) fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let selection = |app: &Self| app.in_view().map(|model| model.selection);
        self.layout.measure(buffer.area, &self.config.layout);
        self.prepare_model();
        let selected = selection(self);
        let mut cursor = self.draw_once(buffer);
        let mut remarks = Vec::new();
        for model in &mut self.models {
            remarks.extend(model.jobs.sweep().iter().map(|note| wording::note(note, &self.keymap)));
            remarks.extend(model.remark.take());
        }
        // Drawing can end a search or move the selection, and then the frame is already behind.
        if !remarks.is_empty() || selection(self) != selected {
            for remark in remarks {
                self.say(remark, Tone::Warning);
            }
            buffer.reset();
            cursor = self.draw_once(buffer);
        }
        self.theme.finish(buffer);
        cursor
    }

    /// Asks for the solve of the model in view, and tells its views what lies outside it.
    fn prepare_model(&mut self) {
        let outside = edits::Memory { other: self.other_model(), messages: self.messages.clone() };
        let Ok(model) = self.model() else { return };
        *model.memory.of() = outside;
        model.solve();
        model.keep_baseline();
        if model.shows_costs() && model.is_solved() {
            model.rank_by(model.solution());
        }
    }

    /// The model to compare with: the one in view before, or else any other.
    fn other_model(&self) -> Option<Other> {
        let any_other = || self.models.iter().find(|model| model.id != self.current);
        let model = self.peek(self.previous).or_else(any_other)?;
        let source = model.source.as_ref().filter(|_| model.history.pending().is_empty());
        Some(Other {
            name: model.name.clone(),
            machine: model.machine().clone(),
            edition: model.edition(),
            path: source.map(|source| source.path.clone()),
        })
    }

    fn other_reading(&self) -> Option<OtherReading> {
        let twin = self.twin_of(self.in_view()?).filter(|twin| twin.is_solved())?;
        let symbol = if twin.machine().failure_count() > 0 { "φ" } else { "ε" };
        Some(OtherReading { symbol, total: twin.solved()?.total.clone() })
    }

    fn draw_once(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let whole = buffer.area;
        // The screen borrows these while the models are drawn, which changes them.
        let theme = self.theme.clone();
        let keymap = self.keymap.clone();
        let screen = &mut Screen::new(buffer, &theme, &keymap, self.config.numbers.digits);
        let mut area = whole;
        take_bottom(&mut area, 1);
        match self.models.iter().position(|model| model.id == self.current) {
            Some(position) => self.draw_model(screen, position, area),
            None => self.draw_welcome(screen, area),
        }
        self.draw_bottom(screen, whole);
        let view = self.view();
        let (pane, _) = self.layout.focused(self.in_view());
        if let Some(overlay) = self.overlays.front_mut() {
            overlay.draw(screen, view, &format!("{}, {}", PANES[pane].name, view.name), whole);
        }
        self.hits = std::mem::take(&mut screen.hits);
        screen.cursor.filter(|_| self.overlays.is_empty())
    }

    fn draw_model(&mut self, screen: &mut Screen, position: usize, mut area: Rect) {
        let other_reading = self.other_reading();
        let count = self.models.len();
        let model = &mut self.models[position];
        let place = if count > 1 { format!("{}/{count} ", position + 1) } else { String::new() };
        let name = clip(&model.name, (usize::from(area.width) / 4).max(12));
        let title = format!("{place}{name}{}", if model.is_unsaved() { "*" } else { "" });
        header::draw(screen, model, &title, other_reading, take_top(&mut area, 1));
        let (pane, _) = self.layout.focused(Some(model));
        bars::tabs(screen, (!self.layout.is_overview()).then_some(pane), take_top(&mut area, 1));
        draw_panes(screen, model, &self.layout, &self.config.layout, area);
    }

    fn draw_welcome(&self, screen: &mut Screen, mut area: Rect) {
        let name = span(" pathsum", screen.theme.strong);
        let purpose = span("  exact sums on weighted automata", screen.theme.faint);
        screen.line(&mut area, &[name, purpose]);
        let text = match self.tasks.first() {
            Some(task) => format!("{}: {}", task.label, meter(task.control.progress(), 30)),
            None if !self.overlays.is_empty() => return,
            None => format!(
                "No model is open. {} opens a file, :open alone a bundled example.",
                screen.keymap.hint(Action::Open)
            ),
        };
        screen.explain(area, &text, Style::new());
    }

    /// The prompt or the key bar, and any message, from the bottom of `area` upwards.
    fn draw_bottom(&self, screen: &mut Screen, mut area: Rect) {
        if let Some(prompt) = &self.prompt {
            let rows = take_bottom(&mut area, 2);
            screen.clear(rows);
            prompt.draw(screen, rows);
        } else if self.message.is_none() {
            let mut line = take_bottom(&mut area, 1);
            if let Some(task) = self.tasks.last().filter(|_| self.in_view().is_some()) {
                let progress = format!(" {} {} ", task.label, meter(task.control.progress(), 6));
                screen.put_right(&mut line, &progress, screen.theme.warning);
            }
            bars::keys(screen, &self.offered_keys(), self.config.numbers.nudge, line);
        }
        if let Some((text, tone)) = &self.message {
            let style = match tone {
                Tone::Plain => Style::new(),
                Tone::Warning => screen.theme.warning,
                Tone::Error => screen.theme.bad.bold(),
            };
            let lines = wrap(text, usize::from(area.width).saturating_sub(1)).len();
            let mut rows = take_bottom(&mut area, lines.min(MESSAGE_ROWS));
            screen.clear(rows);
            take_left(&mut rows, 1);
            screen.paragraph(&mut rows, text, style, MESSAGE_ROWS);
        }
    }

    /// The actions for the key bar, most useful first, each with its word there.
    fn offered_keys(&self) -> Vec<(Action, &'static str)> {
        let Some(model) = self.in_view() else { return vec![(Action::Open, "open")] };
        if Sliding::is_on(model) {
            return vec![
                (Action::Right, "more"),
                (Action::Left, "less"),
                (Action::Up, "a little more"),
                (Action::Select, "keep"),
                (Action::Escape, "put back"),
            ];
        }
        let mut keys = match self.layout.is_overview() {
            true => vec![(Action::NextView, "tile"), (Action::Zoom, "zoom")],
            false => vec![(Action::NextView, "view")],
        };
        if model.has_acoustic_scores() {
            keys.push((Action::RaiseAcoustic, "acoustic"));
        }
        let own = self.view().keys;
        if model.baseline().is_some() && own.iter().all(|&(action, _)| action != Action::Moved) {
            keys.push((Action::Moved, "moved"));
        }
        keys.extend(own);
        keys
    }
}

fn draw_panes(
    screen: &mut Screen,
    model: &mut Model,
    layout: &Layout,
    config: &config::Layout,
    area: Rect,
) {
    let (focused_pane, focused_view) = layout.focused(Some(model));
    let focused_view = &PANES[focused_pane].views[focused_view];
    let is_sliding = Sliding::is_on(model);
    for Placed { content, area, focused } in layout.place(area, config, is_sliding) {
        // The slide has the keys, and no table may take the selection from its weight.
        screen.focused = focused && !is_sliding;
        match content {
            Content::Detail => match score::token_without_weight(model, focused_view) {
                Some(token) => detail::draw_note(screen, &token.text, token.why, area),
                None => detail::draw(screen, model, area),
            },
            Content::Pane { pane, view } => {
                let view = view.unwrap_or_else(|| layout.view_of(pane, Some(model)));
                Framed { pane, view, is_tile: layout.is_overview() }.draw(screen, model, area);
            }
        }
    }
    screen.focused = true;
}

/// One view of one pane, in its frame.
struct Framed {
    pane: usize,
    view: usize,
    is_tile: bool,
}

impl Framed {
    fn draw(&self, screen: &mut Screen, model: &mut Model, area: Rect) {
        let theme = screen.theme;
        let pane = PANES[self.pane];
        let view = &pane.views[self.view];
        let key = screen.keymap.hint(pane.action);
        let mut frame = screen.frame(area, if screen.focused { theme.accent } else { theme.faint });
        let status = if view.costly && model.is_large() && !screen.focused {
            let why =
                format!("On a machine this large it takes solves of its own. {key} shows it.");
            screen.explain(frame.inside, &why, theme.faint);
            Status::default()
        } else {
            (view.draw)(screen, model, view, frame.inside)
        };
        if !screen.focused {
            screen.on_click(area, Hit::View(self.pane, self.view));
        }
        if status.stale {
            screen.put_right(&mut frame.top, " stale ", theme.warning.bold());
        }
        if self.is_tile {
            let style = if screen.focused { theme.accent.bold() } else { theme.strong };
            let pointer = if screen.focused { '▸' } else { ' ' };
            screen.put(&mut frame.top, &format!(" {key}{pointer}{} ", pane.name), style);
            screen.put(&mut frame.top, &format!(" {} ", view.name), theme.faint);
        } else {
            screen.put(&mut frame.top, &format!(" {} ", pane.name), theme.strong);
            self.list_views(screen, frame.top);
        }
        if !status.text.is_empty() {
            screen.put_right(&mut frame.bottom, &format!(" {} ", status.text), theme.faint);
        }
    }

    fn list_views(&self, screen: &mut Screen, mut edge: Rect) {
        for (position, view) in PANES[self.pane].views.iter().enumerate() {
            let (text, style) = match position == self.view {
                true => (format!("[{}]", view.name), screen.theme.accent.bold()),
                false => (format!(" {} ", view.name), screen.theme.faint),
            };
            let place = screen.put(&mut edge, &text, style);
            screen.on_click(place, Hit::View(self.pane, position));
        }
    }
}
