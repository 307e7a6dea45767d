//! Asking for the value of the selected weight at which a quantity hits a target.

use crate::algorithm::Target;
use crate::base::text::rounded;
use crate::base::{Error, Result, Wide};
use crate::tui::app::{App, Tone};
use crate::tui::prompt::Prompt;

impl App {
    /// Finds the value, and offers it in the weight's prompt, where Enter sets it.
    pub(super) fn aim(&mut self, argument: &str) -> Result<()> {
        let (target, goal) = read_target(argument)?;
        let model = self.model()?;
        let param = model.subject()?;
        let name = model.machine().param_name(param);
        let scale = model.machine().scale();
        let edition = model.edition();
        let context = model.context();
        let work = move |control: &_| context.solution(control)?.weight_for(param, target, control);
        self.start_task("aiming", false, work, move |app, weight| {
            let weight = weight?;
            let Some(model) = app.in_view().filter(|model| model.edition() == edition) else {
                return Err(Error::input("the model changed before the target was found"));
            };
            let caveat = if model.keep_normalized { ", before renormalizing" } else { "" };
            let shown = rounded(scale.number(weight), app.config.numbers.digits);
            app.say(format!("{goal} where `{name}` has {scale} {shown}{caveat}"), Tone::Plain);
            if app.prompt.is_none() && app.overlays.is_empty() {
                app.prompt = Some(Prompt::weight(name, scale, weight));
            }
            Ok(())
        });
        Ok(())
    }
}

/// The target in a text such as `z=1` or `length 20`, and the same as the start of a sentence.
fn read_target(text: &str) -> Result<(Target, String)> {
    let unclear = || Error::input("write z=X, count=X or length=X; lnz=X gives Z by its logarithm");
    let (quantity, number) = text.split_once('=').or(text.split_once(' ')).ok_or_else(unclear)?;
    let number = number.trim();
    let value: Wide = number.parse()?;
    let (target, name) = match &quantity.trim().to_lowercase()[..] {
        "z" => (Target::Z(value), "Z"),
        "lnz" | "ln z" => (Target::Z(Wide::from_ln(value.to_f64())), "ln Z"),
        "count" | "posterior" => (Target::Count(value.to_f64()), "its count"),
        "length" | "len" => (Target::Length(value.to_f64()), "the mean length"),
        _ => return Err(unclear()),
    };
    Ok((target, format!("{name} is {number}")))
}
