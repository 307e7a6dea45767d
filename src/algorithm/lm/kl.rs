//! The Kullback-Leibler divergence between two deterministic machines.
//!
//! It is the mean of ln a(x) − ln b(x) under A, less ln Z of A, plus ln Z of B. That mean adds up along
//! the paths of a machine that runs both at once with A's weights, so its expected counts give it.

use super::diff::Labels;
use super::shape::{ambiguity, read};
use crate::algorithm::{Solution, total};
use crate::base::text::grouped;
use crate::base::{Control, Error, Result, Wide};
use crate::machine::{Builder, Label, Machine, PhiFinal, StateId};
use hashbrown::HashMap;

/// KL(A ‖ B) in nats, between the distributions over strings of two deterministic machines, each divided by
/// its own Z. Symbols are matched by name. It is infinite where B gives no weight to some string of A.
/// Failure arcs are not expanded.
///
/// ```
/// # fn main() -> pathsum::Result<()> {
/// use pathsum::{Builder, Control, algorithm::lm};
/// let coin = |heads: f64| {
///     let mut builder = Builder::new();
///     let (state, end, a) = (builder.add_state(), builder.add_state(), builder.label("a"));
///     builder.start(state, 1.0).arc(state, a, end, heads).final_weight(state, 1.0 - heads).final_weight(end, 1.0);
///     builder.build()
/// };
/// assert!((lm::kl(&coin(1.0)?, &coin(0.5)?, &Control::default())? - 2f64.ln()).abs() < 1e-12);
/// # Ok(()) }
/// ```
pub fn kl(a: &Machine, b: &Machine, control: &Control) -> Result<f64> {
    let named = |which: &'static str| {
        move |e: Error| Error::new(e.kind(), format!("{which} machine: {}", e.cause()))
    };
    require_deterministic(a).map_err(named("the first"))?;
    require_deterministic(b).map_err(named("the second"))?;
    let total_b = total(b, control)?;
    total_b.require_convergence(b).map_err(named("the second"))?;
    if total_b.z.is_zero() {
        return Err(Error::undefined("the second machine: Z = 0, so it is no distribution"));
    }
    let (under_a, under_b) =
        if a.same_shape(b) { (a.clone(), b.clone()) } else { Product::build(a, b, control)? };
    let solution = Solution::new(&under_a, control).map_err(|error| {
        // The states of the product mean nothing to the user, so A itself says where it diverges.
        total(a, control)
            .and_then(|total| total.require_convergence(a))
            .err()
            .map_or(error, named("the first"))
    })?;
    solution.require_paths().map_err(named("the first"))?;
    let mut mean = 0.0;
    for param in under_a.changed_params(&under_b) {
        control.check()?;
        let count = solution.count(param);
        if count > Wide::ZERO {
            if under_b.weight(param).is_zero() {
                control.note("the second machine gives no weight to some strings of the first");
                return Ok(f64::INFINITY);
            }
            mean += count.to_f64() * (under_a.weight(param) / under_b.weight(param)).ln();
        }
    }
    Ok((mean + (total_b.z / solution.z()).ln()).max(0.0))
}

fn require_deterministic(machine: &Machine) -> Result<()> {
    let cause = match ambiguity(machine) {
        _ if machine.is_multiset() => "it weighs multisets".to_owned(),
        Some((state, Label::EPSILON)) => format!(
            "state {} has an ε arc (pass --phi '<eps>' if ε stands for backoff, else try `op rmepsilon`)",
            machine.state_name(state)
        ),
        Some((state, label)) => {
            let (state, label) = (machine.state_name(state), machine.symbols().name(label));
            format!("state {state} has two arcs on `{label}` (try `op determinize`)")
        }
        None if machine.starts().len() > 1 => {
            "it has several start states (try `op determinize`)".to_owned()
        }
        None => return Ok(()),
    };
    Err(Error::input(format!("KL needs a deterministic machine over strings, but {cause}")))
}

/// A state of each machine; B has none once it cannot read the string.
type Pair = (StateId, Option<StateId>);

/// Both machines run at once. Of a pair, the state with the longer history fails first, and both do
/// where they are level. The pair lists only what its failing states list, which keeps it near their size.
struct Product<'a> {
    a: &'a Machine,
    b: &'a Machine,
    to_b: Labels,
    to_a: Labels,
    depths: [Vec<u32>; 2],
    ids: HashMap<Pair, StateId>,
    pairs: Vec<Pair>,
    builder: Builder,
    /// B's weights: of the edges in the order they were added, and of the failure arcs by state.
    edge_weights: Vec<Wide>,
    failure_weights: Vec<Wide>,
}

