//! Writes a network as SPICE. Every name is generated, so none of the user's text can act as SPICE.

use std::fmt::{self, Write};

use crate::technology::tidy;
use crate::{Device, Network, Node, Stimulus, Technology};

impl fmt::Display for Node {
    /// The node's name in a deck. The source that holds a rail or an input is named `v` and that.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::GROUND => f.write_str("0"),
            Self(number) => write!(f, "n{number}"),
        }
    }
}

impl Device {
    /// A deck line, without its end, for a transistor between drain, gate, source and bulk `nodes`.
    pub fn element(&self, name: impl fmt::Display, nodes: [impl fmt::Display; 4]) -> String {
        let [drain, gate, source, bulk] = nodes;
        let letter = if self.wrapped { 'x' } else { 'm' };
        let mut line = format!("{letter}{name} {drain} {gate} {source} {bulk} {}", self.model);
        for (parameter, value) in &self.parameters {
            let _ = write!(line, " {parameter}={value:e}");
        }
        line
    }
}

impl Network {
    /// The metered rails.
    pub fn metered_rails(&self) -> impl Iterator<Item = Node> + use<> {
        (Node::SUPPLY.0..).take(self.supplies).map(Node)
    }

    /// The deck lines for the models, rails, transistors and wires, but not for the input sources.
    ///
    /// `transistor_options` is added to each transistor that is not wrapped in a subcircuit.
    pub fn elements(&self, technology: &Technology, transistor_options: &str) -> String {
        let mut deck = technology.preamble(&self.devices);
        for rail in [Node::DRIVER_SUPPLY].into_iter().chain(self.metered_rails()) {
            let _ = writeln!(deck, "v{rail} {rail} 0 {}", technology.vdd);
        }
        for (index, t) in self.transistors.iter().enumerate() {
            let device = &self.devices[t.device as usize];
            let options = if device.wrapped { "" } else { transistor_options };
            let _ = writeln!(deck, "{} {options}", device.element(index, [t.drain, t.gate, t.source, t.bulk]));
        }
        deck += &technology.models.diode_cards(&self.diodes);
        for (index, d) in self.diodes.iter().enumerate() {
            let sizes: String = d.parameters.iter().map(|(name, value)| format!(" {name}={value:e}")).collect();
            let _ = writeln!(deck, "d{index} {} {} {}{sizes}", d.ends[0], d.ends[1], d.model);
        }
        for (index, r) in self.resistors.iter().enumerate() {
            let _ = writeln!(deck, "r{index} {} {} {:e}", r.ends[0], r.ends[1], tidy(r.ohms));
        }
        for (index, c) in self.capacitors.iter().enumerate() {
            let _ = writeln!(deck, "c{index} {} {} {:e}", c.ends[0], c.ends[1], tidy(c.farads));
        }
        deck
    }

    /// The deck lines for the input sources, with the stimulus' time zero at `lead` seconds.
    pub fn input_sources(&self, stimulus: &Stimulus, lead: f64) -> String {
        let mut corners: Vec<Vec<(f64, f64)>> =
            self.sources.iter().map(|node| vec![(0.0, tidy_volts(stimulus.resting[node.index()]))]).collect();
        for ramp in &stimulus.ramps {
            let points = &mut corners[ramp.source];
            let (last, from) = points[points.len() - 1];
            points.extend(Some((lead + ramp.start, from)).filter(|&(start, _)| start > last));
            points.push((lead + ramp.start + ramp.duration, ramp.to));
        }
        let mut deck = String::new();
        for (node, points) in self.sources.iter().zip(corners) {
            let listed: Vec<String> = points.iter().map(|&(time, volts)| format!("{:e} {volts}", tidy(time))).collect();
            let _ = match points.as_slice() {
                [(_, volts)] => writeln!(deck, "v{node} {node} 0 {volts}"),
                _ => writeln!(deck, "v{node} {node} 0 pwl({})", listed.join(" ")),
            };
        }
        deck
    }

    /// A `.ic` or `.nodeset` line, as `keyword` says, for each node's resting voltage.
    pub fn resting_voltages(&self, stimulus: &Stimulus, keyword: &str) -> String {
        let mut deck = String::new();
        for (node, volts) in stimulus.resting.iter().enumerate().skip(1) {
            let _ = writeln!(deck, "{keyword} v({})={volts:e}", Node(node as u32));
        }
        deck
    }
}

/// The decimal that a single-precision voltage was made from.
fn tidy_volts(volts: f32) -> f64 {
    volts.to_string().parse().unwrap_or(f64::from(volts))
}
