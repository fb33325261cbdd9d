//! SPICE as an input format: numbers, statements, model cards and cell libraries.

mod arithmetic;
mod library;
mod models;
mod number;
mod statements;
mod wrapper;

pub(crate) use library::Role;
pub use models::{ModelFile, Models};
pub use number::spice_number;
