//! One transistor's current and terminal charges on a grid of three voltages.

use tailspice_netgen::Polarity;

/// How many voltages each terminal takes, from half a supply below ground to half above the supply.
///
/// A gate's edge throws a floating node that far, until a transistor turns on and catches it.
pub const GRID_POINTS: usize = 41;
/// The level of ground.
pub(crate) const GROUND: usize = 10;
/// The level of the supply.
pub(crate) const SUPPLY: usize = 30;
/// Levels from ground to the supply.
pub(crate) const SWING: f32 = (SUPPLY - GROUND) as f32;

const PLANE: usize = GRID_POINTS * GRID_POINTS;
const CUBE: usize = PLANE * GRID_POINTS;

/// The voltage of grid point `index`.
pub fn grid_volts(index: usize, supply_volts: f64) -> f64 {
    (index as f64 - GROUND as f64) * supply_volts / f64::from(SWING)
}

/// What a simulator measures on one transistor, with its bulk on its rail. SI units.
///
/// Each capacitance triple is the change of the gate, drain and source charges with one voltage.
#[derive(Clone, Debug, Default)]
pub struct DeviceSweep {
    /// Channel current into the drain, indexed `[gate][drain][source]`.
    pub current: Vec<f64>,
    /// Capacitances to the gate, indexed `[gate][drain][source]`.
    pub by_gate: Vec<[f64; 3]>,
    /// Capacitances to the drain with the gate at [`DeviceSweep::off_gate`], indexed `[drain][source]`.
    pub by_drain: Vec<[f64; 3]>,
    /// Capacitances to the source, likewise.
    pub by_source: Vec<[f64; 3]>,
}

impl DeviceSweep {
    /// The grid point at which the gate turns the channel off whatever the other terminals do.
    pub fn off_gate(polarity: Polarity) -> usize {
        match polarity {
            Polarity::N => 0,
            Polarity::P => GRID_POINTS - 1,
        }
    }
}

/// Channel current and the gate, drain and source charges of one transistor.
#[derive(Clone, Debug, PartialEq)]
pub struct DeviceTable {
    /// Milliamperes and femtocoulombs, indexed `[gate][drain][source]`.
    points: Vec<[f32; 4]>,
}

impl DeviceTable {
    /// Integrates capacitances into charges. `None` if the sweep is incomplete or not finite.
    ///
    /// Every point is reached by one path (source, drain, gate), so charge is a function of the
    /// voltages alone and is conserved. The first two legs run with the channel off, where the
    /// capacitances are smooth.
    pub fn from_sweep(sweep: &DeviceSweep, polarity: Polarity, supply_volts: f64) -> Option<Self> {
        let cubes = [sweep.current.len(), sweep.by_gate.len()];
        if cubes != [CUBE; 2] || [sweep.by_drain.len(), sweep.by_source.len()] != [PLANE; 2] {
            return None;
        }
        let femtocoulombs = 1e15 * supply_volts / f64::from(SWING);
        let off = DeviceSweep::off_gate(polarity);
        let mut points = vec![[0.0; 4]; CUBE];
        for terminal in 0..3 {
            let along_source = integral(|s| sweep.by_source[GROUND * GRID_POINTS + s][terminal]);
            for (s, source_leg) in along_source.into_iter().enumerate() {
                let along_drain = integral(|d| sweep.by_drain[d * GRID_POINTS + s][terminal]);
                for d in 0..GRID_POINTS {
                    let along_gate = integral(|g| sweep.by_gate[place(g, d, s)][terminal]);
                    let start = source_leg + along_drain[d] - along_drain[GROUND] - along_gate[off];
                    for (g, gate_leg) in along_gate.into_iter().enumerate() {
                        points[place(g, d, s)][1 + terminal] = ((start + gate_leg) * femtocoulombs) as f32;
                    }
                }
            }
        }
        for (point, amperes) in points.iter_mut().zip(&sweep.current) {
            point[0] = (amperes * 1e3) as f32;
        }
        let mut table = Self::checked(points)?;
        table.straighten_junctions(polarity);
        Some(table)
    }

