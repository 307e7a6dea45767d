//! Work off the drawing thread.
//!
//! A pane asks for its result on every frame, by a name and a key that says what it depends on. A
//! new key cancels the work under that name, and only the newest key is started once that has
//! stopped. Work that no frame asks for any more is cancelled too.

use crate::base::{Control, Error, ErrorKind, Note, Progress, Result};
use crate::config::Config;
use std::any::Any;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// How the message of a panic in a worker begins.
pub(super) const BUG: &str = "a bug in pathsum stopped this work";

pub(super) fn key_of(parts: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    hasher.finish()
}

/// Runs `work` on threads of its own, so that a quick sort never queues behind a long solve, and
/// hands the result to `done`. A panic becomes an error.
pub(super) fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
    done: impl FnOnce(Result<T>) + Send + 'static,
) {
    std::thread::spawn(move || {
        let pool = rayon::ThreadPoolBuilder::new()
            .build()
            .map_err(|error| Error::new(ErrorKind::Io, error.to_string()));
        let outcome = catch_unwind(AssertUnwindSafe(|| pool?.install(work)));
        done(outcome.unwrap_or_else(|panic| Err(bug(&*panic))));
    });
}

fn bug(panic: &(dyn Any + Send)) -> Error {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let cause = formatted.or(panic.downcast_ref::<&str>().copied());
    Error::input(format!("{BUG}: {}", cause.unwrap_or("no message")))
}

/// Frees something large without holding up a frame.
pub(super) fn discard(garbage: impl Send + 'static) {
    /// Long enough for the frame to drop its own references first.
    const FRAME: Duration = Duration::from_millis(30);
    std::thread::spawn(move || {
        std::thread::sleep(FRAME);
        drop(garbage);
    });
}

type Value = Arc<dyn Any + Send + Sync>;

/// The work under one name.
#[derive(Default)]
struct Slot {
    value: Option<Keyed<Value>>,
    failure: Option<Keyed<Error>>,
    running: Option<Running>,
    /// Whether this frame has asked for what is running.
    wanted: bool,
}

/// An outcome, and the key that it is for.
struct Keyed<T> {
    key: u64,
    outcome: T,
}

struct Running {
    key: u64,
    control: Control,
    result: Receiver<Result<Value>>,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.control.cancel();
    }
}

/// What is known under one name.
pub(super) struct Latest<V> {
    /// The last value, which is for an older key unless `fresh`.
    pub value: Option<Arc<V>>,
    pub fresh: bool,
    /// Why there is no value for this key.
    pub error: Option<Error>,
}

impl<V> Latest<V> {
    pub fn if_fresh(self) -> Option<Arc<V>> {
        self.value.filter(|_| self.fresh)
    }
}

/// Sent to the drawing thread when a job has something new for it.
pub(super) struct Wake;

pub(super) struct Jobs {
    slots: BTreeMap<String, Slot>,
    config: Arc<Config>,
    wake: Arc<dyn Fn() + Send + Sync>,
    notes: Vec<Note>,
}

impl Jobs {
    pub fn new(config: Arc<Config>, sender: Sender<impl From<Wake> + Send + 'static>) -> Self {
        // Sending fails only once the workbench has ended.
        let wake = Arc::new(move || _ = sender.send(Wake.into()));
        Self { slots: BTreeMap::new(), config, wake, notes: Vec::new() }
    }

