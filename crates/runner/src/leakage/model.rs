//! One cluster's leakage as a function of its transistors' deviations.
//!
//! It is a polynomial in the logarithm, which stays positive and follows the exponential far into the tail.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::time::Duration;

use tailspice_evt::{Space, least_squares};
use tailspice_netgen::{Deviation, Device, Technology};

use super::DC_OPTIONS;
use super::cluster::{Cluster, OHMS_STEP, Tie};
use crate::ngspice::{Job, Pool, Step};
use crate::variation::{Process, Quantity, Scope};
use crate::{Failure, FailureKind};

const TIMEOUT: Duration = Duration::from_secs(300);
/// In turn, the training draws take these multiples of their spread, and lean by this many standard
/// deviations to the leaky side, so that they reach the tail and the corner of the box.
const SPREADS: [(f64, f64); 6] = [(1.0, 0.0), (1.7, 0.0), (1.2, 1.2), (1.0, 0.0), (2.5, 0.0), (1.0, 2.8)];
const DRAWS_FOR_EACH_TERM: usize = 6;
const FEWEST_DRAWS: usize = 60;
/// Copies of a cluster in one deck. ngspice slows down with the square of the sizes that it knows.
const COPIES_AT_ONCE: usize = 100;

/// One source of variation as a cluster sees it: the source's number, and the transistors that one draw moves,
/// each with its standard deviation.
pub(super) type Lever = (usize, Vec<(usize, f64)>);

/// A deviation's threshold, length and width, for several dies.
pub(super) type DeviationLanes<const LANES: usize> = [[f32; LANES]; 3];

pub(super) struct Model {
    /// The amperes of the nominal cluster.
    pub nominal: f64,
    pub levers: Vec<Lever>,
    /// A transistor of the cluster, a quantity of it, and one over that quantity's spread.
    variables: Vec<(usize, usize, f32)>,
    /// After the constant: an earlier term, the variable that multiplies it, and the coefficient.
    terms: Vec<(usize, usize, f32)>,
    /// The logarithm of the amperes where every variable is zero.
    constant: f32,
    quantities: Vec<usize>,
}

/// What a cluster is simulated with.
#[derive(Clone, Copy)]
pub(super) struct Bench<'a> {
    pub pool: &'a Pool,
    pub technology: &'a Technology,
    pub devices: &'a [Device],
    pub transistor_options: &'a str,
    pub process: Option<&'a Process>,
}

fn quantity_place(quantity: Quantity) -> Option<usize> {
    [Quantity::Threshold, Quantity::Length, Quantity::Width].iter().position(|&known| known == quantity)
}

impl Model {
    pub(super) async fn fit(bench: Bench<'_>, cluster: &Cluster) -> Result<Self, Failure> {
        let mut model = Self::unfitted(bench, cluster);
        let mut draws = vec![vec![0.0; model.levers.len()]];
        if let Some(process) = bench.process.filter(|_| !model.levers.is_empty()) {
            let space = Space::new(Vec::new(), vec![tailspice_evt::Parameter::NORMAL; model.levers.len()]);
            let draw = |index: usize| {
                let (spread, lean) = SPREADS[index % SPREADS.len()];
                let placed = |(normal, &quantity): (f64, &usize)| {
                    let lean = if Some(quantity) == quantity_place(Quantity::Width) { lean } else { -lean };
                    process.standard().from_normal((lean + normal * spread).clamp(-6.0, 6.0))
                };
                space.draw(0, index as u64).normals.into_iter().zip(&model.quantities).map(placed).collect()
            };
            draws.extend((0..FEWEST_DRAWS.max(DRAWS_FOR_EACH_TERM * model.terms.len())).map(draw));
        }
        let deviations: Vec<_> = draws.iter().map(|draw| model.deviations(cluster.len(), draw)).collect();
        let mut amperes = Vec::new();
        for copies in deviations.chunks(COPIES_AT_ONCE) {
            let vectors = bench.pool.run(TIMEOUT, || job(bench, cluster, copies)).await?;
            amperes.extend(vectors.iter().map(|vector| -vector[0]));
        }
        model.nominal = amperes[0];
        // A cluster that draws next to nothing can show either sign, and then stays nominal.
        if amperes.len() == 1 || amperes.iter().any(|&amperes| amperes <= 0.0) {
            return Ok(Self { levers: Vec::new(), variables: Vec::new(), terms: Vec::new(), ..model });
        }
        let mut products = Vec::new();
        let mut row = |deviations: &Vec<DeviationLanes<1>>| {
            model.products(|transistor| &deviations[transistor], &mut products);
            products
                .iter()
                .take(1)
                .chain(&products[1 + model.variables.len()..])
                .map(|[product]| f64::from(*product))
                .collect()
        };
        let rows: Vec<Vec<f64>> = deviations.iter().map(&mut row).collect();
        let logarithms: Vec<f64> = amperes.iter().map(|amperes| amperes.ln()).collect();
        let fitted = least_squares(&rows, &logarithms)
            .map_err(|error| Failure::new(FailureKind::NotConverged, error.to_string()))?;
        model.constant = fitted[0] as f32;
        model.terms.iter_mut().zip(&fitted[1..]).for_each(|(term, &coefficient)| term.2 = coefficient as f32);
        Ok(model)
    }

