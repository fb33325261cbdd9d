//! Turns the connections within a stage into a fixed list of operations that solves it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Branch, Update};
use crate::Unsupported;

/// Beyond this many operations for a step of one stage, a general sparse solver does better.
const MOST_UPDATES: usize = 2_000_000;

/// A stage's equations, laid out in slots.
pub(super) struct Elimination {
    /// The place of each node in the order of elimination.
    pub rank: Vec<u32>,
    /// After these, each unknown is its right-hand side over its diagonal.
    pub updates: Vec<Update>,
    /// The slot of each entry off the diagonal, by ranks.
    entries: BTreeMap<(u32, u32), u32>,
}

impl Elimination {
    /// Orders by minimum degree (Tinney and Walker 1967), which adds no entries to a tree. No
    /// pivoting is needed: every node has capacitance, so the diagonal dominates.
    pub(super) fn new(nodes: usize, branches: &[[u32; 2]]) -> Result<Self, Unsupported> {
        let mut neighbours = vec![BTreeSet::new(); nodes];
        for &[a, b] in branches.iter().filter(|[a, b]| a != b) {
            neighbours[a as usize].insert(b);
            neighbours[b as usize].insert(a);
        }
        let mut queue: BTreeSet<_> = neighbours.iter().map(BTreeSet::len).zip(0u32..).collect();
        let mut rank = vec![0; nodes];
        let mut pivots = Vec::with_capacity(nodes);
        let mut work = 0;
        while let Some((degree, pivot)) = queue.pop_first() {
            work += degree * (degree + 2);
            if work > MOST_UPDATES {
                return Err(Unsupported::StageTooLarge(nodes));
            }
            let later = std::mem::take(&mut neighbours[pivot as usize]);
            for &node in &later {
                let others = &mut neighbours[node as usize];
                queue.remove(&(others.len(), node));
                others.remove(&pivot);
                others.extend(later.iter().filter(|&&other| other != node));
                queue.insert((others.len(), node));
            }
            rank[pivot as usize] = pivots.len() as u32;
            pivots.push(later);
        }

        let mut this = Self { rank, updates: Vec::with_capacity(work), entries: BTreeMap::new() };
        let ranked = |later: &BTreeSet<u32>| later.iter().map(|&node| this.rank[node as usize]).collect();
        let pivots: Vec<Vec<u32>> = pivots.iter().map(ranked).collect();
        for (pivot, later) in (0..).zip(&pivots) {
            for &row in later {
                this.subtract(row, [row, pivot], pivot);
                for &column in later {
                    let (target, right) = (this.slot(row, column), this.slot(pivot, column));
                    this.subtract(target, [row, pivot], right);
                }
            }
        }
        for (row, later) in (0..nodes as u32).zip(&pivots).rev() {
            for &column in later {
                this.subtract(row, [row, column], column);
            }
        }
        Ok(this)
    }

    fn subtract(&mut self, target: u32, [row, column]: [u32; 2], right: u32) {
        let (left, pivot) = (self.slot(row, column), self.slot(column, column));
        self.updates.push(Update { target, left, right, pivot });
    }

    fn slot(&mut self, row: u32, column: u32) -> u32 {
        if row == column {
            return self.rank.len() as u32 + row;
        }
        let next = self.slots();
        *self.entries.entry((row, column)).or_insert(next)
    }

    /// The slots of a branch between two nodes, given by rank.
    pub(super) fn branch(&mut self, ends @ [a, b]: [u32; 2]) -> Branch {
        Branch { ends, slots: [self.slot(a, b), self.slot(b, a)] }
    }

    /// How many slots there are.
    pub(super) fn slots(&self) -> u32 {
        (2 * self.rank.len() + self.entries.len()) as u32
    }
}
