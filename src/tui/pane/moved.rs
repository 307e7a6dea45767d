//! The view that ranks the weights by how far an edit moved their expected counts.

use crate::algorithm::Solution;
use crate::base::text::counted;
use crate::base::{Control, Error, Inexact, Result, Wide};
use crate::machine::ParamId;
use crate::report::{Anchor, Table};
use crate::tui::action::Action;
use crate::tui::baseline::{Against, Baseline};
use crate::tui::delta::Delta;
use crate::tui::model::Model;
use crate::tui::request::{Needs, Report, Request};
use crate::tui::view::View;
use rayon::prelude::*;
use std::sync::Arc;

pub(in crate::tui) const VIEW: View = View {
    name: "moved",
    id: "moved",
    about: "The weights whose expected counts changed, those that changed most first. was is the \
            count before the last edit, or in the saved file. A weight that was added or removed \
            has a count of zero where it is missing.",
    empty: "No count moved: paths are as likely, each against the others, as they were.",
    request,
    keys: &[
        (Action::Baseline, "against"),
        (Action::Moved, "all weights"),
        (Action::Undo, "undo"),
        (Action::Select, "jump"),
        (Action::Sort, "sort"),
        (Action::Export, "export"),
    ],
    sort: Some("|change|"),
    bar: Some("change"),
    in_costs: true,
    ..View::TABLE
};

fn request(model: &Model) -> Result<Request> {
    let baseline = model.baseline().ok_or_else(|| {
        Error::input(match model.memory.get::<Against>() {
            Against::LastEdit => "Edit a weight, and this ranks the counts that the edit moved.",
            Against::Saved => "Nothing differs from the saved file.",
        })
    })?;
    Request::new(Needs::Solution, baseline.key, move |context, control| {
        // A change is a difference, so it needs more digits than the screen shows of either count.
        let now = context.solution(control)?.update(&context.machine, control)?;
        let before = match &baseline.solution {
            Some(solution) => Some(solution.update(&baseline.machine, control)?),
            None => context.solve_other(&baseline.machine, control)?.solution.clone(),
        };
        let before = before
            .ok_or_else(|| Error::undefined("Z diverged before, so there were no counts."))?;
        let table = table(Arc::new(Counts::new(now, before, &baseline, control)?), control)?;
        let caption =
            format!("{} moved {}.", counted(table.len(), "count"), baseline.against.since());
        Ok(Report::local(table).captioned(caption))
    })
}

/// Two solutions, with a row for each weight of the current machine and then one for each that
/// only the baseline has.
struct Counts {
    now: Solution,
    before: Solution,
    /// By row, the weight's id in the baseline. None where the two machines have the same ids.
    earlier_ids: Option<Vec<Option<ParamId>>>,
}

impl Counts {
    fn new(
        now: Solution,
        before: Solution,
        baseline: &Baseline,
        control: &Control,
    ) -> Result<Self> {
        let machine = now.machine();
        if machine.same_shape(&baseline.machine) {
            return Ok(Self { now, before, earlier_ids: None });
        }
        let find = |index| control.check().map(|()| baseline.param(machine, ParamId::new(index)));
        let mut ids: Vec<_> =
            machine.param_range().into_par_iter().map(find).collect::<Result<_>>()?;
        let mut is_kept = vec![false; baseline.machine.weight_count()];
        for id in ids.iter().flatten() {
            is_kept[id.index()] = true;
        }
        ids.extend(baseline.machine.params().filter(|id| !is_kept[id.index()]).map(Some));
        Ok(Self { now, before, earlier_ids: Some(ids) })
    }

    fn len(&self) -> usize {
        self.earlier_ids.as_ref().map_or(self.now.machine().params().len(), Vec::len)
    }

    fn current_id(&self, row: usize) -> Option<ParamId> {
        self.now.machine().param_range().nth(row).map(ParamId::new)
    }

    fn earlier_id(&self, row: usize) -> Option<ParamId> {
        self.earlier_ids.as_ref().map_or(self.current_id(row), |ids| ids[row])
    }

    fn name(&self, row: usize) -> Option<String> {
        match self.current_id(row) {
            Some(id) => Some(self.now.machine().param_name(id)),
            None => Some(self.before.machine().param_name(self.earlier_id(row)?)),
        }
    }

    fn count(&self, row: usize) -> Wide {
        self.current_id(row).map_or(Wide::ZERO, |id| self.now.count(id))
    }

    fn was(&self, row: usize) -> Wide {
        self.earlier_id(row).map_or(Wide::ZERO, |id| self.before.count(id))
    }

    fn change(&self, row: usize) -> Inexact {
        let was = Inexact::within(self.was(row), self.before.noise());
        Inexact::within(self.count(row), self.now.noise()) - was
    }

    fn percent(&self, row: usize) -> Option<Wide> {
        let was = self.was(row);
        (!was.is_zero()).then(|| (self.change(row) * (Wide::from(100.0) / was)).justified())
    }
}

/// `param was count change percent`, for the counts that changed by more than rounding.
fn table(counts: Arc<Counts>, control: &Control) -> Result<Table> {
    let all = Table::new(counts.len())
        .column_of("param", &counts, |counts, row| counts.name(row))
        .column_of("was", &counts, |counts, row| counts.was(row))
        .column_of("count", &counts, |counts, row| counts.count(row))
        .column_of("change", &counts, |counts, row| counts.change(row).justified())
        .column_of("percent", &counts, |counts, row| counts.percent(row));
    let moved =
        all.matching(|row| Delta::new(counts.was(row), counts.count(row)).is_some(), control)?;
    Ok(all.anchored(move |row| counts.current_id(row).map(Anchor::Param)).select(moved))
}