    fn unfitted(bench: Bench, cluster: &Cluster) -> Self {
        let mut model = Self {
            nominal: 0.0,
            levers: Vec::new(),
            variables: Vec::new(),
            terms: Vec::new(),
            constant: 0.0,
            quantities: Vec::new(),
        };
        let Some(process) = bench.process else { return model };
        for (number, source) in process.variation().sources.iter().enumerate() {
            let Some(quantity) = quantity_place(source.quantity) else { continue };
            let sigmas = cluster.iter().map(|(device, _)| process.sigma(source, *device as usize, bench.technology));
            let moved: Vec<(usize, f64)> = sigmas.enumerate().filter(|(_, sigma)| *sigma > 0.0).collect();
            for together in moved.chunks(if source.scope == Scope::Device { 1 } else { usize::MAX }) {
                model.levers.push((number, together.to_vec()));
                model.quantities.push(quantity);
            }
        }
        // Transistors that the same draws move alike share a variable.
        let mut known: Vec<Vec<(usize, f64)>> = Vec::new();
        for (transistor, quantity) in
            (0..cluster.len()).flat_map(|transistor| (0..3).map(move |quantity| (transistor, quantity)))
        {
            let levers = model.levers.iter().enumerate().filter(|(lever, _)| model.quantities[*lever] == quantity);
            let pulls: Vec<(usize, f64)> = levers
                .filter_map(|(lever, (_, moved))| Some((lever, moved.iter().find(|one| one.0 == transistor)?.1)))
                .collect();
            if !pulls.is_empty() && !known.contains(&pulls) {
                let spread = pulls.iter().map(|(_, sigma)| sigma * sigma).sum::<f64>().sqrt();
                model.variables.push((transistor, quantity, (1.0 / spread) as f32));
                known.push(pulls);
            }
        }
        model.terms = terms(model.variables.len());
        model
    }

    /// The deviations of a cluster of `size` transistors at a value of each lever.
    pub(super) fn deviations(&self, size: usize, draw: &[f64]) -> Vec<DeviationLanes<1>> {
        let mut deviations = vec![[[0.0]; 3]; size];
        for (((_, moved), &quantity), value) in self.levers.iter().zip(&self.quantities).zip(draw) {
            moved.iter().for_each(|&(transistor, sigma)| deviations[transistor][quantity][0] += (sigma * value) as f32);
        }
        deviations
    }

