//! Which words of the best sentence differ between two machines, as after rescoring.

use crate::algorithm::decode::best_paths;
use crate::base::text::grouped;
use crate::base::{Control, Error, Result};
use crate::machine::{Label, Machine, ParamId};
use crate::report::{Anchor, Table};
use std::sync::Arc;

/// `position before after change`: what the best paths of two machines write, aligned by edit
/// distance. `change` is `replaced`, `added`, `dropped`, or empty where the word stayed.
pub fn changed_words(before: &Machine, after: &Machine, control: &Control) -> Result<Table> {
    let old = best_words(before, control)?;
    let new = best_words(after, control)?;
    if (old.len() as u64 + 1) * (new.len() as u64 + 1) > control.limits().entries {
        let [old, new] = [old.len(), new.len()].map(grouped);
        return Err(Error::limit(format!("aligning {old} words with {new} passes limits.entries")));
    }
    let rows = Arc::new(aligned(&old, &new));
    let text = |word: &Option<Word>| word.as_ref().map(|word| word.text.clone());
    Ok(Table::new(rows.len())
        .column("position", |row| row + 1)
        .column_of("before", &rows, move |rows, row| text(&rows[row].before))
        .column_of("after", &rows, move |rows, row| text(&rows[row].after))
        .column_of("change", &rows, |rows, row| rows[row].change())
        .anchored(move |row| rows[row].after.as_ref().map(|word| Anchor::Param(word.arc))))
}

#[derive(Clone)]
struct Word {
    text: String,
    arc: ParamId,
}

struct Row {
    before: Option<Word>,
    after: Option<Word>,
}

impl Row {
    fn change(&self) -> Option<&'static str> {
        match (&self.before, &self.after) {
            (Some(before), Some(after)) => (before.text != after.text).then_some("replaced"),
            (None, _) => Some("added"),
            (_, None) => Some("dropped"),
        }
    }
}

fn best_words(machine: &Machine, control: &Control) -> Result<Vec<Word>> {
    let best = best_paths(machine, 1, control)?;
    let arcs = best.iter().flat_map(|path| path.arcs(machine));
    let words = arcs.filter(|arc| arc.output != Label::EPSILON);
    Ok(words
        .map(|arc| Word { text: machine.symbols().name(arc.output).into(), arc: arc.param })
        .collect())
}

fn aligned(old: &[Word], new: &[Word]) -> Vec<Row> {
    // `rest[i][j]` is the edit distance between `old[i..]` and `new[j..]`.
    let mut rest = vec![vec![0; new.len() + 1]; old.len() + 1];
    let differ = |i: usize, j: usize| usize::from(old[i].text != new[j].text);
    for i in (0..=old.len()).rev() {
        for j in (0..=new.len()).rev() {
            rest[i][j] = match i == old.len() || j == new.len() {
                true => old.len() - i + new.len() - j,
                false => {
                    (rest[i + 1][j + 1] + differ(i, j)).min(rest[i + 1][j].min(rest[i][j + 1]) + 1)
                }
            };
        }
    }
    let mut rows = Vec::new();
    let [mut i, mut j] = [0; 2];
    while i < old.len() || j < new.len() {
        let pairs =
            i < old.len() && j < new.len() && rest[i][j] == rest[i + 1][j + 1] + differ(i, j);
        let drops = !pairs && i < old.len() && rest[i][j] == rest[i + 1][j] + 1;
        let row = Row {
            before: (pairs || drops).then(|| old[i].clone()),
            after: (!drops).then(|| new[j].clone()),
        };
        i += usize::from(row.before.is_some());
        j += usize::from(row.after.is_some());
        rows.push(row);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithm::ops::tests::written;

    #[test]
    fn words_are_replaced_added_and_dropped() {
        let sentence = |words: &str| {
            let arcs =
                words.split(' ').zip(0..).map(|(word, i)| format!("{i} {word} {} 1;", i + 1));
            written(&format!("{} {} 1", arcs.collect::<String>(), words.split(' ').count()))
        };
        let table =
            changed_words(&sentence("a b c d e"), &sentence("b c x e f"), &Control::default());
        let table = table.unwrap();
        let changes: Vec<String> =
            (0..table.len()).map(|row| table.cell(row, 3).to_string()).collect();
        assert_eq!(changes, ["dropped", "", "", "replaced", "", "added"]);
    }
}
