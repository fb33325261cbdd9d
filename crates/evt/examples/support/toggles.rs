//! A timed toggle model of NAND networks: rugged like a real circuit, and quick enough to
//! enumerate. A net's waveform is a word with one bit for each time step.

use tailspice_evt::{Factor, Point, Space};

const STEPS: usize = 128;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Measure {
    Peak,
    Energy,
    Arrival,
}

pub(crate) struct Network {
    inputs: usize,
    /// Each gate's input nets. Nets number the inputs first, then the gates.
    gates: Vec<Vec<usize>>,
    loads: Vec<f64>,
}

impl Network {
    pub(crate) fn new(inputs: usize) -> Self {
        Self { inputs, gates: Vec::new(), loads: vec![0.0; inputs] }
    }

    pub(crate) fn nand(&mut self, nets: &[usize]) -> usize {
        for &net in nets {
            self.loads[net] += 1.0;
        }
        self.gates.push(nets.to_vec());
        // Unequal wires keep different pairs from tying.
        self.loads.push(1.0 + (self.gates.len() as f64 * 0.618_034).fract());
        self.loads.len() - 1
    }

    /// The sum and the inverted carry.
    fn half_adder(&mut self, a: usize, b: usize) -> (usize, usize) {
        let not_both = self.nand(&[a, b]);
        let sides = [self.nand(&[a, not_both]), self.nand(&[b, not_both])];
        (self.nand(&sides), not_both)
    }

    /// Adds up bits, given by weight, with rippling carries.
    fn add_columns(mut self, mut columns: Vec<Vec<usize>>) -> Self {
        columns.push(Vec::new());
        for weight in 0..columns.len() - 1 {
            while let [a, b, ..] = columns[weight][..] {
                columns[weight].drain(..2);
                let (mut sum, not_carry) = self.half_adder(a, b);
                let mut not_carries = vec![not_carry];
                if let Some(third) = columns[weight].pop() {
                    let (total, not_carry) = self.half_adder(sum, third);
                    sum = total;
                    not_carries.push(not_carry);
                }
                columns[weight].push(sum);
                columns[weight + 1].push(self.nand(&not_carries));
            }
        }
        self
    }

    pub(crate) fn adder(bits: usize) -> Self {
        Self::new(2 * bits).add_columns((0..bits).map(|bit| vec![bit, bits + bit]).collect())
    }

    pub(crate) fn multiplier(bits: usize) -> Self {
        let (mut network, mut columns) = (Self::new(2 * bits), vec![Vec::new(); 2 * bits]);
        for (a, b) in (0..bits).flat_map(|a| (0..bits).map(move |b| (a, b))) {
            let not_product = network.nand(&[a, bits + b]);
            columns[a + b].push(network.nand(&[not_product]));
        }
        network.add_columns(columns)
    }

    /// Logic with no structure: each gate reads two of the forty nets before it.
    pub(crate) fn tangle(inputs: usize, gates: usize) -> Self {
        let mut network = Self::new(inputs);
        let window = Space::new(vec![Factor::uniform(1 << 16).unwrap(); 2], Vec::new());
        for gate in 0..gates {
            let nets = inputs + gate;
            let back = |&choice: &u32| nets - 1 - choice as usize % nets.min(inputs.max(40));
            network.nand(&window.draw(0, gate as u64).choices.iter().map(back).collect::<Vec<_>>());
        }
        network
    }

    pub(crate) fn space(&self) -> Space {
        Space::new(vec![Factor::bit_pair([1.0; 4]).unwrap(); self.inputs], Vec::new())
    }

    pub(crate) fn simulate(&self, measure: Measure, point: &Point) -> f64 {
        let mut waves: Vec<u128> = Vec::with_capacity(self.loads.len());
        waves.extend(point.choices.iter().map(|&pair| [0, !1, 1, !0][pair as usize]));
        let (mut charge, mut arrival) = ([0.0; STEPS], 0.0f64);
        for (nets, &load) in self.gates.iter().zip(&self.loads[self.inputs..]) {
            let now = !nets.iter().fold(!0, |all, &net| all & waves[net]);
            let delay = if load > 4.0 { 2 } else { 1 };
            let wave = now << delay | ((now & 1) * ((1 << delay) - 1));
            waves.push(wave);
            let edges = (wave ^ wave << 1) & !1;
            if edges != 0 {
                arrival = arrival.max(f64::from(edges.ilog2()) + load.fract());
            }
            let mut rises = edges & wave;
            while rises != 0 {
                charge[rises.trailing_zeros() as usize] += load;
                rises &= rises - 1;
            }
        }
        match measure {
            Measure::Peak => charge.windows(3).map(|q| q[0] / 2.0 + q[1] + q[2] / 2.0).fold(0.0, f64::max),
            Measure::Energy => charge.iter().sum(),
            Measure::Arrival => arrival,
        }
    }

    /// The value of every pair.
    pub(crate) fn enumerate(&self, measure: Measure) -> Vec<f64> {
        let space = self.space();
        let value = |index| self.simulate(measure, &space.nth(index).unwrap().0);
        (0..space.count().unwrap()).map(value).collect()
    }
}