    /// The latest result under `name`, starting `work` if there is none for `key`.
    pub fn get<V: Send + Sync + 'static>(
        &mut self,
        name: &str,
        key: impl Hash,
        work: impl FnOnce(&Control) -> Result<V> + Send + 'static,
    ) -> Latest<V> {
        let key = key_of(key);
        let value = self.last(name);
        let slot = self.slots.entry(name.to_owned()).or_default();
        let fresh = slot.value.as_ref().is_some_and(|value| value.key == key);
        let failure = slot.failure.as_ref().filter(|failure| failure.key == key && !fresh);
        let error = failure.map(|failure| failure.outcome.clone());
        slot.wanted |= slot.running.as_ref().is_none_or(|running| running.key == key);
        if !fresh && error.is_none() && slot.running.is_none() {
            let control = self.config.control();
            let wake = self.wake.clone();
            let (sender, result) = channel();
            slot.running = Some(Running { key, control: control.clone(), result });
            let done = move |outcome| {
                let _ = sender.send(outcome);
                wake();
            };
            spawn(move || Ok(Arc::new(work(&control)?) as Value), done);
        }
        Latest { value, fresh, error }
    }

    /// The last value under `name`, whatever it was for.
    pub fn last<V: Send + Sync + 'static>(&self, name: &str) -> Option<Arc<V>> {
        self.slots.get(name)?.value.as_ref()?.outcome.clone().downcast().ok()
    }

    /// Puts another value in place of the last one under `name`, for the same key.
    #[cfg(test)]
    pub fn replace_last<V: Send + Sync + 'static>(&mut self, name: &str, value: V) {
        self.slots.get_mut(name).unwrap().value.as_mut().unwrap().outcome = Arc::new(value);
    }

    /// Makes this the last value under `name`, for no key. What is running there is given up.
    pub fn put<V: Send + Sync + 'static>(&mut self, name: &str, value: V) {
        let value = Some(Keyed { key: 0, outcome: Arc::new(value) as Value });
        discard(self.slots.insert(name.to_owned(), Slot { value, ..Slot::default() }));
    }

    /// What makes the drawing thread draw a frame, for work that has news before it ends.
    pub fn waker(&self) -> Arc<dyn Fn() + Send + Sync> {
        self.wake.clone()
    }

    pub fn is_running(&self, name: &str) -> bool {
        self.slots.get(name).is_some_and(|slot| slot.running.is_some())
    }

    /// Takes in the work that has ended.
    pub fn collect(&mut self) {
        for slot in self.slots.values_mut() {
            let Some(running) = &slot.running else { continue };
            let Ok(outcome) = running.result.try_recv() else { continue };
            let key = running.key;
            let notes = running.control.take_typed_notes();
            self.notes.extend(notes.into_iter().filter(|note| !note.is_aside));
            slot.running = None;
            match outcome {
                Ok(outcome) => {
                    if let Some(old) = slot.value.replace(Keyed { key, outcome }) {
                        discard(old);
                    }
                }
                Err(error) if error.kind() == ErrorKind::Cancelled => {}
                Err(error) => slot.failure = Some(Keyed { key, outcome: error }),
            }
        }
    }

    /// Ends a frame: cancels the work that it did not ask for. Returns the notes of finished work.
    pub fn sweep(&mut self) -> Vec<Note> {
        for slot in self.slots.values_mut() {
            if let Some(running) = slot.running.as_ref().filter(|_| !slot.wanted) {
                running.control.cancel();
            }
            slot.wanted = false;
        }
        std::mem::take(&mut self.notes)
    }

    /// Stops all work, and keeps it from starting again until its key changes or [`Jobs::resume`].
    pub fn cancel(&mut self) {
        for slot in self.slots.values_mut() {
            if let Some(running) = &slot.running {
                running.control.cancel();
                let error = Error::new(ErrorKind::Cancelled, "cancelled; :refresh resumes");
                slot.failure = Some(Keyed { key: running.key, outcome: error });
            }
        }
    }

    pub fn resume(&mut self) {
        for slot in self.slots.values_mut() {
            slot.failure = None;
        }
    }

    /// Forgets everything: the ids in it belong to another machine.
    pub fn clear(&mut self) {
        discard(std::mem::take(&mut self.slots));
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn is_busy(&self) -> bool {
        self.slots.values().any(|slot| slot.running.is_some())
    }

    /// The progress of the work under `name`, while it runs.
    pub fn progress(&self, name: &str) -> Option<Progress> {
        self.slots.get(name)?.running.as_ref()?.control.progress()
    }
}
