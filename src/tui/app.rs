//! The state of the workbench, and how input and finished work reach it.

use super::Message;
use super::action::Action;
use super::jobs::spawn;
use super::keymap::Keymap;
use super::model::Model;
use super::overlay::Overlay;
use super::pane::{PANES, View};
use super::prompt::Prompt;
use super::screen::Hit;
use super::theme::Theme;
use super::widget::rows;
use crate::base::{Control, Error, ErrorKind, Result};
use crate::config::Config;
use crossterm::event::{Event, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

/// What only the terminal can do.
#[derive(Debug, PartialEq)]
pub(super) enum Effect {
    Quit,
    Suspend,
    Repaint,
    Mouse(bool),
    Copy(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tone {
    Plain,
    Warning,
    Error,
}

/// Work that the user asked for once: loading, saving, an operation.
pub(super) struct Task {
    id: u64,
    pub label: String,
    pub control: Control,
    /// Whether quitting waits for it.
    pub must_finish: bool,
}

pub(super) struct App {
    pub config: Arc<Config>,
    pub theme: Theme,
    pub keymap: Keymap,
    pub wake: Sender<Message>,
    /// Where journals go.
    pub state_folder: Option<PathBuf>,
    pub models: Vec<Model>,
    /// The ids of the model in view and of the one before it.
    pub current: [u64; 2],
    /// The pane in view and the one before it.
    pub panes: [usize; 2],
    /// By pane, its view.
    pub views: [usize; PANES.len()],
    pub zoomed: bool,
    pub mouse: bool,
    pub prompt: Option<Prompt>,
    /// The lines typed so far.
    pub typed: Vec<String>,
    pub search: Option<String>,
    /// The first is in view.
    pub overlays: VecDeque<Overlay>,
    pub message: Option<(String, Tone)>,
    pub messages: Arc<Vec<String>>,
    pub tasks: Vec<Task>,
    /// Keys pressed before the first model was open.
    typed_ahead: Vec<Event>,
    /// A request to quit or close that waits for writes to end.
    pub leaving: Option<Action>,
    pub hits: Vec<(Rect, Hit)>,
    pub effects: Vec<Effect>,
    /// Why the program ends before it could show anything.
    pub failure: Option<Error>,
    last_id: u64,
}

impl App {
    pub fn new(
        config: Config,
        theme: Theme,
        state_folder: Option<PathBuf>,
        wake: Sender<Message>,
    ) -> Result<Self> {
        Ok(Self {
            keymap: Keymap::new(&config)?,
            mouse: config.layout.mouse,
            config: Arc::new(config),
            theme,
            wake,
            state_folder,
            models: Vec::new(),
            current: [0; 2],
            panes: [0, 3],
            views: Default::default(),
            zoomed: false,
            prompt: None,
            typed: Vec::new(),
            search: None,
            overlays: VecDeque::new(),
            message: None,
            messages: Arc::default(),
            tasks: Vec::new(),
            typed_ahead: Vec::new(),
            leaving: None,
            hits: Vec::new(),
            effects: Vec::new(),
            failure: None,
            last_id: 0,
        })
    }

    pub fn fresh_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    pub fn find_model(&mut self, id: u64) -> Result<&mut Model> {
        self.models
            .iter_mut()
            .find(|model| model.id == id)
            .ok_or_else(|| Error::input("no model is open; :open opens one"))
    }

    /// The model in view.
    pub fn model(&mut self) -> Result<&mut Model> {
        self.find_model(self.current[0])
    }

    pub fn peek(&self, id: u64) -> Option<&Model> {
        self.models.iter().find(|model| model.id == id)
    }

    pub fn switch_to(&mut self, id: u64) {
        if id != self.current[0] {
            self.current = [id, self.current[0]];
        }
    }

    /// The view that takes the keys.
    pub fn view(&self) -> &'static View {
        &PANES[self.panes[0]].views[self.views[self.panes[0]]]
    }

    pub fn show(&mut self, pane: usize, view: usize) {
        if pane != self.panes[0] {
            self.panes = [pane, self.panes[0]];
        }
        self.views[pane] = view;
    }

    pub fn show_view(&mut self, id: &str) {
        for (pane, views) in PANES.iter().map(|pane| pane.views).enumerate() {
            views
                .iter()
                .position(|view| view.id == id)
                .into_iter()
                .for_each(|view| self.show(pane, view));
        }
    }

    /// Shows a message until the next key. Warnings that come together are shown together.
    pub fn say(&mut self, text: impl Into<String>, tone: Tone) {
        let text = text.into();
        if tone != Tone::Plain {
            Arc::make_mut(&mut self.messages).push(text.clone());
        }
        self.message = Some(match self.message.take() {
            Some((before, earlier)) if earlier != Tone::Plain && before.len() < 400 => {
                (format!("{before} · {text}"), if tone == Tone::Plain { earlier } else { tone })
            }
            _ => (text, tone),
        });
    }

    pub fn report(&mut self, outcome: Result<()>) {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                self.say("cancelled", Tone::Plain)
            }
            Err(error) => self.say(error.to_string(), Tone::Error),
            Ok(()) => {}
        }
    }

    /// Runs `work` off the drawing thread, then `done` on it.
    pub fn start_task<T: Send + 'static>(
        &mut self,
        label: impl Into<String>,
        must_finish: bool,
        work: impl FnOnce(&Control) -> Result<T> + Send + 'static,
        done: impl FnOnce(&mut App, Result<T>) -> Result<()> + Send + 'static,
    ) {
        let (id, control, wake) = (self.fresh_id(), self.config.control(), self.wake.clone());
        self.tasks.push(Task { id, label: label.into(), control: control.clone(), must_finish });
        let finish = move |outcome| {
            let finish = move |app: &mut App| {
                let outcome = done(app, outcome);
                app.report(outcome);
            };
            let _ = wake.send(Message::Done(id, Box::new(finish)));
        };
        spawn(move || work(&control), finish);
    }

    pub fn is_busy(&self) -> bool {
        !self.tasks.is_empty() || self.models.iter().any(|model| model.jobs.is_busy())
    }

    pub fn expects_results_at_once(&self) -> bool {
        self.is_busy() && self.peek(self.current[0]).is_some_and(Model::is_small)
    }

    pub fn receive(&mut self, message: Message) {
        match message {
            Message::Input(event) => self.input(event),
            Message::Done(id, finish) => {
                let task = self
                    .tasks
                    .iter()
                    .position(|task| task.id == id)
                    .map(|index| self.tasks.remove(index));
                for note in task.iter().flat_map(|task| task.control.take_notes()) {
                    // A reader's hint names the flag; here a key does that.
                    let key = self.keymap.hint(Action::Reading);
                    self.say(
                        note.replace("`--phi 0` reads", &format!("{key} reads")),
                        Tone::Warning,
                    );
                }
                finish(self);
                self.catch_up();
                std::mem::take(&mut self.typed_ahead)
                    .into_iter()
                    .for_each(|event| self.input(event));
            }
            Message::Wake | Message::Signal(_) | Message::HangUp => {}
        }
        self.models.iter_mut().for_each(|model| model.jobs.collect());
        self.keep_journals();
    }

    fn input(&mut self, event: Event) {
        let action = if let Event::Key(key) = event { self.keymap.action(key) } else { None };
        let urgent = matches!(action, Some(Action::Cancel | Action::Suspend))
            || (self.typed_ahead.is_empty() && matches!(action, Some(Action::Quit | Action::Help)));
        let loading = self.models.is_empty() && !self.tasks.is_empty() && self.overlays.is_empty();
        match event {
            Event::Key(KeyEvent { kind: KeyEventKind::Release, .. }) => {}
            Event::Key(_) | Event::Paste(_) if loading && !urgent => self.typed_ahead.push(event),
            Event::Key(key) => {
                self.message = None;
                let outcome = match action {
                    Some(Action::Suspend | Action::Refresh) => {
                        action.map_or(Ok(()), |action| self.press(action))
                    }
                    _ if !self.overlays.is_empty() => self.overlay_key(key, action),
                    _ if self.prompt.is_some() => self.prompt_key(key),
                    _ => action.map_or(Ok(()), |action| self.press(action)),
                };
                self.report(outcome);
            }
            Event::Paste(text) => self.prompt.iter_mut().for_each(|prompt| prompt.insert(&text)),
            Event::Mouse(event) if self.prompt.is_none() => {
                let outcome = self.click(event);
                self.report(outcome);
            }
            _ => {}
        }
    }

    fn click(&mut self, event: MouseEvent) -> Result<()> {
        let (view, at) = (self.view(), Position::new(event.column, event.row));
        let hit = match event.kind {
            MouseEventKind::ScrollUp => Some(Hit::Action(Action::Up)),
            MouseEventKind::ScrollDown => Some(Hit::Action(Action::Down)),
            MouseEventKind::Down(MouseButton::Left) if self.overlays.is_empty() => {
                self.hits.iter().rev().find(|hit| hit.0.contains(at)).map(|hit| hit.1)
            }
            _ => None,
        };
        match hit {
            Some(Hit::Action(action)) if !self.overlays.is_empty() => {
                self.overlay_key(crossterm::event::KeyCode::Null.into(), Some(action))?
            }
            Some(Hit::Action(action)) => self.press(action)?,
            Some(Hit::View(pane, view)) => self.show(pane, view),
            Some(Hit::Row(row)) => rows::move_to(self.model()?, view, row),
            Some(Hit::Anchor(anchor)) => self.model()?.jump(anchor),
            Some(Hit::Column(column)) => {
                self.model()?.memory.rows(view).column = column;
                self.press(Action::Sort)?;
            }
            None => {}
        }
        Ok(())
    }
}
