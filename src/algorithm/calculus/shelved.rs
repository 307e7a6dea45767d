//! Z and the solution of a machine, kept between runs on its [`Shelf`].

use super::total::Total;
use crate::algorithm::linear::Sides;
use crate::algorithm::system::{Solved, System};
use crate::base::snapshot::{Sections, Shelf, Sink};
use crate::base::{Control, Wide, WideVec};
use crate::machine::Machine;

/// The two results. A solution holds its total too.
const TOTAL: &str = "total";
const SOLUTION: &str = "solution";

pub(super) struct Shelved<'a> {
    shelf: &'a dyn Shelf,
    /// The machine that the shelf is for.
    original: Machine,
    /// Whether the machine asked about has other weights. The shelf then only gives a start.
    is_edited: bool,
}

impl<'a> Shelved<'a> {
    pub fn of(machine: &'a Machine) -> Option<Self> {
        let (shelf, original) = machine.shelf()?;
        Some(Self { shelf, original, is_edited: !machine.is_as_shelved() })
    }

    /// Z, if it was found at least as accurately as `control` asks.
    pub fn total(&self, control: &Control) -> Option<Total> {
        [TOTAL, SOLUTION].into_iter().filter(|_| !self.is_edited).find_map(|result| {
            let saved = self.shelf.load(result)?;
            let [tolerance] = saved.array::<f64, 1>("tolerance")?;
            restore_total(&*saved).filter(|_| tolerance <= control.tolerance())
        })
    }

    pub fn store_total(&self, total: &Total, control: &Control) {
        if !self.is_edited && total.z.is_finite() {
            self.shelf.store(TOTAL, &|sink| save_total(total, control.tolerance(), sink));
        }
    }

    /// The solution of the original machine.
    pub fn solution(&self, control: &Control) -> Option<(Total, Solved)> {
        let saved = &*self.shelf.load(SOLUTION)?;
        let (system, (backward, forward)) = rayon::join(
            || System::restore(&self.original, saved, control),
            || {
                rayon::join(
                    || WideVec::restore("backward", saved),
                    || WideVec::restore("forward", saved),
                )
            },
        );
        let system = system?;
        let fits = |x: &WideVec| x.len() == system.len();
        let vectors = Sides { backward: backward.filter(fits)?, forward: forward.filter(fits)? };
        let [accuracy] = saved.array("accuracy")?;
        let [tolerance] = saved.array("tolerance")?;
        Some((restore_total(saved)?, Solved { system, vectors, accuracy, tolerance }))
    }

    pub fn store_solution(
        &self,
        total: &Total,
        system: &System,
        vectors: Sides<&WideVec>,
        [accuracy, tolerance]: [f64; 2],
    ) {
        if self.is_edited {
            return;
        }
        self.shelf.store(SOLUTION, &|sink| {
            save_total(total, tolerance, sink);
            sink.add("accuracy", &[accuracy]);
            system.save(sink);
            vectors.backward.save("backward", sink);
            vectors.forward.save("forward", sink);
        });
    }
}

fn save_total(total: &Total, tolerance: f64, sink: &mut dyn Sink) {
    WideVec::from_iter([total.z]).save("z", sink);
    sink.add("error", &[total.error]);
    sink.add("method", total.method.as_bytes());
    sink.add("tolerance", &[tolerance]);
}

fn restore_total(saved: &dyn Sections) -> Option<Total> {
    let z: Wide = WideVec::restore("z", saved)?.iter().next()?;
    let [error] = saved.array("error")?;
    Some(Total::new(z, error, saved.text("method")?))
}