    /// Continues the current in a straight line from where a forward-biased junction begins to conduct.
    ///
    /// With a high supply the grid reaches that far. A diode's current grows some thirtyfold from one
    /// point to the next, and curves through such points pump a floating node the wrong way.
    fn straighten_junctions(&mut self, polarity: Polarity) {
        /// As a share of the on current.
        const CONDUCTING: f32 = 0.02;
        let (rail, outwards) = if polarity == Polarity::N { (GROUND, -1) } else { (SUPPLY, 1) };
        let beyond = |steps: isize| rail.saturating_add_signed(outwards * steps);
        let (off, most) = (DeviceSweep::off_gate(polarity), CONDUCTING * self.drive(polarity).on_current);
        let conducts = |level| self.at(off, level, rail)[0].abs().max(self.at(off, rail, level)[0].abs()) > most;
        let Some(knee) = (1..=GROUND as isize).find(|&steps| conducts(beyond(steps))) else { return };
        let along: [fn(usize, usize, usize) -> usize; 2] = [place, |gate, source, drain| place(gate, drain, source)];
        for place in along {
            for (gate, other) in (0..PLANE).map(|index| (index / GRID_POINTS, index % GRID_POINTS)) {
                for steps in knee..=GROUND as isize {
                    let [here, last, before] = [0, 1, 2].map(|back| place(gate, beyond(steps - back), other));
                    self.points[here][0] = 2.0 * self.points[last][0] - self.points[before][0];
                }
            }
        }
    }

    /// The table as little-endian bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.points.iter().flatten().flat_map(|value| value.to_le_bytes()).collect()
    }

    /// Reads [`DeviceTable::to_bytes`] back. `None` if the bytes are not a table.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (words, []) = bytes.as_chunks::<4>() else {
            return None;
        };
        let (points, []) = words.as_chunks::<4>() else {
            return None;
        };
        Self::checked(points.iter().map(|point| point.map(f32::from_le_bytes)).collect())
    }

    fn checked(points: Vec<[f32; 4]>) -> Option<Self> {
        let sound = points.len() == CUBE && points.iter().flatten().all(|value| value.is_finite());
        sound.then_some(Self { points })
    }

    /// Current, then gate, drain and source charge.
    pub(crate) fn at(&self, gate: usize, drain: usize, source: usize) -> [f32; 4] {
        self.points[place(gate, drain, source)]
    }

    /// Whether drain and source are interchangeable, to a thousandth of a full swing.
    pub(crate) fn is_symmetric(&self, polarity: Polarity) -> bool {
        let Drive { on_current, gate_charge, .. } = self.drive(polarity);
        let origin = self.at(GROUND, GROUND, GROUND);
        let levels = || (GROUND..=SUPPLY).step_by(4);
        levels().flat_map(|g| levels().flat_map(move |d| levels().map(move |s| (g, d, s)))).all(|(g, d, s)| {
            let (forward, backward) = (self.at(g, d, s), self.at(g, s, d));
            let charges = [forward[1] - backward[1], (forward[2] - origin[2]) - (backward[3] - origin[3])];
            (forward[0] + backward[0]).abs() < 1e-3 * on_current
                && charges.iter().all(|charge| charge.abs() < 1e-3 * gate_charge)
        })
    }

    /// The figures that say how fast this device switches.
    pub(crate) fn drive(&self, polarity: Polarity) -> Drive {
        let (rail, far, sign) = match polarity {
            Polarity::N => (GROUND, SUPPLY, 1.0),
            Polarity::P => (SUPPLY, GROUND, -1.0),
        };
        let (off, on) = (self.at(rail, far, rail), self.at(far, rail, rail));
        Drive {
            on_current: sign * self.at(far, far, rail)[0],
            off_current: off[0].abs(),
            transconductance: (self.at(far + 1, far, rail)[0] - self.at(far - 1, far, rail)[0]) / 2.0,
            gate_charge: (on[1] - off[1]).abs(),
            drain_charge: (on[2] - off[2]).abs(),
        }
    }
}

/// A transistor as a switch, over a full swing of its gate and drain.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Drive {
    pub on_current: f32,
    pub off_current: f32,
    /// When fully on.
    pub transconductance: f32,
    pub gate_charge: f32,
    pub drain_charge: f32,
}

fn place(gate: usize, drain: usize, source: usize) -> usize {
    gate * PLANE + drain * GRID_POINTS + source
}

/// The running integral along one axis, by a fourth-order rule away from the ends.
fn integral(slope: impl Fn(usize) -> f64) -> [f64; GRID_POINTS] {
    let mut sums = [0.0; GRID_POINTS];
    for i in 1..GRID_POINTS {
        let inner = slope(i - 1) + slope(i);
        let piece = if i == 1 || i == GRID_POINTS - 1 {
            inner / 2.0
        } else {
            (13.0 * inner - slope(i - 2) - slope(i + 1)) / 24.0
        };
        sums[i] = sums[i - 1] + piece;
    }
    sums
}
