//! Evaluates a design's logic, without delays.

use super::{Design, Instance};

/// The level of every net, and the bit in every flip-flop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Logic {
    pub(crate) nets: Vec<bool>,
    stored: Vec<bool>,
}

impl Logic {
    /// What the flip-flops hold, in the netlist's order.
    pub fn state(&self) -> &[bool] {
        &self.stored
    }
}

impl Design {
    /// The design at rest with the clock low.
    ///
    /// # Panics
    /// Unless there is a bit for each of [`Design::inputs`] and [`Design::flip_flops`].
    pub fn settle(&self, inputs: &[bool], state: &[bool]) -> Logic {
        assert_eq!((inputs.len(), state.len()), (self.inputs.len(), self.flip_flops.len()));
        let mut logic = Logic { nets: vec![false; self.nets.len()], stored: state.to_vec() };
        for &(net, value) in &self.constants {
            logic.nets[net as usize] = value;
        }
        self.apply(&mut logic, inputs, false);
        logic
    }

    /// The design after one cycle from `before`: the clock rises, the inputs change to `inputs`, and
    /// the clock falls.
    pub fn cycle(&self, before: &Logic, inputs: &[bool]) -> Logic {
        assert_eq!(inputs.len(), self.inputs.len());
        let mut logic = before.clone();
        if !self.flip_flops.is_empty() {
            self.capture(&mut logic);
            self.apply(&mut logic, inputs, true);
            self.capture(&mut logic);
        }
        self.apply(&mut logic, inputs, false);
        logic
    }

    /// The primary outputs' levels.
    pub fn output_levels(&self, logic: &Logic) -> Vec<bool> {
        self.outputs.iter().map(|&(_, net)| logic.nets[net as usize]).collect()
    }

    /// Every flip-flop sees its clock pin change, as all of them hang on the one clock.
    fn capture(&self, logic: &mut Logic) {
        for (bit, &index) in self.flip_flops.iter().enumerate() {
            let instance = &self.instances[index as usize];
            if let Some(clocking) = &self.cells[instance.cell as usize].clocking {
                logic.stored[bit] = clocking.next[self.cell_state(logic, index as usize, instance)];
            }
        }
    }

    fn apply(&self, logic: &mut Logic, inputs: &[bool], clock: bool) {
        // The input drivers invert.
        for (input, &level) in self.inputs.iter().zip(inputs).chain(self.clock.iter().zip([&clock])) {
            logic.nets[input.source as usize] = !level;
        }
        for (index, instance) in self.instances.iter().enumerate() {
            let cell = &self.cells[instance.cell as usize];
            let outputs = cell.truth[self.cell_state(logic, index, instance)];
            for (pin, &net) in instance.outputs.iter().enumerate() {
                logic.nets[net as usize] = outputs >> pin & 1 == 1;
            }
            if cell.clocking.is_some() {
                // A set or clear input overrides what was stored.
                logic.stored[self.storage[index] as usize] = outputs & 1 == 1;
            }
        }
    }

    /// The state of the cell of `instance`, which is at `index`.
    #[inline]
    pub(crate) fn cell_state(&self, logic: &Logic, index: usize, instance: &Instance) -> usize {
        let stores = self.cells[instance.cell as usize].clocking.is_some();
        let stored = usize::from(stores && logic.stored[self.storage[index] as usize]);
        instance.inputs.iter().rev().fold(stored, |state, &net| state << 1 | usize::from(logic.nets[net as usize]))
    }
}
