//! The state of the workbench: the open models, what is in view, the messages and the tasks.

use super::action::Action;
use super::dialog::Dialog;
use super::jobs::{Wake, spawn};
use super::keymap::Keymap;
use super::layout::Layout;
use super::model::Model;
use super::pane::PANES;
use super::prompt::Prompt;
use super::screen::Hit;
use super::theme::Theme;
use super::view::View;
use super::wording;
use crate::base::{Control, Error, ErrorKind, Note, Result};
use crate::config::Config;
use crossterm::event::Event;
use ratatui::layout::Rect;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

/// What wakes the workbench.
pub(super) enum Message {
    Input(Event),
    /// A job has ended.
    Wake,
    /// The task of this number has ended, and this takes in its result.
    Done(u64, Box<dyn FnOnce(&mut App) + Send>),
    Signal(i32),
    /// The terminal is gone.
    HangUp,
}

impl From<Wake> for Message {
    fn from(_: Wake) -> Self {
        Self::Wake
    }
}

/// What only the terminal can do.
#[derive(Debug, PartialEq)]
pub(super) enum Effect {
    Quit,
    Suspend,
    Repaint,
    Mouse(bool),
    Copy(String),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    pub keymap: Arc<Keymap>,
    pub wake: Sender<Message>,
    /// Where journals go.
    pub state_folder: Option<PathBuf>,
    pub models: Vec<Model>,
    /// The id of the model in view, and of the one before it. No model has the id 0.
    pub current: u64,
    pub previous: u64,
    pub layout: Layout,
    pub mouse: bool,
    pub prompt: Option<Prompt>,
    /// The lines typed so far.
    pub typed: Vec<String>,
    pub search: Option<String>,
    /// The first is in view.
    pub overlays: VecDeque<Dialog<App>>,
    pub message: Option<(String, Tone)>,
    pub messages: Arc<Vec<String>>,
    pub tasks: Vec<Task>,
    /// Keys pressed before the first model was open.
    pub typed_ahead: Vec<Event>,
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
            keymap: Arc::new(Keymap::new(&config)?),
            layout: Layout::new(&config)?,
            mouse: config.layout.mouse,
            config: Arc::new(config),
            theme,
            wake,
            state_folder,
            models: Vec::new(),
            current: 0,
            previous: 0,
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
        self.find_model(self.current)
    }

    pub fn in_view(&self) -> Option<&Model> {
        self.peek(self.current)
    }

    pub fn peek(&self, id: u64) -> Option<&Model> {
        self.models.iter().find(|model| model.id == id)
    }

    pub fn switch_to(&mut self, id: u64) {
        if id != self.current {
            self.previous = std::mem::replace(&mut self.current, id);
        }
    }

    /// The view that takes the keys.
    pub fn view(&self) -> &'static View {
        let (pane, view) = self.layout.focused(self.in_view());
        &PANES[pane].views[view]
    }

    /// Gives the keys to a view, by its pane's place in [`PANES`] and its own in that.
    pub fn show(&mut self, pane: usize, view: usize) {
        self.layout.show(pane, view);
    }

    /// Gives the keys to the view with this id.
    pub fn show_view(&mut self, id: &str) {
        for (index, pane) in PANES.iter().enumerate() {
            if let Some(view) = pane.views.iter().position(|view| view.id == id) {
                self.show(index, view);
            }
        }
    }

    /// Gives the keys to the pane that this action shows, in the overview if it has a tile there.
    pub fn reveal(&mut self, action: Action) {
        if let Some(pane) = PANES.iter().position(|pane| pane.action == action) {
            self.layout.reveal(pane);
        }
    }

    /// Shows a message until the next key. Warnings that come together are shown together.
    pub fn say(&mut self, text: impl Into<String>, tone: Tone) {
        /// About what the rows for a message hold; the Edits pane has every warning whole.
        const LONGEST: usize = 400;
        let text = text.into();
        if tone != Tone::Plain {
            Arc::make_mut(&mut self.messages).push(text.clone());
        }
        self.message = Some(match self.message.take() {
            Some((before, earlier)) if earlier != Tone::Plain && before.len() < LONGEST => {
                (format!("{before} · {text}"), tone.max(earlier))
            }
            _ => (text, tone),
        });
    }

    pub fn report(&mut self, outcome: Result<()>) {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Cancelled => {
                self.say("cancelled", Tone::Plain)
            }
            Err(error) => self.say(wording::error(&error, &self.keymap), Tone::Error),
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
        let id = self.fresh_id();
        let control = self.config.control();
        let wake = self.wake.clone();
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
        self.is_busy() && self.in_view().is_some_and(Model::is_small)
    }

    /// Takes a task off the list, and returns the notes that it left.
    pub fn end_task(&mut self, id: u64) -> Vec<Note> {
        let position = self.tasks.iter().position(|task| task.id == id);
        position.map_or_else(Vec::new, |task| self.tasks.remove(task).control.take_typed_notes())
    }
}
