//! How each device departs from its table as its threshold, length and width move.

use std::fmt::Write;
use std::time::Duration;

use futures_util::future::try_join_all;
use tailspice_netgen::{Deviation, Device, Die, Network, Polarity, Technology};
use tailspice_tablesim::{DeviceTable, Response, Skew, Variant};

use crate::ngspice::{Job, Pool, Step};
use crate::variation::{Process, Quantity};

const TIMEOUT: Duration = Duration::from_secs(120);
const QUANTITIES: [Quantity; 3] = [Quantity::Threshold, Quantity::Length, Quantity::Width];
/// Measured points on each side of nominal.
const SIDE: usize = 5;
/// The charges are drawn so fast that what leaks meanwhile does not count.
const RAMP_SECONDS: f64 = 2e-12;

/// One device's skew at evenly spaced values of one quantity.
struct Curve {
    knots: [Skew; 2 * SIDE + 1],
    per_knot: f32,
}

impl Curve {
    /// Straight between the knots, and beyond the last.
    fn at(&self, deviation: f32) -> Skew {
        let place = deviation * self.per_knot + SIDE as f32;
        let below = (place as usize).min(2 * SIDE - 1);
        self.knots[below].towards(self.knots[below + 1], place - below as f32)
    }
}

/// Turns dies into what the table engine takes.
pub(super) struct Skews {
    /// By device, for each of [`QUANTITIES`] that varies.
    curves: Vec<[Option<Curve>; 3]>,
    /// Each transistor's device.
    devices: Vec<u32>,
}

impl Skews {
    pub(super) async fn measure(
        pool: &Pool,
        technology: &Technology,
        network: &Network,
        tables: &[Option<DeviceTable>],
        process: &Process,
    ) -> Result<Self, String> {
        let devices = process.devices();
        let each = devices.iter().zip(tables).enumerate().map(|(place, (device, table))| async move {
            let reaches = QUANTITIES
                .map(|quantity| process.variation().reach(quantity, |source| process.sigma(source, place, technology)));
            match table {
                Some(table) if reaches != [0.0; 3] => curves(pool, technology, device, table, reaches).await,
                _ => Ok([None, None, None]),
            }
            .map_err(|reason| format!("ngspice could not follow `{}` over its variation: {reason}", device.model))
        });
        Ok(Self { curves: try_join_all(each).await?, devices: network.transistors.iter().map(|t| t.device).collect() })
    }

    pub(super) fn variant(&self, die: &Die) -> Variant {
        let skew = |(&Deviation { threshold, length, width }, &device): (&Deviation, &u32)| {
            let curves = self.curves[device as usize].iter().zip([threshold, length, width]);
            curves.filter_map(|(curve, deviation)| Some(curve.as_ref()?.at(deviation))).fold(Skew::default(), Skew::and)
        };
        Variant {
            transistors: die.transistors.iter().zip(&self.devices).map(skew).collect(),
            resistors: die.resistors.clone(),
            capacitors: die.capacitors.clone(),
        }
    }
}

async fn curves(
    pool: &Pool,
    technology: &Technology,
    device: &Device,
    table: &DeviceTable,
    reaches: [f64; 3],
) -> Result<[Option<Curve>; 3], String> {
    let mut curves = [None, None, None];
    for (place, reach) in reaches.into_iter().enumerate().filter(|(_, reach)| *reach > 0.0) {
        let copies: Vec<Device> = (0..=2 * SIDE)
            .map(|knot| {
                let mut amounts = [0.0; 3];
                amounts[place] = (reach * (knot as f64 / SIDE as f64 - 1.0)) as f32;
                let [threshold, length, width] = amounts;
                device.deviated(Deviation { threshold, length, width }, technology)
            })
            .collect();
        let responses = responses(pool, technology, &copies).await?;
        let knots = std::array::from_fn(|knot| Skew::fit(table, device.polarity, &responses[SIDE], &responses[knot]));
        if !knots.iter().all(Skew::is_finite) {
            return Err("at the edge of the range it is no longer the same kind of switch".to_owned());
        }
        curves[place] = Some(Curve { knots, per_knot: (SIDE as f64 / reach) as f32 });
    }
    Ok(curves)
}

/// With the bulk at zero, a P transistor is measured at negative voltages.
async fn responses(pool: &Pool, technology: &Technology, copies: &[Device]) -> Result<Vec<Response>, String> {
    let far = if copies[0].polarity == Polarity::N { technology.vdd } else { -technology.vdd };
    let step = far / Response::STEPS as f64;
    let (ramp, end) = (RAMP_SECONDS, 5.0 * RAMP_SECONDS);
    // Backward Euler makes the sum of each current times its step the exact charge.
    let mut deck = format!(
        "variation\n{}.option maxord=1\nvg g 0 dc 0 pwl(0 0 {ramp:e} 0 {:e} {far})\nvd d 0 dc 0 pwl(0 {far} {ramp:e} 0)\nvs s 0 {}\n",
        technology.preamble(copies),
        2.0 * ramp,
        step * Response::SOURCES[1] as f64
    );
    for (place, copy) in copies.iter().enumerate() {
        let [gate, drain, stacked] = ["g", "d", "e"].map(|letter| format!("{letter}{place}"));
        let _ = writeln!(deck, "v{gate} g {gate} 0\nv{drain} d {drain} 0\nv{stacked} d {stacked} 0");
        let _ = writeln!(deck, "{}", copy.element(place, [drain.as_str(), &gate, "0", "0"]));
        let _ = writeln!(deck, "{}", copy.element(&stacked, [stacked.as_str(), "g", "s", "0"]));
    }
    let fetch = |letters: [char; 2]| {
        (0..copies.len()).flat_map(move |place| letters.map(|letter| Step::Fetch(format!("v{letter}{place}#branch"))))
    };
    let last = far + step / 2.0;
    let steps = [Step::Command(format!("dc vg 0 {last} {step} vd 0 {last} {step}"))]
        .into_iter()
        .chain(fetch(['d', 'e']))
        .chain([Step::Command(format!("tran {:e} {end:e}", ramp / 10.0))])
        .chain(fetch(['g', 'd']))
        .chain([Step::Fetch("time".to_owned())]);
    let job = Job { deck, steps: steps.collect() };
    let vectors = pool.run(TIMEOUT, || job).await.map_err(|failure| failure.to_string())?;
    let (swept, ramped) = vectors.split_at(2 * copies.len());
    let time = &ramped[2 * copies.len()];
    let charge =
        |amperes: &[f64]| time.windows(2).zip(&amperes[1..]).map(|(t, i)| (t[1] - t[0]) * i).sum::<f64>().abs();
    let response = |(swept, ramped): (&[Vec<f64>], &[Vec<f64>])| {
        let currents: Vec<f64> = swept.iter().flatten().map(|amperes| amperes.abs()).collect();
        let is_whole = currents.len() == Response::biases().count();
        is_whole.then(|| Response { currents, gate_charge: charge(&ramped[0]), drain_charge: charge(&ramped[1]) })
    };
    swept
        .chunks(2)
        .zip(ramped.chunks(2))
        .map(response)
        .collect::<Option<_>>()
        .ok_or_else(|| "the sweep is incomplete".to_owned())
}
