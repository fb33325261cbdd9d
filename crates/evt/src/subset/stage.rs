//! The population of one stage, and where to cut it.

use std::sync::Arc;

use crate::random::Random;
use crate::space::Point;

/// A point that a chain has been at.
#[derive(Clone)]
pub(super) struct State {
    pub(super) point: Arc<Point>,
    pub(super) value: f64,
}

/// A sample of the inputs, conditional on a value strictly above a threshold.
pub(super) struct Stage {
    pub(super) threshold: f64,
    /// Of passing the threshold.
    pub(super) probability: f64,
    /// A state counts once for every step that a chain spent in it.
    pub(super) states: Vec<State>,
}

impl Stage {
    /// Sorts the states, ascending, and says how many to drop so that about `share` survive.
    /// Tied states stay together; nothing can be dropped if all are tied.
    ///
    /// With `by_point`, the edge is placed by counting each point once. Counting steps tends to put it on a point
    /// where a chain lingered, whose steps are then all dropped, so that probabilities run low.
    pub(super) fn cut(&mut self, share: f64, by_point: bool) -> Option<usize> {
        self.states.sort_by(|a, b| a.value.total_cmp(&b.value));
        let count = self.states.len();
        let wanted = ((count as f64 * share) as usize).max(1);
        let mut ranked: Vec<&State> = self.states.iter().collect();
        ranked.dedup_by(|a, b| by_point && Arc::ptr_eq(&a.point, &b.point));
        let above = ((ranked.len() as f64 * share) as usize).max(1);
        let edge = ranked.get(ranked.len().saturating_sub(above + 1))?.value;
        let below = self.states.partition_point(|state| state.value < edge);
        let up_to = self.states.partition_point(|state| state.value <= edge);
        // Where a tie leaves few above it, first moving onto the tie finds more of them.
        let starved = 3 * (count - up_to) < wanted;
        let dropped = if up_to == count || (starved && 2 * below > count) { below } else { up_to };
        (dropped > 0).then_some(dropped)
    }

    pub(super) fn values(&self) -> Vec<f64> {
        let mut values: Vec<f64> = self.states.iter().map(|state| state.value).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    /// The empty stage above a cut, and `chains` starting states spread evenly over the survivors.
    pub(super) fn above(&self, dropped: usize, chains: usize, random: &mut Random) -> (Self, Vec<State>) {
        let survivors = &self.states[dropped..];
        let (offset, spacing) = (random.unit(), survivors.len() as f64 / chains as f64);
        let place = |chain: usize| (((chain as f64 + offset) * spacing) as usize).min(survivors.len() - 1);
        let starts: Vec<State> = (0..chains).map(|chain| survivors[place(chain)].clone()).collect();
        let next = Self {
            threshold: self.states[dropped - 1].value,
            probability: self.probability * survivors.len() as f64 / self.states.len() as f64,
            states: Vec::new(),
        };
        (next, starts)
    }
}
