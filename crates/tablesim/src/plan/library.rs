//! The packed records of the devices in use, and the speed of the technology.

use std::collections::HashMap;

use tailspice_netgen::{Device, Network, Polarity};

use crate::Unsupported;
use crate::records::{CubeRecord, CubeRecords, PlaneRecord, PlaneRecords, View};
use crate::stepping::Speed;
use crate::table::{DeviceTable, Drive, SWING};

/// A switch conducts at least this many times as much on as off.
const LEAST_ON_OFF_RATIO: f32 = 20.0;

/// Records, as stages refer to them.
#[derive(Default)]
pub(crate) struct Library {
    /// One table after another.
    planes: Vec<PlaneRecord>,
    cubes: Vec<CubeRecord>,
    pub speed: Speed,
}

impl Library {
    pub(crate) fn planes(&self) -> &[PlaneRecords] {
        self.planes.as_chunks().0
    }

    pub(crate) fn cubes(&self) -> &[CubeRecords] {
        self.cubes.as_chunks().0
    }
}

/// Parallel transistors of one device, seen from one side.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Usage {
    pub device: u32,
    pub count: u32,
    pub reversed: bool,
}

/// Packs each usage once.
pub(super) struct Librarian<'a> {
    devices: &'a [Device],
    tables: &'a [Option<DeviceTable>],
    planes: HashMap<Usage, u32>,
    cubes: HashMap<Usage, u32>,
    /// For each device; zero for those not in use.
    pub drives: Vec<Drive>,
    /// For each device, whether mirrored transistors can share records and be merged.
    pub symmetric: Vec<bool>,
    pub library: Library,
}

impl<'a> Librarian<'a> {
    pub(super) fn new(network: &'a Network, tables: &'a [Option<DeviceTable>]) -> Result<Self, Unsupported> {
        let mut drives = vec![Drive::default(); network.devices.len()];
        let mut symmetric = vec![false; network.devices.len()];
        let mut quickest = [None::<Speed>; 2];
        for index in crate::engine::devices_in_use(network) {
            let device = &network.devices[index];
            let table = tables.get(index).and_then(Option::as_ref);
            let table = table.ok_or_else(|| Unsupported::MissingTable(device.model.clone()))?;
            let drive = table.drive(device.polarity);
            if drive.on_current <= LEAST_ON_OFF_RATIO * drive.off_current || drive.gate_charge <= 0.0 {
                return Err(Unsupported::NotASwitch(device.model.clone()));
            }
            let speed = Speed {
                switching_time: (drive.gate_charge + drive.drain_charge) / drive.on_current,
                overdrive: drive.on_current / (SWING * drive.transconductance.abs()),
            };
            let best = &mut quickest[usize::from(device.polarity == Polarity::P)];
            *best = best.filter(|best| best.switching_time <= speed.switching_time).or(Some(speed));
            (drives[index], symmetric[index]) = (drive, table.is_symmetric(device.polarity));
        }
        let speed = match quickest {
            [Some(n), Some(p)] => Speed {
                switching_time: (n.switching_time + p.switching_time) / 2.0,
                overdrive: (n.overdrive + p.overdrive) / 2.0,
            },
            [Some(only), None] | [None, Some(only)] => only,
            [None, None] => return Err(Unsupported::Malformed("it has no transistors")),
        };
        Ok(Self {
            devices: &network.devices,
            tables,
            planes: HashMap::new(),
            cubes: HashMap::new(),
            drives,
            symmetric,
            library: Library { speed, ..Library::default() },
        })
    }

    pub(super) fn plane(&mut self, usage: Usage) -> u32 {
        let view = self.view(usage);

        let next = self.planes.len() as u32;
        *self.planes.entry(usage).or_insert_with(|| {
            self.library.planes.extend(view.plane());
            next
        })
    }

    pub(super) fn cube(&mut self, usage: Usage) -> u32 {
        let view = self.view(usage);
        let next = self.cubes.len() as u32;
        *self.cubes.entry(usage).or_insert_with(|| {
            self.library.cubes.extend(view.cube());
            next
        })
    }

    fn view(&self, usage: Usage) -> View<'a> {
        let table = self.tables[usage.device as usize].as_ref().expect("checked when the library was opened");
        View {
            table,
            polarity: self.devices[usage.device as usize].polarity,
            count: usage.count as f32,
            reversed: usage.reversed,
        }
    }
}
