//! The Kullback-Leibler divergence between two deterministic machines, and its gradient.
//!
//! It is the mean under A of g(x) = ln a(x) − ln b(x), less ln Z of A, plus ln Z of B. Since g adds
//! up along the paths of the machines' [`Product`], the product's expected counts give that mean.
//! The derivative in a weight θ of A is Cov(uses of θ, g) / θ, a second-order expectation (Zmigrod
//! et al., §4).

use super::product::Product;
use super::shape::ambiguity;
use crate::algorithm::{Feature, PerParam, Solution, total};
use crate::base::text::counted;
use crate::base::{Control, Error, Result, Setting, Wide, WideVec};
use crate::machine::{Label, Machine, ParamId};

const FIRST: &str = "the first machine";
const SECOND: &str = "the second machine";

/// What a weight of zero is raised to, to learn which strings it opens: too little to make a cycle
/// diverge.
const PROBE: f64 = 1e-100;
/// The most weights of zero that are raised one by one, each at the price of a solve.
const MOST_PROBES: usize = 64;

/// KL(A ‖ B) in nats, between the distributions over strings of two deterministic machines, each
/// divided by its own Z. Symbols are matched by name. It is infinite where B gives no weight to
/// some string of A. Failure arcs are not expanded.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm};
/// let coin = |heads: f64| {
///     let mut builder = Builder::new();
///     let (state, end) = (builder.add_state(), builder.add_state());
///     let a = builder.label("a");
///     builder.start(state, 1.0).arc(state, a, end, heads);
///     builder.final_weight(state, 1.0 - heads).final_weight(end, 1.0);
///     builder.build()
/// };
/// let kl = lm::kl(&coin(1.0)?, &coin(0.5)?, &Control::default())?;
/// assert!((kl - 2f64.ln()).abs() < 1e-12);
/// # Ok(()) }
/// ```
pub fn kl(a: &Machine, b: &Machine, control: &Control) -> Result<f64> {
    let kl = Comparison::new(a, b, control)?.kl()?;
    if kl.is_infinite() {
        control.note("the second machine gives no weight to some strings of the first");
    }
    Ok(kl)
}

/// The derivative of [`kl`] in each weight of A, by two more solves. It fails where KL is infinite.
///
/// At a weight of zero that would add strings the derivative is −∞, or +∞ if B lacks some of them.
pub fn kl_gradient(a: &Machine, b: &Machine, control: &Control) -> Result<PerParam> {
    let Comparison { product, solution, log_ratios, .. } = Comparison::new(a, b, control)?;
    let Some(log_ratios) = log_ratios else {
        return Err(Error::undefined(
            "KL is infinite, so it has no gradient: \
             the second machine gives no weight to some strings of the first",
        ));
    };
    let uses: Vec<Feature> = product.under_a.params().map(Feature::Param).collect();
    let log_ratio = [Feature::custom("log ratio", log_ratios)];
    let covariance = solution.second_order(&uses, &log_ratio, control)?.covariance;
    let mut gradient = WideVec::zeros(a.weight_count());
    for param in product.under_a.params() {
        control.check()?;
        if !product.under_a.weight(param).is_zero() {
            for factor in product.factors(a, param) {
                let slope = Wide::from(covariance[param.index()]) / a.weight(factor);
                gradient.add(factor.index(), slope);
            }
        }
    }
    for (param, slope) in slopes_at_zero(a, b, control)? {
        gradient.set(param.index(), slope);
    }
    Ok(PerParam::new(gradient))
}

