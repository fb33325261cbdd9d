//! Each sample's clock, whose steps are short only where its supply current might peak.
//!
//! A peak needs finer steps than a charge or a delay does. So time is warped: the circuit is integrated
//! at an even step in a variable of which each unit lasts `stretch` units of time. While the stretch
//! changes smoothly the formula keeps its order, and its history needs no mending.

use crate::kernel::{LANES, LaneSet, Lanes};
use crate::recording::Reading;

/// Far from a peak, a step is this many times as long. More would distort narrow glitches.
const MOST_STRETCH: f32 = 1.6;
/// The shares of the highest current so far below which steps begin to stretch, and are at their longest.
const NEAR: f32 = 0.9;
const FAR: f32 = 0.7;
/// A rising current counts as what it would be after this many steps.
const FORESIGHT: f32 = 8.0;
/// The most that the share may fall in a step, so that a dip between two peaks does not count.
const FADING: f32 = 0.06;
/// Steps begin to shorten this long before a ramp.
const WARNING: f64 = 20.0;

/// What one supply has drawn.
#[derive(Clone, Default)]
struct History {
    highest: Lanes,
    recent: Lanes,
}

/// The clocks of one group of samples. Times are in unstretched steps.
pub(crate) struct Pace {
    /// The number of the step that each lane is on.
    pub steps: [u32; LANES],
    /// How far time has run ahead of that number.
    pub gained: Lanes,
    /// In this step, and in the next.
    pub stretch: [Lanes; 2],
    /// What the stretch is heading for, smoothed once.
    eased: Lanes,
    /// The greatest share of its highest that any supply's current has lately been.
    share: Lanes,
    supplies: Vec<History>,
}

impl Pace {
    /// No stretch, now or next.
    pub(crate) const EVEN: [Lanes; 2] = [Lanes([1.0; LANES]); 2];

    pub(crate) fn new(supplies: usize) -> Self {
        Self {
            steps: [0; LANES],
            gained: Lanes::default(),
            stretch: Self::EVEN,
            eased: Self::EVEN[0],
            share: Self::EVEN[0],
            supplies: vec![History::default(); supplies],
        }
    }

    pub(crate) fn time(&self, lane: usize) -> f64 {
        f64::from(self.steps[lane]) + f64::from(self.gained.0[lane])
    }

    /// Moves a lane on by one step. `to_ramp` is the time until a source next moves, if one will.
    pub(crate) fn advance(&mut self, lane: usize, to_ramp: Option<f64>) {
        if to_ramp.is_some_and(|wait| wait < WARNING) {
            self.share.0[lane] = 1.0;
        }
        let room = ((NEAR - self.share.0[lane]) / (NEAR - FAR)).clamp(0.0, 1.0);
        let [before, now] = self.stretch.map(|stretch| stretch.0[lane]);
        let eased = &mut self.eased.0[lane];
        *eased = (*eased + 1.0 + room * (MOST_STRETCH - 1.0)) / 2.0;
        (self.stretch[0].0[lane], self.stretch[1].0[lane]) = (now, (now + *eased) / 2.0);
        self.steps[lane] += 1;
        self.gained.0[lane] += (before + now) / 2.0 - 1.0;
    }

    /// Moves on a lane in which every stage sleeps.
    pub(crate) fn skip(&mut self, lane: usize, steps: u32) {
        self.steps[lane] += steps;
        for lanes in self.stretch.iter_mut().chain([&mut self.eased, &mut self.share]) {
            lanes.0[lane] = 1.0;
        }
    }

    /// Takes in what each supply gave in `lanes`, in a step of `picoseconds` before its stretch.
    pub(crate) fn observe(&mut self, readings: &[Reading], lanes: LaneSet, picoseconds: f32) {
        for lane in (0..LANES).filter(|lane| lanes & 1 << lane != 0) {
            let shares = readings.iter().zip(&mut self.supplies).map(|(reading, History { highest, recent })| {
                let warped = reading.current.0[lane] + reading.charge.0[lane] / picoseconds;
                let current = warped.abs() / self.stretch[0].0[lane];
                let rise = (current - recent.0[lane]) / 2.0;
                recent.0[lane] += rise;
                highest.0[lane] = highest.0[lane].max(current);
                (current + FORESIGHT * rise.max(0.0)) / highest.0[lane].max(f32::MIN_POSITIVE)
            });
            self.share.0[lane] = shares.fold(self.share.0[lane] - FADING, f32::max).min(1.0);
        }
    }
}
