//! Gives each source of variation its parameters in one circuit, and turns their values into a die.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use tailspice_evt::Parameter;
use tailspice_netgen::{Circuit, Deviation, Device, Die, Polarity, Technology, WireElement, WirePart};

use super::grid::Grid;
use super::{Quantity, Scope, Source, Variation};

/// A square's draw is squeezed into the truncation after mixing, so its normal must go further to reach the edge.
const REGION_REACH: f64 = 6.0;

/// One source in one circuit.
struct Block {
    source: Source,
    first: usize,
    /// For each of its parameters: the instance, transistor or net that it belongs to.
    owners: Vec<u32>,
    /// Each transistor or net that it moves, with the parameter and the standard deviation. In order.
    effects: Vec<(u32, u32, f32)>,
}

/// The variation of one circuit.
pub struct Process {
    variation: Variation,
    blocks: Vec<Block>,
    parameters: Vec<Parameter>,
    grid: Grid,
    /// The network's devices, each held in its nominal bin, with its nominal threshold.
    devices: Vec<(Device, f64)>,
    transistors: usize,
    /// For each instance its name and its first transistor.
    instances: Vec<(String, usize)>,
    polarities: Vec<Polarity>,
    nets: Vec<String>,
    wires: Vec<WireElement>,
    resistors: usize,
    capacitors: usize,
}

impl Process {
    pub(crate) fn new(
        variation: &Variation,
        circuit: &Circuit,
        technology: &Technology,
        devices: Vec<(Device, f64)>,
    ) -> Self {
        let (network, placed) = (circuit.network(), circuit.placed());
        let mut seen: HashMap<&str, usize> = HashMap::new();
        // A netlist's gate may be built of several cells.
        let instances = placed.iter().map(|instance| {
            let count = *seen.entry(instance.name).and_modify(|count| *count += 1).or_insert(1);
            let name = if count == 1 { instance.name.to_owned() } else { format!("{}#{count}", instance.name) };
            (name, instance.transistors.start)
        });
        let mut process = Self {
            variation: variation.clone(),
            blocks: Vec::new(),
            parameters: Vec::new(),
            grid: Grid::new(variation.grid, variation.correlation),
            transistors: network.transistors.len(),
            instances: instances.collect(),
            polarities: network.transistors.iter().map(|t| devices[t.device as usize].0.polarity).collect(),
            devices,
            nets: circuit.signals().iter().map(|signal| signal.name.to_owned()).collect(),
            wires: circuit.wire_elements().to_vec(),
            resistors: network.resistors.len(),
            capacitors: network.capacitors.len(),
        };
        for &source in &variation.sources {
            let block = process.block(source, circuit, technology);
            let parameter = match source.scope {
                Scope::Region if variation.truncate.is_some() => Parameter::NORMAL.searched_within(REGION_REACH).ok(),
                _ => None,
            };
            process.parameters.resize(block.first + block.owners.len(), parameter.unwrap_or(process.standard()));
            process.blocks.push(block);
        }
        process
    }

    fn block(&self, source: Source, circuit: &Circuit, technology: &Technology) -> Block {
        // What it moves, each with its instance and its standard deviation.
        let mut moved: Vec<(usize, usize, f64)> = Vec::new();
        if source.quantity.is_of_wires() {
            let (signals, nets) =
                (circuit.signals(), BTreeSet::from_iter(self.wires.iter().map(|wire| wire.net as usize)));
            moved.extend(
                nets.into_iter().map(|net| (net, signals[net].driver.unwrap_or(0), source.spread.sigma(1.0, 1.0))),
            );
        } else {
            let sigmas: Vec<f64> =
                (0..self.devices.len()).map(|device| self.sigma(&source, device, technology)).collect();
            for (place, instance) in circuit.placed().into_iter().enumerate() {
                let sigma = |transistor: usize| sigmas[circuit.network().transistors[transistor].device as usize];
                moved.extend(instance.transistors.map(|t| (t, place, sigma(t))).filter(|(_, _, sigma)| *sigma > 0.0));
            }
        }
        let shared = match source.scope {
            Scope::Die => 1,
            Scope::Region => self.grid.squares() as u32,
            _ => 0,
        };
        let mut block =
            Block { source, first: self.parameters.len(), owners: (0..shared).collect(), effects: Vec::new() };
        for (element, instance, sigma) in moved {
            let place = match source.scope {
                Scope::Die => 0,
                Scope::Region => self.grid.square_of(instance, self.instances.len().max(1)),
                scope => {
                    let owner = if scope == Scope::Gate { instance } else { element } as u32;
                    block.owners.extend((block.owners.last() != Some(&owner)).then_some(owner));
                    block.owners.len() - 1
                }
            };
            block.effects.push((element as u32, (block.first + place) as u32, sigma as f32));
        }
        block
    }

    /// What one standard deviation of `source` does to a transistor of `device`.
    pub(crate) fn sigma(&self, source: &Source, device: usize, technology: &Technology) -> f64 {
        let (device, threshold) = &self.devices[device];
        source.sigma_on(device, *threshold, technology)
    }

    pub(crate) fn variation(&self) -> &Variation {
        &self.variation
    }

    /// How a source is distributed in any one place.
    pub(crate) fn standard(&self) -> Parameter {
        self.variation.truncate.and_then(|sigmas| Parameter::truncated(sigmas).ok()).unwrap_or(Parameter::NORMAL)
    }

