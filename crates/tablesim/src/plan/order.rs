//! Puts stages in the order of the signal.

use super::NONE;
use super::partition::Partition;

/// Reorders the parts so that, feedback aside, each follows those that drive it.
///
/// Parts go in waves of mutually independent ones, sorted by size: the processor then overlaps
/// neighbours and predicts their branches. Loops are cut at latches where there are any, so that
/// logic between flip-flops keeps its order.
pub(super) fn sort(partition: &mut Partition) {
    let parts = &partition.parts;
    let mut readers = vec![Vec::new(); parts.len()];
    let mut waiting_for = vec![0usize; parts.len()];
    for (reader, part) in parts.iter().enumerate() {
        for (transistor, _) in &part.transistors {
            let driver = partition.part_of[transistor.gate.index()];
            if driver != NONE && driver as usize != reader && readers[driver as usize].last() != Some(&reader) {
                readers[driver as usize].push(reader);
                waiting_for[reader] += 1;
            }
        }
    }
    let holds_state = |part: usize| {
        let smaller = |other: usize| parts[other].transistors.len() <= parts[part].transistors.len();
        readers[part].iter().any(|&other| smaller(other) && readers[other].binary_search(&part).is_ok())
    };
    let mut latches = Some((0..parts.len()).filter(|&part| holds_state(part)));
    let mut any = 0..parts.len();

    let mut place = vec![NONE; parts.len()];
    let mut placed = 0;
    let mut wave: Vec<usize> = (0..parts.len()).filter(|&part| waiting_for[part] == 0).collect();
    while placed < parts.len() {
        if wave.is_empty() {
            wave.extend(latches.take().into_iter().flatten().filter(|&part| place[part] == NONE));
        }
        if wave.is_empty() {
            wave.extend(any.find(|&part| place[part] == NONE));
        }
        wave.sort_by_key(|&part| {
            (parts[part].transistors.len(), parts[part].transistors.first().map(|(t, _)| t.device))
        });
        for &part in &wave {
            place[part] = placed as u32;
            placed += 1;
        }
        for part in std::mem::take(&mut wave) {
            for &reader in &readers[part] {
                waiting_for[reader] -= 1;
                if waiting_for[reader] == 0 && place[reader] == NONE {
                    wave.push(reader);
                }
            }
        }
    }

    for part in partition.part_of.iter_mut().filter(|part| **part != NONE) {
        *part = place[*part as usize];
    }
    partition.parts.sort_by_cached_key(|part| partition.part_of[part.nodes[0].index()]);
}
