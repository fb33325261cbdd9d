//! Asks ngspice which bin each device is in, and what its threshold is.

use std::fmt::Write;
use std::time::Duration;

use futures_util::future::try_join_all;
use tailspice_netgen::{Device, Polarity, Technology};

use crate::ngspice::{Job, Pool, Step};
use crate::{Failure, FailureKind};

const TIMEOUT: Duration = Duration::from_secs(120);
/// A device in its own bin gives its current to the last digits.
const SAME_CURRENT: f64 = 1e-6;

/// Each of `devices` held in its nominal bin, and the magnitude of that card's `vth0` if `wants_threshold`.
pub(crate) async fn pin_devices(
    pool: &Pool,
    technology: &Technology,
    devices: &[Device],
    wants_threshold: bool,
) -> Result<Vec<(Device, f64)>, Failure> {
    try_join_all(devices.iter().map(|device| async move {
        let mut bins = device.in_each_bin(technology);
        let place = if bins.len() > 1 { nominal_bin(pool, technology, device, &bins).await? } else { 0 };
        let pinned = bins.swap_remove(place);
        if !wants_threshold {
            return Ok((pinned, 0.0));
        }
        let steps =
            [Step::Command(format!("let threshold = @{}[vth0]", pinned.model)), Step::Fetch("threshold".to_owned())];
        let found = pool.run(TIMEOUT, || switched_on(technology, std::slice::from_ref(&pinned), steps)).await.map_err(
            |failure| {
                Failure::new(
                    failure.kind,
                    format!("`{}` has no vth0 to take a percentage of ({})", device.model, failure.detail),
                )
            },
        )?;
        Ok((pinned, found[0][0].abs()))
    }))
    .await
}

/// ngspice's rule for a size on the edge between bins differs between versions, so it is asked.
async fn nominal_bin(pool: &Pool, technology: &Technology, device: &Device, bins: &[Device]) -> Result<usize, Failure> {
    let all = [std::slice::from_ref(device), bins].concat();
    let fetches = (0..all.len()).map(|place| Step::Fetch(format!("v{place}#branch")));
    let currents = pool.run(TIMEOUT, || switched_on(technology, &all, fetches)).await?;
    let distance = |bin: &usize| (currents[bin + 1][0] / currents[0][0] - 1.0).abs();
    (0..bins.len())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .filter(|bin| distance(bin) < SAME_CURRENT)
        .ok_or_else(|| {
            Failure::new(FailureKind::Rejected, format!("no bin of `{}` gives its nominal current", device.model))
        })
}

fn switched_on(technology: &Technology, devices: &[Device], then: impl IntoIterator<Item = Step>) -> Job {
    let mut deck = format!("devices\n{}", technology.preamble(devices));
    for (place, device) in devices.iter().enumerate() {
        let (node, sign) = (format!("d{place}"), if device.polarity == Polarity::N { 1.0 } else { -1.0 });
        let element = device.element(place, [node.as_str(), &node, "0", "0"]);
        let _ = writeln!(deck, "v{place} {node} 0 {}\n{element}", sign * technology.vdd);
    }
    Job { deck, steps: [Step::Command("op".to_owned())].into_iter().chain(then).collect() }
}
