//! Each cell's resting voltages and leakage in each state, from ngspice's operating point.
//!
//! With them no transient needs an operating point of the whole circuit, which is most of its cost.

use std::fmt::Write;
use std::time::Duration;

use futures_util::future::try_join_all;
use tailspice_netgen::{Cell, Network, Node, Rest, Technology};

use crate::Failure;
use crate::ngspice::{Job, Pool, Step};

const TIMEOUT: Duration = Duration::from_secs(120);

/// For each of `cells`, its rest in each state.
pub(crate) async fn resting_states(
    pool: &Pool,
    technology: &Technology,
    cells: &[Cell],
) -> Result<Vec<Vec<Rest>>, Failure> {
    try_join_all(cells.iter().map(|cell| async move {
        let network = cell.network();
        // A gate has one solution for each input, so one deck serves them all. A flip-flop must be
        // told which of its two to find.
        let groups = cell.levels().chunks(if cell.is_flip_flop() { 1 } else { usize::MAX });
        let rests =
            try_join_all(groups.map(|states| solve(pool, technology, &network, states, cell.is_flip_flop()))).await;
        rests
            .map(|groups| groups.concat())
            .map_err(|failure| Failure::new(failure.kind, format!("in cell {}: {}", cell.name(), failure.detail)))
    }))
    .await
}

async fn solve(
    pool: &Pool,
    technology: &Technology,
    network: &Network,
    states: &[Vec<Option<bool>>],
    bistable: bool,
) -> Result<Vec<Rest>, Failure> {
    let volts = |level: Option<bool>| if level == Some(true) { technology.vdd } else { 0.0 };
    let feeds: Vec<Node> = [Node::SUPPLY].into_iter().chain(network.sources.iter().copied()).collect();
    let nodes = || (1..network.nodes as u32).map(Node);
    let job = || {
        let mut deck = format!("resting state\n{}", network.elements(technology, ""));
        for source in &network.sources {
            let _ = writeln!(deck, "v{source} {source} 0 0");
        }
        for node in nodes().filter(|node| bistable && !network.is_rail(*node) && !feeds.contains(node)) {
            if states[0][node.index()].is_some() {
                let _ = writeln!(deck, ".nodeset v({node})={}", volts(states[0][node.index()]));
            }
        }
        let mut steps = Vec::new();
        for levels in states {
            steps.extend(
                network
                    .sources
                    .iter()
                    .map(|source| Step::Command(format!("alter v{source} dc={}", volts(levels[source.index()])))),
            );
            steps.push(Step::Command("op".to_owned()));
            steps.extend(nodes().map(|node| Step::Fetch(node.to_string())));
            steps.extend(feeds.iter().map(|feed| Step::Fetch(format!("v{feed}#branch"))));
            steps.push(Step::Command("destroy all".to_owned()));
        }
        Job { deck, steps }
    };
    let vectors = pool.run(TIMEOUT, job).await?;
    let solved = vectors.chunks(network.nodes - 1 + feeds.len()).zip(states);
    solved
        .map(|(vectors, levels)| {
            let (voltages, currents) = vectors.split_at(network.nodes - 1);
            let volts: Vec<f32> = [0.0].into_iter().chain(voltages.iter().map(|vector| vector[0] as f32)).collect();
            check_levels(network, levels, &volts, technology.vdd)?;
            let high = feeds.iter().zip(currents).filter(|(feed, _)| levels[feed.index()] == Some(true));
            Ok(Rest { volts, leakage: high.map(|(_, current)| -current[0]).sum() })
        })
        .collect()
}

/// A cell that does not do its logic at this supply would make every later number meaningless.
fn check_levels(network: &Network, levels: &[Option<bool>], volts: &[f32], vdd: f64) -> Result<(), Failure> {
    const WORST_LEVEL: f64 = 0.2;
    for output in &network.probes {
        let wanted = if levels[output.index()] == Some(true) { vdd } else { 0.0 };
        let found = f64::from(volts[output.index()]);
        if (found - wanted).abs() > WORST_LEVEL * vdd {
            let detail = format!("an output that should rest at {wanted} V rests at {found:.3} V");
            return Err(Failure::new(crate::FailureKind::Rejected, detail));
        }
    }
    Ok(())
}
