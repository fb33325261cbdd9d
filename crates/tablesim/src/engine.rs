//! The engine's public face.

use std::borrow::Borrow;
use std::ptr::from_ref;
use std::sync::Arc;

use tailspice_netgen::{Network, Stimulus};

use crate::kernel::{Instructions, LANES, State};
use crate::plan::{self, Plan};
use crate::recording::Recording;
use crate::sources::Scale;
use crate::stepping::{Refinement, Stepping};
use crate::transient::{self, Settings};
use crate::{DeviceTable, SampleError, Unsupported, Variant, Waveforms};

/// The places in [`Network::devices`] of the devices that need a table, or why no table would help.
pub fn needed_devices(network: &Network) -> Result<Vec<usize>, Unsupported> {
    plan::validate(network)?;
    Ok(devices_in_use(network))
}

pub(crate) fn devices_in_use(network: &Network) -> Vec<usize> {
    let mut used = vec![false; network.devices.len()];
    for transistor in &network.transistors {
        used[transistor.device as usize] = true;
    }
    (0..used.len()).filter(|&device| used[device]).collect()
}

/// One circuit, ready to simulate. Threads share it, and clones share its memory.
#[derive(Clone)]
pub struct Engine {
    plan: Arc<Plan>,
    supply_volts: f64,
    refinement: Refinement,
    instructions: Instructions,
}

/// One thread's working memory. It can be used with any engine and carries nothing between calls.
#[derive(Default)]
pub struct Scratch {
    state: State,
    recording: Recording,
}

impl Engine {
    /// `tables` follows [`Network::devices`], holds at least the [`needed_devices`], and was made
    /// at `supply_volts`.
    pub fn new(network: &Network, tables: &[Option<DeviceTable>], supply_volts: f64) -> Result<Self, Unsupported> {
        Ok(Self {
            plan: Arc::new(plan::build(network, tables, supply_volts)?),
            supply_volts,
            refinement: Refinement::default(),
            instructions: Instructions::available().pop().unwrap_or(Instructions::Portable),
        })
    }

    /// The same circuit at another refinement. This costs nothing.
    #[must_use]
    pub fn refined(&self, refinement: Refinement) -> Self {
        Self { refinement, ..self.clone() }
    }

    /// The same engine on other instructions; `None` if this processor lacks them.
    pub fn on(&self, instructions: Instructions) -> Option<Self> {
        Instructions::available().contains(&instructions).then(|| Self { instructions, ..self.clone() })
    }

    /// The instructions in use: by default the fastest available.
    pub fn instructions(&self) -> Instructions {
        self.instructions
    }

    /// The refinement in use.
    pub fn refinement(&self) -> Refinement {
        self.refinement
    }

    /// The time step, in seconds.
    pub fn step_seconds(&self) -> f64 {
        f64::from(self.stepping().step) * 1e-12
    }

    fn stepping(&self) -> Stepping {
        Stepping::new(self.plan.library.speed, self.plan.has_feedback, self.refinement)
    }

    /// One result for each stimulus. A result does not depend, by a single bit, on the rest of the
    /// batch.
    pub fn simulate(
        &self,
        stimuli: &[impl Borrow<Stimulus>],
        scratch: &mut Scratch,
    ) -> Vec<Result<Waveforms, SampleError>> {
        self.simulate_variants(stimuli, &[], scratch)
    }

    /// The same, with each stimulus on its own one of `variants`; all nominal if there are none.
    ///
    /// Lanes sleep together when they share a stimulus, so it is fastest with [`LANES`] such in a row.
    pub fn simulate_variants(
        &self,
        stimuli: &[impl Borrow<Stimulus>],
        variants: &[&Variant],
        scratch: &mut Scratch,
    ) -> Vec<Result<Waveforms, SampleError>> {
        let stimuli: Vec<&Stimulus> = stimuli.iter().map(Borrow::borrow).collect();
        let settings = Settings {
            stepping: self.stepping(),
            scale: Scale { supply_volts: self.supply_volts, step_seconds: self.step_seconds() },
            instructions: self.instructions,
        };
        let (mut results, mut loaded) = (Vec::with_capacity(stimuli.len()), None::<&[&Variant]>);
        let mut groups = variants.chunks(LANES);
        for stimuli in stimuli.chunks(LANES) {
            let group = groups.next().unwrap_or_default();
            let is_same =
                |last: &[&Variant]| last.iter().map(|&one| from_ref(one)).eq(group.iter().map(|&one| from_ref(one)));
            if !loaded.replace(group).is_some_and(is_same) {
                scratch.state.overlay.load(&self.plan.origins, group);
            }
            results.extend(transient::run(&self.plan, settings, stimuli, &mut scratch.state, &mut scratch.recording));
        }
        results
    }
}
