//! The time step, the integration formula and the sleep thresholds.

use crate::kernel::Task;
use crate::table::SWING;

/// Charges jump a little between the cells of a table, and a floating node that comes to rest on the
/// edge of a cell bounces across it for ever, by less than this.
pub(crate) const CHATTER: f32 = 0.02 * SWING;

/// How finely the engine works. Each level halves the step and quarters the thresholds for waking.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Refinement {
    /// Level 0: the fastest.
    #[default]
    Standard,
    /// Level 1.
    Fine,
    /// Level 2.
    Finest,
}

impl Refinement {
    /// The next finer level, if there is one.
    pub fn finer(self) -> Option<Self> {
        match self {
            Self::Standard => Some(Self::Fine),
            Self::Fine => Some(Self::Finest),
            Self::Finest => None,
        }
    }

    /// 0, 1 or 2.
    pub fn level(self) -> u8 {
        self as u8
    }

    fn scale(self) -> f32 {
        0.5f32.powi(self.level().into())
    }
}

/// How fast a technology is: the mean of its quickest N and its quickest P transistor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Speed {
    /// How long a transistor takes to move its own charge.
    pub switching_time: f32,
    /// The share of the gate's swing over which the current rises. The less, the sharper the edges.
    pub overdrive: f32,
}

/// One step's constants.
///
/// A node keeps `charge`, the running integral of the current `d` into it. A step solves
/// `d = rate (q(v) - charge) + lag`, then sets `charge += step d` and `lag = decay lag + gain d`.
/// This is a second-order two-step formula between BDF2 and the trapezoidal rule, arranged so that
/// no charge is lost when a stage sleeps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stepping {
    pub step: f32,
    pub rate: f32,
    pub decay: f32,
    pub gain: f32,
    /// Loads count this many times in Newton's slope, though not in the charge. Round a loop of stages,
    /// extrapolated loads can ring from step to step; a steeper slope damps that and costs no order.
    pub damping: f32,
    /// The supply current is resolved to this many steps.
    pub blur: usize,
    /// A stage stays awake while a node moves further than this in a step.
    pub quiet: f32,
    /// After this many steps in which no net has switched, [`CHATTER`] replaces the thresholds.
    pub calm_steps: u32,
    /// It also stays awake while its nodes take more than this share of its weakest drive, as a heavy
    /// load makes them do however slowly they move...
    pub busy: f32,
    /// ...or, with an output further than `near_rail` from both rails, more than this share.
    pub stalled: f32,
    pub near_rail: f32,
    /// A net that moves this far wakes its readers.
    pub wake: f32,
    /// A change of load that would move a net this far wakes its driver.
    pub wake_driver: f32,
}

impl Stepping {
    pub(crate) fn new(speed: Speed, has_feedback: bool, refinement: Refinement) -> Self {
        // Latches switch together on a clock edge, so their errors add up instead of averaging out.
        let care = refinement.scale() * if has_feedback { 0.6 } else { 1.0 };
        let share = 0.83 * speed.overdrive.min(0.6) * care;
        let step = share * speed.switching_time;
        // Waking delivers a threshold's worth of charge in one step, so thresholds must shrink faster
        // than the step for the spikes to fade.
        let threshold = 2.0 * share * care * SWING;
        // 0 is BDF2, 1 the trapezoidal rule, which is four times as accurate but rings for ever.
        let blend: f32 = if has_feedback { 0.5 } else { 0.8 };
        let (rate, memory) = ((1.5 + 0.5 * blend) / step, (0.5 - 0.5 * blend) / step);
        let quiet = 0.003 * threshold * care;
        Self {
            step,
            rate,
            decay: memory / rate,
            gain: (memory / rate + blend) * memory / (rate - memory),
            quiet,
            calm_steps: (12.0 * speed.switching_time / step) as u32,
            blur: 1 << refinement.level().max(has_feedback.into()),
            near_rail: 0.01 * threshold,
            damping: if has_feedback { 1.25 } else { 1.0 },
            busy: 0.08,
            stalled: 0.002,
            wake: 0.004 * threshold,
            wake_driver: 0.004 * threshold,
        }
    }

    /// Long backward-Euler steps, which draw the charge that sleeping stages still owe. They leave
    /// nothing moving and wake nothing.
    pub(crate) fn closing(self, speed: Speed) -> impl Iterator<Item = (Task, Self)> {
        [(Task::Step, 10.0), (Task::Close, 20.0)].into_iter().map(move |(task, switching_times)| {
            let (step, never) = (switching_times * speed.switching_time, f32::MAX);
            let asleep = Self { quiet: never, busy: never, stalled: never, wake: never, wake_driver: never, ..self };
            (task, Self { step, rate: 1.0 / step, decay: 0.0, gain: 0.0, damping: 1.0, ..asleep })
        })
    }
}
