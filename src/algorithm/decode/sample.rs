//! Drawing paths from a solved machine.

use crate::algorithm::Solution;
use crate::algorithm::linear::Side;
use crate::algorithm::paths::path::Path;
use crate::algorithm::paths::sample::Sampler;
use crate::base::text::{grouped, rounded};
use crate::base::{Control, Error, Result, Wide};
use std::fmt;

/// `count` independent paths, each drawn with its share of Z as the iterator is advanced.
///
/// The same seed gives the same paths. Fails where Z = 0, or where the paths are expected to take
/// more steps together than [`Limits::entries`](crate::Limits::entries).
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::algorithm::{Solution, decode};
/// let mut builder = pathsum::Builder::new();
/// let state = builder.add_state();
/// let a = builder.label("a");
/// builder.start(state, 1.0).arc(state, a, state, 0.5).final_weight(state, 0.5);
/// let control = pathsum::Control::default();
/// let solution = Solution::new(&builder.build()?, &control)?;
/// for path in decode::sample(&solution, 10, 1, &control)? {
///     let path = path?;
///     let length = path.input(solution.machine()).len();
///     assert_eq!(path.weight.to_f64(), 0.5f64.powi(length as i32 + 1));
/// }
/// # Ok(()) }
/// ```
pub fn sample<'a>(
    solution: &'a Solution,
    count: usize,
    seed: u64,
    control: &'a Control,
) -> Result<Samples<'a>> {
    solution.require_paths()?;
    let machine = solution.machine();
    let mean = machine.states().map(|state| solution.visits(state)).sum::<Wide>().max(Wide::ONE);
    if mean.to_f64() * count as f64 > control.limits().entries as f64 {
        return Err(Error::limit(format!(
            "a path takes {} steps on average, so {} of them would pass limits.entries ({})",
            rounded(mean, 3),
            grouped(count),
            grouped(control.limits().entries)
        )));
    }
    let network = solution.system().network();
    let sampler = Sampler::new(machine, network, solution.vector(Side::Backward), seed, control);
    Ok(Samples { sampler, drawn: 0, count, control })
}

/// The paths that [`sample`] draws.
pub struct Samples<'a> {
    sampler: Sampler<'a>,
    drawn: usize,
    count: usize,
    control: &'a Control,
}

impl Iterator for Samples<'_> {
    type Item = Result<Path>;

    fn next(&mut self) -> Option<Result<Path>> {
        if self.drawn == self.count {
            return None;
        }
        let progress = self.control.report("sampling", self.drawn as f64 / self.count as f64);
        self.drawn += 1;
        Some(progress.and_then(|()| self.sampler.draw()))
    }
}

impl fmt::Debug for Samples<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Samples({} of {} drawn)", self.drawn, self.count)
    }
}
