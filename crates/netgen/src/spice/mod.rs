//! SPICE as an input format: numbers, statements and model cards.

mod models;
mod number;
mod statements;

pub use models::{ModelFile, Models};
pub use number::spice_number;
