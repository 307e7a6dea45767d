//! Work off the drawing thread.
//!
//! A pane asks for its result on every frame, by a name and a key that says what it depends on. A new key
//! cancels the work under that name, and only the newest key is started once that has stopped. Work that
//! no frame asks for any more is cancelled too.

use super::Message;
use crate::base::{Control, Error, ErrorKind, Progress, Result};
use crate::config::Config;
use crate::machine::Machine;
use std::any::Any;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

pub(super) fn key_of(parts: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    hasher.finish()
}

/// Runs `work` on threads of its own, so that a quick sort never queues behind a long solve, and hands the
/// result to `done`. A panic becomes an error.
pub(super) fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
    done: impl FnOnce(Result<T>) + Send + 'static,
) {
    std::thread::spawn(move || {
        let pool = rayon::ThreadPoolBuilder::new()
            .build()
            .map_err(|error| Error::new(ErrorKind::Io, error.to_string()));
        let outcome = catch_unwind(AssertUnwindSafe(|| pool?.install(work)));
        done(outcome.unwrap_or_else(|panic| {
            let cause = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(Error::input(format!("{BUG}: {}", cause.unwrap_or("no message"))))
        }));
    });
}

/// On a large machine, holds back work that is not the point of a key: the cursor may move on, and the
/// tables in view come first.
pub(super) fn pause(machine: &Machine, control: &Control) -> Result<()> {
    (0..if machine.weight_count() > 100_000 { 15 } else { 0 }).try_for_each(|_| {
        std::thread::sleep(Duration::from_millis(10));
        control.check()
    })
}

/// How the message of a panic in a worker begins.
pub(super) const BUG: &str = "a bug in pathsum stopped this work";

/// Frees something large without holding up a frame. The wait lets the frame drop its own references first.
pub(super) fn discard(garbage: impl Send + 'static) {
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(30));
        drop(garbage);
    });
}

type Value = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
struct Slot {
    /// The last value, and its key.
    value: Option<(u64, Value)>,
    failure: Option<(u64, Error)>,
    running: Option<Running>,
    wanted: bool,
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

pub(super) struct Jobs {
    slots: BTreeMap<&'static str, Slot>,
    config: Arc<Config>,
    wake: Sender<Message>,
    notes: Vec<String>,
}

impl Jobs {
    pub fn new(config: Arc<Config>, wake: Sender<Message>) -> Self {
        Self { slots: BTreeMap::new(), config, wake, notes: Vec::new() }
    }

    /// The latest result under `name`, starting `work` if there is none for `key`.
    pub fn get<V: Send + Sync + 'static>(
        &mut self,
        name: &'static str,
        key: impl Hash,
        work: impl FnOnce(&Control) -> Result<V> + Send + 'static,
    ) -> Latest<V> {
        let key = key_of(key);
        let value = self.last(name);
        let slot = self.slots.entry(name).or_default();
        let fresh = slot.value.as_ref().is_some_and(|value| value.0 == key);
        let error = slot
            .failure
            .as_ref()
            .filter(|failure| failure.0 == key && !fresh)
            .map(|failure| failure.1.clone());
        slot.wanted |= slot.running.as_ref().is_none_or(|running| running.key == key);
        if !fresh && error.is_none() && slot.running.is_none() {
            let (control, (send, result), wake) =
                (self.config.control(), channel(), self.wake.clone());
            slot.running = Some(Running { key, control: control.clone(), result });
            let done = move |outcome| {
                let _ = send.send(outcome);
                let _ = wake.send(Message::Wake);
            };
            spawn(move || Ok(Arc::new(work(&control)?) as Value), done);
        }
        Latest { value, fresh, error }
    }

    /// The last value under `name`, whatever it was for.
    pub fn last<V: Send + Sync + 'static>(&self, name: &str) -> Option<Arc<V>> {
        self.slots.get(name)?.value.as_ref()?.1.clone().downcast().ok()
    }

    /// Takes in the work that has ended.
    pub fn collect(&mut self) {
        for slot in self.slots.values_mut() {
            let Some(Ok(outcome)) = slot.running.as_ref().map(|running| running.result.try_recv())
            else {
                continue;
            };
            let Some(running) = slot.running.take() else { continue };
            self.notes.extend(running.control.take_notes());
            match outcome {
                Ok(value) => slot.value.replace((running.key, value)).into_iter().for_each(discard),
                Err(error) if error.kind() == ErrorKind::Cancelled => {}
                Err(error) => slot.failure = Some((running.key, error)),
            }
        }
    }

    /// Ends a frame: cancels the work that it did not ask for, and returns the notes of finished work.
    pub fn sweep(&mut self) -> Vec<String> {
        for slot in self.slots.values_mut() {
            if !std::mem::take(&mut slot.wanted) {
                slot.running.iter().for_each(|running| running.control.cancel());
            }
        }
        std::mem::take(&mut self.notes)
    }

    /// Stops all work and keeps it from starting again until its key changes or [`Jobs::resume`].
    pub fn cancel(&mut self) {
        for slot in self.slots.values_mut() {
            if let Some(running) = &slot.running {
                running.control.cancel();
                slot.failure = Some((
                    running.key,
                    Error::new(ErrorKind::Cancelled, "cancelled; :refresh resumes"),
                ));
            }
        }
    }

    pub fn resume(&mut self) {
        self.slots.values_mut().for_each(|slot| slot.failure = None);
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
