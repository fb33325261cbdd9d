//! Turns one part of the network into a stage.

use std::collections::BTreeMap;

use tailspice_netgen::{Node, Transistor};

use super::assemble::Context;
use super::elimination::Elimination;
use super::library::Usage;
use super::origins::Term;
use super::partition::{Merged, Part};
use super::{Coupling, Cube, Input, Link, NONE, Output, Plane, Shunt, Stage, chain};
use crate::Unsupported;
use crate::table::{GROUND, SUPPLY, SWING};

/// A steady current above this share of a stage's strongest drive is not leakage.
const STATIC_SHARE: f32 = 0.02;
/// How much better than its transistor the tie to a foreign rail conducts.
const TIE_STRENGTH: f32 = 3000.0;

/// Collects a stage's elements. Nodes are numbered as in the part until [`Self::finish`].
pub(super) struct StageBuilder<'a, 'b> {
    context: &'a mut Context<'b>,
    index: u32,
    /// The part's nodes, which are sorted, then a tied copy of a rail for each channel that needs one.
    nodes: Vec<Node>,
    own_nodes: usize,
    inputs: Vec<Input>,
    input_of: BTreeMap<Node, u32>,
    taps: Vec<u32>,
    planes: Vec<Plane>,
    /// With the input, ends, tap and skew.
    cubes: Vec<(Usage, u32, [u32; 2], u32, u32)>,
    /// The place of each one's sum: by node and rail, by ends, and by node and input.
    shunts: BTreeMap<(u32, Node), u32>,
    links: BTreeMap<[u32; 2], u32>,
    couplings: BTreeMap<(u32, u32), u32>,
    strongest: f32,
    per_weakest: f32,
}

impl<'a, 'b> StageBuilder<'a, 'b> {
    /// Builds the next stage, and adds its unknowns, pins and taps to the context.
    pub(super) fn build(context: &'a mut Context<'b>, index: u32, part: &Part) -> Result<Stage, Unsupported> {
        let mut builder = Self {
            context,
            index,
            nodes: part.nodes.clone(),
            own_nodes: part.nodes.len(),
            inputs: Vec::new(),
            input_of: BTreeMap::new(),
            taps: Vec::new(),
            planes: Vec::new(),
            cubes: Vec::new(),
            shunts: BTreeMap::new(),
            links: BTreeMap::new(),
            couplings: BTreeMap::new(),
            strongest: 0.0,
            per_weakest: 0.0,
        };
        for &(transistor, merged) in &part.transistors {
            builder.add_transistor(transistor, merged);
        }
        for &(resistor, element) in &part.resistors {
            let (sum, amount) = (builder.sum_between(resistor.ends, true), builder.context.conductance(resistor.ohms));
            builder.context.origins.sums[sum as usize][0] += amount;
            builder.context.origins.resistors.push(Term { sum, element, amount });
        }
        for &(capacitor, element) in &part.capacitors {
            let (sum, amount) =
                (builder.sum_between(capacitor.ends, false), builder.context.capacitance(capacitor.farads));
            builder.context.origins.sums[sum as usize][1] += amount;
            builder.context.origins.capacitors.push(Term { sum, element, amount });
        }
        builder.finish()
    }

    fn own(&self, node: Node) -> Option<u32> {
        self.nodes[..self.own_nodes].binary_search(&node).ok().map(|place| place as u32)
    }

    fn input(&mut self, node: Node) -> u32 {
        *self.input_of.entry(node).or_insert_with(|| {
            let net = self.context.net_of[node.index()];
            let driver = self.context.nets[net as usize].driver;
            self.inputs.push(Input {
                net,
                driver: driver.min(self.context.stages),
                extrapolated: driver != NONE && driver >= self.index,
                lookahead: if driver <= self.index { 1.0 } else { 0.0 },
            });
            self.inputs.len() as u32 - 1
        })
    }

    fn tap(&mut self, rail: Node) -> u32 {
        let Some(meter) = rail.0.checked_sub(Node::DRIVER_SUPPLY.0) else {
            return NONE;
        };
        let known = self.taps.iter().position(|&other| other == meter);
        known.unwrap_or_else(|| {
            self.taps.push(meter);
            self.taps.len() - 1
        }) as u32
    }