/// By state: 0 with no failure arc, else the length of its history or of its failure chain.
fn depths(machine: &Machine) -> Vec<u32> {
    let mut depths = vec![0; machine.state_count()];
    for state in machine.fallbacks_first() {
        let chain = machine.fallback(state).map_or(0, |fallback| depths[fallback.index()] + 1);
        depths[state.index()] =
            machine.histories().map_or(chain, |histories| histories.depth(state) as u32);
    }
    depths
}

impl<'a> Product<'a> {
    /// One shape, under A's weights and under B's.
    fn build(a: &'a Machine, b: &'a Machine, control: &Control) -> Result<(Machine, Machine)> {
        let mut builder = Builder::new();
        builder.symbols = a.symbols().clone();
        let mut product = Self {
            a,
            b,
            to_b: Labels::new(a, b),
            to_a: Labels::new(b, a),
            depths: [depths(a), depths(b)],
            ids: HashMap::new(),
            pairs: Vec::new(),
            builder,
            edge_weights: Vec::new(),
            failure_weights: Vec::new(),
        };
        let start_b = b.starts().next();
        if let Some((state, param)) = a.starts().next() {
            let start = product.state((state, start_b.map(|(state, _)| state)));
            product.builder.start(start, a.weight(param));
        }
        let (mut done, limits) = (0, control.limits());
        while done < product.pairs.len() {
            if done % 1024 == 0 {
                control.report(
                    "pairing",
                    done as f64 / product.pairs.len().max(a.state_count()) as f64,
                )?;
            }
            product.expand(StateId::new(done));
            done += 1;
            if product.pairs.len() as u64 > limits.states
                || product.edge_weights.len() as u64 > limits.arcs
            {
                let (states, arcs) = (grouped(limits.states), grouped(limits.arcs));
                let size =
                    format!("over {states} states or {arcs} arcs (limits.states, limits.arcs)");
                return Err(Error::limit(format!(
                    "running the two machines side by side takes {size}"
                )));
            }
        }
        let (under_a, order) = product.builder.finish()?;
        let edges = order.iter().map(|&added| product.edge_weights[added as usize]);
        let mut weights =
            edges.chain(product.failure_weights).chain(start_b.map(|(_, param)| b.weight(param)));
        let under_b = under_a.map_weights(|_, _| weights.next().unwrap_or_default())?;
        Ok((under_a, under_b))
    }

    fn state(&mut self, pair: Pair) -> StateId {
        *self.ids.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            self.builder.add_state()
        })
    }

    fn expand(&mut self, state: StateId) {
        let (a, b, (p, q)) = (self.a, self.b, self.pairs[state.index()]);
        let (depth_a, depth_b) =
            (self.depths[0][p.index()], q.map_or(0, |q| self.depths[1][q.index()]));
        let failure_a = a.failure(p).filter(|_| depth_a >= depth_b);
        let failure_b = q.and_then(|q| b.failure(q)).filter(|_| depth_b >= depth_a);
        let mut labels =
            if depth_a >= depth_b { a.inputs()[a.edges(p)].to_vec() } else { Vec::new() };
        if let Some(q) = q.filter(|_| failure_b.is_some()) {
            labels.extend(b.inputs()[b.edges(q)].iter().filter_map(|&label| self.to_a.get(label)));
        }
        if a.phi_final() == PhiFinal::Own || b.phi_final() == PhiFinal::Own {
            labels.push(Label::END);
        }
        labels.sort_unstable();
        labels.dedup();
        labels.into_iter().for_each(|label| self.add_edge(state, label));
        if failure_a.or(failure_b).is_some() {
            let (p, weight_a) =
                failure_a.map_or((p, Wide::ONE), |(to, param)| (to, a.weight(param)));
            let (q, weight_b) =
                failure_b.map_or((q, Wide::ONE), |(to, param)| (Some(to), b.weight(param)));
            let fallback = self.state((p, q));
            self.builder.failure(state, fallback, weight_a);
            self.failure_weights.push(weight_b);
        }
    }

    fn add_edge(&mut self, state: StateId, label: Label) {
        let (p, q) = self.pairs[state.index()];
        // A final weight that A lacks here must still shadow one that a fallback keeps for itself.
        let no_final = (label == Label::END).then_some((0, Wide::ZERO));
        let Some((edge, weight)) = read(self.a, p, label).or(no_final) else { return };
        let in_b = q.zip(self.to_b.get(label)).and_then(|(q, label)| read(self.b, q, label));
        let ends = label == Label::END || weight.is_zero();
        let next_b = in_b.map(|(edge, _)| self.b.targets()[edge]);
        let target = if ends { state } else { self.state((self.a.targets()[edge], next_b)) };
        self.builder.arc(state, label, target, weight);
        self.edge_weights.push(in_b.map_or(Wide::ZERO, |(_, weight)| weight));
    }
}