    /// Leaves in `products` a one, the variables, and then the value of each term.
    #[inline]
    fn products<'a, const LANES: usize>(
        &self,
        of: impl Fn(usize) -> &'a DeviationLanes<LANES>,
        products: &mut Vec<[f32; LANES]>,
    ) {
        products.clear();
        products.push([1.0; LANES]);
        products.extend(
            self.variables
                .iter()
                .map(|&(transistor, quantity, scale)| of(transistor)[quantity].map(|value| value * scale)),
        );
        for &(earlier, variable, _) in &self.terms {
            let (a, b) = (products[earlier], products[variable]);
            products.push(std::array::from_fn(|lane| a[lane] * b[lane]));
        }
    }

    /// The amperes on several dies, given the deviations `of` each of the cluster's transistors.
    #[inline]
    pub(super) fn amperes<'a, const LANES: usize>(
        &self,
        of: impl Fn(usize) -> &'a DeviationLanes<LANES>,
        scratch: &mut Vec<[f32; LANES]>,
    ) -> [f64; LANES] {
        if self.terms.is_empty() {
            return [self.nominal; LANES];
        }
        self.products(of, scratch);
        let mut logarithms = [self.constant; LANES];
        for (&(_, _, coefficient), product) in self.terms.iter().zip(&scratch[1 + self.variables.len()..]) {
            logarithms = std::array::from_fn(|lane| logarithms[lane] + coefficient * product[lane]);
        }
        logarithms.map(|logarithm| f64::from(logarithm.exp()))
    }
}

/// Every product up to a degree that falls as the `variables` grow in number, and each one's own powers to the fourth.
fn terms(variables: usize) -> Vec<(usize, usize, f32)> {
    let degree = match variables {
        0..=2 => 5,
        3 => 4,
        4..=6 => 3,
        7..=18 => 2,
        _ => 1,
    };
    // For each product: its place, its first and last variable, and its degree.
    let (mut terms, mut open) = (Vec::new(), vec![(0, 0, 0, 0)]);
    while let Some((place, first, last, power)) = open.pop() {
        for variable in last.max(1)..=variables {
            if power < degree || (power < 4 && variable == first) {
                terms.push((place, variable, 0.0));
                open.push((variables + terms.len(), if power == 0 { variable } else { first }, variable, power + 1));
            }
        }
    }
    terms
}

fn job(bench: Bench, cluster: &Cluster, copies: &[Vec<DeviationLanes<1>>]) -> Job {
    let Bench { technology, devices, transistor_options, .. } = bench;
    let used: Vec<Device> = cluster.iter().map(|(device, _)| devices[*device as usize].clone()).collect();
    let mut deck = format!("leakage\n{}{DC_OPTIONS}vo o 0 {}\n", technology.preamble(&used), technology.vdd);
    for (copy, deviations) in copies.iter().enumerate() {
        let _ = writeln!(deck, "v{copy} s{copy} 0 {}", technology.vdd);
        let rail = |tie: Tie| if matches!(tie, Tie::Ground(_)) { "0".to_owned() } else { format!("s{copy}") };
        let node = |tie: Tie| match tie {
            Tie::Ground(0) | Tie::Supply(0) => rail(tie),
            Tie::Ground(steps) => format!("l{copy}_{steps}"),
            Tie::Supply(steps) => format!("h{copy}_{steps}"),
            Tie::Outside => "o".to_owned(),
            Tie::Floating(node) => format!("f{copy}_{node}"),
        };
        for &tie in BTreeSet::from_iter(cluster.iter().flat_map(|(_, ties)| ties)) {
            if let Tie::Ground(steps @ 1..) | Tie::Supply(steps @ 1..) = tie {
                let _ = writeln!(deck, "r{0} {0} {1} {2:e}", node(tie), rail(tie), OHMS_STEP.powi(steps.into()));
            }
        }
        for (place, ((_, ties), &[[threshold], [length], [width]])) in cluster.iter().zip(deviations).enumerate() {
            let device = used[place].deviated(Deviation { threshold, length, width }, technology);
            let options = if device.wrapped { "" } else { transistor_options };
            let _ = writeln!(deck, "{} {options}", device.element(format!("{copy}_{place}"), ties.map(node)));
        }
    }
    let fetches = (0..copies.len()).map(|copy| Step::Fetch(format!("v{copy}#branch")));
    Job { deck, steps: [Step::Command("op".to_owned())].into_iter().chain(fetches).collect() }
}
