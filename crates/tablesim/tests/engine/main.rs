//! The engine on a transistor with a formula, against closed forms and a plain dense simulator.

mod accuracy;
mod batches;
mod bench;
mod model;
mod reference;
mod refusals;