    /// The network's devices, each held in its nominal bin.
    pub(crate) fn devices(&self) -> Vec<Device> {
        self.devices.iter().map(|(device, _)| device.clone()).collect()
    }

    pub(crate) fn square_correlation(&self) -> Vec<Vec<f64>> {
        self.grid.correlation()
    }

    /// The parameter by which source number `source` moves `transistor`, and its place among that source's.
    pub(crate) fn parameter_of(&self, source: usize, transistor: usize) -> Option<(usize, usize)> {
        let block = &self.blocks[source];
        let effect = block.effects.binary_search_by_key(&(transistor as u32), |effect| effect.0).ok()?;
        Some((block.effects[effect].1 as usize, block.effects[effect].1 as usize - block.first))
    }

    /// The independent parameters that make a die.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The largest change that it took to make the squares' correlations possible.
    pub fn correlation_adjustment(&self) -> f64 {
        self.grid.adjustment
    }

    /// A parameter as a designer would name it, such as `vth of u7, transistor 2 (N)`.
    pub fn name(&self, parameter: usize) -> String {
        let block = &self.blocks[self.blocks.partition_point(|block| block.first <= parameter) - 1];
        let owner = block.owners[parameter - block.first] as usize;
        let place = match block.source.scope {
            Scope::Die => "the die".to_owned(),
            Scope::Region => format!("region {},{}", owner / self.grid.side + 1, owner % self.grid.side + 1),
            Scope::Gate => self.instances[owner].0.clone(),
            Scope::Net => format!("net {}", self.nets[owner]),
            Scope::Device => {
                let (name, first) = &self.instances[self.instances.partition_point(|(_, first)| *first <= owner) - 1];
                format!("{name}, transistor {} ({:?})", owner - first + 1, self.polarities[owner])
            }
        };
        format!("{} of {place}", block.source.name())
    }

    /// The parameters of the all-slow die, at the edge of the box. Their negatives give the all-fast one.
    pub fn all_slow(&self) -> Vec<f64> {
        let (edge, ones) = (self.variation.edge(), vec![1.0; self.grid.squares()]);
        let of_block = |block: &Block| {
            let sign = match block.source.quantity {
                Quantity::Width | Quantity::WireSpacing | Quantity::WireHeight => -1.0,
                _ => 1.0,
            };
            let reach = |place: usize| match block.source.scope {
                Scope::Region if self.variation.truncate.is_some() => REGION_REACH,
                Scope::Region => edge / self.grid.mix(place, &ones).max(1.0),
                _ => edge,
            };
            Vec::from_iter((0..block.owners.len()).map(|place| sign * reach(place)))
        };
        self.blocks.iter().flat_map(of_block).collect()
    }

    /// How many standard deviations each source stands from nominal. The parameters of the regions are
    /// independent, and are correlated and truncated only here.
    pub fn sigmas<'a>(&self, parameters: &'a [f64]) -> Cow<'a, [f64]> {
        let mut values = Cow::Borrowed(parameters);
        for block in self.blocks.iter().filter(|block| block.source.scope == Scope::Region) {
            for square in 0..self.grid.squares() {
                let normal = self.grid.mix(square, &parameters[block.first..]);
                values.to_mut()[block.first + square] = self.standard().from_normal(normal);
            }
        }
        values
    }

    /// The die that these values of the [`Process::parameters`] stand for.
    pub fn die(&self, parameters: &[f64]) -> Die {
        let values = self.sigmas(parameters);
        let (mut die, mut nets) = (Die::default(), Vec::new());
        die.transistors.resize(self.transistors, Deviation::default());
        for block in &self.blocks {
            if block.source.quantity.is_of_wires() {
                nets.resize(self.nets.len(), WireShape::default());
            }
            for &(element, parameter, sigma) in &block.effects {
                let element = element as usize;
                *match block.source.quantity {
                    Quantity::Threshold => &mut die.transistors[element].threshold,
                    Quantity::Length => &mut die.transistors[element].length,
                    Quantity::Width => &mut die.transistors[element].width,
                    Quantity::WireWidth => &mut nets[element].width,
                    Quantity::WireThickness => &mut nets[element].thickness,
                    Quantity::WireSpacing => &mut nets[element].spacing,
                    Quantity::WireHeight => &mut nets[element].height,
                } += sigma * values[parameter as usize] as f32;
            }
        }
        if !nets.is_empty() {
            (die.resistors, die.capacitors) = (vec![1.0; self.resistors], vec![1.0; self.capacitors]);
            for wire in &self.wires {
                let factors = if wire.part == WirePart::Resistance { &mut die.resistors } else { &mut die.capacitors };
                factors[wire.place as usize] = nets[wire.net as usize].factor(wire.part);
            }
        }
        die
    }
}

/// A wire's dimensions, as fractions above nominal.
#[derive(Clone, Copy, Default)]
struct WireShape {
    width: f32,
    thickness: f32,
    spacing: f32,
    height: f32,
}

impl WireShape {
    /// First order, for wires as wide as their gaps, and with half the capacitance to the sides.
    fn factor(self, part: WirePart) -> f32 {
        let ground = (1.0 + self.width) / (1.0 + self.height);
        let coupling = (1.0 + self.thickness) / (1.0 + self.spacing - self.width);
        match part {
            WirePart::Resistance => 1.0 / ((1.0 + self.width) * (1.0 + self.thickness)),
            WirePart::Ground => ground,
            WirePart::Coupling => coupling,
            WirePart::Whole => (ground + coupling) / 2.0,
        }
    }
}
