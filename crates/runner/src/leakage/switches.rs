//! What a conducting transistor resists a leakage current with.

use std::fmt::Write;
use std::time::Duration;

use tailspice_netgen::{Deviation, Polarity};

use super::model::Bench;
use crate::Failure;
use crate::ngspice::{Job, Step};
use crate::variation::{Quantity, Scope};

const TIMEOUT: Duration = Duration::from_secs(120);
const TEST_VOLTS: f64 = 0.01;
/// The drop matters only on a leaky die, so the resistance is taken this many standard deviations out.
const LEAKY_SIGMAS: f64 = -2.5;

/// The ohms of each of the bench's devices when it is on.
pub(super) async fn on_resistances(bench: Bench<'_>) -> Result<Vec<f64>, Failure> {
    let Bench { pool, technology, devices, process, .. } = bench;
    let mut deck = format!("switches\n{}", technology.preamble(devices));
    for (place, device) in devices.iter().enumerate() {
        let leaky = |quantity: Quantity| {
            process.map_or(0.0, |process| {
                let sources = process.variation().sources.iter();
                let shared = sources.filter(|source| source.quantity == quantity && source.scope != Scope::Device);
                let sigma = shared.map(|source| process.sigma(source, place, technology)).fold(0.0, f64::hypot);
                (process.standard().from_normal(LEAKY_SIGMAS) * sigma) as f32
            })
        };
        let deviation =
            Deviation { threshold: leaky(Quantity::Threshold), length: leaky(Quantity::Length), width: 0.0 };
        let (drain, gate) = (format!("d{place}"), format!("g{place}"));
        let element = device.deviated(deviation, technology).element(place, [drain.as_str(), &gate, "0", "0"]);
        let sign = if device.polarity == Polarity::N { 1.0 } else { -1.0 };
        let _ = writeln!(deck, "v{drain} {drain} 0 {}\nv{gate} {gate} 0 {}", sign * TEST_VOLTS, sign * technology.vdd);
        let _ = writeln!(deck, "{element}");
    }
    let fetches = (0..devices.len()).map(|place| Step::Fetch(format!("vd{place}#branch")));
    let job = Job { deck, steps: [Step::Command("op".to_owned())].into_iter().chain(fetches).collect() };
    Ok(pool.run(TIMEOUT, || job).await?.iter().map(|amperes| TEST_VOLTS / amperes[0].abs()).collect())
}
