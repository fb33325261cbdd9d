//! The search against enumeration and against a plain genetic search, on toggle models.
//!
//! `cargo run --release -p tailspice-evt --example compare_search -- [SEEDS]`

mod support;

use support::plain_genetic::plain_genetic_search;
use support::toggles::{Measure, Network};
use tailspice_evt::search::{DEFAULT_BUDGET, Island};
use tailspice_evt::{Error, Explorer, Point};

const MEASURES: [Measure; 3] = [Measure::Peak, Measure::Energy, Measure::Arrival];

/// What the search and the baseline find, for each seed.
fn both(network: &Network, measure: Measure, seeds: u64) -> Result<[Vec<f64>; 2], Error> {
    let (space, value) = (network.space(), |point: &Point| network.simulate(measure, point));
    let (mut ours, mut plain) = (Vec::new(), Vec::new());
    for seed in 0..seeds {
        let mut island = Island::new(&space, seed, 0, DEFAULT_BUDGET, &[])?;
        island.run(|point| Some(value(point)))?;
        ours.push(island.outcome().best[0].value);
        let batch_values = |batch: &[Point]| batch.iter().map(value).collect();
        plain.push(plain_genetic_search(space.factors().len(), DEFAULT_BUDGET, seed, batch_values).1);
    }
    Ok([ours, plain])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seeds: u64 = std::env::args().nth(1).map_or(Ok(100), |text| text.parse())?;
    println!("Seeds of {seeds} that find the maximum, search / baseline: peak, energy, arrival");
    for (name, network) in [
        ("5-bit adder", Network::adder(5)),
        ("5-bit multiplier", Network::multiplier(5)),
        ("random logic, 10 inputs", Network::tangle(10, 200)),
    ] {
        print!("| {name} |");
        for measure in MEASURES {
            let maximum = network.enumerate(measure).into_iter().fold(0.0, f64::max);
            let hits = |found: Vec<f64>| found.iter().filter(|&&value| value == maximum).count();
            let [ours, plain] = both(&network, measure, seeds)?.map(hits);
            print!(" {ours} / {plain} |");
        }
        println!();
    }
    let seeds = seeds.div_ceil(20);
    println!("\nMean of {seeds} seeds, search over baseline: peak, energy, arrival");
    for (name, network) in [
        ("32-bit adder", Network::adder(32)),
        ("12-bit multiplier", Network::multiplier(12)),
        ("random logic, 60 inputs", Network::tangle(60, 600)),
    ] {
        print!("| {name} |");
        for measure in MEASURES {
            let [ours, plain] = both(&network, measure, seeds)?.map(|found| found.iter().sum::<f64>());
            print!(" {:+.1}% |", 100.0 * (ours / plain - 1.0));
        }
        println!();
    }
    Ok(())
}
