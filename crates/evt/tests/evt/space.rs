//! Drawing from a space, and enumerating it.

use std::sync::Arc;

use tailspice_evt::{Error, Exact, Factor, Parameter, Space, Tail};

use crate::awkward_space;

#[test]
fn draws_follow_the_conditional_distribution() {
    let space = awkward_space();
    let draws: Vec<_> = (0..40_000).map(|index| space.draw(1, index)).collect();
    assert!(draws.iter().all(|point| space.contains(point)));
    let mean = |of: &dyn Fn(&tailspice_evt::Point) -> f64| draws.iter().map(of).sum::<f64>() / 40_000.0;
    assert!((mean(&|point| f64::from(point.choices[5] == 1)) - 0.1).abs() < 0.006);
    assert!((mean(&|point| f64::from(point.choices[13] == 3)) - 0.5).abs() < 0.01);
    // 0.1 × 0.9 over the chance, 0.58, that two inputs differ.
    assert!((mean(&|point| f64::from(point.choices[0] == 1)) - 0.09 / 0.58).abs() < 0.007);
    // The variance of a normal cut at ±k is 1 - 2kφ(k)/(2Φ(k) - 1).
    assert!((mean(&|point| point.normals[0].powi(2)) - 0.551_524).abs() < 0.012);
    assert!((mean(&|point| point.normals[1].powi(2)) - 1.0).abs() < 0.03);
}

#[test]
fn a_draw_depends_on_seed_and_index_alone() {
    let (space, first) = (awkward_space(), awkward_space().draw(7, 3));
    assert_ne!(space.draw(7, 4), first);
    assert_ne!(space.draw(3, 7), first);
    assert_eq!(space.draw(7, 3), first);
}

#[test]
fn impossible_spaces_are_refused() {
    for weights in [&[][..], &[0.0, 0.0], &[1.0, -0.1], &[f64::NAN], &[f64::INFINITY]] {
        assert!(Factor::categorical(weights).is_err(), "{weights:?}");
    }
    assert!(Parameter::truncated(0.0).is_err());
    let space = Space::new(vec![Factor::uniform(2).unwrap(); 20], vec![]);
    let all_ones = space.constrained(Arc::new(|point| point.choices == [1; 20]));
    assert!(matches!(all_ones, Err(Error::Infeasible { .. })));
}

#[test]
fn enumeration_gives_exact_answers() {
    let die = Factor::categorical(&[0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]).unwrap();
    let no_doubles = Arc::new(|point: &tailspice_evt::Point| point.choices[0] != point.choices[1]);
    let space = Space::new(vec![die; 2], vec![]).constrained(no_doubles).unwrap();
    assert_eq!((space.count(), space.nth(36)), (Some(36), None));
    let cases = (0..36).filter_map(|index| space.nth(index));
    let (sums, shares): (Vec<_>, Vec<_>) = cases.map(|(point, share)| (crate::sum_of_all(&point), share)).unzip();

    let exact = Exact::new(&sums, &shares, Tail::Upper).unwrap();
    assert_eq!((sums.len(), exact.worst()), (30, 11.0));
    assert!((exact.mean().estimate - 7.0).abs() < 1e-12);
    assert!((exact.probability_beyond(9.0).estimate.unwrap() - 4.0 / 30.0).abs() < 1e-12);
    for (rarity, level) in [(1e-6, 11.0), (2.0 / 30.0, 10.0), (0.1, 10.0), (0.99, 3.0)] {
        assert_eq!(exact.level(rarity).unwrap().estimate, Some(level));
    }
    let lower = Exact::new(&sums, &shares, Tail::Lower).unwrap();
    assert_eq!((lower.worst(), lower.level(0.1).unwrap().lower), (3.0, Some(4.0)));
    assert_eq!(awkward_space().count(), None);
    assert_eq!(Space::new(vec![Factor::uniform(4).unwrap(); 32], vec![]).count(), None);
}
