//! Tests through the public interface, in one binary so that they link once.

#[path = "../../../../tests/data.rs"]
mod data;
mod fixtures;
mod plain_sample;
mod search;
mod space;
mod stopping;
mod subset;
#[path = "../../examples/support/mod.rs"]
mod support;
mod variation;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tailspice_evt::{Explorer, Parameter, Point, Space};

fn normals(seed: u64, count: u64) -> Vec<f64> {
    let space = Space::new(vec![], vec![Parameter::NORMAL]);
    (0..count).map(|index| space.draw(seed, index).normals[0]).collect()
}

/// JSON has no NaN or infinity, so a result that holds one does not come back equal.
fn assert_survives_json<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(result: &T) {
    let text = serde_json::to_string(result).unwrap();
    assert_eq!(&serde_json::from_str::<T>(&text).unwrap(), result);
}

/// Runs to the end and gives every point asked, having checked that each was new and allowed.
fn run_checked(explorer: &mut impl Explorer, space: &Space, simulate: impl Fn(&Point) -> Option<f64>) -> Vec<Point> {
    let (mut asked, mut seen) = (Vec::new(), std::collections::HashSet::new());
    let checked = |point: &Point| {
        assert!(space.contains(point), "{point:?} is outside the space");
        assert!(seen.insert(format!("{point:?}")), "{point:?} was asked twice");
        asked.push(point.clone());
        simulate(point)
    };
    explorer.run(checked).unwrap();
    asked
}

/// Runs an explorer on a simulation that fails at times, and requires that its values alone replay it.
/// Gives its outcome, the points that it asked for, and how many of them failed.
fn run_and_replay<E: Explorer, O: PartialEq + std::fmt::Debug>(
    space: &Space,
    fresh: impl Fn() -> E,
    outcome: impl Fn(&E) -> O,
) -> (O, Vec<Point>, usize) {
    let simulate = |point: &Point| (point.choices[2] != 1).then(|| sum_of_all(point) - 100.0);
    let (mut first, mut replay) = (fresh(), fresh());
    let asked = run_checked(&mut first, space, simulate);
    let mut log = asked.iter().map(simulate);
    replay.run(|_| log.next().unwrap()).unwrap();
    assert_eq!(outcome(&replay), outcome(&first));
    let failed = asked.iter().filter(|point| simulate(point).is_none()).count();
    (outcome(&first), asked, failed)
}

/// A space with a bit of everything: a fixed input, impossible choices, a truncation, a constraint.
fn awkward_space() -> Space {
    use tailspice_evt::Factor;
    let mut factors = vec![Factor::bit_pair([0.5, 0.1, 0.0, 0.4]).unwrap(); 12];
    factors.push(Factor::bit_pair([0.0, 0.0, 0.0, 1.0]).unwrap());
    factors.push(Factor::categorical(&[0.0, 1.0, 0.0, 2.0, 1.0, 0.0]).unwrap());
    let space = Space::new(factors, vec![Parameter::truncated(1.5).unwrap(), Parameter::NORMAL]);
    space.constrained(std::sync::Arc::new(|point| point.choices[0] != point.choices[1])).unwrap()
}

fn sum_of_all(point: &Point) -> f64 {
    f64::from(point.choices.iter().sum::<u32>()) + point.normals.iter().sum::<f64>()
}
