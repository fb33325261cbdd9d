//! The control block with which a deck measures itself in plain `ngspice -b`.

use std::fmt::Write;

use tailspice_netgen::{Circuit, Cycle, Node, Timing};

use crate::Measure;
use crate::transient::Stepping;

/// How many points of the even grid, on which windows are averaged, make one step.
const GRID: f64 = 16.0;

pub(crate) struct Standalone<'a> {
    pub circuit: &'a Circuit,
    pub cycle: &'a Cycle,
    pub timing: &'a Timing,
    pub vdd: f64,
    pub stepping: Stepping,
    /// The seconds to simulate after the stimulus begins.
    pub duration: f64,
}

impl Standalone<'_> {
    /// The `.save` lines for what the measures read.
    pub(crate) fn saves(&self) -> String {
        let network = self.circuit.network();
        let currents = network.metered_rails().map(|rail| format!("v{rail}#branch"));
        let saved: Vec<String> = currents.chain(network.probes.iter().map(Node::to_string)).collect();
        saved.chunks(16).map(|names| format!(".save {}\n", names.join(" "))).collect()
    }

    /// Commands that simulate the cycle, and add to some of the vectors `total0`, `total1` and so on: each
    /// is given by its number, its measure, which is none for leakage, and a weight.
    pub(crate) fn add_to_totals(&self, wanted: &[(usize, Option<&Measure>, f64)]) -> String {
        let (Stepping { step, lead, .. }, mut text) = (self.stepping, String::new());
        if wanted.iter().any(|(_, measure, _)| measure.is_some()) {
            let _ = writeln!(text, "tran {:.6e} {:.6e} 0 {step:.6e} uic", step / GRID, lead + self.duration);
            let _ = writeln!(text, "let last = length(time) - 1\nlet started = time ge {:.6e}", lead * (1.0 - 1e-6));
        }
        for (number, measure, weight) in
            wanted.iter().filter_map(|&(number, measure, weight)| Some((number, measure?, weight)))
        {
            let _ = writeln!(
                text,
                "{}let total{number} = total{number} + {weight} * result\nsetplot tran1",
                self.compute(measure)
            );
        }
        for &(number, _, weight) in wanted.iter().filter(|(_, measure, _)| measure.is_none()) {
            text += "op\n";
            for rail in self.circuit.network().metered_rails() {
                let _ = writeln!(text, "let total{number} = total{number} - {} * i(v{rail})", weight * self.vdd);
            }
        }
        text
    }

    /// Commands that leave the measure in `result`.
    fn compute(&self, measure: &Measure) -> String {
        let (Timing { slew, period, .. }, lead) = (*self.timing, self.stepping.lead);
        let supply = |rails: &[usize]| {
            let terms: String = rails
                .iter()
                .map(|&rail| format!("let supply = supply - i(v{})\n", Node(Node::SUPPLY.0 + rail as u32)))
                .collect();
            format!("let supply = 0 * time\n{terms}let supply = supply * started\n")
        };
        let leakage = |rails: &[usize]| rails.iter().map(|&rail| self.cycle.leakage_after[rail]).sum::<f64>();
        match measure {
            Measure::PeakCurrent { rails, window: None } => supply(rails) + "let result = vecmax(supply)\n",
            Measure::PeakCurrent { rails, window: Some(window) } if *window >= self.duration => {
                let rest = leakage(rails) * (window - self.duration);
                supply(rails) + &format!("let result = (integ(supply)[last] + {rest:e}) / {window:e}\n")
            }
            Measure::PeakCurrent { rails, window: Some(window) } => {
                let grid = self.stepping.step / GRID;
                let shift = (window / grid).round().max(1.0);
                supply(rails)
                    + "linearize supply\nlet charge = integ(supply)\nlet top = length(charge) - 1\n"
                    + &format!(
                        "let result = vecmax(charge[{shift}, top] - charge[0, top - {shift}]) / {:e}\n",
                        shift * grid
                    )
            }
            Measure::Power { rails } => {
                let rest = leakage(rails) * (period - self.duration);
                supply(rails)
                    + &format!("let result = {} * (integ(supply)[last] + ({rest:e})) / {period:e}\n", self.vdd)
            }
            Measure::Arrival => {
                let update = format!(
                    "if crossed gt 0 and crossed gt latest\nlet latest = crossed\nlet result = crossed - {:e}\nend\n",
                    lead + slew / 2.0
                );
                let each =
                    self.circuit.endpoints().iter().map(|endpoint| self.last_crossing(endpoint.probe, "1") + &update);
                format!("let result = 0\nlet latest = 0\n{}", each.collect::<String>())
            }
            Measure::Slack { setup } => {
                let mut text = format!("let result = {period:e}\nlet found = 0\n");
                for endpoint in self.circuit.endpoints() {
                    text += &match endpoint.clock {
                        None => format!("let due = {:e}\n", lead + slew / 2.0 + period),
                        Some((clock, rising)) => {
                            // A clock pin that starts at its active level is reached by the falling edge.
                            let starts_high =
                                f64::from(self.cycle.stimulus.resting[self.circuit.network().probes[clock].index()])
                                    > self.vdd / 2.0;
                            let wait = if starts_high == rising { 0.0 } else { period };
                            self.last_crossing(clock, if rising { "(b gt a)" } else { "(b lt a)" })
                                + &format!("let due = crossed + ({:e})\n", wait - setup)
                        }
                    };
                    text += &self.last_crossing(endpoint.probe, "1");
                    text += "if crossed gt 0 and (found eq 0 or due - crossed lt result)\nlet result = due - crossed\nlet found = 1\nend\n";
                }
                text
            }
        }
    }

    /// Commands that leave in `crossed` the time of a probe's last crossing that meets `condition`, or zero.
    fn last_crossing(&self, probe: usize, condition: &str) -> String {
        format!(
            "let w = v({}) - {}\nlet a = w[0, last - 1]\nlet b = w[1, last]\n\
             let crossed = vecmax((a * b lt 0) * {condition} * (time[0, last - 1] * abs(b) + time[1, last] * abs(a)) / (abs(a) + abs(b) + 1e-30))\n",
            self.circuit.network().probes[probe],
            self.vdd / 2.0
        )
    }
}
