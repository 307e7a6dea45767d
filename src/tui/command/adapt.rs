//! Adapting a language model: a change to its words or its size, and mixing it with others.

use super::files::file_path;
use super::replay::{Replay, Step};
use crate::algorithm::Change;
use crate::algorithm::lm::{self, Adaptation, Mixture};
use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, Result};
use crate::machine::Machine;
use crate::report::lm::{Effect, mixture_gap, word_lists};
use crate::tui::action::Action;
use crate::tui::app::{App, Tone};
use crate::tui::argument::words;
use crate::tui::pane::pruning;
use crate::tui::solving::Context;
use crate::tui::text::Text;
use std::sync::Arc;

/// A model after an adaptation.
struct Adapted {
    adaptation: Adaptation,
    machine: Machine,
    /// After pruning, what was lost.
    kl: Option<f64>,
}

impl Adapted {
    fn new(adaptation: Adaptation, before: &Machine, control: &Control) -> Result<Self> {
        if let Adaptation::Prune(options) = &adaptation {
            let pruned = lm::prune(before, options, control)?;
            return Ok(Self { adaptation, machine: pruned.model, kl: Some(pruned.kl) });
        }
        Ok(Self { machine: adaptation.apply(before, control)?, adaptation, kl: None })
    }

    /// What changed, in a line. It takes a solve.
    fn effect(&self, before: &Context, text: &Text, control: &Control) -> Result<String> {
        let before = before.solution(control)?;
        let after = before.update(&self.machine, control)?;
        let lines = text.lines(control)?;
        let effect = Effect::new(&before, &after, &self.adaptation.subjects(), &lines, control)?;
        Ok(match self.kl {
            Some(kl) => format!("KL {}; {}", rounded(kl, 4), effect.summary()),
            None => effect.summary(),
        })
    }
}

impl App {
    /// `:boost`, `:add-word`, `:restrict` or `:prune`, as one step of undo.
    pub(super) fn adapt(&mut self, action: Action, argument: &str) -> Result<()> {
        match action {
            Action::Prune if argument.is_empty() => {
                self.show_view(pruning::VIEW.id);
                Ok(())
            }
            Action::Restrict => {
                let path = file_path(argument)?;
                self.start_adapting(move |control| {
                    word_lists::vocabulary(&path, control).map(Adaptation::Restrict)
                })
            }
            _ => {
                let adaptation = format!("{} {argument}", action.name()).parse()?;
                self.start_adapting(move |_| Ok(adaptation))
            }
        }
    }

    /// Takes the point of the pruning curve that the cursor is on.
    pub(super) fn prune_to_cursor(&mut self) -> Result<()> {
        match pruning::size_at_cursor(self.model()?, &pruning::VIEW) {
            Some(size) => self.perform(Action::Prune, &size.to_string()),
            None => Ok(()),
        }
    }

    fn start_adapting(
        &mut self,
        adaptation: impl FnOnce(&Control) -> Result<Adaptation> + Send + 'static,
    ) -> Result<()> {
        let model = self.model()?;
        let id = model.id;
        let before = model.context();
        let machine = before.machine.clone();
        model.changing = true;
        let work = move |control: &Control| Adapted::new(adaptation(control)?, &machine, control);
        self.start_task("adapting", true, work, move |app, adapted| {
            app.find_model(id)?.changing = false;
            let adapted = adapted?;
            let change = Change::Adapt(adapted.adaptation.clone());
            let steps = vec![Step { change, machine: adapted.machine.clone() }];
            app.changed(id, Replay { steps, ..Replay::default() })?;
            app.tell_effect(id, before, adapted)
        });
        Ok(())
    }

    /// The model can be used meanwhile. The effect is told only if it is still the last change's.
    fn tell_effect(&mut self, id: u64, before: Context, adapted: Adapted) -> Result<()> {
        let model = self.find_model(id)?;
        let revision = model.revision();
        let text = model.memory.get::<Text>();
        let work = move |control: &Control| adapted.effect(&before, &text, control);
        self.start_task("measuring the effect", false, work, move |app, effect| {
            let effect = effect?;
            let is_current = app.peek(id).is_some_and(|model| model.revision() == revision);
            if is_current && !effect.is_empty() {
                // A narrow screen cuts the line, so it is also kept where it can be read whole.
                Arc::make_mut(&mut app.messages).push(effect.clone());
                app.say(effect, Tone::Plain);
            }
            Ok(())
        });
        Ok(())
    }

    /// `argument` names the other models, and then perhaps all the shares. Without those the shares
    /// are tuned on the loaded text.
    pub(super) fn mix(&mut self, argument: &str) -> Result<()> {
        let mut words = words(argument)?;
        let shares = words.last().and_then(|last| parse_shares(last));
        if let Some(shares) = &shares {
            words.pop();
            Mixture::check_shares(shares, words.len() + 1)?;
        }
        let others = words.iter().map(|word| self.operand(word)).collect::<Result<Vec<_>>>()?;
        let model = self.model()?;
        let text = model.memory.get::<Text>();
        if shares.is_none() && text.is_empty() {
            return Err(Error::input(
                "give the shares last, as in 0.7,0.3, or load a text to tune them on",
            ));
        }
        let name = format!("mix({})", model.name);
        let first = model.machine().clone();
        let work = move |control: &Control| {
            let mut mixture = Mixture::default();
            mixture.add(&first, control)?;
            for (other, word) in others.into_iter().zip(words) {
                mixture
                    .add(&other.machine(control)?, control)
                    .map_err(|error| error.in_file(word))?;
            }
            mixed(&mixture, shares, &text.lines(control)?, control).map(|mixed| (mixed, text))
        };
        self.start_task("mixing", false, work, move |app, outcome| {
            let ((machine, summary), text) = outcome?;
            let size = grouped(lm::ngram_count(&machine));
            app.add_model(name, machine);
            *app.model()?.memory.of() = text;
            let summary = format!("{summary}; {size} n-grams, opened as a new model");
            Arc::make_mut(&mut app.messages).push(summary.clone());
            app.say(summary, Tone::Plain);
            Ok(())
        });
        Ok(())
    }
}

/// Numbers with commas between. One number alone names an open model.
fn parse_shares(word: &str) -> Option<Vec<f64>> {
    let shares: Vec<f64> =
        word.split(',').map(|share| share.parse().ok()).collect::<Option<_>>()?;
    (shares.len() > 1).then_some(shares)
}

/// The static mixture, and its shares and perplexity in words.
fn mixed(
    mixture: &Mixture,
    shares: Option<Vec<f64>>,
    lines: &[String],
    control: &Control,
) -> Result<(Machine, String)> {
    let shares = shares.map_or_else(|| mixture.tune(lines, control), Ok)?;
    let machine = mixture.build(&shares, control)?;
    let spelled: Vec<String> = shares.iter().map(|&share| rounded(share, 3)).collect();
    let mut summary = format!("shares {}", spelled.join(","));
    if !lines.is_empty() {
        let perplexities = mixture.perplexities(&shares, &machine, lines, control)?;
        summary += &format!("; {}", mixture_gap(perplexities));
    }
    Ok((machine, summary))
}