    fn add_transistor(&mut self, transistor: Transistor, Merged { count, place: skew }: Merged) {
        let Transistor { drain, gate, source, bulk, device } = transistor;
        let (input, tap) = (self.input(gate), self.tap(bulk));
        let drive = self.context.librarian.drives[device as usize].on_current * count as f32;
        self.strongest = self.strongest.max(drive);
        self.per_weakest = self.per_weakest.max(1.0 / drive);
        let usage = Usage { device, count, reversed: drain == bulk };
        if drain == bulk || source == bulk {
            let drain = self.own(drain).or(self.own(source)).expect("a channel in a stage has an end there");
            self.planes.push(Plane { records: self.context.librarian.plane(usage), skew, input, drain, tap });
            return;
        }
        let ends = [drain, source].map(|end| {
            self.own(end).unwrap_or_else(|| {
                let copy = self.nodes.len() as u32;
                self.nodes.push(end);
                self.shunts.insert((copy, end), self.context.origins.sums.len() as u32);
                self.context.origins.sums.push([TIE_STRENGTH * drive / SWING, 0.0]);
                copy
            })
        });
        self.cubes.push((usage, input, ends, tap, skew));
    }

    /// The place of the sum that a resistor or capacitor between two nodes adds to.
    fn sum_between(&mut self, [a, b]: [Node; 2], conducts: bool) -> u32 {
        let (here, other) = if self.own(b).is_some() { (b, a) } else { (a, b) };
        let node = self.own(here).expect("an element of a stage has an end there");
        let (net, fresh) = (self.context.net_of[here.index()], self.context.origins.sums.len() as u32);
        let sum = if let Some(second) = self.own(other) {
            *self.links.entry([node.min(second), node.max(second)]).or_insert(fresh)
        } else if !self.context.network.is_rail(other) {
            let input = self.input(other);
            *self.couplings.entry((node, input)).or_insert(fresh)
        } else if other < Node::SUPPLY && net != NONE && !conducts {
            net
        } else {
            *self.shunts.entry((node, other)).or_insert(fresh)
        };
        self.context.origins.sums.extend((sum == fresh).then_some([0.0; 2]));
        sum
    }

    fn finish(mut self) -> Result<Stage, Unsupported> {
        let branches: Vec<[u32; 2]> = self.cubes.iter().map(|cube| cube.2).chain(self.links.keys().copied()).collect();
        let mut equations = Elimination::new(self.nodes.len(), &branches)?;
        let conductances =
            self.links.values().chain(self.shunts.values()).map(|&sum| self.context.origins.sums[sum as usize][0]);
        let per_wire: f32 =
            conductances.filter(|&conductance| conductance > 0.0).map(|conductance| 1.0 / (conductance * SWING)).sum();
        let ranks = equations.rank.clone();
        let rank = |node: u32| ranks[node as usize];
        let shunts = (std::mem::take(&mut self.shunts).into_iter())
            .map(|((node, rail), sum)| {
                let level = if rail == Node::GROUND { GROUND } else { SUPPLY } as f32;
                Shunt { node: rank(node), tap: self.tap(rail), level, sum }
            })
            .collect();
        let Context { librarian, net_of, unknowns, pins, taps, .. } = self.context;
        let mut stage = Stage {
            first_unknown: unknowns.len() as u32,
            first_pin: *pins,
            first_tap: *taps,
            unknowns: self.nodes.len() as u32,
            inputs: self.inputs.into(),
            outputs: ((0..).zip(&self.nodes[..self.own_nodes]))
                .map(|(node, outer)| Output { node: rank(node), net: net_of[outer.index()] })
                .filter(|output| output.net != NONE)
                .collect(),
            taps: self.taps.into(),
            planes: self.planes.iter().map(|&plane| Plane { drain: rank(plane.drain), ..plane }).collect(),
            cubes: (self.cubes.iter())
                .map(|&(usage, input, ends, tap, skew)| Cube {
                    skew,
                    records: librarian.cube(usage),
                    input,
                    channel: equations.branch(ends.map(rank)),
                    tap,
                })
                .collect(),
            shunts,
            links: (self.links.into_iter())
                .map(|(ends, sum)| Link { branch: equations.branch(ends.map(rank)), sum })
                .collect(),
            couplings: (self.couplings.into_iter())
                .map(|((node, input), sum)| Coupling { node: rank(node), input, sum })
                .collect(),
            slots: equations.slots(),
            elimination: equations.updates.into(),
            per_drive: self.per_weakest + per_wire,
            static_limit: STATIC_SHARE * self.strongest,
            ..Stage::default()
        };
        let chain = chain::recognise(&mut stage, |cube| {
            let usage = self.cubes[cube].0;
            librarian.cube(Usage { reversed: !librarian.symmetric[usage.device as usize], ..usage })
        });
        (stage.shape, stage.rungs) = chain.unwrap_or_default();
        unknowns.extend(&self.nodes);
        for (node, &outer) in (0..).zip(&self.nodes) {
            unknowns[(stage.first_unknown + rank(node)) as usize] = outer;
        }
        *pins += stage.inputs.len() as u32;
        *taps += stage.taps.len() as u32;
        Ok(stage)
    }
}