/// The derivatives in the weights of zero that would add strings. A string of tiny probability p
/// adds p·ln(p / b) to KL, whose slope is −∞ unless b is zero too.
fn slopes_at_zero(a: &Machine, b: &Machine, control: &Control) -> Result<Vec<(ParamId, Wide)>> {
    let mut zeros: Vec<ParamId> = a.params().filter(|&param| a.weight(param).is_zero()).collect();
    if !zeros.is_empty() {
        let solution = Solution::new(a, control)?;
        zeros.retain(|&param| !solution.dz(param).is_zero());
    }
    if zeros.is_empty() {
        return Ok(Vec::new());
    }
    let slope_of = |raised: &[ParamId]| -> Result<Wide> {
        let mut probed = a.clone();
        for &param in raised {
            probed.set_weight(param, PROBE)?;
        }
        let stays_finite = total(&probed, control)?.z.is_finite()
            && Comparison::new(&probed, b, control)?.log_ratios.is_some();
        Ok(if stays_finite { -Wide::INFINITY } else { Wide::INFINITY })
    };
    let mut shared = slope_of(&zeros)?;
    if shared > Wide::ZERO {
        if zeros.len() <= MOST_PROBES {
            return zeros.into_iter().map(|param| Ok((param, slope_of(&[param])?))).collect();
        }
        let count = counted(zeros.len(), "weight");
        control.note(format!("at {count} of zero the slope is infinite, of unknown sign (nan)"));
        shared = Wide::from(f64::NAN);
    }
    Ok(zeros.into_iter().map(|param| (param, shared)).collect())
}

/// The two machines, solved together.
struct Comparison {
    product: Product,
    /// Of the product under A's weights.
    solution: Solution,
    z_of_b: Wide,
    /// ln a − ln b for the weights that differ and are used. None where such a b is zero.
    log_ratios: Option<Vec<(ParamId, f64)>>,
}

impl Comparison {
    fn new(a: &Machine, b: &Machine, control: &Control) -> Result<Self> {
        require_deterministic(a).map_err(|error| error.about(FIRST))?;
        require_deterministic(b).map_err(|error| error.about(SECOND))?;
        let total_of_b = total(b, control)?;
        total_of_b.require_convergence(b).map_err(|error| error.about(SECOND))?;
        if total_of_b.z.is_zero() {
            return Err(Error::undefined("Z = 0, so it is no distribution").about(SECOND));
        }
        let product = Product::new(a, b, control)?;
        let solution = Solution::new(&product.under_a, control).map_err(|error| {
            // The states of the product mean nothing to the user, so A says where it diverges.
            let own = total(a, control).and_then(|total| total.require_convergence(a));
            own.err().map_or(error, |own| own.about(FIRST))
        })?;
        solution.require_paths().map_err(|error| error.about(FIRST))?;

        let Product { under_a, under_b, .. } = &product;
        let log_ratio = |param| {
            let divisor = under_b.weight(param);
            (!divisor.is_zero()).then(|| (param, (under_a.weight(param) / divisor).ln()))
        };
        let is_used = |param: &ParamId| solution.count(*param) > Wide::ZERO;
        let log_ratios = under_a.changed_params(under_b).filter(is_used).map(log_ratio).collect();
        Ok(Self { product, solution, z_of_b: total_of_b.z, log_ratios })
    }

    fn kl(self) -> Result<f64> {
        let Some(log_ratios) = self.log_ratios else { return Ok(f64::INFINITY) };
        let mean = self.solution.means(&[Feature::custom("log ratio", log_ratios)])?[0];
        Ok((mean + (self.z_of_b / self.solution.z()).ln()).max(0.0))
    }
}

fn require_deterministic(machine: &Machine) -> Result<()> {
    let refusal = |cause: &str| {
        Error::input(format!("KL needs a deterministic machine over strings, but {cause}"))
    };
    if machine.is_multiset() {
        return Err(refusal("it weighs multisets"));
    }
    match ambiguity(machine) {
        Some((state, Label::EPSILON)) => {
            let state = machine.state_name(state);
            let advice = Setting::Phi.set_to("<eps>", "reads ε as backoff");
            Err(refusal(&format!("state {state} has an ε arc (try `op rmepsilon`)")).advise(advice))
        }
        Some((state, label)) => {
            let state = machine.state_name(state);
            let label = machine.symbols().name(label);
            Err(refusal(&format!("state {state} has two arcs on `{label}` (try `op determinize`)")))
        }
        None if machine.starts().len() > 1 => {
            Err(refusal("it has several start states (try `op determinize`)"))
        }
        None => Ok(()),
    }
}
